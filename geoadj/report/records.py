"""JSON, with long lists kept as columns until they are written, a piece at a time."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import orjson

from geoadj.arrays import Indices, Mask
from geoadj.value_classes import value_class

PIECE = 500  # records; few enough to stay in the cache
FEW_RECORDS = 20  # among which it does not pay to look for constant columns

_LINE_BREAK = orjson.Fragment(b"\n")

Json = Mapping[str, Any]


@value_class
class Records:
    """A list of objects, or nulls where `present` is false. A column may itself be Records."""

    columns: Mapping[str, "np.ndarray[Any, Any] | Sequence[Any] | Records"]
    present: Mask | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __or__(self, more: Mapping[str, Any]) -> "Records":
        return Records({**self.columns, **more}, self.present)

    def spread(self, rows: Indices, count: int) -> "Records":
        """As these rows of a longer list, with nulls in the others."""
        columns = {key: np.full(count, None) for key in self.columns}
        for key, column in columns.items():
            column[rows] = np.asarray(self.columns[key]).tolist()
        return Records(columns)

    def rendered(self, part: slice, separator: bytes) -> bytes:
        """Each column is encoded in one call, and the results are woven together with the keys. A column that is the
        same throughout the part counts as part of the next key."""
        count, literals, cells = len(range(*part.indices(len(self)))), [b""], list[list[bytes]]()
        for label, column in zip(_labels(tuple(self.columns)), self.columns.values(), strict=True):
            literals[-1] += label
            if len(encoded := _encoded(column, part)) == 1:
                literals[-1] += encoded[0]
            else:
                cells.append(encoded)
                literals.append(b"")
        literals[-1] += b"}"
        if not cells or not count:
            return separator.join(literals * count)
        # From each cell to the next, the last of a record leading to the first of another.
        woven = [
            each for literal in (literals[-1] + separator + literals[0], *literals[1:-1]) for each in (literal, b"")
        ] * count
        for number, encoded in enumerate(cells):
            woven[2 * number + 1 :: 2 * len(cells)] = encoded
        woven[0] = literals[0]
        woven.append(literals[-1])
        return b"".join(woven)

    def as_list(self) -> list[Any]:
        records: list[Any] = orjson.loads(_dumps(self))
        return records


@cache
def _labels(keys: tuple[str, ...]) -> list[bytes]:
    return [(b"," if number else b"{") + _dumps(key) + b":" for number, key in enumerate(keys)]


def _is_constant(values: "np.ndarray[Any, Any]") -> bool:
    """Bit for bit, which for objects means the very same one."""
    first = values[:1].tobytes()
    return first == values[-1:].tobytes() and values.tobytes() == first * len(values)


def _encoded(column: "np.ndarray[Any, Any] | Sequence[Any] | Records", part: slice) -> list[bytes]:
    """Each of its cells; or only one, if that serves for all."""
    if isinstance(column, Records):
        present = np.ones(len(column), bool)[part] if column.present is None else column.present[part]
        if not present.any():
            return [b"null"]
        records = column.rendered(part, b"\n").split(b"\n")
        return records if present.all() else [r if p else b"null" for r, p in zip(records, present, strict=True)]
    values = column[part]
    if not len(values):
        return []
    if isinstance(values, np.ndarray) and len(values) > FEW_RECORDS and values.ndim == 1 and _is_constant(values):
        values = values[:1]
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiub":
        numbers = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
        return numbers.split(b",") if values.ndim == 1 else numbers.replace(b"],", b"]\n").split(b"\n")
    parted = [_LINE_BREAK] * (2 * len(values) - 1)  # text and lists may hold commas, but never one of these
    parted[::2] = values.tolist() if isinstance(values, np.ndarray) else values
    return _dumps(parted)[1:-1].split(b",\n,")


def json_bytes(document: Json) -> Iterator[bytes]:
    """One line for each key, and for each record. NaN and infinities become null."""
    for number, (key, value) in enumerate(document.items()):
        yield (b",\n" if number else b"{") + _dumps(key) + b":"
        if isinstance(value, Records):
            yield b"["
            yield from (_piece(value, start) for start in range(0, len(value), PIECE))
            yield b"]"
        else:
            yield _dumps(value)
    yield b"}\n"


def _piece(records: Records, start: int) -> bytes:
    return (b",\n" if start else b"\n") + records.rendered(slice(start, start + PIECE), b",\n")


def json_line(document: Json) -> bytes:
    return _dumps(document) + b"\n"


def as_dict(document: Json) -> dict[str, Any]:
    parsed: dict[str, Any] = orjson.loads(b"".join(json_bytes(document)))
    return parsed


def _dumps(value: object) -> bytes:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_SERIALIZE_NUMPY)


def _plain(value: Any) -> Any:
    if isinstance(value, Records):
        pieces = (value.rendered(slice(start, start + PIECE), b",") for start in range(0, len(value), PIECE))
        return orjson.Fragment(b"[%b]" % b",".join(pieces))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else list(value)
