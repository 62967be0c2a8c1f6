"""The NGS Blue Book: a G-file of vectors in correlated sessions, and the B-file that names and places its stations."""

import datetime
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geoadj.errors import listing
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.gnss_data import add_cluster, file_beside, offer_crs
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.limits import check_line_lengths
from geoadj.formats.parsing.words import BadValue, parse_name, shown
from geoadj.formats.settings import parse_frame
from geoadj.network import kinds
from geoadj.network.gnss_records import UNKNOWN_FRAME
from geoadj.reduction.gnss.realisations import PUBLISHED_EPOCHS, decimal_year

# The codes of a session's frame, as NGS's program HTDP takes them. 34 and 37 are inferred from its examples.
FRAMES = {5: "ITRF89", 8: "ITRF91", 10: "ITRF91", 11: "ITRF92", 12: "ITRF93", 15: "ITRF94", 18: "ITRF96", 19: "ITRF97"}
FRAMES |= {20: "IGS97", 21: "ITRF2000", 22: "IGS00", 23: "WGS 84 (G1150)", 24: "IGb00", 25: "ITRF2005", 26: "IGS05"}
FRAMES |= {27: "IGS08", 28: "IGb08", 34: "NAD83(2011)", 37: "IGS14"}
COMPONENT_WIDTHS = {"C": 11, "F": 13}
ENTRY_FORMS = {"D": (9, 1e-7), "E": (12, 1e-8)}  # the width and unit of a correlation, and of a covariance in m²
REMARKS = "AGHI"  # the project, reference stations, weather and models
TENTH_MILLIMETRE = 1e-4
# The records of a B-file that hold observations. *25* to *29* are GNSS occupations, and the others are remarks.
OBSERVATIONS = {"20": "directions", "22": "directions", "30": "angles", "32": "angles", "40": "vertical angles"}
OBSERVATIONS |= {"42": "vertical angles", "45": "height differences", "47": "height differences"}
OBSERVATIONS |= dict.fromkeys(("50", "51", "52", "53", "54"), "distances") | {"60": "azimuths", "61": "azimuths"}


def read_gfile(source: Source, draft: Draft) -> None:
    names: dict[int, str] = {}
    if path := _companion(draft.path, "g", "b"):
        with draft.in_companion(path) as other:
            names = _stations(other, draft)
    else:
        message = "no B-file is beside it, so its stations are numbers. Name the two alike, as job.gfile and job.bfile."
        draft.assume("name", message, could_move=draft.is_included)  # another file may give a number to another mark
    offer_crs(draft)
    _sessions(source, draft, names)


def read_bfile(source: Source, draft: Draft) -> None:
    if (path := _companion(draft.path, "b", "g")) is None:
        draft.refuse("no G-file of vectors is beside this B-file. Name the two alike, as job.gfile and job.bfile.", 1)
    names = _stations(source, draft)
    with draft.in_companion(path) as other:
        _sessions(other, draft, names)


def _companion(path: Path, own: str, wanted: str) -> Path | None:
    """By the word gfile or bfile in its name, or else by the first letter of its extension."""
    by_word = re.sub(rf"(?i){own}(?=[-_]?file)", wanted, path.name)
    return file_beside(path, by_word, re.sub(rf"(?i)(?<=\.){own}(?=\w*$)", wanted, path.name))


def _integer(text: str, columns: slice) -> int:
    """Blanks count as zeros, as in Fortran."""
    digits = text[columns].lstrip().replace(" ", "0")
    if len(text) < columns.stop or not re.fullmatch(r"([+-]?\d+)?", digits):
        raise BadValue(f"columns {columns.start + 1} to {columns.stop} hold no whole number. Correct the record.")
    return int(digits or 0)


