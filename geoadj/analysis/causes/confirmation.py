"""Confirming a guess of the linear model: its corrections are made, and the data are adjusted again."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from geoadj.analysis.causes.explanation import Explanation, explanation_key
from geoadj.analysis.causes.linear import LinearModel
from geoadj.analysis.causes.mistake import Case, Mistake, Weighting
from geoadj.analysis.causes.rule import MAX_CREDIBLE_SCALE, RIVAL_WINDOW, Rule

MAX_ITERATIONS = 8  # a bound on effort: a wrong guess may never settle
SETTLED_SQUARES = 100.0  # variances; a step of ten sigmas leaves nothing of the second order
NO_SIZE_SQUARES = 4.0  # variances; a size within twice its sigma may as well be zero
HOPELESS = 2 * RIVAL_WINDOW  # a cost above the best; more than the window, as further steps may yet lower it


class Confirmations:
    """The explanations that have been tried by adjusting again. No guess is tried twice."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self.outcomes: dict[Hashable, Explanation | None] = {}  # by `Explanation.key`; None where a guess failed

    def best(self) -> Explanation | None:
        """Return the cheapest explanation that is confirmed so far."""
        confirmed = (outcome for outcome in self.outcomes.values() if outcome is not None)
        return min(confirmed, key=lambda explanation: explanation.cost, default=None)

    def convincing_best(self) -> Explanation | None:
        """Return the best, if what it leaves can be noise, and it does not need several gross mistakes for that.

        Several gross mistakes can fit anything.
        """
        best = self.best()
        if best is not None and best.variance <= MAX_CREDIBLE_SCALE**2 and len(best.gross_sizes) <= 1:
            return best
        return None

    def by_only(self, mistakes: Iterable[Mistake]) -> Explanation | None:
        """Return the explanation by just these mistakes, with the weights as stated, if that has been confirmed."""
        return self.outcomes.get(explanation_key(mistakes, None))

    def confirm(self, guess: Explanation) -> Explanation | None:
        """Return the guess as it stands after adjusting again, or None if that gives no solution."""
        if guess.key not in self.outcomes:
            self.outcomes[guess.key] = None  # unless it settles
            self.settle(guess.case.corrected(guess.sizes, guess.parameters, guess.weighting), guess.weighting)
        return self.outcomes[guess.key]

    def settle(self, case: Case | None, weighting: Weighting | None) -> None:
        """Take Gauss–Newton steps in the unknowns and the case's sizes together, and keep the result if they settle."""
        to_beat = self.convincing_best()
        previous_squares = np.inf
        for iteration in range(MAX_ITERATIONS):
            if case is None:  # the corrected data have no solution
                return
            model = LinearModel(case, (), self._rule, weighting)
            found = model.explain(model.corrected)
            if found is None:
                return
            starting_squares = case.starting_squares
            if _is_settled(found, starting_squares):
                self._keep(found)
                self._confirm_without_needless_mistakes(found)
                return

            is_hopeless = to_beat is not None and found.cost > to_beat.cost + HOPELESS
            is_diverging = starting_squares > previous_squares
            if iteration > 0 and (is_hopeless or is_diverging):
                return
            previous_squares = starting_squares
            case = case.corrected(found.sizes, found.parameters, weighting)

    def _keep(self, found: Explanation) -> None:
        earlier = self.outcomes.get(found.key)
        if earlier is None or found.cost < earlier.cost:
            self.outcomes[found.key] = replace(found, confirmed=True)

    def _confirm_without_needless_mistakes(self, found: Explanation) -> None:
        """Try it without the mistakes whose size has shrunk to nothing: they only made up for another's curvature."""
        needed = {mistake: size for mistake, size in found.mistakes.items() if found.gain(mistake) > NO_SIZE_SQUARES}
        if len(needed) < len(found.mistakes):
            self.confirm(replace(found, mistakes=needed))


def _is_settled(found: Explanation, starting_squares: float) -> bool:
    """Whether the step that led to this explanation took so little off the sum of squares that it was linear."""
    variance = max(found.squares / max(found.dof, 1), 1)
    # The start is not least squares, which alone accounts for about one variance for each unknown.
    allowed = SETTLED_SQUARES + len(found.case.estimate.parameters)
    return starting_squares - found.squares < allowed * variance
