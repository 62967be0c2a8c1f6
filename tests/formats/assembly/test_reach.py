"""A statement reaches its own file and those that it includes, and a name as it was booked."""

import pytest

import geoadj
from tests.support.commands import CASES, run, run_json

JOB = "sigma distance 1mm\nstation A 0 0 fixed\n"


def ray(name, options=""):
    """Return the lines that put a station 1000 m north of A, less its corrections."""
    return f"azimuth A {name} 0 fixed\ndistance A {name} 1000 {options}\n"


def assert_millimetres_added(path, tmp_path, **expected):
    """In the job itself, and in a copy of it as one file."""
    for name in ("copy.txt", "copy.yaml"):
        assert run("convert", path, tmp_path / name).exit_code == 0
    for each in (path, tmp_path / "copy.txt", tmp_path / "copy.yaml"):
        stations = run_json("adjust", each)["stations"]
        found = {station["name"]: 1000 * (station["n"] - 1000) for station in stations if station["name"] != "A"}
        assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", ["", "copy.txt", "copy.yaml", "copy.gkf"])
def test_each_day_has_its_own_ppm(tmp_path, name):
    path = CASES / "correction-leaks-across-includes/job.txt"
    if name:
        run("convert", path, path := tmp_path / name)
    east = {station["name"]: station["e"] for station in run_json("adjust", path)["stations"]}
    assert (east["P"], east["Q"]) == pytest.approx((499.990 * 1.000020, -699.979 * 1.000030), abs=1e-5)


def test_a_correction_reaches_down_and_neither_up_nor_across(save, tmp_path):
    save(ray("R"), "part.txt")
    save("correction ppm=20\ninclude part.txt\n" + ray("P"), "day1.txt")
    save("correction prism_constant=-30mm group=g\n" + ray("Q", "group=g"), "day2.txt")
    path = save(JOB + "correction ppm=1\ninclude day1.txt\ninclude day2.txt\n" + ray("S", "group=g"))
    assert_millimetres_added(path, tmp_path, P=21, R=21, Q=-29, S=1)


@pytest.mark.parametrize(("target", "added"), [("1087", 15), ("103", 15)])
def test_a_correction_keeps_to_the_name_that_was_booked(save, tmp_path, target, added):
    text = f"{ray('103')}distance A 1087 1000\nalias 1087 103\ncorrection prism_constant=30mm target={target}"
    assert_millimetres_added(save(JOB + text), tmp_path, **{"103": added})  # the mean of one with it and one without


@pytest.mark.parametrize(("target", "first"), [("P", 30), ("Q", 0)])
def test_a_correction_follows_a_split(save, tmp_path, target, first):
    text = f"{ray('P')}split P as=Q\n{ray('P')}correction prism_constant=30mm target={target}"
    assert_millimetres_added(save(JOB + text), tmp_path, P=first, Q=30)


def test_a_correction_for_other_files_alone_is_not_dropped_in_silence(save):
    save("correction ppm=20", "weather.txt")
    result = run_json("adjust", save(JOB + "include weather.txt\n" + ray("P")))
    assert result["stations"][1]["n"] == pytest.approx(1000)
    assert [(each["kind"], each["could_move"]) for each in result["assumptions"]] == [("correction", True)]


def test_a_group_statement_is_for_the_group_of_its_own_file(save):
    save("group g scale=100\nvector A P 1 2 3 1mm group=g", "day1.txt")
    save("vector A Q 1 2 3 1mm group=g", "day2.txt")
    result = run_json("adjust", save("station A 0 0 0 fixed\ninclude day1.txt\ninclude day2.txt"))
    assert [station["sigma_e"] for station in result["stations"][1:]] == pytest.approx([0.010, 0.001])


@pytest.mark.parametrize(("stated", "kinds"), [("", ["correction"]), ("scale_factor 0.9996\n", [])])
def test_a_scale_factor_that_is_taken_from_a_file_beside_is_an_assumption(save, stated, kinds):
    save("scale_factor 0.9996\n" + ray("P"), "day1.txt")
    save(ray("Q"), "day2.txt")
    network = geoadj.read(save(JOB + stated + "include day1.txt\ninclude day2.txt"))
    assert [warning.kind for warning in network.warnings] == kinds
