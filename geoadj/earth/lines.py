"""What each kind of observation is on the ellipsoid, with its exact derivatives by the coordinates of either end.

Everything is in metres and radians. `origin` and `target` have the stations of each line. `heights` are those of the
instruments and of the targets above their marks.
"""

from typing import NamedTuple

import numpy as np

from geoadj.arrays import Floats, Indices, ratio, root
from geoadj.earth.frame import Frame
from geoadj.network.grid import geodesics, latitudes_along
from geoadj.network.kinds import EAST, NORTH, UP, Kind, Surface, wrap
from geoadj.network.sphere import horizons_at, place_of

MAX_PIECE = 200_000.0  # metres of a geodesic, over which the curvature changes by under 0.05%
BY_HEIGHT = np.array([0.0, 0.0, 1.0])  # the derivatives of a station's height by its east, north and height


class Line(NamedTuple):
    """A value for each line, and its derivatives by the coordinates of its ends, which are None if not asked for."""

    value: Floats
    by_origin: Floats | None = None
    by_target: Floats | None = None


def on_ellipsoid(
    kind: Kind, frame: Frame, origin: Indices, target: Indices, heights: tuple[Floats, Floats], *, derivatives: bool
) -> Line:
    """Return the geometry of a kind of line, on the surface that the kind names."""
    match kind.surface:
        case "geodesic" if kind.angular:
            return _geodetic_azimuth(frame, origin, target, derivatives)
        case "ground" | "sea level" | "geodesic":
            return _arc(kind.surface, frame, origin, target, derivatives)
        case "chord":
            return _chord_between_feet(frame, origin, target, derivatives)
        case "normal" | "astronomic":
            return _azimuth_of_sight(kind, frame, origin, target, derivatives)
        case "geocentric":
            axis = "xyz".index(kind.component)
            return _vector_component(axis, frame, origin, target, heights, derivatives)
    return _sight(kind, frame, frame.levelled, origin, target, heights, derivatives)


def of_station(
    kind: Kind, frame: Frame, stations: Indices, observed: Floats, lengths: Floats, *, derivatives: bool
) -> Line:
    """Return one coordinate of positions that are not observed on the grid. The station counts as the target.

    A geodetic latitude or longitude is an arc, and `lengths` are its metres to a radian.
    """
    axis = kind.in_plane.axes[0]
    if kind.surface == "geocentric":
        return _geocentric_coordinate(axis, frame, stations, derivatives)
    if axis == UP:
        return _ellipsoidal_height(frame, stations, derivatives)

    if kind.angular:  # an astronomic position
        place = np.radians(place_of(frame.plumb_lines[stations]))
        per_radian = np.ones(len(stations))
    else:
        place = np.radians(frame.geographic[:, stations])
        per_radian = lengths
    # Counting from the observed value keeps a longitude on the same side of the antimeridian.
    value = observed + per_radian * wrap(place[axis] - observed / per_radian)
    if not derivatives:
        return Line(value)
    per_tilt = per_radian / np.cos(place[NORTH]) if axis == EAST else per_radian
    return Line(value, by_target=per_tilt[:, None] * frame.tilts[stations, axis])


def _geocentric_coordinate(axis: int, frame: Frame, stations: Indices, derivatives: bool) -> Line:
    value = frame.points[stations, axis]
    if not derivatives:
        return Line(value)
    return Line(value, by_target=frame.jacobians[stations, axis])


def _ellipsoidal_height(frame: Frame, stations: Indices, derivatives: bool) -> Line:
    value = frame.heights[stations]
    if not derivatives:
        return Line(value)
    geoid_slopes = np.nan_to_num(frame.geoid_slopes[stations])  # a station may have no place in plan
    return Line(value, by_target=geoid_slopes + BY_HEIGHT)


def _vector_component(
    axis: int, frame: Frame, origin: Indices, target: Indices, heights: tuple[Floats, Floats], derivatives: bool
) -> Line:
    """Return the geocentric X, Y or Z from antenna to antenna, each of which is on the normal of its mark."""
    origin_height, target_height = heights
    value = frame.points[target, axis] - frame.points[origin, axis]
    value += target_height * frame.horizons[target, UP, axis] - origin_height * frame.horizons[origin, UP, axis]
    if not derivatives:
        return Line(value)
    by_origin = frame.jacobians[origin, axis]
    by_target = frame.jacobians[target, axis]
    if origin_height.any() or target_height.any():
        by_origin = by_origin + origin_height[:, None] * frame.normal_jacobians[origin, axis]
        by_target = by_target + target_height[:, None] * frame.normal_jacobians[target, axis]
    return Line(value, -by_origin, by_target)


