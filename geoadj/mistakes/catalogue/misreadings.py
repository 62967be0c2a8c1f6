"""Misreadings: mistakes of the eye and the pen that change one number by an exact amount.

The size of each is the booked value less the one that was meant, in metres or radians.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from geoadj.analysis.causes.mistake import Misreading
from geoadj.mistakes.questions.units import other_length_units
from geoadj.network import kinds
from geoadj.network.kinds import Kind
from geoadj.network.units import DEGREE, Units

# Units by which one wrong digit is likely to put a value out. Each one more is a chance to fit by accident.
WHOLE_STEPS = (1, 2, 3, 10, 20, 100, 1000)
MAX_CACHED_VALUES = 1024  # the search asks about the same few hundred suspects again and again


def possible_misreadings(units: Units, value: float, kind: Kind | None, error: float) -> list[Misreading]:
    """Return the misreadings that a booked value may hold, given its estimated error. A coordinate has no `kind`.

    The sizes of those of an angle are within half a turn of `error`.
    """
    misreadings = _misreadings(units, value, kind, error > 0)
    if kind is None or not kind.angular:
        return misreadings
    return [
        Misreading(error + math.remainder(misreading.size - error, math.tau), misreading.words)
        for misreading in misreadings
    ]


@lru_cache(maxsize=MAX_CACHED_VALUES)
def _misreadings(units: Units, value: float, kind: Kind | None, is_too_large: bool) -> list[Misreading]:
    """Return every misreading that would change the value."""
    angular = kind is not None and kind.angular
    misreadings = [
        *_other_meanings(units, value, kind),
        *_swapped_digits(units, value, angular),
        *_whole_steps(units, angular, is_too_large),
    ]
    return [misreading for misreading in misreadings if misreading.size != 0]


def _other_meanings(units: Units, value: float, kind: Kind | None) -> Iterator[Misreading]:
    """Yield the misreadings in which the digits are right, but their sign, their zero or their unit is not."""
    if kind is kinds.ZENITH:
        yield Misreading(2 * value - math.pi / 2, "an elevation angle booked as a zenith angle")
        yield Misreading(2 * value - math.pi, "a slope with the wrong sign")
    elif kind is not None and kind.angular:
        yield Misreading(2 * value, "an angle turned the wrong way")
        yield Misreading(math.pi, "half a turn, as from the other face")
    else:
        likeliest_unit, factor = next(iter(other_length_units(units.length).items()))
        yield Misreading(value * (1 - factor), f"a value in {likeliest_unit}")
        if kind not in kinds.DISTANCES:
            yield Misreading(2 * value, "the wrong sign")


def _swapped_digits(units: Units, value: float, angular: bool) -> Iterator[Misreading]:
    """Yield a misreading for each two neighbouring digits whose exchange gives another possible value."""
    text = units.value(value, angular)
    digit_places = [place for place, character in enumerate(text) if character.isdigit()]
    for first, second in pairwise(digit_places):
        if text[first] == text[second]:
            continue
        characters = list(text)
        characters[first], characters[second] = text[second], text[first]
        swapped = "".join(characters)

        parts = [float(part) for part in swapped.lstrip("-").split("-")]  # one number, or degrees, minutes and seconds
        if max(parts[1:], default=0) >= 60:
            continue
        meant = sum(part / 60**place for place, part in enumerate(parts)) * units.size(angular)
        if angular and meant >= math.tau:
            continue
        yield Misreading(value - math.copysign(meant, value), f"swapped digits, for {swapped}")


def _whole_steps(units: Units, angular: bool, is_too_large: bool) -> Iterator[Misreading]:
    """Yield a misreading by each round number of whole units. Those of an angle are less than half a turn."""
    for name, step in _whole_units(units, angular).items():
        for count in WHOLE_STEPS:
            size = count * step
            if angular and size >= math.pi:
                continue
            plural = "s" if count > 1 and name in ("degree", "minute") else ""
            yield Misreading(size if is_too_large else -size, f"a misreading by exactly {count} {name}{plural}")


def _whole_units(units: Units, angular: bool) -> dict[str, float]:
    """Return the units that a value is written in, by name, each with its size in metres or radians."""
    size = units.size(angular)
    if not angular:
        return {units.length: size}
    if units.angle == "gon":
        return {"gon": size}
    if units.angle == "dms":
        return {"degree": size, "minute": DEGREE / 60}
    return {"degree": size}
