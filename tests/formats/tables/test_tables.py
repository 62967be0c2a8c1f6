"""Stations and observations in CSV files and workbooks, as people write them."""

import datetime

import pytest

import geoadj
from tests.support.commands import adjusted_case, run, run_json
from tests.support.jobs import (
    MARKS,
    OPTIONS,
    SIGHTED,
    SIGHTS,
    assert_true_positions,
    csv,
)
from tests.support.results import assert_same_result
from tests.support.saving import workbook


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


def test_a_row_in_face_two_is_turned(including):
    turned = [(*row[:2], (row[2] + 180) % 360, 360 - row[3], *row[4:]) if row[1] == "C" else row for row in SIGHTS]
    assert_true_positions(run_json("adjust", including(csv(turned), "sights.csv")))


def test_coordinates_that_were_not_fixed_are_not_overruled(save):
    save(csv(SIGHTS), "shots.csv")
    outcome = run("adjust", save("station A 1000 2000 50\nstation B 1100 2010 52\ninclude shots.csv"), *SIGHTED)
    assert (outcome.exit_code, "can shift in plan" in outcome.stderr) == (3, True)


def test_headings_with_an_axis_in_brackets_and_vz():
    station = adjusted_case("table-headings-stdev-e-and-vz/control.csv")[1]["A"]
    assert (station["sigma_e"], station["sigma_n"]) == pytest.approx((0.002, 0.003))
    result, _ = adjusted_case("table-headings-stdev-e-and-vz/shots.csv", *SIGHTED, "--datum", "free")
    assert {entry["kind"] for entry in result["observations"]} == {"direction", "zenith", "slope_distance"}


def test_a_note_beside_a_table():
    result, _ = adjusted_case("xlsx-note-beside-table/book.xlsx", "--datum", "free")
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
