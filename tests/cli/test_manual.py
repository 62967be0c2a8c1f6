"""Every example in the README and the manual runs, and shows what is printed there."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import geoadj
from geoadj.formats.criteria import CRITERIA
from geoadj.formats.settings import SETTINGS
from tests.support.commands import ROOT, SAMPLES, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"(?:<!-- (.*) -->\n)?```(\w+)\n((?s:.*?))```")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / SAMPLES.name)
    monkeypatch.chdir(tmp_path)
    for name, language, text in EXAMPLE.findall(page.read_text("utf-8")):
        if name == "not run":
            continue
        if name:
            assert f"`{name}`" in page.read_text("utf-8"), "a reader cannot see the comment that names the file"
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        elif language in ("yaml", "text"):
            Path("example").write_text(text, "utf-8")
            assert geoadj.adjust(geoadj.read("example")).warnings == ()
        elif language == "console":
            for command, *shown in (part.splitlines() for part in re.split(r"(?m)^\$ ", text)[1:]):
                if command.startswith("cd "):
                    monkeypatch.chdir(command.removeprefix("cd "))
                    continue
                outcome = run(*shlex.split(command)[1:])
                expected = "".join("(?s:.*)" if line == "..." else re.escape(line) + "\n" for line in shown)
                assert outcome.exit_code in (0, 1), outcome.stderr
                assert re.fullmatch(expected, outcome.stdout), f"{command}\n{outcome.stdout[:1500]}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_modules_exist(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / path).exists()
        assert not anchor or re.search(
            rf"(?im)^#+ {anchor.replace('-', '[ .-]+')}$", (page.parent / path).read_text("utf-8")
        )
    assert [name for name in re.findall(r"`([\w/]+\.py)`", text) if not (ROOT / "geoadj" / name).exists()] == []


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_the_command_shows_each_page_whole(page):
    """A list or a table without a blank line before it would run into its paragraph on the site."""
    text, shown = page.read_text("utf-8"), run("manual", page.stem).stdout
    assert not re.search(r"(?m)^[A-Za-z`].*\n(- |1\. |\| )", EXAMPLE.sub("", text))
    assert text.splitlines()[0].lstrip("# ").replace("\\", "") in shown
    assert "…" not in shown or "…" in text
    assert ".md" not in shown
    whole = {line.strip() for line in shown.splitlines()}
    assert [line for *_, code in EXAMPLE.findall(text) for line in code.splitlines() if line.strip() not in whole] == []


def test_the_manual_can_be_searched():
    assert re.search(r"planning +A breakthrough", run("manual", "--search", "Breakthrough lateral").stdout)
    assert "Did you mean levelling?" in run("manual", "leveling").stderr


def test_every_setting_and_criterion_is_described():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in (*SETTINGS, *CRITERIA) if f"`{name}" not in manual] == []
