"""Each kind of observation, defined once: its stations, its unit, its possible values and its equation.

The equation has two parts. The geometry takes lines of sight as rows of (east, north, up), in the frame of the station
that they start from, and returns values and their derivatives by those of the three that the kind's `axes` name. The
reading then adds whatever else the instrument shows: an orientation, a scale, the bending of the line.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from geoadj.arrays import Floats, Indices, ratio
from geoadj.network.differentiable import Differentiable

EAST, NORTH, UP = 0, 1, 2
PLAN, SPACE = (EAST, NORTH), (EAST, NORTH, UP)
AXIS_LETTERS = "enh"
AXIS_NAMES = ("east", "north", "height")

Equation = Callable[[Floats], tuple[Floats, Floats]]
# With a `crs`, what the geometry applies to.
Surface = Literal[
    "horizon",  # the straight line, in the instrument's horizon
    "astronomic",  # the same, with north towards the pole; of a station, its plumb line
    "normal",  # the straight line, in the ellipsoid's horizon; of a station, its normal
    "ground",  # the geodesic, raised to the mean height of its ends
    "sea level",  # the geodesic, raised to the geoid
    "geodesic",
    "chord",  # the straight line between the feet of the normals
    "geocentric",
    "grid",
]


class Sighting(Protocol):
    """What the reading of a kind is made of, for all its observations at once. In metres and radians."""

    def line(self) -> Differentiable:
        """The kind's geometry, from the origin to the target."""

    def line_to_backsight(self) -> Differentiable: ...

    def unknown(self, name: str) -> Differentiable:
        """The entry that each observation depends on, of the block with this name in `equations/blocks.py`."""

    def bending(self, refraction: Differentiable) -> Differentiable:
        """What the earth's curvature and this coefficient of refraction add to a zenith angle."""

    def face_signs(self) -> Floats:
        """1 for a reading in face one, −1 for one that was turned from face two, and 0 for a mean of both."""


class _DrySighting:
    """A sighting of nothing. The derivatives of a reading from it name the unknowns that the reading uses."""

    def line(self) -> Differentiable:
        return Differentiable(1.0, {})

    def line_to_backsight(self) -> Differentiable:
        return Differentiable(1.0, {})

    def unknown(self, name: str) -> Differentiable:
        return Differentiable(1.0, {name: 1.0})

    def bending(self, refraction: Differentiable) -> Differentiable:
        return refraction

    def face_signs(self) -> Floats:
        return np.ones(1)


def _length(sight: Floats) -> tuple[Floats, Floats]:
    length = np.sqrt(np.einsum("ij,ij->i", sight, sight))
    return length, ratio(np.ascontiguousarray(sight.T), length, otherwise=0.0).T


def _horizontal_length(sight: Floats) -> tuple[Floats, Floats]:
    return _length(sight[:, :2])


def _azimuth(sight: Floats) -> tuple[Floats, Floats]:
    east, north = sight[:, EAST], sight[:, NORTH]
    return np.arctan2(east, north), ratio(np.array([north, -east]), east**2 + north**2, otherwise=0.0).T


def _zenith(sight: Floats) -> tuple[Floats, Floats]:
    (level, outwards), up = _horizontal_length(sight), sight[:, UP]
    slopes = np.column_stack([outwards * up[:, None], -level])
    return np.arctan2(level, up), ratio(slopes, (level**2 + up**2)[:, None], otherwise=0.0)


def _lean(axis: int) -> Equation:
    """The zenith angle in the vertical plane of one axis: about 0 upwards, and about π downwards."""

    def equation(sight: Floats) -> tuple[Floats, Floats]:
        aside, up, slopes = sight[:, axis], sight[:, UP], np.zeros_like(sight)
        slopes[:, axis], slopes[:, UP] = up, -aside
        return np.arctan2(aside, up), ratio(slopes, (aside**2 + up**2)[:, None], otherwise=0.0)

    return equation


def _component(axis: int) -> Equation:
    return lambda sight: (sight[:, axis].copy(), np.ones((len(sight), 1)))


def _line_alone(sighting: Sighting) -> Differentiable:
    return sighting.line()


def _distance_reading(sighting: Sighting) -> Differentiable:
    return sighting.line() * (sighting.unknown("scale") + 1.0) + sighting.unknown("additive_constant")


def _direction_reading(sighting: Sighting) -> Differentiable:
    return sighting.line() - sighting.unknown("orientation")


def _angle_reading(sighting: Sighting) -> Differentiable:
    return sighting.line() - sighting.line_to_backsight()


