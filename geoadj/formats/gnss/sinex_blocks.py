"""The blocks of a SINEX file, its times and its matrices."""

import calendar
import math
import re
from dataclasses import dataclass, field

import numpy as np

from geoadj.arrays import Floats
from geoadj.estimation.covariance import is_invertible
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.limits import check_line_lengths
from geoadj.formats.parsing.matrices import MAX_MATRIX_ROWS
from geoadj.formats.parsing.words import BadValue, parse_number, shown

LAST_YEAR_OF_THIS_CENTURY = 50  # of the two digits; later ones are 19YY


@dataclass
class SinexBlock:
    line: int = 0
    words: list[str] = field(default_factory=list)  # that follow its name in its title
    rows: list[tuple[int, str]] = field(default_factory=list)


def read_blocks(source: Source, draft: Draft) -> dict[str, SinexBlock]:
    """By name. A file that was cut short is refused, as what is missing from a matrix would count as zero."""
    check_line_lengths(source)
    blocks, block, line = dict[str, SinexBlock](), SinexBlock(), 0
    for line, text in enumerate(source.text.split("\n"), 1):
        if text.startswith("%ENDSNX"):
            break
        if text.startswith("+"):
            name, *words = text[1:].split() or [""]
            block = blocks.setdefault(name, SinexBlock(line, words))
        elif text.startswith("-"):
            block = SinexBlock()
        elif text.strip() and not text.startswith(("*", "%")):
            block.rows.append((line, text))
    else:
        draft.refuse("it stops before %ENDSNX, so part of it is missing. Fetch it again.", line)
    return blocks


def sinex_number(text: str) -> float:
    return parse_number(text.upper().replace("D", "E"))


def sinex_year(text: str) -> float:
    """A decimal year from YY:DDD:SSSSS, or NaN for a time that is left open."""
    if not (found := re.fullmatch(r"(\d\d|\d{4}):(\d{3}):(\d{5})", text.strip())):
        raise BadValue(f"{shown(text)} is not a time. Write it like 25:333:43200.")
    year, day, second = map(int, found.groups())
    if not year and not day:
        return math.nan
    year += 0 if year > 99 else 2000 if year <= LAST_YEAR_OF_THIS_CENTURY else 1900
    return year + (day - 1 + second / 86400) / (365 + calendar.isleap(year))


def covariance_matrix(block: SinexBlock, size: int, draft: Draft) -> Floats:
    """Of all the `size` parameters, from either triangle of covariances, correlations or normal equations."""
    form = block.words[-1] if block.words else ""
    if form not in ("COVA", "CORR", "INFO") or size > MAX_MATRIX_ROWS:
        cause = f"over {MAX_MATRIX_ROWS:,} rows" if size > MAX_MATRIX_ROWS else f"the form {shown(form)}"
        draft.refuse(f"a matrix with {cause} is not read. Export a smaller one, as COVA, CORR or INFO.", block.line)
    matrix = np.zeros((size, size))
    for line, text in block.rows:
        try:
            first, second, *items = text.upper().replace("D", "E").split()
            row, column, values = int(first) - 1, int(second) - 1, list(map(float, items))
            if min(row, column) < 0 or column + len(values) > size or not values or not math.isfinite(sum(values)):
                raise ValueError(text)
            matrix[row, column : column + len(values)] = values
        except (ValueError, IndexError):
            draft.refuse(f"this is not a row and a column among {size} parameters, and then values. Correct it.", line)
    matrix = np.where(matrix == 0, matrix.T, matrix)
    if form == "CORR":
        sigmas = matrix.diagonal().copy()
        np.fill_diagonal(matrix, 1)
        matrix *= np.outer(sigmas, sigmas)
    if form == "INFO":
        if not is_invertible(matrix):
            draft.refuse(
                "these normal equations have no datum. Export a solution with minimal constraints.", block.line
            )
        scale = np.outer(*[matrix.diagonal() ** -0.5] * 2)
        matrix = np.linalg.inv(matrix * scale) * scale
    return matrix
