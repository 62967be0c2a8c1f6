"""The dates of the epochs of a series, and their order."""

import datetime
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from geoadj.arrays import Floats
from geoadj.assumptions import assumed
from geoadj.errors import InputError, Problem, listing
from geoadj.network.reduced import ReducedNetwork
from geoadj.tasks.monitoring.numbering import order_by_number
from geoadj.value_classes import value_class

YEAR = datetime.timedelta(days=365.25)  # the Julian year
MAX_QUOTED_DATE = 40  # characters in a message; any date is shorter, and a stray paragraph is not
MAX_NAMED_FILES = 8

# Whether undated epochs come as someone gave or numbered them, or only as the names in a folder happen to sort.
Order = Literal["given", "guessed"]

# Such as 2026-03-01 or 20260301, and not within a longer number.
_DATE_IN_A_NAME = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?P<separator>[-_.]?)(?P<month>[01]\d)(?P=separator)(?P<day>[0-3]\d)(?!\d)"
)


@value_class
class Dates:
    """When the epochs of a series were observed."""

    order: list[int]  # the numbers of the inputs, earliest first; all else is in that order
    labels: list[str]  # each date as it is written; or without dates, the number of each epoch
    years: Floats  # since the first; or without dates, epochs since it
    are_known: bool
    cautions: list[Problem]


@value_class
class _Moment:
    label: str  # as it is shown
    time: datetime.datetime  # without a zone; in UTC if one was stated


def dates_of(stated: Sequence[str], files: Sequence[str], order: Order = "given") -> Dates:
    """Put epochs in order, by the dates that they state or that their files are named with.

    If none has a date, they are taken equally far apart, in the `order` that they come in. Raise InputError if only
    some have one, or two have the same.
    """
    moments: dict[int, _Moment] = {}
    for number, (date, file) in enumerate(zip(stated, files, strict=True)):
        moment = _moment_of(date, file)
        if moment:
            moments[number] = moment
    if not moments:
        return _undated(files, order)

    by_date = sorted(moments, key=lambda number: moments[number].time)
    message = "it has no date, unlike other epochs. Give it a `date`, or put one like 2026-03-01 in its name."
    problems = [Problem(message, file) for number, file in enumerate(files) if number not in moments]
    for earlier, later in pairwise(by_date):
        if moments[earlier].time == moments[later].time:
            message = f"it has the date of {files[earlier]}. Correct it, or add the time, like 2026-03-01T14:30."
            problems.append(Problem(message, files[later]))
    if problems:
        raise InputError(problems)

    start = moments[by_date[0]].time
    labels = [moments[number].label for number in by_date]
    years = np.array([(moments[number].time - start) / YEAR for number in by_date])
    return Dates(by_date, labels, years, are_known=True, cautions=[])


def _undated(files: Sequence[str], order: Order) -> Dates:
    """Files that are numbered go by their numbers, since a shell gives survey-10 before survey-9."""
    given = list(range(len(files)))
    places = order_by_number(files) or given
    how = "given" if places == given else "of their numbers"
    if order == "guessed":
        how = "of their names, which may not be that of time"
    names = listing([Path(files[place]).name for place in places if files[place]], most=MAX_NAMED_FILES)
    message = f"no epoch has a `date`, so they are taken in the order {how}, and there are no velocities"
    message += f": {names}. Give each a `date`." if names else ". Give each a `date`."
    caution = assumed("order", Problem(message), could_move=order == "guessed")
    labels = [f"epoch {number + 1}" for number in given]
    return Dates(places, labels, np.array(given, float), are_known=False, cautions=[caution])


def reversed_dates(first: ReducedNetwork, second: ReducedNetwork) -> list[Problem]:
    """Return a warning if the second of two epochs is the earlier, by its date or else by its number."""
    files = [first.files[0], second.files[0]]
    try:
        before = _moment_of(first.settings.date, files[0])
        after = _moment_of(second.settings.date, files[1])
    except InputError:  # two epochs need no dates, so one that cannot be read does no harm
        return []
    is_reversed = after.time < before.time if before and after else order_by_number(files) == [1, 0]
    if is_reversed:
        return [second.problem("it is the earlier epoch, so the displacements point back in time. Give it first.")]
    return []


def _moment_of(stated: str, file: str) -> _Moment | None:
    """Return the `date` that an epoch states, or else that in the name of its file. Raise InputError for a bad one."""
    if not stated:
        return _moment_in_name(file)
    try:
        time = datetime.datetime.fromisoformat(stated)
    except ValueError:
        quoted = stated[:MAX_QUOTED_DATE]
        message = f"its date `{quoted}` cannot be put in order. Write it like 2026-03-01 or 2026-03-01T14:30."
        raise InputError([Problem(message, file)]) from None
    if time.tzinfo:
        time = time.astimezone(datetime.UTC).replace(tzinfo=None)
    return _Moment(stated, time)


def has_date_in_name(file: str) -> bool:
    return _moment_in_name(file) is not None


def _moment_in_name(file: str) -> _Moment | None:
    found = _DATE_IN_A_NAME.search(Path(file).name)
    if found is None:
        return None
    try:
        time = datetime.datetime(int(found["year"]), int(found["month"]), int(found["day"]))
    except ValueError:  # a number that only looks like a date
        return None
    return _Moment(time.date().isoformat(), time)
