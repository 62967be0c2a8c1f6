"""A user's text acts on no terminal and no CI system, and the PDF says what it cannot show."""

import re

import pytest

import geoadj
from geoadj.report.log_lines import inert
from tests.support.commands import CASES, run

CASE = CASES / "title-controls-reach-sinex-and-ci" / "net.yaml"
COMMAND = re.compile(r"^\s*::|##\w*\[", re.MULTILINE)
CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
NO_FONT_HAS = "\U0003fffd"  # which Unicode has not assigned


@pytest.mark.parametrize("name", ["::error::hi", "a##[error]b", "##vso[task.complete]"])
@pytest.mark.parametrize("command", ["adjust", "check", "blunders"])
def test_no_line_of_a_report_is_a_workflow_command(save, name, command):
    report = run(command, save(CASE.read_text().replace("::error::hi", name), "net.yaml"), "--full").stdout
    assert "cleared" in report
    assert not COMMAND.search(report)


def test_other_lines_are_left_alone():
    assert [inert(line) for line in ("a :: b", "  ###o###", " ::x")] == ["a :: b", "  ###o###", r" \x3a:x"]


@pytest.mark.parametrize("suffix", ["snx", "txt", "csv", "dxf", "geojson", "json", "html", "svg"])
def test_no_output_has_a_control_character(save, tmp_path, suffix):
    text = CASE.read_text().replace("fixed: true", r'fixed: true, description: "nail\e[2J"')
    assert run("adjust", save(text, "net.yaml"), "-o", target := tmp_path / f"out.{suffix}").exit_code == 0
    assert not CONTROL.search(target.read_bytes())


def levelling(name):
    return f"station A h=0 fixed\nheight_difference A {name} 1 1mm\nheight_difference A {name} 1.001 1mm\n"


def test_the_pdf_warns_of_characters_that_no_font_has(save, tmp_path):
    pytest.importorskip("typst")
    assert geoadj.adjust(geoadj.read(save(levelling("Репер")))).write(tmp_path / "report.pdf") == ()
    path = save(levelling(f"Репер{NO_FONT_HAS}"))
    for arguments in (["adjust"], ["check"], ["blunders"], ["compare", path]):
        warnings = run(*arguments, path, "-o", tmp_path / "report.pdf").stderr
        assert re.findall(r"U\+\w+", warnings) == ["U+3FFFD"]
    assert "U+3FFFD" in run("adjust", path, "--out-dir", tmp_path / "batch", "--format", "pdf").stderr
