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
from geoadj.network.kinds import EAST, NORTH, UP, Kind
from geoadj.network.network import AnyNetwork
from geoadj.value_classes import value_class

# The sights of a set-up form a dense block of the weight matrix, whose cost grows with the cube of its rows. So where
# it has more detail points than this, each shares the instrument's errors only among its own sights. No other station
# depends on them, and their own precision is then that of the usual weighting.
MAX_SHARING_DETAILS = 10
# Where more rows than this are left, every target is treated so. It is one round of 100 targets, with three readings.
MAX_SHARED_ROWS = 300

SightsBetween = Callable[[Indices, Indices], Floats]  # from origins and targets to the east, north and up of each line


@value_class
class Effect:
    """What the errors of one tripod do to some observations. Each array has a row for each observation."""

    stations: Indices  # that the tripod stands over
    is_instrument: bool
    changes: Floats  # of the reading, for an error of one sigma to the east, to the north and up


def sights_on_ground(frame: Frame | None, coordinates: Floats) -> SightsBetween:
    """Return the function that gives lines from mark to mark in metres; with a frame, in their origins' horizons."""
    if frame is None:
        return lambda origin, target: coordinates[target] - coordinates[origin]
    return lambda origin, target: np.einsum("nij,nj->ni", frame.horizons[origin], chords(frame, origin, target))


@value_class
class _TripodSighting:
    """A `kinds.Sighting` whose derivatives are by the east, north and up of the target and of the backsight."""

    network: AnyNetwork
    kind: Kind
    observations: Observations
    sights: SightsBetween

    def line(self) -> Differentiable:
        return self._line_to("target", self.observations.target)

    def line_to_backsight(self) -> Differentiable:
        return self._line_to("backsight", self.observations.backsight)

    def unknown(self, name: str) -> Differentiable:
        return Differentiable(BLOCKS[name].initial(self.network), {})

    def bending(self, refraction: Differentiable) -> Differentiable:
        """Return zero, as a centimetre of centring changes the bending by under a thousandth of a second."""
        return Differentiable(0.0, {})

    def face_signs(self) -> Floats:
        return face_signs(self.observations.face)

    def _line_to(self, role: str, ends: Indices) -> Differentiable:
        sight = self.sights(self.observations.origin, ends)
        sight[:, UP] += self.observations.target_height - self.observations.instrument_height
        is_horizontal_distance = self.kind.in_plane is kinds.DISTANCE
        if (
            is_horizontal_distance
        ):  # centring does the same to it in any direction, so east stands in for an unknown one
            has_direction = np.hypot(sight[:, EAST], sight[:, NORTH]) > 0
            sight[~has_direction] = np.eye(3)[EAST]
        values, slopes = self.kind.equation(sight)
        return Differentiable(values, {(role, axis): slopes[:, column] for column, axis in enumerate(self.kind.axes)})


def centring_effects(
    network: AnyNetwork, kind: Kind, observations: Observations, sights: SightsBetween, sigmas: Floats
) -> Iterator[Effect]:
    """Yield the effect of each tripod on observations of one kind, through the derivatives of its whole reading.

    `sigmas` has, for each observation: that of the instrument, of the target and of their heights, in metres. Where the
    geometry is unknown there is no effect, except that a distance has the same in any direction.
    """
    instrument_sigma, target_sigma, height_sigma = sigmas.T
    reading = kind.reading(_TripodSighting(network, kind, observations, sights))
    ends = {"target": observations.target}
    has_backsight = len(kind.roles) == 3
    if has_backsight:
        ends["backsight"] = observations.backsight

    by_instrument = np.zeros((len(observations), 3))
    for role, stations in ends.items():
        by_end = np.zeros((len(observations), 3))
        for axis in kind.axes:
            by_end[:, axis] = np.nan_to_num(reading.derivatives.get((role, axis), 0.0))
        by_instrument -= by_end  # to move the instrument is to move every other end the opposite way
        by_end *= np.column_stack([target_sigma, target_sigma, height_sigma])
        yield Effect(stations, is_instrument=False, changes=by_end)
    by_instrument *= np.column_stack([instrument_sigma, instrument_sigma, height_sigma])
    yield Effect(observations.origin, is_instrument=True, changes=by_instrument)


def shared_covariance(observations: Observations, effects: list[tuple[Indices, Effect]], details: Mask) -> Sparse:
    """Return the covariances that centring gives between different observations of a set-up. The diagonal is empty.

    Each effect comes with the rows that it is on, and `details` marks the stations that are detail points.
    """
    rows = np.concatenate([own_rows for own_rows, _ in effects])
    stations = np.concatenate([effect.stations for _, effect in effects])
    changes = np.concatenate([effect.changes for _, effect in effects])
    is_instrument = np.concatenate([np.full(len(own_rows), effect.is_instrument) for own_rows, effect in effects])
    errors = _numbered_errors(observations, rows, stations, is_instrument, details)

    # The errors are independent, and each is in units of its sigma. So the covariance is this matrix by its transpose.
    shape = (len(observations), errors.max() + 1)
    by_error = sparse.csr_array((changes.ravel(), (rows.repeat(3), errors.ravel())), shape)
    by_error.eliminate_zeros()
    upper = sparse.triu(by_error @ by_error.T, k=1)
    return sparse.csr_array(upper + upper.T)


def _numbered_errors(
    observations: Observations, rows: Indices, stations: Indices, is_instrument: Mask, details: Mask
) -> Indices:
    """Return numbers for the errors east, north and up of the tripod over `stations[i]` in observation `rows[i]`.

    Those that share an error get the same number. A tripod is centred once for a set-up, and its height is measured
    once for each value that is booked.
    """
    setups = observations.setup[rows]
    targets = observations.target[rows]
    is_apart = _is_kept_apart(setups, targets, is_instrument, details)
    centrings = labels(setups, stations, np.where(is_apart, targets, NONE))
    heights = np.where(is_instrument, observations.instrument_height[rows], observations.target_height[rows])
    measured_heights = labels(centrings, heights)
    return np.column_stack([3 * centrings + EAST, 3 * centrings + NORTH, 3 * measured_heights + UP])


def _is_kept_apart(setups: Indices, targets: Indices, is_instrument: Mask, details: Mask) -> Mask:
    """Return which effects are shared only among the sights to their own target, as their set-up is too large."""
    _, first_sights = np.unique(labels(setups, targets), return_index=True)
    details_by_setup = np.bincount(setups[first_sights], weights=details[targets[first_sights]])
    is_apart: Mask = details[targets] & (details_by_setup[setups] > MAX_SHARING_DETAILS)
    # Each observation has one effect of its instrument, so to count those is to count rows.
    shared_rows_by_setup = np.bincount(setups, weights=is_instrument & ~is_apart)
    is_apart |= shared_rows_by_setup[setups] > MAX_SHARED_ROWS
    return is_apart
