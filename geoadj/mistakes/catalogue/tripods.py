"""An instrument, a target or an antenna did not stand as booked."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from geoadj.analysis.causes.mistake import Description, Size, no_slopes
from geoadj.arrays import Floats, Indices, groups, labels
from geoadj.mistakes.catalogue.entry import WRITE, Displacement, FieldMistake, more_or_less, with_columns
from geoadj.mistakes.evidence import Fieldwork
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import PLAN, UP
from geoadj.network.reduced import ReducedNetwork

LARGEST_OFFSET = 3.0  # metres: the height of a pole, or the distance to a mark that could be taken for the right one
MAX_SESSION_VECTORS, MAX_UNGROUPED_VECTORS = 6, 12  # at one station, where the file does not say what its sessions were


@dataclass(frozen=True, eq=False, kw_only=True)
class OffCentre(Displacement):
    kind = "centring"
    share = 0.05
    largest = LARGEST_OFFSET
    rejectable = True

    def describe(self, size: Size) -> Description:
        what = "antenna" if self.book.used.of(*kinds.VECTORS)[self.rows[0]] else "instrument"
        return self.told(
            f"The {what} at {self.book.name(self.moved)} stood off the mark, by {self.offset(size)}.",
            f"Observe {self.book.where(self.rows)} again, or give that set-up a station name of its own.",
            size,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class TargetOffCentre(Displacement):
    kind = "target_centring"
    share = 0.02
    largest = LARGEST_OFFSET
    rejectable = True

    def describe(self, size: Size) -> Description:
        origin, target = map(self.book.name, self.stations)
        return self.told(
            f"The target at {target}, as sighted from {origin}, stood off the mark, by {self.offset(size)}.",
            f"Observe {self.book.where(self.rows)} again, or switch that sight off.",
            size,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongHeight(FieldMistake):
    """Its size is the true height less the booked one."""

    column: ClassVar[str]
    largest = LARGEST_OFFSET
    rejectable = True

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        heights = getattr(network.observations, self.column)[self.rows]
        return with_columns(network, self.rows, **{self.column: heights + size[0]}), self

    def told_of(self, tripod: str, key: str, size: Size) -> Description:
        book, error = self.book, float(size.values[0])
        text = f"{tripod} was {book.length(error)} {more_or_less(error, 'higher', 'lower')} than booked."
        booked = np.unique(getattr(book.used, self.column)[self.rows])
        if len(booked) > 1:
            change = f"{more_or_less(error, 'Add', 'Take')} {book.length(error)} {more_or_less(error, 'to', 'from')}"
            return self.told(text, f"{change} each {key} in {book.where(self.rows)}. {WRITE}", size)
        values = f"{book.value(booked[0])} is booked, and {book.value(round(booked[0] + error, 4))} fits"
        remedy = f"Check {key} in {book.where(self.rows)}, where {values}."
        return self.told(text, remedy, size, booked=float(booked[0]), likely=float(booked[0]) + error)


@dataclass(frozen=True, eq=False, kw_only=True)
class InstrumentHeight(WrongHeight):
    kind = "instrument_height"
    share = 0.06
    column = "instrument_height"

    def describe(self, size: Size) -> Description:
        return self.told_of(f"The instrument at {self.book.name(self.stations[0])}", "hi", size)


@dataclass(frozen=True, eq=False, kw_only=True)
class TargetHeight(WrongHeight):
    kind = "target_height"
    share = 0.1
    column = "target_height"

    def describe(self, size: Size) -> Description:
        origin, target = map(self.book.name, self.stations)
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
        ends = "the two antennas" if self.book.used.of(*kinds.GNSS_VECTOR)[self.rows[0]] else "instrument and target"
        scope = f"at {self.book.name(self.stations[0])}" if self.stations else "throughout"
        return self.told(
            f"The heights of {ends} are exchanged {scope}.",
            f"Exchange hi and ht in {self.book.where(self.rows)}. {WRITE}",
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class AntennaHeight(FieldMistake):
    kind = "antenna_height"
    share = 0.1
    largest = LARGEST_OFFSET
    rejectable = True

    def spoilt(self, size: Floats, sigma: Floats) -> Indices:
        return self.rows

    def describe(self, size: Size) -> Description:
        book, error, group = self.book, float(size.values[0]), self.book.used.group[self.rows[0]]
        session = f"in {book.where(self.rows)}" if group == NONE else f"in session {book.whole.groups[group]}"
        name, sense = book.name(self.stations[0]), more_or_less(error, "higher", "lower")
        return self.told(
            f"The antenna at {name} was {book.length(error)} {sense} than booked, {session}.",
            f"Correct its height and process {book.where(self.rows)} again. {WRITE}",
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
        book, first, error = self.book, int(self.rows[0]), float(kinds.wrap(size.values)[0])
        remedy = f"Start a new set at {book.start_of(first)}."
        if len(self.in_doubt):
            remedy = f"Observe {book.where(self.in_doubt)} again, as it may have slipped before or after. {remedy}"
        return self.told(
            f"The circle at {book.name(self.stations[0])} slipped, or was set again: from the sight to "
            f"{book.name(book.used.target[first])} on, it reads {book.amount(first, error)} "
            f"{more_or_less(error, 'more', 'less')}.",
            remedy,
            size,
            angular=True,
        )


def of_setups(work: Fieldwork) -> Iterator[FieldMistake]:
    book = work.book
    for setup in work.suspect_setups:
        station, rows, count = setup.station, setup.rows, setup.places
        if len(work.targets(rows)) > 1:  # with one, it is that sight that is wrong
            slopes = work.by_station(station, rows)[:UP]
            yield OffCentre(
                book=book,
                rows=rows,
                slopes=slopes,
                places=count,
                stations=(station,),
                moved=station,
                axes=PLAN,
                occasion=setup.number,
            )
        yield from _slipped_circles(work, rows[work.used.direction_set[rows] != NONE], station)
        if len(rows := rows[work.elevated[rows]]):
            slopes = work.by_station(station, rows)[[UP]]
            yield InstrumentHeight(
                book=book, rows=rows, slopes=slopes, places=count, stations=(station,), occasion=setup.number
            )
            yield from _exchanged_heights(work, rows, (station,), count)
    if len(rows := np.flatnonzero(work.elevated)):
        yield PoleLength(book=book, rows=rows, slopes=work.by_ends[1, rows, UP][None])
        yield from _exchanged_heights(work, rows, (), 1)
    yield from _exchanged_heights(work, np.flatnonzero(work.used.of(*kinds.GNSS_VECTOR)), (), 1)


def of_sights(work: Fieldwork) -> Iterator[FieldMistake]:
    book, count, in_plan = work.book, work.sight_count, ~work.used.of(kinds.ZENITH)
    for sight in work.suspect_sights:
        ends, slopes = (sight.origin, sight.target), work.by_station(sight.target, sight.rows)
        if len(np.unique(work.used.angular[sight.rows[in_plan[sight.rows]]])) > 1:  # both an angle and a distance
            yield TargetOffCentre(
                book=book,
                rows=sight.rows,
                slopes=slopes[:UP],
                places=count,
                stations=ends,
                moved=sight.target,
                axes=PLAN,
            )
        if (elevated := work.elevated[sight.rows]).any():
            rows = sight.rows[elevated]
            # Where its rounds are booked with several heights, one of those may have been left from another target.
            by_height = groups(labels(work.used.target_height[rows]))
            for part in [np.arange(len(rows)), *(by_height if len(by_height) > 1 else ())]:
                part_slopes = slopes[[UP]][:, elevated][:, part]
                yield TargetHeight(book=book, rows=rows[part], slopes=part_slopes, places=count, stations=ends)


def of_antennas(work: Fieldwork) -> Iterator[FieldMistake]:
    """One that spoils a single vector is that vector's own mistake."""
    if not (is_vector := work.used.of(*kinds.VECTORS)).any():
        return
    for station in work.suspect_stations:
        visits = [visit for visit in work.visits(station) if is_vector[visit[0]]]
        sessions = [visit for visit in visits if work.entries[visit[0]] != work.entries[visit[-1]]]
        if not sessions and len(visits) <= MAX_UNGROUPED_VECTORS:  # those of one session are likely to stand together
            spans = range(2, min(MAX_SESSION_VECTORS, len(visits) - 1) + 1)
            sessions = [np.concatenate(visits[n : n + span]) for span in spans for n in range(len(visits) - span + 1)]
        for rows in sessions:
            slopes, places = work.by_station(station, rows), work.station_count * len(sessions)
            yield AntennaHeight(book=work.book, rows=rows, slopes=slopes[[UP]], places=places, stations=(station,))
            yield OffCentre(
                book=work.book,
                rows=rows,
                slopes=slopes[:UP],
                places=places,
                stations=(station,),
                moved=station,
                axes=PLAN,
            )


