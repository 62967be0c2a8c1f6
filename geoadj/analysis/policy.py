"""How an estimate is tested."""

import math
from dataclasses import dataclass

import numpy as np

from geoadj.analysis.distributions import noncentrality, quadratic_critical, quadratic_noncentrality
from geoadj.arrays import Floats
from geoadj.choices import Extent, OutlierMethod, ResidualDeviations, VarianceFactor
from geoadj.estimation.estimate import Estimate

# What is left after an explanation is tested at α over this. At α, chance would fail the true one as often as that.
LENIENCE = 10


@dataclass(frozen=True)
class Policy:
    confidence: float = 0.95
    variance_factor: VarianceFactor = "known"
    outlier_test: OutlierMethod = "tau-max"
    residual_deviations: ResidualDeviations = "exact"
    alpha0: float = 0.001  # significance of one of Baarda's tests
    power: float = 0.80
    reliability: Extent = "worst"  # how far to take what needs a solve for each observation or group

    @property
    def alpha(self) -> float:
        return 1 - self.confidence

    @property
    def delta0(self) -> float:
        return noncentrality(self.alpha0, self.power)

    def estimated_from(self, estimate: Estimate) -> int | None:
        """The dof behind the variance factor, or None if it is known, or if there is nothing to estimate it from."""
        return estimate.dof if self.variance_factor == "estimated" and not math.isnan(estimate.sigma_zero) else None

    def sigma_scale(self, estimate: Estimate) -> float:
        """What the standard deviations that follow from the stated sigmas are multiplied by."""
        return estimate.sigma_zero if self.estimated_from(estimate) else 1.0

    def scales_without_each(self, estimate: Estimate) -> Floats:
        """`sigma_scale` for the test of each observation: estimated without it, so that its error cannot inflate it."""
        if not self.estimated_from(estimate):
            return np.ones(len(estimate.residuals))
        return np.sqrt(estimate.variance_without(np.nan_to_num(estimate.w) ** 2, estimate.checked.astype(int)))

    def single_critical(self, estimate: Estimate, alpha: float) -> float:
        """For w over `scales_without_each`: of the normal distribution, or of Student's t."""
        dof = self.estimated_from(estimate)
        return math.sqrt(quadratic_critical(alpha, 1, None if dof is None else dof - 1))

    def detectable_shift(self, estimate: Estimate, dimension: int = 1) -> float:
        """δ₀. With an estimated variance factor it is larger, so that t or F has the power that w or χ² would have."""
        if (dof := self.estimated_from(estimate)) is None:
            return self.delta0
        estimated, known = (
            quadratic_noncentrality(self.alpha0, self.power, dimension, left) for left in (dof - dimension, None)
        )
        return self.delta0 * math.sqrt(estimated / known)

    def confidence_factor(self, estimate: Estimate, dimension: int) -> float:
        """From a standard interval, ellipse or ellipsoid to the confidence one (Steeves and Fraser, §2.4)."""
        return math.sqrt(quadratic_critical(self.alpha, dimension, self.estimated_from(estimate)))
