"""The order of names that people expect."""

import re

_DIGITS = re.compile("[0-9]+")


def natural_key(name: str) -> str:
    """Return a key that sorts P2 before P10, whatever their case."""
    return _DIGITS.sub(_after_its_length, name.casefold())


def _after_its_length(digits: re.Match[str]) -> str:
    number = digits[0].lstrip("0")
    return f"{len(number):03}{number}"
