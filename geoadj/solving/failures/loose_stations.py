"""Naming single stations that a singular network leaves loose, and the way in which each can move."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, any_in_row
from geoadj.errors import counted, did_you_mean, listing
from geoadj.network import kinds
from geoadj.network.kinds import PLAN, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.failures.finding import Finding

MOVING = 1e-6  # of the largest motion in the null space; a smaller one is rounding
IN_LINE = 0.01  # radians, within which a motion is said to be along or across a line
MAX_MISSPELT_ROWS = 3  # a name that more observations use is no slip of the pen
# Each station's own message takes a pass over the observations, and a screen holds only so many.
MAX_NAMED_SINGLY = 20
MAX_NAMED_TOGETHER = 30


def loose_stations(
    network: ReducedNetwork, coordinates: Floats, moves: Floats, loose: Mask, guessed: Mask
) -> Iterator[Finding]:
    """Yield a finding for each of the first stations with a `loose` coordinate, and for the rest together.

    `moves` is indexed by station, axis and motion. `guessed` marks the coordinates that have no real start.
    """
    is_loose = any_in_row(loose)
    names = network.stations.name
    stations = np.flatnonzero(is_loose).tolist()
    for station in stations[:MAX_NAMED_SINGLY]:
        own = np.zeros_like(loose)
        own[station] = True
        rows = np.flatnonzero(network.used.touching(own))
        if len(rows) == 1:
            observation = network.describe(network.used, rows[0])
            cause = f"{observation}: {names[station]} appears only here and cannot be located"
        else:
            cause = f"{names[station]} is not determined by its {counted(len(rows), 'observation')}"
        freedom = _freedom(network, coordinates, station, moves[station], rows, is_placed=not guessed[station].any())
        hint = did_you_mean(names[station], names[~is_loose]) if len(rows) <= MAX_MISSPELT_ROWS else ""
        remedy = hint or " Add an observation that crosses this, or use --drop-undetermined."
        problem = network.problem(f"{cause}. It is loose {freedom}.{remedy}", network.used, rows[0])
        yield Finding(problem, (station,), _loose_axes(loose[station]))

    by_axes: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for station in stations[MAX_NAMED_SINGLY:]:
        by_axes[_loose_axes(loose[station])].append(station)
    for axes, others in by_axes.items():
        message = f"also not determined: {listing(network.stations.names(others), most=MAX_NAMED_TOGETHER)}"
        yield Finding(network.problem(message), tuple(others), axes)


def _loose_axes(loose: Mask) -> tuple[int, ...]:
    """Return the axes to leave out for a station with these loose coordinates. East and north go together."""
    in_plan = PLAN if loose[:UP].any() else ()
    return (*in_plan, UP) if loose[UP] else in_plan


def _freedom(
    network: ReducedNetwork, coordinates: Floats, station: int, moves: Floats, rows: Indices, *, is_placed: bool
) -> str:
    """Return words such as 'across the line to A, and in height'. `rows` are the station's observations."""
    moves = np.where(network.adjustable[station, :, None], moves, 0)
    directions, sizes, _ = np.linalg.svd(moves[:UP])
    ways_in_plan = int((sizes > MOVING).sum())
    in_height = np.abs(moves[UP]).max() > MOVING
    if ways_in_plan == 0:
        return "in height" if in_height else ""
    if ways_in_plan == 2:
        return "in every horizontal direction and in height" if in_height else "in every horizontal direction"

    azimuth = np.arctan2(*directions[:, 0])
    words = []
    against_line = _against_a_line(network, coordinates, station, rows, azimuth)
    if against_line:
        words.append(against_line)
    if is_placed:
        words.append(on_azimuth(network, azimuth))
    in_plan = ", ".join(words) or "in one horizontal direction"
    return f"{in_plan}, and in height" if in_height else in_plan


def _against_a_line(network: ReducedNetwork, coordinates: Floats, station: int, rows: Indices, azimuth: float) -> str:
    """Return words for a motion that is along or across one of the station's lines, or nothing if it is neither."""
    others = dict.fromkeys(end for row in rows for end in network.used.stations_of(row) if end != station)
    for other in others:
        line_azimuths, _ = kinds.AZIMUTH.equation(coordinates[[other]] - coordinates[[station]])
        turn = line_azimuths[0] - azimuth
        if abs(np.sin(turn)) < IN_LINE:
            return f"along the line to {network.stations.name[other]}"
        if abs(np.cos(turn)) < IN_LINE:
            return f"across the line to {network.stations.name[other]}"
    return ""


def on_azimuth(network: ReducedNetwork, azimuth: float) -> str:
    """Return words such as 'on azimuth 12.5 deg' for a motion that goes both ways along an azimuth in radians."""
    return f"on azimuth {network.units.bearing(azimuth, np.pi)} {network.units.bearing_name}"
