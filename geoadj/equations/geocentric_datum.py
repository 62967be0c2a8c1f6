"""The free datum on the ellipsoid, whose motions are those of a rigid body in geocentric space.

Plumb lines do not move with a network, so few of these motions are exactly unseen: a shift of a metre tilts each by
0.03". The defect is therefore counted in the plane, and is made up of as many of the least resisted motions.
"""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Sparse, ratio
from geoadj.earth.frame import Frame
from geoadj.equations.blocks import EXTRA_BLOCKS
from geoadj.equations.datum import (
    changes_as_lengths,
    held_coordinates,
    inner_constraints,
    reference_coordinates,
    singular_directions,
)
from geoadj.equations.layout import StateLayout
from geoadj.estimation.model import FreeDatum
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.kinds import EAST, UP

MIN_MOTION = 1e-7  # of the largest: a combination of motions that moves less than this is no motion
MAX_RESISTANCE = 0.1  # metres of some observation, for each metre of a free motion: as the curvature gives over 600 km


def free_motions(
    frame: Frame, layout: StateLayout, state: Floats, design: Sparse, places: Indices, count: int
) -> Floats:
    """Return up to `count` motions that the observations all but cannot see, each with a largest change of one.

    A column says how one of them changes the unknowns, which are these `places` of the state. Orientations are left at
    zero, as the datum's conditions do not involve them.
    """
    held = layout.marked_places(held_coordinates(frame.network))
    candidates = _orthonormal(_candidates(frame, layout, state), np.concatenate([places, held]))

    changes = design @ candidates[places]
    _take_up_in_orientations(changes, frame.network.used)
    changes = np.vstack([changes_as_lengths(layout, design, places)[:, None] * changes, candidates[held]])

    _, directions = singular_directions(changes)
    least_resisted = directions[::-1][:count].T
    motions = candidates[places] @ least_resisted
    largest_moves = np.abs(motions).max(axis=0, initial=0)
    largest_changes = np.abs(changes @ least_resisted).max(axis=0)
    is_free = largest_changes < MAX_RESISTANCE * largest_moves
    return np.asarray(motions[:, is_free] / largest_moves[is_free])


def geocentric_datum(
    frame: Frame, layout: StateLayout, motions: Floats, start: Floats, places: Indices
) -> FreeDatum | None:
    """Return inner constraints in metres of space, whatever the grid; None if the datum stations are too few.

    `motions` are those of `free_motions`, and `start` has the starting grid coordinates.
    """
    jacobians = _jacobians(frame)
    is_coordinate = layout.is_coordinate(places)
    stations, axes = layout.stations_and_axes(places[is_coordinate])

    gap = np.zeros(len(places))
    gap[is_coordinate] = _gaps_to_reference(frame, jacobians, start)[stations, axes]

    # With JᵀJ between them, the product of a motion and a gap is that of the two vectors in space.
    moves = np.zeros((len(jacobians), 3, motions.shape[1]))
    moves[stations, axes] = motions[is_coordinate]
    conditions = np.zeros_like(motions)
    conditions[is_coordinate] = (jacobians.mT @ jacobians @ moves)[stations, axes]

    datum = inner_constraints(
        frame.network, layout, places, motions, conditions=conditions, steering=conditions, gap=gap
    )
    if datum is None:
        return None
    return replace(datum, exact=False)


def _gaps_to_reference(frame: Frame, jacobians: Floats, start: Floats) -> Floats:
    """Return the change of each observed coordinate that takes its station to where the free datum wants it."""
    network = frame.network
    reference = reference_coordinates(network, start)
    in_space = np.nan_to_num(Frame(network, reference).points - frame.points)
    has_only_height = np.isnan(frame.points[:, 0])
    in_space[has_only_height, UP] = (reference - frame.coordinates)[has_only_height, UP]
    gaps = np.linalg.solve(jacobians, np.nan_to_num(in_space)[:, :, None])
    return np.asarray(gaps[:, :, 0] * network.observed)


