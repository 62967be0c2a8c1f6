"""The geoid at each station: its height, and the deflection of the vertical, as stated or from its slope."""

import numpy as np

from geoadj.arrays import Floats, ratio
from geoadj.network.earth.grid import geoid_heights
from geoadj.network.earth.sphere import EARTH_RADIUS, place_of
from geoadj.network.network import Network

SLOPE_STEP = 50.0  # metres; the rounding of a grid's heights does not show over this, nor its curvature
# What a difference of geoid heights may miss a plane by: their rounding in metres, and 2" of the line.
ROUNDING, UNEVENNESS = 0.001, 1e-5
USUAL_SLOPE = 1e-4  # 20"; a slope that the heights give less well than this is taken as none


def undulations(network: Network, geographic: Floats) -> Floats:
    """Of the geoid above the ellipsoid, in metres, at stations with these longitudes and latitudes."""
    settings, own = network.settings, network.stations.geoid[:, 0]
    common = geoid_heights(settings.geoid_grid, *geographic) if settings.geoid_grid else settings.geoid_height
    return np.where(np.isnan(own), common, own)


def deflections(network: Network, horizons: Floats) -> Floats:
    """η and ξ in radians: how far the plumb line's zenith leans to the east and north, which is down the geoid."""
    own, settings = network.stations.geoid, network.settings
    if settings.deflection:
        common = np.array(settings.deflection[::-1])
    elif settings.geoid_grid:
        common = -_grid_slopes(settings.geoid_grid, horizons)
    else:
        common = -_station_slopes(network, horizons)
    return np.where(np.isnan(own[:, :0:-1]), common, own[:, :0:-1])


def _grid_slopes(path: str, horizons: Floats) -> Floats:
    """By central differences, or one-sided ones at the edge of the grid."""
    slopes = []
    for axis in (0, 1):
        ahead, here, behind = (
            geoid_heights(path, *place_of(horizons[:, 2] + side * SLOPE_STEP / EARTH_RADIUS * horizons[:, axis]))
            for side in (1, 0, -1)
        )
        rises = np.array([ahead - here, here - behind])
        slopes.append(ratio(np.nansum(rises, axis=0), SLOPE_STEP * np.isfinite(rises).sum(axis=0), otherwise=0.0))
    return np.column_stack(slopes)


def _station_slopes(network: Network, horizons: Floats) -> Floats:
    """Of the plane through each station's own geoid height that best fits those at the other ends of its lines."""
    heights, count = network.stations.geoid[:, 0], len(horizons)
    known = ~np.isnan(heights + horizons[:, 2, 0])
    if known.sum() < 2:
        return np.zeros((count, 2))
    _, starts, ends = network.observations.sights()
    pairs = np.unique(np.concatenate([starts, ends]).astype(np.int64) * count + np.concatenate([ends, starts]))
    starts, ends = np.divmod(pairs[known[pairs // count] & known[pairs % count]], count)
    lines = EARTH_RADIUS * np.einsum("nij,nj->ni", horizons[starts, :2], horizons[ends, 2])
    weighted = lines / (ROUNDING + UNEVENNESS * np.linalg.norm(lines, axis=1, keepdims=True)) ** 2
    normals, pulls = np.zeros((count, 2, 2)), np.zeros((count, 2))
    np.add.at(normals, starts, weighted[:, :, None] * lines[:, None, :])
    np.add.at(pulls, starts, weighted * (heights[ends] - heights[starts])[:, None])
    strengths, directions = np.linalg.eigh(normals)
    along = ratio(np.einsum("nij,ni->nj", directions, pulls), strengths * (strengths > USUAL_SLOPE**-2), otherwise=0.0)
    slopes: Floats = np.einsum("nij,nj->ni", directions, along)
    return slopes
