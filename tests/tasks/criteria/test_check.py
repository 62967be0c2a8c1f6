"""`geoadj check`: each criterion, where it is stated, and what counts as a pass."""

import json
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import geoadj
from geoadj.analysis.ellipses import Ellipses, circle_radius
from tests.support.commands import SAMPLES, flat, run, run_json
from tests.support.simulation import Dense, mesh

BOUNDARY, LEVELLING = ((SAMPLES / name).read_text() for name in ("boundary.txt", "levelling.yaml"))
HARBOUR = SAMPLES / "harbour.yaml"
FACTOR = math.sqrt(5.991465)
SURVEY = mesh(8, 3)


def judged(criteria, network=None, **settings):
    result = geoadj.check(network or SURVEY.network(), criteria, **settings).to_dict()
    return {entry["name"]: entry for entry in result["criteria"]}


def dense_block(dense, start, end):
    function = np.array([[(u == (end, axis)) - (u == (start, axis)) for u in dense.unknowns] for axis in range(2)])
    return function @ dense.cofactors[: len(dense.unknowns), : len(dense.unknowns)] @ function.T


def test_exit_codes(save):
    assert run("check", SAMPLES / "levelling.yaml").exit_code == 0
    assert run("check", HARBOUR).exit_code == 1
    assert run("check", save("distance A B")).exit_code == 2
    assert run("check", save("distance A B 10 1mm\ndistance B C 10 1mm")).exit_code == 3


def test_each_criterion_has_its_file_and_line():
    report = flat(run("check", HARBOUR).stdout)
    assert f"outliers failed: 5.03, limit 3.11 (tau-max), distance from CHURCH to HILL ({HARBOUR}:92)" in report


@pytest.mark.parametrize("criterion", ["max_height_sigma 1m", "goodness_of_fit", "fgdc 1cm\ndatum free"])
def test_what_cannot_be_tested_is_not_a_pass(save, criterion):
    text = re.sub(r"(station.*) fixed", r"\1", BOUNDARY) if "free" in criterion else BOUNDARY
    result = run_json("check", save(f"{text}criterion {criterion}\n"), exit_code=1)
    assert result["criteria"][-1]["passed"] is None


def test_no_redundancy_and_no_criteria_are_not_passes(save):
    assert run("check", save("station A h=0 fixed\nheight_difference A B 1 1mm")).exit_code == 1
    assert not geoadj.check(SURVEY.network(), {"variance_factor": False, "outliers": False}).passed


def test_relaxing():
    assert geoadj.check(
        geoadj.read(HARBOUR), {"variance_factor": False, "outliers": False, "max_ellipse": "1 m"}
    ).passed
    cautious = mesh(8, 3)
    for measurement in cautious.measurements:
        measurement.sigma *= 5
    assert not judged({}, cautious.network())["variance_factor"]["passed"]
    assert judged({"variance_factor": "upper"}, cautious.network())["variance_factor"]["passed"]


def test_limits_against_a_dense_solution():
    dense = Dense(SURVEY)
    major = max(math.sqrt(np.linalg.eigvalsh(dense_block(dense, None, name))[-1]) for name in SURVEY.truth)
    detectable = 4.1321 / np.sqrt(dense.error_weights.diagonal() * dense.covariance.diagonal())
    found = judged({"max_ellipse": "1 mm", "min_redundancy": 0.4, "max_detectable_error": "6 sigma"})
    assert found["max_ellipse"]["actual"] == pytest.approx(FACTOR * major, rel=1e-4)
    assert found["min_redundancy"]["actual"] == pytest.approx(dense.redundancy.min(), rel=1e-3)
    assert found["min_redundancy"]["offender_count"] == (dense.redundancy < 0.4).sum()
    assert found["max_detectable_error"]["offender_count"] == (detectable > 6).sum()
    for share, passed in ((0.999, False), (1.001, True)):
        assert judged({"max_ellipse": f"{FACTOR * major * share} m"})["max_ellipse"]["passed"] is passed


@pytest.mark.parametrize("pairs", ["adjacent", "all"])
def test_alta_is_at_95_percent_between_the_corners(pairs):
    corners, dense = ["P2", "P5", "P3", "P7"], Dense(SURVEY)
    lines = zip(corners, corners[1:] + corners[:1], strict=True)
    lines = lines if pairs == "adjacent" else [(a, b) for a in corners for b in corners if a < b]
    sizes = [
        (
            FACTOR * math.sqrt(np.linalg.eigvalsh(dense_block(dense, a, b))[-1]),
            0.02 + 50e-6 * math.dist(SURVEY.truth[a][:2], SURVEY.truth[b][:2]),
        )
        for a, b in lines
    ]
    found = judged({"alta": pairs, "boundary": corners}, confidence=0.5)["alta"]
    assert (found["actual"], found["limit"]) == pytest.approx(max(sizes, key=lambda s: s[0] / s[1]), rel=1e-3)


@pytest.mark.parametrize("minor", [0, 0.4, 1])
def test_the_fgdc_circle_holds_95_percent(minor):
    errors = np.random.default_rng(0).normal(size=(200_000, 2)) * [1, minor]
    radius = circle_radius(Ellipses(np.ones(1), np.array([minor]), np.zeros(1)))
    assert (np.hypot(*errors.T) < radius).mean() == pytest.approx(0.95, abs=0.002)


