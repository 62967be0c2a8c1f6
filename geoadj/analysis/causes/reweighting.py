"""How much of some noise, which the sigmas leave out, the residuals of an explanation show.

More noise lowers the sum of squares, and raises the log determinant of the restricted likelihood. The amount that gains
most is found in two stages:

1. A guess, without adjusting. The cost changes with the logarithm of an observation's variance by r − v (W v). With the
   redundancy numbers r and the squares v (W v) held, many amounts can be compared at once.
2. Trials, each of which adjusts with some amounts of the noise, and so gives their exact cost.
"""

import math

import numpy as np

from geoadj.analysis.causes.explanation import Explanation
from geoadj.analysis.causes.mistake import Case, Noise, Weighting
from geoadj.analysis.causes.rule import DECISIVE, Rule
from geoadj.arrays import Floats
from geoadj.estimation.estimate import Estimate
from geoadj.value_classes import value_class

# The guess.
MIN_NOISE_REDUNDANCY = 2.0  # with less, the noise of some observations cannot be told from one mistake among them
VARIANCE_FACTORS = np.geomspace(1.05, 1e6, 140)  # that are tried on a typical observation; 13% apart
LEVELS_PER_LOG = 10  # observations whose growth is within a tenth are summed as one, which saves time
SHORTFALL = 1.5  # by which a guess may fall short, as the noise of some observations is in the residuals of others

# The trials.
STEP = math.log(3)  # in the logarithm of an amount, between the trials that a parabola is laid through
MIN_STEPS = 0.2  # a move of less gains too little to be worth an adjustment
MAX_STEPS = 3  # a parabola is not trusted further from its trials

# Floors that keep the arithmetic defined.
TINY_REDUNDANCY = 1e-9  # so that the weights of an average are never all zero
TINY_SHARE = 1e-12  # of a sum of squares, so that what is left of it has a logarithm


@value_class
class _NoiseGuess:
    """The amounts of one noise that the residuals suggest, before any adjustment with them."""

    noise: Noise
    amounts: Floats
    gain: float  # before the price is paid
    price: float


def likeliest_weighting(explanation: Explanation, stated: Case, rule: Rule, *, refine: bool) -> Weighting | None:
    """Return the noise that lowers the cost of this explanation most, or None if none does.

    `stated` is any case with the weights as they are stated. With `refine`, more adjustments are spent on it.
    """
    redundancy = stated.estimate.redundancy
    residuals = explanation.residuals
    squares = residuals * (stated.estimate.covariance.weight @ residuals)
    guesses = []
    for noise in stated.noises():
        guess = _guess(noise, squares, redundancy, rule)
        if guess is not None:
            guesses.append(guess)

    promising = _worth_trying(guesses, explanation, refine=refine)
    if not promising:
        return None
    without_noise = explanation.case.corrected(explanation.sizes, explanation.parameters, None)
    if without_noise is None:
        return None

    trials = _NoiseTrials(explanation, without_noise.estimate, redundancy, rule)
    weightings = []
    for guess in promising:
        weighting = trials.weigh(guess.noise, guess.amounts)
        if refine:
            weighting = trials.refined(weighting)
        if weighting.gain > 0:
            weightings.append(weighting)
    return max(weightings, key=lambda weighting: weighting.gain, default=None)


def _worth_trying(guesses: list[_NoiseGuess], explanation: Explanation, *, refine: bool) -> list[_NoiseGuess]:
    """Return the best guess, if it might rival one factor on all sigmas; and those that a guess cannot judge."""
    needed_gain = max(explanation.scale_gain - DECISIVE, 0)
    hopeful = [guess for guess in guesses if SHORTFALL * guess.gain - guess.price > needed_gain]
    best = max(hopeful, key=lambda guess: guess.gain - guess.price, default=None)
    chosen = [] if best is None else [best]

    # A guess sees only the size of single residuals, which may not show correlated noise.
    fits_poorly = explanation.squares > explanation.dof + DECISIVE
    if refine and fits_poorly:
        chosen += [guess for guess in guesses if guess.noise.is_correlated and guess is not best]
    return chosen


def _guess(noise: Noise, squares: Floats, redundancy: Floats, rule: Rule) -> _NoiseGuess | None:
    """Return the best amount of each part of a noise by itself, or None if the data can show no part of it.

    `squares` and `redundancy` have a value for each observation.
    """
    can_show = [redundancy[growth > 0].sum() >= MIN_NOISE_REDUNDANCY for growth in noise.growths]
    if not any(can_show):
        return None
    amounts_and_gains = np.zeros((len(noise.growths), 2))
    for part in np.flatnonzero(can_show):
        amounts_and_gains[part] = _best_amount(noise.growths[part], squares, redundancy, rule)
    amounts, gains = amounts_and_gains.T
    return _NoiseGuess(noise, amounts, float(gains.clip(0).sum()), _price(noise, amounts, redundancy, rule))


