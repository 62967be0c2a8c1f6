"""Carlson RW5, and the RAW of TDS Survey Pro and FieldGenius. Each field is a tag of two characters and its value."""

import math
import re
from dataclasses import replace

from geoadj.choices import LengthUnit
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.book import FieldBook
from geoadj.formats.fieldbooks.guesses import Guess, left_out, unstated_correction
from geoadj.formats.fieldbooks.preparation import orientation_by_coordinates
from geoadj.formats.fieldbooks.shots import Shot
from geoadj.formats.fieldbooks.values import BookNotation, number, required, zenith_angle
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.words import BadValue, parse_name, shown
from geoadj.network.field_records import Point

LENGTH_UNITS: dict[str, LengthUnit] = {"0": "ft", "1": "m", "2": "usft"}
SHOTS = ("SS", "TR", "BD", "BR", "FD", "FR", "RB", "RF")
WITHOUT_READINGS = ("JB", "OF", "BP", "AP", "AT", "FC", "CS", "ES", "EQ", "AH", "NEZ")
RECORD_START = r"[A-Z]{2},OP[^,]*,(?:FP|BP|N )|LS,H[IR]-?\d"
OFFSET_IN_DISTANCES = unstated_correction("the EDM offset EO is taken to be in the distances")
ZERO_ON_LAST_STATION = Guess(
    "circle",
    "this set-up has no backsight record, so its circle is taken as zero on the last station. Add a BK record to a "
    "copy of the file",
    could_move=True,
)
_READING = re.compile(r"--Reading \d+\(.\):(.*?)(?:--(.*?))?(,HR[^,]*)?")
_BEARING = re.compile(r"([NS])(.+)([EW])")

Fields = dict[str, str]


def read_rw5(source: Source, draft: Draft) -> None:
    reader = _Reader(FieldBook(draft, "Carlson or TDS RW5"), has_modes=bool(re.search("(?m)^MO,", source.text)))
    reader.book.read_lines(source, reader.read, RECORD_START, comment="--")
    reader.book.finish()


def _fields(text: str) -> Fields:
    """The description has the tag `--`."""
    values, _, description = text.partition(",--")
    return {field[:2]: field[2:] for field in values.split(",")} | {"--": description}


