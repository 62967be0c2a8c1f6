"""What the entries of the catalogue have in common."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from geoadj.analysis.causes.mistake import Description, Mistake, Size
from geoadj.arrays import Floats, Indices
from geoadj.equations.equations import Equations
from geoadj.mistakes.bookings import Bookings
from geoadj.network.kinds import AXIS_LETTERS, wrap
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import DEGREE

WRITE = "`--write FILE` saves a corrected copy."


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldMistake(Mistake):
    """Sizes are in metres and radians. Unless a kind knows better, it is corrected in the values that it changed."""

    bookings: Bookings
    stations: tuple[int, ...] = ()  # that its record names
    occasion: int | None = None  # the set-up, if it is one cause whether it spoils all of that or a part

    @property
    def identity(self) -> Hashable:
        return self.key if self.occasion is None else (self.kind, self.occasion)

    def marks(self) -> tuple[Hashable, ...]:
        return *super().marks(), self.stations

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        """The network without this mistake, near these coordinates; and the mistake with its slopes at that size."""
        return with_values_less(network, self.rows, self.errors(size)), self

    def for_writing(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> ReducedNetwork:
        return self.corrected(network, size, coordinates)[0]

    def caveat(self) -> str:
        """A warning for a corrected copy, if the correction had to choose what no observation can tell."""
        return ""

    def told(self, text: str, remedy: str, size: Size | None = None, /, **figures: Any) -> Description:
        """With the lines that it spoils, and in the JSON its size if that is given."""
        if size is not None:
            unit = DEGREE if figures.pop("angular", False) else 1.0
            figures |= {"size": (size.values / unit).tolist(), "sigma": (size.sigmas / unit).tolist()}
        names = [self.bookings.name(station) for station in self.stations]
        return Description(self.kind, text, remedy, names, self.bookings.places(self.rows), figures)


@dataclass(frozen=True, eq=False, kw_only=True)
class Displacement(FieldMistake):
    """In its rows, one station stood elsewhere. It is corrected by reducing those readings to the mark."""

    moved: int
    axes: tuple[int, ...]

    def marks(self) -> tuple[Hashable, ...]:
        return *super().marks(), self.axes

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        errors, slopes = displaced(network, coordinates, self.rows, self.moved, self.axes, size)
        return with_values_less(network, self.rows, errors), replace(self, slopes=slopes)

    def offset(self, size: Size) -> str:
        return self.bookings.displacement(self.axes, size.likeliest, size.sigmas)

    def told(self, text: str, remedy: str, size: Size | None = None, /, **figures: Any) -> Description:
        return super().told(text, remedy, size, axes=[AXIS_LETTERS[axis] for axis in self.axes], **figures)


def displaced(
    network: ReducedNetwork, coordinates: Floats, rows: Indices, station: int, axes: Sequence[int], size: Floats
) -> tuple[Floats, Floats]:
    """What these rows gain if the station moves along these axes, and their derivatives by the move, there."""
    equations = Equations(network, network.observations.take(rows))
    state, places = (
        equations.layout.initial_state(coordinates),
        equations.layout.coordinate_places(station, np.array(axes)),
    )
    before, columns = equations.misclosures(state), np.full(len(state), -1)
    state[places] += size
    columns[places] = np.arange(len(places))
    after, slopes = equations.linearise(state, columns)
    return np.where(equations.observations.angular, wrap(after - before), after - before), slopes.toarray().T


def with_values_less(network: ReducedNetwork, rows: Indices, errors: Floats) -> ReducedNetwork:
    return with_columns(network, rows, value=network.observations.value[rows] - errors)


def with_columns(network: ReducedNetwork, rows: Indices, **values: Floats) -> ReducedNetwork:
    """With other values in these rows of some columns of its observations."""
    columns = {name: getattr(network.observations, name).copy() for name in values}
    for name, column in columns.items():
        column[rows] = values[name]
    return replace(network, observations=replace(network.observations, **columns))


def with_coordinates(network: ReducedNetwork, coordinates: Floats) -> ReducedNetwork:
    return replace(network, stations=replace(network.stations, coordinates=coordinates))


def more_or_less(value: float, more: str, less: str) -> str:
    return more if value > 0 else less