def _best_amount(growth: Floats, squares: Floats, redundancy: Floats, rule: Rule) -> tuple[float, float]:
    """Return the amount of one part of a noise that gains most, and that gain."""
    grows = growth > 0
    levels, level_of_each = np.unique(np.round(LEVELS_PER_LOG * np.log(growth[grows])), return_inverse=True)
    log_growths = levels / LEVELS_PER_LOG
    level_squares = np.bincount(level_of_each, squares[grows])
    level_redundancy = np.bincount(level_of_each, redundancy[grows])

    typical_growth = math.exp(np.average(log_growths, weights=np.maximum(level_redundancy, TINY_REDUNDANCY)))
    amounts = (VARIANCE_FACTORS - 1) / typical_growth
    variance_factors = 1 + amounts[:, None] * np.exp(log_growths)  # a row for each amount, a column for each level

    dof = redundancy.sum()
    squares_before = float(squares.sum())
    squares_after = squares_before + (1 / variance_factors - 1) @ level_squares
    squares_after = np.maximum(squares_after, TINY_SHARE * squares_before)
    added_log_determinants = np.log(variance_factors) @ level_redundancy
    costs = _cost_of_squares(squares_after, dof, rule) + added_log_determinants
    gain = _cost_of_squares(squares_before, dof, rule) - costs.min()
    return float(amounts[costs.argmin()]), float(gain)


@value_class
class _NoiseTrials:
    """Adjustments of one explanation with various amounts of noise, each compared with the one that has none."""

    explanation: Explanation
    without_noise: Estimate
    redundancy: Floats
    rule: Rule

    def weigh(self, noise: Noise, amounts: Floats) -> Weighting:
        """Return these amounts with their exact cost and gain. The gain is −∞ if they give no solution."""
        explanation = self.explanation
        case = explanation.case.corrected(explanation.sizes, explanation.parameters, Weighting(noise, amounts))
        if case is None:
            return Weighting(noise, amounts, gain=-np.inf)
        added_log_determinant = case.estimate.log_determinant - self.without_noise.log_determinant
        cost = added_log_determinant + _price(noise, amounts, self.redundancy, self.rule)
        before = _cost_of_squares(self.without_noise.sum_of_squares, explanation.dof, self.rule)
        after = _cost_of_squares(case.estimate.sum_of_squares, explanation.dof, self.rule)
        return Weighting(noise, amounts, cost, gain=float(before - after) - cost)

    def refined(self, weighting: Weighting) -> Weighting:
        """Return the weighting with each amount in turn moved to the peak of a parabola through three trials."""
        noise = weighting.noise
        best = weighting
        for part in np.flatnonzero(weighting.amounts):
            step = np.zeros(len(best.amounts))
            step[part] = STEP
            less = self.weigh(noise, best.amounts * np.exp(-step))
            more = self.weigh(noise, best.amounts * np.exp(step))
            trials = [best, less, more]
            steps = _steps_to_peak(less.gain, best.gain, more.gain)
            if abs(steps) > MIN_STEPS:
                trials.append(self.weigh(noise, best.amounts * np.exp(steps * step)))
            best = max(trials, key=lambda trial: trial.gain)
        return best


def _steps_to_peak(below: float, middle: float, above: float) -> float:
    """Return where the parabola through these values at −1, 0 and 1 is highest, within `MAX_STEPS` of 0."""
    rise = above - below
    bend = 2 * middle - below - above
    if bend > 0:
        return float(np.clip(rise / (2 * bend), -MAX_STEPS, MAX_STEPS))
    return float(np.sign(rise) * MAX_STEPS)  # it has no peak


def _cost_of_squares(squares: Floats | float, dof: float, rule: Rule) -> Floats:
    """Return the part of the cost that depends on the sum of squares Q: Q, or f ln Q if the sigmas are relative."""
    if rule.estimates_noise:
        return np.asarray(dof * np.log(squares))
    return np.asarray(squares)


def _price(noise: Noise, amounts: Floats, redundancy: Floats, rule: Rule) -> float:
    """Return the price of a noise: that of the one factor which it typically gives, and more for each further part."""
    grows = noise.growths.any(axis=0)
    own_redundancy = np.maximum(redundancy[grows], TINY_REDUNDANCY)
    dof = own_redundancy.sum()
    log_factors = np.log1p(amounts @ noise.growths[:, grows])
    typical_factor = math.exp(np.average(log_factors, weights=own_redundancy))
    further_parts = int(np.count_nonzero(amounts)) - 1
    return float(rule.noise_price(dof, typical_factor, noise.places)) + further_parts * math.log1p(dof)
