"""What follows when rival explanations fit nearly as well: what may be acted on, and what to measure again."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from geoadj.analysis.causes.diagnosis import Diagnosis
from geoadj.analysis.causes.explanation import Explanation
from geoadj.analysis.causes.mistake import Mistake
from geoadj.arrays import Floats, Indices, ratio, root, selection
from geoadj.estimation.estimate import Estimate

SAME_RESULT = 1.0  # sigmas, within which two explanations give the same unknowns
SEPARATING = 4.0  # sigmas between what two explanations expect of a measurement: it then misleads one time in forty
MAX_COMPARED = 30


def undisputed(diagnosis: Diagnosis) -> list[Mistake]:
    """The best explanation's mistakes, but for those that a close rival would replace, and get other results."""
    best = diagnosis.best
    if best is None or diagnosis.is_unexplained:
        return []
    kept = list(best.mistakes)
    for rival in diagnosis.close_rivals:
        replaced = [mistake for mistake in kept if mistake not in rival.mistakes]
        if replaced and not _is_covered(rival, best, replaced) and not same_results(best, rival):
            kept = [mistake for mistake in kept if mistake not in replaced]
    return kept


def spoilt_rows(diagnosis: Diagnosis, mistakes: Sequence[Mistake]) -> Indices:
    """The observations that some of the best explanation's mistakes touch."""
    if (best := diagnosis.best) is None or not mistakes:
        return np.empty(0, int)
    sigma = best.case.estimate.covariance.sigma * np.sqrt(best.variance)
    return np.unique(np.concatenate([mistake.spoilt(best.sizes[mistake], sigma) for mistake in mistakes]))


def _is_covered(rival: Explanation, best: Explanation, replaced: list[Mistake]) -> bool:
    """Whether it is another form of the same causes, and touches nothing that they do not."""
    sigma = best.case.estimate.covariance.sigma
    touched = np.concatenate([mistake.spoilt(best.sizes[mistake], sigma) for mistake in replaced])
    others = (mistake.spoilt(size, sigma) for mistake, size in rival.sizes.items() if mistake not in best.mistakes)
    return rival.identities == best.identities and all(np.isin(rows, touched).all() for rows in others)


def same_results(best: Explanation, rival: Explanation) -> bool:
    ours, theirs = (each.case.results(each.parameters) for each in (best, rival))
    if ours.shape != theirs.shape:
        return False
    estimate = best.case.estimate
    wanted = selection(np.flatnonzero(~estimate.model.unknowns.nuisance), len(estimate.parameters))
    sigmas = root(estimate.cofactors.local_diagonal(wanted, wanted) * best.variance)
    return bool((np.abs(ours - theirs) <= SAME_RESULT * sigmas + 1e-9).all())


def telling_observation(best: Explanation, others: Sequence[Explanation]) -> int | None:
    """The one that, measured again, would separate the most pairs of these rivals. None if none would."""
    rivals, estimate = [best, *others[:MAX_COMPARED]], best.case.estimate
    errors = _without_nuisance(estimate, np.column_stack([_passing_errors(each) for each in rivals]))
    rows = np.flatnonzero((errors[:, 1:] != errors[:, :1]).any(axis=1) & estimate.checked)
    expected = ratio(errors[rows], estimate.covariance.sigma[rows, None] * np.sqrt(best.variance), otherwise=0.0)
    separated, margins = np.zeros((2, len(rows)))
    for first, second in combinations(range(len(rivals)), 2):
        if rivals[first].identities != rivals[second].identities:
            apart = np.abs(expected[:, first] - expected[:, second])
            separated += (apart > SEPARATING) * np.exp(best.cost - (rivals[first].cost + rivals[second].cost) / 2)
            margins += apart
    if not separated.any():
        return None
    return int(rows[np.lexsort((-margins.round(1), -separated.round(3)))[0]])


def _passing_errors(explanation: Explanation) -> Floats:
    """Those that a new measurement would be free of."""
    errors = np.zeros(len(explanation.case.estimate.residuals))
    for mistake, size in explanation.sizes.items():
        if not mistake.recurs:
            errors[mistake.rows] += mistake.errors(size)
    return errors


def _without_nuisance(estimate: Estimate, errors: Floats) -> Floats:
    """A direction is measured again with its set, so what the orientation takes up tells nothing."""
    design = estimate.design[:, np.flatnonzero(estimate.model.unknowns.nuisance)]
    weighted = design.multiply(estimate.covariance.weight.diagonal()[:, None])
    left: Floats = errors - design @ ratio(weighted.T @ errors, weighted.multiply(design).sum(axis=0)[:, None], 0.0)
    return left
