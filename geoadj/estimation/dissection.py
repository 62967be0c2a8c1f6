"""Nested dissection (Helmert blocking): an elimination order that keeps the Cholesky factor sparse."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from geoadj.arrays import Floats, Indices, Mask, Sparse
from geoadj.value_classes import value_class

LEAF_UNKNOWNS = 128  # below this, one dense block is quicker than the calls needed to split it


@value_class
class NodeBlock:
    """Nodes that are eliminated together, after the blocks that they separate."""

    nodes: Indices
    children: list[int]


def dissect(adjacency: Sparse, sizes: Indices, positions: Floats) -> list[NodeBlock]:
    """The blocks in order of elimination. A node holds `sizes` unknowns; its position may be NaN."""
    blocks: list[NodeBlock] = []
    placed = np.nan_to_num(positions).T.copy()

    def split(nodes: Indices, chosen: Mask, first: Indices, second: Indices) -> list[int]:
        """The `chosen` of the nodes, whose edges run from `first` to `second`."""
        nodes, children = nodes[chosen], []
        if len(nodes) > 1 and sizes[nodes].sum() > LEAF_UNKNOWNS:
            inside, renumbered = (chosen.take(first) & chosen.take(second)).nonzero()[0], chosen.cumsum() - 1
            first, second = renumbered.take(first.take(inside)), renumbered.take(second.take(inside))
            left, separator = _bisect(placed.take(nodes, axis=1), first, second)
            if 2 * np.count_nonzero(separator) < len(nodes):
                for side in (left & ~separator, ~left & ~separator):
                    children += split(nodes, side, first, second)
                nodes = nodes[separator]
                if len(nodes):  # in order along it, so that what each side touches of it lies together
                    nodes = nodes[_along_longest_axis(placed.take(nodes, axis=1)).argsort(kind="stable")]
        if not len(nodes):
            return children
        blocks.append(NodeBlock(nodes, children))
        return [len(blocks) - 1]

    edges = sparse.triu(adjacency, k=1, format="coo")
    split(np.arange(len(sizes)), np.ones(len(sizes), bool), edges.row, edges.col)
    return blocks


def _bisect(placed: Floats, first: Indices, second: Indices) -> tuple[Mask, Mask]:
    """One half of the nodes, and a separator between the halves."""
    along = _along_longest_axis(placed)
    count, order = len(along), along.argsort()
    left = _first_half(order)
    separator = _cover(left, first, second)
    # A planar mesh has separators of about √n nodes. Far more means that the positions mislead.
    if along[order[0]] < along[order[-1]] and np.count_nonzero(separator) <= 4 * count**0.5:
        return left, separator
    by_graph = _first_half(_breadth_first(count, first, second))
    graph_separator = _cover(by_graph, first, second)
    return (by_graph, graph_separator) if graph_separator.sum() < separator.sum() else (left, separator)


def _along_longest_axis(placed: Floats) -> Floats:
    along: Floats = placed[(placed.max(axis=1) - placed.min(axis=1)).argmax()]
    return along


def _first_half(order: Indices) -> Mask:
    half = np.zeros(len(order), bool)
    half[order[: len(order) // 2]] = True
    return half


def _breadth_first(count: int, first: Indices, second: Indices) -> Indices:
    degree = np.bincount(first, minlength=count) + np.bincount(second, minlength=count)
    ordinary = degree < max(32, count // 8)  # through a hub, everything is two steps from everything
    kept = ordinary[first] & ordinary[second]
    graph = sparse.csr_array((np.ones(kept.sum(), bool), (first[kept], second[kept])), shape=(count, count))
    order: Indices = reverse_cuthill_mckee(graph)
    return order


def _cover(left: Mask, first: Indices, second: Indices) -> Mask:
    """Few nodes that between them touch every edge between the halves."""
    cut = (left.take(first) != left.take(second)).nonzero()[0]
    first, second = first[cut], second[cut]
    left_ends, right_ends = np.where(left[first], first, second), np.where(left[first], second, first)
    degree = np.bincount(left_ends, minlength=len(left)) + np.bincount(right_ends, minlength=len(left))
    busier_ends = np.where(degree[left_ends] >= degree[right_ends], left_ends, right_ends)
    covers = np.zeros((3, len(left)), bool)
    for cover, ends in zip(covers, (left_ends, right_ends, busier_ends), strict=True):
        cover[ends] = True
    smallest: Mask = covers[covers.sum(axis=1).argmin()]
    return smallest