def _zenith_reading(sighting: Sighting) -> Differentiable:
    bending = sighting.bending(sighting.unknown("refraction"))
    return sighting.line() + bending + sighting.unknown("index_error") * sighting.face_signs()


def _elevation_reading(sighting: Sighting) -> Differentiable:
    return -_zenith_reading(sighting) + np.pi / 2


@dataclass(frozen=True)
class Limits:
    """The values that a kind can have, in metres or radians, and what to tell the user of any other."""

    lowest: float = -np.inf
    highest: float = np.inf
    message: str = ""


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    equation: Equation  # its geometry
    axes: tuple[int, ...]
    roles: tuple[str, ...] = ("from", "to")  # its stations, in the order in which they are written
    angular: bool = False
    component: str = ""  # of a vector or an observed position, each of which is up to three observations
    plane: "Kind | None" = None  # what it comes to in the plane, if it is there for the sake of a grid
    surface: Surface = "horizon"
    reading: Callable[[Sighting], Differentiable] = _line_alone
    limits: Limits = Limits()

    def __reduce__(self) -> tuple[Callable[[int], "Kind"], tuple[int]]:
        """Kinds are told apart by identity, which must survive the way to a worker."""
        return _with_code, (self.code,)

    @cached_property
    def code(self) -> int:
        return KINDS.index(self)

    @cached_property
    def unknowns(self) -> frozenset[Hashable]:
        """The names of the blocks of unknowns that its reading asks for."""
        return frozenset(self.reading(_DrySighting()).derivatives)

    @property
    def words(self) -> str:
        return self.name.replace("_", " ").replace("gnss", "GNSS")

    @property
    def is_position(self) -> bool:
        """Whether it is of one station, and not of a line."""
        return len(self.roles) == 1

    @property
    def elevated(self) -> bool:
        """Whether it runs from the instrument to the target, rather than from mark to mark."""
        return self.axes == SPACE and (self.angular or not self.component)


def _distance(name: str, equation: Equation, axes: tuple[int, ...], surface: Surface, plane: Kind | None) -> Kind:
    return Kind(
        name,
        equation,
        axes,
        plane=plane,
        surface=surface,
        reading=_distance_reading,
        limits=Limits(lowest=np.nextafter(0, 1), message="a distance must be above zero. Correct it."),
    )


DISTANCE = _distance("distance", _horizontal_length, PLAN, "ground", None)
SLOPE_DISTANCE = _distance("slope_distance", _length, SPACE, "horizon", None)
GRID_DISTANCE = _distance("grid_distance", _horizontal_length, PLAN, "grid", DISTANCE)
SEA_LEVEL_DISTANCE = _distance("sea_level_distance", _horizontal_length, PLAN, "sea level", DISTANCE)
ELLIPSOID_DISTANCE = _distance("ellipsoid_distance", _horizontal_length, PLAN, "geodesic", DISTANCE)
ELLIPSOID_CHORD = _distance("ellipsoid_chord", _horizontal_length, PLAN, "chord", DISTANCE)
DIRECTION = Kind("direction", _azimuth, PLAN, angular=True, reading=_direction_reading)
ANGLE = Kind("angle", _azimuth, PLAN, ("at", "from", "to"), angular=True, reading=_angle_reading)
AZIMUTH = Kind("azimuth", _azimuth, PLAN, angular=True, surface="grid")
GRID_AZIMUTH = Kind("grid_azimuth", _azimuth, PLAN, angular=True, plane=AZIMUTH, surface="grid")
GEODETIC_AZIMUTH = Kind("geodetic_azimuth", _azimuth, PLAN, angular=True, plane=AZIMUTH, surface="geodesic")
NORMAL_SECTION_AZIMUTH = Kind("normal_section_azimuth", _azimuth, PLAN, angular=True, plane=AZIMUTH, surface="normal")
ASTRONOMIC_AZIMUTH = Kind("astronomic_azimuth", _azimuth, PLAN, angular=True, plane=AZIMUTH, surface="astronomic")
HEIGHT_DIFFERENCE = Kind("height_difference", _component(UP), (UP,), surface="grid")
ZENITH = Kind(
    "zenith",
    _zenith,
    SPACE,
    angular=True,
    reading=_zenith_reading,
    limits=Limits(
        0, 2 * np.pi, "a zenith angle counts from 0 overhead to a full turn. Convert a vertical angle to that."
    ),
)
ELEVATION_ANGLE = Kind(
    "elevation_angle",
    _zenith,
    SPACE,
    angular=True,
    reading=_elevation_reading,
    limits=Limits(-np.pi / 2, np.pi / 2, "an elevation angle is within a right angle of the horizon. Correct it."),
)
PLUMB_LINE = tuple(Kind("plumb_line", _lean(axis), SPACE, angular=True, component=AXIS_LETTERS[axis]) for axis in PLAN)
VECTOR = tuple(
    Kind("vector", _component(axis), (axis,), component=AXIS_LETTERS[axis], surface="grid") for axis in SPACE
)
GNSS_VECTOR = tuple(
    Kind("gnss_vector", _component(axis), SPACE, component="xyz"[axis], plane=VECTOR[axis], surface="geocentric")
    for axis in SPACE
)
COORDINATE = tuple(
    Kind("coordinate", _component(axis), (axis,), ("at",), component=AXIS_LETTERS[axis], surface="grid")
    for axis in SPACE
)


