"""Variance components by least squares, and which of them the data can separate.

Terms that cannot be separated are *tied*: they keep their stated proportions, and share one factor.
"""

import math

import numpy as np

from geoadj.analysis.variance_components.normals import ComponentNormals, Term, Weights, component_normals
from geoadj.arrays import Floats, Indices, Mask, ratio, root
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.gauss_markov import with_covariance
from geoadj.value_classes import value_class

__all__ = ["Components", "Term", "Weights", "estimate_components"]

KEPT = -1  # in place of a label, for a term whose factor is not estimated
MAX_ITERATIONS, UNDAMPED_ITERATIONS, SETTLED = 100, 15, 1e-5
MIN_REDUNDANCY = 1.0  # of a component; with less, its sigma would be uncertain by over 70%
NO_REDUNDANCY = 1e-3  # a term whose share has fallen below this is at zero
MIN_VARIANCE = 1e-8  # against the overall variance factor: the residuals of such a term are only rounding
MAX_INFLATION = 100.0  # of a variance by the others, at which its estimate is correlated with theirs by 0.995
# A term is split from its component if both variances are then this precise, or if their ratio is this far off.
MAX_RELATIVE_SIGMA, SIGNIFICANT = 0.5, 2.5


@value_class
class Components:
    """An entry for each term."""

    factors: Floats  # for its sigma. With all of them, the variance factor is 1
    covariance: Floats  # of the factors; NaN for a term that is kept
    labels: Indices  # shared by terms that are tied; KEPT for one that cannot be estimated
    redundancies: Floats

    @property
    def estimated(self) -> Mask:
        return np.asarray(self.labels != KEPT)


def estimate_components(estimate: Estimate, weights: Weights) -> Components:
    """`estimate` has the stated sigmas, whose factors are 1."""
    count = len(weights.terms)
    if math.isnan(estimate.sigma_zero):
        return Components(np.ones(count), np.full((count, count), np.nan), np.full(count, KEPT), np.zeros(count))
    search = _Search(estimate, weights)
    search.tie_what_is_alike()
    search.iterate()
    while search.split_one_term():
        search.iterate()
    while search.keep_weak_components():
        search.iterate()
    search.balance()
    return search.result()


