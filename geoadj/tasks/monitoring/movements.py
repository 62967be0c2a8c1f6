"""What the series of each station shows, in east, north and height. Lengths are in metres, and times in years."""

from functools import cached_property

import numpy as np
from scipy import special

from geoadj.adjustment.precision import Positions
from geoadj.analysis.distributions import quadratic_noncentrality
from geoadj.analysis.series.accounts import CREEP, FIRST_STEP, Account, Judged
from geoadj.analysis.series.search import Stability, parts_of
from geoadj.arrays import Floats, Indices, Mask, ratio, root
from geoadj.network.kinds import UP
from geoadj.tasks.monitoring.common import Common
from geoadj.value_classes import value_class

DIRECTION_STEP = 10  # degrees between the directions that are searched for the worst; a finer step costs more time
NEGLIGIBLE_VARIANCE = 1e-9  # of a station's largest; less is the rounding of a direction that it does not show
AXES_OF_PARTS = {"together": slice(None), "plan": slice(UP), "height": slice(UP, None)}  # of a station in space


@value_class
class Tests:
    """One test for each station; NaN where none can be made."""

    statistics: Floats
    limits: Floats

    @property
    def significant(self) -> Mask:
        return self.statistics > self.limits


@value_class
class Movements:
    """The movements of the common stations, as the stable ones see them.

    Each station has several tests, which go by number: of any change, of CREEP, and from FIRST_STEP on, of a step
    before each later epoch. An argument `tests` has one such number for each station.
    """

    stability: Stability
    common: Common
    power: float
    estimated_from: int | None  # the dof behind the variance factor, if it was estimated

    # Which stations moved, and how.

    @cached_property
    def parts(self) -> dict[str, Judged]:
        """The tests of all axes `together`, and of the `plan` and the `height` as far as there are those."""
        tracks = self.stability.reference.tracks
        together, *apart = (Judged(part, self.stability.tail) for part in parts_of(tracks))
        if apart:
            plan, height = apart
            return {"together": together, "plan": plan, "height": height}
        if self.common.axes == [UP]:
            return {"together": together, "height": together}
        return {"together": together, "plan": together}

    def worst(self, parts: list[Judged] | None = None, tests: Indices | None = None) -> Tests:
        """Return the test of each station that is highest against its limit, among these parts and tests or all."""
        parts = parts or list(self.parts.values())
        stations = np.arange(self._station_count)
        considered = np.s_[:] if tests is None else np.s_[tests, stations]
        ratios = np.vstack([part.ratios[considered] for part in parts])
        statistics = np.vstack([part.statistics[considered] for part in parts])
        limits = np.vstack([part.limits[considered] for part in parts])
        highest = np.where(np.isnan(limits), -np.inf, ratios).argmax(axis=0)
        return Tests(statistics[highest, stations], limits[highest, stations])

    @cached_property
    def moved(self) -> Mask:
        """The stations that fail any test."""
        return self.worst().significant

    @property
    def tested(self) -> Mask:
        """The stations for which any test can be made."""
        return ~np.isnan(self.worst().limits)

    @cached_property
    def deciding(self) -> list[Judged]:
        """For each station, the first part in which it moved; or all axes together if it did not."""
        parts = list(self.parts.values())
        first_moved = np.array([part.moved for part in parts]).argmax(axis=0)
        return [parts[number] for number in first_moved.tolist()]

    @property
    def accounts(self) -> list[Account]:
        """For each station, whether it is still, creeps, made a step or is irregular."""
        return [part.accounts[station] for station, part in enumerate(self.deciding)]

    @property
    def creep_tests(self) -> Indices:
        """For each station, the number of its test of creep."""
        return np.full(self._station_count, CREEP)

    @cached_property
    def step_tests(self) -> Indices:
        """For each station, the number of the test of the step that fits it best."""
        return np.array([part.steps[station] for station, part in enumerate(self.deciding)], int)

    @property
    def step_epochs(self) -> Indices:
        """For each station, the first epoch after the step that fits it best."""
        return np.asarray(self.step_tests - FIRST_STEP + 1)

    # How far they moved.

    @cached_property
    def present(self) -> Mask:
        """By epoch and station, whether the epoch has the station."""
        return np.asarray(self._known.any(axis=2))

    @cached_property
    def origins(self) -> Floats:
        """The position of each station in its first epoch."""
        offsets, _ = self._offsets_in(self._first_epochs)
        positions = self.common.positions.copy()
        positions[:, self.common.axes] += offsets
        return positions

    @cached_property
    def series(self) -> list[Positions]:
        """For each epoch, the change of each station since its first, with the covariance of that epoch alone."""
        tracks = self.stability.reference.tracks
        first_offsets, _ = self._offsets_in(self._first_epochs)
        by_epoch = zip(tracks.values[..., 0], tracks.covariances, self._known, strict=True)
        return [self._in_space(offsets - first_offsets, covariances, known) for offsets, covariances, known in by_epoch]

    @cached_property
    def displacements(self) -> Positions:
        """The change of each station from its first epoch to its last."""
        first_offsets, first_covariances = self._offsets_in(self._first_epochs)
        last_offsets, last_covariances = self._offsets_in(self._last_epochs)
        return self._in_space(last_offsets - first_offsets, last_covariances + first_covariances, self._ever_known)

    @cached_property
    def velocities(self) -> Positions:
        """The slope of a straight line through the series of each station."""
        return self._sizes(self.creep_tests)

    @cached_property
    def steps(self) -> Positions:
        """The size of the step that fits each station best."""
        return self._sizes(self.step_tests)

    @property
    def _station_count(self) -> int:
        return len(self.common.names)

    @cached_property
    def _known(self) -> Mask:
        """By epoch, station and axis, whether the epoch has the coordinate."""
        return np.array([epoch.known.reshape(self._station_count, -1) for epoch in self.common.epochs])

    @property
    def _ever_known(self) -> Mask:
        """By station and axis, whether any epoch has the coordinate."""
        return np.asarray(self._known.any(axis=0))

    @property
    def _first_epochs(self) -> Indices:
        """By station and axis, the first epoch that has the coordinate."""
        return np.asarray(self._known.argmax(axis=0))

    @property
    def _last_epochs(self) -> Indices:
        """By station and axis, the last epoch that has the coordinate."""
        from_the_end = self._known[::-1].argmax(axis=0)
        return np.asarray(len(self._known) - 1 - from_the_end)

    def _offsets_in(self, epochs: Indices) -> tuple[Floats, Floats]:
        """Return the offsets of the stations, each coordinate in its own epoch; and their covariances."""
        tracks = self.stability.reference.tracks
        stations, axes = np.indices(epochs.shape)
        in_same_epoch = epochs[:, :, None] == epochs[:, None, :]  # different epochs are independent
        offsets = tracks.values[epochs, stations, axes, 0]
        covariances = tracks.covariances[epochs, stations, axes] * in_same_epoch
        return offsets, covariances

    def _sizes(self, tests: Indices) -> Positions:
        """Return the size of the creep or step that each of these tests is of."""
        sizes, covariances = self.stability.reference.tracks.size(tests)
        return self._in_space(sizes, covariances, self._ever_known)

    def _in_space(self, values: Floats, covariances: Floats, known: Mask) -> Positions:
        """Return values in the axes that are compared as east, north and height, with NaN for what is not `known`."""
        axes = np.array(self.common.axes)
        count = len(values)
        values_in_space = np.zeros((count, 3))
        values_in_space[:, axes] = values
        covariances_in_space = np.zeros((count, 3, 3))
        covariances_in_space[np.ix_(np.arange(count), axes, axes)] = covariances
        known_in_space = np.zeros((count, 3), bool)
        known_in_space[:, axes] = known
        return Positions.masked(values_in_space, covariances_in_space, known_in_space)

    # How far they could have moved unseen.

    @cached_property
    def detectable_velocities(self) -> Floats:
        """For each station, the creep that its test finds with the stated power, whichever way it points."""
        return self._detectable(self.creep_tests)

    @cached_property
    def detectable_steps(self) -> Floats:
        """For each station, the step that its test finds with the stated power, whichever way and at whichever date."""
        step_tests = range(FIRST_STEP, FIRST_STEP + len(self.common.epochs) - 1)
        by_date = [self._detectable(np.full(self._station_count, test)) for test in step_tests]
        return np.asarray(np.fmax.reduce(by_date))

    def _detectable(self, tests: Indices) -> Floats:
        """Return the size that these tests find in the worst direction, by whichever part is keenest in that."""
        dimension = len(self.common.axes)
        directions = _directions(dimension)
        names = list(AXES_OF_PARTS) if dimension == 3 else ["together"]
        by_part = [
            self._detectable_along(directions[:, AXES_OF_PARTS[name]], self.parts[name], tests) for name in names
        ]
        in_worst_direction = np.fmin.reduce(by_part).max(axis=1)

        # A station that lacks an axis shows nothing along that, so it is judged by the weakest of the others.
        tracks = self.parts["together"].tracks
        dofs = tracks.dofs[tests, np.arange(len(tests))]
        _, covariances = tracks.size(tests)
        largest_variances = np.linalg.eigvalsh(covariances)[:, -1]
        in_weakest_direction = root(self._noncentralities(dofs) * largest_variances)
        return np.where(dofs == dimension, in_worst_direction, in_weakest_direction)

    def _detectable_along(self, directions: Floats, part: Judged, tests: Indices) -> Floats:
        """Return, by station and direction d, the size √(λ / dᵀC⁺d) that the tests of one part find."""
        _, covariances = part.tracks.size(tests)
        weights = np.linalg.pinv(covariances, NEGLIGIBLE_VARIANCE, hermitian=True)
        weights_along = np.einsum("di,nij,dj->nd", directions, weights, directions, optimize=True)
        dofs = part.tracks.dofs[tests, np.arange(len(tests))]
        return root(ratio(self._noncentralities(dofs)[:, None], weights_along))

    def _noncentralities(self, dofs: Indices) -> Floats:
        """Return the non-centrality λ at which a test with each of these dof has the stated power; NaN with none."""
        noncentralities = np.full(len(dofs), np.nan)
        for dof in np.unique(dofs[dofs > 0]).tolist():
            tail = self.stability.tail
            if self.estimated_from:  # the limit is stated as one of χ², but the statistic follows F
                limit = special.chdtri(dof, tail)
                tail = float(special.fdtrc(dof, self.estimated_from, limit / dof))
            noncentralities[dofs == dof] = quadratic_noncentrality(tail, self.power, dof, self.estimated_from)
        return noncentralities


def _directions(dimension: int) -> Floats:
    """Return unit vectors over half of all directions in so many axes. Their opposites are just as detectable."""
    if dimension == 1:
        return np.ones((1, 1))
    half_turn = np.radians(np.arange(-90, 90, DIRECTION_STEP))
    if dimension == 2:
        return np.column_stack([np.cos(half_turn), np.sin(half_turn)])
    eastern_azimuths = np.radians(np.arange(0, 180, DIRECTION_STEP))
    azimuths = np.repeat(eastern_azimuths, len(half_turn))
    elevations = np.tile(half_turn, len(eastern_azimuths))
    horizontal = np.cos(elevations)
    return np.column_stack([horizontal * np.sin(azimuths), horizontal * np.cos(azimuths), np.sin(elevations)])
