"""The field work of one epoch: readings from the truth, with noise. All is in metres and radians."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random

import numpy as np

from benchmarks.whole_jobs.recipe import FIELD_BOOKS, Day, Recipe
from benchmarks.whole_jobs.truth import Place, Truth

SECOND = math.pi / 648_000
DIRECTION_SIGMA = 2 * SECOND
ZENITH_SIGMA = 3 * SECOND
DISTANCE_SIGMA = 0.002
LEVEL_SIGMA = 0.002  # over a kilometre
VECTOR_SIGMA = 0.004
POSITION_SIGMA = 0.003
INSTRUMENT_ERROR = 40 * SECOND  # of collimation and index: so large that one face must be corrected for it
BOOK_CIRCLE = math.radians(30)  # on the backsight, as benchmarks/field_books.py writes it


@dataclass
class Shot:
    to: str
    face: int
    direction: float
    zenith: float | None
    distance: float  # along the slope if there is a zenith angle, and else horizontal
    target_height: float
    place: Place  # of the target, as a controller would store it


@dataclass
class Setup:
    day: int
    at: str
    instrument_height: float
    rounds: list[list[Shot]]  # each starts with the backsight, in face one
    place: Place

    @property
    def shots(self) -> list[Shot]:
        return [shot for shots in self.rounds for shot in shots]


@dataclass
class Run:
    """A levelled line between two marks."""

    start: str
    end: str
    rises: list[float]  # one for each set-up of the level
    length: float


@dataclass
class Vector:
    start: str
    end: str
    components: Place
    antenna_heights: tuple[float, float]


@dataclass
class Survey:
    coordinates: dict[str, Place]  # as the job states them: of its control, or approximate for a free datum
    setups: list[Setup] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    vectors: list[Vector] = field(default_factory=list)


class Observer:
    def __init__(self, random: Random, recipe: Recipe, truth: Truth) -> None:
        self.random = random
        self.recipe = recipe
        self.truth = truth
        self.instrument_errors: dict[int, float] = {}  # each day has an instrument of its own

    def survey(self, published: Truth) -> Survey:
        """Return one epoch. Its control is held at the `published` places, wherever it is now."""
        survey = Survey(self._coordinates(published))
        marks = self.truth.marks
        if self.recipe.days:
            # Each set-up sights every mark, so that any reading to a mark is checked by another set-up.
            count = self.random.choice((2, 2, 3))
            for number, at in enumerate(marks[:count]):
                survey.setups.append(self._setup(number, at, self.truth.side_shots[number::count]))
        ring = list(pairwise([*marks, marks[0]]))
        if self.recipe.levelling:
            run_back = [(end, start) for start, end in self.random.sample(ring, self.random.choice((1, 2)))]
            survey.runs = [self._run(start, end) for start, end in ring + run_back]
        if self.recipe.vectors:
            survey.vectors = [self._vector(start, end) for start, end in ring[:3]]
        return survey

    def _noise(self, sigma: float) -> float:
        return self.recipe.noise * self.random.gauss(0, sigma)

    def _scatter(self, sigma: float) -> Place:
        return np.array([self._noise(sigma) for _ in range(3)])

    def _coordinates(self, published: Truth) -> dict[str, Place]:
        if self.recipe.control == "free":
            return {name: published.places[name].round(1) for name in published.marks}
        if self.recipe.control == "observed":
            return {name: self.truth.places[name] + self._scatter(POSITION_SIGMA) for name in published.control}
        return {name: published.places[name].copy() for name in published.control}

    def _setup(self, number: int, at: str, side_shots: list[str]) -> Setup:
        day_number = number % len(self.recipe.days)
        day = self.recipe.days[day_number]
        setup = Setup(day_number, at, round(self.random.uniform(1.4, 1.7), 3), [], self.truth.places[at])
        targets = [name for name in self.truth.marks if name != at]
        has_one_pole = self.random.random() < 0.4
        poles = {name: 1.8 if has_one_pole else round(self.random.uniform(1.2, 2.1), 3) for name in self.truth.places}
        error = self.random.choice((0, INSTRUMENT_ERROR, -INSTRUMENT_ERROR)) if day.faces == "both" else 0
        error = self.instrument_errors.setdefault(day_number, error)
        for round_number in range(day.rounds):
            circle = BOOK_CIRCLE if day.format in FIELD_BOOKS else self.random.uniform(0, math.tau)
            zero = self.truth.sight(at, targets[0], 0, 0)[0] - circle
            pointings = self._pointings(day, targets, [] if round_number else side_shots)
            setup.rounds.append([self._shot(setup, to, face, poles[to], zero, error) for to, face in pointings])
        return setup

    def _pointings(self, day: Day, targets: list[str], side_shots: list[str]) -> list[tuple[str, int]]:
        """Return the targets and faces of a round. A side shot is read once, in the face of a shot beside it."""
        again = {"one": [], "backsight": targets[:1], "both": targets[::-1]}[day.faces]
        pointings = [(name, 1) for name in targets] + [(name, 2) for name in again]
        for name in side_shots:
            position = self.random.randint(1, len(pointings))
            _, face = self.random.choice(pointings[position - 1 : position + 1])
            pointings.insert(position, (name, face))
        return pointings

    def _shot(self, setup: Setup, to: str, face: int, pole: float, zero: float, error: float) -> Shot:
        azimuth, zenith, slope = self.truth.sight(setup.at, to, setup.instrument_height, pole)
        direction = azimuth - zero + self._noise(DIRECTION_SIGMA)
        collimation = error / math.sin(zenith)
        if face == 1:
            direction += collimation
        else:
            direction += math.pi - collimation
            zenith = math.tau - zenith
        place = self.truth.places[to]
        if self.recipe.axes == "en":
            distance = self.truth.level_distance(setup.at, to) + self._noise(DISTANCE_SIGMA)
            return Shot(to, face, direction, None, distance, pole, place)
        zenith += error + self._noise(ZENITH_SIGMA)
        return Shot(to, face, direction, zenith, slope + self._noise(DISTANCE_SIGMA), pole, place)

    def _run(self, start: str, end: str) -> Run:
        rise = self.truth.places[end][2] - self.truth.places[start][2]
        count = self.random.choice((1, 2, 3))
        length = 60.0 * count * self.random.choice((1, 2))
        sigma = LEVEL_SIGMA * math.sqrt(length / count / 1000)
        return Run(start, end, [rise / count + self._noise(sigma) for _ in range(count)], length)

    def _vector(self, start: str, end: str) -> Vector:
        heights = self.random.choice(((0.0, 0.0), (1.55, 2.0)))
        return Vector(start, end, self.truth.vector(start, end, *heights) + self._scatter(VECTOR_SIGMA), heights)
