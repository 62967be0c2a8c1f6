"""What each kind of observation is on the ellipsoid, with its exact derivatives by the coordinates of either end."""

from typing import NamedTuple

import numpy as np

from geoadj.arrays import Floats, Indices, ratio, root
from geoadj.earth.frame import Frame
from geoadj.network.grid import geodesics, latitudes_along
from geoadj.network.kinds import EAST, NORTH, UP, Kind, Surface, wrap
from geoadj.network.sphere import horizons_at, place_of

MAX_PIECE = 200_000.0  # metres of a geodesic, over which the curvature changes by under 0.05%


class Line(NamedTuple):
    """A value for each line, and its derivatives by the coordinates of its ends. None if not asked for."""

    value: Floats
    by_origin: Floats | None = None
    by_target: Floats | None = None


def on_ellipsoid(
    kind: Kind, frame: Frame, origin: Indices, target: Indices, heights: tuple[Floats, Floats], *, derivatives: bool
) -> Line:
    """A kind's geometry, on the surface that it names. `heights` are those of instrument and target, in metres."""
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
            return _geocentric("xyz".index(kind.component), frame, origin, target, heights, derivatives)
    return _sight(kind, frame, frame.levelled, origin, target, heights, derivatives)


def of_station(
    kind: Kind, frame: Frame, stations: Indices, observed: Floats, lengths: Floats, *, derivatives: bool
) -> Line:
    """An observed position that is not on the grid. For a latitude or longitude, `lengths` are metres to a radian."""
    axis = (kind.plane or kind).axes[0]
    if kind.surface == "geocentric":
        return Line(frame.points[stations, axis], None, frame.jacobians[stations, axis] if derivatives else None)
    if axis == UP:
        slopes = np.nan_to_num(frame.geoid_slopes[stations]) + np.eye(3)[UP] if derivatives else None
        return Line(frame.heights[stations], None, slopes)
    place = np.radians(place_of(frame.plumb_lines[stations]) if kind.angular else frame.geographic[:, stations])
    per_radian = np.ones(len(stations)) if kind.angular else lengths
    value = observed + per_radian * wrap(place[axis] - observed / per_radian)
    if not derivatives:
        return Line(value)
    per_tilt = per_radian / np.cos(place[NORTH]) if axis == EAST else per_radian
    return Line(value, None, per_tilt[:, None] * frame.tilts[stations, axis])


def _geocentric(
    axis: int, frame: Frame, origin: Indices, target: Indices, heights: tuple[Floats, Floats], derivatives: bool
) -> Line:
    """From antenna to antenna, each on the normal of its mark."""
    value = frame.points[target, axis] - frame.points[origin, axis]
    value += heights[1] * frame.horizons[target, UP, axis] - heights[0] * frame.horizons[origin, UP, axis]
    if not derivatives:
        return Line(value)
    by_origin, by_target = frame.jacobians[origin, axis], frame.jacobians[target, axis]
    if any(map(np.any, heights)):
        by_origin = by_origin + heights[0][:, None] * frame.normal_jacobians[origin, axis]
        by_target = by_target + heights[1][:, None] * frame.normal_jacobians[target, axis]
    return Line(value, -by_origin, by_target)


def level_chord(frame: Frame, origin: Indices, target: Indices, *, derivatives: bool) -> Line:
    """Short of the ground distance by a millionth at 30 km, and many times quicker than a geodesic."""
    chord, rise = chords(frame, origin, target), frame.heights[target] - frame.heights[origin]
    length = root(_dot(chord, chord) - rise**2)
    if not derivatives:
        return Line(length)
    by_origin, by_target = (
        ratio(_through(chord, frame.jacobians, end) - np.outer(rise, [0, 0, 1]), length[:, None], otherwise=0.0)
        for end in (origin, target)
    )
    return Line(length, -by_origin, by_target)


def chords(frame: Frame, origin: Indices, target: Indices) -> Floats:
    """Geocentric, from mark to mark."""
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
    """The straight line from instrument to target, in the instrument's horizon, which is one of `horizons`.

    That horizon also turns about its vertical as the station moves. An angle does not change by it, and a direction
    changes as it does with its orientation, so it has no term.
    """
    line, axes, raised = chords(frame, origin, target), horizons.take(origin, axis=0), any(map(np.any, heights))
    if raised:
        line += heights[1][:, None] * horizons[target, UP] - heights[0][:, None] * axes[:, UP]
    sight = np.einsum("nij,nj->ni", axes, line)
    value, slopes = kind.equation(sight)
    if not derivatives:
        return Line(value)
    level = np.einsum("ni,nij->nj", slopes[:, :UP], axes[:, :UP])
    steep = slopes[:, UP:] if kind.elevated else 0.0
    gradient = level + steep * axes[:, UP]
    by_plumb_line = steep * line - sight[:, UP:] * gradient - heights[0][:, None] * gradient
    by_origin = _through(by_plumb_line, frame.normal_jacobians, origin) - _through(gradient, frame.jacobians, origin)
    by_target = _through(gradient, frame.jacobians, target)
    if raised:
        by_target += heights[1][:, None] * _through(gradient, frame.normal_jacobians, target)
    return Line(value, by_origin, by_target)


