"""The lines along which a plan may add observations."""

from fnmatch import fnmatchcase

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from geoadj.arrays import Indices, Mask, all_in_row
from geoadj.errors import InputError, no_station
from geoadj.network.kinds import UP
from geoadj.network.reduced import ReducedNetwork

NEAREST = 12  # sight lines from a station that are tried; more would cost much and add little
HEADINGS_MEET = 1.0  # metres; two stations this close whose relative precision is asked for are two headings
DETOUR = 2.0  # times a line's length; where the planned way between its ends is longer, it is a short cut


def sight_lines(network: ReducedNetwork) -> Indices:
    """Pairs of stations, each way round: those listed, and those within range. With neither, those already sighted."""
    settings, stations = network.settings, network.stations
    pairs = _numbered(network, settings.sight_lines)
    if settings.max_range:
        placed = np.flatnonzero(all_in_row(~np.isnan(stations.coordinates[:, :UP])))
        tree = KDTree(points := stations.coordinates[placed, :UP])
        distances, others = tree.query(points, list(range(2, NEAREST + 2)))
        start, rank = np.nonzero((distances <= settings.max_range) & (distances > 0))
        in_range = np.column_stack([placed[start], placed[np.asarray(others)[start, rank]]])
        pairs = np.vstack([pairs, in_range[~_through_rock(network, in_range)]])
    elif not settings.sight_lines:
        pairs = np.column_stack(network.used.sights()[1:])
    lines = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0)
    return lines[~are_barred(network, *lines.T)]


def are_barred(network: ReducedNetwork, starts: Indices, ends: Indices) -> Mask:
    """By the setting `barred_lines`. Raises InputError for a name in it that matches no station."""
    barred = np.zeros(len(starts), bool)
    for pair in network.settings.barred_lines:
        first, second = (_matching(network, pattern) for pattern in pair)
        barred |= first[starts] & second[ends] | second[starts] & first[ends]
    return barred


def headings(network: ReducedNetwork) -> Indices:
    """The pairs of stations that are to meet."""
    coordinates, related = network.stations.coordinates[:, :UP], _numbered(network, network.settings.relative)
    together = np.linalg.norm(coordinates[related[:, 0]] - coordinates[related[:, 1]], axis=1) < HEADINGS_MEET
    return np.vstack([_numbered(network, network.settings.breakthrough), related[together]])


def _numbered(network: ReducedNetwork, pairs: tuple[tuple[str, str], ...]) -> Indices:
    return np.array([network.stations.index[name] for pair in pairs for name in pair], int).reshape(-1, 2)


def _matching(network: ReducedNetwork, pattern: str) -> Mask:
    names = network.stations.name.tolist()
    found = np.array(
        [name == pattern if pattern in network.stations.index else fnmatchcase(name, pattern) for name in names]
    )
    if not found.any():
        raise InputError([network.problem(f"barred_lines: {no_station(pattern, names)}")])
    return found


def _through_rock(network: ReducedNetwork, lines: Indices) -> Mask:
    """The short cuts from the side of one heading to that of the other. A station is on the side that it is nearer
    to along the planned sights."""
    barred, plan = np.zeros(len(lines), bool), network.stations.coordinates[:, :UP]
    if not len(pairs := headings(network)):
        return barred
    sights = np.unique(np.column_stack(network.used.sights()[1:]), axis=0).T
    lengths = np.nan_to_num(np.linalg.norm(plan[sights[0]] - plan[sights[1]], axis=1)) + 1e-3
    graph = sparse.csr_array((lengths, tuple(sights)), shape=(len(plan),) * 2)
    for pair in pairs:
        to_first, to_second = dijkstra(graph, directed=False, indices=pair)
        across = np.flatnonzero(np.not_equal(*(to_first < to_second)[lines.T]))
        starts, numbers = np.unique(lines[across, 0], return_inverse=True)
        ways = dijkstra(graph, directed=False, indices=starts)[numbers, lines[across, 1]]
        barred[across] |= ways > DETOUR * np.linalg.norm(np.subtract(*plan[lines[across].T]), axis=1)
    return barred
