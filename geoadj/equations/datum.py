"""The motions of a whole network that neither observations nor fixed coordinates resist, and inner constraints."""

from functools import cached_property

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

UNRESISTED = 1e-9  # the change of an observation, as a length, for a motion of about one metre
FAINT_WEIGHT = 1e-8  # of a computed coordinate against a given one, in placing a free network


@value_class
class Motions:
    """Shifts, turns and stretches about `centre`. One unit moves a station at `radius` by one metre."""

    network: ReducedNetwork
    centre: Floats
    radius: float

    @classmethod
    def around(cls, network: ReducedNetwork, coordinates: Floats) -> "Motions":
        observed = network.observed
        centre = ratio(np.where(observed, coordinates, 0).sum(axis=0), observed.sum(axis=0), otherwise=0.0)
        return cls(network, centre, float(np.abs(np.where(observed, coordinates - centre, 0)).max()) or 1.0)

    @cached_property
    def layout(self) -> StateLayout:
        return StateLayout(self.network)

    def at(self, state: Floats) -> Floats:
        """How each motion (a column) changes each place of the state."""
        motions = self.layout.motions_of_blocks(state, self.radius)
        self.layout.coordinates(motions)[:] = self._of_stations(self.layout.coordinates(state))
        return motions

    def _of_stations(self, coordinates: Floats) -> Floats:
        """Return how each motion changes each coordinate, indexed by station, axis and motion."""
        observed = self.network.observed
        east, north, up = np.where(observed, coordinates - self.centre, 0).T / self.radius
        moves = np.zeros((len(coordinates), 3, len(MOTIONS)))
        moves[:, [EAST, NORTH, UP], [SHIFT_EAST, SHIFT_NORTH, SHIFT_UP]] = 1
        moves[:, EAST, TURN], moves[:, NORTH, TURN] = north, -east
        moves[:, EAST, STRETCH], moves[:, NORTH, STRETCH] = east, north
        if kinds.SLOPE_DISTANCE in self.network.used.by_kind:
            factor = self.network.settings.scale_factor  # it is the ground that tilts as a rigid body
            moves[:, EAST, TILT_EAST], moves[:, UP, TILT_EAST] = up * factor, -east / factor
            moves[:, NORTH, TILT_NORTH], moves[:, UP, TILT_NORTH] = up * factor, -north / factor
        if any(kind.elevated for kind in self.network.used.by_kind):
            moves[:, UP, STRETCH_UP] = up
        moves[~observed] = 0
        return moves

    def unresisted(self, state: Floats, design: Sparse, places: Indices) -> Floats:
        """Combinations of the motions, as columns, that make up the datum defect.

        Column i of the design matrix belongs to place `places[i]` of the state.
        """
        motions, observed = self.at(state), self.network.observed
        held = self.layout.marked_places(observed & self.network.stations.fixed)
        _, sizes, directions = np.linalg.svd(np.linalg.qr(motions[np.concatenate([places, held])], mode="r"))
        distinct = directions[: (sizes > UNRESISTED).sum()].T
        as_length = changes_as_lengths(self.network, design, places)
        changes = np.vstack([as_length[:, None] * (design @ (motions[places] @ distinct)), motions[held] @ distinct])
        _, sizes, directions = np.linalg.svd(np.linalg.qr(changes, mode="r"))
        combinations: Floats = distinct @ directions[(sizes > UNRESISTED).sum() :].T
        return combinations

    def are_held(self, coordinates: Floats) -> bool:
        """Whether the fixed stations alone leave no motion, whatever is observed."""
        motions = self._of_stations(coordinates).reshape(-1, len(MOTIONS))
        fixed = (self.network.observed & self.network.stations.fixed).ravel()
        return bool(fixed.any() and np.linalg.matrix_rank(motions[fixed], UNRESISTED) == motions.any(axis=0).sum())

    def datum(self, defect: Floats, state: Floats, start: Floats, places: Indices) -> FreeDatum | None:
        """The inner constraints on these combinations of the motions."""
        given = self.network.stations.coordinates
        reference = start.copy()
        self.layout.coordinates(reference)[:] = np.where(np.isnan(given), self.layout.coordinates(start), given)
        free = self.at(state)[places] @ defect
        # Steering by the motions at the reference is Newton's method for the best fit, however poor that fit is.
        steering = self.at(reference)[places] @ defect
        return inner_constraints(self.network, places, free, free, steering, (reference - state)[places])


def changes_as_lengths(network: AnyNetwork, design: Sparse, places: Indices) -> Floats:
    """For each observation: the metres that its stations must move to change it by one unit."""
    by_coordinates = design @ diagonal(StateLayout(network).is_coordinate(places).astype(float))
    return ratio(1.0, np.sqrt(row_products(by_coordinates, by_coordinates)), otherwise=1.0)


def datum_coordinates(network: AnyNetwork) -> Mask:
    named = network.settings.datum_stations
    chosen = network.stations.marked(named)[:, None] if named else network.stations.datum
    return network.adjustable & chosen if chosen.any() else network.adjustable


def inner_constraints(
    network: AnyNetwork, places: Indices, motions: Floats, conditions: Floats, steering: Floats, gap: Floats
) -> FreeDatum | None:
    """The datum that least changes the given coordinates of the datum stations; None if they are too few for it.

    A datum station without given coordinates counts towards the precision like any other. It pulls on the position
    only where the given ones leave it open, so that the result does not depend on how the start was computed.

    The arrays have a row for each of the `places`. The datum is met when `conditions`ᵀ · `gap` is zero over the datum
    stations, where `gap` leads to the given coordinates; `steering` has the derivatives of that.
    """
    layout = StateLayout(network)
    coordinates = layout.is_coordinate(places)
    stations, axes = layout.stations_and_axes(places[coordinates])
    chosen, pull = np.zeros((2, len(places), 1))
    chosen[coordinates, 0] = datum_coordinates(network)[stations, axes]
    pull[coordinates, 0] = np.where(np.isnan(network.stations.coordinates[stations, axes]), FAINT_WEIGHT, 1.0)
    if np.linalg.matrix_rank(chosen * conditions, tol=1e-7) < motions.shape[1]:
        return None
    return FreeDatum(motions, chosen * conditions, chosen * pull * steering, (chosen * pull * conditions).T @ gap)
