"""A network's observations as the surveyor booked them, and the words for them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.earth.positions import given_coordinates
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.axes import own_axes
from geoadj.network.columns import NONE, Observations
from geoadj.network.faces import transited_zeniths
from geoadj.network.network import Network
from geoadj.network.reduced import ReducedNetwork

HEADINGS = (("east", "west"), ("north", "south"), ("higher", "lower"))
MAX_LINES_NAMED = 6
ONE_FACE = 0.3  # of an error in a mean, within which half the difference of its faces must match it


@dataclass(frozen=True)
class BookedReading:
    number: int  # among the raw readings; NONE for what the reduction added
    value: float  # as it stands in the file
    gain: float  # its own error for each unit of its row's
    of_both_faces: bool = False  # the other face must be wrong alike


@dataclass(frozen=True)
class Bookings:
    """Of a network whose readings are reduced. Rows are those of its adjustment."""

    whole: ReducedNetwork

    @cached_property
    def network(self) -> ReducedNetwork:
        """Without what is switched off."""
        whole, active = self.whole, np.flatnonzero(self.whole.observations.active)
        if len(active) == len(whole.observations):
            return whole
        correlation = None if whole.correlation is None else whole.correlation[active][:, active]
        return replace(whole, observations=whole.used, correlation=correlation)

    @property
    def used(self) -> Observations:
        return self.whole.used

    @property
    def raw(self) -> Network:
        return self.whole.raw

    @cached_property
    def given_coordinates(self) -> Floats:
        return given_coordinates(self.whole)

    @cached_property
    def rows_of_readings(self) -> Indices:
        """For each raw reading, the row that it went into; NONE if it is not used."""
        active = self.whole.observations.active
        return np.where(active, np.cumsum(active) - 1, NONE)[self.whole.rows_of_readings()]

    @cached_property
    def senses(self) -> Floats:
        """For each raw reading: −1 if it falls as its row rises, like an elevation angle or face two; else 1."""
        readings = self.raw.observations
        return np.where(readings.of(kinds.ELEVATION_ANGLE) | transited_zeniths(readings), -1.0, 1.0)

    def reading(self, row: int, error: float) -> BookedReading:
        """The raw reading that holds this error of a row. Of a mean it is the one face that differs so, if one does."""
        numbers, readings = self._readings_of(row), self.raw.observations
        if not len(numbers):
            return BookedReading(NONE, float(self.used.value[row]), 1.0)
        number, gain = int(numbers[0]), 1.0
        if len(numbers) == 2:
            first, second = readings.value[numbers] * self.senses[numbers]
            half = (math.remainder(first - second, math.pi) if self.used.angular[row] else first - second) / 2
            if abs(abs(half) - abs(error)) > ONE_FACE * abs(error):
                return BookedReading(
                    number, float(readings.value[number]), float(self.senses[number]), of_both_faces=True
                )
            number, gain = int(numbers[0 if half * error > 0 else 1]), 2.0
        return BookedReading(number, float(readings.value[number]), gain * float(self.senses[number]))

    def _readings_of(self, row: int) -> Indices:
        return self._by_row[1][slice(*np.searchsorted(self._by_row[0], [row, row + 1]))]

    @cached_property
    def _by_row(self) -> tuple[Indices, Indices]:
        order = np.argsort(self.rows_of_readings, kind="stable")
        return self.rows_of_readings[order], order

    def start_of(self, row: int) -> str:
        """Such as 'line 17'; or in a network that no file holds, 'the distance from A to B'."""
        return self.where([row]) if self.used.line[row] else f"the {self.observation(row)}"

    def name(self, station: int) -> str:
        return str(self.whole.stations.name[station])

    def observation(self, row: int) -> str:
        """Such as 'distance from A to B (line 17)'."""
        place = f" ({self.where([row])})" if self.used.line[row] else ""
        return self.whole.describe(self.used, row) + place

    def places(self, rows: Indices) -> list[tuple[str, int]]:
        files = self.whole.files
        pairs = zip(self.used.file[rows].tolist(), self.used.line[rows].tolist(), strict=True)
        return [(files[file], line) for file, line in dict.fromkeys(pairs)]

    def where(self, rows: Indices | list[int]) -> str:
        """Such as 'lines 12 and 14', with the file if there are several."""
        rows = np.asarray(rows)
        file = self.used.file[rows[0]]
        lines = np.unique(self.used.line[rows[self.used.file[rows] == file]]).tolist()
        if not lines[0]:
            return "the input"
        if len(lines) == 1:
            return self.whole.place(self.used, rows[0])
        if lines[-1] - lines[0] == len(lines) - 1 > 1:
            text = f"lines {lines[0]} to {lines[-1]}"
        elif len(lines) <= MAX_LINES_NAMED:
            text = f"lines {listing([*map(str, lines)])}"
        else:
            text = f"{len(lines):,} lines from {lines[0]} to {lines[-1]}"
        return text + (f" of {self.whole.short_files[file]}" if len(self.whole.files) > 1 else "")

    def length(self, metres: float) -> str:
        """Without its sign. From a centimetre on it is in the unit of the field book, to hold against that."""
        units = self.whole.units
        return (
            f"{abs(metres) / units.size(False):.3f} {units.length}"
            if abs(metres) >= 0.01
            else units.amount(abs(metres))
        )

    def amount(self, row: int, value: float) -> str:
        """Without its sign."""
        return self.whole.units.amount(abs(value), True) if self.used.angular[row] else self.length(value)

    def value(self, value: float, angular: bool = False) -> str:
        """As a file would state it."""
        text = self.whole.units.value(value % (2 * np.pi) if angular else value, angular)
        return text[:-1] if text.endswith("0") and not angular else text

    def displacement(self, axes: tuple[int, ...], values: Floats, sigmas: Floats) -> str:
        """Such as '0.080 m east and 0.012 m lower'. What is within twice its sigma, or slight, is left out."""
        most = np.abs(values).max()
        shown = (np.abs(values) > np.maximum(2 * sigmas, most / 1000 + 1e-4)) | (np.abs(values) == most)
        parts = zip(np.array(axes)[shown].tolist(), values[shown].tolist(), strict=True)
        return listing([f"{self.length(value)} {HEADINGS[axis][value < 0]}" for axis, value in parts])

    def coordinates(self, values: dict[int, float]) -> str:
        """Such as 'e 1000.080, n 5000.000', in the axes of the input."""
        letters = "xyz" if self.whole.axes else kinds.AXIS_LETTERS
        own = zip(letters, own_axes(self.whole.axes), strict=True)
        return ", ".join(
            f"{letter} {self.value(sign * values[axis])}" for letter, (axis, sign) in own if axis in values
        )
