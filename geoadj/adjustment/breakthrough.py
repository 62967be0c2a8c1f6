"""How closely two headings meet: the error between two stations, across and along an axis and in height."""

import numpy as np
from scipy import sparse

from geoadj.adjustment.precision import Positions
from geoadj.adjustment.reported_axes import ReportedAxes
from geoadj.arrays import Floats, Sparse, root
from geoadj.errors import InputError
from geoadj.estimation.estimate import Estimate
from geoadj.network.axes import Axis, stated_axis
from geoadj.network.kinds import UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.value_classes import value_class

COMPONENTS = ("lateral", "longitudinal", "vertical")


@value_class
class Breakthrough:
    """Each array has the `COMPONENTS` in metres, with NaN for one that is not determined."""

    start: int
    end: int
    axis: Axis
    sighted_from: str  # the station whose sight to the start gave the axis, if none was stated
    offsets: Floats  # of the end from the start; lateral is to the right
    sigmas: Floats
    functions: Sparse  # a row for each component: its derivatives by the unknowns


def breakthroughs(axes: ReportedAxes, estimate: Estimate, stations: Positions) -> list[Breakthrough]:
    network, found = axes.model.network, []
    names, settings = network.stations.name.tolist(), network.settings
    for pair in settings.breakthrough:
        starts, ends = (np.array([network.stations.index[name]]) for name in pair)
        known = ~np.isnan(stations.values[ends] - stations.values[starts])[0]
        sighted_from = "" if settings.axis or not known[0] else _last_station(network, int(starts[0]), stations.values)
        line = settings.axis or (sighted_from, pair[0])
        axis = stated_axis(line, names, stations.values, network.files[0]) if known[0] else None
        turn = (axis := axis or Axis(0.0)).turn[[1, 0, UP]]
        functions = sparse.csr_array(turn) @ axes.differences(ends, starts)
        sigmas = root(estimate.cofactors.blocks(functions, 3)[0].diagonal()) * settings.sigma_scale(estimate)
        offsets = turn @ np.nan_to_num(axes.lines(starts, ends)[0][0])
        offsets, sigmas = np.where(known, [offsets, sigmas], np.nan)
        found.append(Breakthrough(int(starts[0]), int(ends[0]), axis, sighted_from, offsets, sigmas, functions))
    return found


def _last_station(network: ReducedNetwork, heading: int, positions: Floats) -> str:
    """The other end of the longest sight at the heading, as a shorter one may be a tie to the side."""
    rows, starts, ends = network.used.sights()
    others = (starts + ends - heading)[network.used.reach[rows, 0] & ((starts == heading) | (ends == heading))]
    if len(others):
        return str(
            network.stations.name[others[np.hypot(*(positions[others] - positions[heading])[:, :UP].T).argmax()]]
        )
    raise InputError([network.problem("a breakthrough needs the direction of the tunnel. Give `axis`, like 90deg.")])
