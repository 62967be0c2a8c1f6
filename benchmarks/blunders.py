"""How often each method goes wrong, in the measures of Stefanovic; and how long a search takes."""

import itertools
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import get_args

import click
import numpy as np
import orjson

import geoadj
from benchmarks.networks import SIGMA_GON, SIGMA_LENGTH, grid
from benchmarks.speed import measure, save
from geoadj.choices import BlunderMethod

METHODS = get_args(BlunderMethod)
SIGMA_DISTANCE, SIGMA_DEGREES = 0.012, 1 / 3600


def net_299(seed: int, sizes: list[float]) -> tuple[geoadj.Network, set[int]]:
    """Eight random stations, 34 directions, 19 distances and an azimuth; and the rows that were given blunders."""
    random = np.random.default_rng(seed)
    while True:
        points = random.uniform(0, 10_000, 8) + 1j * random.uniform(0, 10_000, 8)
        lines = sorted(itertools.combinations(range(8), 2), key=lambda line: abs(points[line[0]] - points[line[1]]))
        if np.bincount(np.ravel(lines[:17]), minlength=8).min() >= 3 and abs(np.diff(points[[*lines[0]]])[0]) > 1000:
            break
    planted = random.choice(53, len(sizes), replace=False)  # never the azimuth, which nothing checks
    errors = random.normal(size=54)
    errors[planted] += np.array(sizes) * random.choice([-1, 1], len(sizes))
    noise = iter(errors)

    def azimuth(start: int, end: int) -> float:
        return np.angle(points[end] - points[start], deg=True) + next(noise) * SIGMA_DEGREES

    builder = geoadj.NetworkBuilder(sigmas={"distance": SIGMA_DISTANCE, "direction": 1, "azimuth": 1})
    for number, point in enumerate(points):
        builder.station(str(number), point.imag, point.real, fixed=number == 0)
    for at in range(8):
        targets = [sum(line) - at for line in lines[:17] if at in line]
        builder.directions(str(at), [(str(target), azimuth(at, target)) for target in targets])
    for start, end in lines[:19]:
        builder.distance(str(start), str(end), abs(points[end] - points[start]) + next(noise) * SIGMA_DISTANCE)
    return builder.azimuth("0", "1", azimuth(0, 1)).build(), set(planted.tolist())


def _trial(method: BlunderMethod, seed: int, count: int, size: float | None) -> tuple[bool, bool, bool]:
    """Whether anything was found; whether the best explanation is the truth; whether one of the first three is."""
    sizes = np.random.default_rng([seed, 1]).uniform(6, 20, count) if size is None else [size] * count
    network, planted = net_299(seed, list(sizes))
    found = [set(explanation) for explanation in geoadj.blunders(network, method).explanations]
    return bool(found), planted in found[:1], planted in found[:3]


@click.command()
@click.option("--trials", default=300, show_default=True)
def blunder_rates(trials: int) -> None:
    """Stefanovic's three error rates, on networks shaped like NET 299 with 0 to 3 blunders of 6 to 20 sigmas."""
    with ProcessPoolExecutor() as pool:

        def outcomes(method: BlunderMethod, count: int, size: float | None = None) -> np.ndarray:
            fixed = map(itertools.repeat, (count, size))
            return np.array(list(pool.map(_trial, itertools.repeat(method), range(trials), *fixed, chunksize=10))).T

        click.echo("| Method | β₁ | β₂: 1 | 2 | 3 blunders | β₃: 1 | 2 | 3 blunders |\n" + "|---" * 8 + "|")
        for method in METHODS:
            runs = [outcomes(method, count) for count in range(4)]
            missed = [1 - found.mean() for found, _, _ in runs[1:]]
            misplaced = [1 - right[found].mean() for found, right, _ in runs[1:]]
            click.echo(
                f"| {method} | {' | '.join(f'{rate:.1%}' for rate in (runs[0][0].mean(), *missed, *misplaced))} |"
            )
        listed = outcomes("selective", 2, 12.0)[2].mean()
        click.echo(f"\nTwo blunders of 12 sigmas are among selective's first three explanations in {listed:.1%}.")


@click.command()
@click.option("--stations", default=10_000, show_default=True)
@click.option("--size", default=15.0, show_default=True, help="Of each blunder, in sigmas.")
def blunder_speed(stations: int, size: float) -> None:
    """Time the search for 20 scattered blunders against a plain adjustment."""
    lines = list(grid(stations))
    observed = [number for number, line in enumerate(lines) if line.startswith(("direction", "distance"))]
    planted = np.random.default_rng(2).choice(len(observed), 20, replace=False)
    for row in planted:
        *words, value = lines[observed[row]].split()
        sigma = SIGMA_GON if words[0] == "direction" else SIGMA_LENGTH
        lines[observed[row]] = f"{' '.join(words)} {float(value) + size * sigma:.6f}"
    with tempfile.TemporaryDirectory() as folder:
        network, result = save(Path(folder, "net.txt"), lines), Path(folder, "result.json")
        plain, search = (measure(command, network, "-o", result)[0] for command in ("adjust", "blunders"))
        best = set(orjson.loads(result.read_bytes())["blunders"][0])
    click.echo(f"adjust {plain:.1f} s, blunders {search:.1f} s, ratio {search / plain:.2f}")
    click.echo(f"{len(best & set(planted))} of 20 located, and {len(best - set(planted))} others")
