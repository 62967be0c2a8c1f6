"""Lengths, angles and standard deviations, from the units that they are written in to metres and radians."""

import math
import re
from numbers import Real

from geoadj.formats.parsing.words import MAX_NUMBER, NUMBER, BadValue, not_a, parse_number, plain, shown
from geoadj.network.units import ARC_SECOND, DEGREE, GON, METRES, MILLIGON, Sigma, Units

MIN_SIGMA = 1e-12
MAX_ANGLE = 2 * math.tau  # a circle may be read past a full turn, but not past two
ANGLE_SIZES = {
    **dict.fromkeys(("°", "deg"), DEGREE),
    **dict.fromkeys(("'", "arcmin"), 60 * ARC_SECOND),
    **dict.fromkeys(('"', "''", "sec", "arcsec"), ARC_SECOND),
    **dict.fromkeys(("gon", "grad", "g"), GON),
    "mgon": MILLIGON,
    "cc": MILLIGON / 10,
    "rad": 1.0,
    "mrad": 1e-3,
}
PER_YEAR = r"\s*/\s*(a|y|yr|year)$"
_WITH_UNIT = re.compile(rf"({NUMBER})\s*([a-z°'\"]*)")
_SECONDS = r"(\d+\.?\d*|\.\d+)"
_DASHED = re.compile(rf"([+-]?)(\d+)[-: ](\d+)[-: ]{_SECONDS}")
_MARKED = re.compile(rf"([+-]?)(\d+)\s*°\s*(\d+\.?\d*)\s*'(?:\s*{_SECONDS}\s*(?:\"|'')?)?")
_BEARING = re.compile(r"([ns])\s*(\d.*?)\s*([ew])")
_PER_ROOT = re.compile(r"([^/]*+)/\s*+(?:sqrt|√)\s*\(?(km|set-?ups?)\)?")


def bare_number(value: object) -> float | None:
    """The short way, for the plain numbers that most values are."""
    if not isinstance(value, str) or "_" in value:
        return None
    try:
        return number if abs(number := float(value)) <= MAX_NUMBER else None
    except ValueError:
        return None


def parse_length(value: object, units: Units, *, needs_unit: bool = False) -> float:
    if not needs_unit and (number := bare_number(value)) is not None:
        return number * METRES[units.length]
    text = plain(value)
    found = _WITH_UNIT.fullmatch(text.lower())
    if not found or (found[2] and found[2] not in METRES):
        raise BadValue(not_a(text, "length", "Write a number, with mm, cm, m, km, ft or usft if you like."))
    if needs_unit and not found[2]:
        raise BadValue(f"{shown(text)} lacks a unit. Write it like {text}{units.length} or {text}km.")
    return parse_number(found[1]) * METRES[found[2] or units.length]


def parse_angle(value: object, units: Units, *, bearings: bool = False) -> float:
    """Text is in the unit that it shows, or else in the file's. A Python number is in degrees or gon."""
    if units.angle != "dms" and (number := bare_number(value)) is not None:
        angle = number * units.size(True)
    elif isinstance(value, Real):
        angle = parse_number(value) * units.size(True)
    else:
        text = value if isinstance(value, str) and value.isascii() else plain(value)
        angle = _angle(text.strip(), units, bearings)
    if abs(angle) > MAX_ANGLE:
        raise BadValue(f"{shown(value)} is more than two full turns. Check it, and the angle unit ({units.angle}).")
    return angle


def _angle(text: str, units: Units, bearings: bool) -> float:
    if found := _DASHED.fullmatch(text):
        if units.angle == "gon":
            raise BadValue(f"{shown(text)} looks like d-m-s, but the angle unit is gon. Change one or the other.")
        return from_sexagesimal(text, *found.groups())
    if found := _WITH_UNIT.fullmatch(text.lower()):
        number, unit = parse_number(found[1]), found[2]
        if unit in ANGLE_SIZES:
            return number * ANGLE_SIZES[unit]
        if not unit and units.angle == "dms" and not number.is_integer():
            raise BadValue(
                f"{shown(text)} could be decimal degrees or packed d.mmss. Write it like 45-12-30, or as {text}deg, "
                "or set the angle unit to deg or gon."
            )
        if not unit:
            return number * units.size(True)
    if found := _MARKED.fullmatch(text):
        return from_sexagesimal(text, *found.groups(default="0"))
    if found := _BEARING.fullmatch(text.lower()):
        if not bearings:
            raise BadValue(
                f"{shown(text)} is a quadrant bearing, which only an azimuth can be. Give a clockwise angle."
            )
        off_meridian = _angle(found[2], units, False)
        if off_meridian > math.pi / 2 + 1e-12:
            raise BadValue(f"the bearing {shown(text)} is over a right angle. Use another quadrant, or an azimuth.")
        clockwise = (found[1] == "n") == (found[3] == "e")
        return ((found[1] == "s") * math.pi + (off_meridian if clockwise else -off_meridian)) % math.tau
    raise BadValue(not_a(text, "angle", f"Write it like {'45-12-33.1' if units.angle == 'dms' else '45.2092'}."))


