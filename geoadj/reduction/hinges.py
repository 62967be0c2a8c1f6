"""The parts of a network that can turn against each other in plan, as they meet at single points."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geoadj.arrays import Indices, components
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import EAST, UP
from geoadj.network.network import AnyNetwork

ORIENTED_KINDS = (*kinds.AZIMUTHS, *kinds.VECTOR[:UP], *kinds.GNSS_VECTOR)


def hinged_parts(network: AnyNetwork) -> Indices:
    """A number for the part of each set of directions, and last for the part that azimuths and vectors orient.

    Sets in one part may or may not be rigid together. Sets and stations are the nodes of a graph, and a hinge is a
    station that cuts it: Hopcroft and Tarjan's test.
    """
    used, count = network.used, len(network.stations)
    rows, starts, ends = used.sights()
    in_plan, sets = used.reach[rows, EAST], used.direction_set[rows]
    north = int(sets.max(initial=0)) + 1  # a set of its own
    sets = np.where(used.of(*ORIENTED_KINDS)[rows], north, sets)
    in_set = sets != NONE
    lines = starts.astype(np.int64) * count + ends
    direct = in_plan & np.isin(lines, lines[in_set], invert=True)
    first = np.concatenate([count + sets[in_set], count + sets[in_set], starts[direct]])
    second = np.concatenate([starts[in_set], ends[in_set], ends[direct]])
    root = count + north + 1
    entries = np.unique(components(root, first, second), return_index=True)[1]
    first, second = np.append(first, np.full(len(entries), root)), np.append(second, entries)
    graph = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(root + 1, root + 1))

    order, parents = csgraph.depth_first_order(graph, root, directed=False)
    rank = np.argsort(order)
    lowest = rank.copy()  # the earliest node that each one's subtree is joined to
    np.minimum.at(lowest, first, rank[second])
    np.minimum.at(lowest, second, rank[first])
    for node in order[:0:-1].tolist():
        lowest[parents[node]] = min(lowest[parents[node]], lowest[node])
    parts = np.arange(root + 1)
    for node in order[1:].tolist():
        parent = parents[node]
        if count <= parent < root or lowest[node] < rank[parent]:
            parts[node] = parts[parent]
    return parts[count:root]
