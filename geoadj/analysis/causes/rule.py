"""The one rule that ranks explanations: −2 ln of likelihood times prior probability, so that lower is likelier.

With a sum of squares Q left on f degrees of freedom, and noise of s times the sigmas, an explanation costs

    Q / s² + f ln s²  +  for each mistake:  2 ln(places / (share × odds))  +  k (3 + ln(s² + T / k)),

where the mistake has k parameters that take T off the sum of squares. The last term is what is left when a size of
unknown order of magnitude is integrated out: the better a size is determined, the more of a coincidence it is.
"""

import math
from collections.abc import Sequence

import numpy as np

from geoadj.analysis.causes.mistake import Misreading
from geoadj.analysis.policy import Policy
from geoadj.arrays import Floats
from geoadj.estimation.estimate import MIN_VARIANCE_FACTOR
from geoadj.value_classes import value_class

# The prior odds of a mistake, over α. Simulation set it, so that sound data get a cause less often than α.
ODDS_PER_ALPHA = 80.0
PARAMETER_COST = 3.0  # for a size that may be anywhere in 2.5 orders of magnitude, and of either sign
# Against estimated noise, a mistake is as surprising as Student's t, whose tail is heavier by about 1 + w² / f.
USUAL_CRITICAL_SQUARE = 12.0
SIGMAS_SHARE = 0.03  # far below how often sigmas are wrong, but they may use only a small part of α
SIGMAS_SPREAD = math.log(3)  # one standard deviation of ln s: sigmas are seldom wrong by more than three times
MIN_SCALE = 0.1  # where the residuals are all zero, and so say nothing of the noise
MAX_CREDIBLE_SCALE = 10.0  # residuals of more times the sigmas are not noise, whatever else they are
MISREADINGS_SHARE = 0.3  # of wrong readings, that are one of the misreadings that can be named
DECISIVE = 2 * math.log(20)  # a lead of twenty to one


@value_class
class Rule:
    policy: Policy

    @property
    def estimates_noise(self) -> bool:
        return self.policy.variance_factor == "estimated"

    def price(self, chance: Floats | float) -> Floats:
        """Of assuming a mistake that has this share of the prior probability of all."""
        price: Floats = np.maximum(-2 * np.log(chance * ODDS_PER_ALPHA * self.policy.alpha), 0)
        return price

    def costs(self, squares: Floats, dof: Floats, count: int, total: float) -> tuple[Floats, Floats, Floats]:
        """Of what `count` mistakes leave of `total`: with the sigmas as stated, with them scaled, and that scale².

        Known sigmas are never scaled down here: what lies within them is no mistake, however well the rest agree.
        """
        left = np.maximum(dof, 1)
        if self.estimates_noise:
            exact = squares <= MIN_VARIANCE_FACTOR * np.maximum(total, left * MIN_SCALE**2)
            variance = np.where(exact, MIN_SCALE**2, squares / left)
            scaled = squares / variance + left * np.log(variance) + np.log(left)
        else:
            variance = np.maximum(squares / left, 1.0)
            scaled = self.rescaled(squares, left, variance)
        scaled = scaled + 2 * count * np.log1p(USUAL_CRITICAL_SQUARE / left)
        stated = np.where(self.estimates_noise, np.inf, squares)
        return stated, np.where(dof >= 1, scaled, np.inf), variance

    def rescaled(self, squares: Floats | float, dof: Floats | float, variance: Floats | float) -> Floats:
        """Of residuals whose stated variances are all wrong by this factor."""
        cost: Floats = squares / variance + dof * np.log(variance) + self.noise_price(dof, variance)
        return cost

    def noise_price(self, dof: Floats | float, variance: Floats | float, places: float = 1.0) -> Floats:
        """Of one factor on variances, estimated from this many degrees of freedom."""
        unusual = (np.log(variance) / 2 / SIGMAS_SPREAD) ** 2
        price: Floats = self.price(SIGMAS_SHARE / places) + np.log1p(2 * dof * SIGMAS_SPREAD**2) + unusual
        return price


def size_cost(parameters: Floats, squares: Floats, variance: Floats | float) -> Floats:
    """Of a mistake's parameters, which take `squares` off the sum of squares."""
    cost: Floats = parameters * (PARAMETER_COST + np.log(variance + squares / np.maximum(parameters, 1)))
    return cost


def misreading_gain(
    misreadings: Sequence[Misreading], size: float, sigma: float
) -> tuple[float, tuple[Misreading, ...]]:
    """By how much named misreadings lower the cost of a mistake of one parameter, and those that are likely."""
    if not misreadings or not sigma > 0:
        return 0.0, ()
    misses = np.array([(misreading.size - size) / sigma for misreading in misreadings]) ** 2
    any_size = math.exp(-(PARAMETER_COST + math.log1p((size / sigma) ** 2)) / 2)
    weights = MISREADINGS_SHARE / len(misreadings) * np.exp(-misses / 2) / any_size
    fitting = [
        misreadings[number] for number in np.argsort(-weights, kind="stable") if weights[number] > 1 - MISREADINGS_SHARE
    ]
    return 2 * math.log(1 - MISREADINGS_SHARE + weights.sum()), tuple(fitting)
