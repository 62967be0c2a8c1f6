from pathlib import Path
from typing import Any

import click

import geoadj
from geoadj.cli.help import GroupedCommand
from geoadj.cli.options import PATH, output_options, reading_options, setting_options
from geoadj.cli.output import Destination
from geoadj.formats.settings import EARTH_SETTINGS


@click.command(cls=GroupedCommand)
@click.argument("first", metavar="A", type=PATH)
@click.argument("second", metavar="B", type=PATH)
@click.option("--hold-control", is_flag=True, help="Of two epochs: take the control as stable, instead of testing it.")
@output_options
@setting_options(("confidence", "variance_factor", "power", "datum", "setup_errors", "scale_factor", *EARTH_SETTINGS))
@reading_options
def compare(
    first: Path,
    second: Path,
    destination: Destination,
    settings: dict[str, Any],
    reading: dict[str, Any],
    **options: Any,
) -> None:
    """Test whether two solutions agree, or what moved between two epochs.

    A and B are networks, stored JSON results, or tables with the columns name, e, n, h and perhaps sigmas. Two networks
    are compared as epochs.
    """
    destination.check(first, second)
    destination.deliver(geoadj.compare(first, second, **options, **reading, **settings))
