"""The records of a STAR*NET data file, as stations and observations."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from geoadj.equations.blocks import USUAL_REFRACTION
from geoadj.errors import Problem
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.parsing.words import BadValue, parse_number, shown
from geoadj.formats.starnet.job import StarnetJob
from geoadj.formats.starnet.options import Options
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.faces import is_transited
from geoadj.network.field_records import FACE_ONE, FACE_TWO
from geoadj.network.kinds import EAST, NORTH, UP, Kind
from geoadj.network.sphere import EARTH_RADIUS
from geoadj.network.units import ARC_SECOND

HELD, FREE, USUAL, MISSING = "!", "*", "&", "?"
HELD_DIRECTION = 0.001 * ARC_SECOND  # STAR*NET's own sigma for a fixed angle
# The stations that each names, the kind of its angle if it has one, and whether it has a distance and a vertical.
SIGHTS: dict[str, tuple[int, Kind | None, bool, bool]] = {
    "A": (3, kinds.ANGLE, False, False),
    "D": (2, None, True, False),
    "V": (2, None, False, True),
    "DV": (2, None, True, True),
    "B": (2, kinds.AZIMUTH, False, False),
    "M": (3, kinds.ANGLE, True, True),
    "SS": (3, kinds.ANGLE, True, True),
    "BM": (2, kinds.AZIMUTH, True, True),
    "DN": (1, kinds.DIRECTION, False, False),
    "DM": (1, kinds.DIRECTION, True, True),
}


def split_errors(tail: Sequence[str], count: int) -> tuple[list[str], list[str]]:
    """The standard errors, one for each value, and the heights of instrument and target."""
    heights = tail[-1].split("/") if tail and "/" in tail[-1] else []
    errors = [
        part
        for token in tail[: len(tail) - bool(heights)]
        for part in (token if re.fullmatch("[!*&]+", token) else [token])
    ]
    if len(errors) not in (0, count) or len(heights) not in (0, 2):
        raise BadValue(
            f"{shown(' '.join(tail))} is not {count} standard errors or none, and perhaps HI/HT. Check the line, and "
            ".2D or .3D."
        )
    return errors or [USUAL] * count, heights


@dataclass
class RecordReader:
    job: StarnetJob
    options: Options
    line: int = 0
    description: str = ""  # of the station that it lists or sights

    @property
    def draft(self) -> Draft:
        return self.job.draft

    def names(self, text: str, count: int) -> list[str]:
        """With the station that it is made from first."""
        separator = self.options.separator
        if len(names := text.split(separator)) != count or not all(names):
            raise BadValue(
                f"{shown(text)} is not {count} names joined by `{separator}`. Correct it; for names that hold that "
                "mark, choose another with .SEPARATOR."
            )
        return names if count < 3 or self.options.at_first else [names[1], names[0], names[2]]

    def position(self, code: str, name: str, items: list[str]) -> None:
        options, plan = self.options, [NORTH, EAST] if self.options.north_first or code[0] == "P" else [EAST, NORTH]
        with_height = options.spatial and len(items) > 2 and items[2][0] not in "!*&"
        axes = [UP] if code[0] == "E" else [*plan, UP] if with_height else plan
        if len(items) < len(axes):
            raise BadValue(f"{name} has too few coordinates. Give {len(axes)}.")
        errors = dict(zip(axes, split_errors(items[len(axes) :], len(axes))[0], strict=True))
        values = {
            axis: options.degrees(text) if code[0] == "P" and axis != UP else options.length(text)
            for axis, text in zip(axes, items, strict=False)
        }
        ellipsoidal = UP in values and (code.endswith("H") or options.ellipsoidal) and self.draft.setting("crs")
        wanted = {"2D": plan, "Lev": [UP]}.get(self.job.dimension, axes)
        values = {axis: value for axis, value in values.items() if axis in wanted}
        position: tuple[float, ...] = ()
        if code[0] == "P" and NORTH in values:
            if {errors[EAST], errors[NORTH]} - {HELD, FREE, USUAL}:
                raise BadValue("standard errors on a P line are not supported. Give the position as a C line.")
            position = values[EAST] * (-1 if options.west_positive else 1), values[NORTH]
        given = [values.get(axis, math.nan) if code[0] != "P" or axis == UP else math.nan for axis in range(3)]
        fixed = frozenset(axis for axis in values if errors[axis] == HELD)
        self.draft.list_station(name, given, self.line, fixed, position=position, ellipsoidal=bool(ellipsoidal))
        self.draft.describe(name, self.description, listed=True)
        for axis in sorted(axis for axis in values if errors[axis] not in (HELD, FREE, USUAL)):
            kind = kinds.ELLIPSOIDAL_HEIGHT if axis == UP and ellipsoidal else kinds.COORDINATE[axis]
            self.draft.observe(kind, [name], values[axis], self.line, sigma=options.sigma(errors[axis], False))

    def level(self, names: list[str], items: list[str]) -> None:
        if self.job.dimension == "2D" or len(items) < 2:
            raise BadValue("an L line needs a 3D or level job, a difference and a length. Give them, or take it out.")
        section = {"setups": parse_number(items[1])} if self.job.by_turns else {"length": self.options.length(items[1])}
        if min(section.values()) <= 0:
            raise BadValue("the length of a levelled line must be above zero. Correct it.")
        self.observe(
            kinds.HEIGHT_DIFFERENCE, names, self.options.length(items[0]), split_errors(items[2:], 1)[0][0], **section
        )

    def sight(
        self, code: str, names: list[str], items: list[str], direction_set: int = NONE, turned_from: float = 0.0
    ) -> None:
        """`turned_from` is the bearing of a backsight that has no name."""
        options, (_, turn, has_distance, has_vertical) = self.options, SIGHTS[code]
        if self.job.dimension == "Lev":
            raise BadValue(f"a level job cannot use {code} lines. Make it a 3D job, or take them out.")
        has_vertical &= options.spatial or code in ("V", "DV")
        roles = [role for role, has in (("turn", turn), ("distance", has_distance), ("vertical", has_vertical)) if has]
        items = items or [MISSING] * len(roles) * self.draft.planned
        if len(items) < len(roles):
            raise BadValue(
                f"this line has {len(items)} values, and needs {len(roles)}. Give them, or check .2D or .3D."
            )
        markers, heights = split_errors(items[len(roles) :], len(roles))
        texts = {role: text for role, text in zip(roles, items, strict=False) if text != MISSING or self.draft.planned}
        errors, ends = dict(zip(roles, markers, strict=True)), [names[0], names[-1]]
        hi, ht = map(options.length, heights or "00")

        def value(role: str, angular: bool) -> float:
            text = texts.get(role, MISSING)
            if text == MISSING:
                return math.nan
            return options.angle(text, bearing=turn is kinds.AZIMUTH) if angular else options.length(text)

        distance, vertical = value("distance", False), value("vertical", not options.delta)
        if turn and "turn" in texts:
            kind = kinds.GRID_AZIMUTH if turn is kinds.AZIMUTH and self.draft.setting("crs") else turn
            face = {}
            if (
                turn is kinds.DIRECTION
                and self.job.dimension == "2D"
                and not options.delta
                and not math.isnan(vertical)
            ):
                face["face"] = FACE_TWO if is_transited(vertical) else FACE_ONE  # as its zenith angle is not kept
            turned = (value("turn", True) + turned_from) % math.tau
            self.observe(kind, names, turned, errors["turn"], direction_set, **face)
        sloped = (options.spatial or has_vertical) and not options.delta
        if self.job.dimension == "2D":
            if code == "V" or (sloped and "distance" in texts and "vertical" not in texts):
                raise BadValue("a 2D job cannot use a vertical or a slope distance alone. Write .2D, or give both.")
            distance, sloped = _horizontal(distance, vertical) if sloped else distance, False
            texts.pop("vertical", None)
        lifted = {"instrument_height": hi, "target_height": ht} if sloped else {}
        if "distance" in texts:
            kind = kinds.SLOPE_DISTANCE if sloped else kinds.DISTANCE
            row = self.observe(kind, ends, distance, errors["distance"], **lifted)
            self.job.add_distance(row, options.scale, options.prism)
        if "vertical" in texts and sloped:
            self.job.has_zeniths = True
            row = self.observe(kinds.ZENITH, ends, vertical, errors["vertical"], **lifted)
            if errors["vertical"] == FREE:
                self.job.freed_zeniths.append((row, ends[1], Problem("", self.draft.file_name, self.line)))
        elif "vertical" in texts:
            rule = self.job.rises.get(options.instrument) or self.job.rises.get("")
            own = {"sigma": rule.constant + rule.ppm * 1e-6 * (distance if distance > 0 else 0)} if rule else {}
            self.observe(kinds.HEIGHT_DIFFERENCE, ends, vertical + hi - ht, errors["vertical"], **own)

    def observe(
        self, kind: Kind, names: Sequence[str], value: float, error: str, direction_set: int = NONE, /, **details: Any
    ) -> int:
        """Returns its row. `error` is the standard error as it is written, or a marker."""
        if error == HELD and kind is kinds.DIRECTION:
            details["sigma"] = HELD_DIRECTION
        elif error == HELD:
            details |= {"sigma": math.nan, "held": True}
        elif error == FREE:
            details["active"] = False
        elif error != USUAL:
            details["sigma"] = self.options.sigma(error, kind.angular)
        if self.options.instrument:
            details["instrument"] = self.draft.instrument(self.options.instrument)
        row = self.draft.observe(kind, names, value, self.line, direction_set, **details)
        self.draft.describe(names[-1], self.description)
        return row


def _horizontal(slope: float, zenith: float) -> float:
    zenith = min(zenith, math.tau - zenith)
    return slope * math.sin(zenith - (1 - USUAL_REFRACTION) * slope * math.sin(zenith) / (2 * EARTH_RADIUS))
