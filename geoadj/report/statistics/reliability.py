"""The sections on reliability: the self-diagnosis, what cannot be checked or told apart, and the group tests."""

from collections.abc import Iterator, Sequence

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.hypotheses import HypothesisTest
from geoadj.analysis.reliability import LARGE_BLANK_RANGE, Reliability
from geoadj.analysis.self_diagnosis import MAX_INFLUENCE_FACTOR, MIN_REDUNDANCY_NUMBER, self_diagnosis
from geoadj.arrays import Indices, largest
from geoadj.errors import counted, listing
from geoadj.report.document import (
    Block,
    Column,
    Detail,
    Fact,
    Facts,
    Paragraph,
    Section,
    Table,
    figure,
    integers,
    numbers,
    percent,
    words,
)
from geoadj.report.subject import FamilyWording, Subject

WORST = 5


def self_diagnosis_section(assessment: Assessment, subject: Subject) -> Section:
    extremes = self_diagnosis(assessment.chosen_reliability or assessment.reliability)
    most = assessment.policy.delta0 * MAX_INFLUENCE_FACTOR
    interest = "the chosen" if assessment.chosen_reliability else subject.interest
    labels = {
        "residual": "Largest residual",
        "redundancy": "Least redundancy number",
        "test_statistic": "Largest w",
        "detectable_error": "Largest detectable error",
        "sensitivity": "Largest sensitivity",
        "sensitivity_of_interest": f"  on {interest} alone",
    }
    facts = []
    for key, extreme in extremes.items():
        sized = key in ("residual", "detectable_error")
        weak = (
            extreme.value < MIN_REDUNDANCY_NUMBER
            if key == "redundancy"
            else "sensitivity" in key and extreme.value > most
        )
        text = (
            subject.amount(extreme.row, extreme.value)
            if sized
            else f"{extreme.value:.{3 if key == 'redundancy' else 2}f}"
        )
        facts.append(
            Fact(
                labels[key],
                f"{text}{' (weak)' if weak else ''}, {subject.brief(extreme.row)}",
                "caution" if weak else "plain",
            )
        )
    return Section("The extremes", [Facts(facts)] if facts else [])


def reliability_sections(assessment: Assessment, subject: Subject, detail: Detail) -> list[Section]:
    if not assessment.estimate.dof:
        return []
    tests = [_hypotheses(assessment, subject, detail, family) for family in assessment.hypotheses]
    return [
        Section("Reliability", [*_worst(assessment, subject), *_blind_spots(assessment, subject, detail)]),
        Section("Errors common to several observations", [block for blocks in tests for block in blocks]),
    ]


def reliability_tables(assessment: Assessment, subject: Subject, detail: Detail) -> Section:
    blocks: list[Block] = []
    for name, every in assessment.kinds.items() if detail.optional and assessment.estimate.dof else ():
        reliability, chosen = assessment.reliability, assessment.chosen_reliability
        rows = detail.choose(every, reliability.sensitivities[every])
        columns = [
            subject.small("error", rows, reliability.errors),
            subject.small("sd", rows, reliability.error_sigmas),
            numbers("error", reliability.standardized_errors[rows], 1, "sigmas"),
            subject.small("detectable", rows, reliability.detectable_errors),
            numbers("detectable", reliability.controllability[rows], 1, "sigmas"),
            numbers("blank range", reliability.blank_ranges[rows], 1, "sigmas"),
            numbers("u_t", reliability.nuisance_shares[rows], 2),
            numbers("u_k", reliability.interest_shares[rows], 2),
            *_sensitivity_columns(reliability, rows, "sensitivity"),
            *(_sensitivity_columns(chosen, rows, "of the chosen") if chosen else ()),
            *subject.shift_columns(rows),
        ]
        blocks.append(Table(subject.keys(rows), columns, f"{subject.kind_title(name)} (- is unchecked)"))
        blocks += detail.omitted(len(rows), len(every), "most sensitive")
    return Section("Reliability of each observation", blocks)


def _sensitivity_columns(reliability: Reliability, rows: Indices, heading: str) -> list[Column]:
    return [
        numbers(heading, reliability.empirical_sensitivities[rows], 1, "empirical"),
        numbers(heading, reliability.sensitivities[rows], 1, "theoretical"),
    ]


