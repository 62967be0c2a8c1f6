"""Standard error ellipses and ellipsoids (Steeves and Fraser 1983, §2.4)."""

import numpy as np

from geoadj.arrays import Floats, ratio, root
from geoadj.value_classes import value_class


@value_class
class Ellipses:
    major: Floats
    minor: Floats
    azimuth: Floats  # of the major axis, from the second coordinate axis towards the first, in [0, π)


@value_class
class Ellipsoids:
    axes: Floats  # three semi-axes to a row, longest first
    azimuth: Floats  # of the upper end of the longest, in [0, 2π)
    elevation: Floats


def ellipses(covariances: Floats) -> Ellipses:
    """From a stack of covariance matrices whose first two axes are east and north."""
    east, north, mixed = covariances[:, 0, 0], covariances[:, 1, 1], covariances[:, 0, 1]
    mean, spread = (east + north) / 2, np.hypot((north - east) / 2, mixed)
    azimuth = np.arctan2(2 * mixed, north - east) / 2 % np.pi
    # The axis of a circle is rounding noise, and so is an azimuth just short of π.
    meaningless = (spread <= 1e-9 * mean) | (azimuth > np.pi - 1e-9)
    return Ellipses(root(mean + spread), root(mean - spread), np.where(meaningless, 0.0, azimuth))


def ellipsoids(covariances: Floats) -> Ellipsoids:
    """From a stack of covariance matrices in east, north and up. NaN for a matrix that holds any."""
    whole = ~np.isnan(covariances).any(axis=(1, 2))
    variances, longest = np.full((2, len(covariances), 3), np.nan)
    values, vectors = np.linalg.eigh(covariances[whole])
    variances[whole], longest[whole] = values[:, ::-1], vectors[:, :, -1]
    east, north, up = (longest * np.where(longest[:, 2:] < 0, -1, 1)).T
    level = np.hypot(east, north)
    azimuth = np.where(level < 1e-9, 0.0, np.arctan2(east, north) % (2 * np.pi))
    return Ellipsoids(root(variances), azimuth, np.arctan2(up, level))


def circle_radius(shapes: Ellipses) -> Floats:
    """Of the circle that holds 95%, by the polynomial that ICSM's guideline for survey control uses."""
    roundness = ratio(shapes.minor, shapes.major, otherwise=0.0)
    radius: Floats = shapes.major * np.polyval([0.371625, 0.114276, 0.004071, 1.960790], roundness)
    return radius
