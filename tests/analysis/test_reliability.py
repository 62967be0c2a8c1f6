"""Reliability against dense formulas, real readjustments and simulation."""

import copy

import numpy as np
import pytest
from scipy import stats

import geoadj
from geoadj.analysis.distributions import noncentrality, normal_critical
from tests.support.commands import SAMPLES, flat, run, run_json
from tests.support.simulation import ANGULAR, SECOND, Dense, Survey, mesh, scattered, spatial, with_error


def column(survey, result, key):
    """In metres and radians."""
    units = [np.pi / 180 if measurement.kind in ANGULAR else 1 for measurement in survey.measurements]
    return np.array([observation[key] for observation in result["observations"]], float) * units


@pytest.mark.parametrize(
    ("alpha", "critical", "delta0"),
    [(1e-4, 3.891, 4.732), (1e-3, 3.291, 4.132), (0.01, 2.576, 3.417), (0.05, 1.960, 2.802)],
)
def test_table_5_of_foerstner(alpha, critical, delta0):
    assert (normal_critical(alpha), noncentrality(alpha, 0.8)) == pytest.approx((critical, delta0), abs=6e-4)


@pytest.mark.parametrize("chosen", [(), ("P2", "P5")])
def test_table_6_for_correlated_observations_matches_dense_formulas(chosen):
    survey = spatial()
    dense, result = Dense(survey), survey.adjust(sensitivity_stations=chosen, power=0.9).to_dict()
    delta0, prefix = noncentrality(0.001, 0.9), "chosen_" if chosen else ""
    detectable = delta0 / np.sqrt(dense.error_weights.diagonal())
    assert column(survey, result, "detectable_error") == pytest.approx(detectable, rel=1e-4)
    assert column(survey, result, "error") == pytest.approx(dense.w * detectable / delta0, rel=1e-3, abs=1e-8)

    # The sensitivity is the Mahalanobis length of the shift of the coordinates of interest.
    wanted = [number for number, (name, _) in enumerate(dense.unknowns) if name in chosen or not chosen]
    shifts = (dense.cofactors @ dense.design.T @ dense.weight * detectable)[wanted]
    lengths = np.sqrt(np.sum(shifts * np.linalg.solve(dense.cofactors[np.ix_(wanted, wanted)], shifts), axis=0))
    observations = result["observations"]
    assert [o[prefix + "sensitivity"] for o in observations] == pytest.approx(lengths, rel=1e-3)
    assert [o[prefix + "empirical_sensitivity"] for o in observations] == pytest.approx(
        lengths * dense.w / delta0, abs=1e-2
    )
    assert sum(o["u_t"] for o in observations) == pytest.approx(len(survey.orientations), abs=1e-4)
    assert sum(o["u_k"] for o in observations) == pytest.approx(len(dense.unknowns), abs=1e-4)


def test_the_estimated_error_is_the_misclosure_of_a_real_readjustment_without_it():
    survey = mesh(9, 5)
    result = survey.adjust().to_dict()
    for row in [row for row, measurement in enumerate(survey.measurements) if measurement.kind == "distance"][:6]:
        fewer = copy.deepcopy(survey)
        fewer.measurements[row].options["active"] = False
        (unused,) = fewer.adjust().to_dict()["unused_observations"]
        assert result["observations"][row]["error"] == pytest.approx(-unused["misclosure"], abs=2e-7)


def test_the_shift_is_what_a_planted_error_of_the_detectable_size_does():
    survey = mesh(9, 5)
    before = survey.adjust()
    result = before.to_dict()
    for shift in result["shifts"][::9]:
        row = shift["observation"]
        after = with_error(survey, row, column(survey, result, "detectable_error")[row]).adjust().stations
        moves = {name: np.hypot(after[name].e - old.e, after[name].n - old.n) for name, old in before.stations.items()}
        assert (shift["station"], shift["shift"]) == (
            max(moves, key=moves.get),
            pytest.approx(max(moves.values()), rel=1e-3),
        )


def test_an_error_of_the_detectable_size_is_found_at_the_stated_power():
    def survey(seed):
        return Survey(scattered(4, 1), ["P0"], seed).each("height_difference", "P0-P1 P1-P2 P2-P3 P3-P0 P0-P2 P1-P3")

    size, trials = survey(0).adjust().to_dict()["observations"][1]["detectable_error"], 300
    found = sum(
        with_error(survey(seed), 1, size).adjust(outlier_test="snooping").observations[1].flagged
        for seed in range(trials)
    )
    assert stats.binomtest(found, trials, 0.8).pvalue > 0.01


def test_what_nothing_checks_is_shown_as_unchecked():
    result = run_json("adjust", SAMPLES / "harbour.yaml")
    assert result["reliability"]["unchecked"] == [0]
    assert [result["observations"][0][key] for key in ("w", "detectable_error", "sensitivity", "blank_range")] == [
        None
    ] * 4
    report = flat(run("adjust", SAMPLES / "harbour.yaml").stdout)
    assert "an error of any size would pass: azimuth from LIGHT to CHURCH" in report
    assert "Reliability of each observation" not in report


def test_inseparable_sets_are_those_of_the_dense_correlations():
    survey = mesh(8, 3, neighbours=2)
    dense = Dense(survey)
    checked = np.flatnonzero(dense.redundancy > 1e-6)
    weights = dense.error_weights[np.ix_(checked, checked)]
    correlations = np.abs(weights) / np.sqrt(np.outer(weights.diagonal(), weights.diagonal()))
    sets = [set(found["observations"]) for found in survey.adjust().to_dict()["reliability"]["inseparable"]]
    pairs = checked[np.argwhere(np.triu(correlations, 1) > 0.9)].tolist()
    assert pairs
    assert all(any(set(pair) <= together for together in sets) for pair in pairs)
    assert set().union(*sets) == {row for pair in pairs for row in pair}


