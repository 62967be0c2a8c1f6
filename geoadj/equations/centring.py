"""What the centring and the height of instrument and target do to a sight, alone and together with others."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, Sparse, labels
from geoadj.earth.frame import Frame
from geoadj.earth.lines import chords
from geoadj.equations.blocks import BLOCKS
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.differentiable import Differentiable
from geoadj.network.field_records import face_signs
from geoadj.network.kinds import EAST, UP, Kind
from geoadj.network.network import AnyNetwork
from geoadj.value_classes import value_class

# The sights of a set-up form a dense block of the weight matrix, whose cost grows with the cube of its rows. So where
# it has more detail points than this, each shares the instrument's errors only among its own sights. No other station
# depends on them, and their own precision is then that of the usual weighting.
MAX_SHARING_DETAILS = 10
MAX_SHARED_ROWS = 300  # of the others; beyond 100 targets in one round, all are treated so

Sights = Callable[[Indices, Indices], Floats]  # from origins and targets to the east, north and up of each line


@value_class
class Effect:
    """Of one tripod on some observations: a row for each, with the change for one sigma east, north and up."""

    stations: Indices
    is_instrument: bool
    changes: Floats


def sights_on_ground(frame: Frame | None, coordinates: Floats) -> Sights:
    if frame is None:
        return lambda origin, target: coordinates[target] - coordinates[origin]
    return lambda origin, target: np.einsum("nij,nj->ni", frame.horizons[origin], chords(frame, origin, target))


@value_class
class _TripodSighting:
    """A `kinds.Sighting` whose derivatives are by the east, north and up of the target and of the backsight."""

    network: AnyNetwork
    kind: Kind
    observations: Observations
    sights: Sights

    def line(self) -> Differentiable:
        return self._line_to("target", self.observations.target)

    def line_to_backsight(self) -> Differentiable:
        return self._line_to("backsight", self.observations.backsight)

    def unknown(self, name: str) -> Differentiable:
        return Differentiable(BLOCKS[name].initial(self.network), {})

    def bending(self, refraction: Differentiable) -> Differentiable:
        """Return none, as a centimetre of centring changes it by under a thousandth of a second."""
        return Differentiable(0.0, {})

    def face_signs(self) -> Floats:
        return face_signs(self.observations.face)

    def _line_to(self, role: str, ends: Indices) -> Differentiable:
        sight = self.sights(self.observations.origin, ends)
        sight[:, UP] += self.observations.target_height - self.observations.instrument_height
        if (self.kind.plane or self.kind) is kinds.DISTANCE:
            has_direction = np.hypot(*sight[:, :UP].T) > 0
            sight[~has_direction] = np.eye(3)[EAST]
        values, slopes = self.kind.equation(sight)
        return Differentiable(values, {(role, axis): slopes[:, column] for column, axis in enumerate(self.kind.axes)})


def centring_effects(
    network: AnyNetwork, kind: Kind, observations: Observations, sights: Sights, sigmas: Floats
) -> Iterator[Effect]:
    """Yield the effect of each tripod on observations of one kind, through the derivatives of its whole reading.

    `sigmas` has, for each observation: that of the instrument, of the target and of their heights, in metres. Where the
    geometry is unknown there is no effect, except that a distance has the same in any direction.
    """
    of_instrument, of_target, of_height = sigmas.T
    reading = kind.reading(_TripodSighting(network, kind, observations, sights))
    ends = {"target": observations.target}
    if len(kind.roles) == 3:
        ends["backsight"] = observations.backsight

    by_instrument = np.zeros((len(observations), 3))  # to move it is to move every other end the opposite way
    for role, stations in ends.items():
        by_end = np.zeros((len(observations), 3))
        for axis in kind.axes:
            by_end[:, axis] = np.nan_to_num(reading.derivatives.get((role, axis), 0.0))
        by_instrument -= by_end
        yield Effect(stations, False, by_end * np.column_stack([of_target, of_target, of_height]))
    yield Effect(observations.origin, True, by_instrument * np.column_stack([of_instrument, of_instrument, of_height]))


def shared_covariance(observations: Observations, effects: list[tuple[Indices, Effect]], details: Mask) -> Sparse:
    """Between different observations of one set-up. Each effect comes with the rows that it is on, and `details`
    marks the stations that are detail points.

    A tripod is centred once for a set-up, and its height is measured once for each value that is booked.
    """
    rows = np.concatenate([rows for rows, _ in effects])
    stations = np.concatenate([effect.stations for _, effect in effects])
    changes = np.concatenate([effect.changes for _, effect in effects])
    is_instrument = np.concatenate([np.full(len(rows), effect.is_instrument) for rows, effect in effects])
    setups, targets = observations.setup[rows], observations.target[rows]
    firsts = np.unique(labels(setups, targets), return_index=True)[1]
    by_itself = details[targets] & (np.bincount(setups[firsts], details[targets[firsts]])[setups] > MAX_SHARING_DETAILS)
    by_itself |= np.bincount(setups, is_instrument & ~by_itself)[setups] > MAX_SHARED_ROWS
    tripods = labels(setups, stations, np.where(by_itself, targets, NONE))
    heights = np.where(is_instrument, observations.instrument_height[rows], observations.target_height[rows])
    errors = np.column_stack([3 * tripods, 3 * tripods + 1, 3 * labels(tripods, heights) + 2])
    design = sparse.csr_array(
        (changes.ravel(), (rows.repeat(3), errors.ravel())), (len(observations), errors.max() + 1)
    )
    design.eliminate_zeros()
    upper = sparse.triu(design @ design.T, k=1)
    return sparse.csr_array(upper + upper.T)
