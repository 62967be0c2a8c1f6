"""Placing a field book that has no control: each connected piece is held where the instrument had it."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Indices, Mask, any_in_row, components
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.details import detail_points, unoriented_sets
from geoadj.network.kinds import EAST, PLAN, UP
from geoadj.network.network import Network, Observations
from geoadj.network.setups.hinges import hinged_parts


def placed(network: Network) -> tuple[Network, tuple[int, ...]]:
    """With one station fixed in each piece, and one direction from it held as an azimuth; and those stations.

    These are minimal constraints: they change no residual, and no distance or angle between adjusted stations.
    """
    if not needs_placing(network):
        return network, ()
    stations, used = network.stations, network.used
    if network.grid:
        return _on_bases(network)
    coordinates, fixed = stations.coordinates.copy(), stations.fixed.copy()
    plan_pieces, height_pieces = _pieces(network, EAST), _pieces(network, UP)
    by_worth = sorted(network.placements, key=lambda placement: bool(np.isnan(placement.coordinates).all()))
    given = {placement.station: placement.coordinates for placement in reversed(by_worth)}

    def hold(station: int, axes: tuple[int, ...]) -> None:
        for axis in axes:
            known = [value for value in (given[station][axis], coordinates[station, axis]) if not np.isnan(value)]
            coordinates[station, axis], fixed[station, axis] = known[0] if known else 0.0, True

    backsights: dict[int, int] = {}  # the row of one direction in each piece
    for row in _directions_by_merit(network).tolist():
        if used.origin[row] in given:
            backsights.setdefault(plan_pieces[used.origin[row]], row)
    rows = np.array(list(backsights.values()), int)
    for station in used.origin[rows].tolist():
        hold(station, PLAN)
    without_directions = {
        plan_pieces[station]: station
        for station in given
        if network.observed[station, EAST] and plan_pieces[station] not in backsights
    }
    for station in without_directions.values():  # as in a plan of bearings and distances
        hold(station, PLAN)
    levelled: set[int] = set()
    for station in (*used.origin[rows].tolist(), *(placement.station for placement in network.placements)):
        if network.observed[station, UP] and height_pieces[station] not in levelled:
            levelled.add(height_pieces[station])
            hold(station, (UP,))

    oriented = plan_pieces[used.origin[used.of(kinds.AZIMUTH, kinds.GRID_AZIMUTH, *kinds.VECTOR[:UP])]]
    network = replace(network, stations=replace(stations, coordinates=coordinates, fixed=fixed))
    rows = rows[np.isin(list(backsights), oriented, invert=True)]
    hinged = _hinged_backsights(network, rows, np.isin(plan_pieces[used.origin], oriented, invert=True))
    if len(hinged):
        message = (
            f"the set-ups at {listing(stations.names(used.origin[hinged]))} are tied to the rest at one point only, so "
            "they keep the orientation that the instrument had"
        )
        network = replace(network, warnings=(*network.warnings, network.problem(message, used, hinged[0])))
    network = _with_azimuths(network, used.take(np.concatenate([rows, hinged])))
    return _held(
        network, "The coordinates are local. To tie them in, include this file in one that fixes your control."
    )


def _hinged_backsights(network: Network, held: Indices, eligible: Mask) -> Indices:
    """One direction for each further part that could turn, where the instrument knew its orientation."""
    used, oriented = network.used, _orientations(network)
    rows = np.flatnonzero(np.isin(used.direction_set, list(oriented)) & eligible)
    if not len(rows) or not np.isin(used.direction_set[held], list(oriented)).all():
        return rows[:0]
    parts = hinged_parts(network)
    rows = rows[np.isin(parts[used.direction_set[rows]], parts[used.direction_set[held]], invert=True)]
    return np.sort(rows[np.unique(parts[used.direction_set[rows]], return_index=True)[1]])


def _orientations(network: Network) -> dict[int, float]:
    return {each.direction_set: each.orientation for each in network.placements if not np.isnan(each.orientation)}


def _on_bases(network: Network) -> tuple[Network, tuple[int, ...]]:
    pieces, fixed = _pieces(network, EAST), network.stations.fixed.copy()
    bases = {pieces[each.station]: each.station for each in reversed(network.placements) if each.is_base}
    fixed[list(bases.values())] = True
    network = replace(network, stations=replace(network.stations, fixed=fixed))
    return _held(network, "To tie it to your control, include this file in one that fixes that.")


def _held(network: Network, remedy: str) -> tuple[Network, tuple[int, ...]]:
    held = np.flatnonzero(any_in_row(network.stations.fixed))
    names = listing(network.stations.names(held))
    message = f"there is no control, so the network is held where the instrument had it, at {names}. {remedy}"
    return replace(network, warnings=(*network.warnings, network.problem(message))), tuple(held.tolist())


def needs_placing(network: Network) -> bool:
    """Not if it has coordinates from outside its field books, which are likely control that someone forgot to fix."""
    if not network.placements:
        return False
    stations = network.stations
    books = [placement.file for placement in network.placements]
    from_elsewhere = any_in_row(~np.isnan(stations.coordinates)) & np.isin(stations.file, books, invert=True)
    has_control = stations.fixed.any() or network.observations.of(*kinds.COORDINATE).any()
    can_be_placed = not network.grid or any(placement.is_base for placement in network.placements)
    return can_be_placed and not (has_control or from_elsewhere.any() or network.settings.datum == "free")


def _pieces(network: Network, axis: int) -> Indices:
    rows, starts, ends = network.used.sights()
    along = network.used.reach[rows, axis]
    return components(len(network.stations), starts[along], ends[along])


def _directions_by_merit(network: Network) -> Indices:
    """Backsights first, so that a set without one is what can turn, and not the network; then the largest such set."""
    used, details = network.used, detail_points(network)
    backsights = np.flatnonzero(used.of(kinds.DIRECTION) & ~details[used.target])
    measured = np.isin(used.target, used.target[used.of(*kinds.DISTANCES)])
    others = [rows[np.argsort(~measured[rows], kind="stable")][:1] for rows in unoriented_sets(network, details)]
    return np.concatenate([backsights, *others])


def _with_azimuths(network: Network, directions: Observations) -> Network:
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
