"""The kinds of national networks, against values computed apart from geoadj, and against numerical derivatives."""

import struct

import numpy as np
import pytest
from pyproj import Geod

import geoadj
from geoadj.equations.equations import Equations
from tests.support.commands import flat, run, run_json
from tests.support.gnss_jobs import CARTESIAN, PLACES, POINTS, adjusted, horizon, packed
from tests.support.results import assert_same_result

GRS80, SECOND = Geod(ellps="GRS80"), 1 / 3600
GEOID = {"BASE": (11.4, -7.2, 4.1), "NORTH": (12.0, -3.0, -5.5), "EAST": (13.1, 6.0, 2.5), "FAR WEST": (8.3, 1.5, 9.0)}
LINES = [("BASE", "NORTH"), ("NORTH", "EAST"), ("EAST", "FAR WEST"), ("FAR WEST", "BASE"), ("EAST", "BASE")]
HI, HT = 1.5, 2.25


def plumb_line(name):
    (longitude, latitude, _), (_, xi, eta) = PLACES[name], GEOID[name]
    return longitude + eta * SECOND / np.cos(np.radians(latitude)), latitude + xi * SECOND


def measurements():
    """By DynAdjust's letters: the stations, and the value in metres or degrees."""
    for name, (longitude, latitude, height) in PLACES.items():
        values = (latitude, longitude, height, height - GEOID[name][0], *plumb_line(name)[::-1])
        yield from ((letter, (name,), value) for letter, value in zip("PQRHIJ", values, strict=True))
    for a, b in LINES:
        azimuth, _, arc = GRS80.inv(*PLACES[a][:2], *PLACES[b][:2])
        feet = [np.array(CARTESIAN.transform(*PLACES[name][:2], 0)) for name in (a, b)]
        normal, level = (axes @ (POINTS[b] - POINTS[a]) for axes in (horizon(*PLACES[a][:2]), horizon(*plumb_line(a))))
        sight = level + horizon(*plumb_line(a)) @ (HT * horizon(*plumb_line(b))[2]) - [0, 0, HI]
        elevation = np.degrees(np.arcsin(sight[2] / np.linalg.norm(sight)))
        radius = np.linalg.norm(feet[1] - feet[0]) / np.linalg.norm(
            horizon(*PLACES[a][:2])[2] - horizon(*PLACES[b][:2])[2]
        )
        values = {
            "E": arc,
            "C": np.linalg.norm(feet[1] - feet[0]),
            "M": arc * (1 + (GEOID[a][0] + GEOID[b][0]) / 2 / radius),
        }
        values |= {letter: np.degrees(np.arctan2(*line[:2])) % 360 for letter, line in (("B", normal), ("K", level))}
        values |= {"Z": elevation, "V": 90 - elevation, "S": np.linalg.norm(sight)}
        assert abs(values["B"] - azimuth % 360) < SECOND
        yield from ((letter, (a, b), value) for letter, value in values.items())


@pytest.fixture
def dna(save):
    lines = ["!#=DNA 3.01 MSR"]
    for letter, names, value in measurements():
        digits = packed(value).split(".")
        angle = f"{digits[0]:>18}{digits[1][:2]}{digits[1][2:4]}.{digits[1][4:9]}"
        text, sigma = (angle, 0.001 if letter in "PQ" else 0.5) if letter in "PQIJBKZV" else (f"{value:14.5f}", 0.01)
        lines.append(f"{letter} {''.join(f'{name:20}' for name in names):60}{text:28}{sigma:9.4f}{HI:7.3f}{HT:7.3f}")
    stations = [
        f"{name:20}FFF LLH{packed(lat + 1e-4):>20}{packed(lon - 1e-4):>20}{h:20}"
        for name, (lon, lat, h) in PLACES.items()
    ]
    save("\n".join(["!#=DNA 3.01 STN", *stations]), "net.stn")
    geoid = save(
        "# simulated\n" + "\n".join("{:41}{} {} {}".format(name, *row) for name, row in GEOID.items()), "net.geo"
    )
    return save("\n".join(lines), "net.msr"), geoid