class _Search:
    def __init__(self, estimate: Estimate, weights: Weights) -> None:
        self._stated, self._weights = estimate, weights
        self._components = np.array([term.component for term in weights.terms])
        self._shared = np.array([term.shared for term in weights.terms])
        self.labels, self._tried = self._components.copy(), np.zeros(len(weights.terms), bool)
        self._move_to(np.full(len(weights.terms), estimate.sigma_zero))
        for component in np.unique(self._components):
            if self.normals.redundancies[own := self._components == component].sum() < NO_REDUNDANCY:
                self.labels[own], self.factors[own] = KEPT, 1.0

    def _move_to(self, factors: Floats) -> None:
        self.factors, self.estimate = factors, with_covariance(self._stated, self._weights.covariance(factors))
        self.normals: ComponentNormals = component_normals(self.estimate, self._weights, factors)

    def tie_what_is_alike(self) -> None:
        """Each shared term to the component that it resembles most; then components that the data see only together."""
        for term in np.flatnonzero(self._shared & (self.labels != KEPT)):
            others = np.flatnonzero(~self._shared & (self.labels != KEPT))
            likeness = ratio(self.normals.matrix[term, others], root(self.normals.matrix.diagonal()[others]), 0.0)
            self.labels[term] = self.labels[others[likeness.argmax()]] if len(others) else self.labels[term]
        while len(ties := _ties(self.labels)) > 1:
            inverse = _scaled_inverse(ties @ self.normals.matrix @ ties.T)[0]
            if inverse.diagonal().max() < MAX_INFLATION:
                break
            worst = int(inverse.diagonal().argmax())
            correlations = np.abs(inverse[worst]) / np.sqrt(inverse.diagonal()) * (np.arange(len(ties)) != worst)
            self.labels[ties[worst] > 0] = self.labels[ties[correlations.argmax()].argmax()]

    def iterate(self) -> None:
        for iteration in range(MAX_ITERATIONS):
            ties = _ties(self.labels)
            falling = ties @ self.normals.scores < 0
            ties = ties[~(falling & self._at_zero(ties))]
            changes = _covariance(ties, self.normals) @ (ties @ self.normals.scores)
            if not (np.abs(changes) > SETTLED).any():
                return
            # No variance goes below zero: one that would is cut to a tenth, and the others are solved for with that.
            if (cut := changes < -0.9).any():
                pulls = ties[~cut] @ (self.normals.scores + 0.9 * self.normals.matrix @ ties[cut].sum(axis=0))
                changes[~cut] = _covariance(ties[~cut], self.normals) @ pulls
            changes = np.clip(changes, -0.9, 100) * (1 if iteration < UNDAMPED_ITERATIONS else 0.5)
            self._move_to(self.factors * np.sqrt(1 + changes @ ties))

    def _at_zero(self, ties: Floats) -> Mask:
        variances = ties @ (self.factors / self._stated.sigma_zero) ** 2
        return np.asarray((ties @ self.normals.redundancies < NO_REDUNDANCY) | (variances < MIN_VARIANCE))

    def split_one_term(self) -> bool:
        """Gives a factor of its own to the term that best deserves one, if any does."""
        candidates: list[tuple[float, int, Indices]] = []
        for term in np.flatnonzero((self.labels != KEPT) & ~self._tried).tolist():
            partners = (self.labels == self.labels[term]) & (np.arange(len(self.labels)) != term)
            siblings = partners & (self._components == self._components[term])
            if not (siblings.any() or (self._shared[term] and partners.any())):
                continue
            labels = np.where(np.arange(len(self.labels)) == term, self.labels.max() + 1, self.labels)
            ties = _ties(labels)
            pair = [int(ties[:, term].argmax()), int(ties[:, partners.argmax()].argmax())]
            if _scaled_inverse(ties @ self.normals.matrix @ ties.T)[0].diagonal()[pair].max() > MAX_INFLATION:
                continue
            covariance = _covariance(ties, self.normals)
            changes, own = (covariance @ ties @ self.normals.scores)[pair], covariance[np.ix_(pair, pair)]
            discord = abs(changes[0] - changes[1]) / math.sqrt(own[0, 0] + own[1, 1] - 2 * own[0, 1])
            merit = max(discord / SIGNIFICANT, MAX_RELATIVE_SIGMA / math.sqrt(own.diagonal().max()))
            candidates.append((merit, term, labels))
        merit, term, labels = max(candidates, key=lambda candidate: candidate[0], default=(0.0, 0, self.labels))
        if merit > 1:
            self.labels, self._tried[term] = labels, True
        return merit > 1

    def keep_weak_components(self) -> bool:
        """One with too little redundancy keeps its stated sigmas, or the most that the data allow if that is less."""
        ties, factors, found = _ties(self.labels), self.factors.copy(), False
        bounds = np.sqrt(1 + root(_covariance(ties, self.normals).diagonal()) @ ties) * self.factors
        for component in np.unique(self._components[~self._shared & (self.labels != KEPT)]):
            own = self._components == component
            together = np.isin(self.labels, self.labels[own]) & (self.labels != KEPT)
            flawless = (self.factors[own] ** 2 < MIN_VARIANCE * self._stated.sigma_zero**2).all()
            if flawless or self.normals.redundancies[together].sum() < MIN_REDUNDANCY:
                factors[own] = 1.0 if flawless else min(bounds[own].max(), 1.0)
                self.labels[own], found = KEPT, True
        if found:
            self._move_to(factors)
        return found

    def balance(self) -> None:
        """Scales what was estimated until the variance factor is 1, as it is already unless some term is kept."""
        estimated = self.labels != KEPT
        for _ in range(UNDAMPED_ITERATIONS):
            excess = self.estimate.sum_of_squares - self.estimate.dof
            squares = (2 * self.normals.scores + self.normals.redundancies)[estimated].sum()
            if abs(excess) < 10 * SETTLED * self.estimate.dof or not squares > 0:
                return
            self._move_to(self.factors * np.where(estimated, math.sqrt(max(1 + excess / squares, 0.25)), 1))

    def result(self) -> Components:
        ties = _ties(self.labels)
        zero = self._at_zero(ties) @ ties > 0
        ties = ties[~self._at_zero(ties)]
        covariance = ties.T @ _covariance(ties, self.normals) @ ties * np.outer(self.factors, self.factors) / 4
        known = ties.any(axis=0)
        covariance[~np.outer(known, known)] = np.nan
        return Components(np.where(zero, 0.0, self.factors), covariance, self.labels, self.normals.redundancies)


def _ties(labels: Indices) -> Floats:
    """A row for each factor that is estimated, which marks its terms."""
    return np.asarray(np.unique(labels[labels != KEPT])[:, None] == labels, float)


def _scaled_inverse(matrix: Floats) -> tuple[Floats, Floats]:
    """Of the matrix scaled to a unit diagonal, and that scale. It is large, but finite, where that is singular."""
    scale = ratio(1.0, root(matrix.diagonal()), otherwise=0.0)
    return np.linalg.inv(matrix * np.outer(scale, scale) + 1e-10 * np.eye(len(matrix))), scale


def _covariance(ties: Floats, normals: ComponentNormals) -> Floats:
    """Of the relative changes of the variances that the rows of `ties` stand for."""
    inverse, scale = _scaled_inverse(ties @ normals.matrix @ ties.T)
    return np.asarray(inverse * np.outer(scale, scale))
