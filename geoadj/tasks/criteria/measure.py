"""A criterion applied to a solution: a value and a limit for each station, line or observation."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from geoadj.adjustment.judgement import Item, Judgement, Pairs
from geoadj.arrays import Floats, Indices, Sparse, largest
from geoadj.value_classes import value_class

ROUNDING = 1e-9


@value_class
class Measure:
    """`excess` is above 1 where the limit is broken, and NaN for what the criterion does not apply to."""

    excess: Floats
    item: Callable[[int], Item]
    absent: str  # why it cannot be tested, if it applies to nothing
    # For planning: linear functions of the unknowns, and the variances that they must keep to for these items to pass.
    needs: Callable[[Indices], tuple[Sparse, Floats]] | None = None
    pairs: Pairs | None = None

    @cached_property
    def offenders(self) -> Indices:
        return largest(np.where(self.excess > 1 + ROUNDING, self.excess, np.nan))

    def judged(self, name: str, stated: str, most: int) -> Judgement:
        shown = self.offenders[:most] if len(self.offenders) else largest(self.excess, 1)
        if not len(shown):
            return Judgement(name, None, stated, note=self.absent)
        items = tuple(map(self.item, shown.tolist()))
        return Judgement(name, not len(self.offenders), stated, items, len(self.offenders), pairs=self.pairs)


def inapplicable(reason: str) -> Measure:
    return Measure(np.empty(0), [].__getitem__, reason)
