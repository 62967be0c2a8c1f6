"""Whether differences of position exceed their errors (Steeves and Fraser 1983, §2.5), and which points moved."""

from collections.abc import Sequence

import numpy as np

from geoadj.analysis.distributions import quadratic_critical, quadratic_noncentrality
from geoadj.arrays import Floats, Indices, Mask, any_in_row, ratio, root
from geoadj.value_classes import value_class

# Eigenvalues of a matrix in units of `variance_scales`, below which there is only rounding. Updates leave more of it.
NEGLIGIBLE, NEGLIGIBLE_AFTER_UPDATES = 1e-12, 1e-9
MIN_VARIANCE_SCALE = 1e-5  # square metres; it makes a sigma of under 3 nm count as none
MIN_SHARE_OF_LARGEST = 1e-4  # the rounding of the largest variances spreads to the others
REWEIGHTINGS = 30


@value_class
class FormTest:
    """dᵀC⁺d against χ², or against dof · F where the variance factor is estimated."""

    statistic: float
    dof: int
    critical: float
    estimated_from: float | None = None  # the second dof of that F

    @property
    def passed(self) -> bool | None:
        return self.statistic <= self.critical if self.dof else None


@value_class
class Level:
    alpha: float
    estimated_from: float | None = None

    def test(self, statistic: float, dof: int) -> FormTest:
        if dof < 1:
            return FormTest(np.nan, 0, np.nan)
        critical = quadratic_critical(self.alpha, dof, self.estimated_from)
        return FormTest(float(statistic), int(dof), critical, self.estimated_from)

    def each(
        self, differences: Floats, covariances: Floats, scales: Floats, estimated: Sequence[tuple[Floats, int]] = ()
    ) -> list[FormTest]:
        """For a stack of differences and covariance matrices, which may be singular, with their `variance_scales`.

        Where only parts of the covariances were `estimated`, each from its own dof, a test gets the dof that their
        shares give it (Welch and Satterthwaite).
        """
        weights, ranks = pseudo_inverse(covariances, scales)
        statistics = np.einsum("ni,nij,nj->n", differences, weights, differences)
        levels = [self] * len(ranks)
        if estimated:
            shares = [(ratio(np.einsum("nij,nji->n", weights, part), ranks, 0.0), dof) for part, dof in estimated]
            dofs = ratio(1.0, sum((share**2 / dof for share, dof in shares), np.zeros(len(ranks))), np.inf)
            levels = [Level(self.alpha, round(dof, 1) if dof < 1e6 else None) for dof in dofs.tolist()]
        return [level.test(*pair) for level, *pair in zip(levels, statistics.tolist(), ranks.tolist(), strict=True)]

    def detectable(self, covariances: Floats, tests: Sequence[FormTest], power: float) -> Floats:
        """The shift that each test finds with this power, whichever way it points."""
        sizes = [
            quadratic_noncentrality(self.alpha, power, t.dof, t.estimated_from) if t.dof else np.nan for t in tests
        ]
        return root(np.array(sizes) * np.linalg.eigvalsh(covariances)[:, -1])


def variance_scales(covariances: Floats, least: float = MIN_VARIANCE_SCALE) -> Floats:
    """For a stack of east, north and height matrices: the size of variance that each coordinate is judged against.

    It is the coordinate's own, so that 0.1 mm heights count beside 5 m positions; but never so small that it could be
    the rounding of a variance that is really zero.
    """
    variances = np.diagonal(covariances, axis1=1, axis2=2).copy()
    variances[:, :2] = variances[:, :2].max(axis=1, keepdims=True)
    scales: Floats = np.maximum(variances, np.maximum(MIN_SHARE_OF_LARGEST * variances.max(axis=0), least))
    return scales


def pseudo_inverse(matrices: Floats, scales: Floats, negligible: float = NEGLIGIBLE) -> tuple[Floats, Indices]:
    """With the rank, for one symmetric matrix or a stack. It is decided with the diagonal in units of `scales`."""
    sizes = np.sqrt(scales.clip(0))  # rounding can leave a scale that is really zero just below it
    units = ratio(1.0, sizes, otherwise=0.0)[..., :, None]
    values, vectors = np.linalg.eigh(matrices * units * units.mT)
    kept, vectors = values > negligible * np.maximum(values[..., -1:], 1), vectors * units
    return vectors * ratio(1.0, np.where(kept, values, 0), otherwise=0.0)[..., None, :] @ vectors.mT, kept.sum(axis=-1)


