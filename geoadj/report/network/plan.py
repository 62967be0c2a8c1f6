"""The report and JSON of a survey that is not measured yet."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from geoadj.adjustment.judgement import Judgement
from geoadj.arrays import Indices
from geoadj.errors import counted, listing
from geoadj.network.reduced import ReducedNetwork
from geoadj.report.document import (
    Block,
    Column,
    Detail,
    Document,
    Paragraph,
    Section,
    Table,
    headline,
    integers,
    numbers,
    words,
)
from geoadj.report.figures import Map
from geoadj.report.network.adjustment import paper_of, title_of
from geoadj.report.network.criteria import criteria_facts, criteria_json, worded_criteria_verdict
from geoadj.report.network.data import adjustment_json
from geoadj.report.network.maps import plan_map
from geoadj.report.network.precision import precision_sections
from geoadj.report.network.stations import coordinates_with_regions, placed_stations, weakest
from geoadj.report.network.subject import NetworkSubject, solution_subject
from geoadj.report.network.summary import summary_section
from geoadj.report.records import Records
from geoadj.tasks.plan.design import Design
from geoadj.tasks.plan.improvement import Improvement, Step
from geoadj.tasks.plan.sight_lines import headings
from geoadj.version import RESULT_FORMAT, __version__

PREDICTED = (
    "title",
    "input",
    "input_length_unit",
    "input_angle_unit",
    "input_axes",
    "settings",
    "confidence_factors",
    "warnings",
    "stations",
    "relative",
    "breakthrough",
    "shifts",
)
MEASURED = ("value", "residual", "w", "tau", "flagged", "error", "standardized_error", "empirical_sensitivity")


def plan_document(design: Design, improvement: Improvement | None, detail: Detail) -> Document:
    """The verdict is on the plan as it was given. The map and the tables are of the plan with any suggestions."""
    final = improvement.design if improvement else design
    solution = final.solution
    opening = worded_criteria_verdict(design.verdict).section(criteria_facts(design.judgements))
    if not design.judgements:
        text = "NOT JUDGED: no criterion of precision or reliability is stated."
        opening = Section("", [headline(text, None)])
    rows, omitted = weakest(solution, placed_stations(solution), detail)
    described = [
        Section("Map", [_map(design, improvement)] if detail.figures else []),
        Section(
            "Stations",
            [coordinates_with_regions(solution, rows, described=False), *omitted] if detail.brief else [],
            in_brief=True,
        ),
        summary_section(solution),
        *(section for section in precision_sections(solution, detail) if section.title != "Extra unknowns"),
        Section("Reliability", list(_reliability(final, detail)), in_brief=not improvement),
    ]
    if improvement:
        described = [replace(section, title=f"{section.title}, with the suggestions") for section in described]
    suggestions = Section("Suggestions", list(_suggestions(design, improvement)) if improvement else [], in_brief=True)
    sections = [section for section in (opening, suggestions, *described) if section.blocks]
    return Document(f"Plan: {title_of(solution.network)}", sections, paper_of(solution.network))


def _map(design: Design, improvement: Improvement | None) -> Map:
    solution = (improvement.design if improvement else design).solution
    numbers = np.flatnonzero(solution.network.observations.active)
    return plan_map(solution, np.flatnonzero(numbers >= len(design.solution.network.observations)))


def _reliability(design: Design, detail: Detail) -> Iterator[Block]:
    solution, subject = design.solution, solution_subject(design.solution)
    estimate, reliability = solution.estimate, solution.assessment.reliability
    rows = detail.choose(
        np.arange(len(estimate.residuals)), np.where(estimate.unchecked, np.inf, reliability.sensitivities)
    )
    columns = [
        subject.amounts("sigma", rows, estimate.covariance.sigma),
        numbers("redundancy", estimate.redundancy[rows], 3),
        subject.amounts("detectable", rows, reliability.detectable_errors),
        numbers("sensitivity", reliability.sensitivities[rows], 2),
        words("", np.where(estimate.unchecked[rows], "unchecked", "")),
    ]
    yield Table(subject.mixed_keys(rows), columns, marked=estimate.unchecked[rows].tolist())
    yield from detail.omitted(len(rows), len(estimate.residuals), "least reliable")
    yield from _identifiability(design)


def _identifiability(design: Design) -> Iterator[Block]:
    solution, subject = design.solution, solution_subject(design.solution)
    rows, errors, rivals = design.identifiable
    if not len(rows):
        return
    sizes = [
        "never" if np.isinf(error) else subject.amount(row, error) for row, error in zip(rows, errors, strict=True)
    ]
    columns = [
        subject.amounts("detectable", rows, solution.assessment.reliability.detectable_errors),
        Column("identifiable", sizes),
        replace(subject.place(np.where(rivals < 0, rows, rivals)), heading="most like"),
    ]
    caption = "The weakest observations: the smallest error that is found, and that is blamed on the right one."
    yield Table(subject.mixed_keys(rows), columns, caption)


def _name(network: ReducedNetwork, rows: Indices) -> str:
    observations = network.observations
    first = NetworkSubject(network, observations).name(int(rows[0]))
    if len(rows) == 2 and observations.direction_set[rows[0]] >= 0:
        return f"new set at {network.stations.name[observations.origin[rows[0]]]} to " + " and ".join(
            network.stations.names(observations.target[rows])
        )
    return first.removesuffix(" e") if len(rows) > 1 else first


def _step_name(network: ReducedNetwork, step: Step) -> str:
    if step.is_round:
        return f"another round at {network.stations.name[network.observations.origin[step.rows[0]]]}"
    return _name(network, step.rows)


def _state(judgement: Judgement) -> str:
    if not judgement.items:
        return "-"
    return judgement.items[0].actual_text + (f" ({judgement.offenders})" if judgement.offenders else "")


def _suggestions(design: Design, improvement: Improvement) -> Iterator[Block]:
    network, steps, final = improvement.design.solution.network, improvement.steps, improvement.design
    if steps:
        stages = zip(design.judgements, *(step.judgements for step in steps), strict=True)
        columns = [Column(stage[0].name, [_state(judgement) for judgement in stage]) for stage in stages]
        keys = [
            integers("step", range(len(steps) + 1)),
            words("add", ["(as planned)", *(_step_name(network, step) for step in steps)]),
        ]
        columns.insert(0, Column("cost", ["", *(f"{step.cost:g}" for step in steps)]))
        yield Table(keys, columns, "The worst value after each addition, and in brackets how many still fail.")
    if improvement.dropped:
        first = np.array([rows[0] for rows in improvement.dropped])
        names = words("drop", [_name(network, rows) for rows in improvement.dropped])
        caption = "All of these can then be dropped: the criteria still hold, and nothing becomes unchecked."
        yield Table([NetworkSubject(network, network.observations).place(first)], [names], caption)
    if final.passed:
        changes = f"{counted(len(steps), 'addition')} and {len(improvement.dropped)} dropped"
        yield Paragraph(f"With {changes}, every criterion is met.")
        if network.settings.max_range and len(headings(network)):
            text = (
                "No short cut between the two headings was tried. Name any other line through rock in `barred_lines`."
            )
            yield Paragraph(text, "caution")
    else:
        unmet = [judgement.name for judgement in final.judgements if not judgement.passed]
        advice = "Allow more lines (max_range, sight_lines), give a default sigma to another kind, such as the azimuth"
        advice += " of a gyro, or use better instruments."
        advice += " A new levelled line needs positions for its length, and a new station a first observation."
        yield Paragraph(f"No further observation helps enough for {listing(unmet)}. {advice}", "caution")


def plan_json(design: Design, improvement: Improvement | None) -> dict[str, Any]:
    subject, (rows, errors, rivals) = solution_subject(design.solution), design.identifiable
    whole = adjustment_json(design.solution, subject)
    result: dict[str, Any] = {"format": RESULT_FORMAT, "version": __version__}
    result |= {key: whole[key] for key in PREDICTED} | {
        "summary": {key: whole["summary"][key] for key in ("observations", "unknowns", "datum_defect", "dof")},
        "passed": design.passed,
        "criteria": criteria_json(design.judgements),
        "observations": _unmeasured(whole["observations"]),
        "identifiable": Records(
            {
                "observation": rows,
                "identifiable_error": subject.in_json_units(errors, rows),
                "most_like": np.array([rival if rival >= 0 else None for rival in rivals.tolist()], object),
            }
        ),
    }
    if improvement:
        network = improvement.design.solution.network

        def identities(rows: Indices) -> Records:
            return _unmeasured(NetworkSubject(network, network.observations.take(rows)).identities())

        result["suggestions"] = {
            "add": [
                {
                    "observations": identities(step.rows),
                    "criteria": criteria_json(step.judgements),
                    "cost": step.cost,
                    "round": step.is_round,
                }
                for step in improvement.steps
            ],
            "drop": [identities(rows) for rows in improvement.dropped],
            "passed": improvement.design.passed,
            "criteria": criteria_json(improvement.design.judgements),
        }
    return result


def _unmeasured(records: Records) -> Records:
    return Records({key: column for key, column in records.columns.items() if key not in MEASURED})
