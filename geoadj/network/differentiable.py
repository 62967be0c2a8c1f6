"""Values that carry their derivatives, so that an observation equation is written once, as it is read."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from geoadj.arrays import Floats

Derivatives = Mapping[Hashable, Floats | float]


@dataclass(frozen=True, slots=True)
class Differentiable:
    """A value for each observation, and its derivative by each unknown that it depends on.

    A key of `derivatives` names an unknown by its role, such as the east of the target. A single number stands for
    the same value in every observation.
    """

    value: Floats | float
    derivatives: Derivatives

    def __add__(self, other: "Differentiable | float") -> "Differentiable":
        if not isinstance(other, Differentiable):
            return Differentiable(self.value + other, self.derivatives)
        return Differentiable(self.value + other.value, _summed(self.derivatives, other.derivatives))

    def __neg__(self) -> "Differentiable":
        return self * -1.0

    def __sub__(self, other: "Differentiable | float") -> "Differentiable":
        return self + -other

    def __mul__(self, other: "Differentiable | Floats | float") -> "Differentiable":
        if not isinstance(other, Differentiable):
            scaled = {key: slope * other for key, slope in self.derivatives.items()}
            return Differentiable(self.value * other, scaled)
        # The product rule: each factor varies in turn, while the other is held.
        self_varying = self * other.value
        other_varying = other * self.value
        return Differentiable(self_varying.value, _summed(self_varying.derivatives, other_varying.derivatives))


def _summed(first: Derivatives, second: Derivatives) -> Derivatives:
    """Return the derivatives of a sum, from those of its two terms."""
    total = dict(first)
    for key, slope in second.items():
        total[key] = first[key] + slope if key in first else slope
    return total
