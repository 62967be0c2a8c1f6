"""Levelled lines as they were booked, and their reduction to a height difference for each set-up. In metres."""

import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.change_points import with_change_points_apart
from geoadj.formats.fieldbooks.shots import NOWHERE
from geoadj.formats.fieldbooks.staff import LevelledLine, LevelSetup, StaffReading
from geoadj.formats.parsing.words import BadValue
from geoadj.network import kinds

ROUNDING = 2.5  # last digits: half of one for each of two readings and two heights, and some to spare
FINEST_DIGIT = 1e-4  # metres; a level that records more digits does not carry them all along


def add_levelling(draft: Draft, lines: Sequence[LevelledLine]) -> None:
    for setups in with_change_points_apart(draft, [setups for setups in lines if setups]):
        for setup in setups:
            for back, fore, values in _differences(draft, setup):
                names = [back.name, fore.name]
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
        message = "this set-up lacks a backsight or a foresight, and gives no height difference"
        draft.assume("left_out", message, line, could_move=False)
    for staff in setup.intermediates if backs else ():
        yield backs[0], staff, [statistics.fmean(back.reading for back in backs) - staff.reading]
