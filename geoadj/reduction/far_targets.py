"""Targets of a field book that are only pointed at, such as a steeple that the circle was set on."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Mask, any_in_row, distinct
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.details import detail_points
from geoadj.network.reduced import ReducedNetwork


def without_far_targets(network: ReducedNetwork) -> ReducedNetwork:
    """Return the network with the sights switched off to each point that cannot be placed, and ties nothing together.

    Such a point is sighted from one station, and has no distance and no coordinates.
    """
    used = network.used
    details = detail_points(network)
    is_far = details & ~any_in_row(~np.isnan(network.stations.coordinates))
    in_book = np.isin(used.file, [book.file for book in network.books])
    is_pointing = in_book & used.of(kinds.DIRECTION, kinds.ZENITH)
    is_far[used.target[~is_pointing]] = False
    if not is_far.any():
        return network
    is_far &= ~_ties_sets(network, details)
    if not is_far.any() or is_far[used.target].all():
        return network

    names = listing(network.stations.names(is_far))
    message = f"sighted without a distance and from one station only, and so left out: {names}"
    rows = np.flatnonzero(is_far[network.observations.target])
    warning = network.assumption("left_out", message, network.observations, rows, could_move=False)
    rest = replace(network.switched_off(rows), warnings=(*network.warnings, warning))
    return rest.recording(far_targets=tuple(np.flatnonzero(is_far).tolist()))


def _ties_sets(network: ReducedNetwork, details: Mask) -> Mask:
    """Return which stations are read in several sets, of which one sights only `details` and so needs the tie."""
    used = network.used
    count = len(network.stations)
    directions = used.of(kinds.DIRECTION)
    sets = used.direction_set[directions].astype(np.int64)
    targets = used.target[directions]
    sights = distinct(sets * count + targets)
    in_several_sets: Mask = np.bincount(sights % count, minlength=count) > 1
    oriented_sets = sets[~details[targets]]
    in_loose_set = np.zeros(count, bool)
    in_loose_set[targets[np.isin(sets, oriented_sets, invert=True)]] = True
    return in_several_sets & in_loose_set
