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

# The columns of an array of coordinates.
EAST = 0
NORTH = 1
UP = 2
PLAN = (EAST, NORTH)
SPACE = (EAST, NORTH, UP)
AXIS_LETTERS = "enh"
AXIS_NAMES = ("east", "north", "height")
GEOCENTRIC_LETTERS = "xyz"

Equation = Callable[[Floats], tuple[Floats, Floats]]  # from lines of sight to values and their derivatives
# What the geometry applies to, in a network with a `crs`.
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
        """Return the kind's geometry, from the origin to the target."""

    def line_to_backsight(self) -> Differentiable:
        """Return the kind's geometry, from the origin to the backsight."""

    def unknown(self, name: str) -> Differentiable:
        """Return the unknown that each observation depends on, from the block of this name in `equations/blocks.py`."""

    def bending(self, refraction: Differentiable) -> Differentiable:
        """Return what the earth's curvature and this coefficient of refraction add to a zenith angle."""

    def face_signs(self) -> Floats:
        """Return 1 for a reading in face one, −1 for one that was turned from face two, and 0 for a mean of both."""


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
    """Return s = √(e² + n² + u²), and its derivatives (e, n, u) / s."""
    length = np.sqrt(np.einsum("ij,ij->i", sight, sight))
    by_axis = np.ascontiguousarray(sight.T)  # NumPy is slow along short rows
    return length, ratio(by_axis, length, otherwise=0.0).T


def _horizontal_length(sight: Floats) -> tuple[Floats, Floats]:
    """Return d = √(e² + n²), and its derivatives (e, n) / d."""
    return _length(sight[:, :UP])


def _azimuth(sight: Floats) -> tuple[Floats, Floats]:
    """Return arctan(e / n), clockwise from north, and its derivatives (n, −e) / d²."""
    east, north = sight[:, EAST], sight[:, NORTH]
    slopes = ratio(np.array([north, -east]), east**2 + north**2, otherwise=0.0).T
    return np.arctan2(east, north), slopes


def _zenith(sight: Floats) -> tuple[Floats, Floats]:
    """Return arctan(d / u), from straight up, and its derivatives (u e / d, u n / d, −d) / s²."""
    level, outwards = _horizontal_length(sight)
    up = sight[:, UP]
    numerators = np.column_stack([outwards * up[:, None], -level])
    slopes = ratio(numerators, (level**2 + up**2)[:, None], otherwise=0.0)
    return np.arctan2(level, up), slopes


def _lean(axis: int) -> Equation:
    """Return the equation of the zenith angle in the vertical plane of one axis: about 0 upwards, and π downwards."""

    def equation(sight: Floats) -> tuple[Floats, Floats]:
        aside, up = sight[:, axis], sight[:, UP]
        numerators = np.zeros_like(sight)
        numerators[:, axis] = up
        numerators[:, UP] = -aside
        slopes = ratio(numerators, (aside**2 + up**2)[:, None], otherwise=0.0)
        return np.arctan2(aside, up), slopes

    return equation


def _component(axis: int) -> Equation:
    """Return the equation of one component of a line, whose derivative by that component is 1."""

    def equation(sight: Floats) -> tuple[Floats, Floats]:
        return sight[:, axis].copy(), np.ones((len(sight), 1))

    return equation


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
    """A kind of observation; or of a vector or a position, one component."""

    name: str  # as files have it; the components of a vector or a position share one
    equation: Equation  # its geometry
    axes: tuple[int, ...]  # of the line, that the geometry depends on
    roles: tuple[str, ...] = ("from", "to")  # its stations, in the order in which they are written
    angular: bool = False  # whether it is in radians, and not in metres
    component: str = ""  # of a vector or an observed position, each of which is up to three observations
    plane: "Kind | None" = None  # what it comes to in the plane, if it is there for the sake of a grid
    surface: Surface = "horizon"
    reading: Callable[[Sighting], Differentiable] = _line_alone
    limits: Limits = Limits()
    sighted: bool = False  # with a total station, and so in a set-up, whose sights share their centring and heights
    signed: bool = False  # an angle that is not read on a circle from 0 to a full turn

    def __reduce__(self) -> tuple[Callable[[int], "Kind"], tuple[int]]:
        """Pickle it as its code: kinds are told apart by identity, which must survive the way to a worker."""
        return _with_code, (self.code,)

    @cached_property
    def code(self) -> int:
        """Its place in `KINDS`, which stands for it in a column."""
        return KINDS.index(self)

    @cached_property
    def unknowns(self) -> frozenset[Hashable]:
        """The names of the blocks of unknowns that its reading asks for."""
        return frozenset(self.reading(_DrySighting()).derivatives)

    @property
    def words(self) -> str:
        """Its name as a sentence has it."""
        return self.name.replace("_", " ").replace("gnss", "GNSS")

    @property
    def in_plane(self) -> "Kind":
        """What it comes to in the plane: its `plane`, or else itself."""
        return self if self.plane is None else self.plane

    @cached_property
    def reach(self) -> tuple[bool, bool, bool]:
        """Whether it depends on the east, the north and the height of its stations. East and north count as one."""
        in_plan = self.axes != (UP,)
        return in_plan, in_plan, UP in self.axes

    @property
    def is_position(self) -> bool:
        """Whether it is of one station, and not of a line."""
        return len(self.roles) == 1

    @property
    def elevated(self) -> bool:
        """Whether it runs from the instrument to the target, rather than from mark to mark."""
        return self.axes == SPACE and (self.angular or not self.component)


