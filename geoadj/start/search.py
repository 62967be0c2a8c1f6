"""The last resort for a few stations that no construction reaches: solve for them together, from many random starts."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.equations.model import NetworkModel
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.settings import Settings
from geoadj.start.tolerances import slack_of
from geoadj.value_classes import value_class

# More starts and longer descents would miss fewer minima, and take longer.
STARTS_PER_STATION = 12
MAX_STARTS = 48
MAX_EVALUATIONS = 60  # of the misclosures, in one descent

# Two minima fit alike if their sums of squares differ by no more than these two allow together.
MAX_ALIKE_RATIO = 1.1  # for large sums, which a blunder raises in every minimum
MAX_ALIKE_EXCESS = 10.0  # for small sums: about what one residual of three sigmas adds

MIN_RIVAL_DISTANCE = 0.02  # of the reach; descents that end nearer to each other are taken to have found one minimum
MIN_SINGULAR_VALUE = 1e-6  # of the design with columns of unit length; below it, something is free to move
MIN_COLUMN_NORM = 1e-300  # it only keeps an empty column from dividing by zero
ARBITRARY_REACH = 1000.0  # metres, where neither coordinates nor distances tell the size of the network


@value_class
class SearchResult:
    """The best coordinates that were found for the stations that were sought."""

    coordinates: Floats
    rival: Floats | None  # others, well apart, that fit as well
    determined: bool  # the observations hold every coordinate, and the minimum is credible


@value_class
class _Descent:
    """The minimum that one random start leads to."""

    sum_of_squares: float
    coordinates: Floats  # of the stations that are sought
    is_regular: bool


def search(network: ReducedNetwork, coordinates: Floats, stations: Indices) -> SearchResult | None:
    """Return the best fit of the stations' missing coordinates.

    Return None if the observations among these and the known stations are fewer than the unknowns.
    """
    part, members = _part_around(network, coordinates, stations)
    known = coordinates[members]
    sought = np.searchsorted(members, stations)
    centre = _centre(known)
    reach = _reach(part.used, known, centre)

    generator = np.random.default_rng(0)
    descents = []
    for _ in range(min(STARTS_PER_STATION * len(stations), MAX_STARTS)):
        scattered = generator.normal(centre, reach, known.shape)
        model = NetworkModel(part, np.where(np.isnan(known), scattered, known))
        if not 0 < len(model.start) <= len(part.used):
            return None
        descents.append(_descend(model, slack_of(part.used.angular, reach), sought))

    best = min(descents, key=attrgetter("sum_of_squares"))
    if not best.is_regular:
        return SearchResult(best.coordinates, rival=None, determined=False)
    limit = MAX_ALIKE_RATIO * best.sum_of_squares + MAX_ALIKE_EXCESS
    alike = [descent.coordinates for descent in descents if descent.sum_of_squares < limit]
    is_credible = len(alike) > 1 or best.sum_of_squares < len(part.used)
    for other in alike:
        differences = np.abs(other - best.coordinates)[network.observed[stations]]
        if differences.max() > MIN_RIVAL_DISTANCE * reach:
            return SearchResult(best.coordinates, rival=other, determined=is_credible)
    return SearchResult(best.coordinates, rival=None, determined=is_credible)


def _centre(known: Floats) -> Floats:
    """Return the mean of the known values on each axis, or zero where there is none."""
    centre = np.zeros(known.shape[1])
    for axis, values in enumerate(known.T):
        is_known = ~np.isnan(values)
        if is_known.any():
            centre[axis] = np.mean(values[is_known])
    return centre


def _reach(observations: Observations, known: Floats, centre: Floats) -> float:
    """Return how far from the centre to seek, in metres: as far as any known station, or the longest distance."""
    farthest = np.abs(np.nan_to_num(known - centre)).max(initial=0)
    distances = observations.value[observations.of(kinds.DISTANCE, kinds.SLOPE_DISTANCE)]
    reach = float(max(farthest, distances.max(initial=0)))
    return reach or ARBITRARY_REACH


def _descend(model: NetworkModel, slack: Floats, sought: Indices) -> _Descent:
    """Return the minimum that the Levenberg–Marquardt method reaches from the model's start."""
    from scipy.optimize import least_squares  # slow to import, and seldom needed

    start = model.start
    sigmas = model.covariance(start).sigma + slack

    def misclosures(step: Floats) -> Floats:
        return np.asarray(model.misclosures(start + step) / sigmas)

    def design(step: Floats) -> Floats:
        return np.asarray(model.linearise(start + step).design.toarray() / sigmas[:, None])

    fit = least_squares(misclosures, np.zeros(len(start)), design, method="lm", x_scale="jac", max_nfev=MAX_EVALUATIONS)
    column_norms = np.linalg.norm(fit.jac, axis=0) + MIN_COLUMN_NORM
    singular_values = np.linalg.svd(fit.jac / column_norms, compute_uv=False)
    return _Descent(
        sum_of_squares=2 * fit.cost,
        coordinates=model.coordinates(start + fit.x)[sought],
        is_regular=singular_values[-1] > MIN_SINGULAR_VALUE,
    )


def _part_around(network: ReducedNetwork, coordinates: Floats, stations: Indices) -> tuple[ReducedNetwork, Indices]:
    """Return the network of these stations, with all that is known around them fixed; and its stations' numbers."""
    used = network.used
    missing = network.observed & np.isnan(coordinates)
    sought = np.zeros_like(missing)
    sought[stations] = missing[stations]

    rows = used.touching(sought)
    rows |= (used.direction_set != NONE) & np.isin(used.direction_set, used.direction_set[rows])  # which orient them
    rows &= ~used.touching(missing & ~sought)
    chosen = used.take(rows)
    members = np.unique(np.concatenate([stations, *(ends for _, ends in chosen.ends())]))

    def renumbered(column: Indices) -> Indices:
        return np.where(column == NONE, NONE, np.searchsorted(members, column))

    observations = replace(
        chosen,
        origin=renumbered(chosen.origin),
        target=renumbered(chosen.target),
        backsight=renumbered(chosen.backsight),
    )
    around = replace(network.stations.take(members), coordinates=coordinates[members], fixed=~missing[members])
    part = replace(network, stations=around, observations=observations, correlation=None, settings=Settings())
    return part, members
