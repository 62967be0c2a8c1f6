"""Where things go: round numbers for scales, labels that do not overlap, and stations that have no position."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from rich.cells import cell_len
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geoadj.arrays import Floats, Indices, ratio
from geoadj.value_classes import value_class

ZOOM_LEVELS = 9  # each doubles
LETTER, LINE, GAP, MARKER = 7.6, 13.0, 7.0, 5.0  # pixels
SYMBOL, LEGEND_LETTER = 32.0, 6.4  # pixels; words of a legend are narrower than names in capitals
CELL, CROWD = 48, 100
SIDES = ((1, -1), (-1, -1), (1, 1), (-1, 1))  # rightwards and downwards
PIVOTS, MAX_RELAXED, RELAXATIONS = 30, 400, 60

Box = tuple[float, float, float, float]


@value_class
class LegendItem:
    symbol: str  # the classes that it is drawn with; empty for words alone
    text: str


def flowed(rows: Sequence[Sequence[LegendItem]], width: float) -> list[tuple[float, int, LegendItem]]:
    """Each item with where it starts, in pixels, and its line. A row that is too long goes on in the next line."""
    placed, line = [], 0
    for row in rows:
        x = 0.0
        for item in row:
            size = (SYMBOL if item.symbol else 0) + LEGEND_LETTER * len(item.text) + 2 * GAP
            if x and x + size > width:
                x, line = 0.0, line + 1
            placed.append((x, line, item))
            x += size
        line += 1
    return placed


def round_number(size: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is not above it."""
    power = 10.0 ** math.floor(math.log10(size) + 1e-9)
    return power * max(step for step in (1, 2, 5) if step * power <= size * (1 + 1e-9))


def thinned(points: Floats) -> Indices:
    """The zoom level from which each has room to show, with earlier ones first."""
    levels = np.full(len(points), ZOOM_LEVELS - 1)
    for level in range(ZOOM_LEVELS - 1):
        taken, zoomed = _Taken(), (points * 2**level).tolist()
        for number in np.argsort(levels, kind="stable").tolist():
            x, y = zoomed[number]
            box = x - MARKER, y - MARKER, x + MARKER, y + MARKER
            if levels[number] < level or taken.is_free(box):
                taken.add(box)
                levels[number] = min(levels[number], level)
        if levels.max() <= level:
            break
    return levels


def place_labels(
    points: Floats, names: Sequence[str], levels: Indices, clutter: Floats, width: float
) -> dict[int, tuple[int, int, int]]:
    """For each that fits, earlier ones first: the zoom level from which it shows, and its side as two signs.

    A station shows from its own level on, and has some `clutter` on each of the SIDES.
    """
    placed: dict[int, tuple[int, int, int]] = {}
    widths, preferred = [LETTER * cell_len(name) for name in names], np.argsort(clutter, axis=1, kind="stable").tolist()
    air = LINE * (len(names) > CROWD)
    for level in range(ZOOM_LEVELS):
        zoomed, taken, shown = (points * 2**level).tolist(), _Taken(), np.flatnonzero(levels <= level).tolist()
        for x, y in (zoomed[number] for number in shown):
            taken.add((x - MARKER, y - MARKER, x + MARKER, y + MARKER))
        for number, (_, right, down) in placed.items():
            taken.add(_label_box(zoomed[number], widths[number], right, down))
        for number in (number for number in shown if number not in placed):
            for right, down in (SIDES[side] for side in preferred[number]):
                box = _label_box(zoomed[number], widths[number], right, down)
                if (level or (box[0] > 0 and box[2] < width)) and taken.is_free(box):
                    taken.add((box[0], box[1] - air, box[2], box[3] + air))
                    placed[number] = level, right, down
                    break
        if len(placed) == len(names):
            break
    return placed


def _label_box(point: Sequence[float], width: float, right: int, down: int) -> Box:
    left, top = point[0] + (GAP if right > 0 else -GAP - width), point[1] + (2 if down > 0 else -2 - LINE)
    return left, top, left + width, top + LINE


class _Taken:
    def __init__(self) -> None:
        self._cells: dict[tuple[int, int], list[Box]] = defaultdict(list)

    def add(self, box: Box) -> None:
        for cell in self._under(box):
            self._cells[cell].append(box)

    def is_free(self, box: Box) -> bool:
        others = (other for cell in self._under(box) for other in self._cells.get(cell, ()))
        return not any(box[0] < o[2] and o[0] < box[2] and box[1] < o[3] and o[1] < box[3] for o in others)

    def _under(self, box: Box) -> Iterator[tuple[int, int]]:
        left, top, right, bottom = (int(edge // CELL) for edge in box)
        return ((x, y) for x in range(left, right + 1) for y in range(top, bottom + 1))


def schematic(count: int, starts: Indices, ends: Indices) -> Floats:
    """Positions whose distances are like the numbers of lines between stations: scaling by pivots, then by stress."""
    graph = sparse.csr_array((np.ones(len(starts), bool), (starts, ends)), shape=(count, count))
    steps = dijkstra(
        graph,
        directed=False,
        unweighted=True,
        indices=np.linspace(0, count - 1, count if count <= MAX_RELAXED else PIVOTS).astype(int),
    )
    steps = np.where(np.isinf(steps), 0.7 * steps[np.isfinite(steps)].max() + 2, steps)
    centred = steps**2 - (steps**2).mean(axis=0)
    _, sizes, directions = np.linalg.svd(centred - centred.mean(axis=1, keepdims=True), full_matrices=False)
    positions: Floats = np.random.default_rng(0).normal(0, 0.01, (count, 2))
    positions[:, :count] += (directions[:2].T * np.sqrt(sizes[:2] / 2)).round(6)
    weights = ratio(1.0, steps**2, otherwise=0.0)[:, :, None]
    for _ in range(RELAXATIONS * (1 < count <= MAX_RELAXED)):
        apart = positions[:, None] - positions
        wanted = positions + apart * ratio(steps, np.linalg.norm(apart, axis=2), otherwise=0.0)[:, :, None]
        positions = (positions + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
    return positions
