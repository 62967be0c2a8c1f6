"""Long lines, the poles, the antimeridian, the geoid and GNSS vectors in the horizon."""

import struct

import numpy as np
import pytest

import geoadj
from benchmarks.combinations import GEOD, PLACES, Combination, Job
from geoadj.adjustment import pipeline
from geoadj.reduction.steps import reduce_readings
from tests.support.commands import CASES, flat, run, run_json

GLOBAL = CASES / "global-refused/network.txt"


def by_name(result):
    return {station["name"]: station for station in result["stations"]}


def millimetres(station):
    return [1000 * station[f"sigma_{axis}"] for axis in "enh"]


def test_a_loop_of_3000_km_vectors_is_the_linear_geocentric_solution():
    result = run_json("adjust", CASES / "long-loop-not-least-squares/network.txt")
    assert result["summary"]["sum_of_squares"] == pytest.approx(12.893, abs=1e-3)
    station = by_name(result)["C"]
    assert (station["latitude"], station["longitude"]) == pytest.approx((-34.9999999911, 149.0000000639), abs=2e-10)
    assert millimetres(station) == pytest.approx([2.53, 2.56, 7.01], abs=0.006)


@pytest.mark.parametrize("approximations", [True, False])
def test_a_worldwide_network(save, tmp_path, approximations):
    lines = [
        line for line in GLOBAL.read_text().splitlines() if approximations or "station" not in line or "fixed" in line
    ]
    outputs = [option for suffix in ("html", "geojson", "dxf", "csv") for option in ("-o", tmp_path / f"out.{suffix}")]
    stations = by_name(run_json("adjust", save("\n".join(lines)), *outputs))
    assert (stations["E"]["latitude"], stations["E"]["longitude"]) == pytest.approx((-16.5, -71.5), abs=1e-9)
    assert all(millimetres(stations[name]) == pytest.approx([3, 3, 9], abs=1e-3) for name in "BCDEF")


@pytest.mark.parametrize("place", [place for place in PLACES if place != "plane"])
def test_the_derivatives_at_each_end_are_exact(save, place):
    job = Job(Combination(place, vectors=True, extras=True))
    text = job.text(job.observe(np.random.default_rng(0)))
    if "pol" not in place:  # where north, and so a deflection or an azimuth, means little
        text += '\ndeflection 9" -14"\ngeodetic_azimuth C F 10 1e6"'
    adjustment = pipeline.solution_of(reduce_readings(geoadj.read(save(text))))
    model, parameters = adjustment.model, adjustment.estimate.parameters
    design, step = model.linearise(parameters).design.toarray(), min(job.extent * 1e-5, 10)
    steps = np.eye(len(parameters))[:12] * step
    numerical = np.column_stack([model.misclosures(parameters + s) - model.misclosures(parameters - s) for s in steps])
    errors, sets = design[:, :12] - numerical / (2 * step), model.network.used.direction_set
    for number in np.unique(sets[sets >= 0]):  # what a set has in common is its orientation's
        errors[sets == number] -= errors[sets == number].mean(axis=0)
    moved = np.abs(design[:, :12]).max(axis=1) > 0
    assert (np.abs(errors).max(axis=1)[moved] / np.abs(design[:, :12]).max(axis=1)[moved]).max() < 2e-6


@pytest.mark.parametrize("place", ["UTM, 30 km", "pole, 1 km", "antimeridian, 10 km"])
def test_starts_are_found_anywhere(save, place):
    job = Job(Combination(place, vectors=True, side_shots=True))
    text = job.text(job.observe(np.random.default_rng(0)))
    bare = "\n".join(line for line in text.splitlines() if not line.startswith("station") or "fixed" in line)
    given, found = (run_json("adjust", save(each)) for each in (text, bare))
    assert found["summary"]["sum_of_squares"] == pytest.approx(given["summary"]["sum_of_squares"], rel=1e-5)


@pytest.mark.parametrize("place", ["UTM, 1 km", "UTM, 30 km", "pole, 1 km", "continent"])
@pytest.mark.parametrize(("fixed", "vectors", "motion"), [("", True, "shift in plan"), ("B", False, "rotate about B")])
def test_a_defect_is_named_although_the_curvature_resists_it(save, place, fixed, vectors, motion):
    job = Job(Combination(place, "free about one" if fixed else "free", vectors=vectors))
    outcome = run("adjust", save(job.text(job.observe(np.random.default_rng(0))).replace("datum free", "")))
    assert (outcome.exit_code, motion in outcome.stderr) == (3, True)


def test_a_piece_that_only_the_curvature_holds_is_named(save):
    job = Job(Combination("UTM, 30 km", "free", vectors=True))
    text = job.text(job.observe(np.random.default_rng(0))).replace("datum free", "station K 500000 5300000 10 fixed")
    outcome = run("adjust", save(f"{text}\ngnss_vector K L 10 10 10 1mm"))
    assert (outcome.exit_code, "in 2 pieces" in outcome.stderr) == (3, True)


def test_a_station_on_the_pole_itself(save):
    lines = ["crs EPSG:4326", "project_height 0", "station P lat=89.9999 lon=77"]
    for longitude in (0, 120, -120):
        lines += [f"station S{longitude} lat=89.99 lon={longitude} fixed"]
        lines += [f"distance S{longitude} P {GEOD.inv(longitude, 89.99, 0, 90)[2]} 10mm"]
    station = by_name(run_json("adjust", save("\n".join(lines))))["P"]
    assert station["latitude"] == pytest.approx(90, abs=1e-10)
    assert (station["sigma_e"], station["sigma_n"]) == pytest.approx((0.01 / 1.5**0.5,) * 2, rel=1e-5)


