"""Internal and external reliability of each observation: Table 6 of Förstner (1987).

The formulas are in the form that holds for correlated observations too. NaN marks what nothing checks, where every
measure is infinite. "Sigmas" are the reported ones, which an estimated variance factor has scaled.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from geoadj.analysis.policy import Policy
from geoadj.arrays import Floats, Indices, Mask, Matrix, Sparse, diagonal, ratio, root, row_products, selection
from geoadj.estimation.cofactors import Cofactors, DiagonalCofactors
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.model import FreeDatum, Linearisation
from geoadj.estimation.normals import Normals, plan
from geoadj.value_classes import value_class

LARGE_BLANK_RANGE = 20.0  # sigmas
MIN_SHIFT = 1e-7  # of the largest that an error makes; less is rounding
NO_FREEDOM = 1e-12  # an eigenvalue of the products of constraints of unit length, which is then only rounding


@value_class
class Reliability:
    estimate: Estimate
    policy: Policy
    nuisance: Sparse  # its rows span the changes of the unknowns that are of no interest

    @cached_property
    def delta0(self) -> float:
        return self.policy.detectable_shift(self.estimate)

    @cached_property
    def errors(self) -> Floats:
        """What leaving the observation out would show it to be wrong by (Eq. 1.22)."""
        return ratio(-self.estimate.weighted_residuals, self.estimate.error_weights)

    @cached_property
    def error_sigmas(self) -> Floats:
        return ratio(self.policy.scales_without_each(self.estimate), np.sqrt(self.estimate.error_weights))

    @cached_property
    def standardized_errors(self) -> Floats:
        return ratio(self.errors / self._scale, self.estimate.covariance.sigma)

    @cached_property
    def detectable_errors(self) -> Floats:
        """Eq. 3.1."""
        return self.delta0 * self.error_sigmas

    @cached_property
    def controllability(self) -> Floats:
        """The detectable error in sigmas (Eq. 3.2)."""
        return ratio(self.detectable_errors / self._scale, self.estimate.covariance.sigma)

    @cached_property
    def blank_ranges(self) -> Floats:
        """In sigmas: from this size on, a lone blunder is all but certain to be found (Stefanovic)."""
        absorbed = 1 - ratio(self.estimate.error_weights, self.estimate.covariance.weight.diagonal())
        critical = self.policy.single_critical(self.estimate, self.policy.alpha0)
        ranges: Floats = (1 + root(absorbed)) * critical / self.delta0
        return ranges * self.controllability

    @cached_property
    def nuisance_shares(self) -> Floats:
        """u_t (Eq. 1.43)."""
        design, weighted, cofactors = self._nuisance
        return cofactors.local_diagonal(design, weighted)

    @cached_property
    def interest_shares(self) -> Floats:
        """u_k, from 1 = u_t + u_k + r (Eq. 1.45)."""
        shares: Floats = 1 - self.nuisance_shares - self.estimate.redundancy
        return shares

    @cached_property
    def influence_factors(self) -> Floats:
        """μ = √(u_k / r): the most that an error shifts the result, in its sigmas, for each unit that it shifts w."""
        estimate, (_, weighted, cofactors) = self.estimate, self._nuisance
        weights = estimate.covariance.weight.diagonal()
        absorbed = (
            cofactors.local_diagonal(weighted, weighted)
            if estimate.covariance.correlated
            else weights * self.nuisance_shares
        )
        return root(ratio(weights - estimate.error_weights - absorbed, estimate.error_weights))

    @cached_property
    def empirical_sensitivities(self) -> Floats:
        """Eq. 1.47."""
        return self.estimate.w / self._scale * self.influence_factors

    @cached_property
    def sensitivities(self) -> Floats:
        """Of an error that just escapes detection (Eq. 3.6)."""
        return self._detectable_shifts * self.influence_factors

    @cached_property
    def overall_sensitivities(self) -> Floats:
        """The same, of all the unknowns."""
        weights, error_weights = self.estimate.covariance.weight.diagonal(), self.estimate.error_weights
        return self._detectable_shifts * root(ratio(weights - error_weights, error_weights))

    @cached_property
    def _detectable_shifts(self) -> Floats:
        return self.delta0 * self.policy.scales_without_each(self.estimate) / self._scale

    def on_weighted_observations(self, patterns: Sparse) -> Sparse:
        """An error in a held observation moves the unknowns, and shows as what that does to the others."""
        if not self.touches_held(patterns).any():
            return patterns
        design = self.estimate.design
        moves = self._forced_moves(patterns)
        moved = patterns - moves @ design.T
        noise = 1e-9 * (abs(patterns) + abs(moves) @ abs(design.T))
        return sparse.csr_array(moved.multiply(abs(moved) > noise))

    def touches_held(self, patterns: Sparse) -> Mask:
        """Return whether each pattern has an error in a held observation."""
        held = self.estimate.covariance.held
        if not held.any():
            return np.zeros(patterns.shape[0], bool)
        return np.asarray(abs(patterns) @ held.astype(float) > 0)

    def shifts_of_interest(self, patterns: Sparse) -> Floats:
        """Return how far each pattern (a column) shifts each unknown of interest, with what held observations force."""
        estimate = self.estimate
        forced = self._forced_moves(patterns)
        pulls = (patterns - forced @ estimate.design.T) @ estimate.covariance.weight @ estimate.design
        shifts: Floats = forced.toarray().T + estimate.cofactors.times(pulls.toarray().T)
        shifts[np.abs(shifts) < MIN_SHIFT * np.abs(shifts).max(axis=0)] = 0
        return shifts[self._of_interest]

    @cached_property
    def sigmas_of_interest(self) -> Floats:
        """The standard deviation of each unknown of interest, from the stated sigmas."""
        chosen = selection(self._of_interest, len(self.estimate.parameters))
        return root(self.estimate.cofactors.local_blocks(chosen, 1).ravel())

    @cached_property
    def _of_interest(self) -> Indices:
        return np.setdiff1d(np.arange(len(self.estimate.parameters)), self.nuisance.indices)

    def _forced_moves(self, patterns: Sparse) -> Sparse:
        """Return for each pattern the move of the unknowns that meets its errors in held observations, and the datum.

        It changes the unknowns of interest least, and so along a direction in which they have no variance.
        """
        estimate, held = self.estimate, np.flatnonzero(self.estimate.covariance.held)
        constraints = estimate.design[held]
        if estimate.datum is not None:
            constraints = sparse.vstack([constraints, sparse.csr_array(estimate.datum.constraints.T)], format="csr")
        lengths = np.sqrt(row_products(constraints, constraints))
        constraints = diagonal(1 / lengths) @ constraints
        errors = (patterns[:, held] @ selection(np.arange(len(held)), len(lengths), 1 / lengths[: len(held)])).toarray()

        by_nuisance = constraints @ self.nuisance.T
        values, vectors = np.linalg.eigh((by_nuisance @ by_nuisance.T).toarray())
        free = values > NO_FREEDOM
        rigid = sparse.csr_array(vectors[:, ~free].T) @ constraints  # what the nuisance unknowns cannot meet
        moves = sparse.csr_array(errors @ vectors[:, ~free] @ np.linalg.pinv((rigid @ rigid.T).toarray())) @ rigid
        rest = (errors - (moves @ constraints.T).toarray()) @ (vectors[:, free] / values[free]) @ vectors[:, free].T
        return sparse.csr_array(moves + sparse.csr_array(rest) @ by_nuisance @ self.nuisance)

    def absorbed_by_nuisance(self, patterns: Matrix, size: int, *, local: bool) -> Floats:
        """Blocks of H W B (BᵀWB)⁻¹ BᵀW Hᵀ, where B is the nuisance part of the design matrix."""
        _, weighted, cofactors = self._nuisance
        return (cofactors.local_blocks if local else cofactors.blocks)(patterns @ weighted, size)

    @property
    def _scale(self) -> float:
        return self.policy.sigma_scale(self.estimate)

    @cached_property
    def _nuisance(self) -> tuple[Matrix, Matrix, Cofactors | DiagonalCofactors]:
        """B, W B, and the cofactors of the nuisance unknowns with all others held. The first two are compact."""
        estimate, unknowns = self.estimate, self.estimate.model.unknowns
        design = estimate.design @ self.nuisance.T.tocsr()
        compact, covariance = estimate.compact(design), estimate.covariance
        weighted = estimate.compact_weights[0] @ compact
        datum, apart = self._nuisance_datum(), np.diff(design.indptr).max(initial=0) <= 1
        if apart and datum is None and not covariance.correlated and not np.diff(design.indptr)[covariance.held].any():
            weights = np.bincount(
                design.indices,
                design.data**2 * np.repeat(covariance.weight.diagonal(), np.diff(design.indptr)),
                design.shape[1],
            )
            return compact, weighted, DiagonalCofactors(ratio(1.0, weights, otherwise=0.0))
        nodes = unknowns.node[self.nuisance.indices[self.nuisance.indptr[:-1]]]
        tree = plan(design, covariance, nodes, unknowns.positions)
        alike = None if unknowns.alike is None else unknowns.alike[self.nuisance.indices]
        linear = Linearisation(estimate.residuals, design, covariance, np.asarray, datum)
        return compact, weighted, Normals(linear, tree, alike).cofactors()

    def _nuisance_datum(self) -> FreeDatum | None:
        """The nuisance unknowns cannot take up an error in a way that would break the conditions of a free datum."""
        if (datum := self.estimate.datum) is None or not self.nuisance.shape[0]:
            return None
        directions, sizes, _ = np.linalg.svd(self.nuisance @ np.linalg.qr(datum.constraints)[0], full_matrices=False)
        constraints = directions[:, sizes**2 > NO_FREEDOM]
        if not constraints.size:
            return None
        return FreeDatum(self.nuisance @ datum.motions, constraints, constraints, np.zeros(constraints.shape[1]))
