"""Adjusting without what the diagnosis blames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoadj.adjustment.diagnosed import Diagnosed, solve_or_diagnose
from geoadj.adjustment.solution import Solution, solve_again, solve_network
from geoadj.analysis.causes import Diagnosis
from geoadj.analysis.causes.mistake import Mistake
from geoadj.analysis.causes.rivalry import spoilt_rows, undisputed
from geoadj.arrays import Indices
from geoadj.errors import NoSolutionError
from geoadj.frozen import frozen
from geoadj.network.reduced import ReducedNetwork


@frozen
class Rejection:
    before: Diagnosed
    mistakes: Sequence[Mistake]  # whose observations were left out
    rows: Indices  # those, among the ones that were used before
    solution: Solution
    unresolved: bool  # whether a mistake is still in

    @property
    def whole_vectors(self) -> int:
        """How many GNSS vectors were rejected, each with all its components."""
        vectors = self.before.network.observations.gnss_vectors()
        return int(np.isin(vectors, self.solution.rejected).any(axis=1).sum())


def reject(network: ReducedNetwork) -> Rejection:
    before = solve_or_diagnose(network)
    diagnosis = before.diagnosis
    wanted = [mistake for mistake in undisputed(diagnosis) if mistake.rejectable]
    mistakes, solution = wanted, _without(before, wanted)
    if solution is None and len(wanted) > 1:
        mistakes = [mistake for mistake in wanted if _without(before, [mistake])]
        solution = _without(before, mistakes)
    if solution is None:
        mistakes, solution = [], before.solved()
    if left := [mistake for mistake in diagnosis.mistakes if mistake not in mistakes]:
        solution = solution.remarking([before.network.problem(_why_left(diagnosis, left, wanted, bool(mistakes)))])
    return Rejection(before, mistakes, spoilt_rows(diagnosis, mistakes), solution, bool(left))


def _without(before: Diagnosed, mistakes: Sequence[Mistake]) -> Solution | None:
    """None if there is nothing to leave out, or if the solution needs it."""
    network, best, spoilt = before.network, before.diagnosis.best, spoilt_rows(before.diagnosis, mistakes)
    if best is None or not mistakes or (before.solution or best.case).estimate.side_shots[spoilt].any():
        return None
    rows = np.flatnonzero(network.observations.active)[spoilt]
    rest = network.switched_off(rows)
    try:
        solution = solve_again(before.solution, rest) if before.solution else solve_network(rest)
    except NoSolutionError:
        return None
    return replace(solution, rejected=tuple(rows.tolist()))


def _why_left(diagnosis: Diagnosis, left: Sequence[Mistake], wanted: Sequence[Mistake], some: bool) -> str:
    lead = "a mistake is still in the adjustment" if some else "nothing was rejected"
    if diagnosis.is_unexplained:
        return f"{lead}, as no known mistake accounts for the residuals."
    if any(mistake in wanted for mistake in left):
        return f"{lead}, as the solution needs what the mistake touches. Correct it, or use --write."
    if all(mistake.rejectable for mistake in left):
        return f"{lead}, as the data cannot tell where the mistake is. See the verdict."
    return f"{lead}, as the likeliest cause is not in observations that could be left out. See the verdict."
