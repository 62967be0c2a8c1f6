"""The units that a network was written in, and quantities in them. Everything else is in metres and radians."""

import math
from dataclasses import dataclass

from geoadj.choices import AngleUnit, LengthUnit

METRES = {"m": 1.0, "ft": 0.3048, "usft": 1200 / 3937, "mm": 1e-3, "cm": 1e-2, "km": 1e3}
DEGREE, GON = math.pi / 180, math.pi / 200
ARC_SECOND, MILLIGON = DEGREE / 3600, GON / 1000


@dataclass(frozen=True)
class Sigma:
    """A rule for a standard deviation. Constant and ppm add up; the levelling terms join them in quadrature."""

    constant: float = 0.0
    ppm: float = 0.0
    per_root_km: float = 0.0
    per_root_setup: float = 0.0


@dataclass(frozen=True)
class Units:
    length: LengthUnit = "m"
    angle: AngleUnit = "dms"

    def size(self, angular: bool) -> float:
        """Of the unit that values are in."""
        return (GON if self.angle == "gon" else DEGREE) if angular else METRES[self.length]

    def small_size(self, angular: bool) -> float:
        """Of the unit that a bare sigma or a residual is in."""
        return (MILLIGON if self.angle == "gon" else ARC_SECOND) if angular else METRES[self.length]

    def small_name(self, angular: bool) -> str:
        return ("mgon" if self.angle == "gon" else '"') if angular else self.length

    def value(self, quantity: float, angular: bool = False) -> str:
        if angular and self.angle == "dms":
            return sexagesimal(quantity, 2)
        return decimal(quantity / self.size(angular), (5 if self.angle == "gon" else 6) if angular else 4)

    def small(self, quantity: float, angular: bool = False) -> str:
        return decimal(quantity / self.small_size(angular), 2 if angular else 4)

    def amount(self, quantity: float, angular: bool = False) -> str:
        """With its unit, for use in a sentence."""
        if angular and abs(quantity) > DEGREE / 10:
            return f"{self.value(quantity, angular)} {self.angle}".removesuffix(" dms")
        return f"{self.small(quantity, angular)} {self.small_name(angular)}".replace(' "', '"')

    def bearing(self, azimuth: float, period: float = math.tau) -> str:
        """To a tenth of a degree or gon, which is all that the direction of an ellipse deserves."""
        return decimal(round(azimuth / self.size(True), 1) % round(period / self.size(True)), 1)

    @property
    def bearing_name(self) -> str:
        return "gon" if self.angle == "gon" else "deg"


def decimal(number: float, places: int) -> str:
    """A dash for no value, and never minus zero."""
    return f"{number:z.{places}f}" if math.isfinite(number) else "-"


def sexagesimal(angle: float, places: int) -> str:
    if not math.isfinite(angle):
        return "-"
    # Rounding before splitting is what keeps 59.999 seconds from showing as 60.
    ticks = round(abs(angle) / ARC_SECOND * 10**places)
    seconds, fraction = divmod(ticks, 10**places)
    minutes, seconds = divmod(seconds, 60)
    degrees, minutes = divmod(minutes, 60)
    sign = "-" if angle < 0 and ticks else ""
    return f"{sign}{degrees}-{minutes:02}-{seconds:02}" + (f".{fraction:0{places}}" if places else "")
