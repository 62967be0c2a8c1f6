"""Disagreement between repeated and between reciprocal observations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Sparse, distinct, labels
from geoadj.closures.closure import Closure, sized
from geoadj.closures.measures import Measures, Sights
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import AXIS_NAMES, wrap


def repeats(observations: Observations, sights: Sights, covariance: Sparse) -> Iterator[Closure]:
    def observed(kind: kinds.Kind) -> Measures:
        return Measures.observed(observations, observations.of(kind) & ~sights.paired)

    def compare(name: str, measures: Measures, *keys: Indices | Floats, angular: bool = False) -> Iterator[Closure]:
        return _spreads(name, measures, keys, angular, observations, covariance)

    def heights(kind: kinds.Kind) -> tuple[Floats, Floats]:
        """Of instrument and target, at the lower and at the higher station number."""
        chosen = observations.take(observations.of(kind) & ~sights.paired)
        both = np.array([chosen.instrument_height, chosen.target_height])
        lower, upper = np.where(chosen.origin < chosen.target, both, both[::-1])
        return lower, upper

    present = observations.by_kind.keys()
    if present & {kinds.DISTANCE, kinds.SLOPE_DISTANCE}:
        yield from compare("distance", (observed(kinds.DISTANCE) + sights.level).one_way(1))
    if present & {kinds.HEIGHT_DIFFERENCE, kinds.SLOPE_DISTANCE}:
        yield from compare("height difference", (observed(kinds.HEIGHT_DIFFERENCE) + sights.rise).one_way(-1))
    if kinds.SLOPE_DISTANCE in present:
        yield from compare("slope distance", observed(kinds.SLOPE_DISTANCE).one_way(1), *heights(kinds.SLOPE_DISTANCE))
    if kinds.ZENITH in present:
        yield from compare("zenith", observed(kinds.ZENITH).one_way(-1, np.pi), *heights(kinds.ZENITH), angular=True)
    if kinds.AZIMUTH in present:
        yield from compare("azimuth", observed(kinds.AZIMUTH).one_way(1, np.pi), angular=True)
    for kind in (kind for kind in kinds.VECTOR if kind in present):
        yield from compare(f"vector ({AXIS_NAMES[kind.axes[0]]})", observed(kind).one_way(-1))
    if present & {kinds.DIRECTION, kinds.ANGLE}:
        sets = observations.direction_set[observations.of(kinds.DIRECTION)]
        yield from compare("direction", observed(kinds.DIRECTION), sets, angular=True)
        occupied = observations.origin[observations.of(kinds.DIRECTION)]
        if kinds.ANGLE in present or len(distinct(sets)) > len(distinct(occupied)):  # or no angle is measured twice
            angles, vertices = _angles(observations)
            yield from _spreads("angle", angles.one_way(-1), (vertices,), True, observations, covariance, vertices)


def _angles(observations: Observations) -> tuple[Measures, Indices]:
    """Observed angles, and those from each set's most shared target to its others; and their vertices."""
    rows = np.flatnonzero(observations.of(kinds.DIRECTION))
    rows = rows[np.unique(labels(observations.direction_set[rows], observations.target[rows]), return_index=True)[1]]
    sets, line = observations.direction_set[rows], labels(observations.origin[rows], observations.target[rows])
    order = np.lexsort((line, -np.bincount(line)[line], sets))
    reference = rows[order[np.searchsorted(sets[order], sets)]]
    rows, reference = rows[rows != reference], reference[rows != reference]
    fore, back = Measures.observed(observations, rows), Measures.observed(observations, reference)
    derived = replace(fore, start=back.end, value=fore.value - back.value, gradient=fore.gradient - back.gradient)
    angles = observations.backsight != NONE
    direct = replace(Measures.observed(observations, angles), start=observations.backsight[angles])
    return direct + derived, np.concatenate([observations.origin[angles], observations.origin[rows]])


def _spreads(
    name: str,
    measures: Measures,
    keys: tuple[Indices | Floats, ...],
    angular: bool,
    observations: Observations,
    covariance: Sparse,
    vertices: Indices | None = None,
) -> Iterator[Closure]:
    """Highest less lowest, wherever one quantity was measured more than once."""
    quantity = labels(measures.start, measures.end, *keys)
    counts = np.bincount(quantity)
    if counts.max(initial=0) < 2:
        return
    offsets = measures.value - measures.value[np.unique(quantity, return_index=True)[1]][quantity]
    offsets = wrap(offsets) if angular else offsets
    order, stops = np.lexsort((offsets, quantity)), np.cumsum(counts)
    lowest, highest = order[(stops - counts)[counts > 1]], order[stops[counts > 1] - 1]
    sizes = sized(
        offsets[highest] - offsets[lowest], measures.gradient[highest] - measures.gradient[lowest], covariance, 1
    )
    for first, count, (rows, spread, sigma) in zip(lowest, counts[counts > 1].tolist(), sizes, strict=True):
        ends = (int(measures.start[first]), int(measures.end[first]))
        reciprocal = len({observations.origin[row] for row in rows}) > 1
        yield Closure(
            kind=f"{'reciprocal' if reciprocal else 'repeated'} {name}",
            stations=ends if vertices is None else (int(vertices[first]), *ends),
            rows=rows,
            misclosure=spread,
            sigma=sigma,
            angular=angular,
            length=np.nan,
            comparisons=count * (count - 1) // 2,
        )
