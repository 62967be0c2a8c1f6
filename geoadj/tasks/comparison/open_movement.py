"""Movements that fit the data as well as a mistake or a change of scale does. No comparison passes with one."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from geoadj.assumptions import Assumption, assumed
from geoadj.errors import Problem

MIN_CLEAR_SIGMAS = 4.4  # chance gives so much once in 100,000 tests, so that a long series gets no more false alarms
SAME_SHIFT = 0.25  # of the larger; shifts of `MIN_CLEAR_SIGMAS` are known no better than this
# The causes that are movements, each with the least probability at which it counts. Any `control` that is listed fits
# nearly as well as the best cause: it is unlikely only because marks seldom move, which monitoring must not presume.
MIN_PROBABILITIES = {"control": 0.0, "swapped_control": 0.05, "two_marks": 0.05}


@dataclass(frozen=True, kw_only=True)
class OpenMovement(Assumption):
    """Its message gives both accounts of the data."""

    suspects: tuple[str, ...]  # the stations that may have moved, the likeliest first
    shift: float = math.nan  # of that one from its stated place, in metres, if it is control


def open_movements(warnings: Iterable[Problem]) -> list[OpenMovement]:
    return [warning for warning in warnings if isinstance(warning, OpenMovement)]


def movements_among_causes(causes: Sequence[Mapping[str, Any]], file: str) -> Iterator[OpenMovement]:
    """Yield each clear movement among the causes of one epoch's misfit, which are as the JSON has them."""
    for cause in causes:
        if cause["probability"] < MIN_PROBABILITIES.get(cause["kind"], math.inf) or not is_clear(cause):
            continue
        message = f"a mark may have moved: {cause['text']}"
        if cause["explanation"] != causes[0]["explanation"]:
            message += f" Or it is a mistake: {causes[0]['text']}"
        stations = tuple(cause["stations"])
        yield OpenMovement(
            f"{message} {cause['remedy']}",
            file,
            kind="mistake",
            could_move=True,
            stations=stations,
            suspects=stations,
            shift=math.hypot(*cause.get("size", ())) if cause["kind"] == "control" else math.nan,
        )


def is_clear(cause: Mapping[str, Any]) -> bool:
    """Return whether a cause is too large to be chance. One that has no size is found only if it is."""
    sizes = cause.get("size")
    sigmas = cause.get("sigma")
    if not isinstance(sizes, list) or not isinstance(sigmas, list) or not sizes:
        return True
    return any(abs(size) > MIN_CLEAR_SIGMAS * (sigma or 0) for size, sigma in zip(sizes, sigmas, strict=True))


def without_shared_movements(by_epoch: Sequence[Sequence[Problem]]) -> list[Problem]:
    """Return the warnings of all epochs. Control that is as far out in each of them is wrong, but has not moved."""
    movements = [open_movements(warnings) for warnings in by_epoch]

    def settled(warning: Problem) -> Problem:
        if not isinstance(warning, OpenMovement):
            return warning
        if all(any(_are_alike(warning, other) for other in own) for own in movements):
            return assumed("datum", warning, could_move=False, lines=warning.lines, stations=warning.stations)
        return warning

    return [settled(warning) for warnings in by_epoch for warning in warnings]


def _are_alike(first: OpenMovement, second: OpenMovement) -> bool:
    is_one_station = not set(first.suspects).isdisjoint(second.suspects)
    return is_one_station and math.isclose(first.shift, second.shift, rel_tol=SAME_SHIFT)
