"""The last resort for a few stations that no construction reaches: solve for them together, from many random starts."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.equations.model import NetworkModel
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.settings import Settings
from geoadj.start.loci import RELATIVE_SLACK, SLACK
from geoadj.value_classes import value_class

STARTS_PER_STATION, MAX_STARTS = 12, 48
TIE = 10.0  # in the sum of squares


@value_class
class Found:
    coordinates: Floats  # of the stations searched for
    rival: Floats | None
    determined: bool


def search(network: ReducedNetwork, coordinates: Floats, stations: Indices) -> Found | None:
    """None if the observations among these and the known stations are fewer than the unknowns."""
    from scipy.optimize import least_squares  # slow to import, and seldom needed

    part, members = _part(network, coordinates, stations)
    known, generator = coordinates[members], np.random.default_rng(0)
    centre = np.array([np.mean(axis[~np.isnan(axis)]) if not np.isnan(axis).all() else 0.0 for axis in known.T])
    lengths = part.used.value[part.used.of(kinds.DISTANCE, kinds.SLOPE_DISTANCE)]
    reach = max(np.abs(np.nan_to_num(known - centre)).max(initial=0), lengths.max(initial=0)) or 1000.0

    def attempt() -> tuple[float, Floats, bool] | None:
        model = NetworkModel(part, np.where(np.isnan(known), generator.normal(centre, reach, known.shape), known))
        start = model.start
        if not 0 < len(start) <= len(part.used):
            return None
        slack = np.where(part.used.angular, RELATIVE_SLACK, SLACK + RELATIVE_SLACK * reach)
        sigma = model.covariance(start).sigma + slack
        fit = least_squares(
            lambda step: model.misclosures(start + step) / sigma,
            np.zeros(len(start)),
            lambda step: model.linearise(start + step).design.toarray() / sigma[:, None],
            method="lm",
            x_scale="jac",
            max_nfev=60,
        )
        strengths = np.linalg.svd(fit.jac / (np.linalg.norm(fit.jac, axis=0) + 1e-300), compute_uv=False)
        return 2 * fit.cost, model.coordinates(start + fit.x)[np.searchsorted(members, stations)], strengths[-1] > 1e-6

    results = []
    for _ in range(min(STARTS_PER_STATION * len(stations), MAX_STARTS)):
        if (result := attempt()) is None:
            return None
        results.append(result)
    best_cost, best, regular = min(results, key=lambda result: result[0])
    alike = [found for cost, found, _ in results if cost < 1.1 * best_cost + TIE]
    rivals = [found for found in alike if np.abs(found - best)[network.observed[stations]].max() > 0.02 * reach]
    convincing = len(alike) > 1 or best_cost < len(part.used)
    return Found(best, rivals[0] if rivals and regular else None, regular and convincing)


def _part(network: ReducedNetwork, coordinates: Floats, stations: Indices) -> tuple[ReducedNetwork, Indices]:
    """The network of these stations, with all that is known around them fixed; and its stations' numbers."""
    used, missing = network.used, network.observed & np.isnan(coordinates)
    sought = np.zeros_like(missing)
    sought[stations] = missing[stations]
    rows = used.touching(sought)
    rows |= (used.direction_set != NONE) & np.isin(used.direction_set, used.direction_set[rows])
    chosen = used.take(rows & ~used.touching(missing & ~sought))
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
    return replace(network, stations=around, observations=observations, correlation=None, settings=Settings()), members