def _azimuth_of_sight(kind: Kind, frame: Frame, origin: Indices, target: Indices, derivatives: bool) -> Line:
    """From mark to mark, and from a north that turns as the station moves east."""
    horizons = horizons_at(*place_of(frame.plumb_lines)) if kind.surface == "astronomic" else frame.horizons
    no_heights = np.zeros(len(origin)), np.zeros(len(origin))
    line = _sight(kind, frame, horizons, origin, target, no_heights, derivatives)
    if line.by_origin is None:
        return line
    return line._replace(by_origin=line.by_origin + _meridian_turns(frame, origin))


def _meridian_turns(frame: Frame, stations: Indices) -> Floats:
    """What an azimuth gains from the convergence of the meridians, by the coordinates of its station."""
    turns: Floats = np.tan(np.radians(frame.geographic[1, stations]))[:, None] * frame.tilts[stations, EAST]
    return turns


def _chord_between_feet(frame: Frame, origin: Indices, target: Indices, derivatives: bool) -> Line:
    feet = frame.points - frame.heights[:, None] * frame.horizons[:, UP]
    chord = feet[target] - feet[origin]
    length = root(_dot(chord, chord))
    if not derivatives:
        return Line(length)
    along = ratio(chord, length[:, None], otherwise=0.0)
    by_origin, by_target = (
        _through(np.einsum("nij,nj->ni", frame.horizons[end, :UP], along) * frame.radii[end], frame.tilts, end)
        for end in (origin, target)
    )
    return Line(length, -by_origin, by_target)


def _arc(surface: Surface, frame: Frame, origin: Indices, target: Indices, derivatives: bool) -> Line:
    """The geodesic: as it is, or raised to the mean height of its ends, or of the geoid under them."""
    raised = {"ground": frame.heights, "sea level": frame.geoid_heights}.get(surface, np.zeros(len(frame.heights)))
    leaving, arriving, length = geodesics(frame.grid, *frame.geographic[:, origin], *frame.geographic[:, target])
    apart = frame.horizons[target, UP] - frame.horizons[origin, UP]
    half_turn, heights = np.arcsin(root(_dot(apart, apart)) / 2), raised[origin] + raised[target]
    value = length + half_turn * heights
    if not derivatives:
        return Line(value)
    rising = {"ground": frame.local[:, UP], "sea level": frame.geoid_slopes}.get(surface, np.zeros((len(raised), 3)))
    by_turn = ratio(heights / 2, np.sin(2 * half_turn), otherwise=0.0)[:, None] * apart
    by_origin, by_target = (
        sign * (_along_surface(frame, end, azimuth) + _through(by_turn, frame.normal_jacobians, end))
        + half_turn[:, None] * rising[end]
        for sign, end, azimuth in ((-1, origin, leaving), (1, target, arriving))
    )
    return Line(value, by_origin, by_target)


def _geodetic_azimuth(frame: Frame, origin: Indices, target: Indices, derivatives: bool) -> Line:
    leaving, arriving, length = geodesics(frame.grid, *frame.geographic[:, origin], *frame.geographic[:, target])
    if not derivatives:
        return Line(leaving)
    scale, reduced_length = _spreading(frame, origin, leaving, length)
    per_metre = ratio(1.0, reduced_length, otherwise=0.0)[:, None]
    across_start = scale[:, None] * _along_surface(frame, origin, leaving + np.pi / 2)
    across_end = _along_surface(frame, target, arriving + np.pi / 2)
    return Line(leaving, _meridian_turns(frame, origin) - per_metre * across_start, per_metre * across_end)


def _spreading(frame: Frame, origin: Indices, azimuths: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """How far each geodesic's end moves aside for a metre that its start does, and for a radian that it is turned.

    Both obey m″ = −K m, where K is the Gaussian curvature, which is taken as constant over each piece of the line.
    """
    ellipsoid, pieces = frame.grid.ellipsoid, 1 + int(np.nanmax(lengths, initial=0) / MAX_PIECE)
    aside, widening = np.eye(2)[:, :, None] * np.ones(len(lengths))
    for piece in range(pieces):
        middles = latitudes_along(frame.grid, frame.geographic[:, origin], azimuths, lengths * (piece + 0.5) / pieces)
        radius = ellipsoid.b / (1 - ellipsoid.es * np.sin(middles) ** 2)
        sine, cosine = np.sin(lengths / pieces / radius), np.cos(lengths / pieces / radius)
        aside, widening = aside * cosine + widening * radius * sine, widening * cosine - aside * sine / radius
    return aside[0], aside[1]


def _along_surface(frame: Frame, stations: Indices, azimuths: Floats) -> Floats:
    """Metres that the foot of each station moves on the ellipsoid, on this azimuth, by its coordinates."""
    heading = np.empty((len(stations), 2))
    heading[:, EAST], heading[:, NORTH] = np.sin(azimuths), np.cos(azimuths)
    return _through(heading * frame.radii[stations], frame.tilts, stations)


def _through(gradients: Floats, jacobians: Floats, stations: Indices) -> Floats:
    """The chain rule, with the Jacobian of each line's station."""
    chained: Floats = np.einsum("ni,nij->nj", gradients, jacobians.take(stations, axis=0))
    return chained


def _dot(first: Floats, second: Floats) -> Floats:
    products: Floats = np.einsum("ni,ni->n", first, second)
    return products
