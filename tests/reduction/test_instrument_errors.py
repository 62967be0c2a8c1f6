"""One wrong face must not spread, as an error of the instrument, to sights in one face. The jobs are simulated."""

import math

import pytest

import geoadj
from tests.support.commands import CASES, run, run_json

TRUTH = {"A": (0, 0, 10), "B": (200, 10, 13), "C": (120, 160, 8), "P": (-150, -130, 11)}
HEAD = """units m deg
curvature false
sigma direction 1.5"
sigma zenith 2"
sigma slope_distance 1mm
station A 0 0 10 fixed
station B 200 10 13 fixed
"""


def shot(at, to, face, error=0.0, direction=0.0, zenith=0.0):
    """Both errors of the instrument are `error` seconds, and the two readings are wrong by so many more."""
    east, north, up = (end - start for start, end in zip(TRUTH[at], TRUTH[to], strict=True))
    bearing = math.degrees(math.atan2(east, north))
    angle = math.degrees(math.atan2(math.hypot(east, north), up))
    sign = 1 if face == 1 else -1
    bearing += (face - 1) * 180 + (sign * error + direction) / 3600
    angle = (angle if face == 1 else 360 - angle) + (error + zenith) / 3600
    return (
        f"direction {at} {to} {bearing % 360:.7f} face={face}\nzenith {at} {to} {angle:.7f}\n"
        f"slope_distance {at} {to} {math.hypot(east, north, up):.5f}\n"
    )


def job(paired, others_paired=True, error=0.0, **wrong):
    """A reads the `paired` targets in both faces. What is `wrong` is in face two to B."""
    text = HEAD + "".join(shot("A", to, 1, error) for to in "BCP")
    text += "".join(shot("A", to, 2, error, **(wrong if to == "B" else {})) for to in paired)
    for at, targets in (("B", "AC"), ("C", "AB")):
        faces = (1, 2) if others_paired else (1,)
        text += "".join(shot(at, to, face, error * others_paired) for face in faces for to in targets)
    return text


def place(result, name):
    (station,) = [each for each in result["stations"] if each["name"] == name]
    return [station[axis] for axis in "enh"]


def doubted(result):
    return {name for each in result["assumptions"] if each["could_move"] for name in each["stations"]}


@pytest.mark.parametrize("kind", ["direction", "zenith"])
@pytest.mark.parametrize("paired", ["B", "BC"])
@pytest.mark.parametrize("error", [0, 20])
def test_other_setups_outvote_a_wrong_face(kind, paired, error, save, tmp_path):
    path = save(job(paired, error=error, **{kind: 120}))
    assert place(run_json("adjust", path, "--reject"), "P")[2] == pytest.approx(11, abs=0.002)
    run("adjust", path, "--write", tmp_path / "copy.txt")
    for result in (run_json("adjust", path, "--reject"), run_json("adjust", tmp_path / "copy.txt")):
        if result["verdict"]["grade"] == "passed" or kind == "zenith":
            assert place(result, "P") == pytest.approx(TRUTH["P"], abs=0.002)


@pytest.mark.parametrize("kind", ["direction", "zenith"])
def test_an_error_from_one_pair_could_move_the_side_shots(kind, save, tmp_path):
    path = save(job("B", others_paired=False, **{kind: 120}))
    rejected = run_json("adjust", path, "--reject")
    assert "P" in doubted(rejected)
    run("adjust", path, "--write", tmp_path / "copy.txt")
    copy = run_json("adjust", tmp_path / "copy.txt")
    assert "P" in doubted(copy) or place(copy, "P") == pytest.approx(TRUTH["P"], abs=0.002)


@pytest.mark.parametrize(("paired", "others_paired"), [("B", True), ("BC", False)])
def test_an_error_that_two_pairs_show_is_no_assumption(paired, others_paired, save):
    result = run_json("adjust", save(job(paired, others_paired, error=20)))
    assert result["assumptions"] == []
    assert place(result, "P") == pytest.approx(TRUTH["P"], abs=0.001)


def test_a_side_shot_whose_faces_disagree_does_not_pass(save):
    text = job("BC").replace("direction B A", shot("A", "P", 2, zenith=60) + "direction B A", 1)
    result = run_json("adjust", save(text))
    assert doubted(result) == {"P"}
    assert result["verdict"]["grade"] != "passed"


def test_a_rejected_face_leaves_the_side_shot_true():
    result = run_json("adjust", CASES / "bad-face-spreads-to-side-shots/reject.txt", "--reject")
    assert place(result, "P1")[2] == pytest.approx(101, abs=0.003)
    assert result["verdict"]["grade"] == "passed"


def test_the_copy_corrects_the_wrong_face(tmp_path):
    run("adjust", CASES / "bad-face-spreads-to-side-shots/write.txt", "--write", tmp_path / "copy.txt")
    (line,) = [line for line in (tmp_path / "copy.txt").read_text().splitlines() if "# changed" in line]
    assert line.startswith("zenith A B 270-")
    assert geoadj.adjust(geoadj.read(tmp_path / "copy.txt")).stations["P1"].h == pytest.approx(101, abs=0.003)


def two_files(save, errors, label=""):
    """A has a single pair and a side shot to P. B and C, in another file, have two pairs each."""
    first = "".join(shot("A", to, face, errors[0]) for to, face in (("B", 1), ("C", 1), ("P", 1), ("B", 2)))
    sights = (("B", "AC"), ("C", "AB"))
    second = "".join(shot(at, to, face, errors[1]) for at, targets in sights for face in (1, 2) for to in targets)
    save("units m deg\n" + first.replace("\n", f"{label}\n"), "first.txt")
    save("units m deg\n" + second.replace("\n", f"{label}\n"), "second.txt")
    declared = 'instrument T1 direction 1.5"\n' if label else ""
    return run_json("adjust", save(HEAD + declared + "include first.txt\ninclude second.txt\n"))


def test_a_setup_that_shows_no_error_does_not_take_that_of_others(save):
    result = two_files(save, errors=(0, 20))
    assert {each["kind"] for each in result["assumptions"]} == {"correction"}
    assert place(result, "P") == pytest.approx(TRUTH["P"], abs=0.001)


def test_a_named_instrument_is_one_in_all_files(save):
    result = two_files(save, errors=(20, 20), label=" instrument=T1")
    assert result["assumptions"] == []
    assert place(result, "P") == pytest.approx(TRUTH["P"], abs=0.001)
