"""Telling which face each reading was taken in, and turning those in face two."""

from dataclasses import dataclass, replace

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, diagonal, labels
from geoadj.errors import Problem, counted
from geoadj.network import kinds
from geoadj.network.field_records import FACE_ONE, FACE_TWO, UNKNOWN_FACE
from geoadj.network.kinds import wrap
from geoadj.network.network import NONE, Network, Observations
from geoadj.network.setups.numbering import numbered_setups, shot_partners
from geoadj.network.units import DEGREE

SAME_POINTING = DEGREE  # far above any collimation error, and far below the half turn between the faces


@dataclass(frozen=True)
class Faces:
    """Each array has a value for every observation."""

    face: Indices
    half_turned: Mask  # directions that are half a turn from what face one would read
    steepness: Floats  # 1 / sin z of the shot, by which collimation grows; 1 without a zenith angle
    doubtful_turns: tuple[tuple[int, int], ...]  # set and target, where a file may or may not have turned face two
    turn_warnings: tuple[Problem, ...]  # about those
    guess_warnings: tuple[Problem, ...]  # about directions whose face nothing shows


def find_faces(network: Network) -> Faces:
    """A face is as stated; else as the shot's zenith angle shows; else as other readings of the target show."""
    observations = network.observations
    setups = numbered_setups(observations)
    zeniths = shot_partners(observations, setups, kinds.ZENITH)
    zenith = np.where(zeniths == NONE, np.nan, observations.value[zeniths])
    shown = np.select([zenith > np.pi, zenith <= np.pi], [FACE_TWO, FACE_ONE], UNKNOWN_FACE)
    stated = observations.face != UNKNOWN_FACE
    face = np.where(stated, observations.face, shown).astype(np.int8)

    rows = np.flatnonzero(observations.of(kinds.DIRECTION) & ~np.isnan(observations.value))
    on_zeniths_line = (zeniths != NONE) & (observations.line[zeniths] == observations.line) & (observations.line > 0)
    circle = _Circle(network, rows, face[rows], stated[rows], on_zeniths_line[rows])
    half_turned = np.zeros(len(observations), bool)
    half_turned[rows], face[rows] = circle.half_turned, circle.face

    directions = shot_partners(observations, setups, kinds.DIRECTION)
    untold = (face == UNKNOWN_FACE) & (directions != NONE)
    face[untold] = face[directions[untold]]
    steepness = 1 / np.maximum(np.nan_to_num(np.abs(np.sin(zenith)), nan=1.0), np.sin(SAME_POINTING))
    return Faces(face, half_turned, steepness, circle.doubtful_turns, circle.turn_warnings, circle.guess_warnings)


def in_face_one(observations: Observations, faces: Faces) -> Observations:
    """With the values that face one would have read, and the face that each was read in."""
    values = observations.value.copy()
    values[faces.half_turned] = (values[faces.half_turned] - np.pi) % (2 * np.pi)
    transited = observations.of(kinds.ZENITH) & (values > np.pi)
    values[transited] = 2 * np.pi - values[transited]
    return replace(observations, value=values, face=faces.face)


def turned_correlations(network: Network) -> Network:
    """A zenith angle that is turned to face one changes the sign of its error, and so of its correlations."""
    transited = network.observations.of(kinds.ZENITH) & (network.observations.value > np.pi)
    if network.correlation is None or not transited.any():
        return network
    signs = diagonal(np.where(transited, -1.0, 1.0))
    return replace(network, correlation=signs @ network.correlation @ signs)


class _Circle:
    """The directions of a network. Some files give those in face two as they were read, and some turn them first."""

    def __init__(self, network: Network, rows: Indices, face: Indices, stated: Mask, on_zeniths_line: Mask) -> None:
        self.network, self.rows, self.face = network, rows, face.copy()
        chosen = network.observations.take(rows)
        self.sets, self.files, self.values = chosen.direction_set, chosen.file, chosen.value
        self.sight = labels(self.sets, chosen.target)

        # Against a reading of the same target in face one, the value itself shows whether it was turned.
        offsets = self._offsets_from_first(face == FACE_ONE)
        turned_first = (face == FACE_TWO) & (offsets < SAME_POINTING)
        alone = (face == FACE_TWO) & ~stated & ~turned_first & ~(offsets > np.pi - SAME_POINTING)
        standing = alone & np.isin(self.files, [*network.turned_files, *np.unique(self.files[turned_first])])
        self.half_turned = (face == FACE_TWO) & ~turned_first & ~standing
        self.guess_warnings = self._tell_by_other_readings()

        # A set that is all in face two has an orientation of its own, whichever way it is taken.
        among_face_one = alone & np.isin(self.sets, self.sets[self.face != FACE_TWO])
        doubtful = among_face_one & (standing | ~on_zeniths_line)
        self.doubtful_turns = tuple(zip(self.sets[doubtful].tolist(), chosen.target[doubtful].tolist(), strict=True))
        self.turn_warnings = self._warning(
            doubtful & standing,
            "has its zenith angle in face two, and is taken as turned to face one already. If it is as it was read, "
            "give it `face=2`.",
        ) + self._warning(
            doubtful & ~standing,
            "has its zenith angle in face two, so it is turned by half a circle. If that was done already, give it "
            "`face=1`.",
        )

    def _first(self, eligible: Mask) -> Indices:
        """For each reading, the first eligible one of its target in its set, or NONE."""
        first = np.full(len(self.rows), NONE)
        backwards = np.flatnonzero(eligible)[::-1]
        first[self.sight[backwards]] = backwards
        return first[self.sight]

    def _offsets_from_first(self, eligible: Mask) -> Floats:
        first = self._first(eligible)
        return np.where(first == NONE, np.nan, np.abs(wrap(self.values - self.values[first])))

    def _tell_by_other_readings(self) -> tuple[Problem, ...]:
        """Without a zenith angle, a reading half a turn from another of its target is in the other face."""
        untold = self.face == UNKNOWN_FACE
        told = self._first(~untold)
        model = np.where(told == NONE, self._first(untold), told)
        offsets = np.abs(wrap(self.values - self.values[model] + np.pi * self.half_turned[model]))
        in_face_two = untold & (offsets > np.pi - SAME_POINTING)
        self.face[untold] = np.where(in_face_two[untold], FACE_TWO, FACE_ONE)
        self.half_turned |= in_face_two

        # The first reading of a target is taken as in face one, which is only a guess straight after one in face two.
        in_sets = np.argsort(self.sets, kind="stable")
        this, last = in_sets[1:], in_sets[:-1]
        guessed = np.zeros(len(self.rows), bool)
        guessed[this] = (told[this] == NONE) & (model[this] == this) & (self.sets[this] == self.sets[last])
        guessed[this] &= self.half_turned[last]
        return self._warning(
            guessed,
            "follows one in face two, and has no zenith angle to show its own. It is taken as in face one. If it "
            "is not, give it `face=2`.",
        )

    def _warning(self, doubtful: Mask, message: str) -> tuple[Problem, ...]:
        """One for all the marked readings, or none."""
        if not doubtful.any():
            return ()
        network, row = self.network, self.rows[doubtful.argmax()]
        others = f" (and {counted(doubtful.sum() - 1, 'other')})" if doubtful.sum() > 1 else ""
        text = f"the {network.describe(network.observations, row)}{others} {message}"
        return (network.problem(text, network.observations, row),)
