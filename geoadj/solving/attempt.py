"""One attempt at a least-squares solution, from one start: the estimate, or the reasons why there is none."""

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.equations.model import DatumTooWeak, NetworkModel
from geoadj.errors import Problem, listing
from geoadj.estimation import failures
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.gauss_markov import solve
from geoadj.network.reduced import ReducedNetwork
from geoadj.progress import announce
from geoadj.reduction.plumb_lines import leaning_sights
from geoadj.solving.failures.approximations import explain_divergence, remarks_on_start, unsettled_start
from geoadj.solving.failures.datum_defect import name_weak_datum
from geoadj.solving.failures.finding import Failure, Finding
from geoadj.solving.failures.geometry import (
    LOOSE_SIGMA,
    barely_determined,
    coincident_stations,
    danger_circles,
    station_spreads,
)
from geoadj.solving.failures.singularity import explain_singularity
from geoadj.solving.second_minima import lowest_minimum
from geoadj.start import Start
from geoadj.value_classes import value_class

POOR_FIT = 4.0  # a variance factor: the residuals are twice what the sigmas predict
NEAR_START = 1.0  # metres; a solution that stays this near its start has not jumped to another minimum
GROSS_SIGMAS, GROSS_SHARE = 30.0, 1e-3  # a residual beyond both may mean a false minimum


@value_class
class Attempt:
    """An iteration that converged."""

    model: NetworkModel
    estimate: Estimate
    start: Start
    remarks: tuple[Problem, ...] = ()  # on the start, and on resections near their danger circle
    weaknesses: tuple[Problem, ...] = ()  # of stations that are held less well than their precisions say


def attempt(network: ReducedNetwork, start: Start) -> Attempt | Failure:
    """Iterate from these starting coordinates to the lowest minimum near them."""
    if findings := list(coincident_stations(network, start.coordinates)):
        return Failure(findings, structural=True)
    model = NetworkModel(network, start.coordinates)
    if model.lacks_datum_on_ellipsoid() and (singular := _singular_in_plane(model, start)):
        return singular
    unsettled = list(unsettled_start(network, start))
    try:
        estimate = solve(
            model, model.start, max_iterations=network.settings.max_iterations, linear_only=bool(unsettled)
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
        return Failure(findings)
    remarks = (*remarks_on_start(network, start), *near_circle)
    return Attempt(model, estimate, start, remarks, weaknesses=(*sides, *overstated, *leaning_sights(network)))


def _singular_in_plane(model: NetworkModel, start: Start) -> Failure | None:
    """On the ellipsoid, what nothing holds is still held faintly by the curvature. The plane shows it to be loose."""
    if model.network.grid:
        try:
            solve(model.flat, model.flat.start, linear_only=True)
        except failures.EstimationFailure as failure:
            return _explain(model.flat, start, failure)
    return None


def _explain(model: NetworkModel, start: Start, failure: failures.EstimationFailure) -> Failure:
    network = model.network
    on_circle = danger_circles(network, start.coordinates)[0]
    match failure:
        case failures.Singular(iteration=1):
            named = {finding.stations for finding in on_circle}
            others = [f for f in explain_singularity(model, failure, start.guessed) if f.stations not in named]
            return Failure([*on_circle, *others], structural=True)
        case failures.Singular() if not has_gross_misclosures(model, failure.parameters):
            return Failure(on_circle or explain_singularity(model, failure, start.guessed))
        case failures.Singular():
            diverged = failures.NotConverged(failure.parameters, failure.parameters - model.start, failure.iteration)
            return Failure(on_circle or list(explain_divergence(model, diverged)))
        case failures.NotConverged():
            return Failure(on_circle or list(explain_divergence(model, failure)))
        case failures.NotPositiveDefinite():
            cause = "is not positive definite. Check it for a wrong sign, digit or order, or for too much rounding."
            return Failure([_about(network, rows, "the covariance matrix of", cause) for rows in failure.blocks], True)
        case failures.Overconstrained():
            cause = "cannot be held, as fixed stations or other held observations already settle that. Release one."
            return Failure([_about(network, failure.rows, "the", cause)], structural=True)
    assert isinstance(failure, DatumTooWeak)
    return Failure([name_weak_datum(model.flat)], structural=True)


def _about(network: ReducedNetwork, rows: Indices, before: str, after: str) -> Finding:
    named = listing([network.describe(network.used, row) for row in rows], most=4)
    return Finding(network.problem(f"{before} {named} {after}", network.used, rows[0]))


def has_gross_misclosures(model: NetworkModel, parameters: Floats) -> bool:
    used, misses = model.network.used, np.abs(model.misclosures(parameters))
    share = GROSS_SHARE * np.where(used.angular, 1, used.length)
    return bool(((misses > GROSS_SIGMAS * model.covariance(parameters).sigma) & (misses > share) & ~used.held).any())


def has_gross_residuals(estimate: Estimate) -> bool:
    """Return whether any residual is far beyond its sigma, however small it is against the length of its line."""
    sigmas = estimate.covariance.sigma
    is_gross = np.abs(estimate.residuals) > GROSS_SIGMAS * sigmas
    return bool((is_gross & (sigmas > 0)).any())


def may_be_false_minimum(model: NetworkModel, estimate: Estimate) -> bool:
    """Return whether the iteration may have settled in the wrong minimum, so that another start is worth trying."""
    moves = np.abs(estimate.parameters - model.start)[~model.unknowns.nuisance]
    fits_poorly = (estimate.variance_factor or 0) > POOR_FIT
    started_far_off = moves.max(initial=0) > NEAR_START
    return (fits_poorly and started_far_off) or has_gross_misclosures(model, estimate.parameters)
