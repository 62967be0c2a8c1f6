"""What the native readers assume, and the statement by which a copy keeps any assumption."""

from dataclasses import replace
from xml.dom import minidom

import pytest

import geoadj
from geoadj.assumptions import Assumption, assumptions_among
from tests.support.commands import run, run_json

RAY = "station A 0 0 fixed\nazimuth A P 0 fixed\n"


def assumed_in(path):
    found = assumptions_among(geoadj.read(path).warnings)
    return [(each.kind, each.could_move, each.lines) for each in found]


@pytest.fixture
def doubtful(save, tmp_path):
    assumption = Assumption(
        'the "pole" is taken as 0: give `ht=2` # or use --plan-only <&>',
        str(tmp_path / "raw data" / "book.gsi"),
        9,
        topic="no heights",
        kind="height",
        could_move=True,
        lines=(4, 9),
        stations=("a, b", "x=1", "010", "off"),
    )
    text = "station A 0 0 fixed\nstation P 0 10\nazimuth A P 0 1sec\ndistance A P 10 1mm\ndistance P A 10.001 1mm"
    return replace(geoadj.read(save(text, "source.txt")), warnings=(assumption,))


@pytest.mark.parametrize("names", [("1.txt", "2.yaml"), ("1.yaml", "folder/2.txt"), ("folder/1.gkf", "2.txt")])
def test_an_assumption_survives_copies_of_copies(doubtful, tmp_path, names):
    (tmp_path / "folder").mkdir()
    network = doubtful
    for name in names:
        geoadj.write(network, tmp_path / name)
        network = geoadj.read(tmp_path / name)
        assert network.warnings == doubtful.warnings


def test_deleting_the_line_confirms_it(doubtful, tmp_path):
    geoadj.write(doubtful, path := tmp_path / "copy.txt")
    assert run_json("adjust", path)["verdict"]["grade"] == "caution"
    lines = path.read_text().splitlines()
    path.write_text("\n".join(line for line in lines if not line.startswith("assumed")))
    assert run_json("adjust", path)["verdict"]["grade"] == "passed"


def test_gama_keeps_it_in_a_comment(doubtful, tmp_path):
    assumption = replace(doubtful.warnings[0], message="é ---> <point id='X'/> \\u002d &amp; -")
    geoadj.write(replace(doubtful, warnings=(assumption,)), path := tmp_path / "copy.gkf")
    assert len(minidom.parse(str(path)).getElementsByTagName("point")) == 2
    assert assumptions_among(geoadj.read(path).warnings) == [assumption]
    assert run_json("adjust", path)["verdict"]["grade"] == "caution"


@pytest.mark.parametrize("fields", ["{", "[]", '{"kind": "face"}', '{"kind": "face", "text": {}, "lines": null}'])
def test_a_damaged_comment_is_refused(fields, save):
    with pytest.raises(geoadj.InputError, match=r"copy\.gkf:2: "):
        geoadj.read(save(f"<gama-local>\n<!-- geoadj assumed: {fields} -->\n</gama-local>", "copy.gkf"))


def test_gama_refuses_a_kind_that_it_has_no_element_for(save, tmp_path):
    text = "crs 32633\ngeoid_height 0\nstation A 500000 5000000 0 fixed\ngnss_vector A B 10 20 30 5mm"
    outcome = run("convert", save(text), tmp_path / "copy.gkf")
    assert outcome.exit_code == 2
    assert "cannot express this kind" in outcome.stderr


def test_an_assumption_follows_an_alias(save):
    network = geoadj.read(save(RAY + 'distance A P 10 1mm\nalias P Q\nassumed height "no pole" P'))
    assert [(each.stations, each.lines) for each in network.warnings] == [(("Q",), (5,))]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("distance A P 10.0 3\ndistance P A 10.0 3", [("unit", False, (3, 4))]),
        ("distance A P 10 0.003", []),
        ("distance A P 10,5 1mm\ndistance P A 10,501 1mm", [("meaning", False, (4,))]),
        ("distance A P 10,5 1mm", []),
        ("sigma vector 1mm\nvector A P 0 10 5mm", [("meaning", True, (4,))]),
        ("sigma vector 1mm\nvector A P e=0 n=10 h=5mm", []),
    ],
)
def test_values_that_can_be_read_in_two_ways(save, text, expected):
    assert assumed_in(save(RAY + text)) == expected


@pytest.mark.parametrize(("units", "expected"), [("gon", [("unit", True, (1,))]), ("m gon", [])])
def test_an_included_file_without_a_length_unit_in_a_job_in_feet(save, units, expected):
    save(f"units {units}\ndistance A P 10 1mm", "day.txt")
    assert assumed_in(save(f"units ft\n{RAY}include day.txt")) == expected


@pytest.mark.parametrize(("stated", "kinds"), [("curvature false\n", []), ("", ["earth"])])
def test_gama_keeps_a_stated_flat_earth(save, tmp_path, stated, kinds):
    sight = 'station A 0 0 0 fixed\nazimuth A B 0 1"\nzenith A B 90 1"\nslope_distance A B 900 2mm\n'
    geoadj.write(geoadj.read(save(f"units m deg\n{stated}{sight}")), path := tmp_path / "copy.gkf")
    assert [each["kind"] for each in run_json("adjust", path)["assumptions"]] == kinds
