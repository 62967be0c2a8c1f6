"""Where a station is weakly held across a short line, the sum of squares may have a saddle, or a second minimum.

Two distances that add up to more than their line put a monument on one side of it or the other. The iteration sees
neither that it has stopped between the two, nor that the other side fits as well or better.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, largest, ratio
from geoadj.assumptions import assumed
from geoadj.equations.model import SETTLED, NetworkModel
from geoadj.errors import Problem, listing
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.gauss_markov import solve
from geoadj.estimation.profiles import Profiles
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.reduction.plumb_lines import off_the_plumb_line
from geoadj.solving.failures.approximations import position_text, station_moves

# A move of one sigma across a line lengthens it. Where that is under this share of the distance's own sigma, a mirror
# image is over 70 sigmas away, and the search for starting coordinates tells the two apart.
MIN_SAG = 0.01
HELD_SIGMA = 0.001  # metres; what a held distance counts as, for that purpose
MAX_LINES = 100  # that are probed, the most bent first, as each costs two solves
MAX_ROUNDS = 5  # of searching again from a better minimum
DECISIVE = 6.0  # a lead in the sum of squares, which is a likelihood ratio of twenty
SAME_SUM = 1e-4  # sums of squares that differ by less are equal, to within what the iteration leaves
SAME_MINIMUM_SIGMAS = 0.01  # of a station's sigma; a minimum that is nearer is the same one
SAME_START = 0.05  # of the way to it; the lines of one weak figure all point to nearly the same start
OWN_SHARE = 0.1  # of a change; what moves by less is only drawn along by the stations that change sides
FAVOURED_SHARE = 1 / 3  # of the way to another minimum; up to here, a point is half as far from this one
MAX_NAMED = 5  # stations, as each takes a message of several lines


def lowest_minimum(model: NetworkModel, estimate: Estimate, spreads: Floats) -> tuple[Estimate, list[Problem]]:
    """Return the best estimate in the neighbourhood, with a warning if another fits about as well.

    `spreads` is the root of the sum of each station's variances, in metres. Approximate coordinates that plainly
    favour one minimum decide for it, as they do between other mirror images, unless the other fits decisively better.
    """
    estimate = _off_plumb_lines(model, estimate)
    rivals: list[Estimate] = []
    for _ in range(MAX_ROUNDS):
        rivals = [
            other
            for other, from_saddle in _other_minima(model, estimate, spreads)
            if from_saddle or _is_rival(model, estimate, other)
        ]
        better = [other for other in rivals if other.sum_of_squares < estimate.sum_of_squares - SAME_SUM]
        if not better:
            break
        previous = estimate
        estimate = _best_of(model, estimate, better)
        rivals = [other for other in (previous, *rivals) if other is not estimate]
    return estimate, list(_ambiguities(model, estimate, rivals, spreads))


def _off_plumb_lines(model: NetworkModel, estimate: Estimate) -> Estimate:
    """Return the estimate, or a better one from a start in which sights that have come out vertical are leaning."""
    moves = off_the_plumb_line(model.network, model.coordinates(estimate.parameters))
    if not moves.any():
        return estimate
    start = estimate.parameters.copy()
    adjusted = model.coordinate_columns != NONE
    start[model.coordinate_columns[adjusted]] += moves[adjusted]
    other = _solved_from(model, estimate, start)
    if other is not None and other.sum_of_squares < estimate.sum_of_squares:
        return other
    return estimate


def _is_rival(model: NetworkModel, estimate: Estimate, other: Estimate) -> bool:
    """Return whether another minimum is decisively better, or about as good and not ruled out by approximations."""
    lead = estimate.sum_of_squares - other.sum_of_squares
    if lead > DECISIVE:
        return True
    return lead > -DECISIVE and not _is_favoured(model, estimate, other.parameters)


def _solved_from(model: NetworkModel, estimate: Estimate, start: Floats) -> Estimate | None:
    """Return the minimum that these parameters lead to, counting the iterations of both; or None if there is none."""
    tree = estimate.cofactors.factor.tree
    try:
        found = solve(model, start, tree=tree, max_iterations=model.network.settings.max_iterations)
    except EstimationFailure:
        return None
    return replace(found, iterations=estimate.iterations + found.iterations)


def _best_of(model: NetworkModel, estimate: Estimate, better: list[Estimate]) -> Estimate:
    """Return the best of some better minima; or all their changes at once, where those are of other unknowns."""
    better = sorted(better, key=lambda other: other.sum_of_squares)
    if len(better) == 1:
        return better[0]
    start = estimate.parameters.copy()
    changed = np.zeros(len(start), bool)
    for other in better:
        change = other.parameters - estimate.parameters
        own = np.abs(change) > OWN_SHARE * np.abs(change).max()
        if not (own & changed).any():
            start += change
            changed |= own
    joint = _solved_from(model, estimate, start)
    if joint is not None and joint.sum_of_squares < better[0].sum_of_squares:
        return joint
    return better[0]


def _bent_lines(model: NetworkModel, estimate: Estimate, spreads: Floats) -> Iterator[Floats]:
    """Yield, for each measured line that is too loose to be linear, its weakest move across, by the unknowns."""
    used = model.network.used
    rows = np.flatnonzero(used.of(kinds.DISTANCE, kinds.GRID_DISTANCE, kinds.SLOPE_DISTANCE))
    sigmas = np.where(used.held[rows], HELD_SIGMA, estimate.covariance.sigma[rows])
    limits = 2 * MIN_SAG * sigmas * np.abs(used.value[rows])  # of the variance across the line
    doubtful = (spreads[used.origin[rows]] + spreads[used.target[rows]]) ** 2 > limits
    if not doubtful.any():
        return
    rows = rows[doubtful]
    starts, ends = used.origin[rows], used.target[rows]
    coordinates = model.coordinates(estimate.parameters)
    reach = used.reach[rows]
    lines = np.nan_to_num(coordinates[ends] - coordinates[starts]) * reach
    along = ratio(lines, np.linalg.norm(lines, axis=1, keepdims=True), otherwise=0.0)
    across = reach[:, :, None] * np.eye(3) - along[:, :, None] * along[:, None, :]  # which projects off each line
    differences = model.differences(ends, starts)
    variances, directions = np.linalg.eigh(across @ estimate.cofactors.local_blocks(differences, 3) @ across)
    bends = ratio(variances[:, -1], limits[doubtful])
    for line in largest(np.where(bends > 1, bends, np.nan), MAX_LINES):
        yield directions[line, :, -1] @ differences[3 * line : 3 * line + 3]


def _other_minima(model: NetworkModel, estimate: Estimate, spreads: Floats) -> Iterator[tuple[Estimate, bool]]:
    """Yield each other minimum, and whether the sum bends down towards it, so that the estimate is only a saddle."""
    profiles = None  # they cost a factorisation, so they wait until one is needed
    known = [estimate]
    tried: list[Floats] = []
    for move in _bent_lines(model, estimate, spreads):
        profiles = profiles or Profiles(estimate)
        profile = profiles.along(move)
        is_saddle = bool(profile.rise.coef[2] < 0)
        for sigmas in profile.minima():
            # The profile is approximate, so a minimum gets twice the margin before it is passed over.
            if abs(sigmas) < SAME_MINIMUM_SIGMAS or profile.rise(sigmas) > 2 * DECISIVE:
                continue
            start = profile.parameters(sigmas)
            if not is_saddle and estimate.sum_of_squares < DECISIVE and _is_favoured(model, estimate, start):
                continue  # nothing can be decisively better
            near = SAME_START * np.abs(start - estimate.parameters).max()
            if any(np.abs(start - earlier).max() < near for earlier in tried):
                continue
            tried.append(start)
            other = _solved_from(model, estimate, start)
            if other is not None and all(_are_distinct(model, other, each, spreads) for each in known):
                known.append(other)
                yield other, is_saddle


def _are_distinct(model: NetworkModel, first: Estimate, second: Estimate, spreads: Floats) -> bool:
    """Return whether two estimates put any station in different places, against its own sigmas."""
    distances = np.linalg.norm(station_moves(model, first.parameters - second.parameters), axis=1)
    return bool(ratio(distances, spreads, otherwise=0.0).max() > SAME_MINIMUM_SIGMAS)


def _is_favoured(model: NetworkModel, estimate: Estimate, other: Floats) -> bool:
    """Return whether the approximate coordinates are less than half as far from the estimate as from `other`."""
    here = model.coordinates(estimate.parameters)
    moves = model.coordinates(other) - here
    given = model.network.stations.coordinates
    stated = ~np.isnan(given + moves)
    along = ((given - here) * moves)[stated].sum()
    whole = (moves[stated] ** 2).sum()
    approximated_stations_move = whole > OWN_SHARE**2 * np.nansum(moves**2)
    return bool(approximated_stations_move and along < FAVOURED_SHARE * whole)


def _ambiguities(model: NetworkModel, estimate: Estimate, rivals: list[Estimate], spreads: Floats) -> Iterator[Problem]:
    """Yield an assumption for the station that each rival moves most, with both its places."""
    network = model.network
    here = model.coordinates(estimate.parameters)
    elsewhere: dict[int, tuple[Floats, float]] = {}  # each station's other place, and the sum of squares there
    moved: dict[int, list[str]] = {}  # the names of all that would go there with it
    for other in sorted(rivals, key=lambda other: other.sum_of_squares):
        there = model.coordinates(other.parameters)
        distances = np.linalg.norm(np.nan_to_num(there - here), axis=1)
        station = int(distances.argmax())
        moved.setdefault(station, []).extend(network.stations.names(distances > np.maximum(spreads, SETTLED)))
        elsewhere.setdefault(station, (there[station], other.sum_of_squares))

    stations = list(elsewhere)
    for station in stations[:MAX_NAMED]:
        position, squares = elsewhere[station]
        first = position_text(network, here[station, network.observed[station]])
        second = position_text(network, position[network.observed[station]])
        message = (
            f"the side of the line that {network.stations.name[station]} is on is ambiguous: ({first}) is reported, "
            f"with a sum of squares of {estimate.sum_of_squares:.2f}, and ({second}) gives {squares:.2f}. Its ellipse "
            "does not show that. Add an observation across the line, or give approximate coordinates on the right side."
        )
        yield _side(
            network.problem(message, network.stations, station), [network.stations.name[station]], moved[station]
        )
    if len(stations) > MAX_NAMED:
        names = listing(network.stations.names(stations[MAX_NAMED:]))
        others = [name for station in stations[MAX_NAMED:] for name in moved[station]]
        warning = network.problem(f"the side of the line is also ambiguous for {names}")
        yield _side(warning, network.stations.names(stations[MAX_NAMED:]), others)


def _side(warning: Problem, ambiguous: list[str], moved: list[str]) -> Problem:
    """Return the assumption of a side for these stations, which takes those that are `moved` beyond their sigmas."""
    warning = replace(warning, topic="the side of a line")
    return assumed("side", warning, could_move=bool(moved), stations=[*ambiguous, *moved])
