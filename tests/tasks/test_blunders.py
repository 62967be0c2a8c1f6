"""Locating and rejecting blunders. The right answers are what was planted in each simulated survey."""

import math
from typing import get_args

import numpy as np
import pytest

import geoadj
from benchmarks.blunders import net_299
from geoadj.choices import BlunderMethod
from tests.support.commands import SAMPLES, flat, run, run_json
from tests.support.simulation import SECOND, Survey, mesh, spatial, with_error

HARBOUR = (SAMPLES / "harbour.txt").read_text()
CLEAN = HARBOUR.replace("  # the bad", " off #")


def explanations(survey, method="selective", **settings):
    return [set(rows) for rows in geoadj.blunders(survey.network(), method, **settings).explanations]


@pytest.mark.parametrize("method", get_args(BlunderMethod))
def test_every_method_locates_two_blunders_and_leaves_clean_data_alone(method):
    network, planted = net_299(3, [12, 15])
    assert set(geoadj.blunders(network, method).explanations[0]) == planted
    assert geoadj.blunders(net_299(3, [])[0], method).explanations == ()


def test_the_true_pair_is_nearly_always_among_the_first_three():
    trials = [net_299(seed, [12, 12]) for seed in range(30)]
    assert sum(planted in map(set, geoadj.blunders(network).explanations[:3]) for network, planted in trials) >= 27
    assert sum(not geoadj.blunders(net_299(seed, [])[0]).explanations for seed in range(30)) >= 27


def test_optimistic_sigmas_are_called_that_and_do_not_hide_a_blunder(save):
    optimistic = CLEAN.replace("5mm+2ppm", "2mm+0.8ppm").replace('direction 1"', 'direction 0.4"')
    result = run_json("blunders", save(optimistic))
    assert (result["blunders"], result["blunder_search"]["optimistic_sigmas"]) == ([], True)
    assert "No blunder found, but the sigmas are optimistic" in run("blunders", save(optimistic)).stdout
    result = run_json("blunders", save(optimistic.replace(" off #", " #")))
    assert [result["observations"][row]["to"] for row in result["blunders"][0]] == ["HILL"]


def test_indices_count_observations_that_are_switched_off(save):
    result = run_json("blunders", save(HARBOUR.replace("\nazimuth", "\ndistance FORT HILL 1.0 off\nazimuth")))
    ((row,),) = result["blunders"]
    assert len(result["observations"]) == 55
    assert [result["observations"][row][key] for key in ("from", "to", "used")] == ["CHURCH", "HILL", True]
    assert (result["observations"][0]["used"], result["observations"][0]["w"]) == (False, None)


def levelled(lines, seed=1):
    """The appendix of Stefanovic fits heights too. Here the same situations are made with levelled lines."""
    survey = Survey({name: (0, 0, number) for number, name in enumerate("ABCDP")}, "A", seed, noise=0.5)
    return survey.each("height_difference", f"{lines} A-B B-C C-D D-A A-C B-D B-A C-B D-C")


def test_two_equal_candidates_are_both_listed_and_neither_is_rejected():
    survey = with_error(levelled("A-P P-B"), 0, 0.05)
    assert explanations(survey) == [{0}, {1}]
    assert len(explanations(survey, "forward")) == 1
    result = survey.adjust(reject=True)
    assert (len(result.observations), result.passed) == (11, False)
    assert "cannot tell" in result.warnings[0]


def test_one_observation_against_a_pair():
    survey = with_error(levelled("A-P B-P C-P"), [1, 2], [0.05, 0.05])
    assert explanations(survey) == [{0}, {1, 2}]


def test_a_pair_hides_in_the_blank_range():
    survey = levelled("A-P B-P").add("height_difference", "C", "P", sigma=0.03)
    hidden = with_error(survey, [0, 1], [0.045, 0.045])  # fifteen sigmas each
    assert explanations(hidden) == []
    result = hidden.adjust().to_dict()
    assert min(result["observations"][row]["redundancy"] for row in (0, 1)) > 0.4
    (pair,) = result["reliability"]["inseparable"]
    assert (pair["observations"], pair["blank_range"] > 15) == ([0, 1], True)


def test_blunders_among_correlated_observations():
    assert explanations(with_error(spatial(), [57, 67], [0.06, -0.05]))[0] == {57, 67}


def test_distant_blunders_are_searched_separately():
    survey = mesh(150, 1, neighbours=6)
    rows = [20, 400, 800, 1200]
    survey = with_error(survey, rows, [15 * survey.measurements[row].sigma for row in rows])
    found = geoadj.blunders(survey.network(survey.truth))
    search = found.to_dict()["blunder_search"]
    assert (list(found.explanations[0]), search["confirmed"], search["exhaustive"]) == (rows, True, False)
    assert len(search["neighbourhoods"]) > 2
    assert "not exhaustive" in found.report()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("error", [math.pi, math.radians(30)])
