"""A condition that the raw observations should meet, and by how much they miss it."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geoadj.arrays import Floats, Matrix, Sparse, distinct, product_blocks, ratio, root
from geoadj.network.reduced import ReducedNetwork

FEW_ENTRIES = 20_000  # of a matrix that is then quicker to take as dense
REGULAR = 1e-3  # of the trace: the geometric mean of the eigenvalues, above which none of them is rounding


class Closure(NamedTuple):
    kind: str
    stations: tuple[int, ...]
    rows: tuple[int, ...]  # the observations in it
    misclosure: float  # a length, if the condition has several components
    sigma: float  # the size expected of it, in the direction that it has
    angular: bool
    length: float  # of the route, or NaN
    dimension: int = 1
    comparisons: int = 1  # how many differences this is the largest of
    pivot: int | None = None  # of a traverse that fails grossly: where one wrong angle would account for it best
    limit: float = math.nan  # last, as `find_closures` fills it in by its place

    @property
    def passed(self) -> bool:
        return abs(self.misclosure) <= self.limit

    def describe(self, network: ReducedNetwork) -> str:
        names = network.stations.names(self.stations)
        return f"{self.kind} {' '.join(names if len(names) <= 8 else [*names[:4], '...', *names[-3:]])}"


def sized(
    values: Floats, gradients: Sparse, covariance: Sparse, dimension: int
) -> list[tuple[tuple[int, ...], float, float]]:
    """Rows, misclosure and sigma of each condition, from `dimension` consecutive values and rows of derivatives."""
    compact: Matrix = gradients.toarray() if math.prod(gradients.shape) <= FEW_ENTRIES else gradients
    weighted = (covariance @ compact.T).T if isinstance(compact, np.ndarray) else compact @ covariance
    blocks = product_blocks(weighted, compact, dimension)
    misses = values.reshape(-1, dimension)
    if dimension == 1:
        size, sigma = misses[:, 0], root(blocks[:, 0, 0])
    else:
        size = np.linalg.norm(misses, axis=1)
        statistic = root(np.einsum("ni,nij,nj->n", misses, _inverses(blocks), misses))
        sigma = np.where(statistic > 0, ratio(size, statistic), root(np.trace(blocks, axis1=1, axis2=2) / dimension))
    parts, involved = compact.nonzero()
    conditions, involved = np.divmod(
        distinct(parts // dimension * np.int64(compact.shape[1]) + involved), compact.shape[1]
    )
    indices, edges = involved.tolist(), np.searchsorted(conditions, np.arange(len(misses) + 1)).tolist()
    rows = [tuple(indices[start:stop]) for start, stop in pairwise(edges)]
    return list(zip(rows, size.tolist(), sigma.tolist(), strict=True))


def _inverses(blocks: Floats) -> Floats:
    """The pseudo-inverse is far slower, and is needed only where held observations leave a direction without error."""
    regular = np.linalg.det(blocks) > (REGULAR * np.trace(blocks, axis1=1, axis2=2)) ** blocks.shape[1]
    if regular.all():
        return np.linalg.inv(blocks)
    inverses = np.empty(blocks.shape)
    inverses[regular], inverses[~regular] = (
        np.linalg.inv(blocks[regular]),
        np.linalg.pinv(blocks[~regular], hermitian=True),
    )
    return inverses
