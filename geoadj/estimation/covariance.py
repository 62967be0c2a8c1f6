"""The covariance matrix of the observations, and its inverse."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from geoadj.arrays import (
    Floats,
    Indices,
    Mask,
    Sparse,
    components,
    diagonal,
    groups,
    ratio,
    root,
    sample,
    scaled_rows,
    selection,
)
from geoadj.estimation.failures import NotPositiveDefinite
from geoadj.value_classes import value_class

NEGLIGIBLE_CORRELATION = 1e-12
MIN_EIGENVALUE = 1e-12  # of a correlation matrix


@value_class
class Covariance:
    """Standard deviations, and the correlations between different observations.

    A sigma of zero holds an observation exactly. An infinite one leaves it out, while it keeps its row.
    """

    sigma: Floats
    correlation: Sparse | None = None  # symmetric, with nothing on the diagonal

    @cached_property
    def held(self) -> Mask:
        return np.equal(self.sigma, 0)

    @cached_property
    def used(self) -> Mask:
        return np.isfinite(self.sigma)

    @property
    def correlated(self) -> bool:
        return self.correlation is not None and self.correlation.nnz > 0

    @classmethod
    def from_matrix(cls, matrix: Sparse) -> "Covariance":
        sigma = root(matrix.diagonal())
        scale = diagonal(ratio(1.0, sigma, otherwise=0.0))
        upper = sparse.csr_array(sparse.triu(scale @ matrix @ scale, k=1))
        upper.data[np.abs(upper.data) < NEGLIGIBLE_CORRELATION] = 0
        upper.eliminate_zeros()
        return cls(sigma, sparse.csr_array(upper + upper.T) if upper.nnz else None)

    @property
    def possible(self) -> bool:
        """Whether it is positive semi-definite, up to the rounding of typed values."""
        if self.correlation is None:
            return True
        lowest = _by_block(self.correlation, lambda blocks, _: np.linalg.eigvalsh(blocks)[:, :1, None] + 0 * blocks)
        return bool(lowest.data.min() > -1e-6)

    @property
    def log_determinant(self) -> float:
        """Of the observations that have a weight."""
        weighted = self.used & ~self.held
        total = 2 * np.log(self.sigma[weighted]).sum()
        if self.correlation is not None:
            kept = diagonal(weighted * 1.0)
            total += _by_block(kept @ self.correlation @ kept, _log_eigenvalues).diagonal().sum()
        return float(total)

    def draw(self, generator: np.random.Generator, count: int | None = None) -> Floats:
        """Random errors with this covariance, which may be singular: one set, or `count` of them as columns."""
        errors: Floats = generator.normal(size=(len(self.sigma), count or 1))
        if self.correlation is not None:
            errors = self._mixing @ errors
        errors *= np.where(self.used, self.sigma, 0)[:, None]
        return errors if count else errors[:, 0]

    @cached_property
    def _mixing(self) -> Sparse:
        def square_root(blocks: Floats, _: Indices) -> Floats:
            values, vectors = np.linalg.eigh(blocks)
            return np.asarray(vectors * root(values)[:, None, :])

        assert self.correlation is not None
        return _by_block(self.correlation, square_root)

    def reweighted(self, factors: Floats | None) -> "Covariance":
        """With each weight multiplied by its factor. Correlations stay."""
        if factors is None:
            return self
        return replace(self, sigma=ratio(self.sigma, np.sqrt(factors), otherwise=np.inf))

    @cached_property
    def couplings(self) -> Sparse:
        """A row for each set of observations that correlations join, marking its members."""
        count = len(self.sigma)
        if self.correlation is None:
            return diagonal(np.ones(count))
        return selection(components(count, *self.correlation.nonzero()), count).T.tocsr()

    @cached_property
    def matrix(self) -> Sparse:
        """C, with zeros for what is left out."""
        sigma = diagonal(np.where(self.used, self.sigma, 0))
        return sigma @ sigma if self.correlation is None else sigma @ sigma + sigma @ self.correlation @ sigma

    @cached_property
    def weight(self) -> Sparse:
        """W = C⁻¹, with zeros for what is held or left out."""
        reciprocal = ratio(1.0, self.sigma, otherwise=0.0)
        if self.correlation is None or not self.correlated:
            return diagonal(reciprocal**2)
        weighted = diagonal(np.sign(reciprocal))
        inverse = _by_block(weighted @ self.correlation @ weighted, _inverse)
        return (diagonal(reciprocal) @ inverse @ diagonal(reciprocal)).sorted_indices()  # now, as threads share it

    def weighted(self, matrix: Sparse) -> Sparse:
        """W times the matrix."""
        if self.correlated:
            return (self.weight @ matrix).sorted_indices()
        return scaled_rows(matrix, self.weight.data)


def is_invertible(matrix: Floats) -> bool:
    """Whether a dense symmetric matrix is positive definite, by the limit that weighting has."""
    if matrix.diagonal().min() <= 0:
        return False
    scale = matrix.diagonal() ** -0.5
    return bool(np.linalg.eigvalsh(matrix * np.outer(scale, scale))[0] >= MIN_EIGENVALUE)


def _inverse(blocks: Floats, members: Indices) -> Floats:
    indefinite = np.linalg.eigvalsh(blocks)[:, 0] < MIN_EIGENVALUE
    if indefinite.any():
        raise NotPositiveDefinite(list(members[indefinite]))
    return np.linalg.inv(blocks)


def _log_eigenvalues(blocks: Floats, _: Indices) -> Floats:
    return np.asarray(np.log(np.linalg.eigvalsh(blocks))[:, :, None] * np.eye(blocks.shape[1]))


def _by_block(correlation: Sparse, function: Callable[[Floats, Indices], Floats]) -> Sparse:
    """A function of I + correlation, applied to all its diagonal blocks of one size together."""
    count = correlation.shape[0]
    labels = components(count, *correlation.nonzero())
    sizes = np.bincount(labels)[labels]
    parts: list[tuple[Floats, Indices, Indices]] = []
    for same_size in groups(sizes):
        size = sizes[same_size[0]]
        members = same_size[np.argsort(labels[same_size], kind="stable")].reshape(-1, size)
        rows, columns = np.repeat(members, size, axis=1).ravel(), np.tile(members, size).ravel()
        blocks = sample(correlation, rows, columns).reshape(-1, size, size) + np.eye(size)
        parts.append((function(blocks, members).ravel(), rows, columns))
    values, rows, columns = (np.concatenate(part) for part in zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(count, count))
