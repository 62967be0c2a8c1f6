"""What a network holds about the field work besides its observations, and what was made of its raw readings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field

from geoadj.errors import Problem
from geoadj.frozen import frozen
from geoadj.network.gnss_records import FrameReduction, VarianceScale

# The faces of an instrument. A reading in `BOTH_FACES` is free of collimation and index error.
UNKNOWN_FACE, FACE_ONE, FACE_TWO, BOTH_FACES = 0, 1, 2, 3

Point = tuple[float, float, float]  # east, north and height in metres; NaN where there is none


@frozen
class Correction:
    """To be added to the measured distances of an instrument, a group or a target. An empty name means any."""

    prism_constant: float = 0.0  # metres
    ppm: float = 0.0
    instrument: str = ""
    group: str = ""
    target: str = ""
    file: int = 0
    line: int = 0


@frozen
class Notes:
    """Comments for a written file: at its head, and beside some rows of observations and some stations, by name."""

    heading: Sequence[str] = ()
    rows: Mapping[int, str] = field(default_factory=dict)
    stations: Mapping[str, str] = field(default_factory=dict)


@frozen
class Placement:
    """Where an instrument took itself to stand, which places a field book that has no control."""

    station: int
    coordinates: Point
    file: int
    line: int  # where the set-up starts
    direction_set: int = -1
    orientation: float = math.nan  # the azimuth less the circle reading of that set, in radians
    is_base: bool = False  # of GNSS vectors, whose listed coordinates place it on any grid


@frozen
class StoredPoint:
    """A point in a controller's memory. It is no control unless the user says so."""

    coordinates: Point
    line: int
    is_given: bool  # keyed in or uploaded, and not computed from the book's shots
    description: str = ""


@frozen
class BookSummary:
    """What was read from an instrument's own file."""

    format: str
    setups: int
    shots: int  # single pointings, staff readings and vectors
    notes: tuple[str, ...]  # of what was applied, checked and left out
    points: Mapping[str, StoredPoint]
    heights_unmeasured: bool  # whether most of its instrument heights are zero
    file: int = 0


@frozen
class SetupFaces:
    """What the readings in two faces show of one set-up. Angles are in radians, and NaN without a pair to show them."""

    station: int
    file: int
    line: int
    pairs: int  # sights that were read in both faces, and meaned
    collimation: float  # by which face one reads too much on a level sight
    index_error: float  # by which face one reads a zenith angle too large
    turned: int  # readings in face two that have no partner
    corrected: int  # readings in one face that the two errors were taken out of


@frozen
class Reduction:
    """What was done to the readings before the adjustment, for the report."""

    setups: tuple[SetupFaces, ...] = ()
    corrections: tuple[tuple[Correction, int], ...] = ()  # each with the number of readings that it changed
    meaned: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())  # raw rows: the earlier and the later of each pair
    raised_vectors: int = 0  # that were given from antenna to antenna
    placed: tuple[int, ...] = ()  # stations that are held for want of control
    far_targets: tuple[int, ...] = ()  # stations that are only pointed at, and are left out
    doubtful_turns: tuple[tuple[int, int], ...] = ()  # set and target of directions that may be half a turn out
    turn_warnings: tuple[Problem, ...] = ()  # about those
    elevation_angles: int = 0  # that were turned into zenith angles
    frames: FrameReduction | None = None
    scaled: tuple[tuple[VarianceScale, int], ...] = ()  # each with the number of vectors and positions that it is on