@value_class
class Differences:
    """Three rows to a point. Rows that are not `compared` are zero throughout."""

    values: Floats
    covariance: Floats
    motions: Floats  # columns that span the changes of datum
    compared: Mask

    def in_datum(self, points: Mask) -> tuple[Floats, Floats]:
        """The S-transformation that makes the differences of these points least."""
        dual = np.linalg.pinv(self.motions * np.repeat(points, 3)[:, None], 1e-7)
        half = self.covariance - self.motions @ (dual @ self.covariance)
        return self.values - self.motions @ (dual @ self.values), half - (half @ dual.T) @ self.motions.T

    def form(self, points: Mask) -> tuple[Floats, Floats, int]:
        """The differences of these points alone, their weight matrix whatever the datum, and its rank."""
        rows = np.repeat(points, 3) & self.compared
        values, covariance = self.in_datum(points)
        weight, rank = np.zeros_like(covariance), np.zeros((), int)
        if rows.any():
            weight[np.ix_(rows, rows)], rank = pseudo_inverse(covariance[np.ix_(rows, rows)], self.scales.ravel()[rows])
        return values, weight, int(rank)

    def is_fixed_by(self, points: Mask) -> bool:
        """Whether these points alone fix the datum."""
        own = self.motions[np.repeat(points, 3)]
        return not self.motions.size or bool(own.size and np.linalg.matrix_rank(own, 1e-6) == self.motions.shape[1])

    def test(self, points: Mask, level: Level) -> FormTest:
        values, weight, rank = self.form(points)
        return level.test(float(values @ weight @ values), rank)

    @property
    def scales(self) -> Floats:
        return variance_scales(point_blocks(self.covariance))


def point_rows(points: Indices, dimension: int = 3) -> Indices:
    """Of a matrix that has a row for each axis of each point."""
    return np.asarray((points[:, None] * dimension + np.arange(dimension)).ravel())


def point_blocks(matrix: Floats) -> Floats:
    points = np.arange(len(matrix) // 3)
    return matrix.reshape(len(points), 3, len(points), 3)[points, :, points]


def stable_points(differences: Differences, level: Level, candidates: Mask) -> Mask:
    """The largest congruent set of the candidates that is found; none if no set passes.

    Removing the worst point in turn can go astray when many have moved, so a robust datum gives a second start.
    """
    every = candidates & any_in_row(differences.compared.reshape(-1, 3))
    if differences.test(every, level).passed is not False:
        return every
    starts = (every, least_moved(differences.values, differences.motions, every))
    found = [_readmit(differences, _eliminate(differences, start, level), every, level) for start in starts]
    return max(found, key=lambda points: (points.sum(), -np.nan_to_num(differences.test(points, level).statistic)))


def _eliminate(differences: Differences, points: Mask, level: Level) -> Mask:
    points = points.copy()
    values, weight, rank = differences.form(points)
    scales = variance_scales(point_blocks(weight), least=0.0)
    while (passed := level.test(float(values @ weight @ values), rank).passed) is False:
        inverses, ranks = pseudo_inverse(point_blocks(weight), scales, NEGLIGIBLE_AFTER_UPDATES)
        pulls = (weight @ values).reshape(-1, 3)
        worst = int(np.where(points, np.einsum("ni,nij,nj->n", pulls, inverses, pulls), -1).argmax())
        columns = weight[:, 3 * worst : 3 * worst + 3].copy()
        weight -= columns @ inverses[worst] @ columns.T
        points[worst], rank = False, rank - max(ranks[worst], 1)
    return points & (bool(passed) or not differences.motions.size)  # with no datum to find, what is left is held


def _readmit(differences: Differences, points: Mask, every: Mask, level: Level) -> Mask:
    while points.any():
        values, covariance = differences.in_datum(points)
        tests = level.each(values.reshape(-1, 3), point_blocks(covariance), differences.scales)
        near = sorted((p for p in np.flatnonzero(every & ~points) if tests[p].passed), key=lambda p: tests[p].statistic)
        trials = (points | (np.arange(len(points)) == point) for point in near)
        if (larger := next((trial for trial in trials if differences.test(trial, level).passed), None)) is None:
            break
        points = larger
    return points


def least_moved(changes: Floats, motions: Floats, points: Mask) -> Mask:
    """The half of these points that moved least, in the datum with the least sum of displacements."""
    sizes, dimension = np.ones(len(points)), len(changes) // len(points)
    for _ in range(REWEIGHTINGS):
        weights = np.repeat(points / np.sqrt(sizes + 1e-6), dimension)
        shift = np.linalg.lstsq(motions * weights[:, None], changes * weights)[0]
        sizes = np.linalg.norm((changes - motions @ shift).reshape(-1, dimension), axis=1)
    core: Mask = points & (sizes <= np.median(sizes[points]))
    return core
