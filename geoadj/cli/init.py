import os
import shutil
from importlib import resources
from pathlib import Path

import click

from geoadj.cli.options import PATH
from geoadj.errors import InputError, Problem
from geoadj.formats.output_files import check_output, write_atomically
from geoadj.formats.parsing.shell import quoted

SAMPLES = "sample_networks"
STARTERS = {".yaml": "starter.yaml", ".yml": "starter.yaml", ".txt": "starter.txt"}


@click.command()
@click.argument("file", type=PATH, required=False)
@click.option("--samples", is_flag=True, help=f"Write the folder {SAMPLES}, which the manual's examples use, instead.")
def init(file: Path | None, samples: bool) -> None:
    """Write a commented starter network.

    FILE is net.yaml unless given. If it ends in .txt, it gets the text form.
    """
    if samples:
        _write_samples(file or Path(SAMPLES))
        return
    check_output(file := file or Path("net.yaml"), STARTERS, [])
    _keep(file)
    write_atomically(file, [resources.files(__package__).joinpath(STARTERS[file.suffix.lower()]).read_bytes()])
    click.echo(f"Wrote {file}. Next: geoadj adjust {quoted(str(file))}")


def _write_samples(folder: Path) -> None:
    _keep(folder)
    package = Path(__file__).parent.parent
    try:  # a wheel has them inside the package, and a clone beside it
        shutil.copytree((package if (package / SAMPLES).is_dir() else package.parent) / SAMPLES, folder)
    except OSError as error:
        raise InputError([Problem(f"cannot write it: {error.strerror}. Choose another path.", str(folder))]) from None
    click.echo(f"Wrote {folder}. Next: geoadj adjust {quoted(str(folder / 'harbour.yaml'))}")


def _keep(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError([Problem("this exists, and is left as it is. Choose another name.", str(path))])
