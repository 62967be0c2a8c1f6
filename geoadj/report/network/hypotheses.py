"""The words for a network's group tests."""

import numpy as np

from geoadj.analysis.hypotheses import HypothesisTest
from geoadj.equations.blocks import EXTRA_BLOCKS, Quantity
from geoadj.network.axes import in_own_axes
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import DEGREE, Units
from geoadj.report.subject import FamilyWording


def extra_amount(units: Units, quantity: Quantity, value: float) -> str:
    """Return the value of an extra unknown, with its unit."""
    if not np.isfinite(value):
        return "-"
    if quantity == "ratio":
        return f"{1e6 * value:z.2f} ppm"
    if quantity == "coefficient":
        return f"{value:z.3f}"
    return units.amount(value, angular=quantity == "angle")


def json_unit(quantity: Quantity) -> float:
    """Return the size of the unit that the JSON has an extra unknown in."""
    return DEGREE if quantity == "angle" else 1.0


def families(network: ReducedNetwork) -> dict[str, FamilyWording]:
    units = network.units
    quantities = {
        block.entry_name(network, entry): block.quantity
        for block in EXTRA_BLOCKS
        for entry in range(block.size(network))
    }

    def systematic(test: HypothesisTest) -> str:
        return " +- ".join(extra_amount(units, quantities[test.name], value[0]) for value in (test.errors, test.sigmas))

    def displacement(test: HypothesisTest) -> str:
        values = in_own_axes(network.axes, test.errors[None])[0, network.observed.any(axis=0)]
        letters = np.array([*("xyz" if network.axes else "enh")])[network.observed.any(axis=0)]
        name, size, places = units.shown_unit(float(np.abs(values).max()))
        return (
            ", ".join(f"{axis} {value / size:z.{places}f}" for axis, value in zip(letters, values, strict=True))
            + f" {name}"
        )

    def length(_: HypothesisTest, value: float) -> str:
        return units.amount(value)

    def is_angular(test: HypothesisTest) -> bool:
        return bool(network.used.angular[network.used.held][test.number])

    def held_amount(test: HypothesisTest, value: float) -> str:
        return units.amount(value, is_angular(test))

    return {
        "systematic": FamilyWording(
            "Systematic errors",
            "error",
            lambda test, value: extra_amount(units, quantities[test.name], value),
            systematic,
            lambda test: json_unit(quantities[test.name]),
        ),
        "control": FamilyWording(
            "Control stations",
            "station",
            length,
            displacement,
        ),
        "held": FamilyWording(
            "Fixed observations",
            "observation",
            held_amount,
            lambda test: " +- ".join(held_amount(test, value[0]) for value in (test.errors, test.sigmas)),
            lambda test: DEGREE if is_angular(test) else 1.0,
        ),
        "vector": FamilyWording(
            "Vectors",
            "vector",
            length,
            displacement,
        ),
        "setup": FamilyWording(
            "Set-ups",
            "at",
            lambda _, value: f"{value:.1f} sigmas",
            lambda _: "",
        ),
    }
