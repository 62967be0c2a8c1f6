"""Where a station is weakly held across a short line, the sum of squares may have a saddle, or a second minimum.

Two distances that add up to more than their line put a monument on one side of it or the other. The iteration sees
neither that it has stopped between the two, nor that the other side fits as well or better.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, largest, ratio
from geoadj.equations.model import NetworkModel
from geoadj.errors import Problem, listing
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.gauss_markov import solve
from geoadj.estimation.profiles import Profiles
from geoadj.network import kinds
from geoadj.reduction.plumb_lines import off_the_plumb_line

# A move of one sigma across a line lengthens it. Where that is under this share of the distance's own sigma, a mirror
# image is over 70 sigmas away, and the search for starting coordinates tells the two apart.
MIN_SAG = 0.01
MIN_SIGMA = 0.001  # metres; what a held distance counts as, for that purpose
MAX_LINES = 100  # that are probed, the most bent first, as each costs two solves
MAX_ROUNDS = 5  # of searching again from a better minimum
DECISIVE = 6.0  # a lead in the sum of squares, which is a likelihood ratio of twenty
SAME_SUM = 1e-4  # sums of squares that differ by less are equal, to within what the iteration leaves
SAME_MINIMUM_SIGMAS = 0.01  # of a station's sigma; a minimum that is nearer is the same one
SAME_START = 0.05  # of the way to it; the lines of one weak figure all point to nearly the same start
MAX_NAMED = 5


def lowest_minimum(model: NetworkModel, estimate: Estimate, spreads: Floats) -> tuple[Estimate, list[Problem]]:
    """The best estimate in the neighbourhood, with a warning if another fits about as well.

    `spreads` is the root of the sum of each station's variances, in metres. Approximate coordinates that plainly
    favour one minimum decide for it, as they do between other mirror images, unless the other fits decisively better.
    """
    if (moved := off_the_plumb_line(model.network, model.coordinates(estimate.parameters))).any():
        start, adjusted = estimate.parameters.copy(), model.coordinate_columns >= 0
        start[model.coordinate_columns[adjusted]] += moved[adjusted]
        other = _solved_from(model, estimate, start)
        estimate = other if other and other.sum_of_squares < estimate.sum_of_squares else estimate
    rivals: list[Estimate] = []
    for _ in range(MAX_ROUNDS):
        rivals = []
        for other, from_saddle in _other_minima(model, estimate, spreads):
            lead = estimate.sum_of_squares - other.sum_of_squares
            if (
                from_saddle
                or lead > DECISIVE
                or (lead > -DECISIVE and not _favoured(model, estimate, other.parameters))
            ):
                rivals.append(other)
        better = [other for other in rivals if other.sum_of_squares < estimate.sum_of_squares - SAME_SUM]
        if not better:
            break
        before, estimate = estimate, _together(model, estimate, better)
        rivals = [other for other in (before, *rivals) if other is not estimate]
    return estimate, list(_ambiguities(model, estimate, rivals))


def _solved_from(model: NetworkModel, estimate: Estimate, start: Floats) -> Estimate | None:
    with suppress(EstimationFailure):
        tree, limit = estimate.cofactors.factor.tree, model.network.settings.max_iterations
        found = solve(model, start, tree=tree, max_iterations=limit)
        return replace(found, iterations=estimate.iterations + found.iterations)
    return None


def _together(model: NetworkModel, estimate: Estimate, better: list[Estimate]) -> Estimate:
    """The best of them; or, if that is better still, all their changes at once, where those are of other unknowns."""
    better = sorted(better, key=lambda other: other.sum_of_squares)
    start, changed = estimate.parameters.copy(), np.zeros(len(estimate.parameters), bool)
    for other in better:
        change = other.parameters - estimate.parameters
        own = np.abs(change) > 0.1 * np.abs(change).max()
        if not (own & changed).any():
            start, changed = start + change, changed | own
    joint = _solved_from(model, estimate, start) if len(better) > 1 else None
    return joint if joint and joint.sum_of_squares < better[0].sum_of_squares else better[0]


def _bent_lines(model: NetworkModel, estimate: Estimate, spreads: Floats) -> Iterator[Floats]:
    """For each measured line that is too loose to be linear: the weakest move across it, by the unknowns."""
    used = model.network.used
    rows = np.flatnonzero(used.of(kinds.DISTANCE, kinds.GRID_DISTANCE, kinds.SLOPE_DISTANCE))
    starts, ends = used.origin[rows], used.target[rows]
    sigmas = np.where(used.held[rows], MIN_SIGMA, estimate.covariance.sigma[rows])
    limits = 2 * MIN_SAG * sigmas * np.abs(used.value[rows])  # of the variance across the line
    doubtful = (spreads[starts] + spreads[ends]) ** 2 > limits
    if not doubtful.any():
        return
    differences = model.differences(ends[doubtful], starts[doubtful])
    coordinates, reach = model.coordinates(estimate.parameters), used.reach[rows[doubtful]]
    lines = np.nan_to_num(coordinates[ends[doubtful]] - coordinates[starts[doubtful]]) * reach
    lines = ratio(lines, np.linalg.norm(lines, axis=1, keepdims=True), otherwise=0.0)
    across = reach[:, :, None] * np.eye(3) - lines[:, :, None] * lines[:, None, :]
    variances, directions = np.linalg.eigh(across @ estimate.cofactors.local_blocks(differences, 3) @ across)
    bends = ratio(variances[:, -1], limits[doubtful])
    for line in largest(np.where(bends > 1, bends, np.nan), MAX_LINES):
        yield directions[line, :, -1] @ differences[3 * line : 3 * line + 3]


def _other_minima(model: NetworkModel, estimate: Estimate, spreads: Floats) -> Iterator[tuple[Estimate, bool]]:
    """Each with whether the sum of squares bends down towards it, so that the estimate is no minimum at all."""
    profiles, found, tried = None, [estimate], list[Floats]()
    for function in _bent_lines(model, estimate, spreads):
        profiles = profiles or Profiles(estimate)
        profile = profiles.along(function)
        for sigmas in profile.minima():
            # The profile is approximate, so a minimum gets twice the margin before it is passed over.
            if abs(sigmas) < SAME_MINIMUM_SIGMAS or profile.rise(sigmas) > 2 * DECISIVE:
                continue
            start, saddle = profile.parameters(sigmas), bool(profile.rise.coef[2] < 0)
            if not saddle and estimate.sum_of_squares < DECISIVE and _favoured(model, estimate, start):
                continue  # nothing can be decisively better
            near = SAME_START * np.abs(start - estimate.parameters).max()
            if any(np.abs(start - earlier).max() < near for earlier in tried):
                continue
            tried.append(start)
            other = _solved_from(model, estimate, start)
            if other and all(_separations(model, other, known, spreads).max() > SAME_MINIMUM_SIGMAS for known in found):
                found.append(other)
                yield other, saddle


def _separations(model: NetworkModel, first: Estimate, second: Estimate, spreads: Floats) -> Floats:
    """Of each station in two estimates, in its own sigmas."""
    apart = np.append(first.parameters - second.parameters, 0)[model.coordinate_columns]
    return ratio(np.linalg.norm(apart, axis=1), spreads, otherwise=0.0)


def _favoured(model: NetworkModel, estimate: Estimate, other: Floats) -> bool:
    """Whether the approximate coordinates are less than half as far from the estimate as from other parameters."""
    here, there = model.coordinates(estimate.parameters), model.coordinates(other)
    given, apart = model.network.stations.coordinates, there - here
    stated = ~np.isnan(given + apart)
    along, whole = ((given - here) * apart)[stated].sum(), (apart[stated] ** 2).sum()
    # The stations that have approximations must be among those that move, by a tenth of the whole at least.
    return bool(whole > 0.1**2 * np.nansum(apart**2) and along < whole / 3)


def _ambiguities(model: NetworkModel, estimate: Estimate, rivals: list[Estimate]) -> Iterator[Problem]:
    network, here = model.network, model.coordinates(estimate.parameters)
    named: dict[int, tuple[Floats, float]] = {}
    for other in sorted(rivals, key=lambda other: other.sum_of_squares):
        there = model.coordinates(other.parameters)
        station = int(np.linalg.norm(np.nan_to_num(there - here), axis=1).argmax())
        named.setdefault(station, (there[station], other.sum_of_squares))
    for station, (position, squares) in list(named.items())[:MAX_NAMED]:
        first, second = (
            ", ".join(network.units.value(value) for value in place[network.observed[station]])
            for place in (here[station], position)
        )
        message = (
            f"the side of the line that {network.stations.name[station]} is on is ambiguous: ({first}) is reported, "
            f"with a sum of squares of {estimate.sum_of_squares:.2f}, and ({second}) gives {squares:.2f}. Its ellipse "
            "does not show that. Add an observation across the line, or give approximate coordinates on the right side."
        )
        yield network.problem(message, network.stations, station)
    if others := list(named)[MAX_NAMED:]:
        yield network.problem(f"the side of the line is also ambiguous for {listing(network.stations.names(others))}")
