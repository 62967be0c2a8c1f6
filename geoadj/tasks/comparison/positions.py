"""Named positions with what is known of their precision, from an adjustment, a stored result or a table."""

from collections.abc import Callable, Sequence
from dataclasses import field, replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from geoadj.adjustment.reported_axes import along_geodesics, plan_part
from geoadj.adjustment.solution import Solution
from geoadj.analysis.congruence import point_blocks, point_rows
from geoadj.arrays import Floats, Indices
from geoadj.errors import Problem
from geoadj.network.gnss_records import DatedFrame
from geoadj.network.grid import Grid
from geoadj.network.kinds import UP
from geoadj.network.notation import Notation
from geoadj.reduction.gnss.frames import own_frame
from geoadj.value_classes import value_class


@value_class
class Geography:
    """Of positions in a geographic system, whose covariances are in each station's own horizon."""

    system: Grid
    places: Floats  # longitude and latitude
    from_grid: Floats  # matrices from the east, north and height of the values to those of the horizon


@value_class
class PositionSet:
    file: str
    names: Sequence[str]
    values: Floats  # NaN for what is not given
    covariances: Floats  # of each station; zero for what is fixed, or has no stated precision
    estimated_from: int | None = None  # the dof behind the variance factor, if the precisions were scaled by it
    defect: int = 0  # of a free network
    joint: Callable[[Indices], Floats] | None = None  # the covariance of several stations together, if known
    adjusted: bool = False  # whether the stations were adjusted together, which correlates them
    system: str = ""  # its name, if that is known
    geography: Geography | None = None
    grid: Grid | None = None  # of an adjustment with a crs
    places: Floats | None = None  # longitudes and latitudes that a table gives, in degrees; see `tables.in_system`
    warnings: tuple[Problem, ...] = ()
    notation: Notation = field(default_factory=Notation)  # of the input that it came from
    date: str = ""  # as it is stated
    frame: DatedFrame = DatedFrame()
    geoid: Floats | None = None  # its height above the ellipsoid at each station, with a crs

    @classmethod
    def of(cls, solution: Solution) -> "PositionSet":
        network, estimate, stations, geography = solution.network, solution.estimate, solution.stations, None
        if network.geographic and solution.frame and solution.grid_frame:
            frame = solution.frame
            geography = Geography(frame.grid, frame.geographic.T, plan_part(solution.grid_frame.local))
        return cls(
            network.files[0],
            network.stations.name.tolist(),
            stations.values,
            np.nan_to_num(stations.covariances),
            estimated_from=network.settings.estimated_from(estimate),
            defect=estimate.datum_defect,
            joint=solution.covariance,
            adjusted=True,
            system=network.grid.system_name if network.grid else "",
            geography=geography,
            grid=network.grid,
            warnings=solution.warnings,
            notation=Notation.of(network),
            date=network.settings.date,
            frame=own_frame(network),
            geoid=solution.frame.geoid_heights if solution.frame else None,
        )

    def selection(self, rows: Indices, covariance: Floats) -> "PositionSet":
        """Some stations, with this covariance matrix of them. It can be pickled, and keeps no adjustment alive."""
        geography = self.geography and Geography(
            self.geography.system, self.geography.places[rows], self.geography.from_grid[rows]
        )
        return replace(
            self,
            names=[self.names[row] for row in rows.tolist()],
            values=self.values[rows],
            covariances=point_blocks(covariance),
            joint=partial(_part, covariance),
            geography=geography,
            geoid=None if self.geoid is None else self.geoid[rows],
        )

    def covariance(self, rows: Indices) -> Floats:
        return self.joint(rows) if self.joint else np.asarray(block_diag(*self.covariances[rows]))

    def seen_from(self, first: "PositionSet") -> "PositionSet":
        """In a geographic system: with values that differ from the first's by metres in each station's horizon."""
        if (geography := first.geography or self.geography) is None:
            return self
        here, there = match(first.names, self.names)
        changes, turns = self.values[there] - first.values[here], np.tile(np.eye(3), (len(self.names), 1, 1))
        if first.geography and self.geography:
            ends = first.geography.places[here], self.geography.places[there]
            plan, turns[there] = along_geodesics(geography.system, *ends)
        else:
            matrices = geography.from_grid[here if first.geography else there, :UP, :UP]
            plan = np.einsum("nij,nj->ni", matrices, changes[:, :UP])
        values = self.values.copy()
        values[there, :UP] = first.values[here, :UP] + plan + 0 * changes[:, :UP]

        def joint(rows: Indices) -> Floats:
            blocks = self.covariance(rows).reshape(len(rows), 3, len(rows), 3)
            turned = np.einsum("aij,ajbk,blk->aibl", turns[rows], blocks, turns[rows], optimize=True)
            return np.asarray(turned.reshape(3 * len(rows), -1))

        covariances = turns @ self.covariances @ turns.mT
        return replace(self, values=values, covariances=covariances, joint=joint if self.joint else None)


def _part(covariance: Floats, stations: Indices) -> Floats:
    return np.asarray(covariance[np.ix_(point_rows(stations), point_rows(stations))])


def arms_of(positions: Floats) -> Floats:
    """From their centre; zero for a coordinate that is not known."""
    counts = np.maximum((~np.isnan(positions)).sum(axis=0), 1)
    return np.asarray(np.nan_to_num(positions - np.nansum(positions, axis=0) / counts))


def match(first: Sequence[str], second: Sequence[str]) -> tuple[Indices, Indices]:
    """Where the names that both have stand in each."""
    index = {name: row for row, name in enumerate(second)}
    rows = np.array([(row, index[name]) for row, name in enumerate(first) if name in index], int).reshape(-1, 2)
    return rows[:, 0], rows[:, 1]
