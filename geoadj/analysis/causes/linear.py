"""Mistakes in the linearised model, where any combination of them is weighed without adjusting again.

`patterns.py` gives the normal equations G x = p of the sizes of all mistakes. This module answers two questions:

- `costs_of_adding` screens: roughly how good would each mistake be, if it were added to those already chosen?
- `explain` weighs one combination in full: it fits the sizes together, and adds up the cost of `rule.py`.

G is often singular, as the data may show only a part of a mistake, or only the sum of two. So both solve along its
eigenvectors. An eigenvalue is the weight, 1 / σ², of the size along its eigenvector. Where that is too small, the size
is not *testable* in that direction: it is left at zero there, and uses up no degree of freedom.
"""

from collections.abc import Sequence

import numpy as np

from geoadj.analysis.causes.explanation import Explanation
from geoadj.analysis.causes.mistake import Case, Mistake, Size, Weighting
from geoadj.analysis.causes.patterns import OFFSETS, SLOPES, ErrorPatterns
from geoadj.analysis.causes.rule import Rule, misreading_gain, size_cost
from geoadj.arrays import Floats, Indices, ratio
from geoadj.value_classes import value_class

MIN_SIGMA_RATIO = 1e-5  # to a mistake's largest sigma; a direction with less is one that the joint fit left out


@value_class
class _JointFit:
    """The sizes of some mistakes, estimated together, in the scaled units of their patterns.

    Each testable direction gives one statistic: the size along it over its sigma. The statistics are independent, so
    each takes its square off the sum of squares.
    """

    slope_rows: Indices  # the patterns that have a size to estimate
    owners: Indices  # for each of those, the place of its mistake in the combination
    offset_rows: Indices  # the patterns whose size is 1
    statistics: Floats
    covariance_root: Floats  # R, with a row for each size and a column for each statistic; the covariance is R Rᵀ
    squares: float  # that are left

    @property
    def sizes(self) -> Floats:
        """The size of each pattern in `slope_rows`."""
        sizes: Floats = self.covariance_root @ self.statistics
        return sizes


@value_class
class _FittedMistake:
    """One mistake's part of a joint fit, in the mistake's own units."""

    mistake: Mistake
    values: Floats  # its whole size, with what the case had already corrected
    covariance_root: Floats  # its rows of R
    axes: Floats  # orthonormal rows that span those: one for each of its testable parameters
    squares: float  # what it takes off the sum of squares, given the other mistakes


