"""Observations whose test statistics move together, so that an error in one looks like an error in another."""

import math
from collections import defaultdict

import numpy as np
from scipy import special

from geoadj.analysis.distributions import normal_critical
from geoadj.analysis.policy import Policy
from geoadj.arrays import Floats, Indices, components, groups, largest, ratio, root, selection
from geoadj.estimation.estimate import MIN_REDUNDANCY, Estimate
from geoadj.value_classes import value_class

ALIKE = 1e-6
MAX_RIVALS, DRAWS = 20, 4000  # of one observation; the draws give its identifiable error to about 2%
TOO_CORRELATED = 0.9  # from here, an error of the detectable size is blamed on the wrong one about one time in five


@value_class
class Inseparable:
    rows: Indices
    correlation: float  # the weakest of the links that join them
    blank_range: float  # of the closest pair, in sigmas; infinite for twins


def inseparable_sets(
    estimate: Estimate, twin_labels: Indices, examined: Indices, tolerance: float
) -> list[Inseparable]:
    """All twins, and the `examined` observations with whatever they are highly correlated with."""
    count, scale = len(twin_labels), ratio(1.0, np.sqrt(estimate.error_weights), otherwise=0.0)
    links: list[tuple[int, int, float]] = []
    for rows, correlations in estimate.error_weight_columns(examined[estimate.checked[examined]]):
        correlations *= scale[:, None]
        correlations *= scale[rows]
        partners, which = np.divmod(np.flatnonzero(np.abs(correlations, out=correlations) > TOO_CORRELATED), len(rows))
        partners, which = np.array([partners, which])[:, twin_labels[partners] != twin_labels[rows[which]]]
        links += zip(rows[which].tolist(), partners.tolist(), correlations[partners, which].tolist(), strict=True)
    first, second = twin_labels[np.array([link[:2] for link in links], int).reshape(-1, 2).T]
    labels = components(count, first, second)[twin_labels]
    links_of: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    for link in sorted(links, key=lambda link: link[2]):
        links_of[labels[link[0]]].append(link)
    shared, sets = np.flatnonzero(np.bincount(labels)[labels] > 1), []
    for rows in (shared[members] for members in groups(labels[shared])):
        own = links_of[labels[rows[0]]]
        has_twins = len(set(twin_labels[rows].tolist())) < len(rows)
        blank = math.inf if has_twins else group_blank_range(estimate, np.array(own[-1][:2]), tolerance)
        sets.append(Inseparable(rows, min(own[0][2], 1.0) if own else 1.0, blank))
    return sets


def group_blank_range(estimate: Estimate, rows: Indices, tolerance: float) -> float:
    """How large errors in these observations can be, in sigmas, and still hide each other (Stefanovic)."""
    patterns = selection(rows, len(estimate.residuals), estimate.covariance.sigma[rows])
    smallest, *_, biggest = np.linalg.eigvalsh(estimate.error_weight_matrix(patterns))
    if smallest < MIN_REDUNDANCY:
        return math.inf
    return (1 + math.sqrt(max(1 - biggest, 0))) * tolerance / math.sqrt(smallest)


def identifiable_errors(estimate: Estimate, policy: Policy, rows: Indices) -> tuple[Floats, Indices]:
    """The smallest error in each row that is both flagged and has the largest |w|, with the power of the policy.

    This is the minimal identifiable bias of data snooping. It is infinite where another observation has the
    same w whatever the data. The closest rival of each comes with it, or −1 if there is none.
    """
    errors, rivals = np.full(len(rows), np.nan), np.full(len(rows), -1)
    scale = ratio(1.0, np.sqrt(estimate.error_weights), otherwise=0.0)
    critical = normal_critical(policy.alpha0)
    draws = np.random.default_rng(0).normal(size=(MAX_RIVALS + 1, DRAWS))
    draws[0] = special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)  # evenly, so that detection alone is exact
    for place in np.flatnonzero(estimate.checked[rows]).tolist():
        row = rows[place]
        correlations = next(estimate.error_weight_columns(rows[[place]]))[1][:, 0] * scale * scale[row]
        correlations[row] = np.nan
        others = largest(np.where(correlations == 0, np.nan, np.abs(correlations)), MAX_RIVALS)
        shared = correlations[others, None]
        rivals[place] = others[0] if len(others) else -1
        if (np.abs(shared) > 1 - ALIKE).any():
            errors[place] = np.inf
            continue
        values, vectors = np.linalg.eigh(
            estimate.error_weight_matrix(selection(others, len(scale), scale[others])) - shared * shared.T
        )
        own = draws[0]
        theirs = shared * own + vectors * root(values) @ draws[1 : len(others) + 1]
        # For each draw, the shift of w from which it is flagged, and beyond each rival's on both sides.
        needed = np.vstack([critical - own, (theirs - own) / (1 - shared), (-theirs - own) / (1 + shared)]).max(axis=0)
        errors[place] = np.quantile(needed, policy.power) * scale[row]
    return errors, rivals


def twins(estimate: Estimate) -> Indices:
    """A label for each observation, shared by those whose |w| are equal whatever the data.

    Their rows of W Qᵥᵥ W are parallel. Almost surely, only parallel rows stay so when projected onto a few random
    vectors, and sorting the projections brings them together without comparing all pairs.
    """
    rows, weight = np.flatnonzero(estimate.checked), estimate.covariance.weight
    responses = (weight @ estimate.probes).take(rows, axis=0)
    responses *= ratio(np.sign(responses[:, 0]), np.sqrt(np.einsum("ij,ij->i", responses, responses)))[:, None]
    order = np.argsort(responses[:, 0])
    pairs = []
    for gap in (1, 2):  # a stranger may sort between two twins
        alike = np.array([order[:-gap], order[gap:]])
        for probe in responses.T[::-1]:  # the first tells least, as they are sorted by it
            alike = alike[:, np.abs(probe[alike[0]] - probe[alike[1]]) < ALIKE]
        pairs.append(rows[alike])
    return components(len(estimate.residuals), *np.hstack(pairs))
