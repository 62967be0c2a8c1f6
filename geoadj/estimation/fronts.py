"""The symbolic part of the multifrontal factorisation: done once, whatever the values."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse, distinct, ranges, selection, structure_of
from geoadj.estimation.dissection import LEAF_UNKNOWNS, NodeBlock, dissect
from geoadj.value_classes import value_class

SHORTEST_RUN = 12  # on average
FRONT_OVERHEAD, MIN_SHARED_WORK = 30_000, 100_000_000  # in entries of fronts

Run = tuple[int, slice | Indices, slice]  # 0 among the pivots or 1 in the boundary; where there; and where in the child


@value_class
class Front:
    """A dense block: its pivots, followed by the later unknowns that they are coupled to.

    It is kept in three parts, which BLAS can work on in place: the pivots' square, what lies below that, and the
    boundary's square. The first two share one buffer.
    """

    pivots: slice
    boundary: Indices
    children: Sequence[tuple[int, Sequence[Run]]]  # each child, and where the child's boundary lies in this front
    entries: slice  # of the tree's pattern
    slots: Indices  # where those entries lie in the buffer

    @property
    def width(self) -> int:
        return int(self.pivots.stop - self.pivots.start)

    @property
    def size(self) -> int:
        return self.width + len(self.boundary)

    @property
    def stored(self) -> int:
        return self.width * self.size

    def parts(self, buffer: Floats) -> tuple[Floats, Floats]:
        width = self.width
        return buffer[: width**2].reshape(width, width).T, buffer[width**2 :].reshape(width, -1).T


def overlaps(runs: Sequence[Run]) -> Iterator[tuple[int, Any, tuple[slice, slice]]]:
    """For each piece of the lower triangle of a child: which part of the front, where in it, and whence."""
    for number, (row_side, rows, own_rows) in enumerate(runs):
        for column_side, columns, own_columns in runs[: number + 1]:
            scattered = isinstance(rows, np.ndarray)
            yield row_side + column_side, (rows[:, None] if scattered else rows, columns), (own_rows, own_columns)  # type: ignore[index]


def _runs(where: Indices, width: int) -> list[Run]:
    """Slices are many times quicker than lists of indices, unless they are too short."""
    split = int(where.searchsorted(width))
    edges = sorted({0, split, len(where), *((where[1:] - where[:-1] > 1).nonzero()[0] + 1).tolist()})
    if len(edges) > 4 + len(where) // SHORTEST_RUN:
        return [(0, where[:split], slice(split)), (1, where[split:] - width, slice(split, None))]
    runs: list[Run] = []
    for first, stop in pairwise(edges):
        side = int(first >= split)
        start = where.item(first) - side * width
        runs.append((side, slice(start, start + stop - first), slice(first, stop)))
    return runs


@value_class
class FrontTree:
    order: Indices  # the unknowns, in order of elimination
    rank: Indices  # the inverse of that order
    pattern: Sparse  # upper triangle of the normal matrix, in order of elimination
    fronts: list[Front]  # children before parents

    def reach(self, ranks: Indices) -> list[int]:
        """The fronts that eliminate these unknowns, and all their ancestors, in order."""
        reached: set[int] = set()
        for number in np.unique(np.searchsorted(self._stops, ranks, side="right")).tolist():
            while number is not None and number not in reached:
                reached.add(number)
                number = self._parents.get(number)
        return sorted(reached)

    def shares(self, count: int) -> tuple[list[list[int]], list[int]]:
        """About equal sets of whole subtrees, which can be worked on at the same time; and the fronts above them."""
        numbers = np.arange(len(self.fronts))
        work = np.array([FRONT_OVERHEAD + front.size**2 for front in self.fronts])
        if count == 1 or work.sum() < MIN_SHARED_WORK:
            return [], numbers.tolist()
        first = numbers.copy()  # of each subtree, whose fronts are consecutive
        for number, front in enumerate(self.fronts):
            first[number] = first[front.children[0][0]] if front.children else number
        straddling = np.cumsum(np.bincount(first, work, len(work)) - work)
        cuts = [(straddling + abs(np.cumsum(work) - work.sum() * n / count)).argmin() for n in range(1, count)]
        share = np.searchsorted(np.sort(cuts), numbers)
        whole = share[first] == share
        return [numbers[whole & (share == n)].tolist() for n in range(count)], numbers[~whole].tolist()

    def buffers(self, storage: Floats) -> list[Floats]:
        """The room of each front, in one array: a large one comes in large, cheaper pages."""
        return [storage[start:stop] for start, stop in pairwise([0, *accumulate(f.stored for f in self.fronts)])]

    @property
    def bytes_needed(self) -> int:
        """For the factor, and the largest fronts that are worked on together."""
        return 8 * (
            sum(front.stored for front in self.fronts) + 4 * max((front.size for front in self.fronts), default=0) ** 2
        )

    @cached_property
    def _stops(self) -> Indices:
        return np.array([front.pivots.stop for front in self.fronts])

    @cached_property
    def _parents(self) -> dict[int, int]:
        return {child: number for number, front in enumerate(self.fronts) for child, _ in front.children}


def _upper_pattern(adjacency: Sparse, node_rank: Indices, sizes: Indices) -> Sparse:
    """Each unknown's row is its node's, from its own place on."""
    edges, sizes = adjacency.tocoo(), sizes[np.argsort(node_rank)]
    rows, columns = node_rank[edges.row], node_rank[edges.col]
    upper = sparse.csr_array(
        (edges.data[rows <= columns], (rows[rows <= columns], columns[rows <= columns])), shape=adjacency.shape
    )
    firsts, widths = np.cumsum(sizes) - sizes, sizes[upper.indices]
    of_nodes, starts = ranges(firsts[upper.indices], widths), np.append(0, np.cumsum(widths))[upper.indptr]
    skipped = np.arange(sizes.sum()) - np.repeat(firsts, sizes)
    counts = np.repeat(np.diff(starts), sizes) - skipped
    indices = of_nodes[ranges(np.repeat(starts[:-1], sizes) + skipped, counts)]
    small = np.int32 if len(indices) < 2**31 else np.int64
    structure = indices.astype(small), np.append(0, np.cumsum(counts)).astype(small)
    return sparse.csr_array((np.ones(len(indices), bool), *structure), shape=(len(counts),) * 2)


def plan_fronts(couplings: Sparse, nodes: Indices, positions: Floats) -> FrontTree:
    """Plan the factorisation of a matrix in which the unknowns of each row of `couplings` are coupled.

    Unknown i belongs to node `nodes[i]`. All unknowns of two coupled nodes count as coupled, so the selected
    inverse holds their whole covariance block.
    """
    if 0 < len(nodes) <= LEAF_UNKNOWNS:
        order = np.argsort(nodes, kind="stable")
        return FrontTree(order, np.argsort(order), *_one_front(len(nodes)))
    used, nodes = np.unique(nodes, return_inverse=True)
    membership = structure_of(selection(nodes, len(used)))
    touched = structure_of(couplings) @ membership
    adjacency = sparse.csr_array(touched.T @ touched + membership.T @ membership)
    sizes = np.bincount(nodes, minlength=len(used))
    blocks = dissect(adjacency, sizes, positions[used])

    node_rank = np.empty(len(used), int)
    node_rank[np.concatenate([block.nodes for block in blocks] or [used])] = np.arange(len(used))
    order = np.argsort(node_rank[nodes], kind="stable")
    pattern = _upper_pattern(adjacency, node_rank, sizes)

    return FrontTree(order, np.argsort(order), pattern, _fronts(blocks, sizes, pattern))


@cache
def _one_front(size: int) -> tuple[Sparse, list[Front]]:
    """The pattern and the front of a matrix that is taken as dense."""
    pattern = sparse.csr_array(np.triu(np.ones((size, size), bool)))
    return pattern, _fronts([NodeBlock(np.zeros(1, int), [])], np.array([size]), pattern)


def _fronts(blocks: Sequence[NodeBlock], sizes: Indices, pattern: Sparse) -> list[Front]:
    fronts: list[Front] = []
    start, lengths, place = 0, np.diff(pattern.indptr), np.empty(pattern.shape[0], int)
    for block in blocks:
        width = int(sizes[block.nodes].sum())
        pivots = slice(start, start := start + width)
        entries = slice(pattern.indptr[pivots.start], pattern.indptr[pivots.stop])
        coupled = pattern.indices[entries]
        unknowns = distinct(
            np.concatenate([coupled, *(fronts[child].boundary for child in block.children)], dtype=coupled.dtype)
        )
        place[unknowns] = np.arange(len(unknowns))
        rows, columns = place.take(coupled), np.arange(width).repeat(lengths[pivots])
        slots = rows + np.where(rows < width, columns * width, width * (width - 1) + columns * (len(unknowns) - width))
        slots = slots.astype(np.int32 if width * len(unknowns) < 2**31 else int)
        children = [(child, _runs(place[fronts[child].boundary], width)) for child in block.children]
        fronts.append(Front(pivots, unknowns[width:].astype(int), children, entries, slots))
    return fronts
