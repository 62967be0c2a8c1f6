"""Reading the null space of a singular network: its datum defect, its loose pieces and its loose stations."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, any_in_row, components, groups, largest
from geoadj.equations.layout import StateLayout
from geoadj.equations.model import NetworkModel
from geoadj.errors import counted, did_you_mean, listing
from geoadj.estimation.failures import Singular
from geoadj.network import kinds
from geoadj.network.details import detail_points
from geoadj.network.kinds import PLAN, SPACE, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.failures.datum_defect import name_datum_defect
from geoadj.solving.failures.finding import Finding
from geoadj.solving.failures.orientation import no_backsight

MOVING = 1e-6  # of the largest motion
NAMED_SINGLY = 20
ANCHOR_TRIALS = 24


def explain_singularity(model: NetworkModel, failure: Singular, guessed: Mask) -> list[Finding]:
    network = model.network
    motions: Floats = np.zeros((len(model.start_state), failure.motions.shape[1]))
    motions[model.places] = failure.motions / np.abs(failure.motions).max()
    findings, whole = [], motions
    if (defect := model.datum_defect(failure.parameters)).size:
        state = model.flat.start_state if network.grid else model.state(failure.parameters)
        motions = _relative_to_rigid_part(network, motions, model.flat.motions.at(state) @ defect)
        if network.settings.datum != "free":
            findings.append(name_datum_defect(model.flat, defect))
    moves = model.layout.coordinates(motions)
    loose = network.adjustable & (np.abs(moves).max(axis=2) > MOVING)

    blamed = [block.name for block in model.extras if np.abs(motions[model.layout.span(block)]).max() > MOVING * 1e-3]
    if blamed:
        cause = f"the observations do not determine the {listing([name.replace('_', ' ') for name in blamed])}"
        return [*findings, Finding(network.problem(f"{cause}: take it out of `estimate`, or add control or checks"))]

    shown = model.layout.coordinates(motions if loose.any() else whole)[:, :, 0]
    shown = shown[:, :UP] if network.observed[:, :UP].any() else shown[:, UP:] * [0, 1]
    for finding in _floating_pieces(network, any_in_row(loose)):
        findings.append(finding)
        loose[list(finding.stations)] = False
    for finding in _turning_sets(network, any_in_row(loose[:, :UP])):
        findings.append(finding)
        loose[list(finding.stations)] = False
    findings += _loose_stations(network, model.coordinates(failure.parameters), moves, loose, guessed)
    weights = "the sigmas differ too much for the arithmetic: mark an observation `fixed` in place of a tiny sigma"
    shown = np.where(np.abs(shown) > MOVING, shown, 0)
    return [replace(finding, motions=shown) for finding in findings] or [Finding(network.problem(weights))]


def _relative_to_rigid_part(network: ReducedNetwork, motions: Floats, rigid: Floats) -> Floats:
    """Take out the motion of the whole, in the way that leaves the most stations at rest.

    Detail points only break a tie, as any number of them can hang on one loose station.
    """
    _, starts, ends = network.used.sights()
    count, details = len(network.stations), detail_points(network)
    weights = np.where(details, 1 / count, 1.0)
    if not details[ends].all():
        starts, ends = starts[~details[ends]], ends[~details[ends]]
    degree = np.bincount(starts, minlength=count) + np.bincount(ends, minlength=count)
    hubs = largest(np.where(degree > 0, degree, np.nan))
    layout = StateLayout(network)
    best, fewest = motions, np.inf
    for hub in hubs[:: max(1, len(hubs) // ANCHOR_TRIALS)]:
        around = np.unique(np.concatenate([ends[starts == hub], starts[ends == hub]]))
        around = around[np.argsort(-degree[around], kind="stable")]
        for size in (1, 2, len(around)):
            places = layout.coordinate_places(np.append(around[:size], hub)[:, None], np.array(SPACE)).ravel()
            relative = motions - rigid @ np.linalg.lstsq(rigid[places], motions[places])[0]
            moving = weights[np.abs(layout.coordinates(relative)).max(axis=(1, 2)) > MOVING].sum()
            if moving < fewest:
                best, fewest = relative, moving
    return best


def _floating_pieces(network: ReducedNetwork, loose: Mask) -> Iterator[Finding]:
    _, starts, ends = network.used.sights()
    stations = np.flatnonzero(network.observed.any(axis=1))
    pieces = [stations[piece] for piece in groups(components(len(loose), starts, ends)[stations])]
    if len(pieces) < 2:
        return
    adjustable = any_in_row(network.adjustable)
    floating = [piece for piece in pieces if loose[piece].sum() == adjustable[piece].sum() > 1]
    if floating:
        named = listing([f"({listing(network.stations.names(piece), most=6)})" for piece in pieces], most=8)
        yield Finding(network.problem(f"the network is in {len(pieces)} pieces that no observation connects: {named}"))
    for piece in floating:
        names = network.stations.names(piece)
        others = set(network.stations.index) - set(names)
        hint = next(filter(None, (did_you_mean(name, others) for name in names[:4] if len(name) > 3)), "")
        message = (
            f"the piece with {listing(names)} can move: observe between it and the rest, or give it control.{hint}"
        )
        yield Finding(network.problem(message, network.stations, piece[0]), tuple(piece.tolist()), SPACE)


def _turning_sets(network: ReducedNetwork, loose: Mask) -> Iterator[Finding]:
    """Sets at a station that is held, whose targets hang on that station alone, with all that lies beyond them."""
    used = network.used
    _, starts, ends = used.sights()
    among_loose = loose[starts] & loose[ends]
    clusters, named = components(len(loose), starts[among_loose], ends[among_loose]), np.zeros_like(loose)
    rows = np.flatnonzero(used.of(kinds.DIRECTION) & ~loose[used.origin])
    for members in groups(used.direction_set[rows]):
        readings = rows[members]
        targets, origin = used.target[readings], used.origin[readings[0]]
        if not loose[targets].all() or named[targets].any():
            continue
        turning = loose & np.isin(clusters, clusters[targets])
        outside = np.concatenate([starts[turning[ends] & ~turning[starts]], ends[turning[starts] & ~turning[ends]]])
        measured = used.of(*kinds.DISTANCES) & np.isin(used.target, targets)
        if (outside == origin).all() and measured.any():
            named |= turning
            yield no_backsight(network, readings[0], turning)


def _loose_stations(
    network: ReducedNetwork, coordinates: Floats, moves: Floats, loose: Mask, guessed: Mask
) -> Iterator[Finding]:
    stations, names = np.flatnonzero(any_in_row(loose)), network.stations.name
    rest: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for number, station in enumerate(stations.tolist()):
        axes = (PLAN if loose[station, :UP].any() else ()) + ((UP,) if loose[station, UP] else ())
        if number >= NAMED_SINGLY:
            rest[axes].append(station)
            continue
        marked = np.zeros_like(loose)
        marked[station] = True
        rows = np.flatnonzero(network.used.touching(marked))
        how = _freedom(network, coordinates, station, moves[station], rows, known=not guessed[station].any())
        if len(rows) == 1:
            cause = (
                f"{network.describe(network.used, rows[0])}: {names[station]} appears only here and cannot be located"
            )
        else:
            cause = f"{names[station]} is not determined by its {counted(len(rows), 'observation')}"
        hint = did_you_mean(names[station], names[~any_in_row(loose)]) if len(rows) < 4 else ""
        message = (
            f"{cause}. It is loose {how}.{hint or ' Add an observation that crosses this, or use --drop-undetermined.'}"
        )
        yield Finding(network.problem(message, network.used, rows[0]), (station,), axes)
    for axes, others in rest.items():
        message = f"also not determined: {listing(network.stations.names(others), most=30)}"
        yield Finding(network.problem(message), tuple(others), axes)


def _freedom(
    network: ReducedNetwork, coordinates: Floats, station: int, moves: Floats, rows: Indices, *, known: bool
) -> str:
    moves = np.where(network.adjustable[station, :, None], moves, 0)
    directions, sizes, _ = np.linalg.svd(moves[:UP])
    in_plan, in_height = int((sizes > MOVING).sum()), np.abs(moves[UP]).max() > MOVING
    if in_plan != 1:
        return listing(["in every horizontal direction"] * (in_plan > 0) + ["in height"] * bool(in_height))
    east, north = directions[:, 0]
    words = []
    for other in dict.fromkeys(end for row in rows for end in network.used.stations_of(row) if end != station):
        turn = kinds.AZIMUTH.equation(coordinates[[other]] - coordinates[[station]])[0][0] - np.arctan2(east, north)
        if min(abs(np.sin(turn)), abs(np.cos(turn))) < 0.01:
            words.append(
                f"{'along' if abs(np.sin(turn)) < 0.01 else 'across'} the line to {network.stations.name[other]}"
            )
            break
    if known:
        words.append(f"on azimuth {network.units.bearing(np.arctan2(east, north), np.pi)} {network.units.bearing_name}")
    return (", ".join(words) or "in one horizontal direction") + (", and in height" if in_height else "")
