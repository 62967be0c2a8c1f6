"""A document as a PDF, set by Typst. The document goes to the template as data, so no text in it is ever markup."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from typing import Any

import orjson
import typst

from geoadj.errors import printable
from geoadj.report.document import Block, Document, Facts, Histogram, Paragraph, Signature, Table
from geoadj.report.drawing.charts import chart_svg, histogram_chart
from geoadj.report.drawing.maps import PAPER, MapDrawing
from geoadj.report.figures import Map
from geoadj.report.text_tables import column_parts
from geoadj.version import __version__

PAPER_NAMES = {"a4": "a4", "letter": "us-letter"}
ROOMY_LETTERS = 82  # of a table that has room for wider gaps
LINE_LETTERS = 100  # of a table's type that fit between the margins of A4


def pdf_bytes(document: Document) -> bytes:
    sections = [
        {
            "title": section.title,
            "appendix": section.in_appendix,
            "blocks": [part for block in section.blocks for part in _block(block)],
        }
        for section in document.sections
    ]
    data = {"title": _text(document.title), "paper": PAPER_NAMES[document.paper], "sections": sections}
    template = resources.files("geoadj.report").joinpath("templates/report.typ").read_bytes()
    inputs = {"document": orjson.dumps(data | {"version": __version__}).decode()}
    return bytes(typst.compile(template, sys_inputs=inputs))


def _text(text: str) -> str:
    return "\n".join(map(printable, text.replace("\t", " ").split("\n")))


def _block(block: Block) -> Sequence[dict[str, Any]]:
    match block:
        case Paragraph():
            return [
                {
                    "kind": "headline" if block.is_headline else "paragraph",
                    "text": _text(block.text),
                    "tone": block.tone,
                }
            ]
        case Facts():
            return [
                {"kind": "facts", "facts": [(_text(fact.label), _text(fact.text), fact.tone) for fact in block.facts]}
            ]
        case Table():
            return _tables(block)
        case Signature():
            return [
                {"kind": "signature", "statement": block.statement, "fields": [(a, _text(b)) for a, b in block.fields]}
            ]
        case Map():
            return [{"kind": "map", "svg": str(MapDrawing(block, PAPER).svg())}]
    chart = histogram_chart(block) if isinstance(block, Histogram) else block
    return [{"kind": "chart", "svg": str(chart_svg(chart)), "caption": _text(chart.caption)}]


def _tables(table: Table) -> list[dict[str, Any]]:
    """In parts, if it is too wide for the page."""
    table = replace(table, columns=[column for column in table.columns if not column.pictorial])
    return [
        {
            "kind": "table",
            "caption": "" if number else _text(table.caption),
            "columns": [(printable(each.heading), each.unit, each.numeric) for each in columns],
            "cells": [[*map(printable, each.cells)] for each in columns],
            "roomy": len(column_parts(table, ROOMY_LETTERS)) == 1 and not any(each.wraps for each in columns),
            "marked": [row for row, is_marked in enumerate(table.marked) if is_marked],
        }
        for number, columns in enumerate(column_parts(table, LINE_LETTERS))
    ]
