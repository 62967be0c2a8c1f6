"""Warnings that the earth may not be modelled as the user means it."""

import math
from collections.abc import Iterator

import numpy as np

from geoadj.arrays import Floats, ratio
from geoadj.earth.frame import Frame, usual_height
from geoadj.earth.geoid import FINEST_ROUNDING, rounding_of_heights, undulations
from geoadj.earth.lines import chords
from geoadj.equations.blocks import USUAL_REFRACTION
from geoadj.errors import Problem, listing
from geoadj.mistakes.questions.axes import exchanged
from geoadj.mistakes.questions.units import is_other_foot
from geoadj.network import kinds
from geoadj.network.grid import Grid
from geoadj.network.kinds import EAST, UP
from geoadj.network.network import AnyNetwork
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.sphere import EARTH_RADIUS
from geoadj.network.units import METRES

USUAL_GEOID_HEIGHT = 50.0  # metres; over much of the land it is this far from the ellipsoid, and up to twice that
MAX_NAMED = 4  # stations outside the area; the same mistake is usually in all of them
MAX_LEAN_SIGMAS = 0.5  # of a zenith angle's sigma. It is the same from both ends, so no reciprocal sight cancels it


def earth_cautions(network: ReducedNetwork, coordinates: Floats, sigmas: Floats) -> Iterator[Problem]:
    used = network.used
    if network.grid is None:
        yield from _flat_earth(network, coordinates, sigmas)
        return
    if len(rows := np.flatnonzero(used.of(kinds.AZIMUTH))):
        yield network.problem(
            "`azimuth` is taken as from grid north. Write grid_azimuth or geodetic_azimuth to be sure.", used, rows[0]
        )
    lacking = used.touching(np.isnan(coordinates[:, UP:]) & [True, False, False]) & used.of(kinds.DISTANCE)
    if lacking.any() and network.settings.project_height is None:
        height = network.units.amount(usual_height(network))
        yield network.problem(
            f"stations without a height are taken to be at {height}; 64 m changes distances by 10 ppm. Give "
            "`project_height`."
        )
    yield from _missing_geoid(network, network.grid, sigmas)
    yield from _geoid_against_deflection(Frame(network, coordinates), sigmas)


def _flat_earth(network: ReducedNetwork, coordinates: Floats, sigmas: Floats) -> Iterator[Problem]:
    used, settings = network.used, network.settings
    rows = np.flatnonzero(used.of(kinds.ZENITH) & ~used.held)
    if not len(rows) or network.curved or settings.curvature is not None or "refraction" in settings.estimate:
        return
    lengths = np.hypot(*(coordinates[used.target[rows]] - coordinates[used.origin[rows]])[:, :UP].T)
    bends = (1 - USUAL_REFRACTION) * lengths / (2 * EARTH_RADIUS)
    if (bends / sigmas[rows]).max() > 1:
        worst = int((bends / sigmas[rows]).argmax())
        message = (
            f"the earth is taken as flat, which is {network.units.amount(bends[worst] * lengths[worst])} in height "
            "on this sight, more than its sigma. Give a `crs` or `curvature: true`, or `curvature: false` if it is "
            "reduced."
        )
        yield network.problem(message, used, rows[worst])


def _missing_geoid(network: ReducedNetwork, grid: Grid, sigmas: Floats) -> Iterator[Problem]:
    """Heights count from the geoid, so without it a line is reduced to the ellipsoid from the wrong height."""
    used, settings, stations = network.used, network.settings, network.stations
    if settings.geoid_height or settings.geoid_grid or "geoid_height" in network.stated_at:
        return
    remedy = "Give `geoid_height` or `geoid_grid`; or `geoid_height: 0` if the heights are above the ellipsoid."
    lacking = np.isnan(stations.geoid[:, 0]) & network.observed[:, EAST]
    if not lacking.any():
        return
    if np.nan_to_num(stations.geoid[:, 0]).any():
        message = f"the geoid height is taken as 0 at {listing(stations.names(lacking))}, unlike the others'. {remedy}"
        yield network.problem(message, stations, lacking.argmax())
        return
    # A network of vectors alone usually has ellipsoidal heights, unless its system says otherwise.
    levelled = grid.heights == "gravity-related" or kinds.HEIGHT_DIFFERENCE in used.by_kind
    lengths = used.of(kinds.DISTANCE, kinds.SLOPE_DISTANCE, *(kinds.GNSS_VECTOR if levelled else ()))
    changes = np.where(lengths, used.length * USUAL_GEOID_HEIGHT / EARTH_RADIUS, 0)
    worst = int(ratio(changes, sigmas, otherwise=0.0).argmax())
    if changes[worst] > sigmas[worst] > 0 and grid.heights != "ellipsoidal":
        message = (
            f"the geoid height is taken as 0. One of {USUAL_GEOID_HEIGHT:.0f} m would change this line by "
            f"{network.units.amount(changes[worst])}, more than its sigma. {remedy}"
        )
        yield network.problem(message, used, worst)


