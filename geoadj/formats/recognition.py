"""What a file is, from a quick look. Errors are left for its reader to find."""

import re
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from geoadj.errors import InputError, Problem
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.parsing.decoding import Source, decode, read_bytes
from geoadj.formats.parsing.paths import moved_path, named_path
from geoadj.formats.parsing.words import BadValue

HEAD_BYTES = 50_000
_FIRST_LINE = re.compile(r"^[ \t]*([^#\s].{0,1000})", re.MULTILINE)
_NAMED_FILES = re.compile(
    r"^(?:criteria|\.?include)\b:?([^{\n]*(?:\n[ \t]*- .*)*)|^\s*\d+\s+(\".*\")", re.MULTILINE | re.IGNORECASE
)
# Module and function, the extensions that settle it, and how its first line starts.
_FORMATS = (
    ("native.yaml_reader.read_yaml", (".yaml", ".yml"), r"""---|%YAML|\{|["']?[\w-]+["']?\s*:(\s|$)"""),
    ("gama.reader.read_gama", (".gkf",), "<"),
    ("starnet.read_project", (".snproj", ".prj"), r"\*STAR\*NET"),
    ("fieldbooks.gsi.read_gsi", (".gsi",), r"\*?\d\d[\d.]{4}[+-]"),
    ("starnet.read_data", (), r"(?i)\.[a-z23]|([CPE]H?|[ADVBMTL]|D[VBNME]|BM|T[BE]|SS|G[0-3])\s"),
    (
        "tables.reader.read_table",
        (".csv", ".tsv"),
        r"(?i)sep=|\"?(from|at|name|point|station|kind|type)\"?\s*[,;]|from\t",
    ),
)


def reader_for(source: Source) -> Callable[[Source, Draft], None]:
    """By the extension if that settles it, else by the first line. Each reader is imported only when needed."""
    suffix = Path(source.name).suffix.lower()
    first = found[1] if (found := _FIRST_LINE.search(source.text)) else ""
    by_suffix = [reader for reader, suffixes, _ in _FORMATS if suffix in suffixes]
    by_content = [reader for reader, _, start in _FORMATS if re.match(start, first)]
    module, function = [*by_suffix, *by_content, "native.text_reader.read_text"][0].rsplit(".", 1)
    reader: Callable[[Source, Draft], None] = getattr(import_module(f"geoadj.formats.{module}"), function)
    return reader


def parts_of(path: Path) -> list[Path]:
    """The files that this one names. A quick look, which leaves errors for `read` to find."""
    try:
        text = decode(read_bytes(path), str(path)).text
    except InputError:
        return []
    parts = []
    for found in _NAMED_FILES.finditer(text):
        in_starnet = found[2] or found[0].startswith(".")
        locate = moved_path if in_starnet else named_path
        for part in re.split(r"[,\n]", re.sub("#.*", "", found[1] or found[2] or "")):
            if name := part.strip("\"'[]- \t"):
                with suppress(BadValue):
                    parts.append(locate(path, name))
    return parts


def is_fit_file(path: Path) -> bool:
    return bool(re.search(rb"(?im)^\W*model\s*:", read_bytes(path).replace(b"\0", b"").replace(b"\r", b"\n")))


def is_own_output(path: Path) -> bool:
    """A text report, or a table of adjusted observations."""
    return bool(re.search(rb"(?m)^Program +geoadj \d|\A.*,redundancy,w,tau,", _head(path)))


def keep_observations(path: Path) -> None:
    """Reports and tables share their extensions with field data, which one slip must not destroy."""
    if path.suffix.lower() not in (".txt", ".csv") or not (head := _head(path)) or is_own_output(path):
        return
    draft = Draft(str(path))
    draft.planned = True
    with suppress(InputError):
        source = decode(head, str(path))
        reader_for(source)(source, draft)
    if len(draft) > len(draft.problems) and draft.ends()[0].size:
        message = "this file holds observations, and is not replaced by a result. Choose another name, or delete it."
        raise InputError([Problem(message, str(path))])


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError:
        return b""
    return head if len(head) < HEAD_BYTES or b"\0" in head else head.rpartition(b"\n")[0]
