"""What a written file must say of set-ups and faces, so that the order of its observations does not matter."""

import numpy as np

from geoadj.arrays import Indices, Mask, labels, ordinals
from geoadj.equations.sigmas import has_centring
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.faces import faces_shown
from geoadj.network.field_records import FACE_TWO
from geoadj.network.network import Network
from geoadj.reduction.corrections import with_elevations_as_zeniths
from geoadj.reduction.faces import find_faces
from geoadj.reduction.numbering import has_faces_or_repeats
from geoadj.reduction.steps import sharing_rows
from geoadj.value_classes import value_class


@value_class
class SetupMarks:
    """For each observation, the number to write for its `setup` and its `face`, or 0 where none is needed."""

    setup: Indices
    face: Indices
    all_independent: bool = False  # so that `setup_errors` has to say what the format of the input did


def setup_marks(stated: Network) -> SetupMarks:
    """Return the marks of a network whose guessed faces are stated already."""
    network = with_elevations_as_zeniths(stated)
    observations = network.observations
    marks = np.zeros(len(observations), int)
    if network.settings.setup_errors != "shared" and not has_faces_or_repeats(observations):
        return SetupMarks(marks, marks)
    faces = find_faces(network)
    setups = faces.setups
    is_repeated = _repeated(observations)
    needs_face = observations.of(kinds.DIRECTION)
    needs_face |= observations.of(kinds.ZENITH) & (observations.face != faces_shown(observations.value))
    needs_face |= observations.of(kinds.DISTANCE, kinds.SLOPE_DISTANCE) & is_repeated  # to find its pair
    face = np.where(needs_face, observations.face, 0)
    sighted, independent = setups != NONE, network.independent_rows()
    if not (faces.face == FACE_TWO).any() and not has_centring(network):
        return SetupMarks(marks, face)
    if independent[sighted].all():
        return SetupMarks(marks, face, all_independent=True)
    telling = (faces.face == FACE_TWO) | independent
    if has_centring(network):  # sights that are alike in two set-ups would be taken for repeats in one
        telling |= sharing_rows(network, setups) | is_repeated
    rows = np.flatnonzero(sighted & np.isin(observations.origin, observations.origin[telling & sighted]))
    # Among sights that share, one that is weighted by itself is a set-up by itself.
    own = labels(setups[rows], np.where(independent[rows], rows, NONE))
    stations = np.zeros(own.max(initial=0) + 1, int)
    stations[own] = observations.origin[rows]
    marks[rows] = 1 + ordinals(stations)[own]
    return SetupMarks(marks, face)


def _repeated(observations: Observations) -> Mask:
    """Return which observations have another of their kind and stations."""
    sights = labels(observations.origin, observations.kind, observations.target, observations.backsight)
    is_repeated: Mask = np.bincount(sights)[sights] > 1
    return is_repeated
