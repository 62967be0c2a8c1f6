"""The table of settings, against what follows from it and the few things that must be written beside it."""

import subprocess
import sys
from collections.abc import Sequence
from dataclasses import FrozenInstanceError, fields
from pathlib import Path
from types import NoneType
from typing import Literal, get_args, get_origin, get_type_hints

import pytest
from click.testing import CliRunner

import geoadj
from geoadj.adjustment.unused_statements import with_unused_statements
from geoadj.analysis.policy import Policy
from geoadj.cli import commands
from geoadj.cli.help import LEADING
from geoadj.equations.blocks import USUAL_REFRACTION
from geoadj.estimation.gauss_markov import MAX_ITERATIONS
from geoadj.formats.native.schema import network_schema
from geoadj.formats.settings import PARSERS, SETTINGS
from geoadj.network.settings import Settings
from geoadj.settings import POLICY_SETTINGS, READING_SETTINGS, ROWS, keywords, sorts
from geoadj.settings.purposes import NOT_USED_BY, Command
from geoadj.settings.row import Subcommand

ROOT = Path(geoadj.__file__).parent.parent
LEVELLING = "station A h=0 fixed\nheight_difference A B 0.1 1mm\n"

# A value of each sort, as a caller would give it.
EXAMPLES = {
    sorts.FLAG: "yes",
    sorts.TEXT: "Quay wall",
    sorts.FILE: "geoid.gtx",
    sorts.DATE: "2026-03-01",
    sorts.LENGTH: "100ft",
    sorts.ITERATIONS: "20",
    sorts.EXTRA_UNKNOWNS: "refraction,scale",
    sorts.POINT_FORMAT: "pnezd",
    sorts.STATION: "A",
    sorts.STATIONS: "A,B",
    sorts.STATIONS_OF_EPOCHS: "A,B",
    sorts.STATION_PAIRS: [["A", "B"]],
    sorts.PATTERN_PAIRS: [["W*", "W*"]],
    sorts.BODIES: {"crest": ["D1", "D2"]},
    sorts.AXIS: "100gon",
    sorts.COSTS: {"azimuth": 20},
    sorts.CRS: "25832",
    sorts.SCALE_FACTOR: "0.9996",
    sorts.REFRACTION: "0.2",
    sorts.DEFLECTION: ["-2.9sec", "1.5sec"],
    sorts.FRAME: "ITRF2020",
    sorts.EPOCH: "2024-05-14",
    sorts.PLATE: "EURA",
    sorts.VARIANCE_SCALES: 10,
}


def alternatives(annotation):
    """Return the types or the words that an annotation allows, besides None."""
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    if get_origin(annotation) is tuple:
        return {Sequence}
    if get_origin(annotation) not in (get_origin(int | str), get_origin(Literal[0] | None)):
        return {get_origin(annotation) or annotation} - {NoneType}
    return set().union(*map(alternatives, get_args(annotation)))


@pytest.mark.parametrize(("typed", "names"), [("TestSettings", POLICY_SETTINGS), ("NetworkSettings", tuple(ROWS))])
def test_each_row_has_its_keyword(typed, names):
    written = set(get_type_hints(getattr(keywords, typed)))
    assert not set(names) - written, f"add a line for each of these to {typed} in geoadj/settings/keywords.py"
    assert not written - set(names), f"these keywords of {typed} have no row in geoadj/settings/table.py"


def test_a_keyword_takes_the_type_of_its_row():
    held = get_type_hints(Settings)
    for name, given in get_type_hints(keywords.NetworkSettings).items():
        if name not in ROWS or ROWS[name].sort in (sorts.COSTS, sorts.BODIES):  # those two are given as mappings
            continue
        message = f"`{name}` is {held[name]} in table.py, which its type in keywords.py does not allow"
        assert alternatives(held[name]) <= alternatives(given), message


def test_a_choice_offers_the_words_of_its_type():
    for name, annotation in get_type_hints(Settings).items():
        words = {word for word in alternatives(annotation) if isinstance(word, str)}
        assert set(ROWS[name].sort.words) == words, f"give `one_of` the type that `{name}` is declared with"


def test_each_sort_has_a_parser():
    used = {row.sort for row in ROWS.values() if not row.sort.words and not row.sort.limits}
    assert not used - set(PARSERS), "add a parser for each of these to PARSERS in geoadj/formats/settings.py"


@pytest.mark.parametrize("name", ROWS)
def test_a_parser_accepts_what_it_returns(name):
    row = ROWS[name]
    example = EXAMPLES.get(row.sort, row.sort.words[-1] if row.sort.words else row.default)
    parsed = SETTINGS[name].parse(example)
    assert SETTINGS[name].parse(parsed) == parsed


def test_the_defaults_are_those_of_the_numerical_code():
    assert Settings().max_iterations == MAX_ITERATIONS
    assert ROWS["refraction"].help.endswith(f"[default: {USUAL_REFRACTION}]")


def test_settings_are_a_frozen_policy_with_a_field_for_each_row():
    assert {each.name: each.default for each in fields(Settings)} == {name: row.default for name, row in ROWS.items()}
    assert tuple(each.name for each in fields(Policy)) == POLICY_SETTINGS
    assert Settings(confidence=0.75).alpha == 0.25
    assert Settings(job="a") == Settings(job="a") != Settings(job="b")
    with pytest.raises(FrozenInstanceError):
        Settings().job = "a"


@pytest.mark.parametrize("command", get_args(Subcommand))
def test_help_has_the_options_of_the_rows_under_their_headings(command):
    found = {}
    for section in CliRunner().invoke(commands, [command, "--help"]).stdout.split("\n\n"):
        heading, *lines = section.splitlines()
        options = [line.split()[0] for line in lines if line.startswith("  --")]
        found |= {option[2:].replace("-", "_"): heading for option in options}
    wanted = [name for name, row in ROWS.items() if command in row.option_of or name in READING_SETTINGS]
    assert {name: found[name] for name in ROWS if name in found} == {
        name: f"{ROWS[name].heading.value}:" for name in wanted
    }


def test_what_leads_a_heading_is_an_option_of_that_heading():
    options = {parameter.name for command in commands.commands.values() for parameter in command.params}
    for heading, names in LEADING.items():
        for name in names.split():
            assert name in options, f"take `{name}` out of LEADING in geoadj/cli/help.py"
            assert name not in ROWS or ROWS[name].heading is heading, f"the row of `{name}` has another heading"


def test_the_schema_describes_each_row():
    properties = network_schema()["properties"]
    assert all(properties[name]["description"] == row.help for name, row in ROWS.items())


def test_a_command_warns_of_a_setting_by_its_purpose(tmp_path):
    assert set(NOT_USED_BY) == set(get_args(Command))
    path = tmp_path / "net.txt"
    path.write_text(LEVELLING + "reject\nmax_range 100m\npower 0.8\n")
    network = geoadj.read(path)

    def messages(command):
        return [warning.message for warning in with_unused_statements(network, command).warnings]

    only_suggestions = "max_range has no effect, as only `plan --suggest` uses it"
    assert messages("convert") == []
    assert messages("simulate") == [only_suggestions]  # the power is the default one
    assert messages("blunders") == [only_suggestions, "reject has no effect, as `blunders` does not use it"]


def test_the_table_needs_no_numerical_code():
    code = "import sys, geoadj.settings, geoadj.formats.settings; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0
