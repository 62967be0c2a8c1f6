"""Fitting a model: one of the user's own, or one from a file."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

from geoadj.adjustment.verdict import Verdict, decide_verdict
from geoadj.analysis.blunders import BlunderSearch, locate_blunders
from geoadj.analysis.policy import Policy
from geoadj.api.blunders import Blunders, checked_method
from geoadj.api.model import Model, formulate
from geoadj.api.result_base import Tested
from geoadj.arrays import Floats
from geoadj.choices import BlunderMethod
from geoadj.errors import Problem
from geoadj.formats.assembly.validation import parse_settings
from geoadj.formats.fit_reader import FitFile, read_fit
from geoadj.formats.parsing.decoding import decode, read_bytes
from geoadj.models.fit import Fit, fit_formulation
from geoadj.report.document import Detail, Document, Section
from geoadj.report.figures import Chart, Map
from geoadj.report.models.figures import fit_chart
from geoadj.report.models.fit import fit_document, fit_json
from geoadj.report.models.subject import ModelSubject
from geoadj.report.records import Json
from geoadj.report.statistics.blunders import blunder_verdict, blunders_json, explanations_section
from geoadj.settings import POLICY_SETTINGS
from geoadj.settings.keywords import TestSettings


class FitResult(Tested):
    """A fitted model."""

    def __init__(self, fit: Fit, title: str, inputs: Sequence[str]) -> None:
        super().__init__(fit.assessment)
        self._fit, self._title, self._files = fit, title, inputs

    @property
    def parameters(self) -> dict[str, float]:
        return self._by_name(self._fit.values)

    @property
    def sigmas(self) -> dict[str, float]:
        return self._by_name(self._fit.sigmas)

    @property
    def covariance(self) -> Floats:
        return self._fit.covariance.copy()

    @property
    def causes(self) -> list[dict[str, Any]]:
        """What went wrong, likeliest first, as the JSON has it."""
        return self._fit.diagnosis.records()

    def _warnings(self) -> Sequence[Problem]:
        return self._fit.formulation.warnings

    def blunders(self, method: BlunderMethod = "selective") -> "Blunders":
        """Locate blunders among the conditions."""
        fit, method = self._fit, checked_method(method)
        return _ModelBlunders(self, locate_blunders(fit.assessment, fit.diagnosis, method, fit.estimate.parameters))

    @cached_property
    def _verdict(self) -> Verdict:
        return decide_verdict(self._fit.assessment, self._fit.diagnosis, warnings=self._warnings())

    def _by_name(self, values: Floats) -> dict[str, float]:
        return dict(
            zip((parameter.name for parameter in self._fit.formulation.parameters), values.tolist(), strict=True)
        )

    def _document(self, detail: Detail) -> Document:
        figure = self._figure() if detail.figures else None
        return fit_document(self._fit, self._verdict, self._title, self._files, detail, self._results(detail), figure)

    def _figure(self) -> Map | Chart:
        return fit_chart(self._fit)

    def _results(self, detail: Detail) -> list[Section]:
        return []

    def _json(self) -> dict[str, Any]:
        return fit_json(self._fit, self._verdict, self._title, self._files)

    def _inputs(self) -> Sequence[str]:
        return self._files


class _ModelBlunders(Blunders):
    def __init__(self, result: FitResult, search: BlunderSearch) -> None:
        super().__init__(search, result._fit.diagnosis, ModelSubject(result._fit), result._warnings(), result._files)
        self._result = result

    def _document(self, detail: Detail) -> Document:
        fit = self._result._fit
        sections = [
            blunder_verdict(self._search, fit.diagnosis, fit.assessment, self._subject),
            explanations_section(self._search, fit.diagnosis, self._subject, detail),
        ]
        return Document(
            self._result._title or fit.formulation.description, [section for section in sections if section.blocks]
        )

    def _json(self) -> Json:
        return self._result._json() | blunders_json(self._search, self._diagnosis, self._subject)


def fit(
    model: Model | str | os.PathLike[str],
    *,
    sensitivity: Sequence[str] = (),
    encoding: str | None = None,
    **settings: Unpack[TestSettings],
) -> FitResult:
    """Fit a Model, or the model that a file describes. `sensitivity` names parameters to give the sensitivity of."""
    if isinstance(model, Model):
        stated = FitFile(model.title, [], {}, formulate(model))
    else:
        stated = read_fit(decode(read_bytes(Path(model)), os.fspath(model), encoding), encoding)
    merged = stated.settings | parse_settings(settings, POLICY_SETTINGS)
    chosen = merged.pop("sensitivity", ())
    return FitResult(
        fit_formulation(stated.formulation, Policy(**merged), sensitivity or chosen), stated.title, stated.files
    )
