"""Which directions are half a turn from what face one would read.

Some files give face two as it was read and some turn it first, and a sight without a zenith angle does not show its
face at all. A wrong choice puts a detail point on the wrong side of its station, so every guess has a warning.
"""

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, labels, run_starts
from geoadj.errors import Problem, and_others
from geoadj.network.columns import NONE
from geoadj.network.field_records import FACE_ONE, FACE_TWO, UNKNOWN_FACE
from geoadj.network.kinds import wrap
from geoadj.network.network import AnyNetwork
from geoadj.network.units import DEGREE

SAME_POINTING = DEGREE  # far above any collimation error, and far below the half turn between the faces


class CircleReadings:
    """The directions in `rows`, which are in order of their sets. The arrays have a value for each of them.

    `shown` is the face that the zenith angle of each one's shot shows.
    """

    def __init__(self, network: AnyNetwork, rows: Indices, shown: Indices, on_zeniths_line: Mask) -> None:
        self._network, self._rows, self._chosen = network, rows, network.observations.take(rows)
        self._sets, self._values = self._chosen.direction_set, self._chosen.value
        self._sight = labels(self._sets, self._chosen.target)
        self.doubtful_turns: list[tuple[int, int]] = []  # set and target
        self.warnings: list[Problem] = []
        stated = self._chosen.face != UNKNOWN_FACE
        self.face = np.where(stated, self._chosen.face, shown)

        # Against a reading of the same target in face one, the value itself shows whether it was turned.
        in_two, offsets = self.face == FACE_TWO, self._offsets_from(self._first(self.face == FACE_ONE))
        turned_first = in_two & (offsets < SAME_POINTING)
        alone = in_two & ~turned_first & ~(offsets > np.pi - SAME_POINTING)
        turning_files = [*network.turned_files, *np.unique(self._chosen.file[turned_first])]
        standing = alone & ~stated & np.isin(self._chosen.file, turning_files)
        reduced = alone & stated & ((shown == FACE_ONE) | np.isin(self._sets, self._sets[turned_first]))
        self.half_turned = in_two & ~turned_first & ~standing & ~reduced
        if (self.face == UNKNOWN_FACE).any():
            self._tell_by_other_readings()

        # A set that is all in face two has an orientation of its own, whichever way it is taken.
        alone &= np.isin(self._sets, self._sets[self.face != FACE_TWO])
        self._doubt(
            alone & standing,
            "has its zenith angle in face two, and is taken as turned to face one already. If it is as it was read, "
            "give it `face=2`.",
        )
        self._doubt(
            alone & ~standing & ~stated & ~on_zeniths_line,
            "has its zenith angle in face two, so it is turned by half a circle. If that was done already, give it "
            "`face=1`.",
        )
        self._doubt(
            alone & reduced,
            "is marked as in face two, but the values beside it are reduced to face one, so it is taken as reduced.",
        )

    def _first(self, eligible: Mask) -> Indices:
        """For each reading, the first eligible one of its target in its set, or NONE."""
        first, backwards = np.full(len(self._rows), NONE), np.flatnonzero(eligible)[::-1]
        first[self._sight[backwards]] = backwards
        return first[self._sight]

    def _offsets_from(self, others: Indices) -> Floats:
        return np.where(others == NONE, np.nan, np.abs(wrap(self._values - self._values[others])))

    def _neighbours(self, eligible: Mask) -> tuple[Indices, Indices]:
        """For each reading, the nearest eligible ones before and after it in its set, or NONE."""
        places = np.arange(len(eligible))
        before = np.maximum.accumulate(np.where(eligible, places, NONE))
        after = np.minimum.accumulate(np.where(eligible, places, len(places))[::-1])[::-1]
        after = np.where(after == len(places), NONE, after)
        before, after = (np.where(self._sets[near] == self._sets, near, NONE) for near in (before, after))
        return before, after

    def _tell_by_other_readings(self) -> None:
        """Without a zenith angle, a reading half a turn from another of its target is in the other face."""
        untold = self.face == UNKNOWN_FACE
        told = self._first(~untold)
        model = np.where(told == NONE, self._first(untold), told)
        leading = untold & (model == np.arange(len(model)))  # the first to a target whose face nothing states
        opposite = self._offsets_from(model) > np.pi - SAME_POINTING
        guessed = self._guess_faces(leading, ~untold, opposite)

        following = untold & ~leading
        self.face[following] = np.where(opposite ^ (self.face[model] == FACE_TWO), FACE_TWO, FACE_ONE)[following]
        self.half_turned[following] = (opposite ^ self.half_turned[model])[following]
        after_face_two = np.append(False, self.half_turned[:-1] & (self._sets[1:] == self._sets[:-1]))
        for face, word, other in ((FACE_ONE, "one", 2), (FACE_TWO, "two", 1)):
            self._doubt(
                (guessed | (leading & after_face_two)) & (self.face == face),
                f"has no zenith angle to show its face, and is among readings in face two. It is taken as in face "
                f"{word}. If it is not, give it a zenith angle, or a `face` of {other}.",
            )

    def _guess_faces(self, leading: Mask, told: Mask, opposite: Mask) -> Mask:
        """Gives each `leading` reading the face of its `told` neighbours. Returns those where that is in doubt."""
        before, after = self._neighbours(told)
        nearest, other = np.where(before == NONE, after, before), np.where(after == NONE, before, after)
        beside_two, other_in_two = ((near != NONE) & (self.face[near] == FACE_TWO) for near in (nearest, other))
        # Where the telescope is reversed on the target itself, the neighbours do not show which face came first.
        reversed_next = np.append(opposite[1:] & (self._sight[1:] == self._sight[:-1]), False) & (nearest != NONE)
        # A backsight is commonly set to zero in face one.
        opens_set = run_starts(self._sets) & (nearest != NONE)
        at_zero, at_half = (opens_set & (np.abs(wrap(self._values - turn)) < SAME_POINTING) for turn in (0, np.pi))
        has_both = np.isin(self._sight, self._sight[opposite])

        in_two = leading & ((beside_two & ~reversed_next & ~at_zero) | (reversed_next & at_half))
        self.half_turned[in_two] = (self.half_turned[nearest] | reversed_next)[in_two]
        self.face[leading] = np.where(in_two[leading], FACE_TWO, FACE_ONE)
        doubtful: Mask = leading & (beside_two | other_in_two | reversed_next) & ~(at_zero & has_both)
        return doubtful

    def _doubt(self, doubtful: Mask, message: str) -> None:
        """One warning for all the marked readings."""
        if doubtful.any():
            network, row = self._network, self._rows[doubtful.argmax()]
            others = and_others(doubtful.sum() - 1, "other")
            text = f"the {network.describe(network.observations, row)}{others} {message}"
            self.warnings.append(network.problem(text, network.observations, row))
            self.doubtful_turns += zip(
                self._sets[doubtful].tolist(), self._chosen.target[doubtful].tolist(), strict=True
            )
