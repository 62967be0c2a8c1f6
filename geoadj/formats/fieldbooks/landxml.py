"""The observations of LandXML, and of Leica's HeXML, which adds to it. Points are north, east, height."""

import math
from collections import Counter

from geoadj.choices import LengthUnit
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.book import FieldBook
from geoadj.formats.fieldbooks.guesses import Guess, left_out, unstated_correction
from geoadj.formats.fieldbooks.shots import NOWHERE, CircleSetting, Shot
from geoadj.formats.fieldbooks.values import AngleNotation, BookNotation, number
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.words import BadValue, parse_name, shown
from geoadj.formats.parsing.xml_records import Record, read_records
from geoadj.network.field_records import FACE_TWO, Point

LENGTH_UNITS: dict[str, LengthUnit] = {"meter": "m", "foot": "ft", "USSurveyFoot": "usft"}
ANGLE_UNITS: dict[str, AngleNotation] = {
    "radians": "rad",
    "grads": "gon",
    "decimal degrees": "deg",
    "decimal dd.mm.ss": "packed",
}
SIGHTS = ("RawObservation", "ReducedObservation", "Backsight")
TAGS = (*SIGHTS, "Metric", "Imperial", "CgPoint", "InstrumentSetup", "ObservationGroup", "GPSVector", "HexagonLandXML")
OFFSETS = ("OffsetVals@offsetInOut", "OffsetVals@offsetLeftRight", "OffsetVals@offsetUpDown")
CORRECTED_AS_USUAL = unstated_correction(
    "the distances are taken to hold their prism constant and ppm, as is usual in Leica's files", could_move=False
)
NAMED_BY_DESCRIPTION = Guess("name", "this target has no name, so its description is taken as one")


def read_landxml(source: Source, draft: Draft) -> None:
    records: dict[str, list[Record]] = {tag: [] for tag in (*TAGS, "sights")}
    read_records(source, TAGS, lambda record: records["sights" if record.tag in SIGHTS else record.tag].append(record))
    _Reader(FieldBook(draft, "LandXML"), records).read()


def _is_leica_addition(record: Record | None) -> bool:
    return record is not None and (record.tag == "HexagonLandXML" or _is_leica_addition(record.parent))


