"""Multifrontal Cholesky factorisation, and selected inversion (Takahashi) down the same tree."""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtrsm

from geoadj.arrays import Floats, Indices, Matrix, Sparse, dense, ratio, sample
from geoadj.cores import allowed_cores, in_threads
from geoadj.estimation.fronts import FrontTree
from geoadj.estimation.sweeps import eliminate, invert, substitute_matrix, substitute_vector


class Cholesky:
    """The factor of a positive semi-definite matrix.

    An unknown is *pinned* by adding its `stiffness`, by default its diagonal, to its diagonal. Those in `pins` are
    pinned from the start, and any whose pivot vanishes is pinned on the way and listed in `vanished`. With one pin for
    each rank defect, the inverse of the pinned matrix is a generalised inverse of the given one, and its pinned
    columns span the null space.
    """

    def __init__(
        self,
        matrix: Matrix,
        tree: FrontTree,
        pins: Indices,
        stiffness: Floats | None = None,
        storage: Floats | None = None,
    ) -> None:
        """`storage` is that of an earlier factor on this tree, which is overwritten."""
        self.tree = tree
        self.scale = ratio(1.0, np.sqrt(matrix.diagonal() if stiffness is None else stiffness), otherwise=1.0)
        rows, columns = np.repeat(tree.order, np.diff(tree.pattern.indptr)), tree.order[tree.pattern.indices]
        values = sample(matrix, rows, columns) * self.scale[rows] * self.scale[columns]
        values[tree.pattern.indptr[tree.rank[pins]]] += 1

        self._shares, self._top = tree.shares(allowed_cores())
        self.storage = np.empty(sum(front.stored for front in tree.fronts)) if storage is None else storage
        buffers = tree.buffers(self.storage)
        parts = in_threads(lambda share: eliminate(tree, share, buffers, values, {}), self._shares)
        updates = {number: part.updates.pop(number) for part in parts for number in list(part.updates)}
        parts.append(eliminate(tree, self._top, buffers, values, updates))
        self._panels = [front.parts(buffer) for front, buffer in zip(tree.fronts, buffers, strict=True)]
        self.vanished = tree.order[np.array(sorted(rank for part in parts for rank in part.vanished), int)]

    @property
    def log_determinant(self) -> float:
        """Of the matrix with its pins."""
        pivots = np.concatenate([[1.0], *(np.diagonal(pivots) for pivots, _ in self._panels)])
        return 2 * float(np.log(pivots).sum() - np.log(self.scale).sum())

    def solve(self, right_side: Floats) -> Floats:
        """The inverse times a vector, or times the columns of a matrix."""
        if not right_side.size:
            return np.zeros(right_side.shape)
        columns = right_side.reshape(len(self.scale), -1)
        work = (columns * self.scale[:, None]).take(self.tree.order, axis=0)
        steps = list(zip(self.tree.fronts, self._panels, strict=True))
        if right_side.ndim == 1:
            substitute_vector(steps, work[:, 0])
        else:
            substitute_matrix(steps, work)
        solution: Floats = work.take(self.tree.rank, axis=0) * self.scale[:, None]
        return solution.reshape(right_side.shape)

    def propagate(self, functions: Matrix) -> Floats:
        """F N⁻¹ Fᵀ as (L⁻¹Fᵀ)ᵀ(L⁻¹Fᵀ), which takes only the fronts between F's unknowns and the root."""
        if len(self.tree.fronts) == 1 and functions.shape[0]:
            solved = dtrsm(1.0, self._panels[0][0], (dense(functions) * self.scale)[:, self.tree.order].T, lower=1)
            return np.asarray(solved.T @ solved)
        entries = sparse.coo_array(functions)
        ranks, fronts = self.tree.rank[entries.col], self.tree.fronts
        path = self.tree.reach(ranks)
        support = np.concatenate([np.arange(fronts[n].pivots.start, fronts[n].pivots.stop) for n in path] or [ranks])
        work = np.zeros((len(support), functions.shape[0]))
        np.add.at(work, (np.searchsorted(support, ranks), entries.row), entries.data * self.scale[entries.col])
        start = 0
        for number in path:
            front, (pivots, below) = fronts[number], self._panels[number]
            part = work[start : (start := start + front.width)]
            if len(reached := np.flatnonzero(part.any(axis=0))):  # low in the tree, few of the functions
                own = slice(reached[0], reached[-1] + 1)
                part[:, own] = solved = dtrsm(1.0, pivots, part[:, own].T, side=1, lower=1, trans_a=1).T
                work[np.searchsorted(support, front.boundary), own] -= below @ solved
        return work.T @ work

    def selected_inverse(self) -> Sparse:
        """The inverse on the tree's pattern: an upper triangle, in order of elimination."""
        pattern = self.tree.pattern
        values = np.empty(pattern.nnz)
        inherited: dict[int, Floats] = {}
        found = [invert(self.tree, self._top, self._panels, inherited)]
        found += in_threads(lambda share: invert(self.tree, share, self._panels, inherited), self._shares)
        for numbers, entries in zip([self._top, *self._shares], found, strict=True):
            for number, own in zip(reversed(numbers), entries, strict=True):
                values[self.tree.fronts[number].entries] = own
        scale = self.scale[self.tree.order]
        values *= np.repeat(scale, np.diff(pattern.indptr)) * scale[pattern.indices]
        return sparse.csr_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)
