"""Monuments on a line, where the iteration may oscillate or stop on a saddle. The minima are found by SciPy."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import geoadj
from tests.support.commands import CASES, run, run_json
from tests.support.results import position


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


def monuments(distances, bearings, sigma=0.01, bearing_sigma=1.0):
    """Of a 100 m line: the network, and the least sum of squares that SciPy finds from several starts."""
    count, names = len(bearings), ["A", *(f"P{n}" for n in range(len(bearings))), "B"]
    text = "units m deg\nstation A 0 0 fixed\nstation B 100 0 fixed\n"
    text += "".join(f"distance {names[n]} {names[n + 1]} {value} {sigma}m\n" for n, value in enumerate(distances))
    text += "".join(f'azimuth A P{n} {value} {3600 * bearing_sigma}"\n' for n, value in enumerate(bearings))

    def misses(plan):
        points = np.r_[0, plan[:count] + 1j * plan[count:], 100]
        turns = 90 - np.degrees(np.angle(points[1:-1])) - bearings
        return np.r_[(np.abs(np.diff(points)) - distances) / sigma, turns / bearing_sigma]

    starts = (np.r_[np.cumsum(distances)[:-1], aside] for aside in np.random.default_rng(0).normal(0, 0.4, (6, count)))
    return text, min(2 * least_squares(misses, start, method="lm", xtol=1e-13, ftol=1e-13).cost for start in starts)


@pytest.mark.parametrize(
    "line",
    [
        ([80.1634, 19.8295], [89.997]),
        ([89.3162, 10.6808], [90.032]),
        ([31.8951, 52.1659, 15.9248], [90.019, 90.013]),
        ([16.4505, 34.4393, 37.1871, 11.902], [89.952, 90.007, 90.007]),
        ([19.3555, 37.6624, 19.0643, 23.9145], [89.455, 91.083, 90.126], 0.002, 0.5),
    ],
)
def test_monuments_on_line_reach_the_minimum(save, line):
    text, squares = monuments(*line)
    assert run_json("adjust", save(text))["summary"]["sum_of_squares"] == pytest.approx(squares, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_random_monuments_on_line_reach_the_minimum(save, seed):
    random, count = np.random.default_rng(seed), 2 + seed % 3
    parts = random.uniform(1, 3, count + 1)
    distances = 100 * parts / parts.sum() + random.normal(0, 0.01, count + 1)
    text, squares = monuments(distances, 90 + random.normal(0, 1 if seed % 2 else 0.03, count))
    assert run_json("adjust", save(text))["summary"]["sum_of_squares"] == pytest.approx(squares, abs=1e-3)


def test_a_station_that_only_curvature_holds_is_a_warning_and_a_loose_one_is_refused(save):
    (warning,) = run_json("adjust", save(monuments([89.3162, 10.6808], [90.032])[0]))["warnings"]
    assert "P0 is weakly held across its line" in warning
    outcome = run("adjust", save(monuments([89.3162, 10.6808], [90.032], sigma=0.5)[0]))
    assert (outcome.exit_code, "P0 is as good as undetermined" in outcome.stderr) == (3, True)


@pytest.mark.parametrize("bearing", [90, 90.01])
@pytest.mark.parametrize("approximation", ["", "station P0 50 0"])
def test_a_saddle_is_left_and_the_side_is_ambiguous(save, approximation, bearing):
    text, squares = monuments([50.02, 50.02], [bearing])
    result = run_json("adjust", save(text + approximation))
    assert result["summary"]["sum_of_squares"] == pytest.approx(squares, abs=1e-3)
    assert abs(result["stations"][2]["n"]) == pytest.approx(1.293, abs=2e-3)
    assert "the side of the line that P0 is on is ambiguous" in result["warnings"][-1]


@pytest.mark.parametrize("side", [1, -1])
def test_approximate_coordinates_choose_the_side(save, side):
    result = run_json("adjust", save(monuments([50.02, 50.02], [90.01])[0] + f"station P0 50 {side}"))
    assert (result["stations"][2]["n"], result["warnings"]) == (pytest.approx(1.293 * side, abs=2e-3), [])


def test_a_weak_height_does_not_hide_the_saddle(save):
    text, squares = monuments([50.02, 50.02], [90])
    text = text.replace("A 0 0 fixed", "A 0 0 0 fixed") + "height_difference A P0 1 2m"
    assert run_json("adjust", save(text))["summary"]["sum_of_squares"] == pytest.approx(squares, abs=1e-3)


def test_many_saddles_are_all_left():
    builder = geoadj.NetworkBuilder(angle_unit="deg")
    for n in range(8):
        builder.station(f"A{n}", 0, 100 * n, fixed=True).station(f"B{n}", 100, 100 * n, fixed=True)
        builder.distance(f"A{n}", f"P{n}", 50.02, sigma=0.01).distance(f"P{n}", f"B{n}", 50.02, sigma=0.01)
        builder.azimuth(f"A{n}", f"P{n}", 90, sigma=3600)
    squares = geoadj.adjust(builder.build()).to_dict()["summary"]["sum_of_squares"]
    assert squares == pytest.approx(8 * monuments([50.02, 50.02], [90])[1], abs=1e-3)
