"""The lines of a digital level: staff readings, to a height difference for each set-up."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from geoadj.arrays import components
from geoadj.errors import listing
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.gsi_words import Word
from geoadj.formats.parsing.words import BadValue
from geoadj.network import kinds

BACKSIGHTS, FORESIGHTS, INTERMEDIATES = (331, 335), (332, 336), (333, 334)
STAFF_WORDS = (*BACKSIGHTS, *FORESIGHTS, *INTERMEDIATES)
DISTANCE, HEIGHT = 32, 83
ROUNDING = 2.5  # in the last digits of the readings and heights


@dataclass(frozen=True)
class Sight:
    name: str
    reading: float
    distance: float
    line: int


@dataclass
class Setup:
    sights: dict[int, Sight] = field(default_factory=dict)
    intermediates: list[Sight] = field(default_factory=list)

    def side(self, words: tuple[int, ...]) -> list[Sight]:
        return [self.sights[word] for word in words if word in self.sights]

    @property
    def differences(self) -> list[float]:
        pairs = zip(BACKSIGHTS, FORESIGHTS, strict=True)
        return [self.sights[b].reading - self.sights[f].reading for b, f in pairs if {b, f} <= self.sights.keys()]


class Levelling:
    def __init__(self, draft: Draft, foot: float) -> None:
        self.draft, self.foot = draft, foot
        self.lines: list[list[Setup]] = [[]]
        self._starts: list[tuple[str, float, int]] = []  # of each line: the point, its height, and where it stands
        self._height = math.nan

    def new_line(self) -> None:
        self.lines.append([])
        self._height = math.nan

    def read(self, name: str, words: dict[int, Word], line: int) -> None:
        setups = self.lines[-1]
        for index in (index for index in STAFF_WORDS if index in words):
            distance = words[DISTANCE].length(self.foot) if DISTANCE in words else math.nan
            sight = Sight(name, words[index].length(self.foot), distance, line)
            # A first reading starts a set-up once the last has both of its own; before that, it is a remeasurement.
            first = index in (BACKSIGHTS[0], FORESIGHTS[0])
            if not setups or (first and setups[-1].differences):
                setups.append(Setup())
            same_side = setups[-1].side(BACKSIGHTS if index in BACKSIGHTS else FORESIGHTS)
            if index in INTERMEDIATES:
                setups[-1].intermediates.append(sight)
            elif any(other.name != name for other in same_side):
                raise BadValue(
                    f"this set-up has read the same staff as {same_side[0].name} and as {name}. Correct the name."
                )
            else:
                if index in setups[-1].sights:
                    self._warn(
                        "this reading is repeated on a later line, which replaces it", setups[-1].sights[index].line
                    )
                setups[-1].sights[index] = sight
        if HEIGHT in words and not words.keys() & set(INTERMEDIATES):
            self._running_height(name, words[HEIGHT], line)

    def _running_height(self, name: str, word: Word, line: int) -> None:
        height, setups = word.length(self.foot), self.lines[-1]
        if not setups:
            self._starts.append((name, height, line))
        if setups and setups[-1].differences and height != self._height:
            miss = self._height + statistics.fmean(setups[-1].differences) - height
            if abs(miss) > ROUNDING * max(Word(0, word.unit, "+", "1").length(self.foot), 1e-4):
                self._warn(
                    f"the instrument's height of {name} is {self.draft.units.amount(miss)} from what its readings give",
                    line,
                )
        self._height = height

    def finish(self) -> None:
        renamed = self._change_points()
        if renamed:
            self._warn(
                f"the numbers {listing(sorted(renamed, key=int), most=5)} recur in several lines, and never end one. "
                "They are taken "
                "as different change points, and named like 7@3 for point 7 of the third line. If one is a mark, "
                "rename it.",
                0,
            )
        for number, setups in enumerate(filter(None, self.lines), 1):
            for setup in setups:
                for back, fore, values in self._differences(setup):
                    names = [
                        f"{sight.name}@{number}" if sight.name in renamed else sight.name for sight in (back, fore)
                    ]
                    spread = max(values) - min(values) if len(values) > 1 else math.nan
                    try:
                        details: dict[str, Any] = {
                            "length": back.distance + fore.distance,
                            "setups": 1,
                            "readings": len(values),
                            "spread": spread,
                        }
                        self.draft.observe(
                            kinds.HEIGHT_DIFFERENCE, names, statistics.fmean(values), fore.line, **details
                        )
                    except BadValue as error:
                        self.draft.report(error, fore.line)

    def origins(self) -> list[tuple[str, float, int]]:
        """The first start in each piece that the observations connect."""
        starts = {self.draft.station(start[0]): start for start in reversed(self._starts) if self.draft.knows(start[0])}
        origins, targets = self.draft.ends()
        piece = components(
            max([*starts, *origins, *targets], default=0) + 1, origins[origins >= 0], targets[origins >= 0]
        )
        first = {piece[station]: start for station, start in sorted(starts.items(), key=lambda item: -item[1][2])}
        return sorted(first.values(), key=lambda start: start[2])

    def _differences(self, setup: Setup) -> Iterator[tuple[Sight, Sight, list[float]]]:
        backs, fores = setup.side(BACKSIGHTS), setup.side(FORESIGHTS)
        if setup.differences:
            yield backs[0], fores[0], setup.differences
        elif not (backs and setup.intermediates and not fores):
            self._warn(
                "this set-up lacks a backsight or a foresight, and gives no height difference",
                [*backs, *fores, *setup.intermediates][0].line,
            )
        for sight in setup.intermediates if backs else ():
            yield backs[0], sight, [statistics.fmean(back.reading for back in backs) - sight.reading]

    def _change_points(self) -> set[str]:
        """A level numbers its change points by itself, and starts again for each line."""
        routes = [
            route
            for setups in self.lines
            if (route := [s.name for setup in setups for s in setup.side(BACKSIGHTS + FORESIGHTS)])
        ]
        uses = Counter(name for route in routes for name in set(route))
        marks = {name for route in routes for name in (route[0], route[-1])}
        marks |= {sight.name for setups in self.lines for setup in setups for sight in setup.intermediates}
        return {
            name
            for name, count in uses.items()
            if count > 1 and name.isdecimal() and name not in marks and not self.draft.knows(name)
        }

    def _warn(self, message: str, line: int) -> None:
        self.draft.warn(message, line)
