"""Vertical and nearly vertical sights, which are reduced to plumb lines."""

import numpy as np
import pytest

from tests.support.commands import CASES, flat, run, run_json
from tests.support.results import position
from tests.support.simulation import SECOND

PLUMB = CASES / "plumb-shot-refused"


def test_a_plumbed_shaft_carries_the_position_down():
    result = run_json("adjust", PLUMB / "net.txt")
    assert [*position(result, "U"), *position(result, "V")[:2]] == pytest.approx([0, 20, 15, 40, 20], abs=1e-6)


@pytest.mark.parametrize(("zenith", "height"), [("180-00-00", 15), ("0-00-00", 185), ("360-00-00", 185)])
@pytest.mark.parametrize("earth", ["", "crs EPSG:3857\ngeoid_height 0\n"])
def test_one_vertical_sight_has_its_sigma_in_both_directions(save, zenith, height, earth):
    result = run_json("adjust", save(earth + (PLUMB / "one-shot.txt").read_text().replace("180-00-00", zenith)))
    station = result["stations"][1]
    assert position(result, "U") == pytest.approx([0, 0, height], abs=1e-6)
    assert (station["sigma_e"], station["sigma_n"]) == pytest.approx(
        (85 * 3 * SECOND,) * 2, rel=0.01 if earth else 1e-6
    )
    assert [row["kind"] for row in result["observations"]] == ["plumb_line", "plumb_line", "slope_distance"]


def test_a_vertical_sight_between_known_points_adds_the_square_of_its_own_residual(save):
    text = (PLUMB / "both-ends-known.txt").read_text()
    result = run_json("adjust", save(text))
    east, north, up = np.subtract(position(result, "T"), position(result, "F"))
    leans = [row["residual"] for row in result["observations"] if row["kind"] == "plumb_line"]
    assert np.hypot(*leans) == pytest.approx(np.degrees(np.arctan2(np.hypot(east, north), up)))
    without = run_json("adjust", save(text.replace("F T 0-00-00", "F T 0-00-00 off")))
    assert result["summary"]["dof"] == without["summary"]["dof"] + 2


def test_a_nearly_vertical_sight_and_a_direction_along_it(save):
    text = (PLUMB / "net.txt").read_text().replace("zenith T U 180-00-00", "zenith T U 179-59-57")
    result = run_json("adjust", save(f"{text}direction T A 0-00-00\ndirection T U 123-00-00\n"))
    assert position(result, "U") == pytest.approx([0, 20, 15], abs=1e-6)
    assert ["plumb line" in result["warnings"][0], "no horizontal direction" in result["warnings"][1]] == [True] * 2


def test_a_blunder_beside_a_plumb_line_is_rejected_by_its_line(save):
    text = (PLUMB / "both-ends-known.txt").read_text().replace("F T 30.0005", "F T 30.0505")
    lines = text.splitlines()
    result = run_json("adjust", save("\n".join([*lines[:-2], lines[-1], lines[-2]])), "--reject")
    assert [(row["kind"], row["line"]) for row in result["unused_observations"]] == [("slope_distance", len(lines))]


def test_a_planned_shaft_is_written_back_as_a_zenith_angle(save, tmp_path):
    text = 'station A 0 0 100 fixed\nstation U 0 0 15\nsigma zenith 3"\nsigma slope_distance 1mm\n'
    text += "zenith A U\nslope_distance A U"
    result = run_json("plan", save(text), "--write", tmp_path / "plan.txt")
    assert result["stations"][1]["sigma_e"] == pytest.approx(85 * 3 * SECOND)
    assert (tmp_path / "plan.txt").read_text().count("zenith A U") == 1


SHAFT = 'units m deg\ncurvature false\nsigma zenith 3"\nstation T 0 0 100 fixed\nslope_distance T U 85 1mm\n'


def test_a_leaning_sight_shares_its_lean_with_a_vertical_one(save):
    result = run_json("adjust", save(SHAFT + "zenith T U 180\nzenith U T 0.003"))
    bottom = result["stations"][1]
    assert result["summary"]["sum_of_squares"] == pytest.approx(2 * (5.4 / 3) ** 2, abs=1e-3)
    assert np.hypot(bottom["e"], bottom["n"]) == pytest.approx(85 * 5.4 * SECOND, abs=1e-5)
    assert "the way that is reported is arbitrary" in result["warnings"][0]


@pytest.mark.parametrize("sights", ["zenith T U 179.995", "zenith T U 179.997\nzenith U T 0.003"])
def test_a_leaning_sight_without_a_direction_is_named_with_a_remedy_that_works(save, sights):
    outcome = run("adjust", save(SHAFT + sights))
    assert (outcome.exit_code, "zenith from T to U is nearly vertical" in flat(outcome.stderr)) == (3, True)
    assert run_json("adjust", save(SHAFT + 'zenith T U 180 18"'))["stations"][1]["h"] == pytest.approx(15)