def test_fgdc_classes():
    assert judged({"fgdc": "1 dm", "fgdc_local": "1mm"})["fgdc"]["limit"] == pytest.approx(0.1)
    assert [entry["passed"] for entry in judged({"fgdc": "5 dm", "fgdc_local": "1mm"}).values()][-2:] == [True, False]


def test_an_unchecked_observation_fails_unless_allowed():
    network = mesh(8, 3)
    network.truth["SHOT"] = np.array([5.0, 5, 0])
    network = network.add("distance", "P0", "SHOT").add("azimuth", "P0", "SHOT").network()
    assert "unchecked" in judged({"max_sensitivity": 1000}, network)["max_sensitivity"]["text"]
    assert judged({"max_sensitivity": 1000, "allow_unchecked": True}, network)["max_sensitivity"]["passed"]


def test_loop_misclosure(save):
    legs = "".join(f"height_difference {leg} 5mm length=3km\n" for leg in ("A B 1", "B C 1", "C A -2.009"))
    for rule, code in (("3.1mm/sqrt(km)", 0), ("2.9mm/sqrt(km)", 1)):
        path = save(f"station A h=0 fixed\n{legs}criterion outliers false\ncriterion max_loop_misclosure {rule}")
        assert run_json("check", path, exit_code=code)["criteria"][-1]["actual"] == pytest.approx(0.009)


def test_baseline(save, tmp_path):
    run("adjust", save(LEVELLING, "net.yaml"), "-o", tmp_path / "stored.json")
    path = save(f"{LEVELLING}criteria: {{baseline: stored.json, baseline_tolerance: 2 mm}}\n", "net.yaml")
    assert run("check", path).exit_code == 0
    assert run("check", path, "-o", tmp_path / "stored.json").exit_code == 2
    stored = json.loads((tmp_path / "stored.json").read_text())
    stored["stations"][-1]["h"] += 0.003
    save(json.dumps(stored), "stored.json")
    assert run_json("check", path, exit_code=1)["criteria"][-1]["actual"] == pytest.approx(0.003)
    stored["stations"][-1]["name"] = "GONE"
    save(json.dumps(stored), "stored.json")
    assert "missing" in run("check", path).stdout


def test_a_shared_file_and_who_wins(save):
    strict = save("criteria:\n  max_height_sigma: 0.01 mm\n", "strict.yaml")
    assert run("check", save(f"{LEVELLING}criteria: strict.yaml\n", "a.yaml")).exit_code == 1
    own = save(f"{LEVELLING}criteria: {{max_height_sigma: 1 m}}\n", "b.yaml")
    assert (run("check", own).exit_code, run("check", own, "--criteria", strict).exit_code) == (0, 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("max_elipse: 1 mm", "Did you mean max_ellipse?"),
        ("max_ellipse: 10", "lacks a unit"),
        ("alta: true", "needs the corners"),
        ("boundary: [X, Y]", "no station X"),
        ("fgdc: 3 cm", "not an FGDC class"),
        ("pairs: all", "no effect without"),
    ],
)
def test_faulty_criteria(save, line, cause):
    outcome = run("check", HARBOUR, "--criteria", save(f"outliers: true\n{line}\n", "c.yaml"))
    assert (outcome.exit_code, "c.yaml:2: " in outcome.stderr, cause in outcome.stderr) == (2, True, True)


@pytest.mark.parametrize("suffix", ["yaml", "txt"])
def test_criteria_survive_conversion(save, tmp_path, suffix):
    stated = 'criterion max_detectable_error 20mm 10"\ncriterion relative_precision 3 mm + 2 ppm\nmax_range 100ft\n'
    run("convert", source := save(BOUNDARY + stated), target := tmp_path / f"out.{suffix}")
    before, after = map(geoadj.read, (source, target))
    assert [c.value for c in after.criteria.values()] == [c.value for c in before.criteria.values()]
    assert after.settings.max_range == pytest.approx(30.48)


def test_junit_and_annotations_keep_names_as_text(save, tmp_path):
    odd = save(HARBOUR.read_text().replace("HILL", "H<1>%0A"), "a,b.yaml")
    outcome = run("check", odd, save("nonsense"), "--junit", tmp_path / "j.xml", "--github", "-j", 1)
    root = ElementTree.parse(tmp_path / "j.xml").getroot()
    assert (outcome.exit_code, [root.get(key) for key in ("tests", "failures", "errors")]) == (2, ["3", "2", "1"])
    assert "H<1>%0A" in root.find(".//failure").get("message")
    assert (
        "a%2Cb.yaml,line=92,title=geoadj::outliers: 5.03, limit 3.11 (tau-max), distance from CHURCH to H<1>%250A"
        in outcome.stdout
    )


def test_nothing_passes_by_being_left_out(save):
    assert "harbour.yaml:92: rejected" in run("check", HARBOUR, "--reject").stderr
    assert judged({}, apply_variance_components=True)["variance_factor"]["passed"] is None
    result = run_json("check", save(f"{BOUNDARY}station Q 1 2\ncriterion max_ellipse 1m"), exit_code=1)
    assert result["criteria"][-1]["worst"]["what"] == "station Q"
