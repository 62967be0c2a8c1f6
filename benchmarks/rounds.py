"""A simulated job in rounds, with each tripod centred once for a set-up, and how its precisions match its scatter."""

import math
from dataclasses import dataclass

import click
import numpy as np

import geoadj

MARKS = {"A": (0.0, 0.0, 10.0), "B": (120.0, 5.0, 12.0), "P": (50.0, 70.0, 15.0), "Q": (95.0, -60.0, 4.0)}
CONTROL, HI, HT, SECOND = "AB", 1.55, 1.3, math.pi / 648_000
SIGMAS = {"direction": 1 * SECOND, "zenith": 1.5 * SECOND, "slope_distance": 0.001}
CENTRING = np.array([0.0015, 0.0015, 0.002])
RULES = {
    "direction": "1sec",
    "zenith": "1.5sec",
    "slope_distance": "1mm",
    "centring": "1.5mm",
    "vertical_centring": "2mm",
}
COLLIMATION, INDEX_ERROR = 8 * SECOND, -12 * SECOND


@dataclass(frozen=True)
class Shot:
    """As the instrument shows it, in degrees and metres."""

    at: str
    to: str
    round: int
    direction: float
    zenith: float
    slope_distance: float


def observe(random: np.random.Generator, rounds: int, faces: int, stations: str = "ABP") -> list[Shot]:
    """With the circle set anew for each round. Only a job in two faces has errors of collimation and index."""
    shots = []
    for at in stations:
        tripods = {name: mark + random.normal(0, CENTRING) for name, mark in MARKS.items()}
        targets = [name for name in MARKS if name != at]
        for number in range(rounds):
            zero = random.uniform(0, math.tau)
            for face, order in enumerate([targets, targets[::-1]][:faces]):
                for to in order:
                    east, north, up = tripods[to] - tripods[at] + [0, 0, HT - HI]
                    direction, zenith = math.atan2(east, north) - zero, math.atan2(math.hypot(east, north), up)
                    if faces == 2:
                        direction += face * math.pi + (-1) ** face * COLLIMATION / math.sin(zenith)
                        zenith = (math.tau - zenith if face else zenith) + INDEX_ERROR
                    values = random.normal([direction, zenith, math.hypot(east, north, up)], list(SIGMAS.values()))
                    angles = np.round(np.degrees(values[:2]) % 360, 5).tolist()
                    shots.append(Shot(at, to, number, *angles, round(float(values[2]), 5)))
    return shots


def network(shots: list[Shot]) -> geoadj.Network:
    builder = geoadj.NetworkBuilder(angle_unit="deg", sigmas=RULES)
    for name in CONTROL:
        builder.station(name, *MARKS[name], fixed=True)
    for at, number in dict.fromkeys((shot.at, shot.round) for shot in shots):
        own = [shot for shot in shots if (shot.at, shot.round) == (at, number)]
        builder.directions(at, [(shot.to, shot.direction) for shot in own])
        for shot in own:
            builder.zenith(at, shot.to, shot.zenith, hi=HI, ht=HT)
            builder.slope_distance(at, shot.to, shot.slope_distance, hi=HI, ht=HT)
    return builder.build()


def study(trials: int, rounds: int, faces: int, **settings: object) -> tuple[np.ndarray, list[dict]]:
    """The scatter of each adjusted coordinate over its stated sigma, and the tests of each trial."""
    random, errors, sigmas, tests = np.random.default_rng(1), [], [], []
    for _ in range(trials):
        result = geoadj.adjust(network(observe(random, rounds, faces)), curvature=False, **settings).to_dict()
        new = [station for station in result["stations"] if station["name"] not in CONTROL]
        errors.append(
            [station[axis] - true for station in new for axis, true in zip("enh", MARKS[station["name"]], strict=True)]
        )
        sigmas.append([station[f"sigma_{axis}"] for station in new for axis in "enh"])
        tests.append(result["tests"] | {"warned": bool(result["warnings"])})
    return np.sqrt(np.mean(np.square(errors), axis=0) / np.mean(np.square(sigmas), axis=0)), tests


@click.command()
@click.option("--trials", default=400)
def rounds(trials: int) -> None:
    """The scatter of the coordinates over their stated sigmas, and how often each test fails."""
    lines = [
        "| Rounds | Faces | `setup_errors` | Scatter over sigma | Variance factor | Fit | Outliers |",
        "|---" * 7 + "|",
    ]
    for count, faces, setting in ((6, 1, "auto"), (1, 2, "auto"), (3, 2, "auto"), (6, 1, "independent")):
        ratios, tests = study(trials, count, faces, setup_errors=setting)
        names = ("variance_factor", "goodness_of_fit", "outliers")
        failed = (f"{np.mean([each[name]['passed'] is False for each in tests]):.1%}" for name in names)
        lines.append(
            f"| {count} | {faces} | `{setting}` | {ratios.min():.2f} to {ratios.max():.2f} | {' | '.join(failed)} |"
        )
    click.echo("\n".join(lines))
