"""Point files without headings, whose columns a `point_format` gives."""

import pytest

import geoadj
from tests.support.commands import CASES, run, run_json


@pytest.mark.parametrize(
    "rows",
    [
        "1,5000.5,1000.5,7\n,5010.1,1020.2,101.3,",
        "1,5,1,7\n2,5000,1,1000,2,100,3,IP",
        "1 5 1\nCP 3 5020.1 1030.2 102.3 IP",
    ],
)
def test_shifted_columns_in_a_point_file_are_refused(save, problems, rows):
    save(rows, "points.csv")
    assert problems("point_format PNEZD\ninclude points.csv\ndistance 1 2 5 1mm")[0][0] == 2


@pytest.mark.parametrize(
    ("letters", "text"),
    [
        ("PNEZD", "base_1,200.5,100.25,7,CP, nail\n2,300,100.25\n"),
        ("PENZD", "\ufeffbase_1;100,25;200,5;7;CP, nail;\n2;100,25;300;;\n\n"),
        ("PENZD", "base_1  100.25  200.5  7  CP, nail\n2 100.25 300\n"),
        ("pned", "# control\nbase_1\t200.5\t100.25\tCP, nail\n2\t300\t100.25\n"),
    ],
)
def test_point_files_without_headings(save, letters, text):
    save(text, "points.pnt")
    stations = geoadj.read(save("include points.pnt\ndistance base_1 2 99.5 1mm"), point_format=letters).stations
    assert stations.coordinates[:, :2].tolist() == [[100.25, 200.5], [100.25, 300]]
    assert stations.description.tolist() == ["CP, nail", None]


def test_a_point_file_is_read_and_written(tmp_path):
    path = CASES / "headerless-pnezd-refused/job.txt"
    assert "give their `point_format`" in run("adjust", path).stderr
    assert run("adjust", path, "--point-format", "PNEZD", "-o", tmp_path / "p.csv").exit_code == 0
    name, north, east, _, description = (tmp_path / "p.csv").read_text().splitlines()[0].split(",")
    assert (name, float(north), float(east), description) == ("1", pytest.approx(1e4), pytest.approx(5e3), "CP NAIL")


def test_a_table_with_headings_keeps_them_under_a_point_format(save):
    save("Job 12, day 2\nPoint,Easting,Northing\n1,100.5,200.5\n2,100.5,300.5", "points.csv")
    stations = geoadj.read(save("include points.csv\ndistance 1 2 100 1mm"), point_format="PNE").stations
    assert stations.coordinates[0, :2].tolist() == [100.5, 200.5]


def test_a_point_file_under_a_title(save):
    save("Job 12,,\n1,100.5,200.5\n2,100.5,300.5", "points.csv")
    assert len(geoadj.read(save("include points.csv\ndistance 1 2 100 1mm"), point_format="PNE").stations) == 2


def test_transform_reads_point_files(save):
    source, target = save("1,0,0\n2,100,0\n3,0,100\n", "a.csv"), save("1,10,20\n2,110,20\n3,10,120.01\n", "b.csv")
    result = run_json("transform", source, target, "--sigma-target", "0.01", "--point-format", "PNE")
    assert result["summary"]["dof"] == 2
