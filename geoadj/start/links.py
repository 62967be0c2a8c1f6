"""The observations as the starting strategies want them: horizontal lengths and bundles of rays, by station.

A bundle is a group of readings that share one unknown orientation: a set of directions, or angles with common arms.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geoadj.arrays import Floats, Indices, root
from geoadj.equations.sigmas import standard_deviations
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.start.heights import rises

NORTH_BUNDLE = 0  # azimuths are readings of one bundle, which spans all stations
MIN_VECTOR_LENGTH = 1e-9  # metres; it only keeps a vertical vector without a sigma from dividing by zero

# These are plain tuples for speed, as there is one for every observation.
Spoke = tuple[int, float, float]  # as seen from one station: the other station, a length or an angle, and its sigma
ObservedLine = tuple[int, int, float, float]  # origin, target, value and sigma


class BundleReading(NamedTuple):
    """One ray of a bundle. Its angle and the bundle's orientation add up to an azimuth, in radians."""

    bundle: int
    origin: int
    target: int
    angle: float
    sigma: float


@dataclass
class Links:
    """The horizontal lengths and the bundles of a network, indexed by station."""

    lengths: dict[int, list[Spoke]] = field(default_factory=lambda: defaultdict(list))
    bundles: list[list[BundleReading]] = field(default_factory=lambda: [[]])  # the first is NORTH_BUNDLE
    bundles_at: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    readings_to: dict[int, list[BundleReading]] = field(default_factory=lambda: defaultdict(list))
    # By origin and target.
    along: dict[tuple[int, int], list[BundleReading]] = field(default_factory=lambda: defaultdict(list))
    # Each is a set that keeps its order.
    neighbours: dict[int, dict[int, None]] = field(default_factory=lambda: defaultdict(dict))

    def add_length(self, start: int, end: int, length: float, sigma: float) -> None:
        """Add a horizontal length, at both its ends."""
        self.lengths[start].append((end, length, sigma))
        self.lengths[end].append((start, length, sigma))
        self.neighbours[start][end] = None
        self.neighbours[end][start] = None

    def add_azimuth(self, start: int, end: int, azimuth: float, sigma: float) -> None:
        """Add an azimuth and its reverse to the bundle of north."""
        self._add_reading(BundleReading(NORTH_BUNDLE, start, end, azimuth, sigma))
        self._add_reading(BundleReading(NORTH_BUNDLE, end, start, azimuth + math.pi, sigma))

    def add_bundle(self, station: int, readings: list[Spoke]) -> None:
        """Add readings at one station that share an orientation."""
        bundle = len(self.bundles)
        self.bundles.append([])
        self.bundles_at[station].append(bundle)
        for target, angle, sigma in readings:
            self._add_reading(BundleReading(bundle, station, target, angle, sigma))

    def _add_reading(self, reading: BundleReading) -> None:
        self.bundles[reading.bundle].append(reading)
        self.readings_to[reading.target].append(reading)
        self.along[reading.origin, reading.target].append(reading)
        self.neighbours[reading.origin][reading.target] = None
        self.neighbours[reading.target][reading.origin] = None


def gather_links(network: ReducedNetwork, observations: Observations, coordinates: Floats) -> Links:
    """Return the links that these observations give. The coordinates serve for sigmas, and to level slope distances."""
    links = Links()
    sigmas = standard_deviations(network, observations, coordinates)

    lengths = horizontal_lengths(observations, coordinates)
    for start, end, length, sigma in _lines(observations, np.flatnonzero(lengths >= 0), lengths, sigmas):
        links.add_length(start, end, length, sigma)
    for start, end, azimuth, sigma in _lines_of(kinds.AZIMUTH, observations, sigmas):
        links.add_azimuth(start, end, azimuth, sigma)
    _add_vectors(links, observations, sigmas)
    _add_direction_sets(links, observations, sigmas)
    _add_angles(links, observations, sigmas)
    return links


def _lines(observations: Observations, rows: Indices, values: Floats, sigmas: Floats) -> Iterator[ObservedLine]:
    """Return these rows in Python's own numbers, which are quicker than NumPy's when taken one at a time."""
    columns = (observations.origin, observations.target, values, sigmas)
    return zip(*(column[rows].tolist() for column in columns), strict=True)


