"""Normals to the ellipsoid as unit vectors, for which the poles and the antimeridian are ordinary places."""

from functools import cached_property

import numpy as np

from geoadj.arrays import Floats
from geoadj.value_classes import value_class

EARTH_RADIUS = 6_371_000.0


def horizons_at(longitude: Floats, latitude: Floats) -> Floats:
    """For each place, given in degrees: its east, north and normal as rows, in geocentric axes."""
    longitude, latitude = np.radians(longitude), np.radians(latitude)
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    up = np.column_stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    return np.stack([east, np.cross(up, east), up], axis=1)


def place_of(normals: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude in degrees. The normals need not have unit length."""
    x, y, z = normals.T
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def transported(horizons: Floats, ups: Floats) -> Floats:
    """The horizons, tilted the shortest way until their third axes are these unit vectors."""
    halfway = (horizons[:, 2] + ups) / (1 + (horizons[:, 2] * ups).sum(axis=1, keepdims=True))
    east, north = (
        axis - (axis * ups).sum(axis=1, keepdims=True) * halfway for axis in (horizons[:, 0], horizons[:, 1])
    )
    return np.stack([east, north, ups], axis=1)


@value_class
class Stereographic:
    """East and north in metres about one origin, or about one for each point. It reaches all but the antipode."""

    longitude: Floats
    latitude: Floats
    radii: Floats  # metres to a radian at the origin, to the east and to the north

    @cached_property
    def horizons(self) -> Floats:
        return horizons_at(self.longitude, self.latitude)

    def to_geographic(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        turns = np.column_stack([east, north]) / self.radii
        local = np.column_stack([turns, 1 - (turns**2).sum(axis=1) / 4])
        return place_of((local[:, None, :] @ self.horizons)[:, 0])

    def from_geographic(self, longitude: Floats, latitude: Floats) -> Floats:
        local = (self.horizons @ horizons_at(longitude, latitude)[:, 2, :, None])[:, :, 0]
        plan: Floats = 2 * self.radii * local[:, :2] / (1 + local[:, 2:])
        return plan


def farthest_from(longitude: Floats, latitude: Floats) -> tuple[float, float]:
    """Of the places at every ten degrees, the one that is farthest from all of these."""
    candidates = np.mgrid[-180:180:10, -80:81:10].reshape(2, -1).astype(float)
    places = np.unique(np.round([longitude, latitude]), axis=1)
    nearest = (horizons_at(*candidates)[:, 2] @ horizons_at(*places)[:, 2].T).max(axis=1)
    best = candidates[:, nearest.argmin()]
    return float(best[0]), float(best[1])
