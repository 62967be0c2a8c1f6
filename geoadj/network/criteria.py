"""What a network is required to meet, as it was stated. Judging is done in `tasks.criteria`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

FILE_CRITERIA = ("baseline", "epochs")  # the criteria whose value is a path


@dataclass(frozen=True)
class Criterion:
    """One requirement, with the place where it was stated."""

    value: Any  # parsed, in metres and radians
    words: tuple[str, ...]  # as it is written, with its units
    file: str = ""
    line: int = 0


Criteria = Mapping[str, Criterion]  # by name
