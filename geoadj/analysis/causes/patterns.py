"""Mistakes as patterns of error over the observations, and the normal equations of their sizes.

A mistake adds `offsets + size @ slopes` to the observations. Each row of its slopes is a *pattern* whose size is to be
estimated, and its offsets are a pattern whose size is known to be 1. The patterns of all mistakes are the rows of H.

If errors of the sizes x are taken out of the observations, and these are adjusted again, the sum of squares Q becomes

    Q − 2 xᵀ p + xᵀ G x,    with the *pulls* p = −H W v and the *normals* G = H W Qᵥᵥ W Hᵀ.

It is least where G x = p (Förstner 1987, Eq. 2.1 with a full h). So once p and G are known, any combination of mistakes
is fitted from a few of their rows and columns, and nothing has to be adjusted again.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from geoadj.analysis.causes.mistake import MAX_PARAMETERS, Mistake
from geoadj.analysis.policy import Policy
from geoadj.analysis.reliability import Reliability
from geoadj.arrays import Floats, Indices, Mask, Sparse, ratio, root, row_products, scaled_rows, selection
from geoadj.estimation.estimate import Estimate

MAX_NARROW_ENTRIES = 1000  # a pattern with more reaches so much of the factor that a whole solve is quicker

# Every mistake has the same slots for its patterns, so that all mistakes can be treated in one array.
SLOPES = slice(MAX_PARAMETERS)
OFFSETS = MAX_PARAMETERS


class ErrorPatterns:
    """The patterns H of some mistakes, with their normals G and their pulls p.

    `slots[mistake, slot]` is a row of H. The last row of H is empty, and fills the slots that a mistake has no use for.

    The slopes are scaled, so that the heaviest of each mistake has unit weight. Their diagonal of G then lies between
    0 and 1, like a redundancy number, whatever the mistake is measured in. `units[mistake]` turns a scaled size back
    into the mistake's own.
    """

    def __init__(self, estimate: Estimate, policy: Policy, mistakes: Sequence[Mistake], corrected_count: int) -> None:
        """The first `corrected_count` mistakes are already corrected in the estimate, so their offsets are gone."""
        matrix, self.slots = _stack_patterns(mistakes, corrected_count, len(estimate.residuals))
        self.empty_row = matrix.shape[0] - 1
        if estimate.covariance.held.any():
            matrix = _moved_off_held_observations(matrix, estimate, policy)

        # One unit for all parameters of a mistake, so that a size that cannot be told is the shortest that fits.
        slope_rows = self.slots[:, SLOPES]
        weights = row_products(matrix @ estimate.covariance.weight, matrix)
        heaviest = weights[slope_rows].max(axis=1, initial=0)
        self.units = ratio(1.0, root(heaviest), otherwise=1.0)
        scales = np.ones(matrix.shape[0])
        scales[slope_rows] = self.units[:, None]

        self.matrix = scaled_rows(matrix, scales)
        self.normals = _normals(estimate, self.matrix)
        self.pulls = -(self.matrix @ estimate.weighted_residuals)


def _stack_patterns(
    mistakes: Sequence[Mistake], corrected_count: int, observation_count: int
) -> tuple[Sparse, Indices]:
    """Return H before it is scaled, and for each mistake the row of H that is in each of its slots."""
    unused = -1
    slots = np.full((len(mistakes), MAX_PARAMETERS + 1), unused)
    patterns: list[Floats] = []
    observations: list[Indices] = []  # that each pattern touches
    for number, mistake in enumerate(mistakes):
        by_slot = dict(enumerate(mistake.slopes))
        if mistake.offsets is not None and number >= corrected_count:
            by_slot[OFFSETS] = mistake.offsets
        for slot, pattern in by_slot.items():
            slots[number, slot] = len(patterns)
            patterns.append(pattern)
            observations.append(mistake.rows)

    slots[slots == unused] = len(patterns)
    patterns.append(np.empty(0))
    observations.append(np.empty(0, int))

    values = np.nan_to_num(np.concatenate(patterns))
    columns = np.concatenate(observations)
    row_starts = np.cumsum([0, *map(len, patterns)])
    return sparse.csr_array((values, columns, row_starts), shape=(len(patterns), observation_count)), slots


def _moved_off_held_observations(patterns: Sparse, estimate: Estimate, policy: Policy) -> Sparse:
    """Return the patterns as they show: a held observation has no residual, so its error shows in the others."""
    is_nuisance = estimate.model.unknowns.nuisance
    nuisance = selection(np.flatnonzero(is_nuisance), len(is_nuisance))
    return Reliability(estimate, policy, nuisance).on_weighted_observations(patterns)


def _normals(estimate: Estimate, patterns: Sparse) -> Floats:
    """Return G = H W Qᵥᵥ W Hᵀ. The rows and columns of wide patterns come from a whole solve each."""
    is_wide = np.diff(patterns.indptr) > MAX_NARROW_ENTRIES
    if not is_wide.any():
        return estimate.error_weight_matrix(patterns)
    normals = estimate.error_weight_matrix(_with_rows_emptied(patterns, is_wide))
    # In one expression, as each step is a dense array over all observations, which should not outlive the next.
    wide_columns = patterns @ (estimate.covariance.weight @ estimate.unexplained(patterns[is_wide].toarray().T))
    normals[:, is_wide] = wide_columns
    normals[is_wide] = wide_columns.T
    return normals


def _with_rows_emptied(matrix: Sparse, is_emptied: Mask) -> Sparse:
    kept = scaled_rows(matrix, np.where(is_emptied, 0.0, 1.0)).copy()  # or it would share the structure that shrinks
    kept.eliminate_zeros()
    return kept
