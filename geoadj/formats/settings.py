"""How each setting is written. Files, the command line and the Python API all go through this table."""

import datetime
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Literal, get_args

from geoadj import choices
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
from geoadj.value_classes import value_class

MAX_ITERATIONS = 100_000  # an adjustment that converges at all does so in hundreds
MAX_SCALE_CHANGE = 0.1  # beyond any projection in use, and well short of a change of unit
FIRST_EPOCH, LAST_EPOCH = 1900, 2200  # a year beyond these is a slip
MAX_VARIANCE_SCALE = 1e12  # which turns a millimetre into a kilometre
# What a plan may add, and so what has a cost.
COSTED: tuple[str, ...] = (
    "distance",
    "direction",
    "angle",
    "azimuth",
    "slope_distance",
    "zenith",
    "height_difference",
    "vector",
)
COSTED += ("gnss_vector", "round")


@value_class
class Setting:
    parse: Callable[[object], Any]
    form: str  # for --help
    help: str
    shape: Literal["one", "flag", "list", "pairs"] = "one"
    names_stations: bool = False
    unit: str = ""  # that the parsed value is in, and is written with


def _one_of(words: object, help: str) -> Setting:
    return Setting(lambda value: parse_choice(value, get_args(words), "value"), "|".join(get_args(words)), help)


def _between(lowest: float, highest: float, example: float, help: str) -> Setting:
    def parse(value: object) -> float:
        text = plain(value)
        number = parse_number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if not lowest <= number <= highest:
            raise BadValue(f"{shown(value)} is not between {lowest:g} and {highest:g}. Write it like {example}.")
        return number

    return Setting(parse, "P", f"{help} [default: {example}]")


def parse_count(value: object) -> int:
    number = parse_number(value)
    if number < 1 or not number.is_integer():
        raise BadValue(f"{shown(value)} is not a whole number above zero. Give one.")
    return int(number)


def _iterations(value: object) -> int:
    text = plain(value)
    if re.fullmatch(NUMBER, text) and float(text) > MAX_ITERATIONS:
        raise BadValue(f"{shown(value)} is over the limit of {MAX_ITERATIONS:,}. Give fewer, such as 200.")
    return parse_count(value)


def _length(value: object) -> float:
    """With its unit, as the command line cannot know the file's."""
    from geoadj.formats.parsing.quantities import parse_length
    from geoadj.network.units import Units

    return parse_length(value, Units(), needs_unit=isinstance(value, str))


def _system(value: object) -> str:
    from geoadj.network.grid import Grid, UnusableSystem

    definition = f"EPSG:{text}" if (text := parse_text(value)).isdecimal() else text
    try:
        _ = Grid(definition).unit
    except UnusableSystem as error:
        raise BadValue(str(error)) from None
    return definition


def _refraction(value: object) -> float:
    if abs(number := parse_number(value)) > 20:
        raise BadValue(f"{shown(value)} is not a likely coefficient. Write it like 0.13.")
    return number


def _scale_factor(value: object) -> float:
    if abs((number := parse_number(value)) - 1) > MAX_SCALE_CHANGE:
        raise BadValue(f"{shown(value)} is not a likely factor from ground to grid. Write it like 0.9996.")
    return number


def _point_format(value: object) -> str:
    letters = parse_text(value).upper()
    if len(set(letters)) < len(letters) or not set("PNE") <= set(letters) <= set("PNEZD"):
        raise BadValue(
            f"{shown(value)} is not an order of point, north, east and perhaps height (Z) and description. "
            "Write it like PNEZD or PENZ."
        )
    return letters


class Radians(tuple[float, ...]):
    """Already parsed, as when the command line hands its settings on."""


def _deflection(value: object) -> Radians:
    from geoadj.formats.parsing.quantities import parse_deflection

    if len(parts := parse_list(value)) != 2:
        raise BadValue("give two angles, to the north and to the east, like [-2.9sec, 1.5sec].")
    return value if isinstance(value, Radians) else Radians(map(parse_deflection, parts))


def _date(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime.date) else parse_text(value)


def parse_frame(value: object) -> str:
    from geoadj.network.grid import UnusableSystem
    from geoadj.reduction.gnss.realisations import frame_named

    try:
        return frame_named(parse_text(value))
    except UnusableSystem as error:
        raise BadValue(str(error)) from None


def parse_epoch(value: object) -> float:
    """A decimal year, from that or from a date."""
    from geoadj.reduction.gnss.realisations import decimal_year

    text = _date(value)
    with suppress(ValueError):
        year = (
            float(text)
            if re.fullmatch(r"\d{4}(\.\d*)?", text)
            else decimal_year(datetime.date.fromisoformat(text[:10]))
        )
        if FIRST_EPOCH <= year <= LAST_EPOCH:
            return year
    raise BadValue(f"{shown(text)} is not an epoch. Write it like 2024.37 or 2024-05-14.")


def parse_variance_scale(value: object) -> float:
    if not 1 / MAX_VARIANCE_SCALE <= (number := parse_number(value)) <= MAX_VARIANCE_SCALE:
        raise BadValue(f"{shown(value)} is not a likely factor for a variance. Give one above zero, such as 10.")
    return number


