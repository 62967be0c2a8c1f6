"""GeoJSON (RFC 7946) of stations, lines and ellipses."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats
from geoadj.report.exports.antimeridian import cut_at_antimeridian
from geoadj.report.exports.geometry import Geometry
from geoadj.report.network.data import stations_json
from geoadj.report.records import json_line

CORNERS = 36


def geojson_bytes(solution: Solution) -> Iterator[bytes]:
    yield b'{"type":"FeatureCollection","features":[\n'
    for number, feature in enumerate(_features(Geometry(solution))):
        yield b"," * bool(number) + json_line(feature)
    yield b"]}\n"


def _features(geometry: Geometry) -> Iterator[dict[str, Any]]:
    network, lines = geometry.solution.network, geometry.figure.lines

    def written(points: Floats) -> Floats:
        if network.grid is None:
            return (points / network.units.size(False)).round(5)
        return network.grid.to_wgs84(*points.reshape(-1, 2).T).reshape(points.shape).round(10)

    def feature(kind: str, shape: str, coordinates: Floats, /, **properties: object) -> dict[str, Any]:
        placed = None
        if np.isfinite(coordinates).all():
            placed = cut_at_antimeridian(shape, coordinates) if network.grid else None
            placed = placed or {"type": shape, "coordinates": coordinates.tolist()}
        return {"type": "Feature", "geometry": placed, "properties": {"kind": kind, **properties}}

    points, names = written(geometry.positions), network.stations.name
    for point, record in zip(points, stations_json(geometry.solution).as_list(), strict=True):
        flat = {key: value for key, value in record.items() if key not in ("ellipse", "ellipsoid")}
        yield feature("station", "Point", point, **flat | {"fixed": "".join(record["fixed"])})
    for line in geometry.lines.tolist():
        ends = [lines.starts[line], lines.ends[line]]
        measures = {
            key: each.values[line]
            for key, each in zip(("w", "redundancy", "sensitivity"), lines.colourings, strict=True)
        }
        flagged = lines.marked is not None and bool(lines.marked[line])
        yield feature(
            "line",
            "LineString",
            points[ends],
            **dict(zip(("from", "to"), names[ends], strict=True)),
            **measures,
            flagged=flagged,
        )
    stations = np.flatnonzero(geometry.ellipses[:, 0] > 0)
    (major, minor, azimuth), turns = (
        geometry.ellipses[stations].T[:, :, None],
        np.arange(CORNERS + 1) % CORNERS * math.tau / CORNERS,
    )
    rings = geometry.exaggeration * 1j * np.exp(-1j * azimuth) * (major * np.cos(turns) + 1j * minor * np.sin(turns))
    outlines = written(geometry.positions[stations, None] + np.stack([rings.real, rings.imag], axis=2))
    ellipses, factor = (
        geometry.solution.stations.ellipses,
        network.settings.confidence_factor(geometry.solution.estimate, 2),
    )
    for station, outline in zip(stations, outlines, strict=True):
        sizes = {
            "major": factor * ellipses.major[station],
            "minor": factor * ellipses.minor[station],
            "azimuth": math.degrees(ellipses.azimuth[station]),
        }
        scales = {"confidence": network.settings.confidence, "exaggeration": geometry.exaggeration}
        yield feature("ellipse", "Polygon", outline[None], name=names[station], **sizes, **scales)