def _distance(
    name: str, equation: Equation, axes: tuple[int, ...], surface: Surface, plane: Kind | None = None
) -> Kind:
    """Return a kind of distance, which is above zero and is read with a scale and an additive constant."""
    return Kind(
        name,
        equation,
        axes,
        plane=plane,
        surface=surface,
        reading=_distance_reading,
        limits=Limits(lowest=np.nextafter(0, 1), message="a distance must be above zero. Correct it."),
        sighted=plane is None,  # the others are computed from what was measured
    )


DISTANCE = _distance("distance", _horizontal_length, PLAN, "ground")
SLOPE_DISTANCE = _distance("slope_distance", _length, SPACE, "horizon")
GRID_DISTANCE = _distance("grid_distance", _horizontal_length, PLAN, "grid", plane=DISTANCE)
SEA_LEVEL_DISTANCE = _distance("sea_level_distance", _horizontal_length, PLAN, "sea level", plane=DISTANCE)
ELLIPSOID_DISTANCE = _distance("ellipsoid_distance", _horizontal_length, PLAN, "geodesic", plane=DISTANCE)
ELLIPSOID_CHORD = _distance("ellipsoid_chord", _horizontal_length, PLAN, "chord", plane=DISTANCE)

DIRECTION = Kind("direction", _azimuth, PLAN, angular=True, reading=_direction_reading, sighted=True)
ANGLE = Kind("angle", _azimuth, PLAN, roles=("at", "from", "to"), angular=True, reading=_angle_reading, sighted=True)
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
    sighted=True,
    limits=Limits(
        lowest=0,
        highest=2 * np.pi,
        message="a zenith angle counts from 0 overhead to a full turn. Convert a vertical angle to that.",
    ),
)
ELEVATION_ANGLE = Kind(
    "elevation_angle",
    _zenith,
    SPACE,
    angular=True,
    reading=_elevation_reading,
    signed=True,
    limits=Limits(
        lowest=-np.pi / 2,
        highest=np.pi / 2,
        message="an elevation angle is within a right angle of the horizon. Correct it.",
    ),
)
# A zenith angle has no derivative on a vertical sight, so that is held as its leans to the east and to the north.
PLUMB_LINE = tuple(Kind("plumb_line", _lean(axis), SPACE, angular=True, component=AXIS_LETTERS[axis]) for axis in PLAN)

VECTOR = tuple(
    Kind("vector", _component(axis), (axis,), component=AXIS_LETTERS[axis], surface="grid") for axis in SPACE
)
GNSS_VECTOR = tuple(
    Kind(
        "gnss_vector",
        _component(axis),
        SPACE,
        component=GEOCENTRIC_LETTERS[axis],
        plane=VECTOR[axis],
        surface="geocentric",
    )
    for axis in SPACE
)
COORDINATE = tuple(
    Kind("coordinate", _component(axis), (axis,), roles=("at",), component=AXIS_LETTERS[axis], surface="grid")
    for axis in SPACE
)


def _position(name: str, component: str, axis: int, surface: Surface, *, angular: bool = False) -> Kind:
    """Return a component of a position on the ellipsoid, which in the plane comes to the coordinate along `axis`."""
    return Kind(
        name,
        _component(axis),
        axes=SPACE if surface == "geocentric" else (axis,),
        roles=("at",),
        angular=angular,
        signed=angular,
        component=component,
        plane=COORDINATE[axis],
        surface=surface,
    )


# A latitude or longitude is held as an arc in metres, so that its sigma and residual are lengths like those of the
# other coordinates. Its `length` is the metres to a radian.
LATITUDE = _position("coordinate", "lat", NORTH, "normal")
LONGITUDE = _position("coordinate", "lon", EAST, "normal")
ELLIPSOIDAL_HEIGHT = _position("coordinate", "ellipsoidal_height", UP, "normal")
GEOCENTRIC = tuple(_position("coordinate", GEOCENTRIC_LETTERS[axis], axis, "geocentric") for axis in SPACE)
ASTRONOMIC_POSITION = (
    _position("astronomic_position", "lat", NORTH, "astronomic", angular=True),
    _position("astronomic_position", "lon", EAST, "astronomic", angular=True),
)

# The positions that can serve as control.
POSITIONS = (*COORDINATE[:UP], LATITUDE, LONGITUDE, COORDINATE[UP], ELLIPSOIDAL_HEIGHT, *GEOCENTRIC)
VECTORS = (*VECTOR, *GNSS_VECTOR)
IN_GEOCENTRIC_AXES = (*GNSS_VECTOR, *GEOCENTRIC)  # the X, Y and Z of vectors and of positions

# Every kind, in the order in which reports and written files have them.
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
AZIMUTHS = tuple(kind for kind in KINDS if kind.in_plane is AZIMUTH)
SIGHTED = tuple(kind for kind in KINDS if kind.sighted)
SIGNED_ANGLES = tuple(kind for kind in KINDS if kind.signed)
ON_ELLIPSOID = tuple(kind for kind in KINDS if kind.plane and kind.surface != "grid")  # which need a `crs`
# The kinds that go by each name: one, or the components of a vector or a position.
PARTS = {kind.name: tuple(part for part in KINDS if part.name == kind.name) for kind in KINDS}
# Those that a file can state. A plumb line is stated as a vertical zenith angle.
BY_NAME = {name: parts for name, parts in PARTS.items() if parts != PLUMB_LINE}


def _with_code(code: int) -> Kind:
    return KINDS[code]


def by_kind(codes: Indices, attribute: Callable[[Kind], object], dtype: type | None = None) -> np.ndarray[Any, Any]:
    """Return an attribute of each observation's kind as a column, from the `codes` of those kinds."""
    by_code = np.array([attribute(kind) for kind in KINDS], dtype)
    return by_code.take(codes, axis=0)


def wrap(angle: Floats) -> Floats:
    """Return radians less their whole turns, in [−π, π]. An angle that is there already suffers no rounding."""
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))
