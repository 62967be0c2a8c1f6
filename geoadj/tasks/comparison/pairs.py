"""Two sets of positions, matched by the names of their stations."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, any_in_row
from geoadj.errors import InputError, Problem
from geoadj.tasks.comparison.positions import PositionSet, match
from geoadj.tasks.comparison.systems import check_one_system
from geoadj.value_classes import value_class

ROUNDED_COORDINATE = 0.001  # metres; two copies of a coordinate that are written to the millimetre may differ by this
MAX_JOINT_STATIONS = 1500  # a test of them together needs dense matrices, which then take 160 MB each


@value_class
class PositionPair:
    """Two sets of positions. Its arrays have a row for each station that has a coordinate in both."""

    first: PositionSet
    second: PositionSet
    here: Indices  # the rows in the first
    there: Indices  # the rows in the second
    known: Mask  # by station and axis: whether both have the coordinate

    @classmethod
    def of(cls, first: PositionSet, second: PositionSet) -> "PositionPair":
        """Match two sets. Raise InputError if they are in different systems, or share no coordinate."""
        check_one_system([first, second])
        here, there = match(first.names, second.names)
        known = ~np.isnan(first.values[here] - second.values[there])
        if not known.any():
            message = f"it has no station with coordinates in common with {first.file}. Check the names."
            raise InputError([Problem(message, second.file)])
        is_shared = any_in_row(known)
        return cls(first, second, here[is_shared], there[is_shared], known[is_shared])

    @cached_property
    def names(self) -> list[str]:
        return [self.first.names[row] for row in self.here]

    @property
    def differences(self) -> Floats:
        """The second positions less the first, in metres; NaN for a coordinate that either lacks."""
        return np.asarray(self.second.values[self.there] - self.first.values[self.here])

    def known_part(self, covariances: Floats) -> Floats:
        """Return the covariances of the stations, with zeros for the coordinates that either set lacks."""
        return np.asarray(covariances * (self.known[:, :, None] & self.known[:, None, :]))

    def unmatched(self, names: Iterable[str]) -> list[str]:
        """Return those of these stations that are not compared."""
        compared = set(self.names)
        return [name for name in names if name not in compared]


def contradicted(differences: Floats, covariances: Floats) -> Mask:
    """Return which stations have a coordinate that both sides take as exact, and that differs by more than rounding."""
    is_exact = np.diagonal(covariances, axis1=1, axis2=2) == 0
    return any_in_row(is_exact & (np.abs(differences) > ROUNDED_COORDINATE))
