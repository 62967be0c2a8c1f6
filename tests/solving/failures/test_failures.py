"""Networks that have no solution, or barely one. Each file in unsolvable/ states its message after `#>`."""

import pytest

from tests.support.commands import UNSOLVABLE, run, run_json
from tests.support.marked_files import each_file_in, marked
from tests.support.simulation import Survey


@each_file_in(UNSOLVABLE)
def test_an_unsolvable_network_says_why(path):
    outcome = run("adjust", path)
    assert (outcome.exit_code, outcome.stdout) == (3, "")
    assert marked(path, "#>")
    for message in marked(path, "#>"):
        assert message in outcome.stderr


@pytest.mark.parametrize(
    ("name", "dropped"),
    [("misspelt_station", {"CITADL"}), ("disconnected_pieces", set("PQR")), ("free_datum_with_hinge", set("PQ"))],
)
def test_undetermined_stations_can_be_dropped(name, dropped):
    result = run_json("adjust", UNSOLVABLE / f"{name}.txt", "--drop-undetermined")
    assert {station["name"] for station in result["stations"] if station["e"] is None} == dropped
    assert "left out as undetermined" in result["warnings"][0]
    assert {entry["reason"] for entry in result["unused_observations"]} == {"undetermined"}


def test_dropping_does_not_hide_a_datum_defect():
    assert run("adjust", UNSOLVABLE / "rotation_defect.txt", "--drop-undetermined").exit_code == 3


def test_a_resection_near_the_danger_circle_is_a_warning():
    points = {"A": (-500, 0), "B": (0, 500), "C": (500, 0), "P": (0, -505)}
    assert "near the danger circle" in Survey(points, "ABC").directions("P", "ABC").adjust().warnings[0]


def test_one_mark_under_two_names_is_a_warning():
    survey = Survey({"A": (0, 0), "P1": (60, 80), "Pl": (60, 80)}, "A").each("azimuth", "A-P1 A-Pl")
    assert "P1 and Pl coincide" in survey.each("distance", "A-P1 A-Pl").adjust().warnings[0]


def test_a_station_without_observations_gets_no_coordinates(save):
    result = run_json("adjust", save("station A h=1 fixed\nstation X h=7\nheight_difference A B 1 2mm"))
    assert result["stations"][1]["h"] is None
    assert "not adjusted, for lack of observations: X" in result["warnings"][0]
