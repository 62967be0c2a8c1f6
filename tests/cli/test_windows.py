"""Windows' rules for paths, files, shells and processes, imitated so that they are tested on any system."""

import errno
import ntpath
import os
import shlex
import stat
import struct
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

import geoadj
from geoadj.cli import batch, processes
from geoadj.formats import output_files as files
from geoadj.formats.parsing import paths, shell
from tests.support.commands import flat, run, run_json
from tests.support.jobs import project

RISES = "from,to,dh,sigma\nA,B,1,1mm\nA,B,1.001,1mm\n"
CONTROL = "station A h=1 fixed\n"
LEVELS = f"{CONTROL}height_difference A B 1 1mm\nheight_difference A B 1.001 1mm\nheight_difference A B 1.002 1mm\n"
WINDOWS, WINDOWS_PATHS = SimpleNamespace(platform="win32"), SimpleNamespace(path=ntpath)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX file system or shell")


@pytest.fixture
def field(tmp_path):
    (tmp_path / "field").mkdir()


@pytest.mark.parametrize(
    ("inputs", "outputs"),
    [
        ([r"C:\jobs\a\n.txt", r"c:\jobs\b\n.txt"], ["a/n.txt", "b/n.txt"]),
        (
            [r"C:\jobs\n.txt", r"d:\jobs\n.txt", r"C:\D\jobs\n.txt", r"\\c\jobs\n.txt", r"\\?\C:\jobs\n.txt"],
            ["C/jobs/n.txt", "D/jobs/n.txt", "C/D/jobs/n.txt", "UNC/c/jobs/n.txt", "UNC/_/C_/jobs/n.txt"],
        ),
    ],
)
def test_outputs_from_several_drives_do_not_clash(monkeypatch, inputs, outputs):
    monkeypatch.setattr(batch, "os", WINDOWS_PATHS)
    assert [name.as_posix() for name in batch.output_names([*map(PureWindowsPath, inputs)])] == outputs


@pytest.mark.parametrize(
    ("target", "name"), [(r"C:\jobs\new\n.yaml", "../old/r.json"), (r"D:\n.yaml", "C:/jobs/old/r.json")]
)
def test_written_paths_are_portable_or_absolute(monkeypatch, target, name):
    monkeypatch.setattr(paths, "os", WINDOWS_PATHS)
    assert paths.portable_name(r"C:\jobs\old\r.json", PureWindowsPath(target)) == name


@pytest.mark.parametrize("name", ["out.yaml", "out.txt"])
def test_converting_to_another_drive_keeps_the_baseline(monkeypatch, save, tmp_path, field, name):
    def on_another_drive(*_):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    run("adjust", save(LEVELS), "-o", tmp_path / "old.json")
    source, target = save(f"{LEVELS}criterion baseline old.json"), tmp_path / "field" / name
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", on_another_drive)
        assert run("convert", source, target).exit_code == 0
    assert (tmp_path / "old.json").as_posix() in target.read_text()
    assert run("check", target).exit_code == 0


@pytest.mark.parametrize(
    ("argument", "typed"),
    [
        ("net.yaml", "net.yaml"),
        (r"sample_networks\harbour.yaml", r'"sample_networks\harbour.yaml"'),
        ("Bob's job & mine.yaml", '"Bob\'s job & mine.yaml"'),
        (r"\\server\jobs\n.yaml", r'"\\server\jobs\n.yaml"'),
    ],
)
def test_windows_gets_double_quotes(monkeypatch, argument, typed):
    monkeypatch.setattr(shell, "sys", WINDOWS)
    assert shell.quoted(argument) == typed


@posix_only
@pytest.mark.parametrize("argument", ["a b", r"a\b", r"a\\b", "a\\", 'a"b', "it's"])
def test_a_posix_shell_gets_the_argument_back(argument):
    assert shlex.split(shell.quoted(argument)) == [argument]
    assert shell.quoted(f"${argument}").startswith("'")


