"""The observations as the starting strategies want them: horizontal lengths and bundles of rays, by station."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geoadj.arrays import Floats, Indices, root
from geoadj.equations.sigmas import standard_deviations
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.reduced import ReducedNetwork
from geoadj.start.heights import rises

NORTH_BUNDLE = 0  # azimuths are readings of one bundle, which spans all stations


class BundleReading(NamedTuple):
    bundle: int
    origin: int
    target: int
    angle: float
    sigma: float


@dataclass
class Links:
    lengths: dict[int, list[tuple[int, float, float]]] = field(default_factory=lambda: defaultdict(list))
    bundles: list[list[BundleReading]] = field(default_factory=lambda: [[]])  # each shares one unknown orientation
    bundles_at: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    readings_to: dict[int, list[BundleReading]] = field(default_factory=lambda: defaultdict(list))
    along: dict[tuple[int, int], list[BundleReading]] = field(default_factory=lambda: defaultdict(list))
    neighbours: dict[int, dict[int, None]] = field(default_factory=lambda: defaultdict(dict))

    def add_length(self, start: int, end: int, length: float, sigma: float) -> None:
        for here, there in ((start, end), (end, start)):
            self.lengths[here].append((there, length, sigma))
            self.neighbours[here][there] = None

    def add_azimuth(self, start: int, end: int, azimuth: float, sigma: float) -> None:
        self._add(BundleReading(NORTH_BUNDLE, start, end, azimuth, sigma))
        self._add(BundleReading(NORTH_BUNDLE, end, start, azimuth + math.pi, sigma))

    def add_bundle(self, station: int, readings: list[tuple[int, float, float]]) -> None:
        self.bundles_at[station].append(len(self.bundles))
        self.bundles.append([])
        for reading in readings:
            self._add(BundleReading(len(self.bundles) - 1, station, *reading))

    def _add(self, reading: BundleReading) -> None:
        self.bundles[reading.bundle].append(reading)
        self.readings_to[reading.target].append(reading)
        self.along[reading.origin, reading.target].append(reading)
        self.neighbours[reading.origin][reading.target] = self.neighbours[reading.target][reading.origin] = None


def gather_links(network: ReducedNetwork, observations: Observations, coordinates: Floats) -> Links:
    links, sigmas = Links(), standard_deviations(network, observations, coordinates)

    def rows(chosen: Indices, values: Floats) -> list[tuple[int, int, float, float]]:
        columns = (observations.origin[chosen], observations.target[chosen], values, sigmas[chosen])
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def of(kind: kinds.Kind) -> Indices:
        return observations.by_kind.get(kind, np.empty(0, int))

    levels = horizontal_lengths(observations, coordinates)
    measured = np.flatnonzero(levels >= 0)
    for row in rows(measured, levels[measured]):
        links.add_length(*row)
    for row in rows(of(kinds.AZIMUTH), observations.value[of(kinds.AZIMUTH)]):
        links.add_azimuth(*row)

    norths = {
        (start, end): north
        for start, end, north, _ in rows(of(kinds.VECTOR[1]), observations.value[of(kinds.VECTOR[1])])
    }
    for start, end, east, sigma in rows(of(kinds.VECTOR[0]), observations.value[of(kinds.VECTOR[0])]):
        if (north := norths.get((start, end))) is not None:
            length = math.hypot(east, north)
            links.add_length(start, end, length, sigma)
            links.add_azimuth(start, end, math.atan2(east, north), sigma / max(length, sigma, 1e-9))

    sets: dict[tuple[int, int], list[tuple[int, float, float]]] = defaultdict(list)
    directions = of(kinds.DIRECTION)
    numbers = observations.direction_set[directions].tolist()
    for number, (station, *reading) in zip(numbers, rows(directions, observations.value[directions]), strict=True):
        sets[number, station].append((int(reading[0]), reading[1], reading[2]))
    for (_, station), readings in sets.items():
        links.add_bundle(station, readings)

    turns: dict[int, dict[int, list[tuple[int, float, float]]]] = defaultdict(lambda: defaultdict(list))
    angles = of(kinds.ANGLE)
    backsights = observations.backsight[angles].tolist()
    for back, (station, fore, angle, sigma) in zip(backsights, rows(angles, observations.value[angles]), strict=True):
        turns[station][back].append((fore, angle, sigma))
        turns[station][fore].append((back, -angle, sigma))
    for station, from_target in turns.items():
        while from_target:
            links.add_bundle(station, _chain(from_target))
    return links


def _chain(turns: dict[int, list[tuple[int, float, float]]]) -> list[tuple[int, float, float]]:
    """Take out angles that share their arms, as readings of one bundle."""
    first = max(turns, key=lambda target: len(turns[target]))
    readings, reached = [(first, 0.0, turns[first][0][2])], {first}
    for target, reading, _ in readings:
        for onward, angle, sigma in turns.pop(target):
            if onward not in reached:
                reached.add(onward)
                readings.append((onward, reading + angle, sigma))
    return readings


def horizontal_lengths(observations: Observations, coordinates: Floats) -> Floats:
    """For each distance and plumb line, and each slope distance whose rise is known; NaN for the rest."""
    if not observations.by_kind.keys() & {kinds.SLOPE_DISTANCE, kinds.PLUMB_LINE[0]}:
        return np.where(observations.of(kinds.DISTANCE), observations.value, np.nan)
    heights = coordinates[:, kinds.UP]
    rise = rises(observations, coordinates)
    rise = np.where(np.isnan(rise), heights[observations.target] - heights[observations.origin], rise)
    reduced = root(observations.value**2 - (rise + observations.target_height - observations.instrument_height) ** 2)
    measuring = (kinds.DISTANCE, kinds.SLOPE_DISTANCE, kinds.PLUMB_LINE[0])
    return np.select([observations.of(kind) for kind in measuring], [observations.value, reduced, 0.0], np.nan)
