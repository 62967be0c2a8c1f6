"""Blunders in a network, even one so gross that the network does not converge."""

from dataclasses import replace
from functools import cached_property

from geoadj.adjustment.diagnosed import Diagnosed, solve_or_diagnose
from geoadj.adjustment.solution import Solution
from geoadj.analysis.blunders import BlunderSearch, locate_blunders
from geoadj.analysis.causes import Diagnosis
from geoadj.choices import BlunderMethod
from geoadj.equations.model import NetworkModel
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.gauss_markov import solve
from geoadj.frozen import frozen
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.attempt import Adjustment, has_gross_misclosures
from geoadj.start import Start


@frozen
class NetworkBlunders:
    solution: Solution  # of all the observations if `converged`, else without the best explanation
    search: BlunderSearch
    diagnosis: Diagnosis
    converged: bool = True

    @cached_property
    def after(self) -> Solution | None:
        after = self.search.after
        if after is None:
            return None
        assert isinstance(after.model, NetworkModel)
        return Solution(replace(self.solution.adjustment, model=after.model, estimate=after))


def find_blunders(network: ReducedNetwork, method: BlunderMethod) -> NetworkBlunders:
    found = solve_or_diagnose(network)
    solution, diagnosis = found.solution, found.diagnosis
    if solution is None or has_gross_misclosures(solution.model, solution.estimate.parameters):
        linear = _near_truth(found)
        search = linear and locate_blunders(linear.assessment, diagnosis, method, linear.model.start)
        if search and solution:
            return NetworkBlunders(solution, search, diagnosis)
        if linear and search and search.after:
            warning = network.problem("with its blunders the network has no solution, so the results are those without")
            without = Solution(replace(linear.adjustment, estimate=search.after, warnings=(warning,)))
            return NetworkBlunders(without, search, diagnosis, converged=False)
    solution = found.solved()
    search = locate_blunders(solution.assessment, diagnosis, method, solution.estimate.parameters)
    return NetworkBlunders(solution, search, diagnosis)


def _near_truth(found: Diagnosed) -> Solution | None:
    """All the observations, linearised where the diagnosis puts the stations. Least squares yields to a blunder."""
    network, best = found.network, found.diagnosis.best
    if best is None or not all(mistake.rejectable for mistake in best.mistakes):
        return None
    corrected = best.case.estimate.model
    assert isinstance(corrected, NetworkModel)
    model = NetworkModel(network, corrected.coordinates(best.parameters))
    computed = network.adjustable
    try:
        estimate = solve(model, model.start, linear_only=True)
    except EstimationFailure:
        return None
    return Solution(Adjustment(model, estimate, Start(model.start_coordinates, computed, computed & False)))
