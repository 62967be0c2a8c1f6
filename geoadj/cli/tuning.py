"""Settings of the whole process, which suit the command and which a library must leave alone."""

import atexit
import ctypes
import gc
import importlib.util
import os
import signal
import sys
from contextlib import suppress

from geoadj.cores import BLAS_VARIABLES, allow_cores, usable_cores

MALLOC_OPTIONS = {-1: 2**28, -3: 2**25, -8: 1}  # M_TRIM_THRESHOLD and M_MMAP_THRESHOLD in bytes, and M_ARENA_MAX
UNUSED_IN_NUMPY = ("f2py", "testing")


def tune_process() -> None:
    # Most fronts are small, and for those a second BLAS thread costs more than it gives.
    for variable in BLAS_VARIABLES:
        os.environ.setdefault(variable, "1")
    allow_cores(usable_cores())
    sys.setswitchinterval(0.0005)  # a thread waits this long for Python's lock after each array operation
    _spare_memory_work()
    if not {"-h", "--help", "--version"} & {*(sys.argv[1:] or ["--help"])}:
        _defer_unused_imports()


def tune_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command answers Ctrl-C, and stops its workers
    _spare_memory_work()
    _defer_unused_imports()


def _spare_memory_work() -> None:
    gc.set_threshold(200_000, 50, 50)  # readers make millions of small objects, and no cycles
    atexit.register(gc.freeze)  # nothing is gained by collecting garbage on the way out
    # glibc hands each large array back at once, and faulting it in again costs more than the arithmetic.
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            for option, size in MALLOC_OPTIONS.items():
                ctypes.CDLL(None).mallopt(option, size)


def _defer_unused_imports() -> None:
    """SciPy takes every name from NumPy, which loads its Fortran and test tools: a sixth of a small run."""
    import numpy

    for name in UNUSED_IN_NUMPY:
        if f"numpy.{name}" not in sys.modules and (spec := importlib.util.find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
