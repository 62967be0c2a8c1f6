"""The columns of the table of settings."""

from dataclasses import field, fields
from enum import Enum
from typing import Literal, TypeVar

from geoadj.settings.purposes import Purpose
from geoadj.settings.sorts import Sort
from geoadj.value_classes import value_class

Value = TypeVar("Value")
Subcommand = Literal["adjust", "check", "blunders", "plan", "compare", "simulate"]


class Heading(Enum):
    """The headings of `--help`, in their order."""

    EVERYDAY = "Everyday"
    CONTROL = "Control and coordinate system"
    GNSS = "GNSS and reference frames"
    MONITORING = "Monitoring and tunnels"
    SUGGESTIONS = "Suggestions"
    INPUT = "Reading the input"
    REPORT = "The report"
    OUTPUTS = "Other outputs"
    WEIGHTS = "Weights and unknowns"
    TESTS = "Tests"
    BATCH = "Many networks"


@value_class
class Setting:
    """One row of the table."""

    default: object
    sort: Sort
    heading: Heading
    purpose: Purpose  # which decides the commands that use it
    option_of: tuple[Subcommand, ...]  # a command without the option still takes the setting from the file
    help: str  # for --help and the schema, with the default if that is shown
    needs_crs: bool  # it is refused without a `crs`
    in_gama: bool  # a network that states it can be written as gama-local XML


def row(
    default: Value,
    sort: Sort,
    heading: Heading,
    purpose: Purpose,
    *,
    option_of: tuple[Subcommand, ...] = (),
    help: str,
    show_default: bool | str = False,
    needs_crs: bool = False,
    in_gama: bool = False,
) -> Value:
    """Return a field of a dataclass that carries its `Setting`.

    The help ends with the default if `show_default` is true. Where the default stands for "not stated", give the words
    for what is done then.
    """
    if show_default:
        shown = show_default if isinstance(show_default, str) else default
        help = f"{help} [default: {shown}]"
    setting = Setting(default, sort, heading, purpose, option_of, help, needs_crs, in_gama)
    return field(default=default, metadata={"setting": setting})


def rows_of(table: type) -> dict[str, Setting]:
    """Return by name the rows of a dataclass whose fields were made by `row`."""
    return {each.name: each.metadata["setting"] for each in fields(table)}
