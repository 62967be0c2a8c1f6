"""A map as SVG: what is drawn, where, and at which scales."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from markupsafe import Markup

from geoadj.arrays import Floats, Indices, all_in_row, largest
from geoadj.errors import counted
from geoadj.network.units import METRES
from geoadj.report.drawing.layout import (
    CROWD,
    SIDES,
    LegendItem,
    flowed,
    place_labels,
    round_number,
    schematic,
    thinned,
)
from geoadj.report.drawing.templates import render
from geoadj.report.figures import Colouring, Map
from geoadj.value_classes import value_class

LOWEST, MARGIN = 200.0, 56.0  # pixels
MAX_STATIONS, MAX_LINES, MAX_IN_BACKGROUND, MAX_FOCUSABLE = 1200, 2000, 200_000, 60
SCALE_BAR, SHORT = 140.0, 30.0  # pixels
UNCHECKED = 4
WORTH_TURNING = 1.4  # times the scale that north at the top would allow


@value_class
class Sheet:
    """In pixels. Type is 12 of them, so a narrower sheet has larger type."""

    width: float
    highest: float
    is_live: bool  # it zooms, and its page has the legend


SCREEN, FILE, PAPER = Sheet(900, 640, True), Sheet(900, 640, False), Sheet(640, 430, False)


class MapDrawing:
    def __init__(self, figure: Map, sheet: Sheet = FILE) -> None:
        self.figure, self.sheet, lines = figure, sheet, figure.lines
        self.is_schematic = bool(np.isnan(figure.positions).all())
        positions = schematic(len(figure.names), lines.starts, lines.ends) if self.is_schematic else figure.positions
        self.placed = all_in_row(~np.isnan(positions))
        room = np.array([sheet.width, sheet.highest]) - 2 * MARGIN
        self.turn = _best_turn(positions[self.placed], room)  # clockwise, in degrees
        positions = _turned(positions, self.turn)
        lowest, highest = positions[self.placed].min(axis=0), positions[self.placed].max(axis=0)
        extent = np.maximum(highest - lowest, 1e-3 if self.placed.sum() > 1 else 100)
        self.scale = float((room / extent).min())  # pixels to a metre
        self.height = round(max(extent[1] * self.scale + 2 * MARGIN, LOWEST))
        middle = [sheet.width / 2, self.height / 2]
        self.points = ((positions - (lowest + highest) / 2) * [self.scale, -self.scale] + middle).round(3)

    @cached_property
    def sizes(self) -> Floats:
        """Of the ellipse or arrow of each station, whichever is larger."""
        figure, sizes = self.figure, np.zeros(len(self.placed))
        sizes = sizes if figure.ellipses is None else np.fmax(sizes, figure.ellipses[:, 0])
        return sizes if figure.arrows is None else np.fmax(sizes, np.hypot(*figure.arrows.T))

    @cached_property
    def magnification(self) -> float:
        """Pixels to a metre of ellipse or arrow: large enough to read, and small enough not to hide a dense network."""
        room = min(max(420 / math.sqrt(self.placed.sum()) / 2.5, 9), self.sheet.width / 19)
        sizes = self.sizes[self.sizes > 0]
        return room / max(float(np.quantile(sizes, 0.95)), float(sizes.max()) / 3) if len(sizes) else 0.0

    @cached_property
    def stations(self) -> Indices:
        """Those that are drawn in full, the most important first."""
        roles = self.figure.roles
        rank = np.select([roles == "adjusted", roles == "fixed"], [0, 1], 2) + self.sizes / (2 * self.sizes.max() or 1)
        return largest(np.where(self.placed, rank, np.nan), MAX_STATIONS)

    @cached_property
    def levels(self) -> Indices:
        """In a crowd, the zoom level from which each of those shows."""
        plain = (self.figure.roles[self.stations] == "adjusted") & (len(self.stations) > CROWD)
        return np.where(plain, thinned(self.points[self.stations]) if plain.any() else 0, 0)

    @cached_property
    def drawable(self) -> Indices:
        return np.flatnonzero(self.placed[self.figure.lines.starts] & self.placed[self.figure.lines.ends])

    @cached_property
    def lines(self) -> Indices:
        """Those that are drawn in full, the most important last and so on top."""
        lines, rank = self.figure.lines, np.zeros(len(self.drawable))
        if lines.colourings:
            first = lines.colourings[0]
            rank = np.nan_to_num(first.values[self.drawable]) * np.sign(first.breaks[1] - first.breaks[0])
        rank = rank if lines.marked is None else rank + 1e12 * lines.marked[self.drawable]
        return self.drawable[largest(rank, MAX_LINES)[::-1]]

    def notes(self) -> Iterator[str]:
        if self.is_schematic:
            yield "No station has a position, so this is a diagram of the connections."
        elif lacking := int((~self.placed).sum()):
            yield f"Not shown, for lack of an adjusted position: {counted(lacking, 'station')}."
        if len(self.stations) < self.placed.sum():
            yield (
                f"Only {MAX_STATIONS:,} of {self.placed.sum():,} stations, the fixed and the worst, are drawn in full."
            )
        if hidden := int((self.levels > 0).sum()):
            fate = "show only when the map is zoomed in" if self.sheet.is_live else "are drawn as dots"
            yield f"Where they would overlap, {hidden:,} stations {fate}."
        if self.turn and not self.is_schematic:
            yield "The map is turned to fit: see its north arrow."
        if len(self.lines) < len(self.drawable):
            rest = "the rest are grey" if len(self.drawable) <= MAX_IN_BACKGROUND else "the rest are left out"
            yield f"Only the worst {MAX_LINES:,} of {len(self.drawable):,} lines are coloured; {rest}."

    def legend(self) -> Iterator[LegendItem]:
        """Everything that is drawn, but for the colours of lines."""
        figure, lines = self.figure, self.figure.lines
        for role in sorted(
            set(figure.roles[self.placed]), key=lambda role: (role != "fixed", role != "adjusted", role)
        ):
            yield LegendItem(
                role if role in ("fixed", "adjusted") else "alarm", figure.plain_as if role == "adjusted" else role
            )
        if figure.ellipses is not None and (figure.ellipses[:, 0] > 0).any():
            yield LegendItem("ellipse" if figure.ellipses[:, 1].any() else "interval", figure.ellipses_as)
        if figure.arrows is not None:
            yield LegendItem("arrow", figure.arrows_as)
        if self._boundary:
            yield LegendItem("boundary", "boundary")
        if len(self.lines) and not lines.colourings:
            yield LegendItem("line", "observed")
        if lines.marked is not None and lines.marked.any():
            yield LegendItem("halo" if lines.marks_faults else "halo good", lines.marked_as)
            if any(line["marked"] and line["short"] for line in self._lines()):
                yield LegendItem("ring" if lines.marks_faults else "ring good", f"{lines.marked_as}, and short")
        if len(self.lines) < len(self.drawable) <= MAX_IN_BACKGROUND:
            yield LegendItem("rest", "other lines")

    def colour_legends(self) -> list[list[LegendItem]]:
        """For each colouring: its label, and its classes."""
        return [
            [
                LegendItem("", f"{colouring.label}:"),
                *(LegendItem(f"line {letter}{n}", text) for n, text in enumerate(_legend(colouring))),
            ]
            for letter, colouring in zip("abc", self.figure.lines.colourings, strict=False)
        ]

    def svg(self, targets: frozenset[str] = frozenset()) -> Markup:
        """`targets` are the stations and lines that have rows to go to."""
        figure, is_live = self.figure, self.sheet.is_live
        rest = np.setdiff1d(self.drawable, self.lines) if len(self.drawable) <= MAX_IN_BACKGROUND else self.lines[:0]
        segments = np.hstack([self.points[figure.lines.starts[rest]], self.points[figure.lines.ends[rest]]])
        hidden = self.stations[:0] if is_live else self.stations[self.levels > 0]
        dots = np.union1d(np.setdiff1d(np.flatnonzero(self.placed), self.stations)[:MAX_IN_BACKGROUND], hidden)
        rows = [list(self.legend()), *self.colour_legends()[:1], *([LegendItem("", note)] for note in self.notes())]
        return render(
            "map.svg",
            figure=figure,
            width=self.sheet.width,
            height=self.height,
            legend=[] if is_live else flowed(rows, self.sheet.width - 32),
            targets=targets,
            focusable=len(self.stations) <= MAX_FOCUSABLE,
            dense=len(self.stations) > 5 * MAX_FOCUSABLE,
            background="".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*segment) for segment in segments.tolist()),
            dots="".join("M{:.1f} {:.1f}h0".format(*dot) for dot in self.points[dots].tolist()),
            boundary=self._boundary,
            lines=list(self._lines()),
            stations=list(self._stations())[::-1],
            bars=list(self._bars()),
            north=None if self.is_schematic else self.turn,
        )

    @property
    def _boundary(self) -> str:
        corners = [self.points[corner].tolist() for corner in self.figure.boundary if self.placed[corner]]
        return "M" + "L".join(f"{x} {y}" for x, y in corners) + "z" if len(corners) > 1 else ""

    def _lines(self) -> Iterator[dict[str, Any]]:
        lines, names = self.figure.lines, self.figure.names
        classes = [_classes(colouring) for colouring in lines.colourings]
        for line in self.lines.tolist():
            start, end = int(lines.starts[line]), int(lines.ends[line])
            values = [
                f"{each.label} {each.values[line]:.2f}" for each in lines.colourings if not np.isnan(each.values[line])
            ]
            yield {
                "key": line_key(start, end),
                "path": "M{} {}L{} {}".format(*self.points[start].tolist(), *self.points[end].tolist()),
                "classes": " ".join(f"{letter}{each[line]}" for letter, each in zip("abc", classes, strict=False)),
                "marked": lines.marked is not None and lines.marked[line],
                "middle": "{} {}".format(*self.points[[start, end]].mean(axis=0).round(3).tolist()),
                "short": math.dist(self.points[start], self.points[end]) < SHORT,
                "title": ", ".join([f"{names[start]} to {names[end]}", *values]),
            }

    def _stations(self) -> Iterator[dict[str, Any]]:
        figure, size = self.figure, self.magnification
        turn = self.turn if figure.in_plan else 0.0  # what stands for a height stays upright
        names, clutter = figure.names[self.stations].tolist(), self._clutter()[self.stations]
        labels = place_labels(self.points[self.stations], names, self.levels, clutter, self.sheet.width)
        for number, station in enumerate(self.stations.tolist()):
            major, minor, azimuth = (0, 0, 0) if figure.ellipses is None else figure.ellipses[station].tolist()
            east, north = (0, 0) if figure.arrows is None else np.nan_to_num(figure.arrows[station]).tolist()
            yield {
                "key": f"s{station}",
                "name": figure.names[station],
                "role": figure.roles[station],
                "at": "{} {}".format(*self.points[station].tolist()),
                "level": int(self.levels[number]),
                "label": labels.get(number),
                "ellipse": (major * size, minor * size, math.degrees(azimuth) - 90 + turn) if major > 0 else None,
                "arrow": (math.hypot(east, north) * size, math.degrees(math.atan2(-north, east)) + turn)
                if east or north
                else None,
            }

    def _clutter(self) -> Floats:
        """For each station and side, how much its own lines would cross a label there."""
        starts, ends = self.figure.lines.starts[self.lines], self.figure.lines.ends[self.lines]
        starts, ends = np.concatenate([starts, ends]), np.concatenate([ends, starts])
        sights, clutter = self.points[ends] - self.points[starts], np.zeros((len(self.points), len(SIDES)))
        labels = np.array(SIDES) * [0.94, 0.34]
        np.add.at(clutter, starts, sights @ labels.T > 0.9 * np.hypot(*sights.T)[:, None])
        return clutter

    def _bars(self) -> Iterator[dict[str, Any]]:
        figure, unit = self.figure, self.figure.units.length
        small = "mm" if unit == "m" and self.magnification > SCALE_BAR else unit
        shapes = {
            figure.ellipses_as.split(" ")[-1]: figure.ellipses is not None,
            "arrows": figure.arrows is not None and figure.to_scale,
        }
        sized = " and ".join(name for name, is_drawn in shapes.items() if is_drawn)
        for name, label, per_metre, own in (
            ("map", "map", 0 if self.is_schematic else self.scale, unit),
            ("sized", sized, self.magnification, small),
        ):
            if per_metre and label:
                length = round_number(SCALE_BAR / per_metre / METRES[own])
                pixels = per_metre * METRES[own]
                yield {
                    "name": name,
                    "label": label,
                    "text": f"{length:.10g} {own}",
                    "unit": own,
                    "pixels": pixels,
                    "length": length * pixels,
                }


def _turned(positions: Floats, degrees: float) -> Floats:
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.asarray(positions @ [[cosine, -sine], [sine, cosine]]) if degrees else positions


def _best_turn(positions: Floats, room: Floats) -> float:
    """That lays a corridor along the sheet, if it then is drawn much larger."""
    if len(positions) < 3:
        return 0.0
    centred = positions - positions.mean(axis=0)
    east, north = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    turn = float(round(math.degrees(math.remainder(math.atan2(north, east), math.pi))))
    upright, turned = ((np.ptp(_turned(centred, angle), axis=0) / room).max() for angle in (0.0, turn))
    return turn if upright > WORTH_TURNING * turned else 0.0


def line_key(start: int, end: int) -> str:
    return f"l{min(start, end)}-{max(start, end)}"


def _classes(colouring: Colouring) -> Indices:
    return np.where(np.isnan(colouring.values), UNCHECKED, np.digitize(colouring.values, colouring.breaks))


def _legend(colouring: Colouring) -> list[str]:
    first, *_, last = breaks = [f"{limit:.3g}" for limit in colouring.breaks]
    good, bad = ("below", "above") if colouring.breaks[0] < colouring.breaks[1] else ("above", "below")
    texts = [f"{good} {first}", *(f"{start} to {stop}" for start, stop in pairwise(breaks)), f"{bad} {last}"]
    return [*texts, "unchecked"] if np.isnan(colouring.values).any() else texts
