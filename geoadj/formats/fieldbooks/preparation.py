"""What any book's shots need before they are observations: offsets, missing heights, backsights and odd names."""

import cmath
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from geoadj.errors import counted
from geoadj.formats.fieldbooks.shots import NOWHERE, CircleSetting, Shot
from geoadj.network.field_records import FACE_ONE, StoredPoint
from geoadj.reduction.face_means import SAME_ANGLE

EXACTLY = 1e-9  # radians, far below the last digit of any reading
STEEP = 0.3  # the sine of a zenith angle, below which few sights are, outside a shaft
Remark = Callable[[str, int], None]


def prepare(setups: Sequence[CircleSetting], points: Mapping[str, StoredPoint], remark: Remark) -> Iterator[str]:
    """Changes the set-ups in place, and yields notes for the report."""
    offsets = sum(shot.offset is not None for setup in setups for shot in setup.shots)
    backsights = 0
    for setup in setups:
        if math.isnan(setup.coordinates[0]) and setup.station in points:
            setup.coordinates = points[setup.station].coordinates
        for shot in setup.shots:
            if shot.offset:
                shot.apply_offset()
            if math.isnan(shot.instrument_height + shot.target_height):
                if shot.slope_distance > 0:
                    remark("this shot has no height of instrument or target, so it is used in plan only", shot.line)
                shot.drop_zenith()
            elif not shot.has_distance and (shot.zenith == 0 or abs(shot.zenith - math.pi / 2) < EXACTLY):
                remark(
                    "a zenith angle of exactly 0 or 90 degrees, with no distance, is taken as not measured", shot.line
                )
                shot.drop_zenith()
        if len({shot.target for shot in setup.shots}) < len(setup.shots):
            _drop_stray_zeniths(setup.shots, remark)
            _compare_prisms(setup.shots, remark)
        setup.shots = [shot for shot in setup.shots if _has_reading(shot)]
        backsights += _add_backsight(setup)
        _rename_own_station(setup, remark)
        if math.isnan(setup.orientation):
            setup.orientation = orientation_by_coordinates(setup, setup.shots, points)
    steep = [abs(math.sin(shot.zenith)) < STEEP for setup in setups for shot in setup.shots if shot.zenith >= 0]
    if len(steep) > 1 and sum(steep) > 0.8 * len(steep):
        remark("nearly all sights are close to vertical. Check that their angles are from the zenith", setups[0].line)
    if offsets:
        yield f"The readings of {counted(offsets, 'offset shot')} are reduced from the prism to the point."
    if backsights:
        yield f"The direction to the backsight is taken from the station record in {counted(backsights, 'set-up')}."


def _has_reading(shot: Shot) -> bool:
    return shot.has_distance or not all(map(math.isnan, (shot.direction, shot.azimuth, shot.zenith)))


def _add_backsight(setup: CircleSetting) -> bool:
    backsight = setup.backsight
    directions = [shot for shot in setup.shots if not math.isnan(shot.direction)]
    if backsight is None or not setup.shots or any(shot.target == backsight.target for shot in directions):
        return False
    has_face_two = any(shot.in_face_two for shot in directions)
    face = FACE_ONE if has_face_two else backsight.face
    setup.shots.insert(0, replace(backsight, instrument_height=setup.shots[0].instrument_height, face=face))
    return True


def _rename_own_station(setup: CircleSetting, remark: Remark) -> None:
    own = [shot for shot in setup.shots if shot.target == setup.station]
    for shot in own:
        shot.target = f"{setup.station}@{own[0].line}"
    if own:
        remark(
            f"this shot has the name of its own station, so its target is named {own[0].target}. If that is a known "
            "mark, say which with `alias`",
            own[0].line,
        )


def _drop_stray_zeniths(shots: Sequence[Shot], remark: Remark) -> None:
    """A pointing without a distance need not be at the prism, and one that is far from it was plainly not."""
    measured = {(shot.target, shot.target_height): shot for shot in shots if shot.slope_distance > 0}
    for shot in shots:
        other = None if shot.has_distance else measured.get((shot.target, shot.target_height))
        if other and abs(abs(shot.zenith - math.pi) - abs(other.zenith - math.pi)) > SAME_ANGLE:
            remark(
                "this pointing has no distance, and is not at the height of the prism that the set-up measures to, so "
                "only its direction is used",
                shot.line,
            )
            shot.drop_zenith()


def _compare_prisms(shots: Sequence[Shot], remark: Remark) -> None:
    first_shots: dict[str, Shot] = {}
    for shot in shots:
        if shot.has_distance and not math.isnan(shot.prism_constant):
            first = first_shots.setdefault(shot.target, shot)
            if first.prism_constant != shot.prism_constant:
                remark(
                    f"{shot.target} is measured here with a prism constant of {1000 * shot.prism_constant:g} mm, and "
                    f"on line {first.line} with {1000 * first.prism_constant:g} mm. Both distances are used as they "
                    "are: one is wrong, unless the prism was changed",
                    shot.line,
                )


def orientation_by_coordinates(setup: CircleSetting, shots: Sequence[Shot], points: Mapping[str, StoredPoint]) -> float:
    """From the first of these shots whose target the controller had coordinates for. NaN if there is none."""
    for shot in shots if not math.isnan(setup.coordinates[0]) else ():
        east, north, _ = points[shot.target].coordinates if shot.target in points else shot.computed or NOWHERE
        line = complex(north - setup.coordinates[1], east - setup.coordinates[0])
        if abs(line) > 0 and not math.isnan(shot.direction):
            return cmath.phase(line) - shot.direction + (math.pi if shot.in_face_two else 0)
    return math.nan
