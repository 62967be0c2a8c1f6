"""How often the diagnosis names a planted mistake, whether its probabilities hold, and how long it takes."""

import copy
import itertools
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

import geoadj
from benchmarks import field_jobs
from benchmarks.field_jobs import SHAPES, Job, Plant, Planted, possible_mistakes, without_noise
from benchmarks.networks import grid
from benchmarks.speed import measure, save

PLAIN = 150  # a planted mistake adds at least this to the sum of squares
TRIES = 6  # to find a place where it does
PAIRS, SOUND = 6, 6  # runs for each job
WRONG_SIGMAS = 6  # a station further than this from the truth makes a pass wrong
BANDS = (0.0, 0.2, 0.5, 0.8, 0.95, 1.001)


@dataclass(frozen=True)
class Run:
    shape: str
    kinds: tuple[str, ...]  # that were planted
    ranks: tuple[int | None, ...]  # of each among the causes
    leading: int  # how many of them the best explanation has
    claims: tuple[tuple[float, bool], ...]  # each cause's probability, and whether it was planted
    wrong_pass: bool
    text: str


def read(text: str) -> geoadj.Network:
    with tempfile.TemporaryDirectory() as folder:
        return geoadj.read(save(Path(folder, "job.txt"), text.splitlines()))


def causes_of(network: geoadj.Network) -> Sequence[dict]:
    try:
        return geoadj.adjust(network).causes
    except geoadj.NoSolutionError as error:
        return error.causes


def _is_plain(job: Job) -> bool:
    """Not where the mistake leaves a station without its observations, which is told in another way."""
    try:
        result = geoadj.adjust(read(without_noise(job).text()))
    except geoadj.NoSolutionError as error:
        return not getattr(error, "structural", False)
    except geoadj.InputError:
        return False
    return result.dof * (result.variance_factor or 0) > PLAIN


def planted(job: Job, plants: Sequence[Plant]) -> tuple[Job, list[Planted]] | None:
    """A copy with these mistakes, each of which would be plain if it were alone."""
    faulty, mistakes = copy.deepcopy(job), []
    for plant in plants:
        for _ in range(TRIES):
            seed, alone = job.random.integers(2**32), copy.deepcopy(job)
            alone.random, faulty.random = np.random.default_rng(seed), np.random.default_rng(seed)
            if plant(alone).kind == "sigmas" or _is_plain(alone):
                mistakes.append(plant(faulty))
                break
        else:
            return None
    return faulty, mistakes


def _run(shape: str, job: Job, mistakes: list[Planted]) -> Run:
    text = job.text()
    network = read(text)
    causes = causes_of(network)
    ranks = [next((n for n, cause in enumerate(causes) if each.is_named_by(cause)), None) for each in mistakes]
    claims = [(cause["probability"], any(each.is_named_by(cause) for each in mistakes)) for cause in causes]
    leading = sum(rank is not None and causes[rank]["explanation"] == 1 for rank in ranks)
    wrong = bool(mistakes) and job.noise == 1 and _passes_wrongly(network, job, mistakes)
    note = "".join(f"# planted: {each.kind} {' '.join(each.stations)}\n" for each in mistakes)
    return Run(shape, tuple(each.kind for each in mistakes), tuple(ranks), leading, tuple(claims), wrong, text + note)


def _passes_wrongly(network: geoadj.Network, job: Job, mistakes: list[Planted]) -> bool:
    try:
        result = geoadj.adjust(network, reject=True)
    except geoadj.NoSolutionError:
        return False
    moved = {name for each in mistakes if each.kind == "two_marks" for name in each.stations}
    misses = [
        abs(getattr(station, axis) - job.truth[name]["enh".index(axis)]) / getattr(station, f"sigma_{axis}")
        for name, station in result.stations.items()
        if name not in job.control and name not in moved
        for axis in job.axes
    ]
    return bool(result.passed) and max(misses) > WRONG_SIGMAS


def runs_of(seed: int, number: int) -> list[Run]:
    """Of one job: each mistake that it can hold, some pairs of them, and some runs without any."""
    job = SHAPES[number](np.random.default_rng([seed, number]))
    plants = possible_mistakes(job)
    local = [plant for plant in plants if plant is not field_jobs.sigmas]
    pairs = [[local[n] for n in job.random.choice(len(local), 2, replace=False)] for _ in range(PAIRS)]
    jobs = [planted(job, chosen) for chosen in (*([plant] for plant in plants), *pairs)]
    runs = []
    for faulty, mistakes in [*filter(None, jobs), *[(job, [])] * SOUND]:
        try:
            runs.append(_run(SHAPES[number].__name__, faulty, mistakes))
        except geoadj.InputError:  # two mistakes together made a sight from a station to itself
            continue
    return runs


