"""Column-wise parser for plain rows, which most of a large file is: from, to and a value, or a name and coordinates."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.parsing.quantities import MAX_ANGLE, parse_angle
from geoadj.formats.parsing.words import MAX_NUMBER, BadValue
from geoadj.network.kinds import KINDS, Kind, by_kind
from geoadj.network.units import Units

PLAIN_KINDS = {kind.name: kind.code for kind in KINDS if not kind.component and len(kind.roles) == 2}
MIN_BATCH, MAX_BATCH = 16, 4000  # enough to repay setting up the arrays, and few enough to stay in the cache

Column = Sequence[int] | Indices


def add_batch(
    draft: Draft,
    units: Units,
    codes: Indices,
    origins: Sequence[str],
    targets: Sequence[str],
    texts: Sequence[str],
    sets: Column,
    lines: Column,
) -> bool:
    """All of them, or none if any is not plainly right. The caller then adds them singly, which finds the words."""
    with suppress(ValueError):
        values = _values(units, codes, texts)
        lowest = by_kind(codes, lambda kind: max(kind.limits.lowest, -_largest(kind)))
        highest = by_kind(codes, lambda kind: min(kind.limits.highest, _largest(kind)))
        if ((lowest <= values) & (values <= highest)).all():
            return draft.observe_lines(codes, origins, targets, values, np.asarray(sets), np.asarray(lines))
    return False


def add_stations(draft: Draft, names: Sequence[str], texts: Sequence[Sequence[str]], lines: Column) -> bool:
    """New stations with approximate coordinates, a column of text for each. All of them, or none."""
    with suppress(ValueError):
        coordinates = np.full((3, len(names)), np.nan)
        coordinates[: len(texts)] = [np.fromiter(map(float, column), float, len(names)) for column in texts]
        if (np.abs(coordinates[: len(texts)]) <= MAX_NUMBER).all() and "_" not in "".join(chain(*texts)):
            return draft.list_new_stations(names, coordinates.T * draft.units.size(False), lines)
    return False


def _largest(kind: Kind) -> float:
    """The largest size that the parsers of single values accept."""
    return MAX_ANGLE if kind.angular else MAX_NUMBER


def _values(units: Units, codes: Indices, texts: Sequence[str]) -> Floats:
    if "_" in "".join(texts):  # which float() would pass over
        raise BadValue("underscore")
    angular = by_kind(codes, lambda kind: kind.angular)
    if units.angle == "dms" and angular.any():
        size = units.size(False)
        return np.array(
            [
                parse_angle(text, units) if turns else float(text) * size
                for text, turns in zip(texts, angular.tolist(), strict=True)
            ]
        )
    values: Floats = np.fromiter(map(float, texts), float, len(texts)) * np.where(
        angular, units.size(True), units.size(False)
    )
    return values


class RowBatch:
    """For a reader that meets them one at a time. It must flush before it adds anything in another way."""

    def __init__(self, draft: Draft, add_singly: Callable[[Kind, Sequence[str], int, int], None]) -> None:
        self._draft, self._add_singly = draft, add_singly
        self.rows: list[tuple[int, str, str, str, int, int]] = []  # kind, origin, target, value, set and line

    def flush(self, units: Units) -> None:
        rows, self.rows = self.rows, []
        for start in range(0, len(rows), MAX_BATCH):
            part = rows[start : start + MAX_BATCH]
            codes, *columns = zip(*part, strict=True)
            if len(part) < MIN_BATCH or not add_batch(self._draft, units, np.array(codes), *columns):
                for code, *items, direction_set, line in part:
                    try:
                        self._add_singly(KINDS[code], items, line, direction_set)
                    except BadValue as error:
                        self._draft.report(error, line)
