"""Whether a network that fits grossly would fit as its mirror image."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from geoadj.errors import NoSolutionError
from geoadj.network import kinds
from geoadj.network.adjustment import GROSS_SIGMAS, POOR_FIT, Adjustment, adjust_network

MIN_GROSS_SHARE = 0.25  # of the angles: a mirror spoils nearly all, so fewer are not worth another adjustment


def fits_with_angles_reversed(adjustment: Adjustment) -> bool:
    """As it does if they were turned anticlockwise, or if east and north of the control are exchanged."""
    network, estimate = adjustment.model.network, adjustment.estimate
    turned = network.used.of(kinds.DIRECTION, kinds.ANGLE) & ~estimate.unchecked
    gross = np.abs(estimate.residuals[turned]) > GROSS_SIGMAS * estimate.covariance.sigma[turned]
    if not turned.any() or gross.mean() < MIN_GROSS_SHARE:
        return False
    observations, values = network.observations, network.observations.value.copy()
    angles = observations.of(kinds.DIRECTION, kinds.ANGLE)
    values[angles] = -values[angles] % (2 * np.pi)
    with suppress(NoSolutionError):
        mirrored = adjust_network(replace(network, observations=replace(observations, value=values))).estimate
        return mirrored.variance_factor is not None and mirrored.variance_factor < POOR_FIT
    return False
