"""Variance scalars on vectors and positions: whole, or by east, north and up."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, Sparse, diagonal
from geoadj.earth.frame import Frame
from geoadj.equations.sigmas import stated_covariance
from geoadj.estimation.covariance import Covariance
from geoadj.network import kinds
from geoadj.network.columns import NONE, constant
from geoadj.network.gnss_records import VarianceScale
from geoadj.network.kinds import by_kind
from geoadj.network.reduced import ReducedNetwork

ScalarCounts = tuple[tuple[VarianceScale, int], ...]  # each with the number of vectors and positions that it is on


def with_stated_scalars(network: ReducedNetwork, frame: Frame | None) -> tuple[ReducedNetwork, ScalarCounts]:
    """Return the network with its variance scalars taken into its sigmas, and how often each scalar was applied."""
    if not network.variance_scales and not network.settings.gnss_scale:
        return network, ()
    scalars, scalar_of_row = _scalars_in_force(network)
    counts = _counts(network, scalars, scalar_of_row)
    network = with_scaled_sigmas(network, np.sqrt(scalars)[scalar_of_row], frame)
    observations = replace(network.observations, variance_scale=constant(np.int32(NONE), len(network.observations)))
    return replace(network, observations=observations, variance_scales=()), counts


def _scalars_in_force(network: ReducedNetwork) -> tuple[Floats, Indices]:
    """Return a table of factors for the variances to the east, north and up; and each observation's row in it."""
    observations = network.observations
    own = np.array([*network.variance_scales, VarianceScale()])
    unscaled = len(own) - 1
    rows = np.where(observations.variance_scale == NONE, unscaled, observations.variance_scale)
    gnss_scale = network.settings.gnss_scale
    if not gnss_scale:
        return own, rows

    # The second half of the table is the first times `gnss_scale`, for what is in X, Y and Z.
    horizontal, vertical = gnss_scale[0], gnss_scale[-1]
    table = np.vstack([own, own * [horizontal, horizontal, vertical]])
    rows[observations.of(*kinds.IN_GEOCENTRIC_AXES)] += len(own)
    return table, rows


def _counts(network: ReducedNetwork, scalars: Floats, scalar_of_row: Indices) -> ScalarCounts:
    """Return each different scalar that changes something, with the number of used vectors and positions it is on."""
    observations = network.observations
    is_counted = ~observations.continuations() & observations.active
    uses = np.bincount(scalar_of_row[is_counted], minlength=len(scalars))
    counts: dict[VarianceScale, int] = {}
    for factors, count in zip(scalars.tolist(), uses.tolist(), strict=True):
        scalar = VarianceScale(*factors)
        if count and scalar != VarianceScale():
            counts[scalar] = counts.get(scalar, 0) + count
    return tuple(counts.items())


def with_scaled_sigmas(network: ReducedNetwork, factors: Floats, frame: Frame | None) -> ReducedNetwork:
    """Return the network with its sigmas multiplied by `factors`: for each observation, to the east, north and up.

    A geocentric vector is scaled in the horizon of its start, as DynAdjust does, and a position in its own.
    """
    is_scaled = (factors != 1).any(axis=1) & ~network.observations.held
    if np.isnan(network.observations.sigma[is_scaled]).any():
        coordinates = frame.coordinates if frame else network.stations.coordinates
        network = _with_own_sigmas(network, is_scaled, coordinates)
    observations = network.observations

    # One factor will do for a component along east, north or up; and for X, Y or Z, if the three factors are equal.
    axes = _axes(observations.kind)
    single_factors = np.where(is_scaled, factors[np.arange(len(axes)), axes], 1.0)
    is_turned = is_scaled & observations.of(*kinds.IN_GEOCENTRIC_AXES) & (np.ptp(factors, axis=1) > 0)
    if frame is None or not is_turned.any():
        return replace(network, observations=replace(observations, sigma=observations.sigma * single_factors))

    scaling = diagonal(np.where(is_turned, 0, single_factors)) + _in_horizons(network, factors, is_turned, frame)
    return _with_scaled_covariance(network, scaling)


def _axes(codes: Indices) -> Indices:
    """Return the first axis of each of these kinds in the plane. That of X, Y or Z is 0, 1 or 2."""
    return by_kind(codes, lambda kind: kind.in_plane.axes[0])


def _with_scaled_covariance(network: ReducedNetwork, scaling: Sparse) -> ReducedNetwork:
    """Return the network with S C Sᵀ in place of the covariance C of its observations, where S is the `scaling`."""
    observations = network.observations
    has_own_sigma = ~np.isnan(observations.sigma)
    sigmas = np.where(has_own_sigma, observations.sigma, 1.0)  # the others are not scaled, so any number will do
    stated = Covariance(sigmas, network.correlation).matrix
    scaled = Covariance.from_matrix(sparse.csr_array(scaling @ stated @ scaling.T))
    observations = replace(observations, sigma=np.where(has_own_sigma, scaled.sigma, np.nan))
    return replace(network, observations=observations, correlation=scaled.correlation)


def _in_horizons(network: ReducedNetwork, factors: Floats, is_turned: Mask, frame: Frame) -> Sparse:
    """Return Hᵀ diag(factors) H between the X, Y and Z of each turned vector and position, where H is its horizon."""
    observations = network.observations
    rows = np.flatnonzero(is_turned)
    stations = np.where(observations.origin[rows] == NONE, observations.target[rows], observations.origin[rows])
    shares = frame.horizons[stations, :, _axes(observations.kind[rows])]  # of east, north and up in each row

    # Hᵀ has a row for each observation, and three columns for each vector or position: its east, north and up.
    whole_of_row = np.cumsum(~observations.continuations()[rows]) - 1
    columns = 3 * whole_of_row[:, None] + np.arange(3)
    places = (rows.repeat(3), columns.ravel())
    shape = (len(observations), 3 * (int(whole_of_row[-1]) + 1))
    from_horizon = sparse.csr_array((shares.ravel(), places), shape)
    scaled_from_horizon = sparse.csr_array(((shares * factors[rows]).ravel(), places), shape)
    return sparse.csr_array(scaled_from_horizon @ from_horizon.T)


def _with_own_sigmas(network: ReducedNetwork, chosen: Mask, coordinates: Floats) -> ReducedNetwork:
    """Return the network with the sigmas and correlations that rules give the chosen observations as their own."""
    observations = network.observations
    by_rule = chosen & np.isnan(observations.sigma)
    all_active = replace(observations, active=constant(True, len(observations)))  # so that each has a row below
    stated = stated_covariance(replace(network, observations=all_active), coordinates)

    correlation = network.correlation
    if stated.correlation is not None:
        selecting = diagonal(by_rule.astype(float))
        added = selecting @ stated.correlation @ selecting
        correlation = added if correlation is None else correlation + added
    observations = replace(observations, sigma=np.where(by_rule, stated.sigma, observations.sigma))
    return replace(network, observations=observations, correlation=correlation)
