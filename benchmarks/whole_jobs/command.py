"""The command that tries many seeds, and counts what they met."""

import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click

from benchmarks.whole_jobs.assertions import AGREEMENT, TRUTH, WRONG_PASS
from benchmarks.whole_jobs.trial import Trial, try_seed


@click.command()
@click.option("--seeds", type=(int, int), default=(0, 199), show_default=True, metavar="FIRST LAST")
@click.option("--keep", type=click.Path(file_okay=False, path_type=Path), help="Keep the files of faulty jobs here.")
@click.option("--jobs", type=click.IntRange(1), help="The number of processes.  [default: one for each core]")
def whole_jobs(seeds: tuple[int, int], keep: Path | None, jobs: int | None) -> None:
    """Take simulated jobs by every route, and hold them against their truth. Exits with 1 on any fault."""
    began = time.perf_counter()
    trials = []
    for trial in _trials(range(seeds[0], seeds[1] + 1), keep, jobs or os.cpu_count() or 1):
        trials.append(trial)
        if trial.fault_lines():
            click.echo("\n".join([*trial.fault_lines(), f"    {', '.join(trial.features)}"]))
    click.echo("\n".join(_summary(trials)))
    click.echo(f"{len(trials)} jobs in {time.perf_counter() - began:.0f} s.")
    if any(trial.fault_lines() for trial in trials):
        raise SystemExit(1)


def _trials(seeds: range, keep: Path | None, jobs: int) -> Iterator[Trial]:
    attempt = partial(try_seed, keep=keep)
    if min(jobs, len(seeds)) < 2:
        yield from map(attempt, seeds)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(attempt, seeds, chunksize=5)


def _summary(trials: Sequence[Trial]) -> Iterator[str]:
    routes = Counter(route for trial in trials for route in trial.faults)
    faulty_routes = Counter(route for trial in trials for route, faults in trial.faults.items() if faults)
    yield from _table("Route", routes, faulty_routes)
    features = Counter(feature for trial in trials for feature in trial.features)
    faulty_features = Counter(feature for trial in trials if trial.fault_lines() for feature in trial.features)
    yield from _table("Feature", features, faulty_features)
    grades = Counter(trial.grade for trial in trials if "sound" in trial.features and "no noise" not in trial.features)
    yield f"\nSound jobs with noise: {', '.join(f'{count} {grade}' for grade, count in grades.most_common())}."
    broken = [{fault.assertion for faults in trial.faults.values() for fault in faults} for trial in trials]
    counts = [f"{name} {sum(name in each for each in broken)}" for name in (TRUTH, WRONG_PASS, AGREEMENT)]
    yield f"Jobs with a fault: {', '.join(counts)}."


def _table(heading: str, counts: Counter[str], faulty: Counter[str]) -> Iterator[str]:
    yield f"\n| {heading} | Jobs | With a fault |\n|---|---|---|"
    yield from (f"| {name} | {count} | {faulty[name]} |" for name, count in sorted(counts.items()))
