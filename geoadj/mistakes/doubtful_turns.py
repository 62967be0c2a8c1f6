"""The other way to take directions whose face a file leaves open, for a network that fits grossly or not at all."""

import math
from dataclasses import replace

import numpy as np

from geoadj.arrays import labels
from geoadj.network.reduced import Doubt, ReducedNetwork
from geoadj.reduction.circle import SAME_POINTING


def with_doubtful_turns_undone(network: ReducedNetwork) -> ReducedNetwork | None:
    """Return the network with the directions whose face is in doubt turned by half a circle; None if it has none."""
    reduction = network.reduction
    if not reduction.doubtful_turns:
        return None

    observations = network.observations
    doubtful_sights = set(reduction.doubtful_turns)
    sights = zip(observations.direction_set.tolist(), observations.target.tolist(), strict=True)
    is_doubtful = np.array([sight in doubtful_sights for sight in sights])
    opposites = (observations.value + math.pi) % math.tau
    values = np.where(is_doubtful, opposites, observations.value)

    rows = np.flatnonzero(is_doubtful)
    message = (
        f"the {network.describe(observations, rows[0])}, and any other whose face was in doubt, is taken "
        "half a circle from what was first assumed, as only then does the network fit. To state that, give each "
        "its `face`."
    )
    assumption = network.assumption("face", message, observations, rows, could_move=True)

    # The fit may rest on one sight alone, so the others are still in doubt.
    rows_of_readings = network.rows_of_readings()
    readings = np.flatnonzero(is_doubtful[rows_of_readings])
    contraries = labels(observations.direction_set, observations.target)[rows_of_readings[readings]]
    doubt = Doubt.of(assumption, readings, contraries, np.full(len(readings), SAME_POINTING))
    other_warnings = [warning for warning in network.warnings if warning not in reduction.turn_warnings]
    return replace(
        network,
        observations=replace(observations, value=values),
        reduction=replace(reduction, doubtful_turns=(), turn_warnings=(), doubts=(*reduction.doubts, doubt)),
        warnings=(*other_warnings, doubt.assumption),
    )
