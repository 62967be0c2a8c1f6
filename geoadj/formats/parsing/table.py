"""Tables as people save them: any delimiter, title rows, empty rows, decimal commas, and their own column names."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geoadj.arrays import Floats, Index
from geoadj.errors import InputError, Problem, listing
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.limits import check_line_lengths
from geoadj.formats.parsing.words import LARGEST_NUMBER, BadValue, decimal_commas, parse_text, with_decimal_point

MOST_TITLE_ROWS = 30
REMARKS = ("description", "desc", "code", "comment", "comments", "note", "notes", "remark", "remarks", "date", "time")
UNIT_WORDS = {"dms": "", "metres": "m", "meters": "m", "feet": "ft", "degrees": "deg", "gons": "gon"}
FORMULA = re.compile(r"'*[=+@\t\r-]")  # what a spreadsheet would run, unless an apostrophe is put before it
_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")

Row = tuple[int, Sequence[str]]  # its line, and its cells


@dataclass
class Table:
    file: str
    line: int  # of the header
    lines: list[int]
    columns: dict[str, Sequence[str]]
    units: dict[str, str]  # as the header gives them, in brackets
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def parsed(self, key: str, parse: Callable[[str], float]) -> Floats:
        """NaN for an empty cell, or a missing column. A faulty cell is added to the problems."""
        cells, unit = self.columns.get(key, [""] * len(self.lines)), self.units.get(key, "")
        try:
            numbers: Floats = np.array(cells, float)
            if (
                not unit
                and np.abs(numbers).max(initial=0) <= LARGEST_NUMBER
                and "_" not in "".join(cells)
                and numbers.min(initial=1) > 0
            ):
                return numbers * parse("1")
        except ValueError:
            pass
        values, known = np.full(len(cells), np.nan), {"": np.nan}
        for row, cell in enumerate(cells):
            try:
                values[row] = known[cell] if cell in known else known.setdefault(cell, parse(self.with_unit(key, cell)))
            except BadValue as error:
                self.report(f"{key}: {error}", row)
                values[row] = 1  # so that it is not reported as missing too
        return values

    def with_unit(self, key: str, cell: str) -> str:
        return cell + self.units.get(key, "") * (
            cell.removesuffix(".")[-1:].isdigit() and not re.search(r"\d[-:°]", cell)
        )

    def report(self, message: str, row: Index | None = None) -> None:
        self.problems.append(Problem(message, self.file, self.line if row is None else self.lines[row]))


def heading_key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.replace("σ", "sigma").replace("Δ", "d").casefold())


def aliases(**names: str) -> dict[str, str]:
    """From each way to head a column, to its key."""
    return {heading_key(alias): key for key, words in names.items() for alias in (key, *words.split())}


def delimited_rows(source: Source) -> tuple[list[Row], str]:
    check_line_lengths(source)
    text = source.text
    if declared := re.match(r"sep=(.)\n", text):
        text = "\n" + text[declared.end() :]
    head = [re.sub(r'"[^"]*"', "", line) for line in text[:20_000].split("\n")[:60] if not line.startswith("#")]
    # A decimal comma may stand in every row, but then so does the real delimiter, and in the header too.
    delimiter = declared[1] if declared else max("\t;|,", key=lambda mark: sum(mark in line for line in head))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, line = list[Row](), 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError([Problem(f"this row cannot be read: {error}. Check its quotes.", source.name, line)]) from None
    return rows, delimiter


def find_table(
    file: str,
    rows: Iterable[Row],
    names: Mapping[str, str],
    needed: Callable[[set[str]], bool],
    example: str,
    delimiter: str = "",
) -> Table:
    """The header is the first row whose columns are the `needed` ones."""
    filled = [(line, cells) for line, cells in rows if "".join(cells).strip()]
    for number, (line, cells) in enumerate(filled[:MOST_TITLE_ROWS]):
        split = [
            found.groups() if (found := _UNIT.fullmatch(parse_text(cell))) else (parse_text(cell), "") for cell in cells
        ]
        keys = [names.get(heading_key(heading), "") for heading, _ in split]
        if needed(set(keys)):
            return _table(
                file,
                line,
                split,
                keys,
                [row for row in filled[number + 1 :] if not row[1][0].startswith("# ")],
                delimiter,
            )
    message = f"no row names the columns that are needed. Start the table with a row like {example}."
    raise InputError([Problem(message, file, filled[0][0] if filled else 0)])


def _table(
    file: str, line: int, headings: Sequence[Sequence[str]], keys: list[str], body: list[Row], delimiter: str
) -> Table:
    width = len(keys)
    table = Table(file, line, [number for number, _ in body], {}, {})
    for row, (_, cells) in enumerate(body):
        if len(cells) > width and "".join(cells[width:]).strip():
            table.report(f"this row has {len(cells)} cells under {width} headings. Check for a decimal comma.", row)
    columns = (
        list(
            zip(*(cells if len(cells) == width else [*cells, *[""] * width][:width] for _, cells in body), strict=True)
        )
        or [()] * width
    )
    unread = []
    for key, (heading, unit), cells in zip(keys, headings, columns, strict=True):
        if key in table.columns:
            table.report(f"two columns mean {key}. Keep one, or rename one.")
        elif key:
            table.columns[key], table.units[key] = (
                list(map(str.strip, cells)),
                UNIT_WORDS.get(unit.strip().lower(), unit.strip()),
            )
        elif heading_key(heading) not in REMARKS and any(cells):
            unread.append(heading or "one without a heading")
    if unread:
        table.warnings.append(Problem(f"columns that are not read: {listing(unread)}", file, line))
    if "name" in table.columns:
        table.columns["name"] = [
            cell.removeprefix("'") if FORMULA.match(cell) else cell for cell in table.columns["name"]
        ]
    numeric = [
        key
        for key in table.columns
        if key not in ("name", "at", "from", "to", "backsight", "id", "group", "instrument", "set")
    ]
    if decimal_commas(" ".join(" ".join(table.columns[key]) for key in numeric), likely=delimiter == ";"):
        table.columns |= {key: [with_decimal_point(cell) for cell in table.columns[key]] for key in numeric}
    return table
