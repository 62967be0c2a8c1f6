"""Misclosures of loops, traverses and repeated sights, by hand and by simulation."""

import math

import numpy as np
import pytest

from geoadj.closures import find_closures
from geoadj.closures.cycles import short_cycles
from tests.support.commands import flat, run, run_json
from tests.support.simulation import SECOND, Survey

POINTS = {
    "A": (0, 0, 5),
    "B": (300, 40, 19),
    "C": (420, 310, 2),
    "D": (130, 380, 31),
    "E": (-200, 500, 9),
    "F": (-150, -90, 7),
}


def closures(survey):
    network = survey.network()
    return find_closures(network, network.stations.coordinates)


def test_a_levelling_loop_by_hand(save):
    path = save(
        "sigma height_difference 2mm/sqrt(km)\n"
        "height_difference A B 1.000 length=1km\nheight_difference B C 2.000 length=4km\n"
        "height_difference A C 2.970 length=4km\n"
    )
    (loop,) = run_json("adjust", path, "--closures-only")["closures"]
    assert (loop["kind"], abs(loop["misclosure"]), loop["sigma"]) == (
        "levelling loop",
        pytest.approx(0.03),
        pytest.approx(0.006),
    )
    assert (loop["length"], loop["passed"]) == (9000, False)
    assert "1 of 1 over the limit" in flat(run("adjust", path, "--closures-only").stdout)
    assert "levelling loop" in run("adjust", path).stderr  # which fails, having no datum


def loop_traverse(survey):
    return survey.each("distance", "A-B B-C C-D D-A").each("angle", "A-D-B B-A-C C-D-B D-C-A")


def linked_traverse(survey):
    survey.fixed = list("FADE")
    return (
        survey.each("distance", "A-B B-C C-D")
        .directions("A", "FB")
        .directions("B", "AC")
        .directions("C", "BD")
        .directions("D", "CE")
    )


def unoriented_traverse(survey):
    survey.fixed = list("AD")
    return survey.each("distance", "A-B B-C C-D").each("angle", "B-A-C C-B-D")


def levelling_line(survey):
    survey.fixed = list("AD")
    return survey.each("height_difference", "A-B C-B C-D B-A")


def reciprocal_sights(survey):
    for kind in ("slope_distance", "zenith"):
        survey.add(kind, "A", "B", hi=1.5, ht=1.2).add(kind, "B", "A", hi=1.7, ht=0.1)
    return survey.each("zenith", "C-D D-C").each("azimuth", "A-C C-A")


SHAPES = [
    (loop_traverse, {"traverse angles", "traverse position"}),
    (linked_traverse, {"traverse angles", "traverse position"}),
    (unoriented_traverse, {"traverse length"}),
    (levelling_line, {"levelling line", "reciprocal height difference"}),
    (lambda survey: survey.each("vector", "A-B C-B C-A"), {"vector loop"}),
    (lambda survey: survey.directions("A", "BCB").directions("A", "CB"), {"repeated direction", "repeated angle"}),
    (reciprocal_sights, {f"reciprocal {name}" for name in ("distance", "height difference", "zenith", "azimuth")}),
]


@pytest.mark.parametrize(("shape", "kinds"), SHAPES)
def test_misclosures_have_their_expected_size_in_simulation(shape, kinds):
    exact = closures(shape(Survey(POINTS, noise=0)))
    assert {closure.kind for closure in exact} == kinds
    assert [closure.misclosure for closure in exact] == pytest.approx([0] * len(exact), abs=1e-9)
    runs = [closures(shape(Survey(POINTS, seed=seed))) for seed in range(80)]
    squares = [[(c.misclosure / c.sigma) ** 2 / c.dimension for c in found] for found in runs]
    assert np.mean(squares, axis=0) == pytest.approx([1] * len(exact), abs=0.45)


def test_an_angle_blunder_shows_in_the_angular_misclosure():
    survey = loop_traverse(Survey(POINTS, noise=0))
    survey.measurements[5].value += 60 * SECOND
    angles = next(closure for closure in closures(survey) if closure.angular)
    assert (abs(angles.misclosure) / SECOND, angles.sigma / SECOND) == pytest.approx((60, 2 * math.sqrt(4)))
    assert not angles.passed


def test_the_cycles_of_a_grid_are_its_cells():
    edges = [(n, n + 1) for n in range(100) if n % 10 < 9] + [(n, n + 10) for n in range(90)]
    cycles = list(short_cycles(edges))
    assert len({frozenset(cycle) for cycle in cycles}) == len(cycles) == 81
    assert {len(cycle) for cycle in cycles} == {5}
