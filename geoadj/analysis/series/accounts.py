"""What accounts for the series of a point: stillness, steady creep, one step, or none of those.

Each account is a pattern over the epochs, which is fitted with a constant by weighted least squares. Its statistic is
what it takes off the weighted squares about the constant, and is χ² for a point that is still.
"""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from geoadj.analysis.congruence import pseudo_inverse
from geoadj.arrays import Floats, Indices, Mask, ratio
from geoadj.value_classes import value_class

Account = Literal["still", "creep", "step", "irregular"]
# The tests of a point: of any change at all, of creep, and from here on of a step before each epoch but the first.
ANY_CHANGE, CREEP, FIRST_STEP = 0, 1, 2
NEGLIGIBLE_WEIGHT = 1e-8  # of the sum of a point's weights; less is rounding
MIN_SHARE_EXPLAINED = 0.5  # of its own limit; an account with less is no evidence, though the series is not still
MIN_ALARMS = 10  # among the draws, which places their rate within a third


@value_class
class Tracks:
    """The series of many points. A weight matrix is singular where an epoch does not show the point every way."""

    values: Floats  # by epoch, point, axis and column: the data, and perhaps simulated ones beside them
    weights: Floats  # by epoch and point, a matrix
    times: Floats

    def part(self, axes: list[int]) -> "Tracks":
        """Some axes, whatever the others do."""
        others = [axis for axis in range(self.values.shape[2]) if axis not in axes]
        if not others:
            return self
        own, mixed = self.weights[:, :, axes][..., axes], self.weights[:, :, axes][..., others]
        scales = np.broadcast_to(self._scales[:, others], (*own.shape[:2], len(others)))
        inverse = pseudo_inverse(self.weights[:, :, others][..., others], scales, NEGLIGIBLE_WEIGHT)[0]
        weights = own - mixed @ inverse @ mixed.mT
        is_rounding = np.abs(weights) < NEGLIGIBLE_WEIGHT * self._scales[:, axes, None]
        return Tracks(self.values[:, :, axes], np.where(is_rounding, 0, weights), self.times)

    @cached_property
    def _scales(self) -> Floats:
        """For each point and axis, the size of weight that others are judged against. East and north share one."""
        scales = np.diagonal(self.weights.sum(axis=0), axis1=1, axis2=2).copy()
        scales[:, :2] = scales[:, :2].max(axis=1, keepdims=True)
        return scales

    def _inverse(self, matrices: Floats) -> tuple[Floats, Indices]:
        return pseudo_inverse(matrices, np.broadcast_to(self._scales, matrices.shape[:-1]), NEGLIGIBLE_WEIGHT)

    @cached_property
    def covariances(self) -> Floats:
        """Of each value; zero in any direction that it has no weight in."""
        return self._by_epoch[0]

    @property
    def present(self) -> Mask:
        return self._by_epoch[1] > 0

    @cached_property
    def _by_epoch(self) -> tuple[Floats, Indices]:
        return self._inverse(self.weights)

    @cached_property
    def _constant(self) -> tuple[Floats, Indices]:
        return self._inverse(self.weights.sum(axis=0))

    @cached_property
    def _elapsed(self) -> Floats:
        """From 0 to 1."""
        return np.asarray((self.times - self.times[0]) / np.ptp(self.times))

    def _by_pattern(self, terms: Floats, power: int = 1) -> Floats:
        """The sums of the terms of the epochs, times the pattern of creep and of each step."""
        later = np.cumsum(terms[:0:-1], axis=0)[::-1]
        return np.concatenate([np.tensordot(self._elapsed**power, terms, 1)[None], later])

    @cached_property
    def _patterns(self) -> tuple[Floats, Indices]:
        """The covariance matrix of the size of creep and of each step, and its rank."""
        mixed = self._by_pattern(self.weights)
        covariances, ranks = self._inverse(self._by_pattern(self.weights, 2) - mixed @ self._constant[0] @ mixed)
        ranks[1:] *= self.present[1:]  # or one step would be counted before each epoch that lacks the point
        return covariances, ranks

    @cached_property
    def _fit(self) -> tuple[Floats, Floats]:
        """The statistic of each test, and the size of each pattern."""
        offsets = self.values - self._constant[0] @ (self.weights @ self.values).sum(axis=0)
        pulls = self.weights @ offsets
        by_pattern = self._by_pattern(pulls)
        sizes = self._patterns[0] @ by_pattern
        return np.concatenate(
            [np.einsum("knir,knir->nr", offsets, pulls)[None], (sizes * by_pattern).sum(axis=2)]
        ), sizes

    @property
    def statistics(self) -> Floats:
        """By test, point and column."""
        return self._fit[0]

    @cached_property
    def dofs(self) -> Indices:
        """By test and point."""
        return np.vstack([self._by_epoch[1].sum(axis=0) - self._constant[1], self._patterns[1]])

    def size(self, tests: Indices) -> tuple[Floats, Floats]:
        """For one test of each point: the estimate from the data, and its covariance. Creep is for a unit of time."""
        points, unit = np.arange(len(tests)), np.where(tests == CREEP, 1 / np.ptp(self.times), 1.0)[:, None]
        sizes, covariances = self._fit[1][tests - CREEP, points, :, 0], self._patterns[0][tests - CREEP, points]
        return sizes * unit, covariances * unit[:, :, None] ** 2

    def smallest_tails(self) -> Floats:
        """For each column: the least chance, among all its tests, of a statistic as large for a point that is still."""
        tails = np.ones(self.values.shape[-1])
        for dof in np.unique(self.dofs[self.dofs > 0]).tolist():
            tails = np.minimum(tails, special.chdtrc(dof, self.statistics[self.dofs == dof].max(axis=0)))
        return tails


