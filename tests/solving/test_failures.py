"""Each file in unsolvable/ and hard_starts/ states what it expects: `#>` a message, `#=` a station's truth."""

from pathlib import Path

import pytest

from tests.support.commands import run, run_json
from tests.support.simulation import Survey

HERE = Path(__file__).parent


def cases(folder):
    return pytest.mark.parametrize("path", sorted((HERE / folder).iterdir()), ids=lambda path: path.stem)


def marked(path, mark):
    return [line[3:] for line in path.read_text().splitlines() if line.startswith(mark)]


@cases("unsolvable")
def test_an_unsolvable_network_says_why(path):
    outcome = run("adjust", path)
    assert (outcome.exit_code, outcome.stdout) == (3, "")
    assert marked(path, "#>")
    for message in marked(path, "#>"):
        assert message in outcome.stderr


@cases("hard_starts")
def test_a_hard_start_reaches_the_truth(path):
    result = run_json("adjust", path)
    stations = {station["name"]: station for station in result["stations"]}
    assert marked(path, "#=")
    for name, *coordinates in map(str.split, marked(path, "#=")):
        for axis, value in (coordinate.split("=") for coordinate in coordinates):
            assert stations[name][axis] == pytest.approx(float(value), abs=5e-4)
    for message in marked(path, "#>"):
        assert message in " ".join(result["warnings"])
    assert bool(result["warnings"]) == bool(marked(path, "#>"))


@pytest.mark.parametrize(
    ("name", "dropped"),
    [("misspelt_station", {"CITADL"}), ("disconnected_pieces", set("PQR")), ("free_datum_with_hinge", set("PQ"))],
)
def test_undetermined_stations_can_be_dropped(name, dropped):
    result = run_json("adjust", HERE / "unsolvable" / f"{name}.txt", "--drop-undetermined")
    assert {station["name"] for station in result["stations"] if station["e"] is None} == dropped
    assert "left out as undetermined" in result["warnings"][0]
    assert {entry["reason"] for entry in result["unused_observations"]} == {"undetermined"}


def test_dropping_does_not_hide_a_datum_defect():
    assert run("adjust", HERE / "unsolvable" / "rotation_defect.txt", "--drop-undetermined").exit_code == 3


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
