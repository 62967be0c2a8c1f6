"""The dates of the epochs of a series, and their order."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from geoadj.arrays import Floats
from geoadj.errors import InputError, Problem
from geoadj.network.reduced import ReducedNetwork
from geoadj.value_classes import value_class

YEAR = datetime.timedelta(days=365.25)
_IN_A_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)([01]\d)\2([0-3]\d)(?!\d)")


@value_class
class Dates:
    order: list[int]  # of the inputs, earliest first; all else is in that order
    labels: list[str]  # each date as it is written; or without dates, the number of each epoch
    years: Floats  # since the first; or without dates, epochs since it
    are_known: bool
    cautions: list[Problem]


def moment_of(stated: str, file: str) -> tuple[str, datetime.datetime] | None:
    """From the `date` that an epoch states, or else from the name of its file. Raises InputError for a bad one."""
    if stated:
        try:
            moment = datetime.datetime.fromisoformat(stated)
        except ValueError:
            message = f"its date `{stated[:40]}` cannot be put in order. Write it like 2026-03-01 or 2026-03-01T14:30."
            raise InputError([Problem(message, file)]) from None
        return stated, moment.astimezone(datetime.UTC).replace(tzinfo=None) if moment.tzinfo else moment
    if found := _IN_A_NAME.search(Path(file).name):
        with suppress(ValueError):
            moment = datetime.datetime(int(found[1]), int(found[3]), int(found[4]))
            return moment.date().isoformat(), moment
    return None


def reversed_dates(first: ReducedNetwork, second: ReducedNetwork) -> list[Problem]:
    """A warning if the second of two epochs is the earlier. A date that is no date says nothing here."""
    with suppress(InputError):
        before, after = (moment_of(each.settings.date, each.files[0]) for each in (first, second))
        if before and after and after[1] < before[1]:
            return [second.problem("it is the earlier epoch, so the displacements point back in time. Give it first.")]
    return []


def dates_of(stated: Sequence[str], files: Sequence[str]) -> Dates:
    """If none has a date, they are taken in the order given, equally far apart."""
    moments = [moment_of(*each) for each in zip(stated, files, strict=True)]
    dated = {number: moment for number, moment in enumerate(moments) if moment}
    if not dated:
        caution = Problem("no epoch has a `date`, so they are taken in the order given, and there are no velocities")
        numbers = list(range(len(files)))
        return Dates(numbers, [f"epoch {number + 1}" for number in numbers], np.array(numbers, float), False, [caution])
    message = "it has no date, unlike other epochs. Give it a `date`, or put one like 2026-03-01 in its name."
    problems = [Problem(message, file) for file, moment in zip(files, moments, strict=True) if not moment]
    order = sorted(dated, key=lambda number: dated[number][1])
    for earlier, later in pairwise(order):
        if dated[earlier][1] == dated[later][1]:
            message = f"it has the date of {files[earlier]}. Correct it, or add the time, like 2026-03-01T14:30."
            problems.append(Problem(message, files[later]))
    if problems:
        raise InputError(problems)
    years = np.array([(dated[number][1] - dated[order[0]][1]) / YEAR for number in order])
    return Dates(order, [dated[number][0] for number in order], years, True, [])
