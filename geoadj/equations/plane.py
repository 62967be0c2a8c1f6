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

WEIGHTLESS_SIGMA = EARTH_RADIUS  # metres; an observation with it keeps its row, and counts for nothing


def in_plane_at(network: ReducedNetwork, coordinates: Floats) -> ReducedNetwork:
    """Return the network in the plane, with values that keep each observation's misclosure at these coordinates."""
    if network.is_plane:
        return network
    plane = flattened(network, coordinates)
    changes = _unoriented_misclosures(plane, coordinates) - _unoriented_misclosures(network, coordinates)
    changes = np.where(network.observations.angular, kinds.wrap(changes), changes)
    values = plane.observations.value + np.nan_to_num(changes)
    return replace(plane, observations=replace(plane.observations, value=values))


def roughly_in_plane(network: ReducedNetwork, coordinates: Floats) -> ReducedNetwork:
    """Return the network in the plane, well enough for a start, when few of its coordinates are known."""
    if network.grid is None and network.settings.scale_factor == 1:
        return network
    values = _rough_grid_values(network, coordinates)
    plane = flattened(network, coordinates)
    # Positions that are not on the grid have given what coordinates they can, and are left with no weight.
    is_spent = network.observations.of(*(kind for kind in kinds.ON_ELLIPSOID if kind.is_position))
    values[is_spent] = 0
    sigmas = np.where(is_spent, WEIGHTLESS_SIGMA, plane.observations.sigma)
    return replace(plane, observations=replace(plane.observations, value=values, sigma=sigmas))


def flattened(network: ReducedNetwork, coordinates: Floats) -> ReducedNetwork:
    """Return the network with the kinds of the plane, and the sigmas that they have at these coordinates.

    The values are not changed.
    """
    observations = network.observations
    sigmas = standard_deviations(network, observations, coordinates)
    sigmas[observations.of(*kinds.ASTRONOMIC_POSITION)] *= EARTH_RADIUS  # from radians to metres
    plane_kinds = by_kind(observations.kind, lambda kind: kind.in_plane.code).astype(np.int8)
    # What changes its kind would get another rule, so it takes its sigma along as its own.
    keeps_kind = plane_kinds == observations.kind
    own_sigmas = np.where(keeps_kind, observations.sigma, sigmas / observations.sigma_factor)
    return replace(
        network,
        observations=replace(observations, kind=plane_kinds, sigma=own_sigmas),
        grid=None,
        settings=replace(network.settings, curvature=False, refraction=None, scale_factor=1.0),
    )


def _unoriented_misclosures(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Return the misclosures of all the observations at these coordinates, with every orientation at zero."""
    equations = Equations(network, network.observations)
    return equations.misclosures(equations.layout.initial_state(coordinates))


def _rough_grid_values(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Return the values on the grid, by the scale and rotation at the nearest station that has coordinates."""
    observations = network.observations
    values = observations.value.copy()
    is_length = observations.of(*(kind for kind in kinds.DISTANCES if kind.surface != "grid"))
    values[is_length] *= network.settings.scale_factor
    is_placed = ~np.isnan(coordinates[:, EAST])
    if network.grid is None or not is_placed.any():
        return values

    frame = Frame(network, coordinates)
    nearest = _nearest_placed(network, is_placed)[observations.origin]
    values[is_length] *= frame.combined_factor[nearest[is_length]]

    is_azimuth = observations.of(*(kind for kind in kinds.AZIMUTHS if kind.surface != "grid"))
    values[is_azimuth] -= frame.convergence[nearest[is_azimuth]]

    vectors = observations.gnss_vectors()
    jacobians = frame.jacobians[nearest[vectors[:, 0]]]
    values[vectors] = np.linalg.solve(jacobians, values[vectors][:, :, None])[:, :, 0]
    rises = vectors[:, UP]  # which are from antenna to antenna
    values[rises] -= observations.target_height[rises] - observations.instrument_height[rises]
    return values


def _nearest_placed(network: ReducedNetwork, is_placed: Mask) -> Indices:
    """Return, for each station, the placed one that the fewest lines lead to; or the first, if none does."""
    _, starts, ends = network.observations.sights()
    count = len(is_placed)
    graph = sparse.csr_array((np.ones(len(starts)), (starts, ends)), shape=(count, count))
    placed = np.flatnonzero(is_placed)
    _, _, sources = dijkstra(
        graph, indices=placed, directed=False, unweighted=True, min_only=True, return_predecessors=True
    )
    nearest: Indices = np.where(sources < 0, placed[0], sources)
    return nearest
