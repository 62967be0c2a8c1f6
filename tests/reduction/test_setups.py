"""Faces, rounds and set-ups, which are the same in every format."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import geoadj
from benchmarks import rounds
from benchmarks.rounds import CENTRING, HI, HT, MARKS, RULES, SIGMAS, observe
from tests.support.commands import CASES, flat, run, run_json
from tests.support.jobs import csv, gsi_word
from tests.support.results import assert_same_result

HEAD = "units m deg\ncurvature false\n" + "".join(f"sigma {name} {rule}\n" for name, rule in RULES.items())
HEAD += "".join(f"station {name} {' '.join(map(str, MARKS[name]))} fixed\n" for name in "AB")
COMBINED = (
    "alias Q Q1",
    "correction ppm=1 target=P",
    "scale_factor 1.000001",
    "estimate additive_constant,index_error",
    "variance_factor estimated",
    "height_difference A P 5 1mm\nheight_difference P B -3 1mm",
    "vector A P 50 70 5.2 3mm hi=1.5 ht=1.7",
    "distance B P 95.525 fixed",
)
KINDS = ("direction", "zenith", "slope_distance")


def job(count=1, faces=2, stations="ABP"):
    return observe(np.random.default_rng(5), count, faces, stations)


def as_text(shots):
    lines = []
    for _, in_round in groupby(shots, lambda shot: (shot.at, shot.round)):
        lines.append("set")
        for shot in in_round:
            lines.append(f"direction {shot.at} {shot.to} {shot.direction}")
            lines += [f"{kind} {shot.at} {shot.to} {getattr(shot, kind)} hi={HI} ht={HT}" for kind in KINDS[1:]]
    return "units m deg\n" + "\n".join(lines) + "\n"


def as_yaml_setups(shots):
    text = "units: {angle: deg}\nsetups:\n"
    for at, own in groupby(shots, lambda shot: shot.at):
        text += f"- at: {at}\n  hi: {HI}\n  shots:\n"
        for shot in own:
            values = ", ".join(f"{kind}: {getattr(shot, kind)}" for kind in KINDS)
            text += f"  - {{to: {shot.to}, set: {shot.round}, {values}, ht: {HT}}}\n"
    return text


def as_yaml_lists(shots):
    text = "units: {angle: deg}\ndirections:\n"
    for (at, _), own in groupby(shots, lambda shot: (shot.at, shot.round)):
        text += f"- {{at: {at}, readings: [{', '.join(f'[{shot.to}, {shot.direction}]' for shot in own)}]}}\n"
    for kind in KINDS[1:]:
        text += f"{kind}s:\n"
        text += "".join(
            f"- {{from: {s.at}, to: {s.to}, value: {getattr(s, kind)}, hi: {HI}, ht: {HT}}}\n" for s in shots
        )
    return text


def as_csv(shots):
    rows = [(s.at, s.to, s.round, s.direction, s.zenith, s.slope_distance, HI, HT) for s in shots]
    return csv([("Station", "Target", "Round", "Hz", "Vz", "SD", "HI", "HT"), *rows])


def as_gsi(shots):
    blocks = []
    for at, own in groupby(shots, lambda shot: shot.at):
        blocks.append([("11", at), ("88", HI, "8")])
        blocks += [
            [
                ("11", s.to),
                ("21", s.direction, "3"),
                ("22", s.zenith, "3"),
                ("31", s.slope_distance, "8"),
                ("87", HT, "8"),
            ]
            for s in own
        ]
    return "".join("*" + " ".join(gsi_word(*word) for word in block) + "\n" for block in blocks)


FORMS = {"a.txt": as_text, "b.yaml": as_yaml_setups, "c.yaml": as_yaml_lists, "d.csv": as_csv, "e.gsi": as_gsi}


@pytest.fixture
def adjusted(save):
    def adjusted(text, *options, name="a.txt", head=HEAD):
        save(text, name)
        return run_json("adjust", save(f"{head}include {name}\n", "top.txt"), *options)

    return adjusted


@pytest.mark.parametrize(("count", "stations"), [(1, "ABP"), (3, "ABP"), (2, "ABPA")])
def test_one_job_in_two_faces_is_the_same_in_every_format(adjusted, count, stations):
    first, *others = (adjusted(write(job(count, 2, stations)), name=name) for name, write in FORMS.items())
    for other in others:
        assert_same_result(first, other)
        assert [setup["collimation"] for setup in other["setups"]] == pytest.approx(
            [setup["collimation"] for setup in first["setups"]]
        )
    assert [result["warnings"] for result in (first, *others)] == [[]] * len(FORMS)
    assert [(setup["station"], setup["pairs"]) for setup in first["setups"]] == [(at, 3 * count) for at in stations]
    assert [3600 * setup["collimation"] for setup in first["setups"]] == pytest.approx([8] * len(stations), abs=1.3)
    assert [3600 * setup["index_error"] for setup in first["setups"]] == pytest.approx([-12] * len(stations), abs=2)
    assert first["summary"]["variance_factor"] == pytest.approx(1, abs=3 * (2 / first["summary"]["dof"]) ** 0.5)


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("written", ["out.txt", "out.yaml"])
def test_convert_keeps_the_raw_readings_and_their_setups(adjusted, tmp_path, name, written):
    shots = job(2, 2, "ABPA")
    del shots[1]  # which leaves one in face two alone
    before = adjusted(FORMS[name](shots), name=name)
    assert run("convert", tmp_path / "top.txt", tmp_path / written).exit_code == 0
    assert_same_result(before, after := run_json("adjust", tmp_path / written))
    assert after["warnings"] == before["warnings"]
    assert (tmp_path / written).read_text().count(str(shots[-1].zenith)) == 1


@settings(max_examples=12)
@given(
    count=st.integers(1, 3),
    stations=st.sampled_from(["ABP", "ABPA", "PQAB"]),
    lost=st.sets(st.integers(0, 17), max_size=2),
    name=st.sampled_from(sorted(FORMS)),
    more=st.sets(st.sampled_from(COMBINED)),
)
def test_setups_in_any_combination(adjusted, tmp_path, count, stations, lost, name, more):
    """With readings lost, the formats still agree, `convert` keeps the result, and the truth is within its sigmas."""
    shots = [shot for number, shot in enumerate(job(count, 2, stations)) if number not in lost]
    head = HEAD + "".join(f"{line}\n" for line in sorted(more))
    expected, result = adjusted(as_text(shots), head=head), adjusted(FORMS[name](shots), name=name, head=head)
    assert_same_result(result, expected)
    for written in (tmp_path / "out.txt", tmp_path / "out.yaml"):
        assert run("convert", tmp_path / "top.txt", written).exit_code == 0
        assert_same_result(run_json("adjust", written), expected)
    for station in result["stations"][2:]:
        for axis, true in zip("enh", MARKS[station["name"][0]], strict=True):
            assert station[axis] == pytest.approx(true, abs=6 * station[f"sigma_{axis}"])


def test_shared_centring_against_a_dense_solution_with_the_tripods_as_unknowns(adjusted):
    shots, names = job(3, 1), list(MARKS)
    result = adjusted(as_text(shots))
    start = np.array([[station[axis] for axis in "enh"] for station in result["stations"]])
    assert [station["name"] for station in result["stations"]] == names

    def readings(unknowns):
        new, zeros, tripods = np.split(unknowns, [6, 15])
        marks, tripods, values = start + np.vstack([np.zeros((2, 3)), new.reshape(2, 3)]), tripods.reshape(3, 4, 3), []
        for shot in shots:
            at, to = names.index(shot.at), names.index(shot.to)
            east, north, up = marks[to] + tripods[at, to] - marks[at] - tripods[at, at] + [0, 0, HT - HI]
            level = math.hypot(east, north)
            values += [
                math.atan2(east, north) - zeros[3 * at + shot.round],
                math.atan2(level, up),
                math.hypot(level, up),
            ]
        return np.append(values, tripods)

    design = np.column_stack([(readings(step) - readings(-step)) / 2e-5 for step in 1e-5 * np.eye(51)])
    sigmas = np.append(np.tile(list(SIGMAS.values()), len(shots)), np.tile(CENTRING, 12))
    covariance = np.linalg.inv(design.T @ block_diag(*sigmas**-2.0) @ design)
    stated = [station[f"sigma_{axis}"] for station in result["stations"][2:] for axis in "enh"]
    assert stated == pytest.approx(np.sqrt(covariance.diagonal()[:6]), rel=1e-4)
    assert result["summary"]["dof"] == design.shape[0] - design.shape[1]


def test_the_precision_of_rounds_matches_their_scatter():
    ratios, _ = rounds.study(40, 4, 1)
    assert np.sqrt(np.mean(ratios**2)) == pytest.approx(1, abs=0.15)
    assert rounds.study(8, 4, 1, setup_errors="independent")[0].mean() > 1.5


def test_six_rounds_are_no_better_than_their_centring():
    result = run_json("adjust", CASES / "rounds-share-centring/net.txt")
    scatter = [0.00163, 0.00137, 0.00189]  # of 60 simulations, so good to 9%
    assert [result["stations"][2][f"sigma_{axis}"] for axis in "enh"] == pytest.approx(scatter, rel=0.1)
    assert result["tests"]["variance_factor"]["passed"]


def test_a_new_setup_is_centred_anew(adjusted):
    text = as_text(job(4, 1, "A"))
    once, anew = (adjusted(each, "--setup-errors", "shared") for each in (text, text.replace("set\n", "setup\n")))
    assert once["stations"][2]["sigma_h"] / anew["stations"][2]["sigma_h"] == pytest.approx(2, abs=0.1)


def test_without_faces_or_repeats_each_sight_stands_alone(adjusted):
    text = as_text(job(1, 1))
    assert_same_result(usual := adjusted(text), adjusted(text, "--setup-errors", "independent"))
    assert adjusted(text, "--setup-errors", "shared")["summary"] != usual["summary"]


def test_starnet_keeps_its_own_weighting_unless_asked(adjusted, tmp_path):
    def dms(degrees):
        return f"{degrees}deg"

    lines = []
    for (at, _), own in groupby(job(2), lambda shot: (shot.at, shot.round)):
        lines += [
            f"DB {at}",
            *(f"DM {s.to} {dms(s.direction)} {s.slope_distance} {dms(s.zenith)} {HI}/{HT}" for s in own),
        ]
    data, head = ".3D\n" + "\n".join(lines), HEAD.replace("curvature false", "refraction 1")
    own = adjusted(data, name="job.dat", head=head)
    run("convert", tmp_path / "top.txt", tmp_path / "out.yaml")
    assert_same_result(own, run_json("adjust", tmp_path / "out.yaml"))
    assert_same_result(own, adjusted(as_text(job(2)), "--setup-errors", "independent"))
    assert_same_result(adjusted(data, "--setup-errors", "shared", name="job.dat", head=head), adjusted(as_text(job(2))))


def test_a_lone_sight_in_face_two_is_turned():
    result = run_json("adjust", CASES / "face-two-sight-mirrored/net.txt")
    assert [result["stations"][2][axis] for axis in "enh"] == pytest.approx([40, 60, 15], abs=1e-3)
    assert "net.txt:10: the direction from A to P has its zenith angle in face two" in result["warnings"][0]


def test_a_file_that_convert_wrote_in_0_1_0_has_its_directions_turned_already(save):
    text = "format 1\n" + (CASES / "face-two-sight-mirrored/net.txt").read_text().replace("123-41", "303-41")
    result = run_json("adjust", save(text))
    assert [result["stations"][2][axis] for axis in "en"] == pytest.approx([40, 60], abs=1e-3)
    assert "is taken as turned to face one already" in result["warnings"][0]


@pytest.mark.parametrize("heading", ["", "format 1\n"])
@pytest.mark.parametrize("turned", [0, 180])
def test_the_network_shows_whether_a_direction_was_turned(adjusted, heading, turned):
    shots = job(1, 1)
    expected = adjusted(as_text(shots))
    shots[1] = replace(shots[1], direction=(shots[1].direction + turned) % 360, zenith=360 - shots[1].zenith)
    result = adjusted(heading + as_text(shots))
    assert_same_result(result, expected)
    assert len(result["warnings"]) == 1


def test_pairs_whose_directions_were_turned_first_are_meaned_alike(adjusted):
    turned = [replace(shot, direction=(shot.direction - 180 * (shot.zenith > 180)) % 360) for shot in job()]
    assert_same_result(adjusted(as_text(turned)), adjusted(as_text(job())))


def test_faces_without_zenith_angles(save):
    head = "units m deg\nsigma direction 2sec\nsigma distance 1mm\nstation A 0 0 fixed\nstation B 0 100 fixed\n"
    readings = {"B1": "B 0.002", "P1": "P 90.002", "P2": "P 269.998", "B2": "B 179.998", "P2!": "P 269.998 face=2"}

    def adjust(order):
        return run_json(
            "adjust",
            save(head + "".join(f"direction A {readings[key]}\n" for key in order.split()) + "distance A P 50"),
        )

    for order in ("B1 P1 P2 B2", "B1 B2 P2! P1"):
        result = adjust(order)
        assert (result["stations"][2]["e"], result["setups"][0]["collimation"]) == pytest.approx((50, 0.002))
        assert result["warnings"] == []
    assert "has no zenith angle to show its face" in adjust("B1 B2 P2 P1")["warnings"][0]


@pytest.mark.parametrize(
    ("order", "warns"),
    [
        ("B2 P2 P1 B1", True),
        ("B2 P2", True),
        ("B1 P1 P2 B2", False),
        ("B1 B2 P2 P1", False),
        ("B2 B1 P1 P2", True),
        ("B1 P2", True),
        ("P1 B1 B2 P2", True),
    ],
)
def test_a_backsight_without_a_zenith_angle(adjusted, order, warns):
    rows = {"B1": "B,0,,", "B2": "B,180,,", "P1": "P,270,89,50", "P2": "P,90,271,50"}
    result = adjusted("Station,Target,Hz,Vz,SD\n" + "".join(f"A,{rows[key]}\n" for key in order.split()), name="d.csv")
    assert result["stations"][2]["n"] == pytest.approx(50, abs=0.1)
    assert any("no zenith angle to show its face" in warning for warning in result["warnings"]) == warns


def test_a_face_column_beside_readings_that_are_reduced(adjusted):
    result = adjusted("Station,Target,Face,Hz,Vz,SD\nA,B,1,0,89.046,120.12\nA,P,2,270,89,50\n", name="d.csv")
    assert result["stations"][2]["n"] == pytest.approx(50, abs=0.1)
    assert "is taken as reduced" in result["warnings"][0]


def test_a_new_round_that_starts_on_a_new_target(adjusted):
    shots = [shot for shot in job(2, 1, "A") if (shot.to, shot.round) != ("Q", 0)]
    shots.insert(2, shots.pop())
    assert "e.gsi:4: the circle is turned by line 5, and Q may" in adjusted(as_gsi(shots), name="e.gsi")["warnings"][0]
    result = adjusted(as_gsi([*shots, shots[2]]), name="e.gsi")
    assert ([result["stations"][3][axis] for axis in "enh"], result["warnings"]) == (
        pytest.approx(MARKS["Q"], abs=0.01),
        [],
    )


def test_details_in_one_face_are_freed_of_the_errors_that_the_pairs_show(adjusted):
    shots = job(1, 2, "A")
    both, single = (adjusted(as_text(each)) for each in (shots, [s for s in shots if s.to != "Q" or s.zenith < 180]))
    for axis in "enh":  # uncorrected, it would be 4 mm out in plan and 7 mm in height
        assert single["stations"][3][axis] == pytest.approx(both["stations"][3][axis], abs=1.5e-3)
    assert single["setups"][0]["corrected"] == 1


@pytest.mark.parametrize(("error", "readings", "words"), [(0.01, 2, "They are meaned"), (1.0, 0, "not meaned")])
def test_faces_that_disagree_are_named(adjusted, error, readings, words):
    shots = job()
    shots[4] = replace(shots[4], slope_distance=shots[4].slope_distance + error)
    result = adjusted(as_csv(shots), name="d.csv")
    assert "d.csv:3: the two faces of the slope distance from A to P, here and on d.csv:6" in result["warnings"][0]
    assert words in result["warnings"][0]
    sights = [entry for entry in result["observations"] if (entry["from"], entry["to"]) == ("A", "P")]
    assert {entry["readings"] for entry in sights if entry["kind"] == "slope_distance"} == {readings}


def test_two_faces_remove_collimation_and_index_error():
    path = CASES / "two-faces-not-meaned/job.txt"
    result = run_json("adjust", path)
    assert result["summary"]["variance_factor"] < 1
    assert all(closure["passed"] for closure in result["closures"])
    assert "field.csv:2 A 2 8.50 10.00" in flat(run("adjust", path).stdout)
    assert "two faces have removed it" in run("adjust", path, "--estimate", "index_error").stderr


def test_text_and_a_table_in_both_faces_agree(save):
    folder = CASES / "face-two-sight-mirrored"
    head = "".join((folder / "both-faces.txt").read_text().splitlines(keepends=True)[:9])
    save((folder / "both-faces.csv").read_text(), "both.csv")
    result = run_json("adjust", folder / "both-faces.txt")
    assert_same_result(result, run_json("adjust", save(head + "include both.csv")))
    assert [result["stations"][2][axis] for axis in "enh"] == pytest.approx([40, 60, 15], abs=5e-4)


def test_the_advice_on_an_index_error_can_be_followed():
    path = CASES / "index-error-advice-is-a-dead-end/job.txt"
    assert "--estimate index_error" in run_json("adjust", path)["verdict"]["text"]
    (extra,) = run_json("adjust", path, "--estimate", "index_error")["extra_unknowns"]
    assert (3600 * extra["value"], 3600 * extra["sigma"]) == pytest.approx((10.25, 2 / 12**0.5), rel=1e-3)


def test_an_index_error_changes_sign_with_the_face(adjusted):
    result = adjusted(as_text(job()), "--setup-errors", "independent", "--estimate", "index_error")
    assert 3600 * result["extra_unknowns"][0]["value"] == pytest.approx(-12, abs=1.5)


def test_every_command_takes_a_job_in_rounds(adjusted, tmp_path):
    shots = job(3)
    for number in (1, 4):
        shots[number] = replace(shots[number], slope_distance=shots[number].slope_distance + 0.02)
    sound, result, top = adjusted(as_text(job(3))), adjusted(as_text(shots)), tmp_path / "top.txt"
    found = run_json("blunders", top)
    assert [found["observations"][row]["line"] for row in found["blunders"][0]] == [8]
    assert run_json("adjust", top, "--reject")["summary"]["dof"] == result["summary"]["dof"] - 1
    assert [closure["passed"] for closure in run_json("adjust", top, "--closures-only")["closures"]].count(False) > 0
    assert run_json("adjust", top, "--reject", "--variance-components", "kind")["variance_components"]
    assert run("simulate", top, "--runs", 20, "--jobs", 1).exit_code == 0
    planned = geoadj.plan(geoadj.read(top))
    geoadj.write(planned.network, tmp_path / "plan.yaml")
    for plan in (planned.to_dict(), run_json("plan", tmp_path / "plan.yaml")):
        assert plan["stations"][2]["sigma_h"] == pytest.approx(sound["stations"][2]["sigma_h"], rel=1e-3)


def test_variance_components_tell_shared_centring_from_the_readings(adjusted):
    result = adjusted(as_text(job(4, 2, "ABPQABPQ")), "--variance-components", "kind")
    assert len(result["variance_components"]) == len(RULES)
    for component in result["variance_components"]:
        assert component["factor"] == pytest.approx(1, abs=3 * component["sigma"])


def test_two_field_books_without_control_are_compared_whatever_their_circles(save):
    books = [save(as_gsi(observe(np.random.default_rng(seed), 2, 2)), f"{seed}.gsi") for seed in (1, 2)]
    result = run_json("compare", *books, *(f"--sigma={name}={rule}" for name, rule in RULES.items()))
    assert (result["tests"]["global"]["dof"], result["tests"]["global"]["passed"]) == (8, True)


def test_a_large_setup_shares_by_target(save):
    text = "units m deg\nsigma direction 1sec\nsigma distance 1mm\nsigma centring 2mm\nstation A 0 0 fixed\n"
    text += "station B 0 100 fixed\n" + "".join(
        f"direction A {'B' if n == 0 else f'D{n}'} {n}\ndistance A {'B' if n == 0 else f'D{n}'} 100\n" * 2
        for n in range(90)
    )
    station = run_json("adjust", save(text))["stations"][2]
    assert station["ellipse"]["minor"] == pytest.approx(math.sqrt(0.001**2 / 2 + 2 * 0.002**2), rel=1e-3)
