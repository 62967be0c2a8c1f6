"""The report of a series of epochs: its verdict, its chief facts, and the order of the rest."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from geoadj.adjustment.judgement import Judgement
from geoadj.arrays import Indices
from geoadj.errors import counted, listing
from geoadj.report.document import (
    Block,
    Detail,
    Document,
    Fact,
    Facts,
    Paragraph,
    Section,
    figure,
    natural_order,
    percent,
)
from geoadj.report.monitoring import series, tables
from geoadj.report.monitoring.bodies import body_blocks
from geoadj.report.monitoring.doubts import doubted_headline, with_doubts
from geoadj.report.monitoring.quantities import PPM, account_text, epoch_scales
from geoadj.report.network.adjustment import paper_of
from geoadj.report.network.criteria import criteria_facts
from geoadj.report.network.maps import movement_map
from geoadj.tasks.monitoring import Monitoring

MAX_ACCOUNTS = 6  # among the facts; each date of a step is one, and the table has them all


def monitoring_document(monitoring: Monitoring, judgements: Sequence[Judgement], detail: Detail) -> Document:
    network, used = monitoring.network, monitoring.used
    facts = [*_accounts(monitoring), *_scale(monitoring), *_basis(monitoring), *criteria_facts(judgements)]
    opening: list[Block] = [
        doubted_headline(verdict_text(monitoring), monitoring.passed, monitoring.warnings),
        Facts(facts),
    ]
    rows, omitted = _chosen(monitoring, detail)
    by_epoch = series.plots(monitoring, rows) if detail.figures else series.table(monitoring, rows, detail)
    sections = [
        Section("", opening),
        Section("Map", [movement_map(monitoring)] if detail.figures else []),
        Section("Epochs", list(tables.epochs(monitoring, detail))),
        Section("Displacements", [tables.displacements(monitoring, rows), *omitted], in_brief=True),
        Section("Velocities", list(tables.velocities(monitoring, rows)), in_brief=True),
        Section("Plan and height apart", list(tables.plan_and_height(monitoring, rows))),
        *(Section(f"Body {body.name}", list(body_blocks(monitoring, body))) for body in monitoring.bodies),
        Section("Precision and what could be found", [tables.precision(monitoring, rows)]),
        Section("Series", list(by_epoch)),
    ]
    title = network.title.split("\n")[0] if network and network.title else "Monitoring"
    span = f"{len(used)} epochs" + (f", {used[0].date} to {used[-1].date}" if monitoring.years is not None else "")
    paper = paper_of(network) if network else "a4"
    return Document(f"{title}: {span}", [section for section in sections if section.blocks], paper)


def verdict_text(monitoring: Monitoring) -> str:
    is_still = monitoring.stability.found and not monitoring.moved
    return with_doubts(_text_of_tests(monitoring), is_still, monitoring.warnings)


def _text_of_tests(monitoring: Monitoring) -> str:
    level = f"at {percent(monitoring.settings.confidence)} confidence"
    if monitoring.passed is None:
        return "NOT TESTED: no station has a precision in two epochs."
    if not monitoring.stability.found:
        return f"DEFORMED {level}, and no group of reference stations is stable. Each is seen from all the others."
    if moved := monitoring.moved:
        return f"MOVED {level}: {listing([moved[place] for place in natural_order(moved)])}."
    but = ", but for a change of scale" if monitoring.stability.scale_is_free else ""
    return f"STABLE {level}: no movement is found{but}."


def _accounts(monitoring: Monitoring) -> Iterator[Fact]:
    names, by_account = monitoring.common.names, dict[str, list[str]]()
    for station in natural_order(names).tolist():
        if monitoring.movements.moved[station]:
            by_account.setdefault(account_text(monitoring, station), []).append(names[station])
    for account, stations in list(by_account.items())[:MAX_ACCOUNTS]:
        label, by, date = account.partition(" by ")
        yield Fact(label.capitalize(), listing(stations) + (f",{by}{date}" if date else ""), "caution")
    for body in monitoring.bodies:
        if found := [name for name in ("motion", "strain") if body.tests and body.tests[name].passed is False]:
            yield Fact(f"Body {body.name}", f"significant {listing(found)}", "caution")


def _scale(monitoring: Monitoring) -> Iterator[Fact]:
    scales, _, changed = epoch_scales(monitoring)
    if changed.any():
        found = [
            f"{scales[number] / PPM:+.1f} ppm in {monitoring.used[number].date}" for number in np.flatnonzero(changed)
        ]
        remedy = "Check the instrument and its atmospheric correction"
        yield Fact("Scale", f"changed: {listing(found, most=4)}. It is taken out. {remedy}", "caution")
    elif monitoring.stability.scales.moved[0]:
        text = "the reference stations show a change, but are too few or unstable to tell it from movement. Name more"
        yield Fact("Scale", text, "caution")
    elif np.isfinite(scales).any():
        yield Fact("Scale", "no change between the epochs is found")


def _basis(monitoring: Monitoring) -> Iterator[Fact]:
    """What the tests rest on."""
    names, stable = monitoring.common.names, monitoring.stability.reference.members
    datum = f"control released; on {listing([*compress(names, stable)])}"
    if monitoring.held:
        datum = "the control, held as stated" if monitoring.network else "as the inputs have it"
    if monitoring.on_positions:
        datum = "the observed positions" if monitoring.held else f"the observed positions, with the {datum}"
    if given_up := list(compress(names, monitoring.candidates & ~stable & monitoring.are_named)):
        datum += f". Not stable: {listing(given_up)}"
    yield Fact("Datum", datum)
    corrected = [each.date for each in monitoring.used if each.epoch and each.epoch.is_corrected]
    left_out = [each.date for each in monitoring.inputs if each.left_out]
    for label, dates in (("Corrected", corrected), ("Left out", left_out)):
        if dates:
            yield Fact(label, f"{listing(dates)}: see the warnings", "caution")
    limits = f"a still network raises any alarm in {percent(monitoring.settings.alpha)} of such series"
    if monitoring.pooled:
        limits += (
            f"; the variance factor {figure(monitoring.pooled.factor)} is estimated from {monitoring.pooled.dof} dof"
        )
    yield Fact("Limits", limits)
    gaps = int((~monitoring.movements.present).any(axis=0).sum())
    yield Fact("Common", counted(len(names), "station") + (f", {gaps} of them not in every epoch" if gaps else ""))


def _chosen(monitoring: Monitoring, detail: Detail) -> tuple[Indices, list[Paragraph]]:
    tests, names = monitoring.movements.worst(), monitoring.common.names
    rows = detail.choose(np.arange(len(names)), tests.statistics / tests.limits)
    omitted = detail.omitted(len(rows), len(names), "most significant")
    return rows if omitted else natural_order(names), omitted
