"""Starting positions for a large network of directions and distances, a whole frontier of stations at a time.

It places only what polar sights reach, in a frame of its own. A point is the complex number north + i · east.
"""

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, distinct, medians, ranges
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import wrap
from geoadj.start.links import horizontal_lengths
from geoadj.start.tolerances import MAX_DISAGREEMENT, SLACK
from geoadj.start.variants import entry_of
from geoadj.value_classes import value_class


def polar_figure(observations: Observations, coordinates: Floats, variant: int = 0) -> Floats:
    """Return a point for each station, or NaN for one that polar sights do not reach.

    The figure grows from one of the sets with most measured sights: that in the middle of the input, or for each
    `variant` another.
    """
    sights = _PolarSights.of(observations, coordinates)
    measured_counts = np.bincount(sights.sets, ~np.isnan(sights.length))
    best_sets = np.flatnonzero(measured_counts == measured_counts.max())
    first_set = best_sets[entry_of(variant, len(best_sets), first_share=0.5)]
    figure = _PolarFigure(sights, len(coordinates))
    figure.grow_from(first_set)
    return figure.points


@value_class
class _PolarSights:
    """The directions, in the order of their sets, each with the horizontal length of its line."""

    origin: Indices
    target: Indices
    sets: Indices
    angle: Floats
    length: Floats  # NaN if the line is not measured
    back: Indices  # a direction along the same line from its other end, or NONE

    @classmethod
    def of(cls, observations: Observations, coordinates: Floats) -> "_PolarSights":
        station_count = len(coordinates)
        rows = observations.by_kind[kinds.DIRECTION]
        rows = rows[np.argsort(observations.direction_set[rows], kind="stable")]
        origin = observations.origin[rows]
        target = observations.target[rows]

        lengths = horizontal_lengths(observations, coordinates)
        measured = np.flatnonzero(lengths > SLACK)
        measured_lines = _line_keys(observations.origin[measured], observations.target[measured], station_count)
        places = _places_among(_line_keys(origin, target, station_count), measured_lines)
        length = np.append(lengths[measured], np.nan)[places]  # NONE picks the last

        back = _places_among(_sight_keys(target, origin, station_count), _sight_keys(origin, target, station_count))
        return cls(origin, target, observations.direction_set[rows], observations.value[rows], length, back)


def _sight_keys(origin: Indices, target: Indices, station_count: int) -> Indices:
    """Return one number for each ordered pair of stations."""
    return np.asarray(origin.astype(np.int64) * station_count + target)


def _line_keys(origin: Indices, target: Indices, station_count: int) -> Indices:
    """Return one number for each pair of stations, in whichever order."""
    return _sight_keys(np.minimum(origin, target), np.maximum(origin, target), station_count)


def _places_among(wanted: Indices, keys: Indices) -> Indices:
    """Return where each wanted key first is among the keys, or NONE."""
    order = np.argsort(keys, kind="stable")
    ranks = np.searchsorted(keys[order], wanted)
    places = np.append(order, NONE)[ranks]  # the extra entry is for keys beyond the largest
    is_found = np.append(keys, NONE)[places] == wanted
    return np.where(is_found, places, NONE)


class _RowsByStation:
    """An index of the sights that have each station at one end."""

    def __init__(self, stations: Indices, station_count: int) -> None:
        self.counts = np.bincount(stations, minlength=station_count)
        self._rows = np.argsort(stations, kind="stable")
        self._starts = np.cumsum(self.counts) - self.counts

    def rows(self, stations: Indices) -> Indices:
        """Return the rows of these stations, one station after the other."""
        return np.asarray(self._rows[ranges(self._starts[stations], self.counts[stations])])


@value_class
class _Poll:
    """For each of several questions, the outcome of a vote among complex values."""

    means: Floats  # of the values that agree
    agreeing: Indices  # how many do
    offered: Indices  # how many there are

    @classmethod
    def of(cls, values: Floats, questions: Indices, tolerance: Floats | float, count: int) -> "_Poll":
        """Return the poll in which the values within `tolerance` of their question's median agree."""
        middles = medians(values.real, questions, count) + 1j * medians(values.imag, questions, count)
        is_near = np.abs(values - middles[questions]) < tolerance
        agreeing = np.bincount(questions[is_near], minlength=count)
        sums = np.zeros(count, complex)
        np.add.at(sums, questions[is_near], values[is_near])
        return cls(sums / np.maximum(agreeing, 1), agreeing, np.bincount(questions, minlength=count))

    @property
    def has_majority(self) -> Mask:
        return 2 * self.agreeing > self.offered


