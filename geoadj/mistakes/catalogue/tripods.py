"""An instrument, a target or an antenna did not stand as booked."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from geoadj.analysis.causes.mistake import Description, Size, no_slopes
from geoadj.arrays import Floats, Indices, groups, labels
from geoadj.mistakes.catalogue.entry import WRITE, Displacement, FieldMistake, more_or_less, with_columns
from geoadj.mistakes.evidence import Evidence
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import PLAN, UP
from geoadj.network.reduced import ReducedNetwork

MAX_OFFSET = 3.0  # metres: the height of a pole, or the distance to a mark that could be taken for the right one
MAX_SESSION_VECTORS, MAX_UNGROUPED_VECTORS = 6, 12  # at one station, where the file does not say what its sessions were


@dataclass(frozen=True, eq=False, kw_only=True)
class OffCentre(Displacement):
    kind = "centring"
    share = 0.05
    largest = MAX_OFFSET
    rejectable = True

    def describe(self, size: Size) -> Description:
        what = "antenna" if self.bookings.used.of(*kinds.VECTORS)[self.rows[0]] else "instrument"
        return self.told(
            f"The {what} at {self.bookings.name(self.moved)} stood off the mark, by {self.offset(size)}.",
            f"Observe {self.bookings.where(self.rows)} again, or give that set-up a station name of its own.",
            size,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class TargetOffCentre(Displacement):
    kind = "target_centring"
    share = 0.02
    largest = MAX_OFFSET
    rejectable = True

    def describe(self, size: Size) -> Description:
        origin, target = map(self.bookings.name, self.stations)
        return self.told(
            f"The target at {target}, as sighted from {origin}, stood off the mark, by {self.offset(size)}.",
            f"Observe {self.bookings.where(self.rows)} again, or switch that sight off.",
            size,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongHeight(FieldMistake):
    """Its size is the true height less the booked one."""

    column: ClassVar[str]
    largest = MAX_OFFSET
    rejectable = True

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        heights = getattr(network.observations, self.column)[self.rows]
        return with_columns(network, self.rows, **{self.column: heights + size[0]}), self

    def told_of(self, tripod: str, key: str, size: Size) -> Description:
        bookings, error = self.bookings, float(size.values[0])
        text = f"{tripod} was {bookings.length(error)} {more_or_less(error, 'higher', 'lower')} than booked."
        booked = np.unique(getattr(bookings.used, self.column)[self.rows])
        if len(booked) > 1:
            change = (
                f"{more_or_less(error, 'Add', 'Take')} {bookings.length(error)} {more_or_less(error, 'to', 'from')}"
            )
            return self.told(text, f"{change} each {key} in {bookings.where(self.rows)}. {WRITE}", size)
        values = f"{bookings.value(booked[0])} is booked, and {bookings.value(round(booked[0] + error, 4))} fits"
        remedy = f"Check {key} in {bookings.where(self.rows)}, where {values}."
        return self.told(text, remedy, size, booked=float(booked[0]), likely=float(booked[0]) + error)


@dataclass(frozen=True, eq=False, kw_only=True)
class InstrumentHeight(WrongHeight):
    kind = "instrument_height"
    share = 0.06
    column = "instrument_height"

    def describe(self, size: Size) -> Description:
        return self.told_of(f"The instrument at {self.bookings.name(self.stations[0])}", "hi", size)


@dataclass(frozen=True, eq=False, kw_only=True)
class TargetHeight(WrongHeight):
    kind = "target_height"
    share = 0.1
    column = "target_height"

    def describe(self, size: Size) -> Description:
        origin, target = map(self.bookings.name, self.stations)
        return self.told_of(f"The target at {target}, as sighted from {origin},", "ht", size)


@dataclass(frozen=True, eq=False, kw_only=True)
class PoleLength(TargetHeight):
    share = 0.01
    rejectable = False

    def describe(self, size: Size) -> Description:
        return self.told_of("Every target, as from a pole of another length,", "ht", size)


@dataclass(frozen=True, eq=False, kw_only=True)
class ExchangedHeights(FieldMistake):
    kind = "exchanged_heights"
    share = 0.005

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        chosen = network.observations.take(self.rows)
        heights = {"instrument_height": chosen.target_height, "target_height": chosen.instrument_height}
        return with_columns(network, self.rows, **heights), self

    def describe(self, size: Size) -> Description:
        ends = (
            "the two antennas" if self.bookings.used.of(*kinds.GNSS_VECTOR)[self.rows[0]] else "instrument and target"
        )
        scope = f"at {self.bookings.name(self.stations[0])}" if self.stations else "throughout"
        return self.told(
            f"The heights of {ends} are exchanged {scope}.",
            f"Exchange hi and ht in {self.bookings.where(self.rows)}. {WRITE}",
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class AntennaHeight(FieldMistake):
    kind = "antenna_height"
    share = 0.1
    largest = MAX_OFFSET
    rejectable = True

    def spoilt(self, size: Floats, sigma: Floats) -> Indices:
        return self.rows

    def describe(self, size: Size) -> Description:
        bookings, error, group = self.bookings, float(size.values[0]), self.bookings.used.group[self.rows[0]]
        session = f"in {bookings.where(self.rows)}" if group == NONE else f"in session {bookings.whole.groups[group]}"
        name, sense = bookings.name(self.stations[0]), more_or_less(error, "higher", "lower")
        return self.told(
            f"The antenna at {name} was {bookings.length(error)} {sense} than booked, {session}.",
            f"Correct its height and process {bookings.where(self.rows)} again. {WRITE}",
            size,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class SlippedCircle(FieldMistake):
    in_doubt: Indices  # side shots that may have been read before it or after

    kind = "slipped_circle"
    share = 0.01
    rejectable = True

    @property
    def identity(self) -> Hashable:
        return self.kind, int(self.rows[-1])

    def describe(self, size: Size) -> Description:
        bookings, first, error = self.bookings, int(self.rows[0]), float(kinds.wrap(size.values)[0])
        remedy = f"Start a new set at {bookings.start_of(first)}."
        if len(self.in_doubt):
            remedy = f"Observe {bookings.where(self.in_doubt)} again, as it may have slipped before or after. {remedy}"
        return self.told(
            f"The circle at {bookings.name(self.stations[0])} slipped, or was set again: from the sight to "
            f"{bookings.name(bookings.used.target[first])} on, it reads {bookings.amount(first, error)} "
            f"{more_or_less(error, 'more', 'less')}.",
            remedy,
            size,
            angular=True,
        )


def of_setups(evidence: Evidence) -> Iterator[FieldMistake]:
    bookings = evidence.bookings
    for setup in evidence.suspect_setups:
        station, rows, count = setup.station, setup.rows, setup.places
        if len(evidence.targets(rows)) > 1:  # with one, it is that sight that is wrong
            slopes = evidence.by_station(station, rows)[:UP]
            yield OffCentre(
                bookings=bookings,
                rows=rows,
                slopes=slopes,
                places=count,
                stations=(station,),
                moved=station,
                axes=PLAN,
                occasion=setup.number,
            )
        yield from _slipped_circles(evidence, rows[evidence.used.direction_set[rows] != NONE], station)
        if len(rows := rows[evidence.elevated[rows]]):
            slopes = evidence.by_station(station, rows)[[UP]]
            yield InstrumentHeight(
                bookings=bookings, rows=rows, slopes=slopes, places=count, stations=(station,), occasion=setup.number
            )
            yield from _exchanged_heights(evidence, rows, (station,), count)
    if len(rows := np.flatnonzero(evidence.elevated)):
        yield PoleLength(bookings=bookings, rows=rows, slopes=evidence.by_ends[1, rows, UP][None])
        yield from _exchanged_heights(evidence, rows, (), 1)
    yield from _exchanged_heights(evidence, np.flatnonzero(evidence.used.of(*kinds.GNSS_VECTOR)), (), 1)


def of_sights(evidence: Evidence) -> Iterator[FieldMistake]:
    bookings, count, in_plan = evidence.bookings, evidence.sight_count, ~evidence.used.of(kinds.ZENITH)
    for sight in evidence.suspect_sights:
        ends, slopes = (sight.origin, sight.target), evidence.by_station(sight.target, sight.rows)
        if len(np.unique(evidence.used.angular[sight.rows[in_plan[sight.rows]]])) > 1:  # both an angle and a distance
            yield TargetOffCentre(
                bookings=bookings,
                rows=sight.rows,
                slopes=slopes[:UP],
                places=count,
                stations=ends,
                moved=sight.target,
                axes=PLAN,
            )
        if (elevated := evidence.elevated[sight.rows]).any():
            rows = sight.rows[elevated]
            # Where its rounds are booked with several heights, one of those may have been left from another target.
            by_height = groups(labels(evidence.used.target_height[rows]))
            for part in [np.arange(len(rows)), *(by_height if len(by_height) > 1 else ())]:
                part_slopes = slopes[[UP]][:, elevated][:, part]
                yield TargetHeight(bookings=bookings, rows=rows[part], slopes=part_slopes, places=count, stations=ends)


def of_antennas(evidence: Evidence) -> Iterator[FieldMistake]:
    """One that spoils a single vector is that vector's own mistake."""
    if not (is_vector := evidence.used.of(*kinds.VECTORS)).any():
        return
    for station in evidence.suspect_stations:
        visits = [visit for visit in evidence.visits(station) if is_vector[visit[0]]]
        sessions = [visit for visit in visits if evidence.entries[visit[0]] != evidence.entries[visit[-1]]]
        if not sessions and len(visits) <= MAX_UNGROUPED_VECTORS:  # those of one session are likely to stand together
            spans = range(2, min(MAX_SESSION_VECTORS, len(visits) - 1) + 1)
            sessions = [np.concatenate(visits[n : n + span]) for span in spans for n in range(len(visits) - span + 1)]
        for rows in sessions:
            slopes, places = evidence.by_station(station, rows), evidence.station_count * len(sessions)
            yield AntennaHeight(
                bookings=evidence.bookings, rows=rows, slopes=slopes[[UP]], places=places, stations=(station,)
            )
            yield OffCentre(
                bookings=evidence.bookings,
                rows=rows,
                slopes=slopes[:UP],
                places=places,
                stations=(station,),
                moved=station,
                axes=PLAN,
            )


