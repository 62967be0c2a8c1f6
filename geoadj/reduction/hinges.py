"""The parts of a network that can turn against each other in plan, as they meet at single points."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geoadj.arrays import Indices, components
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import EAST, UP
from geoadj.network.network import AnyNetwork

ORIENTED_KINDS = (*kinds.AZIMUTHS, *kinds.VECTOR[:UP], *kinds.GNSS_VECTOR)  # which know where north is


def hinged_parts(network: AnyNetwork) -> Indices:
    """Return a number for the part of each set of directions, and last for the part that azimuths and vectors orient.

    Sets in one part may or may not be rigid together. Stations and sets are the nodes of a graph, in that order, and a
    hinge is a station that cuts it.
    """
    used = network.used
    station_count = len(network.stations)
    rows, starts, ends = used.sights()
    sets = used.direction_set[rows]
    north = int(sets.max(initial=0)) + 1  # a set of its own
    sets = np.where(used.of(*ORIENTED_KINDS)[rows], north, sets)

    # A sight in a set joins both its ends to that set. Any other line in plan joins its ends to each other.
    in_set = sets != NONE
    set_nodes = station_count + sets[in_set]
    lines = starts.astype(np.int64) * station_count + ends
    is_direct = used.reach[rows, EAST] & np.isin(lines, lines[in_set], invert=True)
    first = np.concatenate([set_nodes, set_nodes, starts[is_direct]])
    second = np.concatenate([starts[in_set], ends[in_set], ends[is_direct]])
    return _parts(first, second, station_count, station_count + north + 1)[station_count:]


def _parts(first: Indices, second: Indices, station_count: int, node_count: int) -> Indices:
    """Return a number for each node of the graph with these edges, which changes only across a station that cuts it.

    This is Hopcroft and Tarjan's test: a node cuts off a child in a depth-first search, if nothing in that child's
    subtree has an edge to a node that was reached before it.
    """
    root = node_count  # one more node, joined to each connected piece, so that a single search reaches all
    _, entries = np.unique(components(node_count, first, second), return_index=True)
    first = np.append(first, np.full(len(entries), root))
    second = np.append(second, entries)
    graph = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(root + 1, root + 1))
    order, parents = csgraph.depth_first_order(graph, root, directed=False)

    ranks = np.argsort(order)
    earliest = ranks.copy()  # the rank of the earliest node that each one's subtree is joined to
    np.minimum.at(earliest, first, ranks[second])
    np.minimum.at(earliest, second, ranks[first])
    descendants = order[1:].tolist()
    for node in reversed(descendants):
        earliest[parents[node]] = min(earliest[parents[node]], earliest[node])

    parts = np.arange(root + 1)
    for node in descendants:
        parent = parents[node]
        parent_is_set = station_count <= parent < root
        if parent_is_set or earliest[node] < ranks[parent]:
            parts[node] = parts[parent]
    return parts[:root]
