"""Leaving out observations one after another, by rank-one updates of one adjustment."""

import math

import numpy as np

from geoadj.analysis.distributions import chi_square_critical, normal_critical, quadratic_critical, student_critical
from geoadj.analysis.policy import LENIENCE, Policy
from geoadj.analysis.variance_factor import judge_variance_factor
from geoadj.arrays import Floats, ratio
from geoadj.estimation.estimate import MIN_VARIANCE_FACTOR, Estimate
from geoadj.value_classes import value_class

LOOK_AHEAD = 4  # steps beyond the last significant one, as blunders inflate the variance and so mask each other
MAX_STEPS, MAX_STEPS_AT_STATED_SIGMAS = 1000, 30

FREE_SCALE_PENALTY = 4.0  # χ² that one more parameter explains by chance
MIN_SCALE = 0.1  # of known sigmas, and of any where the rest agrees exactly and so says nothing of the noise


class Elimination:
    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate
        self.rows: list[int] = []
        self.columns: list[Floats] = []  # of W Qᵥᵥ W at each step, over the root of their pivot
        self.sums = [estimate.sum_of_squares]  # before the first step, and after each
        self._weighted, self._weights = estimate.weighted_residuals.copy(), estimate.error_weights.copy()
        self._floor = estimate.min_redundancy * estimate.covariance.weight.diagonal()

    def squares(self) -> Floats:
        """w² of what is left; zero for what has come to be needed."""
        return ratio(self._weighted**2, np.where(self._weights > self._floor, self._weights, 0), otherwise=0.0)

    def remove(self, row: int) -> None:
        column = next(self.estimate.error_weight_columns(np.array([row])))[1][:, 0]
        for earlier in self.columns:
            column -= earlier * earlier[row]
        statistic = self._weighted[row] / math.sqrt(self._weights[row])
        column /= math.sqrt(self._weights[row])
        self._weighted -= column * statistic
        self._weights -= column**2
        self._weights[row] = 0
        self.rows.append(row)
        self.columns.append(column)
        self.sums.append(max(self.sums[-1] - statistic**2, 0.0))

    def gain(self, step: int) -> float:
        """The w² of a step, counted from one."""
        return self.sums[step - 1] - self.sums[step]


@value_class
class CriticalValues:
    """Critical values in units of the stated sigmas."""

    scale: float  # what the sigmas are taken to be multiplied by
    optimistic: bool  # they were stated as known, and the residuals as a whole are larger
    significant: float  # w² beyond which an observation is suspect
    tolerated: float  # w² within which the rest must stay
    alpha: float

    def rest_passes(self, estimate: Estimate) -> bool:
        worst = np.nanmax(estimate.w**2, initial=0)
        return bool(worst <= self.tolerated and estimate.sum_of_squares <= self.largest_sum(estimate.dof))

    def largest_sum(self, dof: int) -> float:
        return self.scale**2 * chi_square_critical(self.alpha / LENIENCE, dof) if dof > 0 else math.inf


@value_class
class Screening:
    """A first pass, worst observation first. It tells roughly how many blunders there are, and how large the noise."""

    elimination: Elimination
    limits: CriticalValues
    count: int  # the steps that are taken for blunders
    count_at_any_scale: int  # those that stand out against the variance of what they leave

    @property
    def suspects(self) -> list[int]:
        return self.elimination.rows[: self.count]


def screen(estimate: Estimate, policy: Policy) -> Screening:
    path, dof, alpha = Elimination(estimate), estimate.dof, policy.alpha / estimate.test_count
    stated, outstanding = normal_critical(alpha) ** 2, 0
    while (step := len(path.rows) + 1) <= min(dof, MAX_STEPS) and (squares := path.squares()).any():
        stands_out = _stands_out(path, float(squares.max()), outstanding, policy)
        exceeds = squares.max() > stated and step <= MAX_STEPS_AT_STATED_SIGMAS
        if not (stands_out or exceeds or step <= outstanding + LOOK_AHEAD):
            break
        path.remove(int(squares.argmax()))
        outstanding = step if stands_out else outstanding

    # Two accounts of the residuals, scored by −2 log likelihood with the critical w² as the price of a blunder:
    # the sigmas are right, or they are all wrong by one factor.
    scores = np.array(path.sums) + stated * np.arange(len(path.sums))
    left, squares_left = dof - outstanding, path.sums[outstanding]
    variance = _noise_variance(estimate, policy, squares_left, max(left, 1))
    rescaled = left + dof * math.log(variance) + stated * outstanding + FREE_SCALE_PENALTY
    too_large = judge_variance_factor(squares_left, left, policy.alpha).too_large
    estimated = policy.variance_factor == "estimated" and left > 0
    if estimated or (too_large and rescaled < scores.min()):
        significant, tolerated = (variance * student_critical(level, left) ** 2 for level in (alpha, alpha / LENIENCE))
        limits = CriticalValues(math.sqrt(variance), not estimated, significant, tolerated, policy.alpha)
        return Screening(path, limits, outstanding, outstanding)
    limits = CriticalValues(1.0, False, stated, normal_critical(alpha / LENIENCE) ** 2, policy.alpha)
    return Screening(path, limits, int(scores.argmin()), outstanding)


def _stands_out(path: Elimination, gain: float, outstanding: int, policy: Policy) -> bool:
    """Whether the next step, with this w², is significant against the variance of what it leaves.

    That is Student's test. If steps that did not stand out lie before it, they have trimmed that variance, and all of
    them together must also pass an F test at the level of the worst group of their size (Bonferroni).
    """
    estimate, step = path.estimate, len(path.rows) + 1
    left, size, rest = estimate.dof - step, step - outstanding, path.sums[-1] - gain
    if left < max(step - 1, 1):
        return False
    variance = _noise_variance(estimate, policy, rest, left)
    if gain <= variance * student_critical(policy.alpha / estimate.test_count, left) ** 2:
        return False
    alpha = max(policy.alpha / LENIENCE / math.comb(max(estimate.test_count, size), min(size, LOOK_AHEAD + 1)), 1e-15)
    return size == 1 or path.sums[outstanding] - rest > variance * quadratic_critical(alpha, size, left)


def _noise_variance(estimate: Estimate, policy: Policy, squares: float, dof: int) -> float:
    exact = squares <= MIN_VARIANCE_FACTOR * max(estimate.sum_of_squares, dof * MIN_SCALE**2)
    return squares / dof if policy.variance_factor == "estimated" and not exact else max(squares / dof, MIN_SCALE**2)
