"""All that the settings ask of an adjustment: rejecting blunders, then estimating and applying weights."""

from dataclasses import dataclass, replace

import numpy as np

from geoadj.network.network import Network
from geoadj.survey.blunders import NetworkBlunders, find_blunders
from geoadj.survey.solution import Solution, solve_network
from geoadj.survey.weights import Weightings, estimate_weights


@dataclass(frozen=True)
class Processing:
    solution: Solution  # the final one
    blunders: NetworkBlunders | None = None
    weights: Weightings | None = None
    unresolved: bool = False  # whether a blunder that could not be rejected is still in


def process(network: Network) -> Processing:
    settings, blunders, weights = network.settings, None, None
    unresolved = False
    if settings.reject:
        blunders = find_blunders(network, "selective")
        solution = _rejecting(blunders)
        unresolved = bool(solution.remarks)
    else:
        solution = solve_network(network)
    if settings.variance_components != "none" or settings.apply_variance_components:
        weights = estimate_weights(solution)
        if settings.apply_variance_components:
            solution = _again(solution, weights.network)
        cautions = (network.problem(f"the {text}") for text in weights.inseparable(whole_components=True))
        solution = replace(solution, remarks=(*solution.remarks, *cautions))
    return Processing(solution, blunders, weights, unresolved)


def _rejecting(blunders: NetworkBlunders) -> Solution:
    before, search = blunders.solution, blunders.search
    rows = np.flatnonzero(before.network.observations.active)[search.certain]
    solution = _again(before, before.network.switched_off(rows)) if len(rows) or not blunders.converged else before
    remarks = []
    if search.explanations and len(rows) < len(search.explanations[0].rows):
        message = "a blunder is still in the adjustment, as the data cannot tell where. See `geoadj blunders`."
        if search.rival:
            message = "nothing was rejected, as a cause other than blunders fits as well. See `geoadj blunders`."
        remarks.append(before.network.problem(message))
    return replace(solution, rejected=tuple(rows.tolist()), remarks=tuple(remarks))


def _again(before: Solution, network: Network) -> Solution:
    """Solve a changed network, remembering what the first solution left out."""
    solution, first = solve_network(network), before.adjustment
    dropped = (*first.dropped, *solution.adjustment.dropped)
    warnings = (*(first.warnings if first.dropped else ()), *solution.adjustment.warnings)
    return replace(
        before, adjustment=replace(solution.adjustment, dropped=dropped, warnings=tuple(dict.fromkeys(warnings)))
    )
