"""One reading, or one vector, is wrong."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoadj.analysis.causes.mistake import Description, Size, Slip, no_slopes
from geoadj.arrays import Floats, Indices
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.field_records import BOTH_FACES
from geoadj.network.kinds import KINDS, UP
from geoadj.network.units import DEGREE
from geoadj.survey.mistakes.entry import FieldMistake, more_or_less
from geoadj.survey.mistakes.fieldwork import Fieldwork
from geoadj.survey.mistakes.misreadings import misreadings

# Of wrong vectors. A false fix spoils all components, an antenna height only the vertical, and a typing slip one.
WHOLE, VERTICAL, COMPONENT, REVERSED = 0.4, 0.3, 0.08, 0.06


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongReading(FieldMistake):
    entry: Indices  # its rows, with the other components of a vector

    kind = "observation"
    share = 0.4
    rejectable = True

    @property
    def identity(self) -> Hashable:
        return self.kind, int(self.entry[0])

    def spoilt(self, size: Floats, sigma: Floats) -> Indices:
        """An error in one of X, Y and Z is seldom in that alone."""
        return self.entry if self.book.used.of(*kinds.VECTORS)[self.entry[0]] else self.rows

    @cached_property
    def _booked(self) -> tuple[float, float]:
        return self.book.booked(int(self.rows[0]))

    def slips(self, size: float) -> Sequence[Slip]:
        (booked, sense), kind = self._booked, KINDS[self.book.used.kind[self.rows[0]]]
        slips = misreadings(self.book.whole.units, booked, kind, sense * size)
        return slips if sense > 0 else [Slip(-slip.size, slip.words) for slip in slips]

    def describe(self, size: Size) -> Description:
        book, row, error = self.book, int(self.rows[0]), float(size.likeliest[0])
        angular, (booked, sense) = bool(book.used.angular[row]), self._booked
        shown = float(kinds.wrap(np.array(sense * error))) if angular else error
        fixed, sense_words = "fixed " if book.used.held[row] else "", more_or_less(shown, "large", "small")
        text = f"The {fixed}{book.observation(row)} is {book.amount(row, shown)} too {sense_words}"
        text += f": {listing([slip.words for slip in size.slips], 'or')}." if size.slips else "."
        meant = booked - sense * error
        values = f"{book.value(booked, angular)} is booked, and {book.value(meant, angular)} fits"
        if book.used.face[row] == BOTH_FACES:
            values += " if both faces are wrong alike"
        action = "or give it a sigma" if book.used.held[row] else "then correct it or switch it off"
        unit = DEGREE if angular else 1.0
        figures = {"booked": booked / unit, "likely": (meant % (2 * np.pi) if angular else meant) / unit}
        remedy = f"Check {book.where(self.rows)}, where {values}; {action}."
        return self.told(text, remedy, size, angular=angular, **figures)


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongFixedReading(WrongReading):
    """It is control, and so is not left out without being asked."""

    rejectable = False


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongVector(WrongReading):
    axes: tuple[int, ...] = ()  # of its parameters, in the horizon; none if it is reversed

    def slips(self, size: float) -> Sequence[Slip]:
        return ()

    def describe(self, size: Size) -> Description:
        book, where = self.book, self.book.where(self.rows)
        vector = f"The vector from {' to '.join(map(book.name, self.stations))} ({where})"
        if not self.axes:
            return self.told(f"{vector} is reversed.", f"Exchange its two names in {where}, or change its signs.")
        meant = " ".join(map(book.value, book.used.value[self.rows] - self.errors(size.values)))
        return self.told(
            f"{vector} is wrong: its end is {book.displacement(self.axes, size.values, size.sigmas)}.",
            f"Check its antenna heights and its processing, or switch it off. In {where}, {meant} would fit.",
            size,
            axes=[kinds.AXIS_LETTERS[axis] for axis in self.axes],
        )


def wrong_readings(work: Fieldwork) -> Iterator[FieldMistake]:
    used = work.used
    is_reading, is_vector = ~used.of(*kinds.COORDINATE), used.of(*kinds.VECTORS)
    count, vectors = work.count(is_reading, work.entries), set[int]()
    for row in np.union1d(work.suspect_rows, np.flatnonzero(used.held)[: len(work.suspect_rows)]).tolist():
        if not is_reading[row]:
            continue
        entry, stations = work.entry(row), tuple(used.stations_of(row))
        places = count / COMPONENT if is_vector[row] and len(entry) > 1 else count
        yield (WrongFixedReading if used.held[row] else WrongReading)(
            book=work.book, rows=np.array([row]), slopes=np.ones((1, 1)), places=places, stations=stations, entry=entry
        )
        if is_vector[row] and len(entry) > 1 and entry[0] not in vectors:
            vectors.add(entry[0])
            yield from _wrong_vectors(work, entry, stations, count)


def _wrong_vectors(work: Fieldwork, rows: Indices, stations: tuple[int, ...], count: int) -> Iterator[FieldMistake]:
    slopes = work.by_station(stations[1], rows)
    axes = tuple(np.flatnonzero(slopes.any(axis=1)).tolist())
    whole = WrongVector(
        book=work.book,
        rows=rows,
        slopes=slopes[list(axes)],
        places=count / WHOLE,
        stations=stations,
        entry=rows,
        axes=axes,
    )
    yield whole
    if UP in axes:
        yield replace(whole, slopes=slopes[[UP]], places=count / VERTICAL, axes=(UP,), variant="vertical")
    if work.is_gross:
        offsets = 2 * work.used.value[rows]
        yield replace(
            whole, slopes=no_slopes(rows), offsets=offsets, places=count / REVERSED, axes=(), variant="reversed"
        )
