"""Planning a tunnel: the breakthrough, and what `--suggest` may add."""

import math
import re

import pytest

import geoadj
from tests.support.commands import CASES, flat, run, run_json

STRAIGHT = CASES / "breakthrough-sd-printed-as-zero" / "plan.txt"
TUNNEL = CASES / "breakthrough-suggest-finds-nothing" / "tunnel.txt"
# Each heading is 1 km of one azimuth of 5″, and one distance of 2 mm.
LATERAL, LONGITUDINAL = math.sqrt(2) * 1000 * math.radians(5 / 3600), math.sqrt(2) * 0.002


def added(result):
    return [
        (step["observations"][0]["kind"], step["observations"][0]["from"], step["observations"][0]["to"], step["round"])
        for step in result["suggestions"]["add"]
    ]


def test_two_headings_in_one_place_have_no_line_between_them():
    result = run_json("plan", STRAIGHT)
    line = result["relative"][0]
    assert (line["sigma_distance"], line["azimuth"], line["sigma_azimuth"]) == (None, None, None)
    assert (result["warnings"], result["criteria"][0]["offender_count"]) == ([], 1)


@pytest.mark.parametrize(("axis", "turned"), [((), False), (("--axis", "W,E"), False), (("--axis", "200gon"), True)])
def test_the_breakthrough_is_given_across_and_along_the_axis(axis, turned):
    found = run_json("plan", STRAIGHT, "--breakthrough", "BTW", "BTE", *axis)["breakthrough"][0]
    expected = (LONGITUDINAL, LATERAL) if turned else (LATERAL, LONGITUDINAL)
    assert (found["sigma_lateral"], found["sigma_longitudinal"]) == pytest.approx(expected, rel=1e-6)
    assert found["sigma_vertical"] is None


def test_each_component_has_its_limit(save):
    levels = "sigma height_difference 3mm\nstation W h=0 fixed\nheight_difference W BTW\nheight_difference W BTE\n"
    text = re.sub("criterion .*", "", STRAIGHT.read_text()) + f"{levels}breakthrough BTW BTE\n"
    criterion = run_json("plan", save(f"{text}criterion max_breakthrough 70mm 6mm 8mm"))["criteria"][0]
    assert (criterion["passed"], criterion["worst"]["what"]) == (False, "vertical from BTW to BTE")
    assert criterion["actual"] == pytest.approx(1.959964 * math.sqrt(2) * 0.003)


def test_an_adjustment_gives_the_offset_of_its_headings(save):
    measured = "distance W BTW 1000\nazimuth W BTW 90-00-00\ndistance E BTE 999.99\nazimuth E BTE 269-59-50\n"
    text = re.sub(r"(?m)^(criterion|distance|azimuth) .*", "", STRAIGHT.read_text()) + measured
    found = run_json("adjust", save(text), "--breakthrough", "BTW", "BTE")["breakthrough"][0]
    assert (found["lateral"], found["longitudinal"]) == pytest.approx((1000 * math.radians(10 / 3600), 0.01), abs=1e-5)


def test_a_gyro_and_more_rounds_meet_the_limit_and_the_written_plan_agrees(tmp_path):
    result = run_json("plan", TUNNEL, "--suggest", "--write", tmp_path / "better.txt")
    suggestions, again = result["suggestions"], run_json("plan", tmp_path / "better.txt")
    assert suggestions["passed"]
    assert {(kind, is_round) for kind, _, _, is_round in added(result)} == {("azimuth", False), ("direction", True)}
    assert sum(kind == "azimuth" for kind, *_ in added(result)) < 12  # which is one on every leg
    assert again["criteria"][0]["actual"] == pytest.approx(suggestions["criteria"][0]["actual"], rel=1e-9)


def test_no_line_goes_through_rock():
    result = run_json(
        "plan", TUNNEL, "--suggest", "--max-range", "600m", "--barred-lines", "P?", "?2", "--cost", "azimuth", "1"
    )
    lines = [{start, end} for _, start, end, _ in added(result)]
    assert result["suggestions"]["passed"]
    assert not [ends for ends in lines if all(any(side in name for name in ends) for side in "WE")]
    assert {"PW", "W2"} not in lines
    assert "no station" in flat(run("plan", TUNNEL, "--suggest", "--barred-lines", "X*", "W1").stderr).lower()


def test_costs_choose_between_kinds_and_nothing_needless_is_left(save):
    text = 'sigma distance 3mm\nsigma azimuth 6"\nsigma direction 9"\ncriterion max_ellipse 6.5mm\nmax_range 200m\n'
    text += "station A 0 0 fixed\nstation B 100 0 fixed\nstation C 50 150 fixed\nstation P 50 50\n"
    text += "distance A P\ndistance B P\n"
    network = geoadj.read(save(text), planned=True)
    for cheap in ("azimuth", "distance"):
        costs = {"azimuth": 50, "distance": 50, "direction": 50, cheap: 1}
        plan = geoadj.plan(network, suggest=True, cost=costs)
        steps = plan.to_dict()["suggestions"]["add"]
        assert {step["observations"][0]["kind"] for step in steps} == {cheap}
        better = plan.network
        for row in range(2, len(better.observations)):
            assert not geoadj.plan(better.switched_off([row])).passed
