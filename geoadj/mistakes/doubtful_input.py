"""Input that is valid, but more often a mistake than meant."""

import unicodedata
from collections.abc import Iterator

import numpy as np

from geoadj.arrays import Indices, any_in_row, distinct
from geoadj.errors import Problem, listing
from geoadj.mistakes.questions.circle import may_be_turned
from geoadj.network import kinds
from geoadj.network.network import Network
from geoadj.reduction.faces import find_faces, in_face_one


def lookalike_names(network: Network) -> Iterator[Problem]:
    stations, first = network.stations, dict[str, int]()
    for number, name in enumerate(stations.name.tolist()):
        key = unicodedata.normalize("NFKC", name).casefold().replace(" ", "").rstrip(".,;") or name
        if (other := first.setdefault(key, number)) != number:
            message = f"{stations.name[other]} and {name} are taken as two stations. If they are one, spell them alike."
            yield network.problem(message, stations, number)


def heights_on_half_a_sight(network: Network) -> Iterator[Problem]:
    """A slope distance and a zenith angle along one line, of which only one has instrument and target heights."""
    used = network.used
    rows = np.flatnonzero(used.of(kinds.SLOPE_DISTANCE, kinds.ZENITH))
    raised = used.instrument_height[rows] != used.target_height[rows]
    if raised.all() or not raised.any():
        return
    lines = used.origin[rows].astype(np.int64) * len(network.stations) + used.target[rows]
    own, other = (2 * lines + (used.kind[rows] == kind.code) for kind in (kinds.ZENITH, kinds.SLOPE_DISTANCE))
    bare = (used.instrument_height[rows] == 0) & (used.target_height[rows] == 0)
    for row in rows[bare & np.isin(other, own[raised]) & ~np.isin(other, own[bare])]:
        partner = kinds.SLOPE_DISTANCE if used.kind[row] == kinds.ZENITH.code else kinds.ZENITH
        message = (
            f"the {network.describe(used, row)} has no instrument and target heights, though the {partner.words} "
            "has. Each needs its own: give them, unless it is reduced to the marks."
        )
        yield network.problem(message, used, row)


def rounds_in_one_set(network: Network) -> Iterator[Problem]:
    """Once for each set that reads a target again, and far from before."""
    used = network.used
    rows = np.flatnonzero(used.of(kinds.DIRECTION))
    sights = used.direction_set[rows].astype(np.int64) * len(network.stations) + used.target[rows]
    if len(distinct(sights)) == len(sights):
        return
    _, first, which = np.unique(sights, return_index=True, return_inverse=True)
    values = in_face_one(network.observations, find_faces(network)).value[network.observations.active][rows]
    turned: Indices = rows[may_be_turned(values, values[first[which]])]
    for row in turned[np.unique(used.direction_set[turned], return_index=True)[1]]:
        message = (
            f"the {network.describe(used, row)} is read again in the same set, over a degree from before. "
            "Check the name. If the circle was turned, start another set here: in text, with a line `set`."
        )
        yield network.problem(message, used, row)


def idle_control(network: Network) -> Iterator[Problem]:
    """Fixed stations that hold nothing."""
    stations, observed = network.stations, network.observed
    idle, reached = any_in_row(stations.fixed) & ~any_in_row(stations.fixed & observed), any_in_row(observed)
    cases = (
        (idle & ~reached, "fixed, but not observed", "Check the names, if that control should count."),
        (
            idle & reached,
            "fixed only in coordinates that nothing observes",
            "The others are adjusted; fix them if known.",
        ),
    )
    for which, fault, remedy in cases:
        if which.any():
            yield network.problem(f"{fault}: {listing(stations.names(which))}. {remedy}", stations, which.argmax())


INPUT_CHECKS = (lookalike_names, heights_on_half_a_sight, rounds_in_one_set, idle_control)
