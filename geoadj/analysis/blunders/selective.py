"""Stefanovic's selective elimination: every group whose own statistic fails, and without which the rest passes."""

import numpy as np

from geoadj.analysis.blunders.blunder_set import BlunderSet
from geoadj.analysis.blunders.elimination import CriticalValues, Screening
from geoadj.analysis.distributions import chi_square_critical
from geoadj.arrays import Floats, Indices, components, groups, largest, ratio, root, selection
from geoadj.estimation.estimate import Estimate
from geoadj.value_classes import value_class

SEARCHED_WHOLE = 150  # checked observations
NEIGHBOURS, MAX_CANDIDATES = 30, 150  # of one suspect, and of one neighbourhood
RELATED = 0.1  # correlation from which two suspects are searched together
MAX_GROUPS, MAX_GROUP = 25_000, 8


@value_class
class Neighbourhood:
    explanations: list[BlunderSet]  # best first, given the suspects of the other neighbourhoods
    largest_size: int  # of the groups tried
    exhaustive: bool


def select(estimate: Estimate, screening: Screening) -> list[Neighbourhood]:
    suspects, checked = np.array(screening.suspects, int), np.flatnonzero(estimate.checked)
    if not len(suspects):
        return []
    if len(checked) <= SEARCHED_WHOLE and len(suspects) < MAX_GROUP:
        return [_NeighbourhoodSearch(estimate, screening, checked, suspects).run()]

    spread = ratio(1.0, np.sqrt(estimate.error_weights))
    near, first, second = [], [], []
    for number, column in enumerate(screening.elimination.columns[: len(suspects)]):
        correlations = np.abs(column) * spread
        near.append(largest(correlations, NEIGHBOURS))
        related = np.flatnonzero((correlations[suspects] > RELATED) | np.isin(suspects, near[-1]))
        first += [number] * len(related)
        second += related.tolist()
    neighbourhoods = []
    for members in groups(components(len(suspects), np.array(first), np.array(second))):
        ranked = np.column_stack([near[member] for member in members]).ravel()
        candidates = np.union1d(suspects[members], np.setdiff1d(ranked[:MAX_CANDIDATES], suspects))
        neighbourhoods.append(_NeighbourhoodSearch(estimate, screening, candidates, suspects[members]).run())
    return neighbourhoods


class _NeighbourhoodSearch:
    """Among some candidates, with the suspects of other neighbourhoods already left out."""

    def __init__(self, estimate: Estimate, screening: Screening, candidates: Indices, suspects: Indices) -> None:
        self.limits: CriticalValues = screening.limits
        self.candidates, self.suspects = candidates, np.searchsorted(candidates, np.sort(suspects))
        self.exhaustive = len(candidates) == estimate.checked.sum()
        self.alpha = self.limits.alpha / estimate.test_count

        steps = screening.elimination
        elsewhere = [step for step, row in enumerate(screening.suspects) if row not in suspects]
        others = np.array(steps.rows, int)[elsewhere]
        rows = np.concatenate([candidates, others])
        # The columns of the first pass are a Cholesky factor, and hold every entry that involves a suspect.
        factor = np.array([column[rows] for column in steps.columns[: screening.count]])
        mixed = factor.T @ factor[:, len(candidates) :]
        pull = np.linalg.solve(
            mixed[len(candidates) :], np.column_stack([mixed[: len(candidates)].T, estimate.weighted_residuals[others]])
        )
        own = estimate.error_weight_matrix(selection(candidates, len(estimate.residuals)))
        self.matrix = own - mixed[: len(candidates)] @ pull[:, :-1]
        self.residuals = estimate.weighted_residuals[candidates] - mixed[: len(candidates)] @ pull[:, -1]
        self.sum_of_squares = estimate.sum_of_squares - estimate.weighted_residuals[others] @ pull[:, -1]
        self.dof = estimate.dof - len(others)
        self.floor = estimate.min_redundancy * estimate.covariance.weight.diagonal()[candidates]

    def run(self) -> Neighbourhood:
        """Go on to one size beyond the first that explains everything: one blunder can look like two."""
        found: list[BlunderSet] = []
        level, last = np.empty((1, 0), int), min(len(self.suspects) + 1, self.dof, MAX_GROUP)
        totals = self._examine(level)[1]
        while level.shape[1] < last and len(level):
            level = self._extend(level, totals, found, final=level.shape[1] + 1 == last)
            explanations, totals = self._examine(level)
            found += [new for new in explanations if not any(set(old.rows) < set(new.rows) for old in found)]
            last = min(last, len(found[0].rows) + 1) if found else last
        if not found:
            return Neighbourhood(self._examine(self.suspects[None], force=True)[0], last, False)
        found.sort(key=lambda explanation: (-round(explanation.score(self.limits.significant), 6), explanation.rows))
        least = found[0].statistic - self.limits.tolerated
        return Neighbourhood([other for other in found if other.statistic >= least], last, self.exhaustive)

    def _extend(self, level: Indices, totals: Floats, found: list[BlunderSet], *, final: bool) -> Indices:
        """The groups with one more member. `totals` has the statistic of each group with each candidate added."""
        size = level.shape[1] + 1
        if self.exhaustive and size > 1:  # each group once
            totals = np.where(np.arange(len(self.candidates)) > level[:, -1:], totals, np.nan)
        if final:  # no larger group builds on these, so only those that could pass are of use
            least = self.sum_of_squares - self.limits.largest_sum(self.dof - size)
            least = max([least, *(best.statistic - self.limits.tolerated for best in found[:1])])
            totals = np.where(totals >= least, totals, np.nan)
        self.exhaustive &= bool((~np.isnan(totals)).sum() <= MAX_GROUPS)
        base, added = np.divmod(largest(totals.ravel(), MAX_GROUPS), len(self.candidates))
        return np.unique(np.sort(np.column_stack([level[base], added]), axis=1), axis=0)

    def _examine(self, level: Indices, *, force: bool = False) -> tuple[list[BlunderSet], Floats]:
        limits, size = self.limits, level.shape[1]
        inverse, rows = np.linalg.inv(self.matrix[level[:, :, None], level[:, None, :]]), self.matrix[level]
        errors = -np.einsum("nij,nj->ni", inverse, self.residuals[level])
        variances, statistics = np.diagonal(inverse, axis1=1, axis2=2), -(errors * self.residuals[level]).sum(axis=1)
        weights = self.matrix.diagonal() - np.einsum("nim,nim->nm", rows, inverse @ rows)
        rest = ratio(
            (self.residuals + np.einsum("ni,nim->nm", errors, rows)) ** 2, np.where(weights > self.floor, weights, 0)
        )
        passes = force | (
            (statistics > limits.scale**2 * chi_square_critical(self.alpha, max(size, 1)))
            & (errors**2 > limits.significant * variances).all(axis=1)
            & (self.sum_of_squares - statistics <= limits.largest_sum(self.dof - size))
            & ~(rest > limits.tolerated).any(axis=1)
        )
        explanations = [
            BlunderSet(tuple(self.candidates[level[n]].tolist()), errors[n], root(variances[n]), float(statistics[n]))
            for n in largest(np.where(passes, statistics, np.nan))
        ]
        return explanations, statistics[:, None] + rest
