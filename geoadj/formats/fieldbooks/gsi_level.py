"""The blocks that a digital level writes in GSI."""

import math

from geoadj.arrays import components
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.fieldbooks.gsi_words import Word
from geoadj.formats.fieldbooks.levelling import add_levelling, check_running_height
from geoadj.formats.fieldbooks.staff import LevelSetup, StaffReading
from geoadj.formats.parsing.words import BadValue
from geoadj.network.columns import NONE

BACKSIGHTS, FORESIGHTS, INTERMEDIATES = (331, 335), (332, 336), (333, 334)
STAFF_WORDS = (*BACKSIGHTS, *FORESIGHTS, *INTERMEDIATES)
DISTANCE, HEIGHT = 32, 83


class LevelBlocks:
    def __init__(self, draft: Draft, foot: float) -> None:
        self.draft, self.foot = draft, foot
        self.lines: list[list[LevelSetup]] = [[]]
        self._starts: list[tuple[str, float, int]] = []  # of each line: the point, its height, and where it stands
        self._height = math.nan  # of the last change point, as the instrument has it
        self._intermediate = ""  # the point of the last reading, if that was an intermediate sight

    def new_line(self) -> None:
        self.lines.append([])
        self._height, self._intermediate = math.nan, ""

    def read(self, name: str, words: dict[int, Word], line: int) -> None:
        for index in (index for index in STAFF_WORDS if index in words):
            distance = words[DISTANCE].length(self.foot) if DISTANCE in words else math.nan
            self._staff(index, StaffReading(name, words[index].length(self.foot), distance, line))
            self._intermediate = name if index in INTERMEDIATES else ""
        if HEIGHT in words and name != self._intermediate:
            self._running_height(name, words[HEIGHT], line)

    def finish(self) -> None:
        """The height that the instrument started from is no control, but places a job that has none."""
        add_levelling(self.draft, self.lines)
        for name, height, line in self._first_starts():
            self.draft.list_station(name, [math.nan, math.nan, height], line, rough=True)
            self.draft.offer_placement(name, (math.nan, math.nan, height), line)

    def _staff(self, index: int, staff: StaffReading) -> None:
        setups = self.lines[-1]
        # A first reading starts a set-up once the last has both of its own; before that, it is a remeasurement.
        if not setups or (index in (BACKSIGHTS[0], FORESIGHTS[0]) and setups[-1].differences):
            setups.append(LevelSetup())
        if index in INTERMEDIATES:
            setups[-1].intermediates.append(staff)
            return
        side, words = (
            (setups[-1].backsights, BACKSIGHTS) if index in BACKSIGHTS else (setups[-1].foresights, FORESIGHTS)
        )
        for other in (other for other in side.values() if other.name != staff.name):
            raise BadValue(
                f"this set-up has read the same staff as {other.name} and as {staff.name}. Correct the name."
            )
        if earlier := side.get(words.index(index)):
            message = "this reading is repeated on a later line, which is taken to replace it"
            self.draft.assume("left_out", message, earlier.line, could_move=False)
        side[words.index(index)] = staff

    def _running_height(self, name: str, word: Word, line: int) -> None:
        height, setups = word.length(self.foot), self.lines[-1]
        if not setups:
            self._starts.append((name, height, line))
        elif height != self._height:
            digit = Word(0, word.unit, "+", "1").length(self.foot)
            check_running_height(self.draft, setups[-1], name, height - self._height, digit, line)
        self._height = height

    def _first_starts(self) -> list[tuple[str, float, int]]:
        """In each piece that the observations connect."""
        starts = [start for start in self._starts if self.draft.knows(start[0])]
        if not starts:
            return []
        origins, targets = self.draft.ends()
        piece = components(self.draft.station_count, origins[origins != NONE], targets[origins != NONE])
        first = {piece[self.draft.station(start[0])]: start for start in reversed(starts)}
        return sorted(first.values(), key=lambda start: start[2])
