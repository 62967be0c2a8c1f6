import pytest

import geoadj
from geoadj.formats.parsing import yaml_tree
from geoadj.formats.parsing.decoding import Source
from tests.support.commands import run, run_json
from tests.support.network_texts import EVERYTHING_TEXT, EVERYTHING_YAML, gama
from tests.support.results import assert_same_result


def test_yaml_and_text_express_the_same(save):
    yaml, text = run_json("adjust", save(EVERYTHING_YAML, "a.dat")), run_json("adjust", save(EVERYTHING_TEXT, "b.dat"))
    assert_same_result(yaml, text)
    assert [station["name"] for station in yaml["stations"]] == ["Big Rock", "010", "NO"]
    assert yaml["stations"][2]["n"] == pytest.approx(400 * 0.3048, abs=0.01)
    assert yaml["unused_observations"][0]["misclosure"] == pytest.approx(-5 * 0.3048, abs=0.01)
    assert yaml["title"] == text["title"] == "All: of it"


def test_sigma_rules_by_hand(save):
    observations = geoadj.adjust(geoadj.read(save(EVERYTHING_TEXT))).observations
    sigmas = {(o.line, o.component): o.sigma for o in observations}
    assert sigmas[15, None] == pytest.approx(((0.003 + 2e-6 * 300.01 * 0.3048) ** 2 + 2e-6) ** 0.5)
    assert sigmas[16, None] == pytest.approx(0.0018)  # its own sigma is final
    assert sigmas[25, None] == pytest.approx(0.001)
    assert sigmas[26, None] == pytest.approx(0.002 * 0.2**0.5)
    assert (sigmas[29, "e"], sigmas[29, "h"]) == pytest.approx((0.02 * 0.3048, 0.04 * 0.3048))


def test_every_yaml_error_is_reported_in_one_run(problems):
    found = problems(
        "sigmas: {distance: 3 mm}\n"
        "statoins: {}\n"
        "stations:\n"
        "  A: {e: 0, n: 0, fixd: true}\n"
        "  A: {e: 1, n: 0}\n"
        "distances:\n"
        "  - [A, A, 10]\n"
        "  - [A, B, .nan]\n"
        "  - [A, B, 10.0, 0]\n"
        "  - [A, B, 12,5]\n"
        "  - from: A\n"
        "    to: B\n"
        "    value: ten\n"
        "azimuths:\n"
        "  - [A, B, 10-61-00, 1]\n"
        "  - [A, B, 10-00-00]\n",
        "net.yaml",
    )
    wanted = {2: "Did you mean stations?", 4: "Did you mean fixed?", 5: "given twice, first on line 4", 7: "to itself"}
    wanted |= {
        8: "not a length",
        9: "above zero",
        10: "one number with a comma",
        13: "not a length",
        15: "61 minutes",
        16: "has no sigma",
    }
    assert [line for line, _ in found] == list(wanted)
    assert all(wanted[line] in message for line, message in found)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("station A 0 1", "given twice with different coordinates"),
        ("station B 12.5", "not east, north"),
        ("station B fixed", "is fixed, but has no east and north"),
        ("distanse A B 1.5", "Did you mean distance?"),
        ("distance A B", "too few or too many"),
        ("distance A B -1.5", "above zero"),
        ("distance A B 1.5 -3mm", "above zero"),
        ("distance A B 1 234.5", "could be one number"),
        ("distance A B 1.5 hi=1", "unknown key `hi`"),
        ("distance A B 1.5 instrument=T2", "unknown instrument"),
        ("distance A B 1.5 3mm fixed", "only one of"),
        ("distance A\x1b[31m B 1.5", "control character"),
        ("height_difference A B 1.5 1mm/sqrt(km)", "`length`"),
        ("height_difference A B 1.5 1mm length=2", "2m or 2km"),
        ("zenith A B -3-00-00 1", "vertical angle"),
        ("sigma distance 5mm", "given twice"),
        ("units ft", "before any value"),
        ("confidence 95", "not between"),
        ("relative A Z", "there is no station Z"),
        ("estimate refraction", "needs zeniths"),
        ("covariance g 1", "no observation is in that group"),
        ("format 2", "newer than this geoadj"),
    ],
)
def test_a_bad_line_of_text_is_located(line, cause, problems):
    ((number, message),) = problems(f"sigma distance 3mm\nstation A 0 0 fixed\n{line}\ndistance A C 10.0\n")
    assert number == 3
    assert cause in message


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<pont id="A"/>', "Did you mean point?"),
        ('<point id="A" x="1" y="2" fixed="xy"/>', "Did you mean fix?"),
        ('<obs from="A"><distance to="B" val="NaN"/></obs>', "not a length"),
        ('<obs from="A"><distance to="B" val="1" stdev="0"/></obs>', "above zero"),
        ('<obs from="A"><direction to="B" val="1-61-0"/></obs>', "61 minutes"),
        ('<obs><angle from="A" bs="B" fs="C" val="1"/></obs>', "has no sigma"),
        ('<obs from="A"><distance to="B" val="1"/><cov-mat dim="2" band="0">1 1</cov-mat></obs>', "dim must be 1"),
        ('<obs from="A"><direction to="B" val="45°00\'"/></obs>', "not an angle"),
        ('<obs from="A"></ob>', "not well-formed"),
    ],
)
def test_bad_xml_is_located(body, cause, problems):
    ((number, message),) = problems(gama(body), "net.xml")
    assert number == 4
    assert cause in message


