"""Networks that invite a plausible wrong answer. They are simulated, and checked against SciPy or PROJ."""

from itertools import combinations, permutations

import numpy as np
import pytest
from pyproj import Geod, Transformer
from scipy.optimize import least_squares

import geoadj
from tests.support.commands import flat, run, run_json
from tests.support.simulation import SECOND

GEOD = Geod(ellps="WGS84")
TO_SPACE = Transformer.from_crs(4979, 4978, always_xy=True)
TO_UTM = Transformer.from_crs(4326, 32633, always_xy=True)


def site(size, seed=0, count=7):
    """Longitudes, latitudes, ellipsoidal heights and geocentric points, and metres north of the middle."""
    east, north, up = np.random.default_rng(seed).uniform(-0.5, 0.5, (3, count)) * [[size], [size], [20]]
    longitude, latitude, height = 15.5 + east / 74_625, 48 + north / 111_190, 340 + up
    return longitude, latitude, height, np.transpose(TO_SPACE.transform(longitude, latitude, height)), north


def normal(longitude, latitude):
    longitude, latitude = np.radians([longitude, latitude])
    return np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])


def sighted_site(size, seed, slope, written, curvature=0.0):
    """Sights free of error, under a geoid that rises to the north. `written` makes text of its heights."""
    longitude, latitude, height, points, north = site(size, seed)
    geoid = 47.005 + slope * north + curvature * north**2 / 2
    lines = ["crs EPSG:4326", "units m deg", "refraction 0", 'sigma zenith 1"']
    for n, text in enumerate(written(geoid)):
        place = f"lat={latitude[n]:.12f} lon={longitude[n]:.12f} h={height[n] - geoid[n]:.6f}"
        lines.append(f"station S{n} {place} geoid={text} fixed={'en' if n else 'enh'}")
    for start, end in permutations(range(len(points)), 2):
        plumb = normal(longitude[start], latitude[start] - np.degrees(slope + curvature * north[start]))
        line = points[end] - points[start]
        lines.append(f"zenith S{start} S{end} {np.degrees(np.arccos(plumb @ line / np.linalg.norm(line))):.9f}")
    return "\n".join(lines) + "\n", height - geoid


def centimetres(heights):
    return [f"{height:.2f}" for height in heights]


def rough_millimetres(heights):
    return [f"{height + 0.0062 * (-1) ** n:.3f}" for n, height in enumerate(heights)]


@pytest.mark.parametrize("written", [centimetres, rough_millimetres])
@pytest.mark.parametrize("size", [100, 400])
@pytest.mark.parametrize("seed", range(3))
def test_errors_of_geoid_heights_are_not_taken_for_a_slope(save, seed, size, written):
    result = run_json("adjust", save(sighted_site(size, seed, 1e-5, written)[0]))
    assert result["summary"]["sum_of_squares"] < 1  # of 36 dof; the true slope of 2" leaves a trace


@pytest.mark.parametrize(
    ("written", "curvature", "tolerance"),
    [(centimetres, 0, 0.015), (lambda heights: np.round(heights, 4), 4e-9, 0.006)],
)
def test_a_slope_that_the_geoid_heights_show_is_used(save, written, curvature, tolerance):
    text, heights = sighted_site(3000, 0, 5e-5, written, curvature)  # the geoid rises by 0.15 m
    assert [station["h"] for station in run_json("adjust", save(text))["stations"]] == pytest.approx(
        heights, abs=tolerance
    )


@pytest.mark.parametrize("deflection", ["", 'deflection 0" 0"'])
def test_rounded_geoid_heights_are_named_and_the_deflection_is_not_blamed(save, deflection):
    (warning,) = run_json("adjust", save(sighted_site(100, 0, 1e-5, centimetres)[0] + deflection))["warnings"]
    assert "rounded to 10.0 mm" in warning
    assert "deflection" not in warning


