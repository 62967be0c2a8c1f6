"""A criterion passes only if all that it applies to was measured."""

import pytest

import geoadj
from geoadj.tasks.criteria import stated_judgements

TRIANGLE = """sigma distance 20mm
station A 0 0 fixed
station B 100 0 fixed
station C 50 80
station D 50 -80
distance A C 94.340
distance B C 94.341
distance A D 94.339
distance B D 94.340
distance C D 160.001
"""
LEVELLED = "station L h=0 fixed\nheight_difference L M 1 1mm\nheight_difference L M 1.001 1mm\n"


@pytest.fixture
def read(save):
    return lambda text: geoadj.read(save(text))


@pytest.mark.parametrize("relative", [[["A", "C"], ["B", "C"], ["D", "C"], ["C", "D"], ["A", "D"], ["B", "D"]], []])
def test_asking_for_a_line_does_not_change_the_local_accuracy(read, relative):
    network = read(TRIANGLE + LEVELLED)
    plain = geoadj.check(network, {"fgdc_local": "1 cm"}).to_dict()["criteria"][-1]
    asked = geoadj.check(network, {"fgdc_local": "1 cm"}, relative=[*relative, ["A", "B"]]).to_dict()["criteria"][-1]
    assert (asked["passed"], asked["offender_count"]) == (False, 2)
    assert asked["actual"] == pytest.approx(plain["actual"])


@pytest.mark.parametrize(
    ("criteria", "settings"),
    [
        ({"relative_precision": "1 m", "pairs": "relative"}, {"relative": [["C", "D"], ["C", "M"]]}),
        ({"max_breakthrough": "1 m"}, {"breakthrough": [["C", "D"], ["C", "M"]]}),
        ({"max_sensitivity": 100}, {"sensitivity_stations": ["A"]}),
        ({"max_detectable_error": []}, {}),
    ],
)
def test_a_part_that_cannot_be_measured(read, criteria, settings):
    assert geoadj.check(read(TRIANGLE + LEVELLED), criteria, **settings).criteria[next(iter(criteria))] is None


def test_a_station_without_lines_has_no_local_accuracy(read):
    network = read(f"{TRIANGLE}coordinate E e=10 n=10 sigma=5m\n")
    assert geoadj.check(network, {"fgdc_local": "1 m"}).criteria["fgdc_local"] is None


def test_all_pairs_include_a_station_that_was_not_adjusted(read):
    assert geoadj.check(read(f"{TRIANGLE}station Q 1 2\n"), {"alta": "all"}).criteria["determined"] is False


@pytest.mark.parametrize("boundary", ["criterion boundary A C X", ""])
def test_a_boundary_that_is_lacking_leaves_the_other_criteria(read, boundary):
    result = geoadj.adjust(read(f"{TRIANGLE}criterion max_ellipse 1mm\ncriterion alta adjacent\n{boundary}"))
    judgements = {each.name: each.passed for each in stated_judgements(result._solution)}
    assert judgements == {"max_ellipse": False, "alta": None}


@pytest.mark.parametrize("criterion", ["epochs .", "baseline approved.json"])
def test_an_adjustment_has_not_passed_what_only_a_check_judges(read, criterion):
    sound = TRIANGLE.replace("20mm", "1mm")
    assert geoadj.adjust(read(sound)).to_dict()["verdict"]["grade"] == "passed"
    assert geoadj.adjust(read(f"{sound}criterion {criterion}\n")).to_dict()["verdict"]["grade"] == "caution"
