"""Tests and detectable sizes with an estimated variance factor, side shots, and the limit of the goodness of fit."""

import numpy as np
import pytest
from scipy import stats

import geoadj
from benchmarks import false_alarms
from geoadj.adjustment import pipeline
from geoadj.reduction.steps import reduce_readings
from tests.support.commands import CASES, flat, run, run_json
from tests.support.simulation import Survey, mesh, scattered, with_error

MOVED_CONTROL = CASES / "group-test-cannot-fire-when-variance-estimated/net.txt"
SIDE_SHOTS = CASES / "side-shots-change-the-outlier-test"


def test_a_control_mark_10_cm_off_fails_its_f_test_and_nothing_is_rejected():
    result = run_json("adjust", MOVED_CONTROL, "--variance-factor", "estimated", "--reject")
    tests = {test["name"]: test for test in result["reliability"]["group_tests"]["control"]}
    assert (tests["C"]["statistic"], tests["C"]["critical"]) == pytest.approx(
        (2771, stats.f.isf(0.001, 2, 8)), rel=1e-3
    )
    assert [name for name, test in tests.items() if test["flagged"]] == ["C"]
    assert "Control station C" in result["verdict"]["text"]
    assert result["unused_observations"] == []
    assert "Control station C" in run("blunders", MOVED_CONTROL, "--variance-factor", "estimated").stdout


@pytest.mark.parametrize("seed", range(8))
def test_rejecting_with_an_estimated_factor_spares_the_sights_to_moved_control(seed):
    survey = mesh(9, seed, fixed=4)
    survey.truth["P2"] = survey.truth["P2"] + [0.05, 0.02, 0]
    assert survey.adjust(variance_factor="estimated", reject=True).to_dict()["unused_observations"] == []


@pytest.mark.parametrize("sigma", ["1m", "1mm", "0.001mm"])
@pytest.mark.parametrize("options", [["--method", "backward"], ["--variance-factor", "estimated"]])
def test_a_search_against_the_residuals_does_not_depend_on_the_scale_of_the_sigmas(save, sigma, options):
    lines = (CASES / "backward-needs-known-sigmas/net.txt").read_text().splitlines()
    lines = [" ".join([*line.split()[:4], sigma]) if line.startswith("height") else line for line in lines]
    result = run_json("blunders", save("\n".join(lines)), *options)
    assert [result["observations"][row]["line"] for row in result["blunders"][0]] == [25]


def levelling(seed, noise=1.0):
    lines = "P0-P1 P1-P2 P2-P3 P3-P0 P0-P2 P1-P3 P1-P0 P2-P1 P3-P2"
    return Survey(scattered(4, 1), ["P0"], seed, noise).each("height_difference", lines)


def test_snooping_is_students_test_against_a_readjustment_without_the_observation():
    survey = with_error(levelling(1, 3.0), 4, 0.2)
    result = survey.adjust(variance_factor="estimated", outlier_test="snooping").to_dict()
    survey.measurements[4].options["active"] = False
    rest, suspect = survey.adjust(), result["observations"][4]
    assert result["tests"]["outliers"]["critical"] == pytest.approx(stats.t.isf(0.0005, 5))
    assert -suspect["residual"] / suspect["test_deviation"] == pytest.approx(suspect["w"] / rest.variance_factor**0.5)
    assert [observation["flagged"] for observation in result["observations"]] == [row == 4 for row in range(9)]


def test_the_detectable_error_is_found_at_the_stated_power_by_the_t_test():
    options, trials = {"variance_factor": "estimated", "outlier_test": "snooping"}, 300
    first = levelling(0).adjust(**options).to_dict()
    size = first["reliability"]["delta0"] * 0.003 / first["observations"][4]["redundancy"] ** 0.5
    found = sum(with_error(levelling(n), 4, size).adjust(**options).observations[4].flagged for n in range(trials))
    assert stats.binomtest(found, trials, 0.8).pvalue > 0.01


def test_one_degree_of_freedom_leaves_nothing_to_test_against():
    survey = Survey(scattered(3, 1), ["P0"]).each("height_difference", "P0-P1 P1-P2 P2-P0")
    result = survey.adjust(variance_factor="estimated", outlier_test="snooping")
    assert result.to_dict()["tests"]["outliers"]["passed"] is None
    assert result.to_dict()["observations"][0]["detectable_error"] is None
    assert "not tested" in result.report()


def test_with_few_degrees_of_freedom_a_known_factor_is_tested_by_w():
    path = CASES / "detectable-error-is-for-a-test-that-is-not-run/net.txt"
    result = run_json("adjust", path)
    assert result["tests"]["outliers"] == {
        "method": "normal-max",
        "instead_of": "tau-max",
        "critical": pytest.approx(stats.norm.isf(0.025 / 15)),
        "passed": False,
    }
    assert next(observation["flagged"] for observation in result["observations"] if observation["line"] == 15)
    assert "would miss most blunders" in flat(run("adjust", path).stdout)
    assert run_json("adjust", path, "--variance-factor", "estimated")["tests"]["outliers"]["method"] == "tau-max"


