"""The series of each station, epoch by epoch: as a table, or as a plot."""

from collections.abc import Iterator

import numpy as np

from geoadj.analysis.distributions import quadratic_critical
from geoadj.arrays import Floats, Indices
from geoadj.report.document import Block, Detail, Table, percent, words
from geoadj.report.figures import Chart, Series
from geoadj.report.monitoring.quantities import AxisQuantity, account_text, components
from geoadj.report.monitoring.tables import station_column
from geoadj.report.network.subject import small_column
from geoadj.tasks.monitoring import Monitoring
from geoadj.tasks.monitoring.dates import YEAR

MAX_PLOTS = 250  # with more, a page is slow to open
DAYS_UP_TO = 2.0  # years; a shorter series is plotted by the day
COLOURS = (1, 2, 0)


def table(monitoring: Monitoring, rows: Indices, detail: Detail) -> Iterator[Block]:
    if not detail.optional:
        return
    places, epochs = np.nonzero(monitoring.movements.present[:, rows].T)
    keys = [station_column(monitoring, rows[places]), words("date", (monitoring.used[epoch].date for epoch in epochs))]
    columns = [
        small_column(monitoring.units, heading, values[epochs, rows[places]])
        for part in _by_epoch(monitoring)
        for heading, values in ((part.heading("d"), part.values), ("sd", part.sigmas))
    ]
    yield Table(keys, columns, "The change since the first epoch of each station, and the precision of each epoch.")


def plots(monitoring: Monitoring, rows: Indices) -> Iterator[Block]:
    parts, (times, label), (unit, size, _) = _by_epoch(monitoring), _times(monitoring), monitoring.units.shown_unit(0.1)
    factor = quadratic_critical(monitoring.settings.alpha, 1, monitoring.estimated_from) ** 0.5
    bands = f"The bands are the {percent(monitoring.settings.confidence)} intervals of each epoch."
    for row in rows[:MAX_PLOTS].tolist():
        drawn = []
        for colour, part in zip(COLOURS, parts, strict=False):
            if (known := np.isfinite(part.values[:, row])).any():
                x, y, half = times[known], part.values[known, row] / size, factor * part.sigmas[known, row] / size
                drawn += [
                    Series("", np.append(x, x[::-1]), np.append(y + half, (y - half)[::-1]), "area", colour),
                    Series(part.heading("d"), x, y, "line", colour),
                    Series("", x, y, "points", colour),
                ]
        yield Chart(f"{monitoring.common.names[row]}: {account_text(monitoring, row)}. {bands}", label, unit, drawn)
    yield from Detail(figures=True).omitted(min(len(rows), MAX_PLOTS), len(rows), "first")


def _by_epoch(monitoring: Monitoring) -> list[AxisQuantity]:
    """Each with a row for each epoch, and a column for each station."""
    return [
        AxisQuantity(own[0].name, np.array([each.values for each in own]), np.array([each.sigmas for each in own]))
        for own in zip(*(components(monitoring, changes) for changes in monitoring.movements.series), strict=True)
    ]


def _times(monitoring: Monitoring) -> tuple[Floats, str]:
    years, since = monitoring.years, f"since {monitoring.used[0].date}"
    if years is None:
        return np.arange(1.0, len(monitoring.used) + 1), "epoch"
    return (
        (years * YEAR.total_seconds() / 86_400, f"days {since}")
        if years[-1] < DAYS_UP_TO
        else (years, f"years {since}")
    )
