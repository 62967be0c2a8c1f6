"""The normal equations of least-squares variance component estimation (LS-VCE; Teunissen and Amiri-Simkooei).

With M = W Qᵥᵥ W, y = W v and Qₖ the part of the covariance matrix that term k makes, the relative changes of the
terms' variances solve N δ = s, where Nₖₗ = ½ tr(Qₖ M Qₗ M) and sₖ = ½ (yᵀ Qₖ y − tr(Qₖ M)). N⁻¹ is their covariance.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse, groups, row_products, selection
from geoadj.estimation.covariance import Covariance
from geoadj.estimation.estimate import Estimate
from geoadj.value_classes import value_class

MAX_DENSE_OBSERVATIONS = 1000  # checked ones; beyond this, N is estimated from simulated residuals
PROBES = 48  # their 1,128 pairs give N to about 5%, which the estimates themselves do not depend on


@value_class
class Term:
    """A part of some observations' sigmas, such as their ppm, that has a factor of its own."""

    rows: Indices
    component: int  # the terms of one component share a factor, unless the data can tell them apart
    layer: int = 0  # the terms of one layer have no observation in common
    shared: bool = False  # it adds to the sigmas of other components, as centring does


@value_class
class Weights:
    """A covariance matrix as a function of a factor for the sigma of each term. It must be quadratic in them."""

    terms: Sequence[Term]
    covariance: Callable[[Floats], Covariance]


@value_class
class ComponentNormals:
    matrix: Floats  # N
    scores: Floats  # s
    redundancies: Floats  # tr(Qₖ M), which add up to the degrees of freedom


def component_normals(estimate: Estimate, weights: Weights, factors: Floats) -> ComponentNormals:
    """`estimate` has the covariance matrix of these factors."""
    layers, count = groups(np.array([term.layer for term in weights.terms])), len(estimate.residuals)
    parts, members = [], []
    for layer in layers:
        change = 0.5 * factors * np.isin(np.arange(len(factors)), layer)
        parts.append((weights.covariance(factors + change).matrix - weights.covariance(factors - change).matrix) / 2)
        rows = [weights.terms[number].rows for number in layer]
        places = layer.repeat([len(own) for own in rows]), np.concatenate(rows)
        members.append(sparse.csr_array((np.ones(len(places[0])), places), shape=(len(factors), count)))

    pulls, squares, redundancies = estimate.weighted_residuals, np.zeros(len(factors)), np.zeros(len(factors))
    for part, member in zip(parts, members, strict=True):
        squares += member @ (pulls * (part @ pulls))
        redundancies += member @ _diagonal_with_error_weights(estimate, part)
    dense = estimate.checked.sum() <= MAX_DENSE_OBSERVATIONS
    matrix = (_exact_matrix if dense else _simulated_matrix)(estimate, parts, members)
    return ComponentNormals(matrix, (squares - redundancies) / 2, redundancies)


def _diagonal_with_error_weights(estimate: Estimate, part: Sparse) -> Floats:
    """Of `part` times M."""
    if not estimate.covariance.correlated:
        return np.asarray(part.diagonal() * estimate.error_weights)
    weighted = estimate.weighted_design
    absorbed = estimate.cofactors.local_diagonal(sparse.csr_array(part @ weighted), weighted)
    return np.asarray(row_products(part, estimate.covariance.weight) - absorbed)


def _exact_matrix(estimate: Estimate, parts: list[Sparse], members: list[Sparse]) -> Floats:
    """A term's Qₖ is the mean of its layer's part with the other rows taken out, and with the other columns."""
    rows = np.flatnonzero(estimate.checked)
    weights = estimate.error_weight_matrix(selection(rows, len(estimate.residuals)))
    parts, members = [part[rows][:, rows] for part in parts], [member[:, rows] for member in members]
    products, matrix = [part @ weights for part in parts], np.zeros((members[0].shape[0],) * 2)
    for first, ours in zip(products, members, strict=True):
        for second, part, theirs in zip(products, parts, members, strict=True):
            matrix += (theirs @ (ours @ (first * second.T + (part @ first.T).T * weights)).T).T / 4
    return matrix


def _simulated_matrix(estimate: Estimate, parts: list[Sparse], members: list[Sparse]) -> Floats:
    """For independent draws a and b of y, the mean of (aᵀ Qₖ b)(aᵀ Qₗ b) is tr(Qₖ M Qₗ M)."""
    errors = estimate.covariance.draw(np.random.default_rng(0), PROBES)
    pulls = estimate.covariance.weight @ estimate.unexplained(errors)
    forms = np.zeros((members[0].shape[0], PROBES, PROBES))
    for part, member in zip(parts, members, strict=True):
        spread = part @ pulls
        for term in np.flatnonzero(np.diff(member.indptr)):
            rows = member.indices[member.indptr[term] : member.indptr[term + 1]]
            forms[term] = pulls[rows].T @ spread[rows]
    first, second = np.triu_indices(PROBES, 1)
    pairs = (forms[:, first, second] + forms[:, second, first]) / 2
    return np.asarray(pairs @ pairs.T / (2 * len(first)))
