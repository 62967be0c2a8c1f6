"""Where observed positions put their stations, whichever coordinates they were observed in."""

import numpy as np

from geoadj.arrays import Floats
from geoadj.earth.geoid import undulations
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.grid import Grid
from geoadj.network.kinds import UP, Kind
from geoadj.network.network import AnyNetwork

GRS80_RADIUS = 6_378_137.0  # metres, at the equator
GRS80_ECCENTRICITY_SQUARED = 0.00669438002290


def radii_of_curvature(
    major_semi_axis: float, eccentricity_squared: float, sine_of_latitude: Floats
) -> tuple[Floats, Floats]:
    """Return the radii in metres of the prime vertical, N = a / W, and of the meridian, M = N (1 − e²) / W².

    Here W² = 1 − e² sin² φ.
    """
    w_squared = 1 - eccentricity_squared * sine_of_latitude**2
    prime_vertical = major_semi_axis / np.sqrt(w_squared)
    meridian = prime_vertical * (1 - eccentricity_squared) / w_squared
    return prime_vertical, meridian


def metres_to_a_radian(latitude: Floats) -> tuple[Floats, Floats]:
    """Return the metres in a radian of longitude and in one of latitude, at latitudes in radians.

    GRS80 serves for any ellipsoid, as this only scales sigmas.
    """
    prime_vertical, meridian = radii_of_curvature(GRS80_RADIUS, GRS80_ECCENTRICITY_SQUARED, np.sin(latitude))
    return prime_vertical * np.cos(latitude), meridian


def observed_places(observations: Observations, grid: Grid, count: int) -> Floats:
    """Return the longitude and latitude in degrees, and the ellipsoidal height, of each of `count` stations.

    What is observed neither as such nor by X, Y and Z is NaN.
    """
    places = _by_station(observations, (kinds.LONGITUDE, kinds.LATITUDE, kinds.ELLIPSOIDAL_HEIGHT), count)
    if kinds.GEOCENTRIC[0] not in observations.by_kind:
        return places
    geocentric = _by_station(observations, kinds.GEOCENTRIC, count)
    return _filled(places, grid.from_geocentric(geocentric))


def observed_coordinates(network: AnyNetwork) -> Floats:
    """Return the east, north and height of each station by its used positions; NaN where they do not give one."""
    used = network.used
    grid = network.grid
    count = len(network.stations)
    coordinates = _by_station(used, kinds.COORDINATE, count)
    if grid is None or not _has_positions_off_grid(used):
        return coordinates

    longitude, latitude, ellipsoidal_height = observed_places(used, grid, count).T
    coordinates[:, :UP] = _filled(coordinates[:, :UP], grid.from_geographic(longitude, latitude))

    # A station that is observed in height alone still needs a place at which to look up the geoid.
    east, north = _filled(coordinates[:, :UP], network.stations.coordinates[:, :UP]).T
    geoid_height = undulations(network, np.array(grid.to_geographic(east, north)))
    coordinates[:, UP] = _filled(coordinates[:, UP], ellipsoidal_height - geoid_height)
    return coordinates


def given_coordinates(network: AnyNetwork) -> Floats:
    """Return the east, north and height stated for each station; or where a free one is observed, that value."""
    observed = observed_coordinates(network)
    is_stated = network.stations.fixed | np.isnan(observed)
    return np.where(is_stated, network.stations.coordinates, observed)


def given_heights(network: AnyNetwork) -> Floats:
    """Return the heights of `given_coordinates`, without converting any position if no height is observed."""
    if not network.positioned[:, UP].any():
        return network.stations.coordinates[:, UP]
    return given_coordinates(network)[:, UP]


def _has_positions_off_grid(observations: Observations) -> bool:
    """Return whether any position is observed in geographic or geocentric coordinates."""
    return any(kind in kinds.POSITIONS and kind not in kinds.COORDINATE for kind in observations.by_kind)


def _filled(values: Floats, otherwise: Floats) -> Floats:
    """Return the values, with `otherwise` in place of each NaN."""
    return np.where(np.isnan(values), otherwise, values)


def _by_station(observations: Observations, parts: tuple[Kind, ...], count: int) -> Floats:
    """Return the observed values, with a row for each station and a column for each of the `parts`.

    Latitude and longitude are in degrees, and what is not observed is NaN.
    """
    table = np.full((count, len(parts)), np.nan)
    for column, kind in enumerate(parts):
        rows = observations.by_kind.get(kind)
        if rows is None:
            continue
        values = observations.value[rows]
        if kind in (kinds.LATITUDE, kinds.LONGITUDE):  # these are held as arcs in metres
            values = np.degrees(values / observations.length[rows])
        table[observations.target[rows], column] = values
    return table
