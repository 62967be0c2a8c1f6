"""Leica GSI-8 and GSI-16, from a total station or a digital level."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from geoadj.errors import counted
from geoadj.formats.assembly.draft import NO_AXES, Draft
from geoadj.formats.fieldbooks.gsi_words import IN_FEET, Word, parse_block
from geoadj.formats.fieldbooks.levelling import HEIGHT, STAFF_WORDS, Levelling
from geoadj.formats.fieldbooks.rounds import Reading, means
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.limits import check_line_lengths
from geoadj.formats.parsing.words import BadValue, parse_name
from geoadj.network import kinds
from geoadj.network.kinds import UP
from geoadj.network.network import NONE
from geoadj.network.units import METRES, Units

NAME, CODE, CODE_NAME, CODE_HEIGHT = 11, 41, 42, 43
DIRECTION, ZENITH, SLOPE, LEVEL, TARGET_HEIGHT, INSTRUMENT_HEIGHT = 21, 22, 31, 32, 87, 88
POINT, STANDPOINT = (81, 82, 83), (84, 85, 86)
RISE, STAFF_ALONE = 33, 330
SETUP_CODES = ("2", "21")
TALLEST = 10.0  # metres


def read_gsi(source: Source, draft: Draft) -> None:
    check_line_lengths(source)
    blocks = []
    for line, content in enumerate(source.text.split("\n"), 1):
        try:
            blocks += [(line, parse_block(content))] if (content := content.strip(" \t\x1a")) else []
        except BadValue as error:
            draft.report(error, line)
    _Reader(draft, blocks).read()


@dataclass
class _Setup:
    station: str
    height: float
    readings: list[Reading] = field(default_factory=list)


class _Reader:
    def __init__(self, draft: Draft, blocks: list[tuple[int, dict[int, Word]]]) -> None:
        self.draft, self.blocks = draft, blocks
        self.remarks: dict[str, list[int]] = defaultdict(list)
        digits = {index: word.unit for _, words in reversed(blocks) for index, word in words.items()}
        self.in_feet = any(digits.get(index, ".") in IN_FEET for index in (SLOPE, LEVEL, *POINT, *STAFF_WORDS))
        outer = draft.outer_units.length if draft.outer_units else "m"
        foot = "usft" if outer == "usft" else "ft"
        if self.in_feet and outer == "m":
            self.remarks[
                "GSI does not say which foot it is in, so 0.3048 m is taken. For US feet, include it in a file in usft"
            ] = []
        angle = {"2": "gon", "3": "deg", "5": "deg"}.get(digits.get(DIRECTION, ""), "dms")
        draft.units = Units(foot if self.in_feet else "m", angle)  # type: ignore[arg-type]
        self.foot, self.levelled = METRES[foot], bool(digits.keys() & set(STAFF_WORDS))
        self.levelling, self.setups = Levelling(draft, self.foot), list[_Setup]()
        self.target_height = 0.0

    def read(self) -> None:
        for line, words in self.blocks:
            try:
                self._block(words, line)
            except BadValue as error:
                self.draft.report(error, line)
        for setup in self.setups:
            self._observe(setup)
        self.levelling.finish()
        for name, height, line in self.levelling.origins():
            alone = self.draft.outer_units is None  # a file that includes it brings the control
            self.draft.list_station(name, [math.nan, math.nan, height], line, frozenset({UP}) if alone else NO_AXES)
            self.remarks |= {f"{name} is held at the height that the instrument started from": [line]} if alone else {}
        for remark, lines in self.remarks.items():
            more = f" (and {counted(len(lines) - 1, 'more line')})" * (len(lines) > 1)
            self.draft.warn(remark + more, min(lines, default=0))

    def _block(self, words: dict[int, Word], line: int) -> None:
        if CODE in words:
            self._code(words, line)
        elif self.levelled and not words.keys() & {NAME, HEIGHT, *STAFF_WORDS}:
            pass  # the level's own summary of a line
        elif NAME not in words:
            raise BadValue(
                "this block starts with neither word 11 nor word 41. Export the file again, with point names."
            )
        elif self.levelled and (words.keys() & set(STAFF_WORDS) or (HEIGHT in words and POINT[0] not in words)):
            self.levelling.read(parse_name(words[NAME].text), words, line)
        elif words.keys() & {DIRECTION, ZENITH, SLOPE} and not (words.keys() & set(STANDPOINT) and SLOPE not in words):
            self._measurement(words, line)
        elif words.keys() & {*STANDPOINT, INSTRUMENT_HEIGHT}:
            self.setups.append(_Setup(parse_name(words[NAME].text), self._length(words, INSTRUMENT_HEIGHT, math.nan)))
            self.target_height = self._length(words, TARGET_HEIGHT, self.target_height)
            if words.keys() & set(STANDPOINT):
                self.remarks[
                    "the coordinates of a set-up are not read, as they are often left over from another"
                ].append(line)
        elif words.keys() >= set(POINT[:UP]):
            self.draft.list_station(words[NAME].text, [self._length(words, index, math.nan) for index in POINT], line)
        elif words.keys() & {LEVEL, RISE, STAFF_ALONE} or not self.levelled:
            self.remarks["this block holds no observation that can be used"].append(line)

    def _code(self, words: dict[int, Word], line: int) -> None:
        if words[CODE].text.startswith("?"):
            self.levelling.new_line()
        elif words[CODE].text in SETUP_CODES and CODE_NAME in words:
            height = words[CODE_HEIGHT].length(self.foot, in_feet=self.in_feet) if CODE_HEIGHT in words else math.nan
            self.setups.append(_Setup(parse_name(words[CODE_NAME].text), height))
            if abs(height) > TALLEST:
                raise BadValue(
                    "word 43, the instrument height, is read in thousandths, and is over 10 m. Write it like 1.538."
                )
        else:
            self.remarks["this code block is not read. A set-up is code 2 or 21, with its name in word 42"].append(line)

    def _length(self, words: dict[int, Word], index: int, default: float) -> float:
        return words[index].length(self.foot) if index in words else default

    def _measurement(self, words: dict[int, Word], line: int) -> None:
        if not self.setups:
            self.setups.append(_Setup("", 0.0))
            raise BadValue(
                "no set-up comes before this reading. Add one: a block with word 88, or code 2 with its name in word "
                "42."
            )
        setup = self.setups[-1]
        setup.height = self._length(words, INSTRUMENT_HEIGHT, setup.height)
        self.target_height = self._length(words, TARGET_HEIGHT, self.target_height)
        if math.isnan(setup.height):
            setup.height = 0.0
            self.remarks["this set-up has no instrument height, so it is taken as zero"].append(line)
        if RISE in words and ZENITH not in words:
            self.remarks["word 33, the height difference, is not read. Export the zenith angle too"].append(line)
        zenith = words[ZENITH].angle() if ZENITH in words else math.nan
        face = 2 if zenith > math.pi else 1
        slope, level = (
            self._length(words, index, 0.0) for index in (SLOPE, LEVEL)
        )  # zero is what no distance is written as
        values = {
            kinds.DIRECTION: words[DIRECTION].angle() - math.pi * (face - 1) if DIRECTION in words else math.nan,
            kinds.SLOPE_DISTANCE if slope else kinds.DISTANCE: slope or level or math.nan,
            kinds.ZENITH: min(zenith, math.tau - zenith),
        }
        target, heights = parse_name(words[NAME].text), (setup.height, self.target_height)
        setup.readings += [
            Reading(kind, target, value, face, heights, line) for kind, value in values.items() if not math.isnan(value)
        ]

    def _observe(self, setup: _Setup) -> None:
        number = self.draft.new_set()
        for mean in sorted(means(setup.readings), key=lambda mean: mean.first.line) if setup.station else ():
            kind, line = mean.first.kind, mean.first.line
            details: dict[str, float] = {"readings": mean.count, "spread": mean.spread}
            details |= (
                dict(zip(("instrument_height", "target_height"), mean.first.heights, strict=True))
                if kind.elevated
                else {}
            )
            try:
                self.draft.observe(
                    kind,
                    [setup.station, mean.first.target],
                    mean.value,
                    line,
                    number if kind is kinds.DIRECTION else NONE,
                    **details,
                )
            except BadValue as error:
                self.draft.report(error, line)
            if mean.stray:
                self.remarks[
                    "this reading disagrees with others of its target, so it is not averaged with them"
                ].append(line)
