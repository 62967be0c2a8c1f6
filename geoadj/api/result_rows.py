"""The rows of a result as frozen values, in metres and decimal degrees. None stands for what does not exist."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar


@dataclass(frozen=True)
class Ellipse:
    """The standard one. The azimuth of its major axis is clockwise from north, in [0, 180)."""

    major: float
    minor: float
    azimuth: float


@dataclass(frozen=True)
class Station:
    name: str
    e: float | None
    n: float | None
    h: float | None
    sigma_e: float | None
    sigma_n: float | None
    sigma_h: float | None
    ellipse: Ellipse | None


@dataclass(frozen=True)
class Observation:
    kind: str
    stations: tuple[str, ...]  # in the order of the input: at, from, to
    component: str | None
    line: int
    value: float
    sigma: float
    residual: float  # adjusted minus observed
    redundancy: float
    w: float | None
    tau: float | None
    flagged: bool


Row = TypeVar("Row", Station, Observation)


def from_record(row_type: type[Row], record: Mapping[str, Any]) -> Row:
    values: dict[str, Any] = dict(record)
    values["stations"] = tuple(values[role] for role in ("at", "from", "to") if values.get(role) is not None)
    values["ellipse"] = values.get("ellipse") and Ellipse(**values["ellipse"])
    values.setdefault("component", None)
    return row_type(**{field.name: values[field.name] for field in fields(row_type)})
