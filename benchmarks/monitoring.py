"""Simulated series of epochs: how often a still network raises an alarm, what is found, and how long it takes."""

import datetime
import math
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from pathlib import Path

import click
import numpy as np

import geoadj
from benchmarks.speed import measure

PILLARS = {"R1": (0, 0, 112), "R2": (400, -20, 118), "R3": (380, 260, 131), "R4": (10, 240, 126), "R5": (190, -120, 84)}
CREST = {f"D{n + 1}": (80 + 60 * n, 120 + 14 * math.sin(n * math.pi / 4), 105) for n in range(5)}
DAM = {name: np.add(point, (1000.0, 5000.0, 0.0)) for name, point in (PILLARS | CREST).items()}
DATES = [datetime.date(2024 + month // 12, month % 12 + 1, 15) for month in (2, 8, 14, 20, 26, 32)]
YEARS = [(date - DATES[0]).days / 365.25 for date in DATES]
SIGMAS = 'curvature false\nsigma direction 0.7"\nsigma zenith 1"\nsigma slope_distance 0.6mm+1ppm'
OBLIQUE = np.array([0, 0.6, 0.8])  # the tests of plan and of height each see only a part of it
SECOND = math.pi / 648_000


def sights(points: dict, lines: list[tuple[str, str]], random: np.random.Generator, scale: float = 1.0) -> list[str]:
    """A direction, a zenith angle and a slope distance along each line, with the errors of `SIGMAS`."""
    text, orientations = [], {name: random.uniform(0, math.tau) for name in points}
    for start, end in lines:
        east, north, up = points[end] - points[start]
        length, noise = math.hypot(east, north, up), random.normal(size=3)
        direction = (math.atan2(east, north) - orientations[start] + 0.7 * SECOND * noise[0]) % math.tau
        text += [
            f"direction {start} {end} {math.degrees(direction):.6f}",
            f"zenith {start} {end} {math.degrees(math.acos(up / length) + SECOND * noise[1]):.6f}",
            f"slope_distance {start} {end} {length * scale + (0.0006 + 1e-6 * length) * noise[2]:.5f}",
        ]
    return text


def dam_epoch(
    number: int, random: np.random.Generator, moves: dict | None = None, missing: tuple = (), scale: float = 1.0
) -> str:
    """Each pillar sights every other station. `moves` are in metres east, north and up."""
    points = {name: point + (moves or {}).get(name, 0) for name, point in DAM.items() if name not in missing}
    lines = [(start, end) for start in PILLARS if start in points for end in points if end != start]
    stations = [
        f"station {name} {' '.join(f'{value:.3f}' for value in DAM[name])}{' fixed' * (name in PILLARS)}"
        for name in points
    ]
    heading = ["title Dam (simulated)", f"date {DATES[number]}", "units m deg", SIGMAS]
    return "\n".join([*heading, *stations, *sights(points, lines, random, scale), ""])


def compare_texts(texts: list[str], **settings: object) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        for number, text in enumerate(texts):
            Path(folder, f"{number}.txt").write_text(text)
        return geoadj.compare(folder, **settings).to_dict()


def _in_plan(text: str) -> str:
    """With each slope distance made horizontal, and no heights."""
    lines, zenith = [], 0.0
    for words in map(str.split, text.splitlines()):
        if words[0] == "zenith":
            zenith = math.radians(float(words[3]))
        elif words[0] == "slope_distance":
            lines.append(f"distance {words[1]} {words[2]} {float(words[3]) * math.sin(zenith):.5f}")
        elif words[1] != "zenith" and words[0] != "curvature":
            lines.append(" ".join(words).replace("slope_distance", "distance"))
    return "\n".join(lines)


def _series(seed: int, moves: dict[int, dict], *, named: bool = True, in_plan: bool = False) -> dict:
    """One crest station is missing from the third epoch, and one pillar from the fifth."""
    random, missing = np.random.default_rng(seed), {2: ("D5",), 4: ("R5",)}
    texts = [dam_epoch(number, random, moves.get(number), missing.get(number, ())) for number in range(len(DATES))]
    return compare_texts([*map(_in_plan, texts)] if in_plan else texts, reference=list(PILLARS) if named else None)


@cache
def _detectable(in_plan: bool) -> dict[str, np.ndarray]:
    """The creep of D2 and the step of D5. In plan, they point the way that is hardest to see."""
    stations, sizes = {each["name"]: each for each in _series(0, {}, in_plan=in_plan)["stations"]}, {}
    for name, key in (("D2", "velocity"), ("D5", "step")):
        azimuth = math.radians(stations[name]["ellipse"]["azimuth"])
        way = np.array([math.sin(azimuth), math.cos(azimuth), 0]) if in_plan else OBLIQUE
        sizes[name] = stations[name][key]["detectable"] * way
    return sizes


def _trial(seed: int) -> dict[str, bool]:
    """The step comes after the first epoch, where it is hardest to see."""
    outcomes = {
        "in space, no reference: false alarm": not _series(seed, {}, named=False)["verdict"]["passed"],
        "in space: false alarm": not _series(seed + 100_000, {})["verdict"]["passed"],
        "in plan: false alarm": not _series(seed + 200_000, {}, in_plan=True)["verdict"]["passed"],
    }
    cases = (("D2", "velocity", "creep", YEARS), ("D5", "step", "step", np.sign(YEARS)))
    for in_plan, (name, key, account, pattern) in product((True, False), cases):
        moves = {number: {name: _detectable(in_plan)[name] * share} for number, share in enumerate(pattern)}
        found = next(
            each for each in _series(seed + 300_000, moves, in_plan=in_plan)["stations"] if each["name"] == name
        )
        label = f"in {'plan' if in_plan else 'space'}: {account}"
        outcomes |= {
            f"{label} found by its test": bool(found[key]["significant"]),
            f"{label} named": found["account"] == account,
        }
    return outcomes


@click.command()
@click.option("--runs", default=500, show_default=True)
@click.option("--seed", default=1, show_default=True)
def monitoring(runs: int, seed: int) -> None:
    """Six epochs of a dam: the rate of false alarms at 5%, and of finding what is detectable at 80%."""
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(_trial, range(seed, seed + runs), chunksize=5))
    for label in trials[0]:
        click.echo(f"{label:40} {np.mean([trial[label] for trial in trials]):6.1%}")


@click.command()
@click.option("--epochs", default=100, show_default=True)
@click.option("--stations", default=200, show_default=True)
def monitoring_speed(epochs: int, stations: int) -> None:
    """`compare` of a folder of epochs in space, against `adjust` of it as a batch. Both write JSON."""
    with tempfile.TemporaryDirectory() as name:
        folder, reference = Path(name, "epochs"), ",".join(f"P{n}" for n in range(20))
        write_epochs(folder, epochs, stations)
        commands = {
            "adjust": ["adjust", folder, "--out-dir", Path(name, "out"), "--format", "json"],
            "compare, 20 reference stations": ["compare", folder, "--reference", reference, "-o", Path(name, "a.json")],
            "compare, none named": ["compare", folder, "-o", Path(name, "b.json")],
        }
        for label, arguments in commands.items():
            seconds, memory = measure(*arguments)
            click.echo(f"{label:32} {seconds:6.1f} s {memory:6.0f} MiB")


def write_epochs(folder: Path, epochs: int, stations: int) -> None:
    """Four stations sight all the others, of which the last ten creep."""
    random = np.random.default_rng(1)
    points = {f"P{n}": random.uniform([0, 0, 80], [600, 400, 130]) for n in range(stations)}
    names = list(points)
    lines = [(start, end) for start in names[:4] for end in names if end != start]
    listed = [f"station {name} {e:.2f} {n:.2f} {h:.2f}" for name, (e, n, h) in points.items()]
    folder.mkdir()
    for number in range(epochs):
        moved = points | {name: points[name] + [0, 1e-4 * number, 0] for name in names[-10:]}
        heading = [f"date {DATES[0] + datetime.timedelta(7 * number)}", "units m deg", "datum free", SIGMAS]
        (folder / f"{number:03}.txt").write_text("\n".join([*heading, *listed, *sights(moved, lines, random)]))
