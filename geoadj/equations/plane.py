"""A network on a curved earth as one in the plane, for the methods that know only that: starts and misclosures."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geoadj.arrays import Floats, Indices, Mask
from geoadj.earth.frame import Frame
from geoadj.equations.equations import Equations
from geoadj.equations.sigmas import standard_deviations
from geoadj.network import kinds
from geoadj.network.kinds import EAST, UP, by_kind
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.sphere import EARTH_RADIUS


def in_plane_at(network: ReducedNetwork, coordinates: Floats) -> ReducedNetwork:
    """Each observation keeps its misclosure at these coordinates."""
    if network.is_plane:
        return network
    plane = flattened(network, coordinates)
    curved, flat = (Equations(each, each.observations) for each in (network, plane))
    changes = flat.misclosures(flat.layout.initial_state(coordinates)) - curved.misclosures(
        curved.layout.initial_state(coordinates)
    )
    changes = np.where(network.observations.angular, kinds.wrap(changes), changes)
    return _with_values(plane, plane.observations.value + np.nan_to_num(changes))


def roughly_in_plane(network: ReducedNetwork, coordinates: Floats) -> ReducedNetwork:
    """For when few coordinates are known: each line gets the scale and rotation of the nearest station that has any."""
    placed = ~np.isnan(coordinates[:, EAST])
    if network.grid is None and network.settings.scale_factor == 1:
        return network
    observations, values = network.observations, network.observations.value.copy()
    lengths = observations.of(*(kind for kind in kinds.DISTANCES if kind.surface != "grid"))
    azimuths = observations.of(*(kind for kind in kinds.AZIMUTHS if kind.surface != "grid"))
    values[lengths] *= network.settings.scale_factor
    if network.grid is None or not placed.any():
        return _for_start(network, coordinates, values)
    frame, nearest = Frame(network, coordinates), _nearest_placed(network, placed)[observations.origin]
    values[lengths] *= frame.combined_factor[nearest[lengths]]
    values[azimuths] -= frame.convergence[nearest[azimuths]]
    vectors = observations.gnss_vectors()
    values[vectors] = np.linalg.solve(frame.jacobians[nearest[vectors[:, 0]]], values[vectors][:, :, None])[:, :, 0]
    values[vectors[:, UP]] -= (observations.target_height - observations.instrument_height)[vectors[:, UP]]
    return _for_start(network, coordinates, values)


def _for_start(network: ReducedNetwork, coordinates: Floats, values: Floats) -> ReducedNetwork:
    """Positions that are not on the grid have given what coordinates they can, and are left with no weight."""
    plane = flattened(network, coordinates)
    spent = network.observations.of(*(kind for kind in kinds.ON_ELLIPSOID if kind.is_position))
    sigma = np.where(spent, EARTH_RADIUS, plane.observations.sigma)
    return replace(plane, observations=replace(plane.observations, value=np.where(spent, 0, values), sigma=sigma))


def flattened(network: ReducedNetwork, coordinates: Floats) -> ReducedNetwork:
    """With the kinds of the plane, and the sigmas that they have at these coordinates. The values are not changed."""
    observations = network.observations
    sigma = standard_deviations(network, observations, coordinates)
    sigma[observations.of(*kinds.ASTRONOMIC_POSITION)] *= EARTH_RADIUS
    codes = by_kind(observations.kind, lambda kind: (kind.plane or kind).code).astype(np.int8)
    own = np.where(codes == observations.kind, observations.sigma, sigma / observations.sigma_factor)
    plane = replace(observations, kind=codes, sigma=own)
    return replace(
        network,
        observations=plane,
        grid=None,
        settings=replace(network.settings, curvature=False, refraction=None, scale_factor=1.0),
    )


def _nearest_placed(network: ReducedNetwork, placed: Mask) -> Indices:
    """For each station, the placed one that the fewest lines lead to; or any, if none does."""
    _, starts, ends = network.observations.sights()
    graph = sparse.csr_array((np.ones(len(starts)), (starts, ends)), shape=(len(placed),) * 2)
    options = {"directed": False, "unweighted": True, "min_only": True, "return_predecessors": True}
    sources = dijkstra(graph, indices=np.flatnonzero(placed), **options)[2]
    return np.where(sources < 0, placed.argmax(), sources)


def _with_values(network: ReducedNetwork, values: Floats) -> ReducedNetwork:
    return replace(network, observations=replace(network.observations, value=values))
