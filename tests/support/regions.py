"""Five stations 50 km apart in any coordinate system, observed with pyproj and none of geoadj's own geometry."""

import math
from itertools import combinations, permutations

import numpy as np
import pyproj
import pytest

US_FOOT = 1200 / 3937  # metres
DEGREES_PER_GRAD = 0.9
PARIS_MERIDIAN = 2.5969213  # grads east of Greenwich
# East and north from the origin of the region, and the height, in metres.
OFFSETS = {
    "A": (0, 0, 120),
    "B": (48_000, 9_000, 950),
    "C": (30_000, 41_000, 400),
    "D": (-6_000, 35_000, 1500),
    "E": (21_000, 18_000, 30),
}
# The arguments of a Region: the CRS, the longitude and latitude of its origin in degrees, and the unit of length.
SYSTEMS = {
    "transverse Mercator": ("EPSG:32633", 16.8, 48.0, "m"),
    "Lambert in US feet": ("EPSG:2227", -122.0, 37.0, "usft"),
    "southern zone": ("EPSG:7855", 148.5, -37.5, "m"),
    "north first": ("EPSG:31467", 9.8, 50.0, "m"),
    "westing and southing": ("EPSG:2053", 29.3, -26.0, "m"),
    "Paris meridian": ("EPSG:27572", 4.0, 46.5, "m"),
    "polar": ("EPSG:3031", 100.0, -75.0, "m"),
    "geographic": ("EPSG:4326", -66.6, 45.9, "m"),
}


class Region:
    """The five stations about an origin. `geoid` is its height in metres, and `size` scales the whole figure."""

    def __init__(self, crs, longitude, latitude, unit, *, geoid=0.0, size=1.0):
        system = pyproj.CRS(crs)
        self.crs = crs
        self.unit = unit
        self.metres_per_unit = US_FOOT if unit == "usft" else 1.0
        self.geod = system.get_geod()
        self.geoid = geoid
        self.places = {}  # longitude and latitude in degrees, and height above the geoid in metres
        for name, (east, north, height) in OFFSETS.items():
            azimuth = math.degrees(math.atan2(east, north))
            place = self.geod.fwd(longitude, latitude, azimuth, size * math.hypot(east, north))[:2]
            self.places[name] = (*place, height * size)
        self.cartesian = pyproj.Transformer.from_pipeline(f"+proj=cart +a={self.geod.a} +b={self.geod.b}")
        self.project = None
        if not system.is_geographic:
            self.project = pyproj.Transformer.from_crs(system.geodetic_crs, system, always_xy=True)
        self.counts_from_paris = system.prime_meridian.name == "Paris"

    def grid(self, name):
        """Return the station's grid coordinates in metres."""
        longitude, latitude, _ = self.places[name]
        if self.counts_from_paris:  # such a system is in grads
            longitude = longitude / DEGREES_PER_GRAD - PARIS_MERIDIAN
            latitude = latitude / DEGREES_PER_GRAD
        return np.array(self.project.transform(longitude, latitude)) * self.metres_per_unit

    def xyz(self, name, above=0.0):
        """Return the geocentric coordinates of the point that is `above` metres over the station."""
        longitude, latitude, height = self.places[name]
        return np.array(self.cartesian.transform(longitude, latitude, height + self.geoid + above))

    def sight(self, start, end, hi=0.0, ht=0.0, xi=0.0, eta=0.0):
        """Return the direction and the zenith angle in degrees, and the slope distance in metres.

        The horizon is the astronomic one, for a deflection of `xi` and `eta` radians. The Laplace turn stays in the
        direction, since it is the same for a whole set.
        """
        longitude, latitude = np.radians(self.places[start][:2])
        longitude = longitude + eta / math.cos(latitude)
        latitude = latitude + xi
        x, y, z = self.xyz(end, ht) - self.xyz(start, hi)
        outward = math.cos(longitude) * x + math.sin(longitude) * y
        east = math.cos(longitude) * y - math.sin(longitude) * x
        north = math.cos(latitude) * z - math.sin(latitude) * outward
        up = math.cos(latitude) * outward + math.sin(latitude) * z
        direction = math.degrees(math.atan2(east, north)) % 360
        zenith = math.degrees(math.atan2(math.hypot(east, north), up))
        return direction, zenith, math.hypot(x, y, z)

    def heading(self, fixed, heights=True):
        """Yield the lines that start a network: its units, CRS and sigmas, and the `fixed` stations."""
        yield f'units {self.unit} deg\ncrs {self.crs}\nsigma direction 1"\nsigma zenith 1"\nsigma azimuth 1"'
        yield "sigma distance 5mm\nsigma slope_distance 5mm\nsigma gnss_vector 5mm"
        for name in fixed:
            longitude, latitude, height = self.places[name]
            if self.project:
                east, north = self.grid(name) / self.metres_per_unit
                plan = f"e={east} n={north}"
            else:
                plan = f"lon={longitude} lat={latitude}"
            level = f"h={height / self.metres_per_unit}" if heights else ""
            yield f"station {name} {plan} {level} fixed"

    def total_station(self, **deflection):
        """Yield the lines of an error-free sight from each station to each other one."""
        for start, end in permutations(self.places, 2):
            direction, zenith, slope = self.sight(start, end, 1.5, 2.1, **deflection)
            yield f"direction {start} {end} {direction}"
            yield f"zenith {start} {end} {zenith} hi=1.5m ht=2.1m"
            yield f"slope_distance {start} {end} {slope}m hi=1.5m ht=2.1m"

    def gnss(self):
        """Yield the line of an error-free GNSS vector for each pair of stations."""
        for start, end in combinations(self.places, 2):
            x, y, z = self.xyz(end) - self.xyz(start)
            yield f"gnss_vector {start} {end} {x}m {y}m {z}m"

    def assert_recovered(self, result, heights=True):
        """Assert that a JSON result fits without residuals, and has each station within 0.1 mm of its true place."""
        assert result["summary"]["sum_of_squares"] < 1e-3
        assert all(closure["passed"] for closure in result["closures"])
        for station in result["stations"]:
            longitude, latitude, height = self.places[station["name"]]
            _, _, distance = self.geod.inv(longitude, latitude, station["longitude"], station["latitude"])
            assert distance < 1e-4
            if self.project:
                assert [station["e"], station["n"]] == pytest.approx(self.grid(station["name"]), abs=1e-4)
            if heights:
                assert station["h"] == pytest.approx(height, abs=1e-4)
