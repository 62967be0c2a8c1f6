"""What the readers of field books assume. The books are simulated, and the right values are worked by hand."""

import math

import pytest

import geoadj
from geoadj.assumptions import assumptions_among
from tests.support.commands import adjusted_case, run_json
from tests.support.jobs import SIGHTED, gsi, levelled

SIGMAS = "sigmas: {direction: 3sec, azimuth: 3sec, zenith: 3sec, slope_distance: 2mm, height_difference: 1mm}\n"
GSI_STATION = "410001+00000002 42....+0000000A 43....+00001500 \n"
GSI_SHOT = "110002+0000000P 21.102+10000000 22.102+10000000 31..00+00010000 "
RW5 = "JB,NMsimulated\nMO,AD0,UN1,AU0{}\nOC,OPA,N 0,E 0,EL0\n{}SS,OPA,FPP,AR90,ZE90,SD10\n"
NIKON = "CO,Nikon RAW data format V2.00\nCO,Dist Units: Metres\nCO,Angle Units: DDDMMSS\n"
LANDXML = (
    '<LandXML><Units><Metric linearUnit="meter" angularUnit="grads" directionUnit="grads"/></Units>'
    '<InstrumentSetup id="s" stationName="A" instrumentHeight="1.5"><RawObservation {}><TargetPoint name="P"/>{}'
    "</RawObservation></InstrumentSetup></LandXML>"
)
WITHOUT_A_HEIGHT = {
    "GSI target": GSI_STATION + GSI_SHOT,
    "GSI instrument": "410001+00000002 42....+0000000A \n" + GSI_SHOT + "87..10+00001500 ",
    "GSI carried": f"{GSI_STATION}{GSI_SHOT.replace('P', 'Q')}87..10+00001500 \n{GSI_SHOT}",
    "RW5": RW5.format("", "LS,HI1.5\n"),
    "GTS-7": "JOB     A\nUNITS   M,D\nSTN     A,,\nSS      P,1.5,\nSD      90,90,10\n",
    "Nikon": NIKON + "ST,A,,,,,0,0\nSS,P,1.5,10,90.0000,90.0000,10:00:00,\n",
    "LandXML": LANDXML.format('horizAngle="0" zenithAngle="100" slopeDistance="10"', ""),
    "LandXML without a zenith angle": LANDXML.format('horizAngle="0" slopeDistance="10"', ""),
    "SDR": f"00NMSDR33 V04-04.02 113111\n02TP{'A':>16}{'':48}{1.5:<16}\n09F1{'A':>16}{'P':>16}{10:<16}{90:<16}{90:<16}",
}


@pytest.fixture
def job(save):
    def write(*books, more=""):
        names = [save(book, f"day{number}.raw").name for number, book in enumerate(books, 1)]
        return save(f"include: [{', '.join(names)}]\n{SIGMAS}{more}", "job.yaml")

    return write


def doubts(path):
    return [(each.kind, each.stations) for each in assumptions_among(geoadj.read(path).warnings) if each.could_move]


def test_gsi_word_44_is_the_target_height():
    result, stations = adjusted_case("gsi-target-height-silently-zero/book.gsi", *SIGHTED)
    assert [stations[name]["h"] for name in ("11", "12", "13")] == pytest.approx([1, 2, 0.5], abs=1e-3)
    assert not any(each["could_move"] for each in result["assumptions"])


@pytest.mark.parametrize("book", WITHOUT_A_HEIGHT.values(), ids=WITHOUT_A_HEIGHT)
def test_no_height_is_zero_in_silence(job, book):
    assert doubts(job(book)) == [("height", ("P",))]
    assert doubts(job(book, more="plan_only: true\n")) == []


def test_a_missing_height_to_control_could_move_any_station(job):
    assert doubts(job(GSI_STATION + GSI_SHOT, more="stations: {P: {e: 0, n: 0, h: 0, fixed: true}}\n")) == [
        ("height", ())
    ]


def test_a_direction_alone_needs_no_height(job):
    assert doubts(job(GSI_STATION + "110002+0000000P 21.102+10000000 ")) == []


def test_a_network_without_target_heights_does_not_pass(save):
    text = "\n".join(line.partition(" 87")[0] + " " for line in gsi().splitlines())
    result = run_json("adjust", save(text, "raw.gsi"), *SIGHTED)
    assert result["verdict"]["grade"] != "passed"
    assert [len(each["lines"]) for each in result["assumptions"] if each["could_move"]] == [48]


@pytest.mark.parametrize(
    ("book", "kind", "statement"),
    [
        ("JOB     A\nUNITS   F,D\nSTN     A,5,\nSS      P,5,\nSD      90,90,10\n", "unit", "units: {length: ft}\n"),
        (RW5.format(",EO0.03", "LS,HI1.5,HR1.5\n"), "correction", "corrections: [{prism_constant: 0 mm}]\n"),
    ],
)
def test_an_assumption_goes_once_the_job_states_it(job, book, kind, statement):
    assert doubts(job(book)) == [(kind, ())]
    assert doubts(job(book, more=statement)) == []


def test_two_books_without_a_station_record_are_two_setups(job):
    books = GSI_SHOT, GSI_SHOT.replace("P", "Q")
    assert set(geoadj.read(job(*books)).stations.name) == {"setup@1", "setup@1/day2", "P", "Q"}
    named = geoadj.read(job(books[0], more="alias: {setup@1: A}\n"))
    assert "name" not in [each.kind for each in assumptions_among(named.warnings)]


def test_two_books_that_shoot_their_own_station_on_one_line(job):
    book = GSI_STATION + GSI_SHOT.replace("P", "A")
    assert set(geoadj.read(job(book, book)).stations.name) == {"A", "A@2", "A@2/day2"}


def test_an_offset_turns_an_azimuth(job):
    shot = 'azimuth="0" zenithAngle="100" slopeDistance="10" targetHeight="1.5"'
    network = geoadj.read(job(LANDXML.format(shot, '<OffsetVals offsetLeftRight="1"/>')))
    assert network.observations.value[0] == pytest.approx(math.atan(1 / 10))


def test_the_height_that_a_level_started_from_is_no_control(save):
    path = save(levelled([("BM1", 10.0), ("1", 10.4), ("BM1", 10.0)]), "level.gsi")
    assert not geoadj.read(path, sigmas={"height_difference": "1mm"}).stations.fixed.any()
    result = run_json("adjust", path, "--sigma=height_difference=1mm")
    assert ([each["h"] for each in result["stations"]], result["placed"]) == (pytest.approx([10, 10.4]), ["BM1"])
