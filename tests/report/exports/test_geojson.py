"""GeoJSON across the antimeridian, and from a CRS with its own shift to WGS 84."""

import json

import numpy as np
import pytest

from tests.support.commands import CASES, run


def geometries(path, tmp_path):
    run("adjust", path, "-o", tmp_path / "out.geojson")
    return [feature["geometry"] for feature in json.loads((tmp_path / "out.geojson").read_text())["features"]]


def area(ring):
    x, y = (np.array(ring) - ring[0]).T
    return (x[:-1] * y[1:] - x[1:] * y[:-1]).sum() / 2


def test_geojson_is_cut_at_the_antimeridian(tmp_path):
    line = geometries(CASES / "antimeridian/fiji.yaml", tmp_path)[3]
    (start, east_edge), (west_edge, end) = line["coordinates"]
    assert (line["type"], east_edge[0], west_edge[0], east_edge[1]) == ("MultiLineString", 180, -180, west_edge[1])
    assert (start[0], end[0]) == pytest.approx((179.9992, -179.9998), abs=1e-4)
    ellipse = geometries(CASES / "antimeridian/geographic.yaml", tmp_path)[-1]
    (first,), (second,) = ellipse["coordinates"]
    assert (ellipse["type"], first[0], second[0]) == ("MultiPolygon", first[-1], second[-1])
    assert area(first) == pytest.approx(area(second), rel=1e-3)
    assert 0 < area(first) < 1e-6


@pytest.mark.parametrize("suffix", ["", " +geoidgrids=none.gtx +type=crs"])
def test_geojson_honours_towgs84(save, tmp_path, suffix):
    text = (CASES / "geojson-towgs84-dropped/net.yaml").read_text().replace("+units=m", f"+units=m{suffix}")
    assert geometries(save(text, "net.yaml"), tmp_path)[0]["coordinates"] == pytest.approx(
        [-0.128354, 51.503991], abs=1e-6
    )
