"""Whether the coordinates of several solutions mean the same: one system, frame, epoch and geoid."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from geoadj.errors import InputError, Problem
from geoadj.network.kinds import UP
from geoadj.reduction.gnss.frames import SAME_EPOCH
from geoadj.reduction.gnss.realisations import VAGUE_FRAMES, is_dynamic, realisation
from geoadj.tasks.comparison.positions import PositionSet, match

SAME_GEOID = 0.001  # metres


def check_one_system(sets: Sequence[PositionSet]) -> None:
    """Raises InputError for one whose `crs` differs from that of the first."""
    first = sets[0]
    for other in (each for each in sets if each.system and first.system and each.system != first.system):
        message = f"it is in {other.system}, and {first.file} in {first.system}. Use one system."
        raise InputError([Problem(message, other.file)])


def differing_references(sets: Sequence[PositionSet]) -> Iterator[Problem]:
    """Of solutions that are compared with their control. Each sort is named once."""
    first, found = sets[0], dict[str, Problem]()
    for other in sets[1:]:
        for sort, message in _differences(first, other):
            found.setdefault(sort, Problem(f"{message}, which shows as movement", other.file))
    yield from found.values()


def _differences(first: PositionSet, other: PositionSet) -> Iterator[tuple[str, str]]:
    (name, epoch), (other_name, other_epoch) = first.frame, other.frame
    if not {name, other_name} & {*VAGUE_FRAMES} and realisation(name) != realisation(other_name):
        yield "frame", f"it is in {other_name} and {first.file} in {name}"
    elif is_dynamic(name) and not math.isnan(epoch + other_epoch) and abs(epoch - other_epoch) > SAME_EPOCH:
        yield (
            "epoch",
            f"it is at the epoch {other_epoch:.2f} and {first.file} at {epoch:.2f}, and the plate moves in {name}",
        )
    if first.geoid is not None and other.geoid is not None:
        here, there = match(first.names, other.names)
        apart = other.geoid[there] - first.geoid[here] + 0 * (other.values[there, UP] - first.values[here, UP])
        if (most := np.nanmax(np.abs(apart), initial=0)) > SAME_GEOID:
            yield (
                "geoid",
                f"its heights are above a geoid up to {first.notation.units.amount(most)} from that of {first.file}",
            )
