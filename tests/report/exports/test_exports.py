"""Each export is read back by a reader that is not geoadj's, and compared with the JSON."""

import csv
import json
import math
import os
import re
import subprocess
import sys

import ezdxf
import numpy as np
import pyproj
import pytest

from tests.support.commands import SAMPLES, run, run_json
from tests.support.regions import SYSTEMS, US_FOOT, Region
from tests.support.simulation import Dense, mesh

HARBOUR, FACTOR = SAMPLES / "harbour.txt", math.sqrt(5.991465)
FORMATS = ("txt", "json", "html", "svg", "csv", "geojson", "dxf")


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def exported(source, path, *options):
    return run_json("adjust", source, "-o", path, *options)


def test_stations_and_observations_in_the_units_of_the_input(tmp_path):
    result = exported(SAMPLES / "boundary.txt", tmp_path / "s.csv", "--observations", tmp_path / "o.csv")
    for row, station in zip(rows(tmp_path / "s.csv"), result["stations"], strict=True):
        assert row["name"] == station["name"]
        assert [float(row[f"{key} (usft)"]) * US_FOOT for key in ("e", "sigma_n")] == pytest.approx(
            [station["e"], station["sigma_n"]], abs=1e-5
        )
    for row, entry in zip(rows(tmp_path / "o.csv"), result["observations"], strict=True):
        size = {"sec": 1 / 3600, "usft": US_FOOT}[row["sigma_unit"]]
        assert (row["to"], float(row["residual"]) * size) == (entry["to"], pytest.approx(entry["residual"], abs=1e-6))
    compared = run_json("compare", SAMPLES / "boundary.txt", tmp_path / "s.csv")
    assert max(station["statistic"] or 0 for station in compared["stations"]) < 1e-3
    assert compared["tests"]["global"]["passed"] is None  # the table holds no correlations


def test_the_covariance_matrix_is_the_dense_one(tmp_path):
    survey = mesh(6, 1)
    survey.adjust().write_covariance(path := tmp_path / "c.csv", ["P2", "P3"])
    matrix = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 5))
    assert list(rows(path)[0]) == ["m^2", "P2 e", "P2 n", "P3 e", "P3 n"]
    assert matrix == pytest.approx(Dense(survey).cofactors[:4, :4], rel=1e-3)
    assert "no station X" in run("adjust", HARBOUR, "--covariance", path, "--covariance-stations", "X").stderr


def test_dxf_has_layers_and_true_ellipses(tmp_path):
    result = exported(HARBOUR, tmp_path / "a.dxf")
    drawing = ezdxf.readfile(tmp_path / "a.dxf")
    space = drawing.modelspace()
    assert not drawing.audit().has_errors
    assert (len(space.query("POINT[layer=='FIXED']")), len(space.query("LINE[layer=='FLAGGED']"))) == (1, 1)
    exaggeration = float(space.query("TEXT[layer=='NOTES']")[0].dxf.text.split()[-2])
    for entity, station in zip(space.query("ELLIPSE"), result["stations"][1:], strict=True):
        axis, ellipse = entity.dxf.major_axis, station["ellipse"]
        assert entity.dxf.center.xyz[:2] == pytest.approx((station["e"], station["n"]))
        drawn = (axis.magnitude / exaggeration / FACTOR, entity.dxf.ratio, math.degrees(math.atan2(axis.x, axis.y)))
        assert drawn == pytest.approx(
            (ellipse["major"], ellipse["minor"] / ellipse["major"], ellipse["azimuth"]), rel=1e-5
        )


def test_local_geojson_warns_and_its_ellipses_run_anticlockwise(tmp_path):
    path = tmp_path / "a.geojson"
    assert "no `crs`" in run("adjust", HARBOUR, "-o", path).stderr
    features = json.loads(path.read_text())["features"]
    assert {feature["geometry"]["type"] for feature in features} == {"Point", "LineString", "Polygon"}
    ring, sizes = np.array(features[-1]["geometry"]["coordinates"][0]), features[-1]["properties"]
    east, north = (ring - ring[:-1].mean(axis=0)).T / sizes["exaggeration"]
    assert (ring[0] == ring[-1]).all()
    assert (east[:-1] @ north[1:] - east[1:] @ north[:-1]) / 2 == pytest.approx(
        math.pi * sizes["major"] * sizes["minor"], rel=0.01
    )
    assert math.degrees(math.atan2(east[0], north[0])) == pytest.approx(sizes["azimuth"], abs=0.01)


@pytest.mark.parametrize("system", ["transverse Mercator", "north first"])
def test_geojson_with_a_crs_is_in_wgs84(save, tmp_path, system):
    region = Region(*SYSTEMS[system])
    station = exported(save("\n".join([*region.heading("A"), *region.gnss()])), path := tmp_path / "a.geojson")[
        "stations"
    ][1]
    expected = pyproj.Transformer.from_crs(region.crs, 4326, always_xy=True).transform(station["e"], station["n"])
    assert json.loads(path.read_text())["features"][1]["geometry"]["coordinates"] == pytest.approx(expected, abs=1e-8)


def test_a_name_stays_text(save, tmp_path):
    path = save(HARBOUR.read_text().replace("HILL", '"=1+1"').replace("MILL", r"%%d^J\U+0041é"))
    exported(
        path,
        tmp_path / "s.csv",
        "-o",
        tmp_path / "a.dxf",
        "--observations",
        tmp_path / "o.csv",
        "--covariance",
        tmp_path / "c.csv",
    )
    cells = [cell for name in "soc" for row in rows(tmp_path / f"{name}.csv") for cell in (*row, *row.values())]
    assert ("'=1+1" in cells, any(cell.startswith("=") for cell in cells)) == (True, False)
    assert "%%%%%%d^ J\\U+005CU+0041é" in (tmp_path / "a.dxf").read_text("utf-8").splitlines()
    assert not run_json("compare", path, tmp_path / "s.csv")["unmatched"]["second"]


@pytest.mark.parametrize("sample", ["harbour.txt", "levelling.yaml"])
def test_the_same_input_gives_the_same_bytes(tmp_path, sample):
    for seed in "12":
        outputs = [f"--output={tmp_path / seed}.{suffix}" for suffix in FORMATS]
        command = [sys.executable, "-m", "geoadj", "adjust", SAMPLES / sample, *outputs]
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, check=True, capture_output=True)
    assert [
        suffix
        for suffix in FORMATS
        if (tmp_path / f"1.{suffix}").read_bytes() != (tmp_path / f"2.{suffix}").read_bytes()
    ] == []
    drawing, page = (tmp_path / "1.svg").read_text(), (tmp_path / "1.html").read_text()
    on_the_page = re.findall(r' d="([^"]+)"', page[page.index("<svg") : page.index("</svg>")])
    assert on_the_page and set(on_the_page) <= set(re.findall(r' d="([^"]+)"', drawing))
