"""`plan_only` on steep sights, against readings that are simulated in geocentric coordinates."""

import math

import numpy as np
import pyproj
import pytest

from tests.support.commands import CASES, run_json

CASE = CASES / "plan-only-ignores-curvature"
RADIUS = 6_371_000.0
TRUTH = {"A": (500_000, 5_000_000, 400), "B": (500_800, 5_000_000, 405), "P": (500_100, 5_000_900, 700)}
SIGMAS = 'units m deg\nsigma direction 0.5"\nsigma zenith 1"\nsigma slope_distance 1mm\n'


def position(result):
    (station,) = [each for each in result["stations"] if each["name"] == "P"]
    return station["e"], station["n"]


def on_grid(name):
    """Return the geocentric point of a station, and its east, north and up."""
    east, north, height = TRUTH[name]
    longitude, latitude = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(east, north)
    point = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(longitude, latitude, height)
    longitude, latitude = math.radians(longitude), math.radians(latitude)
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    eastwards = np.array([-np.sin(longitude), np.cos(longitude), 0])
    return np.array(point), np.array([eastwards, np.cross(up, eastwards), up])


def readings(line, refraction):
    east, north, up = line
    level = math.hypot(east, north)
    zenith = math.atan2(level, up) - refraction * level / (2 * RADIUS)
    return math.degrees(math.atan2(east, north)) % 360, math.degrees(zenith), math.hypot(level, up)


@pytest.mark.parametrize("name", ["side-shot.txt", "reciprocal.txt"])
def test_the_plan_position_is_the_true_one(name):
    result = run_json("adjust", CASE / name, "--plan-only")
    assert position(result) == pytest.approx((500_100, 5_000_900), abs=4e-4)
    assert not [cause for cause in result["causes"] if cause["kind"] != "sigmas"]


@pytest.mark.parametrize("listed", ["", "station P 500100 5000900 0\n", "project_height 400\n"])
@pytest.mark.parametrize("refraction", [None, -1.5])
def test_on_a_grid_whatever_height_is_listed(listed, refraction, save):
    text = f"{SIGMAS}crs EPSG:32633\ngeoid_height 0\n{listed}"
    text += f"refraction {refraction}\n" if refraction else ""
    text += "station A 500000 5000000 400 fixed\nstation B 500800 5000000 405 fixed\n"
    start, axes = on_grid("A")
    for to in "BP":
        direction, zenith, slope = readings(axes @ (on_grid(to)[0] - start), refraction or 0.13)
        text += f"direction A {to} {direction:.8f}\nzenith A {to} {zenith:.8f}\nslope_distance A {to} {slope:.5f}\n"
    result = run_json("adjust", save(text), "--plan-only")
    assert position(result) == pytest.approx(TRUTH["P"][:2], abs=4e-4)
    assert not [each for each in result["assumptions"] if each["could_move"]]


@pytest.mark.parametrize("listed", ["", "station A 500000 5000000 0\n"])
def test_observed_heights_are_carried_like_fixed_ones(listed, save):
    text = f"{SIGMAS}crs EPSG:32633\ngeoid_height 0\n{listed}"
    text += "coordinate A e=500000 n=5000000 h=400 sigma=1mm\n"
    text += "coordinate B e=500800 n=5000000 h=405 sigma=1mm\n"
    start, axes = on_grid("A")
    for to in "BP":
        direction, zenith, slope = readings(axes @ (on_grid(to)[0] - start), 0.13)
        text += f"direction A {to} {direction:.8f}\nzenith A {to} {zenith:.8f}\nslope_distance A {to} {slope:.5f}\n"
    result = run_json("adjust", save(text), "--plan-only")
    assert position(result) == pytest.approx(TRUTH["P"][:2], abs=4e-4)
    assert not [each for each in result["assumptions"] if each["could_move"]]


def on_sphere(statement, refraction):
    """P is 300 m above A, and 900 m north of it at their mean height."""
    arc = 900 / (RADIUS + 150)
    line = (0, (RADIUS + 300) * math.sin(arc), (RADIUS + 300) * math.cos(arc) - RADIUS)
    _, zenith, slope = readings(line, refraction)
    return (
        f'{SIGMAS}{statement}\nstation A 0 0 0 fixed\nazimuth A P 0 1"\n'
        f"zenith A P {zenith:.8f}\nslope_distance A P {slope:.5f}\n"
    )


@pytest.mark.parametrize(("statement", "refraction"), [("curvature true", 0.13), ("refraction -1", -1)])
def test_without_a_grid(statement, refraction, save):
    result = run_json("adjust", save(on_sphere(statement, refraction)), "--plan-only")
    assert position(result) == pytest.approx((0, 900), abs=1e-4)


@pytest.mark.parametrize(("statement", "expected"), [("", [("earth", ["P"], True)]), ("curvature false", [])])
def test_a_flat_earth_is_an_assumption_until_it_is_stated(statement, expected, save):
    result = run_json("adjust", save(on_sphere(statement, 0.13)), "--plan-only")
    assert [(each["kind"], each["stations"], each["could_move"]) for each in result["assumptions"]] == expected


def test_a_deflection_that_is_left_out_is_an_assumption(save):
    text = (CASE / "side-shot.txt").read_text().replace('deflection 0" 0"', 'deflection 20" 20"')
    (assumption,) = run_json("adjust", save(text), "--plan-only")["assumptions"]
    assert (assumption["kind"], assumption["stations"], assumption["could_move"]) == ("earth", ["P"], True)
