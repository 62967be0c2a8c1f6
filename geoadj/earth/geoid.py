"""The geoid at each station: its height, and the deflection of the vertical, as stated or from its slope."""

from typing import NamedTuple

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, ratio
from geoadj.earth.geoid_files import bicubic_geoid, listed_geoid
from geoadj.network.grid import geoid_heights
from geoadj.network.network import AnyNetwork
from geoadj.network.sphere import EARTH_RADIUS, place_of

SLOPE_STEP = 50.0  # metres; the rounding of a grid's heights does not show over this, nor its curvature
FINEST_ROUNDING = 0.001  # metres; no model of the geoid is smooth below this, however many digits it prints
UNEVENNESS = 1e-5  # 2"; over a line, the geoid itself may leave a plane by this much of the length
USUAL_SLOPE = 1e-4  # 20"; a slope that the heights give less well than this is taken as none
# Of the most that errors could feign. Between two stations, one step of the rounding gives 1, and two steps give 2.
MIN_SLOPE_MARGIN = 1.5


def undulations(network: AnyNetwork, geographic: Floats) -> Floats:
    """Of the geoid above the ellipsoid, in metres, at stations with these longitudes and latitudes."""
    settings, own = network.settings, network.stations.geoid[:, 0]
    if (from_file := _with_own_deflections(network, geographic)) is not None:
        return np.where(np.isnan(own), from_file[:, 0], own)
    common = geoid_heights(settings.geoid_grid, *geographic) if settings.geoid_grid else settings.geoid_height
    return np.where(np.isnan(own), common, own)


def _with_own_deflections(network: AnyNetwork, geographic: Floats) -> Floats | None:
    """The height, ξ and η at each station, if the geoid is a file that has all three."""
    path = network.settings.geoid_grid
    if path.lower().endswith(".gsb"):
        return bicubic_geoid(path, *geographic)
    if path.lower().endswith(".geo"):
        return listed_geoid(path, network.stations.name.tolist(), network.aliases)
    return None


def deflections(network: AnyNetwork, horizons: Floats) -> Floats:
    """η and ξ in radians: how far the plumb line's zenith leans to the east and north, which is down the geoid."""
    own, settings = network.stations.geoid, network.settings
    if settings.deflection:
        common = np.array(settings.deflection[::-1])
    elif (from_file := _with_own_deflections(network, np.array(place_of(horizons[:, 2])))) is not None:
        common = np.nan_to_num(from_file[:, :0:-1])  # a station that is not in the file has its own height
    elif settings.geoid_grid:
        common = -_grid_slopes(settings.geoid_grid, horizons)
    else:
        common = -_station_slopes(network, horizons)
    return np.where(np.isnan(own[:, :0:-1]), common, own[:, :0:-1])


def _grid_slopes(path: str, horizons: Floats) -> Floats:
    """By central differences, or one-sided ones at the edge of the grid."""
    slopes = []
    for axis in (0, 1):
        ahead, here, behind = (
            geoid_heights(path, *place_of(horizons[:, 2] + side * SLOPE_STEP / EARTH_RADIUS * horizons[:, axis]))
            for side in (1, 0, -1)
        )
        rises = np.array([ahead - here, here - behind])
        slopes.append(ratio(np.nansum(rises, axis=0), SLOPE_STEP * np.isfinite(rises).sum(axis=0), otherwise=0.0))
    return np.column_stack(slopes)


def rounding_of_heights(network: AnyNetwork) -> float:
    """The step in metres to which the stations' own geoid heights are rounded, in the file's unit or in metres."""
    heights = network.stations.geoid[:, 0]
    heights = heights[~np.isnan(heights)]
    steps = [unit * step for unit in (1.0, network.units.size(False)) for step in (0.1, 0.01)] if len(heights) else []
    fitting = [step for step in steps if np.abs(heights / step - np.round(heights / step)).max() < 1e-6]
    return max([FINEST_ROUNDING, *fitting])


