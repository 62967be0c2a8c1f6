"""`fixed: true` holds every coordinate that is given for a mark, wherever and in whatever order that is."""

from itertools import permutations

import pytest

from tests.support.commands import flat, run, run_json
from tests.support.results import column

POINTS = "1,5000.000,1000.000,100.000,MON\n2,5000.000,1100.000,101.000,MON\n"
LEVELS = """sigma height_difference 1mm
station BM h=99 fixed
height_difference BM 1 1.0004
height_difference 1 2 1.0500
height_difference 2 BM -2.0510
"""


def heights(result):
    return dict(zip(column(result, "name", "stations"), column(result, "h", "stations"), strict=True))


def assert_held(result):
    """The levelling is then 50 mm out."""
    assert heights(result) == pytest.approx({"1": 100, "2": 101, "BM": 99})
    assert result["verdict"]["grade"] == "failed"


@pytest.mark.parametrize("files", list(permutations(["control.csv", "held.txt", "levels.txt"])))
def test_the_heights_of_a_point_file_are_held_in_any_order(files, save):
    save(POINTS, "control.csv")
    save("station 1 fixed\nstation 2 fixed\n", "held.txt")
    save(LEVELS, "levels.txt")
    result = run_json("adjust", save(f"point_format: PNEZD\ninclude: [{', '.join(files)}]\n", "job.yaml"))
    assert_held(result)
    assert result["assumptions"] == []


@pytest.mark.parametrize(
    ("table", "aliases"),
    [
        ("name,n,e,h\n1,5000,1000,100\n2,5000,1100,101\n", ""),
        ("name,h\n1,100\n2,101\n", ""),
        ("name,h\nA,100\nB,101\n", "alias A 1\nalias B 2\n"),
        ("name,n,e,h\nA,5000,1000,100\nB,5000,1100,101\n", "alias A 1\nalias B X\nalias X 2\n"),
    ],
)
def test_the_job_holds_what_an_included_table_gives_under_any_name(table, aliases, save):
    save(table, "control.csv")
    assert_held(run_json("adjust", save(f"include control.csv\nstation 1 fixed\nstation 2 fixed\n{aliases}{LEVELS}")))


def test_a_height_from_elsewhere_beside_its_own_position_is_held_and_said_to_be(save):
    save("name,h\n1,100\n2,101\n", "control.csv")
    job = f"include control.csv\nstation 1 1000 5000 fixed\nstation 2 1100 5000 fixed\n{LEVELS}"
    result = run_json("adjust", save(job))
    assert_held(result)
    assert [(each["stations"], each["lines"]) for each in result["assumptions"]] == [(["1", "2"], [2, 3])]
    assert run_json("adjust", save(job.replace("5000 fixed", "5000 fixed=enh")))["assumptions"] == []
    released = run_json("adjust", save(job.replace("5000 fixed", "5000 fixed=en")))
    assert heights(released)["2"] == pytest.approx(101.0508, abs=1e-4)


@pytest.mark.parametrize("files", ["a.csv b.csv", "b.csv a.csv"])
def test_two_included_files_that_disagree_on_what_is_held_are_refused(files, save):
    save("name,h\n1,100\n", "a.csv")
    save("name,h\n1,100.05\n", "b.csv")
    includes = "".join(f"include {name}\n" for name in files.split())
    assert "given twice" in flat(run("adjust", save(f"station 1 fixed\n{includes}{LEVELS}")).stderr)


def test_a_fixed_station_without_any_coordinates_is_refused(save):
    assert "1 is fixed, but has no" in flat(run("adjust", save(f"station 1 fixed\n{LEVELS}")).stderr)
