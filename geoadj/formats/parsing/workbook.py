"""The sheets of an xlsx workbook, as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import zip_longest
from typing import Any

from geoadj.assumptions import assumed
from geoadj.errors import InputError, Problem, listing
from geoadj.formats.parsing.table import Row

MAX_UNPACKED_BYTES, MAX_PACKING = 2**30, 200  # bytes, and their ratio to the packed size
NO_STORED_VALUE = "(a formula with no stored value: open the file, and save it)"  # a bad value, if its cell is read
MAX_CELLS = 20_000_000


def sheets(data: bytes, file: str, remarks: list[Problem]) -> list[tuple[str, list[Row]]]:
    """Those that are visible and hold anything, with their names."""
    import openpyxl

    try:
        _check_archive(data, file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached) for cached in (True, False)
            )
            hidden = [sheet.title for sheet in values.worksheets if sheet.sheet_state != "visible"]
            if hidden:
                warning = Problem(f"hidden sheets are not read: {listing(hidden)}. Show them, or delete them.", file)
                remarks.append(assumed("left_out", warning, could_move=False))
            shown = (sheet for sheet in values.worksheets if sheet.title not in hidden)
            found = [(sheet.title, list(_rows(sheet, formulas[sheet.title], file))) for sheet in shown]
    except InputError:
        raise
    except Exception:  # a damaged workbook raises whatever its parser met first
        raise InputError([Problem("this is not a readable xlsx workbook. Save it again, or as CSV.", file)]) from None
    return [(name, rows) for name, rows in found if rows]


def _check_archive(data: bytes, file: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(MAX_UNPACKED_BYTES, 2**20 + MAX_PACKING * len(data)):
            raise InputError(
                [Problem(f"it would unpack to {unpacked // 2**20} MiB, beyond any real table. Save it as CSV.", file)]
            )
        for member in archive.infolist():
            with archive.open(member) as part:
                if b"<!DOCTYPE" in part.read(2**16).replace(b"\0", b""):
                    raise InputError(
                        [Problem("it declares XML entities, which no spreadsheet does. Save it as CSV.", file)]
                    )


def _rows(sheet: Any, formulas: Any, file: str) -> Iterator[Row]:
    for each in (sheet, formulas):
        each.reset_dimensions()  # the stated ones may be wrong, or vast
    count = 0
    for line, (values, written) in enumerate(zip(sheet.values, formulas.values, strict=False), 1):
        if (count := count + len(values) + 1) > MAX_CELLS:
            raise InputError([Problem(f"a sheet has over {MAX_CELLS:,} cells. Save it as CSV.", file, line)])
        cells = [
            NO_STORED_VALUE if value is None and formula is not None else _text(value)
            for value, formula in zip_longest(values, written)
        ]
        if any(cells):
            yield line, cells


def _text(value: object) -> str:
    if isinstance(value, date | time | timedelta):  # reported as a bad value, wherever the column is read
        return f"(the date or time {value}: format the cell as text, and retype it)"
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
