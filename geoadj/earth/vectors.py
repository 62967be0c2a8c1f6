"""Rough positions from GNSS vectors, added up in space, where they reach too far for any plane."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geoadj.arrays import Floats, Indices, Mask
from geoadj.network.columns import Observations
from geoadj.network.grid import Grid

MAX_PLANE_REACH = 100_000.0  # metres; the horizon is 800 m above the ground there, and a start in the plane as far off


def far_places(observations: Observations, grid: Grid, points: Floats) -> Floats:
    """Return the longitude, latitude and ellipsoidal height of the stations that vectors reach from known ones.

    `points` are geocentric, with NaN for a station that is not known. The result is in degrees and metres. It is NaN
    for all other stations; and for all, unless one is too far for a plane from the point that it is reached from.
    """
    places = np.full(points.shape, np.nan)
    is_unknown = np.isnan(points[:, 0])
    reached, travelled = added_up(observations, points)
    if np.linalg.norm(travelled, axis=1).max() > MAX_PLANE_REACH:
        places[is_unknown] = grid.from_geocentric(reached[is_unknown])
    return places


def added_up(observations: Observations, points: Floats) -> tuple[Floats, Floats]:
    """Return the geocentric `points` with those that vectors reach from them, and the sum of the vectors to each.

    A station is reached from the known point that is the fewest vectors away.
    """
    count = len(points)
    is_unknown = np.isnan(points[:, 0])
    rows = _vectors_touching(observations, is_unknown)
    last_legs = np.zeros(points.shape)
    if not len(rows) or is_unknown.all():
        return points, last_legs

    starts = observations.origin[rows[:, 0]]
    ends = observations.target[rows[:, 0]]
    graph = sparse.csr_array((np.ones(len(rows)), (starts, ends)), shape=(count, count))
    known = np.flatnonzero(~is_unknown)
    _, previous, sources = dijkstra(
        graph, indices=known, directed=False, unweighted=True, min_only=True, return_predecessors=True
    )

    forwards = previous[ends] == starts
    last_legs[ends[forwards]] = observations.value[rows[forwards]]
    backwards = previous[starts] == ends
    last_legs[starts[backwards]] = -observations.value[rows[backwards]]
    travelled = _summed_along_ways(last_legs, previous)

    is_reached = sources >= 0
    reached = points[np.maximum(sources, 0)] + travelled
    return np.where(is_reached[:, None], reached, np.nan), travelled


def _vectors_touching(observations: Observations, stations: Mask) -> Indices:
    """Return the rows of X, Y and Z of each vector that is used, has values, and has an end among the stations."""
    rows = observations.gnss_vectors()
    is_active = observations.active[rows].all(axis=1)
    is_measured = np.isfinite(observations.value[rows]).all(axis=1)
    rows = rows[is_active & is_measured]
    starts = observations.origin[rows[:, 0]]
    ends = observations.target[rows[:, 0]]
    return np.asarray(rows[stations[starts] | stations[ends]])


def _summed_along_ways(last_legs: Floats, previous: Indices) -> Floats:
    """Return the sum of the legs on the way to each station. `previous` is the one before it, or negative for none."""
    travelled = last_legs
    previous = np.where(previous < 0, np.arange(len(previous)), previous)
    # Each pass doubles the part of its way that a station has added up.
    while (previous[previous] != previous).any():
        travelled = travelled + travelled[previous]
        previous = previous[previous]
    return travelled
