"""What the readers of GNSS and national files share: vectors by the thousand, clusters, and a `crs` to put them in."""

import math
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from geoadj.arrays import Floats
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.parsing.words import MAX_NUMBER, BadValue, parse_name
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import Kind
from geoadj.reduction.gnss.realisations import geographic_system

GRS80 = "+proj=longlat +ellps=GRS80"
SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])  # places among xx, xy, xz, yy, yz and zz


def offer_crs(draft: Draft, frame: str = "") -> None:
    """Latitude and longitude in this frame, for a file that is adjusted by itself and is given no `crs`."""
    if not draft.setting("crs") and draft.stands_alone:
        draft.state_setting("crs", (frame and geographic_system(frame)) or GRS80)


def file_beside(path: Path, *names: str) -> Path | None:
    """The first of these that is in the same folder, whatever the case of its letters."""
    try:
        present = {other.name.lower(): other for other in sorted(path.parent.iterdir()) if other.name != path.name}
    except OSError:
        return None
    for name in names:
        if name != path.name and (other := path.with_name(name)).is_file() and not other.samefile(path):
            return other
        if (found := present.get(name.lower())) and found.is_file():
            return found
    return None


def _check(start: str, end: str, values: Sequence[float], variances: Sequence[float]) -> None:
    if start == end:
        raise BadValue("a vector cannot run from a station to itself. Correct one of the names.")
    if not math.hypot(*values, *variances) < MAX_NUMBER:
        raise BadValue("a value of it is not a usable number. Correct it.")
    if min(variances) <= 0:
        raise BadValue("a variance of it is not above zero. Correct it, or take it out.")


class VectorBatch:
    """Independent geocentric vectors, gathered to be added at once. Flush it before anything is added otherwise."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._names: dict[str, str] = {}  # as they are written, and as they are meant
        self._numbers = array("d")
        self._others: list[tuple[str, str, int, int, int, bool, str | None]] = []

    def add(
        self,
        start: str,
        end: str,
        numbers: Sequence[float],
        line: int,
        frame: int,
        *,
        scale: int = NONE,
        active: bool = True,
        label: str | None = None,
    ) -> None:
        """`numbers` are X, Y and Z in metres, and then xx, xy, xz, yy, yz and zz in square metres."""
        if start not in self._names or end not in self._names:
            self._names.update((name, parse_name(name)) for name in (start, end))
        start, end = self._names[start], self._names[end]
        _check(start, end, numbers, (numbers[3], numbers[6], numbers[8]))
        self._numbers.extend(numbers)
        self._others.append((start, end, line, frame, scale, active, label))

    def flush(self) -> None:
        if not self._others:
            return
        starts, ends, lines, frames, scales, active, labels = zip(*self._others, strict=True)
        numbers, self._numbers, self._others = np.reshape(self._numbers, (-1, 9)), array("d"), []
        details: dict[str, Any] = {"frame": frames, "variance_scale": scales, "active": active}
        if any(labels):
            details["label"] = np.array(labels, object)
        values, covariances = numbers[:, :3], numbers[:, 3:][:, SYMMETRIC]
        self._draft.observe_in_threes(kinds.GNSS_VECTOR, (starts, ends), values, covariances, lines, **details)


def add_cluster(
    draft: Draft,
    parts: Sequence[Kind],
    ends: tuple[Sequence[str] | None, Sequence[str]],
    values: Floats,
    covariance: Floats,
    lines: Sequence[int],
    **details: Any,
) -> None:
    """Vectors, or positions with None for their starts, that have one covariance matrix. They become a group."""
    starts, variances = ends[0] or [""] * len(values), covariance.diagonal().reshape(-1, 3).tolist()
    for member in zip(starts, ends[1], values.tolist(), variances, strict=True):
        _check(*member)
    if not np.isfinite(covariance).all():
        raise BadValue("a covariance of it is not a usable number. Correct it.")
    if len(values) > 1:
        details["group"] = draft.group(f"{draft.path.name}:{lines[0]}")
    draft.observe_in_threes(parts, ends, values, covariance, lines, **details)
