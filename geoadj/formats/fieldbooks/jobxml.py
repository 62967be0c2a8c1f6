"""Trimble JobXML. Values are always in metres and decimal degrees, and records refer to each other by their ID.

Distances are stored without their prism constant and ppm. A record that was edited may follow those that refer to it.
"""

import math
from collections import defaultdict

from geoadj.choices import AngleUnit, LengthUnit
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.book import FieldBook
from geoadj.formats.fieldbooks.guesses import left_out, unstated_correction
from geoadj.formats.fieldbooks.jobxml_gnss import add_vectors, grid_point
from geoadj.formats.fieldbooks.shots import NOWHERE, CircleSetting, Instrument, Shot
from geoadj.formats.fieldbooks.values import number, required
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.words import BadValue, parse_description, parse_name
from geoadj.formats.parsing.xml_records import Record, read_records
from geoadj.network.units import DEGREE, Sigma, Units

LENGTH_UNITS: dict[str, LengthUnit] = {"InternationalFeet": "ft", "USSurveyFeet": "usft"}
ANGLE_UNITS: dict[str, AngleUnit] = {"Gons": "gon", "DecimalDegrees": "deg"}
LINKED = ("Station", "BackBearing", "Target", "Atmosphere", "Instrument", "Antenna", "Reference")
TAGS = (*(f"{name}Record" for name in LINKED), "PointRecord", "Point", "DisplaySettings", "CoordinateSystem")
MAX_PRISM_CONSTANT, MAX_PPM = 1.0, 1000.0  # metres and ppm, beyond any prism and any air
NO_PRISM_CONSTANT = unstated_correction("the target of this shot has no prism constant, so it is taken as zero")


def read_jobxml(source: Source, draft: Draft) -> None:
    reader = _Reader(FieldBook(draft, "Trimble JobXML"))
    read_records(source, TAGS, reader.take)
    reader.finish()


class _Reader:
    def __init__(self, book: FieldBook) -> None:
        self.book = book
        self.records: dict[str, dict[str, Record]] = defaultdict(dict)  # by tag and ID
        self.shots: list[tuple[Shot, str, str, str]] = []  # each with the IDs of its station, backsight and target
        self.gnss: list[Record] = []  # vectors, and points that may be their bases
        self.positions: dict[str, Record] = {}  # the best one of each name

    def take(self, record: Record) -> None:
        if record.tag == "Point":
            self.positions[record["Name"]] = record
        elif record.tag != "PointRecord":
            self.records[record.tag][record["@ID"]] = record
        elif record["Deleted"] == "true":
            self.book.leave_out("deleted record")
        else:
            try:
                self._point(record)
            except BadValue as error:
                self.book.pass_over(error, record.line)

    def _point(self, record: Record) -> None:
        if "Circle" in record.values:
            self.book.expect_shot()
            shot = Shot(
                parse_name(record["Name"]),
                record.line,
                direction=required(number(record["Circle/HorizontalCircle"]), "horizontal angle") * DEGREE,
                zenith=number(record["Circle/VerticalCircle"]) * DEGREE,
                slope_distance=number(record["Circle/EDMDistance"]) or math.nan,
                description=record["Code"],
                computed=grid_point(record, "ComputedGrid"),
            )
            self.shots.append((shot, record["StationID"], record["BackBearingID"], record["TargetID"]))
        elif "ECEFDeltas" in record.values or "WGS84" in record.values:
            self.gnss.append(record)
        elif "MTA" in record.values or record["Classification"] == "Averaged":
            self.book.leave_out("mean")
        elif "Grid" in record.values:
            name, point = parse_name(record["Name"]), grid_point(record, "Grid")
            self.book.store(
                name, point, record.line, is_given=record["Method"] == "Coordinates", description=record["Code"]
            )
        elif "ECEF" in record.values:
            self.book.assume(left_out("an absolute GNSS position is no observation here, and is left out"), record.line)
        elif record["Method"] != "AzimuthOnly" and (
            "StationID" in record.values or record["SurveyMethod"] != "KeyedIn"
        ):
            method = parse_description(record["Method"]) or "no method"
            self.book.assume(left_out(f"a point by {method} is not read, so it is left out"), record.line)

    def _linked(self, name: str, identifier: str) -> Record:
        if (record := self.records[f"{name}Record"].get(identifier)) is None:
            raise BadValue(f"its {name}Record is missing")
        return record

    def finish(self) -> None:
        book, setups = self.book, dict[tuple[str, str], tuple[CircleSetting, float, float]]()
        for shown in self.records["DisplaySettings"].values():
            length, angle = LENGTH_UNITS.get(shown["DistanceUnits"], "m"), ANGLE_UNITS.get(shown["AngleUnits"], "dms")
            book.draft.units = Units(length, angle)
        system = self.records["CoordinateSystem"].get("")
        for shot, station, backsight, target in self.shots:
            try:
                if (station, backsight) not in setups:
                    setups[station, backsight] = self._setup(self._linked("Station", station), backsight)
                setup, shot.instrument_height, shot.missing_ppm = setups[station, backsight]
                prism = self._linked("Target", target)
                shot.target_height, constant = number(prism["TargetHeight"]), number(prism["PrismConstant"] or "0")
                if abs(constant) > MAX_PRISM_CONSTANT:
                    raise BadValue("its prism constant is over a metre")
                shot.missing_constant = constant
                if shot.has_distance and not prism["PrismConstant"]:
                    book.assume(NO_PRISM_CONSTANT, shot.line, of_shot=True)
                book.add(shot, setup)
            except BadValue as error:
                book.pass_over(error, shot.line)
        add_vectors(book, self.gnss, self.positions, self._linked, system)
        book.finish()

    def _setup(self, station: Record, backsight: str) -> tuple[CircleSetting, float, float]:
        """With its instrument height, and the ppm that its distances lack."""
        name, height = parse_name(station["StationName"]), number(station["TheodoliteHeight"])
        air = self._linked("Atmosphere", station["AtmosphereID"]) if station["AtmosphereID"] else None
        ppm = number(air["PPM"] or "0") if air and air["ApplyPPMToRawDistances"] != "false" else 0.0
        if abs(ppm) > MAX_PPM:
            raise BadValue("its ppm is not that of any air")
        instrument = _instrument(self.records["InstrumentRecord"].get(station["InstrumentID"]))
        coordinates = grid_point(self.positions[name], "Grid") if name in self.positions else NOWHERE
        bearing = self.records["BackBearingRecord"].get(backsight)
        orientation = number(bearing["OrientationCorrection"]) * DEGREE if bearing else math.nan
        setup = self.book.start(name, station.line, coordinates)
        setup.instrument, setup.orientation = instrument, orientation
        return setup, height, ppm


def _instrument(record: Record | None) -> Instrument | None:
    if record is None:
        return None
    sigmas = {
        "direction": Sigma(number(record["HorizontalAnglePrecision"]) * DEGREE),
        "zenith": Sigma(number(record["VerticalAnglePrecision"]) * DEGREE),
        "distance": (distance := Sigma(number(record["EDMPrecision"]), abs(number(record["EDMppm"] or "0")))),
        "slope_distance": distance,
        "instrument_centring": Sigma(number(record["CenteringError"])),
        "target_centring": Sigma(number(record["BacksightCenteringError"])),
    }
    name = parse_description(f"{record['Model'] or record['Type']} {record['Serial']}") or "the instrument"
    return Instrument(name, {rule: sigma for rule, sigma in sigmas.items() if sigma.constant > 0})
