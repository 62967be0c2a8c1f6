"""Estimating and applying a coordinate transformation."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from geoadj.analysis.policy import Policy
from geoadj.api.fit import FitResult
from geoadj.api.result_base import Writers
from geoadj.arrays import Floats
from geoadj.assumptions import assumed
from geoadj.choices import TransformModel
from geoadj.errors import InputError, Problem, listing
from geoadj.formats.assembly.validation import parse_settings
from geoadj.formats.parsing.words import BadValue, parse_choice
from geoadj.formats.tables.points import parse_constant_sigma, read_points
from geoadj.models.fit import Fit, fit_formulation
from geoadj.models.problem import Data
from geoadj.models.transformation import Transformation
from geoadj.network.units import Units
from geoadj.report.document import Detail, Section
from geoadj.report.exports.tables import csv_bytes, points_columns
from geoadj.report.figures import Map
from geoadj.report.models.figures import residual_map
from geoadj.report.models.transformation import (
    point_residuals,
    proj_string,
    transformation_json,
    transformation_sections,
)
from geoadj.settings import POLICY_SETTINGS
from geoadj.settings.keywords import TestSettings


class TransformResult(FitResult):
    """An estimated transformation."""

    def __init__(self, fit: Fit, transformation: Transformation) -> None:
        super().__init__(fit, "", [transformation.source.file, transformation.target.file])
        self._transformation = transformation

    @property
    def proj(self) -> str:
        """The PROJ string, for coordinates in the units of the two tables."""
        return proj_string(self._transformation, self._fit)

    def apply(self, points: ArrayLike) -> Floats:
        """To rows of east, north and, in 3D, height, in metres whatever the units of the tables."""
        return self._transformation.apply(self._fit.shared, np.asarray(points, float))

    def _results(self, detail: Detail) -> list[Section]:
        return transformation_sections(self._transformation, self._fit, detail)

    def _figure(self) -> Map:
        return residual_map(self._fit, self.apply(self._transformation.common[0].values), point_residuals(self._fit))

    def _writers(self) -> Writers:
        def transformed() -> list[bytes]:
            values, sigmas = self._transformation.transformed(self._fit)
            units = Units(self._transformation.target.length_unit)
            return [csv_bytes(points_columns(self._transformation.others.names, values, sigmas, units))]

        return {**super()._writers(), ".csv": transformed}

    def _json(self) -> dict[str, Any]:
        return super()._json() | transformation_json(self._transformation, self._fit)

    def _size(self) -> int:
        return len(self._transformation.source.names) * self._transformation.size


def transform(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    *,
    model: TransformModel = "similarity",
    sigma_source: float | str = 0,
    sigma_target: float | str | None = None,
    dimension: Literal[2, 3] | None = None,
    sensitivity: Sequence[str] = (),
    encoding: str | None = None,
    point_format: str | None = None,
    **settings: Unpack[TestSettings],
) -> TransformResult:
    """Between two tables of points, matched by name. The sigmas apply to points that have none of their own."""
    policy, problems, tables = Policy(**parse_settings(settings, POLICY_SETTINGS)), list[Problem](), []
    letters = parse_settings({"point_format": point_format}).get("point_format")
    for path in (source, target):
        try:
            tables.append(read_points(path, encoding, letters))
        except InputError as error:
            problems += error.problems
    try:
        model = parse_choice(model, get_args(TransformModel), "model")
        if dimension not in (None, 2, 3):
            raise BadValue(f"there is no transformation in {dimension} dimensions. Give 2 or 3.")
        sigmas = [
            np.nan if sigma is None else parse_constant_sigma(sigma, Units()) for sigma in (sigma_source, sigma_target)
        ]
    except BadValue as error:
        problems.append(Problem(str(error)))
    if problems:
        raise InputError(problems)

    heights = [not np.isnan(data.values[:, 2]).all() for data, _ in tables]
    size, warnings = dimension or (3 if all(heights) else 2), [warning for _, found in tables for warning in found]
    if any(heights) and not dimension and size == 2:
        message = "only one of the tables has heights, so the transformation is in 2D, and they are not used"
        warnings.append(assumed("left_out", Problem(f"{message}. To say so, give --dimension 2."), could_move=False))
    first, second = (_prepared(data, size, sigma) for (data, _), sigma in zip(tables, sigmas, strict=True))
    transformation = Transformation(first, second, model)
    _check(transformation)
    warnings += _unused_sigmas(transformation, tables[0][0], tables[1][0], sigma_source != 0, sigma_target is not None)
    formulation = transformation.formulation()
    fit = fit_formulation(replace(formulation, warnings=[*warnings, *formulation.warnings]), policy, sensitivity)
    return TransformResult(fit, transformation)


def _prepared(data: Data, size: int, sigma: float) -> Data:
    sigmas = np.where(np.isnan(data.sigmas), sigma, data.sigmas)
    return replace(
        data,
        columns=data.columns[:size],
        values=data.values[:, :size],
        sigmas=sigmas[:, :size],
        column_units=data.column_units[:size],
    )


def _unused_sigmas(
    transformation: Transformation, source: Data, target: Data, for_source: bool, for_target: bool
) -> list[Problem]:
    """A warning for each default sigma that was given and that no point takes. The tables are as they were read."""
    size, common = transformation.size, target.take(transformation.matches[1])
    warnings = []
    for given, side, data, which in (
        (for_source, "source", source, "point"),
        (for_target, "target", common, "common point"),
    ):
        lacking = np.isnan(data.sigmas) & ~np.isnan(data.values)
        if given and not lacking[:, :size].any():
            message = f"--sigma-{side} has no effect, as every {which} has its own sigma. Take out one or the other."
            warnings.append(Problem(message, data.file))
    return warnings


def _check(transformation: Transformation) -> None:
    source, target = transformation.source, transformation.target.take(transformation.matches[1])
    problems = [
        Problem(
            f"{source.names[row]} lacks a coordinate. Complete it, or use --dimension 2.",
            source.file,
            source.lines[row],
        )
        for row in np.flatnonzero(np.isnan(source.values).any(axis=1)).tolist()
    ]
    total = np.hypot(source.sigmas[transformation.matches[0]], target.sigmas)
    if len(rows := np.flatnonzero((~np.isnan(target.values) & ~(total > 0)).any(axis=1))):
        message = f"no sigma for {listing(target.take(rows).names)}. Give --sigma-target above zero, or a sigma column."
        problems.append(Problem(message, target.file, target.lines[rows[0]]))
    if problems:
        raise InputError(problems)
