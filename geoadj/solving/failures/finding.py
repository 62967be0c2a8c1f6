from collections.abc import Iterable, Sequence

from geoadj.arrays import Floats
from geoadj.errors import NoSolutionError, Problem
from geoadj.frozen import frozen


@frozen
class Finding:
    """A reason why there is no solution, and the coordinates, if any, that could be left out to remove it."""

    problem: Problem
    stations: tuple[int, ...] = ()
    axes: tuple[int, ...] = (0, 1)
    motions: Floats | None = None  # one way that the stations can move, east and north


class Undetermined(NoSolutionError):
    def __init__(self, problems: Iterable[Problem], findings: Sequence[Finding] = (), structural: bool = False) -> None:
        super().__init__(problems)
        self.findings = findings
        self.structural = structural  # no other start, and no other values, would help
