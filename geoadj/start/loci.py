"""Where the lines of position of one station meet.

A point is the complex number north + i · east, so that its phase is an azimuth. A ray, a circle about a station and
the arc that subtends an angle are all of the form a|z|² + 2 Re(b̄z) + c = 0. Meeting any two of them covers the
polar point, intersection, arcs, resection and the free station.
"""

import cmath
import math
from itertools import combinations, islice
from typing import NamedTuple

from geoadj.value_classes import value_class

RELATIVE_SLACK, SLACK = 1e-4, 0.003  # allow for the errors of the stations that a locus starts from
VIOLATED = 50.0  # sigmas with that slack: about half a percent
TIE = 3.0  # difference of cost within which two positions fit alike
MAX_PAIRS = 28


class Ray(NamedTuple):
    anchor: complex
    azimuth: float
    sigma: float

    def form(self, origin: complex) -> tuple[float, complex, float]:
        normal = 1j * cmath.rect(1, self.azimuth)
        return 0.0, normal / 2, -_dot(normal, self.anchor - origin)

    def miss(self, point: complex) -> tuple[float, complex]:
        """By how many sigmas the point misses the locus, and the gradient of that."""
        sight = point - self.anchor
        sigma = self.sigma + RELATIVE_SLACK + SLACK / abs(sight)
        return math.remainder(cmath.phase(sight) - self.azimuth, math.tau) / sigma, 1j / sight.conjugate() / sigma


class Circle(NamedTuple):
    anchor: complex
    radius: float
    sigma: float

    def form(self, origin: complex) -> tuple[float, complex, float]:
        centre, scale = self.anchor - origin, 0.5 / max(self.radius, SLACK)
        return scale, -centre * scale, (abs(centre) ** 2 - self.radius**2) * scale

    def miss(self, point: complex) -> tuple[float, complex]:
        sight, sigma = point - self.anchor, self.sigma + RELATIVE_SLACK * self.radius + SLACK
        return (abs(sight) - self.radius) / sigma, sight / abs(sight) / sigma


class Arc(NamedTuple):
    anchor: complex
    second: complex
    angle: float  # clockwise from the anchor to the second, as seen from the point
    sigma: float

    def form(self, origin: complex) -> tuple[float, complex, float]:
        first, second = self.anchor - origin, self.second - origin
        turn = cmath.rect(1 / abs(second - first), -self.angle)
        linear = 1j * (turn * second - turn.conjugate() * first) / 2
        return turn.imag, linear, (turn * second * first.conjugate()).imag

    def miss(self, point: complex) -> tuple[float, complex]:
        first, second = self.anchor - point, self.second - point
        sigma = self.sigma + RELATIVE_SLACK + SLACK / min(abs(first), abs(second))
        gradient = 1j / first.conjugate() - 1j / second.conjugate()
        return math.remainder(cmath.phase(second / first) - self.angle, math.tau) / sigma, gradient / sigma


Locus = Ray | Circle | Arc


@value_class
class Fix:
    point: complex
    cost: float
    violated: frozenset[int]  # the loci that it misses
    dilution: float  # its error, over that of a polar point at the same range
    rival: complex | None  # another point that fits the same loci as well


def fix(loci: list[Locus]) -> Fix | None:
    """The point that most loci agree on, or None if no two of them meet."""
    for locus in loci:
        if isinstance(locus, Circle) and locus.radius < SLACK:  # plumb above or below
            return Fix(locus.anchor, 0.0, frozenset(), 1.0, None)
    candidates: list[tuple[float, complex, frozenset[int]]] = []
    for first, second in islice(combinations(loci, 2), MAX_PAIRS):
        for point in _meet(first, second):
            if _clear_of_anchors(point, loci) and max(abs(first.miss(point)[0]), abs(second.miss(point)[0])) < VIOLATED:
                candidates.append(_judge(point, loci))
        if any(not violated for _, _, violated in candidates):
            break
    if not candidates:
        return None
    refined = [_refine(point, loci, violated) for _, point, violated in sorted(candidates, key=lambda c: c[0])[:4]]
    (cost, point, violated), dilution = min(refined, key=lambda candidate: candidate[0][0])
    rivals = (
        other
        for (other_cost, other, other_violated), _ in refined
        if other_violated == violated and other_cost < cost + TIE and _apart(point, other, loci, other_cost)
    )
    return Fix(point, cost, violated, dilution, next(rivals, None))


def _dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


def _meet(first: Locus, second: Locus) -> list[complex]:
    origin = first.anchor
    (a, b, c), (other_a, other_b, other_c) = sorted((first.form(origin), second.form(origin)), key=lambda f: -abs(f[0]))
    if a:  # subtract the rounder from the other, which leaves the line through both points
        other_b, other_c = other_b - b * other_a / a, other_c - c * other_a / a
    if abs(other_b) < 1e-9:
        return []
    foot, along = -other_c / 2 / other_b.conjugate(), 1j * other_b / abs(other_b)
    half_linear, constant = _dot(b, along), a * abs(foot) ** 2 + 2 * _dot(b, foot) + c
    discriminant = half_linear**2 - a * constant
    if discriminant <= 0:  # noise can part loci that should touch
        return [origin + foot - half_linear / a * along] if a else []
    pivot = -half_linear - math.copysign(math.sqrt(discriminant), half_linear)
    steps = [constant / pivot] if abs(pivot) > 1e-9 else []
    return [origin + foot + step * along for step in steps + ([pivot / a] if abs(a) > 1e-12 else [])]


def _clear_of_anchors(point: complex, loci: list[Locus]) -> bool:
    for locus in loci:
        if not abs(point - locus.anchor) > SLACK / 3 or (type(locus) is Arc and abs(point - locus.second) < SLACK / 3):
            return False
    return True


def _judge(point: complex, loci: list[Locus]) -> tuple[float, complex, frozenset[int]]:
    """The cost grows only as a logarithm, so that one blunder cannot outweigh the rest."""
    cost, violated = 0.0, []
    for number, locus in enumerate(loci):
        miss = locus.miss(point)[0]
        cost += math.log1p(miss * miss)
        if abs(miss) > VIOLATED:
            violated.append(number)
    return cost, point, frozenset(violated)


def _refine(
    point: complex, loci: list[Locus], violated: frozenset[int]
) -> tuple[tuple[float, complex, frozenset[int]], float]:
    """One least-squares step on the loci that agree, which keeps errors from growing from station to station."""
    trace, skew, pull = 0.0, 0j, 0j
    for number, locus in enumerate(loci):
        if number not in violated:
            miss, gradient = locus.miss(point)
            trace, skew, pull = trace + abs(gradient) ** 2, skew + gradient**2, pull - miss * gradient
    determinant = trace**2 - abs(skew) ** 2
    if determinant < 1e-10 * trace**2:
        return _judge(point, loci), math.inf
    moved = point + 2 * (trace * pull - skew * pull.conjugate()) / determinant
    reach = max(abs(point - locus.anchor) for locus in loci)
    dilution = math.sqrt(4 * trace / determinant) / (RELATIVE_SLACK * reach + SLACK)
    safe = abs(moved - point) < 0.05 * reach and _clear_of_anchors(moved, loci)
    return _judge(moved if safe else point, loci), dilution


def _apart(point: complex, other: complex, loci: list[Locus], cost: float) -> bool:
    """Whether two points are different solutions, and not two samples of one long error ellipse."""
    middle = (point + other) / 2
    return abs(point - other) > SLACK and (not _clear_of_anchors(middle, loci) or _judge(middle, loci)[0] > cost + 1)
