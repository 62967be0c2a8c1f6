"""Observations as functions of the state of a network: its coordinates, orientations and extra unknowns."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse, medians
from geoadj.cores import in_threads
from geoadj.earth.frame import Frame, OwnHorizons
from geoadj.earth.lines import Line, level_chord, of_station, on_ellipsoid
from geoadj.equations.blocks import BLOCKS, ORIENTATION
from geoadj.equations.layout import StateLayout
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.differentiable import Differentiable
from geoadj.network.field_records import face_signs
from geoadj.network.kinds import UP, Kind, wrap
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.sphere import EARTH_RADIUS
from geoadj.value_classes import value_class

BATCH = 32_768  # observations, whose arrays stay in the cache

Entries = tuple[Indices, Indices, Floats]  # rows, columns and values of the design matrix


@value_class
class Equations:
    """The equations of some observations of a network. `StateLayout` says what its state holds."""

    network: ReducedNetwork
    observations: Observations
    chart: OwnHorizons | None = None  # what the state's east and north mean, if not the network's grid

    def of(self, observations: Observations) -> "Equations":
        """For other observations, in the same state."""
        return replace(self, observations=observations)

    def frame(self, state: Floats) -> Frame | None:
        return Frame(self.network, self.layout.coordinates(state), self.chart) if self.network.grid else None

    @cached_property
    def layout(self) -> StateLayout:
        return StateLayout(self.network)

    def state(self, coordinates: Floats) -> Floats:
        """The state with these coordinates, and the orientations that suit them best."""
        state = self.layout.initial_state(coordinates)
        orientations = state[self.layout.span(ORIENTATION)]
        directions = self.observations.take(self.observations.of(kinds.DIRECTION))
        offsets = self.of(directions).misclosures(state)
        orientations[:] = _circular_medians(offsets, directions.direction_set, len(orientations))
        return state

    def misclosures(self, state: Floats) -> Floats:
        """Computed minus observed."""
        return self._evaluate(state, None)[0]

    def linearise(self, state: Floats, columns: Indices) -> tuple[Floats, Sparse]:
        """The misclosures, and their derivatives. Place i of the state has column `columns[i]`, or none if negative."""
        misclosures, terms = self._evaluate(state, columns)
        rows, wanted, values = (np.concatenate(part) for part in zip(*terms, strict=True))
        return misclosures, sparse.csr_array((values, (rows, wanted)), shape=(len(misclosures), columns.max() + 1))

    def _evaluate(self, state: Floats, columns: Indices | None) -> tuple[Floats, list[Entries]]:
        misclosures = np.empty(len(self.observations))
        frame = self.frame(state)

        def of_batch(batch: tuple[Kind, Indices]) -> list[Entries]:
            (kind, rows), entries = batch, list[Entries]()
            sighting = _Sighting(self, kind, rows, state, frame, derivatives=columns is not None)
            computed = kind.reading(sighting)
            difference = computed.value - self.observations.value[rows]
            misclosures[rows] = wrap(difference) if kind.angular else difference
            if columns is None:
                return entries
            for unknown, slopes in computed.derivatives.items():
                wanted, derivatives = np.empty(len(rows), np.int32), np.empty(len(rows))
                wanted[:], derivatives[:] = columns[sighting.places[unknown]], slopes
                kept = slice(None) if wanted.min() >= 0 else wanted >= 0
                entries.append((rows[kept].astype(np.int32), wanted[kept], derivatives[kept]))
            return entries

        by_kind = self.observations.by_kind.items()
        batches = [
            (kind, rows[start : start + BATCH]) for kind, rows in by_kind for start in range(0, len(rows), BATCH)
        ]
        found = in_threads(of_batch, batches) if len(misclosures) > BATCH else map(of_batch, batches)
        return misclosures, [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)), *chain.from_iterable(found)]


class _Sighting:
    """The observations of one kind in one state, as `kinds.Sighting` describes them."""

    def __init__(
        self, equations: Equations, kind: Kind, rows: Indices, state: Floats, frame: Frame | None, *, derivatives: bool
    ) -> None:
        self.equations, self.kind, self.rows, self.state, self.frame = equations, kind, rows, state, frame
        self.observations, self.coordinates = equations.observations, equations.layout.coordinates(state)
        self.origin, self.target = self.observations.origin[rows], self.observations.target[rows]
        self.derivatives = derivatives
        self.places: dict[Hashable, Indices] = {}  # in the state, of each unknown that a derivative is by

    def line(self) -> Differentiable:
        if self.kind.is_position and self.frame and self.kind.surface != "grid":
            observed, lengths = self.observations.value[self.rows], self.observations.length[self.rows]
            position = of_station(self.kind, self.frame, self.target, observed, lengths, derivatives=self.derivatives)
            return self._by_ends(position, "target", self.target)
        if self.kind.is_position:
            value, slopes = self.kind.equation(self.coordinates[self.target])
            return self._by_ends(Line(value, None, slopes), "target", self.target)
        return self._line_to("target", self.target)

    def line_to_backsight(self) -> Differentiable:
        return self._line_to("backsight", self.observations.backsight[self.rows])

    def unknown(self, name: str) -> Differentiable:
        block = BLOCKS[name]
        places = self.equations.layout.places(block, block.entries(self.observations, self.rows))
        self.places[name] = places
        return Differentiable(self.state[places], {name: 1.0} if self.derivatives else {})

    def bending(self, refraction: Differentiable) -> Differentiable:
        """(1 − k) d / 2R for a level length d in the plane. A frame is curved already, which leaves −k d / 2R."""
        if self.frame is None:
            level, curvature = _level_length(self.coordinates, self.origin, self.target), 1.0
        else:
            level, curvature = level_chord(self.frame, self.origin, self.target, derivatives=self.derivatives), 0.0
        per_metre = (-refraction + curvature) * (1 / (2 * EARTH_RADIUS))
        return self._by_ends(level, "target", self.target) * per_metre

    def face_signs(self) -> Floats:
        return face_signs(self.observations.face[self.rows])

    def _line_to(self, role: str, end: Indices) -> Differentiable:
        heights = self.observations.instrument_height[self.rows], self.observations.target_height[self.rows]
        if self.frame is None or self.kind.surface == "grid":
            scale_factor = 1.0 if self.kind.surface == "grid" else self.equations.network.settings.scale_factor
            line = _in_plane(self.kind, self.coordinates, self.origin, end, heights, scale_factor)
        else:
            line = on_ellipsoid(self.kind, self.frame, self.origin, end, heights, derivatives=self.derivatives)
        return self._by_ends(line, role, end)

    def _by_ends(self, line: Line, role: str, end: Indices) -> Differentiable:
        """In the plane a kind depends on its own axes, and on the ellipsoid on all three."""
        derivatives: dict[Hashable, Floats | float] = {}
        for name, stations, slopes in ((role, end, line.by_target), ("origin", self.origin, line.by_origin)):
            if slopes is None or not self.derivatives:
                continue
            for column, axis in enumerate(kinds.SPACE if slopes.shape[1] == len(kinds.SPACE) else self.kind.axes):
                self.places[name, axis] = self.equations.layout.coordinate_places(stations, axis)
                derivatives[name, axis] = slopes[:, column]
        return Differentiable(line.value, derivatives)


def _in_plane(
    kind: Kind,
    coordinates: Floats,
    origin: Indices,
    target: Indices,
    heights: tuple[Floats, Floats],
    scale_factor: float,
) -> Line:
    """`scale_factor` is the length in the coordinates of one metre of level ground."""
    sight = coordinates.take(target, axis=0) - coordinates.take(origin, axis=0)
    if kind.elevated:
        sight[:, UP] += heights[1] - heights[0]
    if scale_factor == 1:
        value, slopes = kind.equation(sight)
    else:
        to_ground = np.array([1 / scale_factor, 1 / scale_factor, 1])
        value, slopes = kind.equation(sight * to_ground)
        slopes = slopes * to_ground[list(kind.axes)]
    return Line(value, -slopes, slopes)


def _level_length(coordinates: Floats, origin: Indices, target: Indices) -> Line:
    length, outwards = kinds.DISTANCE.equation(coordinates[target] - coordinates[origin])
    slopes = np.column_stack([outwards, np.zeros(len(length))])
    return Line(length, -slopes, slopes)


def _circular_medians(angles: Floats, labels: Indices, count: int) -> Floats:
    """The median, so that one wild reading does not turn its whole set. NaN for a label without any angle."""
    known = ~np.isnan(angles)
    angles, labels = angles[known], labels[known]
    mean = np.arctan2(np.bincount(labels, np.sin(angles), count), np.bincount(labels, np.cos(angles), count))
    return np.asarray(mean + medians(wrap(angles - mean[labels]), labels, count))
