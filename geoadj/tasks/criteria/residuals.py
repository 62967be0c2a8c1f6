"""Criteria that need measured values: the statistical tests, misclosures, and agreement with a stored result."""

import math

import numpy as np

from geoadj.adjustment.judgement import Item
from geoadj.adjustment.solution import Solution
from geoadj.analysis.distributions import chi_square_critical
from geoadj.arrays import largest
from geoadj.closures import Closure, closures_against_rule, closures_against_sigmas
from geoadj.errors import Problem
from geoadj.network.columns import NONE
from geoadj.network.units import DEGREE, Sigma
from geoadj.tasks.comparison.positions import PositionSet
from geoadj.tasks.criteria.measure import Measure, inapplicable, single


def variance_factor(solution: Solution, *, upper_only: bool) -> Measure:
    """Measure the variance factor against its two-sided χ² test. With `upper_only`, it cannot be too small."""
    network = solution.network
    estimate = solution.estimate
    factor = estimate.variance_factor
    if factor is None:
        return inapplicable("there is no redundancy")
    if network.settings.apply_variance_components:
        return inapplicable("the sigmas were scaled to make it 1")

    alpha = network.settings.alpha
    lowest = chi_square_critical(1 - alpha / 2, estimate.dof) / estimate.dof
    highest = chi_square_critical(alpha / 2, estimate.dof) / estimate.dof
    is_too_small = factor < lowest and not upper_only

    place = network.problem("")
    suspect = solution.assessment.suspect
    if factor > highest and suspect is not None:
        place = network.problem(f"largest w in the {network.describe(network.used, suspect)}", network.used, suspect)

    test = solution.assessment.variance_test
    lower, upper = test.lower, test.upper
    if math.isnan(estimate.sigma_zero):  # all that is left is rounding
        factor = lower = upper = 0.0
    requirement = "start below" if upper_only else "hold"
    rule = f"its interval, {lower:#.4g} to {upper:#.4g}, must {requirement} 1"

    limit = lowest if is_too_small else highest
    excess = math.inf if is_too_small else factor / highest
    return single(excess, Item(place, factor, limit, f"{factor:#.4g}", rule, is_rule=True))


def outliers(solution: Solution) -> Measure:
    """Measure the test statistic of each observation against the critical value of the outlier test."""
    network = solution.network
    test = solution.assessment.outlier_test
    critical = test.critical
    if critical is None:
        return inapplicable("there is too little redundancy, or the data are free of error")
    sizes = np.abs(test.statistics)

    def item(row: int) -> Item:
        place = network.problem(network.describe(network.used, row), network.used, row)
        return Item(place, sizes[row], critical, f"{sizes[row]:.2f}", f"{critical:.2f} ({test.method})")

    return Measure(sizes / critical, item, "no observation is checked")


def leading_cause(solution: Solution) -> Measure:
    """Return the measure of a job that failed by its diagnosis. A mistake in many readings can pass all three tests."""
    cause = solution.diagnosis.causes[0]
    description = cause.description
    file, line = description.places[0] if description.places else (solution.network.files[0], 0)
    place = Problem(description.text.removesuffix("."), file, line)
    probability = f"probability {min(cause.probability, 0.99):.0%}"
    return single(
        np.inf, Item(place, cause.probability, np.nan, probability, "no cause may be significant", is_rule=True)
    )


def goodness_of_fit(solution: Solution) -> Measure:
    """Measure the statistic of the test of all residuals' distribution against its critical value."""
    test = solution.assessment.fit_test
    if test.statistic is None or test.critical is None:
        return inapplicable("there are too few residuals")
    place = solution.network.problem("")
    item = Item(place, test.statistic, test.critical, f"{test.statistic:.2f}", f"{test.critical:.2f}")
    return single(test.statistic / test.critical, item)


def closures(solution: Solution) -> Measure:
    """Measure every misclosure against its own statistical limit."""
    # An extra unknown, such as a scale, takes up misclosures, so that the sum of squares is no bound on them.
    estimate = None if solution.model.extras else solution.estimate
    found, is_complete = closures_against_sigmas(solution.network, solution.stations.values, estimate)
    measure = _misclosures(solution, found, "there is no loop, traverse or repeat")
    if is_complete:
        return measure
    return measure.short_of("there are too many loops to judge each, and the sum of squares does not clear the rest")


def only_misclosure(solution: Solution) -> Measure:
    """Measure the misclosure of a network that has one degree of freedom."""
    return _misclosures(solution, solution.closures, "")


def loop_misclosure(solution: Solution, rule: Sigma) -> Measure:
    """Measure each loop, line between control, traverse and double run against a rule on its length."""
    routes, is_complete = closures_against_rule(solution.network, solution.stations.values, rule)
    measure = _misclosures(solution, routes, "there is no loop or traverse")
    if any(math.isnan(route.limit) for route in routes):
        return measure.short_of("the limit depends on length, and a loop has a line without a `length`")
    if not is_complete:
        return measure.short_of("there are too many loops to judge them all. Check the network in parts")
    return measure


def _misclosures(solution: Solution, found: list[Closure], absent: str) -> Measure:
    """Measure closures against their limits. Each is placed in the input at its observation with the largest |w|."""
    network = solution.network

    def item(number: int) -> Item:
        closure = found[number]
        rows = np.array(closure.rows)
        w_sizes = np.nan_to_num(np.abs(solution.estimate.w[rows]))
        suspect = rows[largest(w_sizes, 1)[0]]
        place = network.problem(closure.describe(network), network.used, suspect)

        size = abs(closure.misclosure)
        limit = closure.limit
        size_text = network.units.amount(size, closure.angular)
        limit_text = network.units.amount(limit, closure.angular)
        unit = DEGREE if closure.angular else 1.0
        return Item(place, size / unit, limit / unit, size_text, limit_text)

    sizes = np.abs([closure.misclosure for closure in found])
    return Measure(sizes / np.array([closure.limit for closure in found]), item, absent)


def baseline(solution: Solution, stored: PositionSet, tolerance: float) -> Measure:
    """Measure how far each station of a stored result is from its adjusted position, in metres.

    A station or coordinate that the stored result has, and the solution has not, is a failure.
    """
    network = solution.network
    stored = stored.seen_from(PositionSet.of(solution))
    stations = np.array([network.stations.index.get(name, NONE) for name in stored.names], int)
    is_present = stations != NONE
    adjusted = np.where(is_present[:, None], solution.stations.values[stations], np.nan)
    is_stored = ~np.isnan(stored.values)
    differences = np.nan_to_num(adjusted - stored.values, nan=math.inf)
    distances = np.linalg.norm(np.where(is_stored, differences, 0), axis=1)

    def item(row: int) -> Item:
        what = f"station {stored.names[row]}"
        place = network.problem(what, network.stations, stations[row]) if is_present[row] else network.problem(what)
        distance = distances[row]
        distance_text = network.units.amount(distance) if distance < math.inf else "missing"
        return Item(place, distance, tolerance, distance_text, network.units.amount(tolerance))

    excess = np.where(is_stored.any(axis=1), distances / tolerance, np.nan)
    return Measure(excess, item, "the baseline has no coordinates")
