"""The option `--write`, which saves a corrected copy of a network."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geoadj.cli.options import PATH
from geoadj.cli.output import Destination, print_problems
from geoadj.errors import NoSolutionError
from geoadj.formats.output_files import CORRECTED_SUFFIXES, check_output

if TYPE_CHECKING:
    from geoadj.network.network import Network

write_option = click.option(
    "--write",
    "corrected",
    type=PATH,
    metavar="FILE",
    help="Save a copy of the network, as YAML or text, with its mistakes corrected and marked.",
)


def check_corrected(
    path: Path | None, inputs: Sequence[Path], destination: Destination, *, single: bool = True
) -> None:
    if path is None:
        return
    if not single:
        raise click.UsageError("--write takes one network, and no --closures-only.")
    if path.resolve() in {other.resolve() for other in destination.paths}:
        raise click.UsageError("two outputs have the same name. Give each its own.")
    check_output(path, CORRECTED_SUFFIXES, inputs)


@contextmanager
def even_unsolved(path: Path | None, network: "Network", settings: Mapping[str, Any]) -> Iterator[None]:
    """Saves the copy too where a mistake leaves the network without a solution."""
    try:
        yield
    except NoSolutionError as error:
        if path and error.causes:
            from geoadj.api.corrected import write_corrected_unsolved
            from geoadj.formats.assembly.validation import with_settings

            print_problems(write_corrected_unsolved(with_settings(network, settings), path), "warning: ")
        raise