class LinearModel:
    """A case, and the mistakes that it may hold. A combination is given by its `members`: places in `mistakes`.

    The mistakes that the case has corrected come first. Every combination includes them, so that their sizes are
    revised with any others.
    """

    def __init__(self, case: Case, others: Sequence[Mistake], rule: Rule, weighting: Weighting | None) -> None:
        """`weighting` is the one that the case was adjusted with."""
        self.mistakes = [*case.sizes, *(mistake for mistake in others if mistake not in case.sizes)]
        self.corrected = tuple(range(len(case.sizes)))
        self._case = case
        self._estimate = case.estimate
        self._rule = rule
        self._weighting = weighting
        self._patterns = ErrorPatterns(case.estimate, rule.policy, self.mistakes, len(case.sizes))

        # Each of these has a value for each mistake.
        self._prices = rule.price(np.array([mistake.share / mistake.places for mistake in self.mistakes]))
        self._hidden_parameters = np.array([mistake.hidden_parameters for mistake in self.mistakes], int)
        self._largest_sizes = np.array([mistake.largest for mistake in self.mistakes]) / self._patterns.units
        # A size is testable if its weight is more than rounding, and its sigma less than the largest credible size.
        self._min_weights = np.maximum(case.estimate.min_redundancy, self._largest_sizes**-2.0)

    def costs_of_adding(self, members: Sequence[int]) -> Floats:
        """Return for every mistake roughly the cost of these members with it. NaN where it explains nothing.

        The costs serve only to choose among the mistakes, so they leave out the prices and sizes of the members.
        """
        fit = self._fit_jointly(np.array(members, int))
        normals, pulls = self._normal_equations_after(fit)

        # Each mistake's offsets are taken out, and its own small system is solved along its eigenvectors.
        squares_without_offsets = fit.squares - 2 * pulls[:, OFFSETS] + normals[:, OFFSETS, OFFSETS]
        slope_pulls = pulls[:, SLOPES] - normals[:, SLOPES, OFFSETS]
        weights, directions = np.linalg.eigh(normals[:, SLOPES, SLOPES])
        pulls_along = np.einsum("nij,ni->nj", directions, slope_pulls)
        is_testable = weights > self._min_weights[:, None]
        sizes = ratio(pulls_along, np.where(is_testable, weights, 0.0), otherwise=0.0)

        explained = (sizes * pulls_along).sum(axis=1)
        squares = np.maximum(squares_without_offsets - explained, 0)
        parameters = is_testable.sum(axis=1) + self._hidden_parameters
        dof = self._estimate.dof - len(fit.statistics) - parameters

        misfit = self._rule.misfit_costs(squares, dof, len(members) + 1, self._estimate.sum_of_squares)
        stated = misfit.stated + size_cost(parameters, explained, 1.0)
        scaled = misfit.scaled + size_cost(parameters, explained, misfit.variance)
        for_being_large = (sizes**2).sum(axis=1) / self._largest_sizes**2
        costs = np.minimum(stated, scaled) + (self._prices + for_being_large)
        return np.where(squares < fit.squares, costs, np.nan)

    def explain(self, members: Sequence[int]) -> Explanation | None:
        """Return the explanation by these mistakes, or None if the data cannot show one of them beside the others."""
        chosen = np.array(members, int)
        fit = self._fit_jointly(chosen)
        parts = self._parts_of(fit, members)
        if not _can_tell_apart(parts, fit):
            return None

        hidden_parameters = self._hidden_parameters[chosen]
        parameters = np.array([len(part.axes) for part in parts], int) + hidden_parameters
        explained = np.array([part.squares for part in parts], float)
        dof = self._estimate.dof - int(parameters.sum())

        # The sigmas stand as stated, or are all scaled: whichever costs less.
        squares_before = self._estimate.sum_of_squares + explained.sum()
        misfit = self._rule.misfit_costs(np.array(fit.squares), np.array(dof), len(parts), squares_before)
        stated = misfit.stated + size_cost(parameters, explained, 1.0).sum()
        scaled = misfit.scaled + size_cost(parameters, explained, misfit.variance).sum()
        scale = float(misfit.variance) ** 0.5 if scaled < stated else 1.0
        scale_gain = 0.0 if self._rule.estimates_noise else max(float(stated - scaled), 0.0)

        # Hidden parameters have no axes, so each is taken to overlap as much as the others do.
        overlap = _overlap(parts, fit) * (1 + hidden_parameters.sum())
        cost = float(min(stated, scaled) + self._prices[chosen].sum() + overlap)
        if self._weighting is not None:
            cost += self._weighting.cost

        sizes = {}
        for part in parts:
            size, cost_of_value = _judge_size(part, scale)
            sizes[part.mistake] = size
            cost += cost_of_value

        return Explanation(
            mistakes=sizes,
            weighting=self._weighting,
            squares=fit.squares,
            dof=dof,
            variance=scale**2,
            cost=cost,
            scale_gain=scale_gain,
            case=self._case,
            linear_solution=lambda: self._solution_without(fit),
        )

    def _fit_jointly(self, members: Indices) -> _JointFit:
        """Return the solution of G x = p for these mistakes, along its testable directions."""
        normals = self._patterns.normals
        pulls = self._patterns.pulls
        slots = self._patterns.slots[members]
        owners, used_slots = np.nonzero(slots[:, SLOPES] != self._patterns.empty_row)
        slope_rows = slots[owners, used_slots]
        offset_rows = slots[:, OFFSETS]

        # The offsets are known, so they are taken out first.
        between_offsets = normals[np.ix_(offset_rows, offset_rows)].sum()
        squares_without_offsets = self._estimate.sum_of_squares - 2 * pulls[offset_rows].sum() + between_offsets
        slope_pulls = pulls[slope_rows] - normals[np.ix_(slope_rows, offset_rows)].sum(axis=1)

        # Each mistake has its own least testable weight. G is scaled to make all of those 1.
        scales = np.sqrt(self._min_weights[members][owners])
        weights, directions = np.linalg.eigh(normals[np.ix_(slope_rows, slope_rows)] / np.outer(scales, scales))
        is_testable = weights > 1
        covariance_root = directions[:, is_testable] / np.sqrt(weights[is_testable]) / scales[:, None]

        statistics = covariance_root.T @ slope_pulls
        squares = max(float(squares_without_offsets - statistics @ statistics), 0.0)
        return _JointFit(slope_rows, owners, offset_rows, statistics, covariance_root, squares)

    def _normal_equations_after(self, fit: _JointFit) -> tuple[Floats, Floats]:
        """Return each mistake's own block of G and of p, by slot, once the sizes of this fit are eliminated."""
        normals = self._patterns.normals
        slots = self._patterns.slots
        shared = normals[:, fit.slope_rows] @ fit.covariance_root  # the covariance of each pull with each statistic

        pulls = self._patterns.pulls - normals[:, fit.offset_rows].sum(axis=1) - shared @ fit.statistics
        blocks = normals[slots[:, :, None], slots[:, None, :]]
        blocks -= shared[slots] @ shared[slots].mT
        return blocks, pulls[slots]

    def _parts_of(self, fit: _JointFit, members: Sequence[int]) -> list[_FittedMistake]:
        """Return what a joint fit says of each of its mistakes."""
        scaled_sizes = fit.sizes
        parts = []
        for place, member in enumerate(members):
            mistake = self.mistakes[member]
            unit = self._patterns.units[member]
            is_own = fit.owners == place
            values = unit * scaled_sizes[is_own] + self._case.sizes.get(mistake, 0.0)
            covariance_root = unit * fit.covariance_root[is_own]
            axes, squares = _axes_and_squares(values, covariance_root)
            parts.append(_FittedMistake(mistake, values, covariance_root, axes, squares))
        return parts

    def _solution_without(self, fit: _JointFit) -> tuple[Floats, Floats]:
        """Return the parameters and the residuals of the case, with the errors of this fit taken out."""
        estimate = self._estimate
        sizes = np.zeros(len(self._patterns.pulls))
        sizes[fit.offset_rows] = 1
        sizes[fit.slope_rows] = fit.sizes
        errors = sizes @ self._patterns.matrix
        shift = estimate.cofactors.times(estimate.weighted_design.T @ errors)  # that the errors gave the parameters
        return estimate.parameters - shift, estimate.residuals + errors - estimate.design @ shift


