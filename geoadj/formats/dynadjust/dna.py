"""DynAdjust's DNA files, of versions 3.00 and later. Fields are taken by column, as numbers touch their neighbours."""

import re
from collections.abc import Iterator
from typing import NamedTuple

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
    unknown_type,
)
from geoadj.formats.dynadjust.stations import add_stations, header_frame, offer_system
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.limits import check_line_lengths
from geoadj.formats.parsing.quantities import from_sexagesimal
from geoadj.formats.parsing.words import BadValue, shown
from geoadj.network.gnss_records import DatedFrame

_DATE = r"\d\d?\.\d\d?\.\d{4}"
_HEADER = re.compile(rf"!#=DNA\s+(\d\.\d+)\s+(STN|MSR)\b\s*(?:{_DATE})?\s*(\D.*?)??\s*({_DATE})?(?:\s+\d+)?\s*")
FIRST, SECOND, THIRD = slice(2, 22), slice(22, 42), slice(42, 62)
VALUES = 62  # the column, from 0, at which the numbers of a measurement start
PART = 2**20  # characters

Row = tuple[int, str]  # the number of a line, and its text


class Layout(NamedTuple):
    """The widths that differ between versions."""

    value: int  # of a coordinate, of a component and of a covariance
    scalar: int
    frame: int  # and of the epoch


LAYOUTS = {"3.00": Layout(14, 7, 14), "3.01": Layout(20, 10, 20)}


class _File(NamedTuple):
    content: str  # STN or MSR
    layout: Layout
    frame_name: str  # as it is written
    frame: DatedFrame
    rows: Iterator[Row]


def read_dna(source: Source, draft: Draft) -> None:
    own = _opened(source, draft)
    if own.content == "STN":
        stations = list(_stations(own, draft))
        offer_system(draft, own.frame_name, stations)
        add_stations(draft, stations, own.frame)
        if path := unread_companion(draft, "stn", "msr"):
            with draft.in_companion(path) as other:
                _MeasurementReader(_opened(other, draft, "MSR"), draft).read()
        return
    if path := unread_companion(draft, "msr", "stn"):
        with draft.in_companion(path) as other:
            beside = _opened(other, draft, "STN")
            stations = list(_stations(beside, draft))
            offer_system(draft, beside.frame_name, stations)
            add_stations(draft, stations, beside.frame)
    offer_system(draft, own.frame_name, [])
    _MeasurementReader(own, draft).read()


def _opened(source: Source, draft: Draft, expected: str = "") -> _File:
    check_line_lengths(source)
    rows = _rows(source.text)
    start, first = next(rows, (1, ""))
    if not (found := _HEADER.fullmatch(first.strip())) or expected not in ("", found[2]):
        example = f"!#=DNA 3.01 {expected or 'MSR'}    13.12.2018       GDA2020    01.01.2020"
        draft.refuse(f"this is not the first line of a DNA file. Write it like `{example}`.", start)
    if found[1] < "3.00":
        draft.refuse(f"DNA version {found[1]} is not read. Let DynAdjust export it again.", start)
    frame = header_frame(draft, found[3] or "", found[4] or "", start)
    if found[2] == "STN" and not found[3]:
        message = "its header names no frame, so its stations are taken to be in the network's. Name it there."
        draft.assume("frame", message, start, could_move=False)  # as those of a network file are
    return _File(found[2], LAYOUTS.get(found[1], LAYOUTS["3.01"]), found[3] or "", frame, rows)


def _rows(text: str) -> Iterator[Row]:
    """Without comments and blank lines. It splits a part at a time, as a national file has millions of lines."""
    start, line = 0, 1
    while start < len(text):
        stop = text.find("\n", start + PART) + 1 or len(text)
        lines = text[start:stop].split("\n")
        yield from [row for row in enumerate(lines, line) if row[1] and row[1][0] != "*" and not row[1].isspace()]
        start, line = stop, line + len(lines) - 1


def _measurements(rows: Iterator[Row]) -> Iterator[list[Row]]:
    """The rows of each. Its further ones start with a space; or in a set or cluster, with its letter again."""
    own: list[Row] = []
    for row in rows:
        letter = row[1][0]
        if own and letter != " ":
            is_further = (
                letter in "DXY" and letter == own[0][1][0] and not row[1][FIRST if letter == "D" else THIRD].strip()
            )
            if not is_further:
                yield own
                own = []
        own.append(row)
    if own:
        yield own


def _stations(file: _File, draft: Draft) -> Iterator[StationRecord]:
    first, second, third, zone = (27 + place * file.layout.value for place in range(4))
    for line, text in file.rows:
        if "\t" in text[: zone + 3]:
            draft.report("a tab has put the fields of this station out of their columns. Use spaces.", line)
            continue
        coordinates = text[first:second], text[second:third], text[third:zone]
        name, description = text[:20].strip(), text[zone + 4 :].strip()
        yield StationRecord(
            name, text[20:23], text[24:27], coordinates, text[zone : zone + 3].strip(), description, line
        )