def test_tau_is_kept_where_the_stated_sigmas_are_plainly_too_large():
    result = run_json("adjust", CASES / "backward-needs-known-sigmas/net.txt")
    assert [observation["line"] for observation in result["observations"] if observation["flagged"]] == [25]


@pytest.mark.parametrize(("factor", "critical"), [("estimated", 2.535), ("known", stats.norm.isf(0.025 / 24))])
def test_side_shots_do_not_change_the_outlier_test(factor, critical):
    for name in ("net.txt", "sideshots.txt"):
        test = run_json("adjust", SIDE_SHOTS / name, "--variance-factor", factor)["tests"]["outliers"]
        assert (test["critical"], test["passed"]) == (pytest.approx(critical, abs=5e-4), False)


@pytest.mark.parametrize("settings", [{}, {"residual_deviations": "pope"}, {"datum": "free"}])
def test_side_shots_change_no_test_and_no_limit(settings):
    def result(shots):
        survey = mesh(9, 3, fixed=0 if settings.get("datum") else 3)
        at = survey.measurements[0]
        for number in range(shots):
            survey.truth[name := f"S{number}"] = survey.truth["P0"] + [20 + number % 17, 30 + number // 17, 0]
            survey.add("direction", "P0", name, direction_set=at.direction_set).add("distance", "P0", name)
        survey.measurements.sort(key=lambda measurement: -measurement.direction_set)
        return survey.adjust(survey.truth, **settings).to_dict()

    before, after = result(0), result(350)
    for test in ("goodness_of_fit", "outliers"):
        assert after["tests"][test]["critical"] == pytest.approx(before["tests"][test]["critical"])
    for family, tests in before["reliability"]["group_tests"].items():
        for old, new in zip(tests, after["reliability"]["group_tests"][family], strict=True):
            assert (new["statistic"], new["critical"]) == pytest.approx((old["statistic"], old["critical"]), rel=1e-4)


@pytest.mark.parametrize("test", ["tau-max", "normal-max"])
def test_the_sigma_of_a_residual_is_scaled_only_when_the_others_are(test):
    path = CASES / "sigma-residual-scaled/network.txt"
    known = run_json("adjust", path, "--outlier-test", test)["observations"][0]
    estimated = run_json("adjust", path, "--outlier-test", test, "--variance-factor", "estimated")
    assert known["sigma_residual"] == pytest.approx(0.001 * (2 / 3) ** 0.5)
    assert estimated["observations"][0]["sigma_residual"] == pytest.approx(
        known["sigma_residual"] * estimated["summary"]["sigma_scale"]
    )


def test_the_sensitivity_of_a_chosen_station_in_a_free_network():
    result = run_json("check", CASES / "free-network-chosen-sensitivity-zero/net.txt", exit_code=1)
    expected = [0.652, 4.558, 2.062, 0.930, 1.902, 1.463, 24.503, 5.845, 4.035]
    assert [row["chosen_sensitivity"] for row in result["observations"]] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("settings", ["", "variance_factor estimated", "residual_deviations pope"])
@pytest.mark.parametrize(
    "lines",
    [list(false_alarms.traverses(6, 20)), *(list(false_alarms.vectors(side)) for side in (5, 14, 36))],
    ids=["traverses", "few vectors", "more vectors", "vectors in regions"],
)
def test_the_limit_of_the_goodness_of_fit_is_passed_one_time_in_twenty(save, lines, settings):
    """Against residuals from the full projection, and a statistic that is counted here."""
    solution = pipeline.solution_of(reduce_readings(geoadj.read(save("\n".join([*lines, settings])))))
    noisy = solution.model.simulated(solution.estimate.parameters, np.random.default_rng(1), 1.0).network
    assessment, draws = pipeline.solution_of(noisy).assessment, 1500
    estimate, fit = assessment.estimate, assessment.fit_test
    residuals = estimate.unexplained(estimate.covariance.draw(np.random.default_rng(2), draws))
    weighted = estimate.covariance.weight @ residuals
    values = weighted / np.sqrt(estimate.error_weights)[:, None]
    if "pope" in settings:
        values = residuals / estimate.covariance.sigma[:, None] / np.sqrt(estimate.dof / len(values))
    if settings:
        values /= np.sqrt((residuals * weighted).sum(axis=0) / estimate.dof)
    shares = 1 / np.bincount(assessment.twins)[assessment.twins]
    counts = np.diff([shares @ (values < edge) for edge in fit.classes.edges], axis=0).T
    statistics = ((counts - fit.classes.expected) ** 2 / fit.classes.expected).sum(axis=1)
    assert (statistics > fit.critical + 1e-3).mean() < 0.075
    assert (statistics > fit.critical - 1e-3).mean() > 0.03
