"""Reducing the readings of one set-up, in both faces and several rounds, to a mean for each target."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from geoadj.network import kinds
from geoadj.network.kinds import Kind
from geoadj.network.units import DEGREE

SAME_ANGLE, SAME_LENGTH = 0.05 * DEGREE, 0.05  # beyond these, two readings are not of the same thing


@dataclass(frozen=True)
class Reading:
    kind: Kind
    target: str
    value: float  # as in face one
    face: int
    heights: tuple[float, float]  # of instrument and target
    line: int

    def less(self, other: "Reading") -> float:
        difference = self.value - other.value
        return math.remainder(difference, math.tau) if self.kind.angular else difference


@dataclass(frozen=True)
class Mean:
    first: Reading
    value: float
    count: int
    spread: float  # highest less lowest, within one face
    stray: bool  # it disagrees with earlier readings of the same target


def means(readings: Sequence[Reading]) -> Iterator[Mean]:
    """A reading that disagrees with the others of its target is kept apart, for the adjustment to judge."""
    clusters: dict[tuple[Kind, str, tuple[float, float]], list[list[Reading]]] = defaultdict(list)
    directions = _on_one_circle([reading for reading in readings if reading.kind is kinds.DIRECTION])
    for reading in (*directions, *(reading for reading in readings if reading.kind is not kinds.DIRECTION)):
        known = clusters[reading.kind, reading.target, reading.heights if reading.kind.elevated else (0, 0)]
        near = SAME_ANGLE if reading.kind.angular else SAME_LENGTH
        if cluster := next((cluster for cluster in known if abs(reading.less(cluster[0])) < near), None):
            cluster.append(reading)
        else:
            known.append([reading])
    for known in clusters.values():
        for cluster in known:
            first = cluster[0]
            faces = [offsets for face in (1, 2) if (offsets := [r.less(first) for r in cluster if r.face == face])]
            # The faces count alike, however many readings each has, so that collimation and index errors cancel.
            value = first.value + statistics.fmean(map(statistics.fmean, faces))
            spread = max((max(face) - min(face) for face in faces if len(face) > 1), default=math.nan)
            yield Mean(
                first, value % math.tau if first.kind.angular else value, len(cluster), spread, cluster is not known[0]
            )


def _on_one_circle(directions: list[Reading]) -> list[Reading]:
    """Where the circle was turned between rounds, as two targets in a row show, the turn is taken out."""
    earlier: dict[str, Reading] = {}
    rounds: list[list[Reading]] = [[]]
    turn = 0.0

    def departure(reading: Reading) -> float:
        return math.remainder(reading.less(earlier[reading.target]) - turn, math.tau)

    for number, reading in enumerate(directions):
        if reading.target in earlier and abs(departure(reading)) > SAME_ANGLE:
            other = next((r for r in directions[number:] if r.target in earlier and r.target != reading.target), None)
            if other and abs(math.remainder(departure(other) - departure(reading), math.tau)) < SAME_ANGLE:
                turn += departure(reading)
                rounds.append([])
        rounds[-1].append(turned := replace(reading, value=reading.value - turn))
        earlier.setdefault(reading.target, turned)
    joined = rounds[0]
    for later in rounds[1:]:  # the turn was taken from one reading, so refine it from all
        pairs = [(new, old) for new in later for old in joined if new.target == old.target]
        alike = [(new, old) for new, old in pairs if new.face == old.face] or pairs
        offset = (
            statistics.fmean(gap for new, old in alike if abs(gap := new.less(old)) < 2 * SAME_ANGLE) if alike else 0
        )
        joined += [replace(reading, value=reading.value - offset) for reading in later]
    return joined
