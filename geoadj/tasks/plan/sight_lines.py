"""The lines along which a plan may add observations. A line is a row of two stations: its start and its end."""

from fnmatch import fnmatchcase

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from geoadj.arrays import Floats, Indices, Mask, all_in_row
from geoadj.errors import InputError, no_station
from geoadj.network.kinds import UP
from geoadj.network.reduced import ReducedNetwork

MAX_NEIGHBOURS = 12  # the nearest stations that are tried from each; more would cost much and add little
MAX_HEADING_GAP = 1.0  # metres; two stations this close whose relative precision is asked for are two headings
MAX_DETOUR = 2.0  # times a line's length; where the planned way between its ends is longer, the line is a short cut
LINK_LENGTH = 1e-3  # metres added to each sight, so that one of no known length is still an edge of the graph


def sight_lines(network: ReducedNetwork) -> Indices:
    """Return the lines that are listed or within range, or with neither setting those already sighted.

    Each is there both ways round, unless it is barred. They are in order of their start.
    """
    settings = network.settings
    if settings.max_range:
        pairs = np.vstack([_numbered(network, settings.sight_lines), _lines_in_range(network)])
    elif settings.sight_lines:
        pairs = _numbered(network, settings.sight_lines)
    else:
        pairs = _lines_sighted(network)
    reversed_pairs = pairs[:, ::-1]
    lines = np.unique(np.vstack([pairs, reversed_pairs]), axis=0)
    starts, ends = lines.T
    return lines[~are_barred(network, starts, ends)]


def are_barred(network: ReducedNetwork, starts: Indices, ends: Indices) -> Mask:
    """Return which lines the setting `barred_lines` forbids. Raise InputError for a name in it that matches nothing."""
    barred = np.zeros(len(starts), bool)
    for first_pattern, second_pattern in network.settings.barred_lines:
        first = _matching(network, first_pattern)
        second = _matching(network, second_pattern)
        barred |= first[starts] & second[ends]
        barred |= second[starts] & first[ends]
    return barred


def headings(network: ReducedNetwork) -> Indices:
    """Return the pairs of stations that are to meet: each `breakthrough`, and each `relative` pair at one place."""
    related = _numbered(network, network.settings.relative)
    gaps = _lengths(network, related)
    stated = _numbered(network, network.settings.breakthrough)
    return np.vstack([stated, related[gaps < MAX_HEADING_GAP]])


def _lines_sighted(network: ReducedNetwork) -> Indices:
    _, starts, ends = network.used.sights()
    return np.column_stack([starts, ends])


def _lines_in_range(network: ReducedNetwork) -> Indices:
    """Return the lines from each station to its nearest neighbours within `max_range`, but for those through rock."""
    plan = network.stations.coordinates[:, :UP]
    placed = np.flatnonzero(all_in_row(~np.isnan(plan)))
    points = plan[placed]
    ranks = list(range(2, MAX_NEIGHBOURS + 2))  # the nearest of all is the station itself
    distances, neighbours = KDTree(points).query(points, ranks)
    is_in_range = (distances > 0) & (distances <= network.settings.max_range)
    starts, columns = np.nonzero(is_in_range)
    ends = np.asarray(neighbours)[starts, columns]
    lines = np.column_stack([placed[starts], placed[ends]])
    return lines[~_through_rock(network, lines)]


def _through_rock(network: ReducedNetwork, lines: Indices) -> Mask:
    """Return which lines are short cuts from the side of one heading to the side of the other.

    A station is on the side of the heading that it is nearer to along the planned sights.
    """
    is_short_cut = np.zeros(len(lines), bool)
    pairs = headings(network)
    if not len(pairs):
        return is_short_cut

    sights = np.unique(_lines_sighted(network), axis=0)
    lengths = np.nan_to_num(_lengths(network, sights)) + LINK_LENGTH
    count = len(network.stations)
    graph = sparse.csr_array((lengths, (sights[:, 0], sights[:, 1])), shape=(count, count))

    starts, ends = lines.T
    for pair in pairs:
        to_first, to_second = dijkstra(graph, directed=False, indices=pair)
        on_first_side = to_first < to_second
        across = np.flatnonzero(on_first_side[starts] != on_first_side[ends])
        sources, source_numbers = np.unique(starts[across], return_inverse=True)
        planned_ways = dijkstra(graph, directed=False, indices=sources)[source_numbers, ends[across]]
        is_short_cut[across] |= planned_ways > MAX_DETOUR * _lengths(network, lines[across])
    return is_short_cut


def _lengths(network: ReducedNetwork, lines: Indices) -> Floats:
    """Return the length in plan of each line, in metres, by the approximate coordinates."""
    plan = network.stations.coordinates[:, :UP]
    starts, ends = lines.T
    lengths: Floats = np.linalg.norm(plan[starts] - plan[ends], axis=1)
    return lengths


def _numbered(network: ReducedNetwork, pairs: tuple[tuple[str, str], ...]) -> Indices:
    """Return the lines between these pairs of names."""
    index = network.stations.index
    return np.array([(index[start], index[end]) for start, end in pairs], int).reshape(-1, 2)


def _matching(network: ReducedNetwork, pattern: str) -> Mask:
    """Return which stations a name or a pattern stands for. A station's own name has no wildcards."""
    names = network.stations.name.tolist()
    if pattern in network.stations.index:
        return np.array([name == pattern for name in names])
    found = np.array([fnmatchcase(name, pattern) for name in names])
    if not found.any():
        raise InputError([network.problem(f"barred_lines: {no_station(pattern, names)}")])
    return found
