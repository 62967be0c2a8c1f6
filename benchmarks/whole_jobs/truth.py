"""Where the stations really are, and what a perfect instrument would read between them."""

import math
from dataclasses import dataclass, replace
from functools import cache
from random import Random

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer

from benchmarks.whole_jobs.recipe import Recipe

Place = NDArray[np.float64]  # east, north and height, in metres

CRS = "EPSG:32633"
GEOID_HEIGHT = 47.0
SITE_HEIGHT = 300.0
RADIUS = 6_371_000.0
REFRACTION = 0.13
SCALE_FACTOR = 0.9996
UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Truth:
    earth: str
    places: dict[str, Place]
    marks: list[str]  # which are observed more than once. The other stations are side shots
    control: list[str]
    size: float  # metres from the middle of the site to its marks

    @property
    def side_shots(self) -> list[str]:
        return [name for name in self.places if name not in self.marks]

    def moved(self, shifts: dict[str, Place]) -> "Truth":
        return replace(self, places={name: place + shifts.get(name, 0.0) for name, place in self.places.items()})

    def vector(self, start: str, end: str, start_height: float = 0.0, end_height: float = 0.0) -> Place:
        """Return the line between points above two stations: geocentric with a `crs`, and else east, north and up."""
        first = self.places[start] + start_height * UP
        second = self.places[end] + end_height * UP
        if self.earth == "crs":
            return _geocentric(second) - _geocentric(first)
        return np.asarray(second - first)

    def sight(self, at: str, to: str, instrument_height: float, target_height: float) -> tuple[float, float, float]:
        """Return the azimuth and the zenith angle in radians, and the slope distance."""
        line = self.vector(at, to, instrument_height, target_height)
        if self.earth == "crs":
            line = _horizon(self.places[at]) @ line
        east, north, up = line
        level = math.hypot(east, north) / self._scale_factor
        zenith = math.atan2(level, up)
        if self.earth in ("curved", "crs"):
            zenith -= REFRACTION * level / (2 * RADIUS)
        if self.earth == "curved":
            zenith += level / (2 * RADIUS)
        return math.atan2(east, north), zenith, math.hypot(level, up)

    def level_distance(self, at: str, to: str) -> float:
        """With a `crs`, this holds only between stations of one height."""
        line = self.vector(at, to)
        return float(np.linalg.norm(line if self.earth == "crs" else line[:2])) / self._scale_factor

    @property
    def _scale_factor(self) -> float:
        return SCALE_FACTOR if self.earth == "scaled" else 1.0


def choose_truth(random: Random, recipe: Recipe) -> Truth:
    """Return marks round a ring, so that every figure is well shaped, and side shots inside it."""
    size = random.uniform(350, 500) if recipe.is_steep else random.uniform(60, 150)
    relief = 80.0 if recipe.is_steep else random.choice((0.05, 3.0, 8.0))
    if (recipe.axes, recipe.earth) == ("en", "crs"):
        relief = 0.0
    middle = (random.uniform(350_000, 650_000), 5_310_000.0) if recipe.earth == "crs" else (2000.0, 7000.0)
    start = random.random()

    def place(turns: float, reach: float) -> Place:
        east = middle[0] + reach * size * math.sin(math.tau * turns)
        north = middle[1] + reach * size * math.cos(math.tau * turns)
        return np.array([east, north, SITE_HEIGHT + random.uniform(-relief, relief)]).round(4)

    marks = [f"M{number}" for number in range(1, recipe.marks + 1)]
    places = {}
    for number, name in enumerate(marks):
        places[name] = place(start + (number + random.uniform(-0.15, 0.15)) / len(marks), random.uniform(0.85, 1.15))
    for number in range(recipe.side_shots):
        places[f"S{number + 1}"] = place(start + number / 3, random.uniform(0.15, 0.5))
    control = [marks[0], *random.sample(marks[1:], random.choice((1, 2)) if len(marks) > 3 else 1)]
    return Truth(recipe.earth, places, marks, control if recipe.has_control else [], size)


@cache
def _from_grid(target: str) -> Transformer:
    return Transformer.from_crs(CRS, target, always_xy=True)


def _geocentric(place: Place) -> Place:
    return np.array(_from_grid("EPSG:4978").transform(place[0], place[1], place[2] + GEOID_HEIGHT))


def _horizon(place: Place) -> NDArray[np.float64]:
    """Return the rotation from geocentric axes to east, north and up."""
    longitude, latitude = np.radians(_from_grid("EPSG:4326").transform(place[0], place[1]))
    east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
    outward = np.array([math.cos(longitude), math.sin(longitude), 0.0])
    up = math.cos(latitude) * outward + math.sin(latitude) * UP
    return np.array([east, np.cross(up, east), up])
