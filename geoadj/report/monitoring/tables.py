"""The tables of a series that have a row for each epoch, or for each station."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.adjustment.precision import Positions
from geoadj.arrays import Indices
from geoadj.network.kinds import EAST, UP
from geoadj.report.document import Block, Column, Detail, Table, figure, integers, numbers, percent, words
from geoadj.report.monitoring.quantities import PPM, account_text, components, epoch_scales, lengths_and_azimuths
from geoadj.report.network.subject import bearing_column, small_column
from geoadj.tasks.monitoring import Monitoring
from geoadj.tasks.monitoring.movements import Tests


def station_column(monitoring: Monitoring, rows: Indices) -> Column:
    return words("station", (monitoring.common.names[row] for row in rows))


def epochs(monitoring: Monitoring, detail: Detail) -> Iterator[Block]:
    inputs, takes_part = monitoring.inputs, np.array([not each.left_out for each in monitoring.inputs])
    scales, changed = np.full(len(inputs), np.nan), np.zeros(len(inputs), bool)
    scales[takes_part], _, changed[takes_part] = epoch_scales(monitoring)
    corrected = [bool(each.epoch and each.epoch.is_corrected) for each in inputs]
    notes = np.select([~takes_part, corrected, changed], ["left out", "corrected", "scale"], "")
    rows = np.sort(detail.choose(np.arange(len(inputs)), (notes != "") + np.linspace(0, 0.5, len(inputs))))
    shown = [inputs[row] for row in rows]
    columns = [
        words("file", (each.file for each in shown)),
        integers("dof", (each.epoch.dof if each.epoch else 0 for each in shown)),
        Column("factor", [figure(each.epoch.variance_factor if each.epoch else None, 3) for each in shown]),
        *([numbers("scale", scales[rows] / PPM, 1, "ppm")] if np.isfinite(scales).any() else []),
        words("", notes[rows]),
    ]
    yield Table([words("date", (each.date for each in shown))], columns)
    yield from detail.omitted(len(rows), len(inputs), "noted or latest")


def displacements(monitoring: Monitoring, rows: Indices) -> Table:
    movements, units = monitoring.movements, monitoring.units
    columns = [
        *_movement_columns(monitoring, movements.displacements, rows, "d"),
        *_test_columns(movements.worst(), rows),
        words("account", (account_text(monitoring, row) for row in rows)),
    ]
    caption = "From the first epoch to the last, as seen from the stable stations, with the highest test of the series."
    if monitoring.axis:
        azimuth = f"{units.bearing(monitoring.axis.azimuth)} {units.bearing_name}"
        caption += f" The axis has the azimuth {azimuth}, and across is to its right."
    return Table([station_column(monitoring, rows)], columns, caption, movements.moved[rows].tolist())


def velocities(monitoring: Monitoring, rows: Indices) -> Iterator[Block]:
    movements = monitoring.movements
    if monitoring.years is not None:
        tests = movements.worst(tests=movements.creep_tests)
        columns = [
            *_movement_columns(monitoring, movements.velocities, rows, "v", "/yr"),
            *_test_columns(tests, rows),
            words("", np.where(tests.significant[rows], "significant", "")),
        ]
        caption = "Of a straight line through the series."
        yield Table([station_column(monitoring, rows)], columns, caption, tests.significant[rows].tolist())


def plan_and_height(monitoring: Monitoring, rows: Indices) -> Iterator[Block]:
    movements, columns = monitoring.movements, list[Column]()
    if len(monitoring.common.axes) > UP:
        for name in ("plan", "height"):
            part = movements.parts[name]
            accounts = (account_text(monitoring, row, part) for row in rows)
            columns += [words(f"in {name}", accounts), *_test_columns(movements.worst([part]), rows)]
        yield Table([station_column(monitoring, rows)], columns)


def precision(monitoring: Monitoring, rows: Indices) -> Table:
    movements, units = monitoring.movements, monitoring.units
    parts = components(monitoring, movements.displacements)
    columns = [small_column(units, f"sd {part.name}", part.sigmas[rows]) for part in parts]
    columns.append(small_column(units, "step", movements.detectable_steps[rows]))
    if monitoring.years is not None:
        creep = small_column(units, "creep", movements.detectable_velocities[rows])
        columns.append(replace(creep, unit=f"{creep.unit}/yr"))
    caption = (
        "The standard deviations of the displacements; and the smallest step, at any date, and steady creep that would "
        f"be found {percent(monitoring.settings.power)} of the time, in any direction."
    )
    return Table([station_column(monitoring, rows)], columns, caption)


def _test_columns(tests: Tests, rows: Indices) -> list[Column]:
    return [numbers("test", tests.statistics[rows], 1), numbers("limit", tests.limits[rows], 1)]


def _movement_columns(
    monitoring: Monitoring, changes: Positions, rows: Indices, prefix: str, per: str = ""
) -> list[Column]:
    """Along and across the axis; or in the input's own axes, with the length and direction in plan."""
    units, (lengths, azimuths) = monitoring.units, lengths_and_azimuths(changes)
    sizes = {part.heading(prefix): part.values for part in components(monitoring, changes)}
    with_direction = EAST in monitoring.common.axes and monitoring.axis is None
    sizes |= {"length": lengths} if with_direction else {}
    columns = [small_column(units, heading, values[rows]) for heading, values in sizes.items()]
    columns = [replace(column, unit=column.unit + per) for column in columns]
    return [*columns, bearing_column(units, "azim.", azimuths[rows], 2 * np.pi)] if with_direction else columns
