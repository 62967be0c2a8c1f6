"""What goes to the client: the PDF and the page, ALTA, bearings and ground coordinates."""

import csv
import html
import math
import re
import sys

import pypdfium2
import pyproj
import pytest

import geoadj
from tests.support.commands import CASES, SAMPLES, flat, run, run_json
from tests.support.simulation import mesh

HARBOUR = SAMPLES / "harbour.yaml"
BOUNDARY = CASES / "alta-has-no-table/job2.txt"
DENVER = CASES / "table-split-at-80-columns/control.txt"
PARTS = ["Control, system and units", "Coordinates", "Closures", "Weights", "Criteria", "Certification", "Appendix"]
US_FOOT = 1200 / 3937


@pytest.fixture
def pages(tmp_path):
    def pages(*arguments):
        run(*arguments, "-o", tmp_path / "report.pdf")
        document = pypdfium2.PdfDocument((tmp_path / "report.pdf").read_bytes())
        return [(flat(page.get_textpage().get_text_range()), page.get_size()) for page in document]

    return pages


def client_part(pages):
    texts = [text for text, _ in pages]
    return texts[: next(number for number, text in enumerate(texts) if "Appendix" in text)]


def test_the_harbour_is_handed_over_in_three_pages(pages):
    made = pages("adjust", HARBOUR, "--client", "Port authority", "--date", "2026-03-01")
    part = " ".join(client_part(made))
    assert len(client_part(made)) <= 3
    assert not re.search(r"--\w|\.yaml|sample_networks", part)
    assert "Client Port authority" in part and "2026-03-01" in part
    for station in run_json("adjust", HARBOUR)["stations"]:
        assert f"{station['name']} {station['e']:.4f} {station['n']:.4f}" in part
    assert all(f"{number} of {len(made)}" in text for number, (text, _) in enumerate(made, 1))


def test_the_page_and_the_pdf_have_the_same_order(pages, tmp_path):
    text = " ".join(text for text, _ in pages("adjust", HARBOUR, "-o", tmp_path / "report.html"))
    assert re.search(".*".join(PARTS), text)
    headings = re.findall(r"<h[12][^>]*>([^<]+)<", (tmp_path / "report.html").read_text("utf-8"))
    assert [part for heading in headings for part in PARTS if heading.startswith(part)][: len(PARTS)] == PARTS


@pytest.mark.parametrize(
    ("arguments", "size"), [([HARBOUR], (595, 842)), ([BOUNDARY], (612, 792)), ([BOUNDARY, "--paper=a4"], (595, 842))]
)
def test_paper(pages, arguments, size):
    assert pages("adjust", *arguments)[0][1] == pytest.approx(size, abs=1)


def test_every_coordinate_is_listed_under_a_repeated_heading(pages, tmp_path):
    geoadj.write(network := mesh(150, 1).network(), tmp_path / "net.txt")
    stations = run_json("adjust", tmp_path / "net.txt")["stations"]
    assert len(stations) == len(network.stations)
    part = client_part(pages("adjust", tmp_path / "net.txt"))
    for station in stations:
        row = f"{station['name']} {station['e']:.4f} {station['n']:.4f}"
        assert any(row in text and "station east m north m" in text for text in part)


def test_a_users_text_is_never_markup(pages, save, tmp_path):
    hostile = '#panic("x") *b* _c_ $d$ <e> @f \\ ]]'
    path = save((SAMPLES / "harbour.txt").read_text().replace("QUAY", "$Q*_]"))
    first, *_ = part = client_part(pages("adjust", path, "--client", hostile, "-o", tmp_path / "report.html"))
    assert hostile in first and "$Q*_] 4512" in " ".join(part)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<e>" not in page and hostile in html.unescape(page)


def test_without_the_extra_the_error_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "typst", None)
    monkeypatch.delitem(sys.modules, "geoadj.report.pdf", raising=False)
    outcome = run("adjust", HARBOUR, "-o", tmp_path / "report.pdf")
    assert (outcome.exit_code, "geoadj[pdf]" in outcome.stderr) == (2, True)
    assert not (tmp_path / "report.pdf").exists()


