"""DynaML: DynAdjust's stations and measurements as XML, in two files or in one."""

from geoadj.formats.assembly.draft import Draft
from geoadj.formats.dynadjust.companions import unread_companion
from geoadj.formats.dynadjust.measurements import Measurements
from geoadj.formats.dynadjust.records import (
    ANGLES,
    CLUSTERS,
    SCALARS,
    Member,
    Scalar,
    StationRecord,
    Treatment,
    number,
    packed_angle,
    unknown_type,
)
from geoadj.formats.dynadjust.stations import add_stations, header_frame, offer_system
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.words import BadValue
from geoadj.formats.parsing.xml_records import Record, read_records

MEMBERS, CROSSES = ("GPSBaseline", "Clusterpoint"), ("GPSCovariance", "PointCovariance")
TAGS = ("DnaXmlFormat", "DnaStation", "DnaMeasurement", "Directions", *MEMBERS, *CROSSES)
UPPER = [f"Sigma{axes}" for axes in ("XX", "XY", "XZ", "YY", "YZ", "ZZ")]  # which are variances and covariances
CROSS = [f"m{row}{column}" for row in "123" for column in "123"]
DEFAULT_FRAME, DEFAULT_EPOCH = "GDA2020", "01.01.2020"


def read_dynaml(source: Source, draft: Draft) -> None:
    own = _XmlFile(source, draft)
    if own.measurements and not own.stations and (path := unread_companion(draft, "msr", "stn")):
        with draft.in_companion(path) as other:
            _XmlFile(other, draft).add()
    own.add()
    if not own.measurements and (path := unread_companion(draft, "stn", "msr")):
        with draft.in_companion(path) as other:
            _XmlFile(other, draft).add()


class _XmlFile:
    def __init__(self, source: Source, draft: Draft) -> None:
        self.draft, self.root = draft, Record("", 0, {}, None)
        self.stations: list[StationRecord] = []
        self.measurements: list[Record] = []
        self.children: dict[Record | None, list[Record]] = {}
        read_records(source, TAGS, self._take)
        if not self.root.tag:
            draft.refuse("this is not DynaML, whose root is <DnaXmlFormat>. Check that it is the right file.", 1)

    def _take(self, record: Record) -> None:
        if record.tag == "DnaXmlFormat":
            self.root = record
        elif record.tag == "DnaStation":
            first, second, third, zone = (
                record[f"StationCoord/{name}"] for name in ("XAxis", "YAxis", "Height", "HemisphereZone")
            )
            name, coordinates = record["Name"] or record["StationCoord/Name"], (first, second, third)
            self.stations.append(
                StationRecord(
                    name, record["Constraints"], record["Type"], coordinates, zone, record["Description"], record.line
                )
            )
        elif record.tag == "DnaMeasurement":
            self.measurements.append(record)
        else:
            self.children.setdefault(record.parent, []).append(record)
            if record.tag in MEMBERS and record.parent:  # its stations stand before it, and not inside it
                record.values |= {key: record.parent.values.pop(key, "") for key in ("First", "Second")}

    def add(self) -> None:
        draft, name = self.draft, self.root["@referenceframe"] or DEFAULT_FRAME
        epoch = self.root["@epoch"] or ("" if self.root["@referenceframe"] else DEFAULT_EPOCH)
        frame = header_frame(draft, name, epoch, self.root.line)
        offer_system(draft, name, self.stations)
        add_stations(draft, self.stations, frame)
        measurements = Measurements(draft, frame)
        for record in self.measurements:
            letter, ignored = record["Type"].upper(), record["Ignore"] == "*"
            try:
                if letter in CLUSTERS:
                    self._cluster(measurements, record, ignored)
                elif letter == "D":
                    self._directions(measurements, record, ignored)
                elif letter in SCALARS:
                    stations = record["First"], record["Second"], record["Third"]
                    measurements.scalar(_scalar(letter, record, stations, ignored))
                else:
                    raise unknown_type(letter)
            except BadValue as error:
                measurements.fault(error, letter, record.line, ignored=ignored)
        measurements.finish()

    def _directions(self, measurements: Measurements, record: Record, ignored: bool) -> None:
        further, direction_set = self.children.get(record, []), self.draft.new_set()
        if record["Total"] and len(further) < number(record["Total"], "Total"):
            raise BadValue(f"it should have {record['Total']} further directions, and has {len(further)}. Complete it.")
        for own in (record, *further):
            is_ignored, target = ignored or own["Ignore"] == "*", own["Second" if own is record else "Target"]
            try:
                measurements.scalar(_scalar("D", own, (record["First"], target), is_ignored), direction_set)
            except BadValue as error:
                measurements.fault(error, "D", own.line, ignored=is_ignored)

    def _cluster(self, measurements: Measurements, record: Record, ignored: bool) -> None:
        letter = record["Type"].upper()
        members = [self._member(own, record) for own in self.children.get(record, [])]
        if len(members) != (
            total := number(record["Total"], "Total") if letter != "G" and record["Total"] else len(members) or 1
        ):
            raise BadValue(f"it should have {total:g} members, and has {len(members)}. Correct it.")
        treatment = Treatment(
            tuple(record[f"{axis}scale"] for axis in "VPLH"), record["ReferenceFrame"], record["Epoch"]
        )
        if letter == "G" and len(members) == 1:
            vector, label = members[0], record["MeasurementID"]
            numbers = [*(number(text, "value") for text in vector.values), *vector.upper]
            measurements.vector((vector.first, vector.second), numbers, record.line, treatment, ignored, label)
        else:
            measurements.cluster(members, record["Coords"] if letter == "Y" else None, treatment, ignored=ignored)

    def _member(self, record: Record, cluster: Record) -> Member:
        first, second = (record[key] or cluster[key] for key in ("First", "Second"))
        upper = [number(record[name], name) for name in UPPER]
        crosses = [[number(block[name], name) for name in CROSS] for block in self.children.get(record, [])]
        return Member(first, second, [record[axis] for axis in "XYZ"], upper, record.line, crosses)


def _scalar(letter: str, record: Record, stations: tuple[str, ...], ignored: bool) -> Scalar:
    value = packed_angle(record["Value"]) if letter in ANGLES else number(record["Value"], "Value")
    instrument, target = (number(record[name] or "0", name) for name in ("InstHeight", "TargHeight"))
    sigma = number(record["StdDev"], "StdDev")
    return Scalar(letter, stations, value, sigma, record.line, ignored, (instrument, target), record["MeasurementID"])
