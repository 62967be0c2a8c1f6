"""Checks that need no adjustment: loops, traverses, and repeated and reciprocal observations."""

import math
from functools import cache

import numpy as np

from geoadj.analysis.distributions import chi_square_critical
from geoadj.arrays import Floats, Mask
from geoadj.closures.closure import Closure
from geoadj.closures.loops import loops
from geoadj.closures.measures import Sights
from geoadj.closures.repeats import repeats
from geoadj.closures.traverses import traverses
from geoadj.equations.plane import in_plane_at
from geoadj.equations.sigmas import has_centring, stated_covariance
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.settings import Settings
from geoadj.start import starting_coordinates

__all__ = ["Closure", "closures_before_adjusting", "find_closures", "worst_first"]


def closures_before_adjusting(network: ReducedNetwork) -> list[Closure]:
    """Return the closures of a network that has no solution yet. Starting coordinates are found only if needed."""
    if network.is_plane and not has_centring(network):
        return find_closures(network, network.stations.coordinates)
    start = starting_coordinates(network)
    return find_closures(network, np.where(start.guessed, np.nan, start.coordinates))


def worst_first(closures: list[Closure]) -> list[Closure]:
    """Return the closures in falling order of their misclosure over its limit."""
    return sorted(closures, key=lambda closure: -abs(closure.misclosure) / closure.limit)


def find_closures(network: ReducedNetwork, coordinates: Floats) -> list[Closure]:
    """Return every closure of the network, with its limit.

    The coordinates serve only to turn centring errors into angles, and to reduce to the plane.
    """
    covariance = stated_covariance(network, coordinates).matrix
    in_plane = in_plane_at(network, coordinates)
    sights = Sights.of(in_plane.used)
    closures = [
        *loops(in_plane, sights, covariance),
        *traverses(in_plane, sights, covariance),
        *repeats(in_plane.used, sights, covariance),
    ]
    is_geocentric = network.used.of(*kinds.IN_GEOCENTRIC_AXES)
    closures = _meaningful(closures, network.used, is_geocentric)
    closures = [_named_in_xyz(closure) if is_geocentric[closure.rows[0]] else closure for closure in closures]
    return _with_limits(closures, in_plane.settings)


def _meaningful(closures: list[Closure], used: Observations, is_geocentric: Mask) -> list[Closure]:
    """Return the closures that can be tested, and that add up only what belongs together."""
    if is_geocentric.any() and used.of(*kinds.POSITIONS).any():  # X, Y and Z do not add up with east, north and height
        closures = [closure for closure in closures if len(set(is_geocentric.take(closure.rows))) == 1]
    is_astronomic = used.of(*kinds.ASTRONOMIC_POSITION)
    if is_astronomic.any():  # which tell the plumb line, and are no control
        closures = [closure for closure in closures if not is_astronomic.take(closure.rows).any()]
    return [closure for closure in closures if closure.sigma > 0]


def _named_in_xyz(closure: Closure) -> Closure:
    """Return a closure of geocentric observations with its axis, if it has just one, called X, Y or Z."""
    if closure.dimension > 1:
        return closure
    return closure._replace(kind=closure.kind.replace("east", "X").replace("north", "Y").replace("height", "Z"))


def _with_limits(closures: list[Closure], settings: Settings) -> list[Closure]:
    """Return the closures with the limits of a χ² test.

    Each is tested at α₀, or more leniently where there are so many that false alarms would be the rule.
    """
    alpha = min(settings.alpha0, settings.alpha / max(len(closures), 1))

    @cache
    def limit_in_sigmas(dimension: int, comparisons: int) -> float:
        return math.sqrt(chi_square_critical(alpha / comparisons, dimension))

    limited = []
    for closure in closures:
        limit = closure.sigma * limit_in_sigmas(closure.dimension, closure.comparisons)
        limited.append(Closure._make((*closure[:-1], limit)))  # quicker than `_replace`, and there may be very many
    return limited
