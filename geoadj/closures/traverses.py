"""Angular and linear misclosures of traverses: closed on themselves, or between fixed stations.

The angles are not balanced first, so the expected size of the linear misclosure includes their errors in full.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Mask, Sparse, all_in_row
from geoadj.closures.closure import Closure, sized
from geoadj.closures.cycles import GROUND, short_cycles
from geoadj.closures.measures import Measures, Sights
from geoadj.network import kinds
from geoadj.network.reduced import ReducedNetwork
from geoadj.value_classes import value_class

MESHED = 4  # a line between stations that both have more legs than this is part of a mesh, not of a traverse
GROSS_TURN = 1e-3  # radians; the linear model locates a smaller error of an angle by itself


@value_class
class Quantity:
    """An angle or a length, with its derivatives by the observations."""

    value: float
    terms: dict[int, float] = field(default_factory=dict)


class Condition(NamedTuple):
    kind: str
    route: list[int]
    length: float
    parts: list[Quantity]  # that should be zero
    pivot: int | None = None


def traverses(network: ReducedNetwork, sights: Sights, covariance: Sparse) -> Iterator[Closure]:
    used = network.used
    fixed = all_in_row(network.stations.fixed[:, :2])
    usable = fixed.copy()
    usable[used.origin[used.of(kinds.DIRECTION, kinds.ANGLE)]] = True
    legs = (Measures.observed(used, used.of(kinds.DISTANCE)) + sights.level).one_way(1).means()
    kept = usable[legs.start] & usable[legs.end]
    degree = np.bincount(np.concatenate([legs.start[kept], legs.end[kept]]), minlength=len(fixed))
    rows = np.flatnonzero(kept & (np.minimum(degree[legs.start], degree[legs.end]) <= MESHED))
    lines = dict(zip(zip(legs.start[rows].tolist(), legs.end[rows].tolist(), strict=True), rows.tolist(), strict=True))
    if not lines:
        return
    on_a_line = np.isin(np.arange(len(fixed)), list(lines))
    book = _FieldBook(network, on_a_line, fixed)
    conditions = []
    for cycle in short_cycles([*lines, *((GROUND, station) for station in np.flatnonzero(fixed & on_a_line).tolist())]):
        route = book.route(cycle)
        conditions += book.close(route, [_leg(legs, lines[min(leg), max(leg)]) for leg in pairwise(route)])
    for dimension in sorted({len(condition.parts) for condition in conditions}):
        alike = [condition for condition in conditions if len(condition.parts) == dimension]
        parts = [part for condition in alike for part in condition.parts]
        sizes = sized(np.array([part.value for part in parts]), _gradients(parts, len(used)), covariance, dimension)
        for (kind, route, length, _, pivot), size in zip(alike, sizes, strict=True):
            yield Closure(f"traverse {kind}", tuple(route), *size, kind == "angles", length, dimension, pivot=pivot)


def _pivot(route: list[int], ahead: Floats, miss: complex, turn: float) -> int | None:
    """The station about which the rest of the traverse, turned back by the angular misclosure, closes best."""
    if abs(turn) < GROSS_TURN:
        return None
    return route[int(np.abs(miss + np.append(ahead, 0) * (np.exp(-1j * turn) - 1)).argmin())]


def _leg(legs: Measures, row: int) -> Quantity:
    entries = slice(*legs.gradient.indptr[row : row + 2])
    return Quantity(
        legs.value[row],
        dict(zip(legs.gradient.indices[entries].tolist(), legs.gradient.data[entries].tolist(), strict=True)),
    )


def _gradients(parts: list[Quantity], count: int) -> Sparse:
    entries = [(number, row, factor) for number, part in enumerate(parts) for row, factor in part.terms.items()]
    numbers, rows, factors = np.array(entries).reshape(-1, 3).T
    return sparse.csr_array((factors, (numbers.astype(int), rows.astype(int))), shape=(len(parts), count))


class _FieldBook:
    def __init__(self, network: ReducedNetwork, stations: Mask, fixed: Mask) -> None:
        used, self._fixed = network.used, fixed
        self._points = network.stations.coordinates[:, 1] + 1j * network.stations.coordinates[:, 0]
        self._readings: dict[int, dict[int, dict[int, Quantity]]] = defaultdict(lambda: defaultdict(dict))
        self._azimuths: dict[int, dict[int, Quantity]] = defaultdict(dict)
        angular = used.of(kinds.DIRECTION, kinds.ANGLE) & stations[used.origin] | used.of(kinds.AZIMUTH)
        for row in np.flatnonzero(angular).tolist():
            origin, target, turn = (
                int(used.origin[row]),
                int(used.target[row]),
                Quantity(float(used.value[row]), {row: 1.0}),
            )
            if used.kind[row] == kinds.AZIMUTH.code:
                self._azimuths[origin][target] = turn
                self._azimuths[target][origin] = _sum(turn, Quantity(math.pi))
            elif used.kind[row] == kinds.ANGLE.code:  # an angle is a set of its own
                self._readings[origin][target][-row - 1] = turn
                self._readings[origin][int(used.backsight[row])][-row - 1] = Quantity(0.0)
            else:
                self._readings[origin][target].setdefault(int(used.direction_set[row]), turn)

    def route(self, cycle: list[int]) -> list[int]:
        """The way to run a cycle: from an end that is oriented, or from the one missing angle."""
        if cycle[0] == GROUND:
            route = cycle[1:-1]
            return (
                route if self._azimuth(route[0], route[1]) or not self._azimuth(route[-1], route[-2]) else route[::-1]
            )
        ring = cycle[:-1]
        gaps = [i for i, at in enumerate(ring) if not self._angle(at, ring[i - 1], cycle[i + 1])]
        start = gaps[0] if gaps else 0
        return ring[start:] + ring[: start + 1]

    def close(self, route: list[int], legs: list[Quantity]) -> list[Condition]:
        angles = [self._angle(at, back, fore) for back, at, fore in zip(route, route[1:], route[2:], strict=False)]
        if not all(angles):
            return []
        closed = route[0] == route[-1]
        opening = Quantity(0.0) if closed else self._azimuth(route[0], route[1])
        turns = [opening or Quantity(0.0), *(_sum(angle, Quantity(math.pi)) for angle in angles if angle)]
        closing = self._angle(route[0], route[1], route[-2]) if closed else self._azimuth(route[-1], route[-2])

        lengths, conditions = np.array([leg.value for leg in legs]), []
        length = float(lengths.sum())
        if opening and closing:
            total = _sum(*turns, Quantity(math.pi), _scaled(closing, -1))
            conditions.append(
                Condition("angles", route, length, [Quantity(math.remainder(total.value, math.tau), total.terms)])
            )
        headings = np.exp(1j * np.cumsum([turn.value for turn in turns]))
        ahead = np.cumsum((lengths * headings)[::-1])[::-1]  # from each station to the end, which a turn there swings
        slopes = np.concatenate([headings, 1j * ahead])

        def component(value: float, factors: Floats) -> Quantity:
            terms: dict[int, float] = defaultdict(float)
            for part, factor in zip([*legs, *turns], factors.tolist(), strict=True):
                for row, slope in part.terms.items():
                    terms[row] += factor * slope
            return Quantity(value, terms)

        span = 0 if closed else self._points[route[-1]] - self._points[route[0]]
        if opening:
            miss = ahead[0] - span
            parts = [component(miss.real, slopes.real), component(miss.imag, slopes.imag)]
            pivot = _pivot(route, ahead, miss, conditions[0].parts[0].value) if conditions else None
            return [*conditions, Condition("position", route, length, parts, pivot)]
        along = (slopes * np.exp(-1j * np.angle(ahead[0]))).real
        return [Condition("length", route, length, [component(abs(ahead[0]) - abs(span), along)])]

    def _angle(self, at: int, back: int, fore: int) -> Quantity | None:
        backward, forward = self._readings[at].get(back, {}), self._readings[at].get(fore, {})
        return next((_sum(forward[key], _scaled(backward[key], -1)) for key in forward if key in backward), None)

    def _azimuth(self, at: int, fore: int) -> Quantity | None:
        """From an observed azimuth or from a sight to another fixed station, and the angle from that."""
        known = dict(self._azimuths[at])
        if fore in known:
            return known[fore]
        for back in self._readings[at]:
            if self._fixed[back]:
                known.setdefault(back, Quantity(float(np.angle(self._points[back] - self._points[at]))))
        turned = ((azimuth, self._angle(at, back, fore)) for back, azimuth in known.items() if back != fore)
        return next((_sum(azimuth, angle) for azimuth, angle in turned if angle), None)


def _sum(*turns: Quantity) -> Quantity:
    terms: dict[int, float] = defaultdict(float)
    for turn in turns:
        for row, factor in turn.terms.items():
            terms[row] += factor
    return Quantity(sum(turn.value for turn in turns), terms)


def _scaled(turn: Quantity, scale: float) -> Quantity:
    return Quantity(scale * turn.value, {row: scale * factor for row, factor in turn.terms.items()})
