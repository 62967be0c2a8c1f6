"""Reading and writing GNU Gama's files."""

import xml.etree.ElementTree as ET

import pytest

from tests.support.commands import CASES, SAMPLES, adjusted_case, run, run_json
from tests.support.network_texts import gama
from tests.support.results import assert_same_result


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<pont id="A"/>', "Did you mean point?"),
        ('<point id="A" x="1" y="2" fixed="xy"/>', "Did you mean fix?"),
        ('<obs from="A"><distance to="B" val="NaN"/></obs>', "not a length"),
        ('<obs from="A"><distance to="B" val="1" stdev="0"/></obs>', "above zero"),
        ('<obs from="A"><direction to="B" val="1-61-0"/></obs>', "61 minutes"),
        ('<obs><angle from="A" bs="B" fs="C" val="1"/></obs>', "has no sigma"),
        ('<obs from="A"><distance to="B" val="1"/><cov-mat dim="2" band="0">1 1</cov-mat></obs>', "dim must be 1"),
        ('<obs from="A"><direction to="B" val="45°00\'"/></obs>', "not an angle"),
        ('<obs from="A"></ob>', "not well-formed"),
    ],
)
def test_bad_xml_is_located(body, cause, problems):
    ((number, message),) = problems(gama(body), "net.xml")
    assert number == 4
    assert cause in message


@pytest.mark.parametrize(
    ("axes", "hand", "x", "y"),
    [
        ("ne", "left", 80, 60),
        ("sw", "left", -80, -60),
        ("en", "right", -60, 80),
        ("ws", "right", 60, -80),
        ("es", "left", 60, -80),
    ],
)
def test_gama_axes_and_handedness(axes, hand, x, y, save):
    body = """<point id="A" x="0" y="0" fix="xy"/><point id="B" adj="xy"/>
        <obs from="A"><azimuth to="B" val="36-52-11.6315" stdev="1"/><distance to="B" val=" 100 "/></obs>"""
    path = save(gama(body, f'axes-xy="{axes}" angles="{hand}-handed"', 'distance-stdev="2 30 2"'), "net.xml")
    result = run_json("adjust", path)
    station = result["stations"][1]
    assert [station[key] for key in "xyen"] == pytest.approx([x, y, 60 if hand == "left" else -60, 80], abs=1e-6)
    assert [o["sigma"] for o in result["observations"]] == pytest.approx([1 / 3600, 0.0023])
    assert f"B {x:.4f} {y:.4f}" in " ".join(run("adjust", path).stdout.split())


@pytest.mark.parametrize("padding", ["", " "])  # which takes a value off the reader's quick way
def test_gama_own_sigmas_are_in_centesimal_seconds_and_millimetres(padding, save):
    sights = "".join(
        f'<direction to="B" val="{padding}0.001" stdev="{n}"/><distance to="B" val="{padding}100" stdev="{n}.5"/>'
        '<distance to="B" val="100"/>'
        for n in range(1, 21)
    )
    body = f'<point id="A" x="0" y="0" fix="xy"/><point id="B" x="100" y="0" fix="xy"/><obs from="A">{sights}</obs>'
    observations = run_json("adjust", save(gama(body), "net.xml"))["observations"]
    expected = [sigma for n in range(1, 21) for sigma in (n * 0.9e-4, (n + 0.5) / 1000, 0.005)]
    assert [observation["sigma"] for observation in observations] == pytest.approx(expected)


def test_gama_keeps_observations_to_undeclared_points_and_says_so(save):
    body = (
        '<point id="A" z="1" fix="z"/><height-differences><dh from="A" to="B" val="2" dist="4"/></height-differences>'
    )
    result = run_json("adjust", save(gama(body), "net.gkf"))
    assert (result["stations"][1]["h"], result["stations"][1]["sigma_h"]) == pytest.approx((3, 0.02))
    assert "neither fixed nor marked for adjustment: B" in result["warnings"][0]


