"""Judgements against criteria: as a verdict, as tables, and as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geoadj.adjustment.judgement import Item, Judgement
from geoadj.adjustment.solution import Solution
from geoadj.adjustment.verdict import Verdict
from geoadj.network.kinds import EAST, NORTH
from geoadj.report.document import Block, Column, Detail, Fact, Table, numbers, outcome, words
from geoadj.report.network.subject import direction_column, small_column, solution_subject, value_column
from geoadj.report.remarks import doubt_text
from geoadj.report.statistics.causes import cause_facts
from geoadj.report.statistics.verdict import WordedVerdict, unmet_text, worded_verdict
from geoadj.tasks.criteria import criterion_title

MAX_PAIRS = 2000  # in a table: all pairs of 63 corners


def worded_criteria_verdict(verdict: Verdict, solution: Solution | None = None) -> WordedVerdict:
    """Return the words for the verdict of a check, with the causes in its `solution`; or for that of a plan."""
    causes: list[Fact] = []
    if solution is not None:
        subject = solution_subject(solution)
        if verdict.basis == "cause":
            return worded_verdict(verdict, solution.assessment, subject)
        causes = cause_facts(solution.diagnosis, subject)
    if verdict.grade == "passed":
        return WordedVerdict(verdict.grade, "PASSED: every criterion is met.", causes)
    if verdict.basis == "assumptions":
        return WordedVerdict(
            verdict.grade, f"CAUTION: every criterion is met, but {doubt_text(verdict.doubts)}", causes
        )
    if causes and verdict.basis == "criteria and cause":
        return WordedVerdict(verdict.grade, f"FAILED: {unmet_text(verdict)}. {causes[0].text}", causes[1:])
    return WordedVerdict(verdict.grade, f"FAILED: {unmet_text(verdict)}.", causes)


def criteria_facts(judgements: Sequence[Judgement]) -> list[Fact]:
    return [Fact(each.name, judgement_text(each), outcome(each.passed or False)[1]) for each in judgements]


def judgement_text(judgement: Judgement) -> str:
    if not judgement.items:
        return f"not tested: {judgement.note}"
    worst = judgement.items[0]
    text = f"{outcome(judgement.passed)[0]}: {figures(worst)}"
    if worst.place.message:
        text += f", {worst.place.message}" + (f" ({worst.place.where})" if worst.place.where else "")
    return f"{text}; {judgement.offenders - 1} more" if judgement.offenders > 1 else text


def figures(item: Item) -> str:
    return f"{item.actual_text}; {item.limit_text}" if item.is_rule else f"{item.actual_text}, limit {item.limit_text}"


def criteria_table(judgements: Sequence[Judgement]) -> Table:
    """For a client: in words, and without files."""
    titles = (criterion_title(each.name) for each in judgements)
    worst = [
        ", ".join(filter(None, [figures(each.items[0]), each.items[0].place.message])) if each.items else each.note
        for each in judgements
    ]
    results = [{True: "met", False: "not met", None: "not tested"}[each.passed] for each in judgements]
    return Table(
        [words("criterion", (title[0].upper() + title[1:] for title in titles), wraps=True)],
        [words("result", results), words("at its worst", worst, wraps=True)],
        marked=[not each.passed for each in judgements],
    )


def boundary_blocks(solution: Solution, judgements: Sequence[Judgement], detail: Detail) -> Iterator[Block]:
    """The table of the ALTA/NSPS criterion, if that is among them."""
    pairs = next((each.pairs for each in judgements if each.name == "alta"), None)
    if pairs is None:
        return
    network, units, ratios = solution.network, solution.network.units, pairs.actual / pairs.allowed
    detail = replace(detail, rows=detail.rows or MAX_PAIRS)
    rows = detail.choose(np.arange(len(ratios)), ratios)
    starts, ends, exceeded = pairs.starts[rows], pairs.ends[rows], ratios[rows] > 1
    east, north = solution.axes.lines(starts, ends)[0][:, [EAST, NORTH]].T
    factor, heading = (solution.ground.factor, "ground distance") if solution.ground else (1.0, "distance")
    columns: list[Column] = [
        direction_column(network, np.arctan2(east, north)),
        value_column(units, heading, np.hypot(east, north) / factor),
        small_column(units, "actual", pairs.actual[rows]),
        small_column(units, "allowed", pairs.allowed[rows]),
        numbers("ratio", ratios[rows], 2),
        words("", np.where(exceeded, "not met", "met")),
    ]
    caption = (
        "Relative positional precision by the ALTA/NSPS Minimum Standard Detail Requirements, section 3.E: the major "
        f"semi-axis of the 95% relative ellipse, against {'2 cm' if units.length == 'm' else '0.07 ft'} + 50 ppm."
    )
    keys = [words("from", network.stations.name[starts]), words("to", network.stations.name[ends])]
    yield Table(keys, columns, caption, exceeded.tolist())
    yield from detail.omitted(len(rows), len(ratios), "nearest their limits")


def criteria_json(judgements: Sequence[Judgement]) -> list[dict[str, Any]]:
    def item(each: Item) -> dict[str, Any]:
        place = each.place
        return {
            "what": place.message or None,
            "file": place.file,
            "line": place.line or None,
            "actual": each.actual,
            "limit": each.limit,
        }

    return [
        {
            "name": judgement.name,
            "passed": judgement.passed,
            "stated": judgement.stated,
            "text": judgement_text(judgement),
            "limit": judgement.items[0].limit if judgement.items else None,
            "actual": judgement.items[0].actual if judgement.items else None,
            "worst": item(judgement.items[0]) if judgement.items else None,
            "offender_count": judgement.offenders,
            "offenders": [item(each) for each in judgement.items[: judgement.offenders]],
        }
        for judgement in judgements
    ]
