"""geoadj's own ways to state a network: text, YAML and the builder."""

import pytest

import geoadj
from tests.support.commands import run_json
from tests.support.network_texts import EVERYTHING_TEXT, EVERYTHING_YAML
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


def test_decimal_commas_in_text(save, problems):
    text = "sigma distance 1,5mm+2ppm\nstation A 0 0 fixed\nstation 1,2 100,25 0\nazimuth A 1,2 90-00-00,5 2,5sec\n"
    text += "distance A 1,2 100,251  # or 100.25\ncoordinate A e=0 n=0 covariance=1e-6,0,1e-6"
    points = text.replace("1,2 ", "P ").replace("1e-6,0,", "1e-6;0;").replace(",", ".").replace(";", ",")
    assert_same_result(run_json("adjust", save(text.replace("1,2 ", "P "))), run_json("adjust", save(points)))
    assert geoadj.read(save(text)).stations.name.tolist() == ["A", "1,2"]
    for doubtful in ("distance A B 1,250 1mm", "distance A B 1,25 1mm\ndistance A C 2.5 1mm"):
        assert "holds a comma" in problems(doubtful)[0][1]
