"""A DXF drawing of stations, lines and ellipses, in the length unit of the input."""

import io
import math

import ezdxf
import numpy as np
from ezdxf.document import Drawing
from ezdxf.filemanagement import new

from geoadj.adjustment.solution import Solution
from geoadj.errors import printable
from geoadj.network.kinds import UP
from geoadj.report.exports.geometry import Geometry

LAYERS = {
    "FIXED": 7,
    "ADJUSTED": 5,
    "NAMES": 7,
    "DESCRIPTIONS": 8,
    "LINES": 8,
    "FLAGGED": 1,
    "ELLIPSES": 3,
    "NOTES": 7,
}  # and their colours
UNITS = {"m": 6, "ft": 2, "usft": 21}
TEXT_SHARE = 0.03  # of a typical line


def dxf_bytes(solution: Solution) -> bytes:
    # Without this option every file would get its own time and identifiers.
    options = ezdxf.options  # type: ignore[attr-defined]
    before, options.write_fixed_meta_data_for_testing = options.write_fixed_meta_data_for_testing, True
    try:
        drawing = _drawing(Geometry(solution))
        drawing.classes.add_required_classes(drawing.dxfversion)
        drawing.classes.classes = dict(sorted(drawing.classes.classes.items()))  # they come from a set
        drawing.write(text := io.StringIO())
    finally:
        options.write_fixed_meta_data_for_testing = before
    return text.getvalue().encode()


def _drawing(geometry: Geometry) -> Drawing:
    network, figure, size = geometry.solution.network, geometry.figure, geometry.solution.network.units.size(False)
    drawing = new("R2010", units=UNITS[network.units.length])
    for name, colour in LAYERS.items():
        drawing.layers.add(name, color=colour)
    space, height = drawing.modelspace(), TEXT_SHARE * geometry.typical_length / size
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = 34, height / 2
    points = np.column_stack([geometry.positions, np.nan_to_num(geometry.solution.stations.values[:, UP])]) / size
    placed = np.flatnonzero(~np.isnan(points[:, 0]))
    for station in placed.tolist():
        point, (major, minor, azimuth) = points[station].tolist(), geometry.ellipses[station].tolist()
        space.add_point(point, dxfattribs={"layer": figure.roles[station].upper()})
        beside = (point[0] + height / 2, point[1] + height / 2, point[2])
        space.add_text(_literal(figure.names[station]), height=height, dxfattribs={"layer": "NAMES", "insert": beside})
        if description := network.stations.description[station]:
            below = (point[0] + height / 2, point[1] - height, point[2])
            space.add_text(_literal(description), height=height, dxfattribs={"layer": "DESCRIPTIONS", "insert": below})
        if major > 0:
            axis = [major * geometry.exaggeration / size * part for part in (math.sin(azimuth), math.cos(azimuth), 0)]
            space.add_ellipse(point, axis, max(minor / major, 1e-6), dxfattribs={"layer": "ELLIPSES"})
    for line in geometry.lines.tolist():
        layer = "FLAGGED" if figure.lines.marked is not None and figure.lines.marked[line] else "LINES"
        space.add_line(
            points[figure.lines.starts[line]].tolist(), points[figure.lines.ends[line]].tolist(), {"layer": layer}
        )
    if len(placed):
        lowest, highest = points[placed, :UP].min(axis=0), points[placed, :UP].max(axis=0)
        note = f"{figure.ellipses_as}, exaggerated {geometry.exaggeration:g} times"
        if geometry.ellipses.any():
            space.add_text(
                note, height=height, dxfattribs={"layer": "NOTES", "insert": (lowest - [0, 8 * height]).tolist()}
            )
        drawing.set_modelspace_vport(1.2 * (highest - lowest).max() + 20 * height, ((lowest + highest) / 2).tolist())
    return drawing


def _literal(text: str) -> str:
    """CAD takes %%, ^ and \\U+ in a text as codes."""
    text = printable(text)
    text = text.replace("%", "%%%") if "%%" in text or "%<" in text else text
    return text.replace("\\", "\\U+005C").replace("^", "^ ")
