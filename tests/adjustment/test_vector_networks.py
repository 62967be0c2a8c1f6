"""Simulated networks of GNSS vectors: rejecting a vector whole, and naming a wrong absolute position."""

from itertools import combinations

import numpy as np
import pytest

from tests.support.commands import flat, run, run_json
from tests.support.sites import TO_UTM, normal, site


def vector_network(size, *, datum="fixed", off=0.0, levelled=False, antenna=0.0, level_error=0.0):
    """The given positions are `off` metres to the east, and the vector from S2 to S4 is `antenna` too high."""
    (longitude, latitude, height, points, _), random = site(size), np.random.default_rng(1)
    lines = ["crs EPSG:32633", "geoid_height 0", f"datum {datum}"]
    east, north = TO_UTM.transform(longitude[0], latitude[0])
    lines.append(f"station S0 e={east + off:.5f} n={north:.5f} h={height[0]:.5f} {'fixed' * (datum == 'fixed')}")
    for start, end in combinations(range(len(points)), 2):
        wrong = (start, end) == (2, 4)
        vector = points[end] - points[start] + random.normal(0, 0.003, 3)
        vector += wrong * antenna * normal(longitude[end], latitude[end])
        lines.append(f"gnss_vector S{start} S{end} {' '.join(f'{value:.5f}' for value in vector)} 3mm")
        if levelled:
            rise = height[end] - height[start] + random.normal(0, 0.003) + wrong * level_error
            lines.append(f"height_difference S{start} S{end} {rise:.5f} 3mm")
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("antenna", [0.025, 0.05])
def test_a_gnss_vector_is_rejected_whole(save, antenna):
    text = vector_network(4000, antenna=antenna)
    result = run_json("adjust", path := save(text), "--reject")
    assert [row["reason"] for row in result["unused_observations"]] == ["rejected"] * 3
    assert (result["rejection"]["whole_vectors"], result["rejection"]["unresolved"]) == (1, False)
    assert "A GNSS vector is rejected whole" in flat(run("adjust", path, "--reject").stdout)
    rest = [line.split() for line in text.splitlines() if line.startswith("gnss") and "S2 S4" not in line]
    design = np.array([np.eye(7)[int(words[2][1])] - np.eye(7)[int(words[1][1])] for words in rest])
    squares = np.linalg.lstsq(design[:, 1:], np.array([words[3:6] for words in rest], float))[1].sum() / 0.003**2
    assert result["summary"]["sum_of_squares"] == pytest.approx(squares, rel=1e-5)


@pytest.mark.parametrize("datum", ["free", "fixed"])
def test_a_misplaced_network_of_vectors_and_levelling_is_named(save, datum):
    causes = run_json("adjust", save(vector_network(40_000, datum=datum, off=10, levelled=True)))["causes"]
    assert "geoid_tilt" in [cause["kind"] for cause in causes[:2]]
    # With one station fixed, it is that station that is misplaced.
    (placement,) = (cause for cause in causes if cause["kind"] == {"free": "placement", "fixed": "control"}[datum])
    assert np.linalg.norm(placement["size"]) == pytest.approx(10, abs=1.5)


@pytest.mark.parametrize(
    "job",
    [
        {"size": 40_000, "levelled": True},
        {"size": 40_000, "levelled": True, "level_error": 0.1},
        {"size": 40_000, "off": 10, "antenna": 0.1},
        {"size": 400, "off": 10, "levelled": True},
    ],
)
def test_the_absolute_position_is_not_blamed_where_it_is_not_the_cause(save, job):
    assert run_json("adjust", save(vector_network(**job)))["warnings"] == []
