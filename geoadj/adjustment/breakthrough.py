"""How closely two headings meet: the error between two stations, across and along an axis and in height."""

import numpy as np
from scipy import sparse

from geoadj.adjustment.precision import Positions
from geoadj.adjustment.reported_axes import ReportedAxes
from geoadj.arrays import Floats, Sparse, root
from geoadj.errors import InputError
from geoadj.estimation.estimate import Estimate
from geoadj.network.axes import Axis, stated_axis
from geoadj.network.kinds import EAST, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.value_classes import value_class

COMPONENTS = ("lateral", "longitudinal", "vertical")
NO_AXIS = Axis(0.0)  # for headings that are not both placed in plan: any direction will do for their heights


@value_class
class Breakthrough:
    """The meeting of two headings. Each array has the `COMPONENTS` in metres, with NaN for one that is undetermined."""

    start: int
    end: int
    axis: Axis
    sighted_from: str  # the station whose sight to the start gave the axis, if none was stated
    offsets: Floats  # of the end from the start; lateral is to the right
    sigmas: Floats
    functions: Sparse  # a row for each component: its derivatives by the unknowns


def breakthroughs(axes: ReportedAxes, estimate: Estimate, stations: Positions) -> list[Breakthrough]:
    """Return one for each pair of stations in the setting `breakthrough`. Raise InputError if one lacks an axis."""
    network = axes.model.network
    numbers = network.stations.index
    return [
        _breakthrough(axes, estimate, stations.values, numbers[start], numbers[end])
        for start, end in network.settings.breakthrough
    ]


def _breakthrough(axes: ReportedAxes, estimate: Estimate, positions: Floats, start: int, end: int) -> Breakthrough:
    network = axes.model.network
    is_known = ~np.isnan(positions[end] - positions[start])
    axis, sighted_from = _tunnel_axis(network, start, positions) if is_known[EAST] else (NO_AXIS, "")
    along, across, up = axis.turn
    to_components = np.array([across, along, up])

    starts = np.array([start])
    ends = np.array([end])
    functions = sparse.csr_array(to_components) @ axes.differences(ends, starts)
    cofactors = estimate.cofactors.blocks(functions, 3)[0]
    sigmas = root(cofactors.diagonal()) * network.settings.sigma_scale(estimate)
    lines, _ = axes.lines(starts, ends)
    offsets = to_components @ np.nan_to_num(lines[0])
    return Breakthrough(
        start,
        end,
        axis,
        sighted_from,
        offsets=np.where(is_known, offsets, np.nan),
        sigmas=np.where(is_known, sigmas, np.nan),
        functions=functions,
    )


def _tunnel_axis(network: ReducedNetwork, heading: int, positions: Floats) -> tuple[Axis, str]:
    """Return the direction of the tunnel; and if that is not stated, the station whose sight to the heading gave it."""
    names = network.stations.name.tolist()
    sighted_from = "" if network.settings.axis else names[_last_station(network, heading, positions)]
    line = network.settings.axis or (sighted_from, names[heading])
    axis = stated_axis(line, names, positions, network.files[0])
    assert axis is not None
    return axis, sighted_from


def _last_station(network: ReducedNetwork, heading: int, positions: Floats) -> int:
    """Return the other end of the longest sight at the heading, as a shorter one may be a tie to the side."""
    rows, starts, ends = network.used.sights()
    is_in_plan = network.used.reach[rows, EAST]
    is_at_heading = (starts == heading) | (ends == heading)
    others = np.where(starts == heading, ends, starts)[is_in_plan & is_at_heading]
    if not len(others):
        message = "a breakthrough needs the direction of the tunnel. Give `axis`, like 90deg."
        raise InputError([network.problem(message)])
    east, north = (positions[others] - positions[heading])[:, :UP].T
    return int(others[np.hypot(east, north).argmax()])
