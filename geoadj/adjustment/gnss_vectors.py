"""The residuals of GNSS vectors in east, north and up, where an antenna height or a centring error shows plainly."""

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, ratio, root, row_products
from geoadj.earth.frame import Frame
from geoadj.estimation.estimate import Estimate
from geoadj.value_classes import value_class


@value_class
class LocalVectors:
    """A row for each vector whose X, Y and Z are all used. Columns are in the horizon of its end, in metres."""

    rows: Indices  # of its X, Y and Z
    sigmas: Floats  # as stated
    residuals: Floats
    w: Floats  # of an error along that axis alone; NaN where nothing checks it
    errors: Floats  # the estimates of those


def local_vectors(estimate: Estimate, frame: Frame) -> LocalVectors:
    observations = frame.network.observations
    rows = observations.gnss_vectors()
    rows = rows[observations.active[rows].all(axis=1)]
    horizons, rows = frame.horizons[observations.target[rows[:, 0]]], (np.cumsum(observations.active) - 1)[rows]
    structure = rows.repeat(3, axis=0).ravel(), 3 * np.arange(rows.size + 1)
    axes = sparse.csr_array((horizons.ravel(), *structure), shape=(rows.size, len(estimate.residuals)))
    stated, pulls = row_products(axes @ estimate.covariance.weight, axes), axes @ estimate.weighted_design
    weights = stated - estimate.cofactors.local_diagonal(pulls, pulls)
    weights[(weights < estimate.min_redundancy * stated) | (estimate.dof < 1)] = 0
    columns = (
        root(row_products(axes @ estimate.covariance.matrix, axes)),
        axes @ estimate.residuals,
        ratio(-(axes @ estimate.weighted_residuals), np.sqrt(weights)),
        ratio(-(axes @ estimate.weighted_residuals), weights),
    )
    return LocalVectors(rows, *(column.reshape(-1, 3) for column in columns))
