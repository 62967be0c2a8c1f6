"""A first figure in space, for a network of slope distances that has no coordinates at all."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from geoadj.arrays import Floats, root
from geoadj.network import kinds
from geoadj.network.columns import Observations

MAX_NEIGHBOURS = 12  # of an apex, among which a base is sought; the triples to try grow with their cube


def first_tetrahedron(observations: Observations) -> tuple[list[int], Floats] | None:
    """Return four stations that have all six distances between them, and coordinates that fit those; or None."""
    lengths = _slope_distances(observations)
    for apex, neighbours in lengths.items():
        for base in combinations(list(neighbours)[:MAX_NEIGHBOURS], 3):
            if all(second in lengths[first] for first, second in combinations(base, 2)):
                corners = [apex, *base]
                return corners, _classical_scaling(corners, lengths)
    return None


def _slope_distances(observations: Observations) -> dict[int, dict[int, float]]:
    """Return one slope distance for each measured line, by its two stations in either order."""
    slopes = observations.take(observations.of(kinds.SLOPE_DISTANCE))
    lengths: dict[int, dict[int, float]] = defaultdict(dict)
    for start, end, length in zip(slopes.origin.tolist(), slopes.target.tolist(), slopes.value.tolist(), strict=True):
        lengths[start][end] = length
        lengths[end][start] = length
    return lengths


def _classical_scaling(corners: list[int], lengths: dict[int, dict[int, float]]) -> Floats:
    """Return coordinates of four corners about their centroid, from the eigenvectors of their scalar products."""
    squares = np.array([[lengths[first].get(second, 0.0) ** 2 for second in corners] for first in corners])
    centring = np.eye(4) - 1 / 4
    scalar_products = -centring @ squares @ centring / 2
    eigenvalues, eigenvectors = np.linalg.eigh(scalar_products)
    axes: Floats = eigenvectors * root(eigenvalues)
    return axes[:, [3, 2, 1]]  # widest first; the eigenvalues ascend, and four points span only three axes
