"""Standardized residuals as a sound adjustment would have them, simulated with their true correlations.

Twins have equal |w| whatever the data, so one residual is drawn for each set of them.
"""

from functools import lru_cache
from itertools import chain

import numpy as np

from geoadj.arrays import Floats, Indices, root, selection
from geoadj.estimation.estimate import BATCH_ENTRIES, PROBES, Estimate
from geoadj.value_classes import value_class

DRAWS = 2000  # puts a level of 5% within half a point
MAX_DENSE_RESIDUALS = 400  # up to here, the root of their whole correlation matrix is quicker than solving
DRAWS_BY_SOLVING = 400  # each takes a solve; in a large adjustment, draws times regions
MIN_REGION_REDUNDANCY = 1000  # in a smaller region, correlations across its border would count


@value_class
class NullResiduals:
    """A large adjustment gets few draws. It is cut into regions, which are as good as independent samples."""

    w: Floats  # a row for each set of twins, and a column for each draw; they are only counted, so 32 bits do
    leaders: Indices  # the observation that stands for each set
    set_of: Indices  # for each checked observation, its row of `w`
    regions: Indices  # of each set
    variance_shares: Floats  # what each region (a row) adds to the variance factor of each draw


def draw_null_residuals(estimate: Estimate, twins: Indices) -> NullResiduals:
    """`twins` labels the sets. The draws are seeded, so the result is repeatable."""
    checked = np.flatnonzero(estimate.checked)
    if np.count_nonzero(np.bincount(twins[checked])) <= MAX_DENSE_RESIDUALS:
        # In an order that does not depend on that of the input, so that neither does the result.
        checked = checked[np.lexsort((estimate.redundancy[checked].round(4), estimate.w[checked].round(3)))]
    firsts = np.full(len(twins), len(checked))
    np.minimum.at(firsts, twins[checked], np.arange(len(checked)))
    leaders = checked[firsts[twins[checked]] == np.arange(len(checked))]
    number_of_label = np.zeros(len(twins), int)
    number_of_label[twins[leaders]] = np.arange(len(leaders))
    set_of = number_of_label[twins]
    if len(leaders) <= MAX_DENSE_RESIDUALS:
        return _from_correlations(estimate, leaders, set_of)
    return _by_solving(estimate, leaders, set_of)


def of_plain_residuals(null: NullResiduals, estimate: Estimate) -> NullResiduals:
    """With each residual over its own sigma in place of w, from which it differs where observations are correlated."""
    rows, numbers = np.flatnonzero(estimate.checked), np.cumsum(estimate.checked) - 1
    sets = null.set_of[rows]
    signs = np.where(estimate.w[rows] * estimate.w[null.leaders[sets]] < 0, -1, 1)
    pulls = null.w[sets] * (signs * np.sqrt(estimate.error_weights[rows]))[:, None]
    residuals = estimate.covariance.matrix[rows][:, rows] @ pulls / estimate.residual_sigmas[rows, None]
    return NullResiduals(residuals, rows, numbers, null.regions[sets], null.variance_shares)


def _from_correlations(estimate: Estimate, leaders: Indices, set_of: Indices) -> NullResiduals:
    patterns = selection(leaders, len(estimate.residuals), 1 / np.sqrt(estimate.error_weights[leaders]))
    values, vectors = np.linalg.eigh(estimate.error_weight_matrix(patterns))
    values, vectors = values[-estimate.dof :].astype(np.float32), vectors[:, -estimate.dof :].astype(np.float32)
    independent = vectors.T @ _normal_deviates(len(leaders))
    variance_factors = np.einsum("ij,ij->j", independent, independent)[None] / len(values)
    w = (vectors * root(values)) @ independent
    return NullResiduals(w, leaders, set_of, np.zeros(len(leaders), int), variance_factors)


@lru_cache(maxsize=32)
def _normal_deviates(count: int) -> Floats:
    return np.random.default_rng(0).normal(size=(count, DRAWS)).astype(np.float32)


def _by_solving(estimate: Estimate, leaders: Indices, set_of: Indices) -> NullResiduals:
    count = min(max(estimate.dof // MIN_REGION_REDUNDANCY, 1), DRAWS_BY_SOLVING // PROBES)
    regions, checked = _regions(estimate, leaders, count), np.flatnonzero(estimate.checked)
    by_region = selection(regions[set_of[checked]], count).T
    draws, batch = DRAWS_BY_SOLVING // count, max(BATCH_ENTRIES // 4 // len(estimate.residuals), 1)
    generator, w, squares = np.random.default_rng(1), [], []
    sizes = (min(batch, draws - start) for start in range(PROBES, draws, batch))
    for errors in chain(
        [estimate.probes], (estimate.unexplained(estimate.covariance.draw(generator, n)) for n in sizes)
    ):
        weighted = estimate.covariance.weight @ errors
        w.append(weighted.take(leaders, axis=0).astype(np.float32))
        w[-1] /= np.sqrt(estimate.error_weights[leaders, None])
        squares.append(by_region @ (errors * weighted).take(checked, axis=0))
    return NullResiduals(np.hstack(w), leaders, set_of, regions, np.hstack(squares) / estimate.dof)


def _regions(estimate: Estimate, rows: Indices, count: int) -> Indices:
    """Equal shares of the rows, along the order of elimination, which keeps neighbours together."""
    design, rank = estimate.design, estimate.cofactors.factor.tree.rank
    earliest = np.minimum.reduceat(np.append(rank[design.indices], len(rank)), design.indptr[:-1])
    below = np.cumsum(sizes := np.bincount(earliest[rows])) - sizes
    return np.asarray((below * count // len(rows))[earliest[rows]])