@pytest.mark.parametrize("command", ["check", "blunders", "plan"])
def test_other_commands_write_a_pdf(pages, command):
    assert "Harbour control" in pages(command, HARBOUR)[0][0]


def test_a_check_has_one_verdict_and_one_range(tmp_path):
    run("check", BOUNDARY, "-o", tmp_path / "report.html")
    page = flat(re.sub(r"(?s)<(style|script).*?</\1>|<[^>]+>", " ", (tmp_path / "report.html").read_text("utf-8")))
    assert len(re.findall("PASSED|CAUTION|FAILED", page)) == 1
    assert len(set(re.findall(r"interval,? ([\d.]+ to [\d.]+)", page))) == 1


def test_alta_lists_each_pair_of_corners_with_its_bearing_and_allowance():
    corners = {station["name"]: station for station in run_json("adjust", BOUNDARY)["stations"]}
    report = run("check", BOUNDARY, "--bearings", "quadrant").stdout
    rows = re.findall(r"(?m)^(10\d) +(10\d) +([NS]) ?(\d+)-(\d+)-([\d.]+) ?([EW]) +([\d.]+) +[\d.]+ +([\d.]+)", report)
    assert ("ALTA/NSPS" in report, len(rows)) == (True, 5)
    for start, end, pole, degrees, minutes, seconds, side, distance, allowed in rows:
        east, north = (corners[end][axis] - corners[start][axis] for axis in "en")
        assert (pole, side) == ("N" if north > 0 else "S", "E" if east > 0 else "W")
        bearing = int(degrees) + int(minutes) / 60 + float(seconds) / 3600
        assert bearing == pytest.approx(math.degrees(math.atan(abs(east / north))), abs=1 / 3600)
        assert float(distance) == pytest.approx(math.hypot(east, north) / US_FOOT, abs=1e-4)
        assert float(allowed) == pytest.approx(0.07 + 50e-6 * float(distance), abs=6e-4)


def test_alta_allows_seven_hundredths_of_a_foot():
    outcome = run("check", CASES / "alta-limit-in-feet/net.yaml")
    assert (outcome.exit_code, "0.073 usft, limit 0.075 usft" in outcome.stdout) == (0, True)


def test_ground_coordinates_against_proj(tmp_path):
    result = run_json("adjust", DENVER, "--ground", "10", "-o", tmp_path / "points.csv")
    stations = {station["name"]: station for station in result["stations"]}
    origin, other = stations["10"], stations["11"]
    grid = pyproj.Proj("EPSG:2232", preserve_units=False)
    scale = grid.get_factors(*grid(origin["e"], origin["n"], inverse=True)).meridional_scale
    factor = scale * 6_372_000 / (6_372_000 + origin["h"] - 17)
    assert result["ground"]["factor"] == pytest.approx(factor, abs=2e-7)
    assert (origin["ground_e"], origin["ground_n"]) == pytest.approx((origin["e"], origin["n"]), abs=1e-9)
    measured = 1342.0135 * math.sin(math.radians(89.62)) * US_FOOT  # the mean of both ways, made level
    on_the_ground = math.hypot(*(other[key] - origin[key] for key in ("ground_e", "ground_n")))
    assert on_the_ground == pytest.approx(measured, abs=0.003)
    rows = csv.DictReader((tmp_path / "points.csv").read_text("utf-8-sig").splitlines())
    row = next(row for row in rows if row["name"] == "11")
    assert float(row["ground_e (usft)"]) == pytest.approx(other["ground_e"] / US_FOOT, abs=1e-4)
    assert f"{result['ground']['factor']:.8f}" in run("adjust", DENVER, "--ground", "10").stdout


def test_each_station_has_its_shift_from_the_given_coordinates(save):
    path = save('station A 0 0 fixed\nstation B 0.3 99.6\nazimuth A B 0 1"\ndistance A B 100 1mm')
    station = run_json("adjust", path)["stations"][1]
    assert (station["shift_e"], station["shift_n"]) == pytest.approx((-0.3, 0.4))
    assert re.search(r"B +-300\.0 +400\.0", run("adjust", path, "--full").stdout)
