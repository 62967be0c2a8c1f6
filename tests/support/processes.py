"""Starting processes that a test can interrupt, and ending those that it leaves behind."""

import gc
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

PATIENCE = 60  # seconds; what takes a second on an idle machine may take many on a busy one
POLL_INTERVAL = 0.05  # seconds
TRACKER_MODULES = ("loky.backend.resource_tracker", "multiprocessing.resource_tracker")

# A shell starts a background job with SIGINT ignored, and every descendant inherits that, as it does a blocked signal.
# This undoes both, and then becomes Python with the remaining arguments.
WITH_DEFAULT_SIGINT = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
os.execv(sys.executable, [sys.executable, *sys.argv[1:]])
"""


def wait_until(condition, seconds=PATIENCE):
    """Return whether `condition()` came true within that time."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(POLL_INTERVAL)
    return True


@contextmanager
def python_in_own_group(*arguments, **options):
    """Start Python in a process group that answers SIGINT, and kill the whole group on leaving. Needs POSIX."""
    command = [sys.executable, "-c", WITH_DEFAULT_SIGINT, *arguments]
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):  # macOS raises the second if only zombies are left
                os.killpg(process.pid, signal.SIGKILL)


def living_descendants():
    """Return the set of this process's children, their children and so on, without those that have ended."""
    return {process for process in psutil.Process().children(recursive=True) if _is_alive(process)}


def kill_leftovers(spared, grace):
    """Kill the descendants that are not `spared` and do not end within `grace` seconds. Return their command lines."""

    def leftovers():
        return {process for process in living_descendants() - spared if not _is_tracker(process)}

    if wait_until(lambda: not leftovers(), grace):
        return []
    command_lines = {process: _command_line(process) for process in leftovers()}
    for process in command_lines:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_until(lambda: not any(map(_is_alive, command_lines)))
    return sorted(command_lines.values())


def stop_resource_trackers():
    """Stop the processes that loky and multiprocessing keep for as long as Python runs. They restart when needed."""
    if not any(map(_is_tracker, living_descendants())):
        return
    gc.collect()  # a semaphore that outlived its tracker would be reported as leaked
    for name in TRACKER_MODULES:
        if name in sys.modules:
            sys.modules[name]._resource_tracker._stop()  # neither library has a public way


def _is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _command_line(process):
    try:
        return " ".join(process.cmdline())
    except psutil.Error:  # it ended meanwhile, or is not ours to read
        return f"process {process.pid}"


def _is_tracker(process):
    command_line = _command_line(process)
    return any(f"from {name} import main" in command_line for name in TRACKER_MODULES)
