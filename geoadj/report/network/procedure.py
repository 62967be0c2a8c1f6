"""What was done to a network on the way to its final adjustment: blunders rejected, and sigmas estimated."""

from typing import Any

import numpy as np

from geoadj.adjustment.pipeline import Processing
from geoadj.adjustment.rejection import Rejection
from geoadj.report.document import Block, Detail, Fact, Facts, Paragraph, Section
from geoadj.report.network.subject import NetworkSubject, solution_subject
from geoadj.report.network.weights import weights_fact, weights_json, weights_section
from geoadj.report.statistics.blunders import before_and_after
from geoadj.report.statistics.causes import MAX_CAUSES, cause_facts
from geoadj.report.statistics.data import tests_json

WHOLE_VECTORS = "A GNSS vector is rejected whole, as an error in one of X, Y and Z is seldom in that alone."


def processing_facts(processing: Processing) -> list[Fact]:
    facts = []
    if rejection := processing.rejection:
        removed = _removed(rejection, most=4)
        if rejection.whole_vectors:
            removed += f". {WHOLE_VECTORS}"
        facts.append(Fact("Rejected", removed or "nothing", "caution" if removed else "plain"))
        reasons = [cause for cause in processing.diagnosis.leading if cause.mistake in rejection.mistakes]
        facts += [Fact("Because", cause.description.text) for cause in reasons[:MAX_CAUSES]]
    if processing.weights and processing.solution.network.settings.apply_variance_components:
        facts.append(weights_fact(processing.weights))
    return facts


def processing_sections(processing: Processing, detail: Detail) -> list[Section]:
    sections = []
    if (rejection := processing.rejection) and rejection.mistakes:
        before, network = rejection.before.solution, rejection.before.network
        blocks: list[Block] = [
            Paragraph(
                f"Left out of this adjustment: {_removed(rejection, len(rejection.rows))}. The input is unchanged."
            ),
            Facts(cause_facts(processing.diagnosis, NetworkSubject(network, network.used))),
            before_and_after(before.assessment if before else None, processing.solution.assessment),
        ]
        sections.append(Section("Rejection of blunders", blocks))
    if processing.weights:
        sections.append(weights_section(processing.weights, detail))
    return sections


def _removed(rejection: Rejection, most: int) -> str:
    network = rejection.before.network
    return NetworkSubject(network, network.used).listed(rejection.rows, most=most)


def causes_json(processing: Processing) -> list[dict[str, Any]]:
    rejection = processing.rejection
    return [
        cause.record() | ({"rejected": cause.mistake in rejection.mistakes} if rejection else {})
        for cause in processing.diagnosis.causes
    ]


def processing_json(processing: Processing) -> dict[str, Any]:
    document: dict[str, Any] = {"causes": causes_json(processing)}
    if rejection := processing.rejection:
        before = rejection.before.solution
        tests = before and tests_json(before.assessment, solution_subject(before))
        document["rejection"] = {
            "removed": np.flatnonzero(processing.solution.reasons_unused == "rejected"),
            "whole_vectors": rejection.whole_vectors,
            "unresolved": rejection.unresolved,
            "before": {key: tests[key] for key in ("summary", "tests")} if tests else None,
        }
    return document | (weights_json(processing.weights) if processing.weights else {})
