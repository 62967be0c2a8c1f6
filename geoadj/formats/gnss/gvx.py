"""NGS's GNSS vector exchange format, GVX 1.0. It is read from its schema alone: no real file was at hand."""

import math
from collections import defaultdict

import numpy as np

from geoadj.arrays import Floats
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.gnss_data import SYMMETRIC, VectorBatch, add_cluster, offer_crs
from geoadj.formats.assembly.station_statement import check_on_earth
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.quantities import parse_latitude, parse_longitude
from geoadj.formats.parsing.words import BadValue, parse_list, parse_name, parse_number, shown
from geoadj.formats.parsing.xml_records import Record, read_records
from geoadj.formats.settings import parse_epoch, parse_frame
from geoadj.network import kinds
from geoadj.network.gnss_records import UNKNOWN_FRAME
from geoadj.reduction.gnss.realisations import realisation

TAGS = ("REFERENCE_SYSTEM", "POINT", "GNSS_VECTOR", "SESSION", "CCM_BLOCK")
METRES = ("", "m", "meter", "meters", "metre", "metres")
SYSTEM_OF_POINT, SYSTEM_OF_ORBIT = "COORDINATES/REFERENCE_SYSTEM_ID", "QUALITY_CONTROL/ORBIT/REFERENCE_SYSTEM_ID"


def read_gvx(source: Source, draft: Draft) -> None:
    records: dict[str, list[Record]] = defaultdict(list)
    read_records(source, TAGS, lambda record: records[record.tag].append(record))
    reader = _Reader(draft, records)
    sessions: dict[Record | None, list[Record]] = defaultdict(list)
    for block in records["CCM_BLOCK"]:
        sessions[block.parent].append(block)
    in_sessions = {block[key] for block in records["CCM_BLOCK"] for key in ("@VECTOR_ID_ROW", "@VECTOR_ID_COL")}
    singles = [vector for vector in records["GNSS_VECTOR"] if vector["ID"] not in in_sessions]
    for take, group in ((reader.point, records["POINT"]), (reader.vector, singles)):
        for record in group:
            try:
                take(record)
            except BadValue as error:
                draft.report(f"{record.tag} {record['ID'][:40]}: {error}", record.line)
    reader.batch.flush()
    for blocks in sessions.values():
        try:
            reader.session(blocks)
        except BadValue as error:
            draft.report(f"SESSION: {error}", blocks[0].line)


def _number(record: Record, path: str) -> float:
    if not record[path]:
        raise BadValue(f"it has no {path}. Export it again.")
    return parse_number(record[path])


