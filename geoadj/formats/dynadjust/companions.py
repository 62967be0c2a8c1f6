"""A station file and a measurement file belong together if their names differ only in `stn` and `msr`."""

import re
from pathlib import Path

from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.gnss_data import file_beside


def companion_of(path: Path, own: str, wanted: str) -> Path | None:
    """Such as net.stn for net.msr, and netstn.xml for netmsr.xml."""
    name = re.sub(rf"(?i){own}(?!.*{own})", wanted, path.name)
    return file_beside(path, name, f"{path.stem}.{wanted}")


def unread_companion(draft: Draft, own: str, wanted: str) -> Path | None:
    """A station file looks for measurements only if it is adjusted by itself, as a job names those that it wants."""
    found = None if own == "stn" and draft.is_included else companion_of(draft.path, own, wanted)
    if found is None and own == "msr":
        draft.when_read(lambda: _warn_of_no_stations(draft))
    return None if found is None or draft.has_read(found) else found


def _warn_of_no_stations(draft: Draft) -> None:
    if not draft.listed_names():
        draft.warn("no station file is beside it, so nothing is held. Name the two alike, as net.stn and net.msr.")
