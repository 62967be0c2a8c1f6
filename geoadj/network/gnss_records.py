"""What a network states of the frames and scalars of its GNSS data, and what was made of those."""

import math
from typing import NamedTuple

from geoadj.value_classes import value_class

UNKNOWN_FRAME = "unknown"  # of a file that names none. It is taken as the network's, with a warning


class DatedFrame(NamedTuple):
    """A reference frame, and the time at which coordinates in it hold."""

    name: str = ""  # as in the EPSG dataset; empty for the network's own
    epoch: float = math.nan  # a decimal year; NaN if none is stated


class VarianceScale(NamedTuple):
    """Factors for the variances to the east, to the north and up."""

    e: float = 1.0
    n: float = 1.0
    h: float = 1.0


@value_class
class FrameChange:
    """What was brought from one frame into the network's."""

    source: str  # the name of that frame
    operation: str  # as the EPSG dataset names it
    accuracy: float  # in metres, as that states it; NaN if it does not
    vectors: int  # how many were transformed
    positions: int
    stations: int
    largest: float  # the largest change to any of those, in metres


@value_class
class FrameReduction:
    """What was done to bring everything into the frame of the network, and to its epoch."""

    frame: DatedFrame  # the network's, as far as it is known
    changes: tuple[FrameChange, ...]  # one for each other frame
    moved: int  # vectors, positions and stations that were moved to the network's epoch
    largest_move: float  # metres