def _stations(source: Source, draft: Draft) -> dict[int, str]:
    """Places them, and returns the name of each number."""
    check_line_lengths(source)
    names, positions, heights = dict[int, str](), dict[int, tuple[int, tuple[float, float]]](), dict[int, float]()
    frame = ""
    for line, content in enumerate(source.text.split("\n"), 1):
        text, code = content.ljust(80), content[7:9] if content[6:10:3] == "**" else ""
        try:
            if code in OBSERVATIONS:
                draft.refuse(
                    f"the {OBSERVATIONS[code]} of a B-file (*{code}*) are not read. Give them in another file.", line
                )
            elif code == "13":
                frame = _datum(text[10:34], line, draft)
            elif code == "80":
                station, name = _integer(text, slice(10, 14)), " ".join(text[14:44].split())
                if not name or name in names.values():
                    name = f"{name} {station:04}".strip()
                    message = f"this station has no name of its own, and is taken as another mark, {name}. Name it."
                    draft.assume("name", message, line, could_move=False, stations=[name], topic="B-file name")
                names[station] = parse_name(name)
                if text[44:69].strip():
                    positions[station] = line, (_degrees(text[56:69], "EW"), _degrees(text[44:56], "NS"))
            elif code == "86" and text[45:52].strip():
                heights[_integer(text, slice(10, 14))] = _integer(text, slice(45, 52)) / 1000
        except BadValue as error:
            draft.report(f"*{code}* record: {error}", line)
    offer_crs(draft, frame)
    dated = draft.frame(frame, PUBLISHED_EPOCHS.get(frame, math.nan))
    for station, (line, position) in positions.items():
        height, has_height = heights.get(station, math.nan), station in heights
        draft.place(names[station], position, line, height=height, ellipsoidal=has_height, frame=dated)
    return names


def _datum(text: str, line: int, draft: Draft) -> str:
    try:
        return parse_frame(text)
    except BadValue:
        message = f"{shown(text.strip())} is no known frame, so its positions are taken to be in the network's."
        draft.assume("frame", f"{message} Write it like NAD83(2011).", line, could_move=False)
        return ""


def _degrees(text: str, sides: str) -> float:
    """From degrees, minutes, seconds with five decimals, and a letter. The second of the `sides` is negative."""
    if not (found := re.fullmatch(rf"(\d+)([0-5]\d)([0-6]\d{{6}})([{sides}])", text.replace(" ", "0"))):
        raise BadValue(f"{shown(text)} is not degrees, minutes and seconds, with one of {sides}. Correct it.")
    return (int(found[1]) + int(found[2]) / 60 + int(found[3]) / 3.6e8) * (-1 if found[4] == sides[1] else 1)


@dataclass
class _Session:
    line: int
    count: int  # of vectors, as its header has it
    frame: int
    vectors: list[tuple[int, str, str, bool]] = field(default_factory=list)  # line, start, end, and whether it is used
    values: list[float] = field(default_factory=list)
    sigmas: list[float] = field(default_factory=list)
    entries: list[tuple[str, int, int, float]] = field(default_factory=list)  # record, row, column and value
    is_damaged: bool = False


def _sessions(source: Source, draft: Draft, names: dict[int, str]) -> None:
    check_line_lengths(source)
    sessions: list[_Session] = []
    for line, text in enumerate(source.text.split("\n"), 1):
        if not text.strip() or text[0] in REMARKS:
            continue
        try:
            if text[0] == "B":
                sessions.append(_Session(line, 0, 0))
                sessions[-1] = _header(text.ljust(80), line, draft)
            elif text[0] not in (*COMPONENT_WIDTHS, *ENTRY_FORMS) or not sessions:
                raise BadValue("it is not one of a G-file, or no B record starts its session. Correct it.")
            elif text[0] in COMPONENT_WIDTHS:
                _vector(sessions[-1], text, line, names)
            else:
                _entries(sessions[-1], text.rstrip())
        except BadValue as error:
            draft.report(f"{shown(text[0])} record: {error}", line)
            for session in sessions[-1:]:
                session.is_damaged = True
    for session in (session for session in sessions if not session.is_damaged):
        try:
            _add(session, draft)
        except BadValue as error:
            draft.report(f"session: {error}", session.line)
    if names:
        _assume_numbers(sessions, set(names.values()), draft)