class _MeasurementReader:
    def __init__(self, file: _File, draft: Draft) -> None:
        self.rows, self.draft, self.measurements = file.rows, draft, Measurements(draft, file.frame)
        self.values = [slice(VALUES + n * file.layout.value, VALUES + (n + 1) * file.layout.value) for n in range(4)]
        self.scalars = [slice(VALUES + n * file.layout.scalar, VALUES + (n + 1) * file.layout.scalar) for n in range(4)]
        self.frame = slice(self.scalars[-1].stop, self.scalars[-1].stop + file.layout.frame)
        self.epoch = slice(self.frame.stop, self.frame.stop + file.layout.frame)
        self.label = slice(self.epoch.stop, self.epoch.stop + 10)
        self.treatments: dict[str, Treatment] = {}

    def read(self) -> None:
        for rows in _measurements(self.rows):
            line, text = rows[0]
            letter, ignored = text[0].upper(), text[1:2] == "*"
            try:
                if letter == "G":
                    self._vector(rows, ignored)
                elif letter in CLUSTERS:
                    self._cluster(rows, ignored)
                elif letter == "D":
                    self._directions(rows, ignored)
                elif letter in SCALARS and len(rows) == 1:
                    self.measurements.scalar(self._scalar(rows[0], (text[FIRST], text[SECOND], text[THIRD]), ignored))
                elif letter in SCALARS or letter.isspace():
                    line, letter = rows[-1][0], ""
                    raise BadValue("this line belongs to none. Start it with its type, in column 1.")
                else:
                    raise unknown_type(text.split()[0])
            except BadValue as error:
                self.measurements.fault(error, letter, line, ignored=ignored and bool(letter))
        self.measurements.finish()

    def _scalar(self, row: Row, stations: tuple[str, ...], ignored: bool) -> Scalar:
        line, text = row
        letter = text[0].upper()
        value = _angle(text) if letter in ANGLES else number(text[VALUES:90], "value")
        sigma, heights = number(text[90:99], "standard deviation"), _heights(text) if letter in "SVZ" else (0.0, 0.0)
        return Scalar(letter, stations, value, sigma, line, ignored, heights, text[self.label].strip())

    def _directions(self, rows: list[Row], ignored: bool) -> None:
        first = rows[0][1]
        if len(rows) - 1 < number(first[THIRD], "number of further directions"):
            raise BadValue(
                f"it should have {first[THIRD].strip()} further directions, and has {len(rows) - 1}. Complete it."
            )
        direction_set = self.draft.new_set()
        for place, (line, text) in enumerate(rows):
            is_ignored = ignored or text[1:2] == "*"
            try:
                record = self._scalar(
                    (line, f"D{text[1:]}"), (first[FIRST], text[THIRD if place else SECOND]), is_ignored
                )
                self.measurements.scalar(record, direction_set)
            except BadValue as error:
                self.measurements.fault(error, "D", line, ignored=is_ignored)

    def _treatment(self, text: str) -> Treatment:
        if (key := text[VALUES : self.epoch.stop]) not in self.treatments:
            scalars = tuple(text[field] for field in self.scalars)
            self.treatments[key] = Treatment(scalars, text[self.frame], text[self.epoch])
        return self.treatments[key]

    def _vector(self, rows: list[Row], ignored: bool) -> None:
        if len(rows) != 4:
            raise BadValue(f"a vector has three rows below its header, and this has {len(rows) - 1}. Correct it.")
        (line, header), (_, x), (_, y), (_, z) = rows
        value, first, second, third = self.values
        texts = (x[value], y[value], z[value], x[first], y[first], z[first], y[second], z[second], z[third])
        if len(z) < third.stop:
            raise BadValue("its last row stops short of its last column. Complete it.")
        try:
            numbers = list(map(float, texts))
        except ValueError:
            numbers = [number(text, "value or covariance") for text in texts]  # which finds the words
        ends, label = (header[FIRST].strip(), header[SECOND].strip()), header[self.label].strip()
        self.measurements.vector(ends, numbers, line, self._treatment(header), ignored, label)

    def _cluster(self, rows: list[Row], ignored: bool) -> None:
        header = rows[0][1]
        starts = [place for place, (_, text) in enumerate(rows) if text[0] != " "]
        if len(starts) != number(header[THIRD], "number of members"):
            raise BadValue(f"it should have {header[THIRD].strip()} members, and has {len(starts)}. Correct it.")
        members = [self._member(rows[start:stop]) for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True)]
        form = header[SECOND].strip() if header[0].upper() == "Y" else None
        self.measurements.cluster(members, form, self._treatment(header), ignored=ignored)

    def _member(self, rows: list[Row]) -> Member:
        (line, header), *below = rows
        if not below or len(below) % 3:
            raise BadValue(f"the rows of its member on line {line} do not come in threes. Complete it.")
        texts, (value, *columns) = [text for _, text in below], self.values
        upper = [number(texts[row][columns[column]], "covariance") for column in range(3) for row in range(column, 3)]
        others = [number(text[column], "covariance") for text in texts[3:] for column in columns]
        crosses = [others[start : start + 9] for start in range(0, len(others), 9)]
        return Member(header[FIRST], header[SECOND], [text[value] for text in texts[:3]], upper, line, crosses)


def _angle(text: str) -> float:
    """The sign is taken from the text, as -0 degrees is negative."""
    degrees, minutes, seconds = text[VALUES:80], text[80:82], text[82:90]
    if not (
        found := re.fullmatch(
            r"([+-]?) *(\d+),(\d+),(\d+\.?\d*)", f"{degrees.strip()},{minutes.strip()},{seconds.strip()}"
        )
    ):
        raise BadValue(
            f"{shown(text[VALUES:90].strip())} is not degrees, minutes and seconds in columns 77 to 90. Correct it."
        )
    return from_sexagesimal(text[VALUES:90].strip(), *found.groups())


def _heights(text: str) -> tuple[float, float]:
    """Of instrument and target. Some versions write them one column too far to the right."""
    start = 100 if text[113:114].strip() or (text[106:107].strip() and not text[107:108].strip()) else 99
    fields = text[start : start + 7], text[start + 7 : start + 14]
    instrument, target = (number(field, "height") if field.strip() else 0.0 for field in fields)
    return instrument, target
