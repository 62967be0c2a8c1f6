"""The cofactor matrix Q of the unknowns, which is never formed."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from geoadj.arrays import Floats, Indices, Matrix, Sparse, dense, diagonal, product_blocks, row_products, sample
from geoadj.cores import in_threads
from geoadj.estimation.cholesky import Cholesky
from geoadj.value_classes import value_class

NARROW_ROW = 16  # entries; wider rows are quicker by matrix product than pair by pair
BATCH_ROWS = 64
CACHED_ROWS = 8192
FEW_ROWS = 300  # in a problem of one front, up to here one dense product is quicker than anything sparse


@value_class
class Cofactors:
    """Q = N⁻¹ + U M Uᵀ: the inverse of a sparse matrix, and a low-rank update for constraints and the datum.

    Methods named *local* read the selected inverse. They are quick, and right only among unknowns of one node or of
    nodes that an observation couples. The others solve, and are right everywhere.
    """

    factor: Cholesky
    basis: Floats  # U
    core: Floats  # M
    restraints: float = 0.0  # what held observations and a free datum add to the log determinant of the factor

    @classmethod
    def of(cls, factor: Cholesky) -> "Cofactors":
        return cls(factor, np.empty((len(factor.scale), 0)), np.empty((0, 0)))

    def updated(self, basis: Floats, core: Floats) -> "Cofactors":
        if not core.size:
            return self
        return replace(self, basis=np.hstack([self.basis, basis]), core=block_diag(self.core, core))

    def is_small(self, functions: Matrix) -> bool:
        return len(self.factor.tree.fronts) == 1 and functions.shape[0] <= FEW_ROWS

    def times(self, right_side: Floats) -> Floats:
        product = self.factor.solve(right_side)
        if self.core.size:
            product += self.basis @ (self.core @ (self.basis.T @ right_side))
        return product

    def propagate(self, functions: Matrix) -> Floats:
        """F Q Fᵀ, the cofactor matrix of the linear functions in the rows of F."""
        cofactors = self.factor.propagate(functions)
        if self.core.size:
            cofactors += (update := functions @ self.basis) @ self.core @ update.T
        return cofactors

    def blocks(self, functions: Matrix, size: int) -> Floats:
        """The diagonal blocks of F Q Fᵀ, for each `size` consecutive rows of F."""
        batch = max(1, BATCH_ROWS // size) * size
        if self.is_small(functions):
            batch = FEW_ROWS
        blocks: list[Floats] = [np.empty((0, size, size))]
        for start in range(0, functions.shape[0], batch):
            full = self.propagate(functions[start : start + batch] if functions.shape[0] > batch else functions)
            count = len(full) // size
            blocks.append(full.reshape(count, size, count, size)[np.arange(count), :, np.arange(count), :])
        return np.concatenate(blocks)

    def local_blocks(self, functions: Matrix, size: int) -> Floats:
        if self.is_small(functions) or isinstance(functions, np.ndarray):
            return self.blocks(functions, size)
        parts = [functions[offset::size] for offset in range(size)]
        if size > 1 and _share_narrow_structure(parts):
            updates = (functions @ self.basis).reshape(parts[0].shape[0], size, -1)
            return np.asarray(self._alike_blocks(parts) + updates @ self.core @ updates.mT)
        blocks = np.empty((functions.shape[0] // size, size, size))
        for row, column in zip(*np.triu_indices(size), strict=True):
            blocks[:, row, column] = blocks[:, column, row] = self.local_diagonal(parts[row], parts[column])
        return blocks

    def local_diagonal(self, left: Matrix, right: Matrix) -> Floats:
        """The diagonal of left · Q · rightᵀ."""
        if self.is_small(left) or isinstance(left, np.ndarray):
            return np.asarray(np.einsum("ij,ji->i", dense(left), self.times(dense(right).T)))
        result: Floats = np.einsum("ij,ij->i", left @ self.basis @ self.core, right @ self.basis)
        left_width, right_width = np.diff(left.indptr), np.diff(right.indptr)
        wide = np.maximum(left_width, right_width) > NARROW_ROW
        if wide.any():
            order = self.factor.tree.order
            symmetric = self._selected + self._selected.T - diagonal(self._selected.diagonal())
            result[wide] += row_products(left[wide][:, order] @ sparse.csr_array(symmetric), right[wide][:, order])
        shapes = np.where(wide, 0, left_width * (NARROW_ROW + 1) + right_width) * (left_width > 0) * (right_width > 0)
        if batches := _batches(shapes):
            pairwise = partial(_narrow_diagonal, self._selected, self._rank, left, right)
            result[np.concatenate(batches)] += np.concatenate(in_threads(pairwise, batches))
        return result

    def _alike_blocks(self, parts: list[Sparse]) -> Floats:
        """Of N⁻¹, for functions of the same unknowns, as the components of a vector are. Each entry is read once."""
        pointers, blocks = parts[0].indptr, np.zeros((parts[0].shape[0], len(parts), len(parts)))
        selected, rank = self._selected, self._rank

        def of(rows: Indices) -> Floats:
            width = pointers[rows[0] + 1] - pointers[rows[0]]
            places, (first, second) = pointers[rows, None] + np.arange(width), np.triu_indices(width)
            ranks, inverse = rank.take(parts[0].indices.take(places)), np.empty((len(rows), width, width))
            ours, theirs = ranks[:, first], ranks[:, second]
            entries = sample(selected, np.minimum(ours, theirs).ravel(), np.maximum(ours, theirs).ravel())
            inverse[:, first, second] = inverse[:, second, first] = entries.reshape(ours.shape)
            slopes = np.stack([part.data.take(places) for part in parts], axis=1)
            return np.asarray(slopes @ inverse @ slopes.mT)

        if batches := _batches(np.diff(pointers)):
            blocks[np.concatenate(batches)] = np.concatenate(in_threads(of, batches))
        return blocks

    @cached_property
    def _rank(self) -> Indices:
        return self.factor.tree.rank.astype(self._selected.indices.dtype)

    @cached_property
    def _selected(self) -> Sparse:
        return self.factor.selected_inverse()


def _batches(shapes: Indices) -> list[Indices]:
    """The rows of each shape but zero, in batches that stay in the cache."""
    alike = (np.flatnonzero(shapes == shape) for shape in np.flatnonzero(np.bincount(shapes)[1:]) + 1)
    return [rows[start : start + CACHED_ROWS] for rows in alike for start in range(0, len(rows), CACHED_ROWS)]


def _share_narrow_structure(parts: list[Sparse]) -> bool:
    first = parts[0]
    same = all(np.array_equal(p.indptr, first.indptr) and np.array_equal(p.indices, first.indices) for p in parts[1:])
    return same and 0 < np.diff(first.indptr).max(initial=0) <= NARROW_ROW


def _narrow_diagonal(inverse: Sparse, rank: Indices, left: Sparse, right: Sparse, rows: Indices) -> Floats:
    """Pair by pair, for rows that are all as wide as the first."""
    left_width, right_width = (matrix.indptr[rows[0] + 1] - matrix.indptr[rows[0]] for matrix in (left, right))
    first, second = np.indices((left_width, right_width)).reshape(2, -1)
    counts = np.ones(len(first))
    if left is right:
        counts = (2.0 - (first == second))[first <= second]
        first, second = np.triu_indices(left_width)
    here, there = (
        left.indptr[rows] + np.arange(left_width)[:, None],
        right.indptr[rows] + np.arange(right_width)[:, None],
    )
    left_unknowns, right_unknowns = left.indices.take(here), right.indices.take(there)
    # Rows in turn often have the same unknowns, as those of a vector do. Their entries are read once.
    is_new = np.append(True, np.diff(left_unknowns).any(axis=0) | np.diff(right_unknowns).any(axis=0))
    new = slice(None) if is_new.all() else is_new
    ours, theirs = rank.take(left_unknowns[:, new])[first], rank.take(right_unknowns[:, new])[second]
    entries = sample(inverse, np.minimum(ours, theirs).ravel(), np.maximum(ours, theirs).ravel()).reshape(ours.shape)
    terms = left.data.take(here)[first] * right.data.take(there)[second]
    sums: Floats = counts @ (terms * (entries if is_new.all() else entries.take(is_new.cumsum() - 1, axis=1)))
    return sums


@value_class
class DiagonalCofactors:
    """Of unknowns that nothing couples, such as the orientations when the coordinates are held."""

    variances: Floats

    def local_diagonal(self, left: Matrix, right: Matrix) -> Floats:
        products: Floats = (left * right) @ self.variances
        return products

    def blocks(self, functions: Matrix, size: int) -> Floats:
        scaled = (
            functions * self.variances if isinstance(functions, np.ndarray) else functions @ diagonal(self.variances)
        )
        return product_blocks(scaled, functions, size)

    local_blocks = blocks
