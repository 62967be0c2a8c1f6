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
    settings = network.settings
    return bool(network.frames or network.variance_scales or settings.gnss_frame or settings.gnss_scale)


def reduce_gnss(network: ReducedNetwork, *, measured: bool) -> ReducedNetwork:
    """Unless it is `measured`, its values serve only as approximations, and their frames do not matter."""
    rough = Frame(network, _rough_coordinates(network)) if network.grid else None
    if rough and measured and (network.frames or network.settings.gnss_frame):
        network, frames = in_own_frame(network, rough)
        network = network.recording(frames=frames)
    network, scaled = with_stated_scalars(network, rough)
    return network.recording(scaled=scaled)


def _rough_coordinates(network: ReducedNetwork) -> Floats:
    """Of every station: as given or observed, or by adding up vectors, or else those of any other station.

    An error of 100 m in these changes a transformed position by 0.01 mm, and a horizon by 3".
    """
    coordinates = given_coordinates(network)
    lacking = np.isnan(coordinates[:, :UP]).any(axis=1)
    if lacking.any() and not lacking.all():
        frame = Frame(network, coordinates)
        longitude, latitude, height = frame.grid.from_geocentric(added_up(network.observations, frame.points)[0]).T
        coordinates[lacking, :UP] = frame.grid.from_geographic(longitude, latitude)[lacking]
        coordinates[lacking, UP] = height[lacking]
        coordinates[np.isnan(coordinates[:, :UP]).any(axis=1), :UP] = coordinates[lacking.argmin(), :UP]
    return coordinates
