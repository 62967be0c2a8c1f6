"""The named values of one statement, whichever format they came from."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from geoadj.formats.parsing.words import (
    BadValue,
    shown,
    unknown,
)

Fields = Mapping[str, object]
Parsed = TypeVar("Parsed")


def check_keys(fields: Fields, allowed: Sequence[str]) -> None:
    for key in fields:
        if key not in allowed:
            if key.isdigit():
                raise BadValue(f"the stray {shown(key)} may follow a decimal comma. Use a decimal point.", key)
            raise BadValue(unknown("key", key, allowed), key)


def parsed(fields: Fields, key: str, parse: Callable[[object], Parsed], default: Parsed) -> Parsed:
    try:
        return parse(fields[key]) if key in fields else default
    except BadValue as error:
        raise BadValue(str(error), key) from None
