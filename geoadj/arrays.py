"""Array types, and the few array idioms that every layer needs."""

from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

# The names say what an array holds. NumPy's stubs lose track of precise types too often for them to be checked.
Floats: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.object_]
Index: TypeAlias = int | np.integer[Any]
Sparse: TypeAlias = sparse.csr_array
Matrix: TypeAlias = Any  # Sparse, or dense where that is quicker; it is used only in ways that both allow


def ratio(numerator: Floats | float, denominator: Floats, otherwise: float = np.nan) -> Floats:
    """The quotient, and `otherwise` where the denominator is zero."""
    if denominator.ndim and denominator.all():
        return numerator / denominator
    quotient = np.full(np.broadcast_shapes(np.shape(numerator), denominator.shape), otherwise)
    np.divide(numerator, denominator, out=quotient, where=denominator != 0)
    return quotient


def root(variance: Floats) -> Floats:
    """The square root of something that only rounding can make negative."""
    return np.sqrt(np.maximum(variance, 0))


def largest(values: Floats, count: int | None = None) -> Indices:
    """Where the `count` largest values are, largest first, leaving out NaN."""
    known = np.flatnonzero(values == np.fmax.reduce(values) if count == 1 and len(values) else ~np.isnan(values))
    if count is not None and 0 < count < len(known):
        known = known[values[known] >= np.partition(values[known], -count)[-count]]
    return known[np.argsort(-values[known], kind="stable")][:count]


def groups(labels: Indices) -> list[Indices]:
    """The positions of each label, in order of label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def labels(*columns: Indices | Floats) -> Indices:
    """A number for each distinct row of the columns, counting from zero."""
    order = np.lexsort(columns[::-1])
    changes = np.zeros(len(order), bool)
    for column in columns:
        ranked = column[order]
        changes[1:] |= ranked[1:] != ranked[:-1]
    numbers = np.empty(len(order), int)
    numbers[order] = np.cumsum(changes)
    return numbers


def ordinals(labels: Indices) -> Indices:
    """For each position, how often its label has come before."""
    order = np.argsort(labels, kind="stable")
    counts = np.empty(len(labels), int)
    counts[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return counts


def pairs_in_turn(keys: Indices, is_first: Mask) -> tuple[Indices, Indices]:
    """Among the positions that share a key: the n-th of those marked, with the n-th of the others."""
    turns = labels(keys, ordinals(labels(keys, is_first)))
    firsts, others = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    _, here, there = np.intersect1d(turns[firsts], turns[others], return_indices=True)
    return firsts[here], others[there]


def run_starts(values: Indices) -> Mask:
    """Where a run of equal values starts."""
    return np.append(True, values[1:] != values[:-1])


def medians(values: Floats, labels: Indices, count: int = 0) -> Floats:
    """For each of at least `count` labels: the middle of its values, or the higher of two. NaN if it has none."""
    sizes = np.bincount(labels, minlength=count)
    ranked = np.append(values[np.argsort(labels + 1j * values, kind="stable")], np.nan)
    middles: Floats = ranked[np.where(sizes > 0, np.cumsum(sizes) - sizes + sizes // 2, -1)]
    return middles


def ranges(starts: Indices, lengths: Indices) -> Indices:
    """One after the other."""
    numbers: Indices = np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    return numbers


def components(count: int, first: Indices, second: Indices) -> Indices:
    """A label for each of `count` nodes, shared by those that the edges (first, second) connect."""
    if not len(first):
        return np.arange(count)
    graph = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    labels: Indices = connected_components(graph, directed=False)[1]
    return labels


def selection(columns: Indices, width: int, values: Floats | None = None) -> Sparse:
    """The matrix whose row i has a single entry, in `columns[i]`."""
    entries = np.ones(len(columns)) if values is None else values
    return sparse.csr_array((entries, columns, np.arange(len(columns) + 1)), shape=(len(columns), width))


def diagonal(values: Floats) -> Sparse:
    return selection(np.arange(len(values)), len(values), values)


def distinct(values: Indices) -> Indices:
    """Sorted. Several times quicker than np.unique, which hashes."""
    values = np.sort(values)
    return np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


def product_blocks(left: Matrix, right: Matrix, size: int) -> Floats:
    """The diagonal blocks of left · rightᵀ, for each `size` consecutive rows."""
    count = left.shape[0] // size
    if isinstance(left, np.ndarray):
        return np.asarray(left.reshape(count, size, left.shape[1]) @ right.reshape(count, size, left.shape[1]).mT)
    # A column for each column of each block keeps the blocks apart, or the product would hold all that lies between.
    keys = [
        np.repeat(np.arange(each.shape[0]) // size * left.shape[1], np.diff(each.indptr)) + each.indices
        for each in (left, right)
    ]
    known = distinct(np.concatenate(keys))
    first, second = (
        sparse.csr_array((each.data, np.searchsorted(known, own), each.indptr), shape=(each.shape[0], len(known)))
        for each, own in zip((left, right), keys, strict=True)
    )
    products, blocks = sparse.coo_array(first @ second.T), np.zeros((count, size, size))
    blocks[products.row // size, products.row % size, products.col % size] = products.data
    return blocks


def scaled_rows(matrix: Sparse, factors: Floats) -> Sparse:
    """It shares the matrix's structure, unless SciPy might yet sort that in place."""
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    structure = matrix.indices, matrix.indptr
    return sparse.csr_array((values, *structure), shape=matrix.shape, copy=not matrix.has_canonical_format)


def sample(matrix: Matrix, rows: Indices, columns: Indices) -> Floats:
    """The entries at (rows[i], columns[i])."""
    return np.asarray(matrix[rows, columns], float).ravel() if len(rows) else np.empty(0)


def row_products(left: Sparse, right: Sparse) -> Floats:
    """The diagonal of left · rightᵀ."""
    return np.asarray(left.multiply(right) @ np.ones(left.shape[1]))


def structure_of(matrix: Sparse) -> Sparse:
    """Ones wherever the matrix stores an entry, even a zero: products of these never cancel."""
    return sparse.csr_array((np.ones(matrix.nnz, np.float32), matrix.indices, matrix.indptr), shape=matrix.shape)


def any_in_row(mask: Mask) -> Mask:
    """Column by column, as NumPy is slow along short rows."""
    return reduce(np.logical_or, mask.T, np.zeros(len(mask), bool))


def all_in_row(mask: Mask) -> Mask:
    return ~any_in_row(~mask)