@pytest.mark.parametrize("crs", ["EPSG:7855", "EPSG:7844"])
def test_every_dna_type_fits_exact_values_and_survives_conversion(crs, dna, save, tmp_path):
    job = save(f"crs {crs}\ngeoid_grid net.geo\ninclude net.msr", "job.txt")
    result, found = adjusted(job)
    assert max(abs(row["residual"] / row["sigma"]) for row in result["observations"]) < 0.01
    assert all(found[name] == pytest.approx(point, abs=1e-4) for name, point in POINTS.items())
    latitude = result["observations"][0]
    assert (latitude["value"], latitude["sigma"]) == pytest.approx((PLACES["BASE"][1], 0.001 * 30.82), rel=1e-3)
    for name in ("copy.yaml", "copy.txt"):
        assert run("convert", job, tmp_path / name).exit_code == 0
        assert_same_result(result, run_json("adjust", tmp_path / name), 1e-6)
    assert "BASE lat -36-33-36.00000" in flat(run("adjust", job, "--full").stdout)


def test_derivatives_are_the_numerical_ones(dna, save):
    network = geoadj.read(
        save("crs 7855\ngeoid_grid net.geo\ninclude net.msr\ncoordinate EAST x=1 y=2 z=3 sigma=1", "job.txt")
    )
    equations = Equations(network, network.used)
    state = equations.state(network.stations.coordinates)
    design = equations.linearise(state, np.arange(len(state)))[1].toarray()[:, :12]
    steps = np.eye(len(state))[:12]
    numerical = (
        np.transpose([equations.misclosures(state + step) - equations.misclosures(state - step) for step in steps]) / 2
    )
    assert (np.abs(design - numerical).max(axis=1) < 1e-4 * np.abs(numerical).max(axis=1)).all()


@pytest.mark.parametrize(
    ("given", "axis"), [("lon={} lat={} h={} fixed=lat", "latitude"), ("lon={} lat={} h={} fixed=lon,h", "longitude")]
)
@pytest.mark.parametrize("crs", ["EPSG:7854", "EPSG:7844"])
def test_latitude_or_longitude_is_held_alone_on_any_grid(crs, given, axis, save):
    far = "x={} y={} z={}".format(*POINTS["BASE"] + [30, 20, 40])
    station = run_json(
        "adjust", save(f"crs {crs}\nstation A {given.format(*PLACES['BASE'])}\ncoordinate A {far} sigma=20m")
    )["stations"][0]
    offsets = dict(
        zip(
            ("longitude", "latitude"),
            np.abs([station["longitude"], station["latitude"]] - np.array(PLACES["BASE"][:2])),
            strict=True,
        )
    )
    assert offsets.pop(axis) < 1e-10 and offsets.popitem()[1] > 1e-5


def test_one_geocentric_axis_is_held_alone(save):
    text = "crs 7855\nstation A x={} y={} z={} fixed=y\n".format(*POINTS["BASE"])
    found = adjusted(save(text + "coordinate A x={} y={} z={} sigma=1m".format(*POINTS["BASE"] + 1)))[1]
    assert found["A"] - POINTS["BASE"] == pytest.approx([1, 0, 1], abs=1e-6)


def test_a_wrong_observed_position_is_named_as_control(save):
    lines = ["crs 7855", "geoid_height 0"]
    lines += ['gnss_vector "{}" "{}" {} {} {} 3mm'.format(a, b, *POINTS[b] - POINTS[a]) for a, b in LINES]
    wrong = POINTS | {"EAST": POINTS["EAST"] + 0.2 * horizon(*PLACES["EAST"][:2])[2]}
    lines += ['coordinate "{}" x={} y={} z={} sigma=5mm'.format(name, *point) for name, point in wrong.items()]
    cause = run_json("adjust", save("\n".join(lines)))["causes"][0]
    assert (cause["kind"], cause["stations"], cause["lines"]) == ("control", ["EAST"], [10])
    assert cause["size"] == pytest.approx([-0.2], abs=0.002)


