"""The words for a network's group tests."""

import numpy as np

from geoadj.analysis.hypotheses import HypothesisTest
from geoadj.network.axes import in_own_axes
from geoadj.network.network import Network
from geoadj.network.units import DEGREE, Units
from geoadj.report.subject import FamilyWording

SYSTEMATIC_REMEDIES = {
    "scale": "Check the units, the ppm and the control, and give any `scale_factor` or `crs`.",
    "additive_constant": "Check the prism constant, and give it as a correction.",
    "refraction": "Check the settings `curvature` and `refraction`.",
    "index_error": "Observe in both faces, or calibrate the instrument.",
}


def extra_amount(units: Units, name: str, value: float) -> str:
    if not np.isfinite(value):
        return "-"
    if name in ("additive_constant", "index_error"):
        return units.amount(value, angular=name == "index_error")
    return f"{1e6 * value:z.2f} ppm" if name == "scale" else f"{value:z.3f}"


def families(network: Network) -> dict[str, FamilyWording]:
    units = network.units

    def systematic(test: HypothesisTest) -> str:
        return " +- ".join(extra_amount(units, test.name, value[0]) for value in (test.errors, test.sigmas))

    def displacement(test: HypothesisTest) -> str:
        values = in_own_axes(network.axes, test.errors[None])[0, network.observed.any(axis=0)]
        letters = np.array([*("xyz" if network.axes else "enh")])[network.observed.any(axis=0)]
        return (
            ", ".join(f"{letter} {units.small(value)}" for letter, value in zip(letters, values, strict=True))
            + f" {units.length}"
        )

    def length(_: HypothesisTest, value: float) -> str:
        return units.amount(value)

    def is_angular(test: HypothesisTest) -> bool:
        return bool(network.used.angular[network.used.held][test.number])

    def held_amount(test: HypothesisTest, value: float) -> str:
        return units.amount(value, is_angular(test))

    def systematic_finding(test: HypothesisTest) -> str:
        what = "curvature and refraction (1 - k)" if test.name == "refraction" else test.name.replace("_", " ")
        return f"A systematic error: {what}, {systematic(test)}."

    return {
        "systematic": FamilyWording(
            "Systematic errors",
            "error",
            lambda test, value: extra_amount(units, test.name, value),
            systematic,
            systematic_finding,
            lambda test: f"{SYSTEMATIC_REMEDIES[test.name]} Or estimate it, with --estimate {test.name}.",
            lambda test: DEGREE if test.name == "index_error" else 1.0,
        ),
        "control": FamilyWording(
            "Control stations that have moved",
            "station",
            length,
            displacement,
            lambda test: (
                f"Control station {test.name} is not where it is stated to be: it is off by {displacement(test)}."
            ),
            lambda _: "Check its coordinates and its mark, or release it and adjust again.",
        ),
        "held": FamilyWording(
            "Fixed observations that are wrong",
            "observation",
            held_amount,
            lambda test: " +- ".join(held_amount(test, value[0]) for value in (test.errors, test.sigmas)),
            lambda test: f"The fixed {test.name} disagrees with the rest, by {held_amount(test, test.errors[0])}.",
            lambda _: "Check its value, or give it a sigma and adjust again.",
            lambda test: DEGREE if is_angular(test) else 1.0,
        ),
        "vector": FamilyWording(
            "Vectors",
            "vector",
            length,
            displacement,
            lambda test: f"The vector from {test.name} is wrong as a whole, by {displacement(test)}.",
            lambda _: "Check its antenna heights and its processing, or switch it off.",
        ),
        "setup": FamilyWording(
            "Set-ups",
            "at",
            lambda _, value: f"{value:.1f} sigmas",
            lambda _: "",
            lambda test: f"Several observations from {test.name} are wrong together.",
            lambda _: (
                "Check the centring, the height and the name of that set-up. `geoadj blunders` looks at them singly."
            ),
        ),
    }
