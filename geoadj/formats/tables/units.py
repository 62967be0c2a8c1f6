"""The signs in a table that its numbers are not in the unit that they are read in."""

import re
from collections.abc import Sequence

from geoadj.errors import listing
from geoadj.formats.parsing.quantities import bare_number
from geoadj.formats.parsing.table import InputTable
from geoadj.network.kinds import BY_NAME
from geoadj.network.units import Units

MAX_FEET_ALIKE = 1640.0  # the two feet differ by 2 ppm, which is a millimetre in so many of them
ANGLE_KEYS = tuple(name for name, (kind, *_) in BY_NAME.items() if kind.angular)
LENGTH_KEYS = (
    *("e", "n", "h", "hi", "ht", "de", "dn", "dx", "dy", "dz"),
    *(name for name in BY_NAME if name not in ANGLE_KEYS),
)
# The words of a title that name each unit. `Feet` is either foot, and `degrees` either way to write those.
LENGTH_WORDS = {"m": "metres|meters", "ft": "feet|ft", "usft": "feet|ft|usft|ftus"}
ANGLE_WORDS = {"gon": "gons?|grads", "deg": "degrees", "dms": "degrees|dms"}


def doubt_units(table: InputTable, units: Units) -> None:
    """Record as assumptions of the table the units that it leaves in doubt. `units` are for numbers that have none."""
    _doubt_feet(table, units)
    _doubt_bare_columns(table, LENGTH_KEYS, LENGTH_WORDS, units.length)
    _doubt_bare_columns(table, ANGLE_KEYS, ANGLE_WORDS, units.angle)


def _doubt_feet(table: InputTable, units: Units) -> None:
    """Where the job is in US survey feet, another program's `ft` may well mean those."""
    keys = [key for key in LENGTH_KEYS if key in table.columns and table.units[key] == "ft"]
    if units.length != "usft":
        keys = [key for key in keys if key in table.in_some_feet]
    if not keys:
        return
    largest = max((abs(bare_number(cell) or 0) for key in keys for cell in table.columns[key]), default=0)
    remedy = "Head them (usft) if they are US survey feet"
    remedy += ", or else write ft after each number." if units.length == "usft" else ", or else (ft)."
    if largest:
        message = f"the feet of {listing(keys)} are taken as international. {remedy}"
        table.assume("unit", message, could_move=largest > MAX_FEET_ALIKE)


def _doubt_bare_columns(table: InputTable, keys: Sequence[str], words: dict[str, str], unit: str) -> None:
    """Columns without a unit are read in `unit`, which other columns or the title may speak against."""
    present = [key for key in keys if key in table.columns]
    others = {table.units[key].lower() for key in present} & words.keys()
    title = " ".join(cell for _, cells in table.titles for cell in cells)
    in_title = {each for each, pattern in words.items() if re.search(rf"(?i)\b({pattern})\b", title)}
    if others and unit not in others:
        sign = f"other columns are in {listing(sorted(others))}"
    elif in_title and unit not in in_title:
        sign = "its title names another unit"
    else:
        return
    unheaded = [key for key in present if not table.units[key] and key not in table.in_dms]
    bare = [key for key in unheaded if any(map(bare_number, table.columns[key]))]
    if bare:
        message = f"{unit} is taken as the unit of {listing(bare)}, though {sign}. Put it in each heading, in brackets."
        table.assume("unit", message, could_move=True)
