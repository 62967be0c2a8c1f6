"""Pre-analysis of a survey, and improving it: what to add until the criteria hold, and what can be dropped."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from geoadj.analysis.separability import identifiable_errors
from geoadj.arrays import Floats, Indices, groups, largest
from geoadj.errors import NoSolutionError
from geoadj.network.network import Network, Observations
from geoadj.network.planned import predicted, predicted_values
from geoadj.survey.criteria import Judgement, Measure, design_measures, judged
from geoadj.survey.plan.candidates import find_candidates, sight_lines, with_usual_sigmas
from geoadj.survey.solution import Solution, solve_network

MAX_ADDED, MAX_TRIED_WITHOUT = 200, 200
MOST_NEEDS, SHORTLIST = 200, 256
WEAKEST = 10  # observations whose identifiable error is given
MIN_GAIN = 0.01  # of what one offender lacks


@dataclass(frozen=True)
class Design:
    solution: Solution

    @cached_property
    def measures(self) -> dict[str, Measure]:
        return design_measures(self.solution, self.solution.network.criteria)

    @cached_property
    def judgements(self) -> list[Judgement]:
        return judged(self.measures, self.solution.network.criteria)

    @cached_property
    def identifiable(self) -> tuple[Indices, Floats, Indices]:
        """The rows with the largest sensitivities, the identifiable error of each, and its closest rival."""
        rows = largest(self.solution.assessment.reliability.sensitivities, WEAKEST)
        return rows, *identifiable_errors(self.solution.estimate, self.solution.network.settings, rows)

    @property
    def passed(self) -> bool | None:
        return all(judgement.passed for judgement in self.judgements) if self.measures else None


@dataclass(frozen=True)
class Step:
    rows: Indices  # that it adds, in the improved network
    judgements: list[Judgement]  # after it


@dataclass(frozen=True)
class Improvement:
    design: Design
    steps: list[Step] = field(default_factory=list)
    dropped: list[Indices] = field(default_factory=list)


def preanalyse(network: Network) -> Design:
    settings = replace(network.settings, variance_factor="known")
    return Design(solve_network(predicted(replace(network, settings=settings))))


def improve(design: Design) -> Improvement:
    design = Design(solve_network(with_usual_sigmas(design.solution.network)))
    planned, lines, steps = (
        len(design.solution.network.observations),
        sight_lines(design.solution.network),
        list[Step](),
    )
    while len(steps) < MAX_ADDED and (addition := _best_addition(design, lines)) is not None:
        network = design.solution.network
        design = Design(solve_network(_extended(network, addition)))
        steps.append(Step(len(network.observations) + np.arange(len(addition)), design.judgements))
    if not design.passed:
        return Improvement(design, steps)
    design, dropped = _thinned(design, planned)
    return Improvement(design, steps, dropped)


def _best_addition(design: Design, lines: Indices) -> Observations | None:
    """An observation a, of variance s², lowers the variance of any f by (f Q aᵀ)² / (s² + a Q aᵀ)."""
    needs = [m.needs(m.offenders[:MOST_NEEDS]) for m in design.measures.values() if m.needs and len(m.offenders)]
    if not needs or not len((candidates := find_candidates(design.solution, lines)).owner):
        return None
    cofactors, functions = design.solution.estimate.cofactors, sparse.vstack([f for f, _ in needs], format="csr")
    responses = cofactors.times(functions.T.toarray())
    lacking = np.asarray(functions.multiply(responses.T).sum(axis=1)).ravel() - np.concatenate([v for _, v in needs])
    shares = (candidates.design @ responses[:, lacking > 0]) ** 2 / lacking[lacking > 0]
    # Leaving out a Q aᵀ, which costs a solve each, gives a bound to shortlist by.
    bounds = np.bincount(candidates.owner, np.minimum(shares / candidates.variances[:, None], 1).sum(axis=1))
    rows = np.flatnonzero(np.isin(candidates.owner, largest(bounds, SHORTLIST)))
    totals = candidates.variances[rows] + cofactors.blocks(candidates.design[rows], 1).ravel()
    gains = np.bincount(candidates.owner[rows], np.minimum(shares[rows] / totals[:, None], 1).sum(axis=1))
    return candidates.rows_for(design.solution.network, int(gains.argmax())) if gains.max() > MIN_GAIN else None


def _extended(network: Network, addition: Observations) -> Network:
    observations, correlation = network.observations.joined(addition), network.correlation
    if correlation is not None:
        correlation = correlation.copy()
        correlation.resize((len(observations), len(observations)))
    network = replace(network, observations=observations, correlation=correlation)
    return replace(network, observations=predicted_values(network, observations))


def _thinned(design: Design, planned: int) -> tuple[Design, list[Indices]]:
    """Without the planned observations that the criteria do not need, trying the most redundant first."""
    network, dropped = design.solution.network, []
    redundancy = np.zeros(len(network.observations))
    redundancy[network.observations.active] = design.solution.estimate.redundancy
    entries = groups(np.cumsum(~network.observations.continuations())[:planned])
    spare = np.array([redundancy[rows].min() or np.nan for rows in entries])
    for rows in (entries[number] for number in largest(spare, MAX_TRIED_WITHOUT)):
        try:
            trial = Design(solve_network(design.solution.network.switched_off(rows)))
        except NoSolutionError:
            continue
        before, after = design.solution.estimate, trial.solution.estimate
        intact = after.unchecked.sum() <= before.unchecked.sum() and after.dof == before.dof - len(rows)
        if intact and trial.passed:
            design = trial
            dropped.append(rows)
    return design, dropped
