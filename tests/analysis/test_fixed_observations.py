"""What an undetected error in a fixed observation does, against adjusting again with it."""

import numpy as np
import pytest

from tests.support.commands import run_json
from tests.support.results import column

LEVELS = """station A h=0 fixed
height_difference A B 1.0004 1mm
height_difference B C {} fixed
height_difference A C 1.9995 1mm
height_difference B C 1.0003 1mm
"""


def held_test(result):
    (test,) = result["reliability"]["group_tests"]["held"]
    return test


@pytest.mark.parametrize("more", ["", "sensitivity_stations B", "height_difference A B 1.0001 0.4mm"])
def test_the_sensitivity_is_the_largest_shift_in_sigmas(save, more):
    before = run_json("adjust", save(LEVELS.format(1.0) + more))
    test = held_test(before)
    after = run_json("adjust", save(LEVELS.format(1.0 + test["detectable"]) + more))
    shifts = np.subtract(column(after, "h", "stations"), column(before, "h", "stations"))[1:]
    in_sigmas = np.abs(shifts) / column(before, "sigma_h", "stations")[1:]
    assert test["sensitivity"] == pytest.approx(in_sigmas.max(), rel=1e-6)
    assert test["sensitivity"] > 2.38
    assert test.get("chosen_sensitivity", in_sigmas[0]) == pytest.approx(in_sigmas[0], rel=1e-6)


def test_it_has_no_bound_where_a_station_has_no_variance(save):
    text = "station A h=0 fixed\nheight_difference A B 1 fixed\nheight_difference A B 1.0004 1mm\n"
    test = held_test(run_json("adjust", save(text)))
    assert (test["dof"], test["sensitivity"], test["blind"]) == (1, None, False)


def test_one_that_nothing_checks_is_blind(save):
    text = "station A h=0 fixed\nheight_difference A B 1 1mm\nheight_difference A B 1.0004 1mm\n"
    test = held_test(run_json("adjust", save(f"{text}height_difference B C 1 fixed")))
    assert (test["dof"], test["blind"]) == (0, True)
