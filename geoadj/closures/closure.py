"""A condition that the raw observations should meet, and by how much they miss it."""

import math
from typing import NamedTuple

from geoadj.network.reduced import ReducedNetwork

MAX_NAMED_STATIONS = 8  # of a route, to keep its description short; a longer one is named by its ends


class Closure(NamedTuple):
    """One check of the observations. Its misclosure, sigma and limit are in radians if `angular`, or else in metres."""

    kind: str
    stations: tuple[int, ...]
    rows: tuple[int, ...]  # the observations in it
    misclosure: float  # a length, if the condition has several components
    sigma: float  # the size expected of it, in the direction that it has
    angular: bool
    length: float  # of the route, or NaN
    dimension: int = 1  # how many components the condition has
    comparisons: int = 1  # how many differences this is the largest of
    pivot: int | None = None  # of a traverse that fails grossly: where one wrong angle would account for it best
    limit: float = math.nan  # last, as `find_closures` fills it in by its place

    @property
    def passed(self) -> bool:
        return abs(self.misclosure) <= self.limit

    @property
    def is_repeat(self) -> bool:
        """Whether it compares measurements of one quantity, and follows no route."""
        return self.kind.startswith(("repeated", "reciprocal"))

    def describe(self, network: ReducedNetwork) -> str:
        """Return its kind and its stations, such as "levelling loop A B C A"."""
        names = network.stations.names(self.stations)
        if len(names) > MAX_NAMED_STATIONS:
            names = [*names[:4], "...", *names[-3:]]
        return f"{self.kind} {' '.join(names)}"
