"""A simulated national network of GNSS vectors in three frames, as DNA files, timed against the plane grid."""

import datetime
import math
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click
import numpy as np
import orjson
from pyproj import Transformer

from benchmarks.networks import SHAPES
from benchmarks.speed import measure, save

GDA2020, GDA2020_GEOGRAPHIC = 7842, 7843
FRAMES = {"ITRF2008": (5332, 2013), "ITRF2014": (7789, 2018), "ITRF2020": (9988, 2024)}  # EPSG code, and year
SPACING = 0.03  # degrees
SIGMAS = np.array([0.004, 0.004, 0.010])  # metres east, north and up
SCALAR = 4.0  # by which the covariances in the file are too small


def write_national(folder: Path, size: int, seed: int = 1) -> tuple[Path, np.ndarray]:
    """The measurement file, and the true X, Y and Z. Each station has vectors to three neighbours."""
    random, side = np.random.default_rng(seed), math.isqrt(size - 1) + 1
    rows, columns = np.divmod(np.arange(size), side)
    latitude = -30 + SPACING * (rows + random.uniform(-0.3, 0.3, size))
    longitude = 128 + SPACING * (columns + random.uniform(-0.3, 0.3, size))
    height = random.uniform(100, 600, size)
    truth = np.column_stack(Transformer.from_crs(GDA2020_GEOGRAPHIC, GDA2020).transform(latitude, longitude, height))
    held = (rows % 50 == 0) & (columns % 50 == 0)
    given = truth + random.normal(0, 0.5, truth.shape) * ~held[:, None]
    stations = (
        f"{f'S{n}':20}{'CCC' if held[n] else 'FFF'} XYZ{x:20.4f}{y:20.4f}{z:20.4f}" for n, (x, y, z) in enumerate(given)
    )
    save(folder / "national.stn", [_header("STN", size), *stations])

    steps = [(step, np.flatnonzero(columns + step % side < side)) for step in (1, side, side + 1)]
    pairs = np.vstack([np.column_stack([starts, starts + step]) for step, starts in steps])
    pairs = pairs[pairs[:, 1] < size]
    starts, ends = pairs[np.argsort(pairs[:, 0], kind="stable")].T
    frames, days = random.integers(0, len(FRAMES), len(starts)), random.integers(0, 365, len(starts))
    vectors = np.empty((len(starts), 3))
    for number, (code, year) in enumerate(FRAMES.values()):
        own, transformer = frames == number, Transformer.from_crs(GDA2020, code, allow_ballpark=False)
        first, second = (
            np.column_stack(transformer.transform(*truth[end[own]].T, year + (days[own] + 0.5) / 365)[:3])
            for end in (starts, ends)
        )
        vectors[own] = second - first
    up = truth[starts] / np.linalg.norm(truth[starts], axis=1, keepdims=True)
    east = np.cross([0, 0, 1], up) / np.hypot(up[:, 0], up[:, 1])[:, None]
    roots = np.stack([east, np.cross(up, east), up], axis=2) * SIGMAS
    vectors += np.einsum("nij,nj->ni", roots, random.normal(size=vectors.shape))
    columns_of_vectors = (starts, ends, frames, days, vectors, roots @ roots.mT / SCALAR)
    records = (_vector(*each) for each in zip(*(column.tolist() for column in columns_of_vectors), strict=True))
    lines = (line for record in records for line in record)
    return save(folder / "national.msr", [_header("MSR", len(starts)), *lines]), truth


def _header(content: str, count: int) -> str:
    return f"!#=DNA 3.01 {content}    01.01.2026       GDA2020    01.01.2020{count:10}"


def _vector(
    start: int, end: int, frame: int, day: int, vector: list[float], matrix: list[list[float]]
) -> Iterator[str]:
    name, (_, year) = list(FRAMES.items())[frame]
    date = datetime.date(year, 1, 1) + datetime.timedelta(day)
    scalars = "".join(f"{scalar:10.2f}" for scalar in (SCALAR, 1, 1, 1))
    yield f"G {f'S{start}':20}{f'S{end}':40}{scalars}{name:>20}{f'{date:%d.%m.%Y}':>20}"
    for row, value in enumerate(vector):
        yield f"{'':62}{value:20.4f}" + "".join(f"{entry:20.13e}" for entry in matrix[row][: row + 1])


def _make(folder: Path, size: int) -> tuple[Path, Path]:
    return write_national(folder, size)[0], save(folder / "grid.txt", SHAPES["grid"](size))


@click.command()
@click.option("--stations", default=100_000, show_default=True)
@click.option("--runs", default=3, show_default=True)
def national(stations: int, runs: int) -> None:
    """Time `geoadj adjust FILE -o result.json` on the DNA files and on the plane grid, in turn."""
    with tempfile.TemporaryDirectory() as name:
        result = Path(name, "result.json")
        with ProcessPoolExecutor(1) as maker:  # or its memory would count towards the command's peak
            vectors, grid = maker.submit(_make, Path(name), stations).result()
        for _ in range(runs):
            (plane, _), (seconds, megabytes) = (measure("adjust", path, "-o", result) for path in (grid, vectors))
            click.echo(f"{seconds:.1f} s and {megabytes:.0f} MiB, {seconds / plane:.2f} times the grid's {plane:.1f} s")
        click.echo(f"variance factor {orjson.loads(result.read_bytes())['summary']['variance_factor']:.4f}")
