"""The report and JSON of a comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import compress
from typing import Any

import numpy as np

from geoadj.analysis.congruence import FormTest
from geoadj.analysis.distributions import quadratic_critical
from geoadj.errors import Problem, counted, listing
from geoadj.network.kinds import AXIS_LETTERS, EAST, SPACE
from geoadj.network.notation import Notation
from geoadj.network.reduced import ReducedNetwork
from geoadj.report.document import (
    Block,
    Detail,
    Document,
    Fact,
    Facts,
    Section,
    Table,
    figure,
    natural_order,
    numbers,
    outcome,
    percent,
    words,
)
from geoadj.report.exports.tables import csv_bytes, decimals, texts
from geoadj.report.monitoring.doubts import doubted_headline, with_doubts
from geoadj.report.monitoring.quantities import PPM, own_components
from geoadj.report.network.data import ellipses_json
from geoadj.report.network.maps import comparison_map
from geoadj.report.network.subject import bearing_column, small_column
from geoadj.report.records import Records
from geoadj.tasks.comparison.compatibility import Agreement
from geoadj.tasks.comparison.epochs import Epochs
from geoadj.tasks.comparison.open_movement import open_movements
from geoadj.version import RESULT_FORMAT, __version__


def comparison_document(
    found: Agreement,
    epochs: Epochs | None,
    files: Sequence[str],
    titles: Sequence[str],
    network: ReducedNetwork | None,
    notation: Notation,
    warnings: Sequence[Problem],
    detail: Detail,
) -> Document:
    passed, text = _verdict(found, epochs, warnings)
    verdict: list[Block] = [
        doubted_headline(text, passed, warnings),
        Facts(list(_facts(found, epochs, files))),
    ]
    drawn = [Section("Map", [comparison_map(found, epochs, network, notation.units)])] if detail.figures else []
    table = Section(
        "Displacements" if epochs else "Differences", list(_stations(found, epochs, notation, detail)), in_brief=True
    )
    first, second = (title or file for title, file in zip(titles, files, strict=True))
    if first == second:
        first, second = (f"{first} ({file})" if first != file else file for file in files)
    return Document(f"{second} against {first}", [Section("", verdict), *drawn, table])


def _verdict(found: Agreement, epochs: Epochs | None, warnings: Sequence[Problem]) -> tuple[bool | None, str]:
    """Return whether the comparison has passed, and its headline."""
    text = with_doubts(_text_of_tests(found, epochs), found.passed, warnings)
    if found.passed is not False and open_movements(warnings):
        return False, text + _scale_text(epochs)
    return found.passed, text


def _scale_text(epochs: Epochs | None) -> str:
    if epochs and epochs.scale and epochs.scale.taken_out:
        return f" The scale changed by {epochs.scale.value / PPM:+.1f} ppm, which is taken out."
    return ""


def _text_of_tests(found: Agreement, epochs: Epochs | None) -> str:
    level, passed = f"at {percent(1 - found.level.alpha)} confidence", found.overall.passed
    if passed is None and (epochs or not any(test.dof for test in found.tests)):
        return "NOT TESTED: the common stations have too little in them to be tested together."
    if epochs is None:
        apart = [name for name, test in zip(found.names, found.tests, strict=True) if test.passed is False]
        alone = f" Tested alone, {listing(apart)} {'differs' if len(apart) == 1 else 'differ'}." if apart else ""
        if found.decisive:
            return f"NOT COMPATIBLE {level}, even allowing for the number of stations.{alone}"
        if passed is None:
            return f"NOT TESTED together.{alone or ' Tested alone, no station differs.'}"
        return f"{'COMPATIBLE' if passed else 'NOT COMPATIBLE'} {level}, all stations together.{alone}"
    but = _scale_text(epochs)
    if found.passed:
        return f"CONGRUENT {level}: no movement is found.{but}"
    if not epochs.stable.any() and not epochs.has_datum:
        return f"DEFORMED {level}, and no group of stations is stable. Displacements are relative to all of them."
    if not epochs.moved.any():
        return f"DEFORMED {level}, though no station's own displacement is significant.{but}"
    return f"MOVED {level}: {listing(list(compress(found.names, epochs.moved)))}.{but}"


def _test_fact(label: str, test: FormTest) -> Fact:
    (word, tone), size = outcome(test.passed), "infinite" if np.isinf(test.statistic) else figure(test.statistic)
    return Fact(label, f"{word}: {size}, limit {figure(test.critical)}, {test.dof} dof" if test.dof else word, tone)


def _facts(found: Agreement, epochs: Epochs | None, files: Sequence[str]) -> Iterator[Fact]:
    yield _test_fact("Congruence" if epochs else "All together", found.overall)
    dof = found.level.estimated_from
    yield Fact("Limits", f"from F, with the variance factor estimated from {dof:g} dof" if dof else "from chi-square")
    if epochs:
        ratio, factors = epochs.variance_test, [figure(part.variance_factor) for part in epochs.pair]
        word, tone = outcome(ratio.passed)
        bounds = (
            f": {factors[0]} and {factors[1]}, ratio {figure(ratio.ratio)}, "
            f"limits {figure(ratio.lower)} to {figure(ratio.upper)}"
        )
        yield Fact("Variance factors", word if ratio.passed is None else word + bounds, tone)
        if scale := epochs.scale:
            size = f"{scale.value / PPM:+.1f} ppm (sd {scale.sigma / PPM:.1f})"
            if scale.taken_out:
                yield Fact(
                    "Scale", f"changed by {size}. Check the instrument and its atmospheric correction", "caution"
                )
            else:
                yield Fact("Scale", f"{size}, which is not taken out")
        if epochs.stable.any() and not epochs.stable.all():
            yield _test_fact("Stable stations", epochs.stable_test)
        stable = listing(list(compress(found.names, epochs.stable if epochs.stable.any() else epochs.candidates)))
        datum = "the control, held as stated" if epochs.held else f"control released; common datum on {stable}"
        if epochs.on_positions:
            datum = "the observed positions" if epochs.has_datum else f"the observed positions, with the {datum}"
        yield Fact("Datum", datum)
    yield Fact("Common", counted(len(found.names), "station"))
    for label, file, names in zip(("Only in first", "Only in second"), files, found.unmatched, strict=True):
        if names:
            yield Fact(label, f"{listing(names)} ({file})")


def _stations(found: Agreement, epochs: Epochs | None, notation: Notation, detail: Detail) -> Iterator[Block]:
    units = notation.units
    statistics, limits = np.array([(test.statistic, test.critical) for test in found.tests]).T
    rows, differences = detail.choose(np.arange(len(limits)), statistics / limits), found.differences
    if len(rows) == len(limits):
        rows = natural_order(found.names)
    axes, level = np.flatnonzero(~np.isnan(differences.values).all(axis=0)), found.level
    keys, marked = [words("station", (found.names[row] for row in rows))], (statistics > limits)[rows]
    notes = np.where(marked, "significant", np.where(np.isnan(limits[rows]), "not tested", ""))
    parts = own_components(notation, differences, axes.tolist())
    if epochs and epochs.stable.any():
        set_aside = epochs.candidates & ~epochs.stable
        notes = np.select([epochs.moved[rows], set_aside[rows]], ["moved", "not in the datum"], notes)
    columns = [
        *(small_column(units, f"d{part.name}", part.values[rows]) for part in parts),
        numbers("statistic", statistics[rows], 2),
        numbers("limit", limits[rows], 2),
        words("", notes),
    ]
    yield Table(keys, columns, "Second less first, with the test of each station alone.", marked.tolist())
    columns = [small_column(units, f"sd {part.name}", part.sigmas[rows]) for part in parts]
    if EAST in axes:
        factor, ellipses = quadratic_critical(level.alpha, 2, level.estimated_from) ** 0.5, differences.ellipses
        columns += [
            small_column(units, f"{percent(1 - level.alpha)} major", factor * ellipses.major[rows]),
            small_column(units, "minor", factor * ellipses.minor[rows]),
            bearing_column(units, "azimuth", ellipses.azimuth[rows]),
        ]
    columns.append(small_column(units, "detectable", found.detectable[rows]))
    yield Table(keys, columns, "Their precision, and the smallest that would be found in any direction.")
    yield from detail.omitted(len(rows), len(limits), "most significant")


def comparison_json(
    found: Agreement, epochs: Epochs | None, files: Sequence[str], notation: Notation, warnings: Sequence[Problem]
) -> dict[str, Any]:
    passed, text = _verdict(found, epochs, warnings)
    differences = found.differences
    stations = Records({"name": found.names}) | {
        **{f"d{letter}": values for letter, values in zip(AXIS_LETTERS, differences.values.T, strict=True)},
        **{f"sigma_{letter}": sigmas for letter, sigmas in zip(AXIS_LETTERS, differences.sigmas.T, strict=True)},
        "ellipse": ellipses_json(differences),
        **{key: [getattr(test, key) for test in found.tests] for key in ("statistic", "dof", "critical")},
        "significant": [None if test.passed is None else not test.passed for test in found.tests],
        "detectable": found.detectable,
    }
    for part in own_components(notation, differences, [*SPACE]) if notation.axes else ():
        stations |= {f"d{part.name}": part.values, f"sigma_{part.name}": part.sigmas}
    tests: dict[str, Any] = {"global": found.overall}
    if epochs:
        stations |= {"stable": epochs.stable, "moved": epochs.moved, "reference": epochs.candidates}
        tests |= {"stable": epochs.stable_test, "variance_factors": epochs.variance_test}
    results = {name: asdict(test) | {"passed": test.passed} for name, test in tests.items()}
    if epochs and (scale := epochs.scale):
        results["scale"] = asdict(scale.test) | {
            "passed": scale.test.passed,
            "value": scale.value,
            "sigma": scale.sigma,
            "taken_out": scale.taken_out,
        }
    causes = {"causes": [epoch.causes for epoch in epochs.pair]} if epochs else {}
    return {
        "format": RESULT_FORMAT,
        "version": __version__,
        "input": files,
        "method": "epochs" if epochs else "compatibility",
        "verdict": {"passed": passed, "text": text},
        "tests": results,
        "stations": stations,
        "unmatched": dict(zip(("first", "second"), found.unmatched, strict=True)),
        **causes,
    }


def comparison_csv(found: Agreement, notation: Notation) -> bytes:
    """The differences with their sigmas, in the axes and the unit of the input."""
    units, differences = notation.units, found.differences
    table = {"name": texts(found.names)}
    for part in own_components(
        notation, differences, np.flatnonzero(~np.isnan(differences.values).all(axis=0)).tolist()
    ):
        for heading, values in ((f"d{part.name}", part.values), (f"sigma_{part.name}", part.sigmas)):
            table[f"{heading} ({units.length})"] = decimals(values / units.size(False), 5)
    tests = {
        key: decimals(np.array([getattr(test, key) for test in found.tests]), 3) for key in ("statistic", "critical")
    }
    return csv_bytes(table | tests)
