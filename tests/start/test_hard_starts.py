"""Starting coordinates. Each file in hard_starts/ states what it expects: `#=` a station's truth, `#>` a warning."""

from pathlib import Path

import pytest

from tests.support.commands import run_json
from tests.support.marked_files import each_file_in, marked


@each_file_in(Path(__file__).parent / "hard_starts")
def test_a_hard_start_reaches_the_truth(path):
    result = run_json("adjust", path)
    stations = {station["name"]: station for station in result["stations"]}
    assert marked(path, "#=")
    for name, *coordinates in map(str.split, marked(path, "#=")):
        for axis, value in (coordinate.split("=") for coordinate in coordinates):
            assert stations[name][axis] == pytest.approx(float(value), abs=5e-4)
    for message in marked(path, "#>"):
        assert message in " ".join(result["warnings"])
    assert bool(result["warnings"]) == bool(marked(path, "#>"))
