"""The opening lines: what passed, what failed, the likeliest cause, and what to do."""

import math
from collections.abc import Sequence

from geoadj.analysis.assessment import Assessment
from geoadj.errors import counted, listing
from geoadj.report.document import Fact, Facts, Paragraph, Section, figure, outcome, percent
from geoadj.report.statistics.causes import cause_class, cause_facts
from geoadj.report.subject import Subject


def verdict_section(assessment: Assessment, subject: Subject, more: Sequence[Fact] = ()) -> Section:
    facts = [*_tests(assessment), *more] if assessment.estimate.dof else list(more)
    facts += explanation(assessment, subject)
    return Section("", [Paragraph(headline(assessment), outcome(assessment.passed)[1]), Facts(facts)])


def headline(assessment: Assessment) -> str:
    if assessment.passed is None:
        return "NOT TESTED: there is no redundancy, so nothing could be tested."
    tests = {
        "variance factor": assessment.variance_test.passed,
        "goodness of fit": assessment.fit_test.passed,
        "outliers": assessment.outlier_test.passed,
    }
    level = f"at {percent(assessment.policy.confidence)} confidence"
    if failed := [name for name, passed in tests.items() if passed is False]:
        return f"FAILED {level}: {listing(failed)}."
    untested = [name for name, passed in tests.items() if passed is None]
    return f"PASSED {level}" + (f", but {listing(untested)} could not be tested." if untested else ".")


def _tests(assessment: Assessment) -> list[Fact]:
    variance, fit, outliers = assessment.variance_test, assessment.fit_test, assessment.outlier_test
    estimate = assessment.estimate
    flawless = "the residuals are all zero" if math.isnan(estimate.sigma_zero) else "too little redundancy"
    instead = f" (too few degrees of freedom for {outliers.instead_of})" if outliers.instead_of else ""
    texts = {
        "Variance factor": (
            variance.passed,
            f"{figure(estimate.variance_factor)}, interval {figure(variance.lower)} to {figure(variance.upper)}",
        ),
        "Goodness of fit": (fit.passed, f"chi-square {figure(fit.statistic, 3)}, limit {figure(fit.critical, 3)}"),
        "Outliers": (
            outliers.passed,
            f"{outliers.flagged.sum() or 'none'} beyond {outliers.method} {figure(outliers.critical, 5)}{instead}",
        ),
    }
    facts = [
        Fact(label, f"{outcome(passed)[0]}: {flawless if passed is None else text}", outcome(passed)[1])
        for label, (passed, text) in texts.items()
    ]
    if unchecked := int(estimate.unchecked.sum()):
        text = f"{unchecked} of {counted(estimate.observation_count, 'observation')}: no test can see an error there"
        facts.append(Fact("Unchecked", text, "caution"))
    return facts


def explanation(assessment: Assessment, subject: Subject) -> list[Fact]:
    """The causes, and what to do next. Without any, what else a failed test may mean."""
    if facts := cause_facts(subject.diagnosis, subject):
        return facts
    if assessment.passed is None:
        return [Fact("What to do", "Add redundant observations. Until then, any mistake goes into the result unseen.")]
    if assessment.passed:
        return []
    if math.isnan(assessment.estimate.sigma_zero):
        cause = "No mistake: the observations agree exactly."
    elif assessment.variance_test.passed is False:
        fault = "optimistic" if assessment.variance_test.too_large else "pessimistic"
        cause = f"No mistake is significant: chance, or sigmas that are somewhat {fault}."
    else:
        cause = "No mistake is significant: chance, or residuals that are not quite normally distributed."
    return [Fact("Likeliest cause", cause)]


def verdict_class(assessment: Assessment, subject: Subject) -> str:
    """The coarse reason for a failure, for the JSON."""
    if assessment.passed is not False:
        return "none" if assessment.passed else "untested"
    if found := cause_class(subject.diagnosis):
        return found
    if assessment.variance_test.passed is False:
        return "optimistic sigmas" if assessment.variance_test.too_large else "pessimistic sigmas"
    return "not normal"


def settings_text(assessment: Assessment) -> str:
    policy, estimate = assessment.policy, assessment.estimate
    scaling = "variance factor known"
    if policy.estimated_from(estimate):
        scaling = f"variance factor estimated, so precisions are scaled by {figure(policy.sigma_scale(estimate))}"
    elif policy.variance_factor == "estimated":
        scaling = "variance factor taken as 1, as there are no residuals to estimate it from"
    deviations = "exact" if policy.residual_deviations == "exact" else "Pope's approximate"
    test = f"{assessment.outlier_test.method} test with {deviations} residual deviations"
    return f"{percent(policy.confidence)} confidence; {scaling}; {test}"
