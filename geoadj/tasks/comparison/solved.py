"""Adjusting the epochs of a network so that they can be compared: free, in nearly one datum, and without mistakes."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import field, replace
from functools import partial
from typing import Any

import numpy as np

from geoadj.adjustment import pipeline
from geoadj.arrays import Floats
from geoadj.errors import InputError, NoSolutionError, Problem
from geoadj.mistakes.questions.units import scale_of_wrong_unit
from geoadj.network import kinds
from geoadj.network.kinds import EAST, NORTH
from geoadj.network.reduced import ReducedNetwork
from geoadj.tasks.comparison.one_epoch import Epoch, adjusted_epoch
from geoadj.tasks.comparison.positions import PositionSet, arms_of, match
from geoadj.value_classes import value_class

MAX_SEED_SHIFT = 1.0  # metres; approximate coordinates that are further from the first epoch may be in another system

EpochOrError = Epoch | NoSolutionError
Runner = Callable[[Iterable[Callable[[], Any]]], Iterable[Any]]  # it gives the results of tasks, in their order


@value_class
class Solved:
    """The epoch of each network, or why it has no solution."""

    epochs: list[EpochOrError]
    held: bool  # whether the control was left fixed
    cautions: list[Problem] = field(default_factory=list)


def in_turn(tasks: Iterable[Callable[[], Any]]) -> Iterator[Any]:
    """Yield the result of each task, running one after another in this process."""
    return (task() for task in tasks)


def solve_epochs(
    networks: Sequence[ReducedNetwork], wanted: Collection[str], *, hold_control: bool, runner: Runner = in_turn
) -> Solved:
    """Adjust each network, and keep its `wanted` stations.

    They are adjusted free, unless `hold_control` or one of them needs its control. Then all keep theirs.
    """
    if hold_control:
        return Solved(_held_epochs(networks, wanted, runner), held=True)
    epochs = _free_epochs(networks, wanted, runner)
    if epochs is None:
        message = "fixed and observed coordinates give the datum, as an epoch has no solution without them"
        return Solved(_held_epochs(networks, wanted, runner), held=True, cautions=[Problem(message)])
    _check_units(epochs)
    return Solved(epochs, held=False)


def _held_epochs(networks: Sequence[ReducedNetwork], wanted: Collection[str], runner: Runner) -> list[EpochOrError]:
    tasks = (partial(_solve, _with_stated_sigmas(network), wanted) for network in networks)
    return list(runner(tasks))


def _free_epochs(
    networks: Sequence[ReducedNetwork], wanted: Collection[str], runner: Runner
) -> list[EpochOrError] | None:
    """Return the epochs without their control; None if one would lose a coordinate or its solution by that."""
    released = [_without_control(network) for network in networks]
    for network, free in zip(networks, released, strict=True):
        if (free.observed != network.observed).any():
            return None
    epochs = _solve_from_first(released, wanted, runner)
    for network, epoch in zip(networks, epochs, strict=True):
        if isinstance(epoch, NoSolutionError) and isinstance(_solve(_with_stated_sigmas(network), wanted), Epoch):
            return None
    return epochs


def _solve_from_first(
    networks: Sequence[ReducedNetwork], wanted: Collection[str], runner: Runner
) -> list[EpochOrError]:
    """Solve the networks in turn until one has a solution, and start all the later ones from that."""
    epochs: list[EpochOrError] = []
    for network in networks:
        epoch = _solve(network, wanted)
        epochs.append(epoch)
        if isinstance(epoch, Epoch):
            later = networks[len(epochs) :]
            tasks = (partial(_solve, _seeded(each, epoch.positions), wanted) for each in later)
            return [*epochs, *runner(tasks)]
    return epochs


def _with_stated_sigmas(network: ReducedNetwork) -> ReducedNetwork:
    """Return the network set not to scale its covariances, as the comparison does that for all epochs together."""
    return replace(network, settings=replace(network.settings, variance_factor="known"))


def _without_control(network: ReducedNetwork) -> ReducedNetwork:
    """Return the network as a free one: with nothing fixed or held, and no observed coordinates."""
    network = _with_stated_sigmas(network)
    is_control = network.observations.of(*kinds.POSITIONS) | network.observations.held
    nothing = np.zeros_like(network.stations.fixed)
    return replace(
        network.switched_off(is_control),
        stations=replace(network.stations, fixed=nothing, datum=nothing),
        settings=replace(network.settings, datum="free", datum_stations=()),
    )


def _seeded(network: ReducedNetwork, first: PositionSet) -> ReducedNetwork:
    """Return the network with the first epoch's positions as its approximate coordinates.

    Its datum then differs from that of the first by a small motion, whatever system it was given in. It keeps its own
    coordinates for the other stations only if they are in the same system.
    """
    here, there = match(first.names, network.stations.name.tolist())
    given = network.stations.coordinates
    seeds = np.full_like(given, np.nan)
    seeds[there] = first.values[here]
    if np.nanmax(np.abs(seeds - given), initial=0) <= MAX_SEED_SHIFT:
        seeds = np.where(np.isnan(seeds), given, seeds)
    return replace(network, stations=replace(network.stations, coordinates=seeds))


def _solve(network: ReducedNetwork, wanted: Collection[str]) -> EpochOrError:
    """Return the epoch of a network, or why it has none, in a form that can be sent between processes.

    A free datum is put on the `reference` stations if they suffice, as a large movement of the others would turn it.
    """
    settings = network.settings
    reference = tuple(name for name in settings.reference if name in network.stations.index)
    if reference and settings.datum == "free" and not settings.datum_stations:
        on_reference = replace(network, settings=replace(settings, datum_stations=reference))
        with suppress(NoSolutionError):
            return adjusted_epoch(pipeline.adjust(on_reference).solution, wanted)
    try:
        return adjusted_epoch(pipeline.adjust(network).solution, wanted)
    except NoSolutionError as error:
        plain = NoSolutionError(error.problems)  # which, unlike its subclasses, can be pickled
        plain.causes = error.causes
        return plain


def _check_units(epochs: Sequence[EpochOrError]) -> None:
    """Raise InputError for an epoch far larger or smaller than the first all over, which no movement explains."""
    with_lengths = [epoch.positions for epoch in epochs if isinstance(epoch, Epoch) and epoch.stretch.any()]
    if not with_lengths:
        return
    first, *others = with_lengths
    for other in others:
        here, there = match(first.names, other.names)
        before = first.values[here]
        after = other.values[there]
        in_plan = ~np.isnan(before[:, EAST]) & ~np.isnan(after[:, EAST])
        ratio = scale_of_wrong_unit(_distances_from_centroid(before[in_plan]), _distances_from_centroid(after[in_plan]))
        if ratio is not None:
            message = f"its lengths are {ratio:.4g} times those of {first.file}. Check the units of both."
            raise InputError([Problem(message, other.file)])


def _distances_from_centroid(positions: Floats) -> Floats:
    arms = arms_of(positions)
    return np.asarray(np.hypot(arms[:, EAST], arms[:, NORTH]))
