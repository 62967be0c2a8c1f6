"""Telling the rounds of a set-up apart, where the circle was turned between them and the book does not say so."""

import math
from collections.abc import Iterator, Sequence

from geoadj.errors import listing
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.shots import Shot
from geoadj.reduction.face_means import SAME_ANGLE


def sets_of(shots: Sequence[Shot], draft: Draft) -> Iterator[Sequence[Shot]]:
    """A turn of the circle shows only at a target that was read before, so a shot just ahead of it may be on either
    side. One that is read again shows which."""
    start = 0
    for cut in _turns_of_circle(shots) if len({shot.target for shot in shots}) < len(shots) else ():
        again = {shot.target: shot for shot in reversed(shots[cut:])}
        while cut > start + 1 and abs(_difference(shots[cut - 1], again.get(shots[cut - 1].target))) < SAME_ANGLE:
            cut -= 1
        last_sure = max((number for number in range(start, cut) if shots[number].target in again), default=start)
        if doubtful := shots[last_sure + 1 : cut]:
            names = listing([shot.target for shot in doubtful], most=4)
            draft.warn(
                f"the circle is turned by line {shots[cut].line}, and {names} may have been shot before or after "
                "that. Before is assumed: if it was after, move the backsight up.",
                doubtful[0].line,
            )
        yield shots[start:cut]
        start = cut
    yield shots[start:]


def _in_face_one(shot: Shot) -> tuple[float, float]:
    """Its direction, and the period that this is known to: half a turn, if no zenith angle shows the face."""
    if math.isnan(shot.zenith):
        return shot.direction, math.pi
    return shot.direction - (math.pi if shot.zenith > math.pi else 0), math.tau


def _difference(shot: Shot, other: Shot | None) -> float:
    if other is None:
        return math.nan
    (direction, period), (other_direction, other_period) = _in_face_one(shot), _in_face_one(other)
    return math.remainder(direction - other_direction, min(period, other_period))


def _turns_of_circle(shots: Sequence[Shot]) -> Iterator[int]:
    """Where the circle is seen to have been turned between rounds, as two targets in a row show."""
    turn = 0.0
    first_readings: dict[str, float] = {}  # on the circle as it was at first

    def departure(shot: Shot) -> float:
        direction, period = _in_face_one(shot)
        return math.remainder(direction - turn - first_readings.get(shot.target, 0.0), period)

    for number, shot in enumerate(shots):
        if math.isnan(shot.direction):
            continue
        if shot.target not in first_readings:
            first_readings[shot.target] = departure(shot)
        elif abs(offset := departure(shot)) > SAME_ANGLE:
            later = (shots[index] for index in range(number, len(shots)))
            other = next((each for each in later if each.target in first_readings and each.target != shot.target), None)
            if other and abs(math.remainder(departure(other) - offset, math.tau)) < SAME_ANGLE:
                yield number
                turn += offset
