"""`plan_only` must not hide a disagreement between the faces of a sight. The jobs are simulated."""

import math

import pytest

from tests.support.commands import run_json

JOB = """curvature: false
sigmas: {direction: 2", zenith: 3", slope_distance: 1 mm}
stations:
  A: {e: 0, n: 0, h: 10, fixed: true}
  B: {e: 0, n: 100, h: 10, fixed: true}
setups:
  - at: A
    hi: 1.5
    shots:
      - {to: B, direction: 0-00-00, zenith: 90-00-00, slope_distance: 100.0006, ht: 1.5}
      - {to: C, direction: 90-00-00, ONE, ht: 1.5}
      - {to: C, direction: 270-00-00, TWO, ht: 1.5}
      - {to: B, direction: 180-00-00, zenith: 270-00-00, slope_distance: 100.0004, ht: 1.5}
"""
ONE = "zenith: 88-00-00, slope_distance: 60"
TWO = "zenith: 272-00-00, slope_distance: 60"


def level(slope, zenith):
    return slope * math.sin(math.radians(zenith))


def adjusted(save, one, two):
    """Return the grade, the east of C, and the stations in doubt."""
    result = run_json("adjust", save(JOB.replace("ONE", one).replace("TWO", two), "job.yaml"), "--plan-only")
    (east,) = [each["e"] for each in result["stations"] if each["name"] == "C"]
    doubted = {name for each in result["assumptions"] if each["could_move"] for name in each["stations"]}
    return result["verdict"]["grade"], east, doubted


@pytest.mark.parametrize(
    ("one", "two", "wrong"),
    [
        ("zenith: 88-00-00, slope_distance: 60.5", TWO, level(60.5, 88)),
        (ONE, "zenith: 272-00-00, slope_distance: 60.5", level(60.5, 88)),
        ("zenith: 83-00-00, slope_distance: 60", TWO, level(60, 83)),
        (ONE, "zenith: 277-00-00, slope_distance: 60", level(60, 83)),
        ("zenith: 88-00-00, slope_distance: 60.5", "slope_distance: 60", level(60.5, 88)),
    ],
)
def test_faces_that_disagree_are_both_kept_and_fail(one, two, wrong, save):
    grade, east, _ = adjusted(save, one, two)
    assert grade == "failed"
    assert east == pytest.approx((wrong + level(60, 88)) / 2, abs=0.001)


def test_a_zenith_angle_without_a_distance_still_casts_doubt(save):
    grade, _, doubted = adjusted(save, "zenith: 83-00-00, slope_distance: 60", "zenith: 272-00-00")
    assert grade == "caution"
    assert doubted == {"C"}


@pytest.mark.parametrize(
    ("one", "two"), [(ONE, TWO), (ONE, "zenith: 272-00-00"), ("zenith: 88-00-00", TWO), (ONE, "slope_distance: 60")]
)
def test_faces_that_agree_pass(one, two, save):
    assert adjusted(save, one, two) == ("passed", pytest.approx(level(60, 88), abs=0.0001), set())