class _PolarFigure:
    """The points of the stations and the orientations of the sets, each NaN until it is found."""

    def __init__(self, sights: _PolarSights, station_count: int) -> None:
        self.sights = sights
        self.points = np.full(station_count, np.nan, complex)
        self.orientations = np.full(sights.sets[-1] + 1, np.nan)
        self.sights_from = _RowsByStation(sights.origin, station_count)
        self.sights_to = _RowsByStation(sights.target, station_count)

    def grow_from(self, first_set: int) -> None:
        """Place all that can be reached from one set, whose station is the origin and whose zero is north."""
        sights = self.sights
        frontier = sights.origin[sights.sets == first_set][:1]
        self.points[frontier] = 0
        self.orientations[first_set] = 0
        waiting = np.empty(0, int)
        while len(frontier):
            rows = self.sights_from.rows(frontier)
            unoriented = rows[np.isnan(self.orientations[sights.sets[rows]])]
            self._orient(unoriented)
            # The second time, the stations of the frontier also vote on each other, or each would head a traverse of
            # its own, and drift away from its neighbours.
            self._orient(unoriented)
            poll, _ = self._poll_positions(frontier)
            self.points[frontier] = np.where(poll.has_majority, poll.means, self.points[frontier])

            waiting = distinct(np.append(waiting, sights.target[rows]))
            waiting = waiting[np.isnan(self.points[waiting])]
            frontier = self._place_surest(waiting)

    def _place_surest(self, waiting: Indices) -> Indices:
        """Place the surest of the waiting stations, and return them.

        A station waits for two sights that agree. If no station has those, one sight will do, and first one that is
        returned from its other end, as a sight with a wrong name is not.
        """
        poll, is_returned = self._poll_positions(waiting)
        has_all_sights = poll.offered == self.sights_to.counts[waiting]  # no other will come, as to a side shot
        chosen = poll.has_majority & ((poll.agreeing > 1) | has_all_sights)
        if not chosen.any():
            chosen = poll.has_majority & is_returned
        if not chosen.any():
            chosen = poll.has_majority
        placed: Indices = waiting[chosen]
        self.points[placed] = poll.means[chosen]
        return placed

    def _poll_positions(self, stations: Indices) -> tuple[_Poll, Mask]:
        """Return the poll of the polar points of each station, and whether one of the sights to it is returned."""
        sights = self.sights
        rows = self.sights_to.rows(stations)
        azimuths = sights.angle[rows] + self.orientations[sights.sets[rows]]
        polar_points = self.points[sights.origin[rows]] + sights.length[rows] * np.exp(1j * azimuths)

        is_known = ~np.isnan(polar_points)
        rows = rows[is_known]
        questions = np.repeat(np.arange(len(stations)), self.sights_to.counts[stations])[is_known]
        poll = _Poll.of(polar_points[is_known], questions, MAX_DISAGREEMENT * sights.length[rows], len(stations))
        is_returned = np.bincount(questions, sights.back[rows] != NONE, len(stations)) > 0
        return poll, is_returned

    def _orient(self, rows: Indices) -> None:
        """Orient the sets of these sights, each by the majority of its lines to placed stations.

        An azimuth that is carried by readings alone, from the other end of its line, is free of the errors of the
        points. So only those count in a set where at least half of them agree with the points.
        """
        sights = self.sights
        lines = self.points[sights.target[rows]] - self.points[sights.origin[rows]]
        is_placed = ~np.isnan(lines)
        rows = rows[is_placed]
        azimuths = np.angle(lines[is_placed])
        sets, questions = np.unique(sights.sets[rows], return_inverse=True)

        back = sights.back[rows]
        carried = np.where(back == NONE, np.nan, sights.angle[back] + self.orientations[sights.sets[back]] + np.pi)
        is_confirmed = np.abs(wrap(carried - azimuths)) < MAX_DISAGREEMENT
        carried_counts = np.bincount(questions, ~np.isnan(carried))
        confirmed_counts = np.bincount(questions, is_confirmed)
        needs_points = (carried_counts == 0) | (2 * confirmed_counts < carried_counts)
        is_counted = is_confirmed | needs_points[questions]

        votes = np.where(is_confirmed, carried, azimuths) - sights.angle[rows]
        poll = _Poll.of(np.exp(1j * votes[is_counted]), questions[is_counted], MAX_DISAGREEMENT, len(sets))
        decided = poll.has_majority
        self.orientations[sets[decided]] = np.angle(poll.means[decided])
