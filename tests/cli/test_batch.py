"""Many networks in one command: in this process, in worker processes and on a Dask cluster."""

import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import time
from functools import partial

import pytest
from distributed import LocalCluster

from geoadj import adjust
from geoadj.api import batch
from geoadj.cli.workers import Workers
from tests.support.commands import ROOT, SAMPLES, run, run_json
from tests.support.processes import PATIENCE, python_in_own_group, wait_until

UNSOLVABLE = "distance A B 10 1mm\ndistance B C 10 1mm"


@pytest.fixture
def folder(tmp_path):
    for part, sample in (("one", "harbour.yaml"), ("two", "levelling.yaml")):
        (tmp_path / part).mkdir()
        shutil.copy(SAMPLES / sample, tmp_path / part / "net.yaml")
    shutil.copy(SAMPLES / "boundary.txt", tmp_path / "one" / "net.txt")
    return tmp_path


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
    }
    with LocalCluster(
        n_workers=2, threads_per_worker=1, silence_logs=50, local_directory=tmp_path_factory.mktemp("dask"), **options
    ) as started:
        yield started.scheduler_address


def lines(outcome):
    return [json.loads(line) for line in outcome.stdout.splitlines()]


@pytest.mark.parametrize("jobs", [1, 2])
def test_bad_files_do_not_stop_the_rest_and_names_do_not_clash(folder, save, jobs):
    inputs = (folder / "one", save("nonsense", "bad.txt"), save(UNSOLVABLE), folder / "two")
    outcome = run("adjust", *inputs, "--out-dir", folder / "out", "--json", "--jobs", jobs)
    assert (outcome.exit_code, [line["exit_code"] for line in lines(outcome)]) == (3, [0, 0, 2, 3, 0])
    assert "bad.txt:1: unknown statement" in outcome.stderr
    written = sorted(str(path.relative_to(folder / "out")) for path in (folder / "out").rglob("*.json"))
    assert written == ["one/net.txt.json", "one/net.yaml.json", "two/net.yaml.json"]
    assert json.loads((folder / "out" / written[1]).read_text()) == run_json("adjust", folder / "one" / "net.yaml")


def test_the_table_and_the_worst_code(folder):
    outcome = run("check", folder / "one", folder / "two", "-j", 1)
    assert (outcome.exit_code, outcome.stdout.splitlines()[-1]) == (1, "3 networks: 2 passed, 1 FAILED.")
    assert run("adjust", folder / "one", "-j", 1).exit_code == 0
    assert run("adjust", folder / "one", "-o", folder / "x.json").exit_code == 2


def test_a_criteria_file_in_the_folder_is_not_a_network(folder):
    (folder / "two" / "limits.yaml").write_text("max_height_sigma: 1 m")
    assert run("check", folder / "two", "--criteria", folder / "two" / "limits.yaml").exit_code == 0
    with (folder / "two" / "net.yaml").open("a") as file:
        file.write("criteria: limits.yaml\n")
    assert run("check", folder / "two").exit_code == 0


def test_an_output_never_replaces_an_input(folder):
    shutil.copy(folder / "one" / "net.txt", kept := folder / "one" / "net.txt.txt")
    assert run("adjust", folder / "one" / "net.txt", kept, "--out-dir", folder / "one", "-j", 1).exit_code == 2
    assert kept.read_text() == (SAMPLES / "boundary.txt").read_text()


def test_a_process_that_dies_loses_only_its_task():
    with Workers(2, None) as workers:
        tasks = [partial(abs, -1), partial(os._exit, 1), partial(abs, -3)]
        assert list(workers.run(tasks, "", lambda number: f"lost {number}")) == [1, "lost 1", 3]


@pytest.mark.skipif(os.name != "posix", reason="needs to send SIGINT to a process group")
def test_an_interrupt_leaves_only_whole_files(tmp_path):
    (tmp_path / "in").mkdir()
    for number in range(3000):
        shutil.copy(SAMPLES / "harbour.txt", tmp_path / "in" / f"{number}.txt")
    command = ["-m", "geoadj", "adjust", tmp_path / "in", "--out-dir", tmp_path / "out", "--format", "json", "-j", "2"]
    with python_in_own_group(*command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        assert wait_until(lambda: any(tmp_path.glob("out/*.json")) or process.poll() is not None)
        assert process.poll() is None, process.communicate(timeout=PATIENCE)[1]
        os.killpg(process.pid, signal.SIGINT)
        # The workers share the command's stderr, so it ends only when they have ended too.
        assert (process.communicate(timeout=PATIENCE)[1], process.returncode) == ("interrupted\n", 130)
    written = list((tmp_path / "out").iterdir())
    assert len(written) < 3000
    assert all(json.loads(path.read_text())["summary"]["dof"] == 32 for path in written)


def test_a_cluster_gives_the_same_batch_without_a_shared_disk(cluster, folder, monkeypatch):
    monkeypatch.chdir(folder)  # the workers started elsewhere, so they could not open these relative paths
    local = run("check", "one", "two", "missing.txt", "--json", "-j", 1)
    remote = run("check", "one", "two", "missing.txt", "--json", "--scheduler", cluster, "--out-dir", "out")
    assert (remote.exit_code, lines(remote)) == (2, lines(local))
    assert (folder / "out" / "two" / "net.yaml.txt").exists()


def test_a_cluster_gives_the_same_simulation(cluster):
    arguments = ("simulate", SAMPLES / "levelling.yaml", "--runs", 60)
    assert run_json(*arguments, "--scheduler", cluster) == run_json(*arguments, "-j", 1)


def test_the_task_of_a_worker_that_dies_goes_to_another(cluster, tmp_path):
    marker = tmp_path / "died"

    def die_once():
        if not marker.exists():
            marker.touch()
            os._exit(1)
        return "done"

    with Workers(None, cluster) as workers:
        assert list(workers.run([partial(abs, -1), die_once], "")) == [1, "done"]
        assert list(workers.run([partial(os._exit, 1)], "", lambda _: "lost")) == ["lost"]
    assert marker.exists()


def test_processes_give_the_same_simulation():
    arguments = ("simulate", SAMPLES / "boundary.txt", "--runs", 60)
    assert run_json(*arguments, "-j", 2) == run_json(*arguments, "-j", 1)


def test_an_unforeseen_error_costs_only_its_network(folder, monkeypatch):
    monkeypatch.setattr(batch, "adjust", lambda network: 1 / 0 if "Harbour" in network.title else adjust(network))
    outcome = run("adjust", folder / "one", "--json", "-j", 1)
    assert [line["exit_code"] for line in lines(outcome)] == [0, 3]


def test_stopping_does_not_wait_for_a_task_or_the_rest_of_a_result():
    before = set(multiprocessing.active_children())
    with Workers(3, None) as workers:
        assert next(workers.run([partial(abs, -1), partial(bytes, 10**8), partial(time.sleep, 3600)], "")) == 1
    assert set(multiprocessing.active_children()) <= before


def test_the_error_of_a_task_is_raised_in_its_turn():
    with Workers(2, None) as workers:
        outcomes = workers.run([partial(abs, -1), partial(int, "x")], "")
        assert next(outcomes) == 1
        with pytest.raises(ValueError, match="invalid literal"):
            next(outcomes)
