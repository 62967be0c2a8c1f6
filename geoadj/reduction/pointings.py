"""Pointings without a distance, which can leave a field book without control too loose to adjust."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Mask, distinct
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.network import AnyNetwork, Network
from geoadj.reduction.hinges import hinged_parts


def bare_pointings(network: AnyNetwork) -> Mask:
    """Of all its observations: directions and zenith angles along a line that has no distance from either end."""
    observations = network.observations
    ends = np.sort([observations.origin, observations.target], axis=0).astype(np.int64)
    lines = ends[0] * len(network.stations) + ends[1]
    measured = lines[observations.of(*kinds.DISTANCES) & observations.active]
    return observations.of(kinds.DIRECTION, kinds.ZENITH) & observations.active & np.isin(lines, measured, invert=True)


def without_loose_pointings(network: Network) -> Network | None:
    """Those that intersect a point from two stations of one rigid part are kept. None if no other is left out."""
    observations, count, bare = network.observations, len(network.stations), bare_pointings(network)
    rest = network.switched_off(bare)
    if not bare.any() or not rest.used.of(kinds.DIRECTION).any():
        return None
    rows = np.flatnonzero(
        bare & np.isin(observations.direction_set, rest.used.direction_set[rest.used.of(kinds.DIRECTION)])
    )
    parts = hinged_parts(rest)[observations.direction_set[rows]]
    rays = np.unique(np.column_stack([observations.target[rows], parts, observations.origin[rows]]), axis=0)
    bundles, sizes = np.unique(rays[:, :2], axis=0, return_counts=True)
    is_alone = np.bincount(bundles[:, 0], minlength=count) == 1
    intersected = distinct(bundles[(sizes > 1) & is_alone[bundles[:, 0]], 0])
    loose = bare & np.isin(observations.target, intersected, invert=True)
    if not loose.any():
        return None
    message = (
        f"the pointings without a distance to {listing(network.stations.names(distinct(observations.target[loose])))} "
        "are left out, as without control they cannot tie the set-ups together"
    )
    warnings = (*network.warnings, network.problem(message, observations, loose.argmax()))
    return replace(network.switched_off(loose), warnings=warnings)
