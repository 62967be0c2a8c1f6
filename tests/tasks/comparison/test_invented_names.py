"""A made-up name is another point in each epoch. The level books are simulated from known heights."""

import json
from itertools import pairwise

import pytest

from tests.support.commands import run_json

JOB = "include: [{}]\nsigmas: {{height_difference: 1 mm/sqrt(km)}}\nstations:\n  BM1: {{h: 10, fixed: true}}\n"


@pytest.fixture
def epoch(save):
    def write(number, *, stored=False, name="", more=""):
        """The marks are still, and the change point is 0.1 m higher in each epoch."""
        route = [("BM1", 10.0), (name, 10 + number / 10), ("A", 10.5), ("B@2", 10.7), ("C", 10.2), ("BM1", 10.0)]
        rows = [f"{a},1.5,,30,\n{b},,{1.5 + low - high:.4f},,30\n" for (a, low), (b, high) in pairwise(route)]
        book = save("point,BS,FS,BS dist,FS dist\n" + "".join(rows), f"book{number}.csv")
        job = save(JOB.format(book.name) + more, f"epoch{number}.yaml")
        return save(json.dumps(run_json("adjust", job)), f"epoch{number}.json") if stored else job

    return write


@pytest.mark.parametrize("stored", ["nn", "ss", "ns", "nnn", "sss", "snn"])
def test_an_unnamed_change_point_is_not_compared(epoch, stored):
    result = run_json("compare", *(epoch(number, stored=form == "s") for number, form in enumerate(stored, 1)))
    assert {station["name"] for station in result["stations"]} == {"BM1", "A", "B@2", "C"}
    assert result["verdict"]["passed"] is not False
    left_out = [(each["stations"], each["could_move"]) for each in result["assumptions"] if each["kind"] == "left_out"]
    assert left_out == [(["CP@3"], False)]


@pytest.mark.parametrize("stated", [{"name": "CP@3"}, {"more": "alias: {CP@3: P@1}\n"}])
def test_a_name_that_the_user_gave_is_compared(epoch, stated):
    result = run_json("compare", epoch(1, **stated), epoch(2, **stated))
    assert [station["dh"] for station in result["stations"] if station["moved"]] == pytest.approx([0.1])
