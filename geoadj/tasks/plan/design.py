"""Pre-analysis: the precision and reliability that a survey will have, against its criteria."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoadj.adjustment import pipeline
from geoadj.adjustment.judgement import Judgement
from geoadj.adjustment.solution import Solution
from geoadj.adjustment.verdict import Verdict, decide_by_criteria
from geoadj.analysis.separability import identifiable_errors
from geoadj.arrays import Floats, Indices, largest
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.planned import predicted
from geoadj.tasks.criteria import Measure, design_measures, judged
from geoadj.value_classes import value_class

MAX_WEAKEST = 10  # observations whose identifiable error is given; each takes a simulation
MAX_SHORTFALL = 1e6  # limits, for one offender; an infinite one would hide every change in the others


class WeakestObservations(NamedTuple):
    """The observations with the largest sensitivities, and how large an error must be to be blamed on each."""

    rows: Indices  # among the used observations
    errors: Floats  # the smallest that can be identified, in metres or radians
    rivals: Indices  # the row that each is most easily confused with, or −1


@value_class
class Design:
    """A planned survey, by the solution that it would have if its observations were free of error."""

    solution: Solution

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """The measure of each criterion that can be judged before measuring, by name."""
        return design_measures(self.solution, self.solution.network.criteria)

    @cached_property
    def judgements(self) -> list[Judgement]:
        return judged(self.measures, self.solution.network.criteria)

    @property
    def verdict(self) -> Verdict:
        return decide_by_criteria(self.judgements)

    @cached_property
    def identifiable(self) -> WeakestObservations:
        """The weakest observations, with the smallest error that could be identified in each."""
        solution = self.solution
        rows = largest(solution.assessment.reliability.sensitivities, MAX_WEAKEST)
        errors, rivals = identifiable_errors(solution.estimate, solution.network.settings, rows)
        return WeakestObservations(rows, errors, rivals)

    @property
    def passed(self) -> bool | None:
        """Whether every criterion is met, or None if there is none to judge a plan by."""
        if not self.measures:
            return None
        return all(judgement.passed for judgement in self.judgements)

    @property
    def shortfall(self) -> float:
        """The sum, over all that fails, of how far it is beyond its limit, as a share of that limit."""
        return sum(_shortfall(measure) for measure in self.measures.values())


def _shortfall(measure: Measure) -> float:
    beyond_limit = measure.excess[measure.offenders] - 1
    return float(np.minimum(beyond_limit, MAX_SHORTFALL).sum())


def preanalyse(network: ReducedNetwork) -> Design:
    """Return the design of a network from its approximate coordinates and sigmas. Measured values are ignored."""
    settings = replace(network.settings, variance_factor="known")  # there are no residuals to estimate it from
    planned = predicted(replace(network, settings=settings))
    return Design(pipeline.solution_of(planned))
