"""Normals to the ellipsoid as unit vectors, for which the poles and the antimeridian are ordinary places.

A horizon is a 3 × 3 matrix whose rows are the unit vectors to the east, to the north and up, in geocentric axes.
"""

from functools import cached_property

import numpy as np

from geoadj.arrays import Floats
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.value_classes import value_class

EARTH_RADIUS = 6_371_000.0  # metres; the mean radius, for where a sphere will do
SEARCH_STEP = 10  # degrees between the places that `farthest_from` tries; finer is slower, and only moves a drawing


def horizons_at(longitude: Floats, latitude: Floats) -> Floats:
    """Return the horizon of each place, whose longitude and latitude are in degrees."""
    longitude, latitude = np.radians(longitude), np.radians(latitude)
    east_z = 0 * longitude  # not `zeros`: an unknown place has NaN in every component
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), east_z])
    from_axis = np.cos(latitude)
    up = np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)])
    north = np.cross(up, east)
    return np.stack([east, north, up], axis=1)


def normals_at(longitude: Floats, latitude: Floats) -> Floats:
    """Return the geocentric unit normal of each place, whose longitude and latitude are in degrees."""
    return horizons_at(longitude, latitude)[:, UP]


def place_of(normals: Floats) -> tuple[Floats, Floats]:
    """Return the longitude and the latitude of each normal, in degrees. The normals need not have unit length."""
    x, y, z = normals.T
    longitude = np.degrees(np.arctan2(y, x))
    latitude = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return longitude, latitude


def transported(horizons: Floats, ups: Floats) -> Floats:
    """Return the horizons, tilted the shortest way until their third axes are the unit vectors `ups`.

    The turn from u to v takes an axis a, which is at right angles to u, to a − (a·v) (u + v) / (1 + u·v).
    """
    halfway = (horizons[:, UP] + ups) / (1 + _dot(horizons[:, UP], ups))
    east = horizons[:, EAST] - _dot(horizons[:, EAST], ups) * halfway
    north = horizons[:, NORTH] - _dot(horizons[:, NORTH], ups) * halfway
    return np.stack([east, north, ups], axis=1)


def _dot(first: Floats, second: Floats) -> Floats:
    """Return the scalar product of each pair of rows, as a column."""
    products: Floats = (first * second).sum(axis=1, keepdims=True)
    return products


@value_class
class Stereographic:
    """A projection about one origin, or about one for each point. It reaches all but the antipode of the origin.

    A normal with the components (e, n, u) in the horizon of the origin is drawn at 2 R (e, n) / (1 + u).
    """

    longitude: Floats  # of the origin, in degrees
    latitude: Floats
    radii: Floats  # metres to a radian at the origin, to the east and to the north

    @cached_property
    def horizons(self) -> Floats:
        """The horizon of each origin."""
        return horizons_at(self.longitude, self.latitude)

    def to_geographic(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Return the longitudes and the latitudes in degrees, from east and north in metres."""
        plan = np.column_stack([east, north]) / self.radii
        local = np.column_stack([plan, 1 - (plan**2).sum(axis=1) / 4])  # along the normal, but not of unit length
        normals = (local[:, None, :] @ self.horizons)[:, 0]
        return place_of(normals)

    def from_geographic(self, longitude: Floats, latitude: Floats) -> Floats:
        """Return rows of east and north in metres, from longitudes and latitudes in degrees."""
        local = (self.horizons @ normals_at(longitude, latitude)[:, :, None])[:, :, 0]
        plan: Floats = 2 * self.radii * local[:, :UP] / (1 + local[:, UP:])
        return plan


def farthest_from(longitude: Floats, latitude: Floats) -> tuple[float, float]:
    """Return the longitude and latitude of a place that is about as far as can be from all of these, in degrees."""
    lattice = np.mgrid[-180:180:SEARCH_STEP, -90 + SEARCH_STEP : 90 : SEARCH_STEP]  # without the poles
    candidates = lattice.reshape(2, -1).astype(float)
    places = np.unique(np.round([longitude, latitude]), axis=1)  # one to a square degree, however many stations
    cosine_to_nearest = (normals_at(*candidates) @ normals_at(*places).T).max(axis=1)
    best_longitude, best_latitude = candidates[:, cosine_to_nearest.argmin()]
    return float(best_longitude), float(best_latitude)
