import json
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import geoadj
from geoadj.cli import commands

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
SAMPLES, CASES = ROOT / "sample_networks", ROOT / "tests" / "cases"


def run(*arguments):
    return CliRunner().invoke(commands, [str(argument) for argument in arguments], catch_exceptions=False)


def run_json(*arguments, exit_code=0):
    outcome = run(*arguments, "--json")
    assert outcome.exit_code == exit_code, outcome.stderr
    return json.loads(outcome.stdout, parse_constant=pytest.fail)


def flat(text):
    """With line breaks and padding undone, for finding a sentence."""
    return " ".join(text.split())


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


def assert_same_result(first, second, tolerance=1e-7):
    """Two JSON results, whatever the order of their stations and observations."""
    assert first["summary"]["dof"] == second["summary"]["dof"]
    assert first["summary"]["sum_of_squares"] == pytest.approx(second["summary"]["sum_of_squares"], rel=1e-5, abs=1e-9)
    stations = {station["name"]: station for station in second["stations"]}
    assert stations.keys() == {station["name"] for station in first["stations"]}
    for station in first["stations"]:
        for key in ("e", "n", "h", "sigma_e", "sigma_n", "sigma_h"):
            assert station[key] == pytest.approx(stations[station["name"]][key], abs=tolerance)
    redundancy = [sorted(entry["redundancy"] for entry in result["observations"]) for result in (first, second)]
    assert redundancy[0] == pytest.approx(redundancy[1], abs=1e-5)
