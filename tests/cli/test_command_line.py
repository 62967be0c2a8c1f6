"""The command as a user meets it: its options, reports, output files and exit codes."""

import json
import os
import re
import select
import subprocess
import sys

import pytest

import geoadj
from geoadj.estimation import memory
from geoadj.formats.output_files import write_atomically
from geoadj.progress import listening
from tests.support.commands import ROOT, SAMPLES, flat, run, run_json
from tests.support.processes import PATIENCE, python_in_own_group
from tests.support.simulation import mesh

HARBOUR = SAMPLES / "harbour.yaml"
NETWORKS = sorted(path for path in SAMPLES.iterdir() if path.is_file())


@pytest.mark.parametrize("name", ["net.yaml", "net.txt"])
def test_the_starter_adjusts_as_it_stands_and_is_never_overwritten(name, tmp_path):
    assert run("init", tmp_path / name).exit_code == 0
    assert run_json("adjust", tmp_path / name)["verdict"]["passed"]
    assert run("init", tmp_path / name).exit_code == 2


@pytest.mark.parametrize("path", NETWORKS, ids=lambda path: path.name)
def test_a_report_is_plain_and_fits_80_columns(path):
    outcome = run("adjust", path, "--full")
    assert (outcome.exit_code, outcome.stderr) == (0, "")
    assert "imulated" in path.read_text()
    assert "\x1b" not in outcome.stdout
    assert max(len(line) for line in outcome.stdout.splitlines() if str(path) not in line) <= 80


def test_the_report_shows_only_the_columns_that_the_network_has():
    levelling, plane = run("adjust", SAMPLES / "levelling.yaml").stdout, run("adjust", HARBOUR).stdout
    assert (" east " in levelling, "Error ellipses" in levelling, "sd h" in levelling) == (False, False, True)
    assert ("height" in plane, "ellipsoid" in plane, "Error ellipses" in plane) == (False, False, True)
    assert "Error ellipsoids" in run("adjust", SAMPLES / "bridge.yaml").stdout


def test_long_names_and_markup_are_shown_whole(save):
    name = "[bold]" + "x" * 90
    report = run("adjust", save(HARBOUR.with_suffix(".txt").read_text().replace("QUAY", name))).stdout
    assert re.search(rf"{re.escape(name)}\s+4512\d\d\.\d{{4}} ", report)


def test_files_hold_what_standard_output_does(tmp_path):
    outcome = run("adjust", HARBOUR, "--full", "-o", tmp_path / "a.txt", "-o", tmp_path / "a.json")
    assert (tmp_path / "a.txt").read_text() == outcome.stdout
    assert json.loads((tmp_path / "a.json").read_text()) == run_json("adjust", HARBOUR)


def test_a_large_network_is_brief_on_the_terminal_and_whole_in_a_file(tmp_path):
    geoadj.write(mesh(80, 1).network(), tmp_path / "large.txt")
    brief = run("adjust", tmp_path / "large.txt", "-o", tmp_path / "report.txt").stdout
    whole = (tmp_path / "report.txt").read_text()
    assert "For all, use --full." in flat(brief)
    assert len(brief.splitlines()) < 300 < 1000 < len(whole.splitlines())
    assert "For all" not in whole


def test_bad_paths_exit_with_2_and_leave_the_input_alone(save, tmp_path):
    source = save(HARBOUR.with_suffix(".txt").read_text())
    before = source.read_bytes()
    os.link(source, tmp_path / "alias.txt")
    for target in (source, tmp_path / "alias.txt", tmp_path / "no" / "out.txt", tmp_path / "out.docx", tmp_path):
        outcome = run("adjust", source, "-o", target)
        assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert run("convert", source, source).exit_code == 2
    assert run("adjust", tmp_path / "absent.yaml").exit_code == 2
    assert run("adjust", source, "--confidence", "2").exit_code == 2
    assert source.read_bytes() == before


def test_a_failed_write_keeps_the_old_file(save, tmp_path):
    def pieces():
        yield b"half"
        raise KeyboardInterrupt

    target = save("old", "out.txt")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(target, pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_option_overrides_the_file(save):
    path = save(HARBOUR.read_text() + "variance_factor: estimated\n", "net.yaml")
    assert run_json("adjust", path)["summary"]["sigma_scale"] > 2
    assert run_json("adjust", path, "--variance-factor", "known")["summary"]["sigma_scale"] == 1
    pair = run_json("adjust", path, "--relative", "LIGHT", "BEACON")["relative"][0]
    assert (pair["from"], pair["to"]) == ("LIGHT", "BEACON")


def test_zero_redundancy_gives_coordinates_and_tests_nothing(save):
    path = save("station A 0 0 fixed\nazimuth A B 90-00-00 1\ndistance A B 100.0 2mm")
    result = run_json("adjust", path, "--variance-factor", "estimated")
    assert (result["stations"][1]["e"], result["stations"][1]["sigma_e"]) == pytest.approx((100, 0.002))
    assert [test["passed"] for test in result["tests"].values()] == [None] * 3
    assert result["summary"]["variance_factor"] is result["observations"][0]["w"] is None
    assert "nothing could be tested" in run("adjust", path).stdout


def test_error_free_data_flags_nothing(save):
    result = run_json("adjust", save("station A h=0 fixed\n" + "height_difference A B 0.1 1mm\n" * 5))
    assert [(o["tau"], o["flagged"]) for o in result["observations"]] == [(None, False)] * 5


@pytest.mark.parametrize(("noise", "cause"), [(2.5, "optimistic sigmas"), (0.3, "pessimistic sigmas"), (1, "none")])
def test_the_verdict_tells_wrong_sigmas_from_blunders(noise, cause):
    survey = mesh(15, 3)
    for measurement in survey.measurements:
        measurement.sigma /= noise
    assert survey.adjust().to_dict()["verdict"]["cause"] == cause


def test_help_does_not_import_the_numerical_code():
    code = "import sys, geoadj.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_colour():
    reading, writing = os.openpty()
    environment = {key: value for key, value in os.environ.items() if key != "NO_COLOR"} | {"TERM": "xterm"}
    command = ["-m", "geoadj", "adjust", HARBOUR]
    seen = b""
    try:
        with python_in_own_group(*command, stdout=writing, cwd=ROOT, env=environment):
            while b"What to do" not in seen:
                readable, _, _ = select.select([reading], [], [], PATIENCE)
                assert readable, seen
                seen += os.read(reading, 1000)
    finally:
        os.close(reading)
        os.close(writing)
    assert re.search(rb"\x1b\[[\d;]*31m ?FAILED", seen)


def test_a_job_that_cannot_fit_is_refused_with_the_estimate(monkeypatch):
    assert memory.available_bytes() > 2**20
    monkeypatch.setattr(memory, "NEVER_REFUSED", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: 1000)
    outcome = run("adjust", SAMPLES / "harbour.yaml")
    assert (outcome.exit_code, "needs about 0.0 GiB more memory" in outcome.stderr) == (3, True)


def test_a_long_run_announces_its_stages():
    with listening((stages := []).append):
        geoadj.adjust(geoadj.read(SAMPLES / "harbour.yaml"))
    assert (stages[:2], stages[-1]) == (["Starting coordinates", "Iteration 1"], "Precision")
