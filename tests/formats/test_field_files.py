"""GSI, tables and includes."""

import datetime

import pytest

import geoadj
from tests.support.commands import run, run_json
from tests.support.jobs import (
    MARKS,
    OPTIONS,
    SIGHTS,
    TOP,
    TRAVERSE,
    assert_true_positions,
    csv,
    gsi,
    gsi_word,
    levelled,
    project,
)
from tests.support.results import assert_same_result
from tests.support.saving import workbook


@pytest.fixture
def including(save):
    def including(content, name, top=TOP):
        save(content, name)
        return save(f"{top}include: {name}\n", "top.yaml")

    return including


@pytest.mark.parametrize(
    ("angles", "lengths", "size"), [("2", "8", 16), ("3", "6", 8), ("4", "0", 8), ("5", "7", 16), ("4", "1", 16)]
)
@pytest.mark.parametrize("turn", [0, 90.1])
def test_gsi_in_every_unit_and_both_faces(including, angles, lengths, size, turn):
    result = run_json("adjust", including(gsi(angles, lengths, size, turn), "raw.gsi"))
    assert_true_positions(result, tolerance=6e-4)
    assert (len(result["observations"]), {entry["readings"] for entry in result["observations"]}) == (72, {2})
    assert [setup["collimation"] for setup in result["setups"]] == pytest.approx([-0.003] * 4, abs=1e-4)
    assert [setup["index_error"] for setup in result["setups"]] == pytest.approx([0.005] * 4, abs=1e-4)


def test_gsi_alone_is_a_free_network_and_reports_spreads(save):
    lines = gsi().splitlines()
    lines[1] = lines[1].replace(lines[1].split()[3], gsi_word("31", int(lines[1].split()[3][7:]) / 1e5 + 0.004, "8"))
    result = run_json("adjust", path := save("\n".join(lines), "raw.txt"), "--datum", "free", *OPTIONS)
    assert max(entry["spread"] for entry in result["observations"]) == pytest.approx(0.004)
    assert "Means of readings" in run("adjust", path, "--datum", "free", *OPTIONS).stdout


def test_a_misnamed_target_is_not_averaged(including):
    lines = gsi().splitlines()
    lines[8] = lines[8].replace("0C ", "0D ")
    result = run_json("adjust", including("\n".join(lines), "raw.gsi"))
    assert "raw.gsi:9: the direction from A to D is read again" in result["warnings"][0]
    assert not result["verdict"]["passed"]


def test_a_level_gives_its_own_heights_and_change_points_are_kept_apart(save):
    routes = [("BM1", 10.0), ("1", 10.4), ("2", 11.1), ("BM2", 10.9)], [("BM2", 10.9), ("1", 9.7), ("BM1", 10.0)]
    result = run_json("adjust", save(levelled(*routes), "level.gsi"), *OPTIONS)
    heights = {station["name"]: station["h"] for station in result["stations"]}
    assert heights == pytest.approx({"BM1": 10, "1@1": 10.4, "2": 11.1, "BM2": 10.9, "1@2": 9.7})
    assert result["observations"][0]["sigma"] == pytest.approx(0.001 * 0.04**0.5)
    assert any("change points" in warning for warning in result["warnings"])


@pytest.mark.parametrize(("old", "new"), [("21...2", "21...0"), ("31...8+0", "31...8+"), ("22...2+0", "22...2+x")])
def test_a_damaged_word(problems, old, new):
    assert problems(gsi().replace(old, new, 1), "raw.gsi")[0][0] == 2


@pytest.mark.parametrize(
    "text", [csv(SIGHTS), "Job 12\n\n" + csv(SIGHTS, ";").replace(".", ","), csv(SIGHTS, "\t").upper()]
)
def test_a_table_of_sights(including, text):
    assert_true_positions(run_json("adjust", including(text, "sights.csv")))


def test_a_table_of_kinds_equals_the_text_form(including, save):
    rows = "Type,At,From,To,Value,Sigma\nangle,A,B,C,309-24-02,2\nDist,,A,C,108.17,3mm\nHD,,B,C,89.44,0.004\n"
    text = "station A 1000 2000 50 fixed\nstation B 1100 2010 52 fixed\n"
    text += 'angle A B C 309-24-02 2"\ndistance A C 108.17 3mm\ndistance B C 89.44 4mm'
    assert_same_result(run_json("adjust", including(rows, "rows.csv")), run_json("adjust", save(text)))


