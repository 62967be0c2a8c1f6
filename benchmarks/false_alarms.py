"""How often each test fails a sound network, where features meet and where residuals are strongly correlated."""

import itertools
import math
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import click
import numpy as np
from scipy import stats

import geoadj
from benchmarks.combinations import Combination, Job
from benchmarks.networks import grid
from geoadj.adjustment import pipeline
from geoadj.analysis.outliers import judge_outliers
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.steps import reduce_readings

LEVEL = 0.05
TESTS = ("Variance factor", "Goodness of fit", "Outliers", "Snooping", "Groups", "Backward", "Compare")


def combined(**features: object) -> Iterator[str]:
    job = Job(Combination(**features))
    yield job.text(job.computed(job.truth))


def traverses(count: int, legs: int) -> Iterator[str]:
    """Winding traverses between fixed stations, which have three degrees of freedom each."""
    random = np.random.default_rng(1)
    yield 'units m deg\nsigma angle 5"\nsigma distance 3mm'
    for line in range(count):
        headings = np.cumsum(random.normal(0, 0.4, legs + 2))
        points = 1e4 * line + np.cumsum(np.append(0, random.uniform(20, 80, legs + 2) * np.exp(1j * headings)))
        for n, point in enumerate(points):
            yield f"station T{line}_{n} {point.imag} {point.real} {'fixed' if n < 2 or n > legs else ''}"
        for n in range(1, legs + 2):
            angle = np.angle((points[n + 1] - points[n]) / (points[n - 1] - points[n]), deg=True) % 360
            yield f"angle T{line}_{n} T{line}_{n - 1} T{line}_{n + 1} {angle}"
        for n in range(1, legs + 1):
            yield f"distance T{line}_{n} T{line}_{n + 1} {abs(points[n + 1] - points[n])}"


def vectors(side: int) -> Iterator[str]:
    """A square mesh of vectors whose components are correlated by 0.8."""
    yield "station V0_0 0 0 0 fixed"
    for east, north, (across, up) in itertools.product(range(side), range(side), ((1, 0), (0, 1))):
        if max(east + across, north + up) < side:
            ends = f"V{east}_{north} V{east + across}_{north + up}"
            yield f"vector {ends} {1000 * across} {1000 * up} 0 covariance=25e-6,20e-6,20e-6,25e-6,20e-6,25e-6"


def estimated(lines: Callable[[], Iterator[str]]) -> Iterator[str]:
    yield from lines()
    yield "variance_factor estimated"


EVERYTHING = {"correlated": True, "held": True, "extras": True, "vectors": True, "side_shots": True}
NETWORKS: dict[str, Callable[[], Iterator[str]]] = {
    "Plane, fixed": combined,
    "Plane, free, estimated, all features": partial(combined, datum="free on some", estimated=True, **EVERYTHING),
    "UTM, 30 km, free, all features": partial(combined, place="UTM, 30 km", datum="free", **EVERYTHING),
    "Pole, estimated, correlated": partial(combined, place="pole, 1 km", estimated=True, correlated=True),
    "Globe, free, all features": partial(combined, place="globe", datum="free", **EVERYTHING),
    "Continent, estimated, all features": partial(combined, place="continent", estimated=True, **EVERYTHING),
    "5 traverses of 30 legs": partial(traverses, 5, 30),
    "12 traverses of 30 legs, estimated": partial(estimated, partial(traverses, 12, 30)),
    "Correlated vectors, 16 stations": partial(vectors, 4),
    "Correlated vectors, 900 stations, estimated": partial(estimated, partial(vectors, 30)),
    "Grid of 400 stations": partial(grid, 400),
}


@cache
def _prepared(name: str) -> Callable[[np.random.Generator], ReducedNetwork]:
    """Makes the network with new errors: of the stated sigmas, or twice as large if the factor is to be estimated."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "net.txt")).write_text("\n".join([*NETWORKS[name](), f"alpha0 {LEVEL}"]))
        solution = pipeline.solution_of(reduce_readings(geoadj.read(path)))
    noise = 2.0 if solution.network.settings.variance_factor == "estimated" else 1.0
    return lambda random: solution.model.simulated(solution.estimate.parameters, random, noise).network


def _trial(name: str, seed: int) -> list[float]:
    """For each test: whether it failed, or the share of its parts that did. NaN if it does not apply."""
    random = np.random.default_rng(seed)
    network = _prepared(name)(random)
    assessment, settings = pipeline.solution_of(network).assessment, network.settings
    estimate, small = assessment.estimate, len(network.stations) < 100
    snooping = judge_outliers(estimate, replace(settings, outlier_test="snooping"))
    # A family shares out its level, so each test is judged here at 5% from its own statistic.
    groups = [
        (
            stats.f.sf(test.statistic, test.dof, estimate.dof - test.dof)
            if test.estimated
            else stats.chi2.sf(test.statistic, test.dof)
        )
        for tests in (assessment.hypothesis_tests.values() if small else ())
        for test in tests
        if np.isfinite(test.critical)
    ]
    return [
        assessment.variance_test.passed is False if settings.variance_factor == "known" else math.nan,
        math.nan if assessment.fit_test.passed is None else not assessment.fit_test.passed,
        assessment.outlier_test.passed is False,
        snooping.flagged[estimate.checked].mean(),
        np.mean(np.less(groups, LEVEL)) if groups else math.nan,
        bool(geoadj.blunders(network, "backward").explanations) if small else math.nan,
        geoadj.compare(network.as_stated(), _prepared(name)(random).as_stated()).passed is False if small else math.nan,
    ]


@click.command()
@click.option("--trials", default=1000, show_default=True)
def false_alarms(trials: int) -> None:
    """The share of sound networks that each test fails, at a level of 5%."""
    click.echo(f"| Network | {' | '.join(TESTS)} |\n{'|---' * (len(TESTS) + 1)}|")
    with ProcessPoolExecutor() as pool:
        for name in NETWORKS:
            rates = np.mean(list(pool.map(_trial, itertools.repeat(name), range(trials), chunksize=20)), axis=0)
            click.echo(f"| {name} | {' | '.join('' if math.isnan(rate) else f'{rate:.1%}' for rate in rates)} |")
    margin = 200 * math.sqrt(LEVEL * (1 - LEVEL) / trials)
    click.echo(f"\nA true rate of 5% comes out within {margin:.1f} points of it, 19 times in 20.")
