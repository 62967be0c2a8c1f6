"""Telling which face each reading was taken in, and turning those in face two."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, diagonal
from geoadj.errors import Problem
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.faces import faces_shown, transited_zeniths
from geoadj.network.field_records import UNKNOWN_FACE
from geoadj.network.network import AnyNetwork
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.circle import SAME_POINTING, CircleReadings
from geoadj.reduction.numbering import numbered_setups, shot_partners
from geoadj.value_classes import value_class


@value_class
class Faces:
    """Each array has a value for every observation."""

    setups: Indices  # as `numbered_setups` gives them
    face: Indices
    half_turned: Mask  # directions that are half a turn from what face one would read
    steepness: Floats  # 1 / sin z of the shot, by which collimation grows; 1 without a zenith angle
    doubtful_turns: tuple[tuple[int, int], ...]  # set and target, of directions that may be half a turn out
    turn_warnings: tuple[Problem, ...]  # about those


def find_faces(network: AnyNetwork) -> Faces:
    """A face is as stated; else as the shot's zenith angle shows; else as other readings of the target show."""
    observations = network.observations
    setups = numbered_setups(observations)
    zeniths = shot_partners(observations, setups, kinds.ZENITH)
    zenith = np.where(zeniths == NONE, np.nan, observations.value[zeniths])
    shown = faces_shown(zenith)
    face = np.where(observations.face == UNKNOWN_FACE, shown, observations.face).astype(np.int8)

    rows = np.flatnonzero(observations.of(kinds.DIRECTION) & ~np.isnan(observations.value))
    rows = rows[np.argsort(observations.direction_set[rows], kind="stable")]
    on_zeniths_line = (zeniths != NONE) & (observations.line[zeniths] == observations.line) & (observations.line > 0)
    circle = CircleReadings(network, rows, shown[rows], on_zeniths_line[rows])
    half_turned = np.zeros(len(observations), bool)
    half_turned[rows], face[rows] = circle.half_turned, circle.face

    directions = shot_partners(observations, setups, kinds.DIRECTION)
    untold = (face == UNKNOWN_FACE) & (directions != NONE)
    face[untold] = face[directions[untold]]
    steepness = 1 / np.maximum(np.nan_to_num(np.abs(np.sin(zenith)), nan=1.0), np.sin(SAME_POINTING))
    return Faces(setups, face, half_turned, steepness, tuple(circle.doubtful_turns), tuple(circle.warnings))


def in_face_one(observations: Observations, faces: Faces) -> Observations:
    """With the values that face one would have read, and the face that each was read in."""
    values = observations.value.copy()
    values[faces.half_turned] = (values[faces.half_turned] - np.pi) % (2 * np.pi)
    transited = transited_zeniths(observations)
    values[transited] = 2 * np.pi - values[transited]
    return replace(observations, value=values, face=faces.face)


def turned_correlations(network: ReducedNetwork) -> ReducedNetwork:
    """A zenith angle that is turned to face one changes the sign of its error, and so of its correlations."""
    transited = transited_zeniths(network.observations)
    if network.correlation is None or not transited.any():
        return network
    signs = diagonal(np.where(transited, -1.0, 1.0))
    return replace(network, correlation=signs @ network.correlation @ signs)
