"""The rules of the verdict, for a network or a fitted model. A report only puts a `Verdict` into words."""

from collections.abc import Sequence
from typing import Literal

from geoadj.adjustment.judgement import Judgement
from geoadj.analysis.assessment import Assessment
from geoadj.analysis.causes import Diagnosis
from geoadj.analysis.causes.rule import MAX_CREDIBLE_SCALE
from geoadj.assumptions import Assumption, assumptions_among
from geoadj.errors import Problem
from geoadj.value_classes import value_class

Grade = Literal["passed", "caution", "failed", "untested"]

# What a grade rests on.
Basis = Literal[
    "no redundancy",
    "cause",  # the leading one of the diagnosis
    "criteria",
    "criteria and cause",  # a criterion on the residuals is not met, and the diagnosis may say why
    "tests",
    "assumptions",  # all else has passed
]

OF_RESIDUALS = ("variance_factor", "outliers", "goodness_of_fit", "closures", "max_loop_misclosure", "mistakes")


@value_class
class Verdict:
    grade: Grade
    basis: Basis
    passed: bool | None  # never true if the grade is `failed`, and None if nothing could be tested
    unmet: Sequence[Judgement] = ()  # the criteria that the grade rests on
    doubts: Sequence[Assumption] = ()  # the assumptions that could move a station


def decide_verdict(
    assessment: Assessment, diagnosis: Diagnosis, judgements: Sequence[Judgement] = (), warnings: Sequence[Problem] = ()
) -> Verdict:
    """Return the verdict on an adjustment. It follows the diagnosis: a failed test without a cause is a caution."""
    passed = assessment.passed
    doubts = _doubts(warnings)
    if passed is None:
        return Verdict("untested", "no redundancy", passed, doubts=doubts)
    if diagnosis.causes:
        if _is_harmless(diagnosis):
            return Verdict("caution", "cause", passed, doubts=doubts)
        return Verdict("failed", "cause", passed=False, doubts=doubts)
    unmet = [judgement for judgement in judgements if not judgement.passed]
    if unmet:
        return Verdict("caution", "criteria", passed, unmet, doubts)
    if not passed:
        return Verdict("caution", "tests", passed, doubts=doubts)
    if doubts:
        return Verdict("caution", "assumptions", passed, doubts=doubts)
    return Verdict("passed", "tests", passed)


def decide_by_criteria(
    judgements: Sequence[Judgement], own: Verdict | None = None, warnings: Sequence[Problem] = ()
) -> Verdict:
    """Return the verdict of a check or a plan, where a criterion that was not tested is not met.

    `own` is the verdict on the adjustment. It stands if it has failed, and a criterion on the residuals has too.
    """
    unmet = [judgement for judgement in judgements if not judgement.passed]
    doubts = _doubts(warnings)
    if not unmet:
        if doubts:
            return Verdict("caution", "assumptions", passed=True, doubts=doubts)
        return Verdict("passed", "criteria", passed=True)
    if not any(judgement.name in OF_RESIDUALS for judgement in unmet):
        return Verdict("failed", "criteria", False, unmet, doubts)
    if own is not None and own.grade == "failed":
        return own
    return Verdict("failed", "criteria and cause", False, unmet, doubts)


def _doubts(warnings: Sequence[Problem]) -> list[Assumption]:
    return [assumption for assumption in assumptions_among(warnings) if assumption.could_move]


def _is_harmless(diagnosis: Diagnosis) -> bool:
    """Return whether the sigmas are only too large, or too small by a factor that the precisions are scaled by."""
    if diagnosis.cause_class == "pessimistic sigmas":
        return True
    if diagnosis.mistakes or not diagnosis.rule.estimates_noise:
        return False
    factor = diagnosis.causes[0].description.common_sigma_factor
    return factor is not None and factor <= MAX_CREDIBLE_SCALE


def failure_class(verdict: Verdict, assessment: Assessment, diagnosis: Diagnosis) -> str:
    """Return the coarse reason why a test failed; or `none` if all passed, and `untested` if none could be made."""
    if verdict.passed is None:
        return "untested"
    if verdict.passed:
        return "none"
    if diagnosis.cause_class:
        return diagnosis.cause_class
    if assessment.variance_test.passed is False:
        return "optimistic sigmas" if assessment.variance_test.too_large else "pessimistic sigmas"
    return "not normal"
