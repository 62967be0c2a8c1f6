"""A document as lines of text: plain, or for a terminal with colour, rules and block characters."""

import math
import re
from collections.abc import Iterator
from typing import Literal, TextIO

import numpy as np

from geoadj.errors import printable
from geoadj.report.document import Block, Document, Facts, Histogram, Paragraph, Section, Table, Tone
from geoadj.report.log_lines import inert
from geoadj.report.text_tables import GAP, length, table_lines, wrapped

WIDTH = 80
BAR_ROWS = 6
BLOCKS = " ▁▂▃▄▅▆▇█"
STYLES = {
    "plain": "",
    "good": "green",
    "bad": "red",
    "caution": "yellow",
    "quiet": "dim",
    "heading": "bold",
    "verbatim": "",
}
GRADE = re.compile(r"^[A-Z]{2,}( [A-Z]{2,})*")  # that a headline starts with

Role = Literal["text", "headline", "strong", "rule", "bars"]
Line = tuple[str, Tone, Role]


def plain_lines(document: Document) -> Iterator[str]:
    return (text + "\n" for text, _, _ in _lines(document, blocks=False))


def show(document: Document, stream: TextIO) -> None:
    if not stream.isatty():
        stream.writelines(plain_lines(document))
        return
    from rich.console import Console  # slow to import, and not needed in a pipe
    from rich.text import Text

    console = Console(file=stream)
    has_blocks = console.encoding.startswith("utf") and not console.legacy_windows
    for line, tone, role in _lines(document, blocks=has_blocks):
        text = Text(line, style=STYLES[tone])
        if role in ("headline", "strong"):
            text.stylize("bold")
        if role == "headline":
            text.highlight_regex(GRADE.pattern, "reverse")
        elif role == "rule":
            text.highlight_regex("─+", "not bold dim")
        elif role == "bars":
            text.highlight_regex(f"[{BLOCKS[1:]}]+", "cyan")
        console.print(text, soft_wrap=True)


def _lines(document: Document, *, blocks: bool) -> Iterator[Line]:
    """Yield the lines, of which none can act on a terminal or on a CI system."""
    for text, tone, role in _laid_out(document, blocks=blocks):
        yield inert(text if text.isprintable() else printable(text)), tone, role


def _laid_out(document: Document, *, blocks: bool) -> Iterator[Line]:
    yield from _wrapped(document.title, "heading")
    for section in document.sections:
        if document.title or section is not document.sections[0]:
            yield "", "plain", "text"
        if section.title and blocks:
            yield f"── {section.title} ".ljust(WIDTH, "─"), "heading", "rule"
        elif section.title:
            yield section.title, "heading", "text"
            yield "-" * len(section.title), "heading", "text"
        yield from _section(section, blocks=blocks)


def _section(section: Section, *, blocks: bool) -> Iterator[Line]:
    for number, block in enumerate(section.blocks):
        if number:
            yield "", "plain", "text"
        yield from _block(block, blocks=blocks)


def _block(block: Block, *, blocks: bool) -> Iterator[Line]:
    match block:
        case Paragraph():
            for number, (line, tone, _) in enumerate(_wrapped(block.text, block.tone)):
                yield line, tone, "text" if not block.is_headline else "strong" if number else "headline"
        case Facts():
            indent = max((length(fact.label) for fact in block.facts), default=0) + len(GAP)
            for fact in block.facts:
                yield from _wrapped(fact.text, fact.tone, fact.label + " " * (indent - length(fact.label)))
        case Table():
            yield from _wrapped(block.caption, "plain")
            yield from ((line, tone, "text") for line, tone in table_lines(block, WIDTH))
        case Histogram():
            yield from _histogram(block, blocks=blocks)


def _wrapped(text: str, tone: Tone, label: str = "") -> Iterator[Line]:
    """A word that has no room beside the label, such as a long path, starts at the margin."""
    indent = length(label)
    for part in text.replace("\t", " ").split("\n"):
        for line in wrapped(printable(part), WIDTH - indent):
            if indent + length(line) > WIDTH and label.strip():
                yield label.rstrip(), tone, "text"
            yield (line if indent + length(line) > WIDTH else label + line), tone, "text"
            label = " " * indent


def _histogram(histogram: Histogram, *, blocks: bool) -> Iterator[Line]:
    step = max(1, math.ceil(max(histogram.observed.max(), histogram.expected.max()) / BAR_ROWS))
    bar, dot = ("█", "•") if blocks else ("#", "o")
    yield from _wrapped(f"{histogram.caption} ({bar} observed, {dot} normal; a row is {step})", "quiet")
    heights, curve = histogram.observed / step, np.round(histogram.expected / step)
    for level in range(int(max(np.ceil(heights.max()), curve.max())), 0, -1):
        eighths = np.ceil(8 * np.clip(heights - level + 1, 0, 1)).astype(int).tolist()
        fills = [BLOCKS[filled] if blocks else "#" if filled else " " for filled in eighths]
        cells = (fill + (dot if normal == level else fill) + fill for fill, normal in zip(fills, curve, strict=True))
        yield (GAP + "".join(cells)).rstrip(), "plain", "bars"
    tick, rule = ("┬", "─") if blocks else ("+", "-")
    yield GAP + (tick + 5 * rule) * (len(heights) // 2) + tick, "quiet", "text"
    edges = (f"{edge:3.0f}   " if np.isfinite(edge) else "      " for edge in histogram.edges[::2])
    yield "".join(edges).rstrip(), "quiet", "text"
