"""The report and the JSON of a simulation."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from geoadj.analysis.simulation import ALPHA, SimulatedRuns
from geoadj.errors import listing
from geoadj.report.document import (
    Column,
    Detail,
    Document,
    Fact,
    Facts,
    Section,
    Table,
    figure,
    headline,
    numbers,
    outcome,
    percent,
    words,
)
from geoadj.report.figures import Chart, Series
from geoadj.report.records import Json
from geoadj.value_classes import value_class
from geoadj.version import RESULT_FORMAT

LABELS = {"variance_factor": "Mean variance factor", "covariance": "Covariance", "bias": "Bias"}


@value_class
class Study:
    """A simulation, and sweeps of it."""

    title: str
    seed: int
    watched: Sequence[str]
    main: SimulatedRuns
    by_noise: Sequence[SimulatedRuns] = ()
    by_count: Sequence[SimulatedRuns] = ()


def simulation_document(study: Study, detail: Detail) -> Document:
    main = study.main
    failed = [LABELS[name].lower() for name, check in main.checks.items() if check.passed is False]
    if main.failures:
        failed.append(f"{main.failures} runs without a solution")
    text = f"FAILED: {listing(failed)}." if failed else "PASSED: the estimates behave as their covariance says."
    facts = []
    for name, check in main.checks.items():
        word, tone = outcome(check.passed)
        sizes = f": {figure(check.statistic)}, accepted from {figure(check.lower)} to {figure(check.upper)}"
        facts.append(Fact(LABELS[name], word if check.passed is None else word + sizes, tone))
    facts.append(
        Fact("Runs", f"{main.runs}, with seed {study.seed} and errors of {main.noise:g} times the stated sigmas")
    )
    facts.append(Fact("Checked", f"in {main.dimensions} dimensions, each check at {percent(1 - ALPHA)}"))
    if failed:
        cause = (
            "The errors differ from the stated sigmas."
            if main.noise != 1
            else "The model is too far from linear at this noise, or it is chance: try another --seed."
        )
        facts.append(Fact("Likeliest cause", cause))
    columns = [
        Column(heading, [figure(value, 3) for value in values])
        for heading, values in (
            ("theoretical sd", main.theoretical),
            ("empirical sd", main.empirical),
            ("mean error", main.bias),
        )
    ]
    sections = [
        Section("", [headline(text, main.passed), Facts(facts)]),
        Section("Precision", [Table([words("", study.watched)], columns)] if study.watched else [], in_brief=True),
        _sweep("Sweep of the noise level", "noise", study.by_noise, study.watched, detail),
        _sweep("Sweep of the number of observations", "observations", study.by_count, study.watched, detail),
    ]
    return Document(study.title, [section for section in sections if section.blocks])


def _sweep(title: str, key: str, runs: Sequence[SimulatedRuns], watched: Sequence[str], detail: Detail) -> Section:
    if not runs:
        return Section(title, [])
    levels = [getattr(run, key) for run in runs]
    empirical, theoretical = (
        np.array([run.empirical for run in runs]),
        np.array([run.noise * run.theoretical for run in runs]),
    )
    columns = []
    for name, seen, expected in zip(watched, empirical.T, theoretical.T, strict=True):
        columns += [Column(name, [figure(value, 3) for value in seen], "sd"), numbers("", seen / expected, 2, "ratio")]
    caption = "The empirical standard deviations, and their ratios to the theoretical ones, which should stay near 1."
    table, order = Table([Column(key, [f"{level:g}" for level in levels])], columns, caption), np.argsort(levels)
    x = np.array(levels, float)[order]
    charts = [
        Chart(
            "",
            key,
            f"sd of {name}",
            [Series("theoretical", x, expected[order], "line", 1), Series("simulated", x, seen[order])],
        )
        for name, seen, expected in zip(watched, empirical.T, theoretical.T, strict=True)
    ]
    return Section(title, [*charts, table] if detail.figures else [table], in_brief=True)


def simulation_json(study: Study) -> Json:
    def described(run: SimulatedRuns) -> Json:
        sigmas = zip(study.watched, run.theoretical, run.empirical, run.bias, strict=True)
        return {
            **{key: getattr(run, key) for key in ("runs", "failures", "noise", "observations", "dimensions")},
            "watched": [
                dict(zip(("name", "theoretical_sigma", "empirical_sigma", "mean_error"), row, strict=True))
                for row in sigmas
            ],
        }

    return {
        "format": RESULT_FORMAT,
        "passed": study.main.passed,
        "seed": study.seed,
        "checks": {name: asdict(check) | {"passed": check.passed} for name, check in study.main.checks.items()},
        **described(study.main),
        "noise_sweep": [described(run) for run in study.by_noise],
        "count_sweep": [described(run) for run in study.by_count],
    }
