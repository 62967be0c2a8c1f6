"""The slope of the geoid, as rounded or rough geoid heights show it. The sights are simulated with PROJ."""

from itertools import permutations

import numpy as np
import pytest

from tests.support.commands import run_json
from tests.support.sites import normal, site


def sighted_site(size, seed, slope, written, curvature=0.0):
    """Sights free of error, under a geoid that rises to the north. `written` makes text of its heights."""
    longitude, latitude, height, points, north = site(size, seed)
    geoid = 47.005 + slope * north + curvature * north**2 / 2
    lines = ["crs EPSG:4326", "units m deg", "refraction 0", 'sigma zenith 1"']
    for n, text in enumerate(written(geoid)):
        place = f"lat={latitude[n]:.12f} lon={longitude[n]:.12f} h={height[n] - geoid[n]:.6f}"
        lines.append(f"station S{n} {place} geoid={text} fixed={'en' if n else 'enh'}")
    for start, end in permutations(range(len(points)), 2):
        plumb = normal(longitude[start], latitude[start] - np.degrees(slope + curvature * north[start]))
        line = points[end] - points[start]
        lines.append(f"zenith S{start} S{end} {np.degrees(np.arccos(plumb @ line / np.linalg.norm(line))):.9f}")
    return "\n".join(lines) + "\n", height - geoid


def centimetres(heights):
    return [f"{height:.2f}" for height in heights]


def rough_millimetres(heights):
    return [f"{height + 0.0062 * (-1) ** n:.3f}" for n, height in enumerate(heights)]


@pytest.mark.parametrize("written", [centimetres, rough_millimetres])
@pytest.mark.parametrize("size", [100, 400])
@pytest.mark.parametrize("seed", range(3))
def test_errors_of_geoid_heights_are_not_taken_for_a_slope(save, seed, size, written):
    result = run_json("adjust", save(sighted_site(size, seed, 1e-5, written)[0]))
    assert result["summary"]["sum_of_squares"] < 1  # of 36 dof; the true slope of 2" leaves a trace


@pytest.mark.parametrize(
    ("written", "curvature", "tolerance"),
    [(centimetres, 0, 0.015), (lambda heights: np.round(heights, 4), 4e-9, 0.006)],
)
def test_a_slope_that_the_geoid_heights_show_is_used(save, written, curvature, tolerance):
    text, heights = sighted_site(3000, 0, 5e-5, written, curvature)  # the geoid rises by 0.15 m
    assert [station["h"] for station in run_json("adjust", save(text))["stations"]] == pytest.approx(
        heights, abs=tolerance
    )


@pytest.mark.parametrize("deflection", ["", 'deflection 0" 0"'])
def test_rounded_geoid_heights_are_named_and_the_deflection_is_not_blamed(save, deflection):
    (warning,) = run_json("adjust", save(sighted_site(100, 0, 1e-5, centimetres)[0] + deflection))["warnings"]
    assert "rounded to 10.0 mm" in warning
    assert "deflection" not in warning
