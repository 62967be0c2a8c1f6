"""Many epochs of a network: the series of each station as the stable ones see it, and what accounts for it.

`monitor` puts the inputs in order (`dates`), adjusts them, and settles which can take part (`screening`) with which
stations (`common`). It then finds the stable stations, from which `movements` and `bodies` are measured.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from geoadj.analysis.congruence import Level
from geoadj.analysis.series.search import Stability, find_stability
from geoadj.arrays import Floats, Mask
from geoadj.assumptions import assumed
from geoadj.errors import InputError, Problem, listing, no_station
from geoadj.network.axes import Axis, stated_axis
from geoadj.network.notation import Notation
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.settings import Settings
from geoadj.network.units import Units
from geoadj.tasks.comparison.one_epoch import stored_epoch
from geoadj.tasks.comparison.open_movement import open_movements
from geoadj.tasks.comparison.positions import PositionSet
from geoadj.tasks.comparison.shared_rules import (
    FEW_STABLE,
    differing_settings,
    invented_left_out,
    is_majority,
    reference_names,
    restated_control,
    scale_taken_out,
)
from geoadj.tasks.comparison.solved import Runner, Solved, in_turn, solve_epochs
from geoadj.tasks.comparison.systems import differing_references
from geoadj.tasks.monitoring.bodies import Body, measure_body
from geoadj.tasks.monitoring.common import Common
from geoadj.tasks.monitoring.dates import Dates, Order, dates_of
from geoadj.tasks.monitoring.movements import Movements
from geoadj.tasks.monitoring.screening import (
    Dated,
    PooledVariance,
    Screened,
    dated,
    remarks_on,
    screen,
    used_epochs,
    variance_factors,
)
from geoadj.value_classes import value_class

MAX_COVARIANCES = 150_000_000  # entries of all the epochs' matrices together, which then take 1.2 GB

Source = ReducedNetwork | PositionSet  # an epoch to adjust, or a stored result or a table


@value_class
class Monitoring:
    """A series of epochs with its stable stations. What moved is worked out when it is first asked for."""

    inputs: Sequence[Dated]  # earliest first
    common: Common  # of those that take part
    years: Floats | None  # of those, since the first; None without dates
    settings: Settings
    network: ReducedNetwork | None  # the first, for its title and sight lines
    latest: ReducedNetwork | None  # the last epoch, if that is a network
    candidates: Mask  # the common stations that may carry the datum
    are_named: bool  # whether the candidates are the stated `reference`
    held: bool  # whether every epoch has its datum from its control or its observed positions
    on_positions: bool  # whether observed positions were kept, with the control released
    pooled: PooledVariance | None  # by which the covariances were scaled
    stability: Stability
    axis: Axis | None  # along and across which movements are given
    cautions: Sequence[Problem]  # about the inputs

    @cached_property
    def used(self) -> list[Dated]:
        """The inputs that take part."""
        return [each for each in self.inputs if not each.left_out]

    @property
    def notation(self) -> Notation:
        """The axes and units of the first network, or else of the first stored result or table."""
        if self.network:
            return Notation.of(self.network)
        return used_epochs(self.inputs)[0].positions.notation

    @property
    def units(self) -> Units:
        return self.notation.units

    @property
    def estimated_from(self) -> int | None:
        """The dof behind the variance factor, if it was estimated."""
        return self.pooled.dof if self.pooled else None

    @cached_property
    def movements(self) -> Movements:
        return Movements(self.stability, self.common, self.settings.power, self.estimated_from)

    @cached_property
    def bodies(self) -> list[Body]:
        """The motion and strain of each `body` that the settings name."""
        level = Level(self.settings.alpha, self.estimated_from)
        return [
            measure_body(name, np.isin(self.common.names, members), self.common, self.stability.reference, level)
            for name, *members in self.settings.body
        ]

    @property
    def moved(self) -> tuple[str, ...]:
        """The names of the stations that moved."""
        return tuple(compress(self.common.names, self.movements.moved))

    @property
    def passed(self) -> bool | None:
        """Whether nothing moved, and no movement is left open; None if nothing could be tested."""
        if self.moved or not self.stability.found or open_movements(self.warnings):
            return False
        return True if self.movements.tested.any() else None

    @cached_property
    def warnings(self) -> list[Problem]:
        """The warnings about the inputs, the stable stations and the bodies."""
        warnings = list(self.cautions)
        if self.stability.found:
            reference = self.stability.reference
            if reference.members.any() and not self.held and not is_majority(reference.members, self.candidates):
                warnings.append(FEW_STABLE)
            if self.are_named and not self.held and reference.dof < 1:
                message = "the `reference` stations are too few to check each other, and are taken as stable"
                warnings.append(assumed("datum", Problem(message), could_move=False))
        if self.stability.scale_is_free:
            still = self.stability.still_instead
            warnings.append(scale_taken_out(self.common.names, self.candidates, still, are_named=self.are_named))
        warnings += [Problem(f"body {body.name}: {body.fault}") for body in self.bodies if body.fault]
        return warnings


def monitor(
    sources: Sequence[Source],
    settings: Settings,
    *,
    hold_control: bool,
    runner: Runner = in_turn,
    order: Order = "given",
) -> Monitoring:
    """Return the series of these epochs, in the order of their dates.

    The settings are those of the earliest network. The given ones serve where no source is a network.
    """
    dates = dates_of_sources(sources, order)
    sources = [sources[number] for number in dates.order]
    sources = [source.without_invented() if isinstance(source, PositionSet) else source for source in sources]
    networks = [source for source in sources if isinstance(source, ReducedNetwork)]
    stored = [source for source in sources if isinstance(source, PositionSet)]
    has_stored_control = any(not each.defect for each in stored)
    epoch_counts = _epoch_counts(sources)
    settings = _settings_of_series(networks, settings, set(epoch_counts))
    cautions = list(dates.cautions)
    if networks:
        cautions += differing_settings(networks[0], networks[1:])

    # Adjust each epoch, and settle which take part.
    wanted = {name for name, count in epoch_counts.items() if count > 1}
    _check_size(len(sources), len(wanted))
    networks = [replace(each, settings=replace(each.settings, reference=settings.reference)) for each in networks]
    frame = stored[0] if stored else None
    solved = solve_epochs(networks, wanted, hold_control=hold_control or has_stored_control, runner=runner, frame=frame)
    if networks and solved.held and has_stored_control and not hold_control:
        message = "the networks keep their control, as the stored results among the epochs have theirs"
        cautions.append(assumed("datum", Problem(message), could_move=False))
    screened = screen(_dated_inputs(sources, dates, solved), settings, networks)
    inputs = screened.inputs

    # Weight those, and find the stations that stayed still.
    pooled, factors = variance_factors(used_epochs(inputs), settings)
    common = _scaled(screened.common, factors)
    times = dates.years[[not each.left_out for each in inputs]]
    estimated_from = pooled.dof if pooled else None
    dimension = len(common.axes)
    stability = find_stability(common.epochs, times, dimension, screened.candidates, settings.alpha, estimated_from)

    if common.are_held or solved.on_positions:
        cautions += differing_references([epoch.positions for epoch in used_epochs(inputs)])
    if common.are_held and stored and settings.reference:
        cautions.append(Problem("stored results and tables keep their datum, which the `reference` does not change"))
    cautions += _station_cautions(epoch_counts, screened)
    cautions += invented_left_out(sources)
    cautions += solved.cautions
    cautions += remarks_on(inputs, factors, pooled)
    return Monitoring(
        inputs=inputs,
        common=common,
        years=times - times[0] if dates.are_known else None,
        settings=settings,
        network=networks[0] if networks else None,
        latest=sources[-1] if isinstance(sources[-1], ReducedNetwork) else None,
        candidates=screened.candidates,
        are_named=bool(settings.reference),
        held=common.are_held,
        on_positions=solved.on_positions,
        pooled=pooled,
        stability=stability,
        axis=stated_axis(settings.axis, common.names, common.positions, inputs[0].file),
        cautions=cautions,
    )


def _file_of(source: Source) -> str:
    return source.files[0] if isinstance(source, ReducedNetwork) else source.file


def dates_of_sources(sources: Sequence[Source], order: Order) -> Dates:
    stated = [source.settings.date if isinstance(source, ReducedNetwork) else source.date for source in sources]
    return dates_of(stated, [_file_of(source) for source in sources], order)


def _epoch_counts(sources: Sequence[Source]) -> Counter[str]:
    """Return the number of epochs that each station is in."""
    counts: Counter[str] = Counter()
    for source in sources:
        counts.update(source.lasting_names if isinstance(source, ReducedNetwork) else source.names)
    return counts


def _settings_of_series(networks: Sequence[ReducedNetwork], given: Settings, known: set[str]) -> Settings:
    """Return the first network's settings, with the reference, axis and bodies of the first that states each.

    Raise InputError if they name a station that is not `known`.
    """
    settings = replace(
        networks[0].settings if networks else given,
        reference=reference_names(networks, known) or given.reference,
        axis=_first_stated("axis", networks, given),
        body=_first_stated("body", networks, given),
    )
    problems = list(_unknown_stations("reference", settings.reference, known))
    for name, *members in settings.body:
        problems += _unknown_stations(f"body {name}", members, known)
    if problems:
        raise InputError(problems)
    return settings


def _first_stated(setting: str, networks: Sequence[ReducedNetwork], given: Settings) -> Any:
    """Return a setting as the first network to state it has it, or else as it is given."""
    for network in networks:
        value = getattr(network.settings, setting)
        if value:
            return value
    return getattr(given, setting)


def _unknown_stations(setting: str, names: Sequence[str], known: set[str]) -> Iterator[Problem]:
    for name in names:
        if name not in known:
            yield Problem(f"{setting}: {no_station(name, known)}")


def _check_size(epoch_count: int, station_count: int) -> None:
    """Raise InputError if the covariance matrices of the epochs would take too much memory."""
    if epoch_count * (3 * station_count) ** 2 > MAX_COVARIANCES:
        size = f"{epoch_count} epochs of {station_count} stations"
        raise InputError([Problem(f"{size} are too many to compare at once. Give fewer epochs.")])


def _dated_inputs(sources: Sequence[Source], dates: Dates, solved: Solved) -> list[Dated]:
    """Return each source with its date and its epoch. `solved` has the epochs of those that are networks."""
    adjusted = iter(solved.epochs)
    inputs = []
    for source, date in zip(sources, dates.labels, strict=True):
        outcome = next(adjusted) if isinstance(source, ReducedNetwork) else stored_epoch(source)
        inputs.append(dated(_file_of(source), date, outcome))
    return inputs


def _scaled(common: Common, factors: Sequence[float]) -> Common:
    """Return the epochs with the covariance matrix of each multiplied by its factor."""
    epochs = [
        epoch if factor == 1 else replace(epoch, covariance=epoch.covariance * factor)  # a copy is large
        for epoch, factor in zip(common.epochs, factors, strict=True)
    ]
    return replace(common, epochs=epochs)


def _station_cautions(epoch_counts: Counter[str], screened: Screened) -> Iterator[Problem]:
    """Yield warnings of stations in one epoch alone or not in the latest, and of control that was changed."""
    lone = [name for name, count in epoch_counts.items() if count == 1]
    if lone:
        warning = Problem(f"in one epoch alone, and so not compared: {listing(lone)}")
        yield assumed("left_out", warning, could_move=False, stations=lone)
    absent = screened.common.absent_from(-1)
    if absent:
        latest = used_epochs(screened.inputs)[-1].positions
        may_be_renamed = not set(lone).isdisjoint(latest.names)
        could_move = may_be_renamed or bool(screened.common.lost())
        warning = Problem(f"not in this epoch, so judged by the earlier ones alone: {listing(absent)}", latest.file)
        yield assumed("left_out", warning, could_move=could_move, stations=absent)
    restated = screened.common.restated()
    if restated:
        yield restated_control(restated)
