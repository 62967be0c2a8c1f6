"""How much of some noise, which the sigmas leave out, the residuals of an explanation show.

The cost of the restricted likelihood changes with the logarithm of an observation's variance by r − v (W v). With the
redundancy numbers r and those squares held, that gives a guess at once. Adjusting with the noise then settles it.
"""

import math
from dataclasses import replace

import numpy as np

from geoadj.analysis.causes.explanation import Explanation
from geoadj.analysis.causes.mistake import Case, Noise, Weighting
from geoadj.analysis.causes.rule import DECISIVE, Rule
from geoadj.arrays import Floats
from geoadj.estimation.estimate import Estimate

FACTORS = np.geomspace(1.05, 1e6, 140)  # by which the noise may multiply the variance of a typical observation
SPREAD = 1.5  # by which a guess may fall short, as the noise of some observations is in the residuals of others
STEP = math.log(3)  # between the amounts that are tried
MIN_REDUNDANCY = 2.0  # with less, the noise of some observations cannot be told from one mistake among them


def likeliest_weighting(explanation: Explanation, stated: Case, rule: Rule, *, refine: bool) -> Weighting | None:
    """The noise that gains most, if any comes near to it. `stated` is any case with the weights as they are stated."""
    redundancy, residuals = stated.estimate.redundancy, explanation.residuals
    squares = residuals * (stated.estimate.covariance.weight @ residuals)
    guesses = [guess for noise in stated.noises() if (guess := _guess(noise, squares, redundancy, rule))]
    needed = max(explanation.scale_gain - DECISIVE, 0)
    hopeful = [guess for guess in guesses if SPREAD * guess.gain - guess.cost > needed]
    tried = sorted(hopeful, key=lambda guess: guess.cost - guess.gain)[:1]
    if refine and explanation.squares > explanation.dof + DECISIVE:
        tried += [guess for guess in guesses if guess.noise.is_correlated and guess not in tried]
    if not tried or (plain := explanation.case.corrected(explanation.sizes, explanation.parameters, None)) is None:
        return None
    fits = [_fitted(guess, explanation, plain.estimate, redundancy, rule, refine=refine) for guess in tried]
    return max((fit for fit in fits if fit.gain > 0), key=lambda fit: fit.gain, default=None)


def _guess(noise: Noise, squares: Floats, redundancy: Floats, rule: Rule) -> Weighting | None:
    """Each part by itself. Its cost is only its price."""
    seen = [redundancy[growth > 0].sum() >= MIN_REDUNDANCY for growth in noise.growths]
    if not any(seen):
        return None
    parts = zip(noise.growths, seen, strict=True)
    amounts, gains = np.array([_best_amount(row, squares, redundancy, rule) if ok else (0, 0) for row, ok in parts]).T
    return Weighting(noise, amounts, _price(noise, amounts, redundancy, rule), float(gains.clip(0).sum()))


def _best_amount(growth: Floats, squares: Floats, redundancy: Floats, rule: Rule) -> tuple[float, float]:
    """The amount, and what it gains."""
    grows = growth > 0
    # Observations whose growth is within a tenth are summed as one.
    levels, classes = np.unique(np.round(10 * np.log(growth[grows])), return_inverse=True)
    own_squares, own_redundancy = (np.bincount(classes, shares[grows]) for shares in (squares, redundancy))
    amounts = (FACTORS - 1) / math.exp(np.average(levels / 10, weights=np.maximum(own_redundancy, 1e-9)))
    factors = 1 + amounts[:, None] * np.exp(levels / 10)
    total = float(squares.sum())
    left = np.maximum(total + (1 / factors - 1) @ own_squares, 1e-12 * total)
    changes = _misfit(left, redundancy.sum(), rule) + np.log(factors) @ own_redundancy
    return float(amounts[changes.argmin()]), float(_misfit(total, redundancy.sum(), rule) - changes.min())


def _fitted(
    guess: Weighting, explanation: Explanation, plain: Estimate, redundancy: Floats, rule: Rule, *, refine: bool
) -> Weighting:
    """With each amount in turn moved to the lowest point of a parabola through three trials."""

    def trial(amounts: Floats) -> Weighting:
        weighting = replace(guess, amounts=amounts, gain=-np.inf)
        if (case := explanation.case.corrected(explanation.sizes, explanation.parameters, weighting)) is None:
            return weighting
        cost = case.estimate.log_determinant - plain.log_determinant + _price(guess.noise, amounts, redundancy, rule)
        before, after = (_misfit(each.sum_of_squares, explanation.dof, rule) for each in (plain, case.estimate))
        return replace(weighting, cost=cost, gain=float(before - after) - cost)

    best = trial(guess.amounts)
    for part in np.flatnonzero(guess.amounts).tolist() if refine else ():
        along = STEP * np.eye(len(guess.amounts))[part]
        less, more = (trial(best.amounts * np.exp(sign * along)) for sign in (-1, 1))
        trials, bend = [best, less, more], 2 * best.gain - less.gain - more.gain
        steps = (more.gain - less.gain) / (2 * bend) if bend > 0 else np.sign(more.gain - less.gain) * np.inf
        if abs(steps) > 0.2:  # nearer than that, the gain is less than its rounding matters
            trials.append(trial(best.amounts * np.exp(np.clip(steps, -3, 3) * along)))
        best = max(trials, key=lambda each: each.gain)
    return best


def _misfit(squares: Floats | float, dof: float, rule: Rule) -> Floats:
    return np.asarray(dof * np.log(squares) if rule.estimates_noise else squares)


def _price(noise: Noise, amounts: Floats, redundancy: Floats, rule: Rule) -> float:
    """Of one factor, of the size that the noise typically gives, and of estimating each further part."""
    grows = noise.growths.any(axis=0)
    shares = np.maximum(redundancy[grows], 1e-9)
    typical = math.exp(np.average(np.log1p(amounts @ noise.growths[:, grows]), weights=shares))
    further = (np.count_nonzero(amounts) - 1) * math.log1p(shares.sum())
    return float(rule.noise_price(shares.sum(), typical, noise.places)) + further
