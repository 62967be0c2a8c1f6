"""The whole report of an adjusted network."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from geoadj.adjustment.judgement import Judgement
from geoadj.adjustment.pipeline import AdjustedJob
from geoadj.adjustment.solution import Solution
from geoadj.choices import Paper
from geoadj.network.reduced import ReducedNetwork
from geoadj.report.document import Column, Detail, Document, Paragraph, Section, Table, words
from geoadj.report.network.client import client_sections
from geoadj.report.network.closures import closure_facts, closures_section
from geoadj.report.network.criteria import boundary_blocks, criteria_facts
from geoadj.report.network.field_work import field_work_sections
from geoadj.report.network.gnss_vectors import gnss_section
from geoadj.report.network.precision import precision_sections
from geoadj.report.network.procedure import procedure_facts, procedure_sections
from geoadj.report.network.stations import shift_blocks
from geoadj.report.network.subject import NetworkSubject, solution_subject
from geoadj.report.network.summary import summary_section
from geoadj.report.statistics.observations import observations_section
from geoadj.report.statistics.reliability import reliability_sections, reliability_tables, self_diagnosis_section
from geoadj.report.statistics.response import response_section
from geoadj.report.statistics.tests import test_sections
from geoadj.report.statistics.verdict import WordedVerdict, test_facts, worded_verdict


def adjustment_document(
    job: AdjustedJob, detail: Detail, check: tuple[WordedVerdict, Sequence[Judgement]] | None = None
) -> Document:
    """With figures, it is the report to hand over, and the statistics are its appendix.

    The verdict of a `check`, with its judgements, takes the place of the adjustment's own.
    """
    solution = job.solution
    network, assessment, subject = solution.network, solution.assessment, solution_subject(solution)
    verdict, judgements = check or (worded_verdict(job.verdict, assessment, subject), job.judgements)
    judged = {judgement.name.replace("_", " ") for judgement in judgements}
    notes = [fact for fact in test_facts(assessment) if fact.label.lower() not in judged]
    notes += [*procedure_facts(job), *closure_facts(network, solution.closures)]
    opening = verdict.section(criteria_facts(judgements), notes)
    statistics = [section for section in _statistics(job, detail) if section.blocks]
    if not detail.figures:
        boundary = Section("Between the corners", list(boundary_blocks(solution, judgements, detail)))
        return Document(title_of(network), [opening, *([boundary] if boundary.blocks else []), *statistics])
    found = [Paragraph(verdict.headline.partition(": ")[2])] if verdict.advice else []
    appendix = [Section("Diagnosis", [*found, *opening.blocks[1:]]), *statistics]
    return Document(
        network.title.split("\n")[0] or "Survey network adjustment",
        [
            *client_sections(job, verdict, judgements),
            *(replace(section, in_appendix=True) for section in appendix if section.blocks),
        ],
        paper_of(network),
    )


def _statistics(job: AdjustedJob, detail: Detail) -> list[Section]:
    solution = job.solution
    assessment, subject = solution.assessment, solution_subject(solution)
    shifts = list(shift_blocks(solution, detail)) if detail.optional and not detail.figures else []
    return [
        summary_section(solution),
        self_diagnosis_section(assessment, subject),
        *test_sections(assessment, subject, detail),
        *procedure_sections(job, detail),
        *reliability_sections(assessment, subject, detail),
        response_section(solution.response, subject.mixed_keys, detail),
        *field_work_sections(solution, subject, detail),
        closures_section(solution.network, solution.closures, detail),
        *precision_sections(solution, detail),
        Section("Shifts from the given coordinates", shifts),
        gnss_section(solution.gnss_vectors, subject, detail),
        observations_section(assessment, subject, detail),
        _unused_section(solution, detail),
        reliability_tables(assessment, subject, detail),
    ]


def title_of(network: ReducedNetwork) -> str:
    return network.title.split("\n")[0] or Path(network.files[0]).name or "Network"


def paper_of(network: ReducedNetwork) -> Paper:
    return network.settings.paper or ("a4" if network.units.length == "m" else "letter")


def _unused_section(solution: Solution, detail: Detail) -> Section:
    unused = solution.unused
    subject = NetworkSubject(solution.network, unused.observations)
    rows = detail.choose(np.arange(len(unused.rows)), np.abs(unused.misclosures))
    columns = [
        Column("observed", [solution.network.value_text(unused.observations, row) for row in rows]),
        subject.amounts("sigma", rows, unused.sigma),
        subject.amounts("misclosure", rows, unused.misclosures),
        words("", solution.reasons_unused[rows]),
    ]
    table = Table(
        subject.mixed_keys(rows),
        columns,
        "The misclosure is the value from the adjusted coordinates, less the observed one.",
    )
    omitted = detail.omitted(len(rows), len(unused.rows), "largest")
    return Section("Observations not used", [table, *omitted] if len(rows) else [])
