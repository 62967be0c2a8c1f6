"""Files as instruments, spreadsheets and other programs write them."""

import math
import xml.etree.ElementTree as ET

import pytest

import geoadj
from tests.support.commands import CASES, SAMPLES, flat, run, run_json
from tests.support.jobs import OPTIONS, POINTS, SIGHTS, csv, gsi, gsi_word
from tests.support.results import assert_same_result

SIGHTED = OPTIONS[:3]


def adjusted(case, *options):
    result = run_json("adjust", CASES / case, *options)
    return result, {station["name"]: station for station in result["stations"]}


def apart(stations, first, second):
    return math.dist(*([stations[name][axis] for axis in "en"] for name in (first, second)))


def test_gama_levelling_with_an_ellipsoid(problems):
    _, stations = adjusted("gama-levelling-with-ellipsoid-refused/net.gkf")
    assert (stations["B"]["h"], stations["C"]["h"]) == pytest.approx((21.2005, 21.7010))
    with_angles = (
        (CASES / "seconds-rounded-to-60/net.gkf")
        .read_text()
        .replace("<network>", '<network><parameters latitude="48"/>')
    )
    assert "angle reductions" in problems(with_angles, "net.gkf")[0][1]


def test_gama_1_9_called_clockwise_right_handed(save):
    assert "Gama 1.9" in adjusted("gama-old-right-handed-mirrored/two_control.gkf")[0]["warnings"][0]
    assert "is mirrored" in adjusted("gama-old-right-handed-mirrored/three_control.gkf")[0]["verdict"]["text"]
    assert adjusted("gama-written-file-differs-in-gama/en_right.gkf")[0]["warnings"] == []


def test_gama_plan_with_a_stray_zenith_angle():
    result, stations = adjusted("gama-plane-net-with-zenith-wrong-advice/net.gkf")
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
    assert adjusted(f"gama-valid-files-refused/{name}.gkf")[1][station][axis] == pytest.approx(value, abs=1e-4)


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


@pytest.mark.parametrize("case", ["gsi-irregular-unused-words/short86.gsi", "gsi-irregular-unused-words/codes.gsi"])
def test_damage_in_a_gsi_word_that_is_not_used(case):
    assert apart(adjusted(case, *SIGHTED)[1], "S1", "T2") == pytest.approx(50)


def test_an_intermediate_sight_has_its_own_height():
    result, stations = adjusted("gsi-level-intermediate-false-warnings/line.gsi", OPTIONS[3])
    assert stations["W1"]["h"] == pytest.approx(0.55)
    assert [warning for warning in result["warnings"] if "held" not in warning] == []


def test_gsi_readings_before_any_station_block():
    result, stations = adjusted("gsi-no-station-record/shots.gsi", *SIGHTED, "--datum", "free")
    assert apart(stations, "setup@1", "T1") == pytest.approx(50)
    assert "does not name" in result["warnings"][0]


@pytest.mark.parametrize(("name", "station"), [("word16", "P1"), ("word84", "setup@4")])
def test_gsi_station_words_in_a_shot_start_a_setup(tmp_path, name, station):
    run("convert", CASES / f"gsi-station-change-ignored/{name}.gsi", tmp_path / "out.txt", *SIGHTED)
    assert f"slope_distance {station} P3 50 hi=1.45" in (tmp_path / "out.txt").read_text()


def test_gsi_prism_constants_that_differ(save):
    lines = gsi().splitlines()
    lines[1] += "51....+000000000012+000"
    lines[4] += "51....+000000000012+034"
    assert (
        "prism constant of 34 mm, and on line 2 with 0 mm"
        in geoadj.read(save("\n".join(lines), "a.gsi"), sigmas=dict(option[8:].split("=") for option in SIGHTED))
        .warnings[0]
        .message
    )


@pytest.mark.parametrize("datum", [(), ("--datum", "free")])
@pytest.mark.parametrize(
    ("case", "line"),
    [("gsi-unoriented-set-wrong-side-blamed/few.gsi", 7), ("gsi-unoriented-details-stall/many.gsi", 27)],
)
def test_a_set_without_a_backsight(case, line, datum):
    outcome = run("adjust", CASES / case, *SIGHTED, *datum)
    assert (outcome.exit_code, len(outcome.stderr.splitlines())) == (3, 1)
    assert f".gsi:{line}: the set of directions at S2 that starts here has no backsight, so D0, D1" in outcome.stderr
    result, stations = adjusted(case, *SIGHTED, *datum, "--drop-undetermined")
    assert {entry["to"][0] for entry in result["unused_observations"]} == {"D"}
    assert (result["summary"]["dof"], stations["T1"]["e"] is not None) == (2, True)