def test_fixing_north_alone_holds_the_latitude(save):
    length = GEOD.inv(10, 60, 13, 61)[2]
    text = "crs EPSG:4326\nproject_height 0\ngeoid_height 0\nstation A lat=60 lon=10 fixed\n"
    text += f"station B lat=61 lon=13.01 fixed=n\ndistance A B {length} 1mm"
    station = by_name(run_json("adjust", save(text)))["B"]
    assert (station["latitude"], station["longitude"], station["sigma_n"]) == pytest.approx((61, 13, 0), abs=1e-9)


def test_the_drawing_grid_is_centred_on_the_antimeridian():
    result = run_json("adjust", CASES / "antimeridian/geographic.yaml")
    assert "longitude 180" in result["crs"]["name"]
    assert max(abs(station["convergence"]) + abs(station["e"]) / 1e4 for station in result["stations"]) < 0.02


def test_a_gnss_vectors_error_is_given_in_east_north_and_up():
    path = CASES / "gnss-xyz-error-labelled-enh/net.txt"
    result = run_json("adjust", path)
    assert result["reliability"]["group_tests"]["vector"][0]["errors"] == pytest.approx([0, 0, 0.1], abs=0.003)
    vector = result["gnss_vectors"][0]
    assert [vector["error"][axis] for axis in "enh"] == pytest.approx([0, 0, 0.1], abs=0.003)
    geocentric = [result["observations"][row]["residual"] for row in vector["observations"]]
    assert -vector["residual"]["h"] == pytest.approx(np.linalg.norm(geocentric), rel=1e-3)
    assert "its end is 0.100 m higher" in result["verdict"]["text"]
    assert "GNSS vectors in east, north and up" in run("adjust", path).stdout


@pytest.mark.parametrize("rule", ["vector_height", "gnss_vector_height"])
def test_height_and_centring_sigmas_apply_to_gnss_vectors(save, rule):
    text = (CASES / "gnss-centring-and-height-sigmas-ignored/net.txt").read_text().replace("vector_height", rule)
    result = run_json("adjust", save(text))
    plan, height = np.sqrt([(3**2 + 2 * 5**2) / 2, (15**2 + 2 * 10**2) / 2])
    assert millimetres(by_name(result)["P"]) == pytest.approx([plan, plan, height], rel=1e-3)
    assert result["warnings"] == []


def test_deflections_follow_from_the_slope_of_the_geoid(save):
    text = (CASES / "geoid-slope-without-deflection/net.txt").read_text()
    bare, rise = text.replace("geoid=50.0000", "").replace("geoid=49.9515", ""), 0.0485 / 0.0089995411 / 2
    save(struct.pack(">4d2i4f", 46.0035696, 8.5, 1, 1, 2, 2, *[50 + rise] * 2, *[50 - rise] * 2), "geoid.gtx")
    for stated in (text, f"{bare}geoid_grid geoid.gtx", f'{text}deflection 10" 0"'):
        result = run_json("adjust", save(stated))
        assert (by_name(result)["B"]["h"], result["warnings"]) == (pytest.approx(919.9945, abs=2e-4), [])
    for stated in (f'{bare}geoid_height 50\ndeflection 10" 0"', f'{text}deflection 0" 0"'):
        assert "the slope of the geoid disagree by 48." in run_json("adjust", save(stated))["warnings"][0]


def test_a_missing_geoid_height_is_a_warning_where_it_matters(save, tmp_path):
    text = (CASES / "no-geoid-height-no-warning/net.txt").read_text()
    assert "geoid height is taken as 0" in run_json("adjust", save(text))["warnings"][0]
    result = run_json("adjust", save(text), "--geoid-height", "48m")
    assert (by_name(result)["B"]["e"], result["warnings"]) == (pytest.approx(504000.0010, abs=1e-4), [])
    run("convert", save(f"{text}geoid_height 0"), tmp_path / "net.yaml")
    assert run_json("adjust", tmp_path / "net.yaml")["warnings"] == []
    assert "taken as 0 at B" in flat(run("adjust", save(text.replace("400 fixed", "400 fixed geoid=48"))).stderr)


@pytest.mark.parametrize("place", ["geographic, 1 km", "pole, 1 km", "globe"])
def test_movement_in_a_geographic_system_is_in_the_stations_horizon(save, tmp_path, place):
    job = Job(Combination(place, vectors=True))
    moved = job.truth.copy()
    moved[3] += [0.06, -0.03, 0.02] @ job.horizons(job.truth)[3]
    first, second = (save(job.text(job.computed(points)), f"{n}.txt") for n, points in enumerate((job.truth, moved)))
    run("adjust", first, "-o", tmp_path / "first.json")
    for earlier in (first, tmp_path / "first.json"):
        result = run_json("compare", earlier, second)
        assert [by_name(result)["D"][f"d{axis}"] for axis in "enh"] == pytest.approx([0.06, -0.03, 0.02], abs=1e-4)
        assert [station["name"] for station in result["stations"] if station["significant"]] == ["D"]


def test_a_simulation_on_the_globe_passes(save):
    job = Job(Combination("globe", "free", vectors=True))
    assert geoadj.simulate(
        geoadj.adjust(geoadj.read(save(job.text(job.observe(np.random.default_rng(0)))))), runs=60
    ).passed
