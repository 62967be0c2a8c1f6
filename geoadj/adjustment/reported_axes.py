"""The east and north that precisions and lines are stated in: the grid's, or each station's own horizon."""

from functools import cached_property

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse
from geoadj.earth.frame import Frame
from geoadj.equations.model import NetworkModel
from geoadj.network.grid import Grid, geodesics
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.value_classes import value_class


@value_class
class ReportedAxes:
    """The adjusted stations, and the lines between them, in the axes of the report.

    In a geographic system a line is its geodesic, and is seen in the horizon of its start.
    """

    model: NetworkModel
    parameters: Floats

    @cached_property
    def frame(self) -> Frame | None:
        """The adjusted stations on the ellipsoid, or None if the network has no `crs`."""
        return self.model.frame(self.parameters)

    @cached_property
    def coordinates(self) -> Floats:
        """The adjusted east, north and height of each station, in the network's grid."""
        return self.model.coordinates(self.parameters)

    @property
    def _geographic_frame(self) -> Frame | None:
        """The frame, if the report's axes are its horizons; None if they are those of the coordinates."""
        return self.frame if self.model.network.geographic else None

    def differences(self, ends: Indices, starts: Indices | None = None) -> Sparse:
        """Return the derivatives, by the unknowns, of the stations `ends`; or of the lines to them from `starts`.

        There are three rows to each, for east, north and height.
        """
        frame = self._geographic_frame
        if frame is None:
            return self.model.differences(ends, starts)
        to_horizon = plan_part(frame.local)
        if starts is None:
            return self._turned(ends, to_horizon[ends])
        _, end_to_start = self.lines(starts, ends)
        return self._turned(ends, end_to_start @ to_horizon[ends]) - self._turned(starts, to_horizon[starts])

    def _turned(self, stations: Indices, turns: Floats) -> Sparse:
        """Return the derivatives of these stations by the unknowns, each turned by its own 3 by 3 matrix."""
        count = len(stations)
        on_diagonal = (turns, np.arange(count), np.arange(count + 1))
        turning = sparse.bsr_array(on_diagonal, shape=(3 * count, 3 * count)).tocsr()
        turning.eliminate_zeros()
        return turning @ self.model.differences(stations, None)

    def lines(self, starts: Indices, ends: Indices) -> tuple[Floats, Floats]:
        """Return each line's east, north and height in metres, and the matrix from its end's axes to its start's."""
        values = self.coordinates[ends] - self.coordinates[starts]
        frame = self._geographic_frame
        if frame is None:
            return values, np.broadcast_to(np.eye(3), (len(values), 3, 3))
        positions = frame.geographic.T
        plan, turns = along_geodesics(frame.grid, positions[starts], positions[ends])
        values[:, :UP] = plan
        return values, turns


def along_geodesics(grid: Grid, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Return each geodesic's east and north in the horizon of its start, and the turn from its end's horizon to that.

    `starts` and `ends` are rows of longitude and latitude in degrees. East and north are in metres.
    """
    leaving, arriving, lengths = geodesics(grid, *starts.T, *ends.T)
    plan = lengths[:, None] * np.column_stack([np.sin(leaving), np.cos(leaving)])
    return plan, turns_by(leaving - arriving)


def turns_by(azimuths: Floats) -> Floats:
    """Return the matrices in east, north and height that add these radians to an azimuth; the identity for NaN."""
    angles = np.nan_to_num(azimuths)
    sines = np.sin(angles)
    cosines = np.cos(angles)
    turns = _identities(len(angles))
    turns[:, EAST, EAST] = cosines
    turns[:, EAST, NORTH] = sines
    turns[:, NORTH, EAST] = -sines
    turns[:, NORTH, NORTH] = cosines
    return turns


def plan_part(matrices: Floats) -> Floats:
    """Return matrices that do in plan what these do, and leave heights alone; the identity for NaN."""
    in_plan = matrices[:, :UP, :UP]
    parts = _identities(len(matrices))
    parts[:, :UP, :UP] = np.where(np.isnan(in_plan), np.eye(2), in_plan)
    return parts


def _identities(count: int) -> Floats:
    return np.tile(np.eye(3), (count, 1, 1))
