"""The reasons why a network has no solution."""

from collections.abc import Iterable, Sequence

from geoadj.arrays import Floats
from geoadj.errors import NoSolutionError, Problem
from geoadj.network.kinds import PLAN
from geoadj.value_classes import value_class


@value_class
class Finding:
    """A reason why there is no solution, and the coordinates, if any, that could be left out to remove it."""

    problem: Problem
    stations: tuple[int, ...] = ()
    axes: tuple[int, ...] = PLAN
    motions: Floats | None = None  # one way that the stations can move, east and north


@value_class
class Failure:
    """The outcome of an attempt that found no solution."""

    findings: Sequence[Finding]
    structural: bool = False  # no other start would help


class Undetermined(NoSolutionError):
    """The error for a network without a solution, which keeps the findings for a map of what is loose."""

    def __init__(self, problems: Iterable[Problem], findings: Sequence[Finding] = (), structural: bool = False) -> None:
        super().__init__(problems)
        self.findings = findings
        self.structural = structural  # no other start, and no other values, would help
