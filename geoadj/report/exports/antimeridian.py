"""Cutting GeoJSON geometry at 180°, so that a map does not draw it the long way round (RFC 7946, §3.1.9)."""

from itertools import pairwise
from typing import Any

import numpy as np

from geoadj.arrays import Floats


def cut_at_antimeridian(shape: str, coordinates: Floats) -> dict[str, Any] | None:
    """For a LineString or a Polygon of one convex ring, in longitude and latitude. None if it does not cross."""
    points = coordinates.reshape(-1, 2).copy()
    if len(points) < 2 or np.abs(np.diff(points[:, 0])).max() <= 180:
        return None
    points[:, 0] = np.unwrap(points[:, 0], period=360)
    if shape == "Polygon" and abs(points[-1, 0] - points[0, 0]) > 180:  # round a pole, which closes it
        pole = np.copysign(90, points[0, 1])
        points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole], points[0]])
    parts = []
    for turn in (0, -360, 360):  # the part that it starts in comes first
        part = _clipped(_clipped((points + np.array([turn, 0])).tolist(), 180), -180)
        if len({round(longitude, 10) for longitude, _ in part}) > 1:
            parts.append(
                np.round([*part, part[0]] if shape == "Polygon" and part[0] != part[-1] else part, 10).tolist()
            )
    if not parts:  # along the antimeridian itself
        parts = [[[180.0, latitude] for latitude in points[:, 1].tolist()]]
    nested = [[part] for part in parts] if shape == "Polygon" else parts
    return (
        {"type": shape, "coordinates": nested[0]}
        if len(parts) == 1
        else {"type": f"Multi{shape}", "coordinates": nested}
    )


def _clipped(points: list[list[float]], edge: float) -> list[list[float]]:
    """The part of a path on Greenwich's side of this meridian (Sutherland and Hodgman)."""
    kept = [point for point in points[:1] if point[0] / edge <= 1]
    for start, end in pairwise(points):
        if (start[0] - edge) * (end[0] - edge) < 0:
            kept.append([edge, start[1] + (end[1] - start[1]) * (edge - start[0]) / (end[0] - start[0])])
        if end[0] / edge <= 1:
            kept.append(end)
    return kept
