"""The readings of a level as they were booked. In metres."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from geoadj.value_classes import value_class


@value_class
class StaffReading:
    name: str
    reading: float
    distance: float  # NaN if it is not known
    line: int


@dataclass
class LevelSetup:
    """Backsights and foresights are keyed by their turn, 0 and 1 where each staff is read twice."""

    backsights: dict[int, StaffReading] = field(default_factory=dict)
    foresights: dict[int, StaffReading] = field(default_factory=dict)
    intermediates: list[StaffReading] = field(default_factory=list)

    @property
    def differences(self) -> list[float]:
        turns = sorted(self.backsights.keys() & self.foresights.keys())
        return [self.backsights[turn].reading - self.foresights[turn].reading for turn in turns]


LevelledLine = Sequence[LevelSetup]
