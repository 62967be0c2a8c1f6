"""Local figures: built in a frame of their own where nothing can be reached from the control, then fitted onto it."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, combinations

import numpy as np

from geoadj.arrays import Floats, Mask
from geoadj.start.figure import SCATTER, Figure
from geoadj.start.links import NORTH_BUNDLE, Links
from geoadj.start.loci import RELATIVE_SLACK, SLACK
from geoadj.start.mirrors import grow_through_mirrors
from geoadj.value_classes import value_class

ARBITRARY_BASE = 1000.0  # metres, for a figure without any distance


@value_class
class TrialPlacement:
    points: dict[int, complex]
    cost: float
    determined: bool  # False if shift, rotation or scale had to be chosen


def local_figures(links: Links, placed: Mapping[int, complex], variant: int = 0) -> Iterator[list[Figure]]:
    """Figures that hold stations not yet placed: one, or two where distances alone leave the handedness open.

    Each variant begins at another station.
    """
    stations = sorted((s for s in links.neighbours if s not in placed), key=lambda s: -len(links.neighbours[s]))
    first = int(variant * SCATTER % 1 * len(stations))
    stations = stations[first:] + stations[:first]
    measured = ((start, end, length) for start in stations for end, length, _ in links.lengths[start] if length > SLACK)
    sighted = ((start, end, None) for start in stations for end in links.neighbours[start])
    boundary, built = frozenset(placed), list[list[Figure]]()
    containing: dict[int, set[int]] = defaultdict(set)
    for start, end, length in chain(measured, sighted):
        if start in placed or containing[start] & containing[end]:
            continue
        hands = _build(links, start, end, length, boundary)
        shared = Counter(number for station in hands[0].points for number in containing[station])
        for number, count in shared.items():
            if count > 1 and len(hands) == len(built[number]) == 1:
                hands = [_merged(hands[0], built[number][0], boundary)]
        for station in hands[0].points:
            containing[station].add(len(built))
        built.append(hands)
        yield hands


def _merged(first: Figure, second: Figure, boundary: frozenset[int]) -> Figure:
    base, other = sorted((first, second), key=lambda figure: not figure.scaled)
    points = fit(other, base.points).points
    base = base.copy()
    base.grow(base.add({station: point for station, point in points.items() if station not in base.points}), boundary)
    grow_through_mirrors(base, boundary)
    return base


def _build(links: Links, start: int, end: int, length: float | None, boundary: frozenset[int]) -> list[Figure]:
    figure = Figure(links, scaled=length is not None)
    figure.grow(figure.add({start: 0j, end: complex(length or ARBITRARY_BASE)}), boundary)
    if not figure.scaled and (scale := _scale(figure)):
        points, figure = figure.points, Figure(links)
        figure.grow(figure.add({station: scale * point for station, point in points.items()}), boundary)
    figures = [figure]
    if len(figure.points) == 2 and figure.ambiguous:
        station, found = max(figure.ambiguous.items(), key=lambda item: abs(item[1].point.imag))
        figures = [figure.copy(), figure.copy()]
        for hand, point in zip(figures, (found.point, found.rival or found.point), strict=True):
            hand.grow([*hand.add({station: point}), *figure.ambiguous], boundary)
    for hand in figures:
        grow_through_mirrors(hand, boundary)
    return figures


def _scale(figure: Figure) -> float | None:
    scales = [
        length / abs(figure.points[end] - point)
        for start, point in figure.points.items()
        for end, length, _ in figure.links.lengths[start]
        if figure.points.get(end, point) != point
    ]
    return float(np.median(scales)) if scales else None


def fit(figure: Figure, control: Mapping[int, complex], *, robust: bool = True) -> TrialPlacement:
    """Move a figure onto the control, by its common stations and its azimuths."""
    common = [station for station in figure.points if station in control]
    source, target = (np.array([points[station] for station in common]) for points in (figure.points, control))
    north = figure.orientations.get(NORTH_BUNDLE)
    factor, shift, cost = cmath.rect(1, -(north or 0.0)), 0j, figure.cost
    spread = len(common) > 1 and np.abs(source - source[0]).max() > SLACK and np.abs(target - target[0]).max() > SLACK
    if spread:
        kept = _consensus(source, target) if robust else np.ones(len(common), bool)
        local, wanted = source - source[kept].mean(), target - target[kept].mean()
        factor = complex(np.vdot(local[kept], wanted[kept]) / np.vdot(local[kept], local[kept])) or 1
        factor /= abs(factor) if figure.scaled else 1
        shift = complex(target[kept].mean() - factor * source[kept].mean())
        sigma = RELATIVE_SLACK * np.abs(wanted).max() + SLACK
        cost += float(np.log1p((np.abs(factor * local - wanted) / sigma) ** 2).sum())
        if north is not None:
            cost += math.log1p((cmath.phase(factor * cmath.rect(1, north)) / RELATIVE_SLACK) ** 2)
    elif common:
        shift = complex(target[0] - factor * source[0])
    points = {station: factor * point + shift for station, point in figure.points.items()}
    return TrialPlacement(points, cost, bool(spread or (common and figure.scaled and north is not None)))


def _consensus(source: Floats, target: Floats) -> Mask:
    """The common stations that agree with the pair that suits most of them."""
    best = np.zeros(len(source))
    if len(source) > 3:
        pairs = combinations(np.unique(np.linspace(0, len(source) - 1, 8).astype(int)), 2)
        misses = [
            np.abs((target[j] - target[i]) / (source[j] - source[i]) * (source - source[i]) + target[i] - target)
            for i, j in pairs
            if abs(source[j] - source[i]) > SLACK
        ]
        best = min(misses, key=np.median, default=best)
    agreeing: Mask = best <= 10 * np.median(best) + SLACK
    return agreeing
