"""The coordinates of a GSI set-up are worth a warning only in a job without control. The book is simulated."""

import pytest

import geoadj

BOOK = """110001+0000000A 84..10+00100000 85..10+00200000 86..10+00010000 88..10+00001500
110002+0000000B 21.322+00000000 22.322+10000000 31..00+00050000 87..10+00001500
"""
JOB = "sigmas: {direction: 2sec, zenith: 3sec, slope_distance: 1mm}\ninclude: [day.gsi]\n"
CONTROL = "stations: {A: {e: 0, n: 0, h: 10, fixed: true}, B: {e: 0, n: 50, h: 10, fixed: true}}\n"


@pytest.mark.parametrize(("control", "lines"), [("", [1]), (CONTROL, [])])
def test_the_warning_is_only_for_a_job_without_control(control, lines, save):
    save(BOOK, "day.gsi")
    network = geoadj.read(save(JOB + control, "job.yaml"))
    assert [each.line for each in network.warnings if "are not control" in each.message] == lines
