"""The XML comment by which a copy in gama-local XML keeps an assumption: a marker, and its fields as JSON."""

import json
import re
from pathlib import Path

from geoadj.assumptions import Assumption
from geoadj.formats.assembly.assumed_statement import assumption_fields
from geoadj.formats.parsing.fields import Fields
from geoadj.formats.parsing.words import BadValue

MARKER = "geoadj assumed:"
_MARKUP = re.compile(r"[<>&]|-(?=-)")  # a comment may not hold two hyphens in a row, and no text is to look like a tag


def assumed_comment(assumption: Assumption, target: Path) -> str:
    """Return the comment that states an assumption in the file `target`."""
    fields = json.dumps(assumption_fields(assumption, target))
    escaped = _MARKUP.sub(lambda found: f"\\u{ord(found[0]):04x}", fields)
    return f"<!-- {MARKER} {escaped} -->"


def assumed_fields(comment: str) -> Fields | None:
    """Return the fields of the assumption in a comment's text, or None if it is any other comment."""
    text = comment.strip()
    if not text.startswith(MARKER):
        return None
    try:
        fields = json.loads(text.removeprefix(MARKER))
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise BadValue("the assumption in this comment cannot be read. Restore it, or delete the comment.")
    return fields
