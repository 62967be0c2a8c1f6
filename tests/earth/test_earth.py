"""Networks on the ellipsoid, observed with pyproj and none of geoadj's own geometry."""

import math
import pickle
import struct
import subprocess
import sys
from itertools import combinations

import numpy as np
import pyproj
import pytest

import geoadj
from geoadj.adjustment import pipeline
from geoadj.reduction.steps import reduce_readings
from tests.support.commands import SAMPLES, run, run_json
from tests.support.regions import OFFSETS, SYSTEMS, Region
from tests.support.results import assert_same_result

SECOND = math.pi / 648_000


@pytest.fixture
def adjusted(save):
    return lambda *lines: run_json("adjust", save("\n".join(lines)))


@pytest.mark.parametrize("system", SYSTEMS)
def test_sights_over_50_km_give_back_their_coordinates(adjusted, system):
    region = Region(*SYSTEMS[system], geoid=-21.5)
    result = adjusted(*region.heading("AB"), "refraction 0", "geoid_height -21.5m", *region.total_station())
    region.assert_recovered(result)
    assert [warning for warning in result["warnings"] if "no effect" not in warning] == []


@pytest.mark.parametrize("system", SYSTEMS)
def test_geocentric_vectors(adjusted, system):
    region = Region(*SYSTEMS[system])
    region.assert_recovered(adjusted(*region.heading("A"), *region.gnss()))


@pytest.mark.parametrize("system", list(SYSTEMS)[:3])
def test_geodesics_at_a_project_height(adjusted, system):
    region, lines = Region(*SYSTEMS[system]), []
    for start, end in combinations(region.places, 2):
        azimuth, _, length = region.geod.inv(*region.places[start][:2], *region.places[end][:2])
        middle = region.geod.fwd(*region.places[start][:2], azimuth, length / 2)
        root, turn = math.sqrt(1 - region.geod.es * math.sin(math.radians(middle[1])) ** 2), math.radians(middle[2])
        curvature = (
            root / region.geod.a * (math.sin(turn) ** 2 + math.cos(turn) ** 2 * root**2 / (1 - region.geod.es))
        )  # Euler
        east, north = region.grid(end) - region.grid(start)
        lines += [
            f"distance {start} {end} {length * (1 + 800 * curvature)}m",
            f"geodetic_azimuth {start} {end} {azimuth}",
        ]
        lines += [
            f"grid_distance {start} {end} {math.hypot(east, north)}m",
            f"grid_azimuth {start} {end} {math.degrees(math.atan2(east, north))}",
        ]
    region.assert_recovered(adjusted(*region.heading("A", heights=False), "project_height 800m", *lines), heights=False)


def test_convergence_and_combined_factor_are_those_of_proj(adjusted):
    region = Region(*SYSTEMS["transverse Mercator"])
    station = adjusted(*region.heading("A"), *region.gnss())["stations"][1]
    factors = pyproj.Proj(region.crs).get_factors(*region.places["B"][:2])
    assert station["convergence"] == pytest.approx(factors.meridian_convergence, abs=1e-6)
    assert station["combined_factor"] == pytest.approx(factors.meridional_scale * 6.38e6 / (6.38e6 + 950), abs=1e-7)


@pytest.mark.parametrize(
    "stated", ['deflection 12" -8"', "\n".join(f"station {name} xi=12 eta=-8" for name in OFFSETS)]
)
def test_deflection(adjusted, stated):
    region = Region(*SYSTEMS["southern zone"], size=0.1)
    sights = region.total_station(xi=12 * SECOND, eta=-8 * SECOND)
    region.assert_recovered(adjusted(*region.heading("AB"), "refraction 0", stated, *sights))


def test_a_geoid_grid_and_heights_by_station(adjusted, save):
    region = Region(*SYSTEMS["transverse Mercator"])
    save(struct.pack(">4d2i4f", 47, 16, 2, 2, 2, 2, 40, 42, 44, 46), "local geoid.gtx")
    geoid = {
        name: 40 + (longitude - 16) + 2 * (latitude - 47) for name, (longitude, latitude, _) in region.places.items()
    }
    vectors = list(region.gnss())
    region.places = {name: (*place[:2], place[2] - geoid[name]) for name, place in region.places.items()}
    for stated in ('geoid_grid "local geoid.gtx"', "\n".join(f"station {name} geoid={n}" for name, n in geoid.items())):
        region.assert_recovered(adjusted(*region.heading("A"), stated, *vectors))


