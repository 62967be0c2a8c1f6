"""Misclosures of levelling loops and vector loops, and of lines between control stations."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse
from geoadj.closures.choice import IndependentCycles
from geoadj.closures.closure import Closure
from geoadj.closures.cycles import GROUND
from geoadj.closures.measures import Measures, Sights
from geoadj.closures.propagation import Propagated, propagate
from geoadj.network import kinds
from geoadj.network.reduced import ReducedNetwork


def loops(network: ReducedNetwork, sights: Sights, covariance: Sparse, choice: IndependentCycles) -> Iterator[Closure]:
    """Yield the closures of the height differences, levelled or sighted, and then those of the vectors."""
    used = network.used
    if not network.observed[:, kinds.UP].any() and not used.of(*kinds.VECTOR).any():
        return
    levelled = Measures.observed(used, used.of(kinds.HEIGHT_DIFFERENCE))
    name = "height" if len(sights.rise) else "levelling"
    heights = _with_control(network, levelled.followed_by(sights.rise), kinds.UP)
    yield from _closures(name, [heights], covariance, choice)

    components = [
        _with_control(network, Measures.observed(used, used.of(kinds.VECTOR[axis])), axis) for axis in kinds.SPACE
    ]
    yield from _closures("vector", components, covariance, choice)


def _with_control(network: ReducedNetwork, differences: Measures, axis: int) -> Measures:
    """Return one mean for each line, and a line from the ground to each fixed or observed coordinate on the axis."""
    if len(differences) == 0:
        return differences
    used = network.used
    is_fixed = network.stations.fixed[:, axis]
    fixed = np.flatnonzero(is_fixed)
    given = Measures(
        start=np.full(len(fixed), GROUND),
        end=fixed,
        value=network.stations.coordinates[fixed, axis],
        length=np.zeros(len(fixed)),
        gradient=sparse.csr_array((len(fixed), len(used))),
    )
    # An observed coordinate has no origin, and so starts from GROUND as it is.
    observed = Measures.observed(used, used.of(kinds.COORDINATE[axis]) & ~is_fixed[used.target])
    return differences.followed_by(given).followed_by(observed).one_way(sign=-1).means()


def _closures(
    name: str, components: Sequence[Measures], covariance: Sparse, choice: IndependentCycles
) -> Iterator[Closure]:
    """Yield one closure for each cycle among the lines that have every component."""
    cycles = _cycles(components, choice)
    if not cycles:
        return
    routes = _routes(cycles, components)
    sums = _sums_along(routes, components, covariance)
    lengths = abs(routes[0]) @ _lengths(components[0])

    line_kind = f"{name} line"
    loop_kind = f"{name} loop"
    dimension = len(components)
    for cycle, rows, misclosure, sigma, length in zip(
        cycles, sums.rows, sums.misclosures, sums.sigmas, lengths.tolist(), strict=True
    ):
        if cycle[0] == GROUND:
            kind = line_kind
            stations = tuple(cycle[1:-1])
        else:
            kind = loop_kind
            stations = tuple(cycle)
        yield Closure(kind, stations, rows, misclosure, sigma, angular=False, length=length, dimension=dimension)


def _cycles(components: Sequence[Measures], choice: IndependentCycles) -> list[list[int]]:
    """Return the chosen cycles among the lines that have every component."""
    first, *others = components
    keys = _line_keys(first.start, first.end)
    is_whole = np.ones(len(first), bool)
    for other in others:
        is_whole &= np.isin(keys, _line_keys(other.start, other.end))
    edges = zip(first.start[is_whole].tolist(), first.end[is_whole].tolist(), strict=True)
    values = [each.value[_places_among(keys[is_whole], _line_keys(each.start, each.end))] for each in components]
    return choice.of_differences(edges, np.column_stack([*values, _lengths(first)[is_whole]]))


def _lengths(lines: Measures) -> Floats:
    """Return the length of each line. One from the ground has none."""
    return np.where(lines.start == GROUND, 0.0, lines.length)


def _routes(cycles: list[list[int]], components: Sequence[Measures]) -> list[Sparse]:
    """Return for each component a matrix of cycles by lines: 1 where a cycle runs along a line, and −1 against it."""
    nodes = np.fromiter(chain.from_iterable(cycles), np.int64)
    cycle_of_node = np.repeat(np.arange(len(cycles)), [len(cycle) for cycle in cycles])
    is_leg = cycle_of_node[1:] == cycle_of_node[:-1]  # and not the jump from one cycle to the next
    cycle_of_leg = cycle_of_node[1:][is_leg]
    starts = nodes[:-1][is_leg]
    ends = nodes[1:][is_leg]
    leg_keys = _line_keys(np.minimum(starts, ends), np.maximum(starts, ends))

    routes = []
    for component in components:
        lines = _places_among(leg_keys, _line_keys(component.start, component.end))
        shape = (len(cycles), len(component))
        routes.append(sparse.csr_array((np.sign(ends - starts), (cycle_of_leg, lines)), shape=shape))
    return routes


def _sums_along(routes: list[Sparse], components: Sequence[Measures], covariance: Sparse) -> Propagated:
    """Return the sum of the components round each cycle, with its sigma."""
    pairs = list(zip(routes, components, strict=True))
    values = np.concatenate([route @ component.value for route, component in pairs])
    gradients = sparse.vstack([route @ component.gradient for route, component in pairs], format="csr")
    by_cycle = np.arange(len(values)).reshape(len(components), -1).T.ravel()  # brings a cycle's components together
    return propagate(values[by_cycle], gradients[by_cycle], covariance, len(components))


def _line_keys(starts: Indices, ends: Indices) -> Indices:
    """Return one number for each pair of stations."""
    return np.asarray((starts.astype(np.int64) << 32) + ends)


def _places_among(wanted: Indices, keys: Indices) -> Indices:
    """Return where each wanted key is among the keys, which have them all."""
    order = np.argsort(keys)
    return order[np.searchsorted(keys, wanted, sorter=order)]
