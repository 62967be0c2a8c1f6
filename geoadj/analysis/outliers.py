"""Tests for outlying residuals (Steeves and Fraser 1983, §2.3)."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from geoadj.analysis.distributions import normal_critical, student_critical, tau_critical
from geoadj.analysis.policy import Policy
from geoadj.analysis.variance_factor import judge_variance_factor
from geoadj.arrays import Floats, Mask, ratio
from geoadj.choices import OutlierMethod
from geoadj.estimation.estimate import Estimate
from geoadj.value_classes import value_class

# |τ| cannot exceed √dof. It flags an error of the detectable size 6% of the time at 3 dof, and about half at 10.
MAX_DOF_WITHOUT_TAU = 10


@value_class
class OutlierTest:
    method: OutlierMethod  # as it was run
    symbol: Literal["tau", "w", "t"]  # of the statistic
    critical: float | None  # None where the test cannot be made
    statistics: Floats  # what is compared with it; NaN for what nothing checks
    deviations: Floats  # that the residuals are divided by
    flagged: Mask
    instead_of: OutlierMethod | None = None  # the test that was asked for, if it had too few degrees of freedom

    @property
    def passed(self) -> bool | None:
        return None if self.critical is None else not self.flagged.any()


def critical_value(policy: Policy, observations: int, dof: int) -> float | None:
    """For τ, for w, or with an estimated variance factor for Student's t. None with too few degrees of freedom."""
    method, estimated = policy.outlier_test, policy.variance_factor == "estimated"
    if dof < (2 if method.startswith("tau") or estimated else 1):  # with one degree of freedom, every |τ| is 1
        return None
    alpha = policy.alpha0 if method == "snooping" else policy.alpha
    if method.endswith("max"):
        alpha /= observations  # Bonferroni
    if method.startswith("tau"):
        return tau_critical(alpha, dof)
    return student_critical(alpha, dof - 1) if estimated else normal_critical(alpha)


def judge_outliers(estimate: Estimate, policy: Policy) -> OutlierTest:
    if _falls_back_to_w(estimate, policy):
        return replace(judge_outliers(estimate, replace(policy, outlier_test="normal-max")), instead_of="tau-max")
    symbol: Literal["tau", "w", "t"]
    if policy.outlier_test.startswith("tau"):
        symbol, scales = "tau", np.full(len(estimate.w), estimate.sigma_zero)
    else:
        symbol, scales = "t" if policy.variance_factor == "estimated" else "w", policy.scales_without_each(estimate)
    if policy.residual_deviations == "pope" and policy.outlier_test != "snooping":  # Eq. 2.11 forbids it there
        deviations = pope_deviations(estimate) * scales
        statistics = ratio(-estimate.residuals, deviations)
    else:
        deviations, statistics = estimate.residual_sigmas * scales, estimate.w / scales
    lacks_scale = symbol != "w" and math.isnan(estimate.sigma_zero)
    critical = None if lacks_scale else critical_value(policy, estimate.test_count, estimate.dof)
    flagged = np.abs(statistics) > (critical or np.inf)
    return OutlierTest(policy.outlier_test, symbol, critical, statistics, deviations, flagged)


def _falls_back_to_w(estimate: Estimate, policy: Policy) -> bool:
    """Not where the residuals show the stated sigmas to be too large, as it is then w that is blind."""
    if policy.outlier_test != "tau-max" or policy.variance_factor != "known":
        return False
    if not 0 < estimate.dof <= MAX_DOF_WITHOUT_TAU:
        return False
    return estimate.dof == 1 or not judge_variance_factor(estimate.sum_of_squares, estimate.dof, policy.alpha).too_small


def pope_deviations(estimate: Estimate) -> Floats:
    """Eq. 2.6 without its σ̂₀: every residual gets the average redundancy."""
    average = estimate.dof / estimate.test_count
    return np.where(estimate.checked, estimate.covariance.sigma * math.sqrt(average), np.nan)


def residual_deviations(estimate: Estimate, policy: Policy) -> Floats:
    """As they are reported: exact or Pope's, and scaled as every other precision is."""
    deviations = pope_deviations(estimate) if policy.residual_deviations == "pope" else estimate.residual_sigmas
    return deviations * policy.sigma_scale(estimate)


def standardized_residuals(estimate: Estimate, policy: Policy) -> Floats:
    """For the goodness-of-fit test, with the sign of the residual."""
    if policy.residual_deviations == "pope":
        return ratio(estimate.residuals, pope_deviations(estimate) * estimate.sigma_zero)
    return -estimate.w / policy.sigma_scale(estimate)
