"""Simulated photographs, with rotation matrices written out by hand."""

import numpy as np


def rotation(omega, phi, kappa):
    (a, b, c), (sa, sb, sc) = np.cos(np.radians([omega, phi, kappa])), np.sin(np.radians([omega, phi, kappa]))
    about_x, about_y = np.array([[1, 0, 0], [0, a, -sa], [0, sa, a]]), np.array([[b, 0, sb], [0, 1, 0], [-sb, 0, b]])
    return about_x @ about_y @ np.array([[c, -sc, 0], [sc, c, 0], [0, 0, 1]])


def photograph(points, position, angles, focal_length):
    own = (np.asarray(points) - position) @ rotation(*angles)
    return -focal_length * own[:, :2] / own[:, 2:]


def rows(*columns, places=6):
    """As the `data:` of a fit file, with the rows named P1, P2 and so on."""
    table = np.column_stack(columns)
    return "data:\n" + "".join(
        f"  - [P{n}, {', '.join(f'{v:.{places}f}' for v in row)}]\n" for n, row in enumerate(table, 1)
    )