def test_a_gross_blunder_is_located_beside_a_small_one(seed, error):
    survey = mesh(12, seed, neighbours=5)
    rows = [row for row, measurement in enumerate(survey.measurements) if measurement.kind == "direction"][3::40][:2]
    assert explanations(with_error(survey, rows, [error, 40 * SECOND]))[0] == set(rows)


def mistyped(start, change):
    line = next(line for line in CLEAN.splitlines() if line.startswith(start))
    return CLEAN.replace(line, change(line))


def turned(line, degrees):
    head, value = line.rsplit(" ", 1)
    whole, rest = value.split("-", 1)
    return f"{head} {(int(whole) + degrees) % 360}-{rest}"


@pytest.mark.parametrize(
    ("text", "mistake"),
    [
        (mistyped("distance LIGHT FORT", lambda line: f"{line[:-8]}{float(line[-8:]) + 1:.3f}"), "exactly 1 m"),
        (mistyped("distance LIGHT FORT", lambda line: line[:-7] + line[-6] + line[-7] + line[-5:]), "swapped digits"),
        (mistyped("direction CHURCH MILL", lambda line: turned(line, 1)), "exactly 1 degree"),
        (mistyped("direction CHURCH MILL", lambda line: turned(line, 180)), "half a turn"),
        (
            mistyped("distance LIGHT FORT", lambda line: line.replace("FORT", "TOWER")),
            "the wrong target, as it fits FORT",
        ),
    ],
    ids=["metre", "digits", "degree", "face", "target"],
)
def test_the_field_mistake_is_named(text, mistake, save):
    assert mistake in flat(run("blunders", save(text)).stdout)


def test_a_wrong_sign_is_named():
    survey = levelled("A-P B-P C-P")
    survey.measurements[1].value *= -1
    assert "the wrong sign" in flat(geoadj.blunders(survey.network()).report())


def test_reject_removes_the_blunder_shows_both_tests_and_leaves_the_input(save):
    path = save(HARBOUR)
    result, switched_off = run_json("adjust", path, "--reject"), run_json("adjust", save(CLEAN, "clean.txt"))
    assert result["stations"] == switched_off["stations"]
    assert result["rejection"]["before"]["tests"]["outliers"]["passed"] is False
    assert [(entry["to"], entry["reason"]) for entry in result["unused_observations"]] == [("HILL", "rejected")]
    assert "variance factor failed: 4.290 passed: 0.9292" in flat(run("adjust", path, "--reject").stdout)
    assert path.read_text() == HARBOUR


def moved_control(survey):
    survey.truth["P3"] = survey.truth["P3"] + [0.1, 0, 0]


def swapped_control(survey):
    survey.truth["P3"] = survey.truth["P3"][[1, 0, 2]]


def wrong_scale(survey):
    for measurement in survey.measurements:
        measurement.value *= 1 + 2e-4 * (measurement.kind == "distance")


def wrong_held_distance(survey):
    survey.add("distance", "P5", "P6", fixed=True).measurements[-1].value += 0.1


def noisy_distances(survey):
    for measurement in survey.measurements:
        measurement.value += survey.random.normal(0, 0.02) * (measurement.kind == "distance")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (moved_control, "Control station P3"),
        (swapped_control, "Control station P3"),
        (wrong_scale, "an error of scale"),
        (wrong_held_distance, "The fixed distance from P5 to P6"),
        (noisy_distances, "optimistic"),
    ],
)
def test_no_good_observation_is_rejected_for_a_fault_that_lies_elsewhere(fault, cause):
    survey = mesh(8, 2, fixed=4, neighbours=5)
    rough = survey.rough()
    fault(survey)
    assert cause in geoadj.blunders(survey.network(rough)).causes[0]["text"]
    result = survey.adjust(rough, reject=True)
    assert (len(result.observations), result.passed) == (len(survey.measurements), False)


def test_a_blunder_that_prevents_a_solution_is_reported_in_full(save):
    path = save(mistyped("distance LIGHT FORT", lambda line: line.replace("FORT ", "FORT 4")))
    result = run_json("blunders", path)
    assert [result["observations"][row]["value"] > 40_000 for row in result["blunders"][0]] == [True]


def test_too_little_redundancy_is_not_called_clean():
    survey = with_error(Survey(dict.fromkeys("ABC", (0, 0)), "A").each("height_difference", "A-B B-C C-A"), 0, 1.0)
    assert (
        "No blunder found, though the residuals are"
        in geoadj.blunders(survey.network(), variance_factor="estimated").report()
    )


def test_reject_never_removes_what_the_solution_needs():
    survey = with_error(levelled("A-P"), 0, 5.0)
    assert len(survey.adjust(reject=True).observations) == 10
    assert np.isclose(survey.adjust(reject=True).stations["P"].h, 9, atol=0.01)