def _gnss_scale(value: object) -> tuple[float, ...]:
    if len(factors := [value] if isinstance(value, int | float) else parse_list(value)) not in (1, 2):
        raise BadValue("give one factor for the variances, or a horizontal and a vertical one, like [25, 9].")
    return tuple(map(parse_variance_scale, factors))


def _plate(value: object) -> str:
    from geoadj.reduction.gnss.realisations import PLATES

    text, by_code = "_".join(parse_text(value).split()), {code: name for name, code in PLATES.items()}
    return by_code.get(text.upper()) or parse_choice(text, PLATES, "plate")


def _names(value: object) -> tuple[str, ...]:
    return tuple(map(parse_name, parse_list(value)))


def _stations(help: str) -> Setting:
    return Setting(_names, "A,B,...", help, "list", True)


def _pairs(value: object) -> tuple[tuple[str, ...], ...]:
    pairs = tuple(tuple(map(parse_name, parse_list(pair))) for pair in parse_list(value))
    if any(len(pair) != 2 or pair[0] == pair[1] for pair in pairs):
        raise BadValue("each pair needs two different stations. Write them like [[A, B], [A, C]].")
    return pairs


def _barred(value: object) -> tuple[tuple[str, ...], ...]:
    pairs = tuple(tuple(map(parse_name, parse_list(pair))) for pair in parse_list(value))
    if any(len(pair) != 2 for pair in pairs):
        raise BadValue("each line needs two ends, which may have * and ?. Write them like [[A, B], [W*, E*]].")
    return pairs


def _entries(value: object) -> list[list[object]]:
    """Each a name and what follows it, from a mapping or from a list of lists."""
    return (
        [[*entry] for entry in value.items()] if isinstance(value, Mapping) else [*map(parse_list, parse_list(value))]
    )


def _costs(value: object) -> tuple[tuple[str, float], ...]:
    costs = []
    for entry in _entries(value):
        if len(entry) != 2 or not (cost := parse_number(entry[1])) > 0:
            raise BadValue("give a kind and a number above zero. Write it like {azimuth: 20, round: 3}.")
        costs.append((parse_choice(entry[0], COSTED, "kind"), cost))
    return tuple(costs)


def _bodies(value: object) -> tuple[tuple[str, ...], ...]:
    bodies = []
    for entry in _entries(value):
        members = parse_list(entry[1]) if len(entry) == 2 else entry[1:]
        if len(stations := dict.fromkeys(map(parse_name, members))) < 2:
            raise BadValue("give a name and two or more stations. Write it like {crest: [D1, D2, D3]}.")
        bodies.append((parse_text(entry[0]), *stations))
    return tuple(bodies)


def _axis(value: object) -> tuple[str, ...]:
    """Two stations; or an azimuth, which needs its unit as the command line cannot know the file's."""
    from geoadj.formats.parsing.quantities import parse_angle
    from geoadj.network.units import Units

    parts = [value] if isinstance(value, int | float) else parse_list(value)
    if len(parts) == 2:
        return tuple(map(parse_name, parts))
    if len(parts) != 1 or re.fullmatch(NUMBER, plain(parts[0])):
        raise BadValue("give an azimuth with its unit, like 90deg or 100gon, or two stations, like [A, B].")
    return (f"{math.degrees(parse_angle(parts[0], Units(), bearings=True)) % 360:.12g}deg",)


def _extras(value: object) -> tuple[str, ...]:
    from geoadj.equations.blocks import EXTRA_BLOCKS

    names = [block.name for block in EXTRA_BLOCKS]
    words = (word for item in parse_list(value) for word in parse_list(item))  # text may have commas, as an option has
    named = {parse_choice(word, names, "unknown") for word in words}
    return tuple(name for name in names if name in named)


