"""What went wrong, in any model: detect that something did, identify it, and adapt the data to confirm it.

A model lists the mistakes that it may hold (`mistake.py`). One rule ranks them (`rule.py`), alone and together.
"""

from collections.abc import Iterable

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.causes.diagnosis import Cause, Diagnosis
from geoadj.analysis.causes.mistake import Case
from geoadj.analysis.causes.noise import WrongSigmas
from geoadj.analysis.causes.rule import Rule
from geoadj.analysis.causes.search import Search
from geoadj.analysis.distributions import normal_critical
from geoadj.analysis.policy import LENIENCE, Policy
from geoadj.analysis.variance_factor import judge_variance_factor
from geoadj.estimation.estimate import Estimate
from geoadj.progress import announce

__all__ = ["Cause", "Diagnosis", "detects_mistake", "diagnose", "sound_diagnosis"]

ALREADY_SCALED = "The precisions are already scaled by the estimate. Revise the sigmas to match."


def detects_mistake(assessment: Assessment) -> bool:
    """Whether any test gives a reason to search: of all residuals, of one kind, of one observation, or of a group."""
    estimate, policy = assessment.estimate, assessment.policy
    if np.isnan(estimate.sigma_zero):
        return False
    worst = np.nanmax(np.abs(estimate.w / policy.scales_without_each(estimate)), initial=0)
    variance = policy.sigma_scale(estimate) ** 2
    by_kind = (
        judge_variance_factor(share.sum_of_squares / variance, round(share.redundancy), policy.alpha / LENIENCE)
        for share in assessment.shares.values()
    )
    return bool(
        assessment.variance_test.too_large
        or worst > policy.single_critical(estimate, policy.alpha / estimate.test_count)
        or any(test.too_large for test in by_kind)
        or any(test.flagged for tests in assessment.hypothesis_tests.values() for test in tests)
    )


def sound_diagnosis(policy: Policy, estimate: Estimate) -> Diagnosis:
    """Where nothing was detected. Its only cause may be sigmas that are too large."""
    return Diagnosis(Rule(policy), _all_sigmas(policy, ""), (), (estimate.sum_of_squares, estimate.dof))


def diagnose(policy: Policy, adjusted: Case | None, starts: Iterable[Case], size: int, to_raise: str) -> Diagnosis:
    """`adjusted` is the least-squares solution, if there is one, and `starts` are the cases to search from.

    `size` is the number of observations, and `to_raise` the remedy for optimistic sigmas.
    """
    announce("Looking for the cause")
    rule = Rule(policy)
    with np.errstate(all="ignore"):  # a wrong guess can put the unknowns anywhere
        explanations = Search(rule, size).run(adjusted, starts)
    is_within = adjusted is not None and _is_within_sigmas(adjusted.estimate, policy)
    fit = (adjusted.estimate.sum_of_squares, adjusted.estimate.dof) if adjusted else None
    return Diagnosis(rule, _all_sigmas(policy, to_raise), explanations, fit, is_within)


def _is_within_sigmas(estimate: Estimate, policy: Policy) -> bool:
    worst = np.nanmax(np.abs(estimate.w), initial=0)
    return bool(estimate.sum_of_squares < estimate.dof and worst <= normal_critical(policy.alpha / estimate.test_count))


def _all_sigmas(policy: Policy, to_raise: str) -> WrongSigmas:
    estimated = policy.variance_factor == "estimated"
    return WrongSigmas("", np.empty(0), to_raise=ALREADY_SCALED if estimated else to_raise, may_be_relative=estimated)
