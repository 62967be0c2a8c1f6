"""Adjusting in plan alone, for a job whose heights of instrument and target were not measured."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats
from geoadj.errors import Problem
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.numbering import numbered_setups, shot_partners

MISFIT = 3.0  # times the sigmas, which is more than optimism
HEIGHT_KINDS = (kinds.ZENITH, kinds.HEIGHT_DIFFERENCE, kinds.SLOPE_DISTANCE)  # of which none is left in use


def in_plan(network: ReducedNetwork) -> ReducedNetwork:
    """Each slope distance is made horizontal by the zenith angle of its own shot, for which no height is needed."""
    observations, warnings = network.observations, list(network.warnings)
    zeniths = shot_partners(observations, numbered_setups(observations), kinds.ZENITH)
    sloping = observations.of(kinds.SLOPE_DISTANCE)
    sines = np.where(zeniths == NONE, 0.0, np.abs(np.sin(observations.value[zeniths])))
    reduced = sloping & (sines > 0) & observations.active[zeniths]
    for row in np.flatnonzero(sloping & ~reduced & observations.active)[:1]:
        message = (
            f"plan_only leaves out the {network.describe(observations, row)}, and any other slope distance without a "
            "zenith angle to make it horizontal"
        )
        warnings.append(network.problem(message, observations, row))
    observations = replace(
        observations,
        kind=np.where(reduced, np.int8(kinds.DISTANCE.code), observations.kind),
        value=np.where(reduced, observations.value * sines, observations.value),
        instrument_height=np.where(reduced, 0.0, observations.instrument_height),
        target_height=np.where(reduced, 0.0, observations.target_height),
        active=observations.active & (reduced | ~observations.of(*HEIGHT_KINDS)),
    )
    sigmas, *of_instruments = (
        {"distance": rules["slope_distance"], **rules} if "slope_distance" in rules else rules
        for rules in (network.sigmas, *network.instruments.values())
    )
    instruments = dict(zip(network.instruments, of_instruments, strict=True))
    return replace(network, observations=observations, sigmas=sigmas, instruments=instruments, warnings=tuple(warnings))


def offer_plan_only(network: ReducedNetwork, w: Floats) -> Iterator[Problem]:
    """Where most instrument heights of a field book are zero, and its zenith angles do not fit."""
    used = network.used
    for book in network.books:
        checked = used.of(kinds.ZENITH) & (used.file == book.file) & ~np.isnan(w)
        if book.heights_unmeasured and checked.any() and np.mean(w[checked] ** 2) > MISFIT**2:
            message = (
                "the instrument heights are zero, and the zenith angles do not fit. If the heights were not measured, "
                "adjust with --plan-only."
            )
            yield Problem(message, network.files[book.file])
