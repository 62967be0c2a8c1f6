"""The stations of a network while it is being read: their names, and all that is stated of each."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from geoadj.arrays import Floats
from geoadj.errors import Problem
from geoadj.formats.assembly.growing_columns import GrowingStations, ListedStation
from geoadj.formats.assembly.input_files import InputFiles
from geoadj.formats.assembly.names import SAME_COORDINATE, Alias, Split
from geoadj.formats.parsing.words import BadValue
from geoadj.network.earth.positions import GRS80_ECCENTRICITY_SQUARED
from geoadj.network.kinds import AXIS_NAMES, EAST, NORTH, UP
from geoadj.network.network import NONE
from geoadj.network.units import Units

NO_AXES: frozenset[int] = frozenset()
GIVEN_TWICE = "it is given twice with different positions. Keep one, or rename one."


class DraftStations(InputFiles):
    """Values are in metres. A method raises BadValue for the reader to report with its line."""

    def __init__(self, name: str, encoding: str | None) -> None:
        super().__init__(name, encoding)
        self.units = Units()
        self._stations = GrowingStations()
        self._aliases: dict[str, Alias] = {}
        self._splits: list[Split] = []

    def station(self, name: object) -> int:
        """Its number. A new name is a new station."""
        return self._stations.number(name)

    @property
    def station_count(self) -> int:
        return len(self._stations.numbers)

    def knows(self, name: str) -> bool:
        return name in self._stations.numbers

    def has_only_ascii(self) -> bool:
        """In the names and descriptions of the stations."""
        return all(map(str.isascii, (*self._stations.numbers, *self._stations.descriptions.values())))

    def listing(self, name: object) -> ListedStation | None:
        """Its coordinates, and which are fixed, as they are given so far."""
        listed = self._stations.listed.get(self.station(name))
        return listed and replace(listed, coordinates=list(listed.coordinates))

    def listed_names(self) -> list[str]:
        names = list(self._stations.numbers)
        return [names[number] for number in self._stations.listed]

    def list_station(
        self,
        name: object,
        coordinates: Sequence[float],
        line: int,
        fixed: frozenset[int] = NO_AXES,
        datum: frozenset[int] = NO_AXES,
    ) -> None:
        """East, north and height, with NaN for any that is not given. A station may be listed again, to add to it."""
        new = ListedStation(self._current, line, list(coordinates), fixed, datum)
        listed = self._stations.listed.setdefault(self.station(name), new)
        if listed is new:
            return
        for axis, (before, now) in enumerate(zip(listed.coordinates, coordinates, strict=True)):
            if not math.isnan(before) and axis not in fixed and listed.file in self._ancestors():
                continue  # an approximation yields to what the including file says
            if abs(now - before) > SAME_COORDINATE:
                where = f"{self._names[listed.file]}:" if listed.file != self._current else "line "
                earlier = f" on {where}{listed.line}" if line else ""
                raise BadValue(
                    f"it is given twice with different coordinates: {AXIS_NAMES[axis]} {self.units.value(now)} here, "
                    f"and {self.units.value(before)}{earlier}. Keep one, or rename one."
                )
            if not math.isnan(now):
                listed.coordinates[axis] = now
        listed.fixed |= fixed
        listed.datum |= datum

    def list_new_stations(self, names: Sequence[str], coordinates: Floats, lines: Iterable[int]) -> bool:
        """Many approximate ones at once. Returns False, and lists none, if any is listed already or twice."""
        numbers = [self.station(name) for name in names]
        if len(set(numbers)) < len(numbers) or not self._stations.listed.keys().isdisjoint(numbers):
            return False
        for number, line, row in zip(numbers, lines, coordinates.tolist(), strict=True):
            self._stations.listed[number] = ListedStation(self._current, line, row, NO_AXES, NO_AXES)
        return True

    def locate(self, name: object, longitude: float, latitude: float) -> None:
        """In degrees."""
        if self._stations.geographic.setdefault(self.station(name), (longitude, latitude)) != (longitude, latitude):
            raise BadValue(GIVEN_TWICE)

    def locate_in_space(self, name: object, point: tuple[float, ...]) -> None:
        """By its geocentric X, Y and Z."""
        station = self.station(name)
        if self._stations.geocentric.setdefault(station, point) != point:
            raise BadValue(GIVEN_TWICE)

    def place(
        self,
        name: object,
        position: tuple[float, ...],
        line: int,
        *,
        height: float = math.nan,
        ellipsoidal: bool = False,
        fixed: frozenset[int] = NO_AXES,
        frame: int = NONE,
    ) -> None:
        """A station of another program's file, by longitude and latitude in degrees, or by X, Y and Z.

        What is only approximate yields to whatever was given before.
        """
        stations, station = self._stations, self.station(name)
        before = listed.coordinates if (listed := stations.listed.get(station)) else (math.nan,) * 3
        in_space = station in stations.geocentric
        earlier = stations.geocentric.get(station) or stations.geographic.get(station)
        has_plan, has_height = bool(earlier) or not math.isnan(before[EAST]), in_space or not math.isnan(before[UP])
        if has_plan and earlier != position and fixed & {EAST, NORTH}:
            raise BadValue(GIVEN_TWICE)
        if not has_plan:
            (stations.geographic if len(position) == 2 else stations.geocentric)[station] = position
            stations.frames[station] = frame
        takes_height = not has_height or UP in fixed
        self.list_station(name, (math.nan, math.nan, height if takes_height else math.nan), line, fixed)
        if ellipsoidal and takes_height:
            stations.ellipsoidal.add(station)

    def state_frame(self, name: object, frame: int) -> None:
        """That its coordinates are in, by the number that `Draft.frame` gives."""
        self._stations.frames[self.station(name)] = frame

    def state_velocity(self, name: object, velocity: Sequence[float]) -> None:
        """East, north and up, in metres a year."""
        self._stations.velocities[self.station(name)] = velocity

    def location(self, name: object) -> tuple[float, ...] | None:
        """The longitude and latitude that it was given, in degrees."""
        return self._stations.geographic.get(self.station(name))

    def rough_latitude(self, name: object) -> float | None:
        """In degrees, if it was given by that, or by X, Y and Z."""
        if point := self._stations.geocentric.get(self.station(name)):
            return math.degrees(math.atan2(point[2], (1 - GRS80_ECCENTRICITY_SQUARED) * math.hypot(*point[:2])))
        return position[1] if (position := self.location(name)) else None

    def alias(self, name: str, mark: str, line: int, *, optional: bool = False) -> None:
        """`name` is another name for `mark`, in every file. Unless it is `optional`, it must occur in one."""
        if self._aliases.setdefault(name, Alias(mark, Problem("", self.file_name, line), optional)).mark != mark:
            raise BadValue(f"{name} is an alias of {self._aliases[name].mark} already. Keep one.")

    def split(self, name: str, new_name: str, file: str, first_line: int, line: int) -> None:
        """From `first_line` of `file` on, or else of the current file, `name` is another mark."""
        self._splits.append(
            Split(name, new_name, file or self.file_name, first_line, Problem("", self.file_name, line))
        )

    def state_geoid(self, name: object, height: float, xi: float, eta: float) -> None:
        self._stations.geoid[self.station(name)] = (height, xi, eta)

    def mark_ellipsoidal(self, name: object) -> None:
        """Its height is given above the ellipsoid."""
        self._stations.ellipsoidal.add(self.station(name))
