"""`--write`: a copy of a network with its mistakes corrected. The truth is that of the simulation."""

import numpy as np
import pytest

import geoadj
from benchmarks import field_jobs
from benchmarks.causes import planted
from tests.support import jobs
from tests.support.commands import CASES, SAMPLES, run, run_json


def changed(path):
    return [line for line in path.read_text().splitlines() if "# changed" in line]


@pytest.mark.parametrize("plant", field_jobs.possible_mistakes(field_jobs.mixed(np.random.default_rng(0))))
def test_the_copy_adjusts_to_the_truth(plant, save, tmp_path):
    job = (field_jobs.braced if plant is field_jobs.slipped_circle else field_jobs.mixed)(np.random.default_rng(8))
    faulty, (mistake,) = planted(job, [plant])
    path, text = save(text := faulty.text()), text
    copy = tmp_path / ("copy.yaml" if len(plant.__name__) % 2 else "copy.txt")
    run("adjust", path, "--write", copy)
    assert path.read_text() == text
    assert bool(changed(copy)) == (mistake.kind != "sigmas")
    result = geoadj.adjust(geoadj.read(copy))
    assert result.variance_factor == pytest.approx(faulty.noise**2, rel=0.5)
    for name in job.truth.keys() - job.control.keys():
        station = result.stations[name]
        assert [station.e, station.n, station.h] == pytest.approx(job.truth[name], abs=0.012 * faulty.noise)


@pytest.mark.parametrize("command", ["adjust", "check", "blunders"])
def test_only_the_wrong_line_is_changed_and_it_says_what_it_was(command, tmp_path):
    run(command, SAMPLES / "harbour.yaml", "--write", copy := tmp_path / "copy.yaml")
    (line,) = changed(copy)
    assert "CHURCH, HILL, 4116.504" in line
    assert line.endswith("# changed: was 4116.682 (line 92)")
    assert "no measurement" in copy.read_text()


def test_both_faces_of_every_round_are_corrected(save, tmp_path):
    right, wrong = (jobs.gsi_word("88", height, "8") for height in (jobs.HI, jobs.HI - 0.1))
    blocks = jobs.gsi().split(right)
    save(right.join(blocks[:3]) + wrong + right.join(blocks[3:]), "book.gsi")
    path = save(f"{jobs.TOP}include: book.gsi\n", "job.yaml")
    (cause, *_) = run_json("adjust", path, "--write", copy := tmp_path / "copy.txt")["causes"]
    assert (cause["kind"], cause["stations"], cause["likely"]) == (
        "instrument_height",
        ["C"],
        pytest.approx(1.55, abs=1e-4),
    )
    assert len(changed(copy)) == 2 * 2 * 3 * 2  # rounds, faces, targets, and a zenith angle and a distance each
    jobs.assert_true_positions(run_json("adjust", copy))


def test_a_reading_in_face_two_is_corrected_in_face_two(save, tmp_path):
    job = field_jobs.braced(np.random.default_rng(1))
    lines = job.text().splitlines()
    row = job.lines[5].numbers["zenith"] - 1
    words = lines[row].split()
    true = 360 - float(words[3])
    lines[row] = " ".join([*words[:3], f"{true + 1:.6f}", *words[4:]])
    lines[row - 1] += " face=1"
    lines.insert(row - 1, "distance K1 K2 1 off")
    (cause, *_) = run_json("adjust", save("\n".join(lines)), "--write", copy := tmp_path / "copy.txt")["causes"]
    assert (cause["booked"], cause["likely"]) == pytest.approx((true + 1, true), abs=1e-6)
    (line,) = changed(copy)
    assert float(line.split()[3]) == pytest.approx(true, abs=1e-6)


def test_what_is_in_dispute_is_left_with_a_warning(tmp_path):
    outcome = run("adjust", CASES / "bad-loops-blamed-on-sigmas/net.txt", "--write", copy := tmp_path / "copy.txt")
    assert (changed(copy), outcome.stderr.count("not corrected")) == ([], 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--write", "{net}"], "this is an input"),
        (["--write", "{folder}/copy.gkf"], "Use .yaml"),
        (["--write", "{folder}/a.txt", "-o", "{folder}/a.txt"], "same name"),
        (["{net}", "--write", "{folder}/a.txt"], "one network"),
    ],
)
def test_a_copy_that_cannot_be_written_is_refused_first(save, arguments, message):
    path = save((SAMPLES / "harbour.txt").read_text())
    other = save(path.read_text(), "other.txt") if len(arguments) == 3 else path
    outcome = run("adjust", path, *(each.format(net=other, folder=path.parent) for each in arguments))
    assert (outcome.exit_code, message in outcome.stderr) == (2, True)


def test_a_mirror_with_two_readings_is_not_corrected_in_silence(tmp_path):
    case = CASES / "mistakes-that-look-like-others/anticlockwise-two-controls.txt"
    assert "warning:" in run("adjust", case, "--write", tmp_path / "copy.txt").stderr
