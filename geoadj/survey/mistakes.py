"""The field mistakes that would give an error of the estimated size."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from geoadj.arrays import Floats
from geoadj.network import kinds
from geoadj.network.model import NetworkModel
from geoadj.network.units import DEGREE, METRES, Units

FITS = 3.0  # sigmas of the estimated error
TELLING = 12.0  # sigmas; a smaller error matches some mistake or other by chance


def likely_mistakes(model: NetworkModel, parameters: Floats, row: int, error: float, sigma: float) -> list[str]:
    """`parameters` are those adjusted without the blunder."""
    network, used = model.network, model.network.used
    value, angular = float(used.value[row]), bool(used.angular[row])
    if abs(error) < TELLING * sigma:
        return []

    def fits(mistake: float) -> bool:
        return abs(math.remainder(mistake - error, math.tau) if angular else mistake - error) < FITS * sigma

    found = [text for text, mistake in _mistakes(network.units, value, angular, error, sigma) if fits(mistake)]
    return found + list(_wrong_targets(model, parameters, row, sigma))


def _mistakes(units: Units, value: float, angular: bool, error: float, sigma: float) -> Iterator[tuple[str, float]]:
    yield "an angle turned the wrong way" if angular else "the wrong sign", 2 * value
    if angular:
        yield "half a turn, as from the other face", math.pi
    else:
        other = "m" if units.length != "m" else "ft"
        yield f"a value in {other}", value * (1 - METRES[other] / METRES[units.length])

    text = units.value(value, angular)
    digits = [place for place, character in enumerate(text) if character.isdigit()]
    for first, second in pairwise(digits):
        swapped = f"{text[:first]}{text[second]}{text[first + 1 : second]}{text[first]}{text[second + 1 :]}"
        if (meant := _read_back(swapped, units, angular)) is not None:
            yield f"swapped digits, for {swapped}", value - meant

    steps: dict[str, float] = {
        ("gon" if units.angle == "gon" else "degree") if angular else units.length: units.size(angular)
    }
    steps |= {"minute": DEGREE / 60} if angular and units.angle == "dms" else {}
    for name, step in steps.items():
        count = abs(round(error / step))
        if step > TELLING * sigma and (count in (10, 20, 100, 1000) or 0 < count < 4):
            plural = "s" * (count > 1 and name in ("degree", "minute"))
            yield f"a misreading by exactly {count} {name}{plural}", math.copysign(count * step, error)


def _read_back(text: str, units: Units, angular: bool) -> float | None:
    sign, parts = -1 if text.startswith("-") else 1, [float(part) for part in text.lstrip("-").split("-")]
    size = sum(part / 60**place for place, part in enumerate(parts)) * units.size(angular)
    return sign * size if max(parts[1:], default=0) < 60 else None


def _wrong_targets(model: NetworkModel, parameters: Floats, row: int, sigma: float) -> Iterator[str]:
    network, used = model.network, model.network.used
    others = np.setdiff1d(np.flatnonzero(network.observed[:, used.reach[row]].all(axis=1)), used.stations_of(row))
    copies = used.take(np.full(len(others), row))
    if used.kind[row] in [kind.code for kind in (*kinds.VECTORS, *kinds.COORDINATE, *kinds.PLUMB_LINE)]:
        return  # one component cannot tell
    roles = {"target": replace(copies, target=others)}
    roles |= {"backsight": replace(copies, backsight=others)} if used.kind[row] == kinds.ANGLE.code else {}
    for role, observations in roles.items():
        misses = np.abs(model.equations.of(observations).misclosures(model.state(parameters)))
        # Among many stations some will fit by chance, and then none of them means anything.
        if 0 < (fitting := misses < 2 * FITS * sigma).sum() <= 2:
            yield from (f"the wrong {role}, as it fits {name}" for name in network.stations.names(others[fitting]))
