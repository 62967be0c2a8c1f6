"""Releasing the control of epochs, and telling it from positions that were observed afresh."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from geoadj.arrays import Mask, any_in_row
from geoadj.network import kinds
from geoadj.network.reduced import ReducedNetwork

DECIMALS = 9  # of metres or radians; values that agree to so many are copies of each other

Position = frozenset[tuple[int, float]]  # the kind and the value of each coordinate that is given for a station


def resurveyed_stations(networks: Sequence[ReducedNetwork]) -> set[str]:
    """Return the stations whose positions were observed afresh, and so are evidence of movement.

    A position that the epochs only repeat to the digit is control with a sigma, and shows nothing. Nor do those that a
    single epoch alone observes.
    """
    by_epoch = [_positions(network) for network in networks]
    positions: dict[str, list[Position]] = defaultdict(list)
    for own in by_epoch:
        for name, position in own.items():
            positions[name].append(position)
    fresh = {name for name, stated in positions.items() if len(stated) == 1 or len(set(stated)) > 1}
    observing = [own for own in by_epoch if not fresh.isdisjoint(own)]
    return fresh if len(observing) > 1 else set()


def observes_fixed_stations(networks: Sequence[ReducedNetwork], resurveyed: Collection[str]) -> bool:
    """Return whether the one observed position of a station can be compared only with where another epoch fixes it."""
    fixed: set[str] = set()
    observed: set[str] = set()
    for network in networks:
        own_fixed = set() if network.reduction.placed else set(_names(network, any_in_row(network.stations.fixed)))
        own_observed = set(_positions(network))
        fixed |= own_fixed - own_observed
        observed |= own_observed - own_fixed
    return bool((fixed & observed).difference(resurveyed))


def control_names(network: ReducedNetwork) -> list[str]:
    """Return the stations that the network states as fixed, or gives a position for. A local placement is neither."""
    if network.reduction.placed:
        return []
    return _names(network, any_in_row(network.stations.fixed & network.observed | network.positioned))


def without_control(network: ReducedNetwork, resurveyed: Collection[str]) -> ReducedNetwork:
    """Return the network as a free one: with nothing fixed, held or placed, and only these stations' positions."""
    released = _with_positions_off(network, ~np.isin(network.stations.name, list(resurveyed)))
    nothing = np.zeros_like(network.stations.fixed)
    return replace(
        released.switched_off(network.observations.held).recording(placed=()),
        stations=replace(network.stations, fixed=nothing, datum=nothing),
        settings=replace(network.settings, datum="free", datum_stations=()),
    )


def with_stations_released(network: ReducedNetwork, names: Collection[str]) -> ReducedNetwork:
    """Return the network with these stations as ordinary ones, and the rest of its control held."""
    is_released = np.isin(network.stations.name, list(names))
    stations = replace(network.stations, fixed=network.stations.fixed & ~is_released[:, None])
    return replace(_with_positions_off(network, is_released), stations=stations)


def _with_positions_off(network: ReducedNetwork, stations: Mask) -> ReducedNetwork:
    observations = network.observations
    return network.switched_off(observations.of(*kinds.POSITIONS) & stations[observations.target])


def _names(network: ReducedNetwork, stations: Mask) -> list[str]:
    return network.stations.names(np.flatnonzero(stations))


def _positions(network: ReducedNetwork) -> dict[str, Position]:
    """Return the observed position of each station as it was booked, before any change of frame or epoch."""
    booked = network.raw.used
    rows = np.flatnonzero(booked.of(*kinds.POSITIONS) & ~booked.held)
    names = network.raw.stations.names(booked.target[rows])
    values = booked.value[rows].round(DECIMALS).tolist()
    coordinates: dict[str, set[tuple[int, float]]] = defaultdict(set)
    for name, kind, value in zip(names, booked.kind[rows].tolist(), values, strict=True):
        coordinates[name].add((kind, value))
    return {name: frozenset(own) for name, own in coordinates.items()}
