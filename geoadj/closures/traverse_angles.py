"""The angles and azimuths along a traverse, looked up among the observations, with their derivatives."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import field

import numpy as np

from geoadj.arrays import Mask
from geoadj.network import kinds
from geoadj.network.kinds import EAST, NORTH
from geoadj.network.reduced import ReducedNetwork
from geoadj.value_classes import value_class


@value_class
class Quantity:
    """An angle in radians or a length in metres, with its derivatives by the observations."""

    value: float
    derivatives: dict[int, float] = field(default_factory=dict)  # by the row of the observation

    def negated(self) -> "Quantity":
        return Quantity(-self.value, {row: -derivative for row, derivative in self.derivatives.items()})


ZERO = Quantity(0.0)
HALF_TURN = Quantity(math.pi)


def sum_of(*quantities: Quantity) -> Quantity:
    """Return the sum of the values, with the sums of their derivatives."""
    derivatives: dict[int, float] = defaultdict(float)
    for quantity in quantities:
        for row, derivative in quantity.derivatives.items():
            derivatives[row] += derivative
    return Quantity(sum(quantity.value for quantity in quantities), derivatives)


def mean_angle(angles: list[Quantity]) -> Quantity:
    """Return the mean of angles that are alike but for whole turns."""
    first = angles[0]
    if len(angles) == 1:
        return first
    offset = sum(math.remainder(angle.value - first.value, math.tau) for angle in angles) / len(angles)
    derivatives = {row: derivative / len(angles) for row, derivative in sum_of(*angles).derivatives.items()}
    return Quantity(first.value + offset, derivatives)


class TraverseAngles:
    """The directions and angles at the stations of traverses, all azimuths, and the fixed points that orient them.

    Of an angle that can be had in several ways it gives the first, or if it `takes_means`, the mean of all.
    """

    def __init__(self, network: ReducedNetwork, is_on_traverse: Mask, is_fixed: Mask, *, takes_means: bool) -> None:
        self._takes_means = takes_means
        coordinates = network.stations.coordinates
        self._is_fixed = is_fixed
        self._points = coordinates[:, NORTH] + 1j * coordinates[:, EAST]
        # By station, then by target, and then by set.
        self._readings: dict[int, dict[int, dict[int, list[Quantity]]]] = defaultdict(lambda: defaultdict(dict))
        # By station, and then by target.
        self._azimuths: dict[int, dict[int, list[Quantity]]] = defaultdict(dict)

        used = network.used
        is_turned = used.of(kinds.DIRECTION, kinds.ANGLE) & is_on_traverse[used.origin]
        for row in np.flatnonzero(is_turned | used.of(kinds.AZIMUTH)).tolist():
            origin = int(used.origin[row])
            target = int(used.target[row])
            observed = Quantity(float(used.value[row]), {row: 1.0})
            if used.kind[row] == kinds.AZIMUTH.code:
                self._azimuths[origin].setdefault(target, []).append(observed)
                self._azimuths[target].setdefault(origin, []).append(sum_of(observed, HALF_TURN))
            elif used.kind[row] == kinds.ANGLE.code:
                own_set = -row - 1  # an angle is a set of its own, with a number that no set of directions has
                self._readings[origin][target][own_set] = [observed]
                self._readings[origin][int(used.backsight[row])][own_set] = [ZERO]
            else:
                self._readings[origin][target].setdefault(int(used.direction_set[row]), []).append(observed)

    def line_between(self, start: int, end: int) -> complex:
        """Return the line from one fixed station to another, as north + i · east in metres."""
        line: complex = self._points[end] - self._points[start]
        return line

    def angle(self, at: int, back: int, fore: int) -> Quantity | None:
        """Return the clockwise angle from `back` to `fore`, or None if no set has both."""
        backward = self._readings[at].get(back, {})
        forward = self._readings[at].get(fore, {})
        angles = (
            sum_of(self._one_of(forward[number]), self._one_of(backward[number]).negated())
            for number in forward
            if number in backward
        )
        return self._one_if_any(angles)

    def azimuth(self, at: int, fore: int) -> Quantity | None:
        """Return the azimuth of a line from a fixed station, or None.

        Unless it is observed, it is turned off from another that is, or from a sight to another fixed station.
        """
        known = {target: self._one_of(azimuths) for target, azimuths in self._azimuths[at].items()}
        if fore in known:
            return known[fore]
        for back in self._readings[at]:
            if self._is_fixed[back] and back not in known:
                known[back] = Quantity(float(np.angle(self.line_between(at, back))))
        turned = ((azimuth, self.angle(at, back, fore)) for back, azimuth in known.items() if back != fore)
        return self._one_if_any(sum_of(azimuth, angle) for azimuth, angle in turned if angle is not None)

    def _one_of(self, angles: list[Quantity]) -> Quantity:
        return mean_angle(angles) if self._takes_means else angles[0]

    def _one_if_any(self, angles: Iterator[Quantity]) -> Quantity | None:
        first = next(angles, None)
        if first is None or not self._takes_means:
            return first
        return mean_angle([first, *angles])
