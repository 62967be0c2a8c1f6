"""Observations as functions of the state of a network: its coordinates, orientations and extra unknowns."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import chain
from typing import get_args

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse, medians
from geoadj.choices import ExtraUnknown
from geoadj.cores import in_threads
from geoadj.earth.frame import Frame, OwnHorizons
from geoadj.earth.lines import Line, level_chord, of_station, on_ellipsoid
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.differentiable import Differentiable
from geoadj.network.field_records import BOTH_FACES, FACE_TWO
from geoadj.network.kinds import KINDS, UP, Kind, wrap
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.sphere import EARTH_RADIUS
from geoadj.value_classes import value_class

USUAL_REFRACTION = 0.13
EXTRA_UNKNOWNS: tuple[ExtraUnknown, ...] = get_args(ExtraUnknown)
EXTRA_PLACES = {name: number - len(EXTRA_UNKNOWNS) for number, name in enumerate(EXTRA_UNKNOWNS)}  # from a state's end
SCALE, REFRACTION = EXTRA_PLACES["scale"], EXTRA_PLACES["refraction"]
AFFECTED_BY = {name: tuple(kind for kind in KINDS if name in kind.extras) for name in EXTRA_UNKNOWNS}
BATCH = 32_768  # observations, whose arrays stay in the cache

Entries = tuple[Indices, Indices, Floats]  # rows, columns and values of the design matrix


def shown_extras(observations: Observations) -> list[ExtraUnknown]:
    """The extra unknowns that these observations depend on."""
    names = [name for name in EXTRA_UNKNOWNS if observations.of(*AFFECTED_BY[name]).any()]
    if "index_error" in names and (observations.face[observations.of(kinds.ZENITH)] == BOTH_FACES).all():
        names.remove("index_error")
    return names


@value_class
class Equations:
    """A state is one vector: three coordinates for each station, an orientation for each set, and the extras."""

    network: ReducedNetwork
    observations: Observations
    chart: OwnHorizons | None = None  # what the state's east and north mean, if not the network's grid

    def of(self, observations: Observations) -> "Equations":
        """For other observations, in the same state."""
        return replace(self, observations=observations)

    def frame(self, state: Floats) -> Frame | None:
        return Frame(self.network, self.coordinates(state), self.chart) if self.network.grid else None

    @property
    def first_orientation(self) -> int:
        return 3 * len(self.network.stations)

    def state(self, coordinates: Floats) -> Floats:
        """The state with these coordinates, and the orientations that suit them best."""
        state = self.unoriented(coordinates)
        sets = len(state[self.first_orientation : SCALE])
        directions = self.observations.take(self.observations.of(kinds.DIRECTION))
        offsets = self.of(directions).misclosures(state)
        state[self.first_orientation : SCALE] = _circular_medians(offsets, directions.direction_set, sets)
        return state

    def unoriented(self, coordinates: Floats) -> Floats:
        sets = int(self.network.observations.direction_set.max(initial=-1)) + 1
        # With k = 1 a line of sight bends as the earth does, which is what makes the earth flat.
        stated = self.network.settings.refraction
        refraction = stated if stated is not None else USUAL_REFRACTION if self.network.curved else 1.0
        state = np.concatenate([coordinates.ravel(), np.zeros(sets + len(EXTRA_UNKNOWNS))])
        state[REFRACTION] = refraction
        return state

    def coordinates(self, state: Floats) -> Floats:
        return state[: self.first_orientation].reshape(-1, 3)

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
        self.observations, self.coordinates = equations.observations, equations.coordinates(state)
        self.origin, self.target = self.observations.origin[rows], self.observations.target[rows]
        self.derivatives = derivatives
        self.places: dict[Hashable, Indices | int] = {}  # in the state, of each unknown that a derivative is by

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

    def orientation(self) -> Differentiable:
        sets = self.observations.direction_set[self.rows]
        return self._unknown("orientation", self.equations.first_orientation + sets)

    def extra(self, name: ExtraUnknown) -> Differentiable:
        return self._unknown(name, EXTRA_PLACES[name])

    def bending(self) -> Differentiable:
        """(1 − k) d / 2R for a level length d in the plane. A frame is curved already, which leaves −k d / 2R."""
        if self.frame is None:
            level, curvature = _level_length(self.coordinates, self.origin, self.target), 1.0
        else:
            level, curvature = level_chord(self.frame, self.origin, self.target, derivatives=self.derivatives), 0.0
        per_metre = (-self.extra("refraction") + curvature) * (1 / (2 * EARTH_RADIUS))
        return self._by_ends(level, "target", self.target) * per_metre

    def face_signs(self) -> Floats:
        faces = self.observations.face[self.rows]
        return np.select([faces == FACE_TWO, faces == BOTH_FACES], [-1.0, 0.0], 1.0)

    def _unknown(self, name: str, places: Indices | int) -> Differentiable:
        self.places[name] = places
        return Differentiable(self.state[places], {name: 1.0} if self.derivatives else {})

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
                self.places[name, axis] = 3 * stations + axis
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
