"""Adjusting in plan alone, for a job whose heights of instrument and target were not measured."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geoadj.errors import InputError
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import Sigma
from geoadj.reduction.numbering import numbered_setups, shot_partners

HEIGHT_KINDS = (kinds.ZENITH, kinds.HEIGHT_DIFFERENCE, kinds.SLOPE_DISTANCE)  # of which none is left in use


def in_plan(network: ReducedNetwork) -> ReducedNetwork:
    """Return the network without heights: each slope distance is made horizontal by the zenith angle of its shot."""
    observations = network.observations
    zenith_rows = shot_partners(observations, numbered_setups(observations), kinds.ZENITH)
    sines = np.where(zenith_rows == NONE, 0.0, np.abs(np.sin(observations.value[zenith_rows])))
    is_sloping = observations.of(kinds.SLOPE_DISTANCE)
    is_levelled = is_sloping & (sines > 0) & observations.active[zenith_rows]

    warnings = network.warnings
    is_lost = is_sloping & ~is_levelled & observations.active
    if is_lost.any():
        row = is_lost.argmax()
        message = (
            f"plan_only leaves out the {network.describe(observations, row)}, and any other slope distance without a "
            "zenith angle to make it horizontal"
        )
        warnings = (
            *warnings,
            network.assumption("left_out", message, observations, np.flatnonzero(is_lost), could_move=False),
        )

    observations = replace(
        observations,
        kind=np.where(is_levelled, np.int8(kinds.DISTANCE.code), observations.kind),
        value=np.where(is_levelled, observations.value * sines, observations.value),
        instrument_height=np.where(is_levelled, 0.0, observations.instrument_height),
        target_height=np.where(is_levelled, 0.0, observations.target_height),
        active=observations.active & (is_levelled | ~observations.of(*HEIGHT_KINDS)),
    )
    if not observations.active.any():
        message = "plan_only leaves nothing to adjust, as no observation gives a position in plan. Take it out."
        raise InputError([network.problem(message)])
    return replace(
        network,
        observations=observations,
        sigmas=_with_distance_rule(network.sigmas),
        instruments={name: _with_distance_rule(rules) for name, rules in network.instruments.items()},
        warnings=warnings,
    )


def _with_distance_rule(rules: Mapping[str, Sigma]) -> Mapping[str, Sigma]:
    """Return the sigmas with that of slope distances for horizontal ones too, unless those have their own."""
    if kinds.SLOPE_DISTANCE.name not in rules:
        return rules
    return {kinds.DISTANCE.name: rules[kinds.SLOPE_DISTANCE.name], **rules}
