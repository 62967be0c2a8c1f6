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


@value_class
class Tests:
    """One for each station; NaN where none can be made."""

    statistics: Floats
    limits: Floats

    @property
    def significant(self) -> Mask:
        return self.statistics > self.limits


@value_class
class Movements:
    stability: Stability
    common: Common
    power: float
    estimated_from: int | None

    @cached_property
    def parts(self) -> dict[str, Judged]:
        """The tests of all axes `together`, and of the `plan` and the `height` as far as there are those."""
        together, *apart = (Judged(part, self.stability.tail) for part in parts_of(self.stability.reference.tracks))
        alone = {"height" if self.common.axes == [UP] else "plan": together}
        return {"together": together} | (dict(zip(("plan", "height"), apart, strict=True)) if apart else alone)

    @cached_property
    def present(self) -> Mask:
        """By epoch and station."""
        return np.array([epoch.known.reshape(len(self.common.names), -1).any(axis=1) for epoch in self.common.epochs])

    def worst(self, parts: list[Judged] | None = None, tests: Indices | None = None) -> Tests:
        """For each station, the test that is highest against its limit: among all, or among these of each part."""
        stations, parts = np.arange(len(self.common.names)), parts or list(self.parts.values())
        ratios, statistics, limits = (
            np.vstack(
                [getattr(part, name) if tests is None else getattr(part, name)[tests, stations] for part in parts]
            )
            for name in ("ratios", "statistics", "limits")
        )
        chosen = np.where(np.isnan(limits), -1, ratios).argmax(axis=0)
        return Tests(statistics[chosen, stations], limits[chosen, stations])

    @cached_property
    def moved(self) -> Mask:
        return self.worst().significant

    @property
    def tested(self) -> Mask:
        return ~np.isnan(self.worst().limits)

    @cached_property
    def deciding(self) -> list[Judged]:
        """For each station, the first part in which it moved."""
        parts = list(self.parts.values())
        return [parts[place] for place in np.array([part.moved for part in parts]).argmax(axis=0).tolist()]

    @property
    def accounts(self) -> list[Account]:
        return [part.accounts[station] for station, part in enumerate(self.deciding)]

    @cached_property
    def step_tests(self) -> Indices:
        return np.array([part.steps[station] for station, part in enumerate(self.deciding)], int)

    @property
    def step_epochs(self) -> Indices:
        """For each station, the first epoch after the step that fits it best."""
        return np.asarray(self.step_tests - FIRST_STEP + 1)

    def _in_space(self, values: Floats, covariances: Floats, known: Mask) -> Positions:
        """From the axes that are compared to all three. `known` has a row for each station."""
        axes, count = np.array(self.common.axes), len(values)
        whole, matrices, has = np.zeros((count, 3)), np.zeros((count, 3, 3)), np.zeros((count, 3), bool)
        whole[:, axes], matrices[np.ix_(np.arange(count), axes, axes)], has[:, axes] = values, covariances, known
        return Positions.masked(whole, matrices, has)

    @cached_property
    def _known(self) -> Mask:
        return np.array([epoch.known.reshape(len(self.common.names), -1) for epoch in self.common.epochs])

    @property
    def _has(self) -> Mask:
        """By station and axis."""
        return np.asarray(self._known.any(axis=0))

    @cached_property
    def origins(self) -> Floats:
        """The position of each station in its first epoch."""
        positions = self.common.positions.copy()
        positions[:, self.common.axes] += self._at(self._known.argmax(axis=0))[0]
        return positions

    def _at(self, epochs: Indices) -> tuple[Floats, Floats]:
        """The offsets of the stations, each axis in its own epoch; and their covariances."""
        tracks, (stations, axes) = self.stability.reference.tracks, np.indices(epochs.shape)
        same = epochs[:, :, None] == epochs[:, None, :]
        return tracks.values[epochs, stations, axes, 0], tracks.covariances[epochs, stations, axes] * same

    @cached_property
    def series(self) -> list[Positions]:
        """For each epoch: the change of each station since its first, with the covariance of that epoch alone."""
        tracks, first = self.stability.reference.tracks, self._at(self._known.argmax(axis=0))[0]
        by_epoch = zip(tracks.values[..., 0], tracks.covariances, self._known, strict=True)
        return [self._in_space(values - first, covariances, known) for values, covariances, known in by_epoch]

    @cached_property
    def displacements(self) -> Positions:
        """From the first epoch of each station to its last."""
        first, last = (
            self._at(self._known.argmax(axis=0)),
            self._at(len(self._known) - 1 - self._known[::-1].argmax(axis=0)),
        )
        return self._in_space(last[0] - first[0], last[1] + first[1], self._has)

    @cached_property
    def velocities(self) -> Positions:
        return self._sizes(self.creep_tests)

    @property
    def creep_tests(self) -> Indices:
        return np.full(len(self.common.names), CREEP)

    @cached_property
    def steps(self) -> Positions:
        return self._sizes(self.step_tests)

    def _sizes(self, tests: Indices) -> Positions:
        return self._in_space(*self.stability.reference.tracks.size(tests), self._has)

    @cached_property
    def detectable_velocities(self) -> Floats:
        """The creep that its test finds with the stated power, whichever way it points."""
        return self._detectable(self.creep_tests)

    @cached_property
    def detectable_steps(self) -> Floats:
        """The same of a step, at whichever date."""
        count = len(self.common.names)
        by_date = [self._detectable(np.full(count, FIRST_STEP + date)) for date in range(len(self.common.epochs) - 1)]
        return np.asarray(np.fmax.reduce(by_date))

    def _detectable(self, tests: Indices) -> Floats:
        """In each direction, the least that any part's test finds; and of those, the most."""
        directions, stations = _directions(len(self.common.axes)), np.arange(len(tests))
        parts = [(self.parts["together"], slice(None))]
        if len(self.common.axes) > UP:
            parts += [(self.parts["plan"], slice(UP)), (self.parts["height"], slice(UP, None))]
        sizes = []
        for part, axes in parts:
            covariances = part.tracks.size(tests)[1]
            weights = np.einsum(
                "di,nij,dj->nd",
                directions[:, axes],
                np.linalg.pinv(covariances, 1e-9, hermitian=True),
                directions[:, axes],
                optimize=True,
            )
            sizes.append(root(ratio(self._noncentralities(part.tracks.dofs[tests, stations])[:, None], weights)))
        least = np.fmin.reduce(sizes)
        # A station that lacks an axis shows nothing along that, so it is judged by the weakest of the others.
        whole = self.parts["together"].tracks
        dofs, variances = whole.dofs[tests, stations], np.linalg.eigvalsh(whole.size(tests)[1])[:, -1]
        return np.where(dofs == len(self.common.axes), least.max(axis=1), root(self._noncentralities(dofs) * variances))

    def _noncentralities(self, dofs: Indices) -> Floats:
        shifts = np.full(len(dofs), np.nan)
        for dof in np.unique(dofs[dofs > 0]).tolist():
            tail = self.stability.tail
            if self.estimated_from:  # the same limit, as one of F
                tail = float(special.fdtrc(dof, self.estimated_from, special.chdtri(dof, tail) / dof))
            shifts[dofs == dof] = quadratic_noncentrality(tail, self.power, dof, self.estimated_from)
        return shifts


def _directions(dimension: int) -> Floats:
    """Unit vectors 10° apart over half of all directions, in as many axes."""
    azimuths, elevations = (each.ravel() for each in np.radians(np.mgrid[0:180:10, -90:90:10]))
    if dimension < 3:
        return (
            np.column_stack([np.cos(elevations[:18]), np.sin(elevations[:18])]) if dimension == 2 else np.ones((1, 1))
        )
    level = np.cos(elevations)
    return np.column_stack([level * np.sin(azimuths), level * np.cos(azimuths), np.sin(elevations)])
