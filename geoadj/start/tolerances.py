"""How closely starting coordinates are expected to fit the observations.

Stations are placed one after another, so each inherits the errors of those before it. A start is therefore judged by
the sigmas of the observations with some slack added.
"""

import numpy as np

from geoadj.arrays import Floats, Mask

SLACK = 0.003  # metres; allows for the error of a station that is already placed. Points nearer than this coincide
RELATIVE_SLACK = 1e-4  # radians, or a share of a length; allows for the errors that grow along a line
MAX_MISS = 50.0  # sigmas with that slack, so about half a percent of the line; more is taken for a blunder
MAX_DISAGREEMENT = 0.01  # radians, or a share of a length; so wide that only a blunder parts two sights by more


def slack_of(is_angular: Mask, length: Floats | float) -> Floats:
    """Return what to add to the sigma of each observation on a line of this length, in radians or metres."""
    return np.where(is_angular, RELATIVE_SLACK, SLACK + RELATIVE_SLACK * length)
