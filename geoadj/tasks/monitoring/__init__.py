"""Many epochs of a network: the series of each station as the stable ones see it, and what accounts for it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from geoadj.analysis.series.search import Stability, find_stability
from geoadj.arrays import Floats, Mask
from geoadj.errors import InputError, Problem, listing, no_station
from geoadj.network.axes import Axis, stated_axis
from geoadj.network.notation import Notation
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.settings import Settings
from geoadj.network.units import Units
from geoadj.tasks.comparison.epochs import FEW_STABLE, differing_settings, reference_names, restated_control
from geoadj.tasks.comparison.positions import PositionSet
from geoadj.tasks.comparison.solved import Runner, in_turn, solve_epochs, stored_epoch
from geoadj.tasks.comparison.systems import differing_references
from geoadj.tasks.monitoring.bodies import Body, measure_body
from geoadj.tasks.monitoring.common import Common
from geoadj.tasks.monitoring.dates import Dates, dates_of
from geoadj.tasks.monitoring.movements import Movements
from geoadj.tasks.monitoring.screening import Dated, comparable, dated, remarks_on, variance_factors
from geoadj.value_classes import value_class

MAX_COVARIANCES = 150_000_000  # entries of all the epochs' matrices together, which then take 1.2 GB

Source = ReducedNetwork | PositionSet


@value_class
class Monitoring:
    inputs: Sequence[Dated]
    common: Common  # of those that take part
    years: Floats | None  # of those, since the first; None without dates
    settings: Settings
    network: ReducedNetwork | None  # the first, for its title and sight lines
    latest: ReducedNetwork | None  # the last epoch, if that is a network
    candidates: Mask
    are_named: bool  # whether the candidates are the stated `reference`
    held: bool
    pooled: tuple[float, int] | None  # the variance factor that all covariances were scaled by, and its dof
    stability: Stability
    axis: Axis | None
    cautions: Sequence[Problem]

    @cached_property
    def used(self) -> list[Dated]:
        return [each for each in self.inputs if not each.left_out]

    @property
    def notation(self) -> Notation:
        first = self.used[0].epoch
        return Notation.of(self.network) if self.network else first.positions.notation if first else Notation()

    @property
    def units(self) -> Units:
        return self.notation.units

    @property
    def estimated_from(self) -> int | None:
        return self.pooled[1] if self.pooled else None

    @cached_property
    def movements(self) -> Movements:
        return Movements(self.stability, self.common, self.settings.power, self.estimated_from)

    @cached_property
    def bodies(self) -> list[Body]:
        dof = self.estimated_from
        return [
            measure_body(
                name, np.isin(self.common.names, members), self.common, self.stability, self.settings.alpha, dof
            )
            for name, *members in self.settings.body
        ]

    @property
    def moved(self) -> tuple[str, ...]:
        return tuple(compress(self.common.names, self.movements.moved))

    @property
    def passed(self) -> bool | None:
        """Whether nothing moved; None if nothing could be tested."""
        return False if self.moved or not self.stability.found else True if self.movements.tested.any() else None

    @cached_property
    def warnings(self) -> list[Problem]:
        found, stable = [*self.cautions], self.stability.reference.members
        if self.stability.found and stable.any() and 2 * stable.sum() <= self.candidates.sum():
            found.append(Problem(FEW_STABLE))
        if self.are_named and not self.held and self.stability.found and self.stability.reference.dof < 1:
            found.append(Problem("the `reference` stations are too few to check each other, and are taken as stable"))
        return found + [Problem(f"body {body.name}: {body.fault}") for body in self.bodies if body.fault]


def monitor(
    sources: Sequence[Source], settings: Settings, *, hold_control: bool, runner: Runner = in_turn
) -> Monitoring:
    """`settings` serve where no source is a network. Otherwise those of the earliest network hold."""
    files, dates = _files_and_dates(sources)
    sources, files = [sources[number] for number in dates.order], [files[number] for number in dates.order]
    networks, counts = [each for each in sources if isinstance(each, ReducedNetwork)], _name_counts(sources)
    settings, cautions = _settings(networks, settings, set(counts)), [*dates.cautions]
    if networks:
        cautions += differing_settings(networks[0], networks[1:])
    if 0 < len(networks) < len(sources) and not hold_control:
        cautions.append(Problem("the networks keep their control, as the stored results among the epochs have theirs"))
    wanted = {name for name, count in counts.items() if count > 1}
    if len(sources) * (3 * len(wanted)) ** 2 > MAX_COVARIANCES:
        message = f"{len(sources)} epochs of {len(wanted)} stations are too many to compare at once. Give fewer epochs."
        raise InputError([Problem(message)])
    networks = [replace(each, settings=replace(each.settings, reference=settings.reference)) for each in networks]
    solved = solve_epochs(networks, wanted, hold_control=hold_control or len(networks) < len(sources), runner=runner)
    outcomes = iter(solved.epochs)
    inputs = [
        dated(file, date, next(outcomes) if isinstance(source, ReducedNetwork) else stored_epoch(source))
        for source, file, date in zip(sources, files, dates.labels, strict=True)
    ]
    inputs, common, candidates = comparable(inputs, settings, networks)
    epochs = [each.epoch for each in inputs if each.epoch and not each.left_out]
    pooled, factors = variance_factors(epochs, settings)
    years = dates.years[[not each.left_out for each in inputs]]
    free = [
        epoch if factor == 1 else replace(epoch, covariance=epoch.covariance * factor)
        for epoch, factor in zip(common.epochs, factors, strict=True)
    ]
    stability = find_stability(free, years, len(common.axes), candidates, settings.alpha, pooled and pooled[1])
    if not any(epoch.motions.size for epoch in free):
        cautions += differing_references([epoch.positions for epoch in epochs])
        if settings.reference and len(networks) < len(sources):
            cautions.append(
                Problem("stored results and tables keep their datum, which the `reference` does not change")
            )
    if lone := [name for name, count in counts.items() if count == 1]:
        cautions.append(Problem(f"in one epoch alone, and so not compared: {listing(lone)}"))
    if restated := common.restated():
        cautions.append(restated_control(restated))
    return Monitoring(
        inputs=inputs,
        common=replace(common, epochs=free),
        years=years - years[0] if dates.are_known else None,
        settings=settings,
        network=networks[0] if networks else None,
        latest=sources[-1] if isinstance(sources[-1], ReducedNetwork) else None,
        candidates=candidates,
        are_named=bool(settings.reference),
        held=not any(epoch.motions.size for epoch in free),
        pooled=pooled,
        stability=stability,
        axis=stated_axis(settings.axis, common.names, common.positions, files[0]),
        cautions=[*cautions, *solved.cautions, *remarks_on(inputs, factors, pooled[0] if pooled else 1.0)],
    )


def up_to(sources: Sequence[Source], last: int) -> list[Source]:
    """In the order of their dates, as far as that of number `last`."""
    order = _files_and_dates(sources)[1].order
    return [sources[number] for number in order[: order.index(last) + 1]]


def _files_and_dates(sources: Sequence[Source]) -> tuple[list[str], Dates]:
    files = [each.files[0] if isinstance(each, ReducedNetwork) else each.file for each in sources]
    return files, dates_of(
        [each.settings.date if isinstance(each, ReducedNetwork) else each.date for each in sources], files
    )


def _name_counts(sources: Sequence[Source]) -> Counter[str]:
    return Counter(
        name for each in sources for name in (each.stations.index if isinstance(each, ReducedNetwork) else each.names)
    )


def _settings(networks: Sequence[ReducedNetwork], given: Settings, known: set[str]) -> Settings:
    """The first network's, with the reference, axis and bodies of the first that states each."""
    settings = networks[0].settings if networks else given
    stated = {
        name: next((value for each in networks if (value := getattr(each.settings, name))), getattr(given, name))
        for name in ("axis", "body")
    }
    settings = replace(settings, reference=reference_names(networks, known) or given.reference, **stated)
    named = [("reference", settings.reference), *((f"body {name}", members) for name, *members in settings.body)]
    if problems := [Problem(f"{key}: {no_station(n, known)}") for key, names in named for n in names if n not in known]:
        raise InputError(problems)
    return settings
