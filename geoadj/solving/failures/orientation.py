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

MAX_TURNING_NAMED = 8  # stations; a set may have hundreds of detail points


def details_without_backsight(network: ReducedNetwork) -> Iterator[Finding]:
    """Yield a finding for each set whose targets are all sighted from nowhere else.

    This takes no coordinates, so it can come before the search for a start.
    """
    details = detail_points(network)
    sets = unoriented_sets(network, details)
    if not sets:
        return
    used = network.used
    rows, starts, ends = used.sights()
    tying = used.reach[rows, EAST] & ~details[ends]
    is_tied = np.zeros(len(details), bool)
    is_tied[starts[tying]] = True
    is_tied[ends[tying]] = True
    for readings in sets:
        origin = used.origin[readings[0]]
        if is_tied[origin]:
            turning = np.zeros(len(details), bool)
            turning[used.target[readings]] = True
            yield no_backsight(network, readings[0], turning)
        is_tied[origin] = True  # at a station by itself, the largest set is the network, and its turn is the datum's


def no_backsight(network: ReducedNetwork, row: Index, turning: Mask) -> Finding:
    """Return the finding for the set whose first direction is `row`, and which leaves the `turning` stations loose."""
    station = network.stations.name[network.used.origin[row]]
    names = listing(network.stations.names(turning), most=MAX_TURNING_NAMED)
    message = (
        f"the set of directions at {station} that starts here has no backsight, so {names} can turn about {station}. "
        "Add a sight to a known station, or join it to the set before if the circle was not moved, or use "
        "--drop-undetermined."
    )
    problem = replace(network.problem(message, network.used, row), line=_first_line(network, row))
    return Finding(problem, tuple(np.flatnonzero(turning).tolist()), PLAN)


def _first_line(network: ReducedNetwork, row: Index) -> int:
    """Return the line of the station record just before a reading, if its book has one, or else the reading's own."""
    used = network.used
    file = used.file[row]
    line = int(used.line[row])
    previous_reading = used.line[(used.file == file) & (used.line < line)].max(initial=0)
    records = [each.line for each in network.placements if each.station == used.origin[row] and each.file == file]
    return max((record for record in records if previous_reading < record < line), default=line)