SETTINGS = {
    "confidence": _between(0.5, 0.999999, 0.95, "Level of the tests and the confidence ellipses."),
    "variance_factor": _one_of(choices.VarianceFactor, "If estimated, precisions are scaled by the estimate."),
    "outlier_test": _one_of(choices.OutlierMethod, "The test that flags observations. [default: tau-max]"),
    "residual_deviations": _one_of(choices.ResidualDeviations, "Exact, or Pope's approximation. [default: exact]"),
    "alpha0": _between(1e-9, 0.2, 0.001, "Significance of one data-snooping test."),
    "power": _between(0.5, 0.999999, 0.8, "Chance of finding an error of the detectable size."),
    "reliability": _one_of(choices.Extent, "In a large network: for which to find shifts, partners and group tests."),
    "sensitivity_stations": _stations("Also give the sensitivity of these stations alone."),
    "reject": Setting(parse_truth, "", "Leave out what a certain mistake touches, and adjust again.", "flag"),
    "variance_components": _one_of(choices.Components, "Estimate a sigma for each of these."),
    "apply_variance_components": Setting(parse_truth, "", "Adjust with the estimated sigmas.", "flag"),
    "datum": _one_of(choices.Datum, "With free, inner constraints take up whatever defect is left."),
    "datum_stations": _stations("The stations that carry a free datum. [default: all]"),
    "relative": Setting(_pairs, "A B", "Also give the relative precision of this pair. Repeatable.", "pairs", True),
    "estimate": Setting(
        _extras, "NAME,...", "Extra unknowns: scale, additive_constant, refraction, index_error.", "list"
    ),
    "drop_undetermined": Setting(parse_truth, "", "Leave out stations that cannot be determined.", "flag"),
    "max_iterations": Setting(_iterations, "N", "Give up after this many. [default: 50]"),
    "setup_errors": _one_of(choices.SetupErrors, "Mean the faces and share the centring of a set-up. [default: auto]"),
    "plan_only": Setting(parse_truth, "", "Make slope distances horizontal, and adjust no heights.", "flag"),
    "scale_factor": Setting(_scale_factor, "K", "Without a crs: horizontal distances times this are grid distances."),
    "point_format": Setting(_point_format, "LETTERS", "The columns of point files without headings, such as PNEZD."),
    "crs": Setting(_system, "EPSG:N", "Adjust on the ellipsoid, with coordinates in this system."),
    "project_height": Setting(_length, "LENGTH", "With a crs: the height of stations that have none.", unit="m"),
    "curvature": Setting(parse_truth, "", "Without a crs: correct zenith angles for curvature and refraction.", "flag"),
    "refraction": Setting(_refraction, "K", "Coefficient of refraction, on a curved earth. [default: 0.13]"),
    "geoid_height": Setting(_length, "LENGTH", "Of the geoid above the ellipsoid.", unit="m"),
    "geoid_grid": Setting(parse_text, "FILE", "A GTX, GeoTIFF, .gsb or .geo file of geoid heights."),
    "deflection": Setting(_deflection, "XI,ETA", "Of the vertical, to the north and the east.", "list", unit="rad"),
    "frame": Setting(parse_frame, "NAME", "The reference frame of the control, such as ETRF2000. [default: the crs's]"),
    "epoch": Setting(parse_epoch, "YEAR", "The epoch of the control, such as 2010.0, to move positions to."),
    "plate": Setting(_plate, "NAME", "The tectonic plate that stations without a velocity move with."),
    "gnss_frame": Setting(parse_frame, "NAME", "The frame of vectors and X, Y, Z positions that name none."),
    "gnss_scale": Setting(_gnss_scale, "H[,V]", "Multiply their variances: all, or horizontal and vertical.", "list"),
    "sinex_stations": _stations("The stations of a SINEX result. [default: all that are adjusted]"),
    "ground": Setting(parse_name, "STATION", "With a crs: also give ground coordinates, scaled about this station."),
    "job": Setting(parse_text, "TEXT", "The job's name or number, for the page and the PDF."),
    "client": Setting(parse_text, "TEXT", "For the page and the PDF."),
    "surveyor": Setting(parse_text, "TEXT", "For the page and the PDF."),
    "date": Setting(_date, "DATE", "Of the survey, such as 2026-03-01."),
    "bearings": _one_of(choices.Bearings, "How the report gives the direction of a line. [default: azimuth]"),
    "report_order": _one_of(choices.ReportOrder, "East or north first, in the report only. [default: en]"),
    "paper": _one_of(choices.Paper, "Of the PDF. [default: letter for a job in feet, or else a4]"),
    "max_range": Setting(_length, "LENGTH", "For suggestions: any line this long or shorter can be sighted.", unit="m"),
    "sight_lines": Setting(_pairs, "A B", "For suggestions: this line can be sighted. Repeatable.", "pairs", True),
    "barred_lines": Setting(_barred, "A B", "For suggestions: this line cannot be. Names may have * and ?.", "pairs"),
    "cost": Setting(_costs, "KIND N", "For suggestions: of one more. [default: 1; azimuth 10]", "pairs"),
    "breakthrough": Setting(_pairs, "A B", "Give the errors between these two headings. Repeatable.", "pairs", True),
    "axis": Setting(
        _axis, "AZIMUTH|A,B", "Of a tunnel or a dam, to give errors and movements along and across.", "list"
    ),
    "reference": Setting(_names, "A,B,...", "Of epochs: only these stations may carry the datum.", "list"),
    "body": Setting(_bodies, "NAME A,B,...", "Of epochs: test the motion and strain of these. Repeatable.", "pairs"),
}
EARTH_SETTINGS = ("project_height", "curvature", "refraction", "geoid_height", "geoid_grid", "deflection")
READING_SETTINGS = ("crs", "epoch", "point_format")  # which readers go by
REPORT_SETTINGS = ("ground", "job", "client", "surveyor", "date", "bearings", "report_order", "paper")
PLAN_SETTINGS = ("max_range", "sight_lines", "barred_lines", "cost")
MONITORING_SETTINGS = ("reference", "body")
POLICY_SETTINGS = tuple(SETTINGS)[: list(SETTINGS).index("reliability") + 1]  # those that any model has
