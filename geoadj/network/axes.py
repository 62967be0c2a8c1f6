"""Axes other than east and north: the x and y of a file, and along and across a stated direction."""

import math
from collections.abc import Sequence

import numpy as np

from geoadj.arrays import Floats
from geoadj.errors import InputError, Problem, no_station
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.value_classes import value_class

MIN_AXIS_LENGTH = 0.1  # metres; the direction of a shorter line is that of its errors
VALID_AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")  # where a file's x and y can point
_AXIS_AND_SIGN = {"e": (EAST, 1), "w": (EAST, -1), "n": (NORTH, 1), "s": (NORTH, -1)}


def own_axes(axes: str) -> list[tuple[int, int]]:
    """Return, for each of a file's x, y and z, which of east, north and up it lies along, and with which sign.

    `axes` is one of `VALID_AXES`. If it is empty, x points east and y north.
    """
    in_plan = [_AXIS_AND_SIGN[letter] for letter in axes or "en"]
    return [*in_plan, (UP, 1)]


def in_own_axes(axes: str, coordinates: Floats) -> Floats:
    """Return rows of east, north and height as rows of a file's x, y and z."""
    return np.column_stack([sign * coordinates[:, axis] for axis, sign in own_axes(axes)])


@value_class
class Axis:
    """A direction in plan, such as that of a dam or a tunnel. Across is to its right."""

    azimuth: float  # radians

    @property
    def turn(self) -> Floats:
        """The matrix that takes east, north and height to along, across and height."""
        sine, cosine = np.sin(self.azimuth), np.cos(self.azimuth)
        return np.array([[sine, cosine, 0], [cosine, -sine, 0], [0, 0, 1]])


def stated_axis(stated: tuple[str, ...], names: Sequence[str], positions: Floats, file: str) -> Axis | None:
    """Return the axis that the setting `axis` gives, by an azimuth in degrees or by two stations; None if it is empty.

    Raise InputError if the stations are not among the `names`, or give no line.
    """
    if not stated:
        return None
    if len(stated) == 1:
        degrees = float(stated[0].removesuffix("deg"))
        return Axis(math.radians(degrees))

    for name in stated:
        if name not in names:
            raise InputError([Problem(f"axis: {no_station(name, names)}", file)])
    start, end = stated[:2]
    line = positions[names.index(end)] - positions[names.index(start)]
    east, north = line[:UP].tolist()
    are_apart = math.hypot(east, north) > MIN_AXIS_LENGTH  # false too if either has no position
    if not are_apart:
        message = f"axis: {start} and {end} are not apart in plan. Name others, or give an azimuth."
        raise InputError([Problem(message, file)])
    return Axis(math.atan2(east, north) % math.tau)