def level_chord(frame: Frame, origin: Indices, target: Indices, *, derivatives: bool) -> Line:
    """Return the level part of each chord from mark to mark, √(chord² − rise²).

    It is short of the ground distance by a millionth at 30 km, and many times quicker than a geodesic.
    """
    chord = chords(frame, origin, target)
    rise = frame.heights[target] - frame.heights[origin]
    length = root(_dot(chord, chord) - rise**2)
    if not derivatives:
        return Line(length)

    def by_end(stations: Indices) -> Floats:
        of_half_square = _chained(chord, frame.jacobians, stations) - np.outer(rise, BY_HEIGHT)
        return ratio(of_half_square, length[:, None], otherwise=0.0)

    return Line(length, -by_end(origin), by_end(target))


def chords(frame: Frame, origin: Indices, target: Indices) -> Floats:
    """Return the geocentric vectors from mark to mark."""
    chord: Floats = frame.points.take(target, axis=0) - frame.points.take(origin, axis=0)
    return chord


def _sight(
    kind: Kind,
    frame: Frame,
    horizons: Floats,
    origin: Indices,
    target: Indices,
    heights: tuple[Floats, Floats],
    derivatives: bool,
) -> Line:
    """Return the kind's value for the straight line from instrument to target, in the origin's one of `horizons`.

    That horizon also turns about its vertical as the station moves. An angle does not change by it, and a direction
    changes as it does with its orientation, so it has no term.
    """
    instrument_height = heights[0][:, None]
    target_height = heights[1][:, None]
    is_raised = instrument_height.any() or target_height.any()
    axes = horizons.take(origin, axis=0)
    line = chords(frame, origin, target)
    if is_raised:
        line += target_height * horizons[target, UP] - instrument_height * axes[:, UP]
    sight = np.einsum("nij,nj->ni", axes, line)  # east, north and up
    value, by_sight = kind.equation(sight)
    if not derivatives:
        return Line(value)

    # First by the geocentric components of the line, and of the plumb line at the instrument.
    by_level_part = np.einsum("ni,nij->nj", by_sight[:, :UP], axes[:, :UP])
    by_up = by_sight[:, UP:] if kind.elevated else 0.0
    by_line = by_level_part + by_up * axes[:, UP]
    # A tilt of the plumb line turns the horizon under the sight, and swings the instrument about its mark.
    by_plumb_line = by_up * line - sight[:, UP:] * by_line - instrument_height * by_line

    by_origin = _chained(by_plumb_line, frame.normal_jacobians, origin) - _chained(by_line, frame.jacobians, origin)
    by_target = _chained(by_line, frame.jacobians, target)
    if is_raised:
        by_target += target_height * _chained(by_line, frame.normal_jacobians, target)
    return Line(value, by_origin, by_target)


def _azimuth_of_sight(kind: Kind, frame: Frame, origin: Indices, target: Indices, derivatives: bool) -> Line:
    """Return the azimuth of the straight line from mark to mark, from a north that turns as the station moves east."""
    horizons = horizons_at(*place_of(frame.plumb_lines)) if kind.surface == "astronomic" else frame.horizons
    no_height = np.zeros(len(origin))
    line = _sight(kind, frame, horizons, origin, target, (no_height, no_height), derivatives)
    if line.by_origin is None:
        return line
    return Line(line.value, line.by_origin + _meridian_turns(frame, origin), line.by_target)


def _meridian_turns(frame: Frame, stations: Indices) -> Floats:
    """Return what an azimuth gains from the convergence of the meridians, by the coordinates of its station."""
    latitude = np.radians(frame.geographic[NORTH, stations])
    turns: Floats = np.tan(latitude)[:, None] * frame.tilts[stations, EAST]
    return turns


def _chord_between_feet(frame: Frame, origin: Indices, target: Indices, derivatives: bool) -> Line:
    """Return the straight distance between the points where the normals of the two marks meet the ellipsoid."""
    feet = frame.points - frame.heights[:, None] * frame.horizons[:, UP]
    chord = feet[target] - feet[origin]
    length = root(_dot(chord, chord))
    if not derivatives:
        return Line(length)
    along = ratio(chord, length[:, None], otherwise=0.0)

    def by_end(stations: Indices) -> Floats:
        heading = np.einsum("nij,nj->ni", frame.horizons[stations, :UP], along)
        return _foot_moves(frame, stations, heading)

    return Line(length, -by_end(origin), by_end(target))


