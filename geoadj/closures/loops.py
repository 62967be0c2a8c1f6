"""Misclosures of levelling loops and vector loops, and of lines between control stations."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain

import numpy as np
from scipy import sparse

from geoadj.arrays import Indices, Sparse
from geoadj.closures.closure import Closure, sized
from geoadj.closures.cycles import GROUND, short_cycles
from geoadj.closures.measures import Measures, Sights
from geoadj.network import kinds
from geoadj.network.reduced import ReducedNetwork


def loops(network: ReducedNetwork, sights: Sights, covariance: Sparse) -> Iterator[Closure]:
    used = network.used
    if not network.observed[:, kinds.UP].any() and not used.of(*kinds.VECTOR).any():
        return
    levelled = Measures.observed(used, used.of(kinds.HEIGHT_DIFFERENCE))
    name = "height" if len(sights.rise.value) else "levelling"
    yield from _close(name, [_with_control(network, levelled + sights.rise, kinds.UP)], covariance)
    vectors = [_with_control(network, Measures.observed(used, used.of(k)), k.axes[0]) for k in kinds.VECTOR]
    yield from _close("vector", vectors, covariance)


def _with_control(network: ReducedNetwork, differences: Measures, axis: int) -> Measures:
    """One mean for each line, and a line from the ground to each fixed or observed coordinate."""
    if not len(differences.value):
        return differences
    used, is_fixed = network.used, network.stations.fixed[:, axis]
    fixed = np.flatnonzero(is_fixed)
    nothing = sparse.csr_array((len(fixed), len(used)))
    given = Measures(
        np.full(len(fixed), GROUND), fixed, network.stations.coordinates[fixed, axis], 0.0 * fixed, nothing
    )
    observed = Measures.observed(used, used.of(kinds.COORDINATE[axis]) & ~is_fixed[used.target])
    return (differences + given + observed).one_way(-1).means()


def _close(name: str, parts: Sequence[Measures], covariance: Sparse) -> Iterator[Closure]:
    """One closure for each cycle among the lines that have every component."""
    keys = [_line_keys(part.start, part.end) for part in parts]
    whole = reduce(np.logical_and, (np.isin(keys[0], other) for other in keys))
    cycles = list(short_cycles(zip(parts[0].start[whole].tolist(), parts[0].end[whole].tolist(), strict=True)))
    if not cycles:
        return
    nodes = np.fromiter(chain.from_iterable(cycles), np.int64)
    numbers = np.repeat(np.arange(len(cycles)), [len(cycle) for cycle in cycles])
    is_leg = numbers[1:] == numbers[:-1]
    numbers, starts, ends = numbers[1:][is_leg], nodes[:-1][is_leg], nodes[1:][is_leg]
    legs = _line_keys(np.minimum(starts, ends), np.maximum(starts, ends))
    routes = [
        sparse.csr_array((np.sign(ends - starts), (numbers, _places(legs, own))), shape=(len(cycles), len(own)))
        for own in keys
    ]
    by_cycle = np.arange(len(parts) * len(cycles)).reshape(len(parts), -1).T.ravel()
    values = np.concatenate([route @ part.value for route, part in zip(routes, parts, strict=True)])[by_cycle]
    gradients = sparse.vstack([route @ part.gradient for route, part in zip(routes, parts, strict=True)], format="csr")
    lengths = abs(routes[0]) @ np.where(parts[0].start == GROUND, 0, parts[0].length)
    line, loop, sizes = f"{name} line", f"{name} loop", sized(values, gradients[by_cycle], covariance, len(parts))
    for cycle, length, size in zip(cycles, lengths.tolist(), sizes, strict=True):
        kind, stations = (line, cycle[1:-1]) if cycle[0] == GROUND else (loop, cycle)
        yield Closure(kind, tuple(stations), *size, angular=False, length=length, dimension=len(parts))


def _line_keys(starts: Indices, ends: Indices) -> Indices:
    """One number for each pair of stations."""
    return np.asarray((starts.astype(np.int64) << 32) + ends)


def _places(wanted: Indices, keys: Indices) -> Indices:
    order = np.argsort(keys)
    return order[np.searchsorted(keys, wanted, sorter=order)]
