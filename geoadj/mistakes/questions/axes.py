"""Are east and north exchanged? That mirrors a network, and so do angles that are turned the other way.

A transformation asks this of its two tables by fitting both ways, in `models/`, which knows nothing of networks.
"""

import numpy as np

from geoadj.arrays import Floats, Mask
from geoadj.network import kinds
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.network import AnyNetwork

MIN_GAIN = 5.0  # times nearer that exchanging must bring a station; approximations are rough, so it is never exact
MIN_SHARE_MIRRORED = 0.9  # of the shots; a few may have been edited or be wrong in other ways


def exchanged(coordinates: Floats) -> Floats:
    """Return rows of east, north and perhaps height, with the first two exchanged."""
    return coordinates[:, [NORTH, EAST, *range(UP, coordinates.shape[1])]]


def fit_when_exchanged(given: Floats, adjusted: Floats, misses: Floats) -> Mask:
    """Return which stations, given `misses` metres from where they are adjusted, come far nearer by an exchange."""
    misses_after = np.linalg.norm(exchanged(given)[:, :UP] - adjusted[:, :UP], axis=1)
    fit: Mask = misses_after < misses / MIN_GAIN
    return fit


def is_mirror_image(misfit: Mask, fit_mirrored: Mask) -> bool:
    """Return whether shots are mirrored, from which `misfit` in direction, and which fit when turned the other way."""
    return bool(misfit.mean() > 1 - MIN_SHARE_MIRRORED and fit_mirrored.mean() > MIN_SHARE_MIRRORED)


def hand_is_known(network: AnyNetwork) -> bool:
    """Return whether exchanged axes and reversed angles differ: by an azimuth or a vector, or on the curved earth."""
    return bool(network.grid or network.used.of(*kinds.AZIMUTHS, *kinds.VECTORS).any())
