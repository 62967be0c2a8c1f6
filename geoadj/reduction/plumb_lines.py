"""Vertical sights, as in a plumbed shaft.

A zenith angle of 0° or 180° puts its target on the plumb line, which is two conditions. It has no derivative there,
so it is adjusted as its two components: the lean to the east and to the north. Their squares add up to its own.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, ratio, selection
from geoadj.assumptions import AssumptionKind, assumed
from geoadj.equations.sigmas import standard_deviations
from geoadj.errors import Problem
from geoadj.network import kinds
from geoadj.network.reduced import ReducedNetwork

MAX_LEAN_SIGMAS = 3.0  # within this of the vertical, a sight does not show which way it leans
EXACTLY = 1e-9  # radians, far below the last digit of any reading
NEARLY = 0.01  # radians; no zenith angle has a third of this as its sigma
ON_PLUMB_LINE = 1e-6  # metres aside, within which a zenith angle has no derivative to speak of
MAX_NAMED = 10  # leaning sights; a shaft may have many, all alike


def with_plumb_lines(network: ReducedNetwork) -> ReducedNetwork:
    """Return the network with each vertical zenith angle as two rows, and without the horizontal angles along it."""
    observations = network.observations
    rows = _nearly_vertical(network)  # spares most networks the sigmas
    if not len(rows):
        return network
    leans = np.abs(np.sin(observations.value[rows]))
    nowhere = np.full(network.stations.coordinates.shape, np.nan)
    sigmas = standard_deviations(network, observations.take(rows), nowhere)
    is_vertical = leans <= MAX_LEAN_SIGMAS * sigmas + EXACTLY
    if not is_vertical.any():
        return network
    rows, leans, sigmas = rows[is_vertical], leans[is_vertical], sigmas[is_vertical]

    horizontal = _horizontal_angles_along(network, rows)
    taken_as_plumb = "is within three sigmas of vertical, so its target is taken to be on the plumb line"
    warnings = [
        *_assumptions(network, "plumb_line", rows[leans > EXACTLY], taken_as_plumb),
        *_assumptions(network, "left_out", horizontal, "is left out, as a vertical sight has no horizontal direction"),
    ]

    # A lean of unknown bearing adds half its square to the variance of each component.
    widening = np.ones(len(observations))
    widening[rows] = np.sqrt(1 + ratio(leans, sigmas, otherwise=0.0) ** 2 / 2)
    values = observations.value.copy()
    values[rows] = np.where(np.cos(values[rows]) > 0, 0.0, np.pi)
    observations = network.switched_off(horizontal).observations
    observations = replace(observations, value=values, sigma_factor=observations.sigma_factor * widening)
    network = replace(network, observations=observations, warnings=(*network.warnings, *warnings))
    return _in_components(network, rows)


def _assumptions(network: ReducedNetwork, kind: AssumptionKind, rows: Indices, text: str) -> Iterator[Problem]:
    """Yield an assumption for each row. None could move a station, as the sigma of a plumb line covers its lean."""
    for row in rows.tolist():
        message = f"the {network.describe(network.observations, row)} {text}"
        assumption = network.assumption(kind, message, network.observations, np.array([row]), could_move=False)
        yield replace(assumption, topic=text)


def _in_components(network: ReducedNetwork, vertical: Indices) -> ReducedNetwork:
    """Return the network with each of these zenith angles replaced by its lean to the east and that to the north."""
    observations = network.observations
    sources = np.sort(np.concatenate([np.arange(len(observations)), vertical]))  # the old row of each new one
    east_rows = np.searchsorted(sources, vertical)
    codes = observations.kind[sources]
    codes[east_rows] = kinds.PLUMB_LINE[kinds.EAST].code
    codes[east_rows + 1] = kinds.PLUMB_LINE[kinds.NORTH].code
    correlation = network.correlation
    if correlation is not None:  # the components have no sign in common with the angle, and so lose its correlations
        keeps = np.isin(sources, vertical, invert=True).astype(float)
        kept = selection(sources, len(observations), keeps)
        correlation = sparse.csr_array(kept @ correlation @ kept.T)
    return replace(network, observations=replace(observations.take(sources), kind=codes), correlation=correlation)


def without_plumb_lines(network: ReducedNetwork) -> ReducedNetwork:
    """Return the network with zenith angles in place of their components, as a file has them."""
    observations = network.observations
    is_east, is_north = (observations.of(kind) for kind in kinds.PLUMB_LINE)
    codes = np.where(is_east, np.int8(kinds.ZENITH.code), observations.kind)
    correlation = network.correlation
    if correlation is not None:
        correlation = correlation[~is_north][:, ~is_north]
    return replace(network, observations=replace(observations, kind=codes).take(~is_north), correlation=correlation)


def off_the_plumb_line(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Return moves of the stations, in metres, that give a lean to each sight that has one and has come out vertical.

    There its residual is at a peak, with no slope for the iteration to follow. The way aside is arbitrary.
    """
    observations = network.observations
    moves = np.zeros_like(coordinates)
    for row in _nearly_vertical(network):
        ends = [observations.target[row], observations.origin[row]]
        east, north, up = coordinates[ends[0]] - coordinates[ends[1]]
        free = np.argwhere(network.adjustable[ends, : kinds.UP])
        if np.hypot(east, north) < ON_PLUMB_LINE and len(free):
            end, axis = free[0]
            moves[ends[end], axis] = abs(up * np.sin(observations.value[row]))
    return moves


