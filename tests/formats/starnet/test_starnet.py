"""STAR*NET data files and projects."""

import math

import pyproj
import pytest

from geoadj.formats.starnet.systems import epsg_code
from tests.support.commands import CASES, run, run_json
from tests.support.jobs import (
    CONTROL,
    HI,
    HT,
    POINTS,
    TRAVERSE,
    angle,
    assert_true_positions,
    dms,
    project,
    shot,
    sight,
)
from tests.support.results import assert_same_result

PLAN = "C A 2000 1000 ! !\nC B 2010 1100 ! !\n"


def leg(start, end):
    return f"{sight(start, end)[3]:.5f}"


@pytest.fixture
def job(save):
    def job(data, kind="3D", more=""):
        save(data, "job.dat")
        return save(project(kind, more), "job.snproj")

    return job


@pytest.mark.parametrize(
    "data",
    [
        TRAVERSE,
        f"{CONTROL}M A-B-C {shot('A', 'B', 'C')}\nSS C-A-D {shot('C', 'A', 'D')}",
        f"{CONTROL}.ORDER FromAtTo\nm B-A-C {shot('A', 'B', 'C')} # lower case\n.OR AT\nM C-A-D {shot('C', 'A', 'D')}",
        f"{CONTROL}DB A\nDN B 0-0-0\nDM C {dms(angle('A', 'B', 'C') + 180)} {sight('A', 'C')[2]} "
        f"{dms(360 - sight('A', 'C')[1])} {HI}/{HT}\nDE",
        f"{CONTROL}.DELTA ON\nBM A-C {dms(sight('A', 'C')[0])} {leg('A', 'C')} -3.25 1.55/1.3\nL C-A 3 110",
        f"{CONTROL}B A-C N{dms(sight('A', 'C')[0])}E !\nDV A-C {sight('A', 'C')[2]} {dms(sight('A', 'C')[1])} & 10 "
        f"{HI}/{HT}\nD B-C 1 *",
        f"{CONTROL}.DATA OFF\nnonsense\n.DATA ON\n.UNITS FEETINT\nC C {2090 / 0.3048} {1060 / 0.3048} {47 / 0.3048} 1 "
        "1 1\n.END\nmore",
    ],
)
def test_records_in_3d(job, tmp_path, data):
    result = run_json("adjust", path := job(data))
    assert_true_positions(result)
    assert run("convert", path, tmp_path / "out.yaml").exit_code == 0
    assert_same_result(result, run_json("adjust", tmp_path / "out.yaml"))


@pytest.mark.parametrize(
    "data",
    [
        f"{PLAN}TB {dms(sight('B', 'A')[0])}\nT B {dms(angle('B', 'A', 'C'))} {leg('B', 'C')}\nT C "
        f"{dms(angle('C', 'B', 'A'))} {leg('C', 'A')}\nTE A {dms(angle('A', 'C', 'B'))} B={dms(sight('A', 'B')[0])}",
        f"{PLAN}.MAPMODE ON\nTB\nT B {dms(sight('B', 'C')[0])} {leg('B', 'C')}\nT C {dms(sight('C', 'A')[0])} "
        f"{leg('C', 'A')}\nTE A",
        f"{PLAN}A A-B-C {dms(angle('A', 'B', 'C'))}\nM A-B-C ? {leg('A', 'C')}\n.3D REDUCE\nM C-A-D "
        f"{shot('C', 'A', 'D')}",
        ".ORDER EN\n.MULT 2\nC A 500 1000 !!\nC B 550 1005 !!\n.MULT\n.UNITS GONS\nM A-B-C "
        f"{angle('A', 'B', 'C') / 0.9} {leg('A', 'C')}",
    ],
)
def test_records_in_2d(job, data):
    result = run_json("adjust", job(data, "2D"))
    assert_true_positions(result, "en")
    assert result["summary"]["sum_of_squares"] < 0.01


