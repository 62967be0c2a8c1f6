"""Comparing two solutions, against published figures, dense formulas and simulation."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import geoadj
from geoadj.analysis.congruence import Level
from tests.support.commands import CASES, SAMPLES, run, run_json
from tests.support.simulation import Dense, Survey, scattered

POINTS = scattered(8, 5)
YORK_II = """
coordinates: [{at: YORK, e: 1000, n: 2000, covariance: [[0.00237, 0.000302], [0.000302, 0.000165]]}]
"""


def epoch(seed, moves=None, *, distances=True, fixed=("P0", "P1")):
    survey = Survey({name: point + (moves or {}).get(name, 0) for name, point in POINTS.items()}, fixed, seed)
    for name in POINTS:
        survey.directions(name, [other for other in POINTS if other != name])
        for other in (other for other in POINTS if other > name and distances):
            survey.add("distance", name, other)
    survey.truth = dict(POINTS)  # the control keeps its stated coordinates, whatever has moved
    return survey


def network(seed, moves=None, **options):
    return epoch(seed, moves, **options).network(POINTS)


@pytest.mark.parametrize(("north", "statistic", "passed"), [(2000.04, 9.99, False), (2000.02, 2.52, True)])
def test_york_ii_of_steeves_and_fraser(save, tmp_path, north, statistic, passed):
    run("adjust", adjusted := save(YORK_II, "york.yaml"), "-o", stored := tmp_path / "york.json")
    for first in (adjusted, stored):
        result = run_json("compare", first, save(f"name,e,n\nYORK,1000.05,{north}\nOTHER,0,0", "known.csv"))
        station = result["stations"][0]
        assert (station["statistic"], station["critical"]) == pytest.approx((statistic, 5.99), abs=0.005)
        assert (result["tests"]["global"]["passed"], result["unmatched"]["second"]) == (passed, ["OTHER"])


def test_all_together_against_a_dense_solution_and_by_f(save):
    survey = epoch(1)
    dense, count = Dense(survey), 12
    table = save(
        "name,e,n,sigma\n" + "".join(f"{name},{e},{n},0.002\n" for name, (e, n, _) in list(POINTS.items())[2:]), "t.csv"
    )
    errors = dense.parameters[:count] - [POINTS[name][axis] for name, axis in dense.unknowns]
    expected = errors @ np.linalg.solve(dense.cofactors[:count, :count] + 0.002**2 * np.eye(count), errors)
    test = geoadj.compare(survey.network(), table).to_dict()["tests"]["global"]
    assert (test["statistic"], test["dof"], test["critical"]) == pytest.approx((expected, 12, 21.026), rel=1e-3)
    exact = save(table.read_text().replace(",0.002", ",0"), "exact.csv")
    by_f = geoadj.compare(survey.network(), exact, variance_factor="estimated").to_dict()["stations"][0]
    assert by_f["critical"] == pytest.approx(64 * (0.05 ** (-2 / 64) - 1))  # F with 2 and 64 dof has a closed form
    size = (by_f["detectable"] / by_f["ellipse"]["major"]) ** 2
    assert stats.ncf.sf(by_f["critical"] / 2, 2, 64, size) == pytest.approx(0.8, abs=1e-3)


def test_congruence_is_what_adjusting_both_epochs_together_adds():
    first, second, both = epoch(1, fixed=()), epoch(2, {"P3": np.array([0.01, 0, 0])}, fixed=()), epoch(1, fixed=())
    for measurement in epoch(2, {"P3": np.array([0.01, 0, 0])}).measurements:
        measurement.direction_set += 8 * (measurement.direction_set >= 0)
        both.measurements.append(measurement)
    both.orientations += second.orientations
    squares = [Dense(survey, defect=3).sum_of_squares for survey in (first, second, both)]
    test = geoadj.compare(first.network(POINTS), second.network(POINTS)).to_dict()["tests"]["global"]
    assert (test["statistic"], test["dof"]) == pytest.approx((squares[2] - squares[1] - squares[0], 13), rel=1e-3)


@pytest.mark.parametrize("variance_factor", ["known", "estimated"])
def test_the_false_alarm_rate_is_the_stated_one(variance_factor):
    runs, options = 100, {"confidence": 0.8, "variance_factor": variance_factor}
    results = [geoadj.compare(network(2 * n), network(2 * n + 1), **options).to_dict() for n in range(runs)]
    for test in ("global", "variance_factors"):
        assert np.mean([not r["tests"][test]["passed"] for r in results]) == pytest.approx(
            0.2, abs=3 * math.sqrt(0.16 / runs)
        )


@pytest.mark.parametrize("moved", [["P4"], ["P0", "P5"], ["P2", "P3", "P6"]])
def test_moved_stations_are_found_even_control(moved):
    found = []
    for seed in range(12):
        result = geoadj.compare(network(seed), network(seed + 100, dict.fromkeys(moved, np.array([0.03, -0.02, 0]))))
        found.append(list(result.moved) == moved)
        assert set(moved) <= set(result.moved)
    assert sum(found) >= 10
    shift = next(station for station in result.to_dict()["stations"] if station["name"] == moved[0])
    assert (shift["de"], shift["dn"], shift["significant"]) == pytest.approx((0.03, -0.02, True), abs=0.01)


def test_the_detectable_displacement_is_found_with_the_stated_power():
    station = geoadj.compare(network(1), network(2), hold_control=True).to_dict()["stations"][4]
    major, minor = station["ellipse"]["major"], station["ellipse"]["minor"]
    shifts = np.random.default_rng(0).normal([station["detectable"], 0], [major, minor], (100_000, 2))
    assert (((shifts / [major, minor]) ** 2).sum(axis=1) > station["critical"]).mean() == pytest.approx(0.8, abs=0.005)


def test_another_datum_and_a_lacking_scale_are_not_movement():
    second = epoch(2, distances=False)
    second.truth = {name: np.array([1.001 * n + 5000, -1.001 * e, 0]) for name, (e, n, _) in POINTS.items()}
    test = geoadj.compare(network(1), second.network(second.truth)).to_dict()["tests"]["global"]
    assert (test["dof"], test["passed"]) == (12, True)


def test_heights_and_the_command(save):
    def levelling(seed, rise):
        survey = Survey({name: (0, 0, 10 + rise * (name == "A")) for name in "ABCD"}, "A", seed)
        geoadj.write(
            survey.each("height_difference", "A-B B-C C-D D-A A-C B-D").network(), path := save("", f"{seed}.txt")
        )
        return path

    outcome = run("compare", levelling(1, 0), levelling(2, 0.05))
    assert (outcome.exit_code, "MOVED at 95% confidence: A." in outcome.stdout) == (0, True)


@pytest.mark.parametrize("content", ["{", "[]", json.dumps({"format": 1}), json.dumps({"format": 2})])
def test_a_stored_result_that_is_not_one(save, content):
    outcome = run("compare", SAMPLES / "harbour.yaml", save(content, "r.json"))
    assert (outcome.exit_code, "r.json" in outcome.stderr) == (2, True)


def test_nothing_in_common(save):
    assert "no station" in run("compare", SAMPLES / "harbour.yaml", save("name,e,n\nX,1,2", "t.csv")).stderr


def test_a_held_bearing_is_released_with_the_control():
    surveys = [epoch(seed, moves, fixed=["P0"]) for seed, moves in ((1, {}), (2, {"P1": np.array([0.05, 0.05, 0])}))]
    networks = [survey.add("azimuth", "P0", "P1", fixed=True) for survey in surveys]
    networks[1].measurements[-1] = networks[0].measurements[-1]
    assert geoadj.compare(*(survey.network(POINTS) for survey in networks)).moved == ("P1",)


def test_stations_that_are_observed_only_by_position(save):
    paths = [
        save(f"coordinate A e=0 n=0 sigma=5mm\ncoordinate F e={east} n=0 sigma=5mm", f"{east}.txt") for east in (9, 9.5)
    ]
    assert geoadj.compare(*paths).moved == ("F",)


def test_held_control_is_stable_when_all_else_sank(save):
    paths = [
        save(f"station A h=0 fixed\nheight_difference A B {h} 1mm\nheight_difference B C 1 1mm", f"{h}.txt")
        for h in (1, 2)
    ]
    assert geoadj.compare(*paths, hold_control=True).moved == ("B", "C")


def test_a_fixed_station_that_differs_is_not_compatible(save):
    rows = "".join(f"{name},{e + 5 * (name == 'P0')},{n}\n" for name, (e, n, _) in POINTS.items())
    found = geoadj.compare(network(1), save("name,e,n\n" + rows, "t.csv"), confidence=0.999)
    assert (found.passed, found.moved) == (False, ("P0",))


PRECISE_HEIGHTS, STORED = CASES / "compare-drops-precise-heights", CASES / "stored-result-joint-test-false-alarm"


def test_precise_heights_count_beside_rough_positions():
    result = run_json("compare", PRECISE_HEIGHTS / "first.txt", PRECISE_HEIGHTS / "second.txt")
    assert (result["tests"]["global"]["statistic"], result["tests"]["global"]["dof"]) == (pytest.approx(375_000), 11)
    assert [station["name"] for station in result["stations"] if not station["stable"]] == ["C"]


def test_precise_shape_counts_in_a_network_that_hangs_on_one_rough_position(save):
    def epoch_with(height):
        lines = f"coordinate A h=10 sigma=5m\nheight_difference A B {height} 0.1mm\nheight_difference A C 1 0.1mm"
        return save(lines, f"{height}.txt")

    test = run_json("compare", epoch_with(2.0), epoch_with(2.002), "--hold-control")["tests"]["global"]
    assert (test["statistic"], test["dof"]) == (pytest.approx(0.002**2 / (2 * 0.0001**2), rel=1e-3), 3)


def test_a_stored_result_without_correlations_gets_no_joint_verdict(save):
    result = run_json("compare", STORED / "stored.json", STORED / "truth.csv")
    assert (result["verdict"]["passed"], result["tests"]["global"]["statistic"]) == (None, None)
    name, height = (STORED / "truth.csv").read_text().split()[-1].split(",")
    sunk = save(
        (STORED / "truth.csv").read_text().replace(f"{name},{height}", f"{name},{float(height) - 0.05}"), "t.csv"
    )
    assert geoadj.compare(STORED / "stored.json", sunk).passed is False


def test_a_result_is_stored_with_its_covariance(tmp_path):
    run("adjust", STORED / "net.txt", "-o", tmp_path / "stored.json")
    test = run_json("compare", tmp_path / "stored.json", STORED / "truth.csv")["tests"]["global"]
    assert (test["statistic"], test["passed"]) == (pytest.approx(17.894, abs=1e-3), True)


def test_plan_and_height_keep_their_correlation_in_a_stored_result(save):
    network = geoadj.read(SAMPLES / "bridge.yaml")
    stored = geoadj.adjust(network).to_dict()
    table = save(
        "name,e,n,h\n"
        + "".join(
            f"{s['name']},{s['e'] + 0.001},{s['n']},{s['h'] + 0.002}\n" for s in stored["stations"] if not s["fixed"]
        ),
        "t.csv",
    )
    del stored["covariance"]
    direct, read_back = (
        geoadj.compare(side, table).to_dict()["stations"] for side in (network, save(json.dumps(stored), "r.json"))
    )
    assert [row["statistic"] for row in read_back] == pytest.approx([row["statistic"] for row in direct])


@pytest.mark.parametrize("table_sigma", [0, 0.002, 0.02])
def test_an_estimated_part_of_the_covariance_gives_the_stated_false_alarms(table_sigma):
    """A mean of four readings against an independent value, by the differences' own distribution."""
    random, runs = np.random.default_rng(1), 4000
    readings = random.normal(0, 0.004, (runs, 4))
    differences = (readings.mean(axis=1) - random.normal(0, table_sigma, runs))[:, None]
    estimated = readings.var(axis=1, ddof=1)[:, None, None] / 4
    tests = Level(0.05).each(differences, estimated + table_sigma**2, np.full((runs, 1), 1e-5), [(estimated, 3)])
    assert np.mean([not test.passed for test in tests]) == pytest.approx(0.05, abs=0.015)
