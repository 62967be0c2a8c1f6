"""The other way to take directions whose face a file leaves open, for a network that fits grossly or not at all."""

from dataclasses import replace

import numpy as np

from geoadj.network.reduced import ReducedNetwork


def with_doubtful_turns_undone(network: ReducedNetwork) -> ReducedNetwork | None:
    """Return the network with those directions turned by half a circle, or None if it has none."""
    reduction, observations = network.reduction, network.observations
    if not reduction.doubtful_turns:
        return None
    doubtful = set(reduction.doubtful_turns)
    sights = zip(observations.direction_set.tolist(), observations.target.tolist(), strict=True)
    rows = np.array([sight in doubtful for sight in sights])
    message = (
        f"the {network.describe(observations, rows.argmax())}, and any other whose face was in doubt, is taken "
        "half a circle from what was first assumed, as only then does the network fit"
    )
    kept = (warning for warning in network.warnings if warning not in reduction.turn_warnings)
    return replace(
        network,
        observations=replace(
            observations, value=np.where(rows, (observations.value + np.pi) % (2 * np.pi), observations.value)
        ),
        reduction=replace(reduction, doubtful_turns=(), turn_warnings=()),
        warnings=(*kept, network.problem(message, observations, rows.argmax())),
    )
