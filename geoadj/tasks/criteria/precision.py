"""Criteria on the precision of stations and of lines."""

import math
from dataclasses import astuple, replace
from typing import Literal

import numpy as np
from scipy import sparse

from geoadj.adjustment.breakthrough import COMPONENTS
from geoadj.adjustment.judgement import Item, Pairs
from geoadj.adjustment.solution import Solution
from geoadj.analysis.distributions import quadratic_critical
from geoadj.analysis.ellipses import circle_radius, ellipses
from geoadj.arrays import Floats, Indices, Sparse, any_in_row, diagonal, ratio
from geoadj.equations.sigmas import evaluate
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.units import Sigma, Units
from geoadj.tasks.criteria.measure import Measure, inapplicable

MAX_PAIRED = 1500  # stations, as every pair of them needs a dense matrix
NO_PLAN = "no station is adjusted in plan"

WhichPairs = Literal["observed", "relative", "boundary", "all"]


def alta_rule(units: Units) -> Sigma:
    """At 95%. Section 3.E.v of the ALTA/NSPS standard allows "2 cm (0.07 feet) plus 50 parts per million"."""
    return Sigma(0.02 if units.length == "m" else 0.07 * units.size(False), 50.0)


def station_ellipses(solution: Solution, limit: float) -> Measure:
    stations = np.flatnonzero(any_in_row(solution.network.adjustable[:, :UP]))
    factor = solution.network.settings.confidence_factor(solution.estimate, 2)
    return _ellipses(solution, stations, None, solution.stations.covariances[stations], factor, limit)


def undetermined(solution: Solution) -> Measure:
    """Stations that have no precision to judge, which must not count as meeting a limit."""
    network = solution.network
    lacking = ~any_in_row(network.observed | network.stations.fixed)

    def item(station: int) -> Item:
        place = network.problem(f"station {network.stations.name[station]}", network.stations, station)
        return Item(place, math.nan, math.nan, "not adjusted", "none")

    return Measure(np.where(lacking, np.inf, np.nan), item, "")


def height_sigmas(solution: Solution, limit: float) -> Measure:
    stations = np.flatnonzero(solution.network.adjustable[:, UP])
    sigmas = solution.stations.sigmas[stations, UP]
    return Measure(
        sigmas / limit,
        lambda row: _item(solution, [stations[row]], sigmas[row], limit),
        "no height is adjusted",
        lambda rows: (solution.axes.differences(stations[rows])[UP::3], np.full(len(rows), limit**2)),
    )


def relative_precision(
    solution: Solution, rule: Sigma, pairs: WhichPairs, corners: tuple[str, ...], alpha: float | None = None
) -> Measure:
    """The major semi-axis of the relative confidence ellipse, against a rule on the distance."""
    network, values = solution.network, solution.stations.values
    if pairs in ("observed", "relative"):
        lines = solution.lines
        placed = ~np.isnan(lines.differences.values[:, EAST]) & (lines.requested | (pairs == "observed"))
        starts, ends, covariances = lines.starts[placed], lines.ends[placed], lines.differences.covariances[placed]
    else:
        listed = np.array([network.stations.index[name] for name in corners], int)
        if lacking := network.stations.names(listed[np.isnan(values[listed, EAST])]):
            return inapplicable(f"the corner {lacking[0]} has no adjusted position")
        stations = listed if corners else np.flatnonzero(any_in_row(network.observed[:, :UP]))
        if len(stations) > MAX_PAIRED:
            return inapplicable(f"over {MAX_PAIRED} stations are too many to pair")
        ring = np.arange(len(stations) if len(stations) > 2 else 1)  # two corners have one side
        first, second = (ring, (ring + 1) % len(stations)) if pairs == "boundary" else np.triu_indices(len(stations), 1)
        first, second = (end[stations[first] != stations[second]] for end in (first, second))
        full = solution.covariance(stations).reshape(len(stations), 3, len(stations), 3)
        starts, ends = stations[first], stations[second]
        turns = solution.axes.lines(starts, ends)[1]
        mixed = turns @ full[second, :, first]
        covariances = full[first, :, first] + turns @ full[second, :, second] @ turns.mT - mixed - mixed.mT
    limits = evaluate(np.array([astuple(rule)]), np.hypot(*solution.axes.lines(starts, ends)[0][:, :UP].T), math.nan)
    return _ellipses(solution, ends, starts, covariances, _factor(solution, alpha or network.settings.alpha, 2), limits)


