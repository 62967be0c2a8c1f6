"""Numbers as field books write them. A blank is no value, and becomes NaN."""

import math
from typing import Literal

from geoadj.choices import AngleUnit, LengthUnit
from geoadj.formats.parsing.words import BadValue, shown
from geoadj.network.units import ARC_SECOND, DEGREE, GON, METRES, Units
from geoadj.value_classes import value_class

AngleNotation = Literal["packed", "deg", "gon", "mil", "rad"]  # packed is ddd.mmss
ANGLE_SIZES = {"deg": DEGREE, "gon": GON, "mil": math.tau / 6400, "rad": 1.0}
MAX_VALUE = 1e9  # beyond any coordinate in feet
PACKED_DIGITS = 10**9  # a hundred-thousandth of a second: finer digits are the noise of a binary number


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        if not text.strip():
            return math.nan
    else:
        if -MAX_VALUE < value < MAX_VALUE and "_" not in text:
            return value
    raise BadValue(f"{shown(text.strip())} is not a number")


def required(value: float, what: str) -> float:
    if math.isnan(value):
        raise BadValue(f"the {what} is missing")
    return value


def unpacked(text: str) -> float:
    """From ddd.mmss, with any further digits as decimals of a second, to radians."""
    if math.isnan(value := number(text)):
        return value
    degrees, rest = divmod(round(abs(value) * PACKED_DIGITS), PACKED_DIGITS)
    minutes, rest = divmod(rest, PACKED_DIGITS // 100)
    seconds = rest / (PACKED_DIGITS // 10_000)
    if minutes >= 60 or seconds > 60:  # exporters round 59.96 seconds up, and do not carry
        raise BadValue(f"{shown(text.strip())} is not an angle in degrees, minutes and seconds")
    return math.copysign((degrees * 3600 + minutes * 60 + seconds) * ARC_SECOND, value)


def zenith_angle(from_horizon: float) -> float:
    """Of a vertical angle that counts upwards from the horizon, with a sign or round the whole circle. In radians."""
    return (math.pi / 2 - from_horizon) % math.tau


@value_class
class BookNotation:
    """How a book writes lengths and angles. Its methods give metres and radians."""

    length_unit: LengthUnit = "m"
    angle_unit: AngleNotation = "packed"

    def length(self, text: str) -> float:
        return number(text) * METRES[self.length_unit]

    def angle(self, text: str) -> float:
        return unpacked(text) if self.angle_unit == "packed" else number(text) * ANGLE_SIZES[self.angle_unit]

    def point(self, east: str, north: str, height: str) -> tuple[float, float, float]:
        return self.length(east), self.length(north), self.length(height)

    @property
    def units(self) -> Units:
        """Those to report in."""
        shown_as: dict[str, AngleUnit] = {"gon": "gon", "deg": "deg"}
        return Units(self.length_unit, shown_as.get(self.angle_unit, "dms"))