class _Reader:
    def __init__(self, book: FieldBook, records: dict[str, list[Record]]) -> None:
        self.book, self.is_leica = book, bool(records["HexagonLandXML"])
        if self.is_leica:
            records = {tag: [each for each in found if not _is_leica_addition(each)] for tag, found in records.items()}
        self.records, self.sights = records, records["sights"]
        self.notation, self.azimuth_notation = self._notations([*records["Metric"], *records["Imperial"]])
        self.stands = {record["@id"]: record for record in records["InstrumentSetup"]}
        self.points = {record["@name"]: record for record in records["CgPoint"]}
        self.sightings = Counter(record["TargetPoint@pntRef"] for record in self.sights)
        self.group_stands = {id(each.parent): each["@setupID"] for each in self.sights if each.tag == "Backsight"}
        self.setups: dict[tuple[str, str], CircleSetting] = {}  # the latest, by the ids of its stand and its set

    def _notations(self, stated: list[Record]) -> tuple[BookNotation, BookNotation]:
        draft = self.book.draft
        units = stated[0] if stated else draft.refuse("no units are stated. Export the file again, with <Units>.", 0)
        angles = [units[key] or "radians" for key in ("@angularUnit", "@directionUnit")]
        for unit, known in ((units["@linearUnit"], [*LENGTH_UNITS]), *((unit, [*ANGLE_UNITS]) for unit in angles)):
            if unit not in known:
                draft.refuse(
                    f"the unit {shown(unit)} is not read. Export the file in {' or '.join(known)}.", units.line
                )
        circle, azimuth = (BookNotation(LENGTH_UNITS[units["@linearUnit"]], ANGLE_UNITS[unit]) for unit in angles)
        draft.units = circle.units
        return circle, azimuth

    def read(self) -> None:
        book = self.book
        for record in self.points.values():
            if record["@pntSurv"] == "control" or self.sightings[record["@name"]] != 1:
                with book.record(record.line):
                    name, point = self._name(record["@name"]), self._point(record[""])
                    is_given = record["@pntSurv"] in ("control", "monument")
                    book.store(name, point, record.line, is_given=is_given, description=record["@desc"])
        for record in self.sights:
            try:
                self._sight(record)
            except BadValue as error:
                book.pass_over(error, record.line)
        for record in self.records["GPSVector"]:
            book.assume(left_out("a GNSS vector is not read from LandXML. Export the vectors as CSV"), record.line)
        if self.is_leica and self.sights:
            book.notes.append("The distances are taken to hold their prism constant and ppm.")
            book.assume(CORRECTED_AS_USUAL, self.sights[0].line)
        book.finish()

    def _name(self, name: str) -> str:
        """Leica names each repeat of a point like `name@2`."""
        if self.is_leica:
            name = (self.points[name]["@oID"] if name in self.points else "") or name.partition("@")[0]
        return parse_name(name)

    def _point(self, text: str) -> Point:
        north, east, height = [*text.split(), "", "", ""][:3]
        return self.notation.point(east, north, height)

    def _place(self, record: Record, child: str) -> Point:
        referred = self.points.get(record[f"{child}@pntRef"])
        return self._point(text) if (text := record[child] or (referred[""] if referred else "")) else NOWHERE

    def _target(self, record: Record, child: str) -> str:
        stand = self.stands.get(record["@targetSetupID"]) if "@targetSetupID" in record.values else None
        name = record[f"{child}@name"] or record[f"{child}@pntRef"] or (stand and stand["@stationName"])
        if not name and record[f"{child}@desc"]:
            self.book.assume(NAMED_BY_DESCRIPTION, record.line)
        return self._name(name or record[f"{child}@desc"])

    def _stand(self, record: Record) -> Record:
        """Its id may be on the sight, on what holds it, or on the backsight beside it."""
        around = record.parent or record
        for name in (record["@setupID"], around["@setupID"], self.group_stands.get(id(around), "")):
            if name and name not in self.stands:
                raise BadValue(f"there is no InstrumentSetup {shown(name)}")
            if name:
                return self.stands[name]
        holders = (around, around.parent, self.stands.get(around["@id"][1:]), self.stands.get(around["@id"]))
        for holder in holders:
            if holder and holder.tag == "InstrumentSetup":
                return holder
        raise BadValue("it belongs to no InstrumentSetup")

    def _sight(self, record: Record) -> None:
        is_shot = record.tag != "Backsight"
        if record["@status"] == "deleted" or record["@unused"] == "true":
            self.book.leave_out("deleted record")
            return
        if is_shot:
            self.book.expect_shot()
        stand = self._stand(record)
        key = stand["@id"], record["@setID"] if is_shot else ""
        if key not in self.setups and (waiting := self.setups.get((key[0], ""))) and not waiting.shots:
            self.setups[key] = self.setups.pop((key[0], ""))  # the backsight is that of the first set after it
        if key not in self.setups or (not is_shot and self.setups[key].shots):
            name = self._name(stand["@stationName"] or stand["InstrumentPoint@pntRef"])
            self.setups[key] = self.book.start(name, record.line, self._place(stand, "InstrumentPoint"))
        if is_shot:
            self.book.add(self._shot(record, stand), self.setups[key])
            if stand["@status"] == "deleted":
                self.setups[key].shots.pop()
                self.book.leave_out("deleted record")
        elif any(key.startswith(("BacksightPoint@", "@targetSetupID")) for key in record.values):
            self.book.setup, target = self.setups[key], self._target(record, "BacksightPoint")
            self.book.orient(target, self.notation.angle(record["@circle"]), math.nan, record.line)

    def _shot(self, record: Record, stand: Record) -> Shot:
        notation, line, reference = self.notation, record.line, record["TargetPoint@pntRef"]
        point = self.points.get(reference)
        shot = Shot(
            self._target(record, "TargetPoint"),
            line,
            direction=notation.angle(record["@horizAngle"]) % math.tau,
            zenith=notation.angle(record["@zenithAngle"]),
            slope_distance=notation.length(record["@slopeDistance"]) or math.nan,
            description=record["TargetPoint@desc"] or (point["@desc"] if point else ""),
        )
        if not shot.slope_distance > 0:
            shot.distance = notation.length(record["@horizDistance"]) or math.nan
        if math.isnan(shot.direction):
            shot.azimuth = self.azimuth_notation.angle(record["@azimuth"])
        if math.isnan(shot.zenith):
            shot.face = FACE_TWO if record["@directFace"] == "false" else shot.face
            if abs(number(record["@vertDistance"])) > 0:
                self.book.assume(left_out("a vertical distance is not read, so this shot is used in plan only"), line)
        if shot.slope_distance > 0 or not math.isnan(shot.zenith):
            stated = stand["@instrumentHeight"], record["@targetHeight"]
            instrument, target = (notation.length(text) if text else None for text in stated)
            shot.set_heights(instrument, target)
        if "OffsetVals" in record.values:
            shot.offset = notation.point(*(record[key] or "0" for key in OFFSETS))
        if record["TargetPoint"] or (point and self.sightings[reference] == 1 and point["@pntSurv"] != "control"):
            shot.computed = self._place(record, "TargetPoint")
        return shot