def breakthrough(solution: Solution, limits: tuple[float, ...]) -> Measure:
    """The confidence interval of each component. One limit is for all, and more are in the order of `COMPONENTS`."""
    found, factor = solution.breakthroughs, solution.network.settings.confidence_factor(solution.estimate, 1)
    allowed = np.tile([*limits, np.nan][:3] if len(limits) > 1 else limits * 3, len(found))
    sizes = factor * np.concatenate([each.sigmas for each in found])

    def item(row: int) -> Item:
        own = _item(solution, [found[row // 3].start, found[row // 3].end], sizes[row], allowed[row])
        message = own.place.message.replace("line", COMPONENTS[row % 3], 1)
        return replace(own, place=replace(own.place, message=message))

    def needs(rows: Indices) -> tuple[Sparse, Floats]:
        return sparse.vstack([each.functions for each in found], format="csr")[rows], (allowed[rows] / factor) ** 2

    if np.isnan(sizes[~np.isnan(allowed)]).any() and len(limits) > 1:
        return inapplicable("a component that has a limit is not determined at both headings")
    return Measure(sizes / allowed, item, "the two headings have no coordinate in common", needs)


def fgdc_accuracy(solution: Solution, limit: float, *, local: bool) -> Measure:
    """FGDC-STD-007.2-1998: the 95% circle in plan and interval in height, of a station or averaged over its lines."""
    network, count = solution.network, len(solution.network.stations)
    if solution.estimate.datum_defect and not local:
        return inapplicable("a free network has no accuracy relative to a datum")
    positions, lines = solution.lines.differences if local else solution.stations, solution.lines
    # Widened as the ellipse is, where the variance factor is estimated.
    widening = _factor(solution, 0.05, 2) / math.sqrt(quadratic_critical(0.05, 2))
    sizes = np.column_stack(
        [circle_radius(positions.ellipses) * widening, positions.sigmas[:, UP] * _factor(solution, 0.05, 1)]
    )
    if local:
        ends, both = (
            np.concatenate([lines.starts, lines.ends]),
            np.tile(np.where(lines.requested[:, None], np.nan, sizes), (2, 1)),
        )
        sizes = np.column_stack(
            [
                ratio(np.bincount(ends, np.nan_to_num(part), count), np.bincount(ends, ~np.isnan(part), count))
                for part in both.T
            ]
        )
    sizes = np.where(network.adjustable[:, NORTH:], sizes, np.nan)
    excess = np.fmax(*sizes.T) / limit

    def needs(rows: Indices) -> tuple[Sparse, Floats]:
        """Every axis has to shrink in proportion."""
        if local:
            touching = np.isin(lines.starts, rows) | np.isin(lines.ends, rows)
            starts, ends = lines.starts[touching], lines.ends[touching]
            functions, shrink = solution.axes.differences(ends, starts), np.fmax(excess[starts], excess[ends])
        else:
            functions, shrink = solution.axes.differences(rows), excess[rows]
        return functions, solution.estimate.cofactors.local_diagonal(functions, functions) / np.repeat(shrink, 3) ** 2

    return Measure(
        excess, lambda row: _item(solution, [row], excess[row] * limit, limit), "no station is adjusted", needs
    )


def _factor(solution: Solution, alpha: float, dimension: int) -> float:
    return math.sqrt(quadratic_critical(alpha, dimension, solution.network.settings.estimated_from(solution.estimate)))


def _ellipses(
    solution: Solution, ends: Indices, starts: Indices | None, covariances: Floats, factor: float, limit: Floats | float
) -> Measure:
    shapes, limits = ellipses(covariances), np.broadcast_to(limit, len(ends))

    def item(row: int) -> Item:
        stations = [ends[row]] if starts is None else [starts[row], ends[row]]
        return _item(solution, stations, factor * shapes.major[row], limits[row])

    def needs(rows: Indices) -> tuple[Sparse, Floats]:
        differences = solution.axes.differences(ends[rows], None if starts is None else starts[rows])
        axes = [
            diagonal(np.sin(azimuth)) @ differences[EAST::3] + diagonal(np.cos(azimuth)) @ differences[NORTH::3]
            for azimuth in (shapes.azimuth[rows], shapes.azimuth[rows] + np.pi / 2)
        ]
        return sparse.vstack(axes, format="csr"), np.tile((limits[rows] / factor) ** 2, 2)

    pairs = None if starts is None else Pairs(starts, ends, factor * shapes.major, limits)
    return Measure(factor * shapes.major / limits, item, NO_PLAN, needs, pairs)


def _item(solution: Solution, stations: list[int], actual: float, limit: float) -> Item:
    network = solution.network
    names = network.stations.names(stations)
    what = f"station {names[0]}" if len(names) == 1 else f"line from {names[0]} to {names[1]}"
    weakest = max(stations, key=lambda station: np.nansum(solution.stations.sigmas[station] ** 2))
    amount = network.units.amount
    return Item(network.problem(what, network.stations, weakest), actual, limit, amount(actual), amount(limit))