def test_a_traverse_that_goes_on_from_a_set_without_a_backsight(save):
    text = "units m deg\nsigma direction 1sec\nsigma distance 1mm\ndatum free\n"
    legs = [("A", "B", 90, 100), ("A", "C", 0, 100), ("B", "A", 0, 100), ("B", "C", 45, 141.421), ("C", "X", 10, 50)]
    legs += [("X", "C", 0, 50), *(("X", f"D{number}", 5 + number, 20 + number) for number in range(40))]
    text += "".join(f"direction {at} {to} {turn}\ndistance {at} {to} {length}\n" for at, to, turn, length in legs)
    assert (
        "net.txt:13: the set of directions at C that starts here has no backsight" in run("adjust", save(text)).stderr
    )
    result = run_json("adjust", save(text), "--drop-undetermined")
    assert [station["name"] for station in result["stations"] if station["e"] is not None] == ["A", "B", "C"]


def test_each_piece_of_a_field_book_is_placed_where_the_instrument_had_it(save):
    first, *shots = gsi().splitlines()
    first += " ".join(gsi_word(index, value, "8") for index, value in zip(("84", "85", "86"), POINTS["A"], strict=True))
    elsewhere = [[("11", "S"), ("84", 7.0, "8"), ("85", 9.0, "8"), ("88", 1.3, "8")]]
    elsewhere += [[("11", "T"), ("21", 90.0, "3"), ("22", 90.0, "3"), ("31", 10.0, "8"), ("71", "WALL")]]
    lines = [first, *shots, *("*" + " ".join(gsi_word(*word) for word in block) for block in elsewhere)]
    result = run_json("adjust", path := save("\n".join(lines), "raw.gsi"), *SIGHTED)
    found = {station["name"]: tuple(station[axis] for axis in "enh") for station in result["stations"]}
    assert found == {
        name: pytest.approx(place, abs=1e-4) for name, place in (POINTS | {"S": (7, 9, 0), "T": (17, 9, 0)}).items()
    }
    assert (result["placed"], result["stations"][-1]["description"]) == (["A", "S"], "WALL")
    assert "no control, so local: minimal constraints at A and S" in flat(run("adjust", path, *SIGHTED).stdout)
    free = run_json("adjust", save(gsi(), "one.gsi"), *SIGHTED, "--datum", "free")
    assert (result["summary"]["dof"], free["placed"]) == (free["summary"]["dof"], [])


def test_coordinates_that_were_not_fixed_are_not_overruled(save):
    save(csv(SIGHTS), "shots.csv")
    outcome = run("adjust", save("station A 1000 2000 50\nstation B 1100 2010 52\ninclude shots.csv"), *SIGHTED)
    assert (outcome.exit_code, "can shift in plan" in outcome.stderr) == (3, True)


@pytest.mark.parametrize(("name", "options"), [("net.gkf", ()), ("shots.gsi", SIGHTED)])
def test_sixty_seconds_are_the_next_minute(name, options):
    result, _ = adjusted(f"seconds-rounded-to-60/{name}", *options)
    assert pytest.approx(47.5) in [entry["value"] for entry in result["observations"]]


def test_headings_with_an_axis_in_brackets_and_vz():
    station = adjusted("table-headings-stdev-e-and-vz/control.csv")[1]["A"]
    assert (station["sigma_e"], station["sigma_n"]) == pytest.approx((0.002, 0.003))
    result, _ = adjusted("table-headings-stdev-e-and-vz/shots.csv", *SIGHTED, "--datum", "free")
    assert {entry["kind"] for entry in result["observations"]} == {"direction", "zenith", "slope_distance"}


def test_a_note_beside_a_table():
    result, _ = adjusted("xlsx-note-beside-table/book.xlsx", "--datum", "free")
    assert (result["summary"]["observations"], result["summary"]["dof"]) == (3, 1)
    assert "columns that are not read" in result["warnings"][0]


@pytest.mark.parametrize("last", ["Total,,1.5,0.9", ",,1.5,0.9", "Booked in the rain", "Sum:,,1.5", ",,,,see page 2"])
def test_a_row_of_units_and_a_row_of_totals(save, last):
    rows = f"From,To,dH,Length\n,,(mm),km\nA,B,1000.5,0.4,windy\nB,C,-999,0.5\n{last}\n"
    network = geoadj.read(save(rows, "t.csv"), sigmas={"height_difference": "1mm"})
    assert network.observations.value.tolist() == pytest.approx([1.0005, -0.999])
    assert network.observations.length.tolist() == pytest.approx([400, 500])
    assert [warning.line for warning in network.warnings] == [5, 1]


@pytest.mark.parametrize("row", [",,1.7,0.9", "A,,1.5,0.9", "A,B,1,5,0.4", "A,B,1,5,3mm"])
def test_a_damaged_row_is_not_taken_for_an_aside(problems, row):
    assert 4 in [line for line, _ in problems(f"From,To,dH,Sigma\nA,B,1.0,0.4\nB,C,0.5,0.5\n{row}\n", "t.csv")]


