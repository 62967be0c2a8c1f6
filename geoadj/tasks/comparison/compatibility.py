"""Whether two independent sets of positions agree, in the datum that they are given in."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from geoadj.adjustment.precision import Positions
from geoadj.analysis.congruence import FormTest, Level, variance_scales
from geoadj.arrays import Floats, Indices, Mask, any_in_row
from geoadj.errors import InputError, Problem, listing
from geoadj.tasks.comparison.positions import PositionSet, match
from geoadj.tasks.comparison.systems import check_one_system, differing_references
from geoadj.value_classes import value_class

ROUNDED = 0.001  # metres
MAX_JOINT = 1500  # stations, as a test of them together needs a dense matrix


@value_class
class Agreement:
    names: Sequence[str]
    positions: Floats  # in the first
    differences: Positions  # second less first
    tests: Sequence[FormTest]
    detectable: Floats
    overall: FormTest
    level: Level
    unmatched: tuple[list[str], list[str]]
    warnings: tuple[Problem, ...]
    decisive: bool = False  # with no overall test: whether one station differs even at α over their number

    @property
    def passed(self) -> bool | None:
        return False if self.decisive else self.overall.passed


def common(first: PositionSet, second: PositionSet) -> tuple[Indices, Indices, Mask]:
    """The rows of the shared stations in each, and the coordinates that both have."""
    check_one_system([first, second])
    here, there = match(first.names, second.names)
    known = ~np.isnan(first.values[here] - second.values[there])
    if not known.any():
        message = f"it has no station with coordinates in common with {first.file}. Check the names."
        raise InputError([Problem(message, second.file)])
    shared = any_in_row(known)
    return here[shared], there[shared], known[shared]


def agreement(
    first: PositionSet,
    second: PositionSet,
    values: Floats,
    covariances: Floats,
    tests: Sequence[FormTest],
    overall: FormTest,
    level: Level,
    power: float,
) -> Agreement:
    """From the differences of the common stations, their covariances and their tests."""
    here, _, known = common(first, second)
    names, both = [first.names[row] for row in here], known[:, :, None] & known[:, None, :]
    detectable = level.detectable(covariances * both, tests, power)
    shared = set(names)
    only_first, only_second = ([name for name in side.names if name not in shared] for side in (first, second))
    differences, warnings = Positions.masked(values, covariances, known), (*first.warnings, *second.warnings)
    return Agreement(
        names, first.values[here], differences, tests, detectable, overall, level, (only_first, only_second), warnings
    )


def contradicted(values: Floats, covariances: Floats) -> Mask:
    """The coordinates that both sides take as free of error, and that differ by more than rounding."""
    differing: Mask = (np.abs(values) > ROUNDED) & (np.diagonal(covariances, axis1=1, axis2=2) == 0)
    return differing


def compatibility(
    first: PositionSet, second: PositionSet, alpha: float, power: float
) -> tuple[Agreement, list[Problem]]:
    second = second.seen_from(first)
    here, there, known = common(first, second)
    sides, both = ((first, here), (second, there)), known[:, :, None] & known[:, None, :]
    values, blocks = second.values[there] - first.values[here], [side.covariances[rows] * both for side, rows in sides]
    covariances, scales = blocks[0] + blocks[1], variance_scales(blocks[0] + blocks[1])

    def judge(differences: Floats, parts: list[Floats], scales: Floats) -> list[FormTest]:
        dofs = (first.estimated_from, second.estimated_from)
        estimated = [(part, dof) for part, dof in zip(parts, dofs, strict=True) if dof]
        return Level(alpha).each(differences, parts[0] + parts[1], scales, estimated)

    tests, overall = judge(np.where(known, values, 0), blocks, scales), Level(alpha).test(0, 0)
    uncorrelated = [side for (side, _), own in zip(sides, blocks, strict=True) if _lacks_correlations(side, own)]
    if len(here) <= MAX_JOINT and not any(side.adjusted for side in uncorrelated):
        joint = [side.covariance(rows)[np.ix_(known.ravel(), known.ravel())][None] for side, rows in sides]
        overall = judge(values[known][None], joint, scales[known][None])[0]
    tested = sum(test.dof > 0 for test in tests)
    if (wrong := any_in_row(contradicted(values, covariances))).any() and tested:
        tests = [Level(alpha).test(np.inf, 1) if bad else test for test, bad in zip(tests, wrong, strict=True)]
        overall = replace(overall, statistic=np.inf) if overall.dof else overall
    dofs = [test.estimated_from for test in ([overall] if overall.dof else tests) if test.estimated_from]
    found = agreement(first, second, values, covariances, tests, overall, Level(alpha, min(dofs, default=None)), power)
    if not overall.dof and tested:  # Bonferroni's inequality holds whatever the correlations are
        strict = (Level(alpha / tested, test.estimated_from).test(test.statistic, test.dof) for test in tests)
        found = replace(found, decisive=any(test.passed is False for test in strict))
    return found, list(_cautions(first, second, found, uncorrelated))


def _lacks_correlations(side: PositionSet, covariances: Floats) -> bool:
    return side.joint is None and covariances.any(axis=(1, 2)).sum() > 1


def _cautions(
    first: PositionSet, second: PositionSet, found: Agreement, uncorrelated: list[PositionSet]
) -> Iterator[Problem]:
    yield from differing_references([first, second])
    if len(found.names) > MAX_JOINT:
        yield Problem(f"over {MAX_JOINT} common stations are too many to test together. Compare a selection.")
    if first.defect or second.defect:
        yield Problem("the differences of a free network depend on its datum. Compare two networks, or transform one.")
    for side in uncorrelated:
        if side.adjusted:
            remedy = "Compare with its network for a joint test."
            yield Problem(f"it holds no correlations between stations, so each is tested alone. {remedy}", side.file)
        else:
            yield Problem("it holds no correlations between stations, so the joint test takes them as none", side.file)
    sizes = np.nan_to_num(np.abs(found.differences.values)).max(axis=1)
    if exact := [
        name for name, test, size in zip(found.names, found.tests, sizes, strict=True) if not test.dof and size > 1e-4
    ]:
        yield Problem(f"neither side gives a precision for {listing(exact)}, so their differences cannot be tested")
