"""Each kind of observation, defined once: its stations, its unit and its equation.

An equation sees lines of sight as rows of (east, north, up) in the frame of the station that they start from. It
returns the values, and their derivatives by those of the three that the kind's `axes` name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoadj.arrays import Floats, Indices, ratio

EAST, NORTH, UP = 0, 1, 2
PLAN, SPACE = (EAST, NORTH), (EAST, NORTH, UP)
AXIS_LETTERS = "enh"
AXIS_NAMES = ("east", "north", "height")

Equation = Callable[[Floats], tuple[Floats, Floats]]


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


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    equation: Equation
    axes: tuple[int, ...]
    roles: tuple[str, ...] = ("from", "to")  # its stations, in the order in which they are written
    angular: bool = False
    component: str = ""  # of a vector or an observed position, each of which is up to three observations
    plane: "Kind | None" = None  # what it comes to in the plane, if it is there for the sake of a grid

    def __reduce__(self) -> tuple[Callable[[int], "Kind"], tuple[int]]:
        """Kinds are told apart by identity, which must survive the way to a worker."""
        return _with_code, (self.code,)

    @property
    def code(self) -> int:
        return KINDS.index(self)

    @property
    def words(self) -> str:
        return self.name.replace("_", " ").replace("gnss", "GNSS")

    @property
    def elevated(self) -> bool:
        """Whether it runs from the instrument to the target, rather than from mark to mark."""
        return self.axes == SPACE and (self.angular or not self.component)


DISTANCE = Kind("distance", _horizontal_length, PLAN)
DIRECTION = Kind("direction", _azimuth, PLAN, angular=True)
ANGLE = Kind("angle", _azimuth, PLAN, ("at", "from", "to"), angular=True)
AZIMUTH = Kind("azimuth", _azimuth, PLAN, angular=True)
HEIGHT_DIFFERENCE = Kind("height_difference", _component(UP), (UP,))
SLOPE_DISTANCE = Kind("slope_distance", _length, SPACE)
ZENITH = Kind("zenith", _zenith, SPACE, angular=True)
VECTOR = tuple(Kind("vector", _component(axis), (axis,), component=AXIS_LETTERS[axis]) for axis in SPACE)
COORDINATE = tuple(
    Kind("coordinate", _component(axis), (axis,), ("at",), component=AXIS_LETTERS[axis]) for axis in SPACE
)

GRID_DISTANCE = Kind("grid_distance", _horizontal_length, PLAN, plane=DISTANCE)
GRID_AZIMUTH = Kind("grid_azimuth", _azimuth, PLAN, angular=True, plane=AZIMUTH)
GEODETIC_AZIMUTH = Kind("geodetic_azimuth", _azimuth, PLAN, angular=True, plane=AZIMUTH)
GNSS_VECTOR = tuple(
    Kind("gnss_vector", _component(axis), SPACE, component="xyz"[axis], plane=VECTOR[axis]) for axis in SPACE
)
PLUMB_LINE = tuple(Kind("plumb_line", _lean(axis), SPACE, angular=True, component=AXIS_LETTERS[axis]) for axis in PLAN)
DISTANCES, VECTORS = (DISTANCE, SLOPE_DISTANCE, GRID_DISTANCE), (*VECTOR, *GNSS_VECTOR)

KINDS: tuple[Kind, ...] = (
    DISTANCE,
    DIRECTION,
    ANGLE,
    AZIMUTH,
    HEIGHT_DIFFERENCE,
    SLOPE_DISTANCE,
    ZENITH,
    *VECTOR,
    *COORDINATE,
)
KINDS += (GRID_DISTANCE, GRID_AZIMUTH, GEODETIC_AZIMUTH, *GNSS_VECTOR, *PLUMB_LINE)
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
