"""Angular and linear misclosures of traverses: closed on themselves, or between fixed stations.

The angles are not balanced first, so the expected size of the linear misclosure includes their errors in full.
A line in plan is the complex number north + i · east, so that its phase is an azimuth.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Mask, Sparse, all_in_row
from geoadj.closures.choice import IndependentCycles
from geoadj.closures.closure import Closure
from geoadj.closures.cycles import GROUND
from geoadj.closures.measures import Measures, Sights
from geoadj.closures.propagation import propagate
from geoadj.closures.traverse_angles import HALF_TURN, ZERO, Quantity, TraverseAngles, sum_of
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.reduced import ReducedNetwork

MAX_LEGS_AT_STATION = 4  # as where two traverses cross; a line with more at both its ends is part of a mesh
MIN_GROSS_TURN = 1e-3  # radians; the linear model locates a smaller error of an angle by itself


class _TraverseCondition(NamedTuple):
    kind: str  # "angles", "position" or "length"
    route: list[int]
    length: float
    components: list[Quantity]  # that should be zero
    pivot: int | None = None


def traverses(
    network: ReducedNetwork, sights: Sights, covariance: Sparse, choice: IndependentCycles
) -> Iterator[Closure]:
    """Yield the closures of the chosen traverses."""
    used = network.used
    is_fixed = all_in_row(network.stations.fixed[:, : kinds.UP])
    distances = Measures.observed(used, used.of(kinds.DISTANCE)).followed_by(sights.level).one_way(sign=1).means()
    leg_rows = _leg_rows(distances, used, is_fixed)
    if not leg_rows:
        return
    is_on_traverse = np.isin(np.arange(len(is_fixed)), list(leg_rows))
    angles = TraverseAngles(network, is_on_traverse, is_fixed, takes_means=choice.is_thorough)
    to_control = [(GROUND, station) for station in np.flatnonzero(is_fixed & is_on_traverse).tolist()]

    conditions = []
    for cycle in choice.of_traverses([*leg_rows, *to_control]):
        first = _route(cycle, angles)
        routes = [first, *_other_routes(first, angles, is_fixed)] if choice.is_thorough else [first]
        for route in routes:
            legs = [_leg(distances, leg_rows[min(ends), max(ends)]) for ends in pairwise(route)]
            found = _conditions(route, legs, angles)
            conditions += found if route is first else [each for each in found if each.kind == "position"]

    for dimension in sorted({len(condition.components) for condition in conditions}):
        alike = [condition for condition in conditions if len(condition.components) == dimension]
        yield from _closures(alike, dimension, covariance)


def _leg_rows(distances: Measures, used: Observations, is_fixed: Mask) -> dict[tuple[int, int], int]:
    """Return the row of each distance that can be a leg, by its two stations.

    Each end of a leg is fixed or occupied, and the leg is not inside a mesh.
    """
    is_usable = is_fixed.copy()
    is_usable[used.origin[used.of(kinds.DIRECTION, kinds.ANGLE)]] = True
    is_leg = is_usable[distances.start] & is_usable[distances.end]
    leg_counts = np.bincount(np.concatenate([distances.start[is_leg], distances.end[is_leg]]), minlength=len(is_fixed))
    is_in_mesh = np.minimum(leg_counts[distances.start], leg_counts[distances.end]) > MAX_LEGS_AT_STATION
    rows = np.flatnonzero(is_leg & ~is_in_mesh)
    lines = zip(distances.start[rows].tolist(), distances.end[rows].tolist(), strict=True)
    return dict(zip(lines, rows.tolist(), strict=True))


def _leg(distances: Measures, row: int) -> Quantity:
    """Return one of the distances, with its row of the sparse gradient."""
    gradient = distances.gradient
    entries = slice(gradient.indptr[row], gradient.indptr[row + 1])
    derivatives = dict(zip(gradient.indices[entries].tolist(), gradient.data[entries].tolist(), strict=True))
    return Quantity(distances.value[row], derivatives)


def _route(cycle: list[int], angles: TraverseAngles) -> list[int]:
    """Return the stations in the order to run them: from an end that is oriented, or from a ring's missing angle."""
    if cycle[0] == GROUND:
        route = cycle[1:-1]
        if angles.azimuth(route[0], route[1]) is None and angles.azimuth(route[-1], route[-2]) is not None:
            route.reverse()
        return route
    ring = cycle[:-1]
    for place, station in enumerate(ring):
        if angles.angle(station, ring[place - 1], cycle[place + 1]) is None:
            return ring[place:] + ring[: place + 1]
    return cycle


def _other_routes(route: list[int], angles: TraverseAngles, is_fixed: Mask) -> Iterator[list[int]]:
    """Yield the same traverse from each other fixed station that it could start at, which closes a little otherwise."""
    if route[0] != route[-1]:
        if angles.azimuth(route[-1], route[-2]) is not None:
            yield route[::-1]
        return
    for place in range(1, len(route) - 1):
        if is_fixed[route[place]]:
            yield route[place:-1] + route[: place + 1]


