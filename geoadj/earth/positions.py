"""Where observed positions put their stations, whichever coordinates they were observed in."""

import numpy as np

from geoadj.arrays import Floats
from geoadj.earth.geoid import undulations
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.grid import Grid
from geoadj.network.kinds import UP, Kind
from geoadj.network.network import AnyNetwork

GRS80_RADIUS, GRS80_ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438002290


def metres_to_a_radian(latitude: Floats) -> tuple[Floats, Floats]:
    """Of longitude and of latitude, at latitudes in radians. GRS80 serves any ellipsoid, as this only scales sigmas."""
    flattening = 1 - GRS80_ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    normal = GRS80_RADIUS / np.sqrt(flattening)
    return normal * np.cos(latitude), normal * (1 - GRS80_ECCENTRICITY_SQUARED) / flattening


def observed_places(observations: Observations, grid: Grid, count: int) -> Floats:
    """For each of `count` stations: longitude and latitude in degrees, and ellipsoidal height. NaN if not observed."""
    places = _by_station(observations, (kinds.LONGITUDE, kinds.LATITUDE, kinds.ELLIPSOIDAL_HEIGHT), count)
    if kinds.GEOCENTRIC[0] in observations.by_kind:
        from_xyz = grid.from_geocentric(_by_station(observations, kinds.GEOCENTRIC, count))
        places = np.where(np.isnan(places), from_xyz, places)
    return places


def observed_coordinates(network: AnyNetwork) -> Floats:
    """East, north and height of each station by its used positions; NaN where they do not give one."""
    used, count = network.used, len(network.stations)
    coordinates = _by_station(used, kinds.COORDINATE, count)
    if network.grid is None or not any(kind.plane for kind in used.by_kind if kind in kinds.POSITIONS):
        return coordinates
    longitude, latitude, height = observed_places(used, network.grid, count).T
    plan = network.grid.from_geographic(longitude, latitude)
    coordinates[:, :UP] = np.where(np.isnan(coordinates[:, :UP]), plan, coordinates[:, :UP])
    plan = np.where(np.isnan(coordinates[:, :UP]), network.stations.coordinates[:, :UP], coordinates[:, :UP])
    height = height - undulations(network, np.array(network.grid.to_geographic(*plan.T)))
    coordinates[:, UP] = np.where(np.isnan(coordinates[:, UP]), height, coordinates[:, UP])
    return coordinates


def given_coordinates(network: AnyNetwork) -> Floats:
    """East, north and height as stated for each station; or where a coordinate is observed, that value."""
    observed = observed_coordinates(network)
    is_stated = network.stations.fixed | np.isnan(observed)
    return np.where(is_stated, network.stations.coordinates, observed)


def _by_station(observations: Observations, parts: tuple[Kind, ...], count: int) -> Floats:
    """A column for each of the `parts`, with latitude and longitude in degrees."""
    table = np.full((count, len(parts)), np.nan)
    for column, kind in zip(table.T, parts, strict=True):
        if (rows := observations.by_kind.get(kind)) is not None:
            values = observations.value[rows]
            is_arc = kind in (kinds.LATITUDE, kinds.LONGITUDE)
            column[observations.target[rows]] = np.degrees(values / observations.length[rows]) if is_arc else values
    return table
