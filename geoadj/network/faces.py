"""Which face of the instrument a zenith angle shows."""

import math
from typing import overload

import numpy as np

from geoadj.arrays import Floats, Indices, Mask
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.field_records import FACE_ONE, FACE_TWO, UNKNOWN_FACE


@overload
def is_transited(zenith: float) -> bool: ...
@overload
def is_transited(zenith: Floats) -> Mask: ...
def is_transited(zenith: float | Floats) -> bool | Mask:
    """Return whether a zenith angle in radians was read in face two, which counts on past the nadir. False for NaN."""
    return zenith > math.pi


def faces_shown(zeniths: Floats) -> Indices:
    """Return the face that each zenith angle shows, which is unknown for NaN."""
    return np.select([np.isnan(zeniths), is_transited(zeniths)], [UNKNOWN_FACE, FACE_TWO], FACE_ONE)


def transited_zeniths(observations: Observations) -> Mask:
    """Return which observations are zenith angles that are still in face two."""
    return observations.of(kinds.ZENITH) & is_transited(observations.value)
