"""The step of the reduction that is for vectors and positions: frames and epochs first, and then variance scalars."""

import numpy as np

from geoadj.arrays import Floats
from geoadj.earth.frame import Frame
from geoadj.earth.positions import given_coordinates
from geoadj.earth.vectors import added_up
from geoadj.network.kinds import UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.gnss.frames import in_own_frame
from geoadj.reduction.gnss.scalars import with_stated_scalars


def needs_gnss_reduction(network: ReducedNetwork) -> bool:
    """Return whether the network states any frame, epoch or variance scalar for its data."""
    return _states_frames(network) or bool(network.variance_scales or network.settings.gnss_scale)


def _states_frames(network: ReducedNetwork) -> bool:
    return bool(network.frames or network.settings.gnss_frame)


def reduce_gnss(network: ReducedNetwork, *, measured: bool) -> ReducedNetwork:
    """Return the network in its own frame and at its own epoch, with its variance scalars in its sigmas.

    Unless it is `measured`, its values serve only as approximations, and their frames do not matter.
    """
    rough = Frame(network, _rough_coordinates(network)) if network.grid else None
    if rough is not None and measured and _states_frames(network):
        network, frames = in_own_frame(network, rough)
        network = network.recording(frames=frames)
    network, scaled = with_stated_scalars(network, rough)
    return network.recording(scaled=scaled)


def _rough_coordinates(network: ReducedNetwork) -> Floats:
    """Return coordinates for every station: as given or observed, or by adding up vectors, or else another station's.

    An error of 100 m in these changes a transformed position by 0.01 mm, and a horizon by 3".
    """
    coordinates = given_coordinates(network)
    lacking = np.isnan(coordinates[:, :UP]).any(axis=1)
    if not lacking.any() or lacking.all():  # there is nothing to find, or nothing to start from
        return coordinates

    frame = Frame(network, coordinates)
    points, _ = added_up(network.observations, frame.points)
    longitude, latitude, height = frame.grid.from_geocentric(points).T
    coordinates[lacking, :UP] = frame.grid.from_geographic(longitude, latitude)[lacking]
    coordinates[lacking, UP] = height[lacking]

    unreached = np.isnan(coordinates[:, :UP]).any(axis=1)
    first_given = np.flatnonzero(~lacking)[0]
    coordinates[unreached, :UP] = coordinates[first_given, :UP]
    return coordinates
