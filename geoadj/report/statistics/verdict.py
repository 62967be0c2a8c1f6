"""The opening lines: what passed, what failed, the likeliest cause, and what to do."""

import math
from collections.abc import Sequence

from geoadj.analysis.assessment import Assessment
from geoadj.errors import counted, listing
from geoadj.report.document import Fact, Facts, Paragraph, Section, figure, outcome, percent
from geoadj.report.subject import Subject


def verdict_section(assessment: Assessment, subject: Subject, more: Sequence[Fact] = ()) -> Section:
    cause, action = explanation(assessment, subject)
    facts = [*_tests(assessment), *more] if assessment.estimate.dof else list(more)
    facts += [Fact(label, text) for label, text in (("Likeliest cause", cause), ("What to do", action)) if text]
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


def explanation(assessment: Assessment, subject: Subject) -> tuple[str, str]:
    """The likeliest cause of a failure, and what to do next."""
    estimate, row = assessment.estimate, assessment.suspect
    if subject.is_mirrored:
        return (
            "The network is mirrored: it fits if every angle is turned the other way.",
            "Check the sense of the angles, and whether east and north of the control are exchanged.",
        )
    match assessment.cause:
        case "untested":
            return "", "Add redundant observations. Until then, any mistake goes into the result unseen."
        case "blunder" | "blunders" as cause if row is not None:
            error = estimate.w[row] / math.sqrt(estimate.error_weights[row])
            size = f"about {subject.amount(row, abs(error))} too {'large' if error > 0 else 'small'}"
            if cause == "blunders":
                return (
                    f"More than one blunder. The worst is the {subject.describe(row)}, {size}.",
                    f"{subject.to_locate} locates them together.",
                )
            if len(alike := next((found.rows for found in assessment.inseparable if row in found.rows), ())):
                others = subject.listed([other for other in alike if other != row], "or", most=4)
                return (
                    f"A blunder in the {subject.describe(row)}, {size}; or else in the {others}."
                    f"{subject.whole_error(row)}",
                    "The tests cannot tell these apart. Check each against the field book.",
                )
            return (
                f"A blunder in the {subject.describe(row)}, which is {size}.{subject.whole_error(row)}",
                "Check it against the field book. Correct it or switch it off, and adjust again.",
            )
        case "common error" if assessment.common_error:
            family, test = assessment.common_error
            return subject.families[family].finding(test), subject.families[family].action(test)
        case "optimistic sigmas" | "pessimistic sigmas" as cause:
            return _sigma_advice(assessment, optimistic=cause == "optimistic sigmas")
        case "not normal":
            return (
                "The residuals are not normally distributed: a systematic error, wrong relative sigmas, or chance.",
                "Compare the kinds of observation in the histograms, and look for a pattern in the residuals.",
            )
    return "", ""


def _sigma_advice(assessment: Assessment, *, optimistic: bool) -> tuple[str, str]:
    estimate, sign = assessment.estimate, 1 if optimistic else -1
    if math.isnan(estimate.sigma_zero):
        return "The observations agree exactly, as computed ones do.", "Check that these are measurements."
    fault, times = "optimistic" if optimistic else "pessimistic", figure(estimate.sigma_zero, 3)
    cause = f"The sigmas are too {fault}: the residuals are {times} times their expected size"
    shares = {name: share.variance_factor for name, share in assessment.shares.items() if share.redundancy >= 2}
    if len(shares) > 1:
        name = max(shares, key=lambda name: sign * shares[name])
        cause += (
            f", and {figure(math.sqrt(max(shares[name], 0)), 3)} times for the {name.replace('_', ' ')} observations"
        )
    if assessment.policy.variance_factor == "estimated":
        return f"{cause}.", "The precisions are already scaled by the estimate. Revise the sigmas to match."
    if optimistic:
        return (
            f"{cause}. A systematic error can look the same.",
            "Check centring and reductions. Then raise the sigmas: --variance-components kind estimates them.",
        )
    return f"{cause}.", "The precisions given are on the safe side. Lower the sigmas if experience supports it."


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
