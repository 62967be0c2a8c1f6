"""One whole job on disk, with what is true of it."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

from benchmarks.whole_jobs.booking import book, choose_names, rearranged
from benchmarks.whole_jobs.files import save_job
from benchmarks.whole_jobs.mistakes import choose_movement, plant_mistake
from benchmarks.whole_jobs.observing import Observer, Survey
from benchmarks.whole_jobs.recipe import Recipe, choose_recipe
from benchmarks.whole_jobs.truth import Place, Truth, choose_truth

DATES = ("2024-03-15", "2024-09-15", "2025-03-15")


@dataclass(frozen=True)
class Job:
    seed: int
    recipe: Recipe
    folder: Path
    epochs: list[Path]  # in the order of time
    names: dict[str, str]  # in the files, of each station of the truth
    truth: Truth  # at the first epoch, which is the one that is adjusted
    survey: Survey  # of that epoch
    mistake: str  # its kind, or ""
    movement: str  # its kind, or ""
    shifts: dict[str, Place]  # before the last epoch

    @property
    def path(self) -> Path:
        return self.epochs[0]

    def random(self, purpose: str) -> Random:
        return _random(self.seed, purpose)

    def features(self) -> list[str]:
        trouble = f"{self.recipe.trouble}: {self.mistake or self.movement}" if self.recipe.trouble else "sound"
        return [trouble, *self.recipe.features()]

    def save_rearranged(self) -> tuple[Path, dict[str, str]]:
        """Save the first epoch under other names, in another order and in more files. Return it, and those names."""
        random = self.random("rearranging")
        names = choose_names(random, self.truth)
        booked = rearranged(random, book(self.random("booking"), self.recipe, self.survey, names))
        return save_job(self.folder / "rearranged", self.recipe, booked, may_merge=False), names


def make_job(seed: int, folder: Path) -> Job:
    random = _random(seed, "job")
    recipe = choose_recipe(random)
    truth = choose_truth(random, recipe)
    names = choose_names(random, truth)
    movement, shifts = choose_movement(random, recipe, truth) if recipe.trouble == "movement" else ("", {})
    truths = [*[truth] * (recipe.epochs - 1), truth.moved(shifts)]
    surveys = [Observer(random, recipe, each).survey(published=truth) for each in truths]
    mistake = plant_mistake(random, recipe, truth, surveys[0]) if recipe.trouble == "mistake" else ""
    if movement and random.random() < 0.2:  # a mistake in the same epoch must not hide it
        plant_mistake(random, recipe, truths[-1], surveys[-1])
        movement += ", and a mistake"
    paths = []
    for number, survey in enumerate(surveys):
        booked = book(_random(seed, "booking"), recipe, survey, names)
        if recipe.epochs == 1:
            paths.append(save_job(folder / "job", recipe, booked))
        elif recipe.are_dated:  # with names that are in the other order
            paths.append(save_job(folder / "epochs" / "zyx"[number], recipe, booked, date=DATES[number]))
        else:  # the last is survey-10, which is the first as text
            paths.append(save_job(folder / "epochs" / f"survey-{11 - recipe.epochs + number}", recipe, booked))
    return Job(seed, recipe, folder, paths, names, truth, surveys[0], mistake, movement, shifts)


def _random(seed: int, purpose: str) -> Random:
    """Return a stream of its own for each purpose, so that a route draws the same whichever others are taken."""
    return Random(f"{seed} {purpose}")