def _lines_of(kind: kinds.Kind, observations: Observations, sigmas: Floats) -> Iterator[ObservedLine]:
    return _lines(observations, _rows_of(kind, observations), observations.value, sigmas)


def _rows_of(kind: kinds.Kind, observations: Observations) -> Indices:
    return observations.by_kind.get(kind, np.empty(0, int))


def _add_vectors(links: Links, observations: Observations, sigmas: Floats) -> None:
    """Add each vector that has both its components in plan, as a length and an azimuth."""
    norths = {(start, end): north for start, end, north, _ in _lines_of(kinds.VECTOR[NORTH], observations, sigmas)}
    for start, end, east, sigma in _lines_of(kinds.VECTOR[EAST], observations, sigmas):
        north = norths.get((start, end))
        if north is None:
            continue
        length = math.hypot(east, north)
        azimuth_sigma = sigma / max(length, sigma, MIN_VECTOR_LENGTH)
        links.add_length(start, end, length, sigma)
        links.add_azimuth(start, end, math.atan2(east, north), azimuth_sigma)


def _add_direction_sets(links: Links, observations: Observations, sigmas: Floats) -> None:
    """Add each set of directions as a bundle."""
    numbers = observations.direction_set[_rows_of(kinds.DIRECTION, observations)].tolist()
    directions = _lines_of(kinds.DIRECTION, observations, sigmas)
    sets: dict[tuple[int, int], list[Spoke]] = defaultdict(list)
    for number, (station, target, direction, sigma) in zip(numbers, directions, strict=True):
        sets[number, station].append((target, direction, sigma))
    for (_, station), readings in sets.items():
        links.add_bundle(station, readings)


def _add_angles(links: Links, observations: Observations, sigmas: Floats) -> None:
    """Add the angles at each station, as few bundles as their common arms allow."""
    backsights = observations.backsight[_rows_of(kinds.ANGLE, observations)].tolist()
    angles = _lines_of(kinds.ANGLE, observations, sigmas)
    turns_at: dict[int, dict[int, list[Spoke]]] = defaultdict(lambda: defaultdict(list))
    for back, (station, fore, angle, sigma) in zip(backsights, angles, strict=True):
        turns_at[station][back].append((fore, angle, sigma))
        turns_at[station][fore].append((back, -angle, sigma))
    for station, turns_from in turns_at.items():
        while turns_from:
            links.add_bundle(station, _take_bundle(turns_from))


def _take_bundle(turns_from: dict[int, list[Spoke]]) -> list[Spoke]:
    """Remove angles that share their arms, and return them as readings from zero at the target with most angles."""
    first = max(turns_from, key=lambda target: len(turns_from[target]))
    _, _, first_sigma = turns_from[first][0]
    readings = [(first, 0.0, first_sigma)]
    reached = {first}
    for target, reading, _ in readings:  # which grows
        for onward, angle, sigma in turns_from.pop(target):
            if onward not in reached:
                reached.add(onward)
                readings.append((onward, reading + angle, sigma))
    return readings


def horizontal_lengths(observations: Observations, coordinates: Floats) -> Floats:
    """Return the horizontal length that each observation gives, in metres, or NaN.

    A distance gives one, so does a slope distance whose rise is known, and a plumb line gives zero.
    """
    plumb_line = kinds.PLUMB_LINE[EAST]  # one of its two components stands for it
    if kinds.SLOPE_DISTANCE not in observations.by_kind and plumb_line not in observations.by_kind:
        return np.where(observations.of(kinds.DISTANCE), observations.value, np.nan)
    heights = coordinates[:, UP]
    rise = rises(observations, coordinates)
    rise = np.where(np.isnan(rise), heights[observations.target] - heights[observations.origin], rise)
    rise = rise + observations.target_height - observations.instrument_height  # of the sight, not of the marks
    levelled = root(observations.value**2 - rise**2)
    return np.select(
        [observations.of(kinds.DISTANCE), observations.of(kinds.SLOPE_DISTANCE), observations.of(plumb_line)],
        [observations.value, levelled, 0.0],
        np.nan,
    )
