"""Files that include others, in any format."""

import pytest

import geoadj
from tests.support.commands import run, run_json
from tests.support.jobs import (
    TOP,
    TRAVERSE,
    assert_true_positions,
    project,
)


def test_the_including_file_wins_and_each_file_keeps_its_units(including, save):
    (
        save(TRAVERSE, "job.dat"),
        save(project(), "job.snproj"),
        save("units ft\nsigma zenith 9sec\nheight_difference A B 6.56168 1mm", "feet.txt"),
    )
    result = run_json("adjust", save(f"{TOP}include: [job.snproj, feet.txt]\n", "top.yaml"))
    assert_true_positions(result)
    assert [entry["sigma"] * 3600 for entry in result["observations"][:3:2]] == pytest.approx([3, 2])
    assert result["observations"][-1]["file"].endswith("feet.txt")


def test_faulty_includes(save):
    save("include a.txt", "b.txt"), save("sigma distance 1mm", "c.txt"), save("sigma distance 2mm", "d.txt")
    with pytest.raises(geoadj.InputError) as caught:
        geoadj.read(save("include b.txt\ninclude none.txt\ninclude c.txt\ninclude d.txt\ninclude c.txt", "a.txt"))
    for cause in (
        "a.txt:2: there is no file",
        "includes itself",
        "d.txt:1: the distance sigma differs",
        "included twice",
    ):
        assert cause in str(caught.value)


def test_an_included_file_is_not_reinterpreted(including):
    assert (
        "states no units" in run("adjust", including("distance A B 100 1mm", "o.txt", "units: {length: ft}\n")).stderr
    )
    assert "crs differs" in run("adjust", including("crs 26919", "o.txt", "crs: 26920\n")).stderr


def test_a_gama_file_stays_in_metres_in_a_job_in_feet(save):
    save(
        '<gama-local><network><points-observations><obs from="A"><distance to="P" val="30.48" stdev="2"/></obs>'
        "</points-observations></network></gama-local>",
        "part.gkf",
    )
    result = run_json("adjust", save("units ft dms\nstation A 0 100 fixed\nazimuth A P 0 fixed\ninclude part.gkf"))
    assert [each["n"] for each in result["stations"] if each["name"] == "P"] == pytest.approx([60.96])
