"""Response-based reliability (Prószyński 2013): how the residuals answer an error in each measurement.

H is the projector from errors to residuals, both in sigmas. Its diagonal h is the local response.
"""

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.arrays import Floats, Mask, Sparse, diagonal, ratio, row_products
from geoadj.estimation.covariance import Covariance
from geoadj.estimation.estimate import BATCH_ENTRIES, MIN_REDUNDANCY
from geoadj.value_classes import value_class

ALL_UP_TO = 50_000_000  # measurements times unknowns, for the asymmetry, which takes a solve for each


@value_class
class Response:
    """NaN for a measurement that is free of error."""

    h: Floats
    w: Floats  # the asymmetry index: zero without correlations
    correlated: bool
    gamma: float  # conditions for each measurement (Eq. 33)
    eta: float  # mean h of the independent variables over that of the dependent ones (Eq. 36)

    @property
    def k(self) -> Floats:
        """The squared response of all other residuals over that of its own (Eq. 17)."""
        return ratio(self.h - self.w, np.where(np.abs(self.h) > MIN_REDUNDANCY, self.h, 0) ** 2) - 1

    @property
    def judged(self) -> Mask:
        return ~np.isnan(self.w)

    @property
    def meets_criteria(self) -> Mask:
        """Eq. 18."""
        h, w = self.h, self.w
        return (h > 0.5) & ((h <= 1.5) & (h - 2.2 * h**2 < w) & (w < h - h**2) if self.correlated else True)


def respond(
    assessment: Assessment, measurements: Covariance, slopes: Sparse, dependent: Mask, h: Floats | None = None
) -> Response:
    """`slopes` is B, the derivatives of the estimate's conditions by the measurements. `h` may be known already."""
    estimate, sigma = assessment.estimate, measurements.sigma
    weight, weighted = estimate.covariance.weight, estimate.weighted_design
    causes = diagonal(sigma) @ slopes.T.tocsr()  # rows: the misclosures from an error of one sigma
    effects = diagonal(ratio(1.0, sigma, otherwise=0.0)) @ measurements.matrix @ slopes.T.tocsr()
    spreads = effects @ weighted
    random = row_products(causes, causes) > 0
    if h is None:
        h = row_products(effects @ weight, causes) - estimate.cofactors.local_diagonal(spreads, causes @ weighted)
    h, w = np.where(random, h, np.nan), np.where(random, 0.0, np.nan)

    if measurements.correlated:
        # w = h − |column of H|², where the column is effects · W · cause − spreads · Q · pull.
        few = len(sigma) * len(estimate.parameters) <= ALL_UP_TO or assessment.policy.reliability == "all"
        rows = np.flatnonzero(random if few else abs(slopes[assessment.examined]).sum(axis=0))
        w[:] = np.nan
        gram = spreads.T @ spreads
        for part in np.array_split(rows, 1 + len(rows) * len(estimate.parameters) // BATCH_ENTRIES):
            shifts = estimate.cofactors.times((causes[part] @ weighted).T.toarray())
            direct = (effects @ (causes[part] @ weight).T).T.tocsr()
            mixed = np.einsum("ij,ij->j", gram @ shifts - 2 * (direct @ spreads).T.toarray(), shifts)
            w[part] = h[part] - row_products(direct, direct) - mixed

    means = [h[random & side].mean() if (random & side).any() else np.nan for side in (~dependent, dependent)]
    eta = means[0] / means[1] if means[1] > MIN_REDUNDANCY else np.nan
    return Response(
        h, w, measurements.correlated, float(weight.diagonal().astype(bool).sum() / random.sum()), float(eta)
    )
