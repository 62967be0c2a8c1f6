"""The mistakes that a transformation or a fit may hold: a wrong value, a wrong point, exchanged points, a mirror."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.causes import Diagnosis, diagnose
from geoadj.analysis.causes.mistake import (
    MAX_PARAMETERS,
    Description,
    Mistake,
    Noise,
    Size,
    Sizes,
    Weighting,
    no_slopes,
)
from geoadj.analysis.causes.noise import noises_by_kind
from geoadj.arrays import Floats, Indices, largest
from geoadj.errors import NoSolutionError, listing
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.gauss_markov import solve
from geoadj.models.problem import Formulation
from geoadj.value_classes import value_class

MAX_SUSPECT_ITEMS, MAX_EXCHANGED = 100, 8
RAISE = "Raise them, or scale the precisions with `--variance-factor estimated`."


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelMistake(Mistake):
    formulation: Formulation
    items: tuple[int, ...] = ()

    def told(self, text: str, remedy: str, size: Size) -> Description:
        data = self.formulation.data
        names, places = [data.names[item] for item in self.items], [(data.file, int(data.lines[n])) for n in self.items]
        figures = {"size": size.values.tolist(), "sigma": size.sigmas.tolist()} if len(size.values) else {}
        return Description(self.kind, text, remedy, names, places, figures)

    def name(self, item: int) -> str:
        data = self.formulation.data
        return data.names[item] + (f" (line {data.lines[item]})" if data.lines[item] else "")


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongItem(ModelMistake):
    """One of its conditions, or all of them."""

    kind = "observation"
    share = 0.8
    rejectable = True

    @property
    def identity(self) -> Hashable:
        return self.kind, self.items

    def describe(self, size: Size) -> Description:
        formulation, name = self.formulation, self.name(self.items[0])
        conditions = [formulation.conditions[n] for n in np.nonzero(formulation.model.wanted)[1][self.rows]]
        places = int(np.clip(1 - np.floor(np.log10(size.sigmas.max() or 1)), 0, 15))  # two digits of the sigma
        amounts = [f"{abs(value):.{places}f} {formulation.unit}".rstrip() for value in size.values]
        senses = [
            f"{amount} too {'large' if value > 0 else 'small'}"
            for amount, value in zip(amounts, size.values, strict=True)
        ]
        if len(self.rows) == 1:
            return self.told(f"The {conditions[0]} of {name} is {senses[0]}.", "Check it, or leave it out.", size)
        parts = listing([f"{condition} is {sense}" for condition, sense in zip(conditions, senses, strict=True)])
        remedy = "Check its name and its coordinates, or leave it out."
        return self.told(f"Point {name} is wrong as a whole: its {parts}.", remedy, size)


@dataclass(frozen=True, eq=False, kw_only=True)
class ExchangedItems(ModelMistake):
    kind = "swapped_points"
    share = 0.1
    rejectable = True

    def describe(self, size: Size) -> Description:
        first, second = map(self.name, self.items)
        return self.told(f"Points {first} and {second} are exchanged.", "Exchange their names in one table.", size)


@dataclass(frozen=True, eq=False, kw_only=True)
class MirroredAxes(ModelMistake):
    kind = "mirror"
    share = 0.05

    def describe(self, size: Size) -> Description:
        text = "The target is a mirror image of the source."
        return self.told(text, "Exchange east and north in one of the tables.", size)


@value_class
class ModelCase:
    original: Formulation
    formulation: Formulation  # mirrored, if that is among the corrections
    estimate: Estimate
    start: Floats
    sizes: Sizes

    @property
    def starting_squares(self) -> float:
        estimate = self.estimate
        misclosures = estimate.residuals - estimate.design @ (estimate.parameters - self.start)
        return float(misclosures @ (estimate.covariance.weight @ misclosures))

    def mistakes(self) -> Sequence[Mistake]:
        worst = np.full(len(self.formulation.data.names), np.nan)
        np.fmax.at(worst, self._items, np.abs(self.estimate.w))
        suspects = largest(worst, MAX_SUSPECT_ITEMS).tolist()
        return [*(each for item in suspects for each in self._wrong(item)), *self._exchanged(suspects[:MAX_EXCHANGED])]

    def noises(self) -> Sequence[Noise]:
        return list(noises_by_kind(self.formulation.rows_by_condition, len(self._items), RAISE))

    def corrected(self, sizes: Sizes, parameters: Floats, weighting: Weighting | None) -> "ModelCase | None":
        formulation = self.formulation if any(isinstance(each, MirroredAxes) for each in sizes) else self.original
        model, errors = formulation.model, np.zeros(len(self._items))
        for mistake, size in sizes.items():
            errors[mistake.rows] += mistake.errors(size)
        table = np.zeros(model.wanted.shape)
        table[model.wanted] = errors

        def without_errors(parameters: Floats, observations: Floats) -> Floats:
            return np.asarray(np.reshape(model.function(parameters, observations), table.shape) + table)

        try:
            estimate = solve(
                replace(model, function=without_errors),
                parameters,
                weight_factors=weighting.factors if weighting else None,
                linear_only=True,
            )
        except (EstimationFailure, np.linalg.LinAlgError):
            return None
        return ModelCase(self.original, formulation, estimate, parameters, sizes)

    def results(self, parameters: Floats) -> Floats:
        return parameters

    @cached_property
    def _items(self) -> Indices:
        return np.nonzero(self.formulation.model.wanted)[0]

    def _rows(self, item: int) -> Indices:
        return np.arange(*np.searchsorted(self._items, [item, item + 1]))

    def _wrong(self, item: int) -> Iterator[Mistake]:
        """Half of wrong points are wrong in one value, and half as a whole."""
        rows, count = self._rows(item), len(self.formulation.data.names)
        whole = 1 < len(rows) <= MAX_PARAMETERS
        for part in np.split(rows, len(rows)):
            places = count * len(rows) * (2 if whole else 1)
            yield WrongItem(formulation=self.formulation, items=(item,), rows=part, slopes=np.eye(1), places=places)
        if whole:
            yield WrongItem(
                formulation=self.formulation, items=(item,), rows=rows, slopes=np.eye(len(rows)), places=2 * count
            )

    def _exchanged(self, suspects: list[int]) -> Iterator[Mistake]:
        formulation, data, wanted = self.formulation, self.formulation.data, self.formulation.model.wanted
        if len(formulation.conditions) < 2 or not {*formulation.conditions} <= {*data.columns}:
            return
        values = data.values[:, [data.columns.index(name) for name in formulation.conditions]]
        for first, second in combinations(sorted(suspects), 2):
            if (wanted[first] == wanted[second]).all():
                rows = np.concatenate([self._rows(first), self._rows(second)])
                apart = (values[first] - values[second])[wanted[first]]
                yield ExchangedItems(
                    formulation=formulation,
                    items=(first, second),
                    rows=rows,
                    slopes=no_slopes(rows),
                    offsets=np.concatenate([apart, -apart]),
                    places=2 * len(data.names),
                )


def diagnose_fit(formulation: Formulation, assessment: Assessment) -> Diagnosis:
    estimate = assessment.estimate
    adjusted = ModelCase(formulation, formulation, estimate, estimate.parameters, {})
    starts = sorted([adjusted, *_mirrored(formulation)], key=lambda case: case.estimate.sum_of_squares)
    return diagnose(assessment.policy, adjusted, starts, estimate.test_count, RAISE)


def _mirrored(formulation: Formulation) -> Iterator[ModelCase]:
    if formulation.mirrored:
        with suppress(NoSolutionError, EstimationFailure):
            other, rows = formulation.mirrored(), np.empty(0, int)
            estimate = solve(other.model, other.start)
            mistake = MirroredAxes(formulation=formulation, rows=rows, slopes=no_slopes(rows))
            yield ModelCase(formulation, other, estimate, estimate.parameters, {mistake: np.empty(0)})
