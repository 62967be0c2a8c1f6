"""Locating blunders, in any model."""

import heapq
from dataclasses import dataclass, replace

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.blunders.elimination import Limits, Screening, screen
from geoadj.analysis.blunders.explanation import DECISIVE, Explanation, without
from geoadj.analysis.blunders.rivals import CommonError, OptimisticKind, common_error, optimistic_kind
from geoadj.analysis.blunders.robust import reweight
from geoadj.analysis.blunders.selective import Neighbourhood, select
from geoadj.arrays import Floats, Indices
from geoadj.choices import BlunderMethod
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.gauss_markov import readjust

__all__ = ["BlunderSearch", "Explanation", "Neighbourhood", "locate_blunders"]

GROSS_W = 30.0  # beyond this, a blunder may have dragged the point of linearisation with it
MOST_RELINEARISATIONS = 4
MOST_COMBINATIONS = 200
CONFIRMED_OBSERVATIONS = 5000  # in all readjustments together, beyond the best explanation's


@dataclass(frozen=True)
class BlunderSearch:
    method: BlunderMethod
    limits: Limits
    neighbourhoods: list[Neighbourhood]
    explanations: list[Explanation]  # one choice from each neighbourhood, best first
    after: Estimate | None  # without the best explanation
    rival: CommonError | OptimisticKind | None = None

    @property
    def exhaustive(self) -> bool:
        return self.method == "selective" and all(part.exhaustive for part in self.neighbourhoods)

    @property
    def certain(self) -> list[int]:
        """The observations that all the serious explanations blame."""
        return self.certain_groups(np.arange(len(self.after.residuals))) if self.after else []

    def certain_groups(self, labels: Indices) -> list[int]:
        """Given a label for each observation: the labels that all the serious explanations blame a member of."""
        if self.after is None or self.rival:
            return []
        price, blamed = self.limits.significant, set[int]()
        for best, *others in (part.explanations for part in self.neighbourhoods):
            close = (
                other for other in others if other.score(price) > best.score(price) - DECISIVE * self.limits.scale**2
            )
            blamed |= set.intersection(*(set(labels[list(each.rows)].tolist()) for each in (best, *close)))
        return sorted(blamed)


def locate_blunders(assessment: Assessment, method: BlunderMethod, start: Floats) -> BlunderSearch:
    """`start` is a point near the truth: the estimate's own, unless a gross blunder has carried that away."""
    estimate, policy = assessment.estimate, assessment.policy
    if method == "backward":  # it takes the noise from the residuals, whatever the sigmas are said to be
        policy = replace(policy, variance_factor="estimated")
    screening, removed = screen(estimate, policy), set[int]()
    for _ in range(MOST_RELINEARISATIONS):
        if set(screening.suspects) == removed or np.nanmax(np.abs(estimate.w), initial=0) < GROSS_W:
            break
        removed = set(screening.suspects)
        if (clean := without(estimate, removed, start)) is None:
            break
        # All the observations again, but linearised where the good ones put the unknowns (Stefanovic's Eq. 6b).
        start = clean.parameters
        estimate = readjust(estimate, None, start, linear_only=True)
        screening = screen(estimate, policy)

    if method == "selective":
        neighbourhoods = select(estimate, screening)
    else:
        rows = _by_one_method(estimate, screening, method, start) if estimate.checked.any() else []
        neighbourhoods = [Neighbourhood([Explanation.of(estimate, rows)], len(rows), False)] if rows else []
    search = _confirm(estimate, BlunderSearch(method, screening.limits, neighbourhoods, [], None), start)
    if not search.explanations:  # against an estimated variance, a common error can hide every single one
        common = assessment.common_error if policy.variance_factor == "estimated" else None
        return replace(search, rival=CommonError(*common)) if common else search
    assessment = assessment if estimate is assessment.estimate else replace(assessment, estimate=estimate)
    best, limits = search.explanations[0], search.limits
    rival = common_error(assessment, best, limits) or optimistic_kind(assessment, best, limits)
    if isinstance(rival, OptimisticKind) and rival.decisive:
        return BlunderSearch(method, replace(limits, optimistic=True), [], [], None, rival)
    return replace(search, rival=rival)


def _by_one_method(estimate: Estimate, screening: Screening, method: BlunderMethod, start: Floats) -> list[int]:
    steps, limits = screening.elimination, screening.limits
    if method == "forward":
        failing = [steps.gain(step + 1) > limits.significant for step in range(len(steps.rows))]
        return steps.rows[: [*failing, False].index(False)]
    if method == "backward":
        return steps.rows[: screening.count_at_any_scale]
    return reweight(estimate, limits, method, start)


def _confirm(estimate: Estimate, search: BlunderSearch, start: Floats) -> BlunderSearch:
    """Readjust without each explanation, as far as that is quick, and drop those that then fail."""
    explanations, afters = _combinations(search.neighbourhoods, search.limits.significant), []
    for number, explanation in enumerate(explanations[: max(1, CONFIRMED_OBSERVATIONS // len(estimate.residuals))]):
        afters.append(after := without(estimate, explanation.rows, start))
        explanations[number] = replace(explanation, confirmed=after is not None and search.limits.rest_passes(after))
    first = next((number for number, explanation in enumerate(explanations) if explanation.confirmed), None)
    if first is not None:
        explanations = [explanation for explanation in explanations if explanation.confirmed is not False]
    if len(search.neighbourhoods) == 1:
        search = replace(search, neighbourhoods=[replace(search.neighbourhoods[0], explanations=explanations)])
    return replace(search, explanations=explanations, after=afters[first or 0] if afters else None)


def _combinations(neighbourhoods: list[Neighbourhood], price: float) -> list[Explanation]:
    if len(neighbourhoods) < 2:
        return [explanation for part in neighbourhoods for explanation in part.explanations]
    best: list[tuple[float, tuple[Explanation, ...]]] = [(0.0, ())]
    for part in neighbourhoods:
        extended = ((score + new.score(price), (*chosen, new)) for score, chosen in best for new in part.explanations)
        best = heapq.nlargest(MOST_COMBINATIONS, extended, key=lambda combination: combination[0])
    combined = []
    for _, parts in best:
        rows, errors, sigmas = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("rows", "errors", "sigmas")
        )
        rows, first = np.unique(rows, return_index=True)
        combined.append(
            Explanation(tuple(rows.tolist()), errors[first], sigmas[first], sum(part.statistic for part in parts))
        )
    return combined
