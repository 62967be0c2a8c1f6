"""A report as sections of plain blocks. Sections decide what is said; renderers, how it looks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from geoadj.arrays import Floats, Indices, largest
from geoadj.choices import Paper
from geoadj.network.name_order import natural_key
from geoadj.report.figures import Chart, Map
from geoadj.value_classes import value_class

ROUNDING = 1e-9  # a statistic below this is zero but for floating point

Tone = Literal["plain", "good", "bad", "caution", "quiet", "heading", "verbatim"]


@value_class
class Paragraph:
    text: str
    tone: Tone = "plain"
    is_headline: bool = False  # the verdict; a document has at most one


@value_class
class Fact:
    label: str
    text: str
    tone: Tone = "plain"


@value_class
class Facts:
    facts: Sequence[Fact]


@value_class
class Column:
    heading: str
    cells: Sequence[str]
    unit: str = ""
    numeric: bool = True
    pictorial: bool = False  # drawn with letters, for where nothing else can be drawn
    wraps: bool = False  # it may be broken at spaces, as a description may and a name may not

    @property
    def is_mark(self) -> bool:
        return not self.heading and not self.numeric


@value_class
class Table:
    """The `keys` say what a row is about, and are repeated if the table has to be set in parts."""

    keys: Sequence[Column]
    columns: Sequence[Column]
    caption: str = ""
    marked: Sequence[bool] = ()  # rows that should stand out


@value_class
class Histogram:
    caption: str
    edges: Floats
    observed: Floats
    expected: Floats


@value_class
class Signature:
    surveyor: str

    statement = "I have examined this adjustment, and it correctly states the observations and their results."

    @property
    def fields(self) -> list[tuple[str, str]]:
        """Each label, and what is filled in already."""
        return [("Surveyor", self.surveyor), ("Licence or registration", ""), ("Signature", ""), ("Date", "")]


Block = Paragraph | Facts | Table | Histogram | Chart | Map | Signature


@value_class
class Section:
    title: str
    blocks: Sequence[Block]
    in_brief: bool = False  # whether the short report keeps it
    in_appendix: bool = False


@value_class
class Document:
    title: str
    sections: Sequence[Section]
    paper: Paper = "a4"

    def brief(self) -> "Document":
        """The sections that the short report keeps, and then the first, which has the verdict."""
        verdict, *others = self.sections
        kept = [section for section in others if section.in_brief]
        return replace(self, sections=[*kept, replace(verdict, title="Verdict" if kept else "")])


@value_class
class Detail:
    """How much of the long tables to show."""

    rows: int | None = None  # None for all
    optional: bool = True  # the tables that only a file, or a request, brings
    figures: bool = False  # for a page or a PDF
    brief: bool = False

    def choose(self, rows: Indices, badness: Floats) -> Indices:
        """All the rows in their order, or the worst first. `badness` has a value for each of them."""
        if self.rows is None or len(rows) <= self.rows:
            return rows
        return rows[largest(np.nan_to_num(badness, nan=-1), self.rows)]

    def omitted(self, shown: int, total: int, chosen: str) -> list[Paragraph]:
        text = f"These are the {shown} {chosen}, of {total:,}."
        if not self.figures:
            text += " For all, use --full."
        return [Paragraph(text, "quiet")] if shown < total else []


def words(heading: str, cells: Iterable[object], *, wraps: bool = False) -> Column:
    return Column(heading, [str(cell) for cell in cells], numeric=False, wraps=wraps)


def natural_order(names: Sequence[str]) -> Indices:
    """The places of names in the order that people expect: P2 before P10, whatever their case."""
    keys = [natural_key(name) for name in names]
    return np.array(sorted(range(len(names)), key=keys.__getitem__), int)


def integers(heading: str, values: Iterable[int] | Indices) -> Column:
    return Column(heading, [str(value) for value in values])


def numbers(heading: str, values: Iterable[float] | Floats, places: int, unit: str = "") -> Column:
    finite = np.isfinite(values := np.array(list(values), float))
    return Column(
        heading, [f"{x:z.{places}f}" if ok else "-" for x, ok in zip(values.tolist(), finite, strict=True)], unit
    )


def figure(value: float | None, digits: int = 4) -> str:
    """To a few significant digits, for a statistic of any size."""
    if value is None or not np.isfinite(value):
        return "-"
    if abs(value) < ROUNDING:
        return "0"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:z#.{digits}g}"


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def outcome(passed: bool | None) -> tuple[str, Tone]:
    """Of one test. Only a verdict is written in capitals, or in red."""
    return ("not tested", "quiet") if passed is None else ("passed", "plain") if passed else ("failed", "caution")


def headline(text: str, passed: bool | None) -> Paragraph:
    return Paragraph(text, "caution" if passed is None else "good" if passed else "bad", is_headline=True)
