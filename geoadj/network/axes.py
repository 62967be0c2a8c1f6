"""Axes other than east and north: the x and y of a file, and along and across a stated direction."""

import math
from collections.abc import Sequence

import numpy as np

from geoadj.arrays import Floats
from geoadj.errors import InputError, Problem, no_station
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.value_classes import value_class

_COMPASS = {"e": (EAST, 1), "w": (EAST, -1), "n": (NORTH, 1), "s": (NORTH, -1)}
MIN_AXIS_LENGTH = 0.1  # metres; the direction of a shorter line is that of its errors
VALID_AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")


def own_axes(axes: str) -> list[tuple[int, int]]:
    """For each of x, y and z: our axis, and its sign."""
    return [*(_COMPASS[letter] for letter in axes or "en"), (UP, 1)]


def in_own_axes(axes: str, coordinates: Floats) -> Floats:
    return np.column_stack([sign * coordinates[:, axis] for axis, sign in own_axes(axes)])


@value_class
class Axis:
    """A direction in plan, such as that of a dam or a tunnel. Across is to its right."""

    azimuth: float

    @property
    def turn(self) -> Floats:
        """From east, north and height to along, across and height."""
        sine, cosine = np.sin(self.azimuth), np.cos(self.azimuth)
        return np.array([[sine, cosine, 0], [cosine, -sine, 0], [0, 0, 1]])


def stated_axis(stated: tuple[str, ...], names: Sequence[str], positions: Floats, file: str) -> Axis | None:
    """From the setting `axis`: an azimuth in degrees, or two stations. Raises InputError if those give no line."""
    if len(stated) < 2:
        return Axis(math.radians(float(stated[0].removesuffix("deg")))) if stated else None
    for name in (name for name in stated if name not in names):
        raise InputError([Problem(f"axis: {no_station(name, names)}", file)])
    east, north = (positions[names.index(stated[1])] - positions[names.index(stated[0])])[:UP].tolist()
    if not math.hypot(east, north) > MIN_AXIS_LENGTH:
        message = f"axis: {stated[0]} and {stated[1]} are not apart in plan. Name others, or give an azimuth."
        raise InputError([Problem(message, file)])
    return Axis(math.atan2(east, north) % math.tau)
