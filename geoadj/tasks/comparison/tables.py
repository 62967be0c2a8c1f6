"""A table names no system, so its coordinates get their meaning from what it is compared with."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Mask
from geoadj.errors import InputError, Problem, listing
from geoadj.network.grid import Grid
from geoadj.network.kinds import EAST, UP
from geoadj.network.sphere import EARTH_RADIUS, horizons_at
from geoadj.tasks.comparison.positions import Geography, PositionSet, match

ROUNDED_DEGREES = 2.0  # metres; degrees that are rounded to five decimals are good to this
MAX_SCALE_ERROR = 0.01  # of a grid that is fit for surveying, and of the sphere against the ellipsoid


def in_system(table: PositionSet, grid: Grid | None, other_file: str) -> PositionSet:
    """The table, with its latitudes and longitudes read in the system of the other side, whose grid this is.

    In a geographic system they are what counts, as east and north are those of a drawing grid that differs from one
    adjustment to the next. In a projected system they stand in for east and north where those are not given.
    """
    places = np.full((len(table.names), 2), np.nan) if table.places is None else table.places
    placed, gridded = ~np.isnan(places[:, 0]), ~np.isnan(table.values[:, EAST])

    def problem(message: str) -> Problem:
        return Problem(message, table.file)

    def named(marked: Mask) -> str:
        return listing([table.names[row] for row in np.flatnonzero(marked).tolist()], most=4)

    if grid is None:
        if (placed & ~gridded).any():
            cause = f"it gives latitude and longitude, and {other_file or 'the other side'} has no crs to read them in"
            raise InputError([problem(f"{cause}. Compare with a network that has a `crs`, or give e and n.")])
        return table
    warnings, values, geography = list(table.warnings), table.values.copy(), None
    if grid.geographic and (gridded & ~placed).any():
        if placed.any():
            message = f"the crs is geographic, so give the latitude and longitude of {named(gridded & ~placed)} too."
            raise InputError([problem(message)])
        message = (
            "the crs is geographic, so its e and n are taken to be in the drawing grid of the other side, which "
            "changes with the network. Give lat and lon to be sure."
        )
        warnings.append(problem(message))
    if not placed.any():
        return replace(table, warnings=tuple(warnings))
    if grid.geographic:
        grid = grid if grid.origin != Grid(grid.definition).origin else grid.centred(*places[placed].T)
        geography = Geography(grid, places, np.tile(np.eye(3), (len(places), 1, 1)))
    plan = grid.from_geographic(*places.T)
    read = placed if grid.geographic else placed & ~gridded
    if (lost := read & np.isnan(plan).any(axis=1)).any():
        message = (
            f"{grid.system_name} does not reach {named(lost)} from here. Check the order and signs of lat and lon."
        )
        raise InputError([problem(message)])
    if (differing := placed & ~read & ~(np.linalg.norm(plan - values[:, :UP], axis=1) < ROUNDED_DEGREES)).any():
        message = (
            f"e and n are read, and the latitude and longitude of {named(differing)} are somewhere else in "
            f"{grid.system_name}. Check that the table is in that system."
        )
        warnings.append(problem(message))
    values[read, :UP] = plan[read]
    return replace(table, values=values, geography=geography, warnings=tuple(warnings))


def check_one_grid(first: PositionSet, second: PositionSet) -> None:
    """Refuse two tables whose latitudes and longitudes show that their east and north are in different grids."""
    if first.places is None or second.places is None:
        return
    here, there = match(first.names, second.names)
    normals = [horizons_at(*places.T)[:, UP] for places in (first.places[here], second.places[there])]
    on_earth = EARTH_RADIUS * np.linalg.norm(normals[1] - normals[0], axis=1)
    on_grid = np.linalg.norm((second.values[there] - first.values[here])[:, :UP], axis=1)
    if (np.abs(on_grid - on_earth) > ROUNDED_DEGREES + MAX_SCALE_ERROR * on_earth).any():
        message = (
            f"by their latitudes and longitudes, its e and n are not in the grid of {first.file}. Compare one of the "
            "tables with the other's network or JSON result, which has the crs."
        )
        raise InputError([Problem(message, second.file)])
