"""Aliases, splits, reused numbers and descriptions."""

import json
import math

import ezdxf
import pytest

import geoadj
from tests.support.commands import CASES, run, run_json
from tests.support.results import assert_same_result

HEAD = "units m deg\nsigma direction 2sec\nsigma distance 2mm\nstation A 0 0 fixed\nstation B 100 0 fixed\n"
PLACES = {"A": (0, 0), "B": (100, 0), "P": (40, 60), "Q": (75, -30), "R": (10, 45)}


def shots(at, **booked):
    """Each keyword is a true mark, and its value the name that it was booked under."""
    lines = ""
    for mark, name in booked.items():
        east, north = (end - start for start, end in zip(PLACES[at], PLACES[mark], strict=True))
        lines += f"direction {at} {name} {math.degrees(math.atan2(east, north)) % 360:.5f}\n"
        lines += f"distance {at} {name} {math.hypot(east, north):.3f}\n"
    return lines


def places(result):
    return {station["name"]: (round(station["e"], 2), round(station["n"], 2)) for station in result["stations"]}


def test_an_alias_is_the_same_in_text_yaml_python_and_as_an_option(save):
    expected = run_json("adjust", save(HEAD + shots("A", B="B", P="103") + shots("B", A="A", P="103")))
    path = save(text := HEAD + shots("A", B="B", P="103") + shots("B", A="A2", P="1087"), "raw.txt")
    results = [
        run_json("adjust", save(text + "alias 1087 103\nalias A2 A3\nalias A3 A\nrelative 1087 A")),
        run_json("adjust", save("units: {angle: deg}\ninclude: raw.txt\nalias: {1087: 103, A2: A}", "top.yaml")),
        run_json("adjust", path, "--alias", "1087", "103", "--alias", "A2", "A"),
        geoadj.adjust(geoadj.read(path, alias={"1087": "103", "A2": "A"})).to_dict(),
    ]
    for result in results:
        assert_same_result(result, expected)
        assert result["aliases"] == {"1087": "103", "A2": "A"}
    assert "1087 is 103" in run("adjust", path, "--alias", "1087", "103", "--alias", "A2", "A").stdout


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("alias 1034 A", "there is no station 1034. Did you mean 103?"),
        ("alias A B", "fixed at different places"),
        ("alias 103 A", "names one mark twice"),
        ("alias 103 X\nalias X 103", "leads back to itself"),
        ("alias 103 X\nalias 103 Y", "an alias of X already"),
        ("split 103", "is not observed from line 10"),
        ("split 103 file=other.gsi line=1", "no file of this network is other.gsi"),
    ],
)
def test_faulty_names(problems, more, cause):
    assert any(cause in message for _, message in problems(HEAD + shots("A", B="B", P="103") + more))


def test_a_name_is_split_from_a_line_on(save):
    first, second = HEAD + shots("A", B="B", P="K"), shots("B", A="A", Q="K")
    assert places(run_json("adjust", save(f"{first}split K\n{second}")))["K@13"] == PLACES["Q"]
    save(first + second, "raw.txt")
    result = run_json(
        "adjust",
        save("include: raw.txt\nunits: {angle: deg}\nsplit: {name: K, as: K2, file: raw.txt, line: 10}", "t.yaml"),
    )
    assert (places(result)["K"], places(result)["K2"], result["warnings"]) == (PLACES["P"], PLACES["Q"], [])


def test_a_number_that_is_plainly_two_marks_is_split(save):
    result = run_json("adjust", save(HEAD + shots("A", B="B", P="7", R="8") + shots("B", A="A", Q="7", R="8")))
    assert (places(result)["7"], places(result)["7@14"], places(result)["8"]) == (PLACES["P"], PLACES["Q"], PLACES["R"])
    assert "net.txt:14: 7 is shot here 96.56" in result["warnings"][0]


@pytest.mark.parametrize(
    "second",
    [
        shots("B", A="A", P="7").replace("84.853", "48.853"),  # one wrong reading
        shots("B", A="A", R="7"),  # a sight to another known station
    ],
)
def test_a_blunder_is_not_taken_for_a_reused_number(save, second):
    result = run_json("adjust", save(HEAD + shots("A", B="B", P="7", R="R") + second))
    assert (len(result["stations"]), result["verdict"]["passed"]) == (4, False)


@pytest.mark.parametrize("split", ["", "split 7\n"])
def test_a_description_follows_its_shot_through_a_split(save, tmp_path, split):
    text = HEAD + shots("A", B="B", P="7") + split + shots("B", A="A", Q="7").rstrip() + " description=oak"
    run("convert", path := save(text), tmp_path / "out.txt")
    for result in (run_json("adjust", path), run_json("adjust", tmp_path / "out.txt")):
        assert [station["description"] for station in result["stations"]] == [None, None, None, "oak"]


def test_descriptions_reach_every_output(tmp_path):
    paths = [tmp_path / f"p.{suffix}" for suffix in ("csv", "dxf", "json", "html", "geojson", "txt")]
    outcome = run("adjust", CASES / "descriptions-dropped/job.txt", *(item for path in paths for item in ("-o", path)))
    assert [
        text for text in (outcome.stdout, *(path.read_text("utf-8") for path in paths)) if "AXLE FOUND" not in text
    ] == []
    assert json.loads(paths[2].read_text())["stations"][1]["description"] == "AXLE FOUND"


@pytest.mark.parametrize("written", ["out.txt", "out.yaml"])
def test_a_description_stays_text(save, tmp_path, written):
    text = '=1+1, "<b>" # %%d ü'
    source = HEAD + shots("A", B="B", P="P") + f"distance B P 84.853 description={json.dumps(text)}"
    run("convert", save(source), tmp_path / written)
    outputs = [item for name in ("p.csv", "p.html", "p.dxf") for item in ("-o", tmp_path / name)]
    assert run_json("adjust", tmp_path / written, *outputs)["stations"][2]["description"] == text
    assert "'=1+1" in (tmp_path / "p.csv").read_text("utf-8")
    assert "&lt;b&gt;" in (tmp_path / "p.html").read_text("utf-8")
    assert len(ezdxf.readfile(tmp_path / "p.dxf").query('TEXT[layer=="DESCRIPTIONS"]')) == 1
    assert geoadj.read(tmp_path / "p.csv").stations.description[2] == text