def test_weights(job):
    data = f"{TRAVERSE}L A-B 2 400\nD A-B 100.5 0.05\n.INST Fine\nDB A\nDN B 0-0-0\nDN C 1-0-0 9\nDE"
    sigmas = [entry["sigma"] for entry in run_json("adjust", job(data))["observations"]]
    assert sigmas[:3] == pytest.approx([3 / 3600, 0.002 + 2e-6 * sight("B", "C")[2], 5 / 3600])
    assert sigmas[-4:] == pytest.approx([0.0001 * math.sqrt(400), 0.05, 0.5 / 3600, 9 / 3600])


def test_the_refraction_coefficient_is_half_of_k(job):
    result = run_json("adjust", job("C A 0 0 0 !!!\nC B 2000 0 0 ! ! *\n.REF 0.07\nV A-B 90-00-00"))
    assert result["stations"][1]["h"] == pytest.approx((0.5 - 0.07) * 2000**2 / 6_372_000, abs=1e-6)


def test_a_side_shot_to_a_known_station_stays_out(job):
    result = run_json("adjust", job(f"{TRAVERSE}SS A-B-C 10-00-00 50 90-00-00"))
    assert (len(result["unused_observations"]), result["summary"]["sum_of_squares"] < 0.01) == (3, True)


def test_a_grid_job_with_latitudes_and_vectors(job):
    cartesian = pyproj.Transformer.from_crs(4979, 4978)
    delta = [
        b - a
        for a, b in zip(cartesian.transform(37.5, -122.25, -20), cartesian.transform(37.51, -122.24, -10), strict=True)
    ]
    data = "P A 37.300000 122-15-00 10 !!!\n.GPS FACTOR 2 VERT 3\n"
    data += "G0 'x\nG1 A-B {} {} {}\nG2 1e-6 1e-6 1e-6\nG3 0 0 0".format(*delta)
    far = run_json(
        "adjust", job(data, more="local_or_grid_adjustment 1\ncoordinate_system_name CA83-IIIF\ngeoid_height -30")
    )["stations"][1]
    assert [far["latitude"], far["longitude"]] == pytest.approx([37.51, -122.24], abs=1e-8)
    assert [far["h"], far["sigma_n"], far["sigma_h"]] == pytest.approx([20, 0.002, 0.003], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "code"),
    [("UTM83-10", 26910), ("UTM84-33S", 32733), ("TX83-CF", 32139), ("MD83", 26985), ("NewBrunswick83", 2953)],
)
def test_names_of_systems(name, code):
    assert epsg_code(name) == f"EPSG:{code}"


def test_an_unknown_system_asks_for_crs(job):
    path = job(TRAVERSE, more="local_or_grid_adjustment 1\ncoordinate_system_name Mine")
    assert (
        "job.snproj:8: coordinate_system_name: `Mine` has no known EPSG code. Give one with --crs."
        in run("adjust", path).stderr
    )
    assert run("adjust", path, "--crs", "+proj=tmerc +ellps=GRS80").exit_code == 0


def test_a_bare_data_file(job, save):
    path = save(TRAVERSE, "job.dat")
    assert "--sigma" in run("adjust", path).stderr
    result = run_json(
        "adjust", path, "--sigma", "angle=3sec", "--sigma", "zenith=5sec", "--sigma", "slope_distance=2mm"
    )
    assert_true_positions(result, tolerance=0.002)
    assert "read as 3D" in result["warnings"][0]
    assert_same_result(run_json("adjust", job(TRAVERSE)), run_json("adjust", path))
    assert len(run("adjust", path.parent, "--json").stdout.splitlines()) == 1


def test_includes_and_windows_paths(save):
    save(CONTROL, "Control.DAT"), save(TRAVERSE.replace(CONTROL, ".INCLUDE control.dat\n"), "job.dat")
    path = save(project(data="C:\\Jobs\\job.dat") + '2 "old.dat"', "job.prj")
    assert {station["name"] for station in run_json("adjust", path)["stations"]} == set(POINTS)
    save(".INC job.dat", "Control.DAT")
    assert "includes itself" in run("adjust", path).stderr


