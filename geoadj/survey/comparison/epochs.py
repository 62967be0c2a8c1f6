"""Two epochs of a network: do they have one variance factor and one shape, and if not, which stations moved."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.linalg import orth

from geoadj.analysis.congruence import Differences, FormTest, Level, point_blocks, stable_points, variance_scales
from geoadj.arrays import Floats, Indices, Mask, any_in_row
from geoadj.errors import InputError, NoSolutionError, Problem, listing
from geoadj.network import kinds
from geoadj.network.network import Network
from geoadj.network.unused_statements import no_effect
from geoadj.survey.comparison.compatibility import MAX_JOINT, Agreement, agreement, common, contradicted
from geoadj.survey.comparison.positions import PositionSet, match
from geoadj.survey.procedure import process
from geoadj.survey.solution import Solution

ANOTHER_MOTION = 0.05  # the sine of the angle, to all motions of the first epoch


@dataclass(frozen=True)
class VarianceRatioTest:
    ratio: float  # second over first
    lower: float
    upper: float

    @property
    def passed(self) -> bool | None:
        return None if np.isnan(self.ratio) else self.lower <= self.ratio <= self.upper


@dataclass(frozen=True)
class Epochs:
    solutions: tuple[Solution, Solution]
    variance_test: VarianceRatioTest
    stable: Mask
    stable_test: FormTest
    held: bool  # whether the control was left fixed


def compare_epochs(first: Network, second: Network, *, hold_control: bool) -> tuple[Agreement, Epochs, list[Problem]]:
    cautions, released = list(_differing_settings(first, second)), None
    if not hold_control and all((_prepared(each, False).observed == each.observed).all() for each in (first, second)):
        with suppress(NoSolutionError):
            released = _solve_both(first, second, False)
    if not hold_control and released is None:
        message = "fixed and observed coordinates give the datum, as an epoch has no solution without them"
        cautions.append(Problem(message))
    hold_control, solutions = released is None, released or _solve_both(first, second, True)
    if not hold_control:
        reason = "epochs are compared in the datum of their stable stations. See --hold-control."
        cautions += [problem for each in (first, second) for problem in no_effect(each, "datum_stations", reason)]
    sets = [PositionSet.of(solution) for solution in solutions]
    sets[1] = sets[1].seen_from(sets[0])
    here, there, known = common(*sets)
    if len(here) > MAX_JOINT:
        raise InputError([Problem(f"over {MAX_JOINT} common stations are too many to compare. Split the network.")])

    settings, estimates = first.settings, [solution.estimate for solution in solutions]
    dof, squares = sum(part.dof for part in estimates), sum(part.sum_of_squares for part in estimates)
    pooled = settings.variance_factor == "estimated" and dof > 0 and squares > 0
    level, compared = Level(settings.alpha, dof if pooled else None), known.ravel()
    covariance = (sets[0].covariance(here) + sets[1].covariance(there)) * (squares / dof if pooled else 1)
    differences = Differences(
        np.nan_to_num(sets[1].values[there] - sets[0].values[here]).ravel(),
        covariance * np.outer(compared, compared),
        _motions(solutions, (here, there), compared),
        compared,
    )
    every, stable = np.ones(len(here), bool), stable_points(differences, level)
    values, covariance = differences.in_datum(stable if stable.any() else every)
    overall = differences.test(every, level)
    moves, blocks = values.reshape(-1, 3), point_blocks(covariance)
    tests = level.each(moves, blocks, np.maximum(differences.scales, variance_scales(blocks)))
    found = agreement(sets[0], sets[1], moves, blocks, tests, overall, level, settings.power)
    if stable.any() and 2 * stable.sum() <= len(stable) and not hold_control:
        cautions.append(
            Problem("no more than half of the stations are stable, so it may be those that moved. See --hold-control.")
        )
    if restated := first.stations.names(
        here[any_in_row(contradicted(values.reshape(-1, 3), point_blocks(differences.covariance)))]
    ):
        cautions.append(
            Problem(f"the fixed coordinates of {listing(restated)} differ between the epochs, which shows as movement")
        )
    for solution in solutions:
        if solution.assessment.outlier_test.passed is False or (
            solution.assessment.variance_test.too_large and not pooled
        ):
            message = "this epoch fails its own tests, so errors may show as movement. See `geoadj adjust`."
            cautions.append(solution.network.problem(message))
    epochs = Epochs(
        solutions, _variance_ratio(solutions, settings.alpha), stable, differences.test(stable, level), hold_control
    )
    return found, epochs, cautions


def _differing_settings(first: Network, second: Network) -> Iterator[Problem]:
    for name in ("confidence", "variance_factor", "power"):
        if (used := getattr(first.settings, name)) != getattr(second.settings, name):
            yield second.problem(f"its {name} is not used: the comparison has that of the first, {used}")


def _solve_both(first: Network, second: Network, hold_control: bool) -> tuple[Solution, Solution]:
    before = process(_prepared(first, hold_control)).solution
    second = _prepared(second, hold_control)
    if not hold_control:  # so that the two datums differ by a small motion, whatever system the second was given in
        here, there = match(first.stations.name.tolist(), second.stations.name.tolist())
        seeds = np.full_like(second.stations.coordinates, np.nan)
        seeds[there] = before.stations.values[here]
        given = second.stations.coordinates
        if not np.nanmax(np.abs(seeds - given), initial=0) > 1:
            seeds = np.where(np.isnan(seeds), given, seeds)
        second = replace(second, stations=replace(second.stations, coordinates=seeds))
    return before, process(second).solution


def _prepared(network: Network, hold_control: bool) -> Network:
    network = replace(network, settings=replace(network.settings, variance_factor="known"))
    if hold_control:
        return network
    nothing = np.zeros_like(network.stations.fixed)
    return replace(
        network.switched_off(network.observations.of(*kinds.POSITIONS) | network.observations.held),
        stations=replace(network.stations, fixed=nothing, datum=nothing),
        settings=replace(network.settings, datum="free", datum_stations=()),
    )


def _motions(solutions: tuple[Solution, Solution], rows: tuple[Indices, Indices], compared: Mask) -> Floats:
    """What either epoch leaves open, such as the scale if one has no distances."""
    bases = []
    for solution, stations in zip(solutions, rows, strict=True):
        datum = solution.estimate.datum
        motions = solution.axes.differences(stations) @ datum.motions if datum else np.empty((len(compared), 0))
        bases.append(orth(motions * compared[:, None], 1e-7) if motions.size else motions)
    first, second = sorted(bases, key=lambda basis: -basis.shape[1])
    others, sines, _ = np.linalg.svd(second - first @ (first.T @ second), full_matrices=False)
    return np.hstack([first, others[:, sines > ANOTHER_MOTION]])


def _variance_ratio(solutions: tuple[Solution, Solution], alpha: float) -> VarianceRatioTest:
    first, second = (solution.estimate for solution in solutions)
    lower, upper = special.fdtri(second.dof, first.dof, [alpha / 2, 1 - alpha / 2]).tolist()
    return VarianceRatioTest((second.sigma_zero / first.sigma_zero) ** 2, lower, upper)
