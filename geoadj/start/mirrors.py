"""Choosing between the two points where arcs meet, by what follows from each."""

from geoadj.start.figure import Figure
from geoadj.start.fixes import Fix, find_fix

MAX_LOOK_AHEAD = 16  # stations that are placed on trial; more might yet decide, but each copies every figure
MAX_BRANCHES = 32  # figures that are followed at once; each further ambiguous station doubles them
MIN_DECISIVE_COST = 6.0  # by which one figure must beat another; about what one miss of twenty sigmas costs
NO_FIX_COST = 20.0  # for loci that should meet and do not; far over the above, so that it decides by itself

Branch = tuple[complex, Figure]  # the point that was chosen for the ambiguous station, and what followed from it


def grow_through_mirrors(figure: Figure, boundary: frozenset[int] = frozenset()) -> None:
    """Place each ambiguous station that later ones decide, and grow on from it."""
    undecided: set[int] = set()
    pending = list(figure.ambiguous)
    while pending:
        for station in pending:
            if station not in figure.ambiguous:  # it was placed in the meantime
                continue
            point = _decide(figure, station)
            if point is None:
                undecided.add(station)
                continue
            count_before = len(figure.points)
            figure.grow(figure.add({station: point}), boundary)
            newly_placed = list(figure.points)[count_before:]
            for placed in newly_placed:  # whose neighbours deserve another try
                undecided.difference_update(figure.links.neighbours[placed])
        pending = [station for station in figure.ambiguous if station not in undecided]


def _decide(figure: Figure, station: int) -> complex | None:
    """Return that point of an ambiguous station from which the next stations fit clearly better, if either is."""
    frontier = _unplaced_neighbours(figure, station)
    if not frontier:
        return None
    branches = [(point, _extended(figure, station, point, 0.0)) for point in _points(figure.ambiguous[station])]
    for _ in range(MAX_LOOK_AHEAD):
        if not frontier:
            return None
        _, best = branches[0]
        following = max(frontier, key=lambda other: len({locus.anchor for locus in best.loci(other)}))
        if len(best.loci(following)) < 2:
            return None
        branches = _cheapest_branches(_continued(branches, following))
        choices = {choice for choice, _ in branches}
        if len(choices) == 1:
            return branches[0][0]
        if len(branches) > MAX_BRANCHES:
            return None
        frontier |= _unplaced_neighbours(best, following)
        del frontier[following]
    return None


def _unplaced_neighbours(figure: Figure, station: int) -> dict[int, None]:
    """Return the neighbours of a station that the figure lacks, as a set that keeps its order."""
    return {other: None for other in figure.links.neighbours[station] if other not in figure.points}


def _continued(branches: list[Branch], station: int) -> list[Branch]:
    """Return each branch with the station placed in it: twice if that is ambiguous, and at a cost if impossible."""
    continued = []
    for choice, figure in branches:
        fix = find_fix(figure.loci(station))
        if fix is None:
            figure.cost += NO_FIX_COST
            continued.append((choice, figure))
            continue
        for point in _points(fix):
            continued.append((choice, _extended(figure, station, point, fix.cost)))
    return continued


def _cheapest_branches(branches: list[Branch]) -> list[Branch]:
    """Return the branches that the cheapest does not beat decisively, cheapest first."""
    ranked = sorted(branches, key=lambda branch: branch[1].cost)
    _, cheapest = ranked[0]
    return [(choice, figure) for choice, figure in ranked if figure.cost < cheapest.cost + MIN_DECISIVE_COST]


def _points(fix: Fix) -> list[complex]:
    return [fix.point] if fix.rival is None else [fix.point, fix.rival]


def _extended(figure: Figure, station: int, point: complex, cost: float) -> Figure:
    """Return a copy of the figure with one more station, and with the cost of its fix."""
    extended = figure.copy()
    extended.add({station: point})
    extended.cost += cost
    return extended
