"""The observation equations and the extra unknowns, against numerical derivatives and simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest

import geoadj
from geoadj.equations.blocks import ADDITIVE_CONSTANT, INDEX_ERROR, REFRACTION, SCALE
from geoadj.equations.equations import EARTH_RADIUS, Equations
from geoadj.reduction.steps import reduce_readings
from geoadj.start import starting_coordinates
from tests.support.simulation import SECOND, Survey, mesh, scattered, spatial


def test_derivatives_match_numerical_ones():
    survey = spatial()
    face_two = next(measurement for measurement in survey.measurements if measurement.kind == "zenith")
    face_two.value = math.tau - face_two.value
    network = reduce_readings(
        replace(network := survey.network(), settings=replace(network.settings, scale_factor=0.95))
    )
    equations = Equations(network, network.used)
    state = equations.state(starting_coordinates(network).coordinates)
    for block, value in {SCALE: 2e-4, ADDITIVE_CONSTANT: 0.01, REFRACTION: 0.13, INDEX_ERROR: 1e-4}.items():
        state[equations.layout.span(block)] = value
    design = equations.linearise(state, np.arange(len(state)))[1].toarray()
    for place, step in enumerate(np.eye(len(state)) * 1e-4):
        numerical = (equations.misclosures(state + step) - equations.misclosures(state - step)) / 2e-4
        np.testing.assert_allclose(design[:, place], numerical, atol=1e-8, rtol=1e-6)


def test_either_face_gives_the_same_result():
    one, two = spatial(), spatial()
    for measurement in two.measurements[5::2]:
        if measurement.kind == "zenith":
            measurement.value = math.tau - measurement.value
    assert two.adjust().stations["P4"].h == pytest.approx(one.adjust().stations["P4"].h, abs=1e-8)


def test_angles_wrap_at_north():
    builder = geoadj.NetworkBuilder(sigmas={"azimuth": 2, "distance": "1mm"}).station("A", 0, 0, fixed=True)
    builder.azimuth("A", "B", "359-59-58").azimuth("A", "B", "0-00-04").azimuth("A", "B", "-0-00-02").distance(
        "A", "B", 1000
    )
    result = geoadj.adjust(builder.build())
    assert result.stations["B"].e == pytest.approx(0, abs=1e-9)
    assert [3600 * observation.residual for observation in result.observations[:3]] == pytest.approx([2, -4, 2])


def test_extra_unknowns_recover_what_was_planted():
    points = {name: point * [4, 4, 1] for name, point in scattered(6, 1).items()}
    survey = Survey(points, ["P0", "P1"], noise=0)
    for start in points:
        others = [name for name in points if name != start]
        survey.directions(start, others)
        for end in others:
            survey.add("slope_distance", start, end).add("zenith", start, end)
            distance, zenith = survey.measurements[-2:]
            distance.value = distance.value * (1 + 25e-6) - 0.034
            zenith.value += (1 - 0.13) * math.dist(points[start][:2], points[end][:2]) / (2 * EARTH_RADIUS)
    extras = survey.adjust(estimate=["refraction", "scale", "additive_constant"]).to_dict()["extra_unknowns"]
    assert {extra["name"]: extra["value"] for extra in extras} == pytest.approx(
        {"scale": 25e-6, "additive_constant": -0.034, "refraction": 0.13}
    )
    assert all(extra["significant"] for extra in extras)


def test_an_absent_scale_error_is_not_significant():
    (scale,) = mesh(12, 1).adjust(estimate=["scale"]).to_dict()["extra_unknowns"]
    assert not scale["significant"]
    assert scale["critical"] == pytest.approx(1.960, abs=1e-3)


@pytest.mark.parametrize("kind", ["distance", "direction", "angle", "slope_distance", "zenith"])
def test_centring_matches_a_simulation(kind):
    points = {"A": (0, 0, 10), "B": (30, 40, 35), "C": (-60, 10, 0)}
    stations = ("A", "C", "B") if kind == "angle" else ("A", "B")
    errors = {"instrument_centring": 0.002, "target_centring": 0.003, "vertical_centring": 0.004}
    builder = geoadj.NetworkBuilder(sigmas={kind: 1e-6, **errors})
    for name, point in points.items():
        builder.station(name, *point, fixed=True)
    survey = Survey(points).add(kind, *stations) if kind != "direction" else Survey(points).directions("A", "B")
    (measurement,) = survey.measurements
    value = measurement.value if "distance" in kind else math.degrees(measurement.value)
    network = (
        builder.directions("A", [("B", value)]) if kind == "direction" else getattr(builder, kind)(*stations, value)
    ).build()
    sigma = geoadj.adjust(network).observations[0].sigma

    def displaced():
        spreads = {name: [0.002 if name == "A" else 0.003] * 2 + [0.004] for name in points}
        return {name: survey.random.normal(point, spreads[name]) for name, point in points.items()}

    spread = np.std([measurement.compute(displaced(), [0]) for _ in range(4000)])
    assert sigma == pytest.approx(spread if "distance" in kind else spread / SECOND / 3600, rel=0.04)


def test_a_scale_that_only_the_free_datum_sets_is_not_tested():
    survey = mesh(8, 1, fixed=0)
    (scale,) = survey.adjust(survey.rough(), estimate=["scale"], datum="free").to_dict()["extra_unknowns"]
    assert (scale["sigma"], scale["significant"]) == (None, None)
