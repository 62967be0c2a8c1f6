"""Comparing a network with a table of latitudes and longitudes, or of another grid. The truth is that of PROJ."""

import numpy as np
import pytest
from pyproj import Geod

import geoadj
from tests.support.commands import flat, run, run_json
from tests.support.sites import TO_SPACE, TO_UTM

GEOD = Geod(ellps="WGS84")


def radial_network(crs, longitudes):
    """Vectors from A at 15.499° east. Further stations carry the middle, and so the drawing grid, past 15.5°."""
    lines, origin = [f"crs {crs}", "station A lat=48 lon=15.499 h=0 fixed"], TO_SPACE.transform(15.499, 48, 0)
    for name, longitude in zip("BCDE", longitudes, strict=False):
        vector = np.subtract(TO_SPACE.transform(longitude, 48.001, 0), origin)
        lines.append(f"gnss_vector A {name} {' '.join(f'{value:.6f}' for value in vector)} 3mm")
        lines.append(f"station {name} lat=48.001 lon={longitude} h=0")
    return "\n".join(lines) + "\n"


WIDE = (15.4995, 15.502, 15.503, 15.504)
BASELINE = "baseline: table.csv\nvariance_factor: false\noutliers: false\n"


def difference(result, name):
    return next([station[f"d{axis}"] for axis in "en"] for station in result["stations"] if station["name"] == name)


def test_a_geographic_network_agrees_with_its_own_table_from_another_drawing_grid(save, tmp_path):
    network, table = save(radial_network("EPSG:4326", WIDE)), tmp_path / "table.csv"
    run("adjust", save(radial_network("EPSG:4326", WIDE[:1]), "small.txt"), "-o", table)
    run("adjust", network, "-o", tmp_path / "wide.json", "-o", tmp_path / "wide.csv")
    for sides in ((network, table), (table, network), (tmp_path / "wide.json", table)):
        assert difference(run_json("compare", *sides), "B") == pytest.approx([0, 0], abs=2e-5)
    result = run_json("check", network, "--criteria", save(BASELINE, "criteria.yaml"))
    assert (result["passed"], result["warnings"]) == (True, [])
    outcome = run("compare", tmp_path / "wide.csv", table)
    assert (outcome.exit_code, "not in the grid of" in flat(outcome.stderr)) == (2, True)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32633"])
@pytest.mark.parametrize("text", ["name,lat,lon,h\nB,48.101,15.4995,0", "Point;Latitude;Longitude\nB;48,101 N;15,4995"])
def test_latitudes_and_longitudes_of_a_table_are_compared(save, crs, text):
    network, table = save(radial_network(crs, WIDE)), save(text, "table.csv")
    wanted = np.subtract(TO_UTM.transform(15.4995, 48.101), TO_UTM.transform(15.4995, 48.001))
    wanted = [0, GEOD.inv(15.4995, 48.001, 15.4995, 48.101)[2]] if crs == "EPSG:4326" else wanted
    result = geoadj.compare(network, table)
    assert (result.passed, difference(result.to_dict(), "B")) == (False, pytest.approx(wanted, abs=1e-4))
    assert run_json("check", network, "--criteria", save(BASELINE, "criteria.yaml"), exit_code=1)["passed"] is False


def test_latitudes_and_longitudes_are_refused_without_a_crs(save):
    network = save("station A 0 0 0 fixed\nvector A B 1 2 0 3mm")
    table = save("name,lat,lon,h\nB,48.101,15.4995,0", "table.csv")
    for outcome in (run("compare", network, table), run("check", network, "--criteria", save(BASELINE, "c.yaml"))):
        assert (outcome.exit_code, "has no crs" in flat(outcome.stderr)) == (2, True)


def test_check_shows_the_warnings_of_its_baseline(save):
    network = save("station A 0 0 0 fixed\nvector A B 1 2 0 3mm")
    save("name,ost,nord,h\nB,5,5,0", "table.csv")
    arguments = "check", network, "--criteria", save(BASELINE, "criteria.yaml")
    assert "not read: ost and nord" in flat(run(*arguments).stderr)
    assert "not read: ost and nord" in run_json(*arguments)["warnings"][0]
