"""The part of a page or a PDF that goes to the client. It names no file and no option."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from geoadj.adjustment.judgement import Judgement
from geoadj.adjustment.pipeline import AdjustedJob
from geoadj.adjustment.solution import Solution
from geoadj.arrays import any_in_row
from geoadj.earth.positions import given_coordinates
from geoadj.equations.sigmas import CENTRING_RULES, rule_for
from geoadj.errors import counted, listing
from geoadj.formats.entries import sigma_text
from geoadj.network import kinds
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import Sigma, Units
from geoadj.report.document import (
    Block,
    Column,
    Detail,
    Fact,
    Facts,
    Paragraph,
    Section,
    Signature,
    Table,
    integers,
    numbers,
    words,
)
from geoadj.report.network.closures import closure_tables, closures_fact
from geoadj.report.network.criteria import boundary_blocks, criteria_table
from geoadj.report.network.frames import frame_facts
from geoadj.report.network.maps import network_map
from geoadj.report.network.stations import (
    coordinates_with_regions,
    description_columns,
    fixed_notes,
    ground_blocks,
    in_order,
    name_column,
    place_columns,
    placed_stations,
    shift_blocks,
)
from geoadj.report.network.summary import datum_text, earth_text, kind_words
from geoadj.report.statistics.verdict import WordedVerdict, residual_size, test_facts

UNIT_NAMES = {
    "m": "metres",
    "ft": "international feet",
    "usft": "US survey feet",
    "dms": "degrees, minutes and seconds",
    "deg": "decimal degrees",
    "gon": "gon",
}
LISTED = Detail(rows=24, figures=True)  # of the tables that are evidence, and not the result


def client_sections(job: AdjustedJob, verdict: WordedVerdict, judgements: Sequence[Judgement]) -> list[Section]:
    solution = job.solution
    network, everything = solution.network, Detail(figures=True)
    coordinates = coordinates_with_regions(solution, in_order(network, placed_stations(solution)), described=True)
    sections = [
        Section("", [*_job(network), *_result(job, verdict), network_map(solution)]),
        Section("Control, system and units", list(_control(solution))),
        Section("Coordinates", [coordinates]),
        Section("Ground coordinates", list(ground_blocks(solution, everything))),
        Section("Shifts from the given coordinates", list(shift_blocks(solution, LISTED))),
        Section("Closures", list(_closures(solution))),
        Section("Weights", list(_weights(solution))),
        Section("Criteria", [*_criteria(solution, judgements), *boundary_blocks(solution, judgements, everything)]),
        Section("Certification", [Signature(network.settings.surveyor)]),
    ]
    return [section for section in sections if section.blocks]


def _job(network: ReducedNetwork) -> list[Block]:
    settings = network.settings
    stated = {"Job": settings.job, "Client": settings.client, "Surveyor": settings.surveyor, "Date": settings.date}
    stated["Description"] = network.title.partition("\n")[2].strip()
    facts = [Fact(label, text) for label, text in stated.items() if text]
    return [Facts(facts)] if facts else []


def _result(job: AdjustedJob, verdict: WordedVerdict) -> Iterator[Block]:
    solution, headline = job.solution, verdict.headline
    estimate, network = solution.estimate, solution.network
    for file in sorted(network.short_files, key=len, reverse=True) if len(network.files) > 1 else ():
        headline = headline.replace(f"{file}:", "line ").replace(f" of {file}", "")
    yield replace(verdict.paragraph, text=headline)
    text = (
        f"A least-squares adjustment of {counted(estimate.observation_count, 'observation')} between "
        f"{counted(len(placed_stations(solution)), 'station')}, with {counted(estimate.dof, 'degree')} of freedom."
    )
    if estimate.dof:
        text += f" {residual_size(solution.assessment).capitalize()}."
    if solution.rejected:
        text += f" Left out as wrong: {counted(len(solution.rejected), 'observation')}."
    yield Paragraph(text)


def _control(solution: Solution) -> Iterator[Block]:
    network, units = solution.network, solution.network.units
    system = network.grid.name if network.grid else "a plane, with no map projection"
    if not network.observed[:, kinds.EAST].any():
        system = "heights only"
    if network.settings.scale_factor != 1:
        system += f"; distances are scaled to it by {network.settings.scale_factor:.10g}"
    facts = {
        "Datum": datum_text(solution),
        "System": system,
        "Earth": earth_text(solution, with_paths=False),
        **frame_facts(network),
        "Units": UNIT_NAMES[units.length] + (f"; {UNIT_NAMES[units.angle]}" if network.used.angular.any() else ""),
    }
    yield Facts([Fact(label, text) for label, text in facts.items() if text])
    weighted = np.isin(np.arange(len(network.stations)), network.used.target[network.used.of(*kinds.POSITIONS)])
    rows = in_order(network, np.flatnonzero(any_in_row(network.stations.fixed & network.observed) | weighted))
    if len(rows):
        held = network.stations.fixed[rows] | weighted[rows, None]
        held[:, : kinds.UP] |= network.geographic & any_in_row(held[:, : kinds.UP])[:, None]
        columns = place_columns(network, np.where(held, given_coordinates(network)[rows], np.nan))
        columns.append(words("held", (note or "weighted" for note in fixed_notes(network, rows))))
        yield Table([name_column(network, rows)], [*columns, *description_columns(network, rows)])


def _closures(solution: Solution) -> Iterator[Block]:
    network, closures = solution.network, solution.closures
    if not closures:
        yield Paragraph("No loop, traverse or repeated observation can be formed.")
        return
    yield Paragraph(f"Misclosures of the observations before adjustment: {closures_fact(network, closures).text}.")
    yield from closure_tables(network, closures, replace(LISTED, rows=12))


def _weights(solution: Solution) -> Iterator[Block]:
    network, assessment, units = solution.network, solution.assessment, solution.network.units
    used, sigma = network.used, solution.estimate.covariance.sigma
    stated, applied = [], []
    for name, rows in assessment.kinds.items():
        kind, weighted = kinds.PARTS[name][0], rows[~used.held[rows]]
        rule, by_rule = rule_for(kind, network.sigmas), np.isnan(used.sigma[weighted]) & (used.instrument[weighted] < 0)
        is_one_rule = rule and by_rule.all() and not network.settings.apply_variance_components
        stated.append(_rule_text(network, rule, kind.angular) if rule and is_one_rule else "various")
        limits = [units.amount(extreme(sigma[weighted]), kind.angular) for extreme in (np.min, np.max) if len(weighted)]
        applied.append(" to ".join(dict.fromkeys(limits)) or "fixed")
    factors = np.array([share.variance_factor for share in assessment.shares.values()])
    columns = [
        integers("count", (share.count for share in assessment.shares.values())),
        Column("stated sigma", ["" if text == "fixed" else rule for rule, text in zip(stated, applied, strict=True)]),
        Column("as applied", applied),
        numbers("residuals / predicted", np.sqrt(factors.clip(0)), 2),
    ]
    centring = [
        f"{name.replace('_', ' ')} {_rule_text(network, network.sigmas[name], False)}"
        for name in CENTRING_RULES
        if name in network.sigmas
    ]
    notes = [f"The applied sigmas include {listing(centring)}."] if centring else []
    if network.settings.apply_variance_components:
        notes.append("The sigmas were estimated from these observations.")
    if network.settings.estimated_from(solution.estimate):
        notes.append(f"All precisions are scaled by {solution.estimate.sigma_zero:.2f}, as the residuals show.")
    yield Table([words("observations", map(kind_words, assessment.kinds))], columns, " ".join(notes))


def _rule_text(network: ReducedNetwork, rule: Sigma, angular: bool) -> str:
    """An instrument's sigma is in whole tenths of a millimetre even in a job in feet."""
    in_millimetres = not angular and rule.constant > 0 and abs(math.remainder(rule.constant, 1e-4)) < 1e-9
    terms = sigma_text(rule, Units() if in_millimetres else network.units, angular, digits=3).split("+")
    return " + ".join(re.sub(r"(?<=\d)(?=[a-z]{2})", " ", term) for term in terms)


def _criteria(solution: Solution, judgements: Sequence[Judgement]) -> Iterator[Block]:
    """A test that is no criterion is a note."""
    if judgements:
        yield criteria_table(judgements)
    judged = {judgement.name.replace("_", " ") for judgement in judgements}
    notes = [fact for fact in test_facts(solution.assessment) if fact.label.lower() not in judged]
    if notes and judgements:
        yield Paragraph("For information:", "quiet")
    if notes:
        yield Facts([replace(fact, tone="plain") for fact in notes])
