"""The stations that take no part in a solution: those without observations, and those that cannot be determined."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Mask, any_in_row
from geoadj.errors import Problem, counted, did_you_mean, listing
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.plumb_lines import leaning_sights
from geoadj.solving.failures.finding import Failure

MAX_DROPPED_NAMED = 30  # stations; a few lines of a terminal


def unobserved_stations(network: ReducedNetwork) -> list[Problem]:
    """Return a warning that names the stations that are neither observed nor fixed, if there are any."""
    stations = network.stations
    unobserved = np.flatnonzero(~network.observed.any(axis=1) & ~stations.fixed.any(axis=1))
    unobserved = np.setdiff1d(unobserved, network.reduction.far_targets)  # which have their own warning
    if not len(unobserved):
        return []
    hint = did_you_mean(stations.name[unobserved[0]], stations.name) if len(unobserved) == 1 else ""
    message = f"not adjusted, for lack of observations: {listing(stations.names(unobserved))}.{hint}"
    return [network.problem(message, stations, unobserved[0])]


def without_undetermined(network: ReducedNetwork, failure: Failure) -> tuple[ReducedNetwork, Problem] | None:
    """Return the network without the observations of what is undetermined, and a warning that names those stations.

    Return None if that would leave out nothing, or everything.
    """
    undetermined = _undetermined(network, failure)
    rows = network.observations.active & network.observations.touching(undetermined)
    if not 0 < rows.sum() < len(network.used):
        return None
    names = listing(network.stations.names(any_in_row(undetermined)), most=MAX_DROPPED_NAMED)
    message = f"left out as undetermined: {names}, with {counted(rows.sum(), 'observation')}"
    warning = network.assumption("left_out", message, network.observations, np.flatnonzero(rows), could_move=False)
    warning = replace(warning, stations=tuple(network.stations.names(any_in_row(undetermined))))
    return network.switched_off(rows), warning


def reasons_for(network: ReducedNetwork, failure: Failure) -> list[Problem]:
    """Return the findings of a failure, followed by any nearly vertical sight that may be behind them."""
    undetermined = _undetermined(network, failure)
    loose = any_in_row(undetermined if undetermined.any() else network.adjustable)
    return [*(finding.problem for finding in failure.findings), *leaning_sights(network, loose)]


def _undetermined(network: ReducedNetwork, failure: Failure) -> Mask:
    """Return which east, north and height of each station the findings blame."""
    undetermined = np.zeros_like(network.observed)
    for finding in failure.findings:
        undetermined[np.ix_(finding.stations, finding.axes)] = True
    return undetermined
