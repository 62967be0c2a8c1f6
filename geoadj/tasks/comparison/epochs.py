"""Two epochs of a network: do they have one variance factor, one scale and one shape; and which stations moved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import special
from scipy.linalg import orth

from geoadj.adjustment.unused_statements import no_effect
from geoadj.analysis.congruence import (
    Differences,
    FormTest,
    Level,
    point_blocks,
    point_rows,
    stable_points,
    variance_scales,
)
from geoadj.arrays import Floats, Mask, any_in_row
from geoadj.errors import InputError, Problem, listing, no_station
from geoadj.estimation.estimate import MIN_VARIANCE_FACTOR
from geoadj.network.reduced import ReducedNetwork
from geoadj.tasks.comparison.compatibility import MAX_JOINT, Agreement, agreement, common, contradicted
from geoadj.tasks.comparison.positions import PositionSet, match
from geoadj.tasks.comparison.solved import Epoch, solve_epochs
from geoadj.tasks.comparison.systems import differing_references
from geoadj.value_classes import value_class

ANOTHER_MOTION = 0.05  # the sine of the angle, to all motions of the first epoch
NEGLIGIBLE = 0.01  # of a standard deviation; two corrections that are independent do not agree so well
FEW_STABLE = "no more than half of the stations that may carry the datum are stable, so it may be those that moved."
FEW_STABLE += " Name as `reference` several that stand on firm ground."
TOO_FEW_REFERENCES = "the `reference` stations are too few to fix the datum. Name more of them, well apart."


@value_class
class VarianceRatioTest:
    ratio: float  # second over first
    lower: float
    upper: float

    @property
    def passed(self) -> bool | None:
        return None if np.isnan(self.ratio) else self.lower <= self.ratio <= self.upper


@value_class
class ScaleChange:
    """By which the lengths of the second epoch are longer, as the stable stations show it."""

    value: float
    sigma: float
    test: FormTest
    taken_out: bool = False


@value_class
class Epochs:
    pair: tuple[Epoch, Epoch]
    variance_test: VarianceRatioTest
    scale: ScaleChange | None
    candidates: Mask  # that may carry the datum
    stable: Mask  # those that do
    moved: Mask  # the others whose own test fails, if anything moved
    stable_test: FormTest
    held: bool  # whether the control was left fixed


def compare_epochs(
    first: ReducedNetwork, second: ReducedNetwork, *, hold_control: bool
) -> tuple[Agreement, Epochs, list[Problem]]:
    shared = first.stations.index.keys() & second.stations.index.keys()
    if len(shared) > MAX_JOINT:
        raise InputError([Problem(f"over {MAX_JOINT} common stations are too many to compare. Split the network.")])
    solved = solve_epochs([first, second], shared, hold_control=hold_control)
    before, after = solved.epochs
    if not isinstance(before, Epoch) or not isinstance(after, Epoch):
        raise next(epoch for epoch in solved.epochs if not isinstance(epoch, Epoch))
    sets = _positions(before, after)
    here, there, known = common(*sets)
    names, settings = [sets[0].names[row] for row in here], first.settings
    dof, squares = before.dof + after.dof, before.squares + after.squares
    pooled = settings.variance_factor == "estimated" and dof > 0 and squares > 0
    level, compared = Level(settings.alpha, dof if pooled else None), known.ravel()
    covariance = (sets[0].covariance(here) + sets[1].covariance(there)) * (squares / dof if pooled else 1)
    rows = [point_rows(stations) for stations in (here, there)]
    differences = Differences(
        np.nan_to_num(sets[1].values[there] - sets[0].values[here]).ravel(),
        covariance * np.outer(compared, compared),
        _motions([before.motions[rows[0]], after.motions[rows[1]]], compared),
        compared,
    )
    named = reference_names([first, second], {*first.stations.index, *second.stations.index})
    every = np.ones(len(here), bool)
    candidates = np.isin(names, named) if named else every
    if not differences.is_fixed_by(candidates):
        raise InputError([first.problem(TOO_FEW_REFERENCES)])
    stretches = after.stretch[rows[1]] * compared, before.stretch[rows[0]] * compared
    stretch = stretches[0] if all(map(np.any, stretches)) and not solved.held else 0 * stretches[0]
    differences, stable, scale = _stable_and_scale(differences, stretch, candidates, level, are_named=bool(named))

    values, covariance = differences.in_datum(stable if stable.any() else candidates)
    moves, blocks = values.reshape(-1, 3), point_blocks(covariance)
    tests = level.each(moves, blocks, np.maximum(differences.scales, variance_scales(blocks)))
    found = agreement(*sets, moves, blocks, tests, differences.test(every, level), level, settings.power)
    compared_names = set(names)
    only = [[name for name in side.stations.index if name not in compared_names] for side in (first, second)]
    found = replace(found, unmatched=(only[0], only[1]), decisive=bool(named) and (stable != candidates).any().item())
    moved = ~stable & np.array([test.passed is False for test in tests]) & (found.passed is False)
    epochs = Epochs(
        (before, after),
        _variance_ratio(before, after, settings.alpha),
        scale,
        candidates,
        stable,
        moved,
        differences.test(stable, level),
        solved.held,
    )
    cautions = [*differing_settings(first, [second]), *solved.cautions, *_cautions([first, second], epochs, pooled)]
    cautions += differing_references(sets) if solved.held else ()
    if restated := list(compress(names, any_in_row(contradicted(moves, point_blocks(differences.covariance))))):
        cautions.append(restated_control(restated))
    return found, epochs, cautions


def _positions(before: Epoch, after: Epoch) -> tuple[PositionSet, PositionSet]:
    """Those that are compared. A mistake that both epochs share cancels, and so does the doubt about its size."""
    corrected = before.positions, after.positions.seen_from(before.positions)
    if before.uncorrected is None or after.uncorrected is None:
        return corrected
    observed = before.uncorrected, after.uncorrected.seen_from(before.uncorrected)
    here, there = match(before.positions.names, after.positions.names)
    with_mistakes, without = (second.values[there] - first.values[here] for first, second in (observed, corrected))
    variances = np.diagonal(observed[0].covariances[here] + observed[1].covariances[there], axis1=1, axis2=2)
    return corrected if ((with_mistakes - without) ** 2 > NEGLIGIBLE**2 * variances).any() else observed


def reference_names(networks: Sequence[ReducedNetwork], known: set[str]) -> tuple[str, ...]:
    """Those of the first network that names any. Raises InputError for a name that is not `known`."""
    network = next((each for each in networks if each.settings.reference), None)
    if network is None:
        return ()
    names = tuple(network.aliases.get(name, name) for name in network.settings.reference)
    if problems := [network.problem(f"reference: {no_station(name, known)}") for name in names if name not in known]:
        raise InputError(problems)
    return names


def restated_control(names: Sequence[str]) -> Problem:
    return Problem(f"the fixed coordinates of {listing(names)} differ between the epochs, which shows as movement")


def differing_settings(first: ReducedNetwork, others: Sequence[ReducedNetwork]) -> Iterator[Problem]:
    for name in ("confidence", "variance_factor", "power", "reference"):
        used = getattr(first.settings, name)
        for other in [each for each in others if used and (getattr(each.settings, name) or used) != used][:1]:
            shown = listing(used) if isinstance(used, tuple) else used
            yield other.problem(f"its {name} is not used: the comparison has that of the first, {shown}")


def _stable_and_scale(
    differences: Differences, stretch: Floats, candidates: Mask, level: Level, *, are_named: bool
) -> tuple[Differences, Mask, ScaleChange | None]:
    """A significant change of scale is taken out if it leaves more stations stable, and over half, and fits better."""
    stable = stable_points(differences, level, candidates)
    scale = _scale_change(differences, stretch, stable if stable.any() else candidates, level)
    all_stable = (stable == candidates).all()
    if scale is None or (all_stable and (scale.test.passed or not are_named)):
        return differences, stable, scale
    loose = replace(
        differences, motions=orth(np.column_stack([differences.motions, stretch / np.linalg.norm(stretch)]))
    )
    others = stable_points(loose, level, candidates)
    plain, scaled, shown = (
        differences.test(stable, level),
        loose.test(others, level),
        _scale_change(differences, stretch, others, level),
    )
    fits_better = all_stable or not plain.dof or scaled.statistic - 2 * scaled.dof < plain.statistic - 2 * plain.dof
    if (
        scaled.dof
        and others.sum() > max(stable.sum() - all_stable, candidates.sum() / 2)
        and fits_better
        and shown
        and not shown.test.passed
    ):
        return loose, others, replace(shown, taken_out=True)
    return differences, stable, scale


def _scale_change(differences: Differences, stretch: Floats, points: Mask, level: Level) -> ScaleChange | None:
    values, weight, rank = differences.form(points)
    own = stretch * points.repeat(3)
    own = own - differences.motions @ np.linalg.lstsq(differences.motions * points.repeat(3)[:, None], own)[0]
    if not rank or not np.linalg.norm(own[points.repeat(3)]) > ANOTHER_MOTION * np.linalg.norm(
        stretch[points.repeat(3)]
    ):
        return None
    variance = 1 / float(own @ weight @ own)
    value = float(own @ weight @ values) * variance
    return ScaleChange(value, variance**0.5, level.test(value**2 / variance, 1))


def _cautions(networks: Sequence[ReducedNetwork], epochs: Epochs, pooled: bool) -> Iterator[Problem]:
    stable, candidates = epochs.stable, epochs.candidates
    if not epochs.held:
        reason = "epochs are compared in the datum of their stable stations. See `reference` and --hold-control."
        yield from (problem for each in networks for problem in no_effect(each, "datum_stations", reason))
    if stable.any() and 2 * stable.sum() <= candidates.sum() and not epochs.held:
        yield Problem(FEW_STABLE)
    for network, epoch in zip(networks, epochs.pair, strict=True):
        yield from epoch.cautions
        if not epoch.cautions and (epoch.has_outliers or (epoch.fails_variance_test and not pooled)):
            yield network.problem(
                "this epoch fails its own tests, so errors may show as movement. See `geoadj adjust`."
            )


def _motions(of_epochs: list[Floats], compared: Mask) -> Floats:
    """What either epoch leaves open, such as the scale if one has no distances."""
    bases = [orth(motions * compared[:, None], 1e-7) if motions.size else motions for motions in of_epochs]
    first, second = sorted(bases, key=lambda basis: -basis.shape[1])
    others, sines, _ = np.linalg.svd(second - first @ (first.T @ second), full_matrices=False)
    return np.hstack([first, others[:, sines > ANOTHER_MOTION]])


def _variance_ratio(first: Epoch, second: Epoch, alpha: float) -> VarianceRatioTest:
    lower, upper = special.fdtri(second.dof, first.dof, [alpha / 2, 1 - alpha / 2]).tolist()
    factors = [epoch.variance_factor or 0.0 for epoch in (first, second)]
    return VarianceRatioTest(factors[1] / factors[0] if min(factors) > MIN_VARIANCE_FACTOR else np.nan, lower, upper)