def _assume_numbers(sessions: list[_Session], names: set[str], draft: Draft) -> None:
    """For the stations that the B-file lacks."""
    ends = [(line, name) for session in sessions for line, start, end, _ in session.vectors for name in (start, end)]
    unnamed = [(line, name) for line, name in ends if name not in names]
    if unnamed:
        lines, numbers = zip(*unnamed, strict=True)
        message = f"the B-file lacks {listing(sorted(set(numbers)), most=4)}, so the number is the name. Add it there."
        draft.assume("name", message, *lines, could_move=False, stations=numbers)


def _header(text: str, line: int, draft: Draft) -> _Session:
    try:
        epoch = decimal_year(datetime.datetime.strptime(text[1:9].replace(" ", "0"), "%Y%m%d"))
    except ValueError:
        raise BadValue(f"{shown(text[1:9])} is not a date. Write it like 20210120.") from None
    frame = draft.frame(FRAMES.get(_integer(text, slice(51, 53)), UNKNOWN_FRAME), epoch)
    return _Session(line, _integer(text, slice(25, 27)), frame)


def _vector(session: _Session, text: str, line: int, names: dict[int, str]) -> None:
    width, ends = COMPONENT_WIDTHS[text[0]], [_integer(text, columns) for columns in (slice(1, 5), slice(5, 9))]
    for start in range(9, 9 + 3 * (width + 5), width + 5):
        session.values.append(_integer(text, slice(start, start + width)) * TENTH_MILLIMETRE)
        session.sigmas.append(_integer(text, slice(start + width, start + width + 5)) * TENTH_MILLIMETRE)
    first, second = (names.get(number, f"{number:04}") for number in ends)
    session.vectors.append((line, first, second, text[9 + 3 * (width + 5) :][:1] != "R"))


def _entries(session: _Session, text: str) -> None:
    width, unit = ENTRY_FORMS[text[0]]
    for start in range(1, min(len(text), 73), width + 6):
        row, column = _integer(text, slice(start, start + 3)), _integer(text, slice(start + 3, start + 6))
        value = _integer(text, slice(start + 6, start + 6 + width))
        if (row or column or value) and (
            row == column or not 0 < min(row, column) <= max(row, column) <= len(session.values)
        ):
            raise BadValue(f"its session has no components {row} and {column} to correlate. Correct the numbers.")
        if value:
            session.entries.append((text[0], row - 1, column - 1, value * unit))


def _add(session: _Session, draft: Draft) -> None:
    if session.count not in (0, len(session.vectors)) or not session.vectors:
        raise BadValue(f"it should have {session.count or 'some'} vectors, and has {len(session.vectors)}. Correct it.")
    sigmas, covariance = session.sigmas, np.diag(np.square(session.sigmas))
    for record, row, column, value in session.entries:
        covariance[row, column] = covariance[column, row] = value * (
            sigmas[row] * sigmas[column] if record == "D" else 1
        )
    if len({(min(entry[1:3]), max(entry[1:3])) for entry in session.entries}) < len(session.entries):
        raise BadValue("it gives one pair of components twice. Keep one.")
    if not any(min(entry[1:3]) == len(sigmas) - 2 for entry in session.entries):
        message = "this session has no correlation for its last vector, and may have been cut short. Complete it."
        draft.assume("sigma", message, session.line, could_move=False)
    lines, starts, ends, active = zip(*session.vectors, strict=True)
    values = np.reshape(session.values, (-1, 3))
    add_cluster(draft, kinds.GNSS_VECTOR, (starts, ends), values, covariance, lines, frame=session.frame, active=active)
