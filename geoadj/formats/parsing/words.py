"""Words, names and plain numbers as people write them."""

import math
import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from numbers import Real
from typing import TypeVar

from geoadj.errors import UNPRINTABLE, did_you_mean, listing
from geoadj.formats.parsing.decoding import tidy
from geoadj.formats.parsing.limits import MAX_LENGTH, too_long

MAX_NUMBER = 1e12
MAX_NAME_LENGTH = 200
NUMBER = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d+)?"
IN_QUOTES = r'"(?:[^"\\]|\\.)*"|“[^”]*”'  # an item of the text form
_QUOTED = re.compile("[“„‘](.*)[”“’]")
_LOOKALIKES = str.maketrans("−–—‐‑’‘′´”“″º˚", "-----''''\"\"\"°°")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

Word = TypeVar("Word", bound=str)


class BadValue(ValueError):
    """Cause and remedy, for the reader to add file and line to. `key` is the field at fault, if known."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


def shown(value: object) -> str:
    text = str(value) if isinstance(value, str | Real) else "a list" if isinstance(value, list | tuple) else "a mapping"
    return f"`{text[:57]}...`" if len(text) > 60 else f"`{text}`" if isinstance(value, str | Real) else text


def parse_text(value: object) -> str:
    if not isinstance(value, str | Real) or isinstance(value, bool):
        raise BadValue(f"one value is needed here, not {shown(value) if value is not None else 'nothing'}.")
    if isinstance(value, str) and len(value) > MAX_LENGTH:
        raise BadValue(too_long("value"))
    text = tidy(str(value)).strip()
    return quoted[1] if not text.isascii() and (quoted := _QUOTED.fullmatch(text)) else text


def plain(value: object) -> str:
    """With typographic minus signs, quotes and primes made plain."""
    return parse_text(value).translate(_LOOKALIKES)


def lacks_unit(text: str) -> bool:
    """Whether any term of it is a bare number."""
    return bool(re.search(r"[\d.]\s*([+/]|$)", text))


def parse_name(value: object) -> str:
    if isinstance(value, str) and value.isascii() and value.isalnum() and len(value) <= MAX_NAME_LENGTH:
        return value
    name = parse_text(value)
    if not name:
        raise BadValue("a name is empty. Give one.")
    if UNPRINTABLE.search(name) or len(name) > MAX_NAME_LENGTH:
        raise BadValue(
            f"the name {shown(name)} holds a control character or is over {MAX_NAME_LENGTH} long. Retype it."
        )
    return name


def parse_description(value: object) -> str:
    """On one line, and with nothing that would act on a terminal."""
    return " ".join(UNPRINTABLE.sub(" ", parse_text(value)).split()) if value != "" else ""


def keyword(value: object) -> str:
    """In lower case, with underscores, and in the spelling that we use."""
    return _keyword(value if isinstance(value, str) else parse_text(value))


@lru_cache
def _keyword(text: str) -> str:
    return parse_text(text).lower().replace("-", "_").replace(" ", "_").replace("centering", "centring")


def parse_choice(value: object, choices: Collection[Word], what: str) -> Word:
    word = keyword(value)
    for choice in choices:
        if keyword(choice) == word:
            return choice
    raise BadValue(unknown(what, parse_text(value), choices))


def unknown(what: str, word: str, choices: Iterable[str]) -> str:
    every = listing([*choices], "or", most=40)
    return f"unknown {what} {shown(word)}." + (did_you_mean(word, choices) or f" Use {every}.")


def parse_truth(value: object) -> bool:
    truth = value if isinstance(value, bool) else _TRUTHS.get(keyword(value))
    if truth is None:
        raise BadValue(f"{shown(value)} is neither true nor false. Write one of those.")
    return truth


def parse_number(value: object) -> float:
    text = plain(value)
    if not re.fullmatch(NUMBER, text):
        raise BadValue(not_a(text, "number", "Write it like 538.516."))
    number = float(text)
    if not math.isfinite(number) or abs(number) > MAX_NUMBER:
        raise BadValue(f"{shown(text)} is too large to be meant. Check its exponent.")
    return number


def not_a(text: str, what: str, remedy: str) -> str:
    if not text:
        return f"the {what} is missing. {remedy}"
    if re.search(r"\d,\d", text):
        return f"{shown(text)} holds a comma, which could mark decimals or thousands. Use a decimal point only."
    return f"{shown(text)} is not {'an' if what[0] in 'aeiou' else 'a'} {what}. {remedy}"


def parse_list(value: object) -> list[object]:
    """A list as it is, and text split at its commas."""
    if isinstance(value, list | tuple):
        return list(value)
    return [part for part in parse_text(value).split(",") if part.strip()]


def decimal_commas(numbers: str, *, likely: bool = False) -> bool:
    """Whether the commas in a file's numbers mark decimals: no point does, and some comma cannot mark thousands."""
    if "," not in numbers or re.search(r"\d\.\d", numbers):
        return False
    return likely or bool(re.search(r"\d,(\d{1,2}|\d{4,})(?!\d)|(\d{4}|(?<!\d)0),\d", numbers))


def with_decimal_point(text: str) -> str:
    return re.sub(r"(?<=\d),(?=\d)", ".", text)
