"""Stations scattered about 48° north and 15.5° east on WGS 84, placed by PROJ."""

import numpy as np
from pyproj import Transformer

METRES_PER_DEGREE_EAST = 74_625  # at 48° north
METRES_PER_DEGREE_NORTH = 111_190
TO_SPACE = Transformer.from_crs(4979, 4978, always_xy=True)
TO_UTM = Transformer.from_crs(4326, 32633, always_xy=True)


def site(size, seed=0, count=7):
    """Return random stations in a square of `size` metres, with 20 m of relief.

    They come as longitudes, latitudes, ellipsoidal heights, geocentric points, and metres north of the middle.
    """
    east, north, up = np.random.default_rng(seed).uniform(-0.5, 0.5, (3, count)) * [[size], [size], [20]]
    longitude = 15.5 + east / METRES_PER_DEGREE_EAST
    latitude = 48 + north / METRES_PER_DEGREE_NORTH
    height = 340 + up
    points = np.transpose(TO_SPACE.transform(longitude, latitude, height))
    return longitude, latitude, height, points, north


def normal(longitude, latitude):
    """Return the geocentric unit vector that points up at a longitude and latitude in degrees."""
    longitude, latitude = np.radians([longitude, latitude])
    return np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