@pytest.mark.parametrize(
    ("rows", "stations"),
    [
        ("Name,H,Fixed\nA,100,yes\nB,90,yes\nSUM,130,yes", 3),
        ("Name,H\nA,100\nB,90\nSum,190", 2),
        ("Point,BS,IS,FS\nA,1.5,,\n,.900,,.800\n,,1.2,\n,,1.2,", 4),
        ("Point,BS,FS\nA,1.5,\nB,1.2,0.8\nC,,1.1\nSum BS,2.7,\nΣFS,,1.8", 3),
        ("No,From,To,Back,Fore,dH\n1,A,B,1.5,0.5,1.0", 2),
        ("Name,Code,H\nA,x,1\nJB,NM1,5", 2),
    ],
)
def test_what_only_looks_like_something_else(save, rows, stations):
    save(rows, "t.csv")
    network = geoadj.read(save("sigma height_difference 1mm\ninclude t.csv\nheight_difference A Z 1"))
    assert len(network.stations) == stations + 1


def test_each_line_of_a_level_book_starts_from_its_own_level(save, tmp_path):
    path = save("Point,BS,FS,RL\nA,1.5,,100\nB,,1.0,\nC,1.4,,250\nD,,1.0,", "book.csv")
    result = run_json("adjust", path, "--sigma", "height_difference=1mm")
    assert [station["h"] for station in result["stations"]] == pytest.approx([100, 100.5, 250, 250.4])
    assert "there is no control" in run("convert", path, tmp_path / "o.txt", "--sigma", "height_difference=1mm").stderr


def test_decimal_commas_in_text(save, problems):
    text = "sigma distance 1,5mm+2ppm\nstation A 0 0 fixed\nstation 1,2 100,25 0\nazimuth A 1,2 90-00-00,5 2,5sec\n"
    text += "distance A 1,2 100,251  # or 100.25\ncoordinate A e=0 n=0 covariance=1e-6,0,1e-6"
    points = text.replace("1,2 ", "P ").replace("1e-6,0,", "1e-6;0;").replace(",", ".").replace(";", ",")
    assert_same_result(run_json("adjust", save(text.replace("1,2 ", "P "))), run_json("adjust", save(points)))
    assert geoadj.read(save(text)).stations.name.tolist() == ["A", "1,2"]
    for doubtful in ("distance A B 1,250 1mm", "distance A B 1,25 1mm\ndistance A C 2.5 1mm"):
        assert "holds a comma" in problems(doubtful)[0][1]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (f"{'     3.04           OBSERVATION DATA':60}RINEX VERSION / TYPE\n", "RINEX"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "an old Excel workbook"),
    ],
)
def test_a_format_that_is_not_read_is_named_once(problems, text, name):
    ((_, message),) = problems(text, "job.dat")
    assert message.startswith(f"this is {name}, which geoadj does not read")


def test_a_level_book():
    result, stations = adjusted("level-book-bs-fs-refused/book.txt")
    # By hand: the rises to TBM_A add up to 3.5014, and it takes half of the misclosure of -0.0002.
    assert stations["TBM_A"]["h"] == pytest.approx(100 + 3.5014 + 0.0001, abs=1e-6)
    assert result["observations"][0]["sigma"] == pytest.approx(0.0015 * 0.09**0.5)


@pytest.mark.parametrize(
    "rows",
    [
        "BM,1.5,,,50\nK,,0.9,,50.6\nCP,1.2,,0.5,51\nCP,0.7,,1.0,51.2\nBM,,,1.9,50\nΣ,3.4,,3.4,",
        "BM,1.5,-,-,50\nK,,0.9,,\n,,,0.5,\n,1.2,,,\nT,,,1.0,\nT,0.7,,,\nBM,,,1.9,",
    ],
)
def test_a_level_book_with_intermediate_sights_and_unnamed_change_points(save, rows):
    result = run_json(
        "adjust",
        save(f"Point,Backsight,Intermediate,Foresight,RL\n{rows}", "book.csv"),
        "--sigma",
        "height_difference=1mm/sqrt(setup)",
    )
    assert sorted(station["h"] for station in result["stations"]) == pytest.approx([50, 50.6, 51, 51.2])
    assert result["summary"]["dof"] == 1


def test_a_level_book_is_checked_against_its_own_levels(save, problems):
    path = save("Point,BS,FS,RL\nBM,1.5,,50\nP,,0.5,51.1\n", "book.csv")
    assert (
        "book.csv:3: the booked level of P is -100.0 mm"
        in run("adjust", path, "--sigma", "height_difference=1mm").stderr
    )
    assert problems("Point,BS,FS\nP,,0.5\n", "book.csv")[0] == (
        2,
        "this reading has no backsight before it. Give the one of its set-up.",
    )
