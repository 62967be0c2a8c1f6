"""Putting a network that has been read onto its grid, and checking that what needs one has one."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Mask
from geoadj.errors import Problem, listing
from geoadj.network import kinds
from geoadj.network.earth.cautions import outside_area
from geoadj.network.earth.frame import Frame
from geoadj.network.earth.grid import Grid, UnusableSystem
from geoadj.network.earth.sphere import horizons_at
from geoadj.network.earth.vectors import far_places
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.network import Network

NEED_A_GRID = ("project_height", "geoid_height", "geoid_grid", "deflection")
GRID_KINDS = (kinds.GEODETIC_AZIMUTH, *kinds.GNSS_VECTOR)


def on_grid(network: Network, geographic: Mapping[int, tuple[float, float]], ellipsoidal: Collection[int]) -> Network:
    """`geographic` has the longitude and latitude, in degrees, of the stations that were given by those."""
    if not network.settings.crs:
        return network
    grid, coordinates = Grid(network.settings.crs), network.stations.coordinates.copy()
    if geographic:
        places = np.array(list(geographic.values())).T
        if grid.geographic:
            grid, whole = (
                grid.centred(*each)
                for each in (places, np.hstack([places, _reached_by_vectors(network, grid, geographic)]))
            )
            grid = whole if whole.worldwide else grid
        coordinates[list(geographic), :UP] = grid.from_geographic(*places)
    network = replace(network, grid=grid, stations=replace(network.stations, coordinates=coordinates))
    if ellipsoidal:
        with suppress(UnusableSystem):  # which is reported with its setting
            network = _above_the_geoid(network, np.isin(np.arange(len(coordinates)), list(ellipsoidal)))
    return replace(network, warnings=(*network.warnings, *outside_area(network, grid)))


def _reached_by_vectors(network: Network, grid: Grid, geographic: Mapping[int, tuple[float, float]]) -> Floats:
    """Longitudes and latitudes of far stations that are not given, which the grid must reach too."""
    points = np.full((len(network.stations), 3), np.nan)
    normals = horizons_at(*np.array(list(geographic.values())).T)[:, UP]
    points[list(geographic)] = normals * [grid.ellipsoid.a, grid.ellipsoid.a, grid.ellipsoid.b]  # roughly
    places = far_places(network.observations, grid, points)
    return places[~np.isnan(places[:, 0]), :UP].T


def _above_the_geoid(network: Network, marked: Mask) -> Network:
    stations, observations = network.stations, network.observations
    geoid = np.where(marked, Frame(network, stations.coordinates * [1, 1, 0]).heights, 0)
    observed = observations.value - np.where(observations.of(kinds.COORDINATE[UP]), geoid[observations.target], 0)
    return replace(
        network,
        stations=replace(stations, coordinates=stations.coordinates - np.outer(geoid, [0, 0, 1])),
        observations=replace(observations, value=observed),
        geoid_applied=True,
    )


def on_grid_of(network: Network, other: Network) -> Network:
    """Two networks in one geographic system each get a grid of their own, and must share one to be compared."""
    own, wanted = network.grid, other.grid
    if not own or not wanted or own == wanted or own.definition != wanted.definition:
        return network
    coordinates = network.stations.coordinates.copy()
    coordinates[:, :UP] = wanted.from_geographic(*own.to_geographic(coordinates[:, EAST], coordinates[:, NORTH]))
    return replace(network, grid=wanted, stations=replace(network.stations, coordinates=coordinates))


def faulty_geography(network: Network, geographic: Collection[int]) -> Iterator[Problem]:
    stations, observations, grid = network.stations, network.observations, network.grid
    if grid is None:
        for station in sorted({*geographic, *np.flatnonzero(~np.isnan(stations.geoid).all(axis=1)).tolist()})[:1]:
            yield network.problem(
                "latitude, longitude, geoid and deflection need a `crs`. Give one.", stations, station
            )
        for row in np.flatnonzero(observations.of(*GRID_KINDS))[:1]:
            yield network.problem(
                f"the {network.describe(observations, row)} needs a `crs`. Give one.", observations, row
            )
        return
    placed = ~np.isnan(stations.coordinates[:, EAST])
    if grid.geographic:
        for station in [station for station in np.flatnonzero(placed).tolist() if station not in geographic][:1]:
            yield network.problem(
                f"the crs is geographic, so give {stations.name[station]} as `lat` and `lon`.", stations, station
            )
        for row in np.flatnonzero(
            observations.of(
                kinds.GRID_DISTANCE, kinds.GRID_AZIMUTH, kinds.AZIMUTH, *kinds.VECTOR, *kinds.COORDINATE[:UP]
            )
        )[:1]:
            message = (
                f"the {network.describe(observations, row)} refers to a grid, and the crs is geographic. Give a "
                "projected one."
            )
            yield network.problem(message, observations, row)
    if not placed.any() and not observations.of(kinds.COORDINATE[NORTH]).any() and network.observed[:, EAST].any():
        yield network.problem(
            "with a `crs`, some station needs coordinates to place the network. Give them, if only roughly."
        )
    frame = Frame(network, stations.coordinates)
    if len(
        lost := np.flatnonzero(
            (placed | np.isin(np.arange(len(placed)), list(geographic))) & np.isnan(frame.heights + frame.geographic[0])
        )
    ):
        where = "the geoid grid" if np.isfinite(frame.geographic[0, lost]).all() else grid.name
        causes = "".join(f" {problem.message.split('. ', 1)[-1]}" for problem in outside_area(network, grid))
        yield network.problem(
            f"{where} does not reach {listing(stations.names(lost), most=4)}.{causes or ' Check them.'}",
            stations,
            lost[0],
        )


def faulty_earth_settings(network: Network) -> Iterator[tuple[str, str]]:
    settings = network.settings
    for key in (key for key in NEED_A_GRID if getattr(settings, key) and not settings.crs):
        yield key, f"{key} has no effect without a `crs`. Give one, or take it out."
    if settings.crs and settings.scale_factor != 1:
        yield "scale_factor", "scale_factor would scale the distances twice, as the `crs` has its own. Keep one."
    if settings.geoid_grid and settings.geoid_height:
        yield "geoid_height", "both geoid_height and geoid_grid are given. Keep one."
    if settings.curvature is False and (settings.crs or settings.refraction is not None):
        yield "curvature", "curvature is switched off, which a `crs` or `refraction` contradicts. Keep one."
    if (network.grid and settings.crs != network.grid.definition) or (settings.crs and not network.grid):
        yield "crs", "crs: it gives the coordinates their meaning, so it is set when reading: read(path, crs=...)."
    elif network.grid and settings.geoid_grid:
        try:
            _ = Frame(network, network.stations.coordinates).heights
        except UnusableSystem as error:
            yield "geoid_grid", f"geoid_grid: {error}"


def geographic_coordinates(network: Network) -> Floats | None:
    """Longitude and latitude of each station, where those are how it must be written."""
    return Frame(network, network.stations.coordinates).geographic.T if network.geographic else None
