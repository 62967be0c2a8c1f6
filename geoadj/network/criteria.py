"""What a network is required to meet, as it was stated. Judging is done in `tasks.criteria`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

FILE_CRITERIA = ("baseline", "epochs")  # the criteria whose value is a path
OF_MOVEMENT = ("still", "max_displacement", "max_velocity")


@dataclass(frozen=True)
class Criterion:
    """One requirement, with the place where it was stated."""

    value: Any  # parsed, in metres and radians
    words: tuple[str, ...]  # as it is written, with its units
    file: str = ""
    line: int = 0


Criteria = Mapping[str, Criterion]  # by name


def movement_criteria(criteria: Criteria) -> dict[str, Any]:
    """Return the value of each criterion on movement that is switched on. With `epochs` alone, nothing may move."""
    stated = {name: criteria[name].value for name in OF_MOVEMENT if name in criteria}
    if not stated and "epochs" in criteria:
        return {"still": True}
    return {name: value for name, value in stated.items() if value}
