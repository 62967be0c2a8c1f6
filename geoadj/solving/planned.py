"""A survey that is not measured yet: its observations take the values that the approximate coordinates predict."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, any_in_row
from geoadj.equations.equations import Equations
from geoadj.errors import InputError, listing
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.kinds import UP, by_kind
from geoadj.network.network import AnyNetwork
from geoadj.network.reduced import ReducedNetwork
from geoadj.start import starting_coordinates


def is_unmeasured(network: AnyNetwork) -> bool:
    """Return whether any observation lacks its value, which makes the network a plan."""
    return bool(np.isnan(network.used.value).any())


def with_lengths(observations: Observations, coordinates: Floats) -> Observations:
    """Return the observations with the length between its stations on each line that has none, for the sigmas."""
    sights = coordinates[observations.target] - coordinates[observations.origin]
    in_space = by_kind(observations.kind, lambda kind: kind.elevated or kind in kinds.VECTORS)
    rises = np.where(in_space, np.nan_to_num(sights[:, UP]), 0.0)
    lengths = np.hypot(np.hypot(*sights[:, :UP].T), rises)
    lacking = np.isnan(observations.length) & ~observations.angular & ~observations.of(*kinds.POSITIONS)
    return replace(observations, length=np.where(lacking, lengths, observations.length))


def predicted(network: ReducedNetwork) -> ReducedNetwork:
    """Return the network with values that are free of error. Raise InputError if a station has no approximation.

    Any values that were given serve only to find the approximations that were not.
    """
    coordinates = network.stations.coordinates.copy()
    if not is_unmeasured(network) and np.isnan(coordinates[network.observed]).any():
        start = starting_coordinates(network)
        coordinates = np.where(network.observed & ~start.guessed, start.coordinates, coordinates)
    if not any(kind.elevated for kind in network.used.by_kind):  # heights then have no bearing on the precision
        coordinates[network.observed[:, UP] & np.isnan(coordinates[:, UP]), UP] = 0

    lacking = np.flatnonzero(any_in_row(network.observed & np.isnan(coordinates)))
    if len(lacking):
        message = f"a plan needs approximate coordinates for {listing(network.stations.names(lacking))}. Give them."
        raise InputError([network.problem(message, network.stations, lacking[0])])
    network = replace(network, stations=replace(network.stations, coordinates=coordinates))
    return replace(network, observations=predicted_values(network, network.observations))


def predicted_values(network: ReducedNetwork, observations: Observations) -> Observations:
    """Return the observations with the values and the lengths that the stations' coordinates give them."""
    coordinates = network.stations.coordinates
    equations = Equations(network, replace(observations, value=np.zeros(len(observations))))
    values = equations.misclosures(equations.layout.initial_state(coordinates))  # against zero, so they are the values
    values = np.where(observations.angular, values % (2 * np.pi), values)
    return with_lengths(replace(observations, value=values), coordinates)
