"""Naming the sets of directions that have no backsight."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Index, Mask
from geoadj.errors import listing
from geoadj.network.details import detail_points, unoriented_sets
from geoadj.network.kinds import EAST, PLAN
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.failures.finding import Finding


def details_without_backsight(network: ReducedNetwork) -> Iterator[Finding]:
    """Sets whose targets are sighted from nowhere else. It takes no coordinates, so it comes before any search."""
    details = detail_points(network)
    if not (sets := unoriented_sets(network, details)):
        return
    used = network.used
    rows, starts, ends = used.sights()
    tying = used.reach[rows, EAST] & ~details[ends]
    tied = np.isin(np.arange(len(details)), [starts[tying], ends[tying]])
    for readings in sets:
        origin = used.origin[readings[0]]
        if tied[origin]:
            yield no_backsight(network, readings[0], np.isin(np.arange(len(details)), used.target[readings]))
        tied[origin] = True  # at a station by itself, the largest set is the network, and its turn is the datum's


def no_backsight(network: ReducedNetwork, row: Index, turning: Mask) -> Finding:
    """`row` is the set's first direction, and `turning` marks the stations that it leaves loose."""
    station = network.stations.name[network.used.origin[row]]
    message = (
        f"the set of directions at {station} that starts here has no backsight, so "
        f"{listing(network.stations.names(turning), most=8)} can turn about {station}. Add a sight to a known station, "
        "or join it to the set before if the circle was not moved, or use --drop-undetermined."
    )
    problem = replace(network.problem(message, network.used, row), line=_first_line(network, row))
    return Finding(problem, tuple(np.flatnonzero(turning).tolist()), PLAN)


def _first_line(network: ReducedNetwork, row: Index) -> int:
    """That of the station record before a set's first reading, if the field book has one."""
    used = network.used
    last_reading = used.line[(used.file == used.file[row]) & (used.line < used.line[row])].max(initial=0)
    records = [
        each.line for each in network.placements if (each.station, each.file) == (used.origin[row], used.file[row])
    ]
    return max((line for line in records if last_reading < line < used.line[row]), default=int(used.line[row]))
