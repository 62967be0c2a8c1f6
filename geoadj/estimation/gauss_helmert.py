"""The Gauss–Helmert model g(x, l̂) = 0, as a Gauss–Markov one with covariance B C Bᵀ (Förstner 2017, §4.1).

The observations come in items, such as points, each with the same number of values and of conditions.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, Sparse, ratio
from geoadj.estimation.covariance import Covariance
from geoadj.estimation.failures import NotPositiveDefinite
from geoadj.estimation.model import Linearisation, Unknowns
from geoadj.value_classes import value_class

Function = Callable[[Floats, Floats], Floats]
MAX_PROJECTIONS = 30
SETTLED, SETTLED_NUMERICALLY = 1e-8, 1e-5  # sigmas, with given and with numerical derivatives
STEP, MIN_RELATIVE_STEP = 0.01, 1e-10  # of a numerical derivative: in sigmas, and against the size of the value


@value_class
class Projection:
    """The observations, moved onto the conditions by the least squares for given parameters."""

    adjusted: Floats
    slopes: Sparse  # B
    offsets: Floats  # B (l − l̂)
    covariance: Covariance  # B C Bᵀ


@value_class
class GaussHelmert:
    """The parameters are `shared` ones, followed by `own_size` for each owner. An item depends on one owner's."""

    function: Function  # (parameters, items × values) → items × conditions
    observations: Floats
    covariance: Covariance  # of the observations, item by item; it may be singular
    wanted: Mask  # items × conditions: those that apply
    shared: int
    owner: Indices | None = None
    own_size: int = 0
    by_parameters: Function | None = None  # → items × conditions × shared
    by_observations: Function | None = None  # → items × conditions × values

    @cached_property
    def unknowns(self) -> Unknowns:
        owners = 0 if self.owner is None else int(self.owner.max()) + 1
        node = np.concatenate([np.full(self.shared, owners), np.arange(owners).repeat(self.own_size)])
        rounding = (
            100 * np.finfo(float).eps * ratio(np.abs(self.observations.ravel()), self.covariance.sigma, 0.0).max()
        )
        settled = SETTLED if self.by_parameters and self.by_observations else SETTLED_NUMERICALLY
        return Unknowns(
            node,
            np.full((owners + 1, 2), np.nan),
            np.full(len(node), np.inf),
            np.zeros(len(node), bool),
            settled + rounding,
        )

    def linearise(self, parameters: Floats, weight_factors: Floats | None = None) -> Linearisation:
        at = self.project(parameters, weight_factors)

        def evaluate(others: Floats) -> Floats:
            misclosures: Floats = self._conditions(others, at.adjusted) + at.offsets
            return misclosures

        return Linearisation(evaluate(parameters), self.design(parameters, at), at.covariance, evaluate)

    def project(self, parameters: Floats, weight_factors: Floats | None = None) -> Projection:
        adjusted, slopes = self.observations, None
        for _ in range(MAX_PROJECTIONS):
            before, slopes = slopes, self.slopes(parameters, adjusted)
            if before is not None and np.allclose(
                before.data, slopes.data, rtol=1e-7, atol=1e-9 * np.abs(slopes.data).max()
            ):
                break  # as at once for conditions that are linear in the observations
            covariance = Covariance.from_matrix(slopes @ self.covariance.matrix @ slopes.T)
            if len(rigid := np.flatnonzero(~(covariance.sigma > 0))):
                raise NotPositiveDefinite([rigid])
            covariance = covariance.reweighted(weight_factors)
            misclosures = self._conditions(parameters, adjusted) + slopes @ (self.observations - adjusted).ravel()
            corrections = self.covariance.matrix @ (slopes.T @ (covariance.weight @ misclosures))
            adjusted = self.observations - corrections.reshape(self.observations.shape)
        return Projection(adjusted, slopes, slopes @ (self.observations - adjusted).ravel(), covariance)

    def simulated(self, truth: Floats, generator: np.random.Generator, noise: float) -> "GaussHelmert":
        errors = noise * self.covariance.draw(generator).reshape(self.observations.shape)
        return replace(self, observations=self.project(truth).adjusted + errors)

    def _conditions(self, parameters: Floats, observations: Floats) -> Floats:
        values: Floats = np.reshape(self.function(parameters, observations), self.wanted.shape)[self.wanted]
        return values

    @cached_property
    def _items(self) -> Indices:
        return np.nonzero(self.wanted)[0]

    def slopes(self, parameters: Floats, observations: Floats) -> Sparse:
        width = observations.shape[1]
        if self.by_observations:
            values = np.broadcast_to(self.by_observations(parameters, observations), (*self.wanted.shape, width))[
                self.wanted
            ]
        else:
            sigma, values = self.covariance.sigma.reshape(observations.shape), np.zeros((len(self._items), width))
            for column in np.flatnonzero(sigma.any(axis=0)):
                step = np.zeros_like(observations)
                step[:, column] = _exact_step(STEP * sigma[:, column], observations[:, column])
                change = self._conditions(parameters, observations + step) - self._conditions(
                    parameters, observations - step
                )
                values[:, column] = ratio(change, 2 * step[self._items, column], otherwise=0.0)
        return _banded(values, self._items[:, None] * width + np.arange(width), observations.size)

    def design(self, parameters: Floats, at: Projection) -> Sparse:
        columns = np.broadcast_to(np.arange(self.shared), (len(self._items), self.shared))
        if self.owner is not None:
            columns = np.hstack(
                [columns, self.shared + self.own_size * self.owner[self._items, None] + np.arange(self.own_size)]
            )
        if self.by_parameters:
            values = np.broadcast_to(self.by_parameters(parameters, at.adjusted), (*self.wanted.shape, self.shared))[
                self.wanted
            ]
        else:  # owners do not share items, so they can all take their steps at once
            values = np.column_stack([self._derivative(parameters, at, np.unique(column)) for column in columns.T])
        return _banded(values, columns, len(parameters))

    def _derivative(self, parameters: Floats, at: Projection, which: Indices) -> Floats:
        """Central differences. A first try shows how large a step changes the conditions by a fraction of a sigma."""
        size = float(np.abs(parameters[which]).max())
        step, direction = (
            _exact_step(1e-6 * max(min(size, 1.0), 1e-3), size),
            np.isin(np.arange(len(parameters)), which),
        )
        for _ in range(2):
            ahead, behind = (self._conditions(parameters + sign * step * direction, at.adjusted) for sign in (1, -1))
            slope: Floats = (ahead - behind) / (2 * step)
            if not (steepest := np.abs(slope / at.covariance.sigma).max()) > 0:
                break
            step = _exact_step(min(STEP / steepest, 1e-3 * max(size, 1.0)), size)
        return slope


def _exact_step(wanted: Floats | float, values: Floats | float) -> Floats:
    """One that is large enough, and whole enough, to be added to the values without rounding."""
    step: Floats = (np.abs(values) + np.maximum(wanted, MIN_RELATIVE_STEP * np.abs(values))) - np.abs(values)
    return step


def _banded(values: Floats, columns: Indices, width: int) -> Sparse:
    starts = np.arange(len(values) + 1) * values.shape[1]
    return sparse.csr_array((np.array(values, float).ravel(), columns.flatten(), starts), shape=(len(values), width))
