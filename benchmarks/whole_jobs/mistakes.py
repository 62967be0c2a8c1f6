"""Mistakes and movements. Each is tens of sigmas, and is made only where other observations check it."""

import math
from random import Random

import numpy as np

from benchmarks.whole_jobs.observing import SECOND, Survey
from benchmarks.whole_jobs.recipe import HELD, Recipe
from benchmarks.whole_jobs.truth import UP, Place, Truth


def plant_mistake(random: Random, recipe: Recipe, truth: Truth, survey: Survey) -> str:
    """Spoil the survey, and return the kind of the mistake."""
    kinds = []
    if survey.setups:
        kinds += ["direction", "direction", "distance", "distance"]
    if survey.setups and random.random() < 0.25:  # seldom, as it is slow to diagnose
        kinds.append("swapped targets")
    if recipe.axes == "enh":
        kinds += ["zenith", "zenith", "instrument height", "target height"]
    if survey.setups and recipe.control in HELD:  # the first set-up measures to other control
        kinds += ["prism constant", "scale"]
    if recipe.has_control:
        kinds.append("control")
    if survey.runs:
        kinds += ["staff reading", "staff reading"]
    if survey.vectors:
        kinds += ["vector", "vector"]
    kind = random.choice(kinds)
    if kind == "control":
        _spoil_control(random, recipe, truth, survey)
    elif kind == "staff reading":
        random.choice(survey.runs).rises[0] += _size(random, 0.05, 1)
    elif kind == "vector":
        random.choice(survey.vectors).components += _way(random, "enh") * _size(random, 0.3, 2)
    elif kind in ("prism constant", "scale"):
        size = _size(random, 0.06, 0.1)
        for shot in (shot for setup in survey.setups for shot in setup.shots):
            shot.distance += size * (shot.distance / truth.size if kind == "scale" else 1)
    else:
        _spoil_setup(random, kind, truth, survey)
    return kind


def choose_movement(random: Random, recipe: Recipe, truth: Truth) -> tuple[str, dict[str, Place]]:
    """Return the kind of a movement, and the shift of each station that takes part."""
    kinds = ["one station", "one station", "two stations"]
    if recipe.control == "observed":
        kinds += ["slide", "slide", "slide"]
    if recipe.axes != "h":
        kinds.append("spread")
    kind = random.choice(kinds)
    size = random.uniform(0.1, 0.3) * (3 if recipe.is_steep else 1)
    if kind == "spread":
        middle = np.mean(list(truth.places.values()), axis=0)
        axes = np.array([axis in recipe.axes for axis in "enh"])
        return kind, {name: (place - middle) * axes * size / truth.size for name, place in truth.places.items()}
    count = {"one station": 1, "two stations": 2, "slide": len(truth.places)}[kind]
    shift = size * _way(random, random.choice([recipe.axes, *recipe.axes]))
    return kind, dict.fromkeys(random.sample(list(truth.places), count), shift)


def _size(random: Random, least: float, most: float) -> float:
    """Return a size of either sign, which is as likely in each order of magnitude."""
    return random.choice((-1, 1)) * math.exp(random.uniform(math.log(least), math.log(most)))


def _way(random: Random, axes: str) -> Place:
    way = np.array([random.gauss(0, 1) if axis in axes else 0.0 for axis in "enh"])
    return np.asarray(way / np.linalg.norm(way))


def _spoil_control(random: Random, recipe: Recipe, truth: Truth, survey: Survey) -> None:
    """Move it in height or towards other control. Across that line, it might only turn the network."""
    name, other = random.sample(truth.control, 2)
    way = UP
    if recipe.axes == "en" or (recipe.axes == "enh" and random.random() < 0.5):
        way = (truth.places[other] - truth.places[name]) * [1, 1, 0]
    survey.coordinates[name] += way / np.linalg.norm(way) * _size(random, 0.3, 3)


def _spoil_setup(random: Random, kind: str, truth: Truth, survey: Survey) -> None:
    setup = random.choice(survey.setups)
    shot = random.choice([shot for shot in setup.shots if shot.to in truth.marks])
    if kind == "direction":
        shot.direction += _size(random, 120 * SECOND, 3600 * SECOND)
    elif kind == "zenith" and shot.zenith is not None:
        shot.zenith += _size(random, 100 * SECOND, 1000 * SECOND)
    elif kind == "distance":
        shot.distance += _size(random, 0.1, 3)
    elif kind == "instrument height":
        setup.instrument_height += round(_size(random, 0.2, 1), 3)
    elif kind == "target height":
        error = round(_size(random, 0.2, 1), 3)
        for each in setup.shots:
            if each.to == shot.to:
                each.target_height += error
    else:
        other = random.choice([name for name in truth.marks if name not in (setup.at, shot.to)])
        exchanged = {shot.to: other, other: shot.to}
        for each in setup.shots:
            each.to = exchanged.get(each.to, each.to)
