"""Pre-analysis: the precision and reliability that a survey will have, against its criteria."""

from dataclasses import replace
from functools import cached_property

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

WEAKEST = 10  # observations whose identifiable error is given


@value_class
class Design:
    solution: Solution

    @cached_property
    def measures(self) -> dict[str, Measure]:
        return design_measures(self.solution, self.solution.network.criteria)

    @cached_property
    def judgements(self) -> list[Judgement]:
        return judged(self.measures, self.solution.network.criteria)

    @property
    def verdict(self) -> Verdict:
        return decide_by_criteria(self.judgements)

    @cached_property
    def identifiable(self) -> tuple[Indices, Floats, Indices]:
        """The rows with the largest sensitivities, the identifiable error of each, and its closest rival."""
        rows = largest(self.solution.assessment.reliability.sensitivities, WEAKEST)
        return rows, *identifiable_errors(self.solution.estimate, self.solution.network.settings, rows)

    @property
    def passed(self) -> bool | None:
        return all(judgement.passed for judgement in self.judgements) if self.measures else None

    @property
    def shortfall(self) -> float:
        """By how much all that fails is over its limit, as a sum of shares of those limits."""
        return sum(float(np.minimum(each.excess[each.offenders] - 1, 1e6).sum()) for each in self.measures.values())


def preanalyse(network: ReducedNetwork) -> Design:
    settings = replace(network.settings, variance_factor="known")
    return Design(pipeline.solution_of(predicted(replace(network, settings=settings))))
