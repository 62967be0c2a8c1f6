"""The size that is expected of a misclosure, propagated from the covariance of the observations."""

import math
from itertools import pairwise

import numpy as np

from geoadj.arrays import Floats, Matrix, Sparse, distinct, product_blocks, ratio, root
from geoadj.value_classes import value_class

MAX_DENSE_ENTRIES = 20_000  # of a matrix; up to about this size, it is quicker to take as dense
MIN_MEAN_EIGENVALUE = 1e-3  # of the trace; above this geometric mean, none of a block's eigenvalues is rounding


@value_class
class Propagated:
    """The fields of a `Closure` that follow from its condition, for each of several conditions."""

    rows: list[tuple[int, ...]]
    misclosures: list[float]
    sigmas: list[float]


def propagate(values: Floats, gradients: Sparse, covariance: Sparse, dimension: int) -> Propagated:
    """Return the observations, misclosure and sigma of each condition.

    A condition has `dimension` consecutive values w, and as many rows G of derivatives by the observations. The
    covariance of its values is G C Gᵀ.
    """
    derivatives: Matrix
    if math.prod(gradients.shape) <= MAX_DENSE_ENTRIES:
        derivatives = gradients.toarray()
        weighted = (covariance @ derivatives.T).T
    else:
        derivatives = gradients
        weighted = derivatives @ covariance
    blocks = product_blocks(weighted, derivatives, dimension)

    if dimension == 1:
        misclosures = values
        sigmas = root(blocks[:, 0, 0])
    else:
        misclosures, sigmas = _lengths_and_sigmas(values.reshape(-1, dimension), blocks)
    return Propagated(_observations_in(derivatives, dimension), misclosures.tolist(), sigmas.tolist())


def _lengths_and_sigmas(vectors: Floats, blocks: Floats) -> tuple[Floats, Floats]:
    """Return the length of each vector w, and the sigma by which length / sigma = √(wᵀ Q⁻¹ w) for its block Q.

    A vector of no length has no direction, and gets the root mean square of the sigmas of its components.
    """
    lengths = np.linalg.norm(vectors, axis=1)
    statistics = root(np.einsum("ni,nij,nj->n", vectors, _inverses(blocks), vectors))
    mean_sigmas = root(np.trace(blocks, axis1=1, axis2=2) / vectors.shape[1])
    return lengths, np.where(statistics > 0, ratio(lengths, statistics), mean_sigmas)


def _inverses(blocks: Floats) -> Floats:
    """Return the inverse of each block, or its pseudo-inverse where held observations leave a direction without error.

    The pseudo-inverse would serve for all, but is far slower.
    """
    traces = np.trace(blocks, axis1=1, axis2=2)
    is_regular = np.linalg.det(blocks) > (MIN_MEAN_EIGENVALUE * traces) ** blocks.shape[1]
    if is_regular.all():
        return np.linalg.inv(blocks)
    inverses = np.empty(blocks.shape)
    inverses[is_regular] = np.linalg.inv(blocks[is_regular])
    inverses[~is_regular] = np.linalg.pinv(blocks[~is_regular], hermitian=True)
    return inverses


def _observations_in(derivatives: Matrix, dimension: int) -> list[tuple[int, ...]]:
    """Return for each condition, in rising order, the observations on which any of its components depends."""
    component_count, observation_count = derivatives.shape
    components, observations = derivatives.nonzero()
    pairs = distinct(components // dimension * np.int64(observation_count) + observations)
    conditions, observations = np.divmod(pairs, observation_count)
    bounds = np.searchsorted(conditions, np.arange(component_count // dimension + 1)).tolist()
    rows = observations.tolist()
    return [tuple(rows[start:stop]) for start, stop in pairwise(bounds)]
