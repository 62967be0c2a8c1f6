"""The report and the JSON of a search for blunders."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.blunders import BlunderSearch, Explanation
from geoadj.analysis.blunders.rivals import CommonError
from geoadj.errors import counted, listing
from geoadj.report.document import Block, Column, Detail, Fact, Facts, Paragraph, Section, Table, figure, outcome, words
from geoadj.report.subject import Subject

SHOWN = 6
REVISE = "Revise the sigmas: `geoadj adjust --variance-components kind` estimates them."

Mistakes = Callable[[Explanation], Sequence[Sequence[str]]]


def blunder_verdict(search: BlunderSearch, before: Assessment, subject: Subject) -> Section:
    facts = [Fact("Method", _method(search))]
    if search.limits.optimistic and not search.rival:
        excess = f"apart from any blunder, the residuals are {figure(search.limits.scale, 3)} times their expected size"
        facts.append(Fact("Sigmas", f"optimistic: {excess}, and the search allowed for that", "caution"))
    if unchecked := int(before.estimate.unchecked.sum()):
        facts.append(
            Fact("Unchecked", f"{counted(unchecked, 'observation')}, in which no blunder can be found", "caution")
        )
    if isinstance(rival := search.rival, CommonError):
        wording = subject.families[rival.family]
        return _led_by(wording.finding(rival.test), wording.action(rival.test), search, facts)
    if rival is not None:
        kind, factor = rival.kind.replace("_", " "), figure(rival.factor, 2)
        return _led_by(f"The {kind} sigmas seem optimistic, by a factor of {factor}.", REVISE, search, facts)
    if not search.explanations:
        return _nothing_found(search, before, facts)

    best, certain = search.explanations[0], search.certain
    if not best.confirmed:
        action = "Without these the rest still fails, so something else is wrong too. Check them first."
    elif len(certain) == len(best.rows):
        action = f"Check against the field book, then correct or remeasure. {subject.to_reject}"
    else:
        action = (
            "The data cannot tell the explanations below apart. Check the candidates, or add an observation that does."
        )
    lead = "located" if len(certain) == len(best.rows) else "detected; the best explanation is"
    headline = f"{counted(len(best.rows), 'blunder')} {lead}: {subject.listed(best.rows, most=4)}."
    return Section("", [Paragraph(headline, "bad"), Facts([*facts, Fact("What to do", action)])])


def _led_by(finding: str, action: str, search: BlunderSearch, facts: list[Fact]) -> Section:
    if search.explanations:
        facts = [
            Fact("Or else", f"{counted(len(search.explanations[0].rows), 'blunder')}, as listed below", "caution"),
            *facts,
        ]
    return Section("", [Paragraph(finding, "bad"), Facts([*facts, Fact("What to do", action)])])


def _nothing_found(search: BlunderSearch, before: Assessment, facts: list[Fact]) -> Section:
    if not before.estimate.dof:
        return Section("", [Paragraph("NOT TESTED: there is no redundancy, so no blunder can show.", "caution")])
    if search.limits.optimistic:
        return Section(
            "",
            [
                Paragraph("No blunder found, but the sigmas are optimistic.", "caution"),
                Facts([*facts, Fact("What to do", REVISE)]),
            ],
        )
    if before.variance_test.too_large:
        times = figure(before.estimate.sigma_zero, 3)
        headline = f"No blunder stands out from the other residuals, but they are {times} times their expected size."
        action = "With little redundancy, only the stated sigmas can expose a blunder: use --variance-factor known."
        return Section("", [Paragraph(headline, "caution"), Facts([*facts, Fact("What to do", action)])])
    return Section("", [Paragraph("No blunder found.", "good"), Facts(facts)])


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


def explanations_section(search: BlunderSearch, subject: Subject, mistakes: Mistakes, detail: Detail) -> Section:
    blocks: list[Block] = []
    for place, neighbourhood in enumerate(search.neighbourhoods, 1):
        explanations = neighbourhood.explanations[: None if detail.optional else SHOWN]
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
            blocks += _explanation(search, explanation, subject, caption, mistakes(explanation))
        blocks += detail.omitted(len(explanations), len(neighbourhood.explanations), "best")
    return Section("Explanations", blocks)


def _explanation(
    search: BlunderSearch, explanation: Explanation, subject: Subject, caption: str, mistakes: Sequence[Sequence[str]]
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
    yield from [Paragraph(" ".join(hints))] * bool(hints)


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


def _rival_json(search: BlunderSearch) -> dict[str, Any] | None:
    if isinstance(search.rival, CommonError):
        return {"family": search.rival.family, "name": search.rival.test.name}
    return {"family": "sigmas", "name": search.rival.kind} if search.rival else None


def blunders_json(search: BlunderSearch, subject: Subject, mistakes: Mistakes) -> dict[str, Any]:
    def described(explanation: Explanation) -> dict[str, Any]:
        rows = np.array(explanation.rows)
        return {
            "observations": subject.numbers(rows),
            "errors": subject.in_json_units(explanation.errors, rows),
            "sigmas": subject.in_json_units(explanation.sigmas * search.limits.scale, rows),
            "statistic": explanation.statistic,
            "confirmed": explanation.confirmed,
            "mistakes": mistakes(explanation),
        }

    return {
        "blunders": [subject.numbers(np.array(explanation.rows)) for explanation in search.explanations],
        "blunder_search": {
            "method": search.method,
            "exhaustive": search.exhaustive,
            "confirmed": search.explanations[0].confirmed if search.explanations else None,
            "certain": subject.numbers(np.array(search.certain, int)),
            "optimistic_sigmas": search.limits.optimistic,
            "rival": _rival_json(search),
            "sigma_scale": search.limits.scale,
            "neighbourhoods": [
                [described(explanation) for explanation in part.explanations] for part in search.neighbourhoods
            ],
        },
    }
