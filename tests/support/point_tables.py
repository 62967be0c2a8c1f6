"""Points as the table that a transformation reads."""

import numpy as np


def table(points):
    """Return the CSV text of points in plan or in space, named 1, 2 and so on. A NaN becomes an empty cell."""
    has_heights = np.shape(points)[1] == 3
    lines = ["name,e,n,h" if has_heights else "name,e,n"]
    for number, point in enumerate(points, 1):
        cells = ["" if np.isnan(value) else repr(float(value)) for value in point]
        lines.append(",".join([str(number), *cells]))
    return "\n".join(lines) + "\n"
