"""How a solution stands against one criterion. The criteria themselves are measured in `tasks.criteria`."""

from collections.abc import Callable, Sequence
from dataclasses import field

from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices
from geoadj.errors import Problem
from geoadj.value_classes import value_class


@value_class
class Item:
    """One thing that was measured against its limit: as numbers in metres or degrees, and in words."""

    place: Problem  # its message says what it is
    actual: float
    limit: float
    actual_text: str
    limit_text: str
    is_rule: bool = False  # whether `limit_text` is a clause, and not a figure


@value_class
class Pairs:
    """Every line that a criterion on relative precision was applied to, with its precision and its limit in metres."""

    starts: Indices
    ends: Indices
    actual: Floats
    allowed: Floats


@value_class
class Judgement:
    """Whether a solution meets one criterion, and where it fails or comes nearest to failing."""

    name: str  # of the criterion
    passed: bool | None  # None if it could not be tested, which is not a pass
    stated: str = ""  # the limit, as it was written
    items: tuple[Item, ...] = ()  # the offenders, worst first; or else the one nearest its limit
    offenders: int = 0
    note: str = ""
    pairs: Pairs | None = field(default=None, compare=False)


Judge = Callable[[Solution], Sequence[Judgement]]


def no_criteria(solution: Solution) -> Sequence[Judgement]:
    """Return no judgements. It is the judge of an adjustment that is only a step in other work."""
    return ()
