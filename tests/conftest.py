"""The configuration of all tests, and the fixtures that they share. Shared builders are in tests/support/."""

import os

# OpenBLAS reads this when NumPy is first imported. Its threads would compete with the other workers of pytest.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import geoadj

pytest.register_assert_rewrite("tests.support")

from tests.support import processes  # noqa: E402 (its package must be registered first)

EXIT_GRACE = 10  # seconds for a process that was told to stop; they are spent only while one is still there

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="module", autouse=True)
def no_process_left_behind(request):
    """Fail a module of tests that leaves a process running, and kill the process."""
    spared = processes.living_descendants()
    yield
    killed = processes.kill_leftovers(spared, EXIT_GRACE)
    processes.stop_resource_trackers()  # last, since a tracker waits for every process that uses it
    if killed:
        pytest.fail(f"{request.path.name} left processes running, which were killed: {killed}", pytrace=False)


@pytest.fixture
def save(tmp_path):
    def save(text, name="net.txt"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save


@pytest.fixture
def problems(save):
    def problems(text, name="net.txt"):
        with pytest.raises(geoadj.InputError) as caught:
            geoadj.read(save(text, name))
        return [(problem.line, problem.message) for problem in caught.value.problems]

    return problems
