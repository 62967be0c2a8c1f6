"""Local figures, which are built in a frame of their own where nothing can be reached from the control.

Distances alone do not tell a figure from its mirror image. So a local figure comes as a list of its "hands": one
figure, or both images.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from geoadj.start.figure import Figure
from geoadj.start.fitting import fit
from geoadj.start.links import Links
from geoadj.start.mirrors import grow_through_mirrors
from geoadj.start.tolerances import SLACK
from geoadj.start.variants import entry_of

ARBITRARY_BASE = 1000.0  # metres, for a figure without any distance; long, so that the slack is small beside it


def local_figures(links: Links, placed: Mapping[int, complex], variant: int = 0) -> Iterator[list[Figure]]:
    """Yield the hands of each figure that holds stations not yet placed. The caller may place some in between.

    Each variant begins at another station.
    """
    boundary = frozenset(placed)
    built: list[list[Figure]] = []
    figures_with: dict[int, set[int]] = defaultdict(set)  # by station: numbers in `built`
    for start, end, length in _bases(links, boundary, variant):
        if start in placed or figures_with[start] & figures_with[end]:
            continue
        hands = _built_on(links, start, end, length, boundary)
        common_counts = Counter(number for station in hands[0].points for number in figures_with[station])
        for number, common_count in common_counts.items():
            earlier = built[number]
            if common_count > 1 and len(hands) == 1 and len(earlier) == 1:
                hands = [_merged(hands[0], earlier[0], boundary)]
        for station in hands[0].points:
            figures_with[station].add(len(built))
        built.append(hands)
        yield hands


def _bases(links: Links, placed: frozenset[int], variant: int) -> Iterator[tuple[int, int, float | None]]:
    """Yield start, end and length of the lines to build on: the measured ones, and then all without a length."""
    stations = [station for station in links.neighbours if station not in placed]
    stations.sort(key=lambda station: -len(links.neighbours[station]))
    first = entry_of(variant, len(stations))
    stations = stations[first:] + stations[:first]
    for start in stations:
        for end, length, _ in links.lengths[start]:
            if length > SLACK:
                yield start, end, length
    for start in stations:
        for end in links.neighbours[start]:
            yield start, end, None


def _built_on(links: Links, start: int, end: int, length: float | None, boundary: frozenset[int]) -> list[Figure]:
    """Return the hands of the figure that grows from one line."""
    figure = Figure(links, scaled=length is not None)
    base = ARBITRARY_BASE if length is None else length
    figure.grow(figure.add({start: 0j, end: complex(base)}), boundary)
    if not figure.scaled:
        figure = _brought_to_scale(figure, boundary)
    hands = [figure]
    if len(figure.points) == 2 and figure.ambiguous:
        hands = _both_hands(figure, boundary)
    for hand in hands:
        grow_through_mirrors(hand, boundary)
    return hands


def _brought_to_scale(figure: Figure, boundary: frozenset[int]) -> Figure:
    """Return the figure at the scale of the lengths within it, and grown on by lengths. Without any, as it is."""
    scales = []
    for start, point in figure.points.items():
        for end, length, _ in figure.links.lengths[start]:
            if end in figure.points and figure.points[end] != point:
                scales.append(length / abs(figure.points[end] - point))
    if not scales:
        return figure
    scale = float(np.median(scales))
    if scale == 0:  # plumb lines give no scale
        return figure
    scaled = Figure(figure.links)
    points = {station: scale * point for station, point in figure.points.items()}
    scaled.grow(scaled.add(points), boundary)
    return scaled


def _both_hands(base: Figure, boundary: frozenset[int]) -> list[Figure]:
    """Return the two figures that grow from a line, with the station farthest from it on one side or the other."""
    station = max(base.ambiguous, key=lambda other: abs(base.ambiguous[other].point.imag))
    hands = []
    for point in base.ambiguous[station].both_points:
        hand = base.copy()
        gained = hand.add({station: point})
        hand.grow([*gained, *base.ambiguous], boundary)
        hands.append(hand)
    return hands


def _merged(first: Figure, second: Figure, boundary: frozenset[int]) -> Figure:
    """Return two figures with common stations as one, grown on. Its frame is that of one which has a scale."""
    if second.scaled and not first.scaled:
        first, second = second, first
    moved = fit(second, first.points).points
    new_points = {station: point for station, point in moved.items() if station not in first.points}
    merged = first.copy()
    merged.grow(merged.add(new_points), boundary)
    grow_through_mirrors(merged, boundary)
    return merged
