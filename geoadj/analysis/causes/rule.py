"""The one rule that ranks explanations, by their cost: −2 ln of likelihood times prior probability.

A lower cost is likelier, and a cost that is lower by d is likelier by e^(d/2) to one. A *price* is the part of a cost
that comes from a prior probability. A *gain* is an amount by which a cost is lowered.

With a sum of squares Q left on f degrees of freedom, and noise of s times the sigmas, an explanation costs

    Q / s² + f ln s²  +  for each mistake:  2 ln(places / (share × odds))  +  k (3 + ln(s² + T / k))
    `misfit_costs`                          `price`                           `size_cost`

where the mistake has k parameters that take T off the sum of squares. The last term is what is left when a size of
unknown order of magnitude is integrated out: the better a size is determined, the more of a coincidence it is.

`LinearModel.explain` adds these up, with the terms that the formula leaves out:

- for a factor s on known sigmas, and for any other noise: its price (`noise_price`);
- for each mistake, if s is estimated: the heavier tail of Student's t (in `misfit_costs`);
- for a size that is hard to believe: (size / largest)²;
- for a size that a misreading predicts: a gain (`misreading_gain`);
- for mistakes that can stand in for each other: their overlap.
"""

import math
from collections.abc import Sequence

import numpy as np

from geoadj.analysis.causes.mistake import Misreading
from geoadj.analysis.policy import Policy
from geoadj.arrays import Floats
from geoadj.estimation.estimate import MIN_VARIANCE_FACTOR
from geoadj.value_classes import value_class

# Differences of cost.
DECISIVE = 2 * math.log(20)  # a lead of twenty to one
RIVAL_WINDOW = 2 * DECISIVE  # a lead of 400 to one, beyond which a rival changes no probability

# What is assumed of mistakes.
ODDS_PER_ALPHA = 80.0  # their prior odds over α; set by simulation, so that sound data get a cause less often than α
PARAMETER_COST = 3.0  # for a size that may be anywhere in 2.5 orders of magnitude, and of either sign
MISREADINGS_SHARE = 0.3  # of wrong readings, that are one of the misreadings that can be named
USUAL_CRITICAL_SQUARE = 12.0  # w² of a mistake that is just detected, at about 3.5 sigmas

# What is assumed of the factor s on the sigmas.
SIGMAS_SHARE = 0.03  # far below how often sigmas are wrong, but they may use only a small part of α
SIGMAS_SPREAD = math.log(3)  # one standard deviation of ln s: sigmas are seldom wrong by more than three times
MIN_SCALE = 0.1  # is taken where the residuals are all zero, and so say nothing of the noise
MAX_CREDIBLE_SCALE = 10.0  # residuals of more times the sigmas are not noise, whatever else they are


@value_class
class MisfitCosts:
    """What some residuals cost, with and without a factor on the sigmas. A way that is not open costs infinity."""

    stated: Floats  # with the sigmas as they are stated
    scaled: Floats  # with all of them multiplied by s
    variance: Floats  # s²


@value_class
class Rule:
    """The terms of the cost that depend on how the job is tested."""

    policy: Policy

    @property
    def estimates_noise(self) -> bool:
        """Whether the sigmas are only relative, so that a factor on all of them is no fault."""
        return self.policy.variance_factor == "estimated"

    def price(self, chance: Floats | float) -> Floats:
        """Return the cost of assuming a mistake that has this share of the prior probability of all mistakes."""
        price: Floats = np.maximum(-2 * np.log(chance * ODDS_PER_ALPHA * self.policy.alpha), 0)
        return price

    def misfit_costs(self, squares: Floats, dof: Floats, mistake_count: int, squares_before: float) -> MisfitCosts:
        """Return the costs of the `squares` that some mistakes leave of `squares_before`, element by element.

        Known sigmas are never scaled down here: what lies within them is no mistake, however well the rest agree.
        """
        divisor = np.maximum(dof, 1)
        if self.estimates_noise:
            stated = np.full_like(squares, np.inf)
            is_only_rounding = squares <= MIN_VARIANCE_FACTOR * np.maximum(squares_before, divisor * MIN_SCALE**2)
            variance = np.where(is_only_rounding, MIN_SCALE**2, squares / divisor)
            scaled = squares / variance + divisor * np.log(variance) + np.log(divisor)
        else:
            stated = squares
            variance = np.maximum(squares / divisor, 1.0)
            scaled = self.rescaled_cost(squares, divisor, variance)

        # Against estimated noise, a mistake is as surprising as Student's t, whose tail is heavier by about 1 + w² / f.
        scaled = scaled + 2 * mistake_count * np.log1p(USUAL_CRITICAL_SQUARE / divisor)
        scaled = np.where(dof >= 1, scaled, np.inf)  # without redundancy, no factor can be estimated
        return MisfitCosts(stated, scaled, variance)

    def rescaled_cost(self, squares: Floats | float, dof: Floats | float, variance: Floats | float) -> Floats:
        """Return the cost of residuals whose stated variances are all wrong by the factor `variance`."""
        cost: Floats = squares / variance + dof * np.log(variance) + self.noise_price(dof, variance)
        return cost

    def noise_price(self, dof: Floats | float, variance: Floats | float, places: float = 1.0) -> Floats:
        """Return the cost of assuming one factor on some variances, estimated from `dof` degrees of freedom.

        `places` is the number of groups of observations whose variances might have been the wrong ones.
        """
        for_being_wrong = self.price(SIGMAS_SHARE / places)
        for_being_estimated = np.log1p(2 * dof * SIGMAS_SPREAD**2)  # the estimate of ln s has a variance of 1 / 2f
        for_being_unusual = (np.log(variance) / 2 / SIGMAS_SPREAD) ** 2
        price: Floats = for_being_wrong + for_being_estimated + for_being_unusual
        return price


def size_cost(parameters: Floats, squares: Floats, variance: Floats | float) -> Floats:
    """Return k (3 + ln(s² + T / k)) for each mistake, whose k `parameters` take T `squares` off the sum of squares."""
    cost: Floats = parameters * (PARAMETER_COST + np.log(variance + squares / np.maximum(parameters, 1)))
    return cost


def misreading_gain(
    misreadings: Sequence[Misreading], size: float, sigma: float
) -> tuple[float, tuple[Misreading, ...]]:
    """Return by how much its misreadings lower the cost of a mistake of one parameter, and the likely ones, best first.

    The mistake is either one of the misreadings, or of any size. It is less of a coincidence if a misreading predicts
    the fitted `size`. If none does, the gain is slightly negative.
    """
    if not misreadings or not sigma > 0:  # the sigma may be NaN
        return 0.0, ()
    squared_misses = np.array([(misreading.size - size) / sigma for misreading in misreadings]) ** 2
    likelihood_of_any_size = math.exp(-(PARAMETER_COST + math.log1p((size / sigma) ** 2)) / 2)

    # Each weight is a prior probability times a likelihood, relative to the likelihood of any size.
    weights = MISREADINGS_SHARE / len(misreadings) * np.exp(-squared_misses / 2) / likelihood_of_any_size
    weight_of_any_size = 1 - MISREADINGS_SHARE

    best_first = np.argsort(-weights, kind="stable")
    likely = [misreadings[number] for number in best_first if weights[number] > weight_of_any_size]
    return 2 * math.log(weight_of_any_size + weights.sum()), tuple(likely)
