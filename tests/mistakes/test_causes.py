"""Naming the field mistake. The right answers are what was planted in each simulated input."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import geoadj
from benchmarks import field_jobs
from benchmarks.causes import causes_of, planted, read
from geoadj.analysis.separability import identifiable_errors
from geoadj.estimation.gauss_markov import with_covariance
from tests.support.commands import CASES, SAMPLES, flat, run, run_json
from tests.support.simulation import SECOND, Survey, mesh, spatial, with_error

SIGMAS = "gross-mistake-called-optimistic-sigmas"
SYSTEMATIC = "named-systematic-error-does-not-fit"
ONE = "one-mistake-called-several-blunders"
ALIKE = "mistakes-that-look-like-others"
MIRRORED = "mirrored-data-blamed-on-control"
HEIGHT = SAMPLES / "mistakes/free-station.txt"


def causes(path, **settings):
    return geoadj.adjust(geoadj.read(path), **settings).causes


@pytest.mark.parametrize(
    ("case", "kind", "stations", "words"),
    [
        (f"{SIGMAS}/antenna-one-session.txt", "antenna_height", "P1", "0.100 m higher than booked, in lines 8 and 10"),
        (f"{SIGMAS}/foresight-prism.txt", "additive_constant", "", "foresight's distance is 0.023 m too long"),
        (f"{SIGMAS}/geoid-tilt.txt", "geoid_tilt", "", "by 19.1 mm/km"),
        (f"{SIGMAS}/junction-sank.txt", "two_marks", "J4", "from line 12 on, it is 0.016 m lower"),
        (f"{SIGMAS}/labels-swapped.txt", "swapped_targets", "T2 T1 T3", "exchanged"),
        (f"{MIRRORED}/level-signs-reversed.txt", "mirror", "", "wrong sign"),
        (f"{MIRRORED}/site-ne-swapped.txt", "mirror", "", "east and north"),
        (f"{MIRRORED}/traverse-ne-swapped.txt", "mirror", "", "east and north"),
        (f"{SYSTEMATIC}/hi-ht-swapped.txt", "exchanged_heights", "", "throughout"),
        (f"{SYSTEMATIC}/pole-length.txt", "target_height", "", "0.050 m higher"),
        (f"{SYSTEMATIC}/slope-as-horizontal.txt", "slope_as_horizontal", "", "slope distances"),
        (f"{ONE}/elevation-angle.txt", "observation", "P1 P2", "an elevation angle"),
        (f"{ONE}/target-height.txt", "target_height", "P2 C", "0.497 m higher"),
        (f"{ALIKE}/anticlockwise-three-controls.txt", "mirror", "", "every angle is turned the other way"),
        (f"{ALIKE}/antenna-heights-exchanged.txt", "exchanged_heights", "", "two antennas"),
        (f"{ALIKE}/horizontal-as-slope-in-feet.txt", "horizontal_as_slope", "", "booked as slope"),
        (f"{ALIKE}/index-error-at-one-station.txt", "index_error", "P", "an index error"),
        (f"{ALIKE}/observed-control-exchanged.txt", "swapped_control", "B C", "exchanged"),
        (f"{ALIKE}/one-face-misread.txt", "observation", "P Q", "(line 160)"),
        ("blunder-smaller-than-sigma/net.txt", "sigmas", "", "pessimistic"),
        ("blunders-grinds-on-scale-error/net.txt", "scale", "", "in feet"),
        (HEIGHT, "instrument_height", "P", "0.099 m higher than booked"),
        ("reject-splits-a-gnss-vector/net.txt", "observation", "G2 G3", "higher"),
        ("side-shots-switch-off-setup-test/net.txt", "instrument_height", "P4", "0.100 m higher"),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_the_planted_mistake_comes_first_for_every_command(case, kind, stations, words):
    network = geoadj.read(CASES / case)
    first, *_ = found = geoadj.adjust(network).causes
    assert (first["kind"], set(first["stations"])) == (kind, set(stations.split()))
    assert words in first["text"]
    assert geoadj.blunders(network).causes == found
    assert kind == "sigmas" or "sigmas" not in [cause["kind"] for cause in found if cause["explanation"] == 1]


def test_the_two_directions_of_a_traverse_station_share_the_blame():
    twins = causes(CASES / f"{ONE}/ten-degrees.txt")[:2]
    assert {tuple(cause["stations"]) for cause in twins} == {("T2", "T1"), ("T2", "T3")}
    assert [cause["probability"] for cause in twins] == pytest.approx([0.5, 0.5], abs=0.01)
    assert all("exactly 10 degrees" in cause["text"] for cause in twins)


@pytest.mark.parametrize(("reversed_part", "remedy"), [("names", "Exchange its two names"), ("signs", "its signs")])
def test_a_reversed_vector_on_a_grid_says_which_part_to_reverse(reversed_part, remedy):
    (cause,) = causes(CASES / f"{ALIKE}/vector-{reversed_part}-reversed.txt")
    assert (cause["lines"], remedy in cause["remedy"]) == ([9], True)


def test_a_slipped_circle_is_not_passed_by_rejecting_its_checked_sights():
    path = CASES / f"{ALIKE}/slipped-circle-before-side-shots.txt"
    assert causes(path)[0]["kind"] == "slipped_circle"
    assert geoadj.adjust(geoadj.read(path), reject=True).passed is False


def test_causes_that_a_loop_cannot_separate_are_listed_together():
    found = causes(CASES / f"{SYSTEMATIC}/loop-prism-constant.txt")
    assert {"control", "scale", "additive_constant"} <= {cause["kind"] for cause in found[:4]}
    assert found[0]["probability"] < 0.5
    assert sum(cause["probability"] for cause in found) == pytest.approx(1, abs=0.1)


def test_two_bad_loops_are_two_mistakes_and_not_sigmas():
    path = CASES / "bad-loops-blamed-on-sigmas/net.txt"
    found = causes(path)
    assert [cause["explanation"] == 1 for cause in found[:3]] == [True, True, False]
    assert {cause["lines"][0] for cause in found if cause["probability"] > 0.1} == set(range(17, 25))
    assert [cause["probability"] for cause in found if cause["lines"] == [19]] == [pytest.approx(1 / 6, abs=0.02)]
    report = flat(run("adjust", path).stdout)
    assert "cannot tell these apart. Measuring the height difference" in report
    assert "Raise" not in report


def test_the_observation_to_measure_again_is_one_that_separates_the_rivals():
    survey = Survey({name: (0, 0, number) for number, name in enumerate("ABP")}, "AB")
    with_rivals = with_error(survey.each("height_difference", "A-B B-A A-P P-B"), 2, 0.06).adjust()
    assert "Measuring the height difference from" in (text := with_rivals.to_dict()["verdict"]["text"])
    assert " P " in text.split("Measuring")[1].split("again")[0]


def test_reject_leaves_out_the_zenith_angles_of_a_wrong_instrument_height():
    result = run_json("adjust", HEIGHT, "--reject")
    assert {(row["from"], row["kind"]) for row in result["unused_observations"]} >= {("P", "zenith")}
    assert {row["from"] for row in result["unused_observations"]} == {"P"}
    (station,) = (station for station in result["stations"] if station["name"] == "P")
    assert station["h"] == pytest.approx(51, abs=3 * station["sigma_h"])
    assert (result["verdict"]["passed"], result["causes"][0]["rejected"]) == (True, True)
    blamed = run_json("blunders", HEIGHT)
    assert {blamed["observations"][row]["from"] for row in blamed["blunders"][0]} == {"P"}


def test_reject_takes_a_whole_vector():
    result = run_json("adjust", CASES / "reject-splits-a-gnss-vector/net.txt", "--reject")
    assert [(row["line"], row["component"]) for row in result["unused_observations"]] == [(13, axis) for axis in "xyz"]


def test_reject_does_not_leave_side_shots_with_a_wrong_height():
    result = geoadj.adjust(geoadj.read(CASES / "side-shots-switch-off-setup-test/net.txt"), reject=True)
    assert (result.passed, result.causes[0]["rejected"]) == (False, False)
    assert "use --write" in result.warnings[-1]


@pytest.mark.parametrize("shape", field_jobs.SHAPES)
def test_simulated_mistakes_are_named(shape):
    job = shape(np.random.default_rng(5))
    plants = field_jobs.possible_mistakes(job)[field_jobs.SHAPES.index(shape) % 3 :: 3]
    for faulty, (mistake,) in filter(None, (planted(job, [plant]) for plant in plants)):
        found = causes_of(read(faulty.text()))
        assert any(map(mistake.is_named_by, found[:3])), (mistake, found[:3])


@pytest.mark.parametrize(
    "plants",
    [
        (field_jobs.instrument_height, field_jobs.wrong_reading),
        (field_jobs.swapped_targets, field_jobs.additive_constant),
        (field_jobs.mirror, field_jobs.target_height),
    ],
)
def test_two_mistakes_share_an_explanation(plants):
    faulty, mistakes = planted(field_jobs.braced(np.random.default_rng(2)), plants)
    leading = [cause for cause in causes_of(read(faulty.text())) if cause["explanation"] == 1]
    assert [any(map(mistake.is_named_by, leading)) for mistake in mistakes] == [True, True]


def test_sound_jobs_seldom_get_a_cause():
    jobs = [shape(np.random.default_rng(seed)) for shape in field_jobs.SHAPES for seed in range(10)]
    assert sum(bool(causes_of(read(job.text()))) for job in jobs) <= 5


@pytest.mark.parametrize("settings", [{}, {"variance_factor": "estimated"}, {"datum": "free"}], ids=str)
def test_a_mistake_is_named_beside_sigmas_that_are_wrong(settings):
    job = field_jobs.braced(np.random.default_rng(3))
    job.noise, job.control = 2.5, {} if "datum" in settings else job.control
    line = job.lines[9]
    line.end = line.end + np.array([0, 0, 0.3])
    found = {cause["kind"]: cause for cause in geoadj.adjust(read(job.text()), **settings).causes[:2]}
    assert found["target_height"]["stations"] == [line.at, line.to]
    assert found["target_height"]["size"] == [pytest.approx(0.3, abs=3 * found["target_height"]["sigma"][0])]
    assert found["sigmas"]["factor"] == pytest.approx(2.5, rel=0.2)


def test_the_noise_of_one_kind_is_not_called_blunders():
    job = field_jobs.braced(np.random.default_rng(4))
    for line in job.lines:
        line.errors["zenith"] = job.random.normal(0, 15 * SECOND)
    (cause, *_) = causes_of(read(job.text()))
    assert (cause["kind"], cause["observation_kind"]) == ("sigmas", "zenith")
    assert cause["factor"] == pytest.approx(math.hypot(15, 3) / 3, rel=0.25)


def test_centring_that_the_sigmas_leave_out_is_named_with_its_option():
    job = field_jobs.braced(np.random.default_rng(6), 12)
    job.truth = {name: place / 4 for name, place in job.truth.items()}
    job.control, job.lines = {name: job.truth[name] for name in job.control}, []
    for at in job.truth:
        job.set_up(at, job.near(at, 4))
    for line in job.lines:
        line.end = line.end + job.random.normal(0, 0.002, 3) * math.sqrt(2)
    (cause, *_) = causes_of(read(job.text()))
    assert [cause["centring"], cause["vertical_centring"]] == pytest.approx([0.002, 0.002], rel=0.35)
    assert "--sigma centring=" in cause["remedy"]


def test_a_unit_that_nothing_could_show_is_not_blamed_for_shrinking_the_residuals():
    survey = with_error(mesh(8, 2, fixed=1, neighbours=5).add("azimuth", "P0", "P1"), 3, 60 * SECOND)
    assert [cause["kind"] for cause in survey.adjust().causes if cause["explanation"] == 1] == ["observation"]


def test_a_misfit_that_nothing_explains_does_not_advise_raising_the_sigmas():
    job = field_jobs.braced(np.random.default_rng(7))
    job.noise = 40
    (cause, *_) = causes_of(read(job.text()))
    assert (cause["kind"], "do not raise" in cause["remedy"]) == ("unexplained", True)
    assert not geoadj.adjust(read(job.text()), reject=True).to_dict()["unused_observations"]


def test_a_network_without_a_solution_has_its_causes(save):
    path = CASES / f"{SIGMAS}/labels-swapped.txt"
    with pytest.raises(geoadj.NoSolutionError) as caught:
        geoadj.adjust(geoadj.read(path), max_iterations=2)
    assert pickle.loads(pickle.dumps(caught.value)).causes[0]["kind"] == "swapped_targets"
    outcome = run("adjust", path, "--max-iterations", 2, "--write", copy := save("", "copy.txt"))
    assert (outcome.exit_code, "the names of T1 and T3 are exchanged" in outcome.stderr) == (3, True)
    assert run_json("adjust", copy, "--max-iterations", 50)["summary"]["variance_factor"] < 3


def test_a_wrong_backsight_is_named_though_it_turns_the_details():
    job = field_jobs.traverse(np.random.default_rng(1))
    job.truth |= {f"D{n}": job.truth["T3"] + [*job.random.uniform(-40, 40, 2), 0] for n in range(5)}
    job.lines = []
    route = [name for name in job.truth if name[0] != "D"]
    for back, at, fore in zip(route, route[1:], route[2:], strict=False):
        job.set_up(at, [back, fore, *(name for name in job.truth if name[0] == "D" and at == "T3")])
    (backsight,) = (line for line in job.lines if (line.at, line.to) == ("T3", "T2"))
    backsight.errors["direction"] = math.radians(120)
    network = read(job.text())
    assert [backsight.numbers["direction"]] in [cause["lines"] for cause in causes_of(network)[:2]]
    try:  # the foresight fits as well, and gives other details
        assert geoadj.adjust(network, reject=True).passed is False
    except geoadj.NoSolutionError as error:
        assert error.causes


@pytest.mark.parametrize("kind", ["correlated", "held", "free"])
def test_the_restricted_likelihood_against_a_dense_one(kind):
    survey = spatial() if kind == "correlated" else mesh(7, 1, fixed=0 if kind == "free" else 2, neighbours=4)
    if kind == "held":
        survey.add("distance", "P4", "P5", fixed=True)
    estimate = survey.adjust(survey.rough(), datum="free" if kind == "free" else "fixed")._solution.estimate
    factors = np.random.default_rng(0).uniform(0.01, 5, len(estimate.residuals))
    other = with_covariance(estimate, estimate.covariance.reweighted(factors))
    # The misclosures of the conditions are what the likelihood is of.
    vectors, values, _ = np.linalg.svd(estimate.design.toarray())
    conditions = vectors[:, int((values > 1e-9 * values[0]).sum()) :]
    dense = [np.linalg.slogdet(conditions.T @ each.covariance.matrix @ conditions)[1] for each in (other, estimate)]
    assert other.log_determinant - estimate.log_determinant == pytest.approx(dense[0] - dense[1], abs=1e-4)


def test_an_error_of_the_identifiable_size_is_blamed_on_the_right_observation_with_the_stated_power():
    solution = mesh(6, 3, fixed=2, neighbours=3).adjust()._solution
    estimate, policy = solution.estimate, replace(solution.network.settings, power=0.8)
    rows = np.flatnonzero(estimate.checked)
    errors, _ = identifiable_errors(estimate, policy, rows)
    assert (errors > 0.97 * solution.assessment.reliability.detectable_errors[rows]).all()
    hardest = np.argmax(np.where(np.isfinite(errors), errors * np.sqrt(estimate.error_weights[rows]), 0))
    noise = estimate.covariance.draw(np.random.default_rng(1), 5000)
    noise[rows[hardest]] += errors[hardest]
    w = np.abs(estimate.covariance.weight @ estimate.unexplained(noise))[rows] / np.sqrt(
        estimate.error_weights[rows, None]
    )
    assert ((w.argmax(axis=0) == hardest) & (w[hardest] > 3.29)).mean() == pytest.approx(0.8, abs=0.025)


def test_a_plan_says_where_an_error_can_never_be_identified(save):
    plan = "sigma height_difference 1mm\nstation A h=0 fixed\n" + "".join(
        f"height_difference {line}\n" for line in ("A B", "B C", "C A")
    )
    assert "never" in run("plan", save(plan)).stdout
    assert {row["identifiable_error"] for row in run_json("plan", save(plan))["identifiable"]} == {None}


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("fault", ["swapped_points", "mirror"])
def test_a_transformation_gets_its_causes_too(save, fault, size):
    random = np.random.default_rng(size)
    source = random.uniform(0, 300, (7, size))
    target = source + 1000 + random.normal(0, 0.01, source.shape)
    target = target[[0, 4, 2, 3, 1, 5, 6]] if fault == "swapped_points" else target[:, [1, 0, 2][:size]]
    heading = ",".join(["name", *"enh"[:size]])
    tables = [
        save("\n".join([heading, *(",".join([f"Q{n}", *map(str, row)]) for n, row in enumerate(points))]), name)
        for name, points in (("source.csv", source), ("target.csv", target))
    ]
    (cause, *_) = geoadj.transform(*tables, sigma_target=0.01).causes
    assert (cause["kind"], cause["stations"]) == (fault, ["Q1", "Q4"] if fault == "swapped_points" else [])
    assert cause["probability"] > 0.9


def test_a_batch_names_the_cause(tmp_path):
    outcome = run("adjust", HEIGHT, SAMPLES / "bridge.yaml", "--jobs", 1)
    assert "instrument height P" in outcome.stdout
    records = [
        json.loads(line) for line in run("adjust", HEIGHT, SAMPLES / "bridge.yaml", "--json").stdout.splitlines()
    ]
    assert [len(record["causes"]) > 0 for record in records] == [True, False]
