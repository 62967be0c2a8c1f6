"""Slips of the eye and the pen that change one number by an exact amount."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from geoadj.analysis.causes.mistake import Misreading
from geoadj.mistakes.questions.units import other_length_units
from geoadj.network import kinds
from geoadj.network.kinds import Kind
from geoadj.network.units import DEGREE, Units

WHOLE_STEPS = (1, 2, 3, 10, 20, 100, 1000)


def possible_misreadings(units: Units, value: float, kind: Kind | None, error: float) -> list[Misreading]:
    """Of a booked value, or of a coordinate if there is no kind. Those of an angle are in the same turn as `error`."""
    misreadings = _misreadings(units, value, kind, error > 0)
    if kind is not None and kind.angular:
        return [
            Misreading(error + math.remainder(misreading.size - error, math.tau), misreading.words)
            for misreading in misreadings
        ]
    return misreadings


@lru_cache(maxsize=1024)
def _misreadings(units: Units, value: float, kind: Kind | None, too_large: bool) -> list[Misreading]:
    angular = kind is not None and kind.angular
    misreadings = [
        *_of_the_kind(units, value, kind),
        *_swapped_digits(units, value, angular),
        *_whole(units, angular, too_large),
    ]
    return [misreading for misreading in misreadings if misreading.size]


def _of_the_kind(units: Units, value: float, kind: Kind | None) -> Iterator[Misreading]:
    if kind is kinds.ZENITH:
        yield Misreading(2 * value - math.pi / 2, "an elevation angle booked as a zenith angle")
        yield Misreading(2 * value - math.pi, "a slope with the wrong sign")
    elif kind is not None and kind.angular:
        yield Misreading(2 * value, "an angle turned the wrong way")
        yield Misreading(math.pi, "half a turn, as from the other face")
    else:
        other, factor = next(iter(other_length_units(units.length).items()))
        yield Misreading(value * (1 - factor), f"a value in {other}")
        if kind not in kinds.DISTANCES:
            yield Misreading(2 * value, "the wrong sign")


def _swapped_digits(units: Units, value: float, angular: bool) -> Iterator[Misreading]:
    text = units.value(value, angular)
    digits = [place for place, character in enumerate(text) if character.isdigit()]
    for first, second in pairwise(digits):
        swapped = f"{text[:first]}{text[second]}{text[first + 1 : second]}{text[first]}{text[second + 1 :]}"
        parts = [float(part) for part in swapped.lstrip("-").split("-")]
        if swapped != text and max(parts[1:], default=0) < 60:
            meant = sum(part / 60**place for place, part in enumerate(parts)) * units.size(angular)
            if not angular or meant < math.tau:
                yield Misreading(value - math.copysign(meant, value), f"swapped digits, for {swapped}")


def _whole(units: Units, angular: bool, too_large: bool) -> Iterator[Misreading]:
    unit = ("gon" if units.angle == "gon" else "degree") if angular else units.length
    steps: dict[str, float] = {unit: units.size(angular)}
    if angular and units.angle == "dms":
        steps["minute"] = DEGREE / 60
    for name, step in steps.items():
        for count in WHOLE_STEPS:
            if not angular or count * step < math.pi:
                plural = "s" if count > 1 and name in ("degree", "minute") else ""
                yield Misreading(
                    count * step if too_large else -count * step, f"a misreading by exactly {count} {name}{plural}"
                )
