"""The motions of a whole network that neither observations nor fixed coordinates resist, and inner constraints."""

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, Sparse, diagonal, ratio, row_products
from geoadj.equations.layout import StateLayout
from geoadj.equations.motions import (
    MOTIONS,
    SHIFT_EAST,
    SHIFT_NORTH,
    SHIFT_UP,
    STRETCH,
    STRETCH_UP,
    TILT_EAST,
    TILT_NORTH,
    TURN,
)
from geoadj.estimation.model import FreeDatum
from geoadj.network import kinds
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.network import AnyNetwork
from geoadj.network.reduced import ReducedNetwork
from geoadj.value_classes import value_class

# Both are in metres, for a motion of about one metre. They must be above rounding, and below a weak real geometry.
UNRESISTED = 1e-9  # a smaller change of the observations or coordinates is none
MIN_DATUM_MOVE = 1e-7  # datum stations that move less than this under a motion cannot take it up

# The weight of a computed coordinate against a given one, in placing a free network. It is so small that it decides
# only what the given ones leave open.
FAINT_WEIGHT = 1e-8


@value_class
class Motions:
    """Shifts, turns and stretches about `centre`. One unit moves a station at `radius` by one metre."""

    network: ReducedNetwork
    layout: StateLayout
    centre: Floats
    radius: float

    @classmethod
    def around(cls, network: ReducedNetwork, layout: StateLayout, coordinates: Floats) -> "Motions":
        """Return the motions about the mean of the observed coordinates, with a radius that reaches the farthest."""
        observed = network.observed
        sums = np.where(observed, coordinates, 0).sum(axis=0)
        centre = ratio(sums, observed.sum(axis=0), otherwise=0.0)
        radius = float(np.abs(np.where(observed, coordinates - centre, 0)).max())
        return cls(network, layout, centre, radius or 1.0)

    def at(self, state: Floats) -> Floats:
        """Return how each motion (a column) changes each place of the state."""
        motions = self.layout.motions_of_blocks(state, self.radius)
        self.layout.coordinates(motions)[:] = self._station_moves(self.layout.coordinates(state))
        return motions

    def _station_moves(self, coordinates: Floats) -> Floats:
        """Return how each motion changes each coordinate, indexed by station, axis and motion."""
        observed = self.network.observed
        used_kinds = self.network.used.by_kind
        east, north, up = np.where(observed, coordinates - self.centre, 0).T / self.radius
        moves = np.zeros((len(coordinates), 3, len(MOTIONS)))
        moves[:, EAST, SHIFT_EAST] = 1
        moves[:, NORTH, SHIFT_NORTH] = 1
        moves[:, UP, SHIFT_UP] = 1
        moves[:, EAST, TURN] = north
        moves[:, NORTH, TURN] = -east
        moves[:, EAST, STRETCH] = east
        moves[:, NORTH, STRETCH] = north
        if kinds.SLOPE_DISTANCE in used_kinds:
            factor = self.network.settings.scale_factor  # it is the ground that tilts as a rigid body
            moves[:, EAST, TILT_EAST] = up * factor
            moves[:, UP, TILT_EAST] = -east / factor
            moves[:, NORTH, TILT_NORTH] = up * factor
            moves[:, UP, TILT_NORTH] = -north / factor
        if any(kind.elevated for kind in used_kinds):
            moves[:, UP, STRETCH_UP] = up
        moves[~observed] = 0
        return moves

    def unresisted(self, state: Floats, design: Sparse, places: Indices) -> Floats:
        """Return the datum defect: as columns, the combinations of motions that change nothing observed or fixed.

        Column i of the design matrix belongs to place `places[i]` of the state.
        """
        motions = self.at(state)
        held = self.layout.marked_places(held_coordinates(self.network))

        # A combination that moves nothing at all is unresisted too, but is no defect.
        sizes, directions = singular_directions(motions[np.concatenate([places, held])])
        moving = directions[: np.count_nonzero(sizes > UNRESISTED)].T

        as_lengths = changes_as_lengths(self.layout, design, places)[:, None]
        changes = np.vstack([as_lengths * (design @ (motions[places] @ moving)), motions[held] @ moving])
        sizes, directions = singular_directions(changes)
        defect: Floats = moving @ directions[np.count_nonzero(sizes > UNRESISTED) :].T
        return defect

    def are_held(self, coordinates: Floats) -> bool:
        """Return whether the fixed stations alone leave no motion, whatever is observed."""
        is_held = held_coordinates(self.network).ravel()
        if not is_held.any():
            return False
        motions = self._station_moves(coordinates).reshape(-1, len(MOTIONS))
        possible = np.count_nonzero(motions.any(axis=0))
        return bool(np.linalg.matrix_rank(motions[is_held], UNRESISTED) == possible)

    def free_datum(self, defect: Floats, state: Floats, start: Floats, places: Indices) -> FreeDatum | None:
        """Return the inner constraints that take up a defect, or None if the datum stations are too few for that.

        `start` is the state that the iteration began with. It stands in for the coordinates that are not given.
        """
        reference = start.copy()
        self.layout.coordinates(reference)[:] = reference_coordinates(self.network, self.layout.coordinates(start))
        motions = self.at(state)[places] @ defect
        # Steering by the motions at the reference is Newton's method for the best fit, however poor that fit is.
        steering = self.at(reference)[places] @ defect
        gap = (reference - state)[places]
        return inner_constraints(
            self.network, self.layout, places, motions, conditions=motions, steering=steering, gap=gap
        )


