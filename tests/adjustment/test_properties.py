"""What must not depend on where a network lies, what it is called, or how it is ordered; and the free datum."""

import copy
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoadj
from tests.support.results import assert_same_result
from tests.support.simulation import Survey, mesh, nearest, random_solvable, scattered

seeds = st.integers(0, 10_000)


@given(seeds, st.floats(-7e6, 7e6), st.floats(-7e6, 7e6), st.floats(0, math.tau))
def test_moving_and_rotating_carries_the_result_along(seed, east, north, turn):
    survey = mesh(7, seed)
    rotation = np.array([[math.cos(turn), math.sin(turn), 0], [-math.sin(turn), math.cos(turn), 0], [0, 0, 1]])
    moved = copy.copy(survey)
    moved.truth = {name: rotation @ point + [east, north, 0] for name, point in survey.truth.items()}
    before, after = survey.adjust(), moved.adjust()
    assert after.variance_factor == pytest.approx(before.variance_factor, rel=1e-5)
    assert [o.w for o in after.observations] == pytest.approx([o.w for o in before.observations], abs=1e-3)
    for name, old in before.stations.items():
        new = after.stations[name]
        assert (new.e, new.n) == pytest.approx((rotation @ [old.e, old.n, 0] + [east, north, 0])[:2], abs=1e-6)
        assert (new.ellipse.major, new.ellipse.minor) == pytest.approx((old.ellipse.major, old.ellipse.minor), rel=1e-5)
        if old.ellipse.major > 1.01 * old.ellipse.minor:
            assert math.sin(math.radians(new.ellipse.azimuth - old.ellipse.azimuth) - turn) == pytest.approx(
                0, abs=1e-3
            )


@given(seeds, st.permutations(["010", "10", "NO", "1e3", "a b", "Ø", "12:30:45"]), st.booleans())
def test_renaming_and_reordering_change_nothing(seed, names, free):
    survey = mesh(7, seed, fixed=0 if free else 2)
    new_name, other = dict(zip(survey.truth, names, strict=True)), copy.deepcopy(survey)
    other.truth = {new_name[name]: survey.truth[name] for name in reversed(survey.truth)}
    other.fixed = [new_name[name] for name in survey.fixed]
    for measurement in other.measurements:
        measurement.stations = tuple(new_name[name] for name in measurement.stations)
    other.random.shuffle(other.measurements)
    other.measurements.sort(key=lambda measurement: -measurement.direction_set)
    given_ones = {name: point for name, point in survey.rough().items() if name in ("P0", "P3", "P5")}
    before = survey.adjust(given_ones, datum="free").to_dict()
    after = other.adjust({new_name[name]: point for name, point in given_ones.items()}, datum="free").to_dict()
    for station in before["stations"]:
        station["name"] = new_name[station["name"]]
    assert_same_result(before, after)
    assert before["tests"]["goodness_of_fit"]["statistic"] == pytest.approx(
        after["tests"]["goodness_of_fit"]["statistic"]
    )


@settings(max_examples=60)
@given(seeds)
def test_random_solvable_networks_recover_the_truth_without_approximations(seed):
    survey = random_solvable(seed)
    assert survey.worst_error(survey.adjust()) < 5


@given(seeds, st.sampled_from([1, 10, 40]))
def test_one_blunder_does_not_derail_the_start(seed, size):
    survey = mesh(12, seed)
    measurement = survey.measurements[seed % len(survey.measurements)]
    measurement.value += size if measurement.kind == "distance" else math.radians(size)
    assert survey.adjust().variance_factor <= 1.001 * survey.adjust(survey.truth).variance_factor


@given(seeds)
def test_approximations_hundreds_of_metres_off_reach_the_same_minimum(seed):
    survey = mesh(10, seed)
    result = survey.adjust(survey.rough(300))
    assert_same_result(result.to_dict(), survey.adjust(survey.truth).to_dict(), 1e-6)
    assert any("approximate coordinates" in warning for warning in result.warnings)


