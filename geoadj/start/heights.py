"""Starting heights, carried along height differences, vectors and zenith angles."""

import heapq
import statistics
from collections import defaultdict

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, ratio
from geoadj.network import kinds
from geoadj.network.columns import Observations

STEEPEST = 0.01  # sine of the zenith angle below which a horizontal length says little about the rise


def rises(observations: Observations, coordinates: Floats) -> Floats:
    """For each observation, the height of its target's mark over its origin's, as far as its line was measured."""
    origin, target, value = observations.origin, observations.target, observations.value
    lower, upper = np.minimum(origin, target), np.maximum(origin, target)
    line = np.unique(lower.astype(np.int64) * len(coordinates) + upper, return_inverse=True)[1]

    slope = _on_same_line(line, value, observations.of(kinds.SLOPE_DISTANCE))
    level = _on_same_line(line, value, observations.of(kinds.DISTANCE))
    level = np.where(np.isnan(level), np.hypot(*(coordinates[target] - coordinates[origin])[:, :2].T), level)
    sine = np.abs(np.sin(value))
    along = np.where(np.isnan(slope), ratio(level, np.where(sine > STEEPEST, sine, 0)), slope)
    sighted = along * np.cos(value) + observations.instrument_height - observations.target_height
    levelled = observations.of(kinds.HEIGHT_DIFFERENCE, kinds.VECTOR[kinds.UP])
    own = np.select([levelled, observations.of(kinds.ZENITH, *kinds.PLUMB_LINE)], [value, sighted], np.nan)
    sense = np.where(origin == lower, 1, -1)
    return np.where(np.isnan(own), sense * _on_same_line(line, sense * own, ~np.isnan(own)), own)


def carry_heights(observations: Observations, coordinates: Floats) -> None:
    """Fill in every height that can be reached, best-connected first, each as the median of its ways in."""
    heights = coordinates[:, kinds.UP]
    rise = rises(observations, coordinates)
    carrying = (kinds.HEIGHT_DIFFERENCE, kinds.VECTOR[kinds.UP], kinds.ZENITH, kinds.PLUMB_LINE[0])
    lines = ~np.isnan(rise) & observations.of(*carrying)
    lines &= np.isnan(heights[observations.origin]) | np.isnan(heights[observations.target])
    onward: dict[int, list[tuple[int, float]]] = defaultdict(list)
    columns = (observations.origin[lines].tolist(), observations.target[lines].tolist(), rise[lines].tolist())
    for start, end, difference in zip(*columns, strict=True):
        onward[start].append((end, difference))
        onward[end].append((start, -difference))

    votes: dict[int, list[float]] = defaultdict(list)
    known = {station: float(heights[station]) for station in onward if not np.isnan(heights[station])}
    queue: list[tuple[int, int]] = []

    def spread(station: int) -> None:
        for other, difference in onward[station]:
            if other not in known:
                votes[other].append(known[station] + difference)
                heapq.heappush(queue, (-len(votes[other]), other))

    for station in list(known):
        spread(station)
    while queue:
        station = heapq.heappop(queue)[1]
        if station not in known:
            known[station] = statistics.median_low(votes[station])
            spread(station)
    heights[list(known)] = list(known.values())


def _on_same_line(line: Indices, values: Floats, offered: Mask) -> Floats:
    """For each row, one of the offered values on its line, or NaN."""
    table = np.full(len(line), np.nan)
    table[line[offered]] = values[offered]
    return table[line]
