"""Checking that a book was read rightly, against the coordinates that its controller computed."""

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from geoadj.arrays import Floats, Indices, medians
from geoadj.errors import counted
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.shots import CircleSetting, Shot
from geoadj.network.kinds import wrap
from geoadj.network.sphere import EARTH_RADIUS
from geoadj.network.units import ARC_SECOND

ALLOWED = 0.01  # metres: above a controller's rounding and its means of rounds, and below a wrong prism constant
ALLOWED_SCALE, ALLOWED_TURN = 10e-6, 30 * ARC_SECOND  # the turn allows for collimation, which a controller may remove
MAX_GRID_SCALE = 2e-3  # of a projection and a height together
MAX_CONSTANT = 0.1  # metres, of any prism
MOSTLY = 0.9  # of the shots, that one explanation must suit


def check_against_controller(setups: Sequence[CircleSetting], draft: Draft) -> Iterator[str]:
    """Warns of shots that do not land where the controller put them, and yields a note for the report."""
    placed = [setup for setup in setups if not math.isnan(setup.coordinates[0])]
    numbered = [
        (number, shot)
        for number, setup in enumerate(placed)
        for shot in setup.shots
        if shot.computed and shot.has_distance and not math.isnan(shot.computed[0] + shot.direction)
    ]
    if not numbered:
        return
    numbers, shots = np.array([number for number, _ in numbered]), [shot for _, shot in numbered]
    lines = np.array([shot.computed for shot in shots]) - np.array([setup.coordinates for setup in placed])[numbers]
    level, direction, rise = _polar(shots)
    lengths, azimuths = np.hypot(lines[:, 0], lines[:, 1]), np.arctan2(lines[:, 0], lines[:, 1])
    along, across, up = lengths - level, level * _turns(azimuths - direction, numbers), lines[:, 2] - rise
    too_long, turned = np.abs(along) > ALLOWED + ALLOWED_SCALE * level, np.abs(across) > ALLOWED + ALLOWED_TURN * level
    curvature = level**2 / (2 * EARTH_RADIUS)  # which a controller may or may not allow for
    wrong = too_long | turned | (np.abs(up) > ALLOWED + ALLOWED_TURN * level + curvature)
    misses = np.sqrt(np.nansum(np.square([along, across, up]), axis=0))
    amount, count = draft.units.amount, counted(len(shots), "shot")
    if not wrong.any():
        yield f"The controller's own coordinates are reproduced for {count}, within {amount(misses.max())}."
        return

    worst, scale = int(np.argmax(np.where(wrong, misses, 0))), float(lengths.sum() / level.sum())
    cause = "Check the units, the heights and the prism constant, unless the points were edited or adjusted since."
    mirrored = level * _turns(azimuths + direction, numbers)
    if turned.mean() > 1 - MOSTLY and np.mean(np.abs(mirrored) < ALLOWED + ALLOWED_TURN * level) > MOSTLY:
        cause = (
            "They are a mirror image of them: either the controller has east and north the other way round, which "
            "does no harm, or its angles run anticlockwise, and the result is mirrored."
        )
    elif too_long.any() and np.mean(np.abs(along - (constant := np.median(along))) < ALLOWED / 2) > MOSTLY:
        if ALLOWED < abs(constant) < MAX_CONSTANT:
            cause = f"Its distances differ by {amount(constant)}. If that is a prism constant, add it by `correction`."
    elif (
        abs(scale - 1) < MAX_GRID_SCALE
        and too_long.any()
        and np.mean(np.abs(lengths - scale * level) < ALLOWED) > MOSTLY
    ):
        cause = f"Its distances are {scale:.6f} times as long. If that is for a grid, give `crs` or `scale_factor`."
    yield f"The controller's own coordinates are reproduced for {len(shots) - wrong.sum()} of {count}."
    draft.warn(
        f"the readings miss the controller's own coordinates in {wrong.sum()} of {count}, and most in this one to "
        f"{shots[worst].target}, by {amount(misses[worst])}. {cause}",
        shots[worst].line,
    )


def _polar(shots: Sequence[Shot]) -> tuple[Floats, Floats, Floats]:
    """Horizontal distances, directions in face one, and height differences between the marks."""
    names = "direction zenith slope_distance distance instrument_height target_height missing_constant missing_ppm face"
    direction, zenith, slope, level, instrument, target, constant, ppm, face = (
        np.array([*map(attrgetter(name), shots)]) for name in names.split()
    )
    slope, level = (length * (1 + ppm * 1e-6) + constant for length in (slope, level))
    level = np.where(np.isnan(slope), level, slope * np.abs(np.sin(zenith)))
    return level, direction - np.pi * ((zenith > np.pi) | (face > 1)), slope * np.cos(zenith) + instrument - target


def _turns(orientations: Floats, setups: Indices) -> Floats:
    """By which each differs from the usual one of its set-up."""
    _, firsts, setups = np.unique(setups, return_index=True, return_inverse=True)
    from_first = wrap(orientations - orientations[firsts][setups])
    return wrap(from_first - medians(from_first, setups)[setups])
