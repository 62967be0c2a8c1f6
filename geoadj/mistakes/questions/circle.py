"""Was the circle turned? Only a target that is read again can show that, by a reading that differs from before.

Where other stations check a set, no angle decides: the catalogue weighs `SlippedCircle` like any mistake.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from geoadj.arrays import Floats, Mask
from geoadj.network.kinds import wrap
from geoadj.reduction.circle import SAME_POINTING
from geoadj.reduction.face_means import SAME_ANGLE

# Two targets that agree on a turn prove even a small one. One alone may be a misreading, which the adjustment will
# find, so it raises a doubt only where it is far beyond any collimation error.
MIN_TURN_OF_TWO_TARGETS = SAME_ANGLE
MIN_TURN_OF_ONE_TARGET = SAME_POINTING


class Pointing(NamedTuple):
    target: str
    direction: float  # in face one and in radians; NaN if none was read
    period: float  # that the direction is known to: a full turn, or half if the face is not known


def may_be_turned(readings: Floats, earlier: Floats) -> Mask:
    """Return which directions differ so much from an earlier one to their target that the circle may be turned."""
    differs: Mask = np.abs(wrap(readings - earlier)) > MIN_TURN_OF_ONE_TARGET
    return differs


def on_same_circle(first: Pointing, second: Pointing) -> bool:
    """Return whether two pointings to one target show that the circle was not turned between them."""
    difference = math.remainder(first.direction - second.direction, min(first.period, second.period))
    return abs(difference) < MIN_TURN_OF_TWO_TARGETS


def turns_of_circle(pointings: Sequence[Pointing]) -> Iterator[int]:
    """Yield the number of each pointing at which the circle is first seen to be turned, by two targets in a row."""
    turn = 0.0
    first_readings: dict[str, float] = {}  # on the circle as it was at first

    def departure(pointing: Pointing) -> float:
        return math.remainder(pointing.direction - turn - first_readings.get(pointing.target, 0.0), pointing.period)

    for number, pointing in enumerate(pointings):
        if math.isnan(pointing.direction):
            continue
        offset = departure(pointing)
        if pointing.target not in first_readings:
            first_readings[pointing.target] = offset
            continue
        if abs(offset) <= MIN_TURN_OF_TWO_TARGETS:
            continue
        later = (pointings[index] for index in range(number, len(pointings)))
        witness = next(
            (each for each in later if each.target in first_readings and each.target != pointing.target), None
        )
        if witness and abs(math.remainder(departure(witness) - offset, math.tau)) < MIN_TURN_OF_TWO_TARGETS:
            yield number
            turn += offset
