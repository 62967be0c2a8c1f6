"""Observations as functions of the state of a network: its coordinates, orientations and extra unknowns."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse
from geoadj.choices import ExtraUnknown
from geoadj.network import kinds
from geoadj.network.earth.frame import Frame, OwnHorizons
from geoadj.network.earth.lines import Line, level_chord, on_ellipsoid
from geoadj.network.earth.sphere import EARTH_RADIUS
from geoadj.network.kinds import UP, Kind, wrap
from geoadj.network.network import Network, Observations

USUAL_REFRACTION = 0.13
EXTRA_UNKNOWNS: tuple[ExtraUnknown, ...] = get_args(ExtraUnknown)
SCALE, ADDITIVE_CONSTANT, REFRACTION = -3, -2, -1  # their places in a state
AFFECTED_BY: dict[ExtraUnknown, tuple[Kind, ...]] = {
    "scale": kinds.DISTANCES,
    "additive_constant": kinds.DISTANCES,
    "refraction": (kinds.ZENITH,),
}

IN_THE_GRID = (kinds.GRID_DISTANCE, kinds.GRID_AZIMUTH, kinds.AZIMUTH, kinds.HEIGHT_DIFFERENCE, *kinds.VECTOR)

Term = tuple[Indices, Floats]  # for each row of a kind: a place in the state, and the derivative by it


@dataclass(frozen=True)
class Equations:
    """A state is one vector: three coordinates for each station, an orientation for each set, and the extras."""

    network: Network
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
        return np.concatenate([coordinates.ravel(), np.zeros(sets), [0.0, 0.0, refraction]])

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

    def _evaluate(self, state: Floats, columns: Indices | None) -> tuple[Floats, list[tuple[Indices, Indices, Floats]]]:
        misclosures = np.empty(len(self.observations))
        entries: list[tuple[Indices, Indices, Floats]] = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
        frame = self.frame(state)
        for kind, rows in self.observations.by_kind.items():
            computed, terms = self._compute(kind, rows, state, frame, derivatives=columns is not None)
            difference = computed - self.observations.value[rows]
            misclosures[rows] = wrap(difference) if kind.angular else difference
            if columns is None:
                continue
            for places, derivatives in terms:
                wanted = columns[places]
                kept = wanted >= 0
                entries.append((rows[kept].astype(np.int32), wanted[kept].astype(np.int32), derivatives[kept]))
        return misclosures, entries

    def _compute(
        self, kind: Kind, rows: Indices, state: Floats, frame: Frame | None, *, derivatives: bool
    ) -> tuple[Floats, list[Term]]:
        observations, coordinates = self.observations, self.coordinates(state)
        origin, target = observations.origin[rows], observations.target[rows]
        if kind in kinds.COORDINATE:
            value, slopes = kind.equation(coordinates[target])
            return value, _by_coordinates(kind, target, slopes)

        def line_to(end: Indices) -> Line:
            heights = observations.instrument_height[rows], observations.target_height[rows]
            if frame is None or kind in IN_THE_GRID:
                return _in_plane(kind, coordinates, origin, end, heights)
            return on_ellipsoid(kind, frame, origin, end, heights, derivatives=derivatives)

        def terms_of(line: Line, end: Indices) -> list[Term]:
            return [*_by_coordinates(kind, end, line.by_target), *_by_coordinates(kind, origin, line.by_origin)]

        line, ones, terms = line_to(target), np.ones(len(rows)), list[Term]()
        value = line.value
        if kind is kinds.DIRECTION:
            orientation = self.first_orientation + observations.direction_set[rows]
            value = value - state[orientation]
            terms.append((orientation, -ones))
        elif kind is kinds.ANGLE:
            back = line_to(observations.backsight[rows]).times(-1.0)
            value = value + back.value
            terms += terms_of(back, observations.backsight[rows])
        elif kind in AFFECTED_BY["scale"]:
            terms += [(np.full(len(rows), SCALE), value), (np.full(len(rows), ADDITIVE_CONSTANT), ones)]
            line = line.times(1 + state[SCALE])
            value = line.value + state[ADDITIVE_CONSTANT]
        elif kind is kinds.ZENITH:
            if frame is None:
                level, curvature = _level_length(coordinates, origin, target), 1.0
            else:  # a frame is curved already
                level, curvature = level_chord(frame, origin, target, derivatives=derivatives), 0.0
            face = np.where(observations.value[rows] > np.pi, -1.0, 1.0)  # face two reads a full turn less the zenith
            line = line.plus(level.times((curvature - state[REFRACTION]) / (2 * EARTH_RADIUS))).times(face)
            value = line.value
            terms.append((np.full(len(rows), REFRACTION), -face * level.value / (2 * EARTH_RADIUS)))
        return value, [*terms, *terms_of(line, target)]


def _in_plane(
    kind: Kind, coordinates: Floats, origin: Indices, target: Indices, heights: tuple[Floats, Floats]
) -> Line:
    sight = coordinates.take(target, axis=0) - coordinates.take(origin, axis=0)
    if kind.elevated:
        sight[:, UP] += heights[1] - heights[0]
    value, slopes = kind.equation(sight)
    return Line(value, -slopes, slopes)


def _level_length(coordinates: Floats, origin: Indices, target: Indices) -> Line:
    length, outwards = kinds.DISTANCE.equation(coordinates[target] - coordinates[origin])
    slopes = np.column_stack([outwards, np.zeros(len(length))])
    return Line(length, -slopes, slopes)


def _by_coordinates(kind: Kind, stations: Indices, slopes: Floats | None) -> list[Term]:
    """In the plane a kind depends on its own axes, and on the ellipsoid on all three."""
    if slopes is None:
        return []
    axes = kinds.SPACE if slopes.shape[1] == len(kinds.SPACE) else kind.axes
    return [(3 * stations + axis, slopes[:, column]) for column, axis in enumerate(axes)]


def _circular_medians(angles: Floats, labels: Indices, count: int) -> Floats:
    """The median, so that one wild reading does not turn its whole set. NaN for a label without any angle."""
    known = ~np.isnan(angles)
    angles, labels = angles[known], labels[known]
    mean = np.arctan2(np.bincount(labels, np.sin(angles), count), np.bincount(labels, np.cos(angles), count))
    offsets = wrap(angles - mean[labels])
    sizes = np.bincount(labels, minlength=count)
    ranked = np.append(offsets[np.argsort(labels + 1j * offsets, kind="stable")], np.nan)
    medians: Floats = mean + ranked[np.where(sizes > 0, np.cumsum(sizes) - sizes + sizes // 2, -1)]
    return medians
