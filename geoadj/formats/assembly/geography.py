"""Putting a network that has been read onto its grid, and checking that what needs one has one."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, any_in_row
from geoadj.earth.frame import Frame
from geoadj.earth.geoid import deflections
from geoadj.earth.geoid_files import check_tiff_type
from geoadj.earth.positions import given_coordinates, metres_to_a_radian, observed_coordinates, observed_places
from geoadj.earth.vectors import far_places
from geoadj.errors import Problem, listing
from geoadj.mistakes.earth_cautions import outside_area
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.grid import Grid, UnusableSystem
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.network import Network
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.sphere import horizons_at
from geoadj.network.units import ARC_SECOND
from geoadj.reduction.gnss.realisations import contradicts
from geoadj.settings import ROWS

Positions = Mapping[int, tuple[float, ...]]  # by station

MAX_GEOID_HEIGHT = 150.0  # metres; the geoid stays within 110 m of GRS80, and this leaves room for other ellipsoids
MAX_GEOID_SLOPE = 600 * ARC_SECOND  # several times what any mountains give it, and less than nearly any terrain has


def on_grid(network: Network, geographic: Positions, geocentric: Positions) -> Network:
    """With the stations that were given by longitude and latitude in degrees, and by X, Y and Z."""
    if not network.settings.crs:
        return network
    grid, stations = Grid(network.settings.crs), network.stations
    coordinates, ellipsoidal, places = (
        stations.coordinates.copy(),
        stations.ellipsoidal.copy(),
        np.full((len(stations), 3), np.nan),
    )
    places[list(geocentric)] = grid.from_geocentric(np.reshape(list(geocentric.values()), (-1, 3)))
    places[list(geographic), :UP] = np.reshape(list(geographic.values()), (-1, 2))
    places[~np.isnan(coordinates[:, EAST]), :UP] = np.nan  # X, Y and Z then give only the height
    takes_height = np.isnan(coordinates[:, UP]) & ~np.isnan(places[:, UP])
    coordinates[takes_height, UP], ellipsoidal[takes_height] = places[takes_height, UP], True
    network = replace(network, observations=_with_arcs(network, grid, places[:, NORTH]))
    if grid.geographic:
        grid = _centred(network, grid, places[:, :UP])
    if (located := ~np.isnan(places[:, EAST])).any():
        coordinates[located, :UP] = grid.from_geographic(*places[located, :UP].T)
    network = replace(network, grid=grid, stations=replace(stations, coordinates=coordinates, ellipsoidal=ellipsoidal))
    with suppress(UnusableSystem):  # which is reported with its setting
        network = above_the_geoid(network)
    return replace(network, warnings=(*network.warnings, *outside_area(network, grid)))


def _with_arcs(network: Network, grid: Grid, latitudes: Floats) -> Observations:
    """Observed latitudes and longitudes as arcs, at the latitude that their station is observed or given in degrees."""
    observations = network.observations
    if not (arcs := observations.arcs).any():
        return observations
    if not grid.geographic:
        on_the_grid = grid.to_geographic(*network.stations.coordinates[:, :UP].T)[1]
        latitudes = np.where(np.isnan(latitudes), on_the_grid, latitudes)
    latitudes, observed = np.radians(latitudes), observations.of(kinds.LATITUDE) & ~np.isnan(observations.value)
    latitudes[observations.target[observed]] = observations.value[observed]
    east, north = metres_to_a_radian(latitudes[observations.target])
    lengths = np.select([observations.of(kinds.LONGITUDE), arcs], [east, north], observations.length)
    return replace(observations, value=np.where(arcs, observations.value * lengths, observations.value), length=lengths)


def _centred(network: Network, grid: Grid, places: Floats) -> Grid:
    """A geographic system with the grid that suits the given or observed places, and any that vectors reach."""
    observed = observed_places(network.observations, grid, len(places))[:, :UP]
    places = np.where(np.isnan(places), observed, places)
    if not (known := ~np.isnan(places).any(axis=1)).any():
        return grid
    points = horizons_at(*places.T)[:, UP] * [grid.ellipsoid.a, grid.ellipsoid.a, grid.ellipsoid.b]  # roughly
    far = far_places(network.observations, grid, points)[:, :UP]
    whole = grid.centred(*np.vstack([places[known], far[~np.isnan(far[:, 0])]]).T)
    return whole if whole.worldwide else grid.centred(*places[known].T)


def above_the_geoid(network: Network, before: Network | None = None) -> Network:
    """With the heights that were given above the ellipsoid reduced to its geoid, from that of `before` if given."""
    stations = network.stations
    if not stations.ellipsoidal.any() or network.grid is None:
        return network
    rise = Frame(network, stations.coordinates).geoid_heights
    if before is not None:
        rise = rise - Frame(before, stations.coordinates).geoid_heights
    lowered = stations.coordinates - np.outer(np.where(stations.ellipsoidal, np.nan_to_num(rise), 0), [0, 0, 1])
    return replace(network, stations=replace(stations, coordinates=lowered))


def on_grid_of(network: ReducedNetwork, other: ReducedNetwork) -> ReducedNetwork:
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
        on_earth = ~np.isnan(stations.geoid).all(axis=1) | stations.ellipsoidal
        for station in sorted({*geographic, *np.flatnonzero(on_earth).tolist()})[:1]:
            message = "latitude, longitude, geoid and deflection need a `crs`, as do X, Y, Z and ellipsoidal heights."
            yield network.problem(f"{message} Give one.", stations, station)
        for station in np.flatnonzero((stations.frame != NONE) | ~np.isnan(stations.velocity[:, EAST]))[:1]:
            if station not in geographic:
                yield network.problem("a frame, epoch or velocity needs a `crs`. Give one.", stations, station)
        for row in np.flatnonzero(observations.of(*kinds.ON_ELLIPSOID) | (observations.frame != NONE))[:1]:
            yield network.problem(
                f"the {network.describe(observations, row)} needs a `crs`. Give one.", observations, row
            )
        return
    for row in np.flatnonzero(observations.arcs & np.isnan(observations.length))[:1]:
        message = f"the {network.describe(observations, row)} needs rough coordinates for its station. Give them."
        yield network.problem(message, observations, row)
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
    is_observed = ~np.isnan(observed_coordinates(network)[:, NORTH])
    if not placed.any() and not is_observed.any() and network.observed[:, EAST].any():
        yield network.problem(
            "with a `crs`, some station needs coordinates to place the network. Give them, if only roughly."
        )
    longitudes = Frame(network, stations.coordinates).geographic[0]
    if len(lost := np.flatnonzero((placed | np.isin(np.arange(len(placed)), list(geographic))) & np.isnan(longitudes))):
        yield network.problem(_not_reached(network, grid, grid.name, lost), stations, lost[0])


def _not_reached(network: Network, grid: Grid, what: str, lost: Indices) -> str:
    causes = "".join(f" {problem.message.split('. ', 1)[-1]}" for problem in outside_area(network, grid))
    return f"{what} does not reach {listing(network.stations.names(lost), most=4)}.{causes or ' Check them.'}"


def _faulty_geoid(network: Network, grid: Grid) -> str:
    """A list must have every station whose place on the ellipsoid counts, and a grid must reach them."""
    try:
        check_tiff_type(network.settings.geoid_grid)
        given = given_coordinates(network)
        frame = Frame(network, given)
        lacking, placed = np.isnan(frame.geoid_heights), ~np.isnan(frame.geographic[0])
    except UnusableSystem as error:
        return f"geoid_grid: {error}"
    if fault := _unlike_a_geoid(network, frame, placed & ~lacking & np.isnan(network.stations.geoid).all(axis=1)):
        return fault
    needed = network.stations.ellipsoidal & any_in_row(network.observed)
    needed[network.used.target[network.used.of(kinds.ELLIPSOIDAL_HEIGHT)]] = True
    if network.settings.geoid_grid.lower().endswith(".geo"):
        if len(lost := np.flatnonzero(lacking & (needed | network.observed[:, EAST]))):
            names = listing(network.stations.names(lost), most=4)
            return f"geoid_grid: {network.settings.geoid_grid} lacks {names}. Add them, or give each its own `geoid`."
    elif len(lost := np.flatnonzero(lacking & placed)):
        return _not_reached(network, grid, "the geoid grid", lost)
    elif len(lost := np.flatnonzero(lacking & needed & ~network.observed[:, EAST])):
        names = listing(network.stations.names(lost), most=4)
        return f"geoid_grid: the ellipsoidal height of {names} needs a position in the grid. Give a rough one."
    return ""


def _unlike_a_geoid(network: Network, frame: Frame, from_file: Mask) -> str:
    """Return why the file cannot be a geoid, as a model of the terrain cannot, by its values at these stations."""
    height = np.abs(frame.geoid_heights[from_file]).max(initial=0)
    if height > MAX_GEOID_HEIGHT:
        fault = f"lies {height:.0f} m from the ellipsoid"
    elif from_file.any() and np.abs(deflections(network, frame.horizons)[from_file]).max() > MAX_GEOID_SLOPE:
        fault = "slopes by over 3 m in a kilometre"
    else:
        return ""
    return (
        f"geoid_grid: {network.settings.geoid_grid} {fault} here, which no geoid does. Give a geoid model, in metres."
    )


def faulty_earth_settings(network: Network) -> Iterator[tuple[str, str]]:
    settings = network.settings
    for key, row in ROWS.items():
        if row.needs_crs and getattr(settings, key) and not settings.crs:
            yield key, f"{key} has no effect without a `crs`. Give one, or take it out."
    if settings.crs and settings.scale_factor != 1:
        yield "scale_factor", "scale_factor would scale the distances twice, as the `crs` has its own. Keep one."
    if settings.geoid_grid and settings.geoid_height:
        yield "geoid_height", "both geoid_height and geoid_grid are given. Keep one."
    if settings.curvature is False and (settings.crs or settings.refraction is not None):
        yield "curvature", "curvature is switched off, which a `crs` or `refraction` contradicts. Keep one."
    if (network.grid and settings.crs != network.grid.definition) or (settings.crs and not network.grid):
        yield "crs", "crs: it gives the coordinates their meaning, so it is set when reading: read(path, crs=...)."
    elif network.grid and settings.geoid_grid and (fault := _faulty_geoid(network, network.grid)):
        yield "geoid_grid", fault
    if network.grid and settings.frame and contradicts(settings.frame, datum := network.grid.datum_name):
        yield "frame", f"frame: the `crs` is in {datum}, and not in {settings.frame}. Change one of them."


def geographic_coordinates(network: Network) -> Floats | None:
    """Longitude and latitude of each station, where those are how it must be written."""
    return Frame(network, network.stations.coordinates).geographic.T if network.geographic else None


def ellipsoidal_heights(network: Network) -> Floats:
    """Of the stations that were given by those; NaN for the others."""
    stations = network.stations
    if network.grid is None or not stations.ellipsoidal.any():
        return np.full(len(stations), np.nan)
    heights = stations.coordinates[:, UP] + np.nan_to_num(Frame(network, stations.coordinates).geoid_heights)
    return np.where(stations.ellipsoidal, heights, np.nan)
