"""Short, independent cycles of a graph."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from geoadj.network.columns import NONE

GROUND = NONE  # joined to all control, so that a line between two control stations is a cycle too

Graph = dict[int, set[int]]


def short_cycles(edges: Iterable[tuple[int, int]]) -> Iterator[list[int]]:
    """A basis of the cycles, each as its nodes with the first repeated last, and GROUND first if it is among them.

    The graph is rebuilt breadth first. An edge that closes a cycle does so by the shortest way through the edges
    before it, which makes the cycles independent and keeps them local.
    """
    whole: dict[int, list[int]] = defaultdict(list)
    for first, second in edges:
        whole[first].append(second)
        whole[second].append(first)
    built: Graph = {}
    for root in sorted(whole):
        if root in built:
            continue
        built[root], reached = set(), [root]
        for node in reached:
            for new in whole[node]:
                if new in built:
                    continue
                reached.append(new)
                built[new] = set()
                for old in [node, *(other for other in whole[new] if other in built and other != node)]:
                    if built[new]:
                        cycle = _shortest_path(built, old, new)
                        start = cycle.index(min(cycle))
                        yield cycle[start:] + cycle[: start + 1]
                    built[new].add(old)
                    built[old].add(new)


def _shortest_path(graph: Graph, start: int, end: int) -> list[int]:
    """Searching from both ends, and always from the cheaper, so that a hub is seldom expanded."""
    if shared := graph[start] & graph[end]:  # a triangle, as most are
        return [start, min(shared), end]
    parents: tuple[dict[int, int], dict[int, int]] = ({start: start}, {end: end})
    fronts = [[start], [end]]
    while True:
        side = int(_edges(graph, fronts[1]) < _edges(graph, fronts[0]))
        own, opposite, following = parents[side], parents[1 - side], []
        for node in fronts[side]:
            for other in graph[node]:
                if other not in own:
                    own[other] = node
                    following.append(other)
                    if other in opposite:
                        return _trail(parents[0], other)[::-1] + _trail(parents[1], other)[1:]
        fronts[side] = following


def _edges(graph: Graph, nodes: list[int]) -> int:
    return sum(map(len, map(graph.__getitem__, nodes)))


def _trail(parents: dict[int, int], node: int) -> list[int]:
    trail = [node]
    while parents[trail[-1]] != trail[-1]:
        trail.append(parents[trail[-1]])
    return trail
