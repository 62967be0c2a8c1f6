"""`plan_only` on a job that has no plan."""

import pytest

from tests.support.commands import SAMPLES, flat, run


@pytest.mark.parametrize("command", ["adjust", "check"])
def test_a_levelling_job_is_refused_with_the_reason(command):
    outcome = run(command, SAMPLES / "levelling.yaml", "--plan-only")
    assert outcome.exit_code == 2
    assert "levelling.yaml: plan_only leaves nothing to adjust" in flat(outcome.stdout + outcome.stderr)
