"""A document as a PDF, set by Typst. The document goes to the template as data, so no text in it is ever markup."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from typing import Any, NamedTuple

import orjson
import typst

from geoadj.errors import listing, printable
from geoadj.report.document import Block, Document, Facts, Histogram, Paragraph, Signature, Table
from geoadj.report.drawing.charts import chart_svg, histogram_chart
from geoadj.report.drawing.maps import PAPER, MapDrawing
from geoadj.report.figures import Map
from geoadj.report.text_tables import column_parts
from geoadj.version import __version__

PAPER_NAMES = {"a4": "a4", "letter": "us-letter"}
ROOMY_LETTERS = 82  # of a table that has room for wider gaps
LINE_LETTERS = 100  # of a table's type that fit between the margins of A4
MAX_MISSING_NAMED = 3  # characters that no font has; each takes some trials to find
PROBE = b"#set document(date: datetime(year: 2000, month: 1, day: 1))\n#sys.inputs.characters.codepoints().join([ ])"


class Pdf(NamedTuple):
    content: bytes
    losses: list[str]  # warnings of what it does not show


def typeset(document: Document) -> Pdf:
    """Return the PDF, with a warning if it has characters that no font has."""
    data = _data(document)
    missing = _without_glyphs(sorted(set(data) - set(map(chr, range(128)))), MAX_MISSING_NAMED + 1)
    losses = []
    if missing:
        named = [f"{printable(each)} (U+{ord(each):04X})" for each in missing[:MAX_MISSING_NAMED]]
        if len(missing) > MAX_MISSING_NAMED:
            named.append("others")
        losses.append(
            f"no font on this computer has {listing(named)}, which the PDF shows as boxes, so that names may look "
            "alike. Install a font that has them, or write the report as .html."
        )
    template = resources.files("geoadj.report").joinpath("templates/report.typ").read_bytes()
    return Pdf(bytes(typst.compile(template, sys_inputs={"document": data})), losses)


def _without_glyphs(characters: list[str], most: int) -> list[str]:
    """Return the first `most` of the characters that no font has.

    Typst sets them as boxes in silence, but refuses to in an archival PDF. Halving finds which it refuses.
    """
    if not characters or not most:
        return []
    try:
        typst.compile(PROBE, sys_inputs={"characters": "".join(characters)}, pdf_standards=["a-2b"])
    except RuntimeError as error:
        if len(characters) == 1:
            return characters if "could not be displayed" in str(error) else []
        if "could not be displayed" in str(error):
            half = len(characters) // 2
            missing = _without_glyphs(characters[:half], most)
            return missing + _without_glyphs(characters[half:], most - len(missing))
    return []


def _data(document: Document) -> str:
    """Return the document as the JSON that the template reads."""
    sections = [
        {
            "title": _text(section.title),
            "appendix": section.in_appendix,
            "blocks": [part for block in section.blocks for part in _block(block)],
        }
        for section in document.sections
    ]
    data = {"title": _text(document.title), "paper": PAPER_NAMES[document.paper], "sections": sections}
    return orjson.dumps(data | {"version": __version__}).decode()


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
