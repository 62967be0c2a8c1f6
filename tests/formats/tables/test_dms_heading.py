"""A column headed (dms), in a job that has another angle unit."""

import numpy as np
import pytest

import geoadj


def included(save, unit, table):
    save(table, "day.csv")
    return geoadj.read(save(f"units m {unit}\nsigma direction 1sec\nsigma zenith 1sec\ninclude day.csv"))


@pytest.mark.parametrize("unit", ["gon", "deg", "dms"])
@pytest.mark.parametrize(
    "table",
    [
        "from,to,direction (dms)\nA,B,89-30-36\nA,C,90",
        "from,to,va (DMS)\nA,B,89 30 36\nA,C,90",
        "from,to,kind,value (dms)\nA,B,direction,89-30-36\nA,C,direction,90",
    ],
)
def test_the_heading_wins(unit, table, save):
    assert np.degrees(included(save, unit, table).observations.value) == pytest.approx([89.51, 90], abs=1e-10)


@pytest.mark.parametrize("unit", ["gon", "deg", "dms"])
def test_a_decimal_under_it_is_not_guessed(unit, save):
    with pytest.raises(geoadj.InputError, match="could be decimal degrees or packed"):
        included(save, unit, "from,to,direction (dms)\nA,B,89.3036\nA,C,90")