def test_an_elevation_angle_is_corrected_in_its_own_sense(save, tmp_path):
    text = "units m deg\ncurvature false\nsigma zenith 2sec\nstation A 0 0 0 fixed\nstation B 100 0 -1 fixed\n"
    result = geoadj.adjust(
        geoadj.read(save(text + "elevation_angle A B -0.57294\n" * 4 + "elevation_angle A B -0.55294"))
    )
    assert result.causes[0]["likely"] == pytest.approx(-0.57294, abs=1e-5) and "too large" in result.causes[0]["text"]
    assert "-0.5729" in result.causes[0]["remedy"]
    result.write_corrected(tmp_path / "copy.txt")
    assert (tmp_path / "copy.txt").read_text().count("elevation_angle A B -0.5729") == 5


def test_a_vector_may_be_in_plan_alone(save):
    for text, name in (
        ("station A 0 0 fixed\nvector A B 1 2 sigma=5mm", "a.txt"),
        ("sigmas: {vector: 5mm}\nstations: {A: {e: 0, n: 0, fixed: true}}\nvectors: [[A, B, 1, 2]]", "a.yaml"),
    ):
        station = run_json("adjust", save(text, name))["stations"][1]
        assert (station["e"], station["n"], station["h"]) == (pytest.approx(1), pytest.approx(2), None)


def gsb(surface, order="<"):
    """One degree square about BASE, with a node every six minutes."""
    latitudes, longitudes = np.meshgrid(np.linspace(-37, -36, 11), np.linspace(147, 146, 11), indexing="ij")
    nodes = np.stack([surface(longitudes, latitudes), 0 * latitudes - 7, 0 * latitudes + 4, 0 * latitudes], axis=2)
    head = (
        [struct.pack(f"{order}8si4x", b"NUM", count) for count in (11, 11, 1)]
        + [b"GS_TYPE SECONDS "]
        + [bytes(16)] * 11
    )
    head += [struct.pack(f"{order}8sd", b"LIMIT", 3600 * degrees) for degrees in (-37, -36, -147, -146, 0.1, 0.1)]
    return b"".join([*head, struct.pack(f"{order}8si4x", b"GS_COUNT", 121), nodes.astype(f"{order}f4").tobytes()])


@pytest.mark.parametrize("order", "<>")
def test_a_gsb_grid_is_exact_for_a_quadratic_and_gives_its_deflections(order, save):
    def surface(longitude, latitude):
        return 10 + 3 * (longitude - 146.5) ** 2 - 5 * (latitude + 36.5) ** 2 + 2 * (longitude - 146) * (latitude + 37)

    longitude, latitude, height = PLACES["BASE"]
    text = f"crs 7855\nstation A lon={longitude} lat={latitude} ellipsoidal_height={height} fixed\n"
    path, grid = (
        save(text + f"astronomic_position A lat={latitude} sigma=1sec\nheight_difference A B 1 1mm"),
        save(gsb(surface, order), "n.gsb"),
    )
    result = run_json("adjust", path, "--geoid-grid", grid)
    assert result["stations"][0]["h"] == pytest.approx(height - surface(longitude, latitude), abs=1e-5)
    assert result["observations"][0]["residual"] == pytest.approx(-7 * SECOND, rel=1e-4)
    assert "does not reach A" in flat(
        run("adjust", save(path.read_text().replace("146.72", "147.72")), "--geoid-grid", grid).stderr
    )
    assert "cannot read" in run("adjust", path, "--geoid-grid", save(gsb(surface)[:-40], "cut.gsb")).stderr


def test_a_geo_list_must_have_every_station(dna, save):
    path, geoid = dna
    short = save(geoid.read_text().replace("FAR WEST", "FAR"), "short.geo")
    assert "lacks FAR WEST" in flat(run("adjust", path, "--geoid-grid", short).stderr)
