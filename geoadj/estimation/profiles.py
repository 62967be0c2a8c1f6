"""The sum of squares along a weak direction, beyond the reach of the linear model."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from geoadj.arrays import Floats
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.gauss_markov import normals_at
from geoadj.value_classes import value_class

PROBE = 0.1  # sigmas: well above the rounding, and short against a line even where a sigma is a third of it


@value_class
class Profile:
    """One function of the unknowns is moved by t of its standard deviations, and the rest is adjusted to suit.

    The equations are taken to second order, which makes the sum of squares a quartic in t.
    """

    rise: Polynomial  # of the sum of squares, by t
    path: tuple[Floats, Floats, Floats]  # the parameters at t = 0, and their terms in t and t²

    def parameters(self, sigmas: float) -> Floats:
        return self.path[0] + sigmas * self.path[1] + sigmas**2 * self.path[2]

    def minima(self) -> list[float]:
        """The values of t at which the sum has a local minimum."""
        level = [float(root.real) for root in self.rise.deriv().roots() if root.imag == 0]
        return [sigmas for sigmas in level if self.rise.deriv(2)(sigmas) > 0]

    def within(self, sigmas: float) -> bool:
        """Whether the sum rises by over 1, as it does at one sigma, everywhere beyond this distance from t = 0."""
        beyond = [-sigmas, sigmas, *(place for place in self.minima() if abs(place) > sigmas)]
        return bool(min(self.rise(place) for place in beyond) > 1)


class Profiles:
    """Of one estimate. It costs a factorisation, and each profile two solves."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate
        self._normals = normals_at(estimate, estimate.model.linearise(estimate.parameters))

    def along(self, function: Floats) -> Profile:
        """`function` has a coefficient for each unknown, and must have a variance."""
        linear, parameters = self._normals.linear, self._estimate.parameters
        weight, residuals = linear.covariance.weight, linear.misclosures
        direction = self._estimate.cofactors.times(function)
        direction /= math.sqrt(function @ direction)
        ahead, behind = (linear.evaluate(parameters + sign * PROBE * direction) for sign in (1, -1))
        bend = (ahead + behind - 2 * residuals) / (2 * PROBE**2)
        correction = self._normals.step(replace(linear, misclosures=bend))[0]
        correction -= direction * (function @ correction) / (function @ direction)
        terms = np.column_stack([residuals, linear.design @ direction, bend + linear.design @ correction])
        products = np.fliplr(terms.T @ (weight @ terms))
        # The estimate is stationary, so a term in t would only be what the iteration left.
        rise = Polynomial([0.0, 0.0, *(np.trace(products, offset=2 - power) for power in (2, 3, 4))])
        return Profile(rise, (parameters, direction, correction))
