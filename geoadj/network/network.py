"""A network as it was stated: its stations and observations, with its settings and the files that they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from geoadj.arrays import Index, Indices, Mask, Sparse
from geoadj.errors import Problem
from geoadj.network.columns import Observations, Stations
from geoadj.network.criteria import FILE_CRITERIA, Criteria
from geoadj.network.field_records import BookSummary, Correction, Notes, Placement
from geoadj.network.gnss_records import DatedFrame, VarianceScale
from geoadj.network.grid import Grid
from geoadj.network.kinds import (
    AXIS_LETTERS,
    AXIS_NAMES,
    KINDS,
    LATITUDE,
    LONGITUDE,
    POSITIONS,
    SIGNED_ANGLES,
)
from geoadj.network.settings import Settings
from geoadj.network.units import Sigma, Units, sexagesimal

COMPONENT_NAMES = dict(zip(AXIS_LETTERS, AXIS_NAMES, strict=True))
COMPONENT_NAMES |= {"lat": "latitude", "lon": "longitude", "ellipsoidal_height": "ellipsoidal height"}


@dataclass(frozen=True, eq=False)
class AnyNetwork:
    """What a network has at every stage: both a `Network` as it was stated, and the `ReducedNetwork` made from it."""

    stations: Stations = field(repr=False)
    observations: Observations = field(repr=False)
    title: str = ""
    units: Units = field(default_factory=Units)
    settings: Settings = field(default_factory=Settings)
    sigmas: Mapping[str, Sigma] = field(default_factory=dict)
    instruments: Mapping[str, Mapping[str, Sigma]] = field(default_factory=dict)
    groups: tuple[str, ...] = ()
    correlation: Sparse | None = field(default=None, repr=False)  # between observations; nothing on the diagonal
    files: tuple[str, ...] = ("",)
    axes: str = ""  # where the input's own x and y point, if it has them: two of n, e, s, w
    warnings: tuple[Problem, ...] = ()
    criteria: Criteria = field(default_factory=dict)
    grid: Grid | None = None  # from the setting `crs`
    frames: tuple[DatedFrame, ...] = ()  # that stations and observations are given in
    variance_scales: tuple[VarianceScale, ...] = ()
    # File and line of each setting and default sigma that the user stated. The line is 0 for an option.
    stated_at: Mapping[str, tuple[int, int]] = field(default_factory=dict, repr=False)
    corrections: tuple[Correction, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # names that were replaced, each with its mark
    placements: tuple[Placement, ...] = field(default=(), repr=False)
    books: tuple[BookSummary, ...] = field(default=(), repr=False)
    independent_files: frozenset[int] = frozenset()  # of programs that weight each reading by itself
    turned_files: frozenset[int] = frozenset()  # whose directions are in face one, whatever their zenith angles
    notes: Notes = field(default_factory=Notes, repr=False)

    @property
    def is_plane(self) -> bool:
        """Whether its observations are plain functions of its coordinates, with no curvature and no scale."""
        return not self.curved and self.settings.scale_factor == 1

    @property
    def curved(self) -> bool:
        return bool(self.grid or self.settings.curvature or self.settings.refraction is not None)

    @property
    def geographic(self) -> bool:
        """Whether its `crs` is, so that precisions are in each station's own horizon."""
        return self.grid is not None and self.grid.geographic

    @property
    def inputs(self) -> tuple[str, ...]:
        """Every file that it depends on, none of which may be overwritten."""
        named = [self.criteria[name].value for name in FILE_CRITERIA if name in self.criteria]
        return (*self.files, *{criterion.file for criterion in self.criteria.values()}, *named)

    @cached_property
    def used(self) -> Observations:
        """The observations that are switched on. Rows of an adjustment are rows of this."""
        active = self.observations.active
        return self.observations if active.all() else self.observations.take(active)

    @cached_property
    def observed(self) -> Mask:
        """The coordinates that a used observation depends on."""
        observed = np.zeros((len(self.stations), 3), bool)
        for rows, stations in self.used.ends():
            for axis in range(3):
                observed[stations[self.used.reach[rows, axis]], axis] = True
        return observed

    @cached_property
    def positioned(self) -> Mask:
        """The coordinates that a used position observes."""
        positioned = np.zeros((len(self.stations), 3), bool)
        for kind in self.used.by_kind.keys() & POSITIONS:
            positioned[self.used.target[self.used.by_kind[kind], None], kind.axes] = True
        return positioned

    @cached_property
    def adjustable(self) -> Mask:
        return self.observed & ~self.stations.fixed

    def switched_off(self, rows: Indices | Mask) -> Self:
        active = self.observations.active.copy()
        active[rows] = False
        return replace(self, observations=replace(self.observations, active=active))

    def independent_rows(self) -> Mask:
        """The observations that are neither meaned nor share the errors of their set-up."""
        if self.settings.setup_errors == "auto":
            return np.isin(self.observations.file, list(self.independent_files))
        return np.full(len(self.observations), self.settings.setup_errors == "independent")

    def with_another_mark(self, station: int, rows: Mask, name: str = "") -> Self:
        """With a new, last station in place of `station` in these rows. Its name is like 103@57, unless given."""
        observations, number, first = self.observations, len(self.stations), int(rows.argmax())
        if not name:
            name = f"{self.stations.name[station]}@{observations.line[first]}"
            while name in self.stations.index:
                name += "'"
        place = observations.file[[first]], observations.line[[first]]
        descriptions, sighting = self.stations.description.copy(), observations.target == station
        moved, kept = ([*filter(None, observations.description[sighting & part]), None] for part in (rows, ~rows))
        if descriptions[station] in moved and descriptions[station] not in kept:
            descriptions[station] = kept[0]
        mark = replace(Stations.unplaced([name], *place), description=np.array(moved[:1], object))
        return replace(
            self,
            stations=replace(self.stations, description=descriptions).joined(mark),
            observations=observations.renamed(station, number, rows),
        )

    def describe(self, observations: Observations, row: Index) -> str:
        kind = KINDS[observations.kind[row]]
        names = self.stations.names(observations.stations_of(row))
        text = " ".join([kind.words, *(f"{role} {name}" for role, name in zip(kind.roles, names, strict=True))])
        component = COMPONENT_NAMES.get(kind.component, kind.component.upper())
        return f"{text} ({component})" if component else text

    def value_text(self, observations: Observations, row: Index) -> str:
        """As a report gives it. A latitude or longitude has the digits that a millimetre needs."""
        value = float(observations.value[row])
        if KINDS[observations.kind[row]] in (LATITUDE, LONGITUDE) and not np.isnan(value):
            return sexagesimal(value / observations.length[row], 5)
        is_negative = KINDS[observations.kind[row]] in SIGNED_ANGLES and value < 0
        return "-" * is_negative + self.units.value(-value if is_negative else value, bool(observations.angular[row]))

    def problem(self, message: str, at: Stations | Observations | None = None, row: Index = 0) -> Problem:
        if at is None:
            return Problem(message, self.files[0])
        return Problem(message, self.files[at.file[row]], int(at.line[row]))

    @cached_property
    def short_files(self) -> list[str]:
        """As a report names them: from the folder of the first."""
        first = Path(self.files[0]).parent
        return [
            str(path.relative_to(first) if (path := Path(file)).is_relative_to(first) else path) for file in self.files
        ]

    def place(self, at: Stations | Observations, row: Index) -> str:
        """'line 12', with the file too if there are several."""
        return f"{self.short_files[at.file[row]]}:{at.line[row]}" if len(self.files) > 1 else f"line {at.line[row]}"


@dataclass(frozen=True, eq=False)
class Network(AnyNetwork):
    """A survey network, from `geoadj.read` or `geoadj.NetworkBuilder`. Its readings are as they were booked."""


SomeNetwork = TypeVar("SomeNetwork", bound=AnyNetwork)  # for a function that returns a network of the stage it is given
