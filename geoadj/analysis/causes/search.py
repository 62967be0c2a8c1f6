"""The search for explanations: weigh mistakes in the linear model, and confirm the leaders by adjusting again."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from geoadj.analysis.causes.combinations import WINDOW, Combinations
from geoadj.analysis.causes.explanation import Explanation
from geoadj.analysis.causes.linear import LinearModel
from geoadj.analysis.causes.mistake import Case, Mistake, Sizes, Weighting
from geoadj.analysis.causes.reweighting import likeliest_weighting
from geoadj.analysis.causes.rule import MAX_CREDIBLE_SCALE, Rule
from geoadj.arrays import Floats

SETTLED_SQUARES = 100.0  # a step of ten sigmas leaves nothing of the second order
NO_SIZE_SQUARES = 4.0  # twice its sigma
MAX_ITERATIONS = 8
AGREEING_SQUARES = 2.0  # between the linear model and a readjustment: less than the price of any mistake
# The effort is in observations, so that a large model gets few readjustments and a small one many.
TRIAL_EFFORT, MAX_TRIALS = 6000, 8  # for each look
LOOK_EFFORT, MIN_LOOKS, MAX_LOOKS = 3000, 1, 10
FOLLOW_UPS = 1  # looks from the best solution, before another start is tried
MAX_BESIDE_NOISE = 5  # small mistakes; without more of them, the residuals would show too little noise
MAX_SINGLES = 3  # that are tried however poorly the linear model rates them


class Search:
    def __init__(self, rule: Rule, size: int) -> None:
        """`size` is the number of observations that are checked."""
        self.rule = rule
        self.trials = int(np.clip(TRIAL_EFFORT // size, 1, MAX_TRIALS))
        self.looks_left = int(np.clip(LOOK_EFFORT // size, MIN_LOOKS, MAX_LOOKS))
        self.revisions = max(self.looks_left // 2, 2)  # further looks, once no start is left
        self._confirmed: dict[Hashable, Explanation | None] = {}
        self._trusted: dict[Hashable, Explanation] = {}  # from linear models that a readjustment bore out
        self._looks: list[tuple[Hashable, frozenset[Mistake]]] = []  # the best after each, and what it had corrected

    def run(self, adjusted: Case | None, starts: Iterable[Case]) -> list[Explanation]:
        """Likeliest first. `adjusted` is the least-squares solution, if there is one, and `starts` where to look."""
        if adjusted is not None:
            self._confirm_case(adjusted, None)
        for start in starts:
            self._look(start, None)
            self._follow_up(min(self.looks_left, FOLLOW_UPS), revising=False)
            if self._is_solved or self.looks_left <= 0:
                break
        self._follow_up(self.revisions, revising=True)
        self._try_other_weights(adjusted)
        while (ranked := self._ranked()) and not ranked[0].confirmed:
            self._confirm(ranked[0])
        return ranked

    @property
    def _best(self) -> Explanation | None:
        return min(filter(None, self._confirmed.values()), key=lambda explanation: explanation.cost, default=None)

    @property
    def _is_solved(self) -> bool:
        """Several gross mistakes can fit anything, so then other starts are worth trying."""
        best = self._best
        return best is not None and best.variance <= MAX_CREDIBLE_SCALE**2 and len(_gross(best)) <= 1

    def _ranked(self) -> list[Explanation]:
        known = filter(None, (self._trusted | self._confirmed).values())
        return sorted(known, key=lambda explanation: explanation.cost)

    def _look(self, case: Case, weighting: Weighting | None) -> None:
        self.looks_left -= 1
        guesses = Combinations(LinearModel(case, case.mistakes(), self.rule, weighting)).search()
        if not guesses:
            return
        top, leaders = guesses[0], list(dict.fromkeys(_leaders(guesses, len(case.sizes))))[: self.trials]
        if _gross(top).keys() - case.sizes.keys():
            simpler = [each for each in map(self._confirm, leaders) if each and len(each.mistakes) < len(top.mistakes)]
            if any(each.squares < top.squares + WINDOW * top.variance for each in simpler):
                return  # the rest of `top` only made up for the curvature
        found = self._confirm(top)
        if found and abs(found.squares - top.squares) <= AGREEING_SQUARES * top.variance + 1e-3 * top.squares:
            self._trusted |= {guess.key: guess for guess in guesses}
            self._looks.append((top.key, frozenset(case.sizes)))
        else:
            for guess in leaders:
                self._confirm(guess)

    def _follow_up(self, looks: int, *, revising: bool) -> None:
        """Look again from the best solution: with its gross mistakes corrected, and then with each of them in doubt."""
        for _ in range(looks):
            if (best := self._best) is None:
                return
            gross = _gross(best)
            in_doubt = [mistake for mistake in gross if len(mistake.rows)]  # the others move the whole solution
            bases = []
            if revising and len(in_doubt) > 1:  # they may be the pieces of one
                bases.append({kept: gross[kept] for kept in gross if kept not in in_doubt})
            if revising:
                bases += [{kept: gross[kept] for kept in gross if kept != mistake} for mistake in in_doubt]
            bases.append(gross)
            looked = [base for key, base in self._looks if key == best.key]
            base = next((base for base in bases if not any(done <= base.keys() for done in looked)), None)
            if base is None:
                return
            self._look_from(best, base, best.weighting)
            self._looks.append((best.key, frozenset(base)))

    def _look_from(self, explanation: Explanation, sizes: Sizes, weighting: Weighting | None) -> None:
        if case := explanation.case.corrected(sizes, explanation.parameters, weighting):
            self._look(case, weighting)

    def _try_other_weights(self, adjusted: Case | None) -> None:
        """What looks like several small mistakes may be the noise of one kind, and such noise may hide one."""
        if (best := self._best) is None:
            return
        stated, plain = adjusted or best.case, self._confirmed.get((frozenset(_gross(best)), None))
        if plain:
            self._reweight(plain, stated)
        best = self._best or best
        if 0 < len(best.mistakes) - len(_gross(best)) <= MAX_BESIDE_NOISE:
            self._reweight(best, stated)

    def _reweight(self, explanation: Explanation, stated: Case) -> None:
        if weighting := likeliest_weighting(explanation, stated, self.rule, refine=self.trials > 1):
            earlier = explanation.weighting.gain if explanation.weighting else explanation.scale_gain
            lead = (self._best or explanation).cost - (explanation.cost + earlier - weighting.gain)
            if lead > -WINDOW or len((self._best or explanation).mistakes) > MAX_BESIDE_NOISE:
                self._look_from(explanation, _gross(explanation), weighting)

    def _confirm(self, guess: Explanation) -> Explanation | None:
        if guess.key not in self._confirmed:
            self._confirmed[guess.key] = None
            if case := guess.case.corrected(guess.sizes, guess.parameters, guess.weighting):
                self._confirm_case(case, guess.weighting)
        return self._confirmed[guess.key]

    def _confirm_case(self, case: Case | None, weighting: Weighting | None) -> None:
        """Gauss–Newton steps in the unknowns and the sizes together."""
        best, before = self._best if self._is_solved else None, np.inf
        for iteration in range(MAX_ITERATIONS):
            model = None if case is None else LinearModel(case, (), self.rule, weighting)
            if case is None or model is None or (found := model.explain(model.corrected)) is None:
                return
            # The start is not least squares, which alone accounts for about one variance for each unknown.
            settled = (SETTLED_SQUARES + len(case.estimate.parameters)) * max(found.squares / max(found.dof, 1), 1)
            if case.starting_squares - found.squares < settled:
                earlier = self._confirmed.get(found.key)
                if earlier is None or found.cost < earlier.cost:
                    self._confirmed[found.key] = found.as_confirmed()
                self._prune(found)
                return
            is_hopeless = best is not None and found.cost > best.cost + 2 * WINDOW
            if iteration and (is_hopeless or case.starting_squares > before):
                return
            before = case.starting_squares
            case = case.corrected(found.sizes, found.parameters, weighting)

    def _prune(self, found: Explanation) -> None:
        """A mistake that only made up for another's curvature is left without a size."""
        kept = {mistake: size for mistake, size in found.mistakes.items() if found.gain(mistake) > NO_SIZE_SQUARES}
        if len(kept) < len(found.mistakes):
            self._confirm(replace(found, mistakes=kept))


def _gross(explanation: Explanation) -> dict[Mistake, Floats]:
    return {mistake: size.values for mistake, size in explanation.mistakes.items() if size.is_gross}


def _leaders(guesses: list[Explanation], corrected: int) -> Iterator[Explanation]:
    """Where the linear model cannot be trusted: it makes up for a gross mistake's curvature with further ones."""
    singles = [guess for guess in guesses if len(guess.mistakes) == corrected + 1]
    yield from singles[:MAX_SINGLES]
    yield from [guess for guess in guesses if len(guess.mistakes) == corrected + 2][:2]
    yield from (guess for guess in guesses if guess.cost < guesses[0].cost + WINDOW)