def _exchanged_heights(work: Fieldwork, rows: Indices, stations: tuple[int, ...], count: int) -> Iterator[FieldMistake]:
    rises = 2 * (work.used.instrument_height[rows] - work.used.target_height[rows])
    if rises.any():
        offsets = rises * work.by_ends[1, rows, UP]
        yield ExchangedHeights(
            book=work.book, rows=rows, slopes=no_slopes(rows), offsets=offsets, places=count, stations=stations
        )


def _slipped_circles(work: Fieldwork, directions: Indices, station: int) -> Iterator[FieldMistake]:
    """With two checked readings on each side, as one alone is a wrong reading.

    Where side shots were read in between, the slip may as well have come before them, which is a rival.
    """
    for members in groups(work.used.direction_set[directions]):
        readings = directions[members]
        checked = np.flatnonzero(work.checked[readings]).tolist()
        cuts = checked[2:-1]
        for cut in work.likeliest_cuts(list(readings[:, None]), cuts, np.ones((1, len(readings)))):
            earliest = checked[checked.index(cut) - 1] + 1
            for first in {cut, earliest}:
                yield SlippedCircle(
                    book=work.book,
                    rows=readings[first:],
                    slopes=np.ones((1, len(readings) - first)),
                    places=work.setup_count * len(cuts),
                    stations=(station,),
                    in_doubt=readings[earliest:cut],
                )
