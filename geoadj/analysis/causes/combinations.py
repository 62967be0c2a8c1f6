"""Which combinations of mistakes to weigh in a linear model: add the best, look again, and revise each choice."""

from itertools import combinations

import numpy as np

from geoadj.analysis.causes.explanation import Explanation
from geoadj.analysis.causes.linear import LinearModel
from geoadj.analysis.causes.rule import DECISIVE
from geoadj.arrays import largest

# How many combinations of one, two, three and more mistakes are built on. The best single mistake is often neither
# of a true pair, but something between them.
BEAM_WIDTHS = (12, 4, 2, 1)
MAX_MISTAKES = 40
MAX_RIVALS = 200  # of all the best one's mistakes together: every section of a long levelled line is one
WINDOW = 2 * DECISIVE  # beyond 400 to one, a rival changes no probability
MAX_REVISIONS = 3
MANY = 6  # mistakes, beyond which each is revised only once

Members = tuple[int, ...]


class Combinations:
    def __init__(self, model: LinearModel) -> None:
        self.model = model
        self.found: dict[Members, Explanation | None] = {}
        self._identities = [mistake.identity for mistake in model.mistakes]

    def search(self) -> list[Explanation]:
        """Likeliest first."""
        level = [self.model.corrected]
        if self._weigh(level[0]) is None:
            return []
        for depth in range(MAX_MISTAKES):
            width, best = BEAM_WIDTHS[min(depth, len(BEAM_WIDTHS) - 1)], self._cost(self._best)
            grown = {new for members in level for new in self._grow(members, width)}
            level = sorted(grown, key=lambda members: (self._cost(members), members))[:width]
            # One step beyond the last gain, as two mistakes can hide each other.
            if not level or (depth and self._cost(level[0]) >= best):
                break
        self._merge_pairs()
        for _ in range(MAX_REVISIONS if len(self._best) <= MANY else 1):
            best_members = self._best
            for member in best_members[len(self.model.corrected) :]:
                others = tuple(other for other in best_members if other != member)
                self._weigh(others)
                self._grow(others, MAX_RIVALS // len(best_members) + 1, WINDOW)
            if self._best == best_members:
                break
            self._grow(self._best, 1)
        return sorted(filter(None, self.found.values()), key=lambda explanation: explanation.cost)

    def _merge_pairs(self) -> None:
        """While other mistakes are left, a rough fit can win, and a second in the same rows then makes up for it."""
        mistakes, best = self.model.mistakes, self._best
        for first, second in combinations(best[len(self.model.corrected) :], 2):
            if first in best and second in best and np.isin(mistakes[first].rows, mistakes[second].rows).any():
                self._grow(tuple(member for member in best if member not in (first, second)), 1)
                best = self._best

    @property
    def _best(self) -> Members:
        return min(self.found, key=self._cost)

    def _cost(self, members: Members) -> float:
        explanation = self.found[members]
        return np.inf if explanation is None else explanation.cost

    def _weigh(self, members: Members) -> Explanation | None:
        if members not in self.found:
            self.found[members] = self.model.explain(members)
        return self.found[members]

    def _grow(self, members: Members, count: int, window: float = np.inf) -> list[Members]:
        """With each of the likeliest further mistakes."""
        costs, taken = self.model.costs_of_adding(members), {self._identities[member] for member in members}
        costs[[identity in taken for identity in self._identities]] = np.nan
        additions = largest(-costs, count)
        grown = [
            tuple(sorted([*members, new]))
            for new in additions[costs[additions] <= costs[additions[:1]] + window].tolist()
        ]
        return [new for new in grown if self._weigh(new)]
