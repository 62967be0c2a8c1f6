"""The χ² test on the variance factor (Steeves and Fraser 1983, §2.1)."""

from geoadj.analysis.distributions import chi_square_critical
from geoadj.value_classes import value_class


@value_class
class VarianceFactorTest:
    """The interval is for the true variance factor, and passes if it holds 1. All None without redundancy."""

    lower: float | None
    upper: float | None
    passed: bool | None

    @property
    def too_large(self) -> bool:
        return self.lower is not None and self.lower > 1

    @property
    def too_small(self) -> bool:
        return self.upper is not None and self.upper < 1


def judge_variance_factor(sum_of_squares: float, dof: int, alpha: float) -> VarianceFactorTest:
    if dof < 1:
        return VarianceFactorTest(None, None, None)
    lower = sum_of_squares / chi_square_critical(alpha / 2, dof)
    upper = sum_of_squares / chi_square_critical(1 - alpha / 2, dof)
    return VarianceFactorTest(lower, upper, lower <= 1 <= upper)
