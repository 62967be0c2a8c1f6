"""Targets of a field book that are only pointed at, such as a steeple that the circle was set on."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import any_in_row, distinct
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.details import detail_points
from geoadj.network.reduced import ReducedNetwork


def without_far_targets(network: ReducedNetwork) -> ReducedNetwork:
    """With the sights switched off to each point that cannot be placed, and ties no set to another.

    Such a point is sighted from one station, and has no distance and no coordinates.
    """
    used, count = network.used, len(network.stations)
    details = detail_points(network)
    far = details & ~any_in_row(~np.isnan(network.stations.coordinates))
    in_book = np.isin(used.file, [book.file for book in network.books])
    far[used.target[~in_book | ~used.of(kinds.DIRECTION, kinds.ZENITH)]] = False
    if not far.any():
        return network
    directions = used.of(kinds.DIRECTION)
    sets, targets = used.direction_set[directions].astype(np.int64), used.target[directions]
    in_several_sets = np.bincount(distinct(sets * count + targets) % count, minlength=count) > 1
    in_loose_set = np.isin(np.arange(count), targets[np.isin(sets, sets[~details[targets]], invert=True)])
    far &= ~(in_several_sets & in_loose_set)
    if not far.any() or far[used.target].all():
        return network
    message = (
        f"sighted without a distance and from one station only, and so left out: {listing(network.stations.names(far))}"
    )
    warnings = (*network.warnings, network.problem(message, network.stations, far.argmax()))
    rest = replace(network.switched_off(far[network.observations.target]), warnings=warnings)
    return rest.recording(far_targets=tuple(np.flatnonzero(far).tolist()))
