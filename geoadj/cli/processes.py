"""Tasks in a pool of worker processes, which can be stopped at any moment, and which may die."""

import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor

from geoadj.cli.tuning import tune_worker
from geoadj.cores import BLAS_VARIABLES

Outcome = TypeVar("Outcome")
MAX_WINDOWS_WORKERS = 60  # Windows waits on at most 63 handles at once, and the pool has some of its own


def in_processes(
    tasks: Sequence[Callable[[], Outcome]], jobs: int, lost: Callable[[int], Outcome]
) -> Generator[Outcome, None, None]:
    """The outcomes in the tasks' order; `lost` gives that of a task whose worker dies even when it runs alone."""
    jobs, done = min(jobs, MAX_WINDOWS_WORKERS) if sys.platform == "win32" else jobs, 0
    while done < len(tasks):
        for outcome in _until_one_dies(tasks[done:], jobs):
            done += 1
            yield outcome
        if done < len(tasks):  # the pool does not say whose task it was
            yield from list(_until_one_dies(tasks[done : done + 1], 1)) or [lost(done)]
            done += 1


def _until_one_dies(tasks: Sequence[Callable[[], Outcome]], jobs: int) -> Iterator[Outcome]:
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), initializer=tune_worker, env=dict.fromkeys(BLAS_VARIABLES, "1"))
    try:
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # inherited, so that Ctrl-C is quiet during start-up
        try:
            futures = deque([pool.submit(tasks[0])])
        finally:
            signal.signal(signal.SIGINT, handler)
        with suppress(BrokenProcessPool):
            futures.extend(map(pool.submit, tasks[1:]))
        with suppress(BrokenProcessPool):
            while futures:
                yield futures.popleft().result()
    finally:
        pool.shutdown(kill_workers=True)  # they write no files, so nothing is lost by stopping them at once
