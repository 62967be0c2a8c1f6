"""Quantities between two stations that can be compared: observed as they are, or reduced from a sight."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, Sparse, labels, pairs_in_turn, ratio, scaled_rows, selection
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.value_classes import value_class


@value_class
class Measures:
    """Values on lines between stations, in metres or radians, with their derivatives by the observations."""

    start: Indices
    end: Indices
    value: Floats
    length: Floats  # of the line
    gradient: Sparse  # a row for each value, and a column for each observation

    @classmethod
    def observed(cls, observations: Observations, rows: Indices | Mask) -> "Measures":
        """Return these observations just as they are."""
        rows = np.arange(len(observations))[rows]
        return cls(
            start=observations.origin[rows],
            end=observations.target[rows],
            value=observations.value[rows],
            length=observations.length[rows],
            gradient=selection(rows, len(observations)),
        )

    def __len__(self) -> int:
        return len(self.value)

    def followed_by(self, other: "Measures") -> "Measures":
        """Return these measures and then the others."""
        if len(other) == 0:
            return self
        return Measures(
            start=np.concatenate([self.start, other.start]),
            end=np.concatenate([self.end, other.end]),
            value=np.concatenate([self.value, other.value]),
            length=np.concatenate([self.length, other.length]),
            gradient=sparse.vstack([self.gradient, other.gradient], format="csr"),
        )

    def one_way(self, sign: int, offset: float = 0.0) -> "Measures":
        """Return the measures with every line run from its lower station number.

        The value of a line that is reversed becomes offset + sign · value.
        """
        is_reversed = self.start > self.end
        signs = np.where(is_reversed, sign, 1.0)
        return Measures(
            start=np.minimum(self.start, self.end),
            end=np.maximum(self.start, self.end),
            value=np.where(is_reversed, offset, 0.0) + signs * self.value,
            length=self.length,
            gradient=scaled_rows(self.gradient, signs),
        )

    def means(self) -> "Measures":
        """Return one measure for each line: the unweighted mean of those that have its start and end."""
        lines = labels(self.start, self.end)
        first = np.unique(lines, return_index=True)[1]
        shares = 1 / np.bincount(lines)[lines]
        averaging = selection(lines, len(first), shares).T.tocsr()
        return Measures(
            start=self.start[first],
            end=self.end[first],
            value=averaging @ self.value,
            length=mean_lengths(self.length, lines),
            gradient=averaging @ self.gradient,
        )


def mean_lengths(lengths: Floats, lines: Indices) -> Floats:
    """Return for each line the mean of the lengths that are given for it, or NaN if none is."""
    return ratio(np.bincount(lines, np.nan_to_num(lengths)), np.bincount(lines, ~np.isnan(lengths)))


@value_class
class Sights:
    """Slope distances and zenith angles that were observed together, reduced to the marks."""

    level: Measures  # horizontal distances
    rise: Measures  # height differences
    paired: Mask  # the observations that went into them

    @classmethod
    def of(cls, observations: Observations) -> "Sights":
        """Return the sights, by level = s · |sin z| and rise = s · cos z + instrument height − target height."""
        count = len(observations)
        if kinds.SLOPE_DISTANCE not in observations.by_kind:
            nothing = Measures.observed(observations, np.empty(0, int))
            return cls(level=nothing, rise=nothing, paired=np.zeros(count, bool))

        slope_rows, zenith_rows = _slopes_with_zeniths(observations)
        slopes = Measures.observed(observations, slope_rows)
        slope = slopes.value
        zenith = observations.value[zenith_rows]
        sine = np.sin(zenith)
        cosine = np.cos(zenith)
        face = np.sign(sine)

        def gradient(by_slope: Floats, by_zenith: Floats) -> Sparse:
            return selection(slope_rows, count, by_slope) + selection(zenith_rows, count, by_zenith)

        level = replace(slopes, value=face * slope * sine, gradient=gradient(face * sine, face * slope * cosine))
        to_marks = observations.instrument_height[slope_rows] - observations.target_height[slope_rows]
        rise = replace(slopes, value=slope * cosine + to_marks, gradient=gradient(cosine, -slope * sine))
        paired = np.zeros(count, bool)
        paired[slope_rows] = True
        paired[zenith_rows] = True
        return cls(level, rise, paired)


def _slopes_with_zeniths(observations: Observations) -> tuple[Indices, Indices]:
    """Return the rows of the n-th slope distance on each sight, and of the n-th zenith angle or plumb line on it."""
    rows = np.flatnonzero(observations.of(kinds.SLOPE_DISTANCE, kinds.ZENITH, kinds.PLUMB_LINE[0]))
    chosen = observations.take(rows)
    sights = labels(chosen.origin, chosen.target, chosen.instrument_height, chosen.target_height)
    slopes, zeniths = pairs_in_turn(sights, chosen.of(kinds.SLOPE_DISTANCE))
    return rows[slopes], rows[zeniths]
