"""The normal equations of one linearisation, with held observations and a free datum as low-rank updates."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from geoadj.arrays import Floats, Indices, Matrix, Sparse, diagonal, ratio, row_products, structure_of
from geoadj.estimation.cholesky import Cholesky
from geoadj.estimation.cofactors import FEW_ROWS, Cofactors
from geoadj.estimation.covariance import Covariance
from geoadj.estimation.fronts import FrontTree, plan_fronts
from geoadj.estimation.model import FreeDatum, Linearisation

MIN_EIGENVALUE = 1e-16  # of the normal matrix scaled to a unit diagonal
REPEATED_CONSTRAINT = 1e-10
SINGULAR_BORDER = 1e-13  # an eigenvalue against the largest, at which only rounding is left
MIN_SHARE = 1e-2
PROBES = 6  # enough to tell whether a node is loose in one, two or three directions


def plan(design: Sparse, covariance: Covariance, nodes: Indices, positions: Floats) -> FrontTree:
    couplings = design if covariance.correlation is None else covariance.couplings @ structure_of(design)
    return plan_fronts(couplings, nodes, positions)


class Normals:
    def __init__(
        self,
        linear: Linearisation,
        tree: FrontTree,
        alike: Indices | None = None,
        *,
        probe: bool = True,
        storage: Floats | None = None,
    ) -> None:
        """Factorise. With `probe`, look also for a singularity that rounding has hidden from the pivots.

        `storage` is that of earlier normals on this tree, which are then of no more use.
        """
        self.linear = linear
        design, self._held = linear.design, np.flatnonzero(linear.covariance.held)
        self.weight = _with_ordinary_weights_for_held(design, linear.covariance)
        weighted = self.weight @ design if len(self._held) else linear.covariance.weighted(design)
        if len(tree.fronts) == 1 and design.shape[0] <= FEW_ROWS:
            matrix: Matrix = design.toarray().T @ weighted.toarray()
        else:
            matrix = (design.T @ weighted.tocsc()).T  # symmetric, so its columns serve as rows
        del weighted
        stiffness = matrix.diagonal()
        if alike is not None:  # on its own, a column that holds nothing but rounding would be scaled up to look sound
            stiffness = np.maximum(stiffness, MIN_SHARE * np.bincount(alike, stiffness)[alike])
        self._pins = _minimal_constraints(linear.datum, stiffness)
        self._factor = Cholesky(matrix, tree, self._pins, stiffness, storage)
        self.storage = self._factor.storage
        self.singular = len(self._factor.vanished) > 0
        while probe and (loose := self._hidden_singularity()) is not None:
            self.singular, self._pins = True, np.append(self._pins, loose)
            self._factor = Cholesky(matrix, tree, self._pins, stiffness, self.storage)

        # Lagrange multipliers make the held observations exact.
        self._held_scale = np.sqrt(self.weight.diagonal()[self._held])
        self._constraints: Sparse | Floats = np.empty((0, design.shape[1]))
        self._response = np.empty((design.shape[1], 0))
        if len(self._held):
            self._constraints = constraints = diagonal(self._held_scale) @ design[self._held]
            self._response = self._factor.solve(constraints.T.toarray())
        values, vectors = np.linalg.eigh(self._constraints @ self._response)
        independent = values > REPEATED_CONSTRAINT
        self._multipliers = vectors[:, independent] / values[independent] @ vectors[:, independent].T
        self._held_determinant = float(np.log(values[independent]).sum() - 2 * np.log(self._held_scale).sum())
        self.repeated_constraints = self._held[np.linalg.norm(vectors[:, ~independent], axis=1) > 1e-3]

    def distance_to(self, linear: Linearisation) -> float:
        """How far a later linearisation has moved: the most in its design matrix, scaled to unit columns."""
        design = self.linear.design
        if not np.allclose(linear.covariance.sigma, self.linear.covariance.sigma, rtol=1e-12, atol=0):
            return np.inf
        change = np.abs(linear.design.data - design.data) * self._factor.scale[design.indices]
        change *= np.repeat(np.sqrt(self.weight.diagonal()), np.diff(design.indptr))
        return float(change.max(initial=0))

    def step(self, linear: Linearisation) -> tuple[Floats, Floats]:
        """The change of the unknowns that minimises the weighted squares of the linearised misclosures.

        With it comes the Lagrange multiplier of each observation, which is zero unless it is held.
        """
        step = -self._factor.solve(linear.design.T @ (self.weight @ linear.misclosures))
        violation = self._constraints @ step + self._held_scale * linear.misclosures[self._held]
        multipliers = np.zeros(len(linear.misclosures))
        multipliers[self._held] = self._held_scale * (self._multipliers @ violation)
        step -= self._response @ (self._multipliers @ violation)
        if (datum := linear.datum) is not None:
            steering, triangle = np.linalg.qr(datum.steering)
            columns, responses, core = self._exchange_pins_for(steering)
            wanted = np.append(np.zeros(len(self._pins)), np.linalg.lstsq(triangle.T, datum.offset)[0])
            step -= responses @ (core @ (columns.T @ step - wanted))
        return step, multipliers

    def cofactors(self) -> Cofactors:
        if (datum := self.linear.datum) is None:
            return replace(self._pinned_cofactors, restraints=self._held_determinant)
        _, responses, core = self._exchange_pins_for(np.linalg.qr(datum.constraints)[0])
        pinned = datum.motions[self._pins] / self._factor.scale[self._pins, None]
        restraints = self._held_determinant - float(np.linalg.slogdet(pinned @ pinned.T)[1])
        return replace(self._pinned_cofactors.updated(responses, -core), restraints=restraints)

    @cached_property
    def _pinned_cofactors(self) -> Cofactors:
        return Cofactors.of(self._factor).updated(self._response, -self._multipliers)

    def _exchange_pins_for(self, constraints: Floats) -> tuple[Floats, Floats, Floats]:
        """U, Q U and M, such that Q − Q U M Uᵀ Q has these constraints in place of the pins of Q (Woodbury).

        Where the defect is exact, this is the S-transformation. On the ellipsoid the observations resist the motions
        faintly, and it is still the least-squares solution under the constraints.
        """
        pins, pin_responses, pin_block = self._pin_terms
        free = self._factor.solve(constraints)
        responses = free - self._response @ (self._multipliers @ (self._response.T @ constraints))
        mixed = pins.T @ responses
        border = np.block([[pin_block, mixed], [mixed.T, constraints.T @ responses]])
        # A constraint that held observations already enforce has no response, and must not be scaled up.
        scale = np.append(np.ones(len(self._pins)), np.einsum("ij,ij->j", constraints, free) ** -0.5)
        scales = np.outer(scale, scale)
        core = np.linalg.pinv(border * scales, SINGULAR_BORDER, hermitian=True) * scales
        return np.hstack([pins, constraints]), np.hstack([pin_responses, responses]), core

    @cached_property
    def _pin_terms(self) -> tuple[Floats, Floats, Floats]:
        """P, whose columns squared are what the pins add to the normal matrix; Q P; and Pᵀ Q P − I."""
        count = len(self._pins)
        pins = np.zeros((len(self._factor.scale), count))
        pins[self._pins, np.arange(count)] = 1 / self._factor.scale[self._pins]
        responses = self._pinned_cofactors.times(pins)
        # The last is nearly nothing. This form of it has only the square of the rounding.
        slack, changes = np.eye(count) - pins.T @ responses, self.linear.design @ responses
        return pins, responses, -(changes.T @ (self.weight @ changes) + slack @ slack)

    def free_motions(self) -> Floats:
        """Random members of the null space, as columns."""
        pinned = np.concatenate([self._pins, self._factor.vanished])
        pushes = np.zeros((len(self._factor.scale), PROBES))
        pushes[pinned] = np.random.default_rng(0).normal(size=(len(pinned), PROBES))
        return self._factor.solve(pushes / self._factor.scale[:, None] ** 2)

    def _hidden_singularity(self) -> int | None:
        """The unknown that moves most in an unresisted motion, if inverse iteration finds one.

        The resistance is measured with the design matrix, which has twice the digits of the normal matrix.
        """
        scale = self._factor.scale
        if not len(scale):
            return None
        scaled = self._factor.solve(np.random.default_rng(0).normal(size=len(scale)) / scale) / scale
        change = self.linear.design @ (scaled * scale)
        pinned = np.concatenate([self._pins, self._factor.vanished])
        resistance = change @ (self.weight @ change) + scaled[pinned] @ scaled[pinned]
        return int(np.abs(scaled).argmax()) if resistance < MIN_EIGENVALUE * (scaled @ scaled) else None


def _with_ordinary_weights_for_held(design: Sparse, covariance: Covariance) -> Sparse:
    """Any positive weight gives the same constrained solution; one like its neighbours' keeps the conditioning."""
    if not covariance.held.any():
        return covariance.weight
    stiffness = design.power(2).T @ covariance.weight.diagonal()
    stiffness[stiffness == 0] = stiffness[stiffness > 0].min() if stiffness.any() else 1.0
    held = design[covariance.held]
    neighbours = structure_of(held) @ stiffness / np.maximum(np.diff(held.indptr), 1)
    weights = np.zeros(len(covariance.sigma))
    weights[covariance.held] = ratio(neighbours, row_products(held, held), otherwise=1.0)
    return covariance.weight + diagonal(weights)


def _minimal_constraints(datum: FreeDatum | None, stiffness: Floats) -> Indices:
    """One unknown to pin for each motion: far apart and well observed, for the sake of the conditioning."""
    if datum is None:
        return np.empty(0, int)
    leverage = datum.motions * np.sqrt(stiffness + (stiffness == 0))[:, None]
    pivots: Indices = qr(leverage.T, mode="r", pivoting=True)[1]
    return pivots[: datum.motions.shape[1]]
