"""A Gauss–Helmert model with the names that a report needs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Mask
from geoadj.choices import LengthUnit
from geoadj.errors import NoSolutionError, Problem
from geoadj.estimation.covariance import Covariance
from geoadj.estimation.gauss_helmert import GaussHelmert
from geoadj.value_classes import value_class


@value_class
class Data:
    """Named rows of numbers, with their sigmas and the lines that they came from."""

    names: Sequence[str]
    lines: Indices
    columns: Sequence[str]
    values: Floats
    sigmas: Floats
    file: str = ""
    length_unit: LengthUnit = "m"  # that the file states; the values are in metres
    column_units: Sequence[str] = ()  # of the numbers in the file, for each column of a table of points

    @property
    def covariance(self) -> Covariance:
        return Covariance(self.sigmas.ravel())

    def take(self, rows: Indices) -> "Data":
        names = [self.names[row] for row in rows]
        return replace(self, names=names, lines=self.lines[rows], values=self.values[rows], sigmas=self.sigmas[rows])

    def refusal(self, message: str, row: int | None = None) -> NoSolutionError:
        return NoSolutionError([Problem(message, self.file, 0 if row is None else int(self.lines[row]))])


@value_class
class Parameter:
    name: str
    unit: str = ""


@value_class
class Formulation:
    description: str
    model: GaussHelmert
    start: Floats
    data: Data
    conditions: Sequence[str]  # their names: where each is "computed less observed", the column that it is about
    parameters: Sequence[Parameter]  # as they are reported
    reported: Callable[[Floats], Floats] = np.asarray  # those, from the shared parameters that are solved for
    owners: Sequence[str] = ()  # the points that have unknown coordinates of their own
    axes: Sequence[str] = ("e", "n", "h")  # of those
    unit: str = ""  # of the conditions
    notes: Sequence[str] = ()
    if_diverging: str = "Look for a gross blunder, or for points that are nearly in line."
    warnings: Sequence[Problem] = ()
    mirrored: "Callable[[], Formulation] | None" = None  # the same with two axes exchanged, if that is another model

    @property
    def rows_by_condition(self) -> dict[str, Indices]:
        which = np.nonzero(self.model.wanted)[1]
        return {name: rows for n, name in enumerate(self.conditions) if len(rows := np.flatnonzero(which == n))}

    @property
    def dependent(self) -> Mask:
        return np.isin(self.data.columns, self.conditions)


def every_condition(data: Data, count: int) -> Mask:
    return np.ones((len(data.names), count), bool)


def clearly_worse(squares: float, best: float) -> bool:
    """Of two rival solutions, by their sums of squares in sigmas."""
    return squares >= 1.5 * best + 10
