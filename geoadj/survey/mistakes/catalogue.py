"""The catalogue: every kind of mistake that a network is searched for, and the noise that its sigmas may leave out.

To add one, write a `FieldMistake` with its words, and a function that yields one for each place where it could be.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from geoadj.analysis.causes.mistake import Description, Noise
from geoadj.analysis.causes.noise import UNEXPLAINED, noises_by_kind
from geoadj.arrays import ratio
from geoadj.estimation.estimate import Estimate
from geoadj.network import kinds
from geoadj.network.sigmas import has_centring
from geoadj.survey.mistakes import calibration, conventions, marks, names, readings, tripods
from geoadj.survey.mistakes.entry import FieldMistake
from geoadj.survey.mistakes.fieldwork import Fieldwork

CATALOGUE: tuple[Callable[[Fieldwork], Iterator[FieldMistake]], ...] = (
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
RAISE_ALL = "Raise them, or scale the precisions with `--variance-factor estimated`."
RAISE_KIND = "Raise them, or estimate them with `--variance-components kind --apply-variance-components`."
MILLIMETRE = 0.001
MAX_CENTRING = 10.0  # millimetres: that of a hand-held pole


@dataclass(frozen=True, eq=False)
class UnstatedCentring(Noise):
    """An amount is in square millimetres."""

    def describe(self, amount: float) -> Description:
        millimetres = math.sqrt(amount)
        text = f"The sigmas leave out centring: the sights fit as if tripods stood {millimetres:.1f} mm off."
        remedy = f"Add `--sigma centring={millimetres:.1f}mm`."
        described = Description("sigmas", text, remedy, figures={"centring": millimetres * MILLIMETRE})
        if millimetres > MAX_CENTRING:
            text = "No known mistake accounts for the misfit, which is worst in the short sights."
            return Description(UNEXPLAINED, text, "Check the centring of each set-up, and the misclosures.")
        return described


def possible_mistakes(work: Fieldwork, estimate: Estimate) -> list[FieldMistake]:
    found = [mistake for entry in CATALOGUE for mistake in entry(work)]
    return list(dict.fromkeys([*found, *conventions.unknown_slopes(work, estimate)]))


def possible_noises(work: Fieldwork) -> Iterator[Noise]:
    used = work.used
    yield from noises_by_kind(used.by_name, len(used), RAISE_KIND)
    by_rule = used.of(*kinds.SIGHTED) & np.isnan(used.sigma) & ~used.held  # an observation's own sigma is final
    if (by_rule & used.angular).any() and not has_centring(work.network):
        variances = ((work.by_ends[:, :, : kinds.UP] * MILLIMETRE) ** 2).sum(axis=(0, 2))
        yield UnstatedCentring("centring", ratio(variances, work.sigma**2, otherwise=0.0) * by_rule)