def test_a_workbook_adjusts_directly(tmp_path):
    result = run_json(
        "adjust", workbook(tmp_path / "job.xlsx", Control=MARKS, Sights=SIGHTS, Notes=[["sunny"]]), *OPTIONS
    )
    assert_true_positions(result)
    assert "Notes" in result["warnings"][0]


@pytest.mark.parametrize(
    ("cell", "cause"), [(datetime.time(12, 30), "format the cell as text"), ("=1+1", "no stored value")]
)
def test_what_a_spreadsheet_does_to_a_value(tmp_path, cell, cause):
    outcome = run("adjust", workbook(tmp_path / "job.xlsx", Sights=[["from", "to", "azimuth"], ["A", "B", cell]]))
    assert (outcome.exit_code, "job.xlsx:2: " in outcome.stderr, cause.split()[0] in outcome.stderr) == (2, True, True)


def test_formulas_that_are_not_read_need_no_value(tmp_path):
    rows = [["from", "to", "dh", "check"], ["A", "B", 1.5, "=C2*2"], ["B", "A", -1.5], ["Total", None, "=SUM(C2:C3)"]]
    assert (
        run_json(
            "adjust", workbook(tmp_path / "job.xlsx", Levels=rows), "--sigma=height_difference=1mm", "--datum=free"
        )["summary"]["dof"]
        == 1
    )


def test_gsi_points_that_are_stored_again(including):
    blocks = [[gsi_word("11", "C"), gsi_word("81", east, "8"), gsi_word("82", 2090, "8")] for east in (1060, 1060.004)]
    result = run_json("adjust", including(gsi() + "".join(f"*{' '.join(block)}\n" for block in blocks), "raw.gsi"))
    assert_true_positions(result)
    assert "stored again" in result["warnings"][0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,distance,sd\nA,B,1,2", "SD could be"),
        ("from,to,dh,dist\nA,B,1,2", "length of the levelled line"),
        ("at,backsight,to,ha\nA,B,C,90", "direction or an angle"),
        ("from,to,v,distance\nA,B,80,100", "slope or not"),
        ("from,to,va\nA,B,2", "above the horizon"),
        ("from,to,type,distance\nA,B,slope,2", "goes with a `value`"),
        ("from,to,za,hi,ht\nA,B,90,,1\nA,C,90,1.5,1", "hi is empty"),
        ("from,to,hz\nA,B,45.1230", "packed"),
    ],
)
def test_ambiguous_tables_are_refused(problems, text, cause):
    assert cause in problems(text, "t.csv")[0][1]


def test_the_including_file_wins_and_each_file_keeps_its_units(including, save):
    (
        save(TRAVERSE, "job.dat"),
        save(project(), "job.snproj"),
        save("units ft\nsigma zenith 9sec\nheight_difference A B 6.56168 1mm", "feet.txt"),
    )
    result = run_json("adjust", save(f"{TOP}include: [job.snproj, feet.txt]\n", "top.yaml"))
    assert_true_positions(result)
    assert [entry["sigma"] * 3600 for entry in result["observations"][:3:2]] == pytest.approx([3, 2])
    assert result["observations"][-1]["file"].endswith("feet.txt")


def test_faulty_includes(save):
    save("include a.txt", "b.txt"), save("sigma distance 1mm", "c.txt"), save("sigma distance 2mm", "d.txt")
    with pytest.raises(geoadj.InputError) as caught:
        geoadj.read(save("include b.txt\ninclude none.txt\ninclude c.txt\ninclude d.txt\ninclude c.txt", "a.txt"))
    for cause in (
        "a.txt:2: there is no file",
        "includes itself",
        "d.txt:1: the distance sigma differs",
        "included twice",
    ):
        assert cause in str(caught.value)


def test_a_row_in_face_two_is_turned(including):
    turned = [(*row[:2], (row[2] + 180) % 360, 360 - row[3], *row[4:]) if row[1] == "C" else row for row in SIGHTS]
    assert_true_positions(run_json("adjust", including(csv(turned), "sights.csv")))


def test_an_included_file_is_not_reinterpreted(including):
    assert (
        "states no units" in run("adjust", including("distance A B 100 1mm", "o.txt", "units: {length: ft}\n")).stderr
    )
    assert "crs differs" in run("adjust", including("crs 26919", "o.txt", "crs: 26920\n")).stderr
