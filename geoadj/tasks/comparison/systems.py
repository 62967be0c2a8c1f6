"""Whether the coordinates of several solutions mean the same: one system, frame, epoch and geoid."""

from collections.abc import Iterator, Sequence

import numpy as np

from geoadj.errors import InputError, Problem
from geoadj.network.kinds import UP
from geoadj.reduction.gnss.frames import SAME_EPOCH
from geoadj.reduction.gnss.realisations import VAGUE_FRAMES, is_dynamic, realisation
from geoadj.tasks.comparison.positions import PositionSet, match

SAME_GEOID = 0.001  # metres; geoids that are nearer than this shift no height by enough to warn of


def check_one_system(sets: Sequence[PositionSet]) -> None:
    """Raise InputError for a set whose `crs` differs from that of the first."""
    first, *others = sets
    for other in others:
        if first.system and other.system and other.system != first.system:
            message = f"it is in {other.system}, and {first.file} in {first.system}. Use one system."
            raise InputError([Problem(message, other.file)])


def differing_references(sets: Sequence[PositionSet]) -> list[Problem]:
    """Return a warning for the first set that is in another frame than the first, and likewise for epoch and geoid.

    These matter only where the sets keep their control, as the datum of stable stations takes them up.
    """
    first, *others = sets
    warnings: dict[str, Problem] = {}
    for other in others:
        for subject, message in _differences(first, other):
            warnings.setdefault(subject, Problem(f"{message}, which shows as movement", other.file))
    return list(warnings.values())


def _differences(first: PositionSet, other: PositionSet) -> Iterator[tuple[str, str]]:
    """Yield each subject in which the other set differs from the first, with the words for it."""
    name, epoch = first.frame
    other_name, other_epoch = other.frame
    is_vague = name in VAGUE_FRAMES or other_name in VAGUE_FRAMES
    if not is_vague and realisation(name) != realisation(other_name):
        yield "frame", f"it is in {other_name} and {first.file} in {name}"
    elif is_dynamic(name) and abs(epoch - other_epoch) > SAME_EPOCH:  # never so for an unknown epoch, which is NaN
        epochs = f"it is at the epoch {other_epoch:.2f} and {first.file} at {epoch:.2f}"
        yield "epoch", f"{epochs}, and the plate moves in {name}"

    gap = _geoid_gap(first, other)
    if gap > SAME_GEOID:
        amount = first.notation.units.amount(gap)
        yield "geoid", f"its heights are above a geoid up to {amount} from that of {first.file}"


def _geoid_gap(first: PositionSet, other: PositionSet) -> float:
    """Return the most that two geoids differ at a station with a height in both sets, in metres; zero if unknown."""
    if first.geoid is None or other.geoid is None:
        return 0.0
    here, there = match(first.names, other.names)
    has_heights = ~np.isnan(first.values[here, UP]) & ~np.isnan(other.values[there, UP])
    gaps = np.abs(other.geoid[there] - first.geoid[here])
    return float(np.nanmax(gaps[has_heights], initial=0))