def monuments(distances, bearings, sigma=0.01, bearing_sigma=1.0):
    """Of a 100 m line: the network, and the least sum of squares that SciPy finds from several starts."""
    count, names = len(bearings), ["A", *(f"P{n}" for n in range(len(bearings))), "B"]
    text = "units m deg\nstation A 0 0 fixed\nstation B 100 0 fixed\n"
    text += "".join(f"distance {names[n]} {names[n + 1]} {value} {sigma}m\n" for n, value in enumerate(distances))
    text += "".join(f'azimuth A P{n} {value} {3600 * bearing_sigma}"\n' for n, value in enumerate(bearings))

    def misses(plan):
        points = np.r_[0, plan[:count] + 1j * plan[count:], 100]
        turns = 90 - np.degrees(np.angle(points[1:-1])) - bearings
        return np.r_[(np.abs(np.diff(points)) - distances) / sigma, turns / bearing_sigma]

    starts = (np.r_[np.cumsum(distances)[:-1], aside] for aside in np.random.default_rng(0).normal(0, 0.4, (6, count)))
    return text, min(2 * least_squares(misses, start, method="lm", xtol=1e-13, ftol=1e-13).cost for start in starts)


@pytest.mark.parametrize(
    "line",
    [
        ([80.1634, 19.8295], [89.997]),
        ([89.3162, 10.6808], [90.032]),
        ([31.8951, 52.1659, 15.9248], [90.019, 90.013]),
        ([16.4505, 34.4393, 37.1871, 11.902], [89.952, 90.007, 90.007]),
        ([19.3555, 37.6624, 19.0643, 23.9145], [89.455, 91.083, 90.126], 0.002, 0.5),
    ],
)
def test_monuments_on_line_reach_the_minimum(save, line):
    text, squares = monuments(*line)
    assert run_json("adjust", save(text))["summary"]["sum_of_squares"] == pytest.approx(squares, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_random_monuments_on_line_reach_the_minimum(save, seed):
    random, count = np.random.default_rng(seed), 2 + seed % 3
    parts = random.uniform(1, 3, count + 1)
    distances = 100 * parts / parts.sum() + random.normal(0, 0.01, count + 1)
    text, squares = monuments(distances, 90 + random.normal(0, 1 if seed % 2 else 0.03, count))
    assert run_json("adjust", save(text))["summary"]["sum_of_squares"] == pytest.approx(squares, abs=1e-3)


def test_a_station_that_only_curvature_holds_is_a_warning_and_a_loose_one_is_refused(save):
    (warning,) = run_json("adjust", save(monuments([89.3162, 10.6808], [90.032])[0]))["warnings"]
    assert "P0 is weakly held across its line" in warning
    outcome = run("adjust", save(monuments([89.3162, 10.6808], [90.032], sigma=0.5)[0]))
    assert (outcome.exit_code, "P0 is as good as undetermined" in outcome.stderr) == (3, True)


@pytest.mark.parametrize("bearing", [90, 90.01])
@pytest.mark.parametrize("approximation", ["", "station P0 50 0"])
def test_a_saddle_is_left_and_the_side_is_ambiguous(save, approximation, bearing):
    text, squares = monuments([50.02, 50.02], [bearing])
    result = run_json("adjust", save(text + approximation))
    assert result["summary"]["sum_of_squares"] == pytest.approx(squares, abs=1e-3)
    assert abs(result["stations"][2]["n"]) == pytest.approx(1.293, abs=2e-3)
    assert "the side of the line that P0 is on is ambiguous" in result["warnings"][-1]


@pytest.mark.parametrize("side", [1, -1])
def test_approximate_coordinates_choose_the_side(save, side):
    result = run_json("adjust", save(monuments([50.02, 50.02], [90.01])[0] + f"station P0 50 {side}"))
    assert (result["stations"][2]["n"], result["warnings"]) == (pytest.approx(1.293 * side, abs=2e-3), [])


def test_a_weak_height_does_not_hide_the_saddle(save):
    text, squares = monuments([50.02, 50.02], [90])
    text = text.replace("A 0 0 fixed", "A 0 0 0 fixed") + "height_difference A P0 1 2m"
    assert run_json("adjust", save(text))["summary"]["sum_of_squares"] == pytest.approx(squares, abs=1e-3)


def test_many_saddles_are_all_left():
    builder = geoadj.NetworkBuilder(angle_unit="deg")
    for n in range(8):
        builder.station(f"A{n}", 0, 100 * n, fixed=True).station(f"B{n}", 100, 100 * n, fixed=True)
        builder.distance(f"A{n}", f"P{n}", 50.02, sigma=0.01).distance(f"P{n}", f"B{n}", 50.02, sigma=0.01)
        builder.azimuth(f"A{n}", f"P{n}", 90, sigma=3600)
    squares = geoadj.adjust(builder.build()).to_dict()["summary"]["sum_of_squares"]
    assert squares == pytest.approx(8 * monuments([50.02, 50.02], [90])[1], abs=1e-3)


SHAFT = 'units m deg\ncurvature false\nsigma zenith 3"\nstation T 0 0 100 fixed\nslope_distance T U 85 1mm\n'


def test_a_leaning_sight_shares_its_lean_with_a_vertical_one(save):
    result = run_json("adjust", save(SHAFT + "zenith T U 180\nzenith U T 0.003"))
    bottom = result["stations"][1]
    assert result["summary"]["sum_of_squares"] == pytest.approx(2 * (5.4 / 3) ** 2, abs=1e-3)
    assert np.hypot(bottom["e"], bottom["n"]) == pytest.approx(85 * 5.4 * SECOND, abs=1e-5)
    assert "the way that is reported is arbitrary" in result["warnings"][0]


@pytest.mark.parametrize("sights", ["zenith T U 179.995", "zenith T U 179.997\nzenith U T 0.003"])
def test_a_leaning_sight_without_a_direction_is_named_with_a_remedy_that_works(save, sights):
    outcome = run("adjust", save(SHAFT + sights))
    assert (outcome.exit_code, "zenith from T to U is nearly vertical" in flat(outcome.stderr)) == (3, True)
    assert run_json("adjust", save(SHAFT + 'zenith T U 180 18"'))["stations"][1]["h"] == pytest.approx(15)


def vector_network(size, *, datum="fixed", off=0.0, levelled=False, antenna=0.0, level_error=0.0):
    """The given positions are `off` metres to the east, and the vector from S2 to S4 is `antenna` too high."""
    (longitude, latitude, height, points, _), random = site(size), np.random.default_rng(1)
    lines = ["crs EPSG:32633", "geoid_height 0", f"datum {datum}"]
    east, north = TO_UTM.transform(longitude[0], latitude[0])
    lines.append(f"station S0 e={east + off:.5f} n={north:.5f} h={height[0]:.5f} {'fixed' * (datum == 'fixed')}")
    for start, end in combinations(range(len(points)), 2):
        wrong = (start, end) == (2, 4)
        vector = points[end] - points[start] + random.normal(0, 0.003, 3)
        vector += wrong * antenna * normal(longitude[end], latitude[end])
        lines.append(f"gnss_vector S{start} S{end} {' '.join(f'{value:.5f}' for value in vector)} 3mm")
        if levelled:
            rise = height[end] - height[start] + random.normal(0, 0.003) + wrong * level_error
            lines.append(f"height_difference S{start} S{end} {rise:.5f} 3mm")
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("antenna", [0.025, 0.05])
def test_a_gnss_vector_is_rejected_whole(save, antenna):
    text = vector_network(4000, antenna=antenna)
    result = run_json("adjust", path := save(text), "--reject")
    assert [row["reason"] for row in result["unused_observations"]] == ["rejected"] * 3
    assert (result["rejection"]["whole_vectors"], result["rejection"]["unresolved"]) == (1, False)
    assert "A GNSS vector is rejected whole" in flat(run("adjust", path, "--reject").stdout)
    rest = [line.split() for line in text.splitlines() if line.startswith("gnss") and "S2 S4" not in line]
    design = np.array([np.eye(7)[int(words[2][1])] - np.eye(7)[int(words[1][1])] for words in rest])
    squares = np.linalg.lstsq(design[:, 1:], np.array([words[3:6] for words in rest], float))[1].sum() / 0.003**2
    assert result["summary"]["sum_of_squares"] == pytest.approx(squares, rel=1e-5)


@pytest.mark.parametrize("datum", ["free", "fixed"])
def test_a_misplaced_network_of_vectors_and_levelling_is_named(save, datum):
    causes = run_json("adjust", save(vector_network(40_000, datum=datum, off=10, levelled=True)))["causes"]
    assert "geoid_tilt" in [cause["kind"] for cause in causes[:2]]
    # With one station fixed, it is that station that is misplaced.
    (placement,) = (cause for cause in causes if cause["kind"] == {"free": "placement", "fixed": "control"}[datum])
    assert np.linalg.norm(placement["size"]) == pytest.approx(10, abs=1.5)


@pytest.mark.parametrize(
    "job",
    [
        {"size": 40_000, "levelled": True},
        {"size": 40_000, "levelled": True, "level_error": 0.1},
        {"size": 40_000, "off": 10, "antenna": 0.1},
        {"size": 400, "off": 10, "levelled": True},
    ],
)
def test_the_absolute_position_is_not_blamed_where_it_is_not_the_cause(save, job):
    assert run_json("adjust", save(vector_network(**job)))["warnings"] == []


def radial_network(crs, longitudes):
    """Vectors from A at 15.499° east. Further stations carry the middle, and so the drawing grid, past 15.5°."""
    lines, origin = [f"crs {crs}", "station A lat=48 lon=15.499 h=0 fixed"], TO_SPACE.transform(15.499, 48, 0)
    for name, longitude in zip("BCDE", longitudes, strict=False):
        vector = np.subtract(TO_SPACE.transform(longitude, 48.001, 0), origin)
        lines.append(f"gnss_vector A {name} {' '.join(f'{value:.6f}' for value in vector)} 3mm")
        lines.append(f"station {name} lat=48.001 lon={longitude} h=0")
    return "\n".join(lines) + "\n"


WIDE = (15.4995, 15.502, 15.503, 15.504)
BASELINE = "baseline: table.csv\nvariance_factor: false\noutliers: false\n"


def difference(result, name):
    return next([station[f"d{axis}"] for axis in "en"] for station in result["stations"] if station["name"] == name)


def test_a_geographic_network_agrees_with_its_own_table_from_another_drawing_grid(save, tmp_path):
    network, table = save(radial_network("EPSG:4326", WIDE)), tmp_path / "table.csv"
    run("adjust", save(radial_network("EPSG:4326", WIDE[:1]), "small.txt"), "-o", table)
    run("adjust", network, "-o", tmp_path / "wide.json", "-o", tmp_path / "wide.csv")
    for sides in ((network, table), (table, network), (tmp_path / "wide.json", table)):
        assert difference(run_json("compare", *sides), "B") == pytest.approx([0, 0], abs=2e-5)
    result = run_json("check", network, "--criteria", save(BASELINE, "criteria.yaml"))
    assert (result["passed"], result["warnings"]) == (True, [])
    outcome = run("compare", tmp_path / "wide.csv", table)
    assert (outcome.exit_code, "not in the grid of" in flat(outcome.stderr)) == (2, True)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32633"])
@pytest.mark.parametrize("text", ["name,lat,lon,h\nB,48.101,15.4995,0", "Point;Latitude;Longitude\nB;48,101 N;15,4995"])
def test_latitudes_and_longitudes_of_a_table_are_compared(save, crs, text):
    network, table = save(radial_network(crs, WIDE)), save(text, "table.csv")
    wanted = np.subtract(TO_UTM.transform(15.4995, 48.101), TO_UTM.transform(15.4995, 48.001))
    wanted = [0, GEOD.inv(15.4995, 48.001, 15.4995, 48.101)[2]] if crs == "EPSG:4326" else wanted
    result = geoadj.compare(network, table)
    assert (result.passed, difference(result.to_dict(), "B")) == (False, pytest.approx(wanted, abs=1e-4))
    assert run_json("check", network, "--criteria", save(BASELINE, "criteria.yaml"), exit_code=1)["passed"] is False


def test_latitudes_and_longitudes_are_refused_without_a_crs(save):
    network = save("station A 0 0 0 fixed\nvector A B 1 2 0 3mm")
    table = save("name,lat,lon,h\nB,48.101,15.4995,0", "table.csv")
    for outcome in (run("compare", network, table), run("check", network, "--criteria", save(BASELINE, "c.yaml"))):
        assert (outcome.exit_code, "has no crs" in flat(outcome.stderr)) == (2, True)


def test_check_shows_the_warnings_of_its_baseline(save):
    network = save("station A 0 0 0 fixed\nvector A B 1 2 0 3mm")
    save("name,ost,nord,h\nB,5,5,0", "table.csv")
    arguments = "check", network, "--criteria", save(BASELINE, "criteria.yaml")
    assert "not read: ost and nord" in flat(run(*arguments).stderr)
    assert "not read: ost and nord" in run_json(*arguments)["warnings"][0]
