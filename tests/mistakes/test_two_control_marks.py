"""Two control marks that disagree, in a simulated network that nothing else orients."""

import math
from itertools import permutations

import pytest

import geoadj
from tests.support.commands import run, run_json

TRUTH = {"A": (1917.5, 7094.3), "P": (2096.6, 7089.3), "Q": (2098.7, 6903.5), "B": (1889.9, 6937.4)}
LENGTH = math.dist(TRUTH["A"], TRUTH["B"])


def job(error):
    """Return the job with B stated so many metres too far from A."""
    east, north = (a + (b - a) * (1 + error / LENGTH) for a, b in zip(TRUTH["A"], TRUTH["B"], strict=True))
    lines = ["units m deg", "station A 1917.5 7094.3 fixed", f"station B {east:.4f} {north:.4f} fixed"]
    for at, to in permutations(TRUTH, 2):
        if at in "AP":
            east, north = (b - a for a, b in zip(TRUTH[at], TRUTH[to], strict=True))
            lines.append(f"direction {at} {to} {(math.degrees(math.atan2(east, north)) + 70) % 360:.6f} 2sec")
            lines.append(f"distance {at} {to} {math.hypot(east, north):.4f} 2mm")
    return "\n".join(lines)


@pytest.mark.parametrize("error", [0.1, 2.2, 30])
def test_neither_is_corrected(error, save, tmp_path):
    source = save(job(error))
    run("adjust", source, "--write", copy := tmp_path / "copy.txt")
    assert "Not corrected" in copy.read_text(encoding="utf-8")
    assert geoadj.read(copy).stations.coordinates[:2, :2] == pytest.approx(
        geoadj.read(source).stations.coordinates[:2, :2]
    )


@pytest.mark.parametrize("error", [2.2, 30])
def test_both_are_suspected(error, save):
    causes = [cause for cause in run_json("adjust", save(job(error)))["causes"] if cause["kind"] == "control"]
    assert {name for cause in causes for name in cause["stations"]} == {"A", "B"}
    assert max(cause["probability"] for cause in causes) < 0.9
