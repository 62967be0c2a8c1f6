"""Placing a field book that has no control: each connected piece is held where the instrument had it."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Indices, any_in_row, components
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.details import detail_points, unoriented_sets
from geoadj.network.kinds import EAST, PLAN, UP
from geoadj.network.network import AnyNetwork
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.hinges import ORIENTED_KINDS, hinged_parts
from geoadj.reduction.pointings import bare_pointings


def placed(network: ReducedNetwork) -> ReducedNetwork:
    """With one station fixed in each piece, and one direction held as an azimuth in each part.

    These are minimal constraints: they change no residual, and no distance or angle within a part.
    """
    if not needs_placing(network):
        return network
    stations, used = network.stations, network.used
    coordinates, fixed = stations.coordinates.copy(), stations.fixed.copy()
    plan_pieces, height_pieces = _pieces(network, EAST), _pieces(network, UP)
    bases = [placement.station for placement in network.placements if placement.is_base]
    by_worth = sorted(network.placements, key=lambda placement: bool(np.isnan(placement.coordinates).all()))
    given = {placement.station: placement.coordinates for placement in reversed(by_worth)}
    if network.grid:  # where zero is no place
        given = {station: point for station, point in given.items() if station in bases or not np.isnan(point[EAST])}
    backsights = [row for row in _directions_by_merit(network).tolist() if used.origin[row] in given]

    first_stations = [*bases, *used.origin[backsights].tolist(), *(each.station for each in network.placements)]
    for pieces, axes in ((plan_pieces, PLAN), (height_pieces, (UP,))):
        eligible = [station for station in first_stations if station in given and network.observed[station, axes[0]]]
        for station in {pieces[station]: station for station in reversed(eligible)}.values():
            for axis in axes:
                known = [value for value in (given[station][axis], coordinates[station, axis]) if not np.isnan(value)]
                coordinates[station, axis], fixed[station, axis] = known[0] if known else 0.0, True
    network = replace(network, stations=replace(stations, coordinates=coordinates, fixed=fixed))

    oriented = plan_pieces[used.origin[used.of(*ORIENTED_KINDS)]]
    firsts = {plan_pieces[used.origin[row]]: row for row in reversed(backsights)}
    rows = np.sort(np.array([row for piece, row in firsts.items() if piece not in oriented], int))
    network = _with_azimuths(network, used.take(rows))
    if np.isin(used.direction_set[rows], list(_orientations(network))).all():
        network = _with_hinges_held(network)
    remedy = "" if network.grid else "The coordinates are local. "
    return _held(network, f"{remedy}To tie them in, include this file in one that fixes your control.")


def _with_hinges_held(network: ReducedNetwork) -> ReducedNetwork:
    """With an azimuth in each part that could still turn, where the instrument knew its orientation."""
    used = network.used
    rows = np.flatnonzero(np.isin(used.direction_set, list(_orientations(network))) & used.of(kinds.DIRECTION))
    if not len(rows):
        return network
    rows = rows[np.argsort(bare_pointings(network)[network.observations.active][rows], kind="stable")]
    parts = hinged_parts(network)
    rows = rows[parts[used.direction_set[rows]] != parts[-1]]
    rows = np.sort(rows[np.unique(parts[used.direction_set[rows]], return_index=True)[1]])
    if not len(rows):
        return network
    message = (
        f"the set-ups at {listing(network.stations.names(used.origin[rows]))} are tied to the rest at one point only, "
        "so they keep the orientation that the instrument had"
    )
    network = replace(network, warnings=(*network.warnings, network.problem(message, used, rows[0])))
    return _with_azimuths(network, used.take(rows))


def _orientations(network: ReducedNetwork) -> dict[int, float]:
    return {each.direction_set: each.orientation for each in network.placements if not np.isnan(each.orientation)}


def _held(network: ReducedNetwork, remedy: str) -> ReducedNetwork:
    held = np.flatnonzero(any_in_row(network.stations.fixed))
    names = listing(network.stations.names(held))
    message = f"there is no control, so the network is held where the instrument had it, at {names}. {remedy}"
    network = replace(network, warnings=(*network.warnings, network.problem(message)))
    return network.recording(placed=tuple(held.tolist()))


def needs_placing(network: AnyNetwork) -> bool:
    """Not if it has coordinates from outside its field books, which are likely control that someone forgot to fix."""
    if not network.placements:
        return False
    stations = network.stations
    books = [placement.file for placement in network.placements]
    from_elsewhere = any_in_row(~np.isnan(stations.coordinates)) & np.isin(stations.file, books, invert=True)
    has_control = stations.fixed.any() or network.observations.of(*kinds.POSITIONS).any()
    can_be_placed = not network.grid or any(placement.is_base for placement in network.placements)
    return can_be_placed and not (has_control or from_elsewhere.any() or network.settings.datum == "free")


def _pieces(network: ReducedNetwork, axis: int) -> Indices:
    rows, starts, ends = network.used.sights()
    along = network.used.reach[rows, axis]
    return components(len(network.stations), starts[along], ends[along])


def _directions_by_merit(network: ReducedNetwork) -> Indices:
    """Backsights first, so that a set without one is what can turn, and not the network; then the largest such set."""
    used, details = network.used, detail_points(network)
    backsights = np.flatnonzero(used.of(kinds.DIRECTION) & ~details[used.target])
    measured = np.isin(used.target, used.target[used.of(*kinds.DISTANCES)])
    others = [rows[np.argsort(~measured[rows], kind="stable")][:1] for rows in unoriented_sets(network, details)]
    rows = np.concatenate([backsights, *others])
    if not network.books:
        return rows
    is_bare = bare_pointings(network)[network.observations.active]
    if is_bare[rows].any():  # such a target may have no position, so any other is better
        lines = np.flatnonzero(
            used.of(kinds.DIRECTION) & ~is_bare & np.isin(used.direction_set, used.direction_set[rows])
        )
        return np.concatenate([rows[~is_bare[rows]], lines, rows[is_bare[rows]]])
    return rows


def _with_azimuths(network: ReducedNetwork, directions: Observations) -> ReducedNetwork:
    held = np.ones(len(directions), bool)
    orientations = _orientations(network)
    turns = np.array([orientations.get(number, 0.0) for number in directions.direction_set.tolist()])
    values = np.where(turns == 0, directions.value, (directions.value + turns) % (2 * np.pi))
    columns = {"value": values, "held": held, "file": directions.file, "line": directions.line}
    azimuths = Observations.along(kinds.AZIMUTH, directions.origin, directions.target, **columns)
    observations, correlation = network.observations.joined(azimuths), network.correlation
    if correlation is not None:
        correlation = sparse.csr_array(sparse.block_diag([correlation, sparse.csr_array((len(held), len(held)))]))
    return replace(network, observations=observations, correlation=correlation)