@pytest.mark.parametrize(
    ("axes", "hand", "x", "y"),
    [
        ("ne", "left", 80, 60),
        ("sw", "left", -80, -60),
        ("en", "right", -60, 80),
        ("ws", "right", 60, -80),
        ("es", "left", 60, -80),
    ],
)
def test_gama_axes_and_handedness(axes, hand, x, y, save):
    body = """<point id="A" x="0" y="0" fix="xy"/><point id="B" adj="xy"/>
        <obs from="A"><azimuth to="B" val="36-52-11.6315" stdev="1"/><distance to="B" val=" 100 "/></obs>"""
    path = save(gama(body, f'axes-xy="{axes}" angles="{hand}-handed"', 'distance-stdev="2 30 2"'), "net.xml")
    result = run_json("adjust", path)
    station = result["stations"][1]
    assert [station[key] for key in "xyen"] == pytest.approx([x, y, 60 if hand == "left" else -60, 80], abs=1e-6)
    assert [o["sigma"] for o in result["observations"]] == pytest.approx([1 / 3600, 0.0023])
    assert f"B {x:.4f} {y:.4f}" in " ".join(run("adjust", path).stdout.split())


@pytest.mark.parametrize("padding", ["", " "])  # which takes a value off the reader's quick way
def test_gama_own_sigmas_are_in_centesimal_seconds_and_millimetres(padding, save):
    sights = "".join(
        f'<direction to="B" val="{padding}0.001" stdev="{n}"/><distance to="B" val="{padding}100" stdev="{n}.5"/>'
        '<distance to="B" val="100"/>'
        for n in range(1, 21)
    )
    body = f'<point id="A" x="0" y="0" fix="xy"/><point id="B" x="100" y="0" fix="xy"/><obs from="A">{sights}</obs>'
    observations = run_json("adjust", save(gama(body), "net.xml"))["observations"]
    expected = [sigma for n in range(1, 21) for sigma in (n * 0.9e-4, (n + 0.5) / 1000, 0.005)]
    assert [observation["sigma"] for observation in observations] == pytest.approx(expected)


def test_gama_keeps_observations_to_undeclared_points_and_says_so(save):
    body = (
        '<point id="A" z="1" fix="z"/><height-differences><dh from="A" to="B" val="2" dist="4"/></height-differences>'
    )
    result = run_json("adjust", save(gama(body), "net.gkf"))
    assert (result["stations"][1]["h"], result["stations"][1]["sigma_h"]) == pytest.approx((3, 0.02))
    assert "neither fixed nor marked for adjustment: B" in result["warnings"][0]


def test_a_builder_raises_at_once_and_can_build_again():
    builder = geoadj.NetworkBuilder(sigmas={"height_difference": "2 mm"}).station("A", h=10, fixed=True)
    with pytest.raises(geoadj.InputError, match="to itself"):
        builder.height_difference("A", "A", 1)
    first = builder.height_difference("A", "B", 1.0).build()
    second = builder.height_difference("B", "A", -1.004).build()
    assert (geoadj.adjust(first).stations["B"].h, geoadj.adjust(second).stations["B"].h) == pytest.approx((11, 11.002))
    with pytest.raises(geoadj.InputError, match="Did you mean confidence"):
        geoadj.adjust(first, confidance=0.9)


def test_a_thousands_comma_in_yaml_is_not_a_value_and_a_sigma(problems):
    assert "one number with a comma" in problems("distances:\n  - [A, B, 1,234.567]", "net.yaml")[0][1]


def test_the_quick_way_through_large_yaml_gives_the_same_tree(monkeypatch):
    rows = "  - [A, 010, 1.5]\n  - [A, -B, 45-00-00, 2]\n"
    for text in (
        f"a:\n{rows}  - [C, 12,5]\n{rows}b: 1\n",
        f"title: |\n{rows}a:\n{rows}",
        f"a:\n{rows}    more\nb:\n{rows}",
    ):
        outcomes = []
        for large in (0, 10**9):
            monkeypatch.setattr(yaml_tree, "LARGE", large)
            try:
                tree = yaml_tree.parse_yaml(Source("n", text))[0]
                outcomes.append((tree, tree.lines, [(row.line, row.glued) for row in tree["a"]]))
            except geoadj.InputError as error:
                outcomes.append(str(error))
        assert outcomes[0] == outcomes[1]
