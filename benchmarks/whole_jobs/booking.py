"""From the field work to what each file holds: names, aliases, distances without their corrections, and order."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from random import Random

from benchmarks.whole_jobs.observing import Run, Setup, Survey, Vector
from benchmarks.whole_jobs.recipe import FIELD_BOOKS, Day, Recipe
from benchmarks.whole_jobs.truth import Place, Truth

METRES = {"m": 1.0, "ft": 0.3048, "usft": 1200 / 3937}


@dataclass(frozen=True)
class Correction:
    prism_constant: float
    ppm: float
    target: str  # as it is booked; "" for all

    def reaches(self, booked_name: str) -> bool:
        return self.target in ("", booked_name)


@dataclass
class Sheet:
    """What one file states."""

    format: str
    length_unit: str = "m"
    angle_unit: str = "dms"
    states_faces: bool = False
    setups: list[Setup] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    vectors: list[Vector] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    includes: list[str] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    sigmas: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    stations: dict[str, dict[str, str]] = field(default_factory=dict)
    positions: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Booked:
    sheets: list[Sheet]
    corrections: list[Correction]  # of the whole job
    aliases: dict[str, str]
    coordinates: dict[str, Place]


def choose_names(random: Random, truth: Truth) -> dict[str, str]:
    """Return the name that the files give to each station of the truth."""
    prefix = random.choice(("", "", "P", "ST"))
    numbers = random.sample(range(1, 400), len(truth.places))
    return {name: f"{prefix}{number}" for name, number in zip(truth.places, numbers, strict=True)}


def book(random: Random, recipe: Recipe, survey: Survey, names: dict[str, str]) -> Booked:
    """Return the sheets of a survey. What `random` chooses does not depend on the names."""
    survey = deepcopy(survey)
    aliases = {}
    sheets = []
    for number, day in enumerate(recipe.days):
        setups = [setup for setup in survey.setups if setup.day == number]
        booked_names = dict(names)
        if day.has_alias:
            mark = random.choice(setups[0].shots).to
            booked_names[mark] = str(9001 + number)
            aliases[booked_names[mark]] = names[mark]
        for setup in setups:
            setup.at = booked_names[setup.at]
            for shot in setup.shots:
                shot.to = booked_names[shot.to]
        sheets.append(_day_sheet(random, day, setups))
    corrections = _take_out_correction(random, recipe.correction, survey.setups, aliases)
    lines: list[Run | Vector] = [*survey.runs, *survey.vectors]
    for line in lines:
        line.start, line.end = names[line.start], names[line.end]
    if survey.runs:
        # Change points without names are invented in each file, and must not be taken for those of another.
        cut = len(survey.runs) if recipe.levelling == "book with names" else random.randint(1, len(survey.runs))
        parts = [runs for runs in (survey.runs[:cut], survey.runs[cut:]) if runs]
        sheets += [Sheet(recipe.levelling, recipe.length_unit, runs=runs) for runs in parts]
    if survey.vectors:
        sheets.append(Sheet(recipe.vectors, recipe.length_unit, vectors=survey.vectors))
    return Booked(sheets, corrections, aliases, {names[name]: place for name, place in survey.coordinates.items()})


def rearranged(random: Random, booked: Booked) -> Booked:
    """Return the same readings in another order, with a file for each set-up."""
    sheets = []
    for sheet in deepcopy(booked.sheets):
        random.shuffle(sheet.runs)
        random.shuffle(sheet.vectors)
        if not sheet.setups:
            sheets.append(sheet)
        for setup in sheet.setups:
            if sheet.format not in FIELD_BOOKS:
                _shuffle_shots(random, sheet, setup)
            corrections = [each for each in sheet.corrections if any(each.reaches(shot.to) for shot in setup.shots)]
            sheets.append(replace(sheet, setups=[setup], corrections=corrections))
    random.shuffle(sheets)
    coordinates = random.sample(list(booked.coordinates.items()), len(booked.coordinates))
    return replace(booked, sheets=sheets, coordinates=dict(coordinates))


def _shuffle_shots(random: Random, sheet: Sheet, setup: Setup) -> None:
    """Leave them as they are where their order is all that tells their faces."""
    for shots in setup.rounds:
        if sheet.states_faces or all(shot.zenith is not None or shot.face == 1 for shot in shots):
            random.shuffle(shots)


def _day_sheet(random: Random, day: Day, setups: list[Setup]) -> Sheet:
    corrections = _take_out_correction(random, day.correction, setups, {})
    return Sheet(day.format, day.length_unit, day.angle_unit, day.states_faces, setups, corrections=corrections)


def _take_out_correction(random: Random, scope: str, setups: list[Setup], aliases: dict[str, str]) -> list[Correction]:
    """Return the correction that a file must state, having left it out of the distances."""
    if not scope:
        return []
    shots = [shot for setup in setups for shot in setup.shots]
    target = random.choice([shot for shot in shots if shot.to in aliases] or shots).to if scope == "target" else ""
    prism_constant, ppm = random.choice(((-0.0344, 0.0), (0.03, 0.0), (0.0, 150.0), (0.0175, -120.0)))
    correction = Correction(prism_constant, ppm, target)
    for shot in shots:
        if correction.reaches(shot.to):
            shot.distance = (shot.distance - prism_constant) / (1 + ppm * 1e-6)
    return [correction]
