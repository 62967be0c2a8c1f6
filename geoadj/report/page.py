"""A document as one self-contained HTML page, or its map alone as SVG."""

import base64
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

from geoadj.errors import InputError, Problem
from geoadj.report.document import Block, Document, Histogram, Table
from geoadj.report.drawing.charts import chart_svg, histogram_chart
from geoadj.report.drawing.maps import SCREEN, MapDrawing, line_key
from geoadj.report.drawing.templates import render
from geoadj.report.figures import Chart, Map
from geoadj.version import __version__

FILTERED_FROM = 12  # rows


def svg_bytes(document: Document) -> bytes:
    for block in _blocks(document):
        if isinstance(block, Map | Chart):
            return f"{MapDrawing(block).svg() if isinstance(block, Map) else chart_svg(block)}\n".encode()
    raise InputError([Problem("this result has nothing to draw. Write .html instead.")])


def html_bytes(document: Document) -> bytes:
    drawing = next((MapDrawing(block, SCREEN) for block in _blocks(document) if isinstance(block, Map)), None)
    links = _Links(drawing)
    sections = [(section, [_prepared(block, links) for block in section.blocks]) for section in document.sections]
    script = render("report.js")
    page = render(
        "report.html",
        title=document.title,
        sections=sections,
        drawing=drawing,
        map=drawing and drawing.svg(frozenset(links.with_rows)),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
    return f"{page}\n".encode()


def _blocks(document: Document) -> Iterator[Block]:
    return (block for section in document.sections for block in section.blocks)


class _Links:
    """Between the map and the rows of tables, which say by their keys what station or line they are about."""

    def __init__(self, drawing: MapDrawing | None) -> None:
        self.numbers: Mapping[str, int] = {name: n for n, name in enumerate(drawing.figure.names)} if drawing else {}
        self.with_rows: set[str] = set()
        self.drawn: set[str] = set()
        if drawing:
            ends = (
                column[drawing.lines].tolist() for column in (drawing.figure.lines.starts, drawing.figure.lines.ends)
            )
            self.drawn = {*(f"s{station}" for station in drawing.stations.tolist()), *map(line_key, *ends)}

    def of(self, table: Table) -> list[tuple[str, bool]]:
        """For each row: what it is about, if that is drawn, and whether the map leads to it."""
        keys = {column.heading: column.cells for column in table.keys}
        roles = next(
            (
                roles
                for roles in (("at", "to"), ("from", "to"), ("station",), ("name",), ("at",))
                if keys.keys() >= set(roles)
            ),
            (),
        )
        found, tested = [], any(column.heading == "dof" for column in table.columns)
        for row in range(len(table.keys[0].cells)):
            ends = [self.numbers.get(keys[role][row], -1) for role in roles]
            key = line_key(*ends) if len(ends) == 2 else f"s{ends[0]}" if ends else ""
            # A line leads to its observations and a station to its coordinates, past the tables that come before.
            leads = (
                key in self.drawn and key not in self.with_rows and ("line" in keys if len(ends) == 2 else not tested)
            )
            self.with_rows |= {key} if leads else set()
            found.append((key if key in self.drawn else "", leads))
        return found


def _prepared(block: Block, links: _Links) -> dict[str, Any]:
    block = histogram_chart(block) if isinstance(block, Histogram) else block
    prepared: dict[str, Any] = {"kind": type(block).__name__, "block": block}
    if isinstance(block, Chart):
        prepared["svg"] = chart_svg(block)
    elif isinstance(block, Table):
        columns = [column for column in (*block.keys, *block.columns) if not column.pictorial]
        cells = list(zip(*(column.cells for column in columns), strict=True))
        marked = block.marked if len(block.marked) else [False] * len(cells)
        prepared |= {
            "columns": columns,
            "rows": list(zip(cells, links.of(block), marked, strict=True)),
            "link_column": next(
                (n for n, column in enumerate(block.keys) if not column.numeric and column.heading != "line"), 0
            ),
            "long": len(cells) >= FILTERED_FROM,
        }
    return prepared
