"""What instruments and other programs write, whatever the format: rounded seconds, and files that are not read."""

import pytest

from tests.support.commands import adjusted_case
from tests.support.jobs import SIGHTED


@pytest.mark.parametrize(("name", "options"), [("net.gkf", ()), ("shots.gsi", SIGHTED)])
def test_sixty_seconds_are_the_next_minute(name, options):
    result, _ = adjusted_case(f"seconds-rounded-to-60/{name}", *options)
    assert pytest.approx(47.5) in [entry["value"] for entry in result["observations"]]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (f"{'     3.04           OBSERVATION DATA':60}RINEX VERSION / TYPE\n", "RINEX"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "an old Excel workbook"),
    ],
)
def test_a_format_that_is_not_read_is_named_once(problems, text, name):
    ((_, message),) = problems(text, "job.dat")
    assert message.startswith(f"this is {name}, which geoadj does not read")
