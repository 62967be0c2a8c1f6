"""Every example in the README and the manual runs, and shows what is printed there."""

import re
import shlex
import shutil

import pytest

import geoadj
from geoadj.formats.criteria import CRITERIA
from geoadj.formats.settings import SETTINGS
from tests.conftest import ROOT, SAMPLES, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"(?:<!-- (.*) -->\n)?```(\w+)\n((?s:.*?))```")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / SAMPLES.name)
    monkeypatch.chdir(tmp_path)
    for name, language, text in EXAMPLE.findall(page.read_text("utf-8")):
        if name:
            (tmp_path / name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        elif language in ("yaml", "text"):
            (tmp_path / "example").write_text(text, "utf-8")
            assert geoadj.adjust(geoadj.read("example")).warnings == ()
        elif language == "console":
            for command, *shown in (part.splitlines() for part in text.split("$ geoadj ")[1:]):
                outcome = run(*shlex.split(command))
                expected = "".join("(?s:.*)" if line == "..." else re.escape(line) + "\n" for line in shown)
                assert outcome.exit_code in (0, 1), outcome.stderr
                assert re.fullmatch(expected, outcome.stdout), f"{command}\n{outcome.stdout[:1500]}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_modules_exist(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / path).exists()
        assert not anchor or re.search(
            rf"(?im)^#+ {anchor.replace('-', '[ -]')}$", (page.parent / path).read_text("utf-8")
        )
    assert [name for name in re.findall(r"`([\w/]+\.py)`", text) if not (ROOT / "geoadj" / name).exists()] == []


def test_every_setting_and_criterion_is_described():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in (*SETTINGS, *CRITERIA) if f"`{name}" not in manual] == []
