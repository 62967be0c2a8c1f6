"""Rough positions from GNSS vectors, added up in space, where they reach too far for any plane."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geoadj.arrays import Floats
from geoadj.network.columns import Observations
from geoadj.network.grid import Grid

FAR = 100_000.0  # metres; the horizon is 800 m above the ground there, and a start in the plane as far off


def far_places(observations: Observations, grid: Grid, points: Floats) -> Floats:
    """Longitude, latitude and ellipsoidal height of the stations that vectors reach from the geocentric `points`.

    NaN for all the others; and for all, unless one is far from every point that was known.
    """
    places, lacking = np.full(points.shape, np.nan), np.isnan(points[:, 0])
    reached, travelled = added_up(observations, points)
    if np.linalg.norm(travelled, axis=1).max() > FAR:
        places[lacking] = grid.from_geocentric(reached[lacking])
    return places


def added_up(observations: Observations, points: Floats) -> tuple[Floats, Floats]:
    """The geocentric `points`, with those that vectors reach from them; and the sum of the vectors to each."""
    rows, count, lacking = observations.gnss_vectors(), len(points), np.isnan(points[:, 0])
    rows = rows[observations.active[rows].all(axis=1) & np.isfinite(observations.value[rows]).all(axis=1)]
    rows = rows[lacking[observations.origin[rows[:, 0]]] | lacking[observations.target[rows[:, 0]]]]
    travelled = np.zeros(points.shape)
    if not len(rows) or lacking.all():
        return points, travelled
    starts, ends = observations.origin[rows[:, 0]], observations.target[rows[:, 0]]
    graph = sparse.csr_array((np.ones(len(rows)), (starts, ends)), shape=(count, count))
    options = {"directed": False, "unweighted": True, "min_only": True, "return_predecessors": True}
    _, previous, sources = dijkstra(graph, indices=np.flatnonzero(~lacking), **options)
    for start, end, sign in ((starts, ends, 1), (ends, starts, -1)):
        on_the_way = previous[end] == start
        travelled[end[on_the_way]] = sign * observations.value[rows[on_the_way]]
    # Each pass doubles the part of its way that a station has added up.
    previous = np.where(previous < 0, np.arange(count), previous)
    while (previous[previous] != previous).any():
        travelled, previous = travelled + travelled[previous], previous[previous]
    return np.where((sources >= 0)[:, None], points[np.maximum(sources, 0)] + travelled, np.nan), travelled
