"""Vertical sights, and monuments on a line."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import geoadj
from tests.support.commands import CASES, run, run_json
from tests.support.simulation import SECOND

PLUMB = CASES / "plumb-shot-refused"


def position(result, name):
    return next([station[axis] for axis in "enh"] for station in result["stations"] if station["name"] == name)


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


def test_a_monument_on_line_converges():
    result = run_json("adjust", CASES / "on-line-monument-oscillates/net.txt")
    assert position(result, "P")[:2] == pytest.approx([49.9975, 0.0089], abs=1e-4)
    assert result["summary"]["sum_of_squares"] == pytest.approx(1.126, abs=1e-3)


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("origin", [0, 5_400_000])
@pytest.mark.parametrize("seed", range(3))
def test_several_monuments_of_different_stiffness_converge_together(seed, origin, held):
    random, builder, expected = np.random.default_rng(seed), geoadj.NetworkBuilder(angle_unit="deg"), {}
    for n in range(5):
        first, short, sigma, lean = random.uniform([20, 0.005, 0.05, -0.05], [80, 0.04, 1.0, 0.05])
        north, second = origin + 100 * n, 100 - first - short
        builder.station(f"A{n}", origin, north, fixed=True).station(f"B{n}", origin + 100, north, fixed=True)
        builder.station(f"P{n}", origin + first, north + 0.03).distance(f"P{n}", f"B{n}", second, sigma=0.01)
        builder.distance(f"A{n}", f"P{n}", first, **{"fixed": True} if held else {"sigma": 0.01})
        builder.azimuth(f"A{n}", f"P{n}", 90 + lean, sigma=3600 * sigma)

        def misses(polar, first=first, second=second, sigma=sigma, lean=lean):
            length = first if held else polar[0]
            rest = abs(100 - length * np.exp(1j * np.radians(polar[1])))
            return [(polar[0] - first) / 0.01, (rest - second) / 0.01, (polar[1] - lean) / sigma]

        length, turn = least_squares(misses, [first, 0.0], xtol=1e-15, ftol=1e-15, gtol=1e-15).x
        expected[f"P{n}"] = origin + length * np.cos(np.radians(turn)), north - length * np.sin(np.radians(turn))
    stations = geoadj.adjust(builder.build()).stations
    for name, wanted in expected.items():
        assert (stations[name].e, stations[name].n) == pytest.approx(wanted, abs=2e-4)


def test_an_iteration_that_gets_nowhere_ends_whatever_its_limit(save):
    text = "sigma distance 3mm\nstation A 0 0 fixed\nstation B 100 0 fixed\nstation C 50 10\n"
    text += "distance A C 40\ndistance B C 40"
    outcome = run("adjust", save(text), "--max-iterations", 100_000)
    assert (outcome.exit_code, "C " in outcome.stderr) == (3, True)
