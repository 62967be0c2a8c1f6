"""Rough positions from GNSS vectors, added up in space, where they reach too far for any plane."""

from collections import defaultdict

import numpy as np

from geoadj.arrays import Floats
from geoadj.network.earth.grid import Grid
from geoadj.network.earth.sphere import place_of
from geoadj.network.network import Observations

FAR = 100_000.0  # metres; the horizon is 800 m above the ground there, and a start in the plane as far off


def far_places(observations: Observations, grid: Grid, points: Floats) -> Floats:
    """Longitude, latitude and ellipsoidal height of the stations that vectors reach from the geocentric `points`.

    NaN for all the others; and for all, unless one is far from every point that was known.
    """
    places, rows = np.full(points.shape, np.nan), observations.gnss_vectors()
    rows = rows[observations.active[rows].all(axis=1) & np.isfinite(observations.value[rows]).all(axis=1)]
    starts, ends, lacking = observations.origin[rows[:, 0]], observations.target[rows[:, 0]], np.isnan(points[:, 0])
    useful = lacking[starts] | lacking[ends]
    vectors = observations.value[rows[useful]]
    if np.linalg.norm(vectors, axis=1).sum() < FAR:
        return places
    onward: dict[int, list[tuple[int, Floats]]] = defaultdict(list)
    for start, end, vector in zip(starts[useful].tolist(), ends[useful].tolist(), vectors, strict=True):
        onward[start].append((end, vector))
        onward[end].append((start, -vector))
    points, travelled = points.copy(), np.zeros(points.shape)
    queue = [station for station in onward if not lacking[station]]
    reached = set(queue)
    for station in queue:
        for other, vector in onward[station]:
            if other not in reached:
                reached.add(other)
                queue.append(other)
                points[other], travelled[other] = points[station] + vector, travelled[station] + vector
    if np.linalg.norm(travelled, axis=1).max() > FAR:
        places[lacking] = _geodetic(grid, points[lacking])
    return places


def _geodetic(grid: Grid, points: Floats) -> Floats:
    """Each pass gains two or three digits, for a point near the surface."""
    ellipsoid, normals = grid.ellipsoid, points
    for _ in range(6):
        sine = normals[:, 2] / np.linalg.norm(normals, axis=1)
        radius = ellipsoid.a / np.sqrt(1 - ellipsoid.es * sine**2)
        normals = points + np.outer(ellipsoid.es * radius * sine, [0, 0, 1])
    return np.column_stack([*place_of(normals), np.linalg.norm(normals, axis=1) - radius])
