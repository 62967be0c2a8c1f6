"""The configuration of all tests, and the fixtures that they share. Shared builders are in tests/support/."""

import os

# OpenBLAS reads this when NumPy is first imported. Its threads would compete with the other workers of pytest.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import geoadj

pytest.register_assert_rewrite("tests.support")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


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
