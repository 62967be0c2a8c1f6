"""Starting positions for a large network of directions and distances, a whole frontier of stations at a time.

It places only what polar sights reach, in a frame of its own. A point is the complex number north + i · east.
"""

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, distinct, medians, ranges
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import wrap
from geoadj.start.figure import AGREEING, SCATTER
from geoadj.start.links import horizontal_lengths
from geoadj.start.loci import SLACK
from geoadj.value_classes import value_class


@value_class
class _Sights:
    """The directions, in the order of their sets."""

    origin: Indices
    target: Indices
    sets: Indices
    angle: Floats
    length: Floats  # NaN if the line is not measured
    back: Indices  # a direction along the same line from its other end, or NONE

    @classmethod
    def of(cls, observations: Observations, coordinates: Floats) -> "_Sights":
        rows = observations.by_kind[kinds.DIRECTION]
        rows = rows[np.argsort(observations.direction_set[rows], kind="stable")]
        origin, target, count = observations.origin[rows], observations.target[rows], len(coordinates)
        lengths = horizontal_lengths(observations, coordinates)
        measured = np.flatnonzero(lengths > SLACK)
        ends = observations.origin[measured], observations.target[measured]
        lines = _keys(np.minimum(*ends), np.maximum(*ends), count)
        length = np.append(lengths[measured], np.nan)[
            _found(_keys(np.minimum(origin, target), np.maximum(origin, target), count), lines)
        ]
        back = _found(_keys(target, origin, count), _keys(origin, target, count))
        return cls(origin, target, observations.direction_set[rows], observations.value[rows], length, back)


def _keys(first: Indices, second: Indices, count: int) -> Indices:
    return np.asarray(first.astype(np.int64) * count + second)


def _found(wanted: Indices, keys: Indices) -> Indices:
    """Where each is among the keys, or NONE."""
    order = np.append(np.argsort(keys, kind="stable"), NONE)
    places = order[np.searchsorted(keys[order[:-1]], wanted)]
    return np.where(np.append(keys, NONE)[places] == wanted, places, NONE)


class _Index:
    """The rows that have each label."""

    def __init__(self, labels: Indices, count: int) -> None:
        self._rows, self.counts = np.argsort(labels, kind="stable"), np.bincount(labels, minlength=count)
        self._starts = np.cumsum(self.counts) - self.counts

    def rows(self, labels: Indices) -> Indices:
        return np.asarray(self._rows[ranges(self._starts[labels], self.counts[labels])])


def polar_figure(observations: Observations, coordinates: Floats, variant: int = 0) -> Floats:
    """A point for each station, or NaN. It grows from one of the sets with most measured sights: that in the middle of
    the input, or for each `variant` another.

    A station waits for two sights that agree. If no station has those, one sight will do, and first one that is
    returned from its other end, as a sight with a wrong name is not.
    """
    sights, count = _Sights.of(observations, coordinates), len(coordinates)
    points, orientations = np.full(count, np.nan, complex), np.full(sights.sets[-1] + 1, np.nan)
    from_station, to_station = _Index(sights.origin, count), _Index(sights.target, count)
    measured = np.bincount(sights.sets, ~np.isnan(sights.length))
    seed = (best := np.flatnonzero(measured == measured.max()))[int((0.5 + variant * SCATTER) % 1 * len(best))]
    placed, waiting = sights.origin[sights.sets == seed][:1], np.empty(0, int)
    points[placed], orientations[seed] = 0, 0

    def offers(stations: Indices) -> tuple[Floats, Indices, Indices, Mask]:
        """The consensus of the sights to each, and whether one of them is returned."""
        rows = to_station.rows(stations)
        azimuths = sights.angle[rows] + orientations[sights.sets[rows]]
        places = points[sights.origin[rows]] + sights.length[rows] * np.exp(1j * azimuths)
        known = ~np.isnan(places)
        rows, labels = rows[known], np.repeat(np.arange(len(stations)), to_station.counts[stations])[known]
        is_returned = np.bincount(labels, sights.back[rows] != NONE, len(stations)) > 0
        return *_consensus(places[known], labels, AGREEING * sights.length[rows], len(stations)), is_returned

    while len(placed):
        rows = from_station.rows(placed)
        unoriented = rows[np.isnan(orientations[sights.sets[rows]])]
        # The second time, the stations of the frontier also vote on each other, or each would head a traverse of its
        # own, and drift away from its neighbours.
        for _ in range(2):
            _orient(sights, unoriented, points, orientations)
        means, agreeing, offered, _ = offers(placed)
        points[placed] = np.where(2 * agreeing > offered, means, points[placed])

        waiting = distinct(np.append(waiting, sights.target[rows]))
        waiting = waiting[np.isnan(points[waiting])]
        means, agreeing, offered, is_returned = offers(waiting)
        likely = 2 * agreeing > offered
        is_last = offered == to_station.counts[waiting]  # no other sight will come, as to a side shot
        choices = likely & ((agreeing > 1) | is_last), likely & is_returned
        sure = next((choice for choice in choices if choice.any()), likely)
        placed = waiting[sure]
        points[placed] = means[sure]
    return points


def _orient(sights: _Sights, rows: Indices, points: Floats, orientations: Floats) -> None:
    """The sets of these rows. An azimuth that is carried by readings alone is free of the errors of the points, so it
    alone counts where most such agree with the points."""
    lines = points[sights.target[rows]] - points[sights.origin[rows]]
    rows, azimuths = rows[~np.isnan(lines)], np.angle(lines[~np.isnan(lines)])
    back = sights.back[rows]
    carried = np.where(back == NONE, np.nan, sights.angle[back] + orientations[sights.sets[back]] + np.pi)
    is_carried = np.abs(wrap(carried - azimuths)) < AGREEING
    sets, numbers = np.unique(sights.sets[rows], return_inverse=True)
    counted = (
        is_carried | (2 * np.bincount(numbers, is_carried) < np.bincount(numbers, ~np.isnan(carried)).clip(1))[numbers]
    )
    votes = (np.where(is_carried, carried, azimuths) - sights.angle[rows])[counted]
    means, agreeing, offered = _consensus(np.exp(1j * votes), numbers[counted], AGREEING, len(sets))
    has_majority: Mask = 2 * agreeing > offered
    orientations[sets[has_majority]] = np.angle(means[has_majority])


def _consensus(
    values: Floats, labels: Indices, tolerance: Floats | float, count: int
) -> tuple[Floats, Indices, Indices]:
    """For each label: the mean of its complex values that are near their median, their number, and that of all."""
    middles = medians(values.real, labels, count) + 1j * medians(values.imag, labels, count)
    near = np.abs(values - middles[labels]) < tolerance
    agreeing, sums = np.bincount(labels[near], minlength=count), np.zeros(count, complex)
    np.add.at(sums, labels[near], values[near])
    return sums / np.maximum(agreeing, 1), agreeing, np.bincount(labels, minlength=count)