class _Planes(NamedTuple):
    """Planes fitted to groups of geoid heights, a row for each group."""

    directions: Floats  # two columns: the principal axes of the group's stations, in east and north
    slopes: Floats  # along those
    doubts: Floats  # the most that the errors of the heights could change each slope by
    fits: Mask  # whether rounding accounts for all that the heights miss the plane by

    def where_shown(self, otherwise: Floats) -> Floats:
        """Slopes to the east and north: the plane's where the heights tell it from `otherwise`, and else that."""
        departures = self.slopes - np.einsum("nij,ni->nj", self.directions, otherwise)
        shown = (np.abs(departures) > MIN_SLOPE_MARGIN * self.doubts) & (self.doubts < USUAL_SLOPE)
        slopes: Floats = otherwise + np.einsum("nij,nj->ni", self.directions, departures * shown)
        return slopes


def _station_slopes(network: AnyNetwork, horizons: Floats) -> Floats:
    """To the east and north, from the stations' own geoid heights, as far as those show a slope.

    One plane serves all stations if it fits, as slopes that differ by rounding alone would set the zenith angles
    against each other. Otherwise each station has the plane through it and the other ends of its lines.
    """
    heights, count = network.stations.geoid[:, 0], len(horizons)
    known = ~np.isnan(heights + horizons[:, 2, 0])
    if known.sum() < 2:
        return np.zeros((count, 2))
    rounding, given, normals = rounding_of_heights(network), np.flatnonzero(known), horizons[:, 2]
    middle = horizons[given[(normals[given] @ normals[given].sum(axis=0)).argmax()], :2]
    places = EARTH_RADIUS * normals[given] @ middle.T
    whole = _fit_planes(np.zeros(len(given), int), 1, places, heights[given], np.ones(len(given)), rounding)
    common: Floats = horizons[:, :2] @ (whole.where_shown(np.zeros((1, 2)))[0] @ middle)
    common[~known] = 0
    if whole.fits[0]:
        return common
    _, starts, ends = network.observations.sights()
    pairs = np.concatenate([starts, ends, given]).astype(np.int64) * count + np.concatenate([ends, starts, given])
    starts, ends = np.divmod(np.unique(pairs[known[pairs // count] & known[pairs % count]]), count)
    lines = EARTH_RADIUS * np.einsum("nij,nj->ni", horizons[starts, :2], normals[ends])
    weights = (rounding + UNEVENNESS * np.linalg.norm(lines, axis=1)) ** -2
    return _fit_planes(starts, count, lines, heights[ends], weights, rounding).where_shown(common)


def _fit_planes(
    groups: Indices, count: int, places: Floats, heights: Floats, weights: Floats, rounding: float
) -> _Planes:
    """By weighted least squares. Each height has the number of its group, and its east and north in metres."""

    def sums(values: Floats) -> Floats:
        columns = [np.bincount(groups, column, count) for column in values.reshape(len(groups), -1).T]
        return np.column_stack(columns).reshape(count, *values.shape[1:])

    def maxima(values: Floats) -> Floats:
        found = np.zeros(count)
        np.maximum.at(found, groups, values)
        return found

    shares, lengths = (weights / sums(weights)[groups])[:, None], np.linalg.norm(places, axis=1)
    places, heights = places - sums(shares * places)[groups], heights - sums(shares[:, 0] * heights)[groups]
    spreads, directions = np.linalg.eigh(sums(shares[:, :, None] * places[:, :, None] * places[:, None, :]))
    along = np.einsum("nij,ni->nj", directions[groups], places)
    spanned = spreads > FINEST_ROUNDING**2  # stations in line say nothing of the slope across it
    influences = ratio(shares * along, (spreads * spanned)[groups], otherwise=0.0)
    slopes = sums(influences * heights[:, None])
    misses = np.abs(heights - (along * slopes[groups]).sum(axis=1))
    # Heights that miss the plane by more than rounding and the geoid's own unevenness have errors of another kind.
    # The plane has taken up part of those, so they count double.
    rough = maxima(misses - UNEVENNESS * lengths)
    errors = np.where(rough > rounding, 2 * rough, rounding / 2)
    doubts = np.where(spanned, errors[:, None] * sums(np.abs(influences)), np.inf)
    return _Planes(directions, slopes, doubts, maxima(misses) <= rounding)
