"""A set of directions without a backsight is named, and what hangs on it can be dropped."""

import pytest

from tests.support.commands import CASES, adjusted_case, run, run_json
from tests.support.jobs import SIGHTED


@pytest.mark.parametrize("datum", [(), ("--datum", "free")])
@pytest.mark.parametrize(
    ("case", "line"),
    [("gsi-unoriented-set-wrong-side-blamed/few.gsi", 7), ("gsi-unoriented-details-stall/many.gsi", 27)],
)
def test_a_set_without_a_backsight(case, line, datum):
    outcome = run("adjust", CASES / case, *SIGHTED, *datum)
    errors = [text for text in outcome.stderr.splitlines() if not text.startswith("warning: ")]
    assert (outcome.exit_code, len(errors)) == (3, 1)
    assert f".gsi:{line}: the set of directions at S2 that starts here has no backsight, so D0, D1" in outcome.stderr
    result, stations = adjusted_case(case, *SIGHTED, *datum, "--drop-undetermined")
    assert {entry["to"][0] for entry in result["unused_observations"]} == {"D"}
    assert (result["summary"]["dof"], stations["T1"]["e"] is not None) == (2, True)


def test_a_traverse_that_goes_on_from_a_set_without_a_backsight(save):
    text = "units m deg\nsigma direction 1sec\nsigma distance 1mm\ndatum free\n"
    legs = [("A", "B", 90, 100), ("A", "C", 0, 100), ("B", "A", 0, 100), ("B", "C", 45, 141.421), ("C", "X", 10, 50)]
    legs += [("X", "C", 0, 50), *(("X", f"D{number}", 5 + number, 20 + number) for number in range(40))]
    text += "".join(f"direction {at} {to} {turn}\ndistance {at} {to} {length}\n" for at, to, turn, length in legs)
    assert (
        "net.txt:13: the set of directions at C that starts here has no backsight" in run("adjust", save(text)).stderr
    )
    result = run_json("adjust", save(text), "--drop-undetermined")
    assert [station["name"] for station in result["stations"] if station["e"] is not None] == ["A", "B", "C"]
