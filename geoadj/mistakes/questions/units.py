"""Which unit? What values may really be in, if not in the unit that is stated, and when a scale can only be that."""

import math

import numpy as np

from geoadj.arrays import Floats
from geoadj.choices import AngleUnit, LengthUnit
from geoadj.network.units import DEGREE, GON, METRES

GROSS_SCALE = 0.01  # a change of scale that no instrument or weather makes
MIN_SCALE_OVER_SPREAD = 10  # movement changes some lengths and not others, and a unit changes all alike
MIN_LENGTHS = 3  # fewer cannot show that they agree


def other_length_units(stated: LengthUnit) -> dict[LengthUnit, float]:
    """Return each unit that lengths may be in instead, the likeliest first, with the factor that puts them right."""
    others: tuple[LengthUnit, ...] = ("ft", "usft") if stated == "m" else ("m",)
    return {unit: METRES[unit] / METRES[stated] for unit in others}


def other_angle_units(stated: AngleUnit) -> dict[str, float]:
    """Return each unit that angles may be in instead, by its name in a sentence, with the factor that puts them right.

    Minutes and seconds show by their form what they are.
    """
    if stated == "gon":
        return {"degrees": DEGREE / GON}
    if stated == "deg":
        return {"gon": GON / DEGREE}
    return {}


def is_other_foot(stated: LengthUnit, metres: float) -> bool:
    """Return whether the stated unit is one of the two feet, and a unit of so many metres is the other."""
    return stated != "m" and metres < 1 and not math.isclose(METRES[stated], metres, rel_tol=1e-9)


def scale_of_wrong_unit(before: Floats, after: Floats) -> float | None:
    """Return the ratio of the same lengths in two surveys, if it is so large and so even that a unit must be wrong."""
    has_length = before > 0
    if has_length.sum() < MIN_LENGTHS:
        return None
    low, ratio, high = np.quantile(after[has_length] / before[has_length], [0.1, 0.5, 0.9])
    if abs(ratio - 1) > max(GROSS_SCALE, MIN_SCALE_OVER_SPREAD * (high - low)):
        return float(ratio)
    return None
