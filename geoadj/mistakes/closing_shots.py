"""Shots that land on a known mark under a new name, as a controller gives to a closing or a check shot."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from geoadj.arrays import Floats, any_in_row, components, groups
from geoadj.errors import Problem, listing
from geoadj.mistakes.questions.one_mark import COINCIDING, ON_KNOWN_MARK, coincide
from geoadj.network.columns import NONE
from geoadj.network.kinds import EAST, UP
from geoadj.network.reduced import ReducedNetwork

MAX_NAMED = 4
MAX_GROUPS_NAMED = 20


class Landing(NamedTuple):
    station: int
    mark: str
    miss: float  # metres in plan
    closes: bool  # whether it is a new tie, and not only a check on a sight that is there already


def landings(network: ReducedNetwork, coordinates: Floats) -> list[Landing]:
    """New ties first. A mark is fixed, occupied, sighted from two stations, or given to the controller."""
    from scipy.spatial import KDTree

    stations, used = network.stations, network.used
    sights = {*zip(used.origin[used.origin != NONE].tolist(), used.target[used.origin != NONE].tolist(), strict=True)}
    starts, ends = np.array(sorted(sights), int).reshape(-1, 2).T
    is_fixed, is_placed = any_in_row(stations.fixed[:, :UP]), network.observed[:, EAST]
    given = {name: point for book in network.books for name, point in book.points.items() if point.is_given}
    is_mark = is_fixed | np.isin(stations.name, list(given)) | (np.bincount(ends, minlength=len(stations)) > 1)
    is_mark[starts] = True
    # Earlier in this list is the better name for a mark.
    numbers = sorted(np.flatnonzero(is_mark & (is_placed | is_fixed)).tolist(), key=lambda number: not is_fixed[number])
    marks = {stations.name[number]: coordinates[number, :UP] for number in numbers}
    marks |= {name: np.array(point.coordinates[:UP]) for name, point in given.items() if name not in marks}
    marks = {name: place for name, place in marks.items() if name not in network.aliases and np.isfinite(place).all()}
    if not marks:
        return []
    names, places = list(marks), np.array(list(marks.values()))
    candidates = np.flatnonzero(is_placed & ~is_fixed & ~np.isin(stations.name, list(given)))
    found = []
    for station, near in zip(
        candidates.tolist(), KDTree(places).query_ball_point(coordinates[candidates, :UP], ON_KNOWN_MARK), strict=True
    ):
        if near and (mark := names[min(near)]) != stations.name[station]:
            number = stations.index.get(mark, NONE)
            if (station, number) not in sights and (number, station) not in sights:
                miss = float(np.hypot(*(coordinates[station, :UP] - marks[mark])))
                closes = any((origin, number) not in sights for origin in starts[ends == station].tolist())
                found.append(Landing(station, mark, miss, closes))
    return sorted(found, key=lambda landing: not landing.closes)


def suggest_aliases(network: ReducedNetwork, found: Sequence[Landing]) -> Iterator[Problem]:
    if found:
        names, amount = network.stations.name, network.units.amount
        pairs = [f"{names[each.station]} on {each.mark} ({amount(each.miss)})" for each in found]
        message = (
            f"shots land on a known mark under another name: {listing(pairs, most=MAX_NAMED)}. If it is that mark, "
            f"let it check the job, as by `--alias {names[found[0].station]} {found[0].mark}`. `geoadj init` lists all."
        )
        yield network.problem(message, network.stations, found[0].station)


def same_marks(network: ReducedNetwork, coordinates: Floats, but: Sequence[int] = ()) -> Iterator[Problem]:
    """Stations that came out in one place: often one mark under two names."""
    stations = np.delete(every := np.flatnonzero(network.observed[:, 0]), np.searchsorted(every, but))
    places = np.where(network.observed, coordinates, 0)[stations]
    order = np.argsort(places[:, 0] * 0.8 + places[:, 1] * 0.6)  # oblique, as surveys often line up along an axis
    first = np.concatenate([order[:-gap] for gap in (1, 2, 3)])
    second = np.concatenate([order[gap:] for gap in (1, 2, 3)])
    close = coincide(places[first] - places[second])
    named = {frozenset(pair) for pair in (*network.settings.relative, *network.settings.breakthrough)}
    for place in np.flatnonzero(close).tolist() if named else ():  # which are known to be two
        close[place] = frozenset(network.stations.names(stations[[first[place], second[place]]])) not in named
    labels = components(len(stations), first[close], second[close])
    shared = np.flatnonzero(np.bincount(labels)[labels] > 1)
    for members in groups(labels[shared])[:MAX_GROUPS_NAMED]:
        together = stations[shared[members]]
        message = (
            f"{listing(network.stations.names(together))} coincide within {network.units.amount(COINCIDING)}. "
            "If they are one mark, give them one name, so that they check each other."
        )
        yield network.problem(message, network.stations, together[-1])