def _orthonormal(motions: Floats, places: Indices) -> Floats:
    """Return combinations of the motions that are orthonormal over these places, without any that moves nothing."""
    sizes, directions = singular_directions(motions[places], full_matrices=False)
    is_motion = sizes > MIN_MOTION * sizes.max(initial=0)
    return np.asarray(motions @ (directions[is_motion].T / sizes[is_motion]))


def _take_up_in_orientations(changes: Floats, observations: Observations) -> None:
    """Remove from each column, in place, the change that the directions of a set have in common."""
    rows = np.flatnonzero(observations.of(kinds.DIRECTION))
    sets = observations.direction_set[rows]
    for column in changes.T:
        means = ratio(np.bincount(sets, column[rows]), np.bincount(sets))
        column[rows] -= means[sets]


def _candidates(frame: Frame, layout: StateLayout, state: Floats) -> Floats:
    """Return how shifts, turns and stretches (columns) change each place of the state, by about a metre."""
    arms, radius = _arms(frame)
    in_space = _moves_in_space(frame, arms)
    of_heights = _moves_of_heights(frame, shifts=in_space[:, :, :3])
    of_stations = np.dstack([in_space, of_heights]) * frame.network.observed[:, :, None]
    station_motions = of_stations.shape[2]

    # An extra block that the datum moves may change by itself, to make up for a motion of the stations.
    moving_blocks = [block for block in EXTRA_BLOCKS if block.moved_by_datum(state[layout.span(block)], radius)]
    motions = np.zeros((len(state), station_motions + len(moving_blocks)))
    layout.coordinates(motions)[:, :, :station_motions] = of_stations
    for column, block in enumerate(moving_blocks, start=station_motions):
        motions[layout.span(block), column] = 1 / radius
    return motions


def _arms(frame: Frame) -> tuple[Floats, float]:
    """Return the geocentric vector from the network's centre to each station, in radii; and its radius in metres."""
    in_plan = frame.network.observed[:, EAST]
    centre = frame.points[in_plan].mean(axis=0) if in_plan.any() else 0
    arms = np.where(in_plan[:, None], frame.points, 0) - centre
    radius = np.abs(arms[in_plan]).max(initial=0) or 1.0
    arms /= radius
    return arms, radius


def _moves_in_space(frame: Frame, arms: Floats) -> Floats:
    """Return the change of each coordinate under shifts along X, Y and Z, turns about them, and a stretch.

    It is indexed by station, axis and motion, and is zero for a station that has only a height.
    """
    shifts = [np.broadcast_to(axis, arms.shape) for axis in np.eye(3)]
    turns = [np.cross(axis, arms) for axis in np.eye(3)]
    geocentric = np.stack([*shifts, *turns, arms], axis=2)
    in_plan = frame.network.observed[:, EAST]
    return np.asarray(np.linalg.solve(_jacobians(frame), geocentric) * in_plan[:, None, None])


def _moves_of_heights(frame: Frame, shifts: Floats) -> Floats:
    """Return three motions of the heights alone, indexed by station, axis and motion.

    Heights can rise together, as along the plumb lines; be stretched apart from the plan; and change as they do under
    a shift along the network's mean normal. `shifts` has the moves under those along X, Y and Z.
    """
    rise, stretch, shift = range(3)
    observed = frame.network.observed
    moves = np.zeros((len(observed), 3, 3))
    moves[:, UP, rise] = 1
    heights = np.where(observed[:, UP], frame.coordinates[:, UP], 0)
    moves[:, UP, stretch] = heights / (np.abs(heights).max() or 1.0)
    in_plan = observed[:, EAST]
    if in_plan.any():
        mean_normal = frame.horizons[in_plan, UP].mean(axis=0)
        moves[:, UP, shift] = shifts[:, UP] @ mean_normal
    return moves


def _jacobians(frame: Frame) -> Floats:
    """Return the derivatives of each station's X, Y and Z by its coordinates; the identity if it has only a height."""
    return np.where(np.isnan(frame.jacobians), np.eye(3), frame.jacobians)
