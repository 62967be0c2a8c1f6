"""Whether any cycle of a block is over a limit on its length, where there are too many cycles to list.

The limit is concave in the length L, so between two lengths it lies above its chord a + b · L. The disjoint cycles with
the largest sum of (misclosure − b · length) are an assignment of a successor to each junction. If that sum is at most
a, no cycle between those lengths is over its limit. If it is more, and none of them is over, the search divides: the
range of lengths, or else the cycles by the first section of one of them that they lack. It is exact, if it ends.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.closures.blocks import Block, Cycle

MAX_JUNCTIONS = 2000  # as the assignment has a dense matrix
MAX_WORK = 200_000_000  # entries of all the matrices that are solved for one network, which takes a few seconds
MIN_WORK = 10_000  # entries that one assignment counts as, for what it costs besides
ROUNDING = 1e-9  # of a limit, as when it is judged
CONE_COSINE = math.sqrt(9 / 11)  # no direction is further than this from one of `_directions`, or from its opposite

Limit = Callable[[float], float]  # from the length of a route, in metres
Lines = Mapping[tuple[int, int], Floats]  # by its lower and its higher node: a line's components, and then its length


class Exhausted(Exception):
    """The search could not be completed."""


class _Branch(NamedTuple):
    """The cycles between two lengths that have some sections, in their directions, and lack some others."""

    shortest: float
    longest: float
    having: tuple[int, ...] = ()
    lacking: tuple[int, ...] = ()


class LoopSearch:
    """The search in one network, whose blocks share a bound on the work."""

    def __init__(self, limit: Limit) -> None:
        self.limit = limit
        self._work_left = MAX_WORK

    def offender(self, block: Block, lines: Lines) -> Cycle | None:
        """Return a cycle that is over its limit, or None if there is none. Raises Exhausted if that stays unknown."""
        sections = _Sections(block, lines)
        whole = _Branch(0.0, float(sections.lengths.sum()) / 2)
        if block.size > MAX_JUNCTIONS or math.isnan(self.limit(whole.longest)):
            raise Exhausted
        dimension = sections.sums.shape[1]
        share = 1.0 if dimension == 1 else CONE_COSINE  # of a misclosure, that shows along the nearest direction

        branches = [(sections.sums @ direction, whole) for direction in _directions(dimension)]
        for along, branch in branches:  # which grows, so that wide branches come first
            self._work_left -= max(block.size**2, MIN_WORK)
            if self._work_left < 0:
                raise Exhausted
            rings = self._beyond_chord(sections, along / share, branch)
            for ring in rings:
                misclosure = np.linalg.norm(sections.sums[ring].sum(axis=0))
                if misclosure > self.limit(sections.lengths[ring].sum()) * (1 + ROUNDING):
                    return block.cycle_through(sections.starts[ring].tolist())
            if rings:
                branches += [(along, part) for part in self._divided(sections, along / share, branch, rings)]
        return None

    def _beyond_chord(self, sections: "_Sections", gains: Floats, branch: _Branch) -> list[list[int]]:
        """Return the disjoint cycles that together lie furthest above the chord of the limit; none if none do."""
        lowest = self.limit(branch.shortest)
        span = branch.longest - branch.shortest
        slope = (self.limit(branch.longest) - lowest) / span if span else 0.0
        weights = gains - slope * sections.lengths
        rings = sections.heaviest_rings(weights, branch)
        total = sum(weights[ring].sum() for ring in rings)
        return rings if total > lowest - slope * branch.shortest else []

    def _divided(
        self, sections: "_Sections", gains: Floats, branch: _Branch, rings: list[list[int]]
    ) -> Iterator[_Branch]:
        """Yield branches that hold all the cycles of this one, but for one of the `rings`, which have been judged."""
        together = np.concatenate(rings)
        length = float(sections.lengths[together].sum())
        is_inside = branch.shortest * (1 + ROUNDING) < length < branch.longest * (1 - ROUNDING)
        if is_inside and gains[together].sum() <= self.limit(length):
            yield branch._replace(longest=length)
            yield branch._replace(shortest=length)
            return
        open_sections = min(([each for each in ring if each not in branch.having] for ring in rings), key=len)
        for place, section in enumerate(open_sections):
            yield branch._replace(having=(*branch.having, *open_sections[:place]), lacking=(*branch.lacking, section))


class _Sections:
    """The sections of a block, once in each direction. A ring is a list of their numbers."""

    def __init__(self, block: Block, lines: Lines) -> None:
        self._size = block.size
        self._numbers = {ends: number for number, ends in enumerate(block.sections)}
        self.starts: Indices = np.array([start for start, _ in block.sections])
        self._ends = np.array([end for _, end in block.sections])
        totals = np.array([_along(path, lines) for path in block.sections.values()])
        self.lengths: Floats = totals[:, -1]
        self.sums = self._without_positions(totals[:, :-1])

    def _without_positions(self, sums: Floats) -> Floats:
        """Return the sums less what a tree of sections gives. No cycle changes, and an assignment is found sooner."""
        following: list[list[int]] = [[] for _ in range(self._size)]
        for start, end in self._numbers:
            following[start].append(end)
        positions = np.full((self._size, sums.shape[1]), np.nan)
        positions[0] = 0
        queue = [0]
        for start in queue:  # which grows
            for end in following[start]:
                if np.isnan(positions[end, 0]):
                    positions[end] = positions[start] + sums[self._numbers[start, end]]
                    queue.append(end)
        misses: Floats = sums - (positions[self._ends] - positions[self.starts])
        return misses

    def heaviest_rings(self, weights: Floats, branch: _Branch) -> list[list[int]]:
        """Return the disjoint rings of the largest total weight that keep to the sections of a branch."""
        from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

        costs = np.full((self._size, self._size), np.inf)
        np.fill_diagonal(costs, 0.0)  # a junction that is on no ring follows itself
        costs[self.starts, self._ends] = -weights
        having = np.array(branch.having, int)
        lacking = np.array(branch.lacking, int)
        costs[self.starts[having]] = np.inf
        costs[self.starts[having], self._ends[having]] = -weights[having]
        costs[self._ends[having], self.starts[having]] = np.inf
        costs[self.starts[lacking], self._ends[lacking]] = np.inf
        try:
            successors = dict(enumerate(linear_sum_assignment(costs)[1].tolist()))
        except ValueError:  # no rings keep to it
            return []

        rings = []
        while successors:
            junctions = list(successors.popitem())
            while junctions[-1] != junctions[0]:
                junctions.append(successors.pop(junctions[-1]))
            if len(junctions) > 3:  # there and back is no cycle, and gains nothing
                rings.append([self._numbers[ends] for ends in pairwise(junctions)])
        return rings


def _along(path: list[int], lines: Lines) -> Floats:
    """Return the sum of each component along a path, and then its length."""
    legs = np.array([lines[min(ends), max(ends)] for ends in pairwise(path)])
    legs[:, :-1] *= np.sign(np.diff(path))[:, None]
    totals: Floats = legs.sum(axis=0)
    return totals


def _directions(dimension: int) -> Floats:
    """Return unit vectors: in space, to the middles of the nine squares of each of three faces of a cube."""
    if dimension == 1:
        return np.ones((1, 1))
    on_face = np.array([(1.0, *middle) for middle in product((-2 / 3, 0.0, 2 / 3), repeat=2)])
    on_face /= np.linalg.norm(on_face, axis=1, keepdims=True)
    return np.vstack([np.roll(on_face, turn, axis=1) for turn in range(3)])
