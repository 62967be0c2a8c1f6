"""A set of observations that, if wrong, account for the residuals."""

from collections.abc import Iterable

import numpy as np

from geoadj.arrays import Floats, root, selection
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.gauss_markov import readjust
from geoadj.value_classes import value_class


@value_class
class BlunderSet:
    rows: tuple[int, ...]
    errors: Floats
    sigmas: Floats  # of the errors, with the stated sigmas
    statistic: float  # by how much leaving them out lowers the sum of squares
    confirmed: bool | None = None  # by a real readjustment; None if none was made

    @classmethod
    def of(cls, estimate: Estimate, rows: Iterable[int]) -> "BlunderSet":
        chosen = np.array(sorted(rows))
        inverse = np.linalg.inv(estimate.error_weight_matrix(selection(chosen, len(estimate.residuals))))
        errors = -inverse @ estimate.weighted_residuals[chosen]
        statistic = -errors @ estimate.weighted_residuals[chosen]
        return cls(tuple(chosen.tolist()), errors, root(inverse.diagonal()), float(statistic))

    def score(self, price: float) -> float:
        """Higher is likelier: what it explains, less a price for each blunder that it has to assume."""
        return self.statistic - price * len(self.rows)


def without(estimate: Estimate, rows: Iterable[int], start: Floats) -> Estimate | None:
    """A real readjustment, or None if there is no solution without these."""
    factors = np.ones(len(estimate.residuals))
    factors[list(rows)] = 0
    try:
        return readjust(estimate, factors, start)
    except EstimationFailure:
        return None
