"""One mark or two? How near two places must be for either answer, by what else is known and what hangs on it.

Where the observations check both places, no distance decides: the catalogue weighs `TwoMarks` like any mistake.
"""

import numpy as np

from geoadj.arrays import Floats, Mask
from geoadj.network.kinds import UP

# All are in metres.
ON_KNOWN_MARK = 0.1  # a traverse that is worth adjusting closes within it, and few other points stand so near a station
COINCIDING = 0.02  # of any two stations; detail points are often a decimetre apart, but no two nails are this near
SHOTS_APART = 1.0  # no error of centring, prism or projection moves a shot this far, so it is safe to act on
LEVELS_APART = 0.1  # no line of levels that is worth adjusting misses its own change point by so much
MAX_SIGMAS_OF_ONE_LEVEL = 3.0  # not metres: two levels of one mark differ by more only once in 370 times


def is_on_known_mark(offsets: Floats) -> Mask:
    """Return whether each point is likely to be the mark that it is offset from by this east, north and height."""
    is_near: Mask = np.hypot(*offsets[:, :UP].T) < ON_KNOWN_MARK
    return is_near


def coincide(offsets: Floats) -> Mask:
    """Return whether two stations that are this east, north and height apart are likely to be one mark."""
    is_near: Mask = np.linalg.norm(offsets, axis=1) < COINCIDING
    return is_near


def may_be_one_mark(distance: Floats | float) -> Mask:
    """Return whether two shots that land this far apart in plan may be of one mark. False for NaN."""
    return np.less(distance, SHOTS_APART)


def are_two_marks(distance: Floats | float) -> Mask:
    """Return whether two shots that land this far apart in plan are of two marks, or one is wrong. False for NaN."""
    return np.greater(distance, SHOTS_APART)


def is_another_change_point(height_difference: float) -> bool:
    """Return whether a name that a line of levels reaches again, so much higher or lower, is another point."""
    return abs(height_difference) > LEVELS_APART


def levels_agree(height_difference: float, variance: float) -> bool:
    """Return whether two levels, whose difference has this variance, are as near as those of one mark would be."""
    return height_difference**2 <= MAX_SIGMAS_OF_ONE_LEVEL**2 * variance
