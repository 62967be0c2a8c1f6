"""Series of epochs, against simulated truth and a joint adjustment of all of them."""

import csv
import re
import shutil

import numpy as np
import pytest

import geoadj
from benchmarks.monitoring import CREST, DAM, DATES, PILLARS, YEARS, compare_texts, dam_epoch
from tests.support.commands import CASES, SAMPLES, flat, run, run_json

REFERENCE = list(PILLARS)


def epochs(moves=lambda number: {}, count=6, seed=1, **by_epoch):
    random = np.random.default_rng(seed)
    return [
        dam_epoch(
            number, random, moves(number), **{key: each[number] for key, each in by_epoch.items() if number in each}
        )
        for number in range(count)
    ]


def by_name(result):
    return {station["name"]: station for station in result["stations"]}


def moved(result):
    return {station["name"] for station in result["stations"] if station["moved"]}


def test_only_reference_stations_carry_the_datum_and_no_row_contradicts_itself():
    files = sorted((CASES / "dam-pillars-reported-moved").glob("e*.txt"))
    named = run_json("compare", *files, "--reference", "R1,R2,R3,R4")
    assert moved(named) == {"D2", "D3", "D4"}
    assert {name for name, station in by_name(named).items() if station["stable"]} == {"R1", "R2", "R3", "R4"}
    unnamed = run_json("compare", *files)
    assert all(station["significant"] for station in unnamed["stations"] if station["moved"])
    assert "datum_stations has no effect" in " ".join(unnamed["warnings"])


def test_a_change_of_scale_between_two_epochs_is_named():
    result = run_json("compare", *sorted((CASES / "epoch-scale-called-movement").glob("*.txt")))
    scale = result["tests"]["scale"]
    assert (moved(result), scale["taken_out"]) == (set(), True)
    assert scale["value"] == pytest.approx(30e-6, abs=2 * scale["sigma"])
    assert "The scale changed by" in result["verdict"]["text"]


def test_displacements_are_in_the_files_own_axes(save):
    first, second = sorted((CASES / "compare-ignores-file-axes").glob("*.gkf"))
    assert re.search(r"dx +dy.*\n.*\nA +30\.0 +0\.0", run("compare", first, second).stdout)
    station = by_name(run_json("compare", first, first, second, "-j1"))["A"]
    assert (station["dx"], station["dy"], station["dn"]) == pytest.approx((0.03, 0, -0.03), abs=1e-9)


def test_stored_results_and_tables_keep_their_own_axes_and_units(save, tmp_path):
    stored = [tmp_path / "first.json", tmp_path / "second.json"]
    for result in stored:
        run("adjust", CASES / "compare-ignores-file-axes" / f"{result.stem}.gkf", "-o", result)
    assert re.search(r"dx +dy.*\n.*\nA +30\.0 +0\.0", run("compare", *stored).stdout)
    assert by_name(run_json("compare", stored[0], *stored))["A"]["dx"] == pytest.approx(0.03, abs=1e-6)
    tables = [save(f"name,e (ft),n (ft),sigma (ft)\nA,{e},200,0.01\n", f"{e}.csv") for e in (100, 100.25)]
    run("compare", *tables, "-o", tmp_path / "differences.csv")
    (row,) = csv.DictReader((tmp_path / "differences.csv").read_text("utf-8-sig").splitlines())
    assert float(row["de (ft)"]) == 0.25


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (0, 0, 1), (1, 1, 0)])
def test_a_table_without_units_is_in_metres_beside_one_in_feet(save, order):
    texts = "name,e (ft),n (ft),sigma (ft)\nA,100,200,0.01\n", "name,e,n,sigma\nA,30.48,60.96,0.003\n"
    result = run_json("compare", *(save(texts[which], f"{place}.csv") for place, which in enumerate(order)))
    assert by_name(result)["A"]["de"] == pytest.approx(0, abs=1e-9)


def test_a_mistake_adds_doubt_to_a_difference_unless_both_epochs_share_it(save):
    def spoiled(text):
        return re.sub(r"(slope_distance R1 D3 )(\S+)", lambda found: f"{found[1]}{float(found[2]) + 0.03}", text)

    def sigma(*texts):
        files = [save(text, f"{number}.txt") for number, text in enumerate(texts)]
        station = by_name(run_json("compare", *files, "--reference", ",".join(REFERENCE)))["D3"]
        return np.hypot(station["sigma_e"], station["sigma_n"])

    first, second = epochs(count=2)
    copy = first.replace(str(DATES[0]), str(DATES[1]))
    assert sigma(spoiled(first), spoiled(copy)) == pytest.approx(sigma(first, copy), rel=1e-4)
    assert sigma(spoiled(first), spoiled(second)) > sigma(first, spoiled(second)) > 1.01 * sigma(first, second)


