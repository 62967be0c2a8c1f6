"""Starting heights, carried along height differences, vectors and zenith angles."""

import heapq
import statistics
from collections import defaultdict

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, ratio
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.kinds import EAST, NORTH, UP

MIN_ZENITH_SINE = 0.01  # on a steeper sight, a horizontal length says little about the rise


def carry_heights(observations: Observations, coordinates: Floats) -> None:
    """Fill in every height that can be reached, best-connected first, each as the median of its ways in."""
    heights = coordinates[:, UP]
    rises_from = _rises_by_station(observations, coordinates)
    known = {station: float(heights[station]) for station in rises_from if not np.isnan(heights[station])}
    votes: dict[int, list[float]] = defaultdict(list)
    queue: list[tuple[int, int]] = []  # a heap of (−votes, station)

    def vote_on_neighbours(station: int) -> None:
        for other, rise in rises_from[station]:
            if other not in known:
                votes[other].append(known[station] + rise)
                heapq.heappush(queue, (-len(votes[other]), other))

    for station in known:
        vote_on_neighbours(station)
    while queue:
        _, station = heapq.heappop(queue)
        if station not in known:
            known[station] = statistics.median_low(votes[station])
            vote_on_neighbours(station)
    heights[list(known)] = list(known.values())


def _rises_by_station(observations: Observations, coordinates: Floats) -> dict[int, list[tuple[int, float]]]:
    """Return each station's neighbours with the rise to them, over the lines that lack a height at either end."""
    rise = rises(observations, coordinates)
    lacks_height = np.isnan(coordinates[:, UP])
    rows = observations.of(kinds.HEIGHT_DIFFERENCE, kinds.VECTOR[UP], kinds.ZENITH, kinds.PLUMB_LINE[EAST])
    rows &= ~np.isnan(rise)
    rows &= lacks_height[observations.origin] | lacks_height[observations.target]

    starts = observations.origin[rows].tolist()
    ends = observations.target[rows].tolist()
    rises_from = defaultdict(list)
    for start, end, difference in zip(starts, ends, rise[rows].tolist(), strict=True):
        rises_from[start].append((end, difference))
        rises_from[end].append((start, -difference))
    return rises_from


def rises(observations: Observations, coordinates: Floats) -> Floats:
    """Return for each observation the height of its target's mark over its origin's, in metres, or NaN.

    An observation that gives no rise itself takes that of another on the same line.
    """
    lower = np.minimum(observations.origin, observations.target)
    upper = np.maximum(observations.origin, observations.target)
    lines = np.unique(lower.astype(np.int64) * len(coordinates) + upper, return_inverse=True)[1]

    is_levelled = observations.of(kinds.HEIGHT_DIFFERENCE, kinds.VECTOR[UP])
    is_sighted = observations.of(kinds.ZENITH, *kinds.PLUMB_LINE)
    sighted = _trigonometric_rises(observations, coordinates, lines)
    own = np.select([is_levelled, is_sighted], [observations.value, sighted], np.nan)

    sense = np.where(observations.origin == lower, 1, -1)
    borrowed = sense * _on_same_line(lines, sense * own, ~np.isnan(own))
    return np.where(np.isnan(own), borrowed, own)


def _trigonometric_rises(observations: Observations, coordinates: Floats, lines: Indices) -> Floats:
    """Return slope distance · cos(zenith) + instrument height − target height, taking every value for a zenith angle.

    Where a line has no slope distance, one is made from its horizontal length: measured, or else from the coordinates.
    """
    value = observations.value
    level = _on_same_line(lines, value, observations.of(kinds.DISTANCE))
    level = np.where(np.isnan(level), _lengths_in_plan(observations, coordinates), level)
    sine = np.abs(np.sin(value))
    usable_sine = np.where(sine > MIN_ZENITH_SINE, sine, 0)
    slope = _on_same_line(lines, value, observations.of(kinds.SLOPE_DISTANCE))
    slope = np.where(np.isnan(slope), ratio(level, usable_sine), slope)
    rise: Floats = slope * np.cos(value) + observations.instrument_height - observations.target_height
    return rise


def _lengths_in_plan(observations: Observations, coordinates: Floats) -> Floats:
    differences = coordinates[observations.target] - coordinates[observations.origin]
    lengths: Floats = np.hypot(differences[:, EAST], differences[:, NORTH])
    return lengths


def _on_same_line(lines: Indices, values: Floats, offered: Mask) -> Floats:
    """Return for each row one of the offered values on its line, or NaN."""
    by_line = np.full(len(lines), np.nan)
    by_line[lines[offered]] = values[offered]
    return by_line[lines]
