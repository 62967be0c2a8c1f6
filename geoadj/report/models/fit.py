"""The whole report and the JSON of a fitted model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geoadj.adjustment.verdict import Verdict
from geoadj.arrays import Floats, Indices, Texts
from geoadj.errors import counted, listing
from geoadj.models.fit import Fit
from geoadj.report.document import (
    Block,
    Column,
    Detail,
    Document,
    Fact,
    Facts,
    Paragraph,
    Section,
    Table,
    numbers,
    words,
)
from geoadj.report.figures import Chart, Map
from geoadj.report.models.subject import ModelSubject, places_for
from geoadj.report.records import Records
from geoadj.report.statistics.data import observations_json, statistics_json, verdict_json
from geoadj.report.statistics.observations import observations_section
from geoadj.report.statistics.reliability import reliability_sections, reliability_tables, self_diagnosis_section
from geoadj.report.statistics.response import response_json, response_section
from geoadj.report.statistics.tests import test_sections
from geoadj.report.statistics.verdict import settings_text, test_facts, worded_verdict
from geoadj.version import __version__


def fit_document(
    fit: Fit,
    verdict: Verdict,
    title: str,
    inputs: Sequence[str],
    detail: Detail,
    results: Sequence[Section],
    figure: Map | Chart | None,
) -> Document:
    assessment, subject, formulation = fit.assessment, ModelSubject(fit), fit.formulation
    names, columns, corrections = _measurements(fit)

    def keys(rows: Indices) -> list[Column]:
        return [words("name", names[rows]), words("measurement", columns[rows])]

    sections = [
        worded_verdict(verdict, assessment, subject).section(test_facts(assessment)),
        Section("Map" if isinstance(figure, Map) else "Data and fit", [figure] if figure else []),
        Section("Parameters", _parameters(fit, detail), in_brief=True),
        Section(
            "Object points", points_table(formulation.owners, formulation.axes, *fit.points, detail), in_brief=True
        ),
        *results,
        self_diagnosis_section(assessment, subject),
        _summary(fit, inputs),
        *test_sections(assessment, subject, detail),
        *reliability_sections(assessment, subject, detail),
        response_section(
            fit.response, keys, detail, lambda rows: [numbers("correction", corrections[rows], subject.places)]
        ),
        observations_section(assessment, subject, detail),
        reliability_tables(assessment, subject, detail),
    ]
    return Document(title or formulation.description, [section for section in sections if section.blocks])


def points_table(
    names: Sequence[str], axes: Sequence[str], values: Floats, sigmas: Floats, detail: Detail
) -> list[Block]:
    if not len(names):
        return []
    rows, places = detail.choose(np.arange(len(names)), (sigmas**2).sum(axis=1)), places_for(sigmas.min())
    columns = [
        numbers(f"{prefix}{axis}", column, places)
        for prefix, table in (("", values), ("sd ", sigmas))
        for axis, column in zip(axes, table[rows].T, strict=True)
    ]
    return [
        Table([words("name", (names[row] for row in rows))], columns),
        *detail.omitted(len(rows), len(names), "least precise"),
    ]


def points_json(names: Sequence[str], axes: Sequence[str], values: Floats, sigmas: Floats) -> Records:
    columns = dict(zip([*axes, *(f"sigma_{axis}" for axis in axes)], [*values.T, *sigmas.T], strict=True))
    return Records({"name": np.array(list(names), object), **columns})


def _parameters(fit: Fit, detail: Detail) -> list[Block]:
    parameters, notes = fit.formulation.parameters, [Paragraph(note) for note in fit.formulation.notes]
    if not parameters:
        return []
    keys, places = (
        [words("", (parameter.name for parameter in parameters))],
        [places_for(sigma) + 1 for sigma in fit.sigmas],
    )
    columns = [
        Column(heading, [f"{value:z.{count}f}" for value, count in zip(values, places, strict=True)])
        for heading, values in (("value", fit.values), ("sd", fit.sigmas))
    ]
    units = [parameter.unit for parameter in parameters]
    correlations = [
        numbers(parameter.name, column, 3) for parameter, column in zip(parameters, fit.correlations.T, strict=True)
    ]
    return [
        Table(keys, [*columns, words("", units)] if any(units) else columns),
        *notes,
        *([Table(keys, correlations, "Correlations")] if len(parameters) > 1 and not detail.brief else []),
    ]


def _summary(fit: Fit, inputs: Sequence[str]) -> Section:
    estimate, formulation = fit.estimate, fit.formulation
    facts = {
        "Program": f"geoadj {__version__}",
        "Input": listing(inputs),
        "Model": formulation.description,
        "Settings": settings_text(fit.assessment),
        "Observations": f"{estimate.observation_count} conditions from {len(formulation.data.names)} rows",
        "Unknowns": str(len(estimate.parameters)),
        "Redundancy": f"{counted(estimate.dof, 'degree')} of freedom",
        "Iterations": str(estimate.iterations),
    }
    return Section("Summary", [Facts([Fact(label, text) for label, text in facts.items() if text])])


def _measurements(fit: Fit) -> tuple[Texts, Texts, Floats]:
    """Item, column and correction of each."""
    data = fit.formulation.data
    names, columns = np.array(list(data.names), object), np.array(list(data.columns), object)
    corrections = fit.projection.adjusted - fit.formulation.model.observations
    return names.repeat(len(columns)), np.tile(columns, len(names)), corrections.ravel()


def fit_json(fit: Fit, verdict: Verdict, title: str, inputs: Sequence[str]) -> dict[str, Any]:
    formulation, subject = fit.formulation, ModelSubject(fit)
    values = zip(formulation.parameters, fit.values, fit.sigmas, strict=True)
    measurements = Records(dict(zip(("at", "name", "correction"), _measurements(fit), strict=True)))
    statistics = verdict_json(verdict, fit.assessment, subject) | statistics_json(fit.assessment, subject)
    return statistics | {
        "title": title,
        "input": list(inputs),
        "model": formulation.description,
        "warnings": [str(warning) for warning in formulation.warnings],
        "parameters": {
            named.name: {"value": value, "sigma": sigma, "unit": named.unit} for named, value, sigma in values
        },
        "correlations": fit.correlations,
        "points": points_json(formulation.owners, formulation.axes, *fit.points),
        "observations": observations_json(fit.assessment, subject),
        **response_json(fit.response, measurements),
    }
