"""A parser for each sort of value that a setting takes. Files, the command line and the Python API all use these.

A parser also accepts what it returns, as the command line parses its options and then hands them to the API. Each
imports what it needs of the numerical code only when it runs, so that most bad options are refused at once.
"""

import datetime
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from geoadj.formats.parsing.words import (
    NUMBER,
    BadValue,
    parse_choice,
    parse_list,
    parse_name,
    parse_number,
    parse_text,
    parse_truth,
    plain,
    shown,
)
from geoadj.settings import ROWS, sorts
from geoadj.settings.row import Setting
from geoadj.settings.sorts import Sort
from geoadj.value_classes import value_class

MAX_ITERATIONS = 100_000  # an adjustment that converges at all does so in hundreds
MAX_SCALE_CHANGE = 0.1  # beyond any projection in use, and well short of a change of unit
MAX_REFRACTION = 20  # of the coefficient's size; far above the usual 0.13, to allow for sights that graze the ground
MIN_EPOCH = 1900  # a year outside these two is a mistake in typing
MAX_EPOCH = 2200
MAX_VARIANCE_SCALE = 1e12  # which turns a millimetre into a kilometre
# What a plan may add, and so what has a cost.
COSTED = (
    "distance",
    "direction",
    "angle",
    "azimuth",
    "slope_distance",
    "zenith",
    "height_difference",
    "vector",
    "gnss_vector",
    "round",
)


# Numbers and words


def parse_count(value: object) -> int:
    """Return a whole number above zero."""
    number = parse_number(value)
    if number < 1 or not number.is_integer():
        raise BadValue(f"{shown(value)} is not a whole number above zero. Give one.")
    return int(number)


def _probability(value: object, limits: tuple[float, float], example: object) -> float:
    """Return a fraction within the limits, from that or from a percentage."""
    text = plain(value)
    number = parse_number(text.removesuffix("%"))
    if text.endswith("%"):
        number /= 100
    lowest, highest = limits
    if not lowest <= number <= highest:
        raise BadValue(f"{shown(value)} is not between {lowest:g} and {highest:g}. Write it like {example}.")
    return number


def _iterations(value: object) -> int:
    text = plain(value)
    if re.fullmatch(NUMBER, text) and float(text) > MAX_ITERATIONS:
        raise BadValue(f"{shown(value)} is over the limit of {MAX_ITERATIONS:,}. Give fewer, such as 200.")
    return parse_count(value)


def _length(value: object) -> float:
    """Return metres. Text needs its unit, as the command line cannot know the file's."""
    from geoadj.formats.parsing.quantities import parse_length
    from geoadj.network.units import Units

    return parse_length(value, Units(), needs_unit=isinstance(value, str))


def _date(value: object) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return parse_text(value)


def _point_format(value: object) -> str:
    """Return the letters of the columns of a point file, in capitals."""
    letters = parse_text(value).upper()
    columns = set(letters)
    has_repeats = len(columns) < len(letters)
    if has_repeats or not columns.issuperset("PNE") or not columns.issubset("PNEZD"):
        raise BadValue(
            f"{shown(value)} is not an order of point, north, east and perhaps height (Z) and description. "
            "Write it like PNEZD or PENZ."
        )
    return letters


def _extra_unknowns(value: object) -> tuple[str, ...]:
    """Return the names of the blocks of unknowns that are asked for, once each and in the order of the blocks."""
    from geoadj.equations.blocks import EXTRA_BLOCKS

    names = [block.name for block in EXTRA_BLOCKS]
    asked = set()
    for item in parse_list(value):
        for word in parse_list(item):  # text may have commas, as an option has
            asked.add(parse_choice(word, names, "unknown"))
    return tuple(name for name in names if name in asked)


def _number_or_list(value: object) -> list[object]:
    """Return the items of a list. A number that was not given as text is a list of one."""
    if isinstance(value, int | float):
        return [value]
    return parse_list(value)


# The grid, the earth and reference frames


