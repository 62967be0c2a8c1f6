"""Faults of the geometry: coincident stations, the danger circle, and positions too loose to linearise."""

from collections.abc import Iterator

import numpy as np

from geoadj.arrays import Floats, all_in_row, largest, ratio, root
from geoadj.equations.model import NetworkModel
from geoadj.errors import Problem, listing
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.profiles import Profiles
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import EAST, PLAN, UP, by_kind
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.failures.finding import Finding
from geoadj.start.links import gather_links

COINCIDENT = 1e-6  # metres
ON_CIRCLE = 5.0  # sigmas of a reading
NEAR_CIRCLE = 0.02  # radians
CLEAR_OF_LINE = 10.0  # sigmas
LOOSE_SIGMA, LOOSE_SHARE = 1.0, 0.1  # metres, and of the length of a line; it takes both
LOOSEST_SHARE = 1 / 3  # of a line; beyond it, three sigmas reach past the other end, and no expansion holds
MAX_NAMED = 20


def coincident_stations(network: ReducedNetwork, coordinates: Floats) -> Iterator[Finding]:
    """Lines without a length, which have no direction to differentiate along."""
    used = network.used
    rows, starts, ends = used.sights()
    near = np.abs(coordinates[:, EAST].take(ends) - coordinates[:, EAST].take(starts)) < COINCIDENT
    rows, starts, ends = rows[near], starts[near], ends[near]
    sight = coordinates[ends] - coordinates[starts]
    sight[:, UP] += (used.target_height - used.instrument_height)[rows]
    level = np.hypot(sight[:, 0], sight[:, 1]) < COINCIDENT
    in_plan = by_kind(used.kind[rows], lambda kind: kind.axes == PLAN)
    in_space = by_kind(used.kind[rows], lambda kind: kind.elevated) & (np.abs(sight[:, UP]) < COINCIDENT)
    seen: set[frozenset[int]] = set()
    for line in np.flatnonzero(level & (in_plan | in_space)):
        if (pair := frozenset((starts[line], ends[line]))) not in seen and len(seen) < MAX_NAMED:
            seen.add(pair)
            first, second = network.stations.names([starts[line], ends[line]])
            message = (
                f"{network.describe(used, rows[line])}: {first} and {second} coincide, so the line has no direction. "
                "Correct their coordinates, or use one name if they are one mark."
            )
            yield Finding(network.problem(message, used, rows[line]))


def danger_circles(network: ReducedNetwork, coordinates: Floats) -> tuple[list[Finding], list[Problem]]:
    """Resections on the circle through their targets, and those near it."""
    used = network.used
    turned = used.of(kinds.DIRECTION, kinds.ANGLE)
    resected = all_in_row(network.adjustable[:, :UP])
    for column, (rows, stations) in enumerate(used.ends()):
        resected[stations[used.reach[rows, 0] & ~(turned[rows] & (column == 0))]] = False
    links = gather_links(network, used.take(turned & resected[used.origin]), coordinates) if resected.any() else None
    findings, warnings = [], []
    for station, bundles in links.bundles_at.items() if links else ():
        assert links is not None
        readings = [links.bundles[bundle] for bundle in bundles]
        targets = sorted({reading.target for bundle in readings for reading in bundle})
        points = dict(zip(targets, coordinates[targets, 1] + 1j * coordinates[targets, 0], strict=True))
        # From anywhere on the circle, any three targets show the angles that they show to each other.
        departures = [
            abs(np.sin(c.angle - a.angle - np.angle((points[c.target] - points[b]) / (points[a.target] - points[b]))))
            for a, *others in readings
            for c in others
            for b in targets[:6]
            if len({points[a.target], points[b], points[c.target]}) == 3
        ]
        if len(departures) < 2 or not max(departures) < NEAR_CIRCLE:
            continue
        name, circle = (
            network.stations.name[station],
            f"the danger circle through {listing(network.stations.names(targets))}",
        )
        remedy = "Add a distance, or a direction to a station off that circle."
        if max(departures) < ON_CIRCLE * max(reading.sigma for bundle in readings for reading in bundle):
            message = f"{name} is resected on {circle}, where every point sees the same angles. {remedy}"
            findings.append(Finding(network.problem(message, network.stations, station), (station,)))
        else:
            message = f"{name} is resected near {circle}, so its position is weak. {remedy}"
            warnings.append(network.problem(message, network.stations, station))
    return findings, warnings


