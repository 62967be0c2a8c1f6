"""A table as lines of text that fit a width. No cell is cut short, and no name is broken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rich.cells import cell_len

from geoadj.errors import printable
from geoadj.report.document import Column, Table, Tone
from geoadj.report.log_lines import inert

GAP = "  "
MIN_WRAPPED_WIDTH = 22


def length(text: str) -> int:
    """In columns of a terminal."""
    return len(text) if text.isascii() else cell_len(text)


def wrapped(text: str, width: int) -> list[str]:
    """Broken at spaces only, so a word that is longer than the width stands alone."""
    if length(text) <= width:
        return [text] if text else []
    lines: list[str] = []
    for word in text.split(" "):
        if lines and length(lines[-1]) + 1 + length(word) <= width:
            lines[-1] += f" {word}"
        elif word:
            lines.append(word)
    return [line.rstrip() for line in lines]


@dataclass(eq=False)
class _Set:
    """A column with its headings as its first cells."""

    column: Column
    cells: list[str]
    width: int

    @classmethod
    def of(cls, column: Column, has_units: bool) -> "_Set":
        cells = [column.heading, column.unit, *column.cells] if has_units else [column.heading, *column.cells]
        if not column.numeric:
            cells = [inert(printable(cell)) for cell in cells]
        return cls(column, cells, max(map(length, cells)))

    def padded(self, cell: str) -> str:
        padding = " " * (self.width - length(cell))
        return padding + cell if self.column.numeric else cell + padding


def table_lines(table: Table, width: int) -> Iterator[tuple[str, Tone]]:
    has_units = any(column.unit for column in (*table.keys, *table.columns))
    for number, part in enumerate(_fitted(table, width, has_units)):
        if number:
            yield "", "plain"
        yield from _rows(part, 1 + has_units, table.marked, width)


def column_parts(table: Table, width: int) -> list[list[Column]]:
    """The columns of each part that a table is set in, for a width in letters."""
    return [[each.column for each in part] for part in _fitted(table, width, has_units=True)]


def _fitted(table: Table, width: int, has_units: bool) -> list[list[_Set]]:
    """Columns that may wrap give way first. If that is not enough, the table is set in parts, each with the keys."""
    keys, columns = ([_Set.of(column, has_units) for column in part] for part in (table.keys, table.columns))
    for each in (*columns, *keys):
        if each.column.wraps and (excess := _width([*keys, *columns]) - width) > 0:
            each.width = max(each.width - excess, min(each.width, MIN_WRAPPED_WIDTH))
    for each in keys:
        if each.width > width // 2 and (excess := _width([*keys, *columns]) - width) > 0:
            each.width = max(each.width - excess, length(each.cells[0]))  # a long name gets a line of its own
    return [[*keys, *part] for part in _parts(columns, width - _width(keys))]


def _width(columns: Sequence[_Set]) -> int:
    return sum(each.width + len(GAP) for each in columns) - len(GAP)


def _parts(columns: list[_Set], room: int) -> list[list[_Set]]:
    """The marks stay in the first part, with the figures that they are about."""
    parts: list[list[_Set]] = [[each for each in columns if each.column.is_mark]]
    for each in (each for each in columns if not each.column.is_mark):
        has_figures = any(not other.column.is_mark for other in parts[-1])
        if has_figures and len(GAP) + _width([*parts[-1], each]) > room:
            parts.append([])
        parts[-1].append(each)
    return [sorted(part, key=columns.index) for part in parts]


def _rows(columns: list[_Set], heads: int, marked: Sequence[bool], width: int) -> Iterator[tuple[str, Tone]]:
    is_narrowed = any(max(map(length, each.cells)) > each.width for each in columns)
    padded = [[each.padded(cell) for cell in each.cells] for each in columns]
    for row, cells in enumerate(zip(*padded, strict=True), -heads):
        tone: Tone = "quiet" if row < 0 else "bad" if len(marked) and marked[row] else "plain"
        for line in _overflowing(columns, cells, width) if is_narrowed else [GAP.join(cells).rstrip()]:
            yield line, tone


def _overflowing(columns: list[_Set], cells: Sequence[str], width: int) -> Iterator[str]:
    """One row, of which a cell may be wider than its column."""
    stacks = []
    for each, cell in zip(columns, cells, strict=True):
        lines = wrapped(cell.rstrip(), each.width) if each.column.wraps else [cell]
        if max(map(length, lines), default=0) > each.width:
            yield from wrapped(cell.strip(), width)
            lines = []
        stacks.append(lines)
    for pieces in zip_longest(*stacks, fillvalue=""):
        yield GAP.join(each.padded(piece) for each, piece in zip(columns, pieces, strict=True)).rstrip()
