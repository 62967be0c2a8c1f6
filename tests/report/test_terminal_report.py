"""One verdict, and a report that fits a terminal."""

import re
from itertools import pairwise

import pytest

import geoadj
from geoadj.cli import commands
from tests.support.commands import CASES, SAMPLES, flat, run, run_json
from tests.support.simulation import mesh

HARBOUR = SAMPLES / "harbour.yaml"
NETWORKS = [SAMPLES / name for name in ("harbour.yaml", "bridge.yaml", "levelling.yaml")]
NETWORKS += [CASES / "table-split-at-80-columns/control.txt", CASES / "alta-has-no-table/job2.txt"]
NETWORKS += [CASES / "bad-loops-blamed-on-sigmas/net.txt", CASES / "reject-splits-a-gnss-vector/net.txt"]
EXACT_LOOP = CASES / "level-loop-closing-exactly-fails/loop.txt"
GRADES = re.compile(r"PASSED|CAUTION|FAILED")


def too_wide(text):
    """A path is one word, and is never broken."""
    return [line for line in text.splitlines() if len(line) > 80 and str(SAMPLES.parent) not in line]


def test_the_brief_report_has_its_parts_in_order_and_ends_with_the_verdict():
    lines = run("adjust", HARBOUR, "--brief").stdout.splitlines()
    headings = [line for line, rule in pairwise(lines) if rule and rule == "-" * len(line)]
    assert headings == ["Coordinates", "Variance factor", "Goodness of fit", "Outliers (tau-max)", "Verdict"]
    assert len(lines) <= 80
    assert "FAILED: The distance from CHURCH to HILL (line 92)" in flat("\n".join(lines[-10:]))


def test_a_large_faulty_network_is_brief_too(save):
    survey = mesh(300, 1)
    geoadj.write(survey.network(), path := save(""))
    lines = path.read_text().splitlines()
    for number in [number for number, line in enumerate(lines) if line.startswith("distance")][::97]:
        words = lines[number].split()
        lines[number] = " ".join([*words[:3], f"{float(words[3]) + 0.2:.4f}", *words[4:]])
    report = run("adjust", save("\n".join(lines)), "--brief").stdout
    assert len(report.splitlines()) <= 100
    assert GRADES.findall(report) == ["FAILED"]


@pytest.mark.parametrize("network", NETWORKS, ids=lambda path: f"{path.parent.name}/{path.name}")
@pytest.mark.parametrize("command", ["adjust --brief", "adjust --full", "adjust --reject", "check", "blunders", "plan"])
def test_every_report_fits_80_columns_and_has_one_verdict(command, network):
    report = run(*command.split(), network).stdout
    assert too_wide(report) == []
    assert len(GRADES.findall(report)) <= 1


@pytest.mark.parametrize("command", commands.list_commands(None))
def test_help_fits_80_columns(command):
    assert too_wide(run(command, "--help").stdout) == []


def test_help_has_the_everyday_options_first():
    text = run("adjust", "--help").stdout
    assert text.index("Everyday:") < text.index("--output") < text.index("Tests:") < text.index("--alpha0")


def test_a_mark_stays_on_its_row():
    report = run("adjust", CASES / "table-split-at-80-columns/control.txt").stdout
    assert re.search(r"(?m)^NGS1 +3140000\.0000 .* fixed$", report)
    assert not re.search(r"(?m)^NGS1 +fixed$", report)


def test_a_loop_that_closes_exactly_is_a_caution_without_dust():
    report = flat(run("adjust", EXACT_LOOP).stdout)
    assert GRADES.findall(report) == ["CAUTION"]
    assert "0.0 mm over 300 m" in report
    assert not re.search(r"\de-\d", report)
    verdict = run_json("adjust", EXACT_LOOP)["verdict"]
    assert (verdict["grade"], verdict["passed"]) == ("caution", False)


@pytest.mark.parametrize(("blunder", "exit_code"), [(0, 0), (0.02, 1)])
def test_a_single_loop_is_checked_by_its_closure(save, blunder, exit_code):
    rises = {"A B": 1.234 + blunder, "B C": 0.512, "C A": -1.745}
    loop = "".join(f"height_difference {line} {rise:.3f} 1mm\n" for line, rise in rises.items())
    assert run("check", save(f"station A h=100 fixed\n{loop}")).exit_code == exit_code


def test_the_single_loop_of_a_level_book_passes():
    assert run("check", CASES / "single-level-loop-fails-check/loop.txt").exit_code == 0


def test_pessimistic_sigmas_are_a_caution_said_in_words(save):
    text = (SAMPLES / "harbour.txt").read_text().replace("4116.682", "4116.504")
    result = geoadj.adjust(geoadj.read(path := save(text)))
    report = flat(run("adjust", path).stdout)
    assert GRADES.findall(report) == ["PASSED"]
    assert f"the residuals are {result.variance_factor**0.5:.2f} times the size that the sigmas predict" in report
    report = flat(run("adjust", path, "--sigma", "distance=50mm", "--sigma", 'direction=10"').stdout)
    assert (GRADES.findall(report), "The sigmas are too pessimistic" in report) == (["CAUTION"], True)


def test_an_azimuth_just_short_of_a_full_turn_is_zero():
    report = run("adjust", CASES / "azimuth-printed-as-360/net.txt", "--full").stdout
    assert ("360-00-00" in report, " 0-00-00.00" in report) == (False, True)


def test_names_are_in_natural_order_and_north_can_come_first(save):
    shots = "".join(f'azimuth A P{n} {n} 1"\ndistance A P{n} 100 1mm\n' for n in (10, 2, 1))
    path = save(f"station A 1000 5000 fixed\n{shots}")
    report = run("adjust", path, "--brief", "--report-order", "ne").stdout
    assert re.findall(r"(?m)^(P\d+) +509\d\.", report) == ["P1", "P2", "P10"]
    assert [station["name"] for station in run_json("adjust", path)["stations"]] == ["A", "P10", "P2", "P1"]


def test_github_gets_the_worst_line_of_each_criterion_first():
    output = run("check", CASES / "github-annotation-limit/net.txt", "--github").stdout
    errors = re.findall(r"(?m)^::error .*line=(\d+),title=geoadj::(\w+)", output)
    assert (len(errors), errors[:2]) == (10, [("18", "max_height_sigma"), ("7", "min_redundancy")])
