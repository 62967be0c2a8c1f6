"""From a network to its estimate: start, iterate, start again if that went wrong, or say why there is no solution."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, any_in_row
from geoadj.equations.model import DatumTooWeak, NetworkModel
from geoadj.errors import NoSolutionError, Problem, counted, did_you_mean, listing
from geoadj.estimation import failures
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.gauss_markov import solve
from geoadj.frozen import frozen
from geoadj.network.reduced import ReducedNetwork
from geoadj.progress import announce
from geoadj.reduction.plumb_lines import leaning_sights, with_plumb_lines
from geoadj.solving.failures.approximations import explain_divergence, remarks_on_start, unsettled_start
from geoadj.solving.failures.datum_defect import name_weak_datum
from geoadj.solving.failures.finding import Finding, Undetermined
from geoadj.solving.failures.geometry import (
    LOOSE_SIGMA,
    barely_determined,
    coincident_stations,
    danger_circles,
    station_spreads,
)
from geoadj.solving.failures.orientation import details_without_backsight
from geoadj.solving.failures.singularity import explain_singularity
from geoadj.solving.second_minima import lowest_minimum
from geoadj.start import Start, starting_coordinates

POOR_FIT = 4.0  # a variance factor
GROSS_SIGMAS, GROSS_SHARE = 30.0, 1e-3  # a residual beyond both may mean a false minimum


@frozen
class Adjustment:
    model: NetworkModel
    estimate: Estimate
    start: Start
    warnings: tuple[Problem, ...] = ()
    dropped: tuple[int, ...] = ()  # rows of the input that were left out with undetermined stations
    weaknesses: tuple[Problem, ...] = ()  # of stations that are held less well than their precisions say


@frozen
class _Failure:
    findings: Sequence[Finding]
    structural: bool = False  # no other start would help


def adjust_network(network: ReducedNetwork, *, restart: bool = True) -> Adjustment:
    """Unless it may `restart` from computed coordinates, the result can be a false minimum."""
    announce("Starting coordinates")
    network = with_plumb_lines(network)
    stated, warnings = network, list(_unused_stations(network))
    while isinstance(outcome := _best_attempt(network, restart=restart), _Failure):
        undetermined = np.zeros_like(network.observed)
        for finding in outcome.findings:
            undetermined[np.ix_(finding.stations, finding.axes)] = True
        rows = network.observations.active & network.observations.touching(undetermined)
        if not network.settings.drop_undetermined or not 0 < rows.sum() < len(network.used):
            leaning = leaning_sights(network, any_in_row(undetermined if undetermined.any() else network.adjustable))
            problems = [*(finding.problem for finding in outcome.findings), *leaning]
            raise Undetermined(problems, outcome.findings, outcome.structural)
        names = listing(network.stations.names(any_in_row(undetermined)), most=30)
        warnings.append(
            network.problem(f"left out as undetermined: {names}, with {counted(rows.sum(), 'observation')}")
        )
        network = network.switched_off(rows)
    dropped = np.flatnonzero(stated.observations.active & ~network.observations.active)
    return replace(outcome, warnings=(*warnings, *outcome.warnings), dropped=tuple(dropped.tolist()))


def _best_attempt(network: ReducedNetwork, *, restart: bool) -> Adjustment | _Failure:
    """From the approximations; and if that went badly, from fewer and fewer of them."""
    if findings := list(details_without_backsight(network)):
        return _Failure(findings, structural=True)
    best, fixed = _attempt(network, starting_coordinates(network)), network.stations.fixed
    if not restart and not isinstance(best, _Failure):
        return best
    approximated = network.adjustable & ~np.isnan(network.stations.coordinates)
    partly_fixed = fixed | any_in_row(fixed[:, :2])[:, None] & [True, True, False]
    for trusted in [partly_fixed, fixed] if (partly_fixed & approximated).any() else [fixed]:
        if not (approximated & ~trusted).any() or not (isinstance(best, _Failure) or may_be_false_minimum(best)):
            continue
        other = _attempt(network, starting_coordinates(network, trusted))
        if isinstance(other, _Failure):
            best = other if isinstance(best, _Failure) and not best.structural else best
        elif isinstance(best, _Failure) or other.estimate.sum_of_squares < 0.999 * best.estimate.sum_of_squares:
            restarted = "the approximate coordinates did not lead to the solution, so it was found from computed ones"
            best = replace(other, warnings=(network.problem(restarted), *other.warnings))
    return best


def may_be_false_minimum(adjustment: Adjustment) -> bool:
    model, estimate = adjustment.model, adjustment.estimate
    travelled = np.abs(estimate.parameters - model.start)[~model.unknowns.nuisance].max(initial=0)
    poor = (estimate.variance_factor or 0) > POOR_FIT
    return (poor and travelled > 1) or has_gross_misclosures(model, estimate.parameters)


def _attempt(network: ReducedNetwork, start: Start) -> Adjustment | _Failure:
    if findings := list(coincident_stations(network, start.coordinates)):
        return _Failure(findings, structural=True)
    model = NetworkModel(network, start.coordinates)
    if model.lacks_datum_on_ellipsoid() and (singular := _singular_in_plane(model, start)):
        return singular
    unsettled = list(unsettled_start(network, start))
    try:
        estimate = solve(
            model, model.start, most_iterations=network.settings.max_iterations, linear_only=bool(unsettled)
        )
    except failures.EstimationFailure as failure:
        return _singular_in_plane(model, start) or _explain(model, start, failure)

    announce("Precision")
    spreads = station_spreads(model, estimate)
    if spreads.max() > LOOSE_SIGMA and (singular := _singular_in_plane(model, start)):
        return singular
    lowest, sides = (estimate, []) if unsettled else lowest_minimum(model, estimate, spreads)
    if lowest is not estimate:
        estimate, spreads = lowest, station_spreads(model, lowest)
    coordinates = model.coordinates(estimate.parameters)
    loose, overstated = barely_determined(model, estimate, spreads) if not unsettled else ([], [])
    on_circle, near_circle = danger_circles(network, start.coordinates if unsettled else coordinates)
    if findings := on_circle or unsettled or loose:
        return _Failure(findings)
    remarks = (*remarks_on_start(network, start, coordinates), *near_circle)
    return Adjustment(model, estimate, start, remarks, weaknesses=(*sides, *overstated, *leaning_sights(network)))


def _singular_in_plane(model: NetworkModel, start: Start) -> _Failure | None:
    """On the ellipsoid, what nothing holds is still held faintly by the curvature. The plane shows it to be loose."""
    if model.network.grid:
        try:
            solve(model.flat, model.flat.start, linear_only=True)
        except failures.EstimationFailure as failure:
            return _explain(model.flat, start, failure)
    return None


def _explain(model: NetworkModel, start: Start, failure: failures.EstimationFailure) -> _Failure:
    network = model.network
    on_circle = danger_circles(network, start.coordinates)[0]
    match failure:
        case failures.Singular(iteration=1):
            named = {finding.stations for finding in on_circle}
            others = [f for f in explain_singularity(model, failure, start.guessed) if f.stations not in named]
            return _Failure([*on_circle, *others], structural=True)
        case failures.Singular() if not has_gross_misclosures(model, failure.parameters):
            return _Failure(on_circle or explain_singularity(model, failure, start.guessed))
        case failures.Singular():
            diverged = failures.NotConverged(failure.parameters, failure.parameters - model.start, failure.iteration)
            return _Failure(on_circle or list(explain_divergence(model, diverged)))
        case failures.NotConverged():
            return _Failure(on_circle or list(explain_divergence(model, failure)))
        case failures.NotPositiveDefinite():
            cause = "is not positive definite. Check it for a wrong sign, digit or order, or for too much rounding."
            return _Failure([_about(network, rows, "the covariance matrix of", cause) for rows in failure.blocks], True)
        case failures.Overconstrained():
            cause = "cannot be held, as fixed stations or other held observations already settle that. Release one."
            return _Failure([_about(network, failure.rows, "the", cause)], structural=True)
    assert isinstance(failure, DatumTooWeak)
    return _Failure([name_weak_datum(model.flat)], structural=True)


def _about(network: ReducedNetwork, rows: Indices, before: str, after: str) -> Finding:
    named = listing([network.describe(network.used, row) for row in rows], most=4)
    return Finding(network.problem(f"{before} {named} {after}", network.used, rows[0]))


def has_gross_misclosures(model: NetworkModel, parameters: Floats) -> bool:
    used, misses = model.network.used, np.abs(model.misclosures(parameters))
    share = GROSS_SHARE * np.where(used.angular, 1, used.length)
    return bool(((misses > GROSS_SIGMAS * model.covariance(parameters).sigma) & (misses > share) & ~used.held).any())


def adjusted_if_it_fits(network: ReducedNetwork) -> Adjustment | None:
    """None if it has no solution, or only one with gross misclosures."""
    try:
        adjustment = adjust_network(network)
    except NoSolutionError:
        return None
    return None if has_gross_misclosures(adjustment.model, adjustment.estimate.parameters) else adjustment


def _unused_stations(network: ReducedNetwork) -> Iterator[Problem]:
    stations = network.stations
    unused = np.flatnonzero(~network.observed.any(axis=1) & ~stations.fixed.any(axis=1))
    unused = np.setdiff1d(unused, network.reduction.far_targets)
    if len(unused):
        hint = did_you_mean(stations.name[unused[0]], stations.name) if len(unused) == 1 else ""
        message = f"not adjusted, for lack of observations: {listing(stations.names(unused))}.{hint}"
        yield network.problem(message, stations, unused[0])
