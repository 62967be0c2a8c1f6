"""Choosing between the two points where arcs meet, by what follows from each."""

from geoadj.start.figure import Figure
from geoadj.start.loci import Fix, fix

LOOK_AHEAD = 16  # stations
MAX_HYPOTHESES = 32
DECISIVE = 6.0  # difference of cost
IMPOSSIBLE = 20.0  # the cost of loci that should meet and do not


def grow_through_mirrors(figure: Figure, boundary: frozenset[int] = frozenset()) -> None:
    """Place each ambiguous station that later ones decide, and grow on from it."""
    undecided: set[int] = set()
    while pending := [station for station in figure.ambiguous if station not in undecided]:
        for station in pending:
            if station not in figure.ambiguous:
                continue
            point = _decide(figure, station, figure.ambiguous[station])
            if point is None:
                undecided.add(station)
                continue
            before = len(figure.points)
            figure.grow(figure.add({station: point}), boundary)
            undecided -= {other for placed in list(figure.points)[before:] for other in figure.links.neighbours[placed]}


def _decide(figure: Figure, station: int, first: Fix) -> complex | None:
    frontier = {other: None for other in figure.links.neighbours[station] if other not in figure.points}
    if not frontier:
        return None
    hypotheses = [(point, _with(figure, station, point, 0.0)) for point in _points(first)]
    for _ in range(LOOK_AHEAD):
        best = hypotheses[0][1]
        following = max(frontier, key=lambda other: len({locus.anchor for locus in best.loci(other)}), default=None)
        if following is None or len(best.loci(following)) < 2:
            return None
        branches = []
        for choice, hypothesis in hypotheses:
            if found := fix(hypothesis.loci(following)):
                branches += [(choice, _with(hypothesis, following, point, found.cost)) for point in _points(found)]
            else:
                hypothesis.cost += IMPOSSIBLE
                branches.append((choice, hypothesis))
        branches.sort(key=lambda branch: branch[1].cost)
        hypotheses = [branch for branch in branches if branch[1].cost < branches[0][1].cost + DECISIVE]
        if len({choice for choice, _ in hypotheses}) == 1:
            return hypotheses[0][0]
        if len(hypotheses) > MAX_HYPOTHESES:
            return None
        del frontier[following]
        frontier |= {other: None for other in figure.links.neighbours[following] if other not in best.points}
        frontier.pop(following, None)
    return None


def _points(found: Fix) -> list[complex]:
    return [found.point] if found.rival is None else [found.point, found.rival]


def _with(figure: Figure, station: int, point: complex, cost: float) -> Figure:
    extended = figure.copy()
    extended.add({station: point})
    extended.cost += cost
    return extended
