"""The records that DNA and DynaML have in common, and the forms of their numbers, angles and dates."""

import datetime
import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from geoadj.formats.parsing.quantities import from_sexagesimal
from geoadj.formats.parsing.words import BadValue, parse_number, shown
from geoadj.network import kinds
from geoadj.reduction.gnss.realisations import decimal_year

# V is the zenith angle and Z the elevation angle, against what the letters suggest.
SCALARS = {
    "A": kinds.ANGLE,
    "B": kinds.NORMAL_SECTION_AZIMUTH,
    "C": kinds.ELLIPSOID_CHORD,
    "D": kinds.DIRECTION,
    "E": kinds.ELLIPSOID_DISTANCE,
    "H": kinds.COORDINATE[kinds.UP],
    "I": kinds.ASTRONOMIC_POSITION[0],
    "J": kinds.ASTRONOMIC_POSITION[1],
    "K": kinds.ASTRONOMIC_AZIMUTH,
    "L": kinds.HEIGHT_DIFFERENCE,
    "M": kinds.SEA_LEVEL_DISTANCE,
    "P": kinds.LATITUDE,
    "Q": kinds.LONGITUDE,
    "R": kinds.ELLIPSOIDAL_HEIGHT,
    "S": kinds.SLOPE_DISTANCE,
    "V": kinds.ZENITH,
    "Z": kinds.ELEVATION_ANGLE,
}
ANGLES = frozenset("ABDIJKPQVZ")  # whose values are in degrees, minutes and seconds, and their sigmas in seconds
CLUSTERS = frozenset("GXY")


class StationRecord(NamedTuple):
    name: str
    constraints: str
    form: str  # LLH, LLh, UTM or XYZ
    coordinates: tuple[str, str, str]
    zone: str
    description: str
    line: int


class Scalar(NamedTuple):
    letter: str
    stations: tuple[str, ...]
    value: float  # metres or radians
    sigma: float  # metres or arc seconds
    line: int
    ignored: bool
    heights: tuple[float, float] = (0.0, 0.0)  # of instrument and target
    label: str = ""


class Treatment(NamedTuple):
    """Of a vector or a cluster, as it is written."""

    scalars: tuple[str, ...]  # v, p, l and h
    frame: str
    epoch: str


@dataclass
class Member:
    """A vector or a position of a cluster."""

    first: str
    second: str
    values: list[str]
    upper: list[float]  # xx, xy, xz, yy, yz and zz
    line: int
    crosses: list[list[float]] = field(default_factory=list)  # with each later member: nine, row by row


def unknown_type(letter: str) -> BadValue:
    return BadValue(f"{shown(letter)} is not a type of measurement that geoadj knows. Correct it, or take it out.")


def number(text: str, what: str) -> float:
    if not text.strip():
        raise BadValue(f"its {what} is missing. Give it, in its own columns or element.")
    return parse_number(text)


def packed_angle(text: str) -> float:
    """In radians, from d.mmss. The text is split, as floating point would turn .3 into 29′ 60″."""
    if not (found := re.fullmatch(r"([+-]?)(\d{0,3})(?:\.(\d*))?", text.strip())) or not (found[2] or found[3]):
        raise BadValue(f"{shown(text.strip())} is not an angle packed as d.mmss. Write it like -36.334825.")
    digits = (found[3] or "").ljust(4, "0")
    return from_sexagesimal(text.strip(), found[1], found[2] or "0", digits[:2], f"{digits[2:4]}.{digits[4:]}0")


def epoch_of(text: str) -> float:
    """A decimal year from dd.mm.yyyy, or NaN from nothing."""
    try:
        return decimal_year(datetime.datetime.strptime(text, "%d.%m.%Y")) if text else math.nan
    except ValueError:
        raise BadValue(f"{shown(text)} is not a date. Write it like 18.02.2015.") from None
