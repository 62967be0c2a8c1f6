"""How each criterion is written, in a network or in a file of its own."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from geoadj.errors import InputError, Problem, listing, no_station
from geoadj.formats.parsing.decoding import decode, read_bytes
from geoadj.formats.parsing.paths import named_path
from geoadj.formats.parsing.quantities import PER_YEAR, parse_length, parse_sigma
from geoadj.formats.parsing.words import (
    NUMBER,
    BadValue,
    keyword,
    lacks_unit,
    parse_choice,
    parse_list,
    parse_name,
    parse_number,
    parse_text,
    parse_truth,
    plain,
    shown,
    unknown,
)
from geoadj.network.criteria import FILE_CRITERIA, Criteria, Criterion
from geoadj.network.network import Network
from geoadj.network.units import Sigma, Units

FGDC_CLASSES = ("1mm", "2mm", "5mm", "1cm", "2cm", "5cm", "1dm", "2dm", "5dm", "1m", "2m", "5m", "10m")
_UNITS = Units()  # never used for a size: a shared file cannot know a network's units, so each limit states its own


def _with_units(value: object) -> str:
    if lacks_unit(text := plain(value)):
        raise BadValue(f"{shown(text)} lacks a unit. Write it like 10 mm, or 0.03 ft.")
    return text


def _length(value: object) -> float:
    if (length := parse_length(_with_units(value), _UNITS)) <= 0:
        raise BadValue("a limit must be above zero. Correct it.")
    return length


def _rule(value: object) -> Sigma:
    if (rule := parse_sigma(_with_units(value), _UNITS, angular=False)).per_root_setup:
        raise BadValue("a limit cannot depend on set-ups. Use mm, ppm or mm/sqrt(km).")
    return rule


def _number(highest: float, example: float) -> Callable[[object], float]:
    def parse(value: object) -> float:
        if not 0 < (number := parse_number(value)) < highest:
            raise BadValue(f"{shown(value)} is not between 0 and {highest:g}. Write it like {example}.")
        return number

    return parse


def _truth_or(*words: str) -> Callable[[object], bool | str]:
    def parse(value: object) -> bool | str:
        try:
            return parse_truth(value)
        except BadValue:
            return parse_choice(value, (*words, "true", "false"), "value")

    return parse


def _error_limits(value: object) -> dict[str, float]:
    """By what each is measured in: a length, an angle, or the observation's own sigma."""
    limits = {}
    for text in map(_with_units, parse_list(value)):
        if found := re.fullmatch(rf"({NUMBER})\s*(sigmas?|σ)", text):
            measure, limit = "sigma", _number(1e6, 6)(found[1])
        elif re.search(r"(m|ft)$", text):
            measure, limit = "length", _length(text)
        else:
            measure, limit = "angle", parse_sigma(text, _UNITS, angular=True).constant
        if measure in limits:
            raise BadValue(f"it has two limits by {measure}. Keep one.")
        limits[measure] = limit
    return limits


def _fgdc_class(value: object) -> float:
    if (name := plain(value).lower().replace(" ", "")) not in FGDC_CLASSES:
        raise BadValue(f"{shown(value)} is not an FGDC class. Use {listing(FGDC_CLASSES, 'or', most=20)}.")
    return _length(name.replace("dm", "0cm"))


def _corners(value: object) -> tuple[str, ...]:
    if len(set(names := tuple(map(parse_name, parse_list(value))))) < 2:
        raise BadValue("a boundary needs two corners or more. List them in order.")
    return names


def _lengths(most: int, what: str) -> Callable[[object], tuple[float, ...]]:
    def parse(value: object) -> tuple[float, ...]:
        if not 0 < len(limits := parse_list(value)) <= most:
            raise BadValue(f"give one limit, or one each for {what}.")
        return tuple(_length(re.sub(PER_YEAR, "", plain(limit))) for limit in limits)

    return parse


