"""Criteria on what has moved over a series of epochs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from geoadj.adjustment.judgement import Item
from geoadj.arrays import Floats
from geoadj.errors import Problem, listing
from geoadj.network.criteria import Criteria, movement_criteria
from geoadj.network.kinds import UP
from geoadj.network.network import AnyNetwork
from geoadj.tasks.comparison.open_movement import open_movements
from geoadj.tasks.criteria.measure import Measure, inapplicable

if TYPE_CHECKING:
    from geoadj.tasks.monitoring import Monitoring


def movement_measures(monitoring: "Monitoring", criteria: Criteria, network: AnyNetwork) -> dict[str, Measure]:
    """Return the measure of each criterion on movement, by name, up to the latest epoch, which is this `network`."""
    values = movement_criteria(criteria)
    left_out = monitoring.inputs[-1].left_out
    if left_out:
        return dict.fromkeys(values, inapplicable(f"this epoch is left out, as {left_out}"))
    if not monitoring.stability.found:
        return dict.fromkeys(values, inapplicable("the reference stations have moved, and no group of them is stable"))

    movements = monitoring.movements
    names = monitoring.common.names
    measures = {}
    if "still" in values:
        measures["still"] = _stillness(monitoring, network)
    if "max_displacement" in values:
        displacements = movements.displacements.values
        measures["max_displacement"] = _sizes(network, names, displacements, values["max_displacement"])
    if "max_velocity" in values:
        if monitoring.years is None:
            measures["max_velocity"] = inapplicable("the epochs have no dates")
        else:
            velocities = movements.velocities.values
            measures["max_velocity"] = _sizes(network, names, velocities, values["max_velocity"], per=" a year")

    doubt = _why_not_passed(monitoring)
    if doubt:
        return {name: each if len(each.offenders) else inapplicable(doubt) for name, each in measures.items()}
    return measures


def _why_not_passed(monitoring: "Monitoring") -> str:
    """Return why a criterion that seems to be met has not been tested; nothing if it has."""
    first = monitoring.inputs[0]
    if first.left_out:
        return f"the first epoch, {first.file}, is left out, as {first.left_out}"
    lost = monitoring.common.lost()
    if lost:
        return f"the latest epoch lacks {listing(lost)}, which the one before it has"
    return next((str(movement) for movement in open_movements(monitoring.warnings)), "")


def _stillness(monitoring: "Monitoring", network: AnyNetwork) -> Measure:
    """Measure each station by its test of movement that is highest against its limit."""
    tests = monitoring.movements.worst()
    accounts = monitoring.movements.accounts

    def item(station: int) -> Item:
        place = _place(network, monitoring.common.names[station], f" ({accounts[station]})")
        statistic = float(tests.statistics[station])
        limit = float(tests.limits[station])
        return Item(place, statistic, limit, f"{statistic:.2f}", f"{limit:.2f}")

    return Measure(tests.statistics / tests.limits, item, "no station has a precision in two epochs")


def _sizes(
    network: AnyNetwork, names: Sequence[str], vectors: Floats, limits: tuple[float, ...], per: str = ""
) -> Measure:
    """Measure a vector of east, north and height at each named station. `per` follows the unit of length in the text.

    One limit is for its whole length, and two are for plan and for height.
    """
    squares = np.nan_to_num(vectors) ** 2
    if len(limits) == 1:
        parts = [""]
        sizes = np.sqrt([squares.sum(axis=1)])
    else:
        parts = [" in plan", " in height"]
        sizes = np.sqrt([squares[:, :UP].sum(axis=1), squares[:, UP]])
    excess = sizes / np.array(limits)[:, None]  # a row for each part

    def item(station: int) -> Item:
        worst = int(excess[:, station].argmax())
        place = _place(network, names[station], parts[worst])
        size = float(sizes[worst, station])
        limit = limits[worst]
        return Item(place, size, limit, network.units.amount(size) + per, network.units.amount(limit) + per)

    return Measure(excess.max(axis=0), item, "no station is in two epochs")


def _place(network: AnyNetwork, name: str, detail: str) -> Problem:
    """Return the place of a station in the network's input, which has no line if only earlier epochs have it."""
    message = f"station {name}{detail}"
    row = network.stations.index.get(name)
    if row is None:
        return network.problem(message)
    return network.problem(message, network.stations, row)