def from_sexagesimal(text: str, sign: str, degrees: str, minutes: str, seconds: str) -> float:
    for name, part in (("minutes", minutes), ("seconds", seconds)):
        # Exporters round 59.96 seconds up and do not carry, so exactly 60 can only mean the next minute.
        if float(part) > 60 or (float(part) == 60 and name == "minutes"):
            raise BadValue(f"{shown(text)} has {part} {name}, and they must be below 60. Correct the angle.")
    angle = (float(degrees) * 3600 + float(minutes) * 60 + float(seconds)) * ARC_SECOND
    return -angle if sign == "-" else angle


def parse_deflection(value: object) -> float:
    """In arc seconds, unless it shows another unit."""
    found = _WITH_UNIT.fullmatch(plain(value).lower())
    if not found or (found[2] and found[2] not in ANGLE_SIZES):
        raise BadValue(not_a(plain(value), "deflection", "Write it like -2.9sec."))
    if abs(angle := parse_number(found[1]) * ANGLE_SIZES.get(found[2], ARC_SECOND)) > 600 * ARC_SECOND:
        raise BadValue(f"a deflection of {shown(value)} is not likely. Give it in arc seconds.")
    return angle


def parse_latitude(value: object) -> float:
    return parse_degrees(value, "NS", 90)


def parse_longitude(value: object) -> float:
    return parse_degrees(value, "EW", 360)


def parse_degrees(value: object, sides: str, largest: float) -> float:
    """A latitude or longitude, signed or with the letter of one of its two `sides`; the second is negative."""
    found = re.fullmatch(rf"(?i)([{sides}]?)\s*(.*?)\s*([{sides}]?)", plain(value))
    side, text = (found[1] + found[3]).upper() if found else "", found[2] if found else ""
    degrees = math.degrees(parse_angle(text, Units(angle="deg")))
    if abs(degrees) > largest or len(side) > 1 or (side and degrees < 0):
        raise BadValue(f"{shown(value)} is not within {largest:g} degrees, with a sign or one of {sides}. Correct it.")
    return -degrees if side == sides[1] else degrees


def parse_sigma(value: object, units: Units, *, angular: bool, may_be_zero: bool = False) -> Sigma:
    """Terms joined by +: a constant, ppm, and for levelling `mm/sqrt(km)` or `mm/sqrt(setup)`."""
    text = plain(value)
    sizes = ANGLE_SIZES if angular else METRES
    terms: dict[str, float] = {}
    for term in re.split(r"(?<![eE])\+", text.lower().lstrip("+±")):
        per_root = _PER_ROOT.fullmatch(term.strip())
        found = _WITH_UNIT.fullmatch(per_root[1].strip() if per_root else term.strip())
        is_ppm = bool(found and found[2] == "ppm" and not per_root)
        if not found or (found[2] and found[2] not in sizes and not is_ppm) or (angular and (is_ppm or per_root)):
            example = "1.5sec or 0.5mgon" if angular else "3mm or 3mm+2ppm"
            raise BadValue(
                not_a(text, f"sigma for {'an angle' if angular else 'a length'}", f"Write it like {example}.")
            )
        name = "ppm" if is_ppm else "constant"
        if per_root:
            name = "per_root_km" if per_root[2] == "km" else "per_root_setup"
        if name in terms:
            raise BadValue(f"the sigma {shown(text)} has two terms of one sort. Give the second its unit, such as ppm.")
        terms[name] = parse_number(found[1]) * (1 if is_ppm else sizes.get(found[2], units.small_size(angular)))
    if min(terms.values()) < 0 or (max(terms.values()) < MIN_SIGMA and not may_be_zero):
        raise BadValue(f"the sigma {shown(text)} must be above zero. To hold an observation exactly, mark it `fixed`.")
    return Sigma(**terms)
