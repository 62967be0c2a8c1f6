"""A network with its diagnosis, whether or not it has a solution."""

from geoadj.adjustment.solution import Solution, solve_network
from geoadj.analysis.causes import Diagnosis
from geoadj.errors import Problem
from geoadj.frozen import frozen
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.plumb_lines import with_plumb_lines
from geoadj.solving.failures.finding import Undetermined

MAX_CAUSES_NAMED = 4


@frozen
class Diagnosed:
    network: ReducedNetwork  # reduced; the rows of the diagnosis are those that it uses
    solution: Solution | None
    failure: tuple[Undetermined, Diagnosis] | None = None

    @property
    def diagnosis(self) -> Diagnosis:
        return self.failure[1] if self.failure else self.solved().diagnosis

    def solved(self) -> Solution:
        """Raises NoSolutionError, with its causes, if there is no solution."""
        if self.solution:
            return self.solution
        assert self.failure
        raise self.failure[0]


def solve_or_diagnose(network: ReducedNetwork) -> Diagnosed:
    """Raises NoSolutionError only where no mistake explains that: as when something is not observed enough."""
    try:
        solution = solve_network(network)
    except Undetermined as error:
        if error.structural:
            raise
        from geoadj.mistakes.search import diagnose_unsolved  # a sound network is spared the import

        network = with_plumb_lines(network)
        diagnosis = diagnose_unsolved(network)
        if not diagnosis.mistakes or diagnosis.is_unexplained:
            raise
        explained = Undetermined([*error.problems, *_problems(network, diagnosis)], error.findings)
        explained.causes = diagnosis.records()
        return Diagnosed(network, None, (explained, diagnosis))
    return Diagnosed(solution.network, solution)


def _problems(network: ReducedNetwork, diagnosis: Diagnosis) -> list[Problem]:
    problems = []
    for cause in diagnosis.causes[:MAX_CAUSES_NAMED]:
        description, leads = cause.description, cause.explanation == 1
        label = f"{'likeliest cause' if leads else 'or else'} ({cause.probability:.0%})"
        place = description.places[0] if description.places else (network.files[0], 0)
        problems.append(Problem(f"{label}: {description.text} {description.remedy}", *place))
    return problems
