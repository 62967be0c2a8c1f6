"""The lines of position of a station, and where two of them meet.

A point is the complex number north + i · east, so that its phase is an azimuth. A ray, a circle about a station and
the arc that subtends an angle are all of the form a|z|² + 2 Re(b̄z) + c = 0. Meeting any two of them covers the
polar point, intersection, arcs, resection and the free station.
"""

import cmath
import math
from typing import NamedTuple

from geoadj.start.tolerances import RELATIVE_SLACK, SLACK

MIN_DIVISOR = 1e-9  # without a unit; a smaller one is rounding, and means that two loci are parallel or concentric
MIN_CURVATURE = 1e-12  # of a, per metre; a flatter locus is a straight line, which another meets only once

# These are plain tuples for speed, as several are made for every pair of loci.
Coefficients = tuple[float, complex, float]  # a, b and c of the form above
Miss = tuple[float, complex]  # in sigmas with slack; and its gradient by the point, per metre


class Ray(NamedTuple):
    """The points that lie at an azimuth from the anchor."""

    anchor: complex
    azimuth: float
    sigma: float

    def coefficients(self, origin: complex) -> Coefficients:
        """Return a, b and c of its equation, with z counted from `origin`."""
        normal = 1j * cmath.rect(1, self.azimuth)
        return 0.0, normal / 2, -_dot(normal, self.anchor - origin)

    def miss(self, point: complex) -> Miss:
        """Return by how many sigmas the azimuth to the point is wrong, and the gradient of that."""
        sight = point - self.anchor
        sigma = self.sigma + RELATIVE_SLACK + SLACK / abs(sight)
        misclosure = math.remainder(cmath.phase(sight) - self.azimuth, math.tau)
        gradient = 1j / sight.conjugate()
        return misclosure / sigma, gradient / sigma


class Circle(NamedTuple):
    """The points that lie at a horizontal distance from the anchor."""

    anchor: complex
    radius: float
    sigma: float

    def coefficients(self, origin: complex) -> Coefficients:
        """Return a, b and c of its equation, with z counted from `origin`."""
        centre = self.anchor - origin
        scale = 0.5 / max(self.radius, SLACK)  # so that the form gives metres near the circle, as that of a ray does
        return scale, -centre * scale, (abs(centre) ** 2 - self.radius**2) * scale

    def miss(self, point: complex) -> Miss:
        """Return by how many sigmas the distance to the point is wrong, and the gradient of that."""
        sight = point - self.anchor
        distance = abs(sight)
        sigma = self.sigma + RELATIVE_SLACK * self.radius + SLACK
        return (distance - self.radius) / sigma, sight / distance / sigma


class Arc(NamedTuple):
    """The points from which two stations are seen at an angle."""

    anchor: complex
    second: complex
    angle: float  # clockwise from the anchor to the second, as seen from the point
    sigma: float

    def coefficients(self, origin: complex) -> Coefficients:
        """Return a, b and c of its equation, with z counted from `origin`."""
        first = self.anchor - origin
        second = self.second - origin
        turn = cmath.rect(1 / abs(second - first), -self.angle)
        linear = 1j * (turn * second - turn.conjugate() * first) / 2
        constant = (turn * second * first.conjugate()).imag
        return turn.imag, linear, constant

    def miss(self, point: complex) -> Miss:
        """Return by how many sigmas the angle at the point is wrong, and the gradient of that."""
        backsight = self.anchor - point
        foresight = self.second - point
        sigma = self.sigma + RELATIVE_SLACK + SLACK / min(abs(backsight), abs(foresight))
        misclosure = math.remainder(cmath.phase(foresight / backsight) - self.angle, math.tau)
        gradient = 1j / backsight.conjugate() - 1j / foresight.conjugate()
        return misclosure / sigma, gradient / sigma


Locus = Ray | Circle | Arc


def intersections(first: Locus, second: Locus) -> list[complex]:
    """Return the points, two at most, where the whole lines or circles of two loci meet.

    A point may lie behind a ray, or on the wrong part of an arc's circle. Its miss tells.
    """
    origin = first.anchor
    rounder = first.coefficients(origin)
    flatter = second.coefficients(origin)
    if abs(flatter[0]) > abs(rounder[0]):
        rounder, flatter = flatter, rounder
    a, b, c = rounder
    flatter_a, line_b, line_c = flatter

    # Taking a multiple of the rounder from the flatter leaves the straight line through both points.
    if a:
        line_b -= b * flatter_a / a
        line_c -= c * flatter_a / a
    if abs(line_b) < MIN_DIVISOR:
        return []
    foot = -line_c / 2 / line_b.conjugate()
    along = 1j * line_b / abs(line_b)

    # With z = foot + step · along, the rounder becomes a · step² + 2 · half_linear · step + constant = 0.
    half_linear = _dot(b, along)
    constant = a * abs(foot) ** 2 + 2 * _dot(b, foot) + c
    discriminant = half_linear**2 - a * constant
    if discriminant <= 0:  # noise can part loci that should touch, so take where they come nearest
        return [origin + foot - half_linear / a * along] if a else []

    # This way of writing the two roots subtracts no nearly equal numbers, and holds for a straight line too.
    pivot = -half_linear - math.copysign(math.sqrt(discriminant), half_linear)
    steps = []
    if abs(pivot) > MIN_DIVISOR:
        steps.append(constant / pivot)
    if abs(a) > MIN_CURVATURE:
        steps.append(pivot / a)
    return [origin + foot + step * along for step in steps]


def _dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag
