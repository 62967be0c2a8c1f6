"""Checking that a book was read rightly, against the coordinates that its controller computed."""

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from geoadj.arrays import Floats
from geoadj.errors import counted
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.shots import CircleSetting, Shot
from geoadj.mistakes.controller_misfit import ControllerMisfit


def check_against_controller(setups: Sequence[CircleSetting], draft: Draft) -> Iterator[str]:
    """Warns of shots that do not land where the controller put them, and yields a note for the report."""
    placed = [setup for setup in setups if not math.isnan(setup.coordinates[0])]
    numbered = [
        (number, shot)
        for number, setup in enumerate(placed)
        for shot in setup.shots
        if shot.computed and shot.has_distance and not math.isnan(shot.computed[0] + shot.direction)
    ]
    if not numbered:
        return
    numbers, shots = np.array([number for number, _ in numbered]), [shot for _, shot in numbered]
    lines = np.array([shot.computed for shot in shots]) - np.array([setup.coordinates for setup in placed])[numbers]
    level, direction, rise = _polar(shots)
    misfit = ControllerMisfit(lines, level, direction, rise, numbers)
    wrong, misses = misfit.is_wrong, misfit.misses
    amount, count = draft.units.amount, counted(len(shots), "shot")
    if not wrong.any():
        yield f"The controller's own coordinates are reproduced for {count}, within {amount(misses.max())}."
        return
    worst = int(np.argmax(np.where(wrong, misses, 0)))
    yield f"The controller's own coordinates are reproduced for {len(shots) - wrong.sum()} of {count}."
    draft.warn(
        f"the readings miss the controller's own coordinates in {wrong.sum()} of {count}, and most in this one to "
        f"{shots[worst].target}, by {amount(misses[worst])}. {misfit.likely_cause(draft.units)}",
        shots[worst].line,
    )


def _polar(shots: Sequence[Shot]) -> tuple[Floats, Floats, Floats]:
    """Horizontal distances, directions in face one, and height differences between the marks."""
    names = "direction zenith slope_distance distance instrument_height target_height missing_constant missing_ppm"
    direction, zenith, slope, level, instrument, target, constant, ppm = (
        np.array([*map(attrgetter(name), shots)]) for name in names.split()
    )
    slope, level = (length * (1 + ppm * 1e-6) + constant for length in (slope, level))
    level = np.where(np.isnan(slope), level, slope * np.abs(np.sin(zenith)))
    in_face_two = np.array([shot.in_face_two for shot in shots])
    return level, np.where(in_face_two, direction - np.pi, direction), slope * np.cos(zenith) + instrument - target
