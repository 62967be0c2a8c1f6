"""Criteria on what has moved over a series of epochs."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from geoadj.adjustment.judgement import Item
from geoadj.arrays import Floats
from geoadj.errors import Problem
from geoadj.network.criteria import Criteria
from geoadj.network.kinds import UP
from geoadj.network.network import AnyNetwork
from geoadj.tasks.criteria.measure import Measure, inapplicable

if TYPE_CHECKING:
    from geoadj.tasks.monitoring import Monitoring

OF_MOVEMENT = ("still", "max_displacement", "max_velocity")


def movement_measures(monitoring: "Monitoring", criteria: Criteria, network: AnyNetwork) -> dict[str, Measure]:
    """For the latest epoch, which is this `network`. With `epochs` alone, nothing may have moved."""
    values = {name: criteria[name].value for name in OF_MOVEMENT if name in criteria}
    values = {name: value for name, value in (values or {"still": "epochs" in criteria}).items() if value}
    if reason := monitoring.inputs[-1].left_out:
        return dict.fromkeys(values, inapplicable(f"this epoch is left out, as {reason}"))
    if not monitoring.stability.found:
        return dict.fromkeys(values, inapplicable("the reference stations have moved, and no group of them is stable"))
    movements, amount = monitoring.movements, network.units.amount

    def place(station: int, how: str = "") -> Problem:
        name = monitoring.common.names[station]
        row = network.stations.index.get(name)
        return network.problem(f"station {name}{how}", None if row is None else network.stations, row or 0)

    def still() -> Measure:
        tests, accounts = movements.worst(), movements.accounts

        def item(station: int) -> Item:
            statistic, limit = float(tests.statistics[station]), float(tests.limits[station])
            return Item(place(station, f" ({accounts[station]})"), statistic, limit, f"{statistic:.2f}", f"{limit:.2f}")

        return Measure(tests.statistics / tests.limits, item, "no station has a precision in two epochs")

    measures = {"still": still()} if "still" in values else {}
    if limits := values.get("max_displacement"):
        measures["max_displacement"] = _within(movements.displacements.values, limits, place, amount)
    if limits := values.get("max_velocity"):
        by_year = _within(movements.velocities.values, limits, place, lambda rate: f"{amount(rate)} a year")
        measures["max_velocity"] = by_year if monitoring.years is not None else inapplicable("the epochs have no dates")
    return measures


def _within(
    vectors: Floats, limits: tuple[float, ...], place: Callable[[int, str], Problem], amount: Callable[[float], str]
) -> Measure:
    """One limit is for the whole length, and two are for plan and height."""
    squares = np.nan_to_num(vectors) ** 2
    parts = [squares.sum(axis=1)] if len(limits) == 1 else [squares[:, :UP].sum(axis=1), squares[:, UP]]
    sizes, words = np.sqrt(parts), [""] if len(limits) == 1 else [" in plan", " in height"]
    excess = sizes / np.array(limits)[:, None]

    def item(station: int) -> Item:
        part = int(excess[:, station].argmax())
        size = float(sizes[part, station])
        return Item(place(station, words[part]), size, limits[part], amount(size), amount(limits[part]))

    return Measure(excess.max(axis=0), item, "no station is in two epochs")
