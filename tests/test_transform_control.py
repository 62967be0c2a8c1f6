"""The units of a transformation's PROJ string, the control that it needs, and sigmas that go unused."""

import numpy as np
import pyproj
import pytest
from scipy.spatial.transform import Rotation

import geoadj
from tests.conftest import flat

METRES = {"m": 1, "ft": 0.3048, "usft": 1200 / 3937, "mm": 0.001, "cm": 0.01, "km": 1000}
SHIFT, SIGMA = np.array([500_000, 4_000_000, 100]), 0.01


@pytest.fixture
def table(save):
    def table(name, points, units="m m m"):
        heading = ",".join(["name", *(f"{axis} ({unit})" for axis, unit in zip("enh", units.split(), strict=True))])
        rows = [",".join([f"P{number}", *map(str, row)]) for number, row in enumerate(points.tolist())]
        return save("\n".join([heading, *rows]).replace("nan", ""), name)

    return table


@pytest.mark.parametrize("model", ["rigid", "similarity", "affine"])
@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    "units",
    [
        ("m m m", "m m m"),
        ("usft usft usft", "usft usft usft"),
        ("ft ft ft", "m m m"),
        ("m m m", "usft usft ft"),
        ("usft usft m", "usft usft m"),
        ("mm mm mm", "km km cm"),
        ("ft m mm", "m km m"),
    ],
)
def test_pyproj_turns_the_source_table_into_the_target_table(table, model, size, units):
    points = np.random.default_rng(0).uniform(1000, 1200, (6, 3))
    moved = Rotation.from_euler("zyx", [40, 5 * (size - 2), -8 * (size - 2)], degrees=True).apply(points) + SHIFT
    source, target = (
        rows / [METRES[unit] for unit in names.split()] for rows, names in zip((points, moved), units, strict=True)
    )
    paths = table("source.csv", source, units[0]), table("target.csv", target[:5], units[1])
    result = geoadj.transform(*paths, model=model, dimension=size, sigma_target=SIGMA)
    found = pyproj.Transformer.from_pipeline(result.proj).transform(*source.T[:size])
    assert np.transpose(found) == pytest.approx(target[:, :size], abs=1e-6, rel=0)
    assert result.apply(points[:, :size]) == pytest.approx(moved[:, :size], abs=1e-6, rel=0)
    assert result.to_dict()["proj"] == result.proj
    stated = {unit for names in units for unit in names.split()[:size]}
    assert ("pipeline" in result.proj) == (len(stated) > 1)
    assert ("It takes coordinates in" in flat(result.report())) == (stated != {"m"})


def test_a_number_that_ends_in_its_point_has_the_unit_of_its_heading(save):
    source = save("name,e (ft),n (ft)\nA,0,0\nB,100.,0\n", "source.csv")
    target = save("name,e,n\nA,0,0\nB,30.48,0\n", "target.csv")
    assert geoadj.transform(source, target, sigma_target=SIGMA).parameters["scale"] == pytest.approx(0, abs=1e-3)
