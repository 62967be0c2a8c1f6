"""A series of epochs as CSV, in the units and axes of its input."""

import numpy as np

from geoadj.network.kinds import AXIS_LETTERS
from geoadj.network.units import DEGREE
from geoadj.report.exports.tables import csv_bytes, decimals, texts
from geoadj.report.monitoring.data import series_columns
from geoadj.tasks.monitoring import Monitoring


def series_csv(monitoring: Monitoring) -> bytes:
    """A row for each station in each epoch that has it."""
    units, (stations, epochs, columns) = monitoring.units, series_columns(monitoring)
    foreign = {*AXIS_LETTERS, *(prefix + letter for prefix in ("d", "sigma_") for letter in AXIS_LETTERS)}
    table = {
        "name": texts(monitoring.common.names[station] for station in stations),
        "date": texts(monitoring.used[epoch].date for epoch in epochs),
    }
    for key, values in columns.items():
        if np.isfinite(values).any() and not (monitoring.notation.axes and key in foreign):
            unit, size = (
                (units.bearing_name, units.size(True) / DEGREE)
                if key == "azimuth"
                else (units.length, units.size(False))
            )
            table[f"{key} ({unit})"] = decimals(values / size, 1 if key == "azimuth" else 5)
    return csv_bytes(table)
