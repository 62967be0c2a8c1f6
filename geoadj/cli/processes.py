"""Tasks in worker processes that can be stopped at any moment, and that may die.

The standard library's pools do neither: one dead worker breaks them without saying whose task it had, and killing
the workers can leave them waiting for ever. Here each worker has its own pipe and one task, and there is no thread.
"""

import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

import cloudpickle  # models hold closures

from geoadj.cores import BLAS_VARIABLES

Outcome = TypeVar("Outcome")
MAX_WINDOWS_WORKERS = 61  # Windows waits on at most 63 handles at once; the standard library's pool stops here too


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # inherited, so that Ctrl-C is quiet during start-up
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()

    def begin(self, task: Callable[[], Any]) -> None:
        with suppress(OSError):  # a dead worker is noticed when its answer is read
            self.pipe.send_bytes(cloudpickle.dumps(task))

    def stop(self) -> None:
        """Workers write no files, so nothing is lost by stopping them at once."""
        self._process.kill()
        self._process.join()
        self.pipe.close()


def in_processes(
    tasks: Sequence[Callable[[], Outcome]], jobs: int, lost: Callable[[int], Outcome]
) -> Generator[Outcome, None, None]:
    """The outcomes in the tasks' order; `lost` gives that of a task whose worker died."""
    if sys.platform == "win32":
        jobs = min(jobs, MAX_WINDOWS_WORKERS)
    workers: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, int]] = {}
    answers: dict[int, tuple[Outcome, Exception | None] | None] = {}
    waiting = iter(range(len(tasks)))

    def assign(worker: _Worker | None) -> None:
        if (number := next(waiting, None)) is not None:
            if worker is None:
                workers.append(worker := _Worker())
            busy[worker.pipe] = worker, number
            worker.begin(tasks[number])

    try:
        for _ in range(jobs):
            assign(None)
        for wanted in range(len(tasks)):
            while wanted not in answers:
                for pipe in wait(list(busy)):
                    worker, number = busy.pop(pipe)
                    answers[number] = _receive(worker.pipe)
                    assign(worker if answers[number] else None)
            outcome, error = answers.pop(wanted) or (lost(wanted), None)
            if error:
                raise error
            yield outcome
    finally:
        for worker in workers:
            worker.stop()


def _receive(pipe: Connection) -> Any:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        return None


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(BLAS_VARIABLES, "1"))  # before NumPy is imported
    with suppress(EOFError, OSError):  # the command has gone
        while True:
            pipe.send(_attempt(pipe.recv_bytes()))


def _attempt(pickled: bytes) -> tuple[Any, Exception | None]:
    try:
        return pickle.loads(pickled)(), None
    except Exception as error:
        return None, error
