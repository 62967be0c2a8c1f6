"""The tables of stations: coordinates with their precision, control, ground coordinates and shifts."""

from collections.abc import Iterator

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices, any_in_row
from geoadj.earth.positions import given_coordinates
from geoadj.network.axes import own_axes
from geoadj.network.kinds import AXIS_NAMES, EAST, NORTH, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import sexagesimal
from geoadj.report.document import Block, Column, Detail, Paragraph, Table, natural_order, percent, words
from geoadj.report.network.subject import bearing_column, small_column, value_column
from geoadj.report.network.summary import fixed_letters


def reported_axes(network: ReducedNetwork) -> list[tuple[str, int, int]]:
    """For each column of coordinates, in order: its name, our axis, and its sign."""
    if network.axes:
        axes = [(name, axis, sign) for name, (axis, sign) in zip("xyz", own_axes(network.axes), strict=True)]
    else:
        order = (NORTH, EAST, UP) if network.settings.report_order == "ne" else (EAST, NORTH, UP)
        axes = [(AXIS_NAMES[axis], axis, 1) for axis in order]
    return [each for each in axes if network.observed[:, each[1]].any()]


def coordinate_columns(network: ReducedNetwork, values: Floats) -> list[Column]:
    """Of rows of east, north and perhaps height."""
    axes = [each for each in reported_axes(network) if each[1] < values.shape[1]]
    return [value_column(network.units, name, sign * values[:, axis]) for name, axis, sign in axes]


def place_columns(network: ReducedNetwork, values: Floats) -> list[Column]:
    """The same; but in a geographic system, whose grid is only for drawing, with latitude and longitude."""
    columns = coordinate_columns(network, values)
    if network.grid is None or not network.geographic or not network.observed[:, EAST].any() or network.axes:
        return columns
    return [*geographic_columns(np.array(network.grid.to_geographic(*values[:, :UP].T))), *columns[UP:]]


def geographic_columns(geographic: Floats) -> list[Column]:
    """From a row of longitudes and one of latitudes, in degrees."""
    angles = dict(zip(("latitude", "longitude"), np.radians(geographic[::-1]).tolist(), strict=True))
    return [Column(name, [sexagesimal(angle, 5) for angle in column], "dms") for name, column in angles.items()]


def in_order(network: ReducedNetwork, stations: Indices) -> Indices:
    return stations.take(natural_order(network.stations.name[stations].tolist()))


def weakest(solution: Solution, stations: Indices, detail: Detail) -> tuple[Indices, list[Paragraph]]:
    """All of them in the order of their names, or the least precise first."""
    rows = detail.choose(stations, np.nansum(solution.stations.sigmas[stations] ** 2, axis=1))
    if len(rows) == len(stations):
        return in_order(solution.network, rows), []
    return rows, detail.omitted(len(rows), len(stations), "least precise")


def placed_stations(solution: Solution) -> Indices:
    observed = solution.network.observed.any(axis=0)
    return np.flatnonzero(~np.isnan(solution.stations.values[:, observed]).all(axis=1))


def name_column(network: ReducedNetwork, rows: Indices) -> Column:
    return words("station", network.stations.name[rows])


def description_columns(network: ReducedNetwork, rows: Indices) -> list[Column]:
    descriptions = network.stations.description[rows]
    return [words("description", (text or "" for text in descriptions), wraps=True)] if any(descriptions) else []


def fixed_notes(network: ReducedNetwork, rows: Indices) -> list[str]:
    """'fixed', with the axes if others of that station are adjusted."""
    fixed, adjusted = network.stations.fixed[rows] & network.observed.any(axis=0), any_in_row(network.adjustable[rows])
    return [
        "" if not axes.any() else f"fixed {fixed_letters(axes)}" if is_adjusted else "fixed"
        for axes, is_adjusted in zip(fixed, adjusted.tolist(), strict=True)
    ]


def coordinates_with_regions(solution: Solution, rows: Indices, *, described: bool) -> Table:
    """Each station on one row, with its confidence ellipse and its confidence interval in height."""
    network, positions, units = solution.network, solution.stations, solution.network.units
    settings, adjustable = network.settings, network.adjustable[rows]
    held = network.stations.fixed[rows] & ~adjustable
    level, columns, parts = percent(settings.confidence), place_columns(network, positions.values[rows]), []

    def unless_fixed(column: Column, axis: int, word: str) -> Column:
        cells = np.where(any_in_row(adjustable[:, :UP]) if axis == EAST else adjustable[:, UP], column.cells, "")
        return Column(column.heading, np.where((cells == "") & held[:, axis], word, cells).tolist(), column.unit)

    if network.adjustable[:, :UP].any():
        factor, ellipses = settings.confidence_factor(solution.estimate, 2), positions.ellipses
        columns += [
            unless_fixed(small_column(units, "major", factor * ellipses.major[rows]), EAST, "fixed"),
            unless_fixed(small_column(units, "minor", factor * ellipses.minor[rows]), EAST, ""),
            unless_fixed(bearing_column(units, "azim.", ellipses.azimuth[rows]), EAST, ""),
        ]
        parts.append(f"the semi-axes and azimuth of the {level} confidence ellipse")
    if network.adjustable[:, UP].any():
        intervals = settings.confidence_factor(solution.estimate, 1) * positions.sigmas[rows, UP]
        columns.append(unless_fixed(small_column(units, f"{level} h", intervals), UP, "fixed"))
        parts.append(f"the {level} interval in height")
    columns += description_columns(network, rows) if described else []
    return Table([name_column(network, rows)], columns, f"With {', and '.join(parts)}." if parts else "")


def shifts_from_given(solution: Solution) -> Floats:
    """Adjusted less given; NaN where a coordinate is fixed, or none was given."""
    network = solution.network
    return np.where(network.adjustable, solution.stations.values - given_coordinates(network), np.nan)


def shift_blocks(solution: Solution, detail: Detail) -> Iterator[Block]:
    network, shifts = solution.network, shifts_from_given(solution)
    every, sizes = np.flatnonzero(~np.isnan(shifts).all(axis=1)), np.sqrt(np.nansum(shifts**2, axis=1))
    if not len(every):
        return
    rows = detail.choose(every, sizes[every])
    rows = in_order(network, rows) if len(rows) == len(every) else rows
    named = [(name, sign * shifts[rows, axis]) for name, axis, sign in reported_axes(network)]
    named += [("length", sizes[rows])] if len(named) > 1 else []
    column = small_column if sizes[rows].max() < 1 else value_column
    table_columns = [column(network.units, name, values) for name, values in named]
    yield Table([name_column(network, rows)], table_columns, "Adjusted less given, where coordinates were given.")
    yield from detail.omitted(len(rows), len(every), "largest")


def ground_text(solution: Solution) -> str:
    network, ground = solution.network, solution.ground
    if ground is None:
        return ""
    origin = ", ".join(
        f"{column.heading} {column.cells[0]}" for column in coordinate_columns(network, ground.origin[None])
    )
    return (
        f"Grid coordinates divided by the combined factor {ground.factor:.8f} about station "
        f"{network.stations.name[ground.station]} ({origin} {network.units.length}), which keeps its own."
    )


def ground_blocks(solution: Solution, detail: Detail) -> Iterator[Block]:
    if ground := solution.ground:
        network, values = solution.network, solution.stations.values[:, :UP]
        rows, omitted = weakest(solution, np.flatnonzero(~np.isnan(values[:, EAST])), detail)
        columns = coordinate_columns(network, ground.coordinates(values[rows])) + description_columns(network, rows)
        yield Table([name_column(network, rows)], columns, ground_text(solution))
        yield from omitted
