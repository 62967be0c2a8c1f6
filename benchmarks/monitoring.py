"""Simulated series of epochs: how often a still network raises an alarm, what is found, and how long it takes."""

import datetime
import math
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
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
HARD_TO_SEE = np.array([0, 0.8, 0.6])  # the tests of plan and of height each see only a part of it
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


def _series(seed: int, moves: dict[int, dict], named: bool) -> dict:
    """One crest station is missing from the third epoch, and one pillar from the fifth."""
    random, missing = np.random.default_rng(seed), {2: ("D5",), 4: ("R5",)}
    texts = [dam_epoch(number, random, moves.get(number), missing.get(number, ())) for number in range(len(DATES))]
    return compare_texts(texts, reference=list(PILLARS) if named else None)


def _trial(seed: int) -> Counter:
    """A still series; then one in which D2 creeps and one in which D5 steps, by what the first calls detectable."""
    counts = Counter({"alarm without reference": not _series(seed, {}, named=False)["verdict"]["passed"]})
    still = _series(seed + 100_000, {}, named=True)
    counts["alarm"] = not still["verdict"]["passed"]
    stations = {station["name"]: station for station in still["stations"]}
    for name, key, account in (("D2", "velocity", "creep"), ("D5", "step", "step")):
        own = stations[name]
        size, first = own[key]["detectable"] * HARD_TO_SEE, 1 + seed % 5
        patterns = YEARS if key == "velocity" else [number >= first for number in range(len(DATES))]
        result = _series(
            seed + 200_000, {number: {name: size * share} for number, share in enumerate(patterns)}, named=True
        )
        found = next(station for station in result["stations"] if station["name"] == name)
        counts[f"{account}: its own test"] = bool(found[key]["significant"])
        counts[f"{account}: any test"] = found["moved"]
        counts[f"{account}: named as such"] = found["account"] == account
        if account == "step":
            counts["step: at the first date, the hardest"], counts["first dates"] = (
                (found["moved"] and first == 1),
                first == 1,
            )
    return counts


@click.command()
@click.option("--runs", default=500, show_default=True)
@click.option("--seed", default=1, show_default=True)
def monitoring(runs: int, seed: int) -> None:
    """Six epochs of a dam: the rate of false alarms at 5%, and of finding what is detectable at 80%."""
    with ProcessPoolExecutor() as pool:
        counts = Counter[str]()
        for each in pool.map(_trial, range(seed, seed + runs), chunksize=5):
            counts.update({label: int(count) for label, count in each.items()})
    first_dates = counts.pop("first dates")
    for label, count in counts.items():
        total = first_dates if "first date" in label else runs
        click.echo(f"{label:40} {count / total:6.1%} of {total}")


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
