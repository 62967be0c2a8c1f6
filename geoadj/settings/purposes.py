"""What settings are for, and so which commands use them."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import Literal

# `check` counts as `adjust`, and so does each network of a batch.
Command = Literal["adjust", "blunders", "plan", "plan --suggest", "compare", "simulate", "convert", "--closures-only"]


class Purpose(Enum):
    """The part of a job that a setting acts on."""

    GENERAL = auto()  # no command warns of it, and none treats it apart
    READING = auto()  # the readers go by it, so it is given to `read`, and to each command that reads a network
    SOLVING = auto()
    ADJUSTING_AGAIN = auto()  # without the mistakes, or with other weights
    TESTING_RESIDUALS = auto()
    SIGNIFICANCE = auto()
    POWER = auto()
    CHOSEN_STATIONS = auto()  # further results for them
    RELIABILITY = auto()
    BREAKTHROUGH = auto()
    SUGGESTING = auto()
    MONITORING = auto()  # it also serves a series that has only stored results and tables
    REPORT = auto()  # only the report uses it, so earlier epochs and gama-local XML do without it


_FURTHER_RESULTS = (Purpose.CHOSEN_STATIONS, Purpose.RELIABILITY, Purpose.BREAKTHROUGH)

# A command warns, in this order, of each stated setting that has one of these purposes. It uses all the others.
NOT_USED_BY: Mapping[Command, tuple[Purpose, ...]] = {
    "adjust": (Purpose.SUGGESTING,),
    "blunders": (Purpose.SUGGESTING, Purpose.ADJUSTING_AGAIN),
    "plan": (Purpose.SUGGESTING, Purpose.ADJUSTING_AGAIN, Purpose.TESTING_RESIDUALS),
    "plan --suggest": (Purpose.ADJUSTING_AGAIN, Purpose.TESTING_RESIDUALS),
    "compare": (Purpose.SUGGESTING, *_FURTHER_RESULTS),
    "simulate": (Purpose.SUGGESTING, *_FURTHER_RESULTS, Purpose.TESTING_RESIDUALS, Purpose.SIGNIFICANCE, Purpose.POWER),
    "convert": (),
    "--closures-only": (
        Purpose.SUGGESTING,
        Purpose.ADJUSTING_AGAIN,
        Purpose.TESTING_RESIDUALS,
        *_FURTHER_RESULTS,
        Purpose.SOLVING,
        Purpose.POWER,
    ),
}
