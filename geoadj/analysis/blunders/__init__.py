"""Locating blunders, in any model."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.blunders.blunder_set import BlunderSet, without
from geoadj.analysis.blunders.elimination import CriticalValues, Screening, screen
from geoadj.analysis.blunders.robust import reweight
from geoadj.analysis.blunders.selective import Neighbourhood, select
from geoadj.analysis.causes import Diagnosis
from geoadj.analysis.causes.mistake import Mistake
from geoadj.analysis.causes.rivalry import spoilt_rows, undisputed
from geoadj.analysis.policy import Policy
from geoadj.arrays import Floats
from geoadj.choices import BlunderMethod
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.gauss_markov import readjust
from geoadj.value_classes import value_class

__all__ = ["BlunderSearch", "BlunderSet", "Neighbourhood", "locate_blunders"]

MAX_LINEAR_W = 30.0  # beyond this, a blunder may have dragged the point of linearisation with it
MAX_RELINEARISATIONS = 4
MAX_COMBINATIONS = 200
OVERRULING = 0.99  # the probability of a cause from which it, and not elimination, gives the explanation
CONFIRMED_OBSERVATIONS = 5000  # in all readjustments together, beyond the best explanation's


@value_class
class BlunderSearch:
    method: BlunderMethod
    limits: CriticalValues
    neighbourhoods: list[Neighbourhood]
    explanations: list[BlunderSet]  # one choice from each neighbourhood, best first
    after: Estimate | None  # without the best explanation
    certain: Sequence[int] = ()  # the observations that the diagnosis blames beyond dispute

    @property
    def exhaustive(self) -> bool:
        return self.method == "selective" and all(part.exhaustive for part in self.neighbourhoods)


def locate_blunders(
    assessment: Assessment, diagnosis: Diagnosis, method: BlunderMethod, start: Floats
) -> BlunderSearch:
    """`start` is a point near the truth: the estimate's own, unless a gross blunder has carried that away.

    Elimination knows only single blunders, so the default method gives way to what the diagnosis knows better.
    """
    estimate, policy = assessment.estimate, assessment.policy
    certain = spoilt_rows(diagnosis, [mistake for mistake in undisputed(diagnosis) if mistake.rejectable]).tolist()
    own = [mistake for mistake in diagnosis.mistakes if mistake.rejectable]
    if method == "backward":  # it takes the noise from the residuals, whatever the sigmas are said to be
        policy = replace(policy, variance_factor="estimated")
    screening = screen(estimate, policy)
    if _overrules(diagnosis, screening, method):
        limits = replace(screening.limits, optimistic=not diagnosis.mistakes)
        search = _from_diagnosis(estimate, diagnosis, own, BlunderSearch(method, limits, [], [], None), start)
    else:
        is_sure = all(cause.probability >= OVERRULING for cause in diagnosis.leading)
        search = _eliminate(estimate, screening, policy, method, start, set(certain if is_sure else ()))
    return replace(search, certain=certain)


def _overrules(diagnosis: Diagnosis, screening: Screening, method: BlunderMethod) -> bool:
    """Whether its cause is the noise of one kind, or something that takes fewer parameters than the blunders do."""
    best = diagnosis.best
    if best is None or not best.identities or diagnosis.is_unexplained:
        return False
    if not best.mistakes:
        return best.weighting is not None and diagnosis.causes[0].probability >= OVERRULING
    others = [
        cause
        for cause in diagnosis.leading
        if cause.mistake and (cause.mistake.kind != "observation" or not cause.mistake.rejectable)
    ]
    parameters = sum(len(size) for size in best.sizes.values())
    is_gross = any(size.is_gross for size in best.mistakes.values())
    is_sure = any(cause.probability >= OVERRULING for cause in others)
    return method == "selective" and bool(others) and (is_gross or (is_sure and parameters < screening.count))


def _from_diagnosis(
    estimate: Estimate, diagnosis: Diagnosis, mistakes: Sequence[Mistake], empty: BlunderSearch, start: Floats
) -> BlunderSearch:
    if (best := diagnosis.best) is None or not mistakes:
        return empty
    rows, (errors, variances) = spoilt_rows(diagnosis, mistakes), np.zeros((2, len(estimate.residuals)))
    for mistake in mistakes:
        size = best.mistakes[mistake]
        errors[mistake.rows] += mistake.errors(size.values)
        variances[mistake.rows] += size.sigmas**2 @ mistake.slopes**2
    rows = rows[estimate.checked[rows]]
    scale, gain = math.sqrt(best.variance), max(estimate.sum_of_squares - best.squares, 0)
    found = BlunderSet(tuple(rows.tolist()), errors[rows], np.sqrt(variances[rows]) / scale, gain, True)
    limits = replace(empty.limits, scale=scale, optimistic=bool(best.scale_gain))
    return BlunderSearch(
        empty.method, limits, [Neighbourhood([found], len(rows), False)], [found], without(estimate, rows, start)
    )


def _eliminate(
    estimate: Estimate, screening: Screening, policy: Policy, method: BlunderMethod, start: Floats, blamed: set[int]
) -> BlunderSearch:
    """Of explanations that fit, those within the `blamed` rows come first."""
    removed = set[int]()
    for _ in range(MAX_RELINEARISATIONS):
        if set(screening.suspects) == removed or np.nanmax(np.abs(estimate.w), initial=0) < MAX_LINEAR_W:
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
        neighbourhoods = [Neighbourhood([BlunderSet.of(estimate, rows)], len(rows), False)] if rows else []
    neighbourhoods = [
        replace(part, explanations=sorted(part.explanations, key=lambda each: not blamed.issuperset(each.rows)))
        for part in neighbourhoods
    ]
    return _confirm(estimate, BlunderSearch(method, screening.limits, neighbourhoods, [], None), start)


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


def _combinations(neighbourhoods: list[Neighbourhood], price: float) -> list[BlunderSet]:
    if len(neighbourhoods) < 2:
        return [explanation for part in neighbourhoods for explanation in part.explanations]
    best: list[tuple[float, tuple[BlunderSet, ...]]] = [(0.0, ())]
    for part in neighbourhoods:
        scores = [min(new.score(price), part.explanations[0].score(price)) for new in part.explanations]  # in order
        options = list(zip(scores, part.explanations, strict=True))
        extended = ((score + own, (*chosen, new)) for score, chosen in best for own, new in options)
        best = heapq.nlargest(MAX_COMBINATIONS, extended, key=lambda combination: combination[0])
    combined = []
    for _, parts in best:
        rows, errors, sigmas = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("rows", "errors", "sigmas")
        )
        rows, first = np.unique(rows, return_index=True)
        combined.append(
            BlunderSet(tuple(rows.tolist()), errors[first], sigmas[first], sum(part.statistic for part in parts))
        )
    return combined
