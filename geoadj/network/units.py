"""The units that a network was written in, and quantities in them. Everything else is in metres and radians."""

import math
from dataclasses import dataclass

from geoadj.choices import AngleUnit, LengthUnit

METRES = {"m": 1.0, "ft": 0.3048, "usft": 1200 / 3937, "mm": 1e-3, "cm": 1e-2, "km": 1e3}
DEGREE, GON = math.pi / 180, math.pi / 200
ARC_SECOND, MILLIGON = DEGREE / 3600, GON / 1000
FINEST = 0.0003  # metres, below which an amount gets another decimal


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
        if not angular:
            return decimal(quantity / self.size(False), 4)
        places = {"dms": 2, "gon": 5, "deg": 6}[self.angle]
        if 0 < math.tau - quantity <= (ARC_SECOND if self.angle == "dms" else self.size(True)) / 10**places / 2:
            quantity = 0.0  # it would be rounded to a full turn
        return sexagesimal(quantity, places) if self.angle == "dms" else decimal(quantity / self.size(True), places)

    def shown_unit(self, largest: float, angular: bool = False) -> tuple[str, float, int]:
        """For residuals and precisions up to this size: the unit that a report has them in, its size and decimals."""
        if angular:
            return self.small_name(True), self.small_size(True), 2
        if self.length == "m":
            return "mm", METRES["mm"], 2 if 0 < largest < 0.001 else 1
        return self.length, self.size(False), 4 if 0 < largest < 0.001 else 3

    def amount(self, quantity: float, angular: bool = False) -> str:
        """With its unit, for use in a sentence."""
        if angular and abs(quantity) > DEGREE / 10:
            return f"{self.value(quantity, angular)} {self.angle}".removesuffix(" dms")
        if not angular and abs(quantity) >= 1:
            return f"{decimal(quantity / self.size(False), 3)} {self.length}"
        name, size, places = self.shown_unit(abs(quantity) if 1e-6 < abs(quantity) < FINEST else 1, angular)
        return f"{decimal(quantity / size, places)} {name}".replace(' "', '"')

    def quadrant(self, azimuth: float) -> str:
        """Such as N 80-15-00 E: to the second, as a plat has it, or as finely in the other units."""
        if not math.isfinite(azimuth):
            return "-"
        east, north = round(math.sin(azimuth), 7), round(math.cos(azimuth), 7)
        angle = abs(math.remainder(azimuth, math.pi))
        text = sexagesimal(angle, 0) if self.angle == "dms" else decimal(angle / self.size(True), 4)
        return f"{'S' if north < 0 else 'N'} {text.rjust(8, '0')} {'W' if east < 0 else 'E'}"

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
