"""What was done to a network on the way to its final adjustment: blunders rejected, and sigmas estimated."""

from typing import Any

import numpy as np

from geoadj.report.document import Block, Detail, Fact, Paragraph, Section
from geoadj.report.network.subject import solution_subject
from geoadj.report.network.weights import weights_fact, weights_json, weights_section
from geoadj.report.statistics.blunders import before_and_after, explanations_section
from geoadj.report.statistics.data import statistics_json
from geoadj.survey.procedure import Processing

WHOLE_VECTORS = "A GNSS vector is rejected whole, as an error in one of X, Y and Z is seldom in that alone."


def processing_facts(processing: Processing) -> list[Fact]:
    facts = []
    if blunders := processing.blunders:
        removed = solution_subject(blunders.solution).listed(processing.rejected, most=4)
        if processing.whole_vectors:
            removed += f". {WHOLE_VECTORS}"
        facts.append(Fact("Rejected", removed or "nothing", "caution" if removed else "plain"))
    if processing.weights and processing.solution.network.settings.apply_variance_components:
        facts.append(weights_fact(processing.weights))
    return facts


def processing_sections(processing: Processing, detail: Detail) -> list[Section]:
    sections = []
    if (blunders := processing.blunders) and blunders.search.explanations:
        subject = solution_subject(blunders.solution)
        removed = subject.listed(processing.rejected, most=len(processing.rejected)) or "nothing"
        blocks: list[Block] = [
            Paragraph(f"Left out of this adjustment: {removed}. The input is unchanged."),
            before_and_after(
                blunders.solution.assessment if blunders.converged else None, processing.solution.assessment
            ),
            *explanations_section(blunders.search, subject, blunders.mistakes, detail).blocks,
        ]
        sections.append(Section("Rejection of blunders", blocks))
    if processing.weights:
        sections.append(weights_section(processing.weights, detail))
    return sections


def processing_json(processing: Processing) -> dict[str, Any]:
    document: dict[str, Any] = {}
    if blunders := processing.blunders:
        before = statistics_json(blunders.solution.assessment, solution_subject(blunders.solution))
        document["rejection"] = {
            "removed": np.flatnonzero(processing.solution.reasons_unused == "rejected"),
            "whole_vectors": processing.whole_vectors,
            "unresolved": processing.unresolved,
            "before": {key: before[key] for key in ("summary", "tests")} if blunders.converged else None,
        }
    return document | (weights_json(processing.weights) if processing.weights else {})
