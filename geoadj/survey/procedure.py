"""All that the settings ask of an adjustment: rejecting blunders, then estimating and applying weights."""

from dataclasses import dataclass, replace

import numpy as np

from geoadj.errors import NoSolutionError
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

    @property
    def rejected(self) -> list[int]:
        """As rows among the observations that the search for blunders used."""
        return self.blunders.located.tolist() if self.blunders and self.solution.rejected else []

    @property
    def whole_vectors(self) -> int:
        """How many GNSS vectors were rejected, each with all its components."""
        if not self.blunders:
            return 0
        vectors = self.blunders.solution.network.observations.gnss_vectors()
        return int(np.isin(vectors, self.solution.rejected).any(axis=1).sum())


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
    rows = np.flatnonzero(before.network.observations.active)[blunders.located]
    try:
        changed = len(rows) or not blunders.converged
        solution = _again(before, before.network.switched_off(rows)) if changed else before
    except NoSolutionError:
        if not blunders.converged or len(rows) == len(search.certain):
            raise
        message = "nothing was rejected, as the solution needs a GNSS vector that has a blunder. See `geoadj blunders`."
        return replace(before, remarks=(before.network.problem(message),))
    remarks = []
    if search.explanations and not np.isin(search.explanations[0].rows, blunders.located).all():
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
