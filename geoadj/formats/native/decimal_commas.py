"""Decimal commas in the text form, where a comma also separates the items of a list."""

import re

from geoadj.formats.parsing.words import IN_QUOTES, decimal_commas, with_decimal_point
from geoadj.network.criteria import FILE_CRITERIA
from geoadj.network.kinds import BY_NAME
from geoadj.settings import ROWS, sorts

# For each statement that has numbers: how many names come first.
_NAMES = {name: len(parts[0].roles) for name, parts in BY_NAME.items()}
_NAMES |= {"station": 1, "sigma": 1, "instrument": 2, "covariance": 1, "group": 1, "correction": 0, "criterion": 1}
_NAMES |= {name: 0 for name, row in ROWS.items() if row.sort.shape == "one" and row.sort not in (sorts.FILE, sorts.CRS)}
_TEXT_KEYS = ("id", "group", "instrument", "setup", "description", "target", "covariance", "fixed", "datum", "velocity")
_TOKEN = re.compile(rf"#.*|(?:\w+=)?(?:{IN_QUOTES})|\S+")
_LIKE_THOUSANDS = re.compile(r"([enh]=)?-?[1-9]\d{0,2},\d{3}")
_ONE_COMMA_TO_A_TERM = re.compile(r"[^,+]*,?[^,+]*(\+[^,+]*,?[^,+]*)*")


def with_decimal_points(text: str) -> tuple[str, list[int]]:
    """Return the text with points for its decimal commas, and the lines on which one could also mark thousands.

    Commas are decimal if no number has a point, and some comma cannot mark thousands. Names, lists and comments stay.
    """
    if "," not in text or not re.search(r"\d,\d", text):
        return text, []
    numbers = [token for line in re.finditer(r"(?m)^.*\d[,.]\d.*", text) for token in _numbers(text, *line.span())]
    # After a key, a comma could as well separate two sigmas.
    evidence = [token[0] for token in numbers if "." in token[0] or not token[0].startswith("sigma=")]
    if not decimal_commas(" ".join(evidence)):
        return text, []
    pieces, done = [], 0
    line = 1
    doubtful_lines = []
    for token in numbers:
        line += text.count("\n", done, token.start())
        if _LIKE_THOUSANDS.fullmatch(token[0]):
            doubtful_lines.append(line)
        pieces += [text[done : token.start()], with_decimal_point(token[0])]
        done = token.end()
    return "".join([*pieces, text[done:]]), doubtful_lines


def _numbers(text: str, start: int, stop: int) -> list[re.Match[str]]:
    """The tokens of one line that are each one value."""
    statement, *tokens = _TOKEN.finditer(text, start, stop)
    word = statement[0].lower()
    if word not in _NAMES or (word == "criterion" and tokens[0][0] in ("boundary", *FILE_CRITERIA)):
        return []
    return [
        token
        for token in tokens[_NAMES[word] :]
        if token[0][0] not in '#"“'
        and token[0].partition("=")[0].lower() not in _TEXT_KEYS
        and _ONE_COMMA_TO_A_TERM.fullmatch(token[0])
    ]