CRITERIA: dict[str, Callable[[object], Any]] = {
    "variance_factor": _truth_or("upper"),
    "outliers": parse_truth,
    "goodness_of_fit": parse_truth,
    "closures": parse_truth,
    "max_loop_misclosure": _rule,
    "max_ellipse": _length,
    "max_height_sigma": _length,
    "min_redundancy": _number(1, 0.3),
    "max_detectable_error": _error_limits,
    "max_sensitivity": _number(1e6, 10),
    "allow_unchecked": parse_truth,
    "relative_precision": _rule,
    "pairs": lambda value: parse_choice(value, ("observed", "relative", "boundary", "all"), "value"),
    "boundary": _corners,
    "alta": _truth_or("adjacent", "all"),
    "fgdc": _fgdc_class,
    "fgdc_local": _fgdc_class,
    "baseline": parse_text,
    "baseline_tolerance": _length,
    "max_breakthrough": _lengths(3, "lateral, longitudinal and vertical"),
    "epochs": parse_text,
    "still": parse_truth,
    "max_displacement": _lengths(2, "plan and height"),
    "max_velocity": _lengths(2, "plan and height"),
}
LISTS = ("boundary", "max_detectable_error", "max_breakthrough", "max_displacement", "max_velocity")


def parse_criterion(name: object, value: object, file: str = "", line: int = 0) -> tuple[str, Criterion]:
    if (key := keyword(name)) not in CRITERIA:
        raise BadValue(unknown("criterion", key, CRITERIA))
    try:
        value = str(value).lower() if isinstance(value, bool) else value
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        parsed = CRITERIA[key](value)
        if key in FILE_CRITERIA:
            parsed = str(named_path(file, parsed))
        words = tuple(map(parse_text, parse_list(value) if key in LISTS else [value]))
    except BadValue as error:
        raise BadValue(f"{key}: {error}") from None
    return key, Criterion(parsed, words, file, line)


def parse_criteria(stated: Mapping[str, object], file: str = "") -> dict[str, Criterion]:
    """Raises InputError with every problem. A mapping from YAML brings its lines."""
    criteria, problems = dict[str, Criterion](), []
    for name, value in stated.items():
        line = getattr(stated, "lines", {}).get(name, 0)
        try:
            key, criterion = parse_criterion(name, value, file, line)
            if criteria.setdefault(key, criterion) is not criterion:
                raise BadValue(f"the criterion {key} is given twice. Keep one.")
        except BadValue as error:
            problems.append(Problem(str(error), file, line))
    if problems:
        raise InputError(problems)
    return criteria


def read_criteria(path: str | os.PathLike[str], encoding: str | None = None) -> dict[str, Criterion]:
    """A YAML file with criteria at its top, or under `criteria:`."""
    from geoadj.formats.parsing.yaml_tree import YamlMapping, parse_yaml

    file = os.fspath(path)
    root, duplicates = parse_yaml(decode(read_bytes(Path(path)), file, encoding))
    if isinstance(root, YamlMapping) and [*map(keyword, root)] == ["criteria"]:
        root = next(iter(root.values()))
    if duplicates or not isinstance(root, YamlMapping):
        raise InputError(
            duplicates or [Problem("this holds no criteria. Write lines like `max_ellipse: 10 mm`.", file)]
        )
    return parse_criteria(root, file)


def faulty_criteria(criteria: Criteria, network: Network) -> Iterator[Problem]:
    """Those that need another, or name a station that the network lacks."""

    def problem(key: str, message: str) -> Problem:
        return Problem(f"{key}: {message}", criteria[key].file or network.files[0], criteria[key].line)

    for name in criteria["boundary"].value if "boundary" in criteria else ():
        if name not in network.stations.index:
            yield problem("boundary", no_station(name, network.stations.index))
    for key in ("alta", "pairs"):
        if key in criteria and criteria[key].value in (True, "adjacent", "boundary") and "boundary" not in criteria:
            yield problem(key, "this needs the corners in order. Give `boundary: [A, B, C]`, or use `all`.")
    if "pairs" in criteria and criteria["pairs"].value == "relative" and not network.settings.relative:
        yield problem("pairs", "no pair is named in the setting `relative`. Name some, or use `observed`.")
    if "max_breakthrough" in criteria and not network.settings.breakthrough:
        yield problem("max_breakthrough", "no two headings are named. Give the setting `breakthrough: [[A, B]]`.")
    needs = {"pairs": "relative_precision", "baseline_tolerance": "baseline"}
    for key, needed in (needs | dict.fromkeys(("still", "max_displacement", "max_velocity"), "epochs")).items():
        if key in criteria and needed not in criteria:
            yield problem(key, f"this has no effect without `{needed}`. Give that, or take this out.")
