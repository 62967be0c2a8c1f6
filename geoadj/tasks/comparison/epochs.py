"""Two epochs of a network: do they have one variance factor, one scale and one shape; and which stations moved."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from scipy import special

from geoadj.adjustment.precision import Positions
from geoadj.adjustment.unused_statements import no_effect
from geoadj.analysis.congruence import Differences, FormTest, Level, point_blocks, point_rows, variance_scales
from geoadj.arrays import Floats, Mask
from geoadj.errors import InputError, NoSolutionError, Problem
from geoadj.estimation.estimate import MIN_VARIANCE_FACTOR
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.settings import Settings
from geoadj.tasks.comparison.compatibility import Agreement
from geoadj.tasks.comparison.one_epoch import Epoch, motions_within
from geoadj.tasks.comparison.open_movement import without_shared_movements
from geoadj.tasks.comparison.pairs import MAX_JOINT_STATIONS, PositionPair, contradicted
from geoadj.tasks.comparison.positions import PositionSet, match
from geoadj.tasks.comparison.shared_rules import (
    FEW_STABLE,
    TOO_FEW_REFERENCES,
    differing_settings,
    invented_left_out,
    is_majority,
    reference_names,
    restated_control,
    scale_taken_out,
)
from geoadj.tasks.comparison.solved import solve_epochs
from geoadj.tasks.comparison.stable_group import (
    MIN_SINE_OF_NEW_MOTION,
    ScaleChange,
    StableGroup,
    datum_stations,
    find_stable_group,
)
from geoadj.tasks.comparison.systems import differing_references
from geoadj.value_classes import value_class

SAME_CORRECTION = 0.01  # of a standard deviation; two corrections that are independent do not agree so well


@value_class
class VarianceRatioTest:
    """The two-sided F test of whether two epochs have one variance factor."""

    ratio: float  # second over first; NaN if either has no residuals to estimate it from
    lower: float
    upper: float

    @property
    def passed(self) -> bool | None:
        return None if np.isnan(self.ratio) else self.lower <= self.ratio <= self.upper


@value_class
class Epochs:
    """What two epochs show beyond their `Agreement`. The masks are of the stations that are compared."""

    pair: tuple[Epoch, Epoch]
    variance_test: VarianceRatioTest
    scale: ScaleChange | None
    candidates: Mask  # that may carry the datum
    stable: Mask  # those that do
    moved: Mask  # the others whose own test fails, if anything moved
    stable_test: FormTest  # of the congruence of the stable stations
    held: bool  # whether the control was left fixed
    on_positions: bool  # whether observed positions give the datum, or a part of it
    has_datum: bool  # whether the epochs leave nothing open, so that no station need be stable


def compare_epochs(
    first: ReducedNetwork, second: ReducedNetwork, *, hold_control: bool
) -> tuple[Agreement, Epochs, list[Problem]]:
    """Return the displacements from one epoch to another, which stations are stable and which moved, and warnings."""
    networks = [first, second]
    settings = first.settings
    shared = set(first.lasting_names) & set(second.lasting_names)
    if len(shared) > MAX_JOINT_STATIONS:
        message = f"over {MAX_JOINT_STATIONS} common stations are too many to compare. Split the network."
        raise InputError([Problem(message)])

    # Adjust each epoch, and take the differences.
    solved = solve_epochs(networks, shared, hold_control=hold_control)
    before, after = solved.epochs
    if isinstance(before, NoSolutionError):
        raise before
    if isinstance(after, NoSolutionError):
        raise after
    pair = PositionPair.of(*_positions_to_compare(before, after))
    variance_factor, level = _variance_factor_and_level(before, after, settings)
    differences = _differences(pair, before, after, variance_factor)

    # Find the stations that stayed still.
    reference = reference_names(networks, {*first.lasting_names, *second.lasting_names})
    candidates = np.isin(pair.names, reference) if reference else np.ones(len(pair.names), bool)
    if not differences.is_fixed_by(candidates):
        raise InputError([first.problem(TOO_FEW_REFERENCES)])
    stretch = None if solved.held else _stretch(pair, before, after)
    group = find_stable_group(differences, stretch, candidates, level, are_named=bool(reference))

    # Test each station in the datum of those.
    agreement = _agreement(networks, pair, group, candidates, level, are_named=bool(reference))
    epochs = Epochs(
        pair=(before, after),
        variance_test=_variance_ratio_test(before, after, settings.alpha),
        scale=group.scale,
        candidates=candidates,
        stable=group.members,
        moved=_moved(agreement, group.members),
        stable_test=group.differences.test(group.members, level),
        held=solved.held,
        on_positions=solved.on_positions,
        has_datum=not differences.motions.size,
    )

    cautions = [*differing_settings(first, [second]), *solved.cautions, *invented_left_out(networks)]
    if not solved.held:
        cautions += _datum_cautions(networks, epochs)
    cautions += _misfit_cautions(networks, epochs, is_pooled=level.estimated_from is not None)
    if group.scale and group.scale.taken_out:
        cautions.append(scale_taken_out(pair.names, candidates, group.still_instead, are_named=bool(reference)))
    if solved.held or solved.on_positions:
        cautions += differing_references([pair.first, pair.second])
    is_restated = contradicted(agreement.differences.values, point_blocks(differences.covariance))
    if is_restated.any():
        cautions.append(restated_control(list(compress(pair.names, is_restated))))
    return agreement, epochs, cautions


def _positions_to_compare(before: Epoch, after: Epoch) -> tuple[PositionSet, PositionSet]:
    """Return the corrected positions of both epochs; or those as observed, if both had the very same correction.

    A mistake that both epochs share cancels in their difference, and so does the doubt about its size.
    """
    first = before.positions
    second = after.positions.seen_from(first)
    if before.uncorrected is None or after.uncorrected is None:
        return first, second
    first_observed = before.uncorrected
    second_observed = after.uncorrected.seen_from(first_observed)

    here, there = match(first.names, second.names)
    with_mistakes = second_observed.values[there] - first_observed.values[here]
    without_mistakes = second.values[there] - first.values[here]
    covariances = first_observed.covariances[here] + second_observed.covariances[there]
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    corrections_differ = (with_mistakes - without_mistakes) ** 2 > SAME_CORRECTION**2 * variances
    if corrections_differ.any():
        return first, second
    return first_observed, second_observed


def _variance_factor_and_level(before: Epoch, after: Epoch, settings: Settings) -> tuple[float, Level]:
    """Return the factor on the covariances, pooled if it is to be estimated; and the level of the tests with it."""
    dof = before.dof + after.dof
    squares = before.squares + after.squares
    if settings.variance_factor == "estimated" and dof > 0 and squares > 0:
        return squares / dof, Level(settings.alpha, estimated_from=dof)
    return 1.0, Level(settings.alpha)


def _differences(pair: PositionPair, before: Epoch, after: Epoch, variance_factor: float) -> Differences:
    """Return the second positions less the first, with their covariance matrix and what their datum leaves open."""
    compared = pair.known.ravel()
    covariance = (pair.first.covariance(pair.here) + pair.second.covariance(pair.there)) * variance_factor
    motions_before = motions_within(before.motions[point_rows(pair.here)], compared)
    motions_after = motions_within(after.motions[point_rows(pair.there)], compared)
    return Differences(
        values=np.nan_to_num(pair.differences).ravel(),
        covariance=covariance * np.outer(compared, compared),
        motions=_motions_of_either(motions_before, motions_after),
        compared=compared,
    )


def _motions_of_either(first: Floats, second: Floats) -> Floats:
    """Return a basis of what either of two orthonormal bases leaves open, such as the scale if one has no distances."""
    wider, narrower = (first, second) if first.shape[1] >= second.shape[1] else (second, first)
    outside_wider = narrower - wider @ (wider.T @ narrower)
    directions, sines, _ = np.linalg.svd(outside_wider, full_matrices=False)
    return np.hstack([wider, directions[:, sines > MIN_SINE_OF_NEW_MOTION]])


def _stretch(pair: PositionPair, before: Epoch, after: Epoch) -> Floats | None:
    """Return what a unit change of scale does to the differences; None unless both epochs have lengths."""
    compared = pair.known.ravel()
    stretch_before = before.stretch[point_rows(pair.here)] * compared
    stretch_after = after.stretch[point_rows(pair.there)] * compared
    return stretch_after if stretch_before.any() and stretch_after.any() else None


def _agreement(
    networks: Sequence[ReducedNetwork],
    pair: PositionPair,
    group: StableGroup,
    candidates: Mask,
    level: Level,
    *,
    are_named: bool,
) -> Agreement:
    """Return each displacement in the datum of the stable stations, with its test; and the global congruence test."""
    first, second = networks
    differences = group.differences
    values, covariance = differences.in_datum(datum_stations(group.members, candidates))
    displacements = values.reshape(-1, 3)
    covariances = point_blocks(covariance)
    scales = np.maximum(differences.scales, variance_scales(covariances))
    tests = level.each(displacements, covariances, scales)
    every_station = np.ones(len(pair.names), bool)
    return Agreement(
        names=pair.names,
        positions=pair.first.values[pair.here],
        differences=Positions.masked(displacements, covariances, pair.known),
        tests=tests,
        detectable=level.detectable(pair.known_part(covariances), tests, first.settings.power),
        overall=differences.test(every_station, level),
        level=level,
        unmatched=(pair.unmatched(first.lasting_names), pair.unmatched(second.lasting_names)),
        warnings=(*pair.first.warnings, *pair.second.warnings),
        decisive=are_named and bool((group.members != candidates).any()),  # a `reference` station is not stable
    )


def _moved(agreement: Agreement, stable: Mask) -> Mask:
    """Return which stations are not stable and fail their own test, provided that the epochs differ as a whole."""
    if agreement.passed is not False:
        return np.zeros_like(stable)
    fails = np.array([test.passed is False for test in agreement.tests])
    return np.asarray(fails & ~stable)


def _variance_ratio_test(first: Epoch, second: Epoch, alpha: float) -> VarianceRatioTest:
    lower, upper = special.fdtri(second.dof, first.dof, [alpha / 2, 1 - alpha / 2]).tolist()
    first_factor = first.variance_factor or 0.0
    second_factor = second.variance_factor or 0.0
    if min(first_factor, second_factor) > MIN_VARIANCE_FACTOR:
        return VarianceRatioTest(second_factor / first_factor, lower, upper)
    return VarianceRatioTest(np.nan, lower, upper)


def _datum_cautions(networks: Sequence[ReducedNetwork], epochs: Epochs) -> Iterator[Problem]:
    """Yield the warnings about a datum that was found from the stable stations."""
    reason = "epochs are compared in the datum of their stable stations. See `reference` and --hold-control."
    for network in networks:
        yield from no_effect(network, "datum_stations", reason)
    if epochs.stable.any() and not epochs.has_datum and not is_majority(epochs.stable, epochs.candidates):
        yield FEW_STABLE


def _misfit_cautions(networks: Sequence[ReducedNetwork], epochs: Epochs, *, is_pooled: bool) -> Iterator[Problem]:
    """Yield what is wrong with each epoch by itself. A pooled variance factor already allows for one that is large."""
    message = "this epoch fails its own tests, so errors may show as movement. See `geoadj adjust`."
    yield from without_shared_movements([epoch.cautions for epoch in epochs.pair])
    for network, epoch in zip(networks, epochs.pair, strict=True):
        if not epoch.cautions and (epoch.has_outliers or (epoch.fails_variance_test and not is_pooled)):
            yield network.problem(message)
