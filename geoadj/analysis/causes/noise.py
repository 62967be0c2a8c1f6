"""Wrong sigmas as a cause: of all observations, or of some, as when one kind is noisier than stated.

The cost of the restricted likelihood changes with the logarithm of an observation's variance by r − v (W v). With the
redundancy numbers r and those squares held, the best amount of noise is the least of a sum. Reweighting settles it.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from geoadj.analysis.causes.explanation import Explanation, Weighting
from geoadj.analysis.causes.mistake import Case, Description, Noise
from geoadj.analysis.causes.rule import DECISIVE, MAX_CREDIBLE_SCALE, Rule
from geoadj.arrays import Floats, Indices
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.gauss_markov import with_covariance

FACTORS = np.geomspace(1.05, 1e6, 140)  # by which the noise may multiply the variance of a typical observation
MAX_REWEIGHTINGS = 4
SETTLED = 0.25  # a change in the logarithm of the amount
MIN_REDUNDANCY = 2.0  # with less, the noise of some observations cannot be told from one mistake among them
UNEXPLAINED = "unexplained"


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongSigmas(Noise):
    """One factor on the sigmas of the kind of observation in `name`; or of all, if that is empty."""

    to_raise: str
    may_be_relative: bool = False  # as they are if the variance factor is estimated

    def describe(self, amount: float) -> Description:
        factor = math.sqrt(max(1 + amount, 0))
        which = f" of the {self.name.replace('_', ' ').replace('gnss', 'GNSS')} observations" if self.name else ""
        figures = {"factor": factor, "observation_kind": self.name or None}
        size = f"the residuals are {factor:,.{2 if factor < 1 else 1 if factor < 100 else 0}f} times the size"
        if factor > MAX_CREDIBLE_SCALE and self.may_be_relative:
            return Description(
                "sigmas",
                f"Taken together, {size} that the sigmas predict.",
                "Unless the sigmas are only relative, that is too much to be noise. With little redundancy, only "
                "stated sigmas can expose a mistake: use `--variance-factor known`.",
                figures=figures,
            )
        if factor > MAX_CREDIBLE_SCALE:
            return Description(
                UNEXPLAINED,
                f"No known mistake accounts for the misfit{which}: {size} that the sigmas predict.",
                "That is too much to be noise, so do not raise the sigmas. Check their units, and the misclosures.",
                figures=figures,
            )
        fault = "optimistic" if factor > 1 else "pessimistic"
        remedy = (
            self.to_raise
            if factor > 1
            else "The precisions are on the safe side. Lower the sigmas if experience agrees."
        )
        return Description(
            "sigmas", f"The sigmas{which} are too {fault}: {size} that they predict.", remedy, figures=figures
        )


def noises_by_kind(kinds: Mapping[str, Indices], count: int, to_raise: str) -> Iterator[Noise]:
    """Of `count` observations: one for each kind, unless there is only one."""
    for name, rows in kinds.items() if len(kinds) > 1 else ():
        growth = np.zeros(count)
        growth[rows] = 1
        yield WrongSigmas(name, growth, len(kinds), to_raise=to_raise)


def likeliest_weighting(explanation: Explanation, like: Case, rule: Rule, most_reweightings: int) -> Weighting | None:
    """For an explanation with the stated weights: the noise that would gain most, if it comes near to gaining.

    The redundancy numbers and the kinds of noise are those of a case that it is `like`, which may have them at hand.
    """
    stated, residuals, redundancy = explanation.case.estimate, explanation.residuals, like.estimate.redundancy
    squares = residuals * (stated.covariance.weight @ residuals)
    guesses = [
        (*_best_amount(noise, 0.0, squares, redundancy, rule), noise)
        for noise in like.noises()
        if redundancy[noise.growth > 0].sum() >= MIN_REDUNDANCY
    ]
    if not guesses:
        return None
    amount, gain, noise = max(guesses, key=lambda guess: guess[1] - _price(guess[2], guess[0], redundancy, rule))
    # The guess falls short, as the noise of some observations is spread over the residuals of others.
    if 1.5 * gain - _price(noise, amount, redundancy, rule) < max(explanation.scale_gain - DECISIVE, 0):
        return None

    determinant, before = 0.0, 0.0
    for _ in range(min(most_reweightings, MAX_REWEIGHTINGS)):
        factors = 1 / (1 + amount * noise.growth)
        try:
            reweighted = with_covariance(stated, stated.covariance.reweighted(factors))
        except EstimationFailure:
            return None
        steps = -np.log(factors * (1 + before * noise.growth))
        determinant += float((redundancy + reweighted.redundancy) @ steps) / 2  # by the trapezium rule
        before, redundancy, left = amount, reweighted.redundancy, -reweighted.unexplained(-residuals)
        amount = _best_amount(noise, before, left * (reweighted.covariance.weight @ left), redundancy, rule)[0]
        if abs(math.log(amount / before)) < SETTLED:
            break
    price = _price(noise, before, redundancy, rule)
    return Weighting(noise, before, determinant + price, gain - price)


def _best_amount(noise: Noise, now: float, squares: Floats, redundancy: Floats, rule: Rule) -> tuple[float, float]:
    """From the shares of each observation at the amount `now`. Returns the amount, and what it gains."""
    grows = noise.growth > 0
    # Observations whose growth is within a tenth are summed as one.
    levels, classes = np.unique(np.round(10 * np.log(noise.growth[grows])), return_inverse=True)
    growth = np.exp(levels / 10)
    own_squares, own_redundancy = (np.bincount(classes, shares[grows]) for shares in (squares, redundancy))
    amounts = (FACTORS - 1) / np.average(growth, weights=np.maximum(own_redundancy, 1e-9))
    factors = (1 + amounts[:, None] * growth) / (1 + now * growth)
    total = float(squares.sum())
    left = np.maximum(total + (1 / factors - 1) @ own_squares, 1e-12 * total)
    fit = redundancy.sum() * np.log(left / total) if rule.estimates_noise else left - total
    changes = fit + np.log(factors) @ own_redundancy
    return float(amounts[changes.argmin()]), -float(changes.min())


def _price(noise: Noise, amount: float, redundancy: Floats, rule: Rule) -> float:
    shares = np.maximum(redundancy[noise.growth > 0], 1e-9)
    typical = math.exp(np.average(np.log1p(amount * noise.growth[noise.growth > 0]), weights=shares))
    return float(rule.noise_price(shares.sum(), typical, noise.places))
