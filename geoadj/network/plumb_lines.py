"""Vertical sights, as in a plumbed shaft.

A zenith angle of 0° or 180° puts its target on the plumb line, which is two conditions. It has no derivative there,
so it is adjusted as its two components: the lean to the east and to the north. Their squares add up to its own.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Indices, ratio, selection
from geoadj.network import kinds
from geoadj.network.network import Network
from geoadj.network.sigmas import standard_deviations

MAX_LEAN_SIGMAS = 3.0  # within this of the vertical, a sight does not show which way it leans
EXACTLY = 1e-9  # radians
MAX_NAMED = 10


def with_plumb_lines(network: Network) -> Network:
    """With each vertical zenith angle as two rows, and without the horizontal angles along it."""
    observations = network.observations
    rows = np.flatnonzero(observations.of(kinds.ZENITH) & observations.active)
    rows = rows[np.abs(np.sin(observations.value[rows])) < 0.01]  # spares most networks the sigmas
    if not len(rows):
        return network
    leans = np.abs(np.sin(observations.value[rows]))
    sigmas = standard_deviations(network, observations.take(rows), np.full(network.stations.coordinates.shape, np.nan))
    vertical = leans <= MAX_LEAN_SIGMAS * sigmas + EXACTLY
    if not vertical.any():
        return network
    rows, leans, sigmas = rows[vertical], leans[vertical], sigmas[vertical]
    turned = _horizontal_angles_along(network, rows)
    leaning = "is within three sigmas of vertical, so its target is taken to be on the plumb line"
    pointless = "is left out, as a vertical sight has no horizontal direction"
    warnings = [
        network.problem(f"the {network.describe(observations, row)} {text}", observations, row)
        for named, text in ((rows[leans > EXACTLY], leaning), (turned, pointless))
        for row in named[:MAX_NAMED]
    ]
    # A lean of unknown bearing adds half its square to the variance of each component.
    widening = np.ones(len(observations))
    widening[rows] = np.sqrt(1 + ratio(leans, sigmas, otherwise=0.0) ** 2 / 2)
    values = observations.value.copy()
    values[rows] = np.where(np.cos(values[rows]) > 0, 0.0, np.pi)
    observations = network.switched_off(turned).observations
    observations = replace(observations, value=values, sigma_factor=observations.sigma_factor * widening)

    sources = np.sort(np.concatenate([np.arange(len(observations)), rows]))
    east, codes = np.searchsorted(sources, rows), observations.kind[sources]
    codes[east], codes[east + 1] = (kind.code for kind in kinds.PLUMB_LINE)
    correlation = network.correlation
    if correlation is not None:  # the components have no sign in common with the angle
        kept = selection(sources, len(observations), np.isin(sources, rows, invert=True) * 1.0)
        correlation = sparse.csr_array(kept @ correlation @ kept.T)
    return replace(
        network,
        observations=replace(observations.take(sources), kind=codes),
        correlation=correlation,
        warnings=(*network.warnings, *warnings),
    )


def without_plumb_lines(network: Network) -> Network:
    """With zenith angles again, as a file has them."""
    east, north = (network.observations.of(kind) for kind in kinds.PLUMB_LINE)
    codes = np.where(east, np.int8(kinds.ZENITH.code), network.observations.kind)
    return replace(
        network,
        observations=replace(network.observations, kind=codes).take(~north),
        correlation=None if network.correlation is None else network.correlation[~north][:, ~north],
    )


def _horizontal_angles_along(network: Network, vertical: Indices) -> Indices:
    observations = network.observations
    rows, starts, ends = observations.sights()
    lines = np.minimum(starts, ends).astype(np.int64) * len(network.stations) + np.maximum(starts, ends)
    horizontal = observations.angular & ~observations.reach[:, kinds.UP] & observations.active
    return np.unique(rows[horizontal[rows] & np.isin(lines, lines[np.isin(rows, vertical)])])
