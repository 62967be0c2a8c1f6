"""Adjusting the epochs of a network so that they can be compared: free, in nearly one datum, and without mistakes."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from geoadj.adjustment import pipeline
from geoadj.adjustment.solution import Solution
from geoadj.analysis.causes import Diagnosis
from geoadj.analysis.causes.explanation import Explanation
from geoadj.arrays import Floats, Indices, Sparse
from geoadj.errors import InputError, NoSolutionError, Problem
from geoadj.mistakes.questions.units import scale_of_wrong_unit
from geoadj.network import kinds
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.tasks.comparison.positions import PositionSet, arms_of, match
from geoadj.value_classes import value_class

# Mistakes in the control, which is what holding it has taken to be right. They are named, and not corrected.
OF_CONTROL = ("control", "swapped_control", "mirror", "placement")


@value_class
class Epoch:
    """What a comparison needs of one. Its matrices have three rows to each station, and are by the stated sigmas."""

    positions: PositionSet
    motions: Floats  # columns that span the changes of datum that it leaves open
    stretch: Floats  # what a unit error in the scale of its lengths does to it
    squares: float = 0.0
    dof: int = 0
    causes: Sequence[dict[str, Any]] = ()  # its diagnosis, as the JSON has it
    cautions: Sequence[Problem] = ()
    is_stored: bool = False
    uncorrected: PositionSet | None = None  # as it was observed, if its mistakes were taken out
    is_unexplained: bool = False  # whether it misfits for a reason that could not be taken out
    is_noisy: bool = False  # whether its sigmas are too optimistic
    has_outliers: bool = False
    fails_variance_test: bool = False

    @property
    def is_corrected(self) -> bool:
        return self.uncorrected is not None

    @property
    def variance_factor(self) -> float | None:
        return self.squares / self.dof if self.dof > 0 else None


@value_class
class Solved:
    epochs: list[Epoch | NoSolutionError]
    held: bool  # whether the control was left fixed
    cautions: list[Problem] = field(default_factory=list)


Runner = Callable[[Iterable[Callable[[], Any]]], Iterable[Any]]


def in_turn(tasks: Iterable[Callable[[], Any]]) -> Iterator[Any]:
    return (task() for task in tasks)


def solve_epochs(
    networks: Sequence[ReducedNetwork], wanted: Collection[str], *, hold_control: bool, runner: Runner = in_turn
) -> Solved:
    """Only the `wanted` stations are kept. All keep their control if one has a solution with it, and none without."""
    if hold_control:
        return Solved(list(runner(partial(_attempt, _stated(each), wanted) for each in networks)), True)
    free, epochs = [_released(network) for network in networks], list[Epoch | NoSolutionError]()
    if all((released.observed == network.observed).all() for released, network in zip(free, networks, strict=True)):
        while len(epochs) < len(free) and not any(isinstance(epoch, Epoch) for epoch in epochs):
            epochs.append(_attempt(free[len(epochs)], wanted))
        if isinstance(first := epochs[-1], Epoch):
            epochs += runner(partial(_attempt, _seeded(each, first.positions), wanted) for each in free[len(epochs) :])
        failed = (network for network, epoch in zip(networks, epochs, strict=True) if not isinstance(epoch, Epoch))
        if not any(isinstance(_attempt(_stated(network), wanted), Epoch) for network in failed):
            _check_units(epochs)
            return Solved(epochs, False)
    message = "fixed and observed coordinates give the datum, as an epoch has no solution without them"
    return replace(solve_epochs(networks, wanted, hold_control=True, runner=runner), cautions=[Problem(message)])


def stored_epoch(positions: PositionSet) -> Epoch:
    """Of a stored result or a table. The size of its defect tells what a free one leaves open: its shifts, and then in
    turn its orientation, its scale and its tilts."""
    known, arms = ~np.isnan(positions.values), arms_of(positions.values)
    others = positions.defect - int(known.any(axis=0).sum())
    turn, *tilts = (np.cross(arms, axis) * known for axis in np.eye(3)[[UP, EAST, NORTH]])
    stretch = arms if others > 1 else arms * [1, 1, 0]
    motions = [
        *(axis * known for axis in np.eye(3)),
        *[turn] * (others > 0),
        *[stretch] * (others in (2, 4)),
        *tilts * (others > 2),
    ]
    columns = np.column_stack([motion.ravel() for motion in motions])[:, : len(motions) * bool(positions.defect)]
    return Epoch(positions, columns, stretch.ravel() * (positions.defect > 0 and others not in (2, 4)), is_stored=True)


def _check_units(epochs: Sequence[Epoch | NoSolutionError]) -> None:
    """Raises InputError for one that is far larger or smaller than the first all over, which no movement explains."""
    sets = [epoch.positions for epoch in epochs if isinstance(epoch, Epoch) and epoch.stretch.any()]
    for first, other in product(sets[:1], sets[1:]):
        here, there = match(first.names, other.names)
        placed = ~np.isnan(first.values[here, EAST] + other.values[there, EAST])
        before, after = (
            np.hypot(*arms_of(each[placed])[:, :UP].T) for each in (first.values[here], other.values[there])
        )
        ratio = scale_of_wrong_unit(before, after)
        if ratio is not None:
            message = f"its lengths are {ratio:.4g} times those of {first.file}. Check the units of both."
            raise InputError([Problem(message, other.file)])


def _stated(network: ReducedNetwork) -> ReducedNetwork:
    return replace(network, settings=replace(network.settings, variance_factor="known"))


def _released(network: ReducedNetwork) -> ReducedNetwork:
    network, nothing = _stated(network), np.zeros_like(network.stations.fixed)
    return replace(
        network.switched_off(network.observations.of(*kinds.POSITIONS) | network.observations.held),
        stations=replace(network.stations, fixed=nothing, datum=nothing),
        settings=replace(network.settings, datum="free", datum_stations=()),
    )


def _seeded(network: ReducedNetwork, first: PositionSet) -> ReducedNetwork:
    """So that its datum differs from that of the first by a small motion, whatever system it was given in."""
    here, there = match(first.names, network.stations.name.tolist())
    seeds, given = np.full_like(network.stations.coordinates, np.nan), network.stations.coordinates
    seeds[there] = first.values[here]
    if not np.nanmax(np.abs(seeds - given), initial=0) > 1:
        seeds = np.where(np.isnan(seeds), given, seeds)
    return replace(network, stations=replace(network.stations, coordinates=seeds))


def _attempt(network: ReducedNetwork, wanted: Collection[str]) -> Epoch | NoSolutionError:
    """The datum is on the `reference` stations if they suffice, as a large movement of the others would turn it."""
    named = tuple(name for name in network.settings.reference if name in network.stations.index)
    if named and network.settings.datum == "free" and not network.settings.datum_stations:
        with suppress(NoSolutionError):
            return _epoch(
                pipeline.adjust(replace(network, settings=replace(network.settings, datum_stations=named))).solution,
                wanted,
            )
    try:
        return _epoch(pipeline.adjust(network).solution, wanted)
    except NoSolutionError as error:
        plain = NoSolutionError(error.problems)  # which, unlike its subclasses, can be pickled
        plain.causes = error.causes
        return plain


def _epoch(solution: Solution, wanted: Collection[str]) -> Epoch:
    network, diagnosis, assessment = solution.network, solution.diagnosis, solution.assessment
    stations = np.flatnonzero([name in wanted for name in network.stations.name.tolist()])
    found = [cause for cause in diagnosis.leading if cause.mistake or diagnosis.is_unexplained]
    is_unexplained = any(cause.description.kind in OF_CONTROL for cause in found) or diagnosis.is_unexplained
    best = diagnosis.best if found and not is_unexplained else None
    meant = _with(solution, best) if best else solution
    differences, estimate = meant.axes.differences(stations), meant.estimate
    covariance = meant.covariance(stations)
    if best:
        covariance += _doubt(diagnosis, best, meant, stations, differences)
    lengths = (
        meant.network.used.of(*kinds.DISTANCES)
        if network.used.of(*kinds.DISTANCES).any()
        else network.used.of(*kinds.VECTORS)
    )
    stretch = estimate.cofactors.times(estimate.weighted_design.T @ np.where(lengths, meant.network.used.value, 0))
    lead = "this epoch has a mistake, which is taken out" if best else "this epoch fails its own tests"
    return Epoch(
        positions=replace(PositionSet.of(meant).selection(stations, covariance), warnings=solution.warnings),
        motions=differences @ estimate.datum.motions if estimate.datum else np.empty((len(covariance), 0)),
        stretch=differences @ stretch,
        squares=best.stated_squares if best else estimate.sum_of_squares,
        dof=best.dof if best else estimate.dof,
        causes=diagnosis.records(),
        cautions=[network.problem(f"{lead}: {cause.description.text} {cause.description.remedy}") for cause in found],
        uncorrected=PositionSet.of(solution).selection(stations, solution.covariance(stations)) if best else None,
        is_unexplained=is_unexplained,
        is_noisy=any(not cause.mistake and not cause.description.blames_large_sigmas for cause in diagnosis.leading),
        has_outliers=assessment.outlier_test.passed is False,
        fails_variance_test=bool(assessment.variance_test.too_large),
    )


def _with(solution: Solution, explanation: Explanation) -> Solution:
    """The solution with the mistakes of this explanation corrected."""
    return solution.with_estimate(replace(explanation.case.estimate, parameters=explanation.parameters))


def _doubt(diagnosis: Diagnosis, best: Explanation, meant: Solution, stations: Indices, differences: Sparse) -> Floats:
    """What correcting adds to the covariance: by the errors of the fitted sizes, and by each close rival's result."""
    estimate, patterns = meant.estimate, [np.empty((0, len(meant.estimate.residuals)))]
    for mistake in best.mistakes:
        patterns.append(np.zeros((len(mistake.slopes), len(estimate.residuals))))
        patterns[-1][:, mistake.rows] = mistake.slopes
    errors = np.vstack(patterns).T
    shifts = differences @ estimate.cofactors.times(estimate.weighted_design.T @ errors)
    weighted = estimate.covariance.weight @ errors
    sizes = np.sqrt((errors * weighted).sum(axis=0))
    units = np.outer(*[np.divide(1, sizes, where=sizes > 0, out=np.zeros_like(sizes))] * 2)
    size_covariance = np.linalg.pinv(weighted.T @ estimate.unexplained(errors) * units, 1e-6, hermitian=True) * units
    doubt: Floats = shifts @ size_covariance @ shifts.T
    for rival in diagnosis.close_rivals:
        apart = np.nan_to_num(_with(meant, rival).axes.coordinates - meant.axes.coordinates)[stations].ravel()
        doubt += np.outer(apart, apart)
    return doubt
