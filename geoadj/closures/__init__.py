"""Checks that need no adjustment: loops, traverses, and repeated and reciprocal observations."""

import math
from functools import cache

import numpy as np

from geoadj.analysis.distributions import chi_square_critical
from geoadj.arrays import Floats
from geoadj.closures.closure import Closure
from geoadj.closures.loops import loops
from geoadj.closures.measures import Sights
from geoadj.closures.repeats import repeats
from geoadj.closures.traverses import traverses
from geoadj.equations.plane import in_plane_at
from geoadj.equations.sigmas import has_centring, stated_covariance
from geoadj.network import kinds
from geoadj.network.reduced import ReducedNetwork
from geoadj.start import starting_coordinates

__all__ = ["Closure", "closures_before_adjusting", "find_closures", "worst_first"]


def closures_before_adjusting(network: ReducedNetwork) -> list[Closure]:
    if network.is_plane and not has_centring(network):
        return find_closures(network, network.stations.coordinates)
    start = starting_coordinates(network)
    return find_closures(network, np.where(start.guessed, np.nan, start.coordinates))


def worst_first(closures: list[Closure]) -> list[Closure]:
    return sorted(closures, key=lambda closure: -abs(closure.misclosure) / closure.limit)


def _in_xyz(closure: Closure) -> Closure:
    if closure.dimension > 1:
        return closure
    return closure._replace(kind=closure.kind.replace("east", "X").replace("north", "Y").replace("height", "Z"))


def find_closures(network: ReducedNetwork, coordinates: Floats) -> list[Closure]:
    """The coordinates serve only to turn centring errors into angles, and to reduce to the plane."""
    geocentric = network.used.of(*kinds.GNSS_VECTOR, *kinds.GEOCENTRIC)
    positions, astronomic = network.used.of(*kinds.POSITIONS), network.used.of(*kinds.ASTRONOMIC_POSITION)
    covariance, network = stated_covariance(network, coordinates).matrix, in_plane_at(network, coordinates)
    sights = Sights.of(network.used)
    found = [*loops(network, sights, covariance), *traverses(network, sights, covariance)]
    found += repeats(network.used, sights, covariance)
    if geocentric.any() and positions.any():  # X, Y and Z do not add up with east, north and height
        found = [closure for closure in found if len(set(geocentric.take(closure.rows))) == 1]
    if astronomic.any():  # which tell the plumb line, and are no control
        found = [closure for closure in found if not astronomic.take(closure.rows).any()]
    found = [_in_xyz(closure) if geocentric[closure.rows[0]] else closure for closure in found if closure.sigma > 0]
    # Each is tested at α₀, or more leniently where there are so many that false alarms would be the rule.
    alpha = min(network.settings.alpha0, network.settings.alpha / max(len(found), 1))

    @cache
    def factor(dimension: int, comparisons: int) -> float:
        return math.sqrt(chi_square_critical(alpha / comparisons, dimension))

    return [Closure._make((*each[:-1], each.sigma * factor(each.dimension, each.comparisons))) for each in found]
