"""Disagreement between repeated and between reciprocal observations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Sparse, distinct, labels
from geoadj.closures.closure import Closure
from geoadj.closures.measures import Measures, Sights
from geoadj.closures.propagation import propagate
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import AXIS_NAMES, wrap
from geoadj.value_classes import value_class


def repeats(observations: Observations, sights: Sights, covariance: Sparse) -> Iterator[Closure]:
    """Yield the highest less the lowest value of each quantity that was measured more than once."""
    finder = _RepeatFinder(observations, sights, covariance)
    yield from finder.along_lines()
    yield from finder.at_stations()


@value_class
class _RepeatFinder:
    observations: Observations
    sights: Sights
    covariance: Sparse

    def along_lines(self) -> Iterator[Closure]:
        """Yield the spreads of the quantities that can be measured from either end of a line."""
        present = self.observations.by_kind
        has_slopes = kinds.SLOPE_DISTANCE in present
        if kinds.DISTANCE in present or has_slopes:
            yield from self._spreads(
                "distance", self._unpaired(kinds.DISTANCE).followed_by(self.sights.level).one_way(sign=1)
            )
        if kinds.HEIGHT_DIFFERENCE in present or has_slopes:
            yield from self._spreads(
                "height difference",
                self._unpaired(kinds.HEIGHT_DIFFERENCE).followed_by(self.sights.rise).one_way(sign=-1),
            )
        if has_slopes:
            yield from self._spreads(
                "slope distance",
                self._unpaired(kinds.SLOPE_DISTANCE).one_way(sign=1),
                keys=self._heights_above_marks(kinds.SLOPE_DISTANCE),
            )
        if kinds.ZENITH in present:
            yield from self._spreads(
                "zenith",
                self._unpaired(kinds.ZENITH).one_way(sign=-1, offset=np.pi),
                keys=self._heights_above_marks(kinds.ZENITH),
                angular=True,
            )
        if kinds.AZIMUTH in present:
            yield from self._spreads(
                "azimuth", self._unpaired(kinds.AZIMUTH).one_way(sign=1, offset=np.pi), angular=True
            )
        for kind, axis_name in zip(kinds.VECTOR, AXIS_NAMES, strict=True):
            if kind in present:
                yield from self._spreads(f"vector ({axis_name})", self._unpaired(kind).one_way(sign=-1))

    def at_stations(self) -> Iterator[Closure]:
        """Yield the spreads of the directions within a set, and of the angles between sets."""
        observations = self.observations
        has_angles = kinds.ANGLE in observations.by_kind
        if kinds.DIRECTION not in observations.by_kind and not has_angles:
            return
        is_direction = observations.of(kinds.DIRECTION)
        sets = observations.direction_set[is_direction]
        yield from self._spreads("direction", self._unpaired(kinds.DIRECTION), keys=(sets,), angular=True)

        occupied = observations.origin[is_direction]
        if has_angles or len(distinct(sets)) > len(distinct(occupied)):  # or else no angle is measured twice
            angles, vertices = _angles(observations)
            yield from self._spreads(
                "angle", angles.one_way(sign=-1), keys=(vertices,), angular=True, vertices=vertices
            )

    def _unpaired(self, kind: kinds.Kind) -> Measures:
        """Return the observations of a kind that are not part of a reduced sight."""
        return Measures.observed(self.observations, self.observations.of(kind) & ~self.sights.paired)

    def _heights_above_marks(self, kind: kinds.Kind) -> tuple[Floats, Floats]:
        """Return the height of instrument or target at the lower, and at the higher station number of each unpaired."""
        chosen = self.observations.take(self.observations.of(kind) & ~self.sights.paired)
        is_from_lower = chosen.origin < chosen.target
        at_lower = np.where(is_from_lower, chosen.instrument_height, chosen.target_height)
        at_higher = np.where(is_from_lower, chosen.target_height, chosen.instrument_height)
        return at_lower, at_higher

    def _spreads(
        self,
        name: str,
        measures: Measures,
        *,
        keys: tuple[Indices | Floats, ...] = (),
        angular: bool = False,
        vertices: Indices | None = None,
    ) -> Iterator[Closure]:
        """Yield highest less lowest, wherever several measures have the same start, end and further `keys`.

        The `vertices` of angles are named before their two targets.
        """
        quantities = labels(measures.start, measures.end, *keys)
        counts = np.bincount(quantities)
        is_repeated = counts > 1
        if not is_repeated.any():
            return
        offsets = _offsets_from_first(measures.value, quantities)
        if angular:
            offsets = wrap(offsets)
        order = np.lexsort((offsets, quantities))
        stops = np.cumsum(counts)[is_repeated]
        counts = counts[is_repeated]
        lowest = order[stops - counts]
        highest = order[stops - 1]
        spreads = propagate(
            offsets[highest] - offsets[lowest],
            measures.gradient[highest] - measures.gradient[lowest],
            self.covariance,
            dimension=1,
        )

        origins = self.observations.origin
        for measure, count, rows, spread, sigma in zip(
            lowest, counts.tolist(), spreads.rows, spreads.misclosures, spreads.sigmas, strict=True
        ):
            stations: tuple[int, ...] = (int(measures.start[measure]), int(measures.end[measure]))
            if vertices is not None:
                stations = (int(vertices[measure]), *stations)
            is_reciprocal = len({origins[row] for row in rows}) > 1
            yield Closure(
                kind=f"reciprocal {name}" if is_reciprocal else f"repeated {name}",
                stations=stations,
                rows=rows,
                misclosure=spread,
                sigma=sigma,
                angular=angular,
                length=np.nan,
                comparisons=count * (count - 1) // 2,
            )


def _offsets_from_first(values: Floats, quantities: Indices) -> Floats:
    """Return each value less the first value of the same quantity."""
    first = np.unique(quantities, return_index=True)[1]
    offsets: Floats = values - values[first][quantities]
    return offsets


def _angles(observations: Observations) -> tuple[Measures, Indices]:
    """Return the angles, each from its backsight to its foresight, and their vertices.

    The observed angles come first, and then those between the directions of each set.
    """
    fore_rows, back_rows = _directions_with_references(observations)
    fore = Measures.observed(observations, fore_rows)
    back = Measures.observed(observations, back_rows)
    derived = replace(fore, start=back.end, value=fore.value - back.value, gradient=fore.gradient - back.gradient)

    is_angle = observations.backsight != NONE
    observed = replace(Measures.observed(observations, is_angle), start=observations.backsight[is_angle])
    vertices = np.concatenate([observations.origin[is_angle], observations.origin[fore_rows]])
    return observed.followed_by(derived), vertices


def _directions_with_references(observations: Observations) -> tuple[Indices, Indices]:
    """Return the rows of the first direction to each target of a set, and of the direction to count each from.

    That reference is to the target which most sets at the station share, so that they give the same angles.
    """
    rows = np.flatnonzero(observations.of(kinds.DIRECTION))
    targets_in_sets = labels(observations.direction_set[rows], observations.target[rows])
    rows = rows[np.unique(targets_in_sets, return_index=True)[1]]

    sets = observations.direction_set[rows]
    lines = labels(observations.origin[rows], observations.target[rows])
    sets_sharing = np.bincount(lines)[lines]
    order = np.lexsort((lines, -sets_sharing, sets))  # by set, and within it the most shared first
    references = rows[order[np.searchsorted(sets[order], sets)]]
    is_other = rows != references
    return rows[is_other], references[is_other]
