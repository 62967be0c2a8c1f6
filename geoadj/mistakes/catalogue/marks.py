"""A mark is not where it is taken to be: wrong control, and one name for two places."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np

from geoadj.analysis.causes.mistake import Description, Misreading, Size, no_slopes
from geoadj.arrays import Floats, Indices, Mask
from geoadj.earth.positions import given_coordinates
from geoadj.errors import listing
from geoadj.mistakes.bookings import Bookings
from geoadj.mistakes.catalogue.entry import (
    Displacement,
    FieldMistake,
    displaced,
    with_columns,
    with_coordinates,
    with_values_less,
)
from geoadj.mistakes.catalogue.misreadings import possible_misreadings
from geoadj.mistakes.evidence import MAX_SUSPECT_STATIONS, Evidence
from geoadj.network import kinds
from geoadj.network.columns import Observations, Stations
from geoadj.network.kinds import EAST, NORTH, PLAN, SPACE, UP
from geoadj.network.reduced import ReducedNetwork

# How a mark comes to be wrong: one coordinate is mistyped, it has sunk or been pushed, or it is another mark.
CONTROL_AXES = {(EAST,): 1, (NORTH,): 1, (UP,): 3, PLAN: 3, SPACE: 3}
MAX_SWAPPED = 8  # control stations, among which every pair is tried


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongControl(Displacement):
    """Its size is the true position less the stated one, whether that is fixed or observed."""

    kind = "control"
    share = 0.12
    recurs = True

    @property
    def identity(self) -> Hashable:
        return self.kind, self.moved

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        axes, fixed = np.array(self.axes), network.stations.fixed[self.moved, list(self.axes)]
        slopes = displaced(network, coordinates, self.rows, self.moved, self.axes, size * fixed)[1]
        slopes = _control_slopes(network, self.rows, slopes, fixed)
        stated = network.stations.coordinates.copy()
        stated[self.moved, axes[fixed]] += size[fixed]
        network = with_values_less(with_coordinates(network, stated), self.rows, size[~fixed] @ slopes[~fixed])
        return network, replace(self, slopes=slopes)

    def misreadings(self, size: float) -> Sequence[Misreading]:
        if not self._is_as_typed:
            return ()
        misreadings = possible_misreadings(self.bookings.whole.units, self._stated[self.axes[0]], None, -size)
        return [replace(misreading, size=-misreading.size) for misreading in misreadings]

    def describe(self, size: Size) -> Description:
        bookings, network, stated = self.bookings, self.bookings.whole, self._stated
        text = f"Control station {bookings.name(self.moved)} is not where it is stated to be: the observations put it "
        text += self.offset(size) + (
            f" ({listing([misreading.words for misreading in size.misreadings], 'or')})." if size.misreadings else "."
        )
        at, row = _statement(bookings, self.moved, self.rows)
        remedy = f"Check the mark, and {network.place(at, row) if at.line[row] else 'the input'}"
        likely = {axis: stated[axis] + value for axis, value in zip(self.axes, size.likeliest.tolist(), strict=True)}
        if self._is_as_typed:
            booked = bookings.coordinates({axis: stated[axis] for axis in self.axes})
            remedy += f", where {booked} is stated, and {bookings.coordinates(likely)} fits"
        told = self.told(text, f"{remedy}. Or release it, and adjust again.", size, likely=list(likely.values()))
        return replace(told, places=[(network.files[at.file[row]], int(at.line[row]))])

    @property
    def _is_as_typed(self) -> bool:
        """Whether its coordinates stand in the input as the adjustment has them, so that they can be quoted."""
        network, used = self.bookings.whole, self.bookings.used
        frames = network.reduction.frames
        off_grid = used.of(*kinds.POSITIONS) & ~used.of(*kinds.COORDINATE) & (used.target == self.moved)
        was_changed = frames and (frames.moved or any(change.positions or change.stations for change in frames.changes))
        return not (network.geographic or network.stations.ellipsoidal[self.moved] or off_grid.any() or was_changed)

    @property
    def _stated(self) -> list[float]:
        return list(self.bookings.given_coordinates[self.moved].tolist())


@dataclass(frozen=True, eq=False, kw_only=True)
class SwappedControl(FieldMistake):
    kind = "swapped_control"
    share = 0.01
    recurs = True

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        stated, pair = network.stations.coordinates.copy(), list(self.stations)
        stated[pair] = np.where(network.stations.fixed[pair], stated[pair[::-1]], stated[pair])
        observed = self.rows[network.observations.of(*kinds.POSITIONS)[self.rows]]
        others = sum(pair) - network.observations.target[observed]
        return with_columns(with_coordinates(network, stated), observed, target=others), self

    def describe(self, size: Size) -> Description:
        network, names = self.bookings.whole, listing([*map(self.bookings.name, self.stations)])
        statements = [_statement(self.bookings, station, self.rows) for station in self.stations]
        where = listing([network.place(at, row) for at, row in statements if at.line[row]]) or "the input"
        told = self.told(f"The coordinates of control stations {names} are exchanged.", f"Exchange them in {where}.")
        return replace(told, places=[(network.files[at.file[row]], int(at.line[row])) for at, row in statements])


def _statement(bookings: Bookings, station: int, rows: Indices) -> tuple[Stations | Observations, int]:
    """Where a control station's coordinates are given: among these rows if they are observed, or else in its own."""
    observed = rows[bookings.used.of(*kinds.POSITIONS)[rows] & (bookings.used.target[rows] == station)]
    return (bookings.used, int(observed[0])) if len(observed) else (bookings.whole.stations, station)


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoMarks(Displacement):
    """Its rows are the later ones."""

    kind = "two_marks"
    share = 0.04
    recurs = True

    @property
    def identity(self) -> Hashable:
        return self.kind, self.moved

    def for_writing(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> ReducedNetwork:
        return network.with_another_mark(self.moved, np.isin(np.arange(len(network.observations)), self.rows))

    def describe(self, size: Size) -> Description:
        bookings, name, first = self.bookings, self.bookings.name(self.moved), int(self.rows[0])
        file = f" file={bookings.whole.short_files[bookings.used.file[first]]}" if len(bookings.whole.files) > 1 else ""
        statement = f": `split {name}{file} line={bookings.used.line[first]}`" if bookings.used.line[first] else ""
        return self.told(
            f"{name} is two places: from {bookings.start_of(first)} on, it is {self.offset(size)}. "
            "The mark moved, or its name was used again.",
            f"Give the later one a name of its own{statement}.",
            size,
        )


def wrong_control(evidence: Evidence) -> Iterator[FieldMistake]:
    stations = evidence.control_stations
    if len(stations) > MAX_SUSPECT_STATIONS:
        stations = np.intersect1d(stations, evidence.suspect_stations)
    for station in stations.tolist():
        yield from control_variants(evidence, station)
    if evidence.is_gross:
        yield from swapped_control(evidence)


def control_variants(evidence: Evidence, station: int) -> Iterator[WrongControl]:
    """The one with the most axes comes last."""
    possible = {axes: weight for axes, weight in CONTROL_AXES.items() if evidence.control[station, list(axes)].all()}
    rows, fixed = evidence.touching(station), evidence.network.stations.fixed[station]
    slopes = _control_slopes(evidence.network, rows, evidence.by_station(station, rows), fixed)
    for axes, weight in possible.items():
        places = len(evidence.control_stations) * sum(possible.values()) / weight
        yield WrongControl(
            bookings=evidence.bookings,
            rows=rows,
            slopes=slopes[list(axes)],
            places=places,
            stations=(station,),
            moved=station,
            axes=axes,
        )


def _control_slopes(network: ReducedNetwork, rows: Indices, by_station: Floats, fixed: Mask) -> Floats:
    """A fixed coordinate is wrong in all that depends on it, and an observed one in its own value."""
    observed = network.observations.of(*kinds.POSITIONS)[rows]
    return np.where(fixed[:, None], by_station, -by_station * observed)


def swapped_control(evidence: Evidence) -> Iterator[FieldMistake]:
    """Of two stations that are held alike."""
    network, given = evidence.network, given_coordinates(evidence.network)
    suspects = [station for station in evidence.suspect_stations if evidence.control[station].any()][:MAX_SWAPPED]
    for first, second in combinations(sorted(suspects), 2):
        fixed = network.stations.fixed[first]
        if (fixed == network.stations.fixed[second]).all() and (
            evidence.control[first] == evidence.control[second]
        ).all():
            rows = np.union1d(evidence.touching(first), evidence.touching(second))
            slopes = _control_slopes(
                network, rows, evidence.by_station(first, rows) - evidence.by_station(second, rows), fixed
            )
            yield SwappedControl(
                bookings=evidence.bookings,
                rows=rows,
                slopes=no_slopes(rows),
                offsets=np.where(evidence.control[first], given[second] - given[first], 0) @ slopes,
                places=len(evidence.control_stations),  # a mark is taken for one of its few neighbours
                stations=(first, second),
            )


def two_marks(evidence: Evidence, stations: Sequence[int] | None = None) -> Iterator[TwoMarks]:
    """With two visits or more to each place: one alone is a tripod that stood off the mark."""
    for station in evidence.suspect_stations if stations is None else stations:
        visits = evidence.visits(station)
        cuts = [number for number, visit in enumerate(visits) if evidence.checked[visit].any()][2:-1]
        if not cuts:
            continue
        reached = tuple(np.flatnonzero(evidence.network.observed[station]).tolist())
        variants = [(UP,), reached] if reached == SPACE else [reached]
        for cut in evidence.likeliest_cuts(visits, cuts, evidence.by_station(station, np.concatenate(visits))):
            rows = np.concatenate(visits[cut:])
            slopes, places = evidence.by_station(station, rows), evidence.station_count * len(cuts) * len(variants)
            for axes in variants:
                yield TwoMarks(
                    bookings=evidence.bookings,
                    rows=rows,
                    slopes=slopes[list(axes)],
                    places=places,
                    stations=(station,),
                    moved=station,
                    axes=axes,
                )
