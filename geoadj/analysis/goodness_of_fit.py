"""The χ² goodness-of-fit test of standardized residuals (Steeves and Fraser 1983, §2.2).

The statistic is theirs. It follows χ² only for independent residuals, so its limit is found by simulation.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from geoadj.analysis.distributions import chi_square_critical
from geoadj.analysis.null_residuals import DRAWS, NullResiduals
from geoadj.arrays import Floats, Indices, groups, ratio, root
from geoadj.value_classes import value_class

MIN_EXPECTED = 5  # in a class, by the usual rule for a χ² test
MAX_CLASSES = 20
TIE = 1e-4  # moves the limit to one side of a statistic that equals it
MIN_DRAWS_BEYOND = 10  # the limit; with fewer, it is extrapolated


@value_class
class Classes:
    edges: Floats  # one more than the classes; the outer two are infinite
    observed: Floats
    expected: Floats

    @property
    def contributions(self) -> Floats:
        return ratio((self.observed - self.expected) ** 2, self.expected)


@value_class
class GoodnessOfFit:
    """`classes` and what follows from them are None where there are too few residuals for a valid test."""

    histogram: Classes  # twenty classes, each half a sigma wide
    classes: Classes | None = None
    dof: int | None = None
    statistic: float | None = None
    critical: float | None = None
    passed: bool | None = None


@value_class
class Dependence:
    """Each standardized residual is its `gain` times the w of its set of twins, which is row `sets` of the draws."""

    null: NullResiduals
    sets: Indices
    gains: Floats
    rescaled: bool  # whether they are divided by the σ̂₀ of the same residuals


def judge_fit(
    standardized: Floats,
    twins: Indices,
    redundancy: float,
    alpha: float,
    *,
    scale_estimated: bool,
    dependence: Callable[[], Dependence] | None = None,
) -> GoodnessOfFit:
    """Test in equally likely classes, whose number follows from the redundancy. NaN is no residual.

    Twins, such as the two ways of a line that nothing else checks, share one count. Without `dependence`, the
    residuals are taken as independent, and the limit is that of χ².
    """
    tested = ~np.isnan(standardized)
    standardized, twins = standardized[tested], twins[tested]
    shares = 1 / np.bincount(twins)[twins]
    histogram = _classify(standardized, np.ones(len(shares)), np.arange(-9, 10) / 2)
    count = min(int((min(redundancy, shares.sum()) + 1e-6) / MIN_EXPECTED), MAX_CLASSES)
    dof = count - (2 if scale_estimated else 1)
    if dof < 1:
        return GoodnessOfFit(histogram)
    classes = _classify(standardized, shares, special.ndtri(np.arange(1, count) / count))
    statistic = float(classes.contributions.sum())
    if dependence is None:
        critical = chi_square_critical(alpha, dof)
    else:
        known = dependence()
        known = replace(known, sets=known.sets[tested], gains=known.gains[tested])
        critical = _simulated_limit(known, shares, classes, alpha, float(shares @ standardized**4))
    return GoodnessOfFit(histogram, classes, dof, statistic, critical, statistic < critical)


def _classify(values: Floats, shares: Floats, inner_edges: Floats) -> Classes:
    edges = np.concatenate([[-np.inf], inner_edges, [np.inf]])
    observed = np.bincount(np.searchsorted(inner_edges, values), shares, len(edges) - 1).round(9)
    return Classes(edges, observed, shares.sum() * np.diff(special.ndtr(edges)))


def _simulated_limit(dependence: Dependence, shares: Floats, classes: Classes, alpha: float, tails: float) -> float:
    """What the statistic of a sound adjustment stays below, but for a share α. `tails` is Σ share · residual⁴."""
    null, (sets, gains, shares) = dependence.null, _merge_equal(dependence, shares)
    values = null.w.take(sets, axis=0)
    values *= gains[:, None].astype(values.dtype)
    if len(null.variance_shares) > 1:
        counts = _counts_from_regions(dependence, values, null.regions[sets], gains, shares, classes)
        return _upper_quantile(_statistics(counts, classes), alpha)
    if dependence.rescaled:
        values /= np.sqrt(null.variance_shares).astype(values.dtype)
    statistics = _statistics(_counts(values, shares, classes), classes)
    limit = _upper_quantile(statistics, alpha)
    # Few counts give few values of the statistic. Of the draws that tie at the limit, the heaviest tails fail.
    if not np.isclose(classes.contributions.sum(), limit):
        return limit
    tied = np.isclose(statistics, limit)
    worse = (statistics > limit)[~tied].sum() + (shares @ values[:, tied] ** 4 >= tails).sum()
    return limit - TIE if worse < alpha * len(statistics) else limit + TIE


def _merge_equal(dependence: Dependence, shares: Floats) -> tuple[Indices, Floats, Floats]:
    """Sets, gains and shares, with residuals that are always equal taken as one."""
    if len(dependence.sets) < 1.5 * len(dependence.null.w):  # too few to be worth sorting
        return dependence.sets, dependence.gains, shares
    keys, which = np.unique(dependence.sets + 1j * dependence.gains.round(6), return_inverse=True)
    return keys.real.astype(int), keys.imag, np.bincount(which, shares)


def _counts(values: Floats, shares: Floats, classes: Classes) -> Floats:
    """By draw and class. Residuals of equal share are counted together, as whole numbers."""
    below = np.zeros((len(classes.edges), values.shape[1]))
    below[-1] = shares.sum()
    for rows in groups(shares):
        alike, counter = values[rows] if len(rows) < len(values) else values, np.min_scalar_type(len(rows))
        for number, edge in enumerate(classes.edges[1:-1].tolist(), 1):
            below[number] += shares[rows[0]] * (alike < edge).view(np.uint8).sum(axis=0, dtype=counter)
    return np.diff(below, axis=0).T


def _counts_by_region(values: Floats, regions: Indices, count: int, shares: Floats, classes: Classes) -> Floats:
    """By region, draw and class."""
    numbers, size = np.zeros(values.shape, np.uint8), len(classes.expected)
    for edge in classes.edges[1:-1].tolist():
        numbers += (values >= edge).view(np.uint8)
    by_draw = [np.bincount(regions * size + own, shares, count * size) for own in numbers.T]
    return np.reshape(by_draw, (-1, count, size)).swapaxes(0, 1)


def _counts_from_regions(
    dependence: Dependence, values: Floats, regions: Indices, gains: Floats, shares: Floats, classes: Classes
) -> Floats:
    """Many draws of the counts, which in a large adjustment are normal, with the sum of the regions' covariances."""
    variance_shares, inner = dependence.null.variance_shares, classes.edges[1:-1]
    counts = _counts_by_region(values, regions, len(variance_shares), shares, classes)
    spreads, which = np.unique(np.abs(gains).round(2), return_inverse=True)
    bounds, weights = inner / np.maximum(spreads, 0.005)[:, None], np.bincount(which, shares)
    mean = np.diff(weights @ special.ndtr(bounds), prepend=0, append=shares.sum())
    if dependence.rescaled:  # to first order, a larger σ̂₀ draws the residuals in across every edge
        crossing = weights @ (bounds * np.exp(-(bounds**2) / 2)) / np.sqrt(2 * np.pi) / 2
        counts = counts + variance_shares[:, :, None] * np.diff(crossing, prepend=0, append=0)
    deviations = (counts - counts.mean(axis=1, keepdims=True)).reshape(-1, len(mean))
    variances, directions = np.linalg.eigh(deviations.T @ deviations / (values.shape[1] - 1))
    normal = np.random.default_rng(0).normal(size=(5 * DRAWS, len(mean)))
    drawn: Floats = mean + normal @ (directions * root(variances)) @ directions.T
    return drawn


def _statistics(counts: Floats, classes: Classes) -> Floats:
    statistics: Floats = ((counts - classes.expected) ** 2 / classes.expected).sum(axis=-1)
    return statistics


def _upper_quantile(statistics: Floats, alpha: float) -> float:
    """Beyond the reach of the draws, it goes on as the χ² with their mean and variance does (Satterthwaite)."""
    reached = max(alpha, MIN_DRAWS_BEYOND / len(statistics))
    limit = float(np.quantile(statistics, 1 - reached, method="higher"))
    if reached == alpha or not statistics.var() > 0:
        return limit
    dof = 2 * statistics.mean() ** 2 / statistics.var()
    return limit * chi_square_critical(alpha, dof) / chi_square_critical(reached, dof)
