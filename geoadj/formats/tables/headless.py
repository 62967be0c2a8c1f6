"""Point files without headings, whose columns a `point_format` such as PNEZD gives."""

import csv
import re

from geoadj.errors import InputError, Problem
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.limits import check_line_lengths
from geoadj.formats.parsing.table import Row
from geoadj.formats.parsing.words import NUMBER, with_decimal_point

HEADINGS = {"P": "name", "N": "n", "E": "e", "Z": "h", "D": "description"}


def headed_rows(source: Source, point_format: str) -> tuple[list[Row], str] | None:
    """The rows of a file under a heading that is made from the format, and its delimiter. None if the first row
    is not a point, as in a table that has headings of its own."""
    check_line_lengths(source)
    lines = [(line, text) for line, text in enumerate(source.text.split("\n"), 1) if text.strip()[:1] not in "#"]
    for delimiter in (";", "\t", ",", " ") if lines else ():
        if _is_point(_cells(lines[0][1], delimiter), point_format):
            rows: list[Row] = [(lines[0][0], [HEADINGS[letter] for letter in point_format])]
            for line, text in lines:
                if _may_be_shifted(cells := _cells(text, delimiter), point_format):
                    message = (
                        "this row has a number where its description should start, and a coordinate without decimals, "
                        "so its columns may be shifted. Look for a decimal comma, or quote a name with a space."
                    )
                    raise InputError([Problem(message, source.name, line)])
                rows.append((line, _with_whole_description(cells, delimiter, point_format)))
            return rows, delimiter
    return None


def _cells(text: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([text.lstrip(" ").rstrip(f" {delimiter}")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [text]


def _with_whole_description(cells: list[str], delimiter: str, point_format: str) -> list[str]:
    """One that is last takes the rest of its line, delimiters and all."""
    last = len(point_format) - 1
    if point_format.endswith("D") and len(cells) > last:
        return [*cells[:last], (delimiter if delimiter == " " else f"{delimiter} ").join(cells[last:])]
    return cells


def _may_be_shifted(cells: list[str], point_format: str) -> bool:
    """A whole number alone may be a feature code."""
    rest = cells[len(point_format) - 1 :] if point_format.endswith("D") else []
    if not rest or not re.fullmatch(NUMBER, rest[0]) or (len(rest) == 1 and rest[0].isdigit()):
        return False
    return any(cell.isdigit() for letter, cell in zip(point_format, cells, strict=False) if letter in "NE")


def _is_point(cells: list[str], point_format: str) -> bool:
    by_letter = {letter: with_decimal_point(cell.strip()) for letter, cell in zip(point_format, cells, strict=False)}
    return all(re.fullmatch(NUMBER, by_letter.get(letter, "")) for letter in "NE")
