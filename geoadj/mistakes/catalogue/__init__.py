"""The catalogue: every kind of mistake that a network is searched for.

To add one, write a `FieldMistake` with its words, and a function that yields one for each place where it could be.
"""

from collections.abc import Callable, Iterator

from geoadj.estimation.estimate import Estimate
from geoadj.mistakes.catalogue import (
    antennas,
    calibration,
    conventions,
    distance_kinds,
    geoid,
    marks,
    names,
    readings,
    tripods,
)
from geoadj.mistakes.catalogue.entry import FieldMistake
from geoadj.mistakes.evidence import Evidence

CATALOGUE: tuple[Callable[[Evidence], Iterator[FieldMistake]], ...] = (
    readings.wrong_readings,
    marks.wrong_control,
    marks.two_marks,
    tripods.setup_mistakes,
    tripods.heights_wrong_throughout,
    tripods.sight_mistakes,
    antennas.antenna_mistakes,
    names.wrong_names,
    calibration.distance_errors,
    calibration.staff_scale,
    calibration.index_errors,
    calibration.refraction,
    geoid.geoid_tilt,
    geoid.misplacement,
    conventions.lengths_in_other_units,
    conventions.reversed_levels,
    distance_kinds.other_kinds_of_distance,
)


def possible_mistakes(evidence: Evidence, estimate: Estimate) -> list[FieldMistake]:
    """Return every mistake that is worth weighing against this evidence, each once."""
    mistakes: list[FieldMistake] = []
    for find in CATALOGUE:
        mistakes += find(evidence)
    mistakes += distance_kinds.unknown_slopes(evidence, estimate)  # it alone is fitted to the residuals
    return list(dict.fromkeys(mistakes))
