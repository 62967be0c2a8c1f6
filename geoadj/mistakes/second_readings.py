"""Other ways to read a network that fits grossly or not at all, where its files left their meaning open."""

from dataclasses import replace

import numpy as np

from geoadj.mistakes.reused_numbers import with_reused_numbers_split
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.attempt import adjusted_if_it_fits


def read_otherwise(network: ReducedNetwork) -> ReducedNetwork | None:
    """The network as its observations show that it was meant, with a warning that says how; or None."""
    return _with_doubtful_turns_undone(network) or with_reused_numbers_split(network)


def _with_doubtful_turns_undone(network: ReducedNetwork) -> ReducedNetwork | None:
    """Where a file leaves it open whether some directions are in face two as they were read."""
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
    other = replace(
        network,
        observations=replace(
            observations, value=np.where(rows, (observations.value + np.pi) % (2 * np.pi), observations.value)
        ),
        reduction=replace(reduction, doubtful_turns=(), turn_warnings=()),
        warnings=(*kept, network.problem(message, observations, rows.argmax())),
    )
    return other if adjusted_if_it_fits(other) else None
