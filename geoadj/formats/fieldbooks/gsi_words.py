"""The words of Leica's GSI-8 and GSI-16: an index, a digit for the unit, a sign, and 8 or 16 characters of data."""

import math
import re

from geoadj.formats.parsing.quantities import from_sexagesimal
from geoadj.formats.parsing.words import BadValue, shown
from geoadj.network.units import DEGREE, GON
from geoadj.value_classes import value_class

NAME, CODE = 11, 41
TEXT_WORDS = (NAME, 16, *range(CODE, 50), *range(71, 80))  # which may be padded with blanks
_WORD = re.compile(r"(?P<index>\d\d)(?P<info>[\d.]{1,5})(?P<sign>[+-])(?P<data>.*)")
_BETWEEN_WORDS = re.compile(r"(?<=\s)(?=\d\d[\d.]{2,5}[+-])")
_LENGTH_STEPS = {"0": 1e-3, "1": 1e-3, "6": 1e-4, "7": 1e-4, "8": 1e-5, ".": 1e-3}
_ANGLE_STEPS = {"2": 1e-5 * GON, "3": 1e-5 * DEGREE, "5": 1e-4 * math.tau / 6400}
IN_FEET, SEXAGESIMAL = "17", "4"


@value_class
class Word:
    index: int
    unit: str
    sign: str
    data: str
    fault: str = ""  # if it is damaged

    @property
    def text(self) -> str:
        self._check()
        return self.data.lstrip("0 ").strip() or "0"

    @property
    def empty(self) -> bool:
        """Dashes stand for no value, but a name may end in them."""
        return not self.data.strip("0 -") and "-" in self.data if self.index in TEXT_WORDS else self.data.endswith("--")

    def length(self, foot: float, *, in_feet: bool = False) -> float:
        """`in_feet` is for a word of a code block, which has no unit of its own."""
        self._check()
        if self.unit not in _LENGTH_STEPS:
            raise BadValue(f"word {self.index} is a length, but its unit digit is {self.unit}. Export the file again.")
        size = foot if self.unit in IN_FEET or (in_feet and self.unit == ".") else 1.0
        return self._number() * size * (1 if "." in self.data else _LENGTH_STEPS[self.unit])

    def angle(self) -> float:
        self._check()
        if self.unit not in (*_ANGLE_STEPS, SEXAGESIMAL) or "." in self.data:
            raise BadValue(f"word {self.index} is an angle, but its unit digit is {self.unit}. Export the file again.")
        if (number := self._number()) and self.unit == SEXAGESIMAL:
            data = self.data
            return from_sexagesimal(self.text, self.sign, data[:-5], data[-5:-3], f"{data[-3:-1]}.{data[-1]}")
        return number * _ANGLE_STEPS.get(self.unit, 0)

    def _check(self) -> None:
        if self.fault:
            raise BadValue(self.fault)

    def _number(self) -> float:
        if not re.fullmatch(r"[0-9]+\.?[0-9]*", self.data) or float(self.data) > 1e13:
            raise BadValue(f"word {self.index} holds {shown(self.data)}, which is not a number. Correct it.")
        return float(self.sign + self.data)


def parse_block(content: str) -> dict[int, Word]:
    """One line. A word whose index can be read is kept though it is damaged, and raises only if it is used."""
    size, words = 16 if content.startswith("*") else 8, dict[int, Word]()
    for text in _BETWEEN_WORDS.split(content.lstrip("*")):
        found = _WORD.fullmatch(text.rstrip())
        fault = f"{shown(text.strip())} is not a GSI word, with six characters, a sign and {size} more. Correct it."
        if not found or (len(found["data"]) > size and len(found["data"]) != 16):  # it may hide another word
            raise BadValue(fault)
        # The words that start a block, 11 and 41, are followed by its number, and the angles by a compensator flag.
        index, info, data = int(found["index"]), found["info"], found["data"]
        if info[0] != "." and index not in (21, 22) and (words or index not in (NAME, CODE)):
            index = 10 * index + int(info[0])
        if index in words:
            raise BadValue(f"word {index} is here twice. Put each block on its own line.")
        is_padded = index in TEXT_WORDS and len(text) - found.start("data") >= size
        is_whole = len(info) == 4 and (len(data) in (size, 16) or is_padded)
        words[index] = Word(index, info[-1], found["sign"], data, "" if is_whole else fault)
    return {index: word for index, word in words.items() if index == CODE or not word.empty}
