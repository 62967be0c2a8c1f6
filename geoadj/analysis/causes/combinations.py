"""Which combinations of mistakes to weigh in a linear model: add the best, look again, and revise each choice.

There are far too many to weigh them all. Every step here is made of one move, `_extend`: screen all mistakes as an
addition to some combination, and weigh the likeliest few in full.
"""

from itertools import combinations

import numpy as np

from geoadj.analysis.causes.explanation import Explanation, likeliest_first
from geoadj.analysis.causes.linear import LinearModel
from geoadj.analysis.causes.rule import RIVAL_WINDOW
from geoadj.arrays import largest

# How many combinations of one, two, three and more mistakes are built on. The best single mistake is often neither
# of a true pair, but something between them.
BEAM_WIDTHS = (12, 4, 2, 1)

# Bounds on effort. Higher ones would find more, in more time.
MAX_MISTAKES = 40  # that are added in one search
MAX_RIVALS = 200  # of all the best one's mistakes together: every section of a long levelled line is one
MAX_REVISIONS = 3  # rounds, in each of which every mistake of the best combination is put in doubt
MAX_MISTAKES_REVISED_AGAIN = 6  # a round takes a screening for each mistake, so more of them get only one round

Members = tuple[int, ...]  # places among a linear model's mistakes, in ascending order


class Combinations:
    """A search among the combinations of one linear model's mistakes. It weighs each of them at most once."""

    def __init__(self, model: LinearModel) -> None:
        self._model = model
        self._identities = [mistake.identity for mistake in model.mistakes]
        self._weighed: dict[Members, Explanation | None] = {}  # None where the data cannot tell the members apart

    def search(self) -> list[Explanation]:
        """Return the explanations by all the combinations that were worth weighing, likeliest first."""
        if self._weigh(self._model.corrected) is None:
            return []
        self._add_one_at_a_time()
        self._merge_pairs()
        self._revise_each_choice()
        return likeliest_first(self._weighed.values())

    def _add_one_at_a_time(self) -> None:
        """Extend the best few combinations by one mistake, for as long as that gives a better one: a beam search."""
        beam = [self._model.corrected]
        for depth in range(MAX_MISTAKES):
            width = BEAM_WIDTHS[min(depth, len(BEAM_WIDTHS) - 1)]
            cost_before = self._cost(self._best())
            extended = {longer for members in beam for longer in self._extend(members, width)}
            beam = sorted(extended, key=lambda members: (self._cost(members), members))[:width]
            if not beam:
                return
            # Pairs are tried even if no single mistake gains, as two mistakes can hide each other.
            if depth > 0 and self._cost(beam[0]) >= cost_before:
                return

    def _merge_pairs(self) -> None:
        """Try one mistake in place of any two of the best combination that share an observation.

        While other mistakes are left, a rough fit can win, and a second in the same rows then makes up for it.
        """
        mistakes = self._model.mistakes
        best = self._best()
        for first, second in combinations(self._added(best), 2):
            if first not in best or second not in best:  # an earlier merger replaced it
                continue
            if np.isin(mistakes[first].rows, mistakes[second].rows).any():
                self._extend(_without(best, first, second), count=1)
                best = self._best()

    def _revise_each_choice(self) -> None:
        """Try the best combination without each of its mistakes, and with others in its place. This finds the rivals.

        A mistake was chosen before the later ones were known, and beside them another may do better.
        """
        rounds = MAX_REVISIONS if len(self._best()) <= MAX_MISTAKES_REVISED_AGAIN else 1
        for _ in range(rounds):
            best = self._best()
            for doubted in self._added(best):
                others = _without(best, doubted)
                self._weigh(others)
                self._extend(others, count=MAX_RIVALS // len(best) + 1, window=RIVAL_WINDOW)
            revised = self._best()
            if revised == best:
                return
            self._extend(revised, count=1)

    def _extend(self, members: Members, count: int, window: float = np.inf) -> list[Members]:
        """Weigh these members with each of the `count` likeliest further mistakes, and return those combinations.

        A mistake is passed over if the screening puts its cost more than `window` above that of the likeliest.
        """
        costs = self._model.costs_of_adding(members)
        taken = {self._identities[member] for member in members}
        is_taken = [identity in taken for identity in self._identities]  # also in another variant
        costs[is_taken] = np.nan

        likeliest = largest(-costs, count)
        if len(likeliest) == 0:
            return []
        is_close = costs[likeliest] <= costs[likeliest[0]] + window
        extended = [tuple(sorted([*members, addition])) for addition in likeliest[is_close].tolist()]
        return [longer for longer in extended if self._weigh(longer) is not None]

    def _weigh(self, members: Members) -> Explanation | None:
        if members not in self._weighed:
            self._weighed[members] = self._model.explain(members)
        return self._weighed[members]

    def _cost(self, members: Members) -> float:
        explanation = self._weighed[members]
        return np.inf if explanation is None else explanation.cost

    def _best(self) -> Members:
        """Return the cheapest combination so far."""
        return min(self._weighed, key=self._cost)

    def _added(self, members: Members) -> Members:
        """Return the members that this search chose, as against those that the case came with."""
        return members[len(self._model.corrected) :]


def _without(members: Members, *left_out: int) -> Members:
    return tuple(member for member in members if member not in left_out)