@pytest.mark.parametrize(
    "line",
    [
        ".SCALE 2",
        ".ALIAS PREFIX 1",
        ".EDM PROPAGATED",
        ".MAPMODE ON ANGLECALC",
        ".CURVE OFF",
        ".SEPARATOR to",
        ".FOO",
        ".D",
        ".REF 0.2",
        ".INST Other",
        "G4 1 2 3",
        "DN A 0-0-0",
        "M A-B 1 2 3",
        "D A-B 5 1 2",
        "A A-B-C 45.3000",
        "G1 A-B 1 2 3",
    ],
)
def test_what_is_not_supported_is_refused_with_its_line(job, line):
    outcome = run("adjust", job(TRAVERSE + line))
    assert (outcome.exit_code, "job.dat:8: " in outcome.stderr) == (2, True)


def test_ellipsoidal_heights_follow_the_geoid(job, save):
    path = job(
        "CH A 5000000 600000 100 !!!\nL A-B 1 100", more="local_or_grid_adjustment 1\ncoordinate_system_name UTM83-19"
    )
    assert run_json("adjust", save("include job.snproj\ngeoid_height -25"))["stations"][0]["h"] == pytest.approx(125)
    assert run_json("adjust", path, "--geoid-height", "-25m")["stations"][0]["h"] == pytest.approx(125)


def test_a_side_shot_can_be_set_up_on_and_faces_need_no_zenith(job):
    assert_true_positions(
        run_json("adjust", job(f"{CONTROL}SS A-B-C {shot('A', 'B', 'C')} 'x.inc\nSS C-A-D {shot('C', 'A', 'D')}"))
    )
    turn = angle("A", "B", "C")
    rounds = f"{PLAN}DB A\nDN B 0-0-0\nDM C {dms(turn)} {leg('A', 'C')}\nDN C {dms(turn + 180)}\nDN B 180-0-0\nDE"
    assert_true_positions(run_json("adjust", job(rounds, "2D")), "en")


def test_a_direction_alone_takes_its_face_from_an_earlier_sight(job):
    data = f"{CONTROL}DB A\nDM B {shot('A', 'B', 'B')}\nDM C {shot('A', 'B', 'C')}\nDN B 180-0-0\nDE"
    assert_true_positions(run_json("adjust", job(data)))


def case(name, *options):
    result = run_json("adjust", CASES / name, *options)
    return result, result["stations"][-1]


@pytest.mark.parametrize("name", ["starnet-local-project-refused", "starnet-default-keys-warning"])
def test_a_local_project_with_its_factory_options(name):
    result, station = case(f"{name}/job.snproj")
    assert (station["e"], station["n"]) == pytest.approx((1000.0015, 1400.0012), abs=1e-4)
    assert (result["summary"]["variance_factor"], result["warnings"]) == (pytest.approx(1.295, abs=1e-3), [])


def test_only_options_that_are_on_and_not_applied_are_named(job):
    more = "geoid_modeling 1\nvert_defl_modeling 0\ngps_transformations 1\ngps_transform_scale_value 1.0"
    (warning,) = run_json("adjust", job(TRAVERSE, more=more))["warnings"]
    assert warning.endswith("result may differ: geoid_modeling")


def test_a_canadian_zone():
    assert case("starnet-csrs-utm-name/job.snproj")[0]["crs"]["definition"] == "EPSG:2956"


def test_a_bare_file_in_feet_reports_in_feet(tmp_path):
    result, station = case("starnet-feet-dat-comes-out-in-metres/job.dat", "-o", tmp_path / "p.csv")
    assert (tmp_path / "p.csv").read_text().splitlines()[1].startswith("1,5000.00000,10000.00000,")
    assert (result["input_length_unit"], station["description"]) == ("usft", "IRON PIPE")


def test_a_freed_zenith_angle_still_places_a_station():
    result, station = case("starnet-freed-zenith-only-height/job.snproj")
    assert [station[axis] for axis in "enh"] == pytest.approx([1079.952, 1000, 52.792], abs=1e-3)
    assert "every zenith angle to P is freed" in result["warnings"][0]


