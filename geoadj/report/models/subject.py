"""A model's conditions, named by their items."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from geoadj.analysis.causes import Diagnosis
from geoadj.arrays import Floats, Indices, Texts
from geoadj.models.fit import Fit
from geoadj.network.units import Units
from geoadj.report.document import Column, integers, numbers, words
from geoadj.report.network.subject import small_column
from geoadj.report.records import Records
from geoadj.report.subject import FamilyWording, Subject
from geoadj.value_classes import value_class


def places_for(sigma: float) -> int:
    """Decimals that show two digits of a sigma."""
    return min(max(1 - math.floor(math.log10(sigma)), 0), 15) if 0 < sigma < math.inf else 6


@value_class
class ModelSubject(Subject):
    fit: Fit

    @cached_property
    def families(self) -> Mapping[str, FamilyWording]:
        def errors(values: Floats) -> str:
            return ", ".join(self.amount(0, value) for value in values)

        return {
            "point": FamilyWording(
                "Points",
                "point",
                lambda _, value: self.amount(0, value),
                lambda test: errors(test.errors),
            )
        }

    @property
    def diagnosis(self) -> Diagnosis:
        return self.fit.diagnosis

    @cached_property
    def item_names(self) -> Texts:
        return np.array(self.fit.formulation.data.names, object)

    def name(self, row: int) -> str:
        return f"{self.item_names[self.fit.items[row]]} {self._kinds[row]}"

    def describe(self, row: int) -> str:
        place = f" (line {self._lines[row]})" if self._lines[row] else ""
        return f"{self._kinds[row]} of {self.item_names[self.fit.items[row]]}{place}"

    def place(self, rows: Indices) -> Column:
        return integers("line", self._lines[rows].tolist())

    def keys(self, rows: Indices) -> list[Column]:
        return [self.place(rows), words("name", self.item_names[self.fit.items[rows]])]

    def amount(self, row: int, value: float) -> str:
        if self.fit.formulation.unit == "m" and math.isfinite(value):
            return Units().amount(value)
        return f"{value:z.{self.places}f} {self.fit.formulation.unit}".rstrip() if math.isfinite(value) else "-"

    def values(self, heading: str, rows: Indices) -> Column:
        return numbers(heading, self._values[rows], self.places, self.fit.formulation.unit)

    def small(self, heading: str, rows: Indices, values: Floats) -> Column:
        if self.fit.formulation.unit == "m":
            return small_column(Units(), heading, values[rows])
        return numbers(heading, values[rows], self.places, self.fit.formulation.unit)

    def identities(self) -> Records:
        return Records(
            {"kind": self._kinds, "at": self.item_names[self.fit.items], "line": self._lines, "value": self._values}
        )

    def in_json_units(self, values: Floats, rows: Indices | slice = slice(None)) -> Floats:
        return values

    @cached_property
    def places(self) -> int:
        return places_for(float(np.min(self.fit.estimate.covariance.sigma)))

    @cached_property
    def _kinds(self) -> Texts:
        return np.array(list(self.fit.formulation.conditions), object)[np.nonzero(self.fit.formulation.model.wanted)[1]]

    @cached_property
    def _lines(self) -> Indices:
        return np.asarray(self.fit.formulation.data.lines[self.fit.items])

    @cached_property
    def _values(self) -> Floats:
        """Of the column that each condition is about; zero for a condition that is about none."""
        formulation = self.fit.formulation
        columns = dict(zip(formulation.data.columns, formulation.data.values.T, strict=True))
        nothing = np.zeros(len(formulation.data.names))
        return np.asarray(
            np.column_stack([columns.get(name, nothing) for name in formulation.conditions])[formulation.model.wanted]
        )
