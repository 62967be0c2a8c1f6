"""Simulated jobs of several shapes, and the mistakes that can be planted in them. The earth is flat here."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

SECOND = np.pi / 648_000
SIGMAS = {"direction": 2 * SECOND, "zenith": 3 * SECOND, "distance": 0.002, "level": 0.0008}
VECTOR_SIGMAS = np.array([0.004, 0.004, 0.008])
UP = np.array([0.0, 0.0, 1.0])


@dataclass
class Line:
    """A shot, a levelled line or a vector: how it is booked, and between which places it was really measured."""

    form: str  # "shot", "level" or "vector"
    at: str
    to: str
    start: np.ndarray
    end: np.ndarray
    visit: int  # the set-up or the session
    hi: float = 0.0
    ht: float = 0.0
    errors: dict[str, float] = field(default_factory=dict)
    numbers: dict[str, int] = field(default_factory=dict)  # of the lines that it was written on


@dataclass
class Job:
    truth: dict[str, np.ndarray]
    control: dict[str, np.ndarray]  # as it is stated
    axes: str
    random: np.random.Generator
    lines: list[Line] = field(default_factory=list)
    noise: float = 1.0

    def set_up(self, at: str, targets: list[str]) -> None:
        visit, hi = len(self.lines), round(self.random.uniform(1.4, 1.7), 3)
        for to in targets:
            ht = round(self.random.uniform(1.2, 2.0), 3)
            self.lines.append(Line("shot", at, to, self.truth[at] + hi * UP, self.truth[to] + ht * UP, visit, hi, ht))

    def join(self, form: str, pairs: list[tuple[str, str]]) -> None:
        visit = len(self.lines)
        self.lines += [Line(form, at, to, self.truth[at].copy(), self.truth[to].copy(), visit) for at, to in pairs]

    def near(self, name: str, count: int, among: list[str] | None = None) -> list[str]:
        others = [other for other in among or self.truth if other != name]
        return sorted(others, key=lambda other: np.linalg.norm(self.truth[other] - self.truth[name]))[:count]

    def of(self, form: str) -> list[Line]:
        return [line for line in self.lines if line.form == form]

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def size(self, least: float, most: float) -> float:
        """Of either sign, and as likely in each order of magnitude."""
        return float(self.pick([-1, 1]) * np.exp(self.random.uniform(np.log(least), np.log(most))))

    def offset(self, least: float, most: float, axes: str) -> np.ndarray:
        way = self.random.normal(size=3) * [axis in axes for axis in "enh"]
        return way / np.linalg.norm(way) * self.size(least, most)

    def text(self) -> str:
        text = ["units m deg", "curvature false", 'sigma direction 2"', 'sigma zenith 3"', "sigma distance 2mm"]
        text += ["sigma slope_distance 2mm", "sigma height_difference 0.8mm"]
        for name, place in self.control.items():
            given = (f"{axis}={value:.4f}" for axis, value in zip("enh", place, strict=True) if axis in self.axes)
            text.append(f"station {name} {' '.join(given)} fixed")
        zeros: dict[int, float] = {}
        for line in self.lines:
            if line.form == "shot" and line.visit not in zeros:
                zeros[line.visit] = self.random.uniform(0, 2 * np.pi)
                text.append("set")
            for key, statement in self._statements(line, zeros.get(line.visit, 0.0)).items():
                text.append(statement)
                line.numbers[key] = len(text)
        return "\n".join(text) + "\n"

    def _statements(self, line: Line, zero: float) -> dict[str, str]:
        def read(key: str, value: float) -> float:
            return value + line.errors.get(key, 0.0) + self.noise * SIGMAS[key] * self.random.normal()

        sight, ends = line.end - line.start, f"{line.at} {line.to}"
        level = np.hypot(*sight[:2])
        if line.form == "level":
            return {"level": f"height_difference {ends} {read('level', sight[2]):.4f}"}
        if line.form == "vector":
            parts = " ".join(f"{x:.4f}" for x in sight + self.noise * VECTOR_SIGMAS * self.random.normal(size=3))
            return {"vector": f"vector {ends} {parts} sigma=4mm,4mm,8mm group=day{line.visit}"}
        direction = np.degrees(read("direction", np.arctan2(sight[0], sight[1]) - zero)) % 360
        statements = {"direction": f"direction {ends} {direction:.6f}"}
        if "h" not in self.axes:
            return statements | {"distance": f"distance {ends} {read('distance', level):.4f}"}
        heights = f"hi={line.hi} ht={line.ht}"
        return statements | {
            "zenith": f"zenith {ends} {np.degrees(read('zenith', np.arctan2(level, sight[2]))):.6f} {heights}",
            "distance": f"slope_distance {ends} {read('distance', np.linalg.norm(sight)):.4f} {heights}",
        }


def _job(random: np.random.Generator, places: dict[str, np.ndarray], control: list[str], axes: str) -> Job:
    return Job(places, {name: places[name].copy() for name in control}, axes, random)


def _field(random: np.random.Generator, names: list[str], spacing: float) -> dict[str, np.ndarray]:
    side = int(np.ceil(np.sqrt(len(names))))
    cells = np.column_stack(np.divmod(random.permutation(len(names)), side))
    plan = [2000, 7000] + spacing * (cells + random.uniform(-0.3, 0.3, cells.shape))
    return dict(zip(names, np.column_stack([plan, random.uniform(90, 115, len(names))]), strict=True))


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def traverse(random: np.random.Generator, count: int = 6) -> Job:
    """In plan, between two pairs of control stations."""
    names = ["K1", "K2", *_numbered("T", count), "K3", "K4"]
    steps = random.uniform(80, 220, len(names)) * np.exp(1j * random.uniform(-1.1, 1.1, len(names)))
    places = {name: np.array([2000 + p.real, 7000 + p.imag, 0]) for name, p in zip(names, steps.cumsum(), strict=True)}
    job = _job(random, places, _numbered("K", 4), "en")
    for back, at, fore in zip(names, names[1:], names[2:], strict=False):
        job.set_up(at, [back, fore])
    return job


def loop(random: np.random.Generator) -> Job:
    """In space, round three control stations and five new ones."""
    names = ["K1", "K2", "T1", "T2", "T3", "K3", "T4", "T5"]
    turns = np.exp(2j * np.pi * (np.arange(8) + random.uniform(-0.25, 0.25, 8)) / 8) * random.uniform(130, 210, 8)
    heights = random.uniform(90, 115, 8)
    places = {
        name: np.array([2000 + p.real, 7000 + p.imag, h]) for name, p, h in zip(names, turns, heights, strict=True)
    }
    job = _job(random, places, _numbered("K", 3), "enh")
    for number, at in enumerate(names):
        job.set_up(at, [names[number - 1], names[(number + 1) % 8]])
    return job


def free_stations(random: np.random.Generator) -> Job:
    """Four set-ups on no mark, which sight control stations and tie points."""
    marks = [*_numbered("K", 5), *_numbered("M", 3)]
    job = _job(random, _field(random, [*marks, *_numbered("S", 4)], 45), marks[:5], "enh")
    for at in _numbered("S", 4):
        job.set_up(at, job.near(at, 3, marks[:5]) + marks[5:])
    return job


def braced(random: np.random.Generator, count: int = 6) -> Job:
    """Every station is occupied, and sights its four neighbours."""
    job = _job(random, _field(random, [*_numbered("K", 3), *_numbered("P", count)], 110), _numbered("K", 3), "enh")
    for at in job.truth:
        job.set_up(at, job.near(at, 4))
    return job


def levelling(random: np.random.Generator) -> Job:
    job = _job(random, _field(random, [*_numbered("K", 3), *_numbered("J", 7)], 500), _numbered("K", 3), "h")
    job.join("level", [(at, to) for at in job.truth for to in job.near(at, 3)])
    return job


def mixed(random: np.random.Generator) -> Job:
    """Vectors in five sessions, levelling, and a total station on the new stations."""
    new = _numbered("P", 6)
    job = _job(random, _field(random, [*_numbered("K", 3), *new], 250), _numbered("K", 3), "enh")
    for at in ["K1", "K2", "K3", "P1", "P2"]:
        ring = [at, *job.near(at, 3)]
        job.join("vector", list(zip(ring, [*ring[1:], at], strict=True)))
    route = ["K1", *new, "K2"]
    job.join("level", list(pairwise(route)))
    for at in new:
        job.set_up(at, job.near(at, 3))
    return job


SHAPES = (traverse, loop, free_stations, braced, levelling, mixed)


@dataclass(frozen=True)
class Planted:
    kind: str
    stations: tuple[str, ...] = ()
    reading: tuple[Line, str] | None = None

    def is_named_by(self, cause: dict) -> bool:
        if self.reading:
            return (cause["kind"], cause["lines"]) == (self.kind, [self.reading[0].numbers[self.reading[1]]])
        return (cause["kind"], set(cause["stations"])) == (self.kind, set(self.stations))


def _setup(job: Job) -> list[Line]:
    visit = job.pick(job.of("shot")).visit
    return [line for line in job.of("shot") if line.visit == visit]


def _move(lines: list[Line], name: str, offset: np.ndarray) -> None:
    for line in lines:
        line.start, line.end = line.start + offset * (line.at == name), line.end + offset * (line.to == name)


def wrong_reading(job: Job) -> Planted:
    line = job.pick(job.lines)
    if line.form == "vector":
        line.end = line.end + job.offset(0.1, 2, "enh")
        return Planted("observation", reading=(line, "vector"))
    key = "level" if line.form == "level" else job.pick(["direction", "distance", "zenith"][: len(job.axes)])
    limits = {"direction": (40 * SECOND, np.pi), "zenith": (60 * SECOND, 0.2)}.get(key, (0.02, 10))
    line.errors[key] = job.size(*limits)
    return Planted("observation", reading=(line, key))


def wrong_control(job: Job) -> Planted:
    name = job.pick(list(job.control))
    job.control[name] += job.offset(0.04, 100, job.pick([job.axes, *job.axes]))
    return Planted("control", (name,))


def centring(job: Job) -> Planted:
    lines = _setup(job)
    _move(lines, lines[0].at, job.offset(0.02, 1.5, "en"))
    return Planted("centring", (lines[0].at,))


def instrument_height(job: Job) -> Planted:
    lines = _setup(job)
    _move(lines, lines[0].at, job.offset(0.03, 1, "h"))
    return Planted("instrument_height", (lines[0].at,))


def target_height(job: Job) -> Planted:
    line = job.pick(job.of("shot"))
    line.end = line.end + job.offset(0.05, 1, "h")
    return Planted("target_height", (line.at, line.to))


def antenna_height(job: Job) -> Planted:
    chosen = job.pick(job.of("vector"))
    _move([line for line in job.of("vector") if line.visit == chosen.visit], chosen.at, job.offset(0.1, 1, "h"))
    return Planted("antenna_height", (chosen.at,))


def additive_constant(job: Job) -> Planted:
    target = job.pick([None, job.pick(job.of("shot")).to])
    lines, size = [line for line in job.of("shot") if target in (None, line.to)], job.pick([0.0344, -0.03, 0.0175])
    for line in lines if len(lines) > 1 else ():
        line.errors["distance"] = line.errors.get("distance", 0) + size
    return Planted("additive_constant", (target,) if target else ())


def scale(job: Job) -> Planted:
    share = job.pick([job.size(1e-4, 1e-3), 1 / 0.3048 - 1])
    for line in job.of("shot"):
        length = np.linalg.norm((line.end - line.start)[: len(job.axes)])
        line.errors["distance"] = line.errors.get("distance", 0) + share * length
    return Planted("scale")


def index_error(job: Job) -> Planted:
    size = job.size(15 * SECOND, 200 * SECOND)
    for line in job.of("shot"):
        line.errors["zenith"] = line.errors.get("zenith", 0) + size
    return Planted("index_error")


def wrong_target(job: Job) -> Planted:
    lines = _setup(job)
    line, taken = job.pick(lines), {lines[0].at, *(line.to for line in lines)}
    line.to = job.near(line.to, 1, [name for name in job.truth if name not in taken])[0]
    return Planted("wrong_target", (line.at, line.to))


def swapped_targets(job: Job) -> Planted:
    lines = _setup(job)
    first, second = (lines[number] for number in job.random.choice(len(lines), 2, replace=False))
    first.to, second.to = second.to, first.to
    return Planted("swapped_targets", (first.at, first.to, second.to))


def wrong_station(job: Job) -> Planted:
    lines = _setup(job)
    taken = {lines[0].at, *(line.to for line in lines)}
    booked = job.near(lines[0].at, 1, [name for name in job.truth if name not in taken])[0]
    for line in lines if lines[0].at in {line.to for line in job.lines} else ():
        line.at = booked
    return Planted("wrong_station", (booked,))


def slipped_circle(job: Job) -> Planted:
    lines, size = _setup(job), job.size(60 * SECOND, 1)
    for line in lines[len(lines) // 2 :] if len(lines) > 3 else ():
        line.errors["direction"] = line.errors.get("direction", 0) + size
    return Planted("slipped_circle", (lines[0].at,))


def two_marks(job: Job) -> Planted:
    name = job.pick([name for name in job.truth if name not in job.control])
    touching = [line for line in job.lines if name in (line.at, line.to)]
    visits = list(dict.fromkeys(id(line) if line.form == "level" else line.visit for line in touching))
    later = visits[len(visits) // 2 :] if len(visits) > 3 else []
    _move([line for line in touching if id(line) in later or line.visit in later], name, job.offset(0.03, 30, job.axes))
    return Planted("two_marks", (name,))


def exchanged_heights(job: Job) -> Planted:
    for line in job.of("shot"):
        line.hi, line.ht = line.ht, line.hi
    return Planted("exchanged_heights")


def mirror(job: Job) -> Planted:
    if job.axes == "h":
        for line in job.lines:
            line.start, line.end = line.end, line.start
    job.control = {name: place[[1, 0, 2]] for name, place in job.control.items()}
    return Planted("mirror")


def sigmas(job: Job) -> Planted:
    job.noise = 3.0
    return Planted("sigmas")


Plant = Callable[[Job], Planted]


def possible_mistakes(job: Job) -> list[Plant]:
    mistakes: list[Plant] = [wrong_reading, wrong_control, two_marks, mirror, sigmas]
    if job.of("shot"):
        mistakes += [centring, additive_constant, scale, wrong_target, swapped_targets, wrong_station, slipped_circle]
    if job.of("shot") and "h" in job.axes:
        mistakes += [instrument_height, target_height, index_error, exchanged_heights]
    return [*mistakes, antenna_height] if job.of("vector") else mistakes


def without_noise(job: Job) -> Job:
    quiet = copy.deepcopy(job)
    quiet.noise = 0.0
    return quiet
