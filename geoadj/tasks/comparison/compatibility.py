"""Whether two independent sets of positions agree, in the datum that they are given in.

The differences are tested against the sum of the two covariances (Steeves and Fraser 1983, §2.5): station by station,
and all together where the correlations allow it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from geoadj.adjustment.precision import Positions
from geoadj.analysis.congruence import FormTest, Level, variance_scales
from geoadj.arrays import Floats, Indices
from geoadj.errors import Problem, listing
from geoadj.tasks.comparison.open_movement import without_shared_movements
from geoadj.tasks.comparison.pairs import MAX_JOINT_STATIONS, PositionPair, contradicted
from geoadj.tasks.comparison.positions import PositionSet
from geoadj.tasks.comparison.systems import differing_references
from geoadj.value_classes import value_class

MIN_NOTABLE_DIFFERENCE = 1e-4  # metres; a smaller one that cannot be tested is not worth a warning


@value_class
class Agreement:
    """The differences of the stations that two sets share, in metres, with their tests."""

    names: Sequence[str]
    positions: Floats  # in the first
    differences: Positions  # second less first
    tests: Sequence[FormTest]  # of each station
    detectable: Floats  # the difference that each of those finds with the stated power, in the worst direction
    overall: FormTest  # of all stations together; it has no dof if it could not be made
    level: Level
    unmatched: tuple[list[str], list[str]]  # the stations of the first, and of the second, that are not compared
    warnings: tuple[Problem, ...]  # that the two sets came with
    decisive: bool = False  # whether some stations show that the sets differ, whatever the overall test says

    @property
    def passed(self) -> bool | None:
        """Whether the sets agree; None if that could not be tested."""
        return False if self.decisive else self.overall.passed


def compatibility(
    first: PositionSet, second: PositionSet, alpha: float, power: float
) -> tuple[Agreement, list[Problem]]:
    """Return how well two sets agree at the significance level α, and warnings about the comparison."""
    second = second.seen_from(first)
    pair = PositionPair.of(first, second)
    differences = pair.differences
    first_covariances = pair.known_part(first.covariances[pair.here])
    second_covariances = pair.known_part(second.covariances[pair.there])
    covariances = first_covariances + second_covariances
    scales = variance_scales(covariances)

    tests = _tests(pair, np.where(pair.known, differences, 0), first_covariances, second_covariances, scales, alpha)
    overall = _overall_test(pair, scales, alpha)
    tested_count = len([test for test in tests if test.dof > 0])

    # What both sides take as exact has no test of its own, so a difference in it fails outright.
    is_contradicted = contradicted(differences, covariances)
    if tested_count and is_contradicted.any():
        for station in np.flatnonzero(is_contradicted).tolist():
            tests[station] = Level(alpha).test(np.inf, 1)
        if overall.dof:
            overall = replace(overall, statistic=np.inf)

    level = Level(alpha, _fewest_estimating_dof([overall] if overall.dof else tests))
    agreement = Agreement(
        names=pair.names,
        positions=first.values[pair.here],
        differences=Positions.masked(differences, covariances, pair.known),
        tests=tests,
        detectable=level.detectable(covariances, tests, power),
        overall=overall,
        level=level,
        unmatched=(pair.unmatched(first.names), pair.unmatched(second.names)),
        warnings=tuple(without_shared_movements([first.warnings, second.warnings])),
        decisive=not overall.dof and _any_fails_among(tests, tested_count, alpha),
    )
    return agreement, list(_cautions(pair, agreement))


def _tests(
    pair: PositionPair,
    differences: Floats,
    first_covariances: Floats,
    second_covariances: Floats,
    scales: Floats,
    alpha: float,
) -> list[FormTest]:
    """Test a stack of differences against the sums of their covariances, of which either may have been estimated."""
    estimated = []
    if pair.first.estimated_from:
        estimated.append((first_covariances, pair.first.estimated_from))
    if pair.second.estimated_from:
        estimated.append((second_covariances, pair.second.estimated_from))
    return Level(alpha).each(differences, first_covariances + second_covariances, scales, estimated)


def _overall_test(pair: PositionPair, scales: Floats, alpha: float) -> FormTest:
    """Test all differences together. The test has no dof if they are too many, or correlated in an unknown way."""
    has_unknown_correlations = any(side.adjusted for side in _sides_without_correlations(pair))
    if len(pair.names) > MAX_JOINT_STATIONS or has_unknown_correlations:
        return Level(alpha).test(0, 0)
    known = pair.known
    entries = np.ix_(known.ravel(), known.ravel())
    first_covariance = pair.first.covariance(pair.here)[entries]
    second_covariance = pair.second.covariance(pair.there)[entries]
    differences = pair.differences[known]
    scales = scales[known]
    # [None] makes each a stack of one.
    (test,) = _tests(pair, differences[None], first_covariance[None], second_covariance[None], scales[None], alpha)
    return test


def _sides_without_correlations(pair: PositionPair) -> Iterator[PositionSet]:
    """Yield each set that gives the precisions of several compared stations, but no correlations between them."""

    def lacks_correlations(side: PositionSet, rows: Indices) -> bool:
        has_precision = pair.known_part(side.covariances[rows]).any(axis=(1, 2))
        return side.joint is None and int(has_precision.sum()) > 1

    if lacks_correlations(pair.first, pair.here):
        yield pair.first
    if lacks_correlations(pair.second, pair.there):
        yield pair.second


def _fewest_estimating_dof(tests: Sequence[FormTest]) -> float | None:
    """Return the fewest dof that the variance factor of any of these tests rests on; None if none was estimated."""
    return min((test.estimated_from for test in tests if test.estimated_from), default=None)


def _any_fails_among(tests: Sequence[FormTest], tested_count: int, alpha: float) -> bool:
    """Return whether one test fails even at α over their number.

    By Bonferroni's inequality that is a failure of all together, whatever their correlations are.
    """
    if not tested_count:
        return False
    for test in tests:
        strict = Level(alpha / tested_count, test.estimated_from)
        if strict.test(test.statistic, test.dof).passed is False:
            return True
    return False


def _cautions(pair: PositionPair, agreement: Agreement) -> Iterator[Problem]:
    """Yield a warning for each thing that weakens the comparison."""
    yield from differing_references([pair.first, pair.second])
    if len(pair.names) > MAX_JOINT_STATIONS:
        yield Problem(f"over {MAX_JOINT_STATIONS} common stations are too many to test together. Compare a selection.")
    if pair.first.defect or pair.second.defect:
        yield Problem("the differences of a free network depend on its datum. Compare two networks, or transform one.")
    for side in _sides_without_correlations(pair):
        if side.adjusted:
            remedy = "Compare with its network for a joint test."
            yield Problem(f"it holds no correlations between stations, so each is tested alone. {remedy}", side.file)
        else:
            yield Problem("it holds no correlations between stations, so the joint test takes them as none", side.file)

    sizes = np.nan_to_num(np.abs(agreement.differences.values)).max(axis=1)
    untested = [
        name
        for name, test, size in zip(agreement.names, agreement.tests, sizes, strict=True)
        if not test.dof and size > MIN_NOTABLE_DIFFERENCE
    ]
    if untested:
        yield Problem(f"neither side gives a precision for {listing(untested)}, so their differences cannot be tested")