class _Reader:
    def __init__(self, book: FieldBook, *, has_modes: bool) -> None:
        self.book, self.has_modes = book, has_modes
        self.notation: BookNotation | None = None
        self.azimuth_origin = 0.0
        self.heights: dict[str, float] = {}  # by tag: HI and HR
        self.resection: list[Shot] = []  # readings that come before their station
        self.last_stored = ""  # the name of a point, until a set-up or a shot follows
        self.traversed: tuple[str, str] | None = None  # from and to, in the last TR record
        self.first_shots: dict[str, Shot] = {}  # to each point that the controller computed

    def read(self, text: str, line: int) -> None:
        kind, _, rest = text.partition(",")
        if kind in SHOTS:
            self._sight(fields := _fields(rest), line)
            if kind == "TR":
                self.traversed = parse_name(fields["OP"]), parse_name(fields.get("FP", ""))
        elif kind == "MO" or (kind == "--MO" and not self.has_modes):
            self._modes(_fields(rest), line)
        elif kind in ("OC", "BK", "LS"):
            {"OC": self._station, "BK": self._backsight, "LS": self._heights}[kind](_fields(rest), line)
        elif kind in ("SP", "--GS"):
            fields = _fields(rest)
            point = self._point(fields, line)
            self.last_stored = parse_name(fields.get("PN", ""))
            self.book.store(self.last_stored, point, line, is_given=True, description=fields["--"])
            if self.resection:
                self._resected(self.last_stored)
        elif kind == "RS":
            self.resection.append(self._shot(_fields(rest), line))
        elif kind.startswith("--"):
            self._comment(kind, text, line)
        elif kind not in WITHOUT_READINGS:
            self._other(kind, _fields(rest), line)

    def _comment(self, kind: str, text: str, line: int) -> None:
        if kind == "--SS":
            self.book.leave_out("mean")
        elif kind.startswith("--Resection:"):  # the point is stored first, and perhaps under another name
            self.book.interrupt()
            fields = _fields(text.removeprefix("--Resection:"))
            self._heights({"HI": fields.get("HI", "")}, line)
            if self.last_stored not in ("", fields.get("PN", "").strip()):
                text = f"this resection is taken as that of {self.last_stored}, the point that was stored before it"
                self.book.assume(Guess("name", text, topic="a resection under another name"), line)
            self._resected(self.last_stored or parse_name(fields.get("PN", "")), line)
        elif kind.startswith("--Reading ") and (found := _READING.fullmatch(text)):
            self.book.add(self._shot(_fields(f"{found[1]}{found[3] or ''},--{found[2] or ''}"), line))

    def _resected(self, name: str, line: int = 0) -> None:
        """Its readings are on another circle than the shots after them, and its coordinates are no control."""
        readings, self.resection = self.resection, []
        if stored := self.book.points.get(name):
            self.book.points[name] = replace(stored, is_given=False)
        self.book.start(name, line or readings[0].line)
        for shot in readings:
            self.book.add(shot)

    def _other(self, kind: str, fields: Fields, line: int) -> None:
        if kind == "DP":
            self._delete(fields.get("PN", "").strip())
        elif kind in ("GPS", "GS", "EP"):
            self.book.assume(
                left_out("GNSS positions are no observations here. `geoadj init` lists them as likely control"), line
            )
        elif "OP" in fields or fields.keys() & {"HI", "HR"} or not re.fullmatch("[A-Z][A-Z0-9]{1,2}", kind):
            self.heights |= dict.fromkeys(fields.keys() & {"HI", "HR"}, math.nan)
            if "FP" in fields:
                self.book.expect_shot()
            elif "OP" in fields:
                self.book.interrupt()
            raise BadValue(f"{shown(kind)} is no type of record that is read")
        else:
            self.book.assume(left_out(f"records of type {kind} are not read"), line)

    def _delete(self, name: str) -> None:
        self.first_shots.pop(name, None)
        for setup in self.book.setups:
            for shot in [shot for shot in setup.shots if shot.target == name]:
                setup.shots.remove(shot)
                self.book.leave_out("deleted shot")

    def _modes(self, fields: Fields, line: int) -> None:
        if fields.get("UN") not in LENGTH_UNITS or fields.get("AU", "0") not in ("0", "1"):
            self.book.draft.refuse("the units UN and AU cannot be read. Write them like `MO,AD0,UN1,AU0`.", line)
        self.notation = BookNotation(LENGTH_UNITS[fields["UN"]], "gon" if fields.get("AU") == "1" else "packed")
        self.book.draft.units, self.azimuth_origin = self.notation.units, math.pi * (fields.get("AD") == "1")
        if abs(number(fields.get("EO", ""))) > 0:
            self.book.assume(OFFSET_IN_DISTANCES, line)

    def _units(self, line: int) -> BookNotation:
        return self.notation or self.book.draft.refuse(
            "no units are stated. Add `MO,UN1` before this line for metres, with UN0 for feet or UN2 for US feet.", line
        )

    def _point(self, fields: Fields, line: int) -> Point:
        return self._units(line).point(fields.get("E ", ""), fields.get("N ", ""), fields.get("EL", ""))

    def _heights(self, fields: Fields, line: int) -> None:
        if not (tags := fields.keys() & {"HI", "HR"}) or fields.keys() - {"HI", "HR", "--", ""}:
            self.heights = {"HI": math.nan, "HR": math.nan}
            raise BadValue("the heights are not tagged HI and HR")
        self.heights |= dict.fromkeys(tags, math.nan)
        self.heights |= {tag: self._units(line).length(fields[tag]) for tag in tags}

    def _station(self, fields: Fields, line: int) -> None:
        self.book.interrupt()
        name, point = parse_name(fields.get("OP", "")), self._point(fields, line)
        if shot := self.first_shots.pop(name, None):
            shot.computed = point
        is_given = name in self.book.points and self.book.points[name].is_given
        self.book.store(name, point, line, is_given=is_given, description=fields["--"])
        if self.resection:
            self._resected(name)
        self.book.start(name, line, point)
        self.last_stored = ""

    def _at(self, fields: Fields, line: int) -> None:
        """A record names its station, even where the station's own record is missing."""
        name = parse_name(fields.get("OP", ""))
        if self.book.setup is None or name != self.book.setup.station:
            self.book.start(name, line)
            if self.traversed and self.traversed[1] == name:  # which moves there, and sets zero on the last station
                self.book.orient(self.traversed[0], 0.0, math.nan, line)
                if self.book.setup and self.book.setup.backsight:
                    self.book.setup.backsight.guess = ZERO_ON_LAST_STATION

    def _backsight(self, fields: Fields, line: int) -> None:
        self.book.reset_circle(line)
        self._at(fields, line)
        target, (azimuth, circle) = (
            fields.get("BP", "").strip(),
            (self._units(line).angle(fields.get(tag, "")) for tag in ("BS", "BC")),
        )
        self.book.orient(parse_name(target) if target else "", circle, azimuth + self.azimuth_origin, line)
        if (setup := self.book.setup) and setup.backsight and math.isnan(azimuth):
            setup.orientation = orientation_by_coordinates(setup, [setup.backsight], self.book.points)

    def _sight(self, fields: Fields, line: int) -> None:
        shot = self._shot(fields, line)
        self._at(fields, line)
        self.book.add(shot)
        self.last_stored = ""
        if shot.target not in self.book.points:
            self.first_shots.setdefault(shot.target, shot)

    def _shot(self, fields: Fields, line: int) -> Shot:
        self.book.expect_shot()
        units, name = self._units(line), fields.get("FP") or fields.get("BP") or fields.get("PN", "")
        shot = Shot(parse_name(name), line, required(self._direction(fields, units), "horizontal angle"))
        shot.description = fields["--"]
        if not fields.keys() & {"ZE", "VA", "CE", "SD", "HD"}:
            raise BadValue("it ends after its horizontal angle")
        own_height = units.length(fields["HR"]) if "HR" in fields else self.heights.get("HR")
        shot.set_heights(self.heights.get("HI"), own_height)
        if "ZE" in fields:
            shot.zenith = units.angle(fields["ZE"])
        elif "VA" in fields:
            shot.zenith = zenith_angle(units.angle(fields["VA"]))
        elif "CE" in fields:
            self.book.assume(left_out("a change of elevation is not read, so this shot is used in plan only"), line)
        if "SD" in fields:
            shot.slope_distance = units.length(fields["SD"]) or math.nan
        elif "HD" in fields:
            shot.distance = units.length(fields["HD"]) or math.nan
        if shot.slope_distance > 0:
            required(shot.zenith, "zenith angle")
        return shot

    def _direction(self, fields: Fields, units: BookNotation) -> float:
        """The circle reading."""
        for tag in ("AR", "CR"):
            if tag in fields:
                return units.angle(fields[tag])
        setup = self.book.setup
        zero = setup.backsight.direction if setup and setup.backsight else 0.0
        for tag, start, sense in (("AL", 0, -1), ("DR", math.pi, 1), ("DL", math.pi, -1)):
            if tag in fields:
                return (zero + start + sense * units.angle(fields[tag])) % math.tau
        azimuth = units.angle(fields.get("AZ", "")) + self.azimuth_origin
        if found := _BEARING.fullmatch(fields.get("BR", "")):
            sense = 1 if (found[1] == "N") == (found[3] == "E") else -1
            azimuth = math.pi * (found[1] == "S") + sense * units.angle(found[2])
        if setup and not setup.backsight and not setup.shots:
            setup.orientation = 0.0
        return (azimuth - (setup.orientation if setup else math.nan)) % math.tau
