"""Quoting the arguments of the commands that messages suggest."""

import re
import shlex
import sys

_BARE = re.compile(r"[\w./:=+-]+")
_ACTIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`!]|\\(\\|$)')  # to a POSIX shell


def quoted(argument: str) -> str:
    """The argument as it is to be typed. Double quotes are the only ones that sh, cmd.exe and PowerShell share."""
    if _BARE.fullmatch(argument):
        return argument
    if sys.platform != "win32" and _ACTIVE_IN_DOUBLE_QUOTES.search(argument):
        return shlex.quote(argument)
    return f'"{argument}"'
