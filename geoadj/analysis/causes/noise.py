"""Wrong sigmas as a cause: of all observations, or of some, as when one kind is noisier than stated."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from geoadj.analysis.causes.mistake import Description, Noise
from geoadj.analysis.causes.rule import MAX_CREDIBLE_SCALE
from geoadj.arrays import Floats, Indices

EXACT = 0.005  # of the sigmas: residuals this small are only the rounding of the input
UNEXPLAINED = "unexplained"


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongSigmas(Noise):
    """One factor on the sigmas of the kind of observation in `name`; or of all, if that is empty."""

    to_raise: str
    may_be_relative: bool = False  # as they are if the variance factor is estimated

    def describe(self, amounts: Floats, variance: float) -> Description:
        amount = float(amounts.sum())
        factor = math.sqrt(max((1 + amount) * variance, 0))
        which = f" of the {self.name.replace('_', ' ').replace('gnss', 'GNSS')} observations" if self.name else ""
        kind = self.name or None
        figures = {"factor": factor, "observation_kind": kind}
        described = partial(Description, figures=figures, sigma_factor=factor, observation_kind=kind)
        size = f"the residuals are {factor:,.{2 if factor < 1 else 1 if factor < 100 else 0}f} times the size"
        if factor < EXACT:
            text = "The observations agree exactly, as computed ones do."
            return described("sigmas", text, "Check that these are measurements.")
        if self.name and factor < 1:
            text = f"Beside the others, the sigmas{which} are {math.sqrt(1 + amount):.1f} times too small."
            return described("sigmas", text, self.to_raise)
        if factor > MAX_CREDIBLE_SCALE and self.may_be_relative:
            return described(
                "sigmas",
                f"Taken together, {size} that the sigmas predict.",
                "Unless the sigmas are only relative, that is too much to be noise. With little redundancy, only "
                "stated sigmas can expose a mistake: use `--variance-factor known`.",
            )
        if factor > MAX_CREDIBLE_SCALE:
            return described(
                UNEXPLAINED,
                f"No known mistake accounts for the misfit{which}: {size} that the sigmas predict.",
                "That is too much to be noise, so do not raise the sigmas. Check their units, and the misclosures.",
            )
        fault = "optimistic" if factor > 1 else "pessimistic"
        remedy = (
            self.to_raise
            if factor > 1
            else "The precisions are on the safe side. Lower the sigmas if experience agrees."
        )
        return described("sigmas", f"The sigmas{which} are too {fault}: {size} that they predict.", remedy)


def noises_by_kind(kinds: Mapping[str, Indices], count: int, to_raise: str) -> Iterator[Noise]:
    """Of `count` observations: one for each kind, unless there is only one."""
    for name, rows in kinds.items() if len(kinds) > 1 else ():
        growth = np.zeros((1, count))
        growth[0, rows] = 1
        yield WrongSigmas(name, growth, len(kinds), to_raise=to_raise)
