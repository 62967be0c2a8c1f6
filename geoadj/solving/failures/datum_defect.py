"""Naming a datum defect: how the whole network can still move, and what would stop it."""

import numpy as np

from geoadj.arrays import Floats, any_in_row
from geoadj.equations import datum
from geoadj.equations.model import NetworkModel
from geoadj.equations.motions import (
    RESCALE,
    SHIFT_EAST,
    SHIFT_NORTH,
    SHIFT_UP,
    STRETCH,
    STRETCH_UP,
    TILT_EAST,
    TILT_NORTH,
    TURN,
)
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.kinds import UP
from geoadj.solving.failures.finding import Finding

ROUNDING = 1e-6  # of the unit vectors that a defect is made of; a smaller part is not there


def name_datum_defect(model: NetworkModel, defect: Floats) -> Finding:
    """Return the finding for a network with a fixed datum. Each column of `defect` is a combination of the motions."""
    motions, remedies = _motions_and_remedies(model, defect)
    advice = listing([*dict.fromkeys(remedies), "use `datum: free`"], "or").replace(" or use", ", or use")
    return Finding(model.network.problem(f"the network can {listing(motions)}: {advice}"))


def name_weak_datum(model: NetworkModel) -> Finding:
    """Return the finding for a free network whose datum stations cannot take up its defect."""
    network = model.network
    motions, _ = _motions_and_remedies(model, model.datum_defect(model.start))
    chosen = network.stations.names(any_in_row(datum.datum_coordinates(network)))
    cause = f"the datum stations ({listing(chosen) or 'none is adjusted'}) are too few to stop that"
    return Finding(network.problem(f"the network can {listing(motions)}, and {cause}: choose more of them, well apart"))


def _motions_and_remedies(model: NetworkModel, defect: Floats) -> tuple[list[str], list[str]]:
    """Return the words for each way in which the network can move, and for each thing that would help to stop it."""
    shares = (defect**2).sum(axis=1)  # 1 for a motion that is free by itself, and less as part of another
    is_free = shares > 1 - ROUNDING
    pivots = _pivots(model, defect)
    about = f" about {listing(pivots)}" if pivots else ""
    fix_more = "fix a second station" if pivots else "fix two stations"

    motions, remedies = [], []
    if is_free[SHIFT_EAST] and is_free[SHIFT_NORTH]:
        motions.append("shift in plan")
    elif is_free[SHIFT_EAST]:
        motions.append("shift east")
    elif is_free[SHIFT_NORTH]:
        motions.append("shift north")
    if motions:
        remedies.append("fix a station")
    if is_free[SHIFT_UP]:
        motions.append("shift in height")
        remedies.append("fix a height")
    if shares[TURN] > ROUNDING:
        motions.append(f"rotate{about}")
        remedies += ["add an azimuth", fix_more]
    if shares[[TILT_EAST, TILT_NORTH]].sum() > ROUNDING:
        motions.append("tilt")
        remedies.append("add a zenith angle or a height difference across the tilt")
    if shares[[STRETCH, STRETCH_UP, RESCALE]].sum() > ROUNDING:
        motions.append(f"change scale{about}")
        remedies.append("stop estimating the scale" if shares[RESCALE] > ROUNDING else "add a distance")
        remedies.append(fix_more)

    if "fix two stations" in remedies:
        covered = ("fix a station", "add an azimuth", "add a distance")
        remedies = [remedy for remedy in remedies if remedy not in covered]
    return motions or ["move as a whole"], remedies or ["fix more coordinates"]


def _pivots(model: NetworkModel, defect: Floats) -> list[str]:
    """Return the names of the control stations that stay where they are in plan, however the network moves."""
    network = model.network
    used = network.used
    is_control = any_in_row((network.stations.fixed & network.observed)[:, :UP])
    is_control[used.target[used.of(*kinds.POSITIONS) & used.reach[:, kinds.EAST]]] = True
    moves = model.layout.coordinates(model.motions.at(model.start_state) @ defect)
    is_still = np.abs(moves[:, :UP]).max(axis=(1, 2)) < ROUNDING
    return network.stations.names(is_control & is_still)
