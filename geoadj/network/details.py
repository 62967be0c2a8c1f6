"""Detail points, and the sets of directions that sight nothing else. Both are found from the names alone."""

import numpy as np

from geoadj.arrays import Indices, Mask, any_in_row, components, groups
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import EAST, UP
from geoadj.network.network import AnyNetwork


def detail_points(network: AnyNetwork) -> Mask:
    """Return which stations have their plan position only from directions and distances at one other station."""
    used = network.used
    in_plan = used.reach[:, EAST]
    is_polar = in_plan & used.of(kinds.DIRECTION, kinds.ZENITH, *kinds.DISTANCES)
    details = network.observed[:, EAST] & ~any_in_row(network.stations.fixed[:, :UP])

    # A detail point is never occupied, observed in another way, or used as a backsight.
    details[used.origin[in_plan & (used.origin != NONE)]] = False
    details[used.target[in_plan & ~is_polar]] = False
    details[used.backsight[used.backsight != NONE]] = False

    # Note any one station that sights each target. A sight from another then shows that there are two.
    origins, targets = used.origin[is_polar], used.target[is_polar]
    sighted_from = np.full(len(network.stations), NONE)
    sighted_from[targets] = origins
    is_from_another = sighted_from[targets] != origins
    details[targets[is_from_another]] = False
    return details


def unoriented_sets(network: AnyNetwork, details: Mask) -> list[Indices]:
    """Return the rows in `network.used` of each set of directions that sights only `details`, largest first.

    Rounds that share a target count as one set, because whatever orients one of them orients them all.
    """
    used = network.used
    rows = np.flatnonzero(used.of(kinds.DIRECTION))
    to_details = details[used.target[rows]]
    if not to_details.any():
        return []

    # The nodes of the graph are the stations and then the sets. An edge joins a set to each detail that it sights.
    set_nodes = len(details) + used.direction_set[rows]
    node_count = int(set_nodes.max()) + 1
    part_of_node = components(node_count, set_nodes[to_details], used.target[rows[to_details]])
    parts = part_of_node[set_nodes]

    oriented_parts = parts[~to_details]
    is_unoriented = np.isin(parts, oriented_parts, invert=True)
    unoriented_rows = rows[is_unoriented]
    sets = [unoriented_rows[members] for members in groups(parts[is_unoriented])]
    return sorted(sets, key=lambda set_rows: (-len(set_rows), set_rows[0]))
