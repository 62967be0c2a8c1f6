"""Robust reweighting: adjust again and again, each time trusting large residuals less."""

from collections.abc import Callable

import numpy as np

from geoadj.analysis.blunders.blunder_set import BlunderSet
from geoadj.analysis.blunders.elimination import CriticalValues, Elimination
from geoadj.arrays import Floats, largest, ratio
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.gauss_markov import readjust

MAX_ITERATIONS, SETTLED = 60, 0.01  # sigmas that a residual may still change by
MIN_FACTOR = 1e-7
DOUBTED = 2.5  # standard deviations of a residual
NORMAL_MEDIAN = 0.6745

# From residuals in their own standard deviations, and in the observations' sigmas.
WEIGHTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "danish": lambda standardized, _: np.exp(np.minimum(1 - standardized / DOUBTED, 0)),
    "huber": lambda standardized, _: 1.5 / np.maximum(standardized, 1.5),
    "l1": lambda _, plain: 0.01 / np.maximum(plain, 0.01),
}


def reweight(estimate: Estimate, limits: CriticalValues, method: str, start: Floats) -> list[int]:
    """The observations that end with large residuals, that can be spared, and whose errors are significant."""
    sigma = estimate.covariance.sigma * limits.scale
    deviations = np.where(estimate.checked, estimate.residual_sigmas * limits.scale, 0)
    residuals = estimate.residuals
    for _ in range(MAX_ITERATIONS):
        standardized = ratio(np.abs(residuals), deviations, otherwise=0.0)
        # While a gross blunder is still spread over everything, only what stands out from that may lose weight.
        spread = max(1.0, np.median(standardized[estimate.checked]) / NORMAL_MEDIAN)
        factors = WEIGHTS[method](standardized / spread, ratio(np.abs(residuals), sigma, otherwise=0.0))
        before, residuals = (
            residuals,
            readjust(estimate, np.maximum(factors, MIN_FACTOR), start, linear_only=True).residuals,
        )
        if np.abs(ratio(residuals - before, sigma, otherwise=0.0)).max() < SETTLED:
            break

    standardized, removed = ratio(np.abs(residuals), deviations), Elimination(estimate)
    doubted = np.where(limits.scale * standardized > np.sqrt(limits.significant), standardized, np.nan)
    for row in largest(doubted, min(estimate.dof, 1000)).tolist():
        if removed.squares()[row] > 0:
            removed.remove(row)
    rows = removed.rows
    while rows:
        group = BlunderSet.of(estimate, rows)
        squares = (group.errors / group.sigmas) ** 2
        if squares.min() > limits.significant:
            break
        rows.remove(group.rows[squares.argmin()])
    return rows
