"""Figures from Steeves and Fraser (1983). Where the print is wrong, the recomputed value is used."""

import math

import numpy as np
import pytest
from scipy import stats

import geoadj
from geoadj.analysis.distributions import quadratic_critical, tau_critical
from geoadj.analysis.ellipses import ellipses
from geoadj.analysis.goodness_of_fit import judge_fit
from geoadj.analysis.outliers import critical_value
from geoadj.analysis.policy import Policy
from geoadj.analysis.variance_factor import judge_variance_factor
from tests.support.commands import SAMPLES, flat, run, run_json
from tests.support.results import assert_same_result
from tests.support.simulation import mesh

YORK_II = np.array([[0.00237, 0.000302], [0.000302, 0.000165]])


@pytest.mark.parametrize(
    ("method", "critical"),
    [
        ("tau-max", 3.1084),
        ("tau", 1.9457),
        ("normal", 1.9600),
        ("snooping", 3.2905),
        ("normal-max", stats.norm.isf(0.025 / 54)),
    ],
)
def test_critical_values_for_net_299(method, critical):
    assert critical_value(Policy(outlier_test=method), 54, 32) == pytest.approx(critical, abs=5e-5)


def test_sidak_would_give_another_value():
    assert tau_critical(1 - 0.95 ** (1 / 54), 32) == pytest.approx(3.1029, abs=5e-5)


def test_variance_factor_interval():
    test = judge_variance_factor(3.684 * 32, 32, 0.05)  # printed as 3.864
    assert (test.lower, test.upper, test.passed) == (
        pytest.approx(2.383, abs=6e-4),
        pytest.approx(6.445, abs=6e-4),
        False,
    )


@pytest.mark.parametrize(
    ("dimension", "factors", "standard"),
    [(2, [1.177, 2.146, 2.448, 3.035], 0.393), (3, [1.538, 2.500, 2.795, 3.368], 0.199)],
)
def test_confidence_factors_of_table_2_2(dimension, factors, standard):
    computed = [math.sqrt(quadratic_critical(1 - level, dimension)) for level in (0.5, 0.9, 0.95, 0.99, standard)]
    assert computed == pytest.approx([*factors, 1], abs=1e-3)


def test_ellipse_of_york_ii():
    ellipse = ellipses(YORK_II[None])
    assert (ellipse.major[0], ellipse.minor[0]) == pytest.approx((0.04910, 0.01115), abs=5e-6)
    assert math.degrees(ellipse.azimuth[0]) == pytest.approx(82.34, abs=0.005)


def test_goodness_of_fit_in_two_classes():
    fit = judge_fit(np.array([-1.0] * 26 + [1.0] * 28), np.arange(54), 10, 0.05, scale_estimated=False)
    assert (fit.statistic, fit.critical) == pytest.approx((0.074, 3.841), abs=5e-4)
    assert fit.passed


def test_goodness_of_fit_classes_are_valid_and_lose_a_degree_when_the_scale_is_estimated():
    for variance_factor, lost in (("known", 1), ("estimated", 2)):
        fit = mesh(20, 1).adjust(variance_factor=variance_factor).to_dict()["tests"]["goodness_of_fit"]
        observed, expected = ([entry[key] for entry in fit["classes"]] for key in ("observed", "expected"))
        assert min(expected) >= 5
        assert fit["statistic"] == pytest.approx(stats.chisquare(observed, expected).statistic)
        assert fit["dof"] == len(observed) - lost
        assert fit["critical"] == pytest.approx(stats.chi2.isf(0.05, fit["dof"]), rel=0.15)


@pytest.mark.parametrize(
    ("name", "switch"),
    [("harbour.yaml", ("active: true", "active: false")), ("harbour.txt", ("  # the bad", " off #"))],
)
def test_the_story_of_net_299_repeats(name, switch, save):
    result = run_json("adjust", SAMPLES / name)
    assert [result["summary"][key] for key in ("observations", "unknowns", "dof")] == [54, 22, 32]
    assert result["tests"]["variance_factor"]["passed"] is False
    assert result["tests"]["outliers"] == {
        "method": "tau-max",
        "critical": pytest.approx(3.1084, abs=5e-5),
        "passed": False,
    }
    (flagged,) = [observation for observation in result["observations"] if observation["flagged"]]
    assert (flagged["kind"], flagged["from"], flagged["to"]) == ("distance", "CHURCH", "HILL")
    assert flagged["w"] > 0 > flagged["residual"]
    assert "FAILED: The distance from CHURCH to HILL" in flat(run("adjust", SAMPLES / name).stdout)

    mended = run_json("adjust", save((SAMPLES / name).read_text().replace(*switch), name))
    assert mended["verdict"]["passed"]
    assert mended["unused_observations"][0]["misclosure"] == pytest.approx(-0.18, abs=0.03)


def test_yaml_and_text_agree():
    assert_same_result(run_json("adjust", SAMPLES / "harbour.yaml"), run_json("adjust", SAMPLES / "harbour.txt"))


def test_popes_deviations_follow_equation_2_6():
    result = run_json("adjust", SAMPLES / "harbour.yaml", "--residual-deviations", "pope")
    factor = math.sqrt(32 / 54 * result["summary"]["variance_factor"])
    for observation in result["observations"][1:]:
        assert observation["test_deviation"] == pytest.approx(factor * observation["sigma"])
        assert observation["flagged"] == (abs(observation["residual"]) > 3.1084 * factor * observation["sigma"])


def test_an_estimated_variance_factor_scales_precisions_and_uses_f():
    network = geoadj.read(SAMPLES / "harbour.yaml")
    known, estimated = geoadj.adjust(network), geoadj.adjust(network, variance_factor="estimated")
    assert estimated.stations["HILL"].sigma_e == pytest.approx(
        known.stations["HILL"].sigma_e * known.variance_factor**0.5
    )
    assert estimated.to_dict()["confidence_factors"]["ellipse"] == pytest.approx(
        math.sqrt(2 * stats.f.isf(0.05, 2, 32))
    )
