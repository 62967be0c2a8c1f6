"""The catalogue: every kind of mistake that a network is searched for.

To add one, write a `FieldMistake` with its words, and a function that yields one for each place where it could be.
"""

from collections.abc import Callable, Iterator

from geoadj.estimation.estimate import Estimate
from geoadj.mistakes.catalogue import calibration, conventions, marks, names, readings, tripods
from geoadj.mistakes.catalogue.entry import FieldMistake
from geoadj.mistakes.evidence import Evidence

CATALOGUE: tuple[Callable[[Evidence], Iterator[FieldMistake]], ...] = (
    readings.wrong_readings,
    marks.wrong_control,
    marks.two_marks,
    tripods.of_setups,
    tripods.of_sights,
    tripods.of_antennas,
    names.wrong_names,
    calibration.of_distances,
    calibration.of_heights,
    calibration.of_the_geoid,
    conventions.other_conventions,
)


def possible_mistakes(evidence: Evidence, estimate: Estimate) -> list[FieldMistake]:
    found = [mistake for entry in CATALOGUE for mistake in entry(evidence)]
    return list(dict.fromkeys([*found, *conventions.unknown_slopes(evidence, estimate)]))
