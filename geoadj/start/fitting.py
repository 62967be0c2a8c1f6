"""Fitting a figure onto the control, by a similarity transformation: point → factor · point + shift."""

import cmath
import math
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from geoadj.arrays import Floats, Mask
from geoadj.start.figure import Figure
from geoadj.start.links import NORTH_BUNDLE
from geoadj.start.tolerances import RELATIVE_SLACK, SLACK
from geoadj.value_classes import value_class

MIN_VOTING_STATIONS = 4  # common ones; any two fit exactly, so that of three none can be outvoted
MAX_PAIRED_STATIONS = 8  # common ones whose pairs are tried; the effort grows with their square
MAX_MISS_OVER_MEDIAN = 10  # a ratio; so wide that a figure's own drift stays within it, and only a wrong station is out


@value_class
class TrialPlacement:
    """The points of a figure in the frame of the control."""

    points: dict[int, complex]
    cost: float  # that of the figure, and of its misfit to the control
    determined: bool  # False if shift, rotation or scale had to be chosen


def fit(figure: Figure, control: Mapping[int, complex], *, robust: bool = True) -> TrialPlacement:
    """Return the figure moved onto the control, by its common stations and its azimuths.

    If `robust`, common stations that disagree with most of the others do not move it.
    """
    common = [station for station in figure.points if station in control]
    source = np.array([figure.points[station] for station in common])
    target = np.array([control[station] for station in common])
    if _is_spread(source) and _is_spread(target):
        kept = _agreeing(source, target) if robust else np.ones(len(common), bool)
        return _fit_by_stations(figure, source, target, kept)

    north = figure.orientations.get(NORTH_BUNDLE)
    factor = cmath.rect(1, -(north or 0.0))
    shift = complex(target[0] - factor * source[0]) if common else 0j
    determined = bool(common) and figure.scaled and north is not None
    return TrialPlacement(_transformed(figure, factor, shift), figure.cost, determined)


def _is_spread(points: Floats) -> bool:
    """Return whether the points lie apart, so that they give a rotation."""
    return len(points) > 1 and bool(np.abs(points - points[0]).max() > SLACK)


def _fit_by_stations(figure: Figure, source: Floats, target: Floats, kept: Mask) -> TrialPlacement:
    """Return the least-squares fit of the `kept` common stations. The misses of all of them add to its cost."""
    source_centre = source[kept].mean()
    target_centre = target[kept].mean()
    local = source - source_centre
    wanted = target - target_centre
    factor = complex(np.vdot(local[kept], wanted[kept]) / np.vdot(local[kept], local[kept]))
    if factor == 0:  # every rotation fits as badly
        factor = 1 + 0j
    if figure.scaled:
        factor /= abs(factor)
    shift = complex(target_centre - factor * source_centre)

    sigma = RELATIVE_SLACK * np.abs(wanted).max() + SLACK
    misses = np.abs(factor * local - wanted) / sigma
    cost = figure.cost + float(np.log1p(misses**2).sum())
    north = figure.orientations.get(NORTH_BUNDLE)
    if north is not None:
        azimuth_miss = cmath.phase(factor * cmath.rect(1, north)) / RELATIVE_SLACK
        cost += math.log1p(azimuth_miss**2)
    return TrialPlacement(_transformed(figure, factor, shift), cost, determined=True)


def _transformed(figure: Figure, factor: complex, shift: complex) -> dict[int, complex]:
    return {station: factor * point + shift for station, point in figure.points.items()}


def _agreeing(source: Floats, target: Floats) -> Mask:
    """Return which common stations agree with the pair that suits most of them."""
    everyone = np.ones(len(source), bool)
    if len(source) < MIN_VOTING_STATIONS:
        return everyone
    paired = np.unique(np.linspace(0, len(source) - 1, MAX_PAIRED_STATIONS).astype(int))
    misses_by_pair = []
    for first, second in combinations(paired, 2):
        base = source[second] - source[first]
        if abs(base) > SLACK:
            factor = (target[second] - target[first]) / base
            moved = factor * (source - source[first]) + target[first]
            misses_by_pair.append(np.abs(moved - target))
    if not misses_by_pair:
        return everyone
    misses = min(misses_by_pair, key=np.median)
    agreeing: Mask = misses <= MAX_MISS_OVER_MEDIAN * np.median(misses) + SLACK
    return agreeing
