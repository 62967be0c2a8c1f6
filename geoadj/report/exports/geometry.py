"""What GIS and CAD are given to draw: the map's stations, lines and ellipses, on the ground."""

from functools import cached_property

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices, all_in_row
from geoadj.network.kinds import EAST, UP
from geoadj.report.drawing.layout import round_number
from geoadj.report.figures import Map
from geoadj.report.network.maps import network_map
from geoadj.value_classes import value_class

ELLIPSE_SHARE = 0.15  # of a typical line


@value_class
class Geometry:
    solution: Solution

    @cached_property
    def figure(self) -> Map:
        return network_map(self.solution)

    @cached_property
    def positions(self) -> Floats:
        """Adjusted, or as given for a station that was only levelled."""
        values = self.solution.stations.values[:, :UP]
        return np.where(np.isnan(values), self.solution.network.stations.coordinates[:, :UP], values)

    @cached_property
    def lines(self) -> Indices:
        placed = all_in_row(~np.isnan(self.positions))
        return np.flatnonzero(placed[self.figure.lines.starts] & placed[self.figure.lines.ends])

    @cached_property
    def ellipses(self) -> Floats:
        """The confidence ones, at their true size: major, minor and azimuth. Zero where there is none."""
        assert self.figure.ellipses is not None
        return self.figure.ellipses * bool(self.solution.network.observed[:, EAST].any())

    @cached_property
    def typical_length(self) -> float:
        lines = self.figure.lines
        lengths = np.hypot(*(self.positions[lines.starts[self.lines]] - self.positions[lines.ends[self.lines]]).T)
        return float(np.median(lengths)) or 10.0 if len(lengths) else 10.0

    @cached_property
    def exaggeration(self) -> float:
        majors = self.ellipses[self.ellipses[:, 0] > 0, 0]
        return round_number(max(ELLIPSE_SHARE * self.typical_length / np.median(majors), 1)) if len(majors) else 1.0