def singular_directions(tall: Floats, *, full_matrices: bool = True) -> tuple[Floats, Floats]:
    """Return the singular values of a tall matrix, largest first, and its right singular vectors as rows."""
    triangle = np.linalg.qr(tall, mode="r")  # which has the same, and is small
    _, sizes, directions = np.linalg.svd(triangle, full_matrices=full_matrices)
    return sizes, directions


def changes_as_lengths(layout: StateLayout, design: Sparse, places: Indices) -> Floats:
    """Return, for each observation, the metres that its stations must move to change it by one unit."""
    by_coordinates = design @ diagonal(layout.is_coordinate(places).astype(float))
    per_metre = np.sqrt(row_products(by_coordinates, by_coordinates))
    return ratio(1.0, per_metre, otherwise=1.0)


def held_coordinates(network: AnyNetwork) -> Mask:
    """Return which coordinates hold the network: those that are fixed, and that an observation depends on."""
    return network.observed & network.stations.fixed


def datum_coordinates(network: AnyNetwork) -> Mask:
    """Return which coordinates carry a free datum: the adjustable ones that are chosen for it, or all if none is."""
    named = network.settings.datum_stations
    chosen = network.stations.marked(named)[:, None] if named else network.stations.datum
    if not chosen.any():
        return network.adjustable
    return network.adjustable & chosen


def reference_coordinates(network: AnyNetwork, start: Floats) -> Floats:
    """Return the coordinates that a free network is fitted to: the given ones, or else those of the start."""
    given = network.stations.coordinates
    return np.where(np.isnan(given), start, given)


def inner_constraints(
    network: AnyNetwork,
    layout: StateLayout,
    places: Indices,
    motions: Floats,
    *,
    conditions: Floats,
    steering: Floats,
    gap: Floats,
) -> FreeDatum | None:
    """Return the datum that least changes the given coordinates of the datum stations; None if they are too few.

    A datum station without given coordinates counts towards the precision like any other. It pulls on the position
    only where the given ones leave it open, so that the result does not depend on how the start was computed.

    The arrays have a row for each of the `places`. The datum is met when `conditions`ᵀ · `gap` is zero over the datum
    stations, where `gap` leads to the given coordinates; `steering` has the derivatives of that.
    """
    is_coordinate = layout.is_coordinate(places)
    stations, axes = layout.stations_and_axes(places[is_coordinate])
    in_datum = np.zeros((len(places), 1))
    in_datum[is_coordinate, 0] = datum_coordinates(network)[stations, axes]
    constraints = in_datum * conditions
    if np.linalg.matrix_rank(constraints, tol=MIN_DATUM_MOVE) < motions.shape[1]:
        return None

    is_computed = np.isnan(network.stations.coordinates[stations, axes])
    weights = in_datum.copy()
    weights[is_coordinate, 0] *= np.where(is_computed, FAINT_WEIGHT, 1.0)
    return FreeDatum(motions, constraints, steering=weights * steering, offset=(weights * conditions).T @ gap)
