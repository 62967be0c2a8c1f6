"""Stations that the normal equations determine, but so weakly that their ellipses would mean nothing."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, all_in_row, largest, ratio, root
from geoadj.equations.model import NetworkModel
from geoadj.errors import Problem
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.profiles import Profiles
from geoadj.network import kinds
from geoadj.network.kinds import EAST, PLAN, UP, by_kind
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.failures.finding import Finding
from geoadj.solving.failures.loose_stations import on_azimuth

# A line is loose if its sigma is over both of these: then no survey wants it, and the linear model is far out.
LOOSE_SIGMA = 1.0  # metres
LOOSE_SHARE = 0.1  # of its length
MAX_SHARE_FOR_PROFILE = 1 / 3  # of its length; beyond it, three sigmas reach past the other end, and no expansion holds
IN_LINE = 0.02  # radians; distances that fan out by less hold their station fifty times worse across than along
CLEAR_OF_LINE = 10.0  # sigmas; a station this far from the line of its distances cannot be on it
UPRIGHT = 0.7  # the sine of about 45°, beyond which a direction is called one in height
MAX_NAMED = 20  # stations, which fill a screen


def station_spreads(model: NetworkModel, estimate: Estimate) -> Floats:
    """Return the root of the sum of each station's variances, in metres."""
    stations = np.arange(len(model.network.stations))
    covariances = estimate.cofactors.local_blocks(model.differences(stations, None), 3)
    return root(np.trace(covariances, axis1=1, axis2=2))


def barely_determined(model: NetworkModel, estimate: Estimate, spreads: Floats) -> tuple[list[Finding], list[Problem]]:
    """Return a finding for each station that is too uncertain against the lines that fix it, and warnings.

    The warnings are of stations that only the linear model makes so: distances in line do not resist a small move
    across it, and do resist a large one. `spreads` are those of `station_spreads`.
    """
    network = model.network
    coordinates = model.coordinates(estimate.parameters)
    in_line = np.flatnonzero(_clearances(network, coordinates) < CLEAR_OF_LINE * spreads)[:MAX_NAMED].tolist()
    findings = {station: _along_one_line(network, station) for station in in_line}

    rows, starts, ends = network.used.sights()
    is_nonlinear = by_kind(network.used.kind[rows], lambda kind: len(kind.axes) > 1)
    doubtful = is_nonlinear & (spreads[starts] + spreads[ends] > LOOSE_SIGMA)
    starts, ends = starts[doubtful], ends[doubtful]
    differences = model.differences(ends, starts)
    variances, directions = np.linalg.eigh(estimate.cofactors.local_blocks(differences, 3))
    sigmas = root(variances[:, -1])  # of each line, in its weakest direction
    lengths = np.linalg.norm(np.nan_to_num(coordinates[ends] - coordinates[starts]), axis=1)
    limits = np.maximum(LOOSE_SIGMA, LOOSE_SHARE * lengths)

    warnings: dict[int, Problem] = {}
    profiles = None  # they cost a factorisation, so they wait until one is needed
    for line in largest(np.where(sigmas > limits, sigmas, np.nan)):
        station = int(max(starts[line], ends[line], key=lambda end: spreads[end]))
        if station in findings or len(findings) >= MAX_NAMED:
            continue
        weakest = directions[line, :, -1]
        if sigmas[line] < MAX_SHARE_FOR_PROFILE * lengths[line]:
            profiles = profiles or Profiles(estimate)
            profile = profiles.along(weakest @ differences[3 * line : 3 * line + 3])
            if profile.within(limits[line] / sigmas[line]):
                warnings.setdefault(station, _held_by_curvature(network, station, sigmas[line], limits[line]))
                continue
        findings[station] = _as_good_as_undetermined(network, station, sigmas[line], weakest)
    return list(findings.values()), list(warnings.values())[:MAX_NAMED]


def _along_one_line(network: ReducedNetwork, station: int) -> Finding:
    message = (
        f"{network.stations.name[station]} has only distances, and they lie along one line, so it is loose across "
        "that line. Add an observation that crosses it, or fix its coordinate across the line."
    )
    return Finding(network.problem(message, network.stations, station), (station,))


def _held_by_curvature(network: ReducedNetwork, station: int, sigma: float, limit: float) -> Problem:
    message = (
        f"{network.stations.name[station]} is weakly held across its line, and its sigma of "
        f"{network.units.amount(sigma)} there is only rough: the curvature of its observations "
        f"keeps that under {network.units.amount(limit)}. Add an observation across the line."
    )
    return replace(network.problem(message, network.stations, station), topic="weak across a line")


def _as_good_as_undetermined(network: ReducedNetwork, station: int, sigma: float, direction: Floats) -> Finding:
    east, north, up = direction
    is_upright = abs(up) > UPRIGHT
    way = "in height" if is_upright else on_azimuth(network, np.arctan2(east, north))
    message = (
        f"{network.stations.name[station]} is as good as undetermined: it is loose by "
        f"{network.units.amount(sigma)} {way}. Add an observation that crosses this, or use --drop-undetermined."
    )
    return Finding(network.problem(message, network.stations, station), (station,), (UP,) if is_upright else PLAN)


def _clearances(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Return about how many metres each station is from where its distances would all be in line.

    It is infinity unless the station has horizontal distances alone, and they are nearly in line.
    """
    used = network.used
    count = len(coordinates)
    if network.observed[:, EAST].sum() == 2:  # to move across the one line is to turn it, which is the datum's to stop
        return np.full(count, np.inf)
    is_distance = used.of(kinds.DISTANCE)
    by_distances = all_in_row(network.adjustable[:, :UP])
    for rows, stations in used.ends():
        by_distances[stations[used.reach[rows, EAST] & ~is_distance[rows]]] = False

    # Each distance from both of its ends, as a complex number whose phase is its azimuth.
    stations = np.concatenate([used.origin[is_distance], used.target[is_distance]])
    others = np.concatenate([used.target[is_distance], used.origin[is_distance]])
    wanted = by_distances[stations]
    stations, others = stations[wanted], others[wanted]
    sights = (coordinates[others] - coordinates[stations])[:, :UP] @ np.array([1j, 1])

    # With the azimuths doubled, opposite sights add up, and the length of their mean shows how far they fan out.
    doubled = np.zeros(count, complex)
    np.add.at(doubled, stations, np.exp(2j * np.angle(sights)))
    fans = root((1 - ratio(np.abs(doubled), np.bincount(stations, minlength=count))) / 2)
    shortest = np.full(count, np.inf)
    np.minimum.at(shortest, stations, np.abs(sights))
    shortest[~by_distances] = 0
    return np.where(fans < IN_LINE, fans * shortest, np.inf)
