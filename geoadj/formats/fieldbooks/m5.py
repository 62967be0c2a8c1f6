"""Trimble and Zeiss M5, from a total station. The records of a DiNi level are handed on."""

import math
import re
from dataclasses import replace

from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.invented_names import invented_name
from geoadj.formats.fieldbooks.book import FieldBook
from geoadj.formats.fieldbooks.guesses import left_out, unstated_correction
from geoadj.formats.fieldbooks.m5_level import STAFF_TAGS, LevelRecords
from geoadj.formats.fieldbooks.m5_records import M5Record, parse_record
from geoadj.formats.fieldbooks.shots import NOWHERE, Shot
from geoadj.formats.fieldbooks.values import number, zenith_angle
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.words import BadValue, parse_name
from geoadj.network.field_records import Point
from geoadj.network.units import METRES, Units

CODE_WIDTH = 15  # of the information, after which the name stands
NO_NAME = "0"  # of a backsight that is only an azimuth
OFFSETS = {"Tv": (1, 0), "Th": (-1, 0), "Tr": (0, -1), "Tl": (0, 1)}  # where the point lies from the prism: away, right
SCALE_NOT_UNDONE = unstated_correction("the instrument's scale is not 1, and the distances are taken as they stand")
BEFORE_ITS_HEIGHTS = left_out("this backsight is read before the heights of its set-up, so it is used in plan only")
_LEVELLED = re.compile(rf"\|({'|'.join(STAFF_TAGS)}) ")


def read_m5(source: Source, draft: Draft) -> None:
    book, text = FieldBook(draft, "Trimble or Zeiss M5"), source.text
    length = book.unstated_foot("M5") if " ft  |" in text else "m"
    draft.units = Units(length, "gon" if re.search(r" (grd|gon) \|", text) else "deg" if " deg |" in text else "dms")
    reader = LevelRecords(book) if _LEVELLED.search(text) else _Reader(book)

    def read(text: str, line: int) -> None:
        if "|" not in text and not (book.setups or book.other_shots):  # what a terminal program added
            return
        try:
            record = parse_record(text, METRES["ft" if length == "m" else length])
        except BadValue:
            reader.lose(text)
            raise
        reader.read(record, line)

    book.read_lines(source, read, r"For M5\|Adr")
    reader.finish()
    book.finish()


class _Reader:
    """A station is named after its backsights. Those are read on the raw circle, and later shots as azimuths."""

    def __init__(self, book: FieldBook) -> None:
        self.book = book
        self.heights: dict[str, float] = {}  # by tag: ih and th
        self.backsights: list[Shot] | None = None  # while a station is being set up
        self.rotation = math.nan  # from the raw circle to azimuths
        self.offset: Point | None = None  # of the next shot
        self.last_shot: Shot | None = None
        self.surveyed: set[str] = set()

    def lose(self, text: str) -> None:
        """A line that cannot be split."""
        self.heights |= {tag: math.nan for tag in ("ih", "th") if f"{tag} " in text}
        if "Hz " in text or "SD " in text:
            self.book.expect_shot()
        elif "STAT" in text:
            self._begin_stationing()
        elif any(f"{tag} " in text for tag in OFFSETS):
            self.offset = NOWHERE

    def read(self, record: M5Record, line: int) -> None:
        if record.kind.startswith("T") and "STAT" in record.information and "EL" not in record.information:
            self._begin_stationing()
        elif record.kind.startswith("T") and "POLAR" in record.information and not self.book.setup:
            self.finish()  # it was abandoned
        tags = record.blocks.keys() & {"ih", "th"}
        self.heights |= dict.fromkeys(tags, math.nan)
        self.heights |= {tag: record.length(tag) for tag in tags}
        if "Om" in record.blocks:
            self.rotation = record.angle("Om")
        elif "m" in record.blocks and number("".join(record.blocks["m"][:1])) != 1:
            self.book.assume(SCALE_NOT_UNDONE, line)
        if "Hz" in record.blocks and record.kind.startswith("T"):  # the circle is set by hand
            self.finish()
            self.book.reset_circle(line)
        elif "Hz" in record.blocks:
            self._shot(record, line)
        elif tag := record.first(*OFFSETS, "Ts"):
            self.offset = NOWHERE
            if tag == "Ts":
                raise BadValue("an offset along the slope is not read")
            self.offset = (OFFSETS[tag][0] * record.length(tag), OFFSETS[tag][1] * record.length(tag), 0.0)
        elif record.first("Y", "E", "y", "e") and not record.kind.startswith("T"):
            self._point(record, line)

    def _begin_stationing(self) -> None:
        self.finish()
        self.book.interrupt()
        self.backsights, self.rotation, self.last_shot = [], math.nan, None

    def finish(self) -> None:
        """End the setting up of a station. Without a rotation, its backsights are a set of their own."""
        if self.backsights is not None and not self.book.setup:
            self.book.resume()
        backsights, self.backsights = self.backsights or [], None
        for shot in backsights:
            turned = shot.direction if math.isnan(self.rotation) else (shot.direction + self.rotation) % math.tau
            self.book.add(replace(shot, direction=turned))
        if backsights and math.isnan(self.rotation):
            self.book.reset_circle(backsights[-1].line)
        if self.book.setup:
            self.book.setup.orientation = 0.0

    def _point(self, record: M5Record, line: int) -> None:
        code, name = record.information[:CODE_WIDTH].strip(), parse_name(record.information[CODE_WIDTH:])
        tags = record.first("Y", "E", "y", "e"), record.first("X", "N", "x", "n"), record.first("Z", "z")
        east, north, height = (record.length(tag) if tag else math.nan for tag in tags)
        if self.backsights is not None and code.startswith("S"):
            self.book.start(name, self.backsights[0].line if self.backsights else line, (east, north, height))
        if self.last_shot and self.last_shot.target == name:
            self.last_shot.computed = east, north, height
        else:
            self.book.store(name, (east, north, height), line, is_given=name not in self.surveyed)
        self.last_shot = None

    def _shot(self, record: M5Record, line: int) -> None:
        (offset, self.offset), self.last_shot = (self.offset, None), None
        if self.backsights is not None and self.book.setup:
            self.finish()
        self.book.expect_shot()
        if offset is NOWHERE:
            raise BadValue("the offset before it cannot be read")
        shot = Shot(parse_name(record.information[CODE_WIDTH:]), line, record.angle("Hz"), offset=offset)
        if tag := record.first("V1", "V2", "V3"):
            shot.zenith = record.angle(tag) if tag == "V1" else zenith_angle(record.angle(tag))
        if "SD" in record.blocks and not tag:
            raise BadValue("the vertical angle is missing")
        if "SD" in record.blocks:
            shot.slope_distance = record.length("SD") or math.nan
        elif "HD" in record.blocks:
            shot.distance = record.length("HD") or math.nan
            self.book.assume(left_out("a shot that is stored as a horizontal distance is used in plan only"), line)
        if self.backsights is not None:  # the heights are asked for only afterwards, so they are the last station's
            shot.check()
            if shot.slope_distance > 0:
                self.book.assume(BEFORE_ITS_HEIGHTS, line)
            shot.drop_zenith()
            shot.instrument_height = math.nan
            if shot.target == NO_NAME and NO_NAME not in self.book.points:
                shot.target = invented_name(self.book.draft, f"{NO_NAME}@{line}")
            self.backsights.append(shot)
            return
        shot.set_heights(self.heights.get("ih"), self.heights.get("th"))
        shot.description = record.information[:CODE_WIDTH].strip()
        self.book.add(shot)
        self.last_shot = shot
        self.surveyed.add(shot.target)
