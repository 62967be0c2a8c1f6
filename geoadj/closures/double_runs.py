"""Lines that were levelled, or measured as a vector, more than once. Any two runs of one make a loop."""

from collections.abc import Callable, Iterator

import numpy as np

from geoadj.arrays import Floats, Indices, labels
from geoadj.closures.closure import Closure
from geoadj.closures.measures import mean_lengths
from geoadj.network import kinds
from geoadj.network.columns import Observations


def double_runs(used: Observations, limits: Callable[[Floats], Floats]) -> Iterator[Closure]:
    """Yield for each such line the two runs that are worst against the limit for their joint length."""
    levelled = np.flatnonzero(used.of(kinds.HEIGHT_DIFFERENCE))
    yield from _worst_pairs("double-run section", used, levelled[:, None], limits)
    yield from _worst_pairs("repeated vector", used, _whole_vectors(used), limits)


def _whole_vectors(used: Observations) -> Indices:
    """Return the three rows of each vector that has them all."""
    firsts = np.flatnonzero(used.of(kinds.VECTOR[0])[:-2])
    rows = firsts[:, None] + np.arange(3)
    is_component = used.kind[rows] == [kind.code for kind in kinds.VECTOR]
    is_same_line = (used.origin[rows] == used.origin[firsts, None]) & (used.target[rows] == used.target[firsts, None])
    whole: Indices = rows[(is_component & is_same_line).all(axis=1)]
    return whole


def _worst_pairs(kind: str, used: Observations, runs: Indices, limits: Callable[[Floats], Floats]) -> Iterator[Closure]:
    """Yield the worst pair on each line, from the rows of the components of each run."""
    if len(runs) < 2:
        return
    origins = used.origin[runs[:, 0]]
    targets = used.target[runs[:, 0]]
    values = used.value[runs] * np.sign(targets - origins)[:, None]
    lines = labels(np.minimum(origins, targets), np.maximum(origins, targets))
    lengths = used.length[runs[:, 0]]
    lengths = np.where(np.isnan(lengths), mean_lengths(lengths, lines)[lines], lengths)

    order = np.argsort(lines, kind="stable")
    stops = np.cumsum(np.bincount(lines))[lines[order]]  # in that order, where the runs of each one's line end
    worst = np.full(len(runs), -np.inf)  # of each run with a later one
    partners = np.zeros(len(runs), int)
    places = np.arange(len(runs))
    for gap in range(1, np.bincount(lines).max()):
        places = places[places + gap < stops[places]]
        first, second = order[places], order[places + gap]
        excess = np.linalg.norm(values[first] - values[second], axis=1) / limits(lengths[first] + lengths[second])
        excess = np.nan_to_num(excess, nan=np.inf)  # a pair without a limit must not go unseen
        is_worse = excess > worst[first]
        worst[first[is_worse]] = excess[is_worse]
        partners[first[is_worse]] = second[is_worse]

    ranked = np.lexsort((-worst, lines))
    heads = ranked[np.unique(lines[ranked], return_index=True)[1]]
    for run in heads[worst[heads] >= 0].tolist():
        partner = partners[run]
        yield Closure(
            kind,
            stations=(int(origins[run]), int(targets[run])),
            rows=tuple(runs[[run, partner]].ravel().tolist()),
            misclosure=float(np.linalg.norm(values[run] - values[partner])),
            sigma=np.nan,
            angular=False,
            length=float(lengths[run] + lengths[partner]),
            dimension=runs.shape[1],
        )