def _share(outcomes: Sequence[bool]) -> str:
    return f"{np.mean(outcomes):.0%}" if len(outcomes) else "-"


def _within(run: Run, count: int) -> bool:
    return all(rank is not None and rank < count for rank in run.ranks)


@click.command()
@click.option("--seeds", nargs=2, default=(1, 10), show_default=True, help="The first and the last.")
@click.option("--keep", type=click.Path(path_type=Path), help="Save the jobs that were missed in this folder.")
def cause_rates(seeds: tuple[int, int], keep: Path | None) -> None:
    """Plant one and two mistakes in simulated jobs of six shapes, and count how often they are named."""
    tasks = list(itertools.product(range(seeds[0], seeds[1] + 1), range(len(SHAPES))))
    with ProcessPoolExecutor() as pool:
        runs = [run for part in pool.map(runs_of, *zip(*tasks, strict=True)) for run in part]
    click.echo("| Job | One mistake | First | In three | Two mistakes | Both first | Both in six | Sound | Accused |")
    click.echo("|---" * 9 + "|")
    for shape in [*(shape.__name__ for shape in SHAPES), "all"]:
        none, one, two = ([r for r in runs if shape in (r.shape, "all") and len(r.kinds) == n] for n in range(3))
        cells = [len(one), _share([_within(run, 1) for run in one]), _share([_within(run, 3) for run in one])]
        cells += [len(two), _share([run.leading == 2 for run in two]), _share([_within(run, 6) for run in two])]
        cells += [len(none), _share([bool(run.claims) for run in none])]
        click.echo(f"| {shape.replace('_', ' ')} | {' | '.join(map(str, cells))} |")
    claims = np.array([claim for run in runs for claim in run.claims])
    click.echo("\n| Probability given | Causes | Their mean | Right |\n|---|---|---|---|")
    for low, high in itertools.pairwise(BANDS):
        given, right = claims[(claims[:, 0] >= low) & (claims[:, 0] < high)].T
        click.echo(f"| {low:.0%} to {min(high, 1):.0%} | {len(given)} | {_share(given)} | {_share(right)} |")
    faulty = [run for run in runs if run.kinds]
    click.echo(f"\n--reject passed wrongly in {sum(run.wrong_pass for run in faulty)} of {len(faulty)} runs.")
    for number, run in enumerate(faulty if keep else ()):
        if keep and (run.wrong_pass or not _within(run, 3 * len(run.kinds))):
            keep.mkdir(exist_ok=True)
            name = f"{run.shape}-{'-'.join(run.kinds)}-{number}{'-passed' if run.wrong_pass else ''}.txt"
            Path(keep, name).write_text(run.text)


def _seconds(text: str) -> float:
    network, start = read(text), time.perf_counter()
    with suppress(geoadj.NoSolutionError):
        geoadj.adjust(network).to_dict()
    return time.perf_counter() - start


@click.command()
@click.option("--stations", default=10_000, show_default=True, help="Of the large network.")
def cause_speed(stations: int) -> None:
    """Time faulty networks against sound ones: of 50 stations in this process, and a large one as a command."""
    for shape, count in ((field_jobs.braced, 47), (field_jobs.traverse, 46)):
        job = shape(np.random.default_rng(1), count)
        sound = min(_seconds(job.text()) for _ in range(3))
        found = {plant.__name__: planted(job, [plant]) for plant in possible_mistakes(job)}
        extra = {name: _seconds(each[0].text()) - sound for name, each in found.items() if each}
        worst = max(extra, key=lambda name: extra[name])
        click.echo(
            f"{shape.__name__}, 50 stations: sound {sound:.2f} s; a mistake adds "
            f"{np.median(list(extra.values())):.2f} s in the median, and at most {extra[worst]:.2f} s ({worst})"
        )
    lines = list(grid(stations))
    directions, distances = (
        [n for n, line in enumerate(lines) if line.startswith(k)] for k in ("direction", "distance")
    )
    faults = {
        "sound": {},
        "a distance 0.1 m out": {distances[len(distances) // 2]: 0.1},
        "twenty distances 0.05 m out": dict.fromkeys(distances[:: len(distances) // 20 + 1], 0.05),
        "all distances 0.03 m out": dict.fromkeys(distances, 0.03),
        "a direction 10 gon out": {directions[len(directions) // 2]: 10.0},
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, errors in faults.items():
            changed = list(lines)
            for row, error in errors.items():
                *words, value = lines[row].split()
                changed[row] = f"{' '.join(words)} {float(value) + error:.6f}"
            path = save(Path(folder, "net.txt"), changed)
            seconds = min(measure("adjust", path, "-o", Path(folder, "result.json"))[0] for _ in range(2))
            click.echo(f"{stations:,} stations, {name}: {seconds:.1f} s")
