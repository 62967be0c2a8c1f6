"""Running many tasks: here, in processes on this machine, or on a Dask cluster. Results come in the tasks' order."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from geoadj.cli.progress import progress
from geoadj.cores import allow_cores, allowed_cores, usable_cores
from geoadj.errors import InputError, NoSolutionError, Problem

Outcome = TypeVar("Outcome")
Task = Callable[[], Outcome]
CONNECT_SECONDS = 20
MAX_JOBS = 1024  # more than one machine has cores; beyond that, use a cluster
FEW_FILES, FEW_BYTES = 30, 200_000  # which take about a second
WORKER_DIED = "the worker died, perhaps for lack of memory. Run this alone, or with fewer --jobs."


class Workers:
    def __init__(self, jobs: int | None, scheduler: str | None) -> None:
        self._jobs, self._scheduler = jobs or usable_cores(), scheduler
        self._is_stated = bool(jobs)
        allow_cores(min(allowed_cores(), self._jobs))
        self._stack = ExitStack()
        self._client: Any = None

    @property
    def remote(self) -> bool:
        return bool(self._scheduler)

    def suit(self, files: Sequence[Path]) -> None:
        """Unless `--jobs` was given, work here on what is done before a worker would have started."""
        with suppress(OSError):
            if (
                not self._is_stated
                and len(files) <= FEW_FILES
                and sum(file.stat().st_size for file in files) < FEW_BYTES
            ):
                self._jobs = 1

    def __enter__(self) -> Self:
        if self._scheduler:
            self._client = self._stack.enter_context(_connect(self._scheduler))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(
        self, tasks: Iterable[Task[Outcome]], description: str, lost: Callable[[int], Outcome] | None = None
    ) -> Iterator[Outcome]:
        """`lost` gives the outcome for the number of a task that kills whichever worker runs it."""
        listed = list(tasks)
        if self._client is not None:
            outcomes = _on_cluster(self._client, listed, lost or _give_up)
        elif self._jobs > 1 and len(listed) > 1:
            from geoadj.cli.processes import in_processes

            outcomes = in_processes(listed, self._jobs, lost or _give_up)
        else:
            outcomes = (task() for task in listed)
        self._stack.callback(outcomes.close)
        with progress(description, len(listed)) as advance:
            for outcome in outcomes:
                advance()
                yield outcome


def _give_up(_: int) -> Any:
    raise NoSolutionError([Problem(WORKER_DIED)])


def _call(pickled: bytes) -> Any:
    return pickle.loads(pickled)()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            [Problem('--scheduler needs Dask. Install geoadj with its extra: pip install ".[dask]"')]
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            [Problem(f"cannot reach the scheduler: {error}. Check the address, and that it runs.")]
        ) from None


def _on_cluster(
    client: Any, tasks: Sequence[Task[Outcome]], lost: Callable[[int], Outcome]
) -> Generator[Outcome, None, None]:
    """The scheduler gives the tasks of a worker that dies to the others."""
    from concurrent.futures import CancelledError

    import cloudpickle
    from distributed import KilledWorker

    futures = deque(client.map(_call, [cloudpickle.dumps(task) for task in tasks], pure=False))
    for number in range(len(tasks)):
        try:
            yield futures.popleft().result()
        except KilledWorker:
            yield lost(number)
        except (OSError, CancelledError) as error:
            raise InputError([Problem(f"the scheduler went away: {error}. Start it, and run again.")]) from None
