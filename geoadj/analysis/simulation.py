"""Monte Carlo checks of an estimate and its covariance (Förstner 2017, §2.3)."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import sparse

from geoadj.analysis.distributions import chi_square_critical
from geoadj.arrays import Floats, Sparse, ratio, root, selection
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.fronts import FrontTree
from geoadj.estimation.gauss_markov import solve
from geoadj.estimation.model import EstimationModel
from geoadj.value_classes import value_class

ALPHA = 0.01  # of each check, as in Förstner's example
MAX_DIMENSIONS, RUNS_PER_DIMENSION = 40, 8
RUNS_PER_TASK = 20


@value_class
class Task:
    """Some of the runs. Each has its own seed, so the result does not depend on how they are shared out."""

    model: EstimationModel
    truth: Floats
    tree: FrontTree
    functions: Sparse
    noise: float
    seed: int
    runs: range

    def __call__(self) -> Floats:
        """A row for each run: its sum of squares, then the errors of the functions; NaN if it failed."""
        results = np.full((len(self.runs), 1 + self.functions.shape[0]), np.nan)
        for result, run in zip(results, self.runs, strict=True):
            model = self.model.simulated(self.truth, np.random.default_rng([self.seed, run]), self.noise)
            try:
                estimate = solve(model, self.truth, tree=self.tree)
            except EstimationFailure:
                continue
            result[:] = estimate.sum_of_squares, *self.functions @ (estimate.parameters - self.truth)
        return results


Runner = Callable[[Sequence[Task]], Iterable[Floats]]


@value_class
class SimulationTest:
    statistic: float
    lower: float
    upper: float

    @property
    def passed(self) -> bool | None:
        return None if math.isnan(self.statistic) else self.lower <= self.statistic <= self.upper


@value_class
class SimulatedRuns:
    runs: int
    failures: int  # runs that found no solution
    noise: float
    observations: int
    dimensions: int  # in which covariance and bias were checked
    checks: dict[str, SimulationTest]
    theoretical: Floats  # sigmas of the watched functions, with the stated sigmas
    empirical: Floats
    bias: Floats

    @property
    def passed(self) -> bool:
        return not self.failures and all(check.passed is not False for check in self.checks.values())


def simulate(estimate: Estimate, watched: Sparse, runs: int, seed: int, noise: float, runner: Runner) -> SimulatedRuns:
    """Take the estimate as the truth. `watched` are linear functions of the unknowns to give sigmas for."""
    white = _white_functions(estimate, min(MAX_DIMENSIONS, max(runs // RUNS_PER_DIMENSION, 1)))
    functions = sparse.vstack([white, watched], format="csr")
    tasks = [
        Task(
            estimate.model,
            estimate.parameters,
            estimate.cofactors.factor.tree,
            functions,
            noise,
            seed,
            range(runs)[first : first + RUNS_PER_TASK],
        )
        for first in range(0, runs, RUNS_PER_TASK)
    ]
    results = np.vstack(list(runner(tasks)))
    results, size = results[~np.isnan(results[:, 0])], white.shape[0]
    enough = len(results) > size + 1
    watched_errors = results[:, 1 + size :] if enough else np.full((2, watched.shape[0]), np.nan)
    return SimulatedRuns(
        runs=runs,
        failures=runs - len(results),
        noise=noise,
        observations=estimate.observation_count,
        dimensions=size,
        checks=three_checks(results[:, 0], estimate.dof, results[:, 1 : 1 + size]) if enough else {},
        theoretical=root(estimate.cofactors.propagate(watched).diagonal()),
        empirical=watched_errors.std(axis=0, ddof=1),
        bias=watched_errors.mean(axis=0),
    )


def three_checks(sums_of_squares: Floats, dof: int, errors: Floats) -> dict[str, SimulationTest]:
    """`errors` should have a mean of zero and the identity as their covariance."""
    (runs, size), untested = errors.shape, SimulationTest(math.nan, math.nan, math.nan)

    def two_sided(statistic: float, degrees: int, divisor: int = 1) -> SimulationTest:
        lower, upper = (chi_square_critical(level, degrees) for level in (1 - ALPHA / 2, ALPHA / 2))
        return SimulationTest(statistic / divisor, lower / divisor, upper / divisor) if degrees else untested

    checks = {"variance_factor": two_sided(float(sums_of_squares.sum()), runs * dof, max(runs * dof, 1))}
    if not size:
        return checks | {"covariance": untested, "bias": untested}
    spread = np.atleast_2d(np.cov(errors.T))
    likelihood_ratio = (runs - 1) * (np.trace(spread) - np.linalg.slogdet(spread)[1] - size)
    bartlett = 1 - (2 * size + 1 - 2 / (size + 1)) / (6 * (runs - 1) - 1)
    return checks | {
        "covariance": two_sided(float(bartlett * likelihood_ratio), size * (size + 1) // 2),
        "bias": SimulationTest(float(runs * (errors.mean(axis=0) ** 2).sum()), 0.0, chi_square_critical(ALPHA, size)),
    }


def _white_functions(estimate: Estimate, most: int) -> Sparse:
    """Uncorrelated functions of unit variance: of all the unknowns if they are few, else of random mixtures."""
    count = len(estimate.parameters)
    sigmas = root(estimate.cofactors.local_blocks(selection(np.arange(count), count), 1).ravel())
    mixtures = np.eye(count) if count <= most else np.random.default_rng(0).normal(size=(most, count))
    mixtures = (
        mixtures * ratio(1.0, np.where(sigmas > 1e-7 * np.median(sigmas), sigmas, 0), otherwise=0.0)
        if count
        else mixtures
    )
    values, vectors = np.linalg.eigh(estimate.cofactors.propagate(sparse.csr_array(mixtures)))
    free = values > 1e-8 * values.max(initial=0)  # the rest is settled by the datum or by held observations
    return sparse.csr_array((vectors[:, free] / np.sqrt(values[free])).T @ mixtures)
