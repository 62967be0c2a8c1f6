"""The settings, and the lists that follow from their table.

A setting is one row of `table.py`, and has one name in files, on the command line and in Python. Nothing in this
package imports the numerical code, so that `--help` can be made from it.
"""

from collections.abc import Mapping

from geoadj.settings.purposes import Purpose
from geoadj.settings.row import Heading, Setting, Subcommand, rows_of
from geoadj.settings.table import NetworkRows, PolicyRows

POLICY_SETTINGS = tuple(rows_of(PolicyRows))  # those that any model has

# Results and written files have the order of the table. The schema and the messages start with these, and end with the
# settings of special jobs. Any other setting falls between, so a new one needs no entry here.
LISTED_FIRST = (
    *POLICY_SETTINGS,
    "sensitivity_stations",
    "reject",
    "variance_components",
    "apply_variance_components",
    "datum",
    "datum_stations",
    "relative",
    "estimate",
    "drop_undetermined",
    "max_iterations",
    "setup_errors",
    "plan_only",
    "scale_factor",
)
LISTED_LAST = (Heading.SUGGESTIONS, Heading.MONITORING)


def _in_listed_order(rows: Mapping[str, Setting]) -> dict[str, Setting]:
    first = {name: rows[name] for name in LISTED_FIRST}
    between = {name: row for name, row in rows.items() if row.heading not in LISTED_LAST}
    return first | between | dict(rows)  # a name keeps the place where it came first


ROWS: Mapping[str, Setting] = _in_listed_order(rows_of(NetworkRows))


def settings_for(purpose: Purpose) -> tuple[str, ...]:
    """Return the names of the settings that have this purpose."""
    return tuple(name for name, row in ROWS.items() if row.purpose is purpose)


def settings_under(heading: Heading) -> tuple[str, ...]:
    """Return the names of the settings that `--help` has under this heading."""
    return tuple(name for name, row in ROWS.items() if row.heading is heading)


def options_of(command: Subcommand) -> tuple[str, ...]:
    """Return the names of the settings that this command has an option for, besides those of reading."""
    return tuple(name for name, row in ROWS.items() if command in row.option_of)


# Every command that reads a network has an option for each of these. They are in the order of their headings.
READING_SETTINGS = tuple(
    name for heading in Heading for name in settings_under(heading) if ROWS[name].purpose is Purpose.READING
)
STATION_SETTINGS = tuple(name for name, row in ROWS.items() if row.sort.names_stations)
