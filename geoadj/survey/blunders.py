"""Blunders in a network, even one so gross that the network does not converge."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoadj.analysis.blunders import BlunderSearch, Explanation, locate_blunders
from geoadj.analysis.blunders.rivals import CommonError
from geoadj.arrays import Indices
from geoadj.choices import BlunderMethod
from geoadj.errors import NoSolutionError
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.gauss_markov import solve
from geoadj.network.adjustment import Adjustment, has_gross_misclosures
from geoadj.network.model import NetworkModel
from geoadj.network.network import Network
from geoadj.network.start import Start, starting_coordinates
from geoadj.survey.mistakes import likely_mistakes
from geoadj.survey.solution import Solution, solve_network

MIN_FOR_CONTROL, MAX_RELEASED = 3, 4


@dataclass(frozen=True)
class NetworkBlunders:
    solution: Solution  # of all the observations if `converged`, else without the best explanation
    search: BlunderSearch
    converged: bool = True

    @cached_property
    def after(self) -> Solution | None:
        after = self.search.after
        return Solution(replace(self.solution.adjustment, estimate=after)) if after else None

    @cached_property
    def located(self) -> Indices:
        """The rows, among those used, that are wrong for certain, with all components of a GNSS vector that is.

        An antenna height or a false fix is an error in all of X, Y and Z, though it may be significant in only one.
        """
        observations = self.solution.network.observations
        labels, vectors = np.arange(len(observations)), observations.gnss_vectors()
        labels[vectors] = vectors[:, :1]
        labels = labels[observations.active]
        return np.flatnonzero(np.isin(labels, self.search.certain_groups(labels)))

    def mistakes(self, explanation: Explanation) -> list[list[str]]:
        model, near_truth = self.solution.model, self.search.after or self.solution.estimate
        sized = zip(explanation.rows, explanation.errors, explanation.sigmas * self.search.limits.scale, strict=True)
        return [likely_mistakes(model, near_truth.parameters, *blunder) for blunder in sized]


def find_blunders(network: Network, method: BlunderMethod) -> NetworkBlunders:
    try:
        solution = solve_network(network)
    except NoSolutionError:
        if rescued := _without_convergence(network, method):
            return rescued
        raise
    model, estimate, start = solution.model, solution.estimate, solution.adjustment.start
    if has_gross_misclosures(model, estimate.parameters):
        search = _from_the_start(model, start, method)
        if search and search.after:
            return NetworkBlunders(
                solution, replace(search, rival=_misplaced_control(solution, search) or search.rival)
            )
    return NetworkBlunders(solution, locate_blunders(solution.assessment, method, estimate.parameters))


def _misplaced_control(solution: Solution, search: BlunderSearch) -> CommonError | None:
    """A gross error in control misleads the start and every linear test. Only releasing the station can show it."""
    network, stations = solution.network, solution.network.stations
    if len(search.explanations[0].rows) < MIN_FOR_CONTROL:
        return None
    tests = solution.assessment.hypothesis_tests.get("control", [])
    for test in sorted(tests, key=lambda test: -test.excess)[:MAX_RELEASED]:
        marked = stations.marked([test.name])[:, None]
        released = replace(
            stations, fixed=stations.fixed & ~marked, coordinates=np.where(marked, np.nan, stations.coordinates)
        )
        with suppress(NoSolutionError):
            trial = solve_network(replace(network, stations=released))
            if trial.estimate.dof and not trial.assessment.variance_test.too_large:
                errors = np.nan_to_num(trial.stations.values - stations.coordinates)[stations.index[test.name]]
                return CommonError("control", test._replace(errors=errors))
    return None


def _from_the_start(model: NetworkModel, start: Start, method: BlunderMethod) -> BlunderSearch | None:
    """The start was made to resist a blunder, where least squares yields to it."""
    try:
        linear = Solution(Adjustment(model, solve(model, model.start, linear_only=True), start))
        return locate_blunders(linear.assessment, method, model.start)
    except EstimationFailure:
        return None


def _without_convergence(network: Network, method: BlunderMethod) -> NetworkBlunders | None:
    for trusted in (None, network.stations.fixed):
        start = starting_coordinates(network, trusted)
        model = NetworkModel(network, start.coordinates)
        search = None if np.any(start.guessed) else _from_the_start(model, start, method)
        if search and search.after and search.explanations[0].confirmed:
            warning = network.problem("with its blunders the network has no solution, so the results are those without")
            return NetworkBlunders(
                Solution(Adjustment(model, search.after, start, (warning,))), search, converged=False
            )
    return None