def test_gama_levelling_with_an_ellipsoid(problems):
    _, stations = adjusted_case("gama-levelling-with-ellipsoid-refused/net.gkf")
    assert (stations["B"]["h"], stations["C"]["h"]) == pytest.approx((21.2005, 21.7010))
    with_angles = (
        (CASES / "seconds-rounded-to-60/net.gkf")
        .read_text()
        .replace("<network>", '<network><parameters latitude="48"/>')
    )
    assert "angle reductions" in problems(with_angles, "net.gkf")[0][1]


def test_gama_1_9_called_clockwise_right_handed(save):
    assert "Gama 1.9" in adjusted_case("gama-old-right-handed-mirrored/two_control.gkf")[0]["warnings"][0]
    assert "is mirrored" in adjusted_case("gama-old-right-handed-mirrored/three_control.gkf")[0]["verdict"]["text"]
    assert adjusted_case("gama-written-file-differs-in-gama/en_right.gkf")[0]["warnings"] == []


def test_gama_plan_with_a_stray_zenith_angle():
    result, stations = adjusted_case("gama-plane-net-with-zenith-wrong-advice/net.gkf")
    assert "net.gkf:15: no point is declared in z, so the zenith from U to V is left out" in result["warnings"][0]
    assert (stations["U"]["x"], stations["U"]["y"]) == pytest.approx((300, 260), abs=0.005)


@pytest.mark.parametrize(
    ("name", "station", "axis", "value"),
    [
        ("dist0", "B", "h", 1.0005),
        ("restate", "C", "x", 49.9983),
        ("coordapprox", "B", "x", 100.002),
        ("vecdh", "B", "h", 3.0005),
        ("oldroot", "C", "h", 10.0001),
    ],
)
def test_files_that_gama_reads(name, station, axis, value):
    assert adjusted_case(f"gama-valid-files-refused/{name}.gkf")[1][station][axis] == pytest.approx(value, abs=1e-4)


def test_a_later_statement_about_a_point_wins(save):
    text = (CASES / "gama-valid-files-refused/dist0.gkf").read_text()
    later = '<point id="A" adj="z"/><point id="B" z="5" fix="z"/><height-differences>'
    result = run_json("adjust", save(text.replace("<height-differences>", later), "net.gkf"))
    assert [station["h"] for station in result["stations"]] == pytest.approx([3.9995, 5])
    assert "A was fixed, and is released here" in result["warnings"][0]


def test_what_is_written_for_gama_has_approximations_and_whole_setups(tmp_path):
    run("convert", SAMPLES / "bridge.yaml", out := tmp_path / "out.gkf")
    root = ET.parse(out).getroot()
    assert all({"x", "y", "z"} <= point.attrib.keys() for point in root.iterfind(".//{*}points-observations/{*}point"))
    setups = {obs.get("from"): {child.tag.split("}")[1] for child in obs} for obs in root.iterfind(".//{*}obs")}
    assert setups == {at: {"direction", "z-angle", "s-distance"} for at in ("N1", "S1")}
    assert_same_result(run_json("adjust", out), run_json("adjust", SAMPLES / "bridge.yaml"))


def test_what_is_written_for_gama_has_axes_and_angles_of_one_hand(tmp_path):
    run("convert", source := CASES / "gama-written-file-differs-in-gama/en_right.gkf", out := tmp_path / "out.gkf")
    assert 'axes-xy="en" angles="right-handed"' in out.read_text()
    assert 'val="379.51872"' in out.read_text()
    assert_same_result(run_json("adjust", out), run_json("adjust", source))


def test_faces_are_reduced_for_gama(tmp_path):
    run(
        "convert",
        source := CASES / "two-faces-not-meaned/job.txt",
        out := tmp_path / "out.gkf",
        "--sigma",
        "centring=1mm",
    )
    assert_same_result(run_json("adjust", out), run_json("adjust", source, "--sigma", "centring=1mm"))
