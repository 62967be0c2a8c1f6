"""The files of a network while they are read: which includes which, what each has stated, and their problems."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from geoadj.assumptions import AssumptionKind, assumed
from geoadj.errors import UNPRINTABLE, InputError, Problem
from geoadj.formats.parsing.decoding import Source, decode, read_bytes
from geoadj.formats.parsing.words import BadValue
from geoadj.network.columns import NONE

MAX_INCLUDE_DEPTH, MAX_FILES = 32, 2000


def require_file(path: Path) -> None:
    if not os.path.isfile(path):  # noqa: PTH113, as Path raises for a name that is too long
        remedy = "Check the path, which is relative to this file."
        if UNPRINTABLE.search(str(path)):
            remedy = "Within double quotes a backslash starts an escape. Write the path with / instead."
        raise BadValue(f"there is no file {path}. {remedy}")


Memory = TypeVar("Memory")


class InputFiles:
    """One file is the current one, and a line number refers to that."""

    def __init__(self, name: str, encoding: str | None) -> None:
        self.encoding = encoding
        self._names, self._parents, self._current = [name], [NONE], 0
        self._numbers = {os.path.realpath(name): 0} if "\0" not in name else {}
        self._includes: list[tuple[Path, int]] = []  # that the current file names, with their lines
        self._companions: set[str] = set()
        self._problems: list[Problem] = []
        self._warnings: list[Problem] = []
        self._stated_at: dict[str, tuple[int, int]] = {}  # file and line of whatever may be stated only once
        self._overridden: set[str] = set()  # what the caller has stated, over any file
        self._memories: dict[type, Any] = {}

    def memory(self, kind: type[Memory]) -> Memory:
        """Return this network's one instance of a class, in which a reader keeps what it must know of earlier files."""
        if kind not in self._memories:
            self._memories[kind] = kind()
        kept: Memory = self._memories[kind]
        return kept

    @property
    def file_name(self) -> str:
        return self._names[self._current]

    @property
    def path(self) -> Path:
        return Path(self.file_name)

    @property
    def is_included(self) -> bool:
        return self._current != 0

    @property
    def stands_alone(self) -> bool:
        """Whether no file includes it: it is the first, or the companion of that."""
        return self._parents[self._current] == NONE

    @property
    def problems(self) -> tuple[Problem, ...]:
        return tuple(self._problems)

    @property
    def problem_count(self) -> int:
        return len(self._problems)

    def report(self, message: object, line: int) -> None:
        """A fault that stops the network from being built. Reading goes on, to find the others."""
        self._problems.append(Problem(str(message), self.file_name, line))

    def refuse(self, message: str, line: int) -> NoReturn:
        """A fault that makes it useless to read on in the current file."""
        raise InputError([Problem(message, self.file_name, line)])

    def warn(self, message: str, line: int = 0, *, topic: str = "") -> None:
        """Record a warning. Those that share a `topic` are shown as one line."""
        self._warnings.append(Problem(message, self.file_name, line, topic=topic))

    def assume(
        self,
        kind: AssumptionKind,
        message: str,
        *lines: int,
        could_move: bool,
        stations: Iterable[str] = (),
        topic: str = "",
    ) -> None:
        """Record what a reader decided that the file does not state, about these lines of it."""
        warning = Problem(message, self.file_name, lines[0] if lines else 0, topic=topic)
        self._warnings.append(assumed(kind, warning, could_move=could_move, lines=lines, stations=stations))

    def take(self, problems: Iterable[Problem] = (), warnings: Iterable[Problem] = ()) -> None:
        """Those that were found elsewhere, and know their own file."""
        self._problems += problems
        self._warnings += warnings

    def once(self, what: str, line: int) -> None:
        """Raises BadValue if `what` was stated before."""
        if what in self._stated_at:
            earlier = f", first on line {self._stated_at[what][1]}" if line else ""
            raise BadValue(f"{what} is given twice{earlier}. Keep one.")
        self._stated_at[what] = (self._current, line)

    def override_files(self) -> None:
        """Let all that has been stated so far, which is the caller's, win over what any file states."""
        self._overridden, self._stated_at = set(self._stated_at), {}

    def include(self, path: Path, line: int) -> None:
        """Have a file of any format read after the current one."""
        self._includes.append((path, line))

    def take_includes(self) -> list[tuple[Path, int]]:
        includes, self._includes = self._includes, []
        return includes

    def has_read(self, path: Path) -> bool:
        return os.path.realpath(path) in self._numbers

    def was_found_beside(self, path: Path) -> bool:
        """Whether it has been read as the companion of another file, so that including it adds nothing."""
        return os.path.realpath(path) in self._companions

    @contextmanager
    def in_companion(self, path: Path) -> Iterator[Source]:
        """Make a file that belongs with the current one, such as that of its stations, the current one."""
        self._companions.add(os.path.realpath(path))
        with self.in_part(str(path), beside=True):
            yield self.decoded()

    def decoded(self, data: bytes | None = None) -> Source:
        """The text of the current file."""
        source = decode(read_bytes(self.path) if data is None else data, self.file_name, self.encoding)
        self.take(warnings=source.warnings)
        return source

    @contextmanager
    def inside(self, path: Path, line: int) -> Iterator[None]:
        """Make a file that the current one names on `line` the current one. What is raised meanwhile is reported."""
        outer = self._current
        self._check_entry(path)
        self._add(str(path), outer)
        try:
            yield
        except BadValue as error:
            self._problems.append(Problem(str(error), self._names[outer], line))
        except InputError as error:
            self._problems += error.problems
        finally:
            self._current = outer

    @contextmanager
    def in_part(self, name: str, *, beside: bool = False) -> Iterator[None]:
        """Make a part of the current file the current one, such as a sheet; or a file `beside` it, of equal rank."""
        outer = self._current
        self._add(name, self._parents[outer] if beside else outer)
        try:
            yield
        finally:
            self._current = outer

    def _add(self, name: str, parent: int) -> None:
        self._current = self._numbers[os.path.realpath(name)] = len(self._names)
        self._names.append(name)
        self._parents.append(parent)

    def _check_entry(self, path: Path) -> None:
        require_file(path)
        chain = [self._current, *self._ancestors()]
        if (number := self._numbers.get(os.path.realpath(path))) is not None:
            cause = "includes itself, through this line" if number in chain else "is included twice"
            raise BadValue(f"{path} {cause}. Take this out.")
        if len(chain) >= MAX_INCLUDE_DEPTH or len(self._names) >= MAX_FILES:
            raise BadValue(f"includes may be {MAX_INCLUDE_DEPTH} deep, and {MAX_FILES} in all. Join some of the files.")

    def _ancestors(self) -> list[int]:
        ancestors = [self._parents[self._current]]
        while ancestors[-1] != NONE:
            ancestors.append(self._parents[ancestors[-1]])
        return ancestors[:-1]

    def _state(self, stated: dict[str, Any], key: str, value: object, what: str, line: int) -> None:
        """Something for the whole network. The caller wins over any file, and a file over those that it includes."""
        file = self._stated_at.get(what, (self._current, 0))[0]
        if what == "crs" and what not in self._overridden and file != self._current and stated[key] != value:
            raise BadValue(
                f"the crs differs from that in {self._names[file]}. Transform the coordinates of one of them."
            )
        if what in self._overridden or file in self._ancestors():
            return
        if file == self._current:
            self.once(what, line)
        elif stated.get(key) != value:
            raise BadValue(f"{what} differs from that in {self._names[file]}. State it in the file that includes both.")
        stated[key] = value

    def _stated_by_user(self) -> dict[str, tuple[int, int]]:
        """Not what another program's project holds whether it is wanted or not, which has a file and no line."""
        stated = {what: (file, line) for what, (file, line) in self._stated_at.items() if line or not self._names[file]}
        return stated | dict.fromkeys(self._overridden, (0, 0))