def _conditions(route: list[int], legs: list[Quantity], angles: TraverseAngles) -> list[_TraverseCondition]:
    """Return what a traverse must meet: its position and, if it is oriented at both ends, its angles.

    If it is oriented at neither, only the length from end to end can be checked. If it lacks an angle, nothing can.
    """
    deflections = _deflections(route, angles)
    if deflections is None:
        return []
    if route[0] == route[-1]:
        opening: Quantity | None = ZERO  # a ring closes whichever way it faces
        closing = angles.angle(route[0], route[1], route[-2])
        span = 0j
    else:
        opening = angles.azimuth(route[0], route[1])
        closing = angles.azimuth(route[-1], route[-2])
        span = angles.line_between(route[0], route[-1])

    if opening is None:
        traverse = _RunTraverse(route, legs, [ZERO, *deflections])
        return [traverse.length_condition(span)]
    traverse = _RunTraverse(route, legs, [opening, *deflections])
    if closing is None:
        return [traverse.position_condition(span)]
    of_angles = traverse.angle_condition(closing)
    return [of_angles, traverse.position_condition(span, angular_misclosure=of_angles.components[0].value)]


def _deflections(route: list[int], angles: TraverseAngles) -> list[Quantity] | None:
    """Return by how much the azimuth changes at each inner station, or None if one of them lacks its angle."""
    deflections = []
    for back, at, fore in zip(route, route[1:], route[2:], strict=False):
        angle = angles.angle(at, back, fore)
        if angle is None:
            return None
        deflections.append(sum_of(angle, HALF_TURN))
    return deflections


class _RunTraverse:
    """A traverse as its observations run it. The turns are the azimuth of the first leg, and then the deflections."""

    def __init__(self, route: list[int], legs: list[Quantity], turns: list[Quantity]) -> None:
        self.route = route
        self.legs = legs
        self.turns = turns
        lengths = np.array([leg.value for leg in legs])
        self.length = float(lengths.sum())
        headings = np.exp(1j * np.cumsum([turn.value for turn in turns]))
        self.ahead = np.cumsum((lengths * headings)[::-1])[::-1]  # the line from each station to the end
        # The end moves along a leg that is lengthened, and swings about a station whose turn is changed.
        self.end_derivatives = np.concatenate([headings, 1j * self.ahead])

    def angle_condition(self, closing: Quantity) -> _TraverseCondition:
        """Return that the turns must lead to the `closing` azimuth, which is from the last station back."""
        total = sum_of(*self.turns, HALF_TURN, closing.negated())
        misclosure = Quantity(math.remainder(total.value, math.tau), total.derivatives)
        return _TraverseCondition("angles", self.route, self.length, [misclosure])

    def position_condition(self, span: complex, angular_misclosure: float = 0.0) -> _TraverseCondition:
        """Return that the legs must add up to `span`, the known line from the first station to the last."""
        miss = self.ahead[0] - span
        north = self._by_observations(miss.real, self.end_derivatives.real)
        east = self._by_observations(miss.imag, self.end_derivatives.imag)
        pivot = self._pivot(miss, angular_misclosure)
        return _TraverseCondition("position", self.route, self.length, [north, east], pivot)

    def length_condition(self, span: complex) -> _TraverseCondition:
        """Return that the first and last station must come out as far apart as `span` is long."""
        chord = self.ahead[0]
        along_chord = (self.end_derivatives * np.exp(-1j * np.angle(chord))).real
        misclosure = self._by_observations(abs(chord) - abs(span), along_chord)
        return _TraverseCondition("length", self.route, self.length, [misclosure])

    def _by_observations(self, value: float, factors: Floats) -> Quantity:
        """Return a value with its derivatives by the observations, from those by the legs and then the turns."""
        derivatives: dict[int, float] = defaultdict(float)
        for part, factor in zip([*self.legs, *self.turns], factors.tolist(), strict=True):
            for row, derivative in part.derivatives.items():
                derivatives[row] += factor * derivative
        return Quantity(value, derivatives)

    def _pivot(self, miss: complex, angular_misclosure: float) -> int | None:
        """Return the station about which the rest, turned back by a gross angular misclosure, closes best."""
        if abs(angular_misclosure) < MIN_GROSS_TURN:
            return None
        swings = np.append(self.ahead, 0) * (np.exp(-1j * angular_misclosure) - 1)
        return self.route[int(np.abs(miss + swings).argmin())]


def _closures(conditions: list[_TraverseCondition], dimension: int, covariance: Sparse) -> Iterator[Closure]:
    """Yield the closures of conditions that all have `dimension` components."""
    components = [component for condition in conditions for component in condition.components]
    values = np.array([component.value for component in components])
    sizes = propagate(values, _gradients(components, covariance.shape[0]), covariance, dimension)
    for condition, rows, misclosure, sigma in zip(conditions, sizes.rows, sizes.misclosures, sizes.sigmas, strict=True):
        yield Closure(
            kind=f"traverse {condition.kind}",
            stations=tuple(condition.route),
            rows=rows,
            misclosure=misclosure,
            sigma=sigma,
            angular=condition.kind == "angles",
            length=condition.length,
            dimension=dimension,
            pivot=condition.pivot,
        )


def _gradients(quantities: list[Quantity], observation_count: int) -> Sparse:
    """Return the derivatives as a matrix, with a row for each quantity and a column for each observation."""
    rows = []
    columns: list[int] = []
    derivatives: list[float] = []
    for number, quantity in enumerate(quantities):
        rows += [number] * len(quantity.derivatives)
        columns += quantity.derivatives.keys()
        derivatives += quantity.derivatives.values()
    places = (np.array(rows, int), np.array(columns, int))
    return sparse.csr_array((np.array(derivatives, float), places), shape=(len(quantities), observation_count))
