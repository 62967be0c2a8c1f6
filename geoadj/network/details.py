"""Detail points, and the sets of directions that sight nothing else. Both are found from the names alone."""

import numpy as np

from geoadj.arrays import Indices, Mask, any_in_row, components, groups
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import EAST, UP
from geoadj.network.network import AnyNetwork


def detail_points(network: AnyNetwork) -> Mask:
    """Stations whose plan position comes only from directions and distances at one other station."""
    used, count = network.used, len(network.stations)
    in_plan = used.reach[:, EAST]
    polar = in_plan & used.of(kinds.DIRECTION, kinds.ZENITH, *kinds.DISTANCES)
    details = network.observed[:, EAST] & ~any_in_row(network.stations.fixed[:, :UP])
    details[used.origin[in_plan & (used.origin != NONE)]] = False
    details[used.target[in_plan & ~polar]] = False
    details[used.backsight[used.backsight != NONE]] = False
    origins, targets, sighted_from = used.origin[polar], used.target[polar], np.full(count, NONE)
    sighted_from[targets] = origins
    details[targets[sighted_from[targets] != origins]] = False
    return details


def unoriented_sets(network: AnyNetwork, details: Mask) -> list[Indices]:
    """The used directions of each set that sights only `details`, largest first. Rounds that share a target are one."""
    used = network.used
    rows = np.flatnonzero(used.of(kinds.DIRECTION))
    to_details = details[used.target[rows]]
    if not to_details.any():
        return []
    nodes = len(details) + used.direction_set[rows]
    joined = components(int(nodes.max()) + 1, nodes[to_details], used.target[rows[to_details]])[nodes]
    loose = np.isin(joined, joined[~to_details], invert=True)
    return sorted((rows[loose][members] for members in groups(joined[loose])), key=lambda set_: (-len(set_), set_[0]))
