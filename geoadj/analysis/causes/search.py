"""The search for explanations: guess them in the linear model, and confirm the leaders by adjusting again.

A *look* linearises at one case, and weighs many combinations of mistakes there (`combinations.py`). What it finds are
*guesses*. They are cheap, and right as long as the mistakes are small. A *gross* mistake bends the network so far that
the linear model is wrong about it, and makes up for the curvature with further mistakes that were never made.

So a look *confirms* its best guess (`confirmation.py`), which is dear. If the readjustment agrees with the guess, all
guesses of that look are trusted. If not, only those count that are confirmed one by one. Later looks start from the
best explanation with its gross mistakes corrected, where the linear model holds.

`Search.run` gives the order of the looks.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from geoadj.analysis.causes.combinations import Combinations
from geoadj.analysis.causes.confirmation import Confirmations
from geoadj.analysis.causes.explanation import Explanation, likeliest_first
from geoadj.analysis.causes.linear import LinearModel
from geoadj.analysis.causes.mistake import Case, Mistake, Sizes, Weighting
from geoadj.analysis.causes.reweighting import likeliest_weighting
from geoadj.analysis.causes.rule import RIVAL_WINDOW, Rule

# Bounds on effort, which trade time against the chance of missing a gross mistake. An effort is in observations, and
# is divided by the number that the model has. So a large model gets few looks and trials, and a small one many.
LOOK_EFFORT = 3000
MIN_LOOKS = 1
MAX_LOOKS = 10
MIN_REVISIONS = 2  # further looks, once no start is left
TRIAL_EFFORT = 6000  # a trial is the confirmation of one guess other than a look's best
MAX_TRIALS = 8  # for each look
MAX_SINGLES = 3  # guesses of one further mistake that are tried, however poorly the linear model rates them
MAX_PAIRS = 2  # likewise, of two further mistakes

# By how much the sums of squares of a guess and of its readjustment may differ, if they are to agree.
AGREEING_SQUARES = 2.0  # variances: less than the price of any mistake
AGREEING_SHARE = 1e-3  # of the sum itself, in addition, so that a large sum need not agree to more than three digits

MAX_BESIDE_NOISE = 5  # small mistakes; with more of them taken out, the residuals would show too little noise


class Search:
    """One search for the explanations of a model's residuals."""

    def __init__(self, rule: Rule, observation_count: int) -> None:
        self._rule = rule
        self._trials = int(np.clip(TRIAL_EFFORT // observation_count, 1, MAX_TRIALS))
        self._looks_left = int(np.clip(LOOK_EFFORT // observation_count, MIN_LOOKS, MAX_LOOKS))
        self._revisions = max(self._looks_left // 2, MIN_REVISIONS)
        self._confirmations = Confirmations(rule)

        # Both are by `Explanation.key`.
        self._trusted_guesses: dict[Hashable, Explanation] = {}
        # For each look that led to an explanation or started from it: the mistakes that the look took for granted.
        self._granted: dict[Hashable, list[frozenset[Mistake]]] = defaultdict(list)

    def run(self, adjusted: Case | None, starts: Iterable[Case]) -> list[Explanation]:
        """Return the explanations, likeliest first. The first is confirmed.

        `adjusted` is the least-squares solution, if there is one, and `starts` are the cases to look from.
        """
        if adjusted is not None:
            self._confirmations.settle(adjusted, None)  # that there is no mistake is an explanation too

        for start in starts:
            self._look(start, None)
            if self._looks_left > 0:
                self._look_from_best(doubting=False)
            if self._confirmations.convincing_best() is not None or self._looks_left <= 0:
                break

        for _ in range(self._revisions):
            self._look_from_best(doubting=True)
        self._try_other_weights(adjusted)
        return self._ranked_with_first_confirmed()

    def _look(self, case: Case, weighting: Weighting | None) -> None:
        """Guess explanations in the linear model of this case, and either trust them all or confirm the leaders."""
        self._looks_left -= 1
        guesses = Combinations(LinearModel(case, case.mistakes(), self._rule, weighting)).search()
        if not guesses:
            return
        top = guesses[0]
        leaders = _worth_confirming(guesses, len(case.sizes))[: self._trials]

        has_new_gross_mistake = any(mistake not in case.sizes for mistake in top.gross_sizes)
        if has_new_gross_mistake:
            confirmed = self._confirm_each(leaders)
            if any(_does_as_well_with_fewer(other, top) for other in confirmed):
                return  # the rest of `top` only made up for the curvature

        readjusted = self._confirmations.confirm(top)
        if readjusted is not None and _bears_out(readjusted, top):
            self._trusted_guesses |= {guess.key: guess for guess in guesses}
            self._granted[top.key].append(frozenset(case.sizes))
        else:
            self._confirm_each(leaders)

    def _confirm_each(self, guesses: Sequence[Explanation]) -> list[Explanation]:
        """Return those of the guesses that can be confirmed, as they stand after that."""
        outcomes = [self._confirmations.confirm(guess) for guess in guesses]
        return [outcome for outcome in outcomes if outcome is not None]

    def _look_from(self, explanation: Explanation, granted: Sizes, weighting: Weighting | None) -> None:
        """Look from the solution of this explanation, with only the `granted` mistakes corrected."""
        case = explanation.case.corrected(granted, explanation.parameters, weighting)
        if case is not None:
            self._look(case, weighting)

    def _look_from_best(self, *, doubting: bool) -> None:
        """Look once more from the best solution so far, unless that can show nothing new.

        Its gross mistakes are taken for granted. If `doubting`, some of them are first left to be found again, or to
        be replaced by better ones.
        """
        best = self._confirmations.best()
        if best is None:
            return
        gross = best.gross_sizes
        choices = [*_with_some_in_doubt(gross), gross] if doubting else [gross]
        earlier_looks = self._granted[best.key]
        for granted in choices:
            # A look that took no more for granted has already seen all that this one would.
            if not any(earlier.issubset(granted) for earlier in earlier_looks):
                self._look_from(best, granted, best.weighting)
                earlier_looks.append(frozenset(granted))
                return

    def _try_other_weights(self, adjusted: Case | None) -> None:
        """Look with more noise than the sigmas state: in place of the best's small mistakes, and then beside them.

        What looks like several small mistakes may be the noise of one kind, and such noise may hide one.
        """
        best = self._confirmations.best()
        if best is None:
            return
        stated = best.case if adjusted is None else adjusted

        only_gross = self._confirmations.by_only(best.gross_sizes)
        if only_gross is not None:
            self._look_with_noise_of(only_gross, best, stated)
            best = self._confirmations.best()
            assert best is not None

        small_count = len(best.mistakes) - len(best.gross_sizes)
        if 0 < small_count <= MAX_BESIDE_NOISE:
            self._look_with_noise_of(best, best, stated)

    def _look_with_noise_of(self, explanation: Explanation, best: Explanation, stated: Case) -> None:
        """Fit noise to the residuals of this explanation, and look with those weights if they might rival the best."""
        can_afford_refining = self._trials > 1
        weighting = likeliest_weighting(explanation, stated, self._rule, refine=can_afford_refining)
        if weighting is None:
            return
        # The new noise takes the place of any that the explanation has, so what that gained is given back.
        replaced_gain = explanation.scale_gain if explanation.weighting is None else explanation.weighting.gain
        expected_cost = explanation.cost + replaced_gain - weighting.gain
        might_rival = expected_cost - best.cost < RIVAL_WINDOW
        if might_rival or len(best.mistakes) > MAX_BESIDE_NOISE:
            self._look_from(explanation, explanation.gross_sizes, weighting)

    def _ranked_with_first_confirmed(self) -> list[Explanation]:
        """Return all that is trusted or confirmed. A guess that leads is confirmed, which may cost it the lead."""
        while True:
            known = self._trusted_guesses | self._confirmations.outcomes  # an outcome overrules its guess
            ranked = likeliest_first(known.values())
            if not ranked or ranked[0].confirmed:
                return ranked
            self._confirmations.confirm(ranked[0])


def _worth_confirming(guesses: Sequence[Explanation], corrected_count: int) -> list[Explanation]:
    """Return the guesses to try where the linear model cannot be trusted: the simplest, and then the best.

    It underrates a gross mistake that stands alone, as the curvature is then left in the residuals.
    """
    singles = [guess for guess in guesses if len(guess.mistakes) == corrected_count + 1]
    pairs = [guess for guess in guesses if len(guess.mistakes) == corrected_count + 2]
    close_to_top = [guess for guess in guesses if guess.cost < guesses[0].cost + RIVAL_WINDOW]
    return list(dict.fromkeys([*singles[:MAX_SINGLES], *pairs[:MAX_PAIRS], *close_to_top]))


def _does_as_well_with_fewer(confirmed: Explanation, guess: Explanation) -> bool:
    """Whether a confirmed explanation has fewer mistakes than the guess, and leaves hardly more."""
    has_fewer = len(confirmed.mistakes) < len(guess.mistakes)
    return has_fewer and confirmed.squares < guess.squares + RIVAL_WINDOW * guess.variance


def _bears_out(readjusted: Explanation, guess: Explanation) -> bool:
    """Whether adjusting again left the sum of squares that the linear model foretold."""
    tolerance = AGREEING_SQUARES * guess.variance + AGREEING_SHARE * guess.squares
    return abs(readjusted.squares - guess.squares) <= tolerance


def _with_some_in_doubt(gross: Sizes) -> list[Sizes]:
    """Return what is left of these mistakes without all that can be doubted, and then without each of those."""
    doubtful = [mistake for mistake in gross if len(mistake.rows) > 0]  # the others move the whole solution
    groups = [[mistake] for mistake in doubtful]
    if len(doubtful) > 1:
        groups.insert(0, doubtful)  # they may be the pieces of one
    return [{mistake: size for mistake, size in gross.items() if mistake not in doubted} for doubted in groups]
