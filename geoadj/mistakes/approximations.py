"""Approximate coordinates that are far from the adjusted ones."""

from collections.abc import Iterator

import numpy as np

from geoadj.arrays import Floats, largest, ratio
from geoadj.errors import Problem, listing
from geoadj.mistakes.questions.axes import fit_when_exchanged
from geoadj.network.kinds import UP
from geoadj.network.reduced import ReducedNetwork

# An approximation is far off if it misses by a tenth of the station's lines, which bends them by several degrees.
# The two distances, in metres, spare a rough sketch of a small site, and catch a wrong digit in a large one.
MISSES_TO_A_LINE = 10
NEVER_FAR_OFF = 1.0
ALWAYS_FAR_OFF = 50.0


def far_off_approximations(network: ReducedNetwork, adjusted: Floats) -> Iterator[Problem]:
    """Yield a warning of the approximations that have east and north exchanged, and one of others that are far off."""
    given = np.where(network.adjustable, network.stations.coordinates, np.nan)
    misses = np.linalg.norm(np.nan_to_num(given - adjusted), axis=1)
    if not (misses > NEVER_FAR_OFF).any():
        return
    limits = np.clip(_mean_line_lengths(network, adjusted) / MISSES_TO_A_LINE, NEVER_FAR_OFF, ALWAYS_FAR_OFF)
    is_far = misses > limits
    is_exchanged = is_far & fit_when_exchanged(given, adjusted, misses)
    faults = {"seem to have east and north swapped, and are": is_exchanged, "are": is_far & ~is_exchanged}
    for fault, marked in faults.items():
        worst_first = largest(np.where(marked, misses, np.nan))
        if len(worst_first):
            message = (
                f"the approximate coordinates of {listing(network.stations.names(worst_first))} {fault} up to "
                f"{network.units.amount(misses[worst_first[0]])} from the adjusted ones. Check names and values."
            )
            yield network.problem(message, network.stations, worst_first[0])


def _mean_line_lengths(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Return the mean horizontal length of the lines at each station, in metres; infinity where there is none."""
    _, starts, ends = network.used.sights()
    sights = np.nan_to_num(coordinates[ends] - coordinates[starts])
    lengths = np.tile(np.linalg.norm(sights[:, :UP], axis=1), 2)
    stations = np.concatenate([starts, ends])
    totals = np.bincount(stations, lengths, len(coordinates))
    counts = np.bincount(stations, lengths > 0, len(coordinates))
    return ratio(totals, counts, np.inf)
