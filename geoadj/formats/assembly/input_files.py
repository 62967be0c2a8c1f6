"""The files of a network while they are read: which includes which, what each has stated, and their problems."""

import os
from pathlib import Path
from typing import Any

from geoadj.errors import UNPRINTABLE, Problem
from geoadj.formats.parsing.words import BadValue
from geoadj.network.network import NONE
from geoadj.network.units import Units

DEEPEST_INCLUDE, MOST_FILES = 32, 2000


def require_file(path: Path) -> None:
    if not os.path.isfile(path):  # noqa: PTH113, as Path raises for a name that is too long
        remedy = "Check the path, which is relative to this file."
        if UNPRINTABLE.search(str(path)):
            remedy = "Within double quotes a backslash starts an escape. Write the path with / instead."
        raise BadValue(f"there is no file {path}. {remedy}")


class Provenance:
    def __init__(self, file: str) -> None:
        self.files, self.file = [file], 0
        self._real_paths = {os.path.realpath(file): 0} if "\0" not in file else {}
        self.parents = [NONE]  # for each file, the one that includes it
        self.includes: list[tuple[Path, int]] = []  # that the current file names, with their lines
        self.encoding: str | None = None
        self.outer_units: Units | None = None  # of the file that includes the current one
        self.overridden: set[str] = set()  # what the caller has stated, over any file
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self.stated_at: dict[str, tuple[int, int]] = {}  # file and line of whatever may be stated only once

    def report(self, message: object, line: int, file: int | None = None) -> None:
        self.problems.append(Problem(str(message), self.files[self.file if file is None else file], line))

    def once(self, what: str, line: int) -> None:
        if what in self.stated_at:
            earlier = f", first on line {self.stated_at[what][1]}" if line else ""
            raise BadValue(f"{what} is given twice{earlier}. Keep one.")
        self.stated_at[what] = (self.file, line)

    def state(self, stated: dict[str, Any], key: str, value: object, what: str, line: int) -> None:
        """Something for the whole network. The caller wins over any file, and a file over those that it includes."""
        file = self.stated_at.get(what, (self.file, 0))[0]
        if what == "crs" and what not in self.overridden and file != self.file and stated[key] != value:
            raise BadValue(
                f"the crs differs from that in {self.files[file]}. Transform the coordinates of one of them."
            )
        if what in self.overridden or file in self.ancestors():
            return
        if file == self.file:
            self.once(what, line)
        elif stated.get(key) != value:
            raise BadValue(f"{what} differs from that in {self.files[file]}. State it in the file that includes both.")
        stated[key] = value

    @property
    def path(self) -> Path:
        return Path(self.files[self.file])

    def add_file(self, name: str, parent: int) -> None:
        self.file = len(self.files)
        self.files.append(name)
        self._real_paths[os.path.realpath(name)] = self.file
        self.parents.append(parent)

    def enter(self, path: Path) -> None:
        """Make a file that the current one names the current one."""
        require_file(path)
        chain = [self.file, *self.ancestors()]
        if (number := self._real_paths.get(os.path.realpath(path))) is not None:
            cause = "includes itself, through this line" if number in chain else "is included twice"
            raise BadValue(f"{path} {cause}. Take this out.")
        if len(chain) >= DEEPEST_INCLUDE or len(self.files) >= MOST_FILES:
            raise BadValue(f"includes may be {DEEPEST_INCLUDE} deep, and {MOST_FILES} in all. Join some of the files.")
        self.add_file(str(path), self.file)

    def ancestors(self) -> list[int]:
        ancestors = [self.parents[self.file]]
        while ancestors[-1] != NONE:
            ancestors.append(self.parents[ancestors[-1]])
        return ancestors[:-1]