def test_the_sign_of_longitudes(job):
    assert case("starnet-longitude-full-keyword/job.snproj")[0]["stations"][0]["longitude"] == pytest.approx(
        -119 - 1 / 6
    )
    grid = "local_or_grid_adjustment 1\ncoordinate_system_name UTM83-11\nlongitude_convention 1"
    path = job(".LONG POS\n.LONG\nP A 50-00-00 -119-00-00 400 !!!\nL A-B 1 100", more=grid)
    assert run_json("adjust", path)["stations"][0]["longitude"] == pytest.approx(-119)


def test_the_gps_factors_and_centring_of_a_project(job):
    assert case("starnet-project-gps-factor-ignored/job.snproj")[0]["observations"][0]["sigma"] == pytest.approx(0.008)
    more = "local_or_grid_adjustment 1\ncoordinate_system_name UTM83-11\ngps_factor 1\ngps_factor_horiz 2\n"
    more += "gps_factor_alt_vert 1\ngps_factor_vert 5\ngps_centering 1\ngps_centering_horiz 0.003"
    data = (CASES / "starnet-project-gps-factor-ignored/job.dat").read_text()
    station = run_json("adjust", job(data, more=more))["stations"][1]
    assert (station["sigma_e"], station["sigma_h"]) == pytest.approx((22e-6**0.5, 43e-6**0.5), rel=1e-3)


def test_antenna_heights_on_a_vector(save):
    path = CASES / "starnet-vector-antenna-heights/net.dat"
    bare = run_json("adjust", save(path.read_text().replace(" 1.850/2.000", ""), "net.dat"), "--crs", "32632")
    assert case(path, "--crs", "32632")[1]["h"] == pytest.approx(bare["stations"][1]["h"] - 0.15, abs=1e-5)


def test_requested_pairs_and_their_tolerance(job, tmp_path):
    sigmas = ("--sigma=direction=3sec", "--sigma=slope_distance=2mm+2ppm", "--sigma=zenith=5sec")
    result, _ = case("starnet-relative-ptolerance/job.dat", *sigmas)
    assert (result["relative"][0]["from"], result["relative"][0]["to"]) == ("101", "102")
    assert "no project switches the tolerance check on" in result["warnings"][1]
    path = job(TRAVERSE + ".PTOL /EVERY A C D\n.COPYINPUT OFF")
    path.write_text(path.read_text() + "[Listing]\npos_tolerance_check 1\npos_tolerance_value_meters 0.001\n")
    judged = run_json("check", path, exit_code=1)["criteria"]
    assert [each["offender_count"] for each in judged if each["name"] == "relative_precision"] == [3]


@pytest.mark.parametrize(
    ("data", "more", "lengths"),
    [
        (".SCALE 0.9996\nD A-P 100\nD A-Q 200", "", (99.96, 199.92)),
        ("D A-P 100\nD A-Q 200", "local_default_datum 1\nscale_factor 0.9996", (99.96, 199.92)),
        (".SCALE 1.001\nD A-P 100\n.SCALE\nD A-Q 200", "scale_factor 0.9996", (100.1, 199.92)),
        (".PRISM -30\nD A-P 100\n.PRISM\nD A-Q 200", "", (99.97, 200)),
        ("D A-P 100\n.PRISM 0.0344\nD A-Q 200", "", (100, 200.0344)),
        (".SEPARATOR =\n.ALIAS NAME Q Q-1 Q-2\nD A=P 100\nD A=Q-1 200", "", (100, 200)),
    ],
)
def test_scale_prism_separator_and_alias(job, data, more, lengths):
    result = run_json("adjust", job(f"C A 0 0 ! !\nB A-P 0-0-0 !\nB A-Q 90-0-0 !\n{data}", "2D", more))
    assert (result["stations"][1]["n"], result["stations"][2]["e"]) == pytest.approx(lengths, abs=1e-7)


def test_a_plan_job_takes_the_face_from_the_zenith_angle_that_it_reduces_with(job):
    _, zenith, slope, _ = sight("A", "C")
    data = f"{PLAN}.3D\nDB A\nDN B 0-0-0\nDM C {dms(angle('A', 'B', 'C') + 180)} {slope} {dms(360 - zenith)}\nDE"
    assert_true_positions(run_json("adjust", job(data, "2D")), "en")
