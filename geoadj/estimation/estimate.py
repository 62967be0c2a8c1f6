"""The result of an adjustment: all that the statistics see of it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, Matrix, Sparse, dense, ratio, root, sample, structure_of
from geoadj.estimation.cofactors import Cofactors
from geoadj.estimation.covariance import Covariance
from geoadj.estimation.model import EstimationModel, FreeDatum
from geoadj.value_classes import value_class

MIN_REDUNDANCY = 1e-6  # below this, a residual is rounding and not evidence
# A datum that the observations resist faintly gives even a side shot some redundancy: its length over the earth's
# radius, squared.
MIN_REDUNDANCY_IF_RESISTED = 1e-4
PROBES = 4
BATCH_ENTRIES = 16_000_000  # the most that one dense batch of columns holds
MIN_VARIANCE_FACTOR = 1e-10  # below this, the data are free of error and τ is 0/0


@value_class
class Estimate:
    """Equation numbers are those of Förstner (1987), and hold for correlated observations too."""

    model: EstimationModel
    parameters: Floats
    residuals: Floats  # v, adjusted minus observed
    design: Sparse  # A
    covariance: Covariance  # C, with the weight matrix W
    cofactors: Cofactors  # Q
    datum: FreeDatum | None
    iterations: int

    @property
    def datum_defect(self) -> int:
        return 0 if self.datum is None else self.datum.motions.shape[1]

    @property
    def min_redundancy(self) -> float:
        return MIN_REDUNDANCY if self.datum is None or self.datum.exact else MIN_REDUNDANCY_IF_RESISTED

    @cached_property
    def observation_count(self) -> int:
        return int(self.covariance.used.sum())

    @cached_property
    def dof(self) -> int:
        return self.observation_count - len(self.parameters) + self.datum_defect

    @cached_property
    def weighted_residuals(self) -> Floats:
        weighted: Floats = self.covariance.weight @ self.residuals
        return weighted

    @cached_property
    def weighted_design(self) -> Sparse:
        return self.covariance.weighted(self.design)

    def compact(self, matrix: Sparse) -> Matrix:
        """Dense in a small problem, where each sparse operation costs far more to set up than to do."""
        return matrix.toarray() if self.cofactors.is_small(self.design) else matrix

    @cached_property
    def compact_weights(self) -> tuple[Matrix, Matrix]:
        """W and W A, to multiply what is `compact`."""
        return self.compact(self.covariance.weight), self.compact(self.weighted_design)

    @cached_property
    def sum_of_squares(self) -> float:
        return float(self.residuals @ self.weighted_residuals)

    @property
    def variance_factor(self) -> float | None:
        return self.sum_of_squares / self.dof if self.dof > 0 else None

    @cached_property
    def log_determinant(self) -> float:
        """ln |C| + ln |AᵀWA|. With the sum of squares it is −2 ln of the restricted likelihood, but for a constant."""
        return self.covariance.log_determinant + self.cofactors.factor.log_determinant + self.cofactors.restraints

    @cached_property
    def adjusted_variances(self) -> Floats:
        return self.cofactors.local_diagonal(self.design, self.design)

    @cached_property
    def error_weights(self) -> Floats:
        """The diagonal of W Qᵥᵥ W: how well an error in each observation can be estimated. Zero where not at all."""
        weights: Floats = self.covariance.weight.diagonal()
        if self.covariance.correlated:
            absorbed = self.cofactors.local_diagonal(self.weighted_design, self.weighted_design)
        else:
            absorbed = weights**2 * self.adjusted_variances
        left = weights - absorbed
        return np.where((left > self.min_redundancy * weights) & (self.dof > 0), left, 0.0)

    @cached_property
    def checked(self) -> Mask:
        return self.error_weights > 0

    @cached_property
    def unchecked(self) -> Mask:
        """Those that could be wrong, unlike a held one, without any test seeing it."""
        return ~self.checked & self.covariance.used & ~self.covariance.held

    @cached_property
    def side_shots(self) -> Mask:
        """Unchecked observations that only determine unknowns of their own, unlike one that gives the datum.

        An unknown belongs to the checked network if checked observations tie it to the others in more than one way.
        """
        idle = ~self.checked & self.covariance.used
        if not idle.any():
            return idle
        structure = structure_of(self.design)
        ways = structure @ np.random.default_rng(0).random(structure.shape[1])  # equal for the same unknowns
        rows, columns = structure[self.checked].nonzero()
        ways, one_way = ways[self.checked][rows], np.zeros(structure.shape[1])
        one_way[columns] = ways
        tied = np.zeros(structure.shape[1], bool)
        tied[columns[ways != one_way[columns]]] = True
        shots: Mask = idle & (structure @ ~tied > 0)
        return shots

    @cached_property
    def test_count(self) -> int:
        """The observations among which a significance level is shared out: all but the side shots."""
        return max(self.observation_count - int(self.side_shots.sum()), 1)

    @cached_property
    def redundancy(self) -> Floats:
        """The diagonal of Qᵥᵥ W (Eq. 1.17). Correlation can take it outside [0, 1]."""
        if self.covariance.correlated:
            return np.where(self.checked, 1 - self.cofactors.local_diagonal(self.design, self.weighted_design), 0.0)
        return ratio(self.error_weights, self.covariance.weight.diagonal(), otherwise=0.0)

    @cached_property
    def residual_sigmas(self) -> Floats:
        return np.where(self.covariance.used, root(self.covariance.sigma**2 - self.adjusted_variances), np.nan)

    @cached_property
    def w(self) -> Floats:
        """Baarda's statistic (Eq. 2.1), with the sign of the error. NaN for what nothing checks."""
        return ratio(-self.weighted_residuals, np.sqrt(self.error_weights))

    @property
    def sigma_zero(self) -> float:
        """σ̂₀, or NaN where the residuals say nothing about it."""
        factor = self.variance_factor
        return float(np.sqrt(factor)) if factor is not None and factor > MIN_VARIANCE_FACTOR else np.nan

    def variance_without(self, squares: Floats, dof: Indices | int) -> Floats:
        """The variance factor of the rest, once errors with these squares and dof are estimated. NaN without any."""
        left = np.broadcast_to(np.maximum(self.dof - dof, 0), squares.shape)
        # Where the rest is free of error, the subtraction leaves only rounding.
        floor = max(MIN_VARIANCE_FACTOR, 1e-12 * self.sum_of_squares)
        return np.maximum(ratio(self.sum_of_squares - squares, left), floor)

    @cached_property
    def tau(self) -> Floats:
        return self.w / self.sigma_zero

    def unexplained(self, errors: Floats) -> Floats:
        """What an adjustment leaves of these errors, one set to a column: their residuals, with the sign reversed."""
        fitted: Floats = self.design @ self.cofactors.times(self.compact_weights[1].T @ errors)
        return np.subtract(errors, fitted, out=fitted)

    @cached_property
    def probes(self) -> Floats:
        """What is `unexplained` of a few seeded draws of errors, as a sound adjustment would have them."""
        return self.unexplained(self.covariance.draw(np.random.default_rng(0), PROBES))

    def shifts(self, rows: Indices) -> Iterator[tuple[Indices, Floats]]:
        """Of the unknowns, from a unit error in each row; in batches, each with its rows."""
        batch = max(1, BATCH_ENTRIES // len(self.residuals))
        for start in range(0, len(rows), batch):
            part = rows[start : start + batch]
            if (shifts := self._latest_shifts.get(part.tobytes())) is None:
                self._latest_shifts.clear()
                shifts = self._latest_shifts[part.tobytes()] = self.cofactors.times(
                    dense(self.compact_weights[1][part]).T
                )
            yield part, shifts

    def error_weight_columns(self, rows: Indices) -> Iterator[tuple[Indices, Floats]]:
        """Of W Qᵥᵥ W; in batches, each with its rows."""
        weight, weighted_design = self.compact_weights
        batch = max(1, BATCH_ENTRIES // 4 // len(self.residuals))
        for solved, shifts in self.shifts(rows):
            for part in (slice(start, start + batch) for start in range(0, len(solved), batch)):
                columns, stated = weighted_design @ -shifts[:, part], weight[solved[part]]
                which, own = stated.nonzero()
                columns[own, which] += sample(stated, which, own)
                yield solved[part], columns

    @cached_property
    def _latest_shifts(self) -> dict[bytes, Floats]:
        """Several statistics ask for those of the same few observations."""
        return {}

    def error_weight_matrix(self, errors: Sparse) -> Floats:
        """H W Qᵥᵥ W Hᵀ, where each row of H is a pattern of errors over the observations."""
        patterns, (weight, weighted_design) = self.compact(errors), self.compact_weights
        return dense(patterns @ weight @ patterns.T) - self.cofactors.propagate(patterns @ weighted_design)
