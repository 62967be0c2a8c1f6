"""The position of one station: the point on which most of its loci agree.

The cost of a point is the sum of log(1 + miss²) over the loci. It grows so slowly that one blunder cannot outweigh
the rest.
"""

import math
from itertools import combinations, islice
from operator import attrgetter

from geoadj.start.loci import Arc, Circle, Locus, intersections
from geoadj.start.tolerances import MAX_MISS, RELATIVE_SLACK, SLACK
from geoadj.value_classes import value_class

MAX_PAIRS = 28  # of loci that are intersected; more would outvote more blunders, and take longer
MAX_REFINED = 4  # candidates; room for both points of two pairs of loci, and a bound on the effort
MAX_RIVAL_COST = 3.0  # above the best; about what one miss of four sigmas costs, which is too little to decide by
MIN_RIDGE_COST = 1.0  # by which the point midway between two solutions fits worse; less is one flat valley
MIN_CLEARANCE = SLACK / 3  # metres from an anchor, at which an azimuth to it has no meaning
MIN_DETERMINANT = 1e-10  # of the trace squared; below it the loci are parallel, and a step along them is rounding
MAX_STEP = 0.05  # of the longest sight; over a longer step the loci are too far from straight


@value_class
class Fix:
    """Where the loci put a station, and how surely."""

    point: complex
    cost: float
    violated: frozenset[int]  # the numbers of the loci that it misses grossly
    dilution: float  # its error, over that of a polar point at the same range
    rival: complex | None  # another point that fits the same loci as well

    @property
    def both_points(self) -> tuple[complex, complex]:
        """The point and its rival, of a fix that is ambiguous."""
        return self.point, self.point if self.rival is None else self.rival


@value_class
class _JudgedPoint:
    point: complex
    cost: float
    violated: frozenset[int]


def find_fix(loci: list[Locus]) -> Fix | None:
    """Return the point that most loci agree on, or None if no two of them meet."""
    for locus in loci:
        if isinstance(locus, Circle) and locus.radius < SLACK:  # plumb above or below
            return Fix(locus.anchor, cost=0.0, violated=frozenset(), dilution=1.0, rival=None)
    candidates = _candidates(loci)
    if not candidates:
        return None
    candidates.sort(key=attrgetter("cost"))
    refined = [_refine(candidate, loci) for candidate in candidates[:MAX_REFINED]]
    best, dilution = min(refined, key=lambda pair: pair[0].cost)

    rival = None
    for other, _ in refined:
        fits_alike = other.violated == best.violated and other.cost < best.cost + MAX_RIVAL_COST
        if fits_alike and _is_another_solution(other, best.point, loci):
            rival = other.point
            break
    return Fix(best.point, best.cost, best.violated, dilution, rival)


def _candidates(loci: list[Locus]) -> list[_JudgedPoint]:
    """Return the points where pairs of loci meet, up to the first pair that gives one on which all agree."""
    candidates = []
    all_agree = False
    for first, second in islice(combinations(loci, 2), MAX_PAIRS):
        for point in intersections(first, second):
            if not _is_clear_of_anchors(point, loci):
                continue
            first_miss, _ = first.miss(point)
            second_miss, _ = second.miss(point)
            if max(abs(first_miss), abs(second_miss)) < MAX_MISS:
                candidate = _judge(point, loci)
                candidates.append(candidate)
                if not candidate.violated:
                    all_agree = True
        if all_agree:
            break
    return candidates


def _is_clear_of_anchors(point: complex, loci: list[Locus]) -> bool:
    """Return whether the point is away from every station that the loci start from."""
    for locus in loci:
        is_clear = abs(point - locus.anchor) > MIN_CLEARANCE  # which a point that is NaN is not
        if not is_clear:
            return False
        if type(locus) is Arc and abs(point - locus.second) < MIN_CLEARANCE:
            return False
    return True


def _judge(point: complex, loci: list[Locus]) -> _JudgedPoint:
    """Return the point with its cost, and with the loci that it misses grossly."""
    cost = 0.0
    violated = []
    for number, locus in enumerate(loci):
        miss, _ = locus.miss(point)
        cost += math.log1p(miss * miss)
        if abs(miss) > MAX_MISS:
            violated.append(number)
    return _JudgedPoint(point, cost, frozenset(violated))


def _refine(candidate: _JudgedPoint, loci: list[Locus]) -> tuple[_JudgedPoint, float]:
    """Return the candidate after one least-squares step on the loci that agree with it, and its dilution.

    The step keeps errors from growing from station to station.
    """
    point = candidate.point

    # In complex numbers the normal equations are trace · step + skew · conjugate(step) = 2 · right_side.
    trace = 0.0
    skew = 0j
    right_side = 0j
    for number, locus in enumerate(loci):
        if number not in candidate.violated:
            miss, gradient = locus.miss(point)
            trace += abs(gradient) ** 2
            skew += gradient**2
            right_side -= miss * gradient
    determinant = trace**2 - abs(skew) ** 2
    if determinant < MIN_DETERMINANT * trace**2:
        return candidate, math.inf
    moved = point + 2 * (trace * right_side - skew * right_side.conjugate()) / determinant

    longest_sight = max(abs(point - locus.anchor) for locus in loci)
    point_error = math.sqrt(4 * trace / determinant)
    dilution = point_error / (RELATIVE_SLACK * longest_sight + SLACK)
    if abs(moved - point) < MAX_STEP * longest_sight and _is_clear_of_anchors(moved, loci):
        return _judge(moved, loci), dilution
    return candidate, dilution


def _is_another_solution(other: _JudgedPoint, point: complex, loci: list[Locus]) -> bool:
    """Return whether two points are different solutions, and not two samples of one long error ellipse."""
    if abs(point - other.point) <= SLACK:
        return False
    middle = (point + other.point) / 2
    if not _is_clear_of_anchors(middle, loci):
        return True
    return _judge(middle, loci).cost > other.cost + MIN_RIDGE_COST
