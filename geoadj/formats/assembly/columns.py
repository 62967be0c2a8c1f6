"""The quick way in for what most of a large file is: two stations and a value. They are parsed by column."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.formats.assembly.draft import NO_AXES, Draft, ListedStation
from geoadj.formats.parsing.quantities import parse_angle
from geoadj.formats.parsing.words import LARGEST_NUMBER, BadValue
from geoadj.network import kinds
from geoadj.network.kinds import KINDS, Kind, by_kind
from geoadj.network.units import Units

PLAIN_KINDS = {kind.name: kind.code for kind in KINDS if not kind.component and len(kind.roles) == 2}
SMALLEST_BATCH, LARGEST_BATCH = 16, 4000  # few enough to stay in the cache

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
        lowest = by_kind(
            codes, lambda kind: 1e-9 if "distance" in kind.name else 0 if kind is kinds.ZENITH else -np.inf
        )
        highest = by_kind(
            codes, lambda kind: (2 if kind is kinds.ZENITH else 4) * np.pi if kind.angular else LARGEST_NUMBER
        )
        if ((values >= lowest) & (np.abs(values) <= highest)).all():
            starts, ends = draft.number_stations(origins, targets)
            if (starts != ends).all():
                draft.observe_many(codes, starts, ends, values, np.asarray(sets), np.asarray(lines))
                return True
    return False


def add_stations(draft: Draft, names: Sequence[str], texts: Sequence[Sequence[str]], lines: Column) -> bool:
    """New stations with approximate coordinates, a column of text for each. All of them, or none."""
    with suppress(ValueError):
        coordinates = np.full((3, len(names)), np.nan)
        coordinates[: len(texts)] = [np.fromiter(map(float, column), float, len(names)) for column in texts]
        numbers = [draft.station(name) for name in names]
        plain = (np.abs(coordinates[: len(texts)]) <= LARGEST_NUMBER).all() and "_" not in "".join(chain(*texts))
        if plain and len(set(numbers)) == len(numbers) and draft.listed.keys().isdisjoint(numbers):
            rows = zip(numbers, lines, (coordinates.T * draft.units.size(False)).tolist(), strict=True)
            draft.listed |= {
                number: ListedStation(draft.file, line, row, NO_AXES, NO_AXES) for number, line, row in rows
            }
            return True
    return False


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


class Batch:
    """For a reader that meets them one at a time. It must flush before it adds anything in another way."""

    def __init__(self, draft: Draft, add_singly: Callable[[Kind, Sequence[str], int, int], None]) -> None:
        self._draft, self._add_singly = draft, add_singly
        self.rows: list[tuple[int, str, str, str, int, int]] = []  # kind, origin, target, value, set and line

    def flush(self, units: Units) -> None:
        rows, self.rows = self.rows, []
        for start in range(0, len(rows), LARGEST_BATCH):
            part = rows[start : start + LARGEST_BATCH]
            codes, *columns = zip(*part, strict=True)
            if len(part) < SMALLEST_BATCH or not add_batch(self._draft, units, np.array(codes), *columns):
                for code, *items, direction_set, line in part:
                    try:
                        self._add_singly(KINDS[code], items, line, direction_set)
                    except BadValue as error:
                        self._draft.report(error, line)
