"""The free datum on the ellipsoid, whose motions are those of a rigid body in geocentric space.

Plumb lines do not move with a network, so few of these motions are exactly unseen: a shift of a metre tilts each by
0.03". The defect is therefore counted in the plane, and is made up of as many of the least resisted motions.
"""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Sparse, ratio
from geoadj.earth.frame import Frame
from geoadj.equations.blocks import EXTRA_BLOCKS
from geoadj.equations.datum import changes_as_lengths, inner_constraints
from geoadj.equations.layout import StateLayout
from geoadj.estimation.model import FreeDatum
from geoadj.network import kinds
from geoadj.network.kinds import UP

DISTINCT = 1e-7  # of the largest: a combination of motions that moves less than this is no motion
RESISTED = 0.1  # metres of some observation, for each metre of motion: as the curvature gives over 600 km


def free_motions(frame: Frame, state: Floats, design: Sparse, places: Indices, count: int) -> Floats:
    """Up to `count` columns: how each changes the unknowns, which are these places of the state.

    Orientations are left at zero, as the datum's conditions do not involve them.
    """
    network, candidates = frame.network, _candidates(frame, state)
    held = StateLayout(network).marked_places(network.observed & network.stations.fixed)
    moving = np.concatenate([places, held])
    _, sizes, directions = np.linalg.svd(np.linalg.qr(candidates[moving], mode="r"), full_matrices=False)
    kept = sizes > DISTINCT * sizes.max(initial=0)
    candidates = candidates @ (directions[kept].T / sizes[kept])

    changes = design @ candidates[places]
    readings = np.flatnonzero(network.used.of(kinds.DIRECTION))
    sets = network.used.direction_set[readings]
    for change in changes.T:  # an orientation takes up what its directions have in common
        change[readings] -= ratio(np.bincount(sets, change[readings]), np.bincount(sets))[sets]
    changes = np.vstack([changes_as_lengths(network, design, places)[:, None] * changes, candidates[held]])
    weakest = np.linalg.svd(np.linalg.qr(changes, mode="r"))[2][::-1][:count].T
    motions = candidates[places] @ weakest
    reach = np.abs(motions).max(axis=0, initial=0)
    unresisted = np.abs(changes @ weakest).max(axis=0) < RESISTED * reach
    return np.asarray(motions[:, unresisted] / reach[unresisted])


def geocentric_datum(frame: Frame, motions: Floats, start: Floats, places: Indices) -> FreeDatum | None:
    """Inner constraints in metres of space, whatever the grid. `start` has the starting grid coordinates."""
    network = frame.network
    given, observed = network.stations.coordinates, network.observed[:, :, None]
    wanted = Frame(network, np.where(np.isnan(given), start, given)).points
    jacobians, placed = _jacobians(frame), ~np.isnan(frame.points[:, 0])
    gaps = np.nan_to_num(wanted - frame.points)
    gaps[~placed, UP] = (np.where(np.isnan(given), start, given) - frame.coordinates)[~placed, UP]
    gaps = np.linalg.solve(jacobians, np.nan_to_num(gaps)[:, :, None]) * observed

    layout = StateLayout(network)
    coordinates = layout.is_coordinate(places)
    stations, axes = layout.stations_and_axes(places[coordinates])
    moves = np.zeros((len(given), 3, motions.shape[1]))
    moves[stations, axes] = motions[coordinates]
    in_space = jacobians.mT @ jacobians @ moves
    conditions, gap = np.zeros_like(motions), np.zeros(len(places))
    conditions[coordinates], gap[coordinates] = in_space[stations, axes], gaps[stations, axes, 0]
    datum = inner_constraints(network, places, motions, conditions, conditions, gap)
    return datum and replace(datum, exact=False)


def _candidates(frame: Frame, state: Floats) -> Floats:
    """How shifts, turns and stretches (columns) change each place of the state, by about a metre."""
    observed = frame.network.observed
    placed = observed[:, 0]
    arms = np.where(placed[:, None], frame.points, 0) - (frame.points[placed].mean(axis=0) if placed.any() else 0)
    radius = np.abs(arms[placed]).max(initial=0) or 1.0
    arms /= radius
    in_space = [*np.eye(3)[:, None] + 0 * arms, *(np.cross(axis, arms) for axis in np.eye(3)), arms]
    moves = np.linalg.solve(_jacobians(frame), np.stack(in_space, axis=2)) * placed[:, None, None]
    # Heights can also rise together, as along the plumb lines, and be stretched apart from the plan.
    of_heights = np.zeros((len(arms), 3, 3))
    heights = np.where(observed[:, UP], frame.coordinates[:, UP], 0)
    of_heights[:, UP, 0], of_heights[:, UP, 1] = 1, heights / (np.abs(heights).max() or 1.0)
    of_heights[:, UP, 2] = moves[:, UP, :3] @ frame.horizons[placed, UP].mean(axis=0) if placed.any() else 0
    # An extra block that the datum moves may change by itself, to make up for a motion of the stations.
    layout = StateLayout(frame.network)
    moving = [block for block in EXTRA_BLOCKS if block.moved_by_datum(state[layout.span(block)], radius)]
    of_stations = np.dstack([moves, of_heights]) * observed[:, :, None]
    motions = np.zeros((len(state), of_stations.shape[2] + len(moving)))
    layout.coordinates(motions)[:, :, : of_stations.shape[2]] = of_stations
    for column, block in enumerate(moving, start=of_stations.shape[2]):
        motions[layout.span(block), column] = 1 / radius
    return motions


def _jacobians(frame: Frame) -> Floats:
    """With the identity for a station that has only a height."""
    return np.where(np.isnan(frame.jacobians), np.eye(3), frame.jacobians)
