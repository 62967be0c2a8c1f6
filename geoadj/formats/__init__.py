"""The table of formats: how each is recognised, read and written.

Readers and writers are named and not imported, so that a run loads only those that it needs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Format:
    """A reader is called with a `Source` and a `Draft`. A writer is called with a network, its path and a list that
    takes warnings, and returns the lines of the file."""

    name: str
    reader: str  # module and function, within this package
    suffixes: tuple[str, ...] = ()  # extensions that settle it, whatever the content
    first_line: str = ""  # a regular expression for the start of the first line that is no comment
    signature: bytes = b""  # the first bytes, of a format that is not text
    writer: str = ""
    written_as: tuple[str, ...] = ()  # extensions


# Where the extension does not settle it, the first row that the content matches is taken.
FORMATS = (
    Format("xlsx workbook", "tables.reader.read_workbook", signature=b"PK\x03\x04"),
    Format(
        "YAML",
        "native.yaml_reader.read_yaml",
        suffixes=(".yaml", ".yml"),
        first_line=r"""---|%YAML|\{|["']?[\w-]+["']?\s*:(\s|$)""",
        writer="native.yaml_writer.write_yaml",
        written_as=(".yaml", ".yml"),
    ),
    Format(
        "gama-local XML",
        "gama.reader.read_gama",
        suffixes=(".gkf",),
        first_line="<",
        writer="gama.writer.write_gama",
        written_as=(".gkf", ".xml"),
    ),
    Format("STAR*NET project", "starnet.reader.read_project", (".snproj", ".prj"), r"\*STAR\*NET"),
    Format("Leica GSI", "fieldbooks.gsi.read_gsi", (".gsi",), r"\*?\d\d[\d.]{4}[+-]"),
    Format(
        "STAR*NET data",
        "starnet.reader.read_data",
        first_line=r"(?i)\.[a-z23]|([CPE]H?|[ADVBMTL]|D[VBNME]|BM|T[BE]|SS|G[0-3])\s",
    ),
    Format(
        "CSV",
        "tables.reader.read_table",
        suffixes=(".csv", ".tsv"),
        first_line=r"(?i)sep=|\"?(from|at|name|point|station|kind|type)\"?\s*[,;]|from\t",
    ),
    Format(
        "text",
        "native.text_reader.read_text",
        first_line=".?",
        writer="native.text_writer.write_text",
        written_as=(".txt",),
    ),
)


def load(name: str) -> Callable[..., Any]:
    """The reader or writer that a row of the table names."""
    module, function = name.rsplit(".", 1)
    loaded: Callable[..., Any] = getattr(import_module(f"{__name__}.{module}"), function)
    return loaded
