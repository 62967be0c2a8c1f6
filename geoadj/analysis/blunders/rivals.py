"""Causes that explain the residuals as well as blunders do, and for which no observation should be removed."""

import math
from dataclasses import dataclass

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.blunders.elimination import FREE_SCALE_PENALTY, Limits
from geoadj.analysis.blunders.explanation import DECISIVE, Explanation
from geoadj.analysis.hypotheses import HypothesisTest
from geoadj.analysis.variance_components import Components, Term, Weights, estimate_components
from geoadj.arrays import Floats
from geoadj.estimation.covariance import Covariance

MOST_OF_IT = 0.75


@dataclass(frozen=True)
class CommonError:
    family: str
    test: HypothesisTest


@dataclass(frozen=True)
class OptimisticKind:
    kind: str
    factor: float
    decisive: bool  # so much likelier that the blunders are not worth listing


def common_error(assessment: Assessment, best: Explanation, limits: Limits) -> CommonError | None:
    """Such as a control station that has moved."""
    estimate = assessment.estimate
    needed, rivals = best.score(limits.significant) - DECISIVE * limits.scale**2, []
    for name, family in assessment.hypotheses.items():
        for test in (test for test in assessment.hypothesis_tests[name] if test.flagged and family.elsewhere):
            first = int(family.sizes[: test.number].sum())
            touched = np.unique(family.patterns[first : first + family.sizes[test.number]].nonzero()[1])
            # A gross displacement is not linear, so it is known by this: nearly all that it touches is blamed.
            blamed = np.isin(touched[estimate.checked[touched]], best.rows)
            swept = blamed.sum() > test.dof and blamed.mean() >= MOST_OF_IT
            if swept or test.surplus > needed:
                rivals.append(CommonError(name, test))
    return max(rivals, key=lambda rival: rival.test.excess, default=None)


def optimistic_kind(assessment: Assessment, best: Explanation, limits: Limits) -> OptimisticKind | None:
    """Several blunders, mostly in one kind, may be no more than that kind's noise."""
    estimate = assessment.estimate
    most = max(np.isin(best.rows, rows).mean() for rows in assessment.kinds.values())
    if len(best.rows) < 2 or len(assessment.kinds) < 2 or most < MOST_OF_IT or len(best.rows) < estimate.dof / 100:
        return None
    # Both accounts by −2 log likelihood. A component's derivative of it is its redundancy, here taken halfway.
    names, found = list(assessment.kinds), _components_by_kind(assessment)
    factors = np.where(found.estimated, found.factors, 0)
    by_kind = estimate.dof + sum(
        (redundancy + assessment.shares[name].redundancy) * math.log(factor) + FREE_SCALE_PENALTY
        for name, factor, redundancy in zip(names, factors, found.redundancies, strict=True)
        if factor > 1
    )
    by_blunders = (estimate.sum_of_squares - best.score(limits.significant)) / limits.scale**2
    by_blunders += 2 * estimate.dof * math.log(limits.scale) + FREE_SCALE_PENALTY * (limits.scale != 1)
    worst = names[factors.argmax()]
    if (
        not factors.any()
        or by_kind > by_blunders + DECISIVE / 2
        or not np.isin(best.rows, assessment.kinds[worst]).any()
    ):
        return None
    return OptimisticKind(worst, float(factors.max()), by_kind < by_blunders - DECISIVE)


def _components_by_kind(assessment: Assessment) -> Components:
    stated, terms = assessment.estimate.covariance, [Term(rows, n) for n, rows in enumerate(assessment.kinds.values())]

    def covariance(factors: Floats) -> Covariance:
        sigma = stated.sigma.copy()
        for term, factor in zip(terms, factors, strict=True):
            sigma[term.rows] *= factor
        return Covariance(sigma, stated.correlation)

    return estimate_components(assessment.estimate, Weights(terms, covariance))
