"""Criteria on how well each observation is checked. Each comes down to a least redundancy number r.

An observation that nothing checks fails them all, unless `allow_unchecked` exempts it.
"""

from collections.abc import Mapping

import numpy as np

from geoadj.adjustment.judgement import Item
from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices, any_in_row, ratio
from geoadj.network.units import DEGREE
from geoadj.tasks.criteria.measure import Measure, Needs
from geoadj.value_classes import value_class

UNBOUNDED = 1e9  # the excess of what nothing checks: a finite number that ranks it before the rest


@value_class
class _Figures:
    """What one criterion finds, for each used observation."""

    actual: Floats
    limits: Floats  # NaN where it sets none
    excess: Floats
    needed_redundancy: Floats  # with which the observation would just pass
    have_units: bool = False  # whether actual and limits are in metres or radians, and not pure numbers


def redundancy(solution: Solution, limit: float, allow_unchecked: bool) -> Measure:
    """Measure the redundancy number of each observation, which must be at least the limit."""
    actual = solution.estimate.redundancy
    limits = np.full(len(actual), limit)
    excess = ratio(limit, np.maximum(actual, 0), otherwise=UNBOUNDED)
    return _measure(solution, _Figures(actual, limits, excess, needed_redundancy=limits), allow_unchecked)


def detectable_error(solution: Solution, stated: Mapping[str, float], allow_unchecked: bool) -> Measure:
    """Measure the smallest error that data snooping would find in each observation, δ₀ σ / √r.

    `stated` has any of three limits: for a "length", for an "angle", and in "sigma" for all. The stricter one applies.
    """
    settings = solution.network.settings
    estimate = solution.estimate
    sigmas = estimate.covariance.sigma * settings.sigma_scale(estimate)
    by_unit = np.where(solution.network.used.angular, stated.get("angle", np.nan), stated.get("length", np.nan))
    by_sigma = stated.get("sigma", np.nan) * sigmas
    limits = np.fmin(by_unit, by_sigma)

    actual = solution.assessment.reliability.detectable_errors
    needed_redundancy = ratio(settings.delta0 * sigmas, limits) ** 2
    figures = _Figures(actual, limits, ratio(actual, limits), needed_redundancy, have_units=True)
    return _measure(solution, figures, allow_unchecked)


def sensitivity(solution: Solution, limit: float, allow_unchecked: bool) -> Measure:
    """Measure by how many sigmas an undetected error in each observation could move the coordinates, δ₀ √(u_k / r).

    The coordinates are those of the `sensitivity_stations`, if there are any.
    """
    reliability = solution.assessment.chosen_reliability or solution.assessment.reliability
    actual = reliability.sensitivities
    delta0 = solution.network.settings.delta0
    # The formula is solved for r, with u_k = 1 − u_t − r.
    needed_redundancy = delta0**2 * (1 - reliability.nuisance_shares) / (limit**2 + delta0**2)
    figures = _Figures(actual, np.full(len(actual), limit), actual / limit, needed_redundancy)
    measure = _measure(solution, figures, allow_unchecked)

    network = solution.network
    if network.settings.sensitivity_stations:
        is_chosen = network.stations.marked(network.settings.sensitivity_stations)
        is_adjusted = any_in_row(network.adjustable)
        is_undetermined = ~is_adjusted & ~any_in_row(network.stations.fixed)
        if (is_chosen & is_undetermined).any() or not (is_chosen & is_adjusted).any():
            name = network.stations.names(is_chosen & ~is_adjusted)[0]
            return measure.short_of(f"{name}, of the `sensitivity_stations`, is not adjusted")
    return measure


def _measure(solution: Solution, figures: _Figures, allow_unchecked: bool) -> Measure:
    network = solution.network
    estimate = solution.estimate
    excess = np.where(estimate.checked, figures.excess, np.nan)
    has_limit = ~np.isnan(figures.limits)
    if not allow_unchecked:
        excess[estimate.unchecked & has_limit] = UNBOUNDED

    def item(row: int) -> Item:
        angular = figures.have_units and bool(network.used.angular[row])

        def worded(value: float) -> str:
            return network.units.amount(value, angular) if figures.have_units else f"{value:.3g}"

        actual, limit = figures.actual[row], figures.limits[row]
        actual_text = worded(actual) if estimate.checked[row] else "unchecked"
        place = network.problem(network.describe(network.used, row), network.used, row)
        unit = DEGREE if angular else 1.0
        return Item(place, actual / unit, limit / unit, actual_text, worded(limit))

    def needs(rows: Indices) -> Needs:
        """Return the need that each adjusted observation has a variance of at most (1 − r) σ²."""
        share = np.maximum(1 - figures.needed_redundancy[rows], 0)
        return Needs(estimate.design[rows], share * estimate.covariance.sigma[rows] ** 2)

    measure = Measure(excess, item, "it applies to no observation that is checked", needs)
    if (estimate.checked & has_limit & np.isnan(excess)).any():
        return measure.short_of("there is too little redundancy to measure it for every observation")
    return measure
