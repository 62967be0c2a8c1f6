"""Lines that a CI system shows as text, and does not obey."""

import re

# GitHub obeys a line that starts with `::`. Anywhere in a line, it obeys `##[`, as Azure does `##vso[` and TeamCity
# does `##teamcity[`.
COMMAND_MARK = re.compile(r"^[\s\xad\u200b-\u200f\u2060\ufeff]*:(?=:)|##(?=[A-Za-z]*\[)")


def inert(line: str) -> str:
    """Return the line with one character of each mark of a workflow command escaped, as a control character is."""
    if "::" not in line and "##" not in line:
        return line
    return COMMAND_MARK.sub(_escaped, line)


def inert_json(text: bytes) -> bytes:
    """Return JSON of the same value, in which no string holds the mark of a workflow command."""
    return text.replace(b"##", rb"#\u0023")


def _escaped(mark: re.Match[str]) -> str:
    return f"{mark[0][:-1]}\\x{ord(mark[0][-1]):02x}"
