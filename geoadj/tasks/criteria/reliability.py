"""Criteria on how well each observation is checked. Each comes down to a least redundancy number."""

from collections.abc import Callable, Mapping

import numpy as np

from geoadj.adjustment.judgement import Item
from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices, Sparse, ratio
from geoadj.network.units import DEGREE
from geoadj.tasks.criteria.measure import Measure

UNBOUNDED = 1e9  # the excess of what nothing checks


def redundancy(solution: Solution, limit: float, exempt: bool) -> Measure:
    actual = solution.estimate.redundancy
    limits = np.full(len(actual), limit)
    return _measure(solution, actual, limits, ratio(limit, np.maximum(actual, 0), UNBOUNDED), limits, exempt)


def detectable_error(solution: Solution, stated: Mapping[str, float], exempt: bool) -> Measure:
    angular, estimate = solution.network.used.angular, solution.estimate
    sigma = estimate.covariance.sigma * solution.network.settings.sigma_scale(estimate)
    limits = np.where(angular, stated.get("angle", np.nan), stated.get("length", np.nan))
    limits = np.fmin(limits, stated.get("sigma", np.nan) * sigma)
    actual = solution.assessment.reliability.detectable_errors
    needed = ratio(solution.network.settings.delta0 * sigma, limits) ** 2
    return _measure(solution, actual, limits, ratio(actual, limits), needed, exempt, sized=True)


def sensitivity(solution: Solution, limit: float, exempt: bool) -> Measure:
    reliability = solution.assessment.chosen_reliability or solution.assessment.reliability
    actual, delta0 = reliability.sensitivities, solution.network.settings.delta0
    needed = delta0**2 * (1 - reliability.nuisance_shares) / (limit**2 + delta0**2)
    return _measure(solution, actual, np.full(len(actual), limit), actual / limit, needed, exempt)


def _measure(
    solution: Solution,
    actual: Floats,
    limits: Floats,
    excess: Floats,
    needed: Floats,
    exempt: bool,
    *,
    sized: bool = False,
) -> Measure:
    network, estimate = solution.network, solution.estimate
    failing = estimate.unchecked & ~np.isnan(limits) & (not exempt)
    excess = np.where(estimate.checked, excess, np.where(failing, UNBOUNDED, np.nan))

    def item(row: int) -> Item:
        angular = sized and bool(network.used.angular[row])
        worded: Callable[[float], str] = (
            (lambda value: network.units.amount(value, angular)) if sized else "{:.3g}".format
        )
        place, unit = (
            network.problem(network.describe(network.used, row), network.used, row),
            DEGREE if angular else 1.0,
        )
        text = worded(actual[row]) if estimate.checked[row] else "unchecked"
        return Item(place, actual[row] / unit, limits[row] / unit, text, worded(limits[row]))

    def needs(rows: Indices) -> tuple[Sparse, Floats]:
        return estimate.design[rows], np.maximum(1 - needed[rows], 0) * estimate.covariance.sigma[rows] ** 2

    return Measure(excess, item, "it applies to no observation that is checked", needs)
