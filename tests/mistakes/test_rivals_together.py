"""A mistake is not acted on while its rivals are likely together. The levelling is simulated."""

import pytest

from tests.support.commands import run, run_json

# The section from B to C is 0.907 m too large. On such flat ground, D to E happens to fit as A to E.
FLAT_LOOP = """sigma height_difference 2mm/sqrt(km)
station A h=300 fixed
height_difference A B -0.00647 length=180m
height_difference B C 0.88863 length=180m
height_difference C D 0.02633 length=360m
height_difference D E 0.01698 length=120m
height_difference E F 0.02036 length=180m
height_difference F A -0.03709 length=360m
height_difference D C -0.02644 length=120m
height_difference A F 0.03903 length=60m
"""


@pytest.fixture
def loop(save):
    return save(FLAT_LOOP)


def test_nothing_is_rejected_for_a_coincidence(loop):
    result = run_json("adjust", loop, "--reject")
    assert result["causes"][0]["kind"] == "wrong_target"
    assert result["verdict"]["grade"] == "failed"


def test_nor_is_it_corrected(loop, tmp_path):
    copy = tmp_path / "copy.txt"
    run("adjust", loop, "--write", copy)
    assert run_json("adjust", copy)["verdict"]["grade"] == "failed"
