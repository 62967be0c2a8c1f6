"""The statements that YAML, the text form and the builder share. Each of those only finds their fields."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import get_args

from geoadj.choices import AngleUnit, LengthUnit
from geoadj.errors import InputError
from geoadj.formats.assembly.draft import NO_AXES
from geoadj.formats.assembly.input_files import require_file
from geoadj.formats.assembly.observation_statements import ObservationStatements
from geoadj.formats.criteria import parse_criterion, read_criteria
from geoadj.formats.parsing.fields import Fields, check_keys, parsed
from geoadj.formats.parsing.paths import named_path
from geoadj.formats.parsing.quantities import (
    bare_number,
    parse_deflection,
    parse_degrees,
    parse_length,
)
from geoadj.formats.parsing.words import (
    BadValue,
    keyword,
    parse_choice,
    parse_list,
    parse_name,
    parse_number,
    parse_text,
    parse_truth,
    plain,
    shown,
)
from geoadj.formats.settings import SETTINGS, parse_count
from geoadj.network import kinds
from geoadj.network.field_records import Correction
from geoadj.network.kinds import AXIS_LETTERS
from geoadj.version import NETWORK_FORMAT

STATION_KEYS = (*AXIS_LETTERS, "fixed", "datum", "lat", "lon", "geoid", "xi", "eta", "description")
SPLIT_KEYS = ("name", "as", "file", "line")
CORRECTION_KEYS = ("prism_constant", "ppm", "instrument", "group", "target")
MAX_PRISM_CONSTANT = 1.0  # metres; more is a number of millimetres without its unit
MAX_PPM = 1e5  # as for a scale factor


class Statements(ObservationStatements):
    """Statements about the network as a whole, its stations and its observations. Each method raises BadValue."""

    def format(self, version: object) -> None:
        if parse_count(version) > NETWORK_FORMAT:
            raise BadValue(
                f"format {version} is newer than this geoadj, which reads format {NETWORK_FORMAT}. Upgrade geoadj."
            )
        # `convert` states the format, and in 0.1.0 it turned the directions of a table but not its zenith angles.
        self.draft.take_directions_as_turned()

    def units(self, length: object = None, angle: object = None) -> None:
        if length is not None:
            self.draft.units = replace(
                self.draft.units, length=parse_choice(length, get_args(LengthUnit), "length unit")
            )
        if angle is not None:
            self.draft.units = replace(self.draft.units, angle=parse_choice(angle, get_args(AngleUnit), "angle unit"))

    def setting(self, name: str, value: object, line: int) -> None:
        setting = SETTINGS[name]
        try:
            bare = bare_number(value) if setting.unit == "m" else None
            parsed = setting.parse(value if bare is None else bare * self.draft.units.size(False))
            parsed = str(named_path(self.draft.path, parsed)) if name == "geoid_grid" else parsed
        except BadValue as error:
            if name == "crs":
                self.draft.mark_faulty(name)
            raise BadValue(f"{name}: {error}") from None
        self.draft.state_setting(name, parsed, line)

    def criterion(self, name: object, value: object, line: int) -> None:
        key, criterion = parse_criterion(name, value, self.draft.file_name, line)
        self.draft.state_criterion(key, criterion, line)

    def include(self, name: object, line: int) -> None:
        self.draft.include(named_path(self.draft.path, parse_text(name)), line)

    def criteria_file(self, name: object) -> None:
        try:
            require_file(path := named_path(self.draft.path, parse_text(name)))
            self.draft.offer_criteria(read_criteria(path))
        except InputError as error:
            self.draft.take(error.problems)

    def alias(self, name: object, mark: object, line: int) -> None:
        self.draft.alias(parse_name(name), parse_name(mark), line)

    def split(self, fields: Fields, line: int) -> None:
        """Without a `line`, it is from the statement's own on."""
        check_keys(fields, SPLIT_KEYS)
        if "name" not in fields or ("file" in fields and "line" not in fields):
            raise BadValue("a split needs the `name`, and for another file the `line` from which it is another mark.")
        new_name, file = parsed(fields, "as", parse_name, ""), parsed(fields, "file", parse_text, "")
        self.draft.split(parse_name(fields["name"]), new_name, file, parsed(fields, "line", parse_count, line), line)

    def correction(self, fields: Fields, line: int) -> None:
        check_keys(fields, CORRECTION_KEYS)
        if not fields.keys() & {"prism_constant", "ppm"}:
            raise BadValue("a correction needs a `prism_constant` or a `ppm`. Give one.")
        constant = parsed(fields, "prism_constant", lambda value: parse_length(value, self.draft.units), 0.0)
        ppm = parsed(fields, "ppm", lambda value: parse_number(plain(value).removesuffix("ppm").strip()), 0.0)
        if abs(constant) > MAX_PRISM_CONSTANT or abs(ppm) > MAX_PPM:
            raise BadValue("this correction is too large to be meant. Write it like prism_constant=-34.4mm or ppm=12.")
        instrument, group, target = (parsed(fields, key, parse_name, "") for key in ("instrument", "group", "target"))
        self.draft.correct(Correction(constant, ppm, instrument, group, target, line=line))

    def station(self, name: object, fields: Fields, line: int) -> None:
        units = self.draft.units
        try:
            if len(fields) == 2 and (east := bare_number(fields.get("e"))) and (north := bare_number(fields.get("n"))):
                size = units.size(False)  # the short way, for what most stations of a large file are
                self.draft.list_station(name, (east * size, north * size, math.nan), line)
                return
            check_keys(fields, STATION_KEYS)
            coordinates = [parsed(fields, axis, lambda v: parse_length(v, units), math.nan) for axis in AXIS_LETTERS]
            given = {axis for axis, value in enumerate(coordinates) if not math.isnan(value)}
            if len(given & set(kinds.PLAN)) == 1:
                raise BadValue("it has only one of e and n. Give both, if only roughly.")
            given |= self._geography(name, fields)
            fixed = parsed(fields, "fixed", lambda value: _axes(value, given or kinds.PLAN), NO_AXES)
            datum = parsed(fields, "datum", lambda value: _axes(value, kinds.SPACE), NO_AXES)
            self.draft.list_station(name, coordinates, line, fixed, datum)
            parsed(fields, "description", lambda value: self.draft.describe(name, value, listed=True), None)
        except BadValue as error:
            raise BadValue(f"station {parse_name(name)}: {error}", error.key) from None

    def _geography(self, name: object, fields: Fields) -> set[int]:
        """Returns the axes that latitude and longitude give."""
        draft = self.draft
        if fields.keys() & {"geoid", "xi", "eta"}:
            height = parsed(fields, "geoid", lambda value: parse_length(value, draft.units), math.nan)
            xi, eta = (parsed(fields, key, parse_deflection, math.nan) for key in ("xi", "eta"))
            draft.state_geoid(name, height, xi, eta)
        if not fields.keys() & {"lat", "lon"}:
            return set()
        if fields.keys() & {"lat", "lon", "e", "n"} != {"lat", "lon"}:
            raise BadValue("give both lat and lon, or both e and n.")
        longitude = parsed(fields, "lon", lambda value: parse_degrees(value, "EW", 360), 0.0)
        draft.locate(name, longitude, parsed(fields, "lat", lambda value: parse_degrees(value, "NS", 90), 0.0))
        return set(kinds.PLAN)


def _axes(value: object, every: Iterable[int]) -> frozenset[int]:
    """True, false, or letters among e, n and h."""
    if not isinstance(value, bool):
        letters = "".join(keyword(part) for part in parse_list(value))
        if letters and set(letters) <= set(AXIS_LETTERS):
            return frozenset(AXIS_LETTERS.index(letter) for letter in letters)
    try:
        return frozenset(every) if parse_truth(value) else NO_AXES
    except BadValue:
        raise BadValue(f"{shown(value)} names no coordinates. Write true, false, or some of e, n and h.") from None
