"""What there is to say about the start, and about an iteration that did not settle."""

from collections.abc import Iterator

import numpy as np

from geoadj.arrays import largest, ratio
from geoadj.equations.model import SETTLED, NetworkModel
from geoadj.errors import Problem, counted, listing
from geoadj.estimation.failures import NotConverged
from geoadj.network.kinds import PLAN, SPACE, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.failures.finding import Finding
from geoadj.start import Start

SHOWN = 5


def unsettled_start(network: ReducedNetwork, start: Start) -> Iterator[Finding]:
    for station, positions in start.ambiguous.items():
        wanted = start.computed[station]
        first, second = (
            ", ".join(network.units.value(value) for value in position[wanted & ~np.isnan(position)])
            for position in positions
        )
        message = (
            f"{network.stations.name[station]} has a mirror ambiguity: ({first}) and ({second}) fit the observations "
            "equally well. Give it approximate coordinates, or add an observation that tells the two apart."
        )
        yield Finding(network.problem(message, network.stations, station), (station,), SPACE if wanted[UP] else PLAN)
    if not start.ambiguous and len(lost := np.flatnonzero(start.guessed.any(axis=1))):
        message = (
            f"no starting coordinates could be computed for {listing(network.stations.names(lost))}. "
            "Give approximate coordinates for one or more of them."
        )
        yield Finding(network.problem(message, network.stations, lost[0]))


def explain_divergence(model: NetworkModel, failure: NotConverged) -> Iterator[Finding]:
    network, used = model.network, model.network.used
    step = np.append(np.nan_to_num(failure.step), 0)[model.coordinate_columns]
    moved = np.linalg.norm(step, axis=1)
    moving = [
        f"{network.stations.name[station]} by {network.units.amount(moved[station])}"
        for station in largest(np.where(moved > SETTLED, moved, np.nan), SHOWN)
    ]
    still = f" Still moving: {listing(moving)}." if moving else ""
    message = (
        f"no convergence after {counted(failure.iteration, 'iteration')}.{still} Look for a blunder among the largest "
        "misclosures below, correct the approximate coordinates, or raise --max-iterations."
    )
    yield Finding(network.problem(message))
    # At the start, a blunder has not yet been spread over its neighbours.
    misclosures = model.misclosures(model.start)
    for row in largest(ratio(np.abs(misclosures), model.covariance(model.start).sigma), SHOWN):
        amount = network.units.amount(misclosures[row], used.angular[row])
        yield Finding(network.problem(f"{network.describe(used, row)} misses the start by {amount}", used, row))


def remarks_on_start(network: ReducedNetwork, start: Start) -> Iterator[Problem]:
    if start.own_frame:
        mirrored = ", and may be mirrored" if start.may_be_mirrored else ""
        yield network.problem(
            f"too few coordinates are given to place the free network, so its frame is arbitrary{mirrored}. "
            "Give approximate coordinates to place it."
        )
    if hinted := network.stations.names(sorted(set(start.hinted))):
        yield network.problem(
            f"{listing(hinted)} could not be placed by the observations alone, so the doubtful approximate coordinates "
            "chose between mirror images. Check them."
        )
