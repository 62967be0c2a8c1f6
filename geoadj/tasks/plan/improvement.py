"""Improving a plan: what to add until its criteria hold, and what can then be dropped."""

import math
from collections.abc import Sequence
from dataclasses import field
from itertools import islice

import numpy as np

from geoadj.adjustment import pipeline
from geoadj.adjustment.judgement import Judgement
from geoadj.adjustment.unsolved import Unsolved
from geoadj.arrays import Indices, groups, largest
from geoadj.network.reduced import ReducedNetwork
from geoadj.tasks.plan.additions import Addition, best_additions, extended
from geoadj.tasks.plan.candidates import with_usual_sigmas
from geoadj.tasks.plan.design import Design
from geoadj.tasks.plan.sight_lines import sight_lines
from geoadj.value_classes import value_class

# These bound the effort.
MAX_ADDED = 200  # additions; each takes an adjustment
MAX_EXCHANGED = 40  # additions, the dearest first; each takes a few adjustments
MAX_TRIED_WITHOUT = 200  # planned observations, the most redundant first; each takes an adjustment
MAX_TRIALS = 5  # rounds in a row that promise a gain and bring none, before the search ends


@value_class
class Step:
    """One addition to a plan, and how the criteria stand after it."""

    rows: Indices  # that it adds, in the improved network
    judgements: list[Judgement]
    cost: float
    is_round: bool


@value_class
class Improvement:
    """An improved design, and the changes that lead to it from the plan."""

    design: Design
    steps: list[Step] = field(default_factory=list)
    dropped: list[Indices] = field(default_factory=list)  # the rows of each planned observation that is not needed


def improve(design: Design) -> Improvement:
    """Add observations until the criteria hold. If they then do, make that cheaper, and drop what is not needed."""
    planned = with_usual_sigmas(design.solution.network)
    lines = sight_lines(planned)
    design = _design_with(planned, [])
    additions, improved = _add_best(design, lines)
    if improved.passed:
        additions = _exchanged(planned, additions, lines)

    steps = []
    for addition in additions:
        network = design.solution.network
        rows = len(network.observations) + np.arange(len(addition.observations))
        design = _design_with(network, [addition])
        steps.append(Step(rows, design.judgements, addition.cost, addition.is_round))
    if not design.passed:
        return Improvement(design, steps)

    design, dropped = _thinned(design, planned_count=len(planned.observations))
    return Improvement(design, steps, dropped)


def _design_with(network: ReducedNetwork, additions: Sequence[Addition]) -> Design:
    for addition in additions:
        network = extended(network, addition)
    return Design(pipeline.solution_of(network))


def _add_best(
    design: Design, lines: Indices, budget: float = math.inf, excluded: Addition | None = None
) -> tuple[list[Addition], Design]:
    """Make the best addition again and again, for less than the budget in all. Return them, and the last design."""
    additions: list[Addition] = []
    while len(additions) < MAX_ADDED:
        found = _best_that_helps(design, lines, budget, excluded)
        if found is None:
            break
        addition, design = found
        additions.append(addition)
        budget -= addition.cost
    return additions, design


def _best_that_helps(
    design: Design, lines: Indices, budget: float, excluded: Addition | None
) -> tuple[Addition, Design] | None:
    """Return the best addition that costs less than the budget, and the design with it; or None if none helps."""
    offered = (addition for addition in best_additions(design, lines) if addition.cost < budget)
    if excluded is not None:
        offered = (addition for addition in offered if addition.identity != excluded.identity)
    for addition in islice(offered, MAX_TRIALS):
        trial = _design_with(design.solution.network, [addition])
        # The gain of a round is only an estimate, so the trial has to bear it out.
        if not addition.is_round or trial.shortfall < design.shortfall:
            return addition, trial
    return None


def _exchanged(planned: ReducedNetwork, additions: Sequence[Addition], lines: Indices) -> list[Addition]:
    """Return the additions without those that later ones made needless, and with cheaper ones where those will do."""
    kept = list(additions)
    cheapest_first = sorted(additions, key=lambda addition: addition.cost)
    for addition in islice(reversed(cheapest_first), MAX_EXCHANGED):  # of equal cost, the latest comes first
        others = [other for other in kept if other is not addition]
        replacements, design = _add_best(_design_with(planned, others), lines, budget=addition.cost, excluded=addition)
        if design.passed:
            kept = others + replacements
    return kept


def _thinned(design: Design, planned_count: int) -> tuple[Design, list[Indices]]:
    """Return the design without the planned observations that its criteria do not need, and the rows of each of those.

    The planned observations are the first `planned_count` rows.
    """
    dropped = []
    for rows in _most_redundant(design, planned_count):
        outcome = pipeline.solve(design.solution.network.switched_off(rows))
        if isinstance(outcome, Unsolved):
            continue
        before = design.solution.estimate
        after = outcome.estimate
        is_as_well_checked = after.unchecked.sum() <= before.unchecked.sum()
        determines_as_much = after.dof == before.dof - len(rows)
        trial = Design(outcome)
        if is_as_well_checked and determines_as_much and trial.passed:
            design = trial
            dropped.append(rows)
    return design, dropped


def _most_redundant(design: Design, planned_count: int) -> list[Indices]:
    """Return the rows of each planned observation that might be spared, the most redundant first.

    A vector or a position counts as one observation, with the redundancy of its weakest component.
    """
    observations = design.solution.network.observations
    redundancy = np.zeros(len(observations))
    redundancy[observations.active] = design.solution.estimate.redundancy
    entry_numbers = np.cumsum(~observations.continuations())
    entries = groups(entry_numbers[:planned_count])
    least = np.array([redundancy[rows].min() for rows in entries])
    least[least == 0] = np.nan  # it is switched off, or nothing could take its place
    return [entries[number] for number in largest(least, MAX_TRIED_WITHOUT)]
