"""What is assumed of the earth, and warnings that it may not be modelled as the user means it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, components, ratio
from geoadj.assumptions import Assumption, assumed
from geoadj.earth.frame import Frame, usual_height
from geoadj.earth.geoid import ETA_AND_XI, FINEST_ROUNDING, HEIGHT, rounding_of_heights, undulations
from geoadj.earth.lines import chords
from geoadj.earth.positions import given_heights
from geoadj.equations.blocks import USUAL_REFRACTION
from geoadj.errors import Problem, listing
from geoadj.mistakes.questions.axes import exchanged
from geoadj.mistakes.questions.units import is_other_foot
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.grid import Grid, geodesics
from geoadj.network.kinds import EAST, UP
from geoadj.network.network import AnyNetwork
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.sphere import EARTH_RADIUS
from geoadj.network.units import METRES
from geoadj.solving.attempt import Attempt
from geoadj.solving.doubts import weighed

USUAL_GEOID_HEIGHT = 50.0  # metres; over much of the land it is this far from the ellipsoid, and up to twice that
UNKNOWN_HEIGHT = 500.0  # metres; most land that is lived on is lower
USUAL_RELIEF = 20.0  # metres by which a station may be above or below those of its site that have a height
NORTH_STEP = 100.0  # metres along grid north, over which its azimuth is found
MAX_NAMED = 4  # stations outside the area; the same mistake is usually in all of them
# Of a zenith angle's sigma: by how much the plumb lines may lean from square to the geoid. It is less than one, as the
# lean is the same from both ends, so that no reciprocal sight cancels it.
MAX_DISAGREEMENT_SIGMAS = 0.5

GIVE_GEOID = "Give `geoid_height` or `geoid_grid`; or `geoid_height: 0` if the heights are above the ellipsoid."


def earth_cautions(attempt: Attempt, coordinates: Floats) -> Iterator[Problem]:
    """Yield each thing that is assumed of the earth and may matter. The `coordinates` are the adjusted ones."""
    network = attempt.model.network
    if network.grid is None:
        yield from _flat_earth(attempt, coordinates)
        return
    yield from _unstated_north(attempt, network.grid, coordinates)
    yield from _missing_heights(attempt, coordinates)
    yield from _missing_geoid(attempt, network.grid)
    frame = Frame(network, coordinates)
    yield from _geoid_against_deflection(frame, attempt.estimate.covariance.sigma)
    yield from _deflection_in_plan(attempt, frame)


def _weighed(attempt: Attempt, assumption: Assumption, errors: Floats, *, any_share: bool = False) -> Assumption:
    """Return the assumption with the stations that it could move. Its contrary gives the observations `errors`."""
    if errors[attempt.model.network.used.held].any():  # nothing can contradict what is held
        return replace(assumption, stations=())
    return weighed(assumption, attempt.model, attempt.estimate, errors[:, None], any_share=any_share)


def _weighted_zeniths(used: Observations) -> Indices:
    """Return the rows of the zenith angles that are not held, and so have a sigma to judge an error by."""
    return np.flatnonzero(used.of(kinds.ZENITH) & ~used.held)


def _flat_earth(attempt: Attempt, coordinates: Floats) -> Iterator[Problem]:
    """Yield an assumption if curvature and refraction, which nothing asks for, change a sight by over its sigma."""
    network = attempt.model.network
    used = network.used
    settings = network.settings
    rows = _weighted_zeniths(used)
    is_decided = network.curved or settings.curvature is not None or "refraction" in settings.estimate
    if not len(rows) or is_decided:
        return

    lines = coordinates[used.target[rows]] - coordinates[used.origin[rows]]
    east, north = lines[:, :UP].T
    lengths = np.hypot(east, north)
    bends = (1 - USUAL_REFRACTION) * lengths / (2 * EARTH_RADIUS)  # radians
    bends_in_sigmas = bends / attempt.estimate.covariance.sigma[rows]
    worst = int(bends_in_sigmas.argmax())
    if bends_in_sigmas[worst] > 1:
        height_error = network.units.amount(bends[worst] * lengths[worst])
        message = (
            f"the earth is taken as flat, which is {height_error} in height on this sight, more than its sigma. "
            "Give a `crs` or `curvature: true`, or `curvature: false` if it is reduced."
        )
        errors = np.zeros(len(used))
        errors[rows] = bends
        yield _weighed(attempt, assumed("earth", network.problem(message, used, rows[worst]), could_move=True), errors)


def _unstated_north(attempt: Attempt, grid: Grid, coordinates: Floats) -> Iterator[Problem]:
    """Yield an assumption if an azimuth on a grid does not say which north it counts from."""
    network = attempt.model.network
    used = network.used
    rows = np.flatnonzero(used.of(kinds.AZIMUTH))
    is_placing = used.held[rows] & ~network.raw.observations.of(kinds.AZIMUTH).any()
    rows = rows[~is_placing]
    if not len(rows):
        return
    east, north = coordinates[used.origin[rows], :UP].T
    grid_north = geodesics(grid, *grid.to_geographic(east, north), *grid.to_geographic(east, north + NORTH_STEP))
    errors = np.zeros(len(used))
    errors[rows] = kinds.wrap(grid_north.leaving)
    message = "`azimuth` is taken as from grid north. Write grid_azimuth or geodetic_azimuth to be sure."
    yield _weighed(attempt, network.assumption("earth", message, used, rows, could_move=True), errors)


def _missing_heights(attempt: Attempt, coordinates: Floats) -> Iterator[Problem]:
    """Yield an assumption if a horizontal distance is reduced to the ellipsoid from a height that nothing states."""
    network = attempt.model.network
    if network.settings.project_height is not None:
        return
    used = network.used
    is_distance = used.of(kinds.DISTANCE)
    lacks_height = np.isnan(coordinates[:, UP])
    is_affected = is_distance & (lacks_height[used.origin] | lacks_height[used.target])
    if network.reduction.rises:  # they have carried the heights that are given
        rows, _ = _levelled_sights(network)
        pieces = components(len(coordinates), used.origin[rows], used.target[rows])
        is_given = ~np.isnan(given_heights(network))
        is_affected[rows] &= np.isin(pieces[used.origin[rows]], pieces[is_given], invert=True)
    if not is_affected.any():
        return
    height = network.units.amount(usual_height(network))
    message = (
        f"stations without a height are taken to be at {height}; 64 m changes distances by 10 ppm. Give "
        "`project_height`."
    )
    known = coordinates[~lacks_height, UP]
    height_error = max(np.ptp(known), USUAL_RELIEF) if len(known) else UNKNOWN_HEIGHT
    errors = np.where(is_affected, used.value * height_error / EARTH_RADIUS, 0.0)
    yield _weighed(attempt, assumed("height", network.problem(message), could_move=True), errors, any_share=True)


def _levelled_sights(network: ReducedNetwork) -> tuple[Indices, Floats]:
    """Return the used rows of the distances that `plan_only` made horizontal, and the rises of their sights."""
    rises = np.full(len(network.observations), np.nan)
    rises[network.rows_of_readings()[list(network.reduction.rises)]] = list(network.reduction.rises.values())
    rises = rises[network.observations.active]
    rows = np.flatnonzero(~np.isnan(rises))
    return rows, rises[rows]


def _deflection_in_plan(attempt: Attempt, frame: Frame) -> Iterator[Problem]:
    """Yield an assumption if the lean of the plumb lines, which `plan_only` leaves out, could move a station."""
    network = attempt.model.network
    if not network.reduction.rises:
        return
    used = network.used
    rows, rises = _levelled_sights(network)
    origins = used.origin[rows]
    in_plan = np.einsum("nij,nj->ni", frame.horizons[origins, :UP], chords(frame, origins, used.target[rows]))
    leans = ratio((in_plan * frame.deflections[origins]).sum(axis=1), used.value[rows], otherwise=0.0)
    errors = np.zeros(len(used))
    errors[rows] = np.nan_to_num(rises * leans)
    if not errors.any():
        return
    worst = np.abs(errors).argmax()
    message = (
        f"plan_only levels each sight by its plumb line, whose deflection changes this one by "
        f"{network.units.amount(abs(errors[worst]))}. Adjust the heights too."
    )
    assumption = _weighed(attempt, assumed("earth", network.problem(message, used, worst), could_move=True), errors)
    if assumption.could_move:
        yield assumption


def _missing_geoid(attempt: Attempt, grid: Grid) -> Iterator[Problem]:
    """Yield an assumption if some stations have no geoid height and others do, or if none does and that matters."""
    network = attempt.model.network
    settings = network.settings
    if settings.geoid_height or settings.geoid_grid or "geoid_height" in network.stated_at:
        return
    stations = network.stations
    geoid_heights = stations.geoid[:, HEIGHT]
    lacking = np.isnan(geoid_heights) & network.observed[:, EAST]
    if not lacking.any():
        return
    if np.nan_to_num(geoid_heights).any():
        names = listing(stations.names(lacking))
        message = f"the geoid height is taken as 0 at {names}, unlike the others'. {GIVE_GEOID}"
        yield assumed("earth", network.problem(message, stations, lacking.argmax()), could_move=True)
    elif grid.heights != "ellipsoidal":
        yield from _lengths_without_geoid(attempt, grid)


def _lengths_without_geoid(attempt: Attempt, grid: Grid) -> Iterator[Problem]:
    """Yield an assumption if a usual geoid height would change a length by more than its sigma.

    Heights count from the geoid, so without it a line is reduced to the ellipsoid from the wrong height.
    """
    network = attempt.model.network
    sigmas = attempt.estimate.covariance.sigma
    used = network.used
    is_length = used.of(kinds.DISTANCE, kinds.SLOPE_DISTANCE)
    # A network of vectors alone usually has ellipsoidal heights, unless its system says otherwise.
    if grid.heights == "gravity-related" or kinds.HEIGHT_DIFFERENCE in used.by_kind:
        is_length |= used.of(*kinds.GNSS_VECTOR)
    changes = np.where(is_length, used.length * USUAL_GEOID_HEIGHT / EARTH_RADIUS, 0)
    worst = int(ratio(changes, sigmas, otherwise=0.0).argmax())
    if changes[worst] > sigmas[worst] > 0:
        message = (
            f"the geoid height is taken as 0. One of {USUAL_GEOID_HEIGHT:.0f} m would change this line by "
            f"{network.units.amount(changes[worst])}, more than its sigma. {GIVE_GEOID}"
        )
        errors = np.where(is_length, used.value * USUAL_GEOID_HEIGHT / EARTH_RADIUS, 0.0)
        assumption = assumed("earth", network.problem(message, used, worst), could_move=True)
        yield _weighed(attempt, assumption, errors, any_share=True)


def _geoid_against_deflection(frame: Frame, sigmas: Floats) -> Iterator[Problem]:
    """Yield a warning if the plumb lines are not square to the geoid, so that zenith angles give wrong heights.

    The cause is a deflection that is stated otherwise, or geoid heights that are rounded coarsely.
    """
    network = frame.network
    used = network.used
    rows = _weighted_zeniths(used)
    states_deflection = bool(network.settings.deflection) or np.isfinite(network.stations.geoid[:, ETA_AND_XI]).any()
    rounding = rounding_of_heights(network)
    may_disagree = states_deflection or rounding > FINEST_ROUNDING
    if not len(rows) or not may_disagree:
        return

    misses, lengths = _misses_of_geoid(frame, used.origin[rows], used.target[rows])
    tolerated = MAX_DISAGREEMENT_SIGMAS * lengths * sigmas[rows]
    beyond_rounding = ratio(misses - rounding, tolerated, otherwise=0.0)
    beyond_finest_rounding = ratio(misses - FINEST_ROUNDING, tolerated, otherwise=0.0)
    if states_deflection and beyond_rounding.max() > 1:
        worst = beyond_rounding.argmax()
        message = (
            f"the deflection and the slope of the geoid disagree by {network.units.amount(misses[worst])} "
            "over this sight, and its height difference is wrong by as much. Give geoid heights that slope as the "
            "deflection does, or take the deflection out to have it derived from them."
        )
        yield network.problem(message, used, rows[worst])
    elif beyond_finest_rounding.max() > 1:
        worst = beyond_finest_rounding.argmax()
        message = (
            f"the geoid heights seem rounded to {network.units.amount(rounding)}, and the height difference over this "
            f"sight may be wrong by {network.units.amount(misses[worst])} for that. Give them to the millimetre, "
            "or one `geoid_height` for a small site."
        )
        yield network.problem(message, used, rows[worst])


def _misses_of_geoid(frame: Frame, origins: Indices, targets: Indices) -> tuple[Floats, Floats]:
    """Return, for each line, how far the geoid heights and the deflections disagree; and its length in plan.

    Both are in metres. Along a line the geoid falls by η Δeast + ξ Δnorth, with the mean deflection of its ends.
    """
    geoid_heights = undulations(frame.network, frame.geographic)
    rises = geoid_heights[targets] - geoid_heights[origins]
    in_plan = np.einsum("nij,nj->ni", frame.horizons[origins, :UP], chords(frame, origins, targets))
    deflection_sums = frame.deflections[origins] + frame.deflections[targets]
    falls = (in_plan * deflection_sums).sum(axis=1) / 2
    return np.abs(rises + falls), np.linalg.norm(in_plan, axis=1)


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
    east, north = stations.coordinates[placed, :UP].T
    outside = placed[~grid.covers(east, north)]
    if len(outside):
        advice = _way_inside(stations.coordinates[outside, :UP], METRES[network.units.length], grid)
        names = listing(stations.names(outside), most=MAX_NAMED)
        message = f"the coordinates of {names} lie outside the area of {grid.name}. {advice}"
        yield network.problem(message, stations, outside[0])


def _way_inside(plan: Floats, stated_unit: float, grid: Grid) -> str:
    """Return a sentence on the mistake that, put right, brings these east and north in metres into the grid's area."""
    if grid.geographic:
        return "Check the order and signs of longitude and latitude."
    unit = _name_of_unit(grid)
    in_grid_unit = plan * grid.unit / stated_unit
    meant = {
        f"They fit if they are in {unit}: set the length unit.": in_grid_unit,
        "They fit if they are in metres: set the length unit.": plan / stated_unit,
        "They fit with east and north swapped.": exchanged(plan),
        f"They fit in {unit}, with east and north swapped.": exchanged(in_grid_unit),
        "They fit with both signs reversed.": -plan,
    }
    for sentence, candidate in meant.items():
        east, north = candidate.T
        if grid.covers(east, north).all():
            return sentence
    return "Check the zone, and that they are not local coordinates."


def _name_of_unit(grid: Grid) -> str:
    """Return the name of the grid's unit of length, or general words if it is none that a file can state."""
    for name, metres in METRES.items():
        if math.isclose(metres, grid.unit):
            return name
    return "its unit"
