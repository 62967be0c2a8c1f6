"""The residuals of GNSS vectors in east, north and up, where an antenna height or a centring error shows plainly."""

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse, ratio, root, row_products
from geoadj.earth.frame import Frame
from geoadj.estimation.estimate import Estimate
from geoadj.value_classes import value_class


@value_class
class LocalVectors:
    """The vectors whose X, Y and Z are all used, a row for each. Columns are in the horizon of its end, in metres."""

    rows: Indices  # of its X, Y and Z, among the used observations
    sigmas: Floats  # as stated
    residuals: Floats
    w: Floats  # the test statistic of an error along that axis alone; NaN where nothing checks it
    errors: Floats  # the estimate of that error


def local_vectors(estimate: Estimate, frame: Frame) -> LocalVectors:
    """Return the residuals of the GNSS vectors in their horizons, with a w-test along each axis.

    For an error along the unit vector c, its estimate is −cᵀPv / cᵀPQᵥPc, and w = −cᵀPv / √(cᵀPQᵥPc).
    """
    observations = frame.network.observations
    input_rows = observations.gnss_vectors()
    input_rows = input_rows[observations.active[input_rows].all(axis=1)]
    rows = (np.cumsum(observations.active) - 1)[input_rows]
    ends = observations.target[input_rows[:, 0]]
    to_horizons = _to_horizons(frame.horizons[ends], rows, len(estimate.residuals))

    variances = row_products(to_horizons @ estimate.covariance.matrix, to_horizons)
    weighted_errors = -(to_horizons @ estimate.weighted_residuals)
    weights = _error_weights(estimate, to_horizons)
    return LocalVectors(
        rows,
        sigmas=root(variances).reshape(-1, 3),
        residuals=(to_horizons @ estimate.residuals).reshape(-1, 3),
        w=ratio(weighted_errors, np.sqrt(weights)).reshape(-1, 3),
        errors=ratio(weighted_errors, weights).reshape(-1, 3),
    )


def _to_horizons(horizons: Floats, rows: Indices, observation_count: int) -> Sparse:
    """Return the matrix that takes the used observations to the east, north and up of the vectors in these rows."""
    columns = rows.repeat(3, axis=0).ravel()  # each of a vector's three axes depends on its X, Y and Z
    row_starts = 3 * np.arange(rows.size + 1)
    return sparse.csr_array((horizons.ravel(), columns, row_starts), shape=(rows.size, observation_count))


def _error_weights(estimate: Estimate, directions: Sparse) -> Floats:
    """Return cᵀPQᵥPc for each row c: the weight of the estimate of an error along it. Zero if nothing checks that."""
    if estimate.dof < 1:
        return np.zeros(directions.shape[0])
    stated = row_products(directions @ estimate.covariance.weight, directions)
    pulls = directions @ estimate.weighted_design
    weights: Floats = stated - estimate.cofactors.local_diagonal(pulls, pulls)
    weights[weights < estimate.min_redundancy * stated] = 0
    return weights
