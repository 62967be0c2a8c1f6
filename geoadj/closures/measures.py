"""Quantities between two stations that can be compared: observed as they are, or reduced from a sight."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, Sparse, labels, pairs_in_turn, scaled_rows, selection
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.value_classes import value_class


@value_class
class Measures:
    start: Indices
    end: Indices
    value: Floats
    length: Floats
    gradient: Sparse  # by the observations

    @classmethod
    def observed(cls, observations: Observations, rows: Indices | Mask) -> "Measures":
        rows = np.arange(len(observations))[rows]
        columns = (observations.origin, observations.target, observations.value, observations.length)
        start, end, value, length = (column[rows] for column in columns)
        return cls(start, end, value, length, selection(rows, len(observations)))

    def __add__(self, other: "Measures") -> "Measures":
        if not len(other.value):
            return self
        start, end, value, length = (
            np.concatenate([getattr(self, name), getattr(other, name)]) for name in ("start", "end", "value", "length")
        )
        return Measures(start, end, value, length, sparse.vstack([self.gradient, other.gradient], format="csr"))

    def one_way(self, sign: int, offset: float = 0.0) -> "Measures":
        """With every line from its lower station number; a value taken backwards becomes offset + sign · value."""
        backwards = self.start > self.end
        signs = np.where(backwards, sign, 1.0)
        start, end = np.minimum(self.start, self.end), np.maximum(self.start, self.end)
        return Measures(
            start, end, offset * backwards + signs * self.value, self.length, scaled_rows(self.gradient, signs)
        )

    def means(self) -> "Measures":
        """One for each line."""
        lines = labels(self.start, self.end)
        first = np.unique(lines, return_index=True)[1]
        mean = selection(lines, len(first), 1 / np.bincount(lines)[lines]).T.tocsr()
        return Measures(self.start[first], self.end[first], mean @ self.value, self.length[first], mean @ self.gradient)


@value_class
class Sights:
    """Slope distances and zenith angles that were observed together, reduced to the marks."""

    level: Measures
    rise: Measures
    paired: Mask

    @classmethod
    def of(cls, observations: Observations) -> "Sights":
        if kinds.SLOPE_DISTANCE not in observations.by_kind:
            nothing = Measures.observed(observations, np.empty(0, int))
            return cls(nothing, nothing, np.zeros(len(observations), bool))
        slopes, zeniths = pair_up(observations, kinds.SLOPE_DISTANCE, kinds.ZENITH, kinds.PLUMB_LINE[0])
        slope, zenith = observations.value[slopes], observations.value[zeniths]
        sine, cosine, count = np.sin(zenith), np.cos(zenith), len(observations)
        face, line = np.sign(sine), Measures.observed(observations, slopes)
        level = replace(
            line,
            value=face * slope * sine,
            gradient=selection(slopes, count, face * sine) + selection(zeniths, count, face * slope * cosine),
        )
        rise = replace(
            line,
            value=slope * cosine + (observations.instrument_height - observations.target_height)[slopes],
            gradient=selection(slopes, count, cosine) + selection(zeniths, count, -slope * sine),
        )
        return cls(level, rise, np.isin(np.arange(count), np.concatenate([slopes, zeniths])))


def pair_up(observations: Observations, first: kinds.Kind, *second: kinds.Kind) -> tuple[Indices, Indices]:
    """The n-th observation of one kind on a sight, with the n-th of the other kinds on the same sight."""
    rows = np.flatnonzero(observations.of(first, *second))
    chosen = observations.take(rows)
    sight = labels(chosen.origin, chosen.target, chosen.instrument_height, chosen.target_height)
    firsts, seconds = pairs_in_turn(sight, chosen.of(first))
    return rows[firsts], rows[seconds]
