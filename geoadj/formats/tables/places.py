"""A table of named points that has latitudes and longitudes, and perhaps grid coordinates, heights and sigmas."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geoadj.arrays import Floats
from geoadj.errors import InputError, Problem
from geoadj.formats.parsing.decoding import ZIP_MARK, decode, read_bytes
from geoadj.formats.parsing.quantities import parse_degrees, parse_length
from geoadj.formats.parsing.table import Table, aliases, delimited_rows, find_table
from geoadj.formats.parsing.words import BadValue, parse_name
from geoadj.formats.parsing.workbook import sheets
from geoadj.formats.tables.points import POINT_COLUMNS, has_points, parse_constant_sigma, take_x_as_east
from geoadj.network.units import Units

PLACE_COLUMNS = POINT_COLUMNS | aliases(lat="latitude", lon="long longitude")


@dataclass(frozen=True)
class Places:
    """NaN stands for what is not given."""

    names: list[str]
    places: Floats  # longitude and latitude, in degrees
    values: Floats  # east, north and height, in metres
    sigmas: Floats  # of those, in metres
    warnings: list[Problem]


def read_places(path: str | os.PathLike[str], encoding: str | None, units: Units) -> Places | None:
    """None if the table has no column of latitudes or longitudes. `units` are for lengths that state none."""
    table = _first_table(os.fspath(path), encoding)
    if not table.columns.keys() & {"lat", "lon"}:
        return None
    take_x_as_east(table)
    places = np.column_stack([_degrees(table, "lon", "EW", 360), _degrees(table, "lat", "NS", 90)])
    values = np.column_stack([table.parsed(axis, lambda cell: parse_length(cell, units)) for axis in "enh"])
    common, *own = (
        table.parsed(key, lambda cell: parse_constant_sigma(cell, units))
        for key in ("sigma", "sigma_e", "sigma_n", "sigma_h")
    )
    for pair, words in ((places, "lat and lon"), (values, "e and n")):
        for row in np.flatnonzero(np.isnan(pair[:, 0]) != np.isnan(pair[:, 1])).tolist():
            table.report(f"this point has only one of {words}. Give both or neither.", row)
    names = _names(table)
    if table.problems:
        raise InputError(sorted(table.problems, key=lambda problem: problem.line))
    return Places(names, places, values, np.where(np.isnan(own), common, own).T, table.warnings)


def _first_table(file: str, encoding: str | None) -> Table:
    data, warnings = read_bytes(Path(file)), list[Problem]()
    if data.startswith(ZIP_MARK):
        (title, rows), *others = sheets(data, file, warnings) or [("", [])]
        delimiter = ""
        if others:
            warnings.append(Problem(f"only the sheet {title} is read", file))
    else:
        rows, delimiter = delimited_rows(source := decode(data, file, encoding))
        warnings += source.warnings
    table = find_table(
        file,
        rows,
        PLACE_COLUMNS,
        lambda keys: has_points(keys) or {"name", "lat", "lon"} <= keys,
        "name,e,n,h",
        delimiter,
    )
    table.warnings[:0] = warnings
    return table


def _degrees(table: Table, key: str, sides: str, largest: float) -> Floats:
    degrees = np.full(len(table.lines), np.nan)
    for row, cell in enumerate(table.columns.get(key, ())):
        try:
            degrees[row] = parse_degrees(table.with_unit(key, cell), sides, largest) if cell else np.nan
        except BadValue as error:
            table.report(f"{key}: {error}", row)
            degrees[row] = 0  # so that it is not reported as missing too
    return degrees


def _names(table: Table) -> list[str]:
    rows_of: dict[str, int] = {}
    for row, cell in enumerate(table.columns["name"]):
        try:
            if (first := rows_of.setdefault(name := parse_name(cell), row)) != row:
                raise BadValue(f"{name} is given twice, first on line {table.lines[first]}. Keep one, or rename one.")
        except BadValue as error:
            table.report(str(error), row)
    return list(rows_of)
