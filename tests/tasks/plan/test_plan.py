"""Planning a network: the predicted precision, and what `--suggest` adds or drops."""

import numpy as np
import pytest

import geoadj
from geoadj.equations.model import NetworkModel
from geoadj.reduction.steps import reduce_readings
from geoadj.solving.planned import predicted
from tests.support.commands import SAMPLES, run, run_json
from tests.support.simulation import mesh

DAM = SAMPLES / "plans" / "dam.txt"
SQUARE = "station A 0 0 10 fixed\nstation B 300 0 12\nstation C 300 300 15\nstation D 0 300 9\n"


def measured(plan, seed=1):
    network = predicted(reduce_readings(plan, measured=False))
    model = NetworkModel(network, network.stations.coordinates)
    return model.simulated(model.start, np.random.default_rng(seed), 1.0).network.as_stated()


@pytest.mark.parametrize("sample", ["harbour.yaml", "bridge.yaml", "levelling.yaml", "boundary.txt"])
def test_plan_predicts_what_adjust_gives(sample):
    planned, adjusted = (
        run_json("plan", SAMPLES / sample),
        run_json("adjust", SAMPLES / sample, "--variance-factor", "known"),
    )
    for part, keys in (
        ("stations", ("sigma_e", "sigma_n", "sigma_h")),
        ("observations", ("redundancy", "detectable_error")),
    ):
        for before, after in zip(planned[part], adjusted[part], strict=True):
            assert [before[key] or 0 for key in keys] == pytest.approx(
                [after[key] or 0 for key in keys], rel=0.02, abs=1e-6
            )
    assert "residual" not in planned["observations"][0]


def test_values_may_be_absent_only_in_a_plan(save):
    text = """
sigmas: {distance: 2 mm + 2 ppm, direction: 1"}
stations: {A: {e: 0, n: 0, fixed: true}, B: {e: 1000, n: 0, fixed: true}, C: {e: 0, n: 1000}}
distances:
  - [A, C]
  - {from: B, to: C, sigma: 1 mm + 1 ppm}
  - [C, A, "?"]
directions: [{at: A, readings: [B, [C]]}]
"""
    sigmas = [entry["sigma"] for entry in run_json("plan", save(text, "p.yaml"))["observations"]]
    assert sigmas == pytest.approx([0.004, 0.001 + 0.001 * 2**0.5, 0.004, 1 / 3600, 1 / 3600])
    assert "use `geoadj plan`" in run("adjust", save(text, "p.yaml")).stderr
    with pytest.raises(geoadj.InputError, match="without values"):
        geoadj.adjust(geoadj.read(DAM, planned=True))


def test_exit_codes(save):
    assert run("plan", DAM).exit_code == 0
    assert "approximate coordinates for X" in run("plan", save(f"{SQUARE}sigma distance 1mm\ndistance A X")).stderr
    assert run("plan", save(f"{SQUARE}sigma distance 1mm\ndistance A B")).exit_code == 3
    assert run("plan", SAMPLES / "harbour.yaml", "--suggest").exit_code == 2


@pytest.mark.parametrize("suffix", ["yaml", "txt"])
def test_a_suggested_plan_when_simulated_meets_its_criteria(tmp_path, suffix):
    result = run_json("plan", DAM, "--suggest", "--write", written := tmp_path / f"better.{suffix}")
    assert (result["passed"], result["suggestions"]["passed"], run_json("plan", written)["passed"]) == (
        False,
        True,
        True,
    )
    criteria = geoadj.check(measured(geoadj.read(written, planned=True))).criteria
    assert criteria["max_ellipse"] is criteria["min_redundancy"] is True
    assert run_json("simulate", written, "-j", 1)["passed"]


@pytest.mark.parametrize(
    ("observations", "criterion"),
    [
        ("sigma height_difference 2mm/sqrt(km)\n" + "height_difference {} {}\n" * 3, "max_height_sigma 0.9mm"),
        ("sigma height_difference 2mm\n" + "height_difference {} {}\n" * 3, "max_detectable_error 12mm"),
        ("sigma vector 5mm\n" + "vector {} {}\n" * 3, "max_sensitivity 4.5"),
        ("sigma vector 5mm\n" + "vector {} {}\n" * 3, "relative_precision 9mm+2ppm"),
        ("sigma vector 5mm\n" + "vector {} {}\n" * 3, "fgdc 1cm"),
        ("sigma vector 5mm\n" + "vector {} {}\n" * 3, "fgdc_local 1cm"),
    ],
)
def test_each_criterion_can_be_planned_for(save, observations, criterion):
    path = save(f"{SQUARE}{observations.format(*'ABBCCD')}criterion {criterion}\n")
    result = run_json("plan", path, "--suggest", "--max-range", "500m")
    assert (result["passed"], result["suggestions"]["passed"]) == (False, True)


def test_the_first_suggestion_is_the_best_by_readjustment(save):
    plan = f"{SQUARE}sigma height_difference 2mm/sqrt(km)\n" + "height_difference {} {}\n" * 3
    plan = plan.format(*"ABBCCD") + "criterion max_height_sigma 1.7mm\n"
    sigmas = {
        ends: run_json("plan", save(f"{plan}height_difference {ends[0]} {ends[1]}"))["stations"][3]["sigma_h"]
        for ends in ("AC", "BD")
    }
    result = run_json("plan", save(plan), "--suggest", "--sight-lines", "A", "C", "--sight-lines", "D", "B")
    step = result["suggestions"]["add"][0]
    assert step["criteria"][0]["actual"] == pytest.approx(min(sigmas.values()))


def test_it_says_when_nothing_helps_and_dropping_leaves_all_checked():
    network = mesh(8, 3).network()
    hopeless = geoadj.plan(network, {"max_ellipse": "0.1 mm"}, suggest=True)
    assert "No further observation helps" in hopeless.report()
    lavish = geoadj.plan(network, {"max_ellipse": "5 cm"}, suggest=True)
    assert len(lavish.to_dict()["suggestions"]["drop"]) > 10
    assert all(entry["redundancy"] > 0 for entry in geoadj.plan(lavish.network).to_dict()["observations"])


def test_a_line_levelled_back_has_the_planned_length_and_sigmas_need_no_default(save):
    plan = (
        f"{SQUARE}sigma height_difference 1mm/sqrt(km)\nheight_difference A B ? length=2km\ncriterion "
        "max_height_sigma 1.1mm"
    )
    assert run_json("plan", save(plan), "--suggest")["suggestions"]["criteria"][0]["actual"] == pytest.approx(0.001)
    assert geoadj.plan(mesh(8, 3).network(), {"min_redundancy": 0.35}, suggest=True).to_dict()["suggestions"]["add"]
