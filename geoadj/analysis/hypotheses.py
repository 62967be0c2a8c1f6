"""Tests of errors that touch several observations at once: a vector, a control point, a set-up, a wrong scale.

Förstner (1987), Eq. 2.1 with a full h; for several parameters at once, Förstner (2017), Eqs. 72 to 76.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geoadj.analysis.distributions import quadratic_critical
from geoadj.analysis.reliability import MIN_SHIFT, Reliability
from geoadj.arrays import (
    Floats,
    Indices,
    Mask,
    Matrix,
    Sparse,
    any_in_row,
    largest,
    product_blocks,
    ratio,
    root,
    selection,
)
from geoadj.value_classes import value_class

ALL_TESTED_UP_TO, WORST_TESTED = 200, 20
MAX_SHIFT_ENTRIES = 2_000_000  # that are solved for at once
MAX_INFLUENCE = 1e5  # beyond this, the sigma that a shift is measured in is only rounding


@value_class
class Hypotheses:
    """A family of them. Each has some parameters, and each parameter a pattern of errors over the observations."""

    names: Sequence[str]
    patterns: Sparse  # Hᵀ: a row for each parameter, those of one hypothesis together
    sizes: Indices  # how many parameters each has
    local: bool = False  # each involves only unknowns that one observation couples, so that no solve is needed


class HypothesisTest(NamedTuple):
    """What is said of the size of errors holds for the directions that can be tested at all."""

    number: int
    name: str
    dof: int
    squares: float  # what estimating the errors takes off the sum of squares
    variance: float  # 1 if the variance factor is known, or else that of the rest
    limit: float  # of squares / variance: from χ², or dof times that of F
    estimated: bool  # whether the variance is
    errors: Floats  # the estimated parameters
    sigmas: Floats
    detectable: float  # in the least favourable direction
    sensitivity: float  # infinite if it moves an unknown that has no variance
    chosen_sensitivity: float  # NaN unless some unknowns were chosen
    blind: bool  # some combination of its errors changes the result, and no test can see it

    @property
    def statistic(self) -> float:
        """χ², or F if the variance factor is estimated."""
        return self.squares / self.variance / self._divisor

    @property
    def critical(self) -> float:
        return self.limit / self._divisor

    @property
    def _divisor(self) -> int:
        return max(self.dof, 1) if self.estimated else 1

    @property
    def flagged(self) -> bool:
        return self.statistic > self.critical


def judge_hypotheses(
    reliability: Reliability, family: Hypotheses, chosen: Reliability | None = None
) -> list[HypothesisTest]:
    """In their order. Of a large family that needs solves, only the most suspect, unless the policy asks for all."""
    estimate, policy = reliability.estimate, reliability.policy
    patterns = estimate.compact(reliability.on_weighted_observations(family.patterns))
    starts = np.cumsum(family.sizes) - family.sizes
    # One that touches only side shots is no test, and must not make the others more lenient.
    testable = np.add.reduceat(abs(patterns) @ estimate.checked, starts) > 0
    tested = np.arange(len(family.names))
    if not (family.local or len(tested) <= ALL_TESTED_UP_TO or policy.reliability == "all"):
        tested = np.flatnonzero(testable) if testable.any() else tested[:WORST_TESTED]
        if len(tested) > ALL_TESTED_UP_TO:
            stated = ((patterns @ estimate.compact_weights[0]) * patterns).sum(axis=1)
            rough = np.add.reduceat(ratio((patterns @ estimate.weighted_residuals) ** 2, stated, 0.0), starts)
            tested = np.sort(largest(rough / np.sqrt(family.sizes), WORST_TESTED))
    # Each is tested at α₀, or more leniently where there are so many that false alarms would be the rule.
    alpha = min(policy.alpha0, policy.alpha / max(testable.sum(), 1))

    # The smaller ones are padded with patterns of no error, so that all are measured in one go.
    sizes, size = family.sizes[tested], int(family.sizes[tested].max())
    real = (np.arange(size) < sizes[:, None]).ravel()
    padding = selection((starts[tested, None] + np.arange(size)).ravel() * real, patterns.shape[0], real * 1.0)
    padding.eliminate_zeros()
    groups = _Groups(reliability, padding @ patterns, size, family.local)

    dof, estimated = groups.testable.sum(axis=1), bool(policy.estimated_from(estimate))
    some = np.where(dof > 0, 1.0, np.nan)
    squares = some * (groups.statistics**2).sum(axis=1)
    variances = estimate.variance_without(squares, dof) if estimated else np.ones(len(dof))
    limits, shifts = np.full((2, size + 1), np.nan)
    for count in np.unique(dof[dof > 0]).tolist():
        limits[count] = quadratic_critical(alpha, count, estimate.dof - count if estimated else None)
        shifts[count] = policy.detectable_shift(estimate, count)
    shifts = shifts[dof] * np.sqrt(variances)
    errors = some[:, None] * np.einsum("nij,nj->ni", groups.directions, groups.spread * groups.statistics)
    sigmas = (some * np.sqrt(variances))[:, None] * np.linalg.norm(groups.directions * groups.spread[:, None], axis=2)
    in_reported_sigmas = shifts / policy.sigma_scale(estimate)
    whole_patterns = padding @ family.patterns
    influence, is_blind = groups.effects(whole_patterns)
    chosen_influence = np.full(len(dof), np.nan)
    if chosen:
        own_patterns = padding @ estimate.compact(chosen.on_weighted_observations(family.patterns))
        chosen_influence, _ = _Groups(chosen, own_patterns, size, family.local).effects(whole_patterns)
    columns = (
        tested.tolist(),
        [family.names[number] for number in tested.tolist()],
        dof.tolist(),
        squares.tolist(),
        variances.tolist(),
        limits[dof].tolist(),
        [estimated] * len(dof),
        [row[:own] for row, own in zip(errors, sizes.tolist(), strict=True)],
        [row[:own] for row, own in zip(sigmas, sizes.tolist(), strict=True)],
        (shifts * groups.spread.max(axis=1)).tolist(),
        (in_reported_sigmas * influence).tolist(),
        (in_reported_sigmas * chosen_influence).tolist(),
        is_blind.tolist(),
    )
    return [HypothesisTest(*values) for values in zip(*columns, strict=True)]


class _Groups:
    """Hypotheses of `size` patterns each, along the eigenvectors of their H W Qᵥᵥ W Hᵀ, with the stated sigmas."""

    def __init__(self, reliability: Reliability, patterns: Matrix, size: int, local: bool) -> None:
        self._reliability = reliability
        estimate, cofactors = reliability.estimate, reliability.estimate.cofactors
        weight, weighted_design = estimate.compact_weights
        stated = product_blocks(patterns @ weight, patterns, size)
        absorbed = (cofactors.local_blocks if local else cofactors.blocks)(patterns @ weighted_design, size)

        strengths, self.directions = np.linalg.eigh(stated - absorbed)
        most = np.einsum("nij,nij->nj", self.directions, stated @ self.directions)
        self._floor = estimate.min_redundancy * np.maximum(most, 1e-6 * most.max(axis=1, keepdims=True))
        self.testable = (strengths > self._floor) & (estimate.dof > 0)
        self.spread = np.where(self.testable, ratio(1.0, root(strengths), otherwise=0.0), 0.0)  # sigmas of the errors
        pulls = -(patterns @ estimate.weighted_residuals).reshape(-1, size)
        self.statistics = self.spread * np.einsum("nij,ni->nj", self.directions, pulls)
        influence = absorbed - reliability.absorbed_by_nuisance(patterns, size, local=local)
        self._influence = self.directions.mT @ influence @ self.directions

    def effects(self, whole_patterns: Sparse) -> tuple[Floats, Mask]:
        """Return each one's influence factor, and whether an error that cannot be tested changes the result.

        The factor is the most that an error shifts the result, in its sigmas, for each unit that it shifts the test.
        An error in a held observation, which `whole_patterns` has, also shifts it where it has no variance. No factor
        bounds that, so there the factor is made to hold for each unknown by itself.
        """
        factors = root(np.linalg.eigvalsh(self._influence * self.spread[:, None] * self.spread[:, :, None])[:, -1])
        is_harmful = np.diagonal(self._influence, axis1=1, axis2=2) > 1e3 * self._floor
        size = self.spread.shape[1]
        reliability = self._reliability
        touching = np.flatnonzero(any_in_row(reliability.touches_held(whole_patterns).reshape(-1, size)))
        batch = max(1, MAX_SHIFT_ENTRIES // (size * max(1, len(reliability.estimate.parameters))))
        for start in range(0, len(touching), batch):
            groups = touching[start : start + batch]
            shifts = reliability.shifts_of_interest(whole_patterns[(groups[:, None] * size + np.arange(size)).ravel()])
            # By group, unknown and direction.
            shifts = shifts.reshape(len(shifts), len(groups), size).swapaxes(0, 1) @ self.directions[groups]
            sizes = np.abs(shifts).max(axis=1, initial=0)
            is_harmful[groups] |= sizes > MIN_SHIFT * sizes.max(axis=1, keepdims=True)
            moves = np.linalg.norm(shifts * self.spread[groups, None], axis=2)
            in_sigmas = np.where(moves > 0, ratio(moves, reliability.sigmas_of_interest, otherwise=np.inf), 0.0)
            factors[groups] = np.maximum(factors[groups], in_sigmas.max(axis=1, initial=0))
        factors[touching] = np.where(factors[touching] > MAX_INFLUENCE, np.inf, factors[touching])
        return factors, any_in_row(~self.testable & is_harmful)
