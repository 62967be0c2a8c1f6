"""Stations on the ellipsoid: where they are in space, their horizons, and how both change with their coordinates."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from geoadj.arrays import Floats, Mask, any_in_row
from geoadj.earth.geoid import deflections, undulations
from geoadj.earth.positions import observed_coordinates
from geoadj.network.grid import Grid
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.network import AnyNetwork
from geoadj.network.sphere import Stereographic, horizons_at, transported
from geoadj.value_classes import value_class

STEP = 10.0  # metres, for the derivatives of the projection


@value_class
class OwnHorizons:
    """The chart of a geographic system: each station's east and north count from its own start, in its own horizon."""

    starts: Stereographic
    guided: Mask  # stations with only one of the two fixed, which slide along their meridian or parallel

    @classmethod
    def at(cls, frame: "Frame") -> "OwnHorizons":
        fixed = frame.network.stations.fixed[:, :UP]
        longitude, latitude = frame.geographic
        return cls(Stereographic(longitude, latitude, frame.radii), any_in_row(fixed) & any_in_row(~fixed))

    def to_geographic(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        starts, (longitude, latitude) = self.starts, self.starts.to_geographic(east, north)
        turns = np.degrees(np.column_stack([east / np.cos(np.radians(starts.latitude)), north]) / starts.radii)
        guided = self.guided | (east == 0) & (north == 0)
        return (
            np.where(guided, starts.longitude + turns[:, EAST], longitude),
            np.where(guided, starts.latitude + turns[:, NORTH], latitude),
        )


def usual_height(network: AnyNetwork) -> float:
    """For a station that has none: the project's, or else the mean of those that are given."""
    if network.settings.project_height is not None:
        return network.settings.project_height
    given = network.stations.coordinates[:, UP]
    return float(np.nanmean(given)) if np.isfinite(given).any() else 0.0


def _central_horizon(network: AnyNetwork, grid: Grid) -> Floats:
    """East, north and up as geocentric unit vectors, at one place in the network."""
    coordinates = network.stations.coordinates
    given = coordinates[~np.isnan(coordinates[:, EAST]), :UP]
    plan = np.zeros((1, 2)) if grid.geographic else given[:1]
    if not len(plan):
        observed = observed_coordinates(network)[:, :UP]
        plan = observed[~np.isnan(observed).any(axis=1)][:1]
    if not len(plan):
        return np.eye(3)[None]
    return horizons_at(*grid.to_geographic(*plan.T))


@value_class
class Frame:
    """Of a network with a `crs`. Angles are in degrees only where pyproj wants them: `geographic`."""

    network: AnyNetwork
    coordinates: Floats
    chart: OwnHorizons | None = None  # the network's grid, unless this is given

    @property
    def grid(self) -> Grid:
        assert self.network.grid is not None
        return self.network.grid

    @cached_property
    def geographic(self) -> Floats:
        chart = self.chart or self.grid
        return np.array(chart.to_geographic(self.coordinates[:, EAST], self.coordinates[:, NORTH]))

    @cached_property
    def heights(self) -> Floats:
        """Above the ellipsoid."""
        heights: Floats = np.nan_to_num(self.coordinates[:, UP], nan=usual_height(self.network))
        return heights + self.geoid_heights

    @cached_property
    def geoid_heights(self) -> Floats:
        return undulations(self.network, self.geographic)

    @cached_property
    def geoid_slopes(self) -> Floats:
        """The height of the geoid, by the chart's east, north and height."""
        slopes: Floats = self.local[:, UP] * [1, 1, 0]
        return slopes

    @cached_property
    def horizons(self) -> Floats:
        """For each station, its east, north and normal as rows."""
        return horizons_at(*self.geographic)

    @cached_property
    def deflections(self) -> Floats:
        """Of the vertical, to the east and the north."""
        return deflections(self.network, self.horizons)

    @cached_property
    def plumb_lines(self) -> Floats:
        """Unit vectors towards the zenith."""
        plumb = self.horizons[:, UP] + np.einsum("ni,nij->nj", self.deflections, self.horizons[:, :UP])
        return np.asarray(plumb / np.linalg.norm(plumb, axis=1, keepdims=True))

    @cached_property
    def levelled(self) -> Floats:
        """The horizons of instruments, which follow the plumb line.

        Their north is carried from a place nearby, as true north spins about a pole. Angles do not depend on it.
        """
        nearby = self.chart.starts.horizons if self.chart else _central_horizon(self.network, self.grid)
        return transported(nearby, self.plumb_lines)

    @cached_property
    def radii(self) -> Floats:
        """Of curvature of the ellipsoid, to the east and to the north."""
        ellipsoid = self.grid.ellipsoid
        flattening = 1 - ellipsoid.es * self.horizons[:, UP, 2] ** 2
        normal = ellipsoid.a / np.sqrt(flattening)
        return np.column_stack([normal, normal * (1 - ellipsoid.es) / flattening])

    @cached_property
    def points(self) -> Floats:
        """Geocentric."""
        reach = self.radii[:, :1] * [1, 1, 1 - self.grid.ellipsoid.es] + self.heights[:, None]
        points: Floats = self.horizons[:, UP] * reach
        return points

    @cached_property
    def jacobians(self) -> Floats:
        """Geocentric X, Y and Z (rows) by the chart's east, north and height."""
        steps = [
            [replace(self, coordinates=self.coordinates + sign * STEP * np.eye(3)[axis]).points for sign in (1, -1)]
            for axis in (EAST, NORTH)
        ]
        return np.stack([*((ahead - behind) / (2 * STEP) for ahead, behind in steps), self.horizons[:, UP]], axis=2)

    @cached_property
    def local(self) -> Floats:
        """Metres to the east, north and up in the horizon (rows), by the chart's east, north and height."""
        local: Floats = self.horizons @ self.jacobians
        return local

    @cached_property
    def tilts(self) -> Floats:
        """Radians that the normal turns to the east and north (rows), by the chart's east, north and height."""
        tilts: Floats = self.local[:, :UP] / (self.radii + self.heights[:, None])[:, :, None]
        return tilts

    @cached_property
    def normal_jacobians(self) -> Floats:
        """The geocentric components of the normal (rows), by the chart's east, north and height."""
        jacobians: Floats = self.horizons[:, :UP].mT @ self.tilts
        return jacobians

    @property
    def convergence(self) -> Floats:
        """The geodetic azimuth of grid north."""
        return np.arctan2(self.local[:, EAST, NORTH], self.local[:, NORTH, NORTH])

    @property
    def combined_factor(self) -> Floats:
        """Grid distance over ground distance; in a grid that is not conformal, the mean over all directions."""
        (east_east, east_north), (north_east, north_north) = self.local[:, :UP, :UP].transpose(1, 2, 0)
        factor: Floats = np.abs(east_east * north_north - east_north * north_east) ** -0.5
        return factor
