"""A map projection and its ellipsoid. pyproj is slow to import, so it is loaded when first used."""

import math
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from geoadj.arrays import Floats
from geoadj.network.sphere import EARTH_RADIUS, Stereographic, farthest_from, horizons_at, place_of

if TYPE_CHECKING:
    import pyproj

MARGIN = 1.0  # degrees beyond a system's area that are not worth a warning
MERCATOR_REACH = 35.0  # degrees from its central meridian, to which transverse Mercator is good to nanometres


class UnusableSystem(ValueError):
    """With cause and remedy."""


@dataclass(frozen=True)
class Grid:
    """East and north are in metres, and right-handed, whatever the system's own units and order of axes.

    A geographic system gets a grid about `origin`, for drawing and for starting coordinates. It has no part in the
    adjustment. It is transverse Mercator, or stereographic for a network that is too wide for that.
    """

    definition: str
    origin: tuple[float, float] = (0.0, 0.0)  # longitude and latitude, in degrees
    worldwide: bool = False

    def centred(self, longitude: Floats, latitude: Floats) -> "Grid":
        """A geographic system, with the grid that suits these places."""
        normals = horizons_at(longitude, latitude)[:, 2]
        middle = place_of(normals.sum(axis=0))[0]
        median = np.median((longitude - middle + 180) % 360 - 180 + middle)
        origin = round(180 - (180 - float(median)) % 360), round(float(np.median(latitude)))
        east, _, up = horizons_at(*np.array(origin)[:, None])[0]
        if np.abs(normals @ east).max() < math.sin(math.radians(MERCATOR_REACH)) and (normals @ up).min() > 0:
            return replace(self, origin=origin, worldwide=False)
        longitude_away, latitude_away = farthest_from(longitude, latitude)
        return replace(self, origin=(longitude_away % 360 - 180, 0 - latitude_away), worldwide=True)

    @property
    def geographic(self) -> bool:
        return bool(_system(self.definition).is_geographic)

    @property
    def name(self) -> str:
        if not self.geographic:
            return self.system_name
        projection, (longitude, latitude) = "stereographic" if self.worldwide else "transverse Mercator", self.origin
        return (
            f"{self.system_name}; east and north are {projection} about longitude {longitude:g}, latitude {latitude:g}"
        )

    @property
    def system_name(self) -> str:
        system = _system(self.definition)
        return str(system.ellipsoid.name if system.is_geographic and system.name == "unknown" else system.name)

    @property
    def datum_name(self) -> str:
        """The name of its geographic system, such as GDA2020; empty if it has none."""
        system = _system(self.definition).geodetic_crs
        if system.name != "unknown":
            return str(system.name)
        return "WGS 84" if system.datum.name.startswith("World Geodetic System 1984") else ""

    @property
    def heights(self) -> Literal["gravity-related", "ellipsoidal", "unstated"]:
        """What the system says of its heights."""
        system = load_pyproj().CRS(self.definition)
        return "gravity-related" if system.is_compound else "ellipsoidal" if len(system.axis_info) > 2 else "unstated"

    @property
    def unit(self) -> float:
        """The system's own, in metres."""
        return _projection(self).unit

    @property
    def ellipsoid(self) -> "pyproj.Geod":
        return _projection(self).ellipsoid

    def to_geographic(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Longitude from Greenwich and latitude, in degrees. NaN where the grid has none."""
        if self.worldwide:
            return self._stereographic.to_geographic(east, north)
        projection = _projection(self)
        own = projection.own(east, north)
        longitude, latitude = _transform(projection.transformer, own[:, 0], own[:, 1], "FORWARD")
        return longitude + projection.prime_meridian, latitude

    def from_geographic(self, longitude: Floats, latitude: Floats) -> Floats:
        if self.worldwide:
            return self._stereographic.from_geographic(longitude, latitude)
        projection = _projection(self)
        own = _transform(projection.transformer, longitude - projection.prime_meridian, latitude, "INVERSE")
        plan: Floats = own.T[:, projection.order] * projection.signs * projection.unit
        return plan

    def from_geocentric(self, points: Floats) -> Floats:
        """Rows of longitude, latitude and ellipsoidal height. Each pass gains two or three digits near the surface."""
        ellipsoid, normals = self.ellipsoid, points
        for _ in range(6):
            sine = normals[:, 2] / np.linalg.norm(normals, axis=1)
            radius = ellipsoid.a / np.sqrt(1 - ellipsoid.es * sine**2)
            normals = points + np.outer(ellipsoid.es * radius * sine, [0, 0, 1])
        return np.column_stack([*place_of(normals), np.linalg.norm(normals, axis=1) - radius])

    def to_wgs84(self, east: Floats, north: Floats) -> Floats:
        """Longitude and latitude, by the best change of datum that needs no download."""
        projection = _projection(self)
        if self.geographic:
            longitude, latitude = self.to_geographic(east, north)
            first, second = longitude - projection.prime_meridian, latitude
        else:
            first, second = projection.own(east, north).T
        return _transform(_to_wgs84(self), first, second, "FORWARD")[::-1].T

    @property
    def _stereographic(self) -> Stereographic:
        return Stereographic(np.array(self.origin[:1]), np.array(self.origin[1:]), np.full(2, EARTH_RADIUS))

    def covers(self, east: Floats, north: Floats) -> Floats:
        longitude, latitude = self.to_geographic(east, north)
        returned = np.abs(self.from_geographic(longitude, latitude) - np.column_stack([east, north])).max(axis=1) < 1
        if (area := _system(self.definition).area_of_use) is None:
            return np.asarray(returned)
        width = (area.east - area.west) % 360 or 360
        inside = (latitude > area.south - MARGIN) & (latitude < area.north + MARGIN)
        return np.asarray(returned & inside & ((longitude - area.west + MARGIN) % 360 <= width + 2 * MARGIN))


def geoid_heights(path: str, longitude: Floats, latitude: Floats) -> Floats:
    """From a GTX or GeoTIFF grid. NaN outside it."""
    heights = _geoid(path).transform(*map(_for_pyproj, (longitude, latitude, np.zeros(len(longitude)))))[2]
    return np.where(np.isfinite(heights), heights, np.nan)


def projected_systems() -> dict[str, str]:
    """The EPSG code of each, by its name."""
    found = load_pyproj().database.query_crs_info("EPSG", "PROJECTED_CRS")
    return {info.name: f"EPSG:{info.code}" for info in found}


@dataclass(frozen=True)
class _Projection:
    system: "pyproj.CRS"
    transformer: "pyproj.Transformer"  # from its own axes to longitude and latitude
    order: list[int]
    signs: list[int]
    unit: float
    prime_meridian: float
    ellipsoid: "pyproj.Geod"

    def own(self, east: Floats, north: Floats) -> Floats:
        own: Floats = (np.column_stack([east, north]) * self.signs / self.unit)[:, self.order]
        return own


@cache
def load_pyproj() -> Any:
    """With its downloads switched off."""
    pyproj = import_module("pyproj")
    pyproj.network.set_network_enabled(False)
    return pyproj


@cache
def _system(definition: str) -> Any:
    try:
        system = load_pyproj().CRS(definition)
    except load_pyproj().exceptions.CRSError:
        raise UnusableSystem(f"`{definition[:80]}` is not a known system. Write it like EPSG:32633.") from None
    while system.is_compound or system.is_bound:
        system = system.sub_crs_list[0] if system.is_compound else system.source_crs
    if not (system.is_projected or system.is_geographic):
        raise UnusableSystem(f"{system.name} is neither projected nor geographic. Give one that is.")
    return system


@cache
def _projection(grid: Grid) -> _Projection:
    pyproj, system = load_pyproj(), _system(grid.definition)
    meridian = math.degrees(system.prime_meridian.longitude * system.prime_meridian.unit_conversion_factor)
    degrees = pyproj.crs.GeographicCRS(datum=system.datum)
    if system.is_geographic:
        mercator = pyproj.crs.coordinate_operation.TransverseMercatorConversion(
            grid.origin[1], grid.origin[0] - meridian
        )
        system = pyproj.crs.ProjectedCRS(mercator, geodetic_crs=degrees)
    try:
        transformer = pyproj.Transformer.from_crs(system, degrees)
    except pyproj.exceptions.ProjError:
        raise UnusableSystem(f"PROJ cannot compute {system.name}. Use another system.") from None
    first, second = system.axis_info[:2]
    polar = second.direction in ("north", "south") and first.direction in ("north", "south")
    swapped = first.name.startswith("North") if polar else first.direction in ("north", "south")
    east, north = (second, first) if swapped else (first, second)
    signs = [-1 if east.direction == "west" else 1, -1 if north.direction == "south" and not polar else 1]
    # Westing with southing is right-handed as it is, so such a system keeps its own positive numbers.
    signs = [1, 1] if signs == [-1, -1] else signs
    return _Projection(
        system,
        transformer,
        [1, 0] if swapped else [0, 1],
        signs,
        east.unit_conversion_factor,
        meridian,
        system.get_geod(),
    )


@cache
def _to_wgs84(grid: Grid) -> Any:
    """From a projected system's own axes, or else from longitude and latitude; to latitude and longitude.

    A change of datum that the definition states, as by +towgs84, is the one that is used.
    """
    pyproj, system = load_pyproj(), _system(grid.definition)
    source = pyproj.crs.GeographicCRS(datum=system.datum) if system.is_geographic else system
    stated = pyproj.CRS(grid.definition)
    while stated.is_compound:
        stated = stated.sub_crs_list[0]
    if stated.is_bound:
        source = pyproj.crs.BoundCRS(source, stated.target_crs, stated.coordinate_operation)
    return pyproj.Transformer.from_crs(source, 4326)


@cache
def _geoid(path: str) -> Any:
    try:
        return load_pyproj().Transformer.from_pipeline(
            f'+proj=vgridshift +grids="{Path(path).resolve()}" +multiplier=1'
        )
    except load_pyproj().exceptions.ProjError:
        raise UnusableSystem(
            f"cannot read {path} as a geoid grid. Give a GTX, GeoTIFF, .gsb or .geo file, with no comma in its path."
        ) from None


def _transform(transformer: Any, first: Floats, second: Floats, direction: str) -> Floats:
    result = np.array(transformer.transform(_for_pyproj(first), _for_pyproj(second), direction=direction))
    return np.where(np.isfinite(result), result, np.nan)


def _for_pyproj(values: Floats) -> Any:
    """It would take an array of one value for a scalar."""
    return values.tolist() if len(values) == 1 else values


def geodesics(grid: Grid, *ends: Floats) -> tuple[Floats, Floats, Floats]:
    """Azimuth at the start, onward azimuth at the end, and length.

    From the longitudes and latitudes of the starts, and then of the ends.
    """
    leaving, back, length = grid.ellipsoid.inv(*map(_for_pyproj, ends))
    return np.radians(leaving), np.radians(back) + np.pi, np.asarray(length)


def latitudes_along(grid: Grid, starts: Floats, azimuths: Floats, lengths: Floats) -> Floats:
    """In radians, at the ends of geodesics with these longitudes and latitudes, azimuths in radians, and lengths."""
    ends = grid.ellipsoid.fwd(*map(_for_pyproj, (*starts, np.degrees(azimuths), lengths)))
    return np.asarray(np.radians(ends[1]))
