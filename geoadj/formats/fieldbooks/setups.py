"""Set-ups and shots as a total station took them, which is all that the reader of a field book has to yield.

Values are raw, in metres and radians, with NaN for what was not measured. Faces are turned and meaned later, in the
same way as for every other format.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from geoadj.errors import and_others, listing
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.parsing.words import BadValue
from geoadj.network import kinds
from geoadj.network.network import NONE
from geoadj.network.setups.face_means import SAME_ANGLE

NOWHERE = (math.nan, math.nan, math.nan)


@dataclass(frozen=True, slots=True)
class Shot:
    target: str
    line: int
    direction: float = math.nan
    zenith: float = math.nan
    slope_distance: float = math.nan
    distance: float = math.nan  # horizontal; used if there is no slope distance
    instrument_height: float = 0.0
    target_height: float = 0.0
    prism_constant: float = math.nan  # that the distance holds already
    description: str = ""


@dataclass
class Setup:
    station: str
    line: int
    coordinates: tuple[float, float, float] = NOWHERE  # east, north and height, as the instrument had them
    shots: list[Shot] = field(default_factory=list)


def add_setups(draft: Draft, setups: Iterable[Setup]) -> None:
    """One that follows another at the same station and height is the same tripod, with its circle set anew."""
    last_stand, number, mixed = None, NONE, list[tuple[Shot, Shot]]()
    for setup in (setup for setup in setups if setup.shots):
        if (setup.station, setup.shots[0].instrument_height) != last_stand:
            number = draft.new_setup()
        last_stand = (setup.station, setup.shots[-1].instrument_height)
        for shots in _sets(setup.shots, draft):
            direction_set = draft.new_set()
            for shot in shots:
                try:
                    _add_shot(draft, setup.station, shot, number, direction_set)
                except BadValue as error:
                    draft.report(error, shot.line)
        draft.offer_placement(setup.station, setup.coordinates, setup.line)
        mixed += _mixed_prisms(setup.shots)
    if mixed:
        first, later = mixed[0]
        others = and_others(len(mixed) - 1, "more shot")
        draft.warn(
            f"{later.target} is measured here with a prism constant of {1000 * later.prism_constant:g} mm, and on line "
            f"{first.line} with {1000 * first.prism_constant:g} mm{others}. Both distances are used as they are: "
            "one is wrong, unless the prism was changed.",
            later.line,
        )


def _add_shot(draft: Draft, station: str, shot: Shot, setup: int, direction_set: int) -> None:
    heights: dict[str, Any] = {"instrument_height": shot.instrument_height, "target_height": shot.target_height}
    length = (kinds.DISTANCE, shot.distance)
    if not math.isnan(shot.slope_distance):
        length = (kinds.SLOPE_DISTANCE, shot.slope_distance)
    for kind, value in ((kinds.DIRECTION, shot.direction), length, (kinds.ZENITH, shot.zenith)):
        if not math.isnan(value):
            own_set = direction_set if kind is kinds.DIRECTION else NONE
            details = heights if kind.elevated else {}
            draft.observe(kind, [station, shot.target], value, shot.line, own_set, setup=setup, **details)
    if draft.knows(shot.target):
        draft.describe(shot.target, shot.description)


def _sets(shots: Sequence[Shot], draft: Draft) -> Iterator[Sequence[Shot]]:
    """A turn of the circle shows only at a target that was read before, so a shot just ahead of it may be on either
    side. One that is read again shows which."""
    start = 0
    for cut in _turns_of_circle(shots):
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


def _mixed_prisms(shots: Iterable[Shot]) -> Iterator[tuple[Shot, Shot]]:
    """Each distance whose prism constant is not that of the first to its target, after that first."""
    first_shots: dict[str, Shot] = {}
    for shot in shots:
        has_distance = not (math.isnan(shot.slope_distance) and math.isnan(shot.distance))
        if has_distance and not math.isnan(shot.prism_constant):
            first = first_shots.setdefault(shot.target, shot)
            if first.prism_constant != shot.prism_constant:
                yield first, shot