def _exchanged_heights(
    evidence: Evidence, rows: Indices, stations: tuple[int, ...], count: int
) -> Iterator[FieldMistake]:
    rises = 2 * (evidence.used.instrument_height[rows] - evidence.used.target_height[rows])
    if rises.any():
        offsets = rises * evidence.by_ends[1, rows, UP]
        yield ExchangedHeights(
            bookings=evidence.bookings,
            rows=rows,
            slopes=no_slopes(rows),
            offsets=offsets,
            places=count,
            stations=stations,
        )


def _slipped_circles(evidence: Evidence, directions: Indices, station: int) -> Iterator[FieldMistake]:
    """With two checked readings on each side, as one alone is a wrong reading.

    Where side shots were read in between, the slip may as well have come before them, which is a rival.
    """
    for members in groups(evidence.used.direction_set[directions]):
        readings = directions[members]
        checked = np.flatnonzero(evidence.checked[readings]).tolist()
        cuts = checked[2:-1]
        for cut in evidence.likeliest_cuts(list(readings[:, None]), cuts, np.ones((1, len(readings)))):
            earliest = checked[checked.index(cut) - 1] + 1
            for first in {cut, earliest}:
                yield SlippedCircle(
                    bookings=evidence.bookings,
                    rows=readings[first:],
                    slopes=np.ones((1, len(readings) - first)),
                    places=evidence.setup_count * len(cuts),
                    stations=(station,),
                    in_doubt=readings[earliest:cut],
                )