def _position(name: str, component: str, axis: int, surface: Surface, *, angular: bool = False) -> Kind:
    axes = SPACE if surface == "geocentric" else (axis,)
    return Kind(name, _component(axis), axes, ("at",), angular, component, COORDINATE[axis], surface)


# A latitude or longitude is held as an arc in metres, so that its sigma and residual are lengths like those of the
# other coordinates. Its `length` is the metres to a radian.
LATITUDE = _position("coordinate", "lat", NORTH, "normal")
LONGITUDE = _position("coordinate", "lon", EAST, "normal")
ELLIPSOIDAL_HEIGHT = _position("coordinate", "ellipsoidal_height", UP, "normal")
GEOCENTRIC = tuple(_position("coordinate", "xyz"[axis], axis, "geocentric") for axis in SPACE)
ASTRONOMIC_POSITION = (
    _position("astronomic_position", "lat", NORTH, "astronomic", angular=True),
    _position("astronomic_position", "lon", EAST, "astronomic", angular=True),
)
POSITIONS = (
    *COORDINATE[:UP],
    LATITUDE,
    LONGITUDE,
    COORDINATE[UP],
    ELLIPSOIDAL_HEIGHT,
    *GEOCENTRIC,
)  # which are control
VECTORS = (*VECTOR, *GNSS_VECTOR)
SIGHTED = (DIRECTION, ANGLE, ZENITH, SLOPE_DISTANCE, DISTANCE)  # with a total station, and so in a set-up

# In the order in which reports and written files have them.
KINDS: tuple[Kind, ...] = (
    DISTANCE,
    DIRECTION,
    ANGLE,
    AZIMUTH,
    HEIGHT_DIFFERENCE,
    SLOPE_DISTANCE,
    ZENITH,
    *VECTOR,
    *POSITIONS,
    GRID_DISTANCE,
    GRID_AZIMUTH,
    GEODETIC_AZIMUTH,
    *GNSS_VECTOR,
    SEA_LEVEL_DISTANCE,
    ELLIPSOID_DISTANCE,
    ELLIPSOID_CHORD,
    NORMAL_SECTION_AZIMUTH,
    ASTRONOMIC_AZIMUTH,
    *ASTRONOMIC_POSITION,
    ELEVATION_ANGLE,
    *PLUMB_LINE,
)
DISTANCES = tuple(kind for kind in KINDS if kind.reading is _distance_reading)
AZIMUTHS = tuple(kind for kind in KINDS if (kind.plane or kind) is AZIMUTH)
SIGNED_ANGLES = (ELEVATION_ANGLE, *ASTRONOMIC_POSITION)  # which are not read on a circle from 0 to a full turn
ON_ELLIPSOID = tuple(kind for kind in KINDS if kind.plane and kind.surface != "grid")  # which need a `crs`
PARTS = {kind.name: tuple(part for part in KINDS if part.name == kind.name) for kind in KINDS}
# Those that a file can state. A plumb line is stated as a vertical zenith angle.
BY_NAME = {name: parts for name, parts in PARTS.items() if parts != PLUMB_LINE}


def _with_code(code: int) -> Kind:
    return KINDS[code]


def by_kind(codes: Indices, attribute: Callable[[Kind], object], dtype: type | None = None) -> np.ndarray[Any, Any]:
    """An attribute of each observation's kind, as a column."""
    return np.array([attribute(kind) for kind in KINDS], dtype).take(codes, axis=0)


def wrap(angle: Floats) -> Floats:
    """Into [−π, π], and without rounding if it is there already."""
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))
