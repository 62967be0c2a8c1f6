"""Variance scalars on vectors and positions: whole, or by east, north and up."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Mask, Sparse, diagonal
from geoadj.earth.frame import Frame
from geoadj.equations.sigmas import stated_covariance
from geoadj.estimation.covariance import Covariance
from geoadj.network import kinds
from geoadj.network.columns import NONE, constant
from geoadj.network.gnss_records import VarianceScale
from geoadj.network.kinds import by_kind
from geoadj.network.reduced import ReducedNetwork

Scaled = tuple[tuple[VarianceScale, int], ...]


def with_stated_scalars(network: ReducedNetwork, frame: Frame | None) -> tuple[ReducedNetwork, Scaled]:
    """With the scalars in its sigmas; and each scalar, with the number of vectors and positions that it is on."""
    observations, common = network.observations, network.settings.gnss_scale
    if not network.variance_scales and not common:
        return network, ()
    table = np.array([*network.variance_scales, VarianceScale()])  # the last is for NONE
    rows = observations.variance_scale % len(table)
    if common:
        rows = rows + len(table) * observations.of(*kinds.GNSS_VECTOR, *kinds.GEOCENTRIC)
        table = np.vstack([table, table * [common[0], common[0], common[-1]]])
    counts = np.bincount(rows[~observations.continuations() & observations.active], minlength=len(table))
    scaled: dict[VarianceScale, int] = {}
    for scale, count in zip(map(VarianceScale._make, table.tolist()), counts.tolist(), strict=True):
        if count and scale != VarianceScale():
            scaled[scale] = scaled.get(scale, 0) + count
    network = with_scaled_sigmas(network, np.sqrt(table)[rows], frame)
    observations = replace(network.observations, variance_scale=constant(np.int32(NONE), len(observations)))
    return replace(network, observations=observations, variance_scales=()), tuple(scaled.items())


def with_scaled_sigmas(network: ReducedNetwork, factors: Floats, frame: Frame | None) -> ReducedNetwork:
    """`factors` has a row for each observation: for its sigma to the east, to the north and up.

    A geocentric vector is scaled in the horizon of its start, as DynAdjust does, and a position in its own.
    """
    observations = network.observations
    chosen = (factors != 1).any(axis=1) & ~observations.held
    if np.isnan(observations.sigma[chosen]).any():
        network = _with_own_sigmas(network, chosen, frame.coordinates if frame else network.stations.coordinates)
        observations = network.observations
    axes = by_kind(observations.kind, lambda kind: (kind.plane or kind).axes[0])
    along = np.where(chosen, factors[np.arange(len(axes)), axes], 1.0)
    turned = chosen & observations.of(*kinds.GNSS_VECTOR, *kinds.GEOCENTRIC) & (np.ptp(factors, axis=1) > 0)
    if frame is None or not turned.any():
        return replace(network, observations=replace(observations, sigma=observations.sigma * along))
    scaling = diagonal(np.where(turned, 0, along)) + _in_horizons(network, factors, turned, frame)
    has_own = ~np.isnan(observations.sigma)
    stated = Covariance(np.where(has_own, observations.sigma, 1.0), network.correlation).matrix
    scaled = Covariance.from_matrix(sparse.csr_array(scaling @ stated @ scaling.T))
    observations = replace(observations, sigma=np.where(has_own, scaled.sigma, np.nan))
    return replace(network, observations=observations, correlation=scaled.correlation)


def _in_horizons(network: ReducedNetwork, factors: Floats, turned: Mask, frame: Frame) -> Sparse:
    """Hᵀ diag(factors) H between the X, Y and Z of each of the `turned` vectors and positions."""
    observations, rows = network.observations, np.flatnonzero(turned)
    axes = by_kind(observations.kind[rows], lambda kind: (kind.plane or kind).axes[0])
    entries = np.cumsum(~observations.continuations()[rows]) - 1
    stations = np.where(observations.origin[rows] == NONE, observations.target[rows], observations.origin[rows])
    shares = frame.horizons[stations, :, axes]  # of each row in east, north and up
    places = rows.repeat(3), (3 * entries[:, None] + np.arange(3)).ravel()
    shape = len(observations), 3 * (int(entries[-1]) + 1)
    to_horizon, scaled = (sparse.csr_array((part.ravel(), places), shape) for part in (shares, shares * factors[rows]))
    return sparse.csr_array(scaled @ to_horizon.T)


def _with_own_sigmas(network: ReducedNetwork, chosen: Mask, coordinates: Floats) -> ReducedNetwork:
    """The chosen observations that have their sigmas from rules get them as their own, with their correlations."""
    observations = network.observations
    by_rule = chosen & np.isnan(observations.sigma)
    every = replace(network, observations=replace(observations, active=constant(True, len(observations))))
    stated, correlation = stated_covariance(every, coordinates), network.correlation
    if stated.correlation is not None:
        added = diagonal(by_rule * 1.0) @ stated.correlation @ diagonal(by_rule * 1.0)
        correlation = added if correlation is None else correlation + added
    observations = replace(observations, sigma=np.where(by_rule, stated.sigma, observations.sigma))
    return replace(network, observations=observations, correlation=correlation)
