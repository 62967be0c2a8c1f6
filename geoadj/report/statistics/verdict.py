"""The verdict: one grade, its cause, what to do, and the three tests behind it."""

import math
from collections.abc import Sequence
from typing import Literal

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.causes.rule import MAX_CREDIBLE_SCALE
from geoadj.errors import counted, listing
from geoadj.frozen import frozen
from geoadj.report.document import Fact, Facts, Paragraph, Section, Tone, figure, outcome, percent
from geoadj.report.statistics.causes import cause_class, cause_facts
from geoadj.report.subject import Subject

Grade = Literal["passed", "caution", "failed", "untested"]
TONES: dict[Grade, Tone] = {"passed": "good", "caution": "caution", "failed": "bad", "untested": "caution"}


@frozen
class Verdict:
    grade: Grade
    headline: str
    advice: Sequence[Fact] = ()  # further causes, their rivals, and what to do

    @property
    def paragraph(self) -> Paragraph:
        return Paragraph(self.headline, TONES[self.grade], is_headline=True)

    @property
    def text(self) -> str:
        parts = (f"Or else: {fact.text}" if fact.label == "Or else" else fact.text for fact in self.advice)
        return " ".join([self.headline, *parts])

    def section(self, *facts: Sequence[Fact]) -> Section:
        return Section("", [self.paragraph, *(Facts(part) for part in (self.advice, *facts) if part)])


def verdict_of(assessment: Assessment, subject: Subject) -> Verdict:
    """It follows the diagnosis: a test that fails while no mistake is significant is only a caution."""
    diagnosis, level = subject.diagnosis, f"at {percent(assessment.policy.confidence)} confidence"
    if assessment.passed is None:
        advice = Fact("What to do", "Add redundant observations. Until then, any mistake goes into the result unseen.")
        return Verdict("untested", "NOT TESTED: there is no redundancy, so nothing could be tested.", [advice])
    if diagnosis.causes:
        (leading, *advice_facts), found = cause_facts(diagnosis, subject), cause_class(diagnosis)
        is_harmless = found == "pessimistic sigmas" or (not diagnosis.mistakes and _is_allowed_for(subject))
        if not is_harmless:
            return Verdict("failed", f"FAILED: {leading.text}", advice_facts)
        reassurance = " No observation is outside its sigmas." if found == "pessimistic sigmas" else ""
        return Verdict("caution", f"CAUTION: {leading.text}{reassurance}", advice_facts)
    if unmet := subject.unmet_criteria:
        text = f"CAUTION: no mistake is significant, but the criteria are not all met: {listing(unmet)}."
        return Verdict("caution", text)
    if assessment.passed:
        untested = [name for name, passed in _results(assessment).items() if passed is None]
        rest = f", with too little redundancy for {listing(untested)}" if untested else ""
        return Verdict("passed", f"PASSED {level}{rest}.")
    return Verdict("caution", f"CAUTION: no mistake is significant. {_without_cause(assessment, level)}")


def _is_allowed_for(subject: Subject) -> bool:
    """One factor on all sigmas is, where the precisions are scaled by it and it is small enough to be noise."""
    first = subject.diagnosis.causes[0].description
    is_one_factor = first.figures.get("observation_kind", "") is None
    return subject.diagnosis.rule.estimates_noise and is_one_factor and first.figures["factor"] <= MAX_CREDIBLE_SCALE


def _results(assessment: Assessment) -> dict[str, bool | None]:
    return {
        "the variance factor": assessment.variance_test.passed,
        "the goodness of fit": assessment.fit_test.passed,
        "the outlier test": assessment.outlier_test.passed,
    }


def _without_cause(assessment: Assessment, level: str) -> str:
    if math.isnan(assessment.estimate.sigma_zero):
        return "The observations agree exactly, as rounded readings can."
    failed = [name for name, passed in _results(assessment).items() if passed is False]
    text = f"{listing(failed).capitalize()} {'fails' if len(failed) == 1 else 'fail'} {level}, by chance"
    if assessment.variance_test.passed is False:
        return f"{text} or as the sigmas are a little {'small' if assessment.variance_test.too_large else 'large'}."
    return f"{text} or as the errors are not quite normal."


def verdict_section(assessment: Assessment, subject: Subject, more: Sequence[Fact] = ()) -> Section:
    return verdict_of(assessment, subject).section([*test_facts(assessment), *more])


def residual_size(assessment: Assessment) -> str:
    """The variance factor in words."""
    if math.isnan(times := assessment.estimate.sigma_zero):
        return "the residuals are all zero"
    size = f"{times:,.{2 if times < 1.2 else 1 if times < 100 else 0}f}" if times >= 0.01 else "under 0.01"
    return f"the residuals are {size} times the size that the sigmas predict"


def variance_interval(assessment: Assessment) -> str:
    test = assessment.variance_test
    return f"{percent(assessment.policy.confidence)} interval {figure(test.lower)} to {figure(test.upper)}"


def test_facts(assessment: Assessment) -> list[Fact]:
    fit, outliers, estimate = assessment.fit_test, assessment.outlier_test, assessment.estimate
    if not estimate.dof:
        return []
    exact = math.isnan(estimate.sigma_zero)
    factor = "" if exact else f" (factor {figure(estimate.variance_factor)}, {variance_interval(assessment)})"
    flagged = counted(int(outliers.flagged.sum()), "observation") if outliers.flagged.any() else "none"
    texts = {
        "Variance factor": (assessment.variance_test.passed, residual_size(assessment) + factor),
        "Goodness of fit": (fit.passed, f"chi-square {figure(fit.statistic, 3)}, limit {figure(fit.critical, 3)}"),
        "Outliers": (
            outliers.passed,
            f"{flagged} beyond the {outliers.method} limit of {figure(outliers.critical, 5)}",
        ),
    }
    untested = "the residuals are all zero" if exact else "too little redundancy"
    facts = [
        Fact(label, f"{outcome(passed)[0]}: {untested if passed is None else text}", outcome(passed)[1])
        for label, (passed, text) in texts.items()
    ]
    return facts + unchecked_facts(assessment)


def unchecked_facts(assessment: Assessment) -> list[Fact]:
    estimate = assessment.estimate
    if not (count := int(estimate.unchecked.sum())) or not estimate.dof:
        return []
    return [
        Fact(
            "Unchecked",
            f"{count} of {counted(estimate.observation_count, 'observation')}: no test can see an error there",
        )
    ]


def verdict_class(assessment: Assessment, subject: Subject) -> str:
    """The coarse reason for a failed test, for the JSON."""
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
