"""The words of Leica's GSI-8 and GSI-16: an index, a digit for the unit, a sign, and 8 or 16 characters of data."""

import math
import re
from dataclasses import dataclass

from geoadj.formats.parsing.quantities import from_sexagesimal
from geoadj.formats.parsing.words import BadValue, shown
from geoadj.network.units import DEGREE, GON

_WORD = re.compile(r"(\d\d)([\d.])[\d.]{2}([\d.])([+-])(.*)")
_LENGTH_STEPS = {"0": 1e-3, "1": 1e-3, "6": 1e-4, "7": 1e-4, "8": 1e-5, ".": 1e-3}
_ANGLE_STEPS = {"2": 1e-5 * GON, "3": 1e-5 * DEGREE, "5": 1e-4 * math.tau / 6400}
IN_FEET, SEXAGESIMAL = "17", "4"


@dataclass(frozen=True)
class Word:
    index: int
    unit: str
    sign: str
    data: str

    @property
    def text(self) -> str:
        return self.data.lstrip("0 ").strip() or "0"

    @property
    def empty(self) -> bool:
        return self.data.endswith("--")

    def length(self, foot: float, *, in_feet: bool = False) -> float:
        """`in_feet` is for a word of a code block, which has no unit of its own."""
        if self.unit not in _LENGTH_STEPS:
            raise BadValue(f"word {self.index} is a length, but its unit digit is {self.unit}. Export the file again.")
        size = foot if self.unit in IN_FEET or (in_feet and self.unit == ".") else 1.0
        return self._number() * size * (1 if "." in self.data else _LENGTH_STEPS[self.unit])

    def angle(self) -> float:
        if self.unit not in (*_ANGLE_STEPS, SEXAGESIMAL) or "." in self.data:
            raise BadValue(f"word {self.index} is an angle, but its unit digit is {self.unit}. Export the file again.")
        if (number := self._number()) and self.unit == SEXAGESIMAL:
            data = self.data
            return from_sexagesimal(self.text, self.sign, data[:-5], data[-5:-3], f"{data[-3:-1]}.{data[-1]}")
        return number * _ANGLE_STEPS.get(self.unit, 0)

    def _number(self) -> float:
        if not re.fullmatch(r"[0-9]+\.?[0-9]*", self.data) or float(self.data) > 1e13:
            raise BadValue(f"word {self.index} holds {shown(self.data)}, which is not a number. Correct it.")
        return float(self.sign + self.data)


def parse_block(content: str) -> dict[int, Word]:
    """One line. The words that start a block, 11 and 41, are followed by its number and not by more of an index."""
    size, words = 16 if content.startswith("*") else 8, dict[int, Word]()
    for text in re.split(r"(?<!\s)\s++(?=\d\d[\d.]{4}[+-])", content.lstrip("*")):
        if not (found := _WORD.fullmatch(text)) or len(found[5]) not in (size, 16):
            raise BadValue(f"{shown(text)} is not a GSI word, with six characters, a sign and {size} more. Correct it.")
        first = int(found[1]) in (11, 41) and not words
        index = int(found[1] if first or found[2] == "." or int(found[1]) in (21, 22) else found[1] + found[2])
        if index in words:
            raise BadValue(f"word {index} is here twice. Put each block on its own line.")
        words[index] = Word(index, found[3], found[4], found[5])
    return {index: word for index, word in words.items() if not word.empty}
