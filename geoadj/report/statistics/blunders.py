"""The report and the JSON of a search for blunders."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.blunders import BlunderSearch, BlunderSet
from geoadj.analysis.causes import Diagnosis
from geoadj.analysis.causes.rivalry import undisputed
from geoadj.errors import counted, listing
from geoadj.report.document import Block, Column, Detail, Fact, Facts, Paragraph, Section, Table, figure, outcome, words
from geoadj.report.statistics.causes import cause_facts
from geoadj.report.subject import Subject

SHOWN, BRIEFLY_SHOWN = 6, 3  # explanations, and in the short report places too
# The families of the JSON's `rival`, by the kind of a cause that leaving out observations does not cure.
FAMILIES = {"control": "control", "observation": "held", "sigmas": "sigmas"}


def blunder_verdict(search: BlunderSearch, diagnosis: Diagnosis, before: Assessment, subject: Subject) -> Section:
    if not before.estimate.dof:
        return Section(
            "", [Paragraph("NOT TESTED: there is no redundancy, so no blunder can show.", "caution", is_headline=True)]
        )
    facts = [*cause_facts(diagnosis, subject), Fact("Method", _method(search))]
    if search.certain and subject.to_reject:
        facts.insert(-1, Fact("Or", subject.to_reject))
    if unchecked := int(before.estimate.unchecked.sum()):
        facts.append(
            Fact("Unchecked", f"{counted(unchecked, 'observation')}, in which no blunder can be found", "caution")
        )
    return Section("", [replace(_headline(search, diagnosis, before, subject), is_headline=True), Facts(facts)])


def _headline(search: BlunderSearch, diagnosis: Diagnosis, before: Assessment, subject: Subject) -> Paragraph:
    mistakes = diagnosis.mistakes
    if diagnosis.is_unexplained:
        return Paragraph("Something is wrong that no known mistake accounts for.", "bad")
    if mistakes:
        noun = "blunder" if all(mistake.kind == "observation" for mistake in mistakes) else "mistake"
        lead = (
            f"{counted(len(mistakes), noun)} {'located' if len(undisputed(diagnosis)) == len(mistakes) else 'detected'}"
        )
        if noun == "blunder" and len(search.certain) == len(mistakes):
            lead += f": {subject.listed(search.certain, most=4)}"
        return Paragraph(f"{lead}.", "bad")
    if diagnosis.cause_class == "optimistic sigmas" and not diagnosis.rule.estimates_noise:
        return Paragraph("No blunder found, but the sigmas are optimistic.", "caution")
    if search.explanations:
        return Paragraph("No blunder is significant. Chance can account for what is listed below.", "caution")
    if before.variance_test.too_large:
        times = figure(before.estimate.sigma_zero, 3)
        return Paragraph(f"No blunder found, though the residuals are {times} times their expected size.", "caution")
    return Paragraph("No blunder found.", "good")


def _method(search: BlunderSearch) -> str:
    if search.method != "selective":
        return f"{search.method}, which gives one explanation even where others fit as well"
    if not search.neighbourhoods:
        return "selective elimination"
    size = max(part.largest_size for part in search.neighbourhoods)
    if search.exhaustive:
        return f"selective elimination, of every group of up to {size}"
    places = counted(len(search.neighbourhoods), "suspect neighbourhood")
    return f"selective elimination; not exhaustive, but of the likeliest groups of up to {size} in {places}"


def explanations_section(search: BlunderSearch, diagnosis: Diagnosis, subject: Subject, detail: Detail) -> Section:
    blocks: list[Block] = []
    for place, neighbourhood in enumerate(search.neighbourhoods[: BRIEFLY_SHOWN if detail.brief else None], 1):
        explanations = neighbourhood.explanations[
            : None if detail.optional else BRIEFLY_SHOWN if detail.brief else SHOWN
        ]
        for number, explanation in enumerate(explanations, 1):
            where = (
                f"Place {place} of {len(search.neighbourhoods)}, explanation"
                if len(search.neighbourhoods) > 1
                else "Explanation"
            )
            status = {True: "; confirmed by readjusting", False: "; the rest still fails", None: ""}[
                explanation.confirmed
            ]
            gain = f"takes {figure(explanation.statistic)} off the sum of squares"
            caption = f"{where} {number} of {len(neighbourhood.explanations)}: {gain}{status}."
            blocks += _explanation(search, explanation, subject, caption, [*map(diagnosis.hints, explanation.rows)])
        blocks += detail.omitted(len(explanations), len(neighbourhood.explanations), "best")
    return Section("Explanations", blocks, in_brief=True)


def _explanation(
    search: BlunderSearch, explanation: BlunderSet, subject: Subject, caption: str, mistakes: Sequence[Sequence[str]]
) -> Iterator[Block]:
    rows, sigmas = np.array(explanation.rows), explanation.sigmas * search.limits.scale
    sized = [
        f"{subject.amount(row, error)} +- {subject.amount(row, sigma)}"
        for row, error, sigma in zip(rows, explanation.errors, sigmas, strict=True)
    ]
    yield Table(subject.mixed_keys(rows), [Column("estimated error", sized)], caption)
    hints = [
        f"The {subject.describe(row)} may be {listing(texts, 'or')}."
        for row, texts in zip(rows, mistakes, strict=True)
        if texts
    ]
    if hints:
        yield Paragraph(" ".join(hints))


def before_and_after(before: Assessment | None, after: Assessment) -> Table:
    def column(heading: str, assessment: Assessment | None) -> Column:
        if assessment is None:
            return words(heading, ["no solution", "", "", ""])
        estimate, outliers = assessment.estimate, assessment.outlier_test
        cells = [
            str(estimate.dof),
            f"{outcome(assessment.variance_test.passed)[0]}: {figure(estimate.variance_factor)}",
            outcome(assessment.fit_test.passed)[0],
            f"{outcome(outliers.passed)[0]}: {outliers.flagged.sum() or 'none'} flagged",
        ]
        return words(heading, cells)

    labels = words("", ["degrees of freedom", "variance factor", "goodness of fit", "outliers"])
    return Table([labels], [column("before", before), column("after", after)])


def _rival_json(diagnosis: Diagnosis) -> dict[str, Any] | None:
    for cause in diagnosis.leading:
        description = cause.description
        name = description.observation_kind if cause.mistake is None else description.kind
        if name and not (cause.mistake and cause.mistake.rejectable):
            family = FAMILIES.get(description.kind, "systematic")
            return {"family": family, "name": " ".join(description.stations) if family in ("control", "held") else name}
    return None


def blunders_json(search: BlunderSearch, diagnosis: Diagnosis, subject: Subject) -> dict[str, Any]:
    def described(explanation: BlunderSet) -> dict[str, Any]:
        rows = np.array(explanation.rows)
        return {
            "observations": subject.numbers(rows),
            "errors": subject.in_json_units(explanation.errors, rows),
            "sigmas": subject.in_json_units(explanation.sigmas * search.limits.scale, rows),
            "statistic": explanation.statistic,
            "confirmed": explanation.confirmed,
            "mistakes": [diagnosis.hints(row) for row in explanation.rows],
        }

    return {
        "causes": diagnosis.records(),
        "blunders": [subject.numbers(np.array(explanation.rows)) for explanation in search.explanations],
        "blunder_search": {
            "method": search.method,
            "exhaustive": search.exhaustive,
            "confirmed": search.explanations[0].confirmed if search.explanations else None,
            "certain": subject.numbers(np.array(search.certain, int)),
            "optimistic_sigmas": search.limits.optimistic,
            "rival": _rival_json(diagnosis),
            "sigma_scale": search.limits.scale,
            "neighbourhoods": [
                [described(explanation) for explanation in part.explanations] for part in search.neighbourhoods
            ],
        },
    }
