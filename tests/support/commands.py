"""Running geoadj's commands in this process, and the folders of the inputs that they are run on."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from geoadj.cli import commands

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "sample_networks"
CASES = ROOT / "tests" / "cases"
UNSOLVABLE = ROOT / "tests" / "solving" / "failures" / "unsolvable"


def run(*arguments):
    """Run a command and return click's result. An error that the command does not handle is raised."""
    return CliRunner().invoke(commands, [str(argument) for argument in arguments], catch_exceptions=False)


def run_json(*arguments, exit_code=0):
    """Run a command with --json and return what it prints. Another exit code, a NaN or an infinity fails the test."""
    outcome = run(*arguments, "--json")
    assert outcome.exit_code == exit_code, outcome.stderr
    return json.loads(outcome.stdout, parse_constant=pytest.fail)


def flat(text):
    """Return the text with its line breaks and padding undone, so that a sentence can be found in it."""
    return " ".join(text.split())


def adjusted_case(case, *options):
    """Adjust a file of tests/cases/, and return the JSON result and its stations by name."""
    result = run_json("adjust", CASES / case, *options)
    return result, {station["name"]: station for station in result["stations"]}