def test_suggested_commands_suit_every_shell(monkeypatch, save, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert run("init", "my net.yaml").stdout.endswith('geoadj adjust "my net.yaml"\n')
    path = save("station A 0 0 1 fixed\nazimuth A B 90-00-00\ndistance A B 10 1mm\nheight_difference A B 1 length=1km")
    message = flat(run("adjust", path).stderr)
    assert "--sigma azimuth=2sec." in message
    assert '--sigma "height_difference=1mm/sqrt(km)".' in message
    assert run("adjust", path, "--sigma", "azimuth=2sec", "--sigma", "height_difference=1mm/sqrt(km)").exit_code == 0


@pytest.mark.parametrize("seen_early", [False, True])
def test_a_read_only_output_is_left_intact(monkeypatch, save, tmp_path, seen_early):
    def unless_read_only(operation):
        def attempt(*operands):
            if any(path.exists() and not path.stat().st_mode & stat.S_IWUSR for path in operands):
                raise PermissionError(errno.EACCES, "Access is denied")
            return operation(*operands)

        return attempt

    network, output = save(LEVELS), save("old", "result.json")
    output.chmod(stat.S_IRUSR)
    monkeypatch.setattr(Path, "replace", unless_read_only(Path.replace))
    monkeypatch.setattr(Path, "unlink", unless_read_only(Path.unlink))
    if seen_early:
        monkeypatch.setattr(files, "sys", WINDOWS)
        network.write_text("not even read")
    outcome = run("adjust", network, "-o", output)
    assert outcome.exit_code == 2
    assert "result.json: this file is read-only" in outcome.stderr
    assert output.read_text() == "old"
    assert sorted(tmp_path.iterdir()) == [network, output]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("net.txt", rf"{CONTROL}include field\north.csv"),
        ("net.txt", rf'{CONTROL}include "field\north.csv"'),
        ("net.txt", rf'{CONTROL}include ".\\field\\north.csv"'),
        ("net.yaml", "stations: {A: {h: 1, fixed: true}}\n" + r"include: [field\north.csv]"),
    ],
)
def test_backslashes_in_an_include(save, field, name, text):
    save(RISES, "field/north.csv")
    assert len(geoadj.read(save(text, name)).observations) == 2


@pytest.mark.parametrize("name", ["north.csv", "levels.csv", "upper.csv"])
def test_a_backslash_in_double_quoted_yaml_is_explained(problems, name):
    found = problems(rf'include: "field\{name}"', "net.yaml")
    assert "a backslash starts an escape" in found[0][1]


def test_backslashes_in_criteria_baseline_and_fit_data(save, tmp_path, field):
    run("adjust", save(LEVELS), "-o", tmp_path / "field/result.json")
    save(r"baseline: ..\field\result.json", "field/tight.yaml")
    for line in (r'criteria "field\tight.yaml"', r'criterion baseline "field\result.json"'):
        assert "baseline" in [each["name"] for each in run_json("check", save(LEVELS + line))["criteria"]]
    save("x,y\n0,1\n1,3\n2,5\n", "field/rows.csv")
    line = save("model: regression\ncolumns: [x, y]\nsigmas: {y: 1}\n" + r"data: field\rows.csv", "fit.yaml")
    assert geoadj.fit(line).parameters["slope_x"] == pytest.approx(2)


def test_backslashes_in_a_geoid_grid(save, tmp_path, field):
    grid = save(struct.pack(">4d2i4f", 40, 0, 20, 20, 2, 2, 45, 45, 45, 45), "field/n.gtx")
    text = "crs EPSG:25832\nstation A 500000 5500000 1 fixed\nstation B 500100 5500000 1\ndistance A B 100 1mm\n"
    assert Path(geoadj.read(save(text + r'geoid_grid "field\n.gtx"')).settings.geoid_grid) == grid


@posix_only
def test_a_real_name_with_a_backslash_wins(save, field):
    save(RISES, "field/north.csv")
    save(f"{RISES}A,B,1.002,1mm\n", r"field\north.csv")
    assert len(geoadj.read(save(rf"{CONTROL}include field\north.csv")).observations) == 3


def test_a_folder_leaves_out_parts_that_are_named_with_backslashes(save, tmp_path):
    save(CONTROL, "control.txt")
    save(LEVELS.replace(CONTROL, "include .\\control.txt\n"))
    save("", "job.dat")
    save(project(data=r"C:\Jobs\JOB.DAT"), "job.snproj")
    assert [path.name for path in batch._networks_in(tmp_path, [])] == ["job.snproj", "net.txt"]


def test_an_absurd_path_is_not_repeated(problems):
    assert "over the limit of 4,096" in problems(f"include {'a' * 5000}")[0][1]


def test_windows_waits_on_no_more_workers_than_it_can(monkeypatch):
    sizes = []
    monkeypatch.setattr(processes, "sys", WINDOWS)
    monkeypatch.setattr(
        processes, "_until_one_dies", lambda tasks, jobs: sizes.append(jobs) or (task() for task in tasks)
    )
    tasks = [lambda number=number: number for number in range(200)]
    assert (list(processes.in_processes(tasks, 128, pytest.fail)), sizes) == (list(range(200)), [60])
