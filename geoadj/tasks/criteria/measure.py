"""A criterion applied to a solution: a value and a limit for each station, line or observation."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoadj.adjustment.judgement import Item, Judgement, Pairs
from geoadj.arrays import Floats, Indices, Sparse, largest
from geoadj.value_classes import value_class

ROUNDING = 1e-9  # of a limit; a value that meets it exactly must not fail by the rounding of floats
MAX_OFFENDERS = 50  # that a judgement describes, so that a report stays short; the rest are only counted


class Needs(NamedTuple):
    """What a plan must reach for some offenders to pass."""

    functions: Sparse  # each row is a linear function of the unknowns
    max_variances: Floats  # one for each function


@value_class
class Measure:
    """How near each station, line or observation comes to the limit of one criterion."""

    excess: Floats  # above 1 where the limit is broken, and NaN for what the criterion does not apply to
    item: Callable[[int], Item]  # describes the one at a position in `excess`
    absent: str = ""  # why the criterion cannot be tested, if it applies to nothing
    needs: Callable[[Indices], Needs] | None = None  # of those at some positions, if more observations could help
    pairs: Pairs | None = None
    gap: str = ""  # why some of what the criterion applies to could not be measured, so that it cannot pass

    def short_of(self, gap: str) -> "Measure":
        """Return it as a measure that is not complete, for this reason."""
        return replace(self, gap=gap)

    @cached_property
    def offenders(self) -> Indices:
        """The positions of those that break the limit, the worst first."""
        return largest(np.where(self.excess > 1 + ROUNDING, self.excess, np.nan))

    def judged(self, name: str, stated: str) -> Judgement:
        """Return the judgement, with the worst offenders, or else with the one that is nearest to its limit."""
        passed = len(self.offenders) == 0
        if passed and self.gap:
            return Judgement(name, None, stated, note=self.gap)
        shown = largest(self.excess, 1) if passed else self.offenders[:MAX_OFFENDERS]
        if not len(shown):
            return Judgement(name, None, stated, note=self.absent)
        items = tuple(self.item(position) for position in shown.tolist())
        return Judgement(name, passed, stated, items, len(self.offenders), pairs=self.pairs)


def single(excess: float, item: Item) -> Measure:
    """Return the measure of a criterion that applies once, to the whole network."""
    return Measure(np.array([excess]), lambda _: item)


def inapplicable(reason: str) -> Measure:
    """Return the measure of a criterion that cannot be tested."""
    return Measure(np.empty(0), _no_item, reason)


def _no_item(position: int) -> Item:
    raise IndexError(position)
