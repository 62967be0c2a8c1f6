"""Mistakes in the linearised model, where any combination of them is weighed without adjusting again.

With patterns H, the sizes follow from G = H W Qᵥᵥ W Hᵀ and the pulls −H W v (Förstner 1987, Eq. 2.1 with a full h).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from geoadj.analysis.causes.explanation import Explanation
from geoadj.analysis.causes.mistake import MAX_PARAMETERS, Case, Mistake, Size, Weighting
from geoadj.analysis.causes.rule import Rule, misreading_gain, size_cost
from geoadj.analysis.reliability import Reliability
from geoadj.arrays import Floats, Indices, Mask, Sparse, ratio, root, row_products, scaled_rows, selection
from geoadj.estimation.estimate import Estimate
from geoadj.value_classes import value_class

WIDE_PATTERN = 1000  # entries; it reaches so much of the factor that a whole solve is quicker
OFFSET = MAX_PARAMETERS  # the slot of a mistake's offsets, after those of its parameters


@value_class
class _Fit:
    """Some mistakes together. Patterns are those of `LinearModel`, scaled to unit weight."""

    free: Indices  # the patterns that have a size to estimate
    owners: Indices  # the place among the mistakes of each
    known: Indices  # the patterns of offsets
    whitening: Floats  # its product with its transpose is the covariance of the sizes
    statistics: Floats  # of the independent combinations of the sizes
    squares: float

    @cached_property
    def values(self) -> Floats:
        values: Floats = self.whitening @ self.statistics
        return values


class LinearModel:
    """The mistakes that a case has corrected come first, so that their sizes are revised with any others."""

    def __init__(self, case: Case, others: Sequence[Mistake], rule: Rule, weighting: Weighting | None) -> None:
        self.case, self.rule, self.weighting, self.estimate = case, rule, weighting, case.estimate
        self.mistakes = [*case.sizes, *(mistake for mistake in others if mistake not in case.sizes)]
        self.corrected = tuple(range(len(case.sizes)))
        patterns, self.slots = _patterns(self.mistakes, len(case.sizes), len(self.estimate.residuals))
        if self.estimate.covariance.held.any():
            nuisance = self.estimate.model.unknowns.nuisance
            reliability = Reliability(self.estimate, rule.policy, selection(np.flatnonzero(nuisance), len(nuisance)))
            patterns = reliability.on_weighted_observations(patterns)

        # One scale for all parameters of a mistake, so that a size that cannot be told is the shortest that fits.
        weights = row_products(patterns @ self.estimate.covariance.weight, patterns)
        self.units = ratio(1.0, root(weights[self.slots[:, :OFFSET]].max(axis=1, initial=0)), otherwise=1.0)
        scales = np.ones(patterns.shape[0])
        scales[self.slots[:, :OFFSET]] = self.units[:, None]
        self.patterns = scaled_rows(patterns, scales)
        self.products = _products(self.estimate, self.patterns)
        self.pulls = -(self.patterns @ self.estimate.weighted_residuals)

        self.largest = np.array([mistake.largest for mistake in self.mistakes]) / self.units
        self.floors = np.maximum(self.estimate.min_redundancy, self.largest**-2.0)
        self.prices = rule.price(np.array([mistake.share / mistake.places for mistake in self.mistakes]))
        self.hidden = np.array([mistake.hidden_parameters for mistake in self.mistakes], int)

    def explain(self, members: Sequence[int]) -> Explanation | None:
        """None if the data cannot show one of these mistakes beside the others."""
        chosen = np.array(members, int)
        fit, mistakes = self._fit(chosen), [self.mistakes[number] for number in members]
        values, whitenings = [], []
        for place, (mistake, unit) in enumerate(zip(mistakes, self.units[chosen], strict=True)):
            values.append(unit * fit.values[fit.owners == place] + self.case.sizes.get(mistake, 0.0))
            whitenings.append(unit * fit.whitening[fit.owners == place])
        shares = [*map(_own_share, values, whitenings)]
        counts, gains = np.array([(len(axes), gain) for axes, gain in shares]).reshape(-1, 2).T
        unseen = any(len(own) and not count for own, count in zip(values, counts, strict=True))
        if unseen or counts.sum() > len(fit.statistics):
            return None
        # Mistakes that can stand in for each other have less to show each, but are no cheaper for that.
        axes = np.vstack([np.empty((0, len(fit.statistics))), *(axes for axes, _ in shares)])
        overlap = -np.linalg.slogdet(axes @ axes.T)[1] * (1 + self.hidden[chosen].sum())

        counts += self.hidden[chosen]
        dof, total = self.estimate.dof - int(counts.sum()), self.estimate.sum_of_squares + gains.sum()
        stated, scaled, variance = self.rule.costs(np.array(fit.squares), np.array(dof), len(chosen), total)
        stated, scaled = stated + size_cost(counts, gains, 1.0).sum(), scaled + size_cost(counts, gains, variance).sum()
        scale = float(variance) ** 0.5 if scaled < stated else 1.0
        cost = float(min(stated, scaled) + self.prices[chosen].sum() + overlap)
        cost += self.weighting.cost if self.weighting else 0.0

        sizes = {}
        for mistake, own, whitening, gain in zip(mistakes, values, whitenings, gains.tolist(), strict=True):
            sigmas = scale * np.linalg.norm(whitening, axis=1)
            saving, misreadings = (
                misreading_gain(mistake.misreadings(own[0]), own[0], sigmas[0]) if len(own) == 1 else (0.0, ())
            )
            cost += float(own @ own) / mistake.largest**2 - saving
            sizes[mistake] = Size(own, sigmas, gain, misreadings)
        return Explanation(
            mistakes=sizes,
            weighting=self.weighting,
            squares=fit.squares,
            dof=dof,
            variance=scale**2,
            cost=cost,
            scale_gain=0.0 if self.rule.estimates_noise else max(float(stated - scaled), 0.0),
            case=self.case,
            move=lambda: self._moved(fit),
        )

    def costs_of_adding(self, members: Sequence[int]) -> Floats:
        """For each mistake, if added to these: roughly the cost, but for theirs. NaN if it explains nothing."""
        fit = self._fit(np.array(members, int))
        shared = self.products[:, fit.free] @ fit.whitening
        pulls = (self.pulls - self.products[:, fit.known].sum(axis=1) - shared @ fit.statistics)[self.slots]
        blocks = self.products[self.slots[:, :, None], self.slots[:, None, :]]
        blocks -= shared[self.slots] @ shared[self.slots].mT
        strengths, directions = np.linalg.eigh(blocks[:, :OFFSET, :OFFSET])
        along = np.einsum("nij,ni->nj", directions, pulls[:, :OFFSET] - blocks[:, :OFFSET, OFFSET])
        testable = strengths > self.floors[:, None]
        sizes = ratio(along, strengths * testable, otherwise=0.0)
        gains, counts = (sizes * along).sum(axis=1), testable.sum(axis=1) + self.hidden
        squares = np.maximum(fit.squares - 2 * pulls[:, OFFSET] + blocks[:, OFFSET, OFFSET] - gains, 0)
        dof = self.estimate.dof - len(fit.statistics) - counts
        stated, scaled, variance = self.rule.costs(squares, dof, len(members) + 1, self.estimate.sum_of_squares)
        costs = np.minimum(stated + size_cost(counts, gains, 1.0), scaled + size_cost(counts, gains, variance))
        costs += self.prices + (sizes**2).sum(axis=1) / self.largest**2
        return np.where(squares < fit.squares, costs, np.nan)

    def _fit(self, members: Indices) -> _Fit:
        slots, empty = self.slots[members], len(self.pulls) - 1
        owners, places = np.nonzero(slots[:, :OFFSET] != empty)
        free, known = slots[owners, places], slots[:, OFFSET]
        pulls = self.pulls[free] - self.products[np.ix_(free, known)].sum(axis=1)
        spreads = np.sqrt(self.floors[members][owners])
        strengths, directions = np.linalg.eigh(self.products[np.ix_(free, free)] / np.outer(spreads, spreads))
        testable = strengths > 1
        whitening = directions[:, testable] / np.sqrt(strengths[testable]) / spreads[:, None]
        statistics = whitening.T @ pulls
        squares = self.estimate.sum_of_squares - 2 * self.pulls[known].sum() + self.products[np.ix_(known, known)].sum()
        return _Fit(free, owners, known, whitening, statistics, max(float(squares - statistics @ statistics), 0.0))

    def _moved(self, fit: _Fit) -> tuple[Floats, Floats]:
        """The parameters and the residuals with these mistakes taken out."""
        estimate, amounts = self.estimate, np.zeros(len(self.pulls))
        amounts[fit.known], amounts[fit.free] = 1, fit.values
        errors = amounts @ self.patterns
        shift = estimate.cofactors.times(estimate.weighted_design.T @ errors)
        return estimate.parameters - shift, estimate.residuals + errors - estimate.design @ shift


def _own_share(values: Floats, whitening: Floats) -> tuple[Floats, float]:
    """Of one mistake: a unit row of its whitening for each parameter that can be told, and their sum of squares."""
    if not whitening.size:
        return whitening[:0], 0.0
    if len(values) == 1 and (sigma := float(np.linalg.norm(whitening))):  # as most are, and ten times quicker
        return whitening / sigma, float(values[0] / sigma) ** 2
    directions, sigmas, axes = np.linalg.svd(whitening, full_matrices=False)
    told = sigmas > 1e-5 * sigmas[0]
    return axes[told], float(((values @ directions[:, told] / sigmas[told]) ** 2).sum())


def _patterns(mistakes: Sequence[Mistake], corrected: int, count: int) -> tuple[Sparse, Indices]:
    """A row for each slope and offset, and a last, empty one; and for each mistake, the row in each of its slots.

    The first `corrected` have no offsets left in the `count` observations.
    """
    slots = np.full((len(mistakes), MAX_PARAMETERS + 1), -1)
    values: list[Floats] = []
    columns: list[Indices] = []
    for number, mistake in enumerate(mistakes):
        parts = dict(enumerate(mistake.slopes))
        if mistake.offsets is not None and number >= corrected:
            parts[OFFSET] = mistake.offsets
        for slot, part in parts.items():
            slots[number, slot] = len(values)
            values.append(part)
            columns.append(mistake.rows)
    slots[slots < 0] = len(values)
    starts = np.cumsum([0, *map(len, values), 0])
    entries = np.nan_to_num(np.concatenate([*values, []])), np.concatenate([*columns, np.empty(0, int)])
    return sparse.csr_array((*entries, starts), shape=(len(values) + 1, count)), slots


def _products(estimate: Estimate, patterns: Sparse) -> Floats:
    """H W Qᵥᵥ W Hᵀ."""
    is_wide = np.diff(patterns.indptr) > WIDE_PATTERN
    if not is_wide.any():
        return estimate.error_weight_matrix(patterns)
    products = estimate.error_weight_matrix(_without_rows(patterns, is_wide))
    columns = patterns @ (estimate.covariance.weight @ estimate.unexplained(patterns[is_wide].toarray().T))
    products[:, is_wide], products[is_wide] = columns, columns.T
    return products


def _without_rows(matrix: Sparse, emptied: Mask) -> Sparse:
    kept = scaled_rows(matrix, 1.0 - emptied).copy()
    kept.eliminate_zeros()
    return kept
