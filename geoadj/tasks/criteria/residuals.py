"""Criteria that need measured values: the statistical tests, misclosures, and agreement with a stored result."""

import math
from dataclasses import astuple, replace

import numpy as np

from geoadj.adjustment.judgement import Item
from geoadj.adjustment.solution import Solution
from geoadj.analysis.distributions import chi_square_critical
from geoadj.arrays import largest
from geoadj.closures import Closure
from geoadj.equations.sigmas import evaluate
from geoadj.network.units import DEGREE, Sigma
from geoadj.tasks.comparison.positions import PositionSet
from geoadj.tasks.criteria.measure import Measure, inapplicable

ROUTES = ("loop", "line", "traverse")


def variance_factor(solution: Solution, *, upper_only: bool) -> Measure:
    estimate, network, alpha = solution.estimate, solution.network, solution.network.settings.alpha
    if (factor := estimate.variance_factor) is None:
        return inapplicable("there is no redundancy")
    if network.settings.apply_variance_components:
        return inapplicable("the sigmas were scaled to make it 1")
    lowest, highest = (chi_square_critical(tail, estimate.dof) / estimate.dof for tail in (1 - alpha / 2, alpha / 2))
    too_small = factor < lowest and not upper_only
    place, worst = network.problem(""), solution.assessment.suspect
    if factor > highest and worst is not None:
        place = network.problem(f"largest w in the {network.describe(network.used, worst)}", network.used, worst)
    test = solution.assessment.variance_test
    if math.isnan(estimate.sigma_zero):  # all that is left is rounding
        factor, test = 0.0, replace(test, lower=0.0, upper=0.0)
    bounds = f"its interval, {test.lower:#.4g} to {test.upper:#.4g}, must {'start below' if upper_only else 'hold'} 1"
    item = Item(place, factor, lowest if too_small else highest, f"{factor:#.4g}", bounds, is_rule=True)
    return Measure(np.array([math.inf if too_small else factor / highest]), lambda _: item, "")


def outliers(solution: Solution) -> Measure:
    test, network = solution.assessment.outlier_test, solution.network
    if (critical := test.critical) is None:
        return inapplicable("there is too little redundancy, or the data are free of error")
    sizes = np.abs(test.statistics)

    def item(row: int) -> Item:
        place = network.problem(network.describe(network.used, row), network.used, row)
        return Item(place, sizes[row], critical, f"{sizes[row]:.2f}", f"{critical:.2f} ({test.method})")

    return Measure(sizes / critical, item, "no observation is checked")


def goodness_of_fit(solution: Solution) -> Measure:
    test = solution.assessment.fit_test
    if test.statistic is None or test.critical is None:
        return inapplicable("there are too few residuals")
    item = Item(
        solution.network.problem(""), test.statistic, test.critical, f"{test.statistic:.2f}", f"{test.critical:.2f}"
    )
    return Measure(np.array([test.statistic / test.critical]), lambda _: item, "")


def closures(solution: Solution) -> Measure:
    found = solution.closures
    return _misclosures(solution, found, [closure.limit for closure in found], "there is no loop, traverse or repeat")


def loop_misclosure(solution: Solution, rule: Sigma) -> Measure:
    loops = [c for c in solution.closures if not c.angular and any(word in c.kind for word in ROUTES)]
    limits = evaluate(np.array([astuple(rule)]), np.array([loop.length for loop in loops]), math.nan)
    if np.isnan(limits).any():
        return inapplicable("the limit depends on length, and a loop has a line without a `length`")
    return _misclosures(solution, loops, limits.tolist(), "there is no loop or traverse")


def _misclosures(solution: Solution, found: list[Closure], limits: list[float], absent: str) -> Measure:
    network = solution.network

    def item(number: int) -> Item:
        closure, limit = found[number], limits[number]
        rows, size, unit = np.array(closure.rows), abs(closure.misclosure), DEGREE if closure.angular else 1.0
        row = rows[largest(np.nan_to_num(np.abs(solution.estimate.w[rows])), 1)[0]]
        actual, allowed = (network.units.amount(value, closure.angular) for value in (size, limit))
        return Item(
            network.problem(closure.describe(network), network.used, row), size / unit, limit / unit, actual, allowed
        )

    return Measure(np.abs([closure.misclosure for closure in found]) / np.array(limits), item, absent)


def baseline(solution: Solution, stored: PositionSet, tolerance: float) -> Measure:
    """A station or coordinate that the baseline has, and the result has not, is a failure."""
    network, stored = solution.network, stored.seen_from(PositionSet.of(solution))
    numbers = np.array([network.stations.index.get(name, -1) for name in stored.names], int)
    now = np.where(numbers[:, None] >= 0, solution.stations.values[numbers], np.nan)
    given = ~np.isnan(stored.values)
    moved = np.linalg.norm(np.where(given, np.nan_to_num(now - stored.values, nan=math.inf), 0), axis=1)

    def item(row: int) -> Item:
        what, amount = f"station {stored.names[row]}", network.units.amount
        place = network.problem(what, network.stations, numbers[row]) if numbers[row] >= 0 else network.problem(what)
        return Item(
            place, moved[row], tolerance, amount(moved[row]) if moved[row] < math.inf else "missing", amount(tolerance)
        )

    return Measure(np.where(given.any(axis=1), moved / tolerance, np.nan), item, "the baseline has no coordinates")