def leaning_sights(network: ReducedNetwork, loose: Mask | None = None) -> list[Problem]:
    """Return a warning for each nearly vertical sight that nothing gives a bearing.

    Those are the ones along a plumb line, and the ones that have no direction and end at a `loose` station.
    """
    observations = network.observations
    rows = _nearly_vertical(network)
    if not len(rows):
        return []
    ends = np.sort(np.column_stack([observations.origin, observations.target]), axis=1)
    plumbed = set(map(tuple, ends[observations.of(*kinds.PLUMB_LINE) & observations.active].tolist()))
    warnings = []
    for row in rows.tolist():
        is_loose = loose is not None and loose[ends[row]].any()
        if tuple(ends[row]) in plumbed:
            consequence = (
                "where another sight on that line is vertical. Unless other observations show which way it leans, the "
                "way that is reported is arbitrary. If the line is plumb, write both as vertical."
            )
        elif is_loose and not len(_horizontal_angles_along(network, np.array([row]))):
            consequence = (
                "over three sigmas, with no direction to say which way. Add one; or if the line is plumb, write the "
                "angle as exactly vertical, with a sigma that covers the lean."
            )
        else:
            continue
        lean = network.units.amount(np.arcsin(abs(np.sin(observations.value[row]))), angular=True)
        message = f"the {network.describe(observations, row)} is nearly vertical, and leans by {lean}, {consequence}"
        warning = replace(network.problem(message, observations, row), topic=consequence)
        if tuple(ends[row]) in plumbed:
            warning = assumed("plumb_line", warning, could_move=True)
        warnings.append(warning)
    return warnings[:MAX_NAMED]


def _nearly_vertical(network: ReducedNetwork) -> Indices:
    """Return the rows of the used zenith angles that point nearly straight up or down."""
    observations = network.observations
    rows = np.flatnonzero(observations.of(kinds.ZENITH) & observations.active)
    return rows[np.abs(np.sin(observations.value[rows])) < NEARLY]


def _horizontal_angles_along(network: ReducedNetwork, vertical: Indices) -> Indices:
    """Return the rows of the used directions, angles and azimuths on the lines of these rows, from either end."""
    observations = network.observations
    rows, starts, ends = observations.sights()
    lines = np.minimum(starts, ends).astype(np.int64) * len(network.stations) + np.maximum(starts, ends)
    is_horizontal = observations.angular & ~observations.reach[:, kinds.UP] & observations.active
    on_vertical_line = np.isin(lines, lines[np.isin(rows, vertical)])
    return np.unique(rows[is_horizontal[rows] & on_vertical_line])
