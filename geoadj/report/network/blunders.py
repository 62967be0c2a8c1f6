"""The report and the JSON of `geoadj blunders`."""

from typing import Any

import numpy as np

from geoadj.report.document import Detail, Document, Section
from geoadj.report.network.adjustment import title_of
from geoadj.report.network.data import adjustment_json
from geoadj.report.network.maps import map_section
from geoadj.report.network.subject import solution_subject
from geoadj.report.statistics.blunders import before_and_after, blunder_verdict, blunders_json, explanations_section
from geoadj.report.statistics.data import verdict_json
from geoadj.tasks.blunders import NetworkBlunders


def blunders_document(blunders: NetworkBlunders, detail: Detail) -> Document:
    solution, search, subject = blunders.solution, blunders.search, solution_subject(blunders.solution)
    sections = [
        blunder_verdict(search, blunders.diagnosis, solution.assessment, subject),
        map_section(
            solution,
            detail,
            np.array(search.explanations[0].rows if search.explanations else [], int),
            "best explanation",
        ),
        explanations_section(search, blunders.diagnosis, subject, detail),
    ]
    if blunders.after:
        table = before_and_after(solution.assessment if blunders.converged else None, blunders.after.assessment)
        sections.append(Section("The tests, with and without the best explanation", [table]))
    return Document(title_of(solution.network), [section for section in sections if section.blocks])


def network_blunders_json(blunders: NetworkBlunders) -> dict[str, Any]:
    subject = solution_subject(blunders.solution, numbered_as_input=True)
    return (
        verdict_json(blunders.verdict, blunders.solution.assessment, subject)
        | adjustment_json(blunders.solution, subject)
        | blunders_json(blunders.search, blunders.diagnosis, subject)
    )