def _worst(assessment: Assessment, subject: Subject) -> Iterator[Block]:
    policy, reliability = assessment.policy, assessment.reliability
    rows = largest(reliability.sensitivities, WORST)
    caption = (
        f"An error of the detectable size is found {percent(policy.power)} of the time, by a test at "
        f"{percent(policy.alpha0)} (delta0 {figure(reliability.delta0, 3)}). One that is missed shifts the "
        f"{subject.interest} by at most its sensitivity times their sigmas. The weakest observations:"
    )
    columns = [
        numbers("r", assessment.estimate.redundancy[rows], 2),
        subject.amounts("detectable", rows, reliability.detectable_errors),
        numbers("sensitivity", reliability.sensitivities[rows], 1),
    ]
    yield Table(subject.mixed_keys(rows), [*columns, *subject.shift_columns(rows)], caption)


def _blind_spots(assessment: Assessment, subject: Subject, detail: Detail) -> Iterator[Block]:
    estimate, most = assessment.estimate, None if detail.optional else WORST
    if len(unchecked := np.flatnonzero(estimate.unchecked)):
        yield Paragraph(
            f"Unchecked, so that an error of any size would pass: {subject.listed(unchecked, most=WORST)}.", "caution"
        )
    ranges = assessment.reliability.blank_ranges
    if len(wide := largest(np.where(ranges > LARGE_BLANK_RANGE, ranges, np.nan))):
        size = subject.amount(wide[0], ranges[wide[0]] * estimate.covariance.sigma[wide[0]])
        text = (
            f"Warning: the blank range is over {LARGE_BLANK_RANGE:.0f} sigmas for {counted(len(wide), 'observation')}. "
            f"A blunder of up to {size} could hide in the {subject.describe(wide[0])}."
        )
        yield Paragraph(text, "caution")
    if sets := assessment.inseparable:
        yield Paragraph(
            "In each of these sets, the tests cannot tell whose an error is, and errors in two can hide each other:"
        )
        facts = [
            Fact(
                f"{together.correlation:.2f}",
                listing(
                    [subject.brief(row) for row in together.rows.tolist()],
                    most=len(together.rows) if most is None else 6,
                )
                + (f"; blank range {together.blank_range:.0f} sigmas" if np.isfinite(together.blank_range) else ""),
            )
            for together in sets[:most]
        ]
        yield Facts([Fact("correlation", "observations", "quiet"), *facts])
        yield from detail.omitted(len(facts), len(sets), "first")


def _hypotheses(assessment: Assessment, subject: Subject, detail: Detail, family: str) -> Iterator[Block]:
    wording, total = subject.families[family], len(assessment.hypotheses[family].names)
    every = assessment.hypothesis_tests[family]
    testable = [test for test in every if np.isfinite(test.critical)]
    flagged = sorted((test for test in testable if test.flagged), key=lambda test: -test.statistic / test.critical)
    if not testable:
        return
    rows = detail.choose(np.arange(len(testable)), np.array([test.statistic / test.critical for test in testable]))
    caption = f"{wording.title}: {len(testable)} tested, and {len(flagged) or 'none'} over the limit."
    if untestable := len(every) - len(testable):
        caption += f" Nothing checks {counted(untestable, 'other')}."
    if len(every) < total:
        caption += f" These were the most suspect of {total}; --reliability all tests each."
    if detail.optional and len(rows) < len(testable):
        caption += f" The worst {len(rows)} are shown."
    if tests := [testable[row] for row in rows] if detail.optional else flagged[:WORST]:
        yield Table(
            [
                words(
                    wording.heading,
                    (test.name.replace("_", " ") if family == "systematic" else test.name for test in tests),
                )
            ],
            _test_columns(wording, tests),
            caption,
            [test.flagged for test in tests],
        )
    else:
        yield Paragraph(caption)


def _test_columns(wording: FamilyWording, tests: Sequence[HypothesisTest]) -> list[Column]:
    estimates = [wording.estimate(test) for test in tests]
    chosen = [test.chosen_sensitivity for test in tests]
    notes = [f"{'*' if test.flagged else ''} {'partly unchecked' if test.blind else ''}".strip() for test in tests]
    return [
        integers("dof", (test.dof for test in tests)),
        numbers("F" if tests[0].estimated else "chi-square", (test.statistic for test in tests), 1),
        numbers("limit", (test.critical for test in tests), 1),
        *([words("", notes)] if any(notes) else []),
        *([Column("estimate", estimates)] if any(estimates) else []),
        Column("detectable", [wording.size(test, test.detectable) for test in tests]),
        numbers("sensitivity", (test.sensitivity for test in tests), 1),
        *([numbers("of the chosen", chosen, 1)] if np.isfinite(chosen).any() else []),
    ]
