"""Which cycles are closed: an independent set for a report, or all of them for a criterion."""

from collections.abc import Iterable

import numpy as np

from geoadj.arrays import Floats, any_in_row
from geoadj.closures.blocks import Block, Cycle, blocks
from geoadj.closures.cycles import GROUND, short_cycles
from geoadj.closures.loop_search import Exhausted, Limit, LoopSearch
from geoadj.network.reduced import ReducedNetwork

MAX_LOOPS = 2000  # of levelling or of vectors, that are listed beyond an independent set
MAX_TRAVERSES = 1000  # likewise; each takes far longer
PLACE_DECIMALS = 4  # of a metre; rounding must not decide the order of stations

Edges = Iterable[tuple[int, int]]


class IndependentCycles:
    """Short cycles, of which all others are sums. Which they are depends on the order of the input."""

    is_thorough = False  # whether nothing may depend on that order

    def of_traverses(self, legs: Edges) -> list[Cycle]:
        """Return cycles of these legs."""
        return list(short_cycles(legs))

    def of_differences(self, lines: Edges, values: Floats) -> list[Cycle]:
        """Return cycles of these lines. Each has a row of `values`: its components, and then its length."""
        return list(short_cycles(lines))


class AllCycles(IndependentCycles):
    """Every cycle. Where there are too many: an independent set, and one that is over the `limit`, if any is.

    Stations are taken in the order of their positions, so that neither their names nor the order of the input matter.
    """

    is_thorough = True

    def __init__(self, network: ReducedNetwork, coordinates: Floats, limit: Limit | None = None) -> None:
        stations = network.stations
        places = np.nan_to_num(coordinates).round(PLACE_DECIMALS)
        order = np.lexsort((stations.name.astype(str), *places.T, ~any_in_row(stations.fixed)))
        self._stations = {GROUND: GROUND} | dict(enumerate(order.tolist()))
        self._ranks = {station: rank for rank, station in self._stations.items()}
        self._search = LoopSearch(limit) if limit else None
        self.independent: set[frozenset[int]] = set()  # the stations of each cycle of the independent set
        self.is_complete = True  # whether each cycle was returned, or is proved to be within the limit

    def of_traverses(self, legs: Edges) -> list[Cycle]:
        cycles, crowded = self._listed(legs, MAX_TRAVERSES)
        if crowded:
            self.is_complete = False
        return self._by_station(cycles)

    def of_differences(self, lines: Edges, values: Floats) -> list[Cycle]:
        lines = list(lines)
        cycles, crowded = self._listed(lines, MAX_LOOPS)
        if crowded:
            cycles += self._offenders(crowded, lines, values)
        return self._by_station(cycles)

    def _listed(self, edges: Edges, most: int) -> tuple[list[Cycle], list[Block]]:
        """Return cycles by the ranks of their stations, and the blocks of which they are only an independent set."""
        ranked = ((self._ranks[start], self._ranks[end]) for start, end in edges)
        cycles = list(short_cycles(sorted((min(ends), max(ends)) for ends in ranked)))
        self.independent.update(frozenset(cycle) - {GROUND} for cycle in self._by_station(cycles))
        crowded: list[Block] = []
        for block in blocks(cycles):
            every = None if crowded else block.every_cycle(most + len(block.basis))
            if every is None:
                crowded.append(block)
                continue
            known = {(*cycle,) for cycle in block.basis} | {(*cycle[::-1],) for cycle in block.basis}
            cycles += [cycle for cycle in every if (*cycle,) not in known]
            most -= len(every) - len(block.basis)
        return cycles, crowded

    def _offenders(self, crowded: list[Block], lines: Edges, values: Floats) -> list[Cycle]:
        """Return a cycle that is over the limit, if the search finds one in these blocks."""
        if self._search is None:
            self.is_complete = False
            return []
        by_ranks = {}
        for (start, end), row in zip(lines, values, strict=True):
            first, second = self._ranks[start], self._ranks[end]
            by_ranks[min(first, second), max(first, second)] = row if first < second else np.append(-row[:-1], row[-1])
        for block in crowded:
            try:
                offender = self._search.offender(block, by_ranks)
            except Exhausted:
                self.is_complete = False
                continue
            if offender:
                self.is_complete = False  # there may be more
                return [] if offender in block.basis or offender[::-1] in block.basis else [offender]
        return []

    def _by_station(self, cycles: list[Cycle]) -> list[Cycle]:
        return [[self._stations[rank] for rank in cycle] for cycle in cycles]
