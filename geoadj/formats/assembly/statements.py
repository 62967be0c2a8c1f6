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
    parse_text,
    parse_truth,
    shown,
)
from geoadj.formats.settings import SETTINGS, parse_count
from geoadj.network import kinds
from geoadj.network.kinds import AXIS_LETTERS
from geoadj.version import NETWORK_FORMAT

STATION_KEYS = (*AXIS_LETTERS, "fixed", "datum", "lat", "lon", "geoid", "xi", "eta")


class Statements(ObservationStatements):
    """Statements about the network as a whole, its stations and its observations. Each method raises BadValue."""

    def format(self, version: object) -> None:
        if parse_count(version) > NETWORK_FORMAT:
            raise BadValue(
                f"format {version} is newer than this geoadj, which reads format {NETWORK_FORMAT}. Upgrade geoadj."
            )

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
