"""Naming a datum defect."""

import numpy as np

from geoadj.arrays import Floats, any_in_row
from geoadj.equations import datum
from geoadj.equations.model import NetworkModel
from geoadj.equations.motions import RESCALE, SHIFT_UP, STRETCH, STRETCH_UP, TILT_EAST, TILT_NORTH, TURN
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.kinds import UP
from geoadj.solving.failures.finding import Finding

PRESENT = 1e-6


def name_datum_defect(model: NetworkModel, defect: Floats) -> Finding:
    motions, remedies = _motions(model, defect)
    advice = listing([*dict.fromkeys(remedies), "use `datum: free`"], "or").replace(" or use", ", or use")
    return Finding(model.network.problem(f"the network can {listing(motions)}: {advice}"))


def name_weak_datum(model: NetworkModel) -> Finding:
    network = model.network
    motions = listing(_motions(model, model.datum_defect(model.start))[0])
    chosen = network.stations.names(any_in_row(datum.datum_coordinates(network)))
    cause = f"the datum stations ({listing(chosen) or 'none is adjusted'}) are too few to stop that"
    return Finding(network.problem(f"the network can {motions}, and {cause}: choose more of them, well apart"))


def _motions(model: NetworkModel, defect: Floats) -> tuple[list[str], list[str]]:
    share = (defect**2).sum(axis=1)  # 1 for a motion that is free by itself, and less as part of another
    shifts = [word for word, part in zip(("east", "north"), share, strict=False) if part > 1 - PRESENT]
    pivots = _pivots(model, defect)
    about = f" about {listing(pivots)}" if pivots else ""
    fix = "fix a second station" if pivots else "fix two stations"
    motions, remedies = [], []
    if shifts:
        motions.append("shift in plan" if len(shifts) == 2 else f"shift {shifts[0]}")
        remedies.append("fix a station")
    if share[SHIFT_UP] > 1 - PRESENT:
        motions.append("shift in height")
        remedies.append("fix a height")
    if share[TURN] > PRESENT:
        motions.append(f"rotate{about}")
        remedies += ["add an azimuth", fix]
    if share[[TILT_EAST, TILT_NORTH]].sum() > PRESENT:
        motions.append("tilt")
        remedies.append("add a zenith angle or a height difference across the tilt")
    if share[[STRETCH, STRETCH_UP, RESCALE]].sum() > PRESENT:
        motions.append(f"change scale{about}")
        remedies += ["stop estimating the scale" if share[RESCALE] > PRESENT else "add a distance", fix]
    if "fix two stations" in remedies:
        remedies = [
            remedy for remedy in remedies if remedy not in ("fix a station", "add an azimuth", "add a distance")
        ]
    return motions or ["move as a whole"], remedies or ["fix more coordinates"]


def _pivots(model: NetworkModel, defect: Floats) -> list[str]:
    network = model.network
    anchored = any_in_row((network.stations.fixed & network.observed)[:, :UP])
    anchored[network.used.target[network.used.of(*kinds.POSITIONS) & network.used.reach[:, kinds.EAST]]] = True
    moves = model.layout.coordinates(model.motions.at(model.start_state) @ defect)
    return network.stations.names(anchored & (np.abs(moves[:, :UP]).max(axis=(1, 2)) < PRESENT))