def _crs(value: object) -> str:
    """Return the definition of a coordinate system that can be used. A bare number is an EPSG code."""
    from geoadj.network.grid import Grid, UnusableSystem

    text = parse_text(value)
    definition = f"EPSG:{text}" if text.isdecimal() else text
    try:
        _ = Grid(definition).unit  # a grid looks up its definition only when it is asked something
    except UnusableSystem as error:
        raise BadValue(str(error)) from None
    return definition


def _scale_factor(value: object) -> float:
    factor = parse_number(value)
    if abs(factor - 1) > MAX_SCALE_CHANGE:
        raise BadValue(f"{shown(value)} is not a likely factor from ground to grid. Write it like 0.9996.")
    return factor


def _refraction(value: object) -> float:
    coefficient = parse_number(value)
    if abs(coefficient) > MAX_REFRACTION:
        raise BadValue(f"{shown(value)} is not a likely coefficient. Write it like 0.13.")
    return coefficient


class Radians(tuple[float, ...]):
    """Angles that are parsed already, and so need no unit when they are parsed again."""


def _deflection(value: object) -> Radians:
    """Return the deflection of the vertical: ξ to the north, and η to the east."""
    from geoadj.formats.parsing.quantities import parse_deflection

    angles = parse_list(value)
    if len(angles) != 2:
        raise BadValue("give two angles, to the north and to the east, like [-2.9sec, 1.5sec].")
    if isinstance(value, Radians):
        return value
    return Radians(map(parse_deflection, angles))


def parse_frame(value: object) -> str:
    """Return the name that the database has for a reference frame."""
    from geoadj.network.grid import UnusableSystem
    from geoadj.reduction.gnss.realisations import frame_named

    try:
        return frame_named(parse_text(value))
    except UnusableSystem as error:
        raise BadValue(str(error)) from None


def parse_epoch(value: object) -> float:
    """Return a decimal year, from that or from a date."""
    from geoadj.reduction.gnss.realisations import decimal_year

    text = _date(value)
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}(\.\d*)?", text):
            year = float(text)
        else:
            day = text[: len("2024-05-14")]  # a time may follow
            year = decimal_year(datetime.date.fromisoformat(day))
        if MIN_EPOCH <= year <= MAX_EPOCH:
            return year
    raise BadValue(f"{shown(text)} is not an epoch. Write it like 2024.37 or 2024-05-14.")


def _plate(value: object) -> str:
    """Return the name of a tectonic plate, from that or from its code."""
    from geoadj.reduction.gnss.realisations import PLATES

    text = "_".join(parse_text(value).split())
    by_code = {code: name for name, code in PLATES.items()}
    if text.upper() in by_code:
        return by_code[text.upper()]
    return parse_choice(text, PLATES, "plate")


def parse_variance_scale(value: object) -> float:
    """Return a factor for a variance."""
    factor = parse_number(value)
    if not 1 / MAX_VARIANCE_SCALE <= factor <= MAX_VARIANCE_SCALE:
        raise BadValue(f"{shown(value)} is not a likely factor for a variance. Give one above zero, such as 10.")
    return factor


def _variance_scales(value: object) -> tuple[float, ...]:
    factors = _number_or_list(value)
    if len(factors) not in (1, 2):
        raise BadValue("give one factor for the variances, or a horizontal and a vertical one, like [25, 9].")
    return tuple(map(parse_variance_scale, factors))


# Stations and lines


def _names(value: object) -> tuple[str, ...]:
    return tuple(map(parse_name, parse_list(value)))


def _station_pairs(value: object) -> tuple[tuple[str, ...], ...]:
    pairs = tuple(map(_names, parse_list(value)))
    if any(len(pair) != 2 or pair[0] == pair[1] for pair in pairs):
        raise BadValue("each pair needs two different stations. Write them like [[A, B], [A, C]].")
    return pairs


def _pattern_pairs(value: object) -> tuple[tuple[str, ...], ...]:
    """Return the two ends of each line. They may be the same, as one pattern can match several stations."""
    pairs = tuple(map(_names, parse_list(value)))
    if any(len(pair) != 2 for pair in pairs):
        raise BadValue("each line needs two ends, which may have * and ?. Write them like [[A, B], [W*, E*]].")
    return pairs


