"""Covariance matrices as they are written: whole, or as an upper band."""

from collections.abc import Sequence

import numpy as np

from geoadj.arrays import Floats
from geoadj.formats.parsing.words import BadValue, parse_list, parse_number

MAX_MATRIX_ROWS = 10_000  # rows; its inverse is dense


def parse_matrix(value: object, size: int) -> Floats:
    """From a list of rows, each whole or each from the diagonal on; or from the upper triangle as one list."""
    items = parse_list(value)
    if not any(isinstance(item, list | tuple) for item in items):
        return from_band([parse_number(item) for item in items], size, size - 1)
    rows = [[parse_number(number) for number in parse_list(row)] for row in items]
    if len(rows) != size:
        raise BadValue(f"the covariance matrix has {len(rows)} rows for {size} observations. Give one row for each.")
    if all(len(row) == size for row in rows):
        matrix = np.array(rows)
        scale = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
        for row, column in np.argwhere(np.abs(matrix - matrix.T) > 1e-6 * scale)[:1] + 1:
            raise BadValue(
                f"the covariance matrix is not symmetric: compare row {row}, column {column} with its mirror."
            )
        return np.asarray((matrix + matrix.T) / 2)
    band = max(len(rows[0]) - 1, 0)
    for number, row in enumerate(rows):
        if len(row) != (wanted := min(band + 1, size - number)):
            raise BadValue(
                f"row {number + 1} of the covariance matrix has {len(row)} numbers, not {wanted}. Give whole rows, "
                "or the upper band, with each row starting on the diagonal."
            )
    return from_band([number for row in rows for number in row], size, band)


def from_band(numbers: Sequence[float], size: int, band: int) -> Floats:
    if size > MAX_MATRIX_ROWS:
        raise BadValue(f"a covariance matrix can have at most {MAX_MATRIX_ROWS} rows. Split it into independent ones.")
    lengths = np.minimum(band + 1, size - np.arange(size))
    if len(numbers) != lengths.sum():
        raise BadValue(
            f"the covariance matrix has {len(numbers)} numbers, and {size} observations need {lengths.sum()}. "
            f"Give the upper {'triangle' if band >= size - 1 else 'band'}, row by row."
        )
    rows = np.repeat(np.arange(size), lengths)
    columns = rows + np.arange(len(rows)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = numbers
    return matrix


def upper_band(matrix: Floats) -> list[list[float]]:
    rows, columns = np.nonzero(matrix)
    band = int((columns - rows).max(initial=0))
    return [matrix[row, row : row + band + 1].tolist() for row in range(len(matrix))]
