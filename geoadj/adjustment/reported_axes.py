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
    """In a geographic system a line is its geodesic, and is seen in the horizon of its start."""

    model: NetworkModel
    parameters: Floats

    @cached_property
    def frame(self) -> Frame | None:
        return self.model.frame(self.parameters)

    @cached_property
    def coordinates(self) -> Floats:
        return self.model.coordinates(self.parameters)

    def differences(self, ends: Indices, starts: Indices | None = None) -> Sparse:
        """Derivatives of east, north and height by the unknowns, three rows to each of `ends`, less its start."""
        if self.frame is None or not self.model.network.geographic:
            return self.model.differences(ends, starts)
        to_horizon = plan_part(self.frame.local)

        def of(stations: Indices, blocks: Floats) -> Sparse:
            count = len(stations)
            turns = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)), shape=(3 * count,) * 2).tocsr()
            turns.eliminate_zeros()
            return turns @ self.model.differences(stations, None)

        if starts is None:
            return of(ends, to_horizon[ends])
        return of(ends, self.lines(starts, ends)[1] @ to_horizon[ends]) - of(starts, to_horizon[starts])

    def lines(self, starts: Indices, ends: Indices) -> tuple[Floats, Floats]:
        """East, north and height of each line, and the matrix that turns its end's axes into its start's."""
        values = self.coordinates[ends] - self.coordinates[starts]
        if self.frame is None or not self.model.network.geographic:
            return values, np.broadcast_to(np.eye(3), (len(values), 3, 3))
        values[:, :UP], turns = along_geodesics(self.frame.grid, *self.frame.geographic.T[[starts, ends], :])
        return values, turns


def along_geodesics(grid: Grid, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Between rows of longitude and latitude: east and north in the horizon of the start, and the turn into that."""
    leaving, arriving, length = geodesics(grid, *starts.T, *ends.T)
    return length[:, None] * np.column_stack([np.sin(leaving), np.cos(leaving)]), turns_by(leaving - arriving)


def turns_by(azimuths: Floats) -> Floats:
    """Matrices in east, north and height that add these angles to an azimuth. The identity for NaN."""
    azimuths, turns = np.nan_to_num(azimuths), np.tile(np.eye(3), (len(azimuths), 1, 1))
    turns[:, EAST, EAST] = turns[:, NORTH, NORTH] = np.cos(azimuths)
    turns[:, EAST, NORTH], turns[:, NORTH, EAST] = np.sin(azimuths), -np.sin(azimuths)
    return turns


def plan_part(matrices: Floats) -> Floats:
    """Of matrices in east, north and height: what they do in plan, with heights left alone. The identity for NaN."""
    plan = np.tile(np.eye(3), (len(matrices), 1, 1))
    plan[:, :UP, :UP] = np.where(np.isnan(matrices[:, :UP, :UP]), np.eye(2), matrices[:, :UP, :UP])
    return plan
