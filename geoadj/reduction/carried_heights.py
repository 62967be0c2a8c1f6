"""Rough heights from the rises of sights, for a job that is adjusted in plan but reduced to the ellipsoid."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geoadj.arrays import Floats, Indices, components, ratio
from geoadj.earth.frame import usual_height
from geoadj.earth.positions import given_heights
from geoadj.network.kinds import UP
from geoadj.network.reduced import ReducedNetwork


def height_misses(network: ReducedNetwork, origins: Indices, targets: Indices, rises: Floats) -> Floats:
    """Return how far each station is above the height that the adjustment will take for it, in metres.

    The rises are carried from the fixed and observed heights; or else from those listed; or else from the usual one.
    """
    stations = network.stations
    given = given_heights(network)
    taken = np.where(np.isnan(given), usual_height(network), given)
    pieces = components(len(stations), origins, targets)
    misses = _relative_heights(pieces, origins, targets, rises) - taken

    offsets = np.full(pieces.max() + 1, np.nan)
    is_control = stations.fixed[:, UP] | network.positioned[:, UP]
    for anchors in (is_control, ~np.isnan(given), np.ones(len(stations), bool)):
        means = ratio(np.bincount(pieces, misses * anchors), np.bincount(pieces, anchors))
        offsets = np.where(np.isnan(offsets), means, offsets)
    is_known = stations.fixed[:, UP] | network.observed[:, UP]
    return np.where(is_known, 0.0, misses - offsets[pieces])


def _relative_heights(pieces: Indices, origins: Indices, targets: Indices, rises: Floats) -> Floats:
    """Return the height of each station above the first of its piece, along the fewest sights."""
    root = len(pieces)  # one more node, joined to each piece, so that a single search reaches all
    _, firsts = np.unique(pieces, return_index=True)
    starts = np.append(origins, np.full(len(firsts), root))
    ends = np.append(targets, firsts)
    graph = sparse.csr_array((np.ones(len(starts)), (starts, ends)), shape=(root + 1, root + 1))
    order, parents = csgraph.breadth_first_order(graph, root, directed=False)

    rise_of = {}
    for origin, target, rise in zip(origins.tolist(), targets.tolist(), rises.tolist(), strict=True):
        rise_of[origin, target] = rise
        rise_of[target, origin] = -rise
    heights = np.zeros(root + 1)
    for station, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
        heights[station] = heights[parent] + rise_of.get((parent, station), 0.0)
    return heights[:root]