def station_spreads(model: NetworkModel, estimate: Estimate) -> Floats:
    """The root of the sum of each station's variances, in metres."""
    own = estimate.cofactors.local_blocks(model.differences(np.arange(len(model.network.stations)), None), 3)
    return root(np.trace(own, axis1=1, axis2=2))


def barely_determined(model: NetworkModel, estimate: Estimate, spread: Floats) -> tuple[list[Finding], list[Problem]]:
    """Stations so uncertain, against the lines that fix them, that their ellipses would mean nothing.

    With them come warnings of those that only the linear model makes so: distances in line do not resist a small move
    across it, and do resist a large one.
    """
    network, coordinates = model.network, model.coordinates(estimate.parameters)
    rows, starts, ends = network.used.sights()
    bent = by_kind(network.used.kind[rows], lambda kind: len(kind.axes) > 1)
    doubtful = bent & (spread[starts] + spread[ends] > LOOSE_SIGMA)
    starts, ends = starts[doubtful], ends[doubtful]
    differences = model.differences(ends, starts)
    variances, directions = np.linalg.eigh(estimate.cofactors.local_blocks(differences, 3))
    sigma = root(variances[:, -1])
    length = np.linalg.norm(np.nan_to_num(coordinates[ends] - coordinates[starts]), axis=1)
    blamed, findings, warnings, profiles = {NONE}, [], dict[int, Problem](), None
    for station in np.flatnonzero(_clearances(network, coordinates) < CLEAR_OF_LINE * spread)[:MAX_NAMED].tolist():
        blamed.add(station)
        message = (
            f"{network.stations.name[station]} has only distances, and they lie along one line, so it is loose across "
            "that line. Add an observation that crosses it, or fix its coordinate across the line."
        )
        findings.append(Finding(network.problem(message, network.stations, station), (station,)))
    limit = np.maximum(LOOSE_SIGMA, LOOSE_SHARE * length)
    for line in largest(np.where(sigma > limit, sigma, np.nan)):
        station = int(max(starts[line], ends[line], key=lambda end: spread[end]))
        if station not in blamed and len(blamed) <= MAX_NAMED:
            if sigma[line] < LOOSEST_SHARE * length[line]:
                profiles = profiles or Profiles(estimate)
                profile = profiles.along(directions[line, :, -1] @ differences[3 * line : 3 * line + 3])
                if profile.within(limit[line] / sigma[line]):
                    message = (
                        f"{network.stations.name[station]} is weakly held across its line, and its sigma of "
                        f"{network.units.amount(sigma[line])} there is only rough: the curvature of its observations "
                        f"keeps that under {network.units.amount(limit[line])}. Add an observation across the line."
                    )
                    warnings.setdefault(station, network.problem(message, network.stations, station))
                    continue
            blamed.add(station)
            east, north, up = directions[line, :, -1]
            units, upright = network.units, abs(up) > 0.7
            way = (
                "in height"
                if upright
                else f"on azimuth {units.bearing(np.arctan2(east, north), np.pi)} {units.bearing_name}"
            )
            message = (
                f"{network.stations.name[station]} is as good as undetermined: it is loose by "
                f"{units.amount(sigma[line])} {way}. Add an observation that crosses this, or use --drop-undetermined."
            )
            problem = network.problem(message, network.stations, station)
            findings.append(Finding(problem, (station,), (UP,) if upright else PLAN))
    return findings, list(warnings.values())[:MAX_NAMED]


def _clearances(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """For a station with horizontal distances alone: about how far it is from where they would all be in line."""
    used, count = network.used, len(coordinates)
    measured, by_distances = used.of(kinds.DISTANCE), all_in_row(network.adjustable[:, :UP])
    if network.observed[:, EAST].sum() == 2:  # to move across the one line is to turn it, which is the datum's to stop
        return np.full(count, np.inf)
    for rows, stations in used.ends():
        by_distances[stations[used.reach[rows, 0] & ~measured[rows]]] = False
    stations = np.concatenate([used.origin[measured], used.target[measured]])
    others = np.concatenate([used.target[measured], used.origin[measured]])[by_distances[stations]]
    stations = stations[by_distances[stations]]
    sights = (coordinates[others] - coordinates[stations])[:, :UP] @ np.array([1j, 1])
    doubled, shortest = np.zeros(count, complex), np.full(count, np.inf)
    np.add.at(doubled, stations, np.exp(2j * np.angle(sights)))
    np.minimum.at(shortest, stations, np.abs(sights))
    fan = root((1 - ratio(np.abs(doubled), np.bincount(stations, minlength=count))) / 2)
    return np.where(fan < NEAR_CIRCLE, fan * np.where(by_distances, shortest, 0), np.inf)
