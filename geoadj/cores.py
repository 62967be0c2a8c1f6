"""Sharing one adjustment between cores, by threads.

NumPy, SciPy's sparse products and the solver's kernels release Python's lock. The command allows more than one core,
and the library never does.
"""

import os
from collections.abc import Callable, Sequence
from contextvars import ContextVar, copy_context
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
MAX_SHARES = 4  # beyond this, what cannot be shared takes nearly all the time

_allowed = ContextVar("cores", default=1)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def allow_cores(count: int) -> None:
    _allowed.set(min(count, MAX_SHARES))


def allowed_cores() -> int:
    return _allowed.get()


def in_threads(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """Like `map`, for work on long arrays. Within it, only one core is allowed."""
    if min(allowed_cores(), len(items)) < 2:
        return list(map(function, items))
    from concurrent.futures import ThreadPoolExecutor

    threads, context = ThreadPoolExecutor(allowed_cores()), copy_context()  # which holds NumPy's handling of errors
    context.run(allow_cores, 1)
    try:
        return list(threads.map(lambda item: context.copy().run(function, item), items))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)  # so that Ctrl-C is answered at once
