"""The other way to take directions whose face a file leaves open, for a network that fits grossly or not at all."""

import math
from dataclasses import replace

import numpy as np

from geoadj.network.reduced import ReducedNetwork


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

    first = is_doubtful.argmax()
    message = (
        f"the {network.describe(observations, first)}, and any other whose face was in doubt, is taken "
        "half a circle from what was first assumed, as only then does the network fit"
    )
    other_warnings = [warning for warning in network.warnings if warning not in reduction.turn_warnings]
    return replace(
        network,
        observations=replace(observations, value=values),
        reduction=replace(reduction, doubtful_turns=(), turn_warnings=()),
        warnings=(*other_warnings, network.problem(message, observations, first)),
    )
