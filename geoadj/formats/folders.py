"""The networks that a folder holds."""

from collections.abc import Sequence
from pathlib import Path

from geoadj.errors import InputError, Problem, listing
from geoadj.formats.recognition import is_own_output, parts_of

FOUND_IN_FOLDERS: tuple[str, ...] = (".yaml", ".yml", ".txt", ".gkf", ".xml", ".dat", ".snproj", ".prj")
FOUND_IN_FOLDERS += (".gsi", ".jxl", ".rw5", ".raw", ".sdr", ".m5", ".gt7", ".gts7", ".msr", ".snx", ".gvx")


def networks_in(folder: Path, besides: Sequence[Path] = ()) -> tuple[list[Path], list[Problem]]:
    """Not those that another includes, geoadj's own reports, or any `besides`. With a warning of what else is there."""
    networks, others = sorted_out(folder, besides)
    if not networks:
        message = f"it holds no file ending in {listing(FOUND_IN_FOLDERS, 'or')}. Name the files."
        raise InputError([Problem(message, str(folder))])
    return networks, [passed_over(others, folder)] if others else []


def names_of(files: Sequence[Path]) -> str:
    return listing([file.name + "/" * file.is_dir() for file in files])


def passed_over(files: Sequence[Path], folder: Path) -> Problem:
    return Problem(f"subfolders and other files that are not taken as networks: {names_of(files)}", str(folder))


def sorted_out(folder: Path, besides: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Return its networks, and all else that it holds but for their parts and the files `besides`."""
    try:
        listed = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    except OSError as error:
        raise InputError([Problem(f"cannot read it: {error.strerror}. Check the path.", str(folder))]) from None
    found = {
        file
        for file in listed
        if file.suffix.lower() in FOUND_IN_FOLDERS and file.is_file() and not is_own_output(file)
    }
    parts = {part.resolve() for part in (*besides, *(part for file in found for part in parts_of(file)))}
    own = [file for file in listed if file.resolve() not in parts]
    return [file for file in own if file in found], [file for file in own if file not in found]