def _geoid_against_deflection(frame: Frame, sigmas: Floats) -> Iterator[Problem]:
    """The plumb line is square to the geoid. Where the two are stated otherwise, zenith angles give wrong heights."""
    network, used = frame.network, frame.network.used
    rows = np.flatnonzero(used.of(kinds.ZENITH) & ~used.held)
    stated = network.settings.deflection or np.isfinite(network.stations.geoid[:, 1:]).any()
    rounding = rounding_of_heights(network)
    if not len(rows) or not (stated or rounding > FINEST_ROUNDING):
        return
    starts, ends, geoid = used.origin[rows], used.target[rows], undulations(network, frame.geographic)
    lines = np.einsum("nij,nj->ni", frame.horizons[starts, :UP], chords(frame, starts, ends))
    misses = (
        geoid[ends] - geoid[starts] + (lines * (frame.deflections[starts] + frame.deflections[ends])).sum(axis=1) / 2
    )
    tolerated = MAX_LEAN_SIGMAS * np.linalg.norm(lines, axis=1) * sigmas[rows]
    beyond_rounding, beyond_finest = (
        ratio(np.abs(misses) - allowance, tolerated, otherwise=0.0) for allowance in (rounding, FINEST_ROUNDING)
    )
    if stated and beyond_rounding.max() > 1:
        worst = beyond_rounding.argmax()
        message = (
            f"the deflection and the slope of the geoid disagree by {network.units.amount(abs(misses[worst]))} "
            "over this sight, and its height difference is wrong by as much. Give geoid heights that slope as the "
            "deflection does, or take the deflection out to have it derived from them."
        )
        yield network.problem(message, used, rows[worst])
    elif beyond_finest.max() > 1:
        worst = beyond_finest.argmax()
        message = (
            f"the geoid heights seem rounded to {network.units.amount(rounding)}, and the height difference over this "
            f"sight may be wrong by {network.units.amount(abs(misses[worst]))} for that. Give them to the millimetre, "
            "or one `geoid_height` for a small site."
        )
        yield network.problem(message, used, rows[worst])


def outside_area(network: AnyNetwork, grid: Grid) -> Iterator[Problem]:
    """Yield a warning if the grid is in the other foot, and one if given coordinates lie outside its area."""
    stations = network.stations
    if not grid.geographic and is_other_foot(network.units.length, grid.unit):
        yield network.problem(
            f"the length unit is {network.units.length}, and {grid.name} is in another foot. Check which is meant."
        )
    placed = np.flatnonzero(~np.isnan(stations.coordinates[:, EAST]))
    if not len(placed):
        return
    outside = placed[~grid.covers(*stations.coordinates[placed, :UP].T)]
    if len(outside):
        advice = _way_inside(stations.coordinates[outside, :UP], METRES[network.units.length], grid)
        names = listing(stations.names(outside), most=MAX_NAMED)
        message = f"the coordinates of {names} lie outside the area of {grid.name}. {advice}"
        yield network.problem(message, stations, outside[0])


def _way_inside(plan: Floats, stated_unit: float, grid: Grid) -> str:
    """Return a sentence on the mistake that, put right, brings these east and north in metres into the grid's area."""
    if grid.geographic:
        return "Check the order and signs of longitude and latitude."
    unit = next((name for name, metres in METRES.items() if math.isclose(metres, grid.unit)), "its unit")
    in_grid_unit = plan * grid.unit / stated_unit
    meant = {
        f"They fit if they are in {unit}: set the length unit.": in_grid_unit,
        "They fit if they are in metres: set the length unit.": plan / stated_unit,
        "They fit with east and north swapped.": exchanged(plan),
        f"They fit in {unit}, with east and north swapped.": exchanged(in_grid_unit),
        "They fit with both signs reversed.": -plan,
    }
    for sentence, candidate in meant.items():
        if grid.covers(*candidate.T).all():
            return sentence
    return "Check the zone, and that they are not local coordinates."
