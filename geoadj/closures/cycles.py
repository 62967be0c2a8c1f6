"""Short, independent cycles of a graph."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from geoadj.network.columns import NONE

GROUND = NONE  # joined to all control, so that a line between two control stations is a cycle too

Graph = dict[int, set[int]]  # the neighbours of each node
Parents = dict[int, int]  # from where a search reached each node. Where it began is its own parent


def short_cycles(edges: Iterable[tuple[int, int]]) -> Iterator[list[int]]:
    """Yield a basis of the cycles, each as its nodes from the lowest round to it again. GROUND is the lowest of all.

    The graph is rebuilt breadth first. An edge that closes a cycle does so by the shortest way through the edges
    before it, which makes the cycles independent and keeps them local.
    """
    neighbours: dict[int, list[int]] = defaultdict(list)
    for first, second in edges:
        neighbours[first].append(second)
        neighbours[second].append(first)

    built: Graph = {}
    for parent, new in _breadth_first(neighbours):
        built[new] = {parent}
        if parent not in built:  # the first of a connected part
            built[parent] = set()
        built[parent].add(new)
        for old in neighbours[new]:
            if old in built and old != parent:
                cycle = _shortest_path(built, old, new)
                lowest = cycle.index(min(cycle))
                yield cycle[lowest:] + cycle[: lowest + 1]
                built[new].add(old)
                built[old].add(new)


def _breadth_first(neighbours: dict[int, list[int]]) -> Iterator[tuple[int, int]]:
    """Yield the edges of a tree over each connected part, from its lowest node: a parent, and the node it reaches."""
    reached = set()
    for root in sorted(neighbours):
        if root in reached:
            continue
        reached.add(root)
        queue = [root]
        for parent in queue:  # which grows
            for node in neighbours[parent]:
                if node not in reached:
                    reached.add(node)
                    queue.append(node)
                    yield parent, node


def _shortest_path(graph: Graph, start: int, end: int) -> list[int]:
    """Return the nodes of a shortest path between two nodes that are connected, but are not neighbours.

    It searches from both ends, and always from the one with fewer edges to follow, so that a hub is seldom expanded.
    """
    common = graph[start] & graph[end]
    if common:  # a triangle, as most are
        return [start, min(common), end]

    from_start = {start: start}
    from_end = {end: end}
    start_front = [start]
    end_front = [end]
    meeting = None
    while meeting is None:
        if _edge_count(graph, end_front) < _edge_count(graph, start_front):
            end_front, meeting = _advance(graph, end_front, from_end, from_start)
        else:
            start_front, meeting = _advance(graph, start_front, from_start, from_end)
    return _trail(from_start, meeting)[::-1] + _trail(from_end, meeting)[1:]


def _edge_count(graph: Graph, nodes: list[int]) -> int:
    count = 0
    for node in nodes:
        count += len(graph[node])
    return count


def _advance(graph: Graph, front: list[int], own: Parents, opposite: Parents) -> tuple[list[int], int | None]:
    """Take a search one edge further. Return its new front, and the node where it met the opposite one, if it did."""
    new_front: list[int] = []
    for node in front:
        for other in graph[node]:
            if other not in own:
                own[other] = node
                if other in opposite:
                    return new_front, other
                new_front.append(other)
    return new_front, None


def _trail(parents: Parents, node: int) -> list[int]:
    """Return the way from a node back to where its search began."""
    trail = [node]
    while parents[node] != node:
        node = parents[node]
        trail.append(node)
    return trail
