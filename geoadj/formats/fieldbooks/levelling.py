"""Levelled lines as they were booked, and their reduction to a height difference for each set-up. In metres."""

import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from geoadj.errors import listing
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.shots import NOWHERE
from geoadj.formats.parsing.words import BadValue
from geoadj.mistakes.questions.one_mark import is_another_change_point
from geoadj.network import kinds
from geoadj.value_classes import value_class

ROUNDING = 2.5  # last digits: half of one for each of two readings and two heights, and some to spare
FINEST_DIGIT = 1e-4  # metres; a level that records more digits does not carry them all along
_CHANGE_POINT = re.compile(r"(?i)(?:[TC]P[ _-]?)?\d+|[TC]P")  # as a level numbers them, or a booker: 7, TP7, CP


@value_class
class StaffReading:
    name: str
    reading: float
    distance: float  # NaN if it is not known
    line: int


@dataclass
class LevelSetup:
    """Backsights and foresights are keyed by their turn, 0 and 1 where each staff is read twice."""

    backsights: dict[int, StaffReading] = field(default_factory=dict)
    foresights: dict[int, StaffReading] = field(default_factory=dict)
    intermediates: list[StaffReading] = field(default_factory=list)

    @property
    def differences(self) -> list[float]:
        turns = sorted(self.backsights.keys() & self.foresights.keys())
        return [self.backsights[turn].reading - self.foresights[turn].reading for turn in turns]


LevelledLine = Sequence[LevelSetup]


def add_levelling(draft: Draft, lines: Sequence[LevelledLine]) -> None:
    lines = [_with_repeated_names_apart(draft, setups) for setups in lines]
    reused = _reused_change_points(draft, lines)
    if reused:
        draft.warn(
            f"the names {listing(sorted(reused, key=lambda name: (len(name), name)), most=5)} recur in several lines, "
            "and never end one. They are taken as different change points, and named like 7@3 for point 7 of the "
            "third line. If one is a mark, rename it."
        )
    for number, setups in enumerate(filter(None, lines), 1):
        for setup in setups:
            for back, fore, values in _differences(draft, setup):
                names = [f"{staff.name}@{number}" if staff.name in reused else staff.name for staff in (back, fore)]
                details: dict[str, Any] = {
                    "length": back.distance + fore.distance,
                    "setup_count": 1,
                    "readings": len(values),
                }
                if len(values) > 1:
                    details["spread"] = max(values) - min(values)
                try:
                    draft.observe(kinds.HEIGHT_DIFFERENCE, names, statistics.fmean(values), fore.line, **details)
                except BadValue as error:
                    draft.report(error, fore.line)
        for start in setups[0].backsights.values():
            draft.offer_placement(start.name, NOWHERE, start.line)


def check_running_height(draft: Draft, setup: LevelSetup, name: str, rise: float, digit: float, line: int) -> None:
    """`rise` is that of the instrument's own heights over the set-up, which it writes to this last `digit`."""
    miss = statistics.fmean(setup.differences) - rise if setup.differences else 0.0
    if abs(miss) > ROUNDING * max(digit, FINEST_DIGIT):
        draft.warn(f"the instrument's height of {name} is {draft.units.amount(miss)} from what its readings give", line)


def _differences(draft: Draft, setup: LevelSetup) -> Iterator[tuple[StaffReading, StaffReading, list[float]]]:
    backs, fores = list(setup.backsights.values()), list(setup.foresights.values())
    if setup.differences:
        yield backs[0], fores[0], setup.differences
    elif not backs or fores or not setup.intermediates:
        line = [*backs, *fores, *setup.intermediates][0].line
        draft.warn("this set-up lacks a backsight or a foresight, and gives no height difference", line)
    for staff in setup.intermediates if backs else ():
        yield backs[0], staff, [statistics.fmean(back.reading for back in backs) - staff.reading]


def _with_repeated_names_apart(draft: Draft, setups: LevelledLine) -> LevelledLine:
    """A line may call all its change points TP, or number them from 1 again. Its own two ends are marks."""
    stepping = [setup for setup in setups if setup.differences]
    if not stepping:
        return setups
    ends = {min(stepping[0].backsights.items())[1].name, min(stepping[-1].foresights.items())[1].name}
    height, heights, names, renamed, first_line = 0.0, dict[str, float](), dict[str, str](), [], 0
    for setup in setups:
        backs = {
            turn: replace(staff, name=names.get(staff.name, staff.name)) for turn, staff in setup.backsights.items()
        }
        if setup.differences:
            back, fore = min(backs.items())[1], min(setup.foresights.items())[1]
            height = heights.setdefault(back.name, height) + statistics.fmean(setup.differences)
            known = names.get(fore.name, fore.name)
            is_elsewhere = known == back.name or is_another_change_point(heights.get(known, height) - height)
            if (
                is_elsewhere
                and _CHANGE_POINT.fullmatch(fore.name)
                and fore.name not in ends
                and not draft.knows(fore.name)
            ):
                names[fore.name], first_line = f"{fore.name}@line{fore.line}", first_line or fore.line
            heights.setdefault(names.get(fore.name, fore.name), height)
        fores = {
            turn: replace(staff, name=names.get(staff.name, staff.name)) for turn, staff in setup.foresights.items()
        }
        renamed.append(LevelSetup(backs, fores, setup.intermediates))
    if first_line:
        draft.warn(
            f"this line comes to {listing(list(names), most=5)} again at another height, so it is taken as another "
            f"change point, named like {next(iter(names))}@line{first_line}. If it is one mark, a reading is wrong.",
            first_line,
        )
    return renamed


def _reused_change_points(draft: Draft, lines: Sequence[LevelledLine]) -> set[str]:
    """Change points are numbered from the start again for each line."""
    uses, marks = Counter[str](), set[str]()
    for setups in lines:
        route = [staff.name for setup in setups for staff in (*setup.backsights.values(), *setup.foresights.values())]
        uses.update(set(route))
        marks.update(route[:1], route[-1:], (staff.name for setup in setups for staff in setup.intermediates))
    candidates = {name for name, count in uses.items() if count > 1 and _CHANGE_POINT.fullmatch(name)}
    return {name for name in candidates - marks if not draft.knows(name)}
