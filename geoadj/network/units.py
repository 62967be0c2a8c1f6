"""The units that a network was written in, and quantities in them. Everything else is in metres and radians."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from geoadj.choices import AngleUnit, LengthUnit

METRES = {"m": 1.0, "ft": 0.3048, "usft": 1200 / 3937, "mm": 1e-3, "cm": 1e-2, "km": 1e3}  # in each unit of length

# Units of angle, in radians.
DEGREE = math.pi / 180
GON = math.pi / 200
ARC_SECOND = DEGREE / 3600
MILLIGON = GON / 1000

LENGTH_PLACES = 4  # decimals of a length: a tenth of a millimetre, if it is in metres
ANGLE_PLACES = {"dms": 2, "gon": 5, "deg": 6}  # decimals of an angle: each is a few hundredths of a second, or finer
FINE_COLUMN = 0.001  # metres; residuals that are all smaller would have one digit each, so they get another decimal
FINE_AMOUNT = 0.0003  # metres; the same for one amount in a sentence, which a tenth of a millimetre would distort
NEGLIGIBLE_AMOUNT = 1e-6  # metres; a smaller amount shows as zero even with another decimal
LARGE_LENGTH = 1.0  # metres; from here on, an amount reads better in the unit of values than in that of residuals
LARGE_ANGLE = DEGREE / 10  # radians; likewise, beyond this
QUADRANT_PLACES = 7  # decimals of a sine or cosine, so that rounding noise does not turn due north into west of it


@dataclass(frozen=True)
class Sigma:
    """A rule for a standard deviation. Constant and ppm add up; the levelling terms join them in quadrature."""

    constant: float = 0.0
    ppm: float = 0.0
    per_root_km: float = 0.0
    per_root_setup: float = 0.0


class ShownUnit(NamedTuple):
    """The unit that a report gives residuals and precisions in."""

    name: str
    size: float  # in metres or radians
    places: int  # of decimals


@dataclass(frozen=True)
class Units:
    """The units of length and of angle that an input is in, and that its report therefore uses."""

    length: LengthUnit = "m"
    angle: AngleUnit = "dms"

    def size(self, angular: bool) -> float:
        """Return the size of the unit that values are in, in metres or radians."""
        if not angular:
            return METRES[self.length]
        return GON if self.angle == "gon" else DEGREE

    def small_size(self, angular: bool) -> float:
        """Return the size of the unit that a bare sigma or a residual is in, in metres or radians."""
        if not angular:
            return METRES[self.length]
        return MILLIGON if self.angle == "gon" else ARC_SECOND

    def small_name(self, angular: bool) -> str:
        """Return the name of the unit that a bare sigma or a residual is in."""
        if not angular:
            return self.length
        return "mgon" if self.angle == "gon" else '"'

    def value(self, quantity: float, angular: bool = False) -> str:
        """Return metres or radians as the text of a value in these units, without their name."""
        if not angular:
            return decimal(quantity / self.size(angular=False), LENGTH_PLACES)
        places = ANGLE_PLACES[self.angle]
        last_unit = ARC_SECOND if self.angle == "dms" else self.size(angular=True)
        rounds_to_full_turn = 0 < math.tau - quantity <= last_unit / 10**places / 2
        if rounds_to_full_turn:
            quantity = 0.0
        if self.angle == "dms":
            return sexagesimal(quantity, places)
        return decimal(quantity / last_unit, places)

    def shown_unit(self, largest: float, angular: bool = False) -> ShownUnit:
        """Return the unit for residuals and precisions that are no larger than `largest`, in metres or radians."""
        return self._shown_unit(angular, is_fine=0 < largest < FINE_COLUMN)

    def _shown_unit(self, angular: bool, *, is_fine: bool) -> ShownUnit:
        if angular:
            return ShownUnit(self.small_name(angular=True), self.small_size(angular=True), places=2)
        if self.length == "m":
            return ShownUnit("mm", METRES["mm"], places=2 if is_fine else 1)
        return ShownUnit(self.length, self.size(angular=False), places=4 if is_fine else 3)

    def amount(self, quantity: float, angular: bool = False) -> str:
        """Return metres or radians as text for a sentence, with the name of a unit that suits their size."""
        if angular and abs(quantity) > LARGE_ANGLE:
            text = self.value(quantity, angular)
            return text if self.angle == "dms" else f"{text} {self.angle}"
        if not angular and abs(quantity) >= LARGE_LENGTH:
            return f"{decimal(quantity / self.size(angular=False), 3)} {self.length}"
        unit = self._shown_unit(angular, is_fine=NEGLIGIBLE_AMOUNT < abs(quantity) < FINE_AMOUNT)
        space = "" if unit.name == '"' else " "
        return f"{decimal(quantity / unit.size, unit.places)}{space}{unit.name}"

    def quadrant(self, azimuth: float) -> str:
        """Return an azimuth as a bearing like N 80-15-00 E: to the second, as on a plat, or about as finely."""
        if not math.isfinite(azimuth):
            return "-"
        north_or_south = "S" if round(math.cos(azimuth), QUADRANT_PLACES) < 0 else "N"
        east_or_west = "W" if round(math.sin(azimuth), QUADRANT_PLACES) < 0 else "E"
        from_meridian = abs(math.remainder(azimuth, math.pi))
        if self.angle == "dms":
            text = sexagesimal(from_meridian, 0)
        else:
            text = decimal(from_meridian / self.size(angular=True), 4)
        return f"{north_or_south} {text.rjust(len('00-00-00'), '0')} {east_or_west}"

    def bearing(self, azimuth: float, period: float = math.tau) -> str:
        """Return an azimuth to a tenth of a degree or gon, which is all that the direction of an ellipse deserves."""
        unit = self.size(angular=True)
        rounded = round(azimuth / unit, 1)  # first, or it could round up to a whole period
        return decimal(rounded % round(period / unit), 1)

    @property
    def bearing_name(self) -> str:
        """The name of the unit that `bearing` uses."""
        return "gon" if self.angle == "gon" else "deg"


def decimal(number: float, places: int) -> str:
    """Return the number with so many decimals, and never as minus zero; or a dash if it is not finite."""
    return f"{number:z.{places}f}" if math.isfinite(number) else "-"


def sexagesimal(angle: float, places: int) -> str:
    """Return radians as degrees, minutes and seconds, like 12-03-04.56; or a dash if they are not finite."""
    if not math.isfinite(angle):
        return "-"
    # Rounding before splitting is what keeps 59.999 seconds from showing as 60.
    ticks = round(abs(angle) / ARC_SECOND * 10**places)
    seconds, fraction = divmod(ticks, 10**places)
    minutes, seconds = divmod(seconds, 60)
    degrees, minutes = divmod(minutes, 60)
    sign = "-" if angle < 0 and ticks else ""
    text = f"{sign}{degrees}-{minutes:02}-{seconds:02}"
    return f"{text}.{fraction:0{places}}" if places else text