def test_derivatives_precisions_and_a_free_datum(save):
    region = Region(*SYSTEMS["transverse Mercator"], size=0.05)
    lines = [*region.heading("ABCDE"), "refraction 0", "datum free", *region.total_station()]
    network = pickle.loads(pickle.dumps(geoadj.read(save("\n".join(lines).replace(" fixed", "")))))
    model, estimate = (adjustment := pipeline.solution_of(reduce_readings(network))).model, adjustment.estimate
    steps = np.eye(len(estimate.parameters)) * 1e-2
    numerical = np.column_stack(
        [
            (model.misclosures(estimate.parameters + s) - model.misclosures(estimate.parameters - s)) / 2e-2
            for s in steps
        ]
    )
    error = np.abs(estimate.design.toarray() - numerical)[:, :15].max(axis=1) / np.abs(numerical)[:, :15].max(axis=1)
    assert (estimate.datum_defect, error.max() < 1e-4) == (4, True)


@pytest.mark.parametrize("suffix", ["yaml", "txt"])
@pytest.mark.parametrize("system", ["Lambert in US feet", "geographic"])
def test_conversion_keeps_the_earth(save, tmp_path, system, suffix):
    region = Region(*SYSTEMS[system], size=0.1)
    earth = ["geoid_height 3", 'deflection 1" 2"', "refraction 0.01", "station C geoid=0.9m xi=1"]
    source = save("\n".join([*region.heading("AB"), *earth, *region.total_station(), *region.gnss()]))
    run("convert", source, target := tmp_path / f"out.{suffix}")
    assert_same_result(run_json("adjust", source), run_json("adjust", target), 1e-6)
    assert "cannot express" in run("convert", source, tmp_path / "out.gkf").stderr


@pytest.mark.parametrize(
    ("crs", "position", "cause"),
    [
        (32633, "5300000 520000", "east and north swapped"),
        (2227, "6100000 2000000", "if they are in usft"),
        (5514, "740000 1040000", "signs reversed"),
        (32633, "1000 -9000000", "Check the zone"),
    ],
)
def test_outside_the_area_names_the_likely_cause(save, crs, position, cause):
    outcome = run(
        "adjust", save(f'station A {position} 0 fixed\ndistance A B 100 1mm\ngrid_azimuth A B 0 1"'), "--crs", crs
    )
    assert "net.txt:1: " in outcome.stderr
    assert cause in outcome.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("crs EPSG:99999", "not a known system"),
        ("crs EPSG:4978", "neither projected nor geographic"),
        ("crs EPSG:4326\nstation A 1 2", "as `lat` and `lon`"),
        ("crs EPSG:32633", "some station needs coordinates"),
        ("crs EPSG:32633\nstation A 5e5 5e6\ngeoid_grid none.gtx", "cannot read"),
        ("station A lat=45 lon=9", "need a `crs`"),
        ("gnss_vector A B 1 2 3 1mm", "needs a `crs`"),
        ("project_height 100", "no effect without"),
    ],
)
def test_refusals(problems, text, cause):
    assert cause in problems(f"{text}\ndistance A B 10 1mm")[0][1]


def test_a_flat_earth_says_when_it_matters(adjusted):
    sight = 'station A 0 0 0 fixed\nstation B 2000 0 fixed\nzenith A B 90 2"'
    assert "taken as flat, which is 273.1 mm" in adjusted(sight)["warnings"][0]
    for stated, height in (
        ("curvature true", 0.87 * 2000**2 / 2 / 6_371_000),
        ("refraction 0", 0.3139),
        ("curvature false", 0),
    ):
        result = adjusted(sight, stated)
        assert (result["stations"][1]["h"], result["warnings"]) == (pytest.approx(height, abs=1e-4), [])


def test_pyproj_is_loaded_only_when_used():
    code = (
        f"import sys, geoadj; geoadj.adjust(geoadj.read(r'{SAMPLES / 'bridge.yaml'}')).report(); sys.exit('pyproj' in "
        "sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
