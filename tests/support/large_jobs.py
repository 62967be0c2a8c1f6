"""Simulated networks of hundreds of stations in plan. A point is the complex number north + i · east."""

import numpy as np

SIDE = 24  # stations along the grid; its square is enough for geoadj to treat the network as large
STEPS = (1, 0), (0, 1), (-1, 0), (0, -1)


def job(points, sights, fixed, turned=(), renamed=None, approximate=None):
    """Return the text of a network with a direction and a distance for each sight.

    The `turned` sights are 100 gon out, and `renamed` maps a sight to the wrong target that it is booked to. With
    `approximate`, the free stations get coordinates that scatter by that many metres.
    """
    random = np.random.default_rng(1)
    renamed = renamed or {}
    lines = ["units m gon", "sigma direction 0.5", "sigma distance 2mm"]
    for name, point in points.items():
        if name in fixed:
            lines.append(f"station {name} {point.imag:.4f} {point.real:.4f} fixed")
        elif approximate:
            given = point + approximate * complex(*random.normal(size=2))
            lines.append(f"station {name} {given.imag:.4f} {given.real:.4f}")
    for origin, target in sights:
        line = points[target] - points[origin]
        booked = renamed.get((origin, target), target)
        reading = np.angle(line) * 200 / np.pi + random.normal(0, 5e-4)
        if (origin, target) in turned:
            reading += 100
        lines.append(f"direction {origin} {booked} {reading % 400:.5f}")
        lines.append(f"distance {origin} {booked} {abs(line) + random.normal(0, 0.002):.4f}")
    return "\n".join(lines)


def grid():
    """Return the points of a rough grid of 100 m, the sights between neighbours, and its corners, which are fixed."""
    random = np.random.default_rng(2)
    places = [(i, j) for i in range(SIDE) for j in range(SIDE)]
    points = {f"P{i}_{j}": complex(100 * j, 100 * i) + complex(*random.uniform(-20, 20, 2)) for i, j in places}
    sights = [(f"P{i}_{j}", f"P{i + a}_{j + b}") for i, j in places for a, b in STEPS if f"P{i + a}_{j + b}" in points]
    corners = {f"P{i}_{j}" for i in (0, SIDE - 1) for j in (0, SIDE - 1)}
    return points, sights, corners
