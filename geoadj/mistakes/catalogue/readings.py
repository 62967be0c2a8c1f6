"""One reading, or one vector, is wrong."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoadj.analysis.causes.mistake import Description, Misreading, Size, no_slopes
from geoadj.arrays import Floats, Indices
from geoadj.errors import listing
from geoadj.mistakes.catalogue.entry import FieldMistake, more_or_less
from geoadj.mistakes.catalogue.misreadings import possible_misreadings
from geoadj.mistakes.evidence import Evidence
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import KINDS, UP
from geoadj.network.units import DEGREE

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
        return self.entry if self.bookings.used.of(*kinds.VECTORS)[self.entry[0]] else self.rows

    def misreadings(self, size: float) -> Sequence[Misreading]:
        reading, kind = self.bookings.reading(int(self.rows[0]), size), KINDS[self.bookings.used.kind[self.rows[0]]]
        if reading.of_both_faces:  # no slip of the pen is made twice
            return ()
        misreadings = possible_misreadings(self.bookings.whole.units, reading.value, kind, reading.gain * size)
        return (
            misreadings
            if reading.gain == 1
            else [Misreading(misreading.size / reading.gain, misreading.words) for misreading in misreadings]
        )

    def describe(self, size: Size) -> Description:
        bookings, row = self.bookings, int(self.rows[0])
        reading, angular = bookings.reading(row, float(size.values[0])), bool(bookings.used.angular[row])
        error = reading.gain * float(size.likeliest[0])
        error, meant = (
            (math.remainder(error, math.tau), (reading.value - error) % math.tau)
            if angular
            else (error, reading.value - error)
        )
        at, number = (bookings.used, row) if reading.number == NONE else (bookings.raw.observations, reading.number)
        where = bookings.whole.place(at, number) if at.line[number] else ""
        is_signed = KINDS[at.kind[number]] in kinds.SIGNED_ANGLES
        meant = math.remainder(meant, math.tau) if is_signed else meant
        booked, fitting = (
            f"-{bookings.value(-value, angular)}" if is_signed and value < 0 else bookings.value(value, angular)
            for value in (reading.value, meant)
        )

        described = bookings.whole.describe(at, number) if is_signed else bookings.whole.describe(bookings.used, row)
        text = f"The {'fixed ' if bookings.used.held[row] else ''}{described}"
        text += f" ({where})" if where else ""
        text += f" is {bookings.amount(row, error)} too {more_or_less(error, 'large', 'small')}"
        text += (
            f": {listing([misreading.words for misreading in size.misreadings], 'or')}." if size.misreadings else "."
        )
        values = f"{booked} is booked, and {fitting} fits"
        if reading.of_both_faces:
            values += " if both faces are wrong alike"
        action = "or give it a sigma" if bookings.used.held[row] else "then correct it or switch it off"
        unit = DEGREE if angular else 1.0
        told = self.told(
            text,
            f"Check {where or 'it'}, where {values}; {action}.",
            size,
            angular=angular,
            booked=reading.value / unit,
            likely=meant / unit,
        )
        return replace(told, places=[(bookings.whole.files[at.file[number]], int(at.line[number]))])


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongFixedReading(WrongReading):
    """It is control, and so is not left out without being asked."""

    rejectable = False


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongVector(WrongReading):
    axes: tuple[int, ...] = ()  # of its parameters, in the horizon; none if it is reversed

    def misreadings(self, size: float) -> Sequence[Misreading]:
        return ()

    def describe(self, size: Size) -> Description:
        bookings, where = self.bookings, self.bookings.where(self.rows)
        vector = f"The vector from {' to '.join(map(bookings.name, self.stations))} ({where})"
        if not self.axes:
            remedies = {"names": "Exchange its two names", "signs": "Change its signs"}
            remedy = remedies.get(str(self.variant), "Exchange its two names, or change its signs,")
            return self.told(f"{vector} is reversed.", f"{remedy} in {where}.")
        meant = " ".join(map(bookings.value, bookings.used.value[self.rows] - self.errors(size.values)))
        return self.told(
            f"{vector} is wrong: its end is {bookings.displacement(self.axes, size.values, size.sigmas)}.",
            f"Check its antenna heights and its processing, or switch it off. In {where}, {meant} would fit.",
            size,
            axes=[kinds.AXIS_LETTERS[axis] for axis in self.axes],
        )


def wrong_readings(evidence: Evidence) -> Iterator[FieldMistake]:
    used = evidence.used
    is_reading, is_vector = ~used.of(*kinds.POSITIONS), used.of(*kinds.VECTORS)
    count, vectors = evidence.count(is_reading, evidence.entries), set[int]()
    for row in np.union1d(evidence.suspect_rows, np.flatnonzero(used.held)[: len(evidence.suspect_rows)]).tolist():
        if not is_reading[row]:
            continue
        entry, stations = evidence.entry(row), tuple(used.stations_of(row))
        places = count / COMPONENT if is_vector[row] and len(entry) > 1 else count
        yield (WrongFixedReading if used.held[row] else WrongReading)(
            bookings=evidence.bookings,
            rows=np.array([row]),
            slopes=np.ones((1, 1)),
            places=places,
            stations=stations,
            entry=entry,
        )
        if is_vector[row] and len(entry) > 1 and entry[0] not in vectors:
            vectors.add(entry[0])
            yield from _wrong_vectors(evidence, entry, stations, count)


def _wrong_vectors(evidence: Evidence, rows: Indices, stations: tuple[int, ...], count: int) -> Iterator[FieldMistake]:
    slopes = evidence.by_station(stations[1], rows)
    axes = tuple(np.flatnonzero(slopes.any(axis=1)).tolist())
    whole = WrongVector(
        bookings=evidence.bookings,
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
    if evidence.is_gross:
        reversal = replace(whole, slopes=no_slopes(rows), places=count / REVERSED, axes=())
        yield from (
            replace(reversal, offsets=each, variant=way) for way, each in _reversals(evidence, rows, slopes[UP]).items()
        )


def _reversals(evidence: Evidence, rows: Indices, upwards: Floats) -> dict[str, Floats]:
    """The errors of a vector whose names are exchanged, or whose signs are changed. Antenna heights tell which."""
    readings, number = evidence.bookings.raw.observations, evidence.bookings.reading(int(rows[-1]), 0.0).number
    twice, rise = 2 * evidence.used.value[rows], readings.target_height[number] - readings.instrument_height[number]
    if not rise:
        return {"either": twice}
    if evidence.used.of(*kinds.GNSS_VECTOR)[rows[0]]:  # whose values keep their antenna heights
        return {"names": twice - 2 * rise * upwards, "signs": twice}
    return {"names": twice, "signs": twice + 2 * rise * upwards}
