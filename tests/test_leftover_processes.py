"""The guard in conftest.py finds and kills the processes that a module of tests leaves behind."""

import subprocess
import sys

from tests.support.processes import PATIENCE, kill_leftovers, living_descendants

SLEEPER = [sys.executable, "-c", f"import time; time.sleep({2 * PATIENCE})"]


def test_a_process_that_is_left_running_is_named_and_killed():
    spared = living_descendants()
    process = subprocess.Popen(SLEEPER)
    killed = kill_leftovers(spared, grace=0.5)
    assert process.wait(PATIENCE) != 0
    assert "time.sleep" in killed[0]


def test_a_process_that_is_about_to_end_is_left_to_end():
    spared = living_descendants()
    process = subprocess.Popen([sys.executable, "-c", "pass"])
    killed = kill_leftovers(spared, grace=PATIENCE)
    assert (process.wait(PATIENCE), killed) == (0, [])
