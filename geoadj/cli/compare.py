from functools import partial
from pathlib import Path
from typing import Any

import click

from geoadj.cli.help import GroupedCommand
from geoadj.cli.options import PATH, output_options, reading_options, setting_options, worker_options
from geoadj.cli.output import REPORT_SUFFIXES, Destination
from geoadj.cli.workers import Workers
from geoadj.settings import options_of


@click.command(cls=GroupedCommand)
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
@click.option("--hold-control", is_flag=True, help="Of epochs: take the control as stable, instead of testing it.")
@output_options
@worker_options
@setting_options(options_of("compare"))
@reading_options
def compare(
    files: tuple[Path, ...],
    hold_control: bool,
    destination: Destination,
    workers: Workers,
    settings: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Find what moved over two or more epochs, or test whether two solutions agree.

    Each FILE is a network, a stored JSON result, a table with the columns name, e, n, h and perhaps sigmas, or a folder
    of epochs. Three or more are put in the order of their dates.
    """
    from geoadj.api.comparison import compare_with

    destination.check(*files, suffixes=(*REPORT_SUFFIXES, ".csv"))
    workers.suit([file for path in files for file in (path.glob("*") if path.is_dir() else [path])])
    with workers:
        comparison = compare_with(partial(workers.run, description="Epochs"), files, hold_control, reading, settings)
    destination.deliver(comparison)
