"""How an estimate is tested."""

import math
from dataclasses import dataclass

import numpy as np

from geoadj.analysis.distributions import noncentrality, quadratic_critical, quadratic_noncentrality
from geoadj.arrays import Floats
from geoadj.estimation.estimate import Estimate
from geoadj.settings.table import PolicyRows

# What is left after an explanation is tested at α over this. At α, chance would fail the true one as often as that.
LENIENCE = 10


@dataclass(frozen=True)
class Policy(PolicyRows):
    """The settings of the tests, which are the first rows of the table of settings, and the limits that they give."""

    @property
    def alpha(self) -> float:
        """The significance level of the tests."""
        return 1 - self.confidence

    @property
    def delta0(self) -> float:
        """Baarda's δ₀: the shift of w that one test at `alpha0` finds with the chance `power`."""
        return noncentrality(self.alpha0, self.power)

    def estimated_from(self, estimate: Estimate) -> int | None:
        """Return the dof behind the variance factor; None if it is known, or there is nothing to estimate it from."""
        return estimate.dof if self.variance_factor == "estimated" and not math.isnan(estimate.sigma_zero) else None

    def sigma_scale(self, estimate: Estimate) -> float:
        """Return what the standard deviations that follow from the stated sigmas are multiplied by."""
        return estimate.sigma_zero if self.estimated_from(estimate) else 1.0

    def scales_without_each(self, estimate: Estimate) -> Floats:
        """Return `sigma_scale` for each observation, estimated without it, so that its error cannot inflate it."""
        if not self.estimated_from(estimate):
            return np.ones(len(estimate.residuals))
        return np.sqrt(estimate.variance_without(np.nan_to_num(estimate.w) ** 2, estimate.checked.astype(int)))

    def single_critical(self, estimate: Estimate, alpha: float) -> float:
        """Return the critical value of w over `scales_without_each`: of the normal distribution, or of Student's t."""
        dof = self.estimated_from(estimate)
        return math.sqrt(quadratic_critical(alpha, 1, None if dof is None else dof - 1))

    def detectable_shift(self, estimate: Estimate, dimension: int = 1) -> float:
        """Return δ₀. With an estimated variance factor it is larger, so that t or F has the power of w or χ²."""
        dof = self.estimated_from(estimate)
        if dof is None:
            return self.delta0
        estimated = quadratic_noncentrality(self.alpha0, self.power, dimension, dof - dimension)
        known = quadratic_noncentrality(self.alpha0, self.power, dimension, None)
        return self.delta0 * math.sqrt(estimated / known)

    def confidence_factor(self, estimate: Estimate, dimension: int) -> float:
        """Return the ratio of a confidence region to the standard one of that dimension (Steeves and Fraser, §2.4)."""
        return math.sqrt(quadratic_critical(self.alpha, dimension, self.estimated_from(estimate)))
