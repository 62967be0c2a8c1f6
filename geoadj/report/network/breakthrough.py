"""The errors of a breakthrough, as a table and as JSON."""

from collections.abc import Iterator

import numpy as np

from geoadj.adjustment.breakthrough import COMPONENTS
from geoadj.adjustment.solution import Solution
from geoadj.network.units import DEGREE
from geoadj.report.document import Block, Table, percent, words
from geoadj.report.network.subject import small_column
from geoadj.report.records import Json


def breakthrough_blocks(solution: Solution) -> Iterator[Block]:
    network = solution.network
    units, settings = network.units, network.settings
    for each in solution.breakthroughs:
        rows, (start, end) = np.flatnonzero(~np.isnan(each.sigmas)), network.stations.names([each.start, each.end])
        columns = [
            small_column(units, "sd", each.sigmas[rows]),
            small_column(
                units,
                percent(settings.confidence),
                settings.confidence_factor(solution.estimate, 1) * each.sigmas[rows],
            ),
        ]
        if np.abs(each.offsets[rows]).max(initial=0) > 1e-6:  # in a plan the two are usually in one place
            columns.insert(0, small_column(units, "offset", each.offsets[rows]))
        caption = f"Of {end} from {start}."
        if not np.isnan(each.sigmas[0]):
            source = f", that of {each.sighted_from} to {start}, as no `axis` is stated" if each.sighted_from else ""
            caption += f" The axis has the azimuth {units.bearing(each.axis.azimuth)} {units.bearing_name}{source}."
        if len(rows):
            yield Table([words("error", (COMPONENTS[row] for row in rows))], columns, caption)


def breakthrough_json(solution: Solution) -> list[Json]:
    names = solution.network.stations.name
    return [
        {
            "from": names[each.start],
            "to": names[each.end],
            "axis": each.axis.azimuth / DEGREE + 0 * float(each.sigmas[0]),
            **dict(zip(COMPONENTS, each.offsets.tolist(), strict=True)),
            **{f"sigma_{name}": sigma for name, sigma in zip(COMPONENTS, each.sigmas.tolist(), strict=True)},
        }
        for each in solution.breakthroughs
    ]
