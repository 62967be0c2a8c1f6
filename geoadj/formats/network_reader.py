"""Reading a network from a file of any format, and from those that it includes."""

import os
import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from geoadj.errors import InputError, Problem
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.statements import Statements
from geoadj.formats.parsing.decoding import ZIP_MARK, decode, read_bytes
from geoadj.formats.parsing.words import BadValue, lacks_unit
from geoadj.formats.recognition import is_fit_file, reader_for
from geoadj.network.network import Network
from geoadj.network.units import Units


def read(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    crs: str | None = None,
    sigmas: Mapping[str, str] | None = None,
    planned: bool = False,
) -> Network:
    """Read a network in any format. Raises InputError with every problem in it.

    `crs` and the default `sigmas` override the file's own. If it is `planned`, its observations need no values.
    """
    draft = Draft(os.fspath(path))
    draft.planned, draft.encoding = planned, encoding
    _override(draft, crs, sigmas or {})
    _read_into(draft)
    if draft.problems and Path(path).is_file() and is_fit_file(Path(path)):
        raise InputError([Problem("this has a `model:`, so it is not a network. Use `geoadj fit`.", draft.files[0])])
    return draft.build()


def _override(draft: Draft, crs: str | None, sigmas: Mapping[str, str]) -> None:
    statements = Statements(draft)
    try:
        if crs:
            statements.setting("crs", crs, 0)
        for name, sigma in sigmas.items():
            if lacks_unit(str(sigma)) and float(re.sub(r"[^\d]", "", str(sigma))):
                raise BadValue(f"the {name} sigma `{sigma}` lacks a unit. Write it like 3mm, 1.5sec or 0.5mgon.")
            statements.rule(name, sigma, 0)
    except BadValue as error:
        raise InputError([Problem(str(error))]) from None
    draft.overridden, draft.stated_at = set(draft.stated_at), {}


def _read_into(draft: Draft) -> None:
    """The current file, and then each that it includes."""
    file, name = draft.file, draft.files[draft.file]
    data = read_bytes(Path(name))
    if data.startswith(ZIP_MARK):
        import_module("geoadj.formats.tables.reader").read_workbook(data, draft)
    else:
        source = decode(data, name, draft.encoding)
        draft.warnings += source.warnings
        reader_for(source)(source, draft)
    includes, draft.includes, own = draft.includes, [], (draft.title, draft.units, draft.axes)
    for included, line in includes:
        draft.file, draft.units = file, own[1]
        try:
            draft.enter(included)
            draft.outer_units, draft.units = own[1], (unstated := Units())
            before = len(draft), len(draft.listed)
            _read_into(draft)
            if draft.units is unstated and own[1] != unstated and before != (len(draft), len(draft.listed)):
                raise BadValue(f"{included} states no units, and this file's are not the defaults. State them there.")
        except BadValue as error:
            draft.report(error, line, file)
        except InputError as error:
            draft.problems += error.problems
    draft.file, (draft.title, draft.units, draft.axes) = file, own
