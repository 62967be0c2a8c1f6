"""Stations on the ellipsoid: where they are in space, their horizons, and how both change with their coordinates.

A chart turns a station's east and north into longitude and latitude. It is the network's grid, or `OwnHorizons`.
Every array has an entry for each station. A matrix of derivatives has a column for each of the station's coordinates
in the chart: east, north and height.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from geoadj.arrays import Floats, Mask, any_in_row
from geoadj.earth.geoid import deflections, undulations
from geoadj.earth.positions import given_heights, observed_coordinates, radii_of_curvature
from geoadj.network.grid import Grid
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.network import AnyNetwork
from geoadj.network.sphere import Stereographic, horizons_at, transported
from geoadj.value_classes import value_class

# Metres, for central differences of the projection. A shorter step shows more of the rounding of geocentric
# coordinates, and a longer one more of the projection's curvature.
DIFFERENCE_STEP = 10.0


@value_class
class OwnHorizons:
    """The chart of a geographic system: each station's east and north count from its own start, in its own horizon."""

    starts: Stereographic
    guided: Mask  # stations with only one of the two fixed, which slide along their meridian or parallel

    @classmethod
    def at(cls, frame: "Frame") -> "OwnHorizons":
        """Return the chart in which every station of the frame is at zero east and north."""
        fixed = frame.network.stations.fixed[:, :UP]
        is_half_fixed = any_in_row(fixed) & any_in_row(~fixed)
        longitude, latitude = frame.geographic
        return cls(Stereographic(longitude, latitude, frame.radii), is_half_fixed)

    def to_geographic(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Return the longitude and latitude in degrees of stations that are so many metres from their starts."""
        starts = self.starts
        longitude, latitude = starts.to_geographic(east, north)

        # Adding to the start's longitude and latitude keeps exactly whichever of them is not to change.
        east_at_equator = east / np.cos(np.radians(starts.latitude))
        changes = np.degrees(np.column_stack([east_at_equator, north]) / starts.radii)
        is_at_start = (east == 0) & (north == 0)
        by_adding = self.guided | is_at_start
        longitude = np.where(by_adding, starts.longitude + changes[:, EAST], longitude)
        latitude = np.where(by_adding, starts.latitude + changes[:, NORTH], latitude)
        return longitude, latitude


def usual_height(network: AnyNetwork) -> float:
    """Return the height in metres of a station that has none: the project's, or the mean of those given, or 0."""
    if network.settings.project_height is not None:
        return network.settings.project_height
    given = given_heights(network)
    if not np.isfinite(given).any():
        return 0.0
    return float(np.nanmean(given))


def _central_horizon(network: AnyNetwork, grid: Grid) -> Floats:
    """Return east, north and up as geocentric unit vectors, at one place in the network."""
    place = _one_place(network, grid)
    if place is None:
        return np.eye(3)[None]
    east, north = place.T
    return horizons_at(*grid.to_geographic(east, north))


def _one_place(network: AnyNetwork, grid: Grid) -> Floats | None:
    """Return one row of east and north that lies in the network, or None if no station has a position."""
    if grid.geographic:  # its grid is laid about the middle of the network
        return np.zeros((1, 2))
    coordinates = network.stations.coordinates
    given = coordinates[~np.isnan(coordinates[:, EAST]), :UP]
    if len(given):
        return given[:1]
    observed = observed_coordinates(network)[:, :UP]
    observed = observed[~np.isnan(observed).any(axis=1)]
    if len(observed):
        return observed[:1]
    return None


@value_class
class Frame:
    """The stations of a network with a `crs`, at given coordinates. All is in metres and radians, but `geographic`."""

    network: AnyNetwork
    coordinates: Floats  # east and north in the chart, and height above the geoid
    chart: OwnHorizons | None = None  # the network's grid, unless this is given

    @property
    def grid(self) -> Grid:
        assert self.network.grid is not None
        return self.network.grid

    @cached_property
    def geographic(self) -> Floats:
        """A row of longitudes and a row of latitudes, in degrees as pyproj wants them."""
        chart = self.grid if self.chart is None else self.chart
        return np.array(chart.to_geographic(self.coordinates[:, EAST], self.coordinates[:, NORTH]))

    @cached_property
    def heights(self) -> Floats:
        """The heights above the ellipsoid. A station that has no height is at the `usual_height`."""
        above_geoid: Floats = self.coordinates[:, UP]
        if np.isnan(above_geoid).any():
            above_geoid = np.nan_to_num(above_geoid, nan=usual_height(self.network))
        return above_geoid + self.geoid_heights

    @cached_property
    def geoid_heights(self) -> Floats:
        """The heights of the geoid above the ellipsoid."""
        return undulations(self.network, self.geographic)

    @cached_property
    def geoid_slopes(self) -> Floats:
        """The derivatives of the geoid's height: what a station rises by as it moves in plan, and 0 by its height."""
        slopes: Floats = self.local[:, UP] * [1, 1, 0]
        return slopes

    @cached_property
    def horizons(self) -> Floats:
        """The east, the north and the ellipsoid's normal, as rows of geocentric unit vectors."""
        return horizons_at(*self.geographic)

    @cached_property
    def deflections(self) -> Floats:
        """The deflections of the vertical: η to the east, and ξ to the north."""
        return deflections(self.network, self.horizons)

    @cached_property
    def plumb_lines(self) -> Floats:
        """Geocentric unit vectors towards the zenith."""
        leans = np.einsum("ni,nij->nj", self.deflections, self.horizons[:, :UP])
        upwards = self.horizons[:, UP] + leans
        return np.asarray(upwards / np.linalg.norm(upwards, axis=1, keepdims=True))

    @cached_property
    def levelled(self) -> Floats:
        """The horizons of instruments, which follow the plumb line.

        Their north is carried from a place nearby, as true north spins about a pole. Angles do not depend on it.
        """
        nearby = _central_horizon(self.network, self.grid) if self.chart is None else self.chart.starts.horizons
        return transported(nearby, self.plumb_lines)

    @cached_property
    def radii(self) -> Floats:
        """The ellipsoid's radii of curvature: N to the east, and M to the north."""
        ellipsoid = self.grid.ellipsoid
        sine_of_latitude = self.horizons[:, UP, 2]
        return np.column_stack(radii_of_curvature(ellipsoid.a, ellipsoid.es, sine_of_latitude))

    @cached_property
    def points(self) -> Floats:
        """Geocentric X, Y and Z: the components of the normal, times N + h for X and Y, and N (1 − e²) + h for Z."""
        prime_vertical = self.radii[:, :1]
        reach = prime_vertical * [1, 1, 1 - self.grid.ellipsoid.es] + self.heights[:, None]
        points: Floats = self.horizons[:, UP] * reach
        return points

    @cached_property
    def jacobians(self) -> Floats:
        """The derivatives of geocentric X, Y and Z (rows)."""
        by_east = self._central_difference(EAST)
        by_north = self._central_difference(NORTH)
        by_height = self.horizons[:, UP]
        return np.stack([by_east, by_north, by_height], axis=2)

    def _central_difference(self, axis: int) -> Floats:
        """Return the derivatives of the geocentric points by one axis of the chart."""
        step = DIFFERENCE_STEP * np.eye(3)[axis]
        ahead = replace(self, coordinates=self.coordinates + step).points
        behind = replace(self, coordinates=self.coordinates - step).points
        derivatives: Floats = (ahead - behind) / (2 * DIFFERENCE_STEP)
        return derivatives

    @cached_property
    def local(self) -> Floats:
        """The derivatives of east, north and up in the station's own horizon (rows)."""
        local: Floats = self.horizons @ self.jacobians
        return local

    @cached_property
    def tilts(self) -> Floats:
        """The derivatives of the angles by which the normal turns to the east and to the north (rows)."""
        radii_at_height = self.radii + self.heights[:, None]
        tilts: Floats = self.local[:, :UP] / radii_at_height[:, :, None]
        return tilts

    @cached_property
    def normal_jacobians(self) -> Floats:
        """The derivatives of the normal's geocentric components (rows)."""
        jacobians: Floats = self.horizons[:, :UP].mT @ self.tilts
        return jacobians

    @property
    def convergence(self) -> Floats:
        """The geodetic azimuth of grid north."""
        return np.arctan2(self.local[:, EAST, NORTH], self.local[:, NORTH, NORTH])

    @property
    def combined_factor(self) -> Floats:
        """Grid distance over ground distance; in a grid that is not conformal, the mean over all directions."""
        local = self.local
        determinant = local[:, EAST, EAST] * local[:, NORTH, NORTH] - local[:, EAST, NORTH] * local[:, NORTH, EAST]
        ground_area = np.abs(determinant)  # of a square metre of the grid
        factor: Floats = ground_area**-0.5
        return factor
