"""The stations and the observations of a network, as columns in metres and radians."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from geoadj.arrays import Floats, Index, Indices, Mask, Texts, all_in_row, any_in_row
from geoadj.network.field_records import UNKNOWN_FACE
from geoadj.network.kinds import (
    GNSS_VECTOR,
    KINDS,
    LATITUDE,
    LONGITUDE,
    PARTS,
    UP,
    Kind,
    by_kind,
)

NONE = -1  # in a column of indices
USUAL: dict[str, Any] = {  # the columns that most observations leave at these values
    "backsight": np.int32(NONE),
    "sigma": np.nan,
    "sigma_factor": 1.0,
    "growth_factor": 1.0,
    "instrument": np.int32(NONE),
    "setup": np.int32(NONE),
    "face": np.int8(UNKNOWN_FACE),
    "shares_setup": False,
    "instrument_height": 0.0,
    "target_height": 0.0,
    "length": np.nan,
    "setup_count": np.nan,
    "group": np.int32(NONE),
    "frame": np.int32(NONE),
    "variance_scale": np.int32(NONE),
    "label": None,
    "description": None,
    "active": True,
    "held": False,
    "readings": np.int32(0),
    "spread": np.float32(np.nan),
}


def constant(value: object, count: int) -> Floats:
    """A column that takes no memory."""
    return np.broadcast_to(np.array(value), count)


def _taken(column: Floats, rows: Indices) -> Floats:
    return column[: len(rows)] if column.strides == (0,) and len(rows) <= len(column) else column[rows]


@dataclass(frozen=True, eq=False)
class Columns:
    def __post_init__(self) -> None:
        for column in fields(self):
            getattr(self, column.name).setflags(write=False)

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self, rows: Indices | Mask) -> Self:
        numbers = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else rows
        return type(self)(**{column.name: _taken(getattr(self, column.name), numbers) for column in fields(self)})

    def joined(self, *others: Self) -> Self:
        return type(self)(
            **{c.name: np.concatenate([getattr(part, c.name) for part in (self, *others)]) for c in fields(self)}
        )


@dataclass(frozen=True, eq=False)
class Stations(Columns):
    name: Texts
    description: Texts  # or None
    coordinates: Floats  # east, north, height; NaN where not given
    fixed: Mask  # for each coordinate
    datum: Mask  # the coordinates chosen to carry a free datum; if none is, all do
    geoid: Floats  # its height, and the deflections to the north and east; NaN where the network's apply
    ellipsoidal: Mask  # whether its height was given above the ellipsoid, and so changes with the geoid
    frame: Indices  # of its coordinates, among the network's `frames`; NONE for the network's own
    velocity: Floats  # east, north and up in metres a year, in the network's frame; NaN where not given
    file: Indices
    line: Indices  # where it is listed, or else first observed

    @classmethod
    def unplaced(cls, names: Sequence[str], file: Indices, line: Indices) -> Self:
        """With nothing known of them but where they are named."""
        unknown, unmarked = np.full((len(names), 3), np.nan), np.zeros((len(names), 3), bool)
        return cls(
            name=np.array(names, object),
            description=np.full(len(names), None, object),
            coordinates=unknown,
            fixed=unmarked,
            datum=unmarked,
            geoid=unknown,
            ellipsoidal=np.zeros(len(names), bool),
            frame=np.full(len(names), NONE, np.int32),
            velocity=unknown,
            file=file,
            line=line,
        )

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.name.tolist())}

    def marked(self, names: Sequence[str]) -> Mask:
        return np.isin(np.arange(len(self)), [self.index[name] for name in names])

    def names(self, which: Indices | Mask | Sequence[int]) -> list[str]:
        return list(self.name[which] if isinstance(which, np.ndarray) and len(which) else map(self.name.item, which))


@dataclass(frozen=True, eq=False)
class Observations(Columns):
    """One row for each scalar, in the order of the input."""

    kind: Indices
    origin: Indices  # the station it is made from; NONE for an observed coordinate
    target: Indices
    backsight: Indices  # of an angle
    value: Floats
    sigma: Floats  # its own; NaN where a rule applies
    sigma_factor: Floats  # for its own sigma, or the constant term of its rule, as from variance components
    growth_factor: Floats  # for the terms of its rule that grow with length or set-ups
    instrument: Indices
    direction_set: Indices
    setup: Indices  # as far as the input states it, until the readings are reduced
    face: Indices  # that it was read in, likewise
    shares_setup: Mask  # whether its centring and heights are common to its set-up
    instrument_height: Floats
    target_height: Floats
    length: Floats  # what ppm and √km terms refer to
    setup_count: Floats  # of a levelled line
    group: Indices
    frame: Indices  # of a vector or position, among the network's `frames`; NONE for the network's own
    variance_scale: Indices  # among the network's `variance_scales`
    label: Texts  # the user's own id, or None
    description: Texts  # that it gives its target, or None
    active: Mask
    held: Mask
    readings: Indices  # that it is the mean of, if it was reduced
    spread: Floats  # of those
    file: Indices
    line: Indices

    @classmethod
    def along(cls, kind: Kind, origin: Indices, target: Indices, **columns: Indices) -> Self:
        """New ones, without values, that stand in no file."""
        usual = {**USUAL, "kind": np.int8(kind.code), "value": np.nan, "direction_set": NONE, "file": 0, "line": 0}
        return cls(
            origin=origin,
            target=target,
            **{name: np.full(len(origin), value) for name, value in usual.items()} | columns,
        )

    def of(self, *kinds: Kind) -> Mask:
        chosen = np.zeros(len(self.kind), bool)
        for kind in kinds:
            if self._counts[kind.code]:
                chosen |= self.kind == kind.code
        return chosen

    @cached_property
    def _counts(self) -> list[int]:
        """Of each kind."""
        return list(np.bincount(self.kind, minlength=len(KINDS)).tolist())

    @cached_property
    def by_kind(self) -> dict[Kind, Indices]:
        return {KINDS[code]: np.flatnonzero(self.kind == code) for code in np.flatnonzero(self._counts)}

    @cached_property
    def by_name(self) -> dict[str, Indices]:
        """The rows of each kind that is present, with the components of a vector or a position together."""
        return {name: rows for name, parts in PARTS.items() if len(rows := np.flatnonzero(self.of(*parts)))}

    @cached_property
    def angular(self) -> Mask:
        return by_kind(self.kind, lambda kind: kind.angular)

    @property
    def arcs(self) -> Mask:
        """Latitudes and longitudes, whose value over their `length` is the angle."""
        return self.of(LATITUDE, LONGITUDE)

    @cached_property
    def reach(self) -> Mask:
        """Which coordinates of its stations each depends on. East and north count as one."""
        return by_kind(self.kind, lambda kind: [kind.axes != (UP,)] * 2 + [UP in kind.axes])

    def ends(self) -> Iterator[tuple[Indices, Indices]]:
        """For each role that a station can have: the rows that have one, and the stations."""
        for column in (self.origin, self.target, self.backsight):
            rows = np.flatnonzero(column != NONE)
            yield rows, column[rows]

    def touching(self, coordinates: Mask) -> Mask:
        """Which depend on any of the marked coordinates."""
        touching = np.zeros(len(self), bool)
        for rows, stations in self.ends():
            touching[rows] |= any_in_row(coordinates.take(stations, axis=0) & self.reach.take(rows, axis=0))
        return touching

    def sights(self) -> tuple[Indices, Indices, Indices]:
        """Row, start and end of each line of sight. An angle has two."""
        fore, back = np.flatnonzero(self.origin != NONE), np.flatnonzero(self.backsight != NONE)
        rows = np.concatenate([fore, back])
        return rows, self.origin[rows], np.concatenate([self.target[fore], self.backsight[back]])

    def gnss_vectors(self) -> Indices:
        """The rows of the X, Y and Z of each. A selection, such as `Network.used`, may not have them all."""
        return np.column_stack([np.flatnonzero(self.of(kind)) for kind in GNSS_VECTOR])

    def continuations(self) -> Mask:
        """Which rows are further components of the vector or position in the row before."""
        names = by_kind(self.kind, lambda kind: KINDS.index(PARTS[kind.name][0]) if kind.component else NONE)
        continues: Mask = names != NONE
        continues[:1] = False
        for column in (names, self.origin, self.target, self.line, self.active, self.group, self.frame):
            continues[1:] &= column[1:] == column[:-1]
        for gap in (1, 2, 3):  # a component that comes again starts another, as when a builder gives no lines
            rows = np.flatnonzero(self.kind[gap:] == self.kind[:-gap]) + gap
            for row in rows[all_in_row(continues[rows[:, None] - np.arange(gap)])]:
                continues[row] &= not continues[row - gap + 1 : row].all()
        return continues

    def renamed(self, station: int, other: int, rows: Mask) -> Self:
        """With `other` in place of `station` in these rows."""
        origin, target, backsight = (
            np.where(rows & (ends == station), np.int32(other), ends)
            for ends in (self.origin, self.target, self.backsight)
        )
        return replace(self, origin=origin, target=target, backsight=backsight)

    def stations_of(self, row: Index) -> list[int]:
        """In the order of its kind's roles."""
        return [int(column[row]) for column in (self.origin, self.backsight, self.target) if column[row] != NONE]
