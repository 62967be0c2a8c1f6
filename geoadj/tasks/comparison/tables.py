"""A table names no system, so its coordinates get their meaning from what it is compared with."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Mask
from geoadj.errors import InputError, Problem, listing
from geoadj.network.grid import Grid
from geoadj.network.kinds import EAST, UP
from geoadj.network.sphere import EARTH_RADIUS, horizons_at
from geoadj.tasks.comparison.positions import Geography, PositionSet, identities, match

ROUNDED_DEGREES = 2.0  # metres; degrees that are rounded to five decimals are good to this
MAX_SCALE_ERROR = 0.01  # of a length; it covers a grid that is fit for surveying, and the sphere against the ellipsoid
MAX_NAMED_STATIONS = 4  # in a message; a few are enough to find the fault by


def in_system(table: PositionSet, grid: Grid | None, other_file: str) -> PositionSet:
    """Return the table with its latitudes and longitudes read in the system of the other side, whose grid this is."""
    places = np.full((len(table.names), 2), np.nan) if table.places is None else table.places
    if grid is None:
        _check_needs_no_system(table, places, other_file)
        return table
    if grid.geographic:
        return _in_geographic_system(table, places, grid)
    return _in_projected_system(table, places, grid)


def _check_needs_no_system(table: PositionSet, places: Floats, other_file: str) -> None:
    """Raise InputError if a station has only its latitude and longitude."""
    if (_has_degrees(places) & ~_has_east_north(table)).any():
        cause = f"it gives latitude and longitude, and {other_file or 'the other side'} has no crs to read them in"
        raise InputError([Problem(f"{cause}. Compare with a network that has a `crs`, or give e and n.", table.file)])


def _in_geographic_system(table: PositionSet, places: Floats, grid: Grid) -> PositionSet:
    """Read latitude and longitude, since east and north are in a drawing grid that differs between adjustments."""
    has_degrees = _has_degrees(places)
    lacks_degrees = _has_east_north(table) & ~has_degrees
    if not has_degrees.any():
        if not lacks_degrees.any():  # heights alone
            return table
        message = (
            "the crs is geographic, so its e and n are taken to be in the drawing grid of the other side, which "
            "changes with the network. Give lat and lon to be sure."
        )
        return _with_warning(table, message)
    if lacks_degrees.any():
        message = f"the crs is geographic, so give the latitude and longitude of {_named(table, lacks_degrees)} too."
        raise InputError([Problem(message, table.file)])

    has_own_origin = grid.origin != Grid(grid.definition).origin
    if not has_own_origin:
        grid = grid.centred(*places[has_degrees].T)
    table = _with_plan(table, grid.from_geographic(*places.T), has_degrees, grid)
    return replace(table, geography=Geography(grid, places, identities(len(places))))


def _in_projected_system(table: PositionSet, places: Floats, grid: Grid) -> PositionSet:
    """Read east and north. Latitude and longitude stand in where those are not given, and elsewhere check them."""
    has_degrees = _has_degrees(places)
    if not has_degrees.any():
        return table
    has_east_north = _has_east_north(table)
    projected = grid.from_geographic(*places.T)
    agrees = np.linalg.norm(projected - table.values[:, :UP], axis=1) < ROUNDED_DEGREES
    disagrees = has_degrees & has_east_north & ~agrees
    if disagrees.any():
        message = (
            f"e and n are read, and the latitude and longitude of {_named(table, disagrees)} are somewhere else in "
            f"{grid.system_name}. Check that the table is in that system."
        )
        table = _with_warning(table, message)
    return _with_plan(table, projected, has_degrees & ~has_east_north, grid)


def _with_plan(table: PositionSet, projected: Floats, stations: Mask, grid: Grid) -> PositionSet:
    """Return the table with these stations at their projected east and north. Raise InputError if any has none."""
    is_unreached = stations & np.isnan(projected).any(axis=1)
    if is_unreached.any():
        cause = f"{grid.system_name} does not reach {_named(table, is_unreached)} from here"
        raise InputError([Problem(f"{cause}. Check the order and signs of lat and lon.", table.file)])
    values = table.values.copy()
    values[stations, :UP] = projected[stations]
    return replace(table, values=values)


def _has_degrees(places: Floats) -> Mask:
    return ~np.isnan(places[:, 0])


def _has_east_north(table: PositionSet) -> Mask:
    return ~np.isnan(table.values[:, EAST])


def _named(table: PositionSet, stations: Mask) -> str:
    names = [table.names[row] for row in np.flatnonzero(stations).tolist()]
    return listing(names, most=MAX_NAMED_STATIONS)


def _with_warning(table: PositionSet, message: str) -> PositionSet:
    return replace(table, warnings=(*table.warnings, Problem(message, table.file)))


def check_one_grid(first: PositionSet, second: PositionSet) -> None:
    """Refuse two tables whose latitudes and longitudes show that their east and north are in different grids."""
    if first.places is None or second.places is None:
        return
    here, there = match(first.names, second.names)
    first_normals = horizons_at(*first.places[here].T)[:, UP]
    second_normals = horizons_at(*second.places[there].T)[:, UP]
    apart_on_earth = EARTH_RADIUS * np.linalg.norm(second_normals - first_normals, axis=1)
    apart_on_grid = np.linalg.norm(second.values[there, :UP] - first.values[here, :UP], axis=1)
    tolerances = ROUNDED_DEGREES + MAX_SCALE_ERROR * apart_on_earth
    if (np.abs(apart_on_grid - apart_on_earth) > tolerances).any():
        message = (
            f"by their latitudes and longitudes, its e and n are not in the grid of {first.file}. Compare one of the "
            "tables with the other's network or JSON result, which has the crs."
        )
        raise InputError([Problem(message, second.file)])
