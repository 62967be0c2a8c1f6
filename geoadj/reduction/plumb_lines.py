"""Vertical sights, as in a plumbed shaft.

A zenith angle of 0° or 180° puts its target on the plumb line, which is two conditions. It has no derivative there,
so it is adjusted as its two components: the lean to the east and to the north. Their squares add up to its own.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, ratio, selection
from geoadj.equations.sigmas import standard_deviations
from geoadj.errors import Problem
from geoadj.network import kinds
from geoadj.network.reduced import ReducedNetwork

MAX_LEAN_SIGMAS = 3.0  # within this of the vertical, a sight does not show which way it leans
EXACTLY = 1e-9  # radians
NEARLY = 0.01  # radians; no zenith angle has a third of this as its sigma
ON_PLUMB_LINE = 1e-6  # metres aside, within which a zenith angle has no derivative to speak of
MAX_NAMED = 10


def with_plumb_lines(network: ReducedNetwork) -> ReducedNetwork:
    """With each vertical zenith angle as two rows, and without the horizontal angles along it."""
    observations = network.observations
    rows = _nearly_vertical(network)  # spares most networks the sigmas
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


def without_plumb_lines(network: ReducedNetwork) -> ReducedNetwork:
    """With zenith angles again, as a file has them."""
    east, north = (network.observations.of(kind) for kind in kinds.PLUMB_LINE)
    codes = np.where(east, np.int8(kinds.ZENITH.code), network.observations.kind)
    return replace(
        network,
        observations=replace(network.observations, kind=codes).take(~north),
        correlation=None if network.correlation is None else network.correlation[~north][:, ~north],
    )


def off_the_plumb_line(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Moves of the stations, in metres, that give a lean to each sight that has one and has come out vertical.

    There its residual is at a peak, with no slope for the iteration to follow. The way aside is arbitrary.
    """
    observations, moves = network.observations, np.zeros_like(coordinates)
    for row in _nearly_vertical(network):
        ends = [observations.target[row], observations.origin[row]]
        east, north, up = coordinates[ends[0]] - coordinates[ends[1]]
        free = np.argwhere(network.adjustable[ends, : kinds.UP])
        if np.hypot(east, north) < ON_PLUMB_LINE and len(free):
            moves[ends[free[0, 0]], free[0, 1]] = abs(up * np.sin(observations.value[row]))
    return moves


def leaning_sights(network: ReducedNetwork, loose: Mask | None = None) -> Iterator[Problem]:
    """Nearly vertical sights that nothing gives a bearing: those to `loose` stations, and those along a plumb line."""
    observations = network.observations
    if not len(rows := _nearly_vertical(network)):
        return
    ends = np.sort(np.column_stack([observations.origin, observations.target]), axis=1)
    plumbed = set(map(tuple, ends[observations.of(*kinds.PLUMB_LINE) & observations.active].tolist()))
    messages = {}
    for row in rows.tolist():
        lean = network.units.amount(np.arcsin(abs(np.sin(observations.value[row]))), True)
        start = f"the {network.describe(observations, row)} is nearly vertical, and leans by {lean}"
        if tuple(ends[row]) in plumbed:
            messages[row] = (
                f"{start}, where another sight on that line is vertical. Unless other observations show which way it "
                "leans, the way that is reported is arbitrary. If the line is plumb, write both as vertical."
            )
        elif (
            loose is not None and loose[ends[row]].any() and not len(_horizontal_angles_along(network, np.array([row])))
        ):
            messages[row] = (
                f"{start}, over three sigmas, with no direction to say which way. Add one; or if the line is plumb, "
                "write the angle as exactly vertical, with a sigma that covers the lean."
            )
    for row in list(messages)[:MAX_NAMED]:
        yield network.problem(messages[row], observations, row)


def _nearly_vertical(network: ReducedNetwork) -> Indices:
    observations = network.observations
    rows = np.flatnonzero(observations.of(kinds.ZENITH) & observations.active)
    return rows[np.abs(np.sin(observations.value[rows])) < NEARLY]


def _horizontal_angles_along(network: ReducedNetwork, vertical: Indices) -> Indices:
    observations = network.observations
    rows, starts, ends = observations.sights()
    lines = np.minimum(starts, ends).astype(np.int64) * len(network.stations) + np.maximum(starts, ends)
    horizontal = observations.angular & ~observations.reach[:, kinds.UP] & observations.active
    return np.unique(rows[horizontal[rows] & np.isin(lines, lines[np.isin(rows, vertical)])])
