"""From the bytes of a file to clean text, however it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from geoadj.assumptions import assumed
from geoadj.errors import InputError, Problem
from geoadj.value_classes import value_class

MAX_FILE_BYTES = 4 * 2**30
ZIP_MARK = b"PK\x03\x04"
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")


@value_class
class Source:
    name: str
    text: str
    warnings: tuple[Problem, ...] = ()
    data: bytes = b""  # of a file that is not text


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_FILE_BYTES or (path.is_char_device() and path.name != "stdin")
            if too_large:
                raise InputError([Problem("this is not a file of at most 4 GiB. Give a network file.", str(path))])
            return file.read()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError([Problem(f"cannot read it: {cause}. Check the path.", str(path))]) from None


def decode(data: bytes, name: str, encoding: str | None = None) -> Source:
    """`encoding` applies only where the file does not show its own."""
    warnings = []
    shown = _shown_encoding(data)
    try:
        try:
            text = data.decode(shown or "utf-8")
        except UnicodeDecodeError as error:
            damaged = not data.decode(errors="ignore").isascii()  # mostly UTF-8, so no code page will mend it
            if (shown or "").startswith("utf-16") or ((shown or damaged) and not encoding):
                raise
            text = data.decode(encoding or "cp1252")
            if not encoding:
                message = "not UTF-8, so read as Windows-1252. If names look wrong, give --encoding, such as cp1250."
                warnings.append(_guessed_encoding(message, name, data.count(b"\n", 0, error.start) + 1))
    except LookupError:
        message = f"unknown encoding {shown or encoding}. Use a name such as utf-8 or cp1250."
        raise InputError([Problem(message, name)]) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = (
            f"this is not text in {shown or encoding or 'UTF-8 or Windows-1252'}. Save it as UTF-8, or give --encoding."
        )
        raise InputError([Problem(message, name, line)]) from None
    if "\0" in text:
        raise InputError([Problem("this is a binary file, not text. Export the network as text.", name)])
    return Source(name, tidy(text), tuple(warnings))


def decode_despite_damage(data: bytes, name: str, encoding: str | None = None) -> Source:
    """A stray byte, as from a serial cable, spoils only its own line. In Latin-1, names that differ stay different."""
    try:
        return decode(data, name, encoding)
    except InputError:
        if encoding or _shown_encoding(data):
            raise
    message = "not UTF-8, so read as Latin-1. If names look wrong, give --encoding, such as cp1251 or gbk."
    return Source(name, tidy(data.replace(b"\0", b"\x1a").decode("latin-1")), (_guessed_encoding(message, name),))


def _guessed_encoding(message: str, name: str, line: int = 0) -> Problem:
    """A wrong guess misspells a name in the same way throughout its file, and changes no number."""
    return assumed("name", Problem(message, name, line), could_move=False)


def tidy(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", _SPACES.sub(" ", text)))


def _shown_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 3 and not head[1 - offset :: 2].count(0):
            return encoding
    declared = _DECLARED.match(head)
    # A declaration that can be read as ASCII is not UTF-16, whatever it says.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