def _entries(value: object) -> list[list[object]]:
    """Return each name with what follows it, from a mapping or from a list of lists."""
    if isinstance(value, Mapping):
        return [[name, rest] for name, rest in value.items()]
    return [parse_list(entry) for entry in parse_list(value)]


def _costs(value: object) -> tuple[tuple[str, float], ...]:
    """Return each kind of observation with the cost of one more."""
    costs = []
    for entry in _entries(value):
        if len(entry) != 2 or parse_number(entry[1]) <= 0:
            raise BadValue("give a kind and a number above zero. Write it like {azimuth: 20, round: 3}.")
        kind, cost = entry
        costs.append((parse_choice(kind, COSTED, "kind"), parse_number(cost)))
    return tuple(costs)


def _bodies(value: object) -> tuple[tuple[str, ...], ...]:
    """Return each body as its name and then its stations, which are given in a list of their own or one by one."""
    bodies = []
    for entry in _entries(value):
        members = entry[1] if len(entry) == 2 else entry[1:]
        stations = dict.fromkeys(_names(members))
        if len(stations) < 2:
            raise BadValue("give a name and two or more stations. Write it like {crest: [D1, D2, D3]}.")
        bodies.append((parse_text(entry[0]), *stations))
    return tuple(bodies)


def _axis(value: object) -> tuple[str, ...]:
    """Return two stations, or an azimuth like 90deg. It needs its unit, as the command line cannot know the file's."""
    from geoadj.formats.parsing.quantities import parse_angle
    from geoadj.network.units import Units

    parts = _number_or_list(value)
    if len(parts) == 2:
        return _names(parts)
    if len(parts) != 1 or re.fullmatch(NUMBER, plain(parts[0])):
        raise BadValue("give an azimuth with its unit, like 90deg or 100gon, or two stations, like [A, B].")
    azimuth = parse_angle(parts[0], Units(), bearings=True)
    degrees = math.degrees(azimuth) % 360
    return (f"{degrees:.12g}deg",)


# Choices and probabilities need no entry, as their sorts hold the words and the limits.
PARSERS: Mapping[Sort, Callable[[object], Any]] = {
    sorts.FLAG: parse_truth,
    sorts.TEXT: parse_text,
    sorts.FILE: parse_text,
    sorts.DATE: _date,
    sorts.LENGTH: _length,
    sorts.ITERATIONS: _iterations,
    sorts.EXTRA_UNKNOWNS: _extra_unknowns,
    sorts.POINT_FORMAT: _point_format,
    sorts.STATION: parse_name,
    sorts.STATIONS: _names,
    sorts.STATIONS_OF_EPOCHS: _names,
    sorts.STATION_PAIRS: _station_pairs,
    sorts.PATTERN_PAIRS: _pattern_pairs,
    sorts.BODIES: _bodies,
    sorts.AXIS: _axis,
    sorts.COSTS: _costs,
    sorts.CRS: _crs,
    sorts.SCALE_FACTOR: _scale_factor,
    sorts.REFRACTION: _refraction,
    sorts.DEFLECTION: _deflection,
    sorts.FRAME: parse_frame,
    sorts.EPOCH: parse_epoch,
    sorts.PLATE: _plate,
    sorts.VARIANCE_SCALES: _variance_scales,
}


@value_class
class SettingParser:
    """The parser of one row of the table."""

    row: Setting

    def parse(self, value: object) -> Any:
        """Return the value as `Settings` holds it. Raise BadValue if it is not of the row's sort."""
        sort = self.row.sort
        if sort.words:
            return parse_choice(value, sort.words, "value")
        if sort.limits:
            return _probability(value, sort.limits, example=self.row.default)
        return PARSERS[sort](value)


SETTINGS: Mapping[str, SettingParser] = {name: SettingParser(row) for name, row in ROWS.items()}