def _axes_and_squares(values: Floats, covariance_root: Floats) -> tuple[Floats, float]:
    """Return orthonormal rows that span one mistake's rows of R, and xᵀ (R Rᵀ)⁺ x of its size x."""
    if not covariance_root.size:
        return covariance_root[:0], 0.0
    if len(values) == 1:  # as most are, and ten times quicker
        sigma = float(np.linalg.norm(covariance_root))
        if sigma != 0:
            return covariance_root / sigma, float(values[0] / sigma) ** 2
    directions, sigmas, axes = np.linalg.svd(covariance_root, full_matrices=False)
    is_testable = sigmas > MIN_SIGMA_RATIO * sigmas[0]
    statistics = values @ directions[:, is_testable] / sigmas[is_testable]
    return axes[is_testable], float((statistics**2).sum())


def _can_tell_apart(parts: Sequence[_FittedMistake], fit: _JointFit) -> bool:
    """Whether the data show something of every size, and no two mistakes rest on one and the same statistic."""
    if any(len(part.values) > 0 and len(part.axes) == 0 for part in parts):
        return False
    return sum(len(part.axes) for part in parts) <= len(fit.statistics)


def _overlap(parts: Sequence[_FittedMistake], fit: _JointFit) -> float:
    """Return −ln of the determinant of the correlations between the mistakes' sizes: zero if they are independent.

    Mistakes that can stand in for each other have less to show each, which lowers their `size_cost`. They should be no
    cheaper for that, so this is added.
    """
    no_axes = np.empty((0, len(fit.statistics)))
    axes = np.vstack([no_axes, *(part.axes for part in parts)])
    return -float(np.linalg.slogdet(axes @ axes.T).logabsdet)


def _judge_size(part: _FittedMistake, scale: float) -> tuple[Size, float]:
    """Return a mistake's size, and what its value adds to the cost: more if it is large, less if it is a misreading.

    `scale` is the factor on the sigmas.
    """
    values = part.values
    sigmas = scale * np.linalg.norm(part.covariance_root, axis=1)
    for_being_large = float(values @ values) / part.mistake.largest**2
    if len(values) != 1:
        return Size(values, sigmas, part.squares), for_being_large
    gain, misreadings = misreading_gain(part.mistake.misreadings(values[0]), values[0], sigmas[0])
    return Size(values, sigmas, part.squares, misreadings), for_being_large - gain
