"""Writing a network in the format that a file's extension names."""

import os
from dataclasses import replace
from pathlib import Path

from geoadj.formats import FORMATS, load
from geoadj.formats.output_files import check_output, write_atomically
from geoadj.formats.parsing.paths import portable_name
from geoadj.network.network import Network
from geoadj.network.setups.placement import needs_placing

_WRITERS = {suffix: row.writer for row in FORMATS for suffix in row.written_as}


def write(network: Network, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write YAML (.yaml, .yml), text (.txt) or gama-local XML (.gkf, .xml), and return any warnings.

    Raises InputError, naming whatever the format cannot express.
    """
    target, warnings = Path(path), list[str]()
    check_output(target, _WRITERS, network.inputs)
    if baseline := network.criteria.get("baseline"):  # its path is read relative to the file that names it
        moved = replace(baseline, value=portable_name(baseline.value, target))
        network = replace(network, criteria={**network.criteria, "baseline": moved})
    if network.settings.geoid_grid:
        network = replace(
            network,
            settings=replace(network.settings, geoid_grid=portable_name(network.settings.geoid_grid, target)),
        )
    if needs_placing(network):
        warnings.append(
            "there is no control, and what is written is no field book: fix some stations, or free its datum"
        )
    lines = load(_WRITERS[target.suffix.lower()])(network, target, warnings)
    write_atomically(target, (f"{line}\n".encode() for line in lines))
    return tuple(warnings)
