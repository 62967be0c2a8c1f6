"""Values that carry their derivatives, so that an observation equation is written once, as it is read."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from geoadj.arrays import Floats


@dataclass(frozen=True, slots=True)
class Differentiable:
    """A value for each observation, and its derivative by each unknown that it depends on.

    A key of `derivatives` names an unknown by its role, such as the east of the target. A single number stands for
    the same value in every observation.
    """

    value: Floats | float
    derivatives: Mapping[Hashable, Floats | float]

    def __add__(self, other: "Differentiable | float") -> "Differentiable":
        if not isinstance(other, Differentiable):
            return Differentiable(self.value + other, self.derivatives)
        return Differentiable(self.value + other.value, _summed(self.derivatives, other.derivatives))

    def __neg__(self) -> "Differentiable":
        return self * -1.0

    def __sub__(self, other: "Differentiable") -> "Differentiable":
        return self + -other

    def __mul__(self, other: "Differentiable | Floats | float") -> "Differentiable":
        if not isinstance(other, Differentiable):
            return Differentiable(self.value * other, {key: slope * other for key, slope in self.derivatives.items()})
        by_self, by_other = self * other.value, other * self.value
        return Differentiable(by_self.value, _summed(by_self.derivatives, by_other.derivatives))


def _summed(
    first: Mapping[Hashable, Floats | float], second: Mapping[Hashable, Floats | float]
) -> dict[Hashable, Floats | float]:
    return {**first, **{key: first[key] + slope if key in first else slope for key, slope in second.items()}}
