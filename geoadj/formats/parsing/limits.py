"""Limits on the length of a line and of a single value, which keep a wrong file from occupying a parser for minutes."""

from collections.abc import Iterator

from geoadj.errors import InputError, Problem
from geoadj.formats.parsing.decoding import Source

# In characters. The longest real lines, a row of a covariance matrix or a list of datum stations, are well below it.
MAX_LENGTH = 2**20


def too_long(what: str, remedy: str = "Shorten it, or look for a missing quote.") -> str:
    """The message for a line, value or tag that is over the limit."""
    return f"this {what} is over the limit of {MAX_LENGTH:,} characters (1 MB). {remedy}"


def long_stretches(text: str, separator: str) -> Iterator[int]:
    """The start of each stretch of over MAX_LENGTH characters that holds no `separator`.

    Each step goes to the last separator within reach, so a file of short lines costs one search for each megabyte.
    """
    start = 0
    while len(text) - start > MAX_LENGTH:
        found = text.rfind(separator, start, start + MAX_LENGTH + 1)
        if found < 0:
            yield start
            found = text.find(separator, start)
            if found < 0:
                return
        start = found + 1


def check_line_lengths(source: Source) -> None:
    """Raise InputError at the first line that is too long. Not for XML, JSON or YAML, which may be one long line."""
    start = next(long_stretches(source.text, "\n"), None)
    if start is not None:
        message = too_long("line", "Check that it is the right file, and that its line breaks were kept.")
        raise InputError([Problem(message, source.name, source.text.count("\n", 0, start) + 1)])
