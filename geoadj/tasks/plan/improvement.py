"""Improving a plan: what to add until its criteria hold, and what can then be dropped."""

import math
from collections.abc import Sequence
from dataclasses import field
from functools import reduce
from itertools import islice

import numpy as np

from geoadj.adjustment import pipeline
from geoadj.adjustment.judgement import Judgement
from geoadj.adjustment.unsolved import Unsolved
from geoadj.arrays import Indices, groups, largest
from geoadj.network.columns import NONE
from geoadj.network.reduced import ReducedNetwork
from geoadj.tasks.plan.additions import Addition, best_additions, extended
from geoadj.tasks.plan.candidates import with_usual_sigmas
from geoadj.tasks.plan.design import Design
from geoadj.tasks.plan.sight_lines import sight_lines
from geoadj.value_classes import value_class

MAX_ADDED, MAX_TRIED_WITHOUT = 200, 200
MAX_EXCHANGED = 40  # additions, the dearest first; each takes a few adjustments
MAX_TRIALS = 5  # of rounds that promise a gain and bring none, before the search ends


@value_class
class Step:
    rows: Indices  # that it adds, in the improved network
    judgements: list[Judgement]  # after it
    cost: float
    is_round: bool


@value_class
class Improvement:
    design: Design
    steps: list[Step] = field(default_factory=list)
    dropped: list[Indices] = field(default_factory=list)


def improve(design: Design) -> Improvement:
    planned = with_usual_sigmas(design.solution.network)
    lines, design, steps = sight_lines(planned), _design(planned), list[Step]()
    additions, improved = _added(design, lines)
    if improved.passed:
        additions = _exchanged(planned, additions, lines)
    for addition in additions:
        network = design.solution.network
        design, rows = _design(network, addition), len(network.observations) + np.arange(len(addition.observations))
        steps.append(Step(rows, design.judgements, addition.cost, addition.round_of != NONE))
    if not design.passed:
        return Improvement(design, steps)
    design, dropped = _thinned(design, len(planned.observations))
    return Improvement(design, steps, dropped)


def _design(network: ReducedNetwork, *additions: Addition) -> Design:
    return Design(pipeline.solution_of(reduce(extended, additions, network)))


def _added(
    design: Design, lines: Indices, budget: float = math.inf, but: Addition | None = None
) -> tuple[list[Addition], Design]:
    """The best in turn, for less than the `budget` in all. The gain of a round is an estimate, so it is tried."""
    additions: list[Addition] = []
    while len(additions) < MAX_ADDED:
        offered = (each for each in best_additions(design, lines) if each.cost < budget)
        for addition in islice((each for each in offered if not but or each.identity != but.identity), MAX_TRIALS):
            trial = _design(design.solution.network, addition)
            if addition.round_of == NONE or trial.shortfall < design.shortfall:
                break
        else:
            break
        design, budget = trial, budget - addition.cost
        additions.append(addition)
    return additions, design


def _exchanged(planned: ReducedNetwork, additions: Sequence[Addition], lines: Indices) -> list[Addition]:
    """Without those that later ones made needless, and with cheaper ones in place of any that can be replaced."""
    kept = list(additions)
    for addition in sorted(additions, key=lambda each: each.cost)[::-1][:MAX_EXCHANGED]:
        others = [each for each in kept if each is not addition]
        replacements, design = _added(_design(planned, *others), lines, addition.cost, addition)
        if design.passed:
            kept = others + replacements
    return kept


def _thinned(design: Design, planned: int) -> tuple[Design, list[Indices]]:
    """Without the planned observations that the criteria do not need, trying the most redundant first."""
    network, dropped = design.solution.network, []
    redundancy = np.zeros(len(network.observations))
    redundancy[network.observations.active] = design.solution.estimate.redundancy
    entries = groups(np.cumsum(~network.observations.continuations())[:planned])
    spare = np.array([redundancy[rows].min() or np.nan for rows in entries])
    for rows in (entries[number] for number in largest(spare, MAX_TRIED_WITHOUT)):
        outcome = pipeline.solve(design.solution.network.switched_off(rows))
        if isinstance(outcome, Unsolved):
            continue
        trial = Design(outcome)
        before, after = design.solution.estimate, trial.solution.estimate
        intact = after.unchecked.sum() <= before.unchecked.sum() and after.dof == before.dof - len(rows)
        if intact and trial.passed:
            design = trial
            dropped.append(rows)
    return design, dropped
