"""Free epochs in the datum of reference points: each point as it is seen from the others of those.

An epoch gives coordinates y with a covariance matrix C, up to its motions G. With the bordered matrix
B = [[C, G], [Gᵀ, 0]] of the reference points, any other point is y − [C, G] B⁻¹ (y − x̄, 0), where x̄ is the reference
points' mean over the epochs. That is the epoch adjusted with them held at x̄. The corner P of B⁻¹ is their weight
matrix whatever the datum, and its diagonal blocks give each of them as it is seen from the rest.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, orth

from geoadj.analysis.congruence import point_rows, pseudo_inverse
from geoadj.analysis.series.accounts import Tracks
from geoadj.arrays import Floats, Indices, Mask, any_in_row, ratio
from geoadj.value_classes import value_class

RIDGE = 1e-10  # of the largest variance or weight: it makes a singular matrix invertible, and changes nothing else
DATUM_WEIGHT = 1e-4  # of the largest weight: it holds what all epochs leave open, and yields to any that does not
NEGLIGIBLE = 1e-6  # of a point's own variance or weight, and of a motion; less is the ridge's, or rounding


@value_class
class FreeEpoch:
    """A row for each axis of each point. Rows that are not `known` are zero throughout."""

    values: Floats  # from positions that all epochs share. The first column is the data, and others are simulated
    known: Mask
    covariance: Floats
    motions: Floats  # orthonormal columns that span its changes of datum
    stretch: Floats  # what a unit error in the scale of its lengths does to it

    def is_fixed_by(self, rows: Mask) -> bool:
        """Whether these rows alone fix its datum."""
        own = self.motions[rows]
        return not self.motions.size or bool(own.size and np.linalg.matrix_rank(own, NEGLIGIBLE) == own.shape[1])

    def with_free_scale(self) -> "FreeEpoch":
        if not self.stretch.any():
            return self
        columns = np.column_stack([self.motions, self.stretch / np.linalg.norm(self.stretch)])
        return replace(self, motions=orth(columns, 1e-3))

    def with_draws(self, generator: np.random.Generator, count: int) -> "FreeEpoch":
        """With simulated errors in place of the data."""
        ridge = RIDGE * (self.covariance.diagonal().max() or 1.0) * np.eye(len(self.known))
        errors = np.linalg.cholesky(self.covariance + ridge) @ generator.normal(size=(len(self.known), count))
        return replace(self, values=errors * self.known[:, None])


def first_untied(epochs: Sequence[FreeEpoch], rows: Mask) -> int | None:
    """An epoch whose datum these rows do not tie to that of the first, through any others; None if they tie all."""
    tied, waiting = rows & epochs[0].known, list(range(len(epochs)))
    while ready := [number for number in waiting if epochs[number].is_fixed_by(tied)]:
        tied = rows & np.any([tied, *(epochs[number].known for number in ready)], axis=0)
        waiting = [number for number in waiting if number not in ready]
    return next(iter(waiting), None)


@value_class
class Reference:
    """Some points, with their weights in each epoch. Those that were given up keep their rows, with no weight."""

    epochs: Sequence[FreeEpoch]
    times: Floats
    dimension: int
    points: Indices
    kept: Mask
    weights: Floats  # P, by epoch

    @classmethod
    def of(cls, epochs: Sequence[FreeEpoch], times: Floats, dimension: int, points: Mask) -> "Reference":
        rows = np.flatnonzero(points.repeat(dimension))
        weights = np.zeros((len(epochs), len(rows), len(rows)))
        for own, epoch in zip(weights, epochs, strict=True):
            used = _weighted(epoch)[rows]
            own[np.s_[:] if used.all() else np.ix_(used, used)] = _weight_matrix(epoch, rows[used])
        return cls(epochs, times, dimension, np.flatnonzero(points), np.ones(points.sum(), bool), weights)

    @property
    def members(self) -> Mask:
        """Among all the points."""
        return np.isin(np.arange(len(self.epochs[0].known) // self.dimension), self.points[self.kept])

    @property
    def fixes_datum(self) -> bool:
        return first_untied(self.epochs, self.members.repeat(self.dimension)) is None

    def without(self, places: Indices) -> "Reference":
        """With some of its points set free."""
        own, kept = point_rows(places, self.dimension), self.kept.copy()
        columns, units = self.weights[:, :, own], self._units[:, places].reshape(len(self.epochs), -1)
        weights = columns @ -pseudo_inverse(columns[:, own], units, NEGLIGIBLE)[0] @ columns.mT
        weights += self.weights
        weights[:, own], weights[:, :, own], kept[places] = 0, 0, False
        return replace(self, weights=weights, kept=kept)

    @cached_property
    def _rows(self) -> Indices:
        return point_rows(self.points, self.dimension)

    @cached_property
    def _units(self) -> Floats:
        """By epoch, point and axis: the size of weight that a point has by its own variances."""
        variances = np.array([_variance_scales(epoch, self.dimension)[self.points] for epoch in self.epochs])
        return ratio(1.0, variances, otherwise=0.0)

    @cached_property
    def mean(self) -> Floats:
        """x̄, for each column; in the datum that keeps it nearest to the shared positions."""
        normal, values = self.weights.sum(axis=0), np.array([epoch.values[self._rows] for epoch in self.epochs])
        firmest = min(self.epochs, key=lambda epoch: (epoch.motions.shape[1], -epoch.known.sum()))
        motions = firmest.motions[self._rows] * self.kept.repeat(self.dimension)[:, None]
        holding = RIDGE * np.eye(len(normal)) + DATUM_WEIGHT * motions @ motions.T
        return np.linalg.solve(
            normal + (self._units.sum(axis=0).max(initial=0) or 1.0) * holding, (self.weights @ values).sum(axis=0)
        )

    @cached_property
    def _offsets(self) -> Floats:
        return np.array([epoch.values[self._rows] - self.mean for epoch in self.epochs])

    @cached_property
    def _pulls(self) -> Floats:
        return np.asarray(self.weights @ self._offsets)

    @property
    def squares(self) -> float:
        """Of the data about their mean."""
        return float((self._offsets[:, :, 0] * self._pulls[:, :, 0]).sum())

    @property
    def dof(self) -> int:
        rows = self.members.repeat(self.dimension)
        ranks = [int((_weighted(epoch) & rows).sum()) - epoch.motions.shape[1] for epoch in self.epochs]
        return int(sum(ranks) - max(ranks))

    @cached_property
    def own_tracks(self) -> Tracks:
        """Each of its points, as it is seen from the others."""
        shape, places = (len(self.epochs), len(self.points), self.dimension), np.arange(len(self.points))
        blocks = self.weights.reshape(*shape, *shape[1:])[:, places, :, places].swapaxes(0, 1)
        covariances = pseudo_inverse(blocks, self._units, NEGLIGIBLE)[0]
        columns = self.mean.shape[1]
        values = self.mean.reshape(*shape[1:], columns) + covariances @ self._pulls.reshape(*shape, columns)
        return Tracks(values, blocks @ covariances @ blocks, self.times)

    @cached_property
    def scale_track(self) -> Tracks:
        """The scale of each epoch that its points show, as one point with one axis."""
        stretches = np.array([epoch.stretch[self._rows] for epoch in self.epochs])
        weights = np.einsum("ki,kij,kj->k", stretches, self.weights, stretches, optimize=True)
        weights[weights < NEGLIGIBLE * (stretches**2 * self._units.reshape(stretches.shape)).sum(axis=1)] = 0
        values = ratio(np.einsum("ki,kir->kr", stretches, self._pulls), weights[:, None], otherwise=0.0)
        return Tracks(values[:, None, None], weights[:, None, None, None], self.times)

    def seen(self, number: int, points: Indices) -> tuple[Floats, Floats, Floats]:
        """Other points in one epoch: their values, and F and H such that their covariance matrix is C − F Hᵀ."""
        epoch, wanted = self.epochs[number], point_rows(points, self.dimension)
        used = _weighted(epoch)[self._rows] & self.kept.repeat(self.dimension)
        links = np.hstack([epoch.covariance[np.ix_(wanted, self._rows[used])], _unit(epoch) * epoch.motions[wanted]])
        gains = np.linalg.solve(_bordered(epoch, self._rows[used]), links.T).T if len(points) else links
        return epoch.values[wanted] - gains[:, : used.sum()] @ self._offsets[number, used], gains, links

    @cached_property
    def tracks(self) -> Tracks:
        """Of all the points."""
        members, size = self.members, self.dimension
        others, columns = np.flatnonzero(~members), self.epochs[0].values.shape[1]
        values = np.zeros((len(self.epochs), len(members), size, columns))
        weights = np.zeros((len(self.epochs), len(members), size, size))
        for number, epoch in enumerate(self.epochs if len(others) else ()):
            own, gains, links = (part.reshape(len(others), size, -1) for part in self.seen(number, others))
            blocks = (
                epoch.covariance.reshape(len(members), size, len(members), size)[others, :, others] - gains @ links.mT
            )
            values[number, others] = own
            weights[number, others] = pseudo_inverse(blocks, _variance_scales(epoch, size)[others], NEGLIGIBLE)[0]
        if members.any():
            values[:, members], weights[:, members] = (
                part[:, self.kept] for part in (self.own_tracks.values, self.own_tracks.weights)
            )
        return Tracks(values, weights, self.times)


def _weighted(epoch: FreeEpoch) -> Mask:
    """The rows that can be weighed: all but what is fixed. Where it has motions, a datum point has no variance."""
    return epoch.known & ((epoch.covariance.diagonal() > 0) | any_in_row(epoch.motions != 0))


def _unit(epoch: FreeEpoch) -> float:
    """A variance that is usual for it."""
    variances = epoch.covariance.diagonal()
    return float(np.median(variances[variances > 0])) if variances.any() else 1.0


def _variance_scales(epoch: FreeEpoch, dimension: int) -> Floats:
    """For each point and axis, the size of variance to judge by. East and north share one; the unknown have none."""
    scales = np.maximum(epoch.covariance.diagonal(), _unit(epoch)).reshape(-1, dimension)
    scales[:, :2] = scales[:, :2].max(axis=1, keepdims=True)
    return np.asarray(scales * epoch.known.reshape(scales.shape))


def _parts(epoch: FreeEpoch, rows: Indices) -> tuple[Floats, Floats]:
    """C and G of some rows. The motions are scaled to the size of a variance."""
    unit, covariance = _unit(epoch), epoch.covariance.take(rows, axis=0).take(rows, axis=1)
    covariance[np.diag_indices(len(rows))] += RIDGE * unit
    return covariance, unit * epoch.motions[rows]


def _bordered(epoch: FreeEpoch, rows: Indices) -> Floats:
    covariance, motions = _parts(epoch, rows)
    return np.block([[covariance, motions], [motions.T, np.zeros((motions.shape[1],) * 2)]])


def _weight_matrix(epoch: FreeEpoch, rows: Indices) -> Floats:
    """P is also W − W G (Gᵀ W G)⁻¹ Gᵀ W, with W the inverse of C + G Gᵀ, for which a Cholesky factor does."""
    covariance, motions = _parts(epoch, rows)
    factor, failed = lapack.dpotrf(covariance + motions @ motions.T / _unit(epoch)) if len(rows) else (None, True)
    if failed:
        return np.linalg.inv(_bordered(epoch, rows))[: len(rows), : len(rows)]
    upper = lapack.dpotri(factor)[0]
    inverse = upper + np.triu(upper, 1).T
    pulls = inverse @ motions
    return np.asarray(inverse - pulls @ np.linalg.solve(motions.T @ pulls, pulls.T))
