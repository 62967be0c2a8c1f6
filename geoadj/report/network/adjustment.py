"""The whole report of an adjusted network."""

from pathlib import Path

import numpy as np

from geoadj.network.network import Network
from geoadj.report.document import Column, Detail, Document, Section, Table, words
from geoadj.report.network.closures import closures_fact, closures_section
from geoadj.report.network.field_work import field_work_sections
from geoadj.report.network.gnss_vectors import gnss_section
from geoadj.report.network.maps import map_section
from geoadj.report.network.precision import precision_sections
from geoadj.report.network.procedure import processing_facts, processing_sections
from geoadj.report.network.subject import NetworkSubject, solution_subject
from geoadj.report.network.summary import summary_section
from geoadj.report.statistics.observations import observations_section
from geoadj.report.statistics.reliability import reliability_sections, reliability_tables, self_diagnosis_section
from geoadj.report.statistics.response import response_section
from geoadj.report.statistics.tests import test_sections
from geoadj.report.statistics.verdict import verdict_section
from geoadj.survey.procedure import Processing
from geoadj.survey.solution import Solution


def adjustment_document(processing: Processing, detail: Detail) -> Document:
    solution = processing.solution
    network, assessment, closures = solution.network, solution.assessment, solution.closures
    subject = solution_subject(solution)
    failed = [closures_fact(network, closures)] if not all(closure.passed for closure in closures) else []
    sections = [
        verdict_section(assessment, subject, [*processing_facts(processing), *failed]),
        map_section(solution, detail),
        self_diagnosis_section(assessment, subject),
        summary_section(solution),
        *test_sections(assessment, subject, detail),
        *processing_sections(processing, detail),
        *reliability_sections(assessment, subject, detail),
        response_section(solution.response, subject.mixed_keys, detail),
        *field_work_sections(solution, subject, detail),
        closures_section(network, closures, detail),
        *precision_sections(solution, detail),
        gnss_section(solution.gnss_vectors, subject, detail),
        observations_section(assessment, subject, detail),
        _unused_section(solution, detail),
        reliability_tables(assessment, subject, detail),
    ]
    return Document(title_of(network), [section for section in sections if section.blocks])


def title_of(network: Network) -> str:
    return network.title.split("\n")[0] or Path(network.files[0]).name or "Network"


def _unused_section(solution: Solution, detail: Detail) -> Section:
    unused, units = solution.unused, solution.network.units
    subject = NetworkSubject(solution.network, unused.observations)
    rows = detail.choose(np.arange(len(unused.rows)), np.abs(unused.misclosures))
    values = zip(unused.observations.value[rows], unused.observations.angular[rows], strict=True)
    columns = [
        Column("observed", [units.value(value, angular) for value, angular in values]),
        subject.amounts("sigma", rows, unused.sigma),
        subject.amounts("misclosure", rows, unused.misclosures),
        words("", solution.reasons_unused[rows]),
    ]
    table = Table(
        subject.mixed_keys(rows),
        columns,
        "The misclosure is the value from the adjusted coordinates, less the observed one.",
    )
    return Section(
        "Observations not used", [table, *detail.omitted(len(rows), len(unused.rows), "largest")] * bool(len(rows))
    )
