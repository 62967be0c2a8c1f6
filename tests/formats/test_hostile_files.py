"""Files as people save them, damaged files, and files made to exhaust the reader."""

import io
import subprocess
import sys
import unicodedata
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoadj
from tests.support.commands import SAMPLES, run
from tests.support.jobs import SIGHTS, SIGMAS, TOP, TRAVERSE, csv, gsi, levelled, project
from tests.support.results import assert_same_result
from tests.support.saving import SAVED, workbook

LEVELLED = levelled([("A", 50.0), ("1", 51.0), ("B", 52.0)])
FILES = {
    "job.dat": TRAVERSE,
    "job.snproj": project(),
    "raw.gsi": gsi(),
    "level.gsi": LEVELLED,
    "sights.csv": csv(SIGHTS),
}


def adjusted(folder, name, content):
    for each, text in FILES.items():
        (folder / each).write_bytes(content if each == name else text.encode())
    (folder / "top.yaml").write_text(f"{TOP}include: {name}")
    return geoadj.adjust(geoadj.read(folder / "top.yaml"))


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", FILES)
def test_however_it_is_saved(tmp_path, name, way):
    clean = adjusted(tmp_path, name, FILES[name].encode()).to_dict()
    assert_same_result(clean, adjusted(tmp_path, name, SAVED[way](FILES[name])).to_dict())


def test_an_accent_is_one_name_in_either_form(save):
    save(unicodedata.normalize("NFD", "from;to;dh\nA;Côte 1;−1,5\n"), "t.csv")
    path = save("station A h=0 fixed\nheight_difference “Côte 1” A 1.5\ninclude t.csv")
    assert geoadj.adjust(geoadj.read(path, sigmas={"height_difference": "1mm"})).dof == 1


@pytest.mark.parametrize("name", FILES)
@given(data=st.data())
def test_a_damaged_file_gives_a_result_or_a_located_error(tmp_path_factory, name, data):
    text = FILES[name]
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, min(len(text), 900)))
        text = (
            text[:start]
            + data.draw(st.text("019-+.,/!*&? \nATDe\x1b\"'", max_size=3))
            + text[start + data.draw(st.integers(0, 12)) :]
        )
    try:
        assert adjusted(tmp_path_factory.mktemp("damaged"), name, text.encode()).report()
    except geoadj.GeoadjError as error:
        assert all(problem.file for problem in error.problems)


@given(data=st.data())
def test_a_damaged_workbook(tmp_path_factory, data):
    content = bytearray((path := workbook(tmp_path_factory.mktemp("damaged") / "a.xlsx", Sights=SIGHTS)).read_bytes())
    content[data.draw(st.integers(0, 9999)) % len(content)] ^= 0x55  # its length varies with the time stamp in it
    path.write_bytes(content)
    try:
        assert len(geoadj.read(path, sigmas=SIGMAS).observations) == 36
    except geoadj.InputError as error:
        assert error.problems[0].file == str(path)


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", content)
    return packed.getvalue()


ENTITIES = '<!DOCTYPE x [<!ENTITY a0 "x">' + "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(12)) + "]>"
BOMBS = {
    "aliases.yaml": lambda: "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(12)),
    "deep.yaml": lambda: "title: " + "[" * 100_000,
    "entities.gkf": lambda: f"{ENTITIES}<gama-local>&a12;</gama-local>",
    "deep.gkf": lambda: "<gama-local>" + "<network>" * 100_000,
    "zeros.xlsx": lambda: zipped(bytes(100_000_000)),
    "entities.xlsx": lambda: zipped(f"{ENTITIES}<x>&a12;</x>"),
    "binary.dat": lambda: bytes(range(256)) * 1000,
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_bombs_are_refused_under_a_memory_cap(save):
    capped = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)); from geoadj.cli import main; main()"
    )
    paths = [save(make(), name) for name, make in BOMBS.items()]
    outcome = subprocess.run(
        [sys.executable, "-c", capped, "adjust", "-j1", *paths], capture_output=True, text=True, timeout=60, check=False
    )
    assert (outcome.returncode, outcome.stdout.splitlines()[-1]) == (2, "7 networks: 7 bad input.")
    assert "Traceback" not in outcome.stderr


def test_markup_and_control_characters_do_nothing_in_the_terminal(save):
    text = (SAMPLES / "harbour.txt").read_text()
    assert "[bold]HILL[/]" in run("adjust", save(text.replace("HILL", "[bold]HILL[/]"))).stdout
    assert "\x1b" not in run("adjust", save(text.replace("HILL", "\x1b[2JHILL"))).output