def test_blank_range_of_stefanovic():
    survey = Survey({"A": (0, 0), "B": (1, 1)}, "A").each("height_difference", "A-B " * 4)
    observation = survey.adjust().to_dict()["observations"][0]
    assert (observation["redundancy"], observation["blank_range"] * 0.75**0.5) == pytest.approx((0.75, 4.94), abs=0.005)


@pytest.mark.parametrize("family", ["vector", "setup"])
def test_a_group_statistic_is_the_drop_in_the_dense_sum_of_squares(family):
    survey = spatial()
    dense, test = Dense(survey), survey.adjust().to_dict()["reliability"]["group_tests"][family][0]
    kinds = ["vector"] if family == "vector" else ["direction", "angle", "zenith", "distance", "slope_distance"]
    names = tuple(test["name"].split(" to "))
    rows = [row for row, m in enumerate(survey.measurements) if m.kind in kinds and m.stations[: len(names)] == names]
    whiten = np.linalg.cholesky(dense.weight).T
    extended = whiten @ np.hstack([dense.design, np.diag(np.sqrt(dense.covariance.diagonal()))[:, rows]])
    extended /= np.linalg.norm(extended, axis=0)
    solution, _, rank, _ = np.linalg.lstsq(extended, whiten @ dense.residuals, rcond=1e-7)
    assert test["statistic"] == pytest.approx(np.sum((extended @ solution) ** 2), rel=1e-4)
    assert test["dof"] == rank - len(dense.parameters)
    if family == "vector":
        weakest = np.linalg.eigvalsh(dense.error_weights[np.ix_(rows, rows)])[0]
        assert test["detectable"] == pytest.approx(noncentrality(0.001, 0.8) / weakest**0.5, rel=1e-4)


@pytest.mark.parametrize("held", [False, True])
def test_a_control_station_that_has_moved_is_named(held):
    survey = mesh(14, 2, fixed=5)
    survey.noise = 0
    survey.add("distance", "P3", "P9", **{"fixed": True} if held else {})
    survey.truth["P3"] = survey.truth["P3"] - [0.06, -0.04, 0]
    result = survey.adjust()
    test = max(result.to_dict()["reliability"]["group_tests"]["control"], key=lambda test: test["statistic"])
    assert (test["name"], test["flagged"], test["errors"]) == ("P3", True, pytest.approx([0.06, -0.04, 0], abs=0.01))
    assert "Control station P3 is not where it is stated to be" in flat(result.report())


@pytest.mark.parametrize(
    ("name", "kind", "size", "pattern"),
    [
        ("scale", "distance", 60e-6, lambda value: value),
        ("additive_constant", "distance", 0.03, lambda value: 1),
        ("index_error", "zenith", 15 * SECOND, lambda value: 1),
        ("refraction", "zenith", 6.0, lambda value: None),
    ],
)
def test_a_planted_systematic_error_is_found(name, kind, size, pattern):
    survey = spatial()
    for m in survey.measurements:
        level = np.hypot(*(survey.truth[m.stations[0]] - survey.truth[m.stations[-1]])[:2])
        m.value += size * (pattern(m.value) or level / (2 * 6_371_000)) if m.kind.endswith(kind) else 0
    tests = {test["name"]: test for test in survey.adjust().to_dict()["reliability"]["group_tests"]["systematic"]}
    wanted = np.degrees(size) if name == "index_error" else size
    assert tests[name]["flagged"]
    assert tests[name]["errors"][0] == pytest.approx(wanted, abs=3 * tests[name]["sigmas"][0])
    assert tests[name]["detectable"] == pytest.approx(4.132 * tests[name]["sigmas"][0], rel=1e-3)


def test_variance_components_recover_the_true_sigmas_and_can_be_applied():
    survey = mesh(120, 1, neighbours=6)
    for measurement in survey.measurements:
        measurement.sigma /= 2.0 if measurement.kind == "distance" else 0.6
    result = survey.adjust(survey.truth, apply_variance_components=True).to_dict()
    components = {component["name"]: component for component in result["variance_components"]}
    for name, factor in (("distance", 2.0), ("direction", 0.6)):
        assert components[name]["factor"] == pytest.approx(factor, abs=3 * components[name]["sigma"])
        assert result["summary"]["kinds"][name]["variance_factor"] == pytest.approx(1, abs=1e-3)
    assert components["distance"]["sigma_to_use"] == f"{1.5 * components['distance']['factor']:.3g}mm"


@pytest.mark.parametrize("by", ["instrument", "group"])
def test_components_of_separate_means_are_their_sample_deviations(by):
    builder, random = (
        geoadj.NetworkBuilder(sigmas={"height_difference": "1mm"}).station("A", h=0, fixed=True),
        np.random.default_rng(1),
    )
    samples = {"old": random.normal(1, 0.004, 12), "new": random.normal(2, 0.0005, 9), "lone": [3.0]}
    for name, values in samples.items():
        builder.instrument(name, height_difference="1mm")
        for value in values:
            builder.height_difference("A", name, value, **{by: name})
    components = geoadj.adjust(builder.build(), variance_components=by).to_dict()["variance_components"]
    factors = [1000 * np.std(samples[name], ddof=1) for name in ("old", "new")]
    assert [component["factor"] for component in components] == pytest.approx([*factors, None])
