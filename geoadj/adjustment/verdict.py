"""The rules of the verdict, for a network or a fitted model. A report only puts a `Verdict` into words."""

from collections.abc import Sequence
from typing import Literal

from geoadj.adjustment.judgement import Judgement
from geoadj.analysis.assessment import Assessment
from geoadj.analysis.causes import Diagnosis
from geoadj.analysis.causes.rule import MAX_CREDIBLE_SCALE
from geoadj.value_classes import value_class

Grade = Literal["passed", "caution", "failed", "untested"]

# What a grade rests on.
Basis = Literal[
    "no redundancy",
    "cause",  # the leading one of the diagnosis
    "criteria",
    "criteria and cause",  # a criterion on the residuals is not met, and the diagnosis may say why
    "tests",
]

OF_RESIDUALS = ("variance_factor", "outliers", "goodness_of_fit", "closures", "max_loop_misclosure")


@value_class
class Verdict:
    grade: Grade
    basis: Basis
    unmet: Sequence[Judgement] = ()  # the criteria that the grade rests on


def decide_verdict(assessment: Assessment, diagnosis: Diagnosis, judgements: Sequence[Judgement] = ()) -> Verdict:
    """Return the verdict on an adjustment. It follows the diagnosis: a failed test without a cause is a caution."""
    if assessment.passed is None:
        return Verdict("untested", "no redundancy")
    if diagnosis.causes:
        return Verdict("caution" if _is_harmless(diagnosis) else "failed", "cause")
    unmet = [judgement for judgement in judgements if judgement.passed is False]
    if unmet:
        return Verdict("caution", "criteria", unmet)
    return Verdict("passed" if assessment.passed else "caution", "tests")


def decide_by_criteria(judgements: Sequence[Judgement], own: Verdict | None = None) -> Verdict:
    """Return the verdict of a check or a plan, where a criterion that was not tested is not met.

    `own` is the verdict on the adjustment. It stands if it has failed, and a criterion on the residuals has too.
    """
    unmet = [judgement for judgement in judgements if not judgement.passed]
    if not unmet:
        return Verdict("passed", "criteria")
    if not any(judgement.name in OF_RESIDUALS for judgement in unmet):
        return Verdict("failed", "criteria", unmet)
    if own is not None and own.grade == "failed":
        return own
    return Verdict("failed", "criteria and cause", unmet)


def _is_harmless(diagnosis: Diagnosis) -> bool:
    """Return whether the sigmas are only too large, or too small by a factor that the precisions are scaled by."""
    if diagnosis.cause_class == "pessimistic sigmas":
        return True
    if diagnosis.mistakes or not diagnosis.rule.estimates_noise:
        return False
    factor = diagnosis.causes[0].description.common_sigma_factor
    return factor is not None and factor <= MAX_CREDIBLE_SCALE


def failure_class(assessment: Assessment, diagnosis: Diagnosis) -> str:
    """Return the coarse reason why a test failed; or `none` if all passed, and `untested` if none could be made."""
    if assessment.passed is None:
        return "untested"
    if assessment.passed:
        return "none"
    if diagnosis.cause_class:
        return diagnosis.cause_class
    if assessment.variance_test.passed is False:
        return "optimistic sigmas" if assessment.variance_test.too_large else "pessimistic sigmas"
    return "not normal"
