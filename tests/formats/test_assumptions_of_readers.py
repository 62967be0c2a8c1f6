"""What a reader decides is an assumption, which goes once the file states it. The data are simulated."""

import pytest

import geoadj
from geoadj.assumptions import assumptions_among, grouped
from tests.support.commands import run_json

SIGMAS = "sigma distance 2mm\nsigma slope_distance 2mm\nsigma zenith 3sec\nsigma direction 3sec\n"
SIGHT = "distance A B 100\ndirection A B 0-00-00\ndirection A C 90-00-00\ndistance A C 50\n"
STARNET = "C A 0 0 ! !\nC B 100 0 ! !\nM A-B-C 90-00-00 50 3 0.002\n"


def doubts(path):
    """The kinds of those that could move a station."""
    return [each.kind for each in assumptions_among(geoadj.read(path).warnings) if each.could_move]


@pytest.mark.parametrize(
    ("units", "table", "kind", "vague", "stated"),
    [
        ("usft", "name,e (ft),n (ft)\nA,2000000,600000\n", "unit", "(ft)", "(usft)"),
        ("m", "name,e (feet),n (feet)\nA,2000000,600000\n", "unit", "(feet)", "(ft)"),
        ("m", "Control in US feet\nname,h\nA,312.5\n", "unit", ",h", ",h (usft)"),
        ("m", "from,to,slope (ft),hi,ht\nA,B,328,5.2,6\n", "unit", "hi,ht", "hi (ft),ht (ft)"),
        ("m", "from,to,distance,hi,ht\nA,B,100,1.5,2\n", "meaning", "distance", "slope"),
        ("m", "from,to,slope,hi\nA,B,100,1.5\n", "height", "hi\nA,B,100,1.5", "hi,ht\nA,B,100,1.5,0"),
        ("m", "from,to,hd,Prism\nA,B,100,-0.030\n", "correction", "Prism", "note"),
        ("m", "name,x,y,fixed\nA,0,0,x\nB,100,0,x\n", "meaning", "x,y", "e,n"),
    ],
)
def test_a_table_leaves_a_doubt_until_its_headings_settle_it(units, table, kind, vague, stated, save):
    job = save(f"units {units} dms\n{SIGMAS}include table.csv\n{SIGHT}")
    save(table, "table.csv")
    assert doubts(job) == [kind]
    save(table.replace(vague, stated), "table.csv")
    assert geoadj.read(job).warnings == ()


def test_x_and_y_cannot_move_what_three_control_stations_check(save):
    save("name,x,y,fixed\nA,0,0,x\nB,100,0,x\nC,0,-50,x\n", "table.csv")
    (assumption,) = run_json("adjust", save(f"{SIGMAS}include table.csv\n{SIGHT}"))["assumptions"]
    assert (assumption["kind"], assumption["could_move"]) == ("meaning", False)


@pytest.mark.parametrize(
    ("options", "kinds"),
    [
        ("", ["unit"]),
        (".UNITS DMS\n.ORDER NE AT\n", ["unit"]),
        (".UNITS Meters\n.ORDER NE\n", ["meaning"]),
        (".UNITS FeetUS\n.ORDER NE AtFromTo\n", []),
    ],
)
def test_a_starnet_file_without_a_project_must_state_its_conventions(options, kinds, save):
    assert doubts(save(options + STARNET, "job.dat")) == kinds


def test_side_shots_that_are_switched_off_are_one_assumption(save):
    save("*STAR*NET 3\n[Adjustment]\nadjustment_type 2D\n[DataFileList]\n3 job.dat\n2 a.dat\n2 b.dat\n", "job.snproj")
    path = save(STARNET + 10 * "SS A-B-C 90-00-00 50 3 0.002\n", "job.dat")
    unticked, shots = grouped(geoadj.read(path.with_suffix(".snproj")).warnings)
    assert "and 1 more like it" in unticked.message
    assert (shots.lines, shots.stations, shots.could_move) == (tuple(range(4, 14)), ("C",), False)


@pytest.mark.parametrize(("length", "could_move"), [(1000, False), (30_000, True)])
def test_a_vector_of_no_frame_could_move_its_end_only_if_it_is_long(length, could_move, save):
    job = "crs 7855\ngeoid_height 0\nstation A lat=-36.5 lon=146.7 h=200 fixed\n"
    job += f"gnss_vector A B {-0.549 * length} {-0.836 * length} 0 5mm frame=unknown\n"
    (assumption,) = [each for each in run_json("adjust", save(job))["assumptions"] if each["kind"] == "frame"]
    assert (assumption["lines"], assumption["could_move"]) == ([4], could_move)
    stated = run_json("adjust", save(f"{job}gnss_frame GDA2020\n"))["assumptions"]
    assert "frame" not in [each["kind"] for each in stated]
