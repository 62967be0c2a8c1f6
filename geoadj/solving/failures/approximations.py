"""What there is to say about the start, and about an iteration that did not settle."""

from collections.abc import Iterator

import numpy as np

from geoadj.arrays import Floats, largest, ratio
from geoadj.assumptions import assumed
from geoadj.equations.model import SETTLED, NetworkModel
from geoadj.errors import Problem, counted, listing
from geoadj.estimation.failures import NotConverged
from geoadj.network.kinds import PLAN, SPACE, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.failures.finding import Finding
from geoadj.start import Start

MAX_NAMED = 5  # stations and observations; a blunder is nearly always among the first few


def unsettled_start(network: ReducedNetwork, start: Start) -> Iterator[Finding]:
    """Yield a finding for each station that fits two places equally well; or else one for all that were not placed."""
    for station, positions in start.ambiguous.items():
        computed = start.computed[station]
        first, second = (position_text(network, position[computed & ~np.isnan(position)]) for position in positions)
        message = (
            f"{network.stations.name[station]} has a mirror ambiguity: ({first}) and ({second}) fit the observations "
            "equally well. Give it approximate coordinates, or add an observation that tells the two apart."
        )
        axes = SPACE if computed[UP] else PLAN
        yield Finding(network.problem(message, network.stations, station), (station,), axes)

    unplaced = np.flatnonzero(start.guessed.any(axis=1))
    if len(unplaced) and not start.ambiguous:
        message = (
            f"no starting coordinates could be computed for {listing(network.stations.names(unplaced))}. "
            "Give approximate coordinates for one or more of them."
        )
        yield Finding(network.problem(message, network.stations, unplaced[0]))


def position_text(network: ReducedNetwork, coordinates: Floats) -> str:
    """Return coordinates in metres as a list in the network's own unit, such as '1000.0000, 5000.0000'."""
    return ", ".join(network.units.value(value) for value in coordinates)


def station_moves(model: NetworkModel, changes: Floats) -> Floats:
    """Return the east, north and height by which a change of the parameters moves each station, in metres."""
    padded = np.append(changes, 0.0)  # what is not adjusted has the column NONE, which picks the last
    return padded[model.coordinate_columns]


def explain_divergence(model: NetworkModel, failure: NotConverged) -> Iterator[Finding]:
    """Yield a finding that names the stations that were still moving, and one for each of the worst misclosures."""
    network = model.network
    moves = station_moves(model, np.nan_to_num(failure.step))
    distances = np.linalg.norm(moves, axis=1)
    moving = [
        f"{network.stations.name[station]} by {network.units.amount(distances[station])}"
        for station in largest(np.where(distances > SETTLED, distances, np.nan), MAX_NAMED)
    ]
    still = f" Still moving: {listing(moving)}." if moving else ""
    message = (
        f"no convergence after {counted(failure.iteration, 'iteration')}.{still} Look for a blunder among the largest "
        "misclosures below, correct the approximate coordinates, or raise --max-iterations."
    )
    yield Finding(network.problem(message))

    # At the start, a blunder has not yet been spread over its neighbours.
    used = network.used
    misclosures = model.misclosures(model.start)
    in_sigmas = ratio(np.abs(misclosures), model.covariance(model.start).sigma)
    for row in largest(in_sigmas, MAX_NAMED):
        amount = network.units.amount(misclosures[row], used.angular[row])
        yield Finding(network.problem(f"{network.describe(used, row)} misses the start by {amount}", used, row))


def remarks_on_start(network: ReducedNetwork, start: Start) -> Iterator[Problem]:
    """Yield an assumption for each choice that the search for starting coordinates had to make without evidence."""
    if start.own_frame:
        mirrored = ", and may be mirrored" if start.may_be_mirrored else ""
        message = (
            f"too few coordinates are given to place the free network, so its frame is arbitrary{mirrored}. "
            "Give approximate coordinates to place it."
        )
        yield assumed("placement", network.problem(message), could_move=start.may_be_mirrored)
    if start.hinted:
        names = listing(network.stations.names(sorted(set(start.hinted))))
        message = (
            f"{names} could not be placed by the observations alone, so the doubtful approximate coordinates "
            "chose between mirror images. Check them."
        )
        yield assumed("side", network.problem(message), could_move=True)  # with all that was placed from them
