"""Absurd sizes are refused by the name of their limit, and large valid files still open."""

import json

import pytest

import geoadj
from geoadj.formats.parsing.limits import MAX_LENGTH, long_stretches
from tests.support.commands import SAMPLES, run
from tests.support.jobs import project

LEVELS = "station A h=1 fixed\nheight_difference A B 1 1mm\nheight_difference A B 1.001 1mm\n"
REGRESSION = "model: regression\ncolumns: [x, y]\nsigmas: {y: 1}\n"
GAMA = (
    '<gama-local><network>{}<points-observations><point id="A" z="1" fix="z"/><point id="B" adj="z"/>'
    "<height-differences>{}</height-differences></points-observations></network></gama-local>"
)
RISE = '<dh from="A" to="B" val="1" stdev="1"/>'
LONG = "1" * (MAX_LENGTH + 1)


def assert_refused(outcome, *words):
    assert outcome.exit_code == 2
    assert len(outcome.stderr) < 1000
    for word in words:
        assert word in outcome.stderr


@pytest.mark.parametrize("count", [100_001, 10**12, 10**30])
def test_too_many_iterations(save, count):
    assert_refused(run("adjust", save(f"{LEVELS}max_iterations {count}")), "net.txt:4:", "limit of 100,000")
    assert_refused(run("adjust", save(LEVELS), "--max-iterations", count), "limit of 100,000")
    with pytest.raises(geoadj.InputError, match="limit of 100,000"):
        geoadj.adjust(geoadj.read(save(LEVELS)), max_iterations=count)


def test_the_most_iterations_are_allowed(save):
    assert geoadj.read(save(f"{LEVELS}max_iterations 100000")).settings.max_iterations == 100_000


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ({"runs": 10**12}, "limit of 1,000,000"),
        ({"runs": 400_000, "noise_sweep": [0.5, 2]}, "make 1,200,000, over the limit of 1,000,000"),
        ({"runs": 10, "noise_sweep": [1] * 1001}, "limit of 1,000."),
        ({"count_sweep": [10**12]}, "2 to 1,000,000 rows"),
        ({"count_sweep": [1]}, "2 to 1,000,000 rows"),
        ({"runs": 2000, "count_sweep": [10**6]}, "limit of 1,000,000,000"),
    ],
)
def test_too_large_a_simulation(options, limit):
    words = [f"--{name.replace('_', '-')}={str(value).strip('[]')}" for name, value in options.items()]
    assert_refused(run("simulate", "not even read.yaml", *words), limit)
    with pytest.raises(geoadj.InputError, match=limit):
        geoadj.simulate(geoadj.fit(SAMPLES / "models/regression.yaml"), **options)


def test_too_many_jobs(save):
    assert_refused(run("adjust", save(LEVELS), "--jobs", 10**12), "1024")


@pytest.mark.parametrize(
    ("text", "starts"),
    [
        ("", []),
        ("a" * MAX_LENGTH, []),
        (("a" * MAX_LENGTH + "\n") * 3, []),
        (f"a\n{LONG}\nb\n{LONG}", [2, MAX_LENGTH + 6]),
    ],
    ids=["empty", "at the limit", "three at the limit", "two over it"],
)
def test_long_stretches_are_those_over_the_limit(text, starts):
    assert list(long_stretches(text, "\n")) == starts


@pytest.mark.parametrize(
    ("name", "text", "what"),
    [
        ("net.txt", "title T\ndistance A B @", "line"),
        ("net.dat", "C A 0 0\nD A-B @", "line"),
        ("net.snproj", "*STAR*NET\n@", "line"),
        ("net.gsi", "110001+0000000A\n110002+@", "line"),
        ("net.csv", "from,to,distance\nA,B,@", "line"),
        ("net.yaml", "format: 1\ntitle: @", "value"),
        ("net.yaml", "distances:\n  - [A, B, @]\n  - [A, B, 1]\n", "value"),
        ("net.gkf", '<gama-local>\n<network axes-xy=">@"/></gama-local>', "tag"),
        ("net.gkf", GAMA.format("\n<description>@</description>", RISE), "text"),
    ],
)
def test_a_long_line_or_value_in_a_network(save, name, text, what):
    outcome = run("adjust", save(text.replace("@", LONG), name))
    assert_refused(outcome, f"{name}:2:", f"this {what} is over the limit of 1,048,576 characters")


def test_a_long_line_or_value_in_other_inputs(save):
    table, limit = save(f"name,e,n,x,y\nA,{LONG},1,1,1", "long.csv"), "over the limit"
    assert_refused(run("transform", table, SAMPLES / "models/grid.csv"), "long.csv:2:", limit)
    assert_refused(run("fit", save(f"{REGRESSION}data: long.csv", "fit.yaml")), "long.csv:2:", limit)
    assert_refused(run("fit", save(f"{REGRESSION}data: [[1, {LONG}]]", "fit.yaml")), "fit.yaml:4:", limit)
    assert_refused(run("check", save(LEVELS), "--criteria", save(f"max_ellipse: {LONG}", "c.yaml")), "c.yaml:1:", limit)
    save(f"\nD A-B {LONG}", "job.dat")
    assert_refused(run("adjust", save(project(), "job.snproj")), "job.dat:2:", limit)


@pytest.mark.parametrize("line", ["distance A B {}", "sigma distance {}"])
@pytest.mark.parametrize("filler", ["1", " "])
def test_a_bad_value_just_within_the_limit(save, line, filler):
    """A pattern that backtracks over it would never come back."""
    assert_refused(run("adjust", save(line.format(f'"1{filler * (MAX_LENGTH - 50)}x"'))), "net.txt:1:")


def test_yaml_json_and_xml_may_be_one_long_line(save):
    count = 50_000
    rises = [["A", "B", "1.000", "1mm"]] * count
    flow = json.dumps({"stations": {"A": {"h": 1, "fixed": True}}, "height_differences": rises})
    matrix = f'<cov-mat dim="{count}" band="0">{"1.00000000000000000000 " * count}</cov-mat>'
    xml = GAMA.format(f"<!-- it's <{LONG} -->", RISE * count + matrix)
    for text, name in ((flow, "net.yaml"), (flow, "net.json"), (xml, "net.gkf")):
        assert len(text) > MAX_LENGTH
        assert len(geoadj.read(save(text, name)).observations) == count


def test_no_text_is_written_that_could_not_be_read(save, tmp_path):
    names = [f"{number:0150}" for number in range(7000)]
    network = {"datum_stations": names, "height_differences": [["A", name, 1, "1mm"] for name in names]}
    assert_refused(run("convert", save(json.dumps(network), "net.yaml"), tmp_path / "out.txt"), "Write YAML instead")
    assert [path.name for path in tmp_path.iterdir()] == ["net.yaml"]