@pytest.mark.parametrize("azimuth", [0, 90, 37])
def test_a_free_line_in_one_vertical_plane_has_the_same_precision_on_any_azimuth(azimuth):
    east, north = np.round([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))], 15)
    survey = Survey({"A": (0, 0, 10), "B": (100 * east, 100 * north, 10)})
    survey.each("slope_distance", "A-B B-A").each("zenith", "A-B B-A")
    station = survey.adjust(survey.truth, datum="free").stations["B"]
    assert (station.ellipse.major, station.ellipse.minor) == pytest.approx((0.003 / 8**0.5, 0), abs=1e-7)


def observed(kinds, fixed=()):
    points = {name: point * [1, 1, 5] for name, point in scattered(6, 2).items()}
    survey = Survey(points, fixed, seed=2)
    for name in points:
        for kind in kinds.split():
            if kind == "direction":
                survey.directions(name, nearest(points, name, 5))
            else:
                survey.each(kind, " ".join(f"{name}-{other}" for other in nearest(points, name, 5)))
    return survey


@pytest.mark.parametrize(
    ("kinds", "fixed", "estimate", "defect"),
    [
        ("distance", [], [], 3),
        ("direction", [], [], 4),
        ("direction", ["P0"], [], 2),
        ("azimuth", [], [], 3),
        ("azimuth distance", [], [], 2),
        ("direction distance", ["P0"], [], 1),
        ("direction distance", [], ["scale"], 4),
        ("height_difference", [], [], 1),
        ("direction height_difference", [], [], 5),
        ("direction zenith", [], [], 5),
        ("direction zenith slope_distance", [], [], 4),
        ("slope_distance", [], [], 6),
        ("slope_distance", ["P0", "P1"], [], 1),
        ("slope_distance", [], ["scale"], 7),
        ("vector", [], [], 3),
    ],
)
def test_a_free_datum_takes_up_any_defect_and_nothing_more(kinds, fixed, estimate, defect):
    survey = observed(kinds, fixed)
    result = survey.adjust(survey.rough(), datum="free", estimate=estimate)
    assert result.to_dict()["summary"]["datum_defect"] == defect
    assert sum(observation.redundancy for observation in result.observations) == pytest.approx(result.dof)
    assert 0.2 < result.variance_factor < 2.5
    with pytest.raises(geoadj.NoSolutionError, match="the network can "):
        survey.adjust(survey.rough(), estimate=estimate)


@pytest.mark.parametrize("kinds", ["direction distance", "direction"])
def test_a_free_network_is_the_best_fit_onto_its_chosen_stations(kinds):
    survey, chosen = observed(kinds), ["P1", "P2", "P4"]
    rough = survey.rough(2.0)
    stations = survey.adjust(rough, datum_stations=chosen).stations
    adjusted = np.array([complex(stations[name].e, stations[name].n) for name in chosen])
    wanted = np.array([complex(*rough[name][:2]) for name in chosen])
    similarity = np.vdot(adjusted - adjusted.mean(), wanted - wanted.mean()) / np.var(adjusted) / len(chosen)
    assert adjusted.mean() == pytest.approx(wanted.mean(), abs=1e-7)
    assert np.angle(similarity) == pytest.approx(0, abs=1e-9)
    assert (abs(abs(similarity) - 1) < 1e-8) == (kinds == "direction")


@pytest.mark.parametrize(
    "kinds", ["direction distance", "distance", "height_difference", "direction zenith", "vector", "slope_distance"]
)
def test_a_free_network_with_no_coordinates_says_that_its_frame_is_arbitrary(kinds):
    survey = observed(kinds)
    result = survey.adjust(datum="free")
    assert result.variance_factor == pytest.approx(survey.adjust(survey.truth, datum="free").variance_factor)
    assert "frame is arbitrary" in result.warnings[0]
    assert ("mirrored" in result.warnings[0]) == (kinds in ("distance", "slope_distance"))
