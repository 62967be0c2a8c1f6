"""Whether the numbers in the names of files tell their order."""

import re
from collections.abc import Sequence
from pathlib import PurePath

_NUMBER = re.compile("([0-9]+)")
_YEAR = re.compile("(19|20)[0-9][0-9]")


def order_by_number(files: Sequence[str]) -> list[int] | None:
    """Return the places of files that are named alike but for a number, such as survey-9 and survey-10, lowest first.

    Several numbers may differ if the first is a year, as in 2025-3 and 2025-11. Return None for any other names.
    """
    parts = [_NUMBER.split(str(PurePath(file).with_suffix("")).casefold()) if file else [] for file in files]
    if len({tuple(own[::2]) for own in parts}) != 1:
        return None
    numbers = [tuple(map(int, own[1::2])) for own in parts]
    differing = [column for column in zip(*numbers, strict=True) if len(set(column)) > 1]
    if len(set(numbers)) < len(files):
        return None
    if len(differing) > 1 and not all(_YEAR.fullmatch(str(number)) for number in differing[0]):
        return None
    return sorted(range(len(files)), key=numbers.__getitem__)
