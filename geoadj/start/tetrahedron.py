"""A first figure in space, for a network of slope distances that has no coordinates at all."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from geoadj.arrays import Floats, root
from geoadj.network import kinds
from geoadj.network.columns import Observations


def first_tetrahedron(observations: Observations) -> tuple[list[int], Floats] | None:
    """Four stations with all six distances between them, and coordinates that fit those (classical scaling)."""
    slopes = observations.take(observations.of(kinds.SLOPE_DISTANCE))
    lengths: dict[int, dict[int, float]] = defaultdict(dict)
    for start, end, length in zip(slopes.origin.tolist(), slopes.target.tolist(), slopes.value.tolist(), strict=True):
        lengths[start][end] = lengths[end][start] = length
    for apex, around in lengths.items():
        for base in combinations(list(around)[:12], 3):
            if all(second in lengths[first] for first, second in combinations(base, 2)):
                corners, centring = [apex, *base], np.eye(4) - 1 / 4
                squares = np.array([[lengths[first].get(second, 0.0) ** 2 for second in corners] for first in corners])
                values, vectors = np.linalg.eigh(-centring @ squares @ centring / 2)
                return corners, (vectors * root(values))[:, :0:-1]
    return None