def test_the_sample_shows_its_creep_and_its_step(tmp_path):
    outputs = [part for name in ("series.csv", "page.html") for part in ("-o", tmp_path / name)]
    stations = by_name(run_json("compare", SAMPLES / "dam", "-j1", *outputs))
    accounts = {name: station["account"] for name, station in stations.items() if station["account"] != "still"}
    assert accounts == {"D2": "creep", "D3": "creep", "D4": "creep", "D5": "step"}
    velocity, step = stations["D3"]["velocity"], stations["D5"]["step"]
    assert velocity["across"] == pytest.approx(0.002, abs=3 * velocity["sigma_across"])
    assert (step["date"], step["dh"]) == ("2025-09-15", pytest.approx(-0.004, abs=3 * step["sigma_h"]))
    assert (stations["D5"]["plan"]["account"], stations["D5"]["height"]["account"]) == ("still", "step")
    rows = list(csv.DictReader((tmp_path / "series.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 59  # D1 is missing once
    assert float(rows[0]["e (m)"]) == pytest.approx(DAM["R1"][0], abs=0.002)
    assert (tmp_path / "page.html").read_text("utf-8").count("intervals of each epoch") == len(DAM)


def test_a_series_agrees_with_one_adjustment_of_all_its_epochs(save):
    """In that, the pillars are shared, and a crest station has another name in each epoch."""
    texts = epochs(lambda number: {"D3": np.array([0, 0.003 * number, 0])}, count=3)
    lines = [line for line in texts[0].splitlines() if line.startswith(("units", "sigma", "curv", "station R"))]
    for number, text in enumerate(texts):
        own = [line for line in text.splitlines() if line.startswith(("station D", "direction", "zenith", "slope"))]
        lines += ["set", *(re.sub(r"\bD\d", rf"\g<0>_{number}", line) for line in own)]
    whole = geoadj.adjust(geoadj.read(save("\n".join(lines).replace(" fixed", ""))), datum_stations=REFERENCE)
    stations = by_name(compare_texts(texts, reference=REFERENCE))
    for name in CREST:
        first, last = (whole.stations[f"{name}_{number}"] for number in (0, 2))
        expected = [getattr(last, axis) - getattr(first, axis) for axis in "enh"]
        assert [stations[name][f"d{axis}"] for axis in "enh"] == pytest.approx(expected, abs=2e-6)
        line = np.kron([-1, 1], np.eye(3))
        sigmas = np.sqrt(np.diag(line @ whole.covariance([f"{name}_0", f"{name}_2"]) @ line.T))
        assert [stations[name][f"sigma_{axis}"] for axis in "enh"] == pytest.approx(sigmas, rel=0.01)


def test_a_pillar_that_moved_is_given_up_though_stations_are_missing():
    texts = epochs(lambda number: {"R2": np.array([0.006 * (number > 3), 0, 0])}, missing={0: ("D1",), 2: ("R5", "D2")})
    result = compare_texts(texts, reference=REFERENCE)
    assert (moved(result), result["tests"]["reference"]["stable"]) == ({"R2"}, ["R1", "R3", "R4", "R5"])
    assert by_name(result)["R2"]["step"]["date"] == str(DATES[4])


def test_a_wrong_scale_in_one_epoch_accuses_no_station():
    result = compare_texts(epochs(scale={3: 1 + 20e-6}))
    assert moved(result) == set()
    assert [epoch["scale_changed"] for epoch in result["epochs"]] == [number == 3 for number in range(6)]
    assert result["epochs"][3]["scale"] == pytest.approx(20e-6, abs=3e-6)


def test_a_field_mistake_is_diagnosed_and_not_taken_for_movement():
    texts = epochs(count=4)
    texts[3] = re.sub(r"(slope_distance R1 D3 )(\S+)", lambda found: f"{found[1]}{float(found[2]) + 0.03}", texts[3])
    result = compare_texts(texts, reference=REFERENCE)
    assert (moved(result), result["epochs"][3]["corrected"]) == (set(), True)
    assert "slope distance from R1 to D3" in " ".join(result["warnings"])


def test_a_body_shows_its_rigid_motion_and_its_strain():
    centre, shift, turn, strain = (
        np.mean([DAM[name] for name in CREST], axis=0),
        np.array([0.004, 0, -0.003]),
        5e-5,
        8e-5,
    )

    def last(stretch):
        arms = {name: DAM[name] - centre for name in CREST}
        moves = {name: np.add(shift, [turn * n + stretch * e, -turn * e, 0]) for name, (e, n, _) in arms.items()}
        texts = epochs(lambda number: moves if number == 2 else {}, count=3)
        return compare_texts(texts, body={"crest": list(CREST)})["bodies"][0]

    rigid, strained = last(0), last(strain)
    assert [rigid["tests"][name]["passed"] for name in ("motion", "strain", "rest")] == [False, True, True]
    assert strained["tests"]["strain"]["passed"] is False
    truth = {"shift_e": 0.004, "shift_h": -0.003, "rotation": np.degrees(turn), "strain_e": strain}
    for name, value in truth.items():
        found = (strained if name == "strain_e" else rigid)["parameters"][name]
        assert found["value"] == pytest.approx(value, abs=3 * found["sigma"])
        assert abs(value) > 5 * found["sigma"]


def test_stored_results_are_a_series_too(save, tmp_path):
    (folder := tmp_path / "results").mkdir()
    for number, text in enumerate(epochs(lambda number: {"D2": np.array([0, 0.004 * YEARS[number], 0])}, count=4)):
        geoadj.adjust(geoadj.read(save(text))).write(folder / f"{9 - number}.json")
    station = by_name(geoadj.compare(folder).to_dict())["D2"]
    assert (station["account"], station["velocity"]["n"]) == ("creep", pytest.approx(0.004, abs=0.001))


@pytest.mark.parametrize(
    ("criteria", "date", "failing"),
    [
        ("", "2024-09-15", []),
        ("", "2026-09-15", ["still"]),
        ("max_displacement: [10 mm, 3 mm]\nmax_velocity: 3 mm/yr", "2026-09-15", ["max_displacement"]),
    ],
)
def test_check_fails_once_something_has_moved(criteria, date, failing, save, tmp_path):
    shutil.copytree(SAMPLES / "dam", tmp_path / "dam")
    limits, junit = save(f"epochs: dam\nvariance_factor: false\n{criteria}", "limits.yaml"), tmp_path / "junit.xml"
    result = run_json(
        "check", tmp_path / f"dam/{date}.txt", "--criteria", limits, "--junit", junit, exit_code=len(failing)
    )
    assert [each["name"] for each in result["criteria"] if not each["passed"]] == failing
    assert junit.read_text().count("<failure") == len(failing)
    assert all("D5" in each["text"] for each in result["criteria"] if not each["passed"])


@pytest.mark.parametrize(
    ("old", "new", "options", "words"),
    [
        (f"date {DATES[1]}", "", [], "it has no date, unlike other epochs"),
        (str(DATES[1]), str(DATES[0]), [], "it has the date of"),
        (str(DATES[1]), "spring", [], "cannot be put in order"),
        ("", "", ["--reference", "R1"], "too few to fix the datum"),
        ("", "", ["--reference", "R1,RX"], "RX"),
        ("", "", ["--axis", "90"], "with its unit"),
        (r"\b([RD]\d)", r"X\1", [], "no station with coordinates in common"),
    ],
)
def test_bad_input_is_refused_with_its_cause(old, new, options, words, save):
    texts = epochs(count=3)
    texts[1] = re.sub(old, new, texts[1]) if old else texts[1]
    outcome = run("compare", *(save(text, f"{number}.txt") for number, text in enumerate(texts)), "-j1", *options)
    assert (outcome.exit_code, words in flat(outcome.stderr)) == (2, True), outcome.stderr


def test_the_fallbacks_are_stated():
    undated = compare_texts([re.sub("date .*", "", text) for text in epochs(count=3)])
    assert "taken in the order given" in " ".join(undated["warnings"])
    assert by_name(undated)["D1"]["velocity"] is None
    random = np.random.default_rng(5)
    shaken = compare_texts(
        epochs(lambda _: {name: random.normal(0, 0.02, 3) for name in DAM}, count=3), reference=REFERENCE
    )
    assert "no group of reference stations is stable" in shaken["verdict"]["text"]


def test_the_settings_of_monitoring_survive_conversion(tmp_path):
    network = geoadj.read(SAMPLES / "dam" / "2024-03-15.txt")
    for name in ("net.yaml", "net.txt"):
        geoadj.write(network, tmp_path / name)
        assert geoadj.read(tmp_path / name).settings == network.settings


def test_solutions_on_different_geoids_frames_or_epochs_are_warned_of(save, tmp_path):
    point = "coordinate A lat=50 lon=4 ellipsoidal_height=90 sigma=3mm\n"
    pairs = [
        ("crs 4258\ngeoid_height 45", "crs 4258\ngeoid_height 44", "above a geoid up to 1.000 m"),
        ("crs 4258\nframe ETRF2000", "crs 4258\nframe ETRF2014", "it is in ETRF2014"),
        ("crs 9990\nepoch 2020", "crs 9990\nepoch 2025", "the plate moves in ITRF2020"),
    ]
    for first, second, words in pairs:
        geoadj.adjust(geoadj.read(save(f"{second}\n{point}"))).write(tmp_path / "stored.json")
        assert words in " ".join(geoadj.compare(save(f"{first}\n{point}"), tmp_path / "stored.json").warnings)


def refusal(texts, **settings):
    with pytest.raises(geoadj.InputError) as raised:
        compare_texts(texts, **settings)
    return str(raised.value)


def test_epochs_that_no_datum_ties_together_are_refused(save, tmp_path):
    replaced = epochs(count=4, missing={0: ("R3", "R4"), 1: ("R3", "R4"), 2: ("R1", "R2"), 3: ("R1", "R2")})
    assert "shares too few `reference` stations" in refusal(replaced, reference=REFERENCE)
    for number, text in enumerate(epochs(count=3)):
        geoadj.adjust(geoadj.read(save(text.replace(" fixed", "") if number else text)), datum="free").write(
            tmp_path / f"{number}.json"
        )
    outcome = run("compare", *sorted(tmp_path.glob("*.json")))
    assert (outcome.exit_code, "has fixed coordinates" in flat(outcome.stderr)) == (2, True)


def test_an_epoch_in_another_unit_is_not_taken_for_movement():
    assert "its lengths are 0.3048 times" in refusal(epochs(count=3, scale={0: 1 / 0.3048}))


def test_a_noisy_epoch_is_not_pooled_with_the_others():
    texts = epochs()
    texts[5] = (
        texts[5].replace('0.7"', '0.2"').replace('zenith 1"', 'zenith 0.3"').replace("0.6mm+1ppm", "0.2mm+0.3ppm")
    )
    result = compare_texts(texts, reference=REFERENCE, variance_factor="estimated")
    assert moved(result) == set()
    assert re.search(f"own variance factors: .*{DATES[5]}", result["warnings"][-1])


def test_a_station_that_is_only_levelled_does_not_spoil_a_body():
    turn, centre = 1.5e-4, DAM["D3"]
    moves = {name: np.cross(DAM[name] - centre, [0, 0, turn]) for name in CREST}
    texts = epochs(lambda number: moves if number == 2 else {}, count=3, missing=dict.fromkeys(range(3), ("D1",)))
    body = compare_texts([f"{text}height_difference R1 D1 -7 1mm\n" for text in texts], body={"crest": list(CREST)})[
        "bodies"
    ][0]
    assert body["parameters"]["rotation"]["value"] == pytest.approx(np.degrees(turn), rel=0.1)
    assert body["tests"]["rest"]["passed"]


def test_a_mark_with_another_name_in_one_epoch(save, tmp_path):
    texts = [
        re.sub("date .*", "", text)
        for text in epochs(lambda number: {"D2": np.array([0.03 * (number > 1), 0, 0])}, count=3)
    ]
    (tmp_path / "all").mkdir()
    files = [
        save(text.replace("D2", "D02") if number == 2 else text, f"all/{number}.txt")
        for number, text in enumerate(texts)
    ]
    limits = save("epochs: all\nvariance_factor: false\noutliers: false", "limits.yaml")
    checked = run_json("check", files[2], "--criteria", limits, exit_code=1)
    assert "judged by the earlier ones alone: D2" in " ".join(checked["warnings"])
    assert checked["passed"] is False
    assert [each["stations"] for each in run_json("compare", *files, "-j1")["assumptions"] if each["could_move"]] == [
        ["D2"]
    ]
    assert moved(run_json("compare", *files, "--alias", "D02", "D2", "-j1")) == {"D2"}
    save(texts[2], "all/2.txt")
    assert [run("check", file, "--criteria", limits).exit_code for file in files[1:]] == [0, 1]
