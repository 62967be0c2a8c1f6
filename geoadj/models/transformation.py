"""Rigid, similarity and affine transformations between two sets of points, in the plane or in space.

The model is solved between the centroids, which keeps it accurate with coordinates in the millions.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from geoadj.arrays import Floats, Indices, all_in_row, root
from geoadj.choices import TransformModel
from geoadj.errors import Problem
from geoadj.estimation.gauss_helmert import GaussHelmert
from geoadj.models.control import check_azimuth, check_geometry, noise
from geoadj.models.fit import Fit
from geoadj.models.problem import Data, Formulation, Parameter, clearly_worse
from geoadj.models.shapes import AXES, Affine, Conformal, Plane, Shape, Space
from geoadj.models.tilt import check_affine_tilt, check_tilt
from geoadj.value_classes import value_class


@value_class
class Transformation:
    source: Data
    target: Data  # a coordinate that is not known is NaN
    model: TransformModel

    @property
    def size(self) -> int:
        return len(self.source.columns)

    @cached_property
    def matches(self) -> tuple[Indices, Indices]:
        """Rows of the source and of the target, for the points that both have."""
        in_source = {name: row for row, name in enumerate(self.source.names)}
        known = ~all_in_row(np.isnan(self.target.values))
        pairs = [
            (in_source[name], row) for row, name in enumerate(self.target.names) if name in in_source and known[row]
        ]
        first, second = np.array(pairs, int).reshape(-1, 2).T
        return first, second

    @cached_property
    def others(self) -> Data:
        return self.source.take(np.setdiff1d(np.arange(len(self.source.names)), self.matches[0]))

    @property
    def unmatched_targets(self) -> list[str]:
        in_source = set(self.source.names)
        return [name for name in self.target.names if name not in in_source]

    @cached_property
    def common(self) -> tuple[Data, Data]:
        source, target = self.source.take(self.matches[0]), self.target.take(self.matches[1])
        check_geometry(source, target, self.model)
        return source, target

    @cached_property
    def centroids(self) -> tuple[Floats, Floats]:
        return self.common[0].values.mean(axis=0), np.nanmean(self.common[1].values, axis=0)

    @cached_property
    def shape(self) -> Shape:
        return Affine(*self._centred) if self.model == "affine" else self._conformal(*self._centred)

    def apply(self, parameters: Floats, points: Floats) -> Floats:
        return np.asarray(self._between_centroids(parameters, points - self.centroids[0]) + self.centroids[1])

    def shift(self, parameters: Floats) -> Floats:
        return self.apply(parameters, np.zeros(self.size))

    def matrix(self, parameters: Floats) -> Floats:
        return self.shape.matrix(parameters[self.size :])

    def proj(self, parameters: Floats, metres: float = 1.0) -> str:
        """The PROJ operation, for coordinates that are all in a unit of this many metres."""
        return self.shape.proj(self.shift(parameters) / metres, parameters[self.size :])

    def formulation(self) -> Formulation:
        (source, target), size, axes = self.common, self.size, list(AXES[: self.size])
        known = ~np.isnan(target.values)
        sigmas = np.hstack([source.sigmas, np.where(known, target.sigmas, 0)])
        columns = [f"source {axis}" for axis in axes] + axes
        data = Data(target.names, target.lines, columns, np.hstack([source.values, target.values]), sigmas, target.file)
        model = GaussHelmert(
            function=lambda parameters, points: (
                self._between_centroids(parameters, points[:, :size]) - points[:, size:]
            ),
            observations=np.nan_to_num(data.values - np.concatenate(self.centroids)),
            covariance=data.covariance,
            wanted=known,
            shared=size + len(self.shape.start),
            by_observations=lambda parameters, _: np.hstack([self.matrix(parameters), -np.eye(size)]),
        )
        errors = (
            "both systems"
            if source.sigmas.any() and sigmas[:, size:].any()
            else "the source"
            if source.sigmas.any()
            else "the target"
        )
        warnings = self._rotation_warning(), self.shape.warning, self._mirror_warning()
        return Formulation(
            description=f"{self.model.capitalize()} transformation in {size}D, with errors in {errors}",
            model=model,
            start=np.concatenate([np.zeros(size), self.shape.start]),
            data=data,
            conditions=axes,
            parameters=[*(Parameter(f"shift_{axis}", "m") for axis in axes), *self.shape.parameters],
            reported=lambda parameters: np.append(self.shift(parameters), self.shape.reported(parameters[size:])),
            unit="m",
            notes=[self.shape.convention],
            warnings=[Problem(text, target.file) for text in warnings if text],
            mirrored=None if self.model == "affine" else lambda: self._mirrored().formulation(),
        )

    def _mirrored(self) -> "Transformation":
        source, order = self.source, [1, 0, 2][: self.size]
        return replace(self, source=replace(source, values=source.values[:, order], sigmas=source.sigmas[:, order]))

    def transformed(self, fit: Fit) -> tuple[Floats, Floats]:
        """The other source points, and their sigmas: from the parameters, and from their own errors."""
        points, scale = self.others.values, fit.policy.sigma_scale(fit.estimate)
        slopes = fit.slopes_of(lambda parameters: self._between_centroids(parameters, points - self.centroids[0]))
        variances = np.einsum("nip,pq,niq->ni", slopes, fit.shared_cofactors, slopes, optimize=True)
        return self.apply(fit.shared, points), scale * root(
            variances + self.others.sigmas**2 @ self.matrix(fit.shared).T ** 2
        )

    def _between_centroids(self, parameters: Floats, points: Floats) -> Floats:
        return np.asarray(points @ self.matrix(parameters).T + parameters[: self.size])

    @property
    def _centred(self) -> list[Floats]:
        return [data.values - centre for data, centre in zip(self.common, self.centroids, strict=True)]

    def _conformal(self, source: Floats, target: Floats) -> Conformal:
        return (Plane if self.size == 2 else Space)(source, target, self.model == "similarity", noise(*self.common))

    def _rotation_warning(self) -> str:
        """Raises NoSolutionError if the control leaves a rotation in space undetermined."""
        if self.size == 2:
            return ""
        shape, (source, target) = self.shape, self.common
        matrix = shape.matrix(shape.start)
        placed, sigmas = self._centred[0] @ matrix.T, root(target.sigmas**2 + source.sigmas**2 @ matrix.T**2)
        if not isinstance(shape, Space):
            check_affine_tilt(placed, target, sigmas)
            return ""
        if np.isnan(target.values).any():
            check_azimuth(placed, target, noise(source, target))
        return check_tilt(placed, target, sigmas, scaled=shape.scaled, ambiguous=shape.ambiguous)

    def _mirror_warning(self) -> str:
        """On level control, turning the source over fits a mirror image as well as the truth."""
        shape, (source, target) = self.shape, self._centred
        overturned = self.size == 3 and shape.matrix(shape.start)[2, 2] < 0
        if not isinstance(shape, Conformal) or not (overturned or clearly_worse(shape.squares, target.size)):
            return ""
        mirrored = self._conformal(source[:, [1, 0, 2][: self.size]], target).squares
        remedy = "Check that east and north are not swapped."
        if clearly_worse(shape.squares, mirrored):
            return f"the target is a mirror image of the source. {remedy}"
        if overturned and not clearly_worse(mirrored, shape.squares):
            return f"this turns the source upside down, and an upright mirror image of it fits as well. {remedy}"
        return ""
