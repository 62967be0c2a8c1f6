import os
import shutil
from importlib import resources
from pathlib import Path

import click

from geoadj.cli.bundled import bundled
from geoadj.cli.options import PATH
from geoadj.errors import InputError, Problem
from geoadj.formats.output_files import check_output, write_atomically
from geoadj.formats.parsing.shell import quoted

SAMPLES = "sample_networks"
STARTERS = {".yaml": "starter.yaml", ".yml": "starter.yaml", ".txt": "starter.txt"}


@click.command()
@click.argument("files", metavar="[FILE]...", type=PATH, nargs=-1)
@click.option("-o", "--output", type=PATH, help="Where to write the job for field books. [default: beside the first]")
@click.option("--samples", is_flag=True, help=f"Write the folder {SAMPLES}, which the manual's examples use, instead.")
def init(files: tuple[Path, ...], output: Path | None, samples: bool) -> None:
    """Write a job for your field books, or a commented starter network.

    Given field books, it writes a YAML job that includes them, with sigmas to confirm and their likely control.
    Otherwise FILE is the starter to write: net.yaml unless given, or the text form if it ends in .txt.
    """
    if files and not samples and (len(files) > 1 or output or _may_be_field_book(files[0])):
        _write_job(files, output or files[0].with_suffix(".yaml"))
    elif len(files) > 1 or output:
        raise click.UsageError("-o and several files are for a job from field books. Name the field books.")
    elif samples:
        _write_samples(files[0] if files else Path(SAMPLES))
    else:
        check_output(file := files[0] if files else Path("net.yaml"), STARTERS, [])
        _write(file, resources.files(__package__).joinpath(STARTERS[file.suffix.lower()]).read_bytes())


def _may_be_field_book(path: Path) -> bool:
    """A name that a starter may have is one only by its content."""
    from geoadj.formats.recognition import is_field_book

    return os.path.isfile(path) and (path.suffix.lower() not in STARTERS or is_field_book(path))  # noqa: PTH113


def _write_job(books: tuple[Path, ...], file: Path) -> None:
    from geoadj.api.starter import job_for

    check_output(file, (".yaml", ".yml"), [])
    _write(file, job_for(books, file).encode())


def _write(file: Path, content: bytes) -> None:
    _keep(file)
    write_atomically(file, [content])
    click.echo(f"Wrote {file}. Next: geoadj adjust {quoted(str(file))}")


def _write_samples(folder: Path) -> None:
    _keep(folder)
    try:
        shutil.copytree(bundled(SAMPLES), folder)
    except OSError as error:
        raise InputError([Problem(f"cannot write it: {error.strerror}. Choose another path.", str(folder))]) from None
    click.echo(f"Wrote {folder}. Next: geoadj adjust {quoted(str(folder / 'harbour.yaml'))}")


def _keep(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError([Problem("this exists, and is left as it is. Choose another name.", str(path))])
