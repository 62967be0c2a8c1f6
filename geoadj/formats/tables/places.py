"""A table of named points with latitudes and longitudes or grid coordinates, and perhaps heights and sigmas."""

from dataclasses import replace
from typing import get_args

import numpy as np

from geoadj.arrays import Floats
from geoadj.choices import LengthUnit
from geoadj.errors import Problem
from geoadj.formats.parsing.quantities import parse_degrees
from geoadj.formats.parsing.table import InputTable, aliases
from geoadj.formats.parsing.words import BadValue
from geoadj.formats.tables.points import POINT_COLUMNS, first_table, has_points, parse_points, report_half_pairs
from geoadj.network.kinds import AXIS_LETTERS
from geoadj.network.units import Units
from geoadj.value_classes import value_class

PLACE_COLUMNS = POINT_COLUMNS | aliases(lat="latitude", lon="long longitude")


@value_class
class Places:
    """NaN stands for what is not given."""

    names: list[str]
    places: Floats | None  # longitude and latitude in degrees, if it has those columns
    values: Floats  # east, north and height, in metres
    sigmas: Floats  # of those, in metres
    warnings: list[Problem]
    units: Units  # with the length unit of its headings, if they have one


def has_places(keys: set[str]) -> bool:
    return has_points(keys) or {"name", "lat", "lon"} <= keys


def read_places(file: str, encoding: str | None, units: Units, point_format: str | None, *, is_result: bool) -> Places:
    """`units` are for lengths that state none. The further columns of a table that `is_result` need no warning."""
    further = ("major", "minor", "azimuth", "fixed", "geocentric_x", "geocentric_y", "geocentric_z")
    columns = PLACE_COLUMNS | (aliases(**dict.fromkeys(further, "")) if is_result else {})
    table, places = first_table(file, encoding, point_format, columns, has_places), None
    if table.columns.keys() & {"lat", "lon"}:
        places = np.column_stack([_degrees(table, "lon", "EW", 360), _degrees(table, "lat", "NS", 90)])
        report_half_pairs(table, places, "lat and lon")
    names, values, sigmas = parse_points(table, units)
    stated = [unit for unit in get_args(LengthUnit) if unit in map(table.units.get, AXIS_LETTERS)]
    return Places(names, places, values, sigmas, table.warnings, replace(units, length=stated[0]) if stated else units)


def _degrees(table: InputTable, key: str, sides: str, largest: float) -> Floats:
    degrees = np.full(len(table.lines), np.nan)
    for row, cell in enumerate(table.columns.get(key, ())):
        try:
            degrees[row] = parse_degrees(table.with_unit(key, cell), sides, largest) if cell else np.nan
        except BadValue as error:
            table.report(f"{key}: {error}", row)
            degrees[row] = 0  # so that it is not reported as missing too
    return degrees
