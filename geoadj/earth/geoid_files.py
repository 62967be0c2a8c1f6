"""DynAdjust's two files of the geoid, which give deflections of the vertical beside its height."""

import math
import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.network.grid import UnusableSystem
from geoadj.network.units import ARC_SECOND
from geoadj.value_classes import value_class

RECORD, HEADER_RECORDS = 16, 11  # bytes, for a key and its value or for a node; and records in each header
NO_DATA = -900.0  # AUSGeoid has -999 beyond the coast
DEGREES_TO_A_UNIT = {"SECONDS": 1 / 3600, "MINUTES": 1 / 60, "DEGREES": 1.0, "RADIANS": math.degrees(1)}
TO_RADIANS = np.array([1, ARC_SECOND, ARC_SECOND])  # of a height and two deflections


def listed_geoid(path: str, names: Sequence[str], aliases: Mapping[str, str]) -> Floats:
    """From a .geo file: the height in metres, and ξ and η in radians, of each named station. NaN if it is not there."""
    table = dict(_listed(path, _changed_at(path)))
    table |= {mark: table[alias] for alias, mark in aliases.items() if alias in table and mark not in table}
    rows = [table.get(name) or table.get(name.rpartition("@")[0]) or (math.nan,) * 3 for name in names]
    return np.asarray(np.reshape(rows, (-1, 3)) * TO_RADIANS)


def _changed_at(path: str) -> int:
    try:
        return Path(path).stat().st_mtime_ns
    except (OSError, ValueError):
        raise UnusableSystem(f"there is no file {path}. Check the path.") from None


@lru_cache(maxsize=4)
def _listed(path: str, _changed: int) -> dict[str, tuple[float, ...]]:
    try:
        data = Path(path).read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        text = data.decode("cp1252", errors="replace")
    except OSError as error:
        raise UnusableSystem(f"cannot read {path}: {error.strerror}. Check the path.") from None
    table: dict[str, tuple[float, ...]] = {}
    for line, content in enumerate(text.splitlines(), 1):
        if not content.strip(" \t\x1a") or content.lstrip().startswith("#"):
            continue
        name, *numbers = content.strip().rsplit(None, 3)
        try:
            values = tuple(map(float, numbers))
        except ValueError:
            values = ()
        if len(values) != 3 or not all(map(math.isfinite, values)):
            raise UnusableSystem(
                f"line {line} of {path} is not a name, a geoid height and two deflections. Correct it."
            )
        if table.setdefault(name, values) != values:
            raise UnusableSystem(f"line {line} of {path} gives {name} again, with other values. Keep one.")
    return table


@value_class
class _Subgrid:
    """In degrees, with longitude positive to the west. Nodes run from the south-east westwards, then northwards."""

    south: float
    east: float
    steps: tuple[float, float]  # of latitude and of longitude
    shape: tuple[int, int]
    offset: int  # of its first node, in bytes


def bicubic_geoid(path: str, longitude: Floats, latitude: Floats) -> Floats:
    """From a .gsb file: the height in metres, and ξ and η in radians, at places in degrees. NaN outside it.

    The interpolation is Catmull and Rom's, which gives DynAdjust's heights within 0.1 mm.
    """
    order, subgrids = _subgrids(path, _changed_at(path))
    values = np.full((len(longitude), 3), np.nan)
    for grid in sorted(subgrids, key=lambda grid: -grid.steps[0]):  # so that the finest wins
        rows, columns = (latitude - grid.south) / grid.steps[0], (-longitude - grid.east) % 360 / grid.steps[1]
        inside = (rows >= 0) & (rows <= grid.shape[0] - 1) & (columns <= grid.shape[1] - 1)
        if not inside.any():
            continue
        nodes = np.asarray(np.memmap(path, f"{order}f4", "r", grid.offset, (*grid.shape, 4)))
        row_numbers, row_weights = _neighbours(rows[inside], grid.shape[0])
        column_numbers, column_weights = _neighbours(columns[inside], grid.shape[1])
        around = nodes[row_numbers[:, :, None], column_numbers[:, None, :], :3].astype(float)
        around[around < NO_DATA] = np.nan
        values[inside] = np.einsum("ni,nj,nijk->nk", row_weights, column_weights, around, optimize=True)
    return np.asarray(values * TO_RADIANS)


def _neighbours(places: Floats, count: int) -> tuple[Indices, Floats]:
    """The four nodes about each place on one axis, and their weights. Beyond an edge the grid runs straight on."""
    cells = np.minimum(places.astype(int), count - 2)
    t = places - cells
    weights = np.column_stack([t * (2 - t) - 1, t * (3 * t - 5), t * (4 - 3 * t) + 1, t * (t - 1)]) * t[:, None] / 2
    weights[:, 1] += 1
    for at_edge, (outer, edge, inner) in ((cells == 0, (0, 1, 2)), (cells == count - 2, (3, 2, 1))):
        weights[at_edge, edge] += 2 * weights[at_edge, outer]
        weights[at_edge, inner] -= weights[at_edge, outer]
        weights[at_edge, outer] = 0
    return np.clip(cells[:, None] + np.arange(-1, 3), 0, count - 1), weights


@lru_cache(maxsize=4)
def _subgrids(path: str, _changed: int) -> tuple[str, list[_Subgrid]]:
    """The byte order, and the layout of each part. It is that of NTv2."""
    subgrids, size = [], HEADER_RECORDS * RECORD
    try:
        with Path(path).open("rb") as file:
            overview = file.read(size)
            order = "<" if overview[8] == HEADER_RECORDS else ">"
            unit = DEGREES_TO_A_UNIT[overview[3 * RECORD + 8 : 4 * RECORD].decode().strip(" \0")]
            for _ in range(struct.unpack_from(f"{order}i", overview, 2 * RECORD + 8)[0]):
                *limits, count = struct.unpack(f"{order}{4 * RECORD}x{'8xd' * 6}8xi4x", file.read(size))
                south, north, east, west, *steps = (unit * limit for limit in limits)
                shape = round((north - south) / steps[0]) + 1, round((west - east) / steps[1]) + 1
                subgrids.append(_Subgrid(south, east, (steps[0], steps[1]), shape, file.tell()))
                if (
                    min(shape) < 2
                    or math.prod(shape) != count
                    or file.seek(count * RECORD, 1) > Path(path).stat().st_size
                ):
                    raise ValueError("the nodes do not fill the grid")
    except (OSError, ValueError, LookupError, ArithmeticError, struct.error):
        raise UnusableSystem(f"cannot read {path} as a binary .gsb grid. Check that it is one, and whole.") from None
    return order, subgrids
