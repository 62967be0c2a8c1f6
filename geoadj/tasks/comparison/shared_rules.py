"""What a pair of epochs and a series have alike: whose settings hold, and the warnings about their datum."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from geoadj.arrays import Mask
from geoadj.assumptions import Assumption, assumed
from geoadj.errors import InputError, Problem, listing, no_station
from geoadj.network.reduced import ReducedNetwork
from geoadj.tasks.comparison.open_movement import OpenMovement
from geoadj.tasks.comparison.positions import PositionSet

SETTINGS_OF_FIRST = ("confidence", "variance_factor", "power", "reference")
FEW_STABLE = Assumption(
    "no more than half of the stations that may carry the datum are stable, so it may be those that moved."
    " Name as `reference` several that stand on firm ground.",
    kind="datum",
    could_move=True,
)
TOO_FEW_REFERENCES = "the `reference` stations are too few to fix the datum. Name more of them, well apart."


def reference_names(networks: Sequence[ReducedNetwork], known: set[str]) -> tuple[str, ...]:
    """Return the `reference` of the first network that has one. Raise InputError for a name that is not `known`."""
    network = next((each for each in networks if each.settings.reference), None)
    if network is None:
        return ()
    names = tuple(network.aliases.get(name, name) for name in network.settings.reference)
    problems = [network.problem(f"reference: {no_station(name, known)}") for name in names if name not in known]
    if problems:
        raise InputError(problems)
    return names


def invented_left_out(sides: Sequence[ReducedNetwork | PositionSet]) -> Iterator[Problem]:
    """Yield the assumption that a made-up name is another point in each epoch."""
    names = sorted({name for side in sides for name in side.invented}, key=lambda name: (len(name), name))
    if names:
        message = (
            f"not compared, as geoadj made up their names: {listing(names)}. If one is a lasting mark, name it with "
            "`alias` in each epoch."
        )
        yield assumed("left_out", Problem(message), could_move=False, stations=names)


def differing_settings(first: ReducedNetwork, others: Sequence[ReducedNetwork]) -> Iterator[Problem]:
    """Yield one warning for each setting of the first network that overrules that of another."""
    for name in SETTINGS_OF_FIRST:
        used = getattr(first.settings, name)
        if not used:
            continue
        for other in others:
            stated = getattr(other.settings, name)
            if stated and stated != used:
                shown = listing(used) if isinstance(used, tuple) else used
                yield other.problem(f"its {name} is not used: the comparison has that of the first, {shown}")
                break


def is_majority(stable: Mask, candidates: Mask) -> bool:
    """Return whether over half of the stations that may carry the datum are stable."""
    return bool(2 * np.count_nonzero(stable) > np.count_nonzero(candidates))


def restated_control(names: Sequence[str]) -> Problem:
    """Return the warning that these stations are held at other coordinates in one epoch than in another."""
    message = f"the fixed coordinates of {listing(names)} differ between the epochs, which shows as movement"
    return OpenMovement(message, kind="datum", could_move=True, suspects=tuple(names))


def scale_taken_out(names: Sequence[str], candidates: Mask, still: Mask | None, *, are_named: bool) -> Assumption:
    """Return the assumption that the scale changed. `still` are the stable stations if instead the others moved."""
    message = "a change in the scale of the distances is taken out"
    remedy = "Check the instrument and its atmospheric correction, and correct the distances"
    if still is None and are_named and candidates.sum() > 2:  # two stations show no more than one length
        return Assumption(f"{message}, as the `reference` stations show it. {remedy}.", kind="scale", could_move=False)
    if still is None:
        suspects = tuple(compress(names, candidates))
        movement = "a site that has grown or shrunk as a whole"
    else:
        suspects = tuple(compress(names, candidates & ~still))
        movement = f"a movement of {listing(suspects)} against {listing(list(compress(names, still)))}"
    return OpenMovement(
        f"{message}, but {movement} fits as well. {remedy}; or name as `reference` just the stations on firm ground.",
        kind="scale",
        could_move=True,
        stations=tuple(compress(names, ~still) if are_named and still is not None else names),
        suspects=suspects,
    )
