"""The paths by which one file names another, read and written so that a job can move between Windows and POSIX."""

import os
from pathlib import Path, PureWindowsPath

from geoadj.formats.parsing.words import BadValue, shown

MAX_PATH_LENGTH = 4096  # PATH_MAX of Linux, and far beyond what Windows programs write


def named_path(naming_file: str | Path, name: str) -> Path:
    """The file that `name` means, relative to the file that names it.

    A backslash separates folders, as on Windows, unless a file has the name just as it is written.
    """
    if len(name) > MAX_PATH_LENGTH:
        raise BadValue(f"the path {shown(name)} is over the limit of {MAX_PATH_LENGTH:,} characters. Correct it.")
    folder = Path(naming_file).parent
    if os.path.lexists(folder / name):
        return folder / name
    return folder / name.replace("\\", "/")


def moved_path(naming_file: str | Path, name: str) -> Path:
    """Like `named_path`, but a file that is not there is looked for beside the naming file, in any case of letters.

    STAR*NET stores absolute paths, which are wrong once a job has been moved.
    """
    path, wanted = named_path(naming_file, name), PureWindowsPath(name).name.casefold()
    try:
        if path.is_file():
            return path
        return next((other for other in Path(naming_file).parent.iterdir() if other.name.casefold() == wanted), path)
    except (OSError, ValueError):
        return path


def portable_name(path: str, naming_file: Path) -> str:
    """How `naming_file` should name `path`: with forward slashes, and relative unless it is on another drive."""
    try:
        name = os.path.relpath(path, naming_file.parent)
    except ValueError:
        name = os.path.abspath(path)  # noqa: PTH100, as Path.resolve would replace a mapped drive by its server
    return name.replace(os.path.sep, "/")
