"""Corrections that are given: prism constants, ppm, a scale factor and antenna heights."""

import numpy as np
import pyproj
import pytest

from tests.support.commands import CASES, flat, run, run_json
from tests.support.jobs import HI, HT, POINTS, assert_true_positions, sight
from tests.support.results import assert_same_result

LINE = (
    "sigma distance 1mm\nstation A 0 0 fixed\nazimuth A P 0 fixed\nazimuth A Q 90 fixed\ninstrument TS distance 2mm\n"
)
LINE += "distance A P 1000 instrument=TS\ndistance A Q 500 group=day2\n"


@pytest.mark.parametrize(
    ("corrections", "lengths"),
    [
        ("prism_constant=-30mm", (999.97, 499.97)),
        ("ppm=10 instrument=TS", (1000.01, 500)),
        ("prism_constant=0.0344 ppm=-20ppm group=day2", (1000, 500.0244)),
        ("prism_constant=17.5mm target=P\ncorrection ppm=10", (1000.0275, 500.005)),
    ],
)
def test_distances_are_corrected_once_and_it_is_listed(save, tmp_path, corrections, lengths):
    result = run_json("adjust", path := save(f"{LINE}correction {corrections}"))
    assert (result["stations"][1]["n"], result["stations"][2]["e"]) == pytest.approx(lengths, abs=1e-7)
    assert result["corrections"][0]["distances"] == (2 if corrections == "prism_constant=-30mm" else 1)
    assert " added to " in run("adjust", path).stdout
    for name in ("out.txt", "out.yaml"):
        run("convert", path, tmp_path / name)
        assert_same_result(run_json("adjust", tmp_path / name), result)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("correction prism_constant=-30", "too large"),
        ("correction ppm=3 group=day3", "no group day3. Did you mean day2?"),
        ("correction ppm=3 group=day2 target=P", "no measured distance has all"),
        ("correction target=P", "needs a `prism_constant`"),
        ("scale_factor 0.3048", "not a likely factor"),
        ("scale_factor 0.9996\ncrs 32633", "twice"),
    ],
)
def test_faulty_corrections(problems, line, cause):
    assert any(number == 8 and cause in message for number, message in problems(LINE + line))


def test_a_combined_factor():
    path = CASES / "ground-distances-with-combined-factor/net.txt"
    station = run_json("adjust", path)["stations"][2]
    assert (station["e"], station["n"]) == pytest.approx((500_000, 5_000_000 + 100.04 * 0.9996), abs=1e-6)
    assert "Scale factor 0.9996," in flat(run("adjust", path).stdout)


def test_a_scale_factor_leaves_heights_alone_and_reaches_the_misclosures(save):
    text = "units m deg\nsigma direction 1sec\nsigma zenith 1sec\nsigma slope_distance 1mm\nscale_factor 0.99\n"
    text += "".join(f"station {name} {0.99 * e} {0.99 * n} {h} fixed\n" for name, (e, n, h) in list(POINTS.items())[:2])
    for start, end in ((a, b) for a in POINTS for b in POINTS if a != b):
        azimuth, zenith, slope, _ = sight(start, end)
        text += f"direction {start} {end} {azimuth}\nzenith {start} {end} {zenith} hi={HI} ht={HT}\n"
        text += f"slope_distance {start} {end} {slope} hi={HI} ht={HT}\n"
    result = run_json("adjust", save(text))
    assert max(abs(closure["misclosure"]) for closure in result["closures"]) < 1e-6
    for station in result["stations"]:
        station["e"], station["n"] = station["e"] / 0.99, station["n"] / 0.99
    assert_true_positions(result, tolerance=1e-6)


def test_antenna_heights_on_a_local_vector(save):
    result = run_json("adjust", save("station A 0 0 10 fixed\nvector A B 30 40 2.15 5mm hi=1.85 ht=2"))
    assert result["stations"][1]["h"] == pytest.approx(12)


def test_antenna_heights_lie_along_the_normal_at_each_end(save):
    marks = {"A": (46.0, 10.0, 500.0), "B": (46.9, 11.2, 900.0), "C": (45.4, 11.0, 100.0)}
    to_cartesian = pyproj.Transformer.from_crs(4979, 4978).transform
    text = "crs EPSG:4979\ngeoid_height 0\nsigma gnss_vector 5mm\nstation A lat=46 lon=10 h=500 fixed\n"
    for start, end, hi, ht in (("A", "B", 1.5, 2.2), ("B", "C", 0.1, 1.9), ("C", "A", 1.3, 0)):
        base, rover = (to_cartesian(*marks[name][:2], marks[name][2] + up) for name, up in ((start, hi), (end, ht)))
        text += f"gnss_vector {start} {end} {' '.join(map(str, np.subtract(rover, base)))} hi={hi} ht={ht}\n"
    result = run_json("adjust", path := save(text))
    for station in result["stations"]:
        assert (station["latitude"], station["longitude"]) == pytest.approx(marks[station["name"]][:2], abs=1e-9)
        assert station["h"] == pytest.approx(marks[station["name"]][2], abs=1e-5)
    assert max(abs(closure["misclosure"]) for closure in result["closures"]) < 1e-5
    assert "allowed for in 3 vectors" in run("adjust", path).stdout