@value_class
class Judged:
    """The tests of the data of some tracks, each against the limit that has this `tail` beyond it."""

    tracks: Tracks
    tail: float

    @cached_property
    def statistics(self) -> Floats:
        """By test and point; NaN for a test that cannot be made."""
        return np.where(self.tracks.dofs > 0, self.tracks.statistics[:, :, 0], np.nan)

    @cached_property
    def limits(self) -> Floats:
        return self._limits(self.tracks.dofs)

    def _limits(self, dofs: Indices) -> Floats:
        distinct, places = np.unique(dofs, return_inverse=True)
        return np.where(distinct > 0, special.chdtri(np.maximum(distinct, 1), self.tail), np.nan)[
            places.reshape(dofs.shape)
        ]

    @cached_property
    def ratios(self) -> Floats:
        """Of each statistic to its limit; zero for a test that cannot be made."""
        return np.nan_to_num(ratio(self.statistics, self.limits))

    @property
    def moved(self) -> Mask:
        return np.asarray(self.ratios.max(axis=0) > 1)

    @cached_property
    def steps(self) -> Indices:
        """For each point, the test of the step that fits it best."""
        return np.asarray(FIRST_STEP + np.nan_to_num(self.statistics[FIRST_STEP:], nan=-1).argmax(axis=0))

    @cached_property
    def accounts(self) -> list[Account]:
        """Creep and a step are taken as equally likely, so a step pays for the choice of its date."""
        points, dofs = np.arange(len(self.steps)), self.tracks.dofs
        statistics, dates = np.nan_to_num(self.statistics), (dofs[FIRST_STEP:] > 0).sum(axis=0)
        is_step = (statistics[self.steps, points] - 2 * np.log(np.maximum(dates, 1)) > statistics[CREEP]) | (dates < 2)
        best = np.where(is_step, self.steps, CREEP)
        left = statistics[ANY_CHANGE] - statistics[best, points]
        fits = ~(left > self._limits(dofs[ANY_CHANGE] - dofs[best, points]))
        fits &= statistics[best, points] > MIN_SHARE_EXPLAINED * self.limits[best, points]
        return [
            "still" if not moved else "irregular" if not fit else "step" if step else "creep"
            for moved, fit, step in zip(self.moved.tolist(), fits.tolist(), is_step.tolist(), strict=True)
        ]


def tail_for_rate(simulated_tails: Floats, alpha: float) -> float:
    """The tail for each test at which a share α of the simulated still series raises any alarm.

    Beyond the reach of the draws, the rate is taken as proportional to the tail, as it is for rare alarms.
    """
    reach = max(alpha, MIN_ALARMS / len(simulated_tails))
    return float(np.sort(simulated_tails)[math.ceil(reach * (len(simulated_tails) + 1)) - 1] * alpha / reach)