def _arc(surface: Surface, frame: Frame, origin: Indices, target: Indices, derivatives: bool) -> Line:
    """Return the length of the geodesic: as it is, or raised to the mean height of its ends, or of the geoid there.

    Raising it adds that mean height times the angle between the two normals.
    """
    heights = _surface_heights(surface, frame)
    leaving, arriving, length = geodesics(frame.grid, *frame.geographic[:, origin], *frame.geographic[:, target])
    between_normals = frame.horizons[target, UP] - frame.horizons[origin, UP]
    half_angle = np.arcsin(root(_dot(between_normals, between_normals)) / 2)
    sum_of_heights = heights[origin] + heights[target]
    value = length + half_angle * sum_of_heights
    if not derivatives:
        return Line(value)

    slopes = _surface_slopes(surface, frame)
    by_normal = ratio(sum_of_heights / 2, np.sin(2 * half_angle), otherwise=0.0)[:, None] * between_normals

    def by_advance(stations: Indices, azimuths: Floats) -> Floats:
        """Return how far an end advances along the raised line, by its coordinates."""
        advance: Floats = _along_azimuth(frame, stations, azimuths)
        return advance + _chained(by_normal, frame.normal_jacobians, stations)

    by_origin = -by_advance(origin, leaving) + half_angle[:, None] * slopes[origin]
    by_target = by_advance(target, arriving) + half_angle[:, None] * slopes[target]
    return Line(value, by_origin, by_target)


def _surface_heights(surface: Surface, frame: Frame) -> Floats:
    """Return the height above the ellipsoid, at each station, of the surface that a distance is measured on."""
    if surface == "ground":
        return frame.heights
    if surface == "sea level":
        return frame.geoid_heights
    return np.zeros(len(frame.heights))


def _surface_slopes(surface: Surface, frame: Frame) -> Floats:
    """Return the derivatives of `_surface_heights` by the coordinates of each station."""
    if surface == "ground":
        return frame.local[:, UP]
    if surface == "sea level":
        return frame.geoid_slopes
    return np.zeros((len(frame.heights), 3))


def _geodetic_azimuth(frame: Frame, origin: Indices, target: Indices, derivatives: bool) -> Line:
    """Return the azimuth at which the geodesic leaves the origin."""
    leaving, arriving, length = geodesics(frame.grid, *frame.geographic[:, origin], *frame.geographic[:, target])
    if not derivatives:
        return Line(leaving)
    geodesic_scale, reduced_length = _spreading(frame, origin, leaving, length)
    turn_per_metre = ratio(1.0, reduced_length, otherwise=0.0)[:, None]
    origin_to_right = geodesic_scale[:, None] * _along_azimuth(frame, origin, leaving + np.pi / 2)
    target_to_right = _along_azimuth(frame, target, arriving + np.pi / 2)
    by_origin = _meridian_turns(frame, origin) - turn_per_metre * origin_to_right
    by_target = turn_per_metre * target_to_right
    return Line(leaving, by_origin, by_target)


def _spreading(frame: Frame, origin: Indices, azimuths: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Return how far each geodesic's end moves aside for a metre that its start does, and for a radian that it turns.

    These are its geodesic scale and its reduced length. Both obey m″ = −K m, where K is the Gaussian curvature, which
    is taken as constant over each piece of the line.
    """
    ellipsoid = frame.grid.ellipsoid
    pieces = 1 + int(np.nanmax(lengths, initial=0) / MAX_PIECE)

    # The first row is for a line that starts a metre aside and parallel, and the second for one that starts turned.
    ones = np.ones(len(lengths))
    zeros = np.zeros(len(lengths))
    aside = np.array([ones, zeros])  # m
    widening = np.array([zeros, ones])  # m′
    for piece in range(pieces):
        to_middle = lengths * (piece + 0.5) / pieces
        latitude = latitudes_along(frame.grid, frame.geographic[:, origin], azimuths, to_middle)
        radius = ellipsoid.b / (1 - ellipsoid.es * np.sin(latitude) ** 2)  # 1 / √K
        angle = lengths / pieces / radius
        sine, cosine = np.sin(angle), np.cos(angle)
        next_aside = aside * cosine + widening * radius * sine
        widening = widening * cosine - aside * sine / radius
        aside = next_aside
    return aside[0], aside[1]


def _along_azimuth(frame: Frame, stations: Indices, azimuths: Floats) -> Floats:
    """Return the metres that the foot of each station moves on this azimuth, by the station's coordinates."""
    return _foot_moves(frame, stations, np.column_stack([np.sin(azimuths), np.cos(azimuths)]))


def _foot_moves(frame: Frame, stations: Indices, headings: Floats) -> Floats:
    """Return the metres that the foot of each station moves along a vector of east and north, by its coordinates."""
    return _chained(headings * frame.radii[stations], frame.tilts, stations)


def _chained(gradients: Floats, jacobians: Floats, stations: Indices) -> Floats:
    """Return each line's gradient times the Jacobian of its station: the chain rule."""
    chained: Floats = np.einsum("ni,nij->nj", gradients, jacobians.take(stations, axis=0))
    return chained


def _dot(first: Floats, second: Floats) -> Floats:
    """Return the dot product of each pair of rows."""
    products: Floats = np.einsum("ni,ni->n", first, second)
    return products
