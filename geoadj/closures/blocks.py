"""The blocks of a graph, which no cycle leaves, and every cycle of a block."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

Cycle = list[int]  # its nodes, from one round to it again


class Block:
    """A biconnected part with several cycles, as its junctions and the sections between them.

    Junctions are numbered from 0. A section that runs beside another keeps a node as a junction, so that two junctions
    have at most one section.
    """

    def __init__(self, basis: list[Cycle]) -> None:
        self.basis = basis
        around: dict[int, set[int]] = defaultdict(set)
        for cycle in basis:
            for first, second in pairwise(cycle):
                around[first].add(second)
                around[second].add(first)
        junctions = sorted(node for node, others in around.items() if len(others) > 2)
        numbers = {node: number for number, node in enumerate(junctions)}

        self.sections: dict[tuple[int, int], list[int]] = {}  # the nodes from one junction to another, either way
        for path in sorted(_paths_between(junctions, around), key=len):
            if (numbers[path[0]], numbers[path[-1]]) in self.sections:
                numbers[path[1]] = len(numbers)
                parts = [path[:2], path[1:]]
            else:
                parts = [path]
            for part in parts:
                self.sections[numbers[part[0]], numbers[part[-1]]] = part
                self.sections[numbers[part[-1]], numbers[part[0]]] = part[::-1]
        self.size = len(numbers)

    def cycle_through(self, junctions: list[int]) -> Cycle:
        """Return the cycle that visits these junctions in turn, from its lowest node."""
        ring = [node for ends in pairwise([*junctions, junctions[0]]) for node in self.sections[ends][:-1]]
        lowest = ring.index(min(ring))
        return ring[lowest:] + ring[: lowest + 1]

    def every_cycle(self, most: int) -> list[Cycle] | None:
        """Return every cycle once, or None if there are more than `most`."""
        dimension = len(self.basis)
        if dimension * (dimension + 1) // 2 > most:  # no block has fewer: the k-th ear closes k cycles or more
            return None
        neighbours: list[list[int]] = [[] for _ in range(self.size)]
        for first, second in self.sections:
            neighbours[first].append(second)
        rings = []
        for start in range(self.size):
            for ring in _rings_from(start, neighbours):
                rings.append(ring)
                if len(rings) > most:
                    return None
        return [self.cycle_through(ring) for ring in rings]


def blocks(basis: list[Cycle]) -> list[Block]:
    """Return the blocks that have more than one cycle, the smallest first. Cycles that share an edge are of one."""
    if len(basis) < 2:
        return []
    first_on_edge: dict[frozenset[int], int] = {}
    links = [
        (number, first_on_edge.setdefault(frozenset(edge), number))
        for number, cycle in enumerate(basis)
        for edge in pairwise(cycle)
    ]
    sharing = sparse.csr_array((np.ones(len(links)), tuple(np.array(links).T)), shape=(len(basis), len(basis)))
    members = defaultdict(list)
    for cycle, block in zip(basis, connected_components(sharing, directed=False)[1].tolist(), strict=True):
        members[block].append(cycle)
    return [Block(cycles) for cycles in sorted(members.values(), key=len) if len(cycles) > 1]


def _paths_between(junctions: list[int], around: dict[int, set[int]]) -> Iterator[list[int]]:
    """Yield each path from a junction to a higher one that passes no other."""
    for start in junctions:
        for second in sorted(around[start]):
            path = [start, second]
            while len(around[path[-1]]) == 2:
                (following,) = around[path[-1]] - {path[-2]}
                path.append(following)
            if start < path[-1]:
                yield path


def _rings_from(start: int, neighbours: list[list[int]]) -> Iterator[list[int]]:
    """Yield the nodes of each cycle whose lowest is `start`, by Johnson's search, which enters no dead end twice."""
    path = [start]
    untried = [iter(neighbours[start])]
    leads_back = [False]  # for each node of the path
    blocked = {start}
    waiting: dict[int, set[int]] = defaultdict(set)  # the nodes that are freed when this one is
    while path:
        node = next(untried[-1], None)
        if node is None:
            node = path.pop()
            untried.pop()
            if not leads_back.pop():
                for other in neighbours[node]:
                    waiting[other].add(node)
            elif path:
                leads_back[-1] = True
                _free(node, blocked, waiting)
        elif node == start:
            leads_back[-1] = True
            if path[1] < path[-1]:  # and not the same the other way round, or one section there and back
                yield path.copy()
        elif node > start and node not in blocked:
            path.append(node)
            untried.append(iter(neighbours[node]))
            leads_back.append(False)
            blocked.add(node)


def _free(node: int, blocked: set[int], waiting: dict[int, set[int]]) -> None:
    freed = [node]
    while freed:
        node = freed.pop()
        if node in blocked:
            blocked.remove(node)
            freed += waiting.pop(node, ())
