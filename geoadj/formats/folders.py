"""The networks that a folder holds."""

from collections.abc import Sequence
from pathlib import Path

from geoadj.assumptions import assumed
from geoadj.errors import InputError, Problem, listing
from geoadj.formats.recognition import is_own_output, parts_of
from geoadj.network.name_order import natural_key

FOUND_IN_FOLDERS: tuple[str, ...] = (".yaml", ".yml", ".txt", ".gkf", ".xml", ".dat", ".snproj", ".prj")
FOUND_IN_FOLDERS += (".gsi", ".jxl", ".rw5", ".raw", ".sdr", ".m5", ".gt7", ".gts7", ".msr", ".snx", ".gvx")
NEVER_EPOCHS = ("", ".md", ".html", ".pdf", ".svg", ".png", ".jpg", ".dxf", ".geojson", ".docx", ".log", ".py", ".sh")


def networks_in(folder: Path, besides: Sequence[Path] = ()) -> tuple[list[Path], list[Problem]]:
    """Not those that another includes, geoadj's own reports, or any `besides`. With a warning of what else is there."""
    networks, others = _sorted_out(folder, besides)
    if not networks:
        message = f"it holds no file ending in {listing(FOUND_IN_FOLDERS, 'or')}. Name the files."
        raise InputError([Problem(message, str(folder))])
    return networks, [_passed_over(others, folder)] if others else []


def epochs_in(folder: Path, besides: Sequence[Path] = ()) -> tuple[list[Path], list[Problem]]:
    """Return its networks, stored results and tables in natural order, and remarks on what else it holds.

    A table may be anything. Beside other epochs, it counts only if geoadj wrote it or its name has a date, and no
    other epoch has that name. What is passed over, and may be an epoch, is an assumption.
    """
    from geoadj.formats import stored_positions  # a batch has no use for it
    from geoadj.tasks.monitoring.dates import has_date_in_name

    networks, others = _sorted_out(folder, besides)
    stored = [file for file in others if file.is_file() and stored_positions.holds_positions(file)]
    tables = [file for file in stored if stored_positions.is_table(file)]
    epochs = networks + [file for file in stored if file not in tables and stored_positions.is_stored_result(file)]
    stems = {file.stem for file in epochs}
    for table in tables:
        is_epoch = has_date_in_name(table.name) or stored_positions.is_stored_result(table)
        if not stems or (is_epoch and table.stem not in stems and not is_own_output(table)):
            epochs.append(table)
    if not epochs:
        return networks_in(folder, besides)

    rest = [file for file in others if file not in epochs]
    doubtful = [file for file in rest if file.stem not in stems and _may_hold_an_epoch(file)]
    remarks: list[Problem] = []
    if doubtful:
        message = f"not taken as epochs: {_names(doubtful)}. If one is, put it in this folder with a date in its name."
        remarks.append(assumed("left_out", Problem(message, str(folder)), could_move=False))
    if networks and len(rest) > len(doubtful):
        remarks.append(_passed_over([file for file in rest if file not in doubtful], folder))
    return sorted(epochs, key=lambda file: (natural_key(file.stem), file.name)), remarks


def _may_hold_an_epoch(path: Path) -> bool:
    if path.is_dir():
        return any(_may_hold_an_epoch(file) for file in path.rglob("[!.]*") if file.is_file())
    return path.suffix.lower() not in NEVER_EPOCHS and not is_own_output(path)


def _names(files: Sequence[Path]) -> str:
    return listing([file.name + "/" * file.is_dir() for file in files])


def _passed_over(files: Sequence[Path], folder: Path) -> Problem:
    return Problem(f"subfolders and other files that are not taken as networks: {_names(files)}", str(folder))


def _sorted_out(folder: Path, besides: Sequence[Path]) -> tuple[list[Path], list[Path]]:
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