class _Reader:
    def __init__(self, draft: Draft, records: dict[str, list[Record]]) -> None:
        self.draft, self.batch, self.taken = draft, VectorBatch(draft), set[str]()
        self.systems, self.points, self.vectors = (self._by_id(records[tag]) for tag in TAGS[:3])
        self.frames: dict[str, str] = {}
        for key, system in self.systems.items():
            if system["LINEAR_UNIT/NAME"].lower() not in METRES:
                unit = shown(system["LINEAR_UNIT/NAME"])
                draft.refuse(
                    f"it is not known whether its vectors are in {unit} too. Export it in metres.", system.line
                )
            try:
                self.frames[key] = parse_frame(system["NAME"].partition("epoch")[0].partition("@")[0])
            except BadValue:
                self._assume_frame(key)
        offer_crs(draft, next((self.frames.get(point[SYSTEM_OF_POINT], "") for point in self.points.values()), ""))

    def _assume_frame(self, key: str) -> None:
        """For a system of no known name. Its vectors name no frame, which is dealt with where they are reduced."""
        system = self.systems[key]
        if any(point[SYSTEM_OF_POINT] == key for point in self.points.values()):
            message = (
                f"{shown(system['NAME'])} is no known frame, so its points are taken to be in the network's. Write it "
                "like NAD83(2011)."
            )
            self.draft.assume("frame", message, system.line, could_move=False, topic="GVX frame")

    def _by_id(self, records: list[Record]) -> dict[str, Record]:
        found: dict[str, Record] = {}
        for record in records:
            if found.setdefault(record["ID"], record) is not record:
                self.draft.report(
                    f"another {record.tag} has the ID {shown(record['ID'])}. Give each its own.", record.line
                )
        return found

    def point(self, point: Record) -> None:
        """A mark may have several, which share its name."""
        name, system = parse_name(point["NAME"] or point["ID"]), point[SYSTEM_OF_POINT]
        epoch = parse_epoch(point["COORDINATES/EPOCH"]) if point["COORDINATES/EPOCH"] else math.nan
        frame = self.draft.frame(self.frames[system], epoch) if system in self.frames else self.draft.frame()
        geodetic, geocentric = (f"COORDINATES/{form}_COORDINATES/" for form in ("GEODETIC", "GEOCENTRIC"))
        if point[f"{geocentric}X"]:
            check_on_earth(position := tuple(_number(point, geocentric + axis) for axis in "XYZ"))
            self.draft.place(name, position, point.line, frame=frame)
        elif point[f"{geodetic}LATITUDE"]:
            unit = self.systems[system]["ANGULAR_UNIT/NAME"].lower() if system in self.systems else ""
            if (unit and "deg" not in unit) or "min" in unit:
                raise BadValue(f"its latitude is in {shown(unit)}. Export it in decimal degrees.")
            position = parse_longitude(point[f"{geodetic}LONGITUDE"]), parse_latitude(point[f"{geodetic}LATITUDE"])
            height = _number(point, f"{geodetic}ELLIPSOIDAL_HEIGHT")
            self.draft.place(name, position, point.line, height=height, ellipsoidal=True, frame=frame)

    def vector(self, vector: Record) -> None:
        numbers = [*_values(vector), *_covariance(vector)[np.triu_indices(3)].tolist()]
        start, end = self._ends(vector)
        self.batch.add(start, end, numbers, vector.line, self._frame(vector), label=vector["ID"] or None)

    def session(self, blocks: list[Record]) -> None:
        pairs = [(block["@VECTOR_ID_ROW"], block["@VECTOR_ID_COL"]) for block in blocks]
        keys = list(dict.fromkeys(key for pair in pairs for key in pair))
        for key in keys:
            if key not in self.vectors or key in self.taken:
                raise BadValue(f"the vector {shown(key)} is in no GNSS_VECTOR, or in two sessions. Correct its ID.")
        self.taken.update(keys)
        vectors = [self.vectors[key] for key in keys]
        matrix = np.zeros((len(keys), len(keys), 3, 3))
        matrix[np.diag_indices(len(keys))] = [_covariance(vector) for vector in vectors]
        sigmas = np.sqrt(np.einsum("iijj->ij", matrix))
        for block, (row, column) in zip(blocks, (map(keys.index, pair) for pair in pairs), strict=True):
            if len(numbers := [*map(parse_number, parse_list(block["CORRELATIONS"]))]) != 9:
                raise BadValue(f"the block on line {block.line} has {len(numbers)} correlations. Give nine.")
            if row != column:
                matrix[row, column] = np.reshape(numbers, (3, 3)) * np.outer(sigmas[row], sigmas[column])
                matrix[column, row] = matrix[row, column].T
        starts, ends = zip(*map(self._ends, vectors), strict=True)
        add_cluster(
            self.draft,
            kinds.GNSS_VECTOR,
            (starts, ends),
            np.array([_values(vector) for vector in vectors]),
            matrix.transpose(0, 2, 1, 3).reshape(3 * len(keys), -1),
            [vector.line for vector in vectors],
            frame=[self._frame(vector) for vector in vectors],
            label=np.array(keys, object),
        )

    def _ends(self, vector: Record) -> tuple[str, str]:
        keys = vector["INITIAL_POINT_ID"], vector["TERMINAL_POINT_ID"]
        for key in (key for key in keys if key not in self.points):
            raise BadValue(f"no POINT has the ID {shown(key)}. Correct it.")
        start, end = (parse_name(self.points[key]["NAME"] or key) for key in keys)
        return start, end

    def _frame(self, vector: Record) -> int:
        """The schema does not say whether it is that of its first point or of its orbits, so the two must agree."""
        systems = {self.points[vector["INITIAL_POINT_ID"]][SYSTEM_OF_POINT], vector[SYSTEM_OF_ORBIT]} - {""}
        frames = {realisation(self.frames.get(system, UNKNOWN_FRAME)) for system in systems}
        start = vector["OBSERVATION_TIME/START"]
        return self.draft.frame(
            frames.pop() if len(frames) == 1 else UNKNOWN_FRAME, parse_epoch(start) if start else math.nan
        )


def _values(vector: Record) -> list[float]:
    return [_number(vector, f"ECEF_DELTAS/D{axis}") for axis in "XYZ"]


def _covariance(vector: Record) -> Floats:
    sigmas = [_number(vector, f"CORRELATION_MATRIX/SD{axis}") for axis in "XYZ"]
    xy, xz, yz = (_number(vector, f"CORRELATION_MATRIX/P{axes}") for axes in ("XY", "XZ", "YZ"))
    return np.asarray(np.array([1, xy, xz, 1, yz, 1])[SYMMETRIC] * np.outer(sigmas, sigmas))
