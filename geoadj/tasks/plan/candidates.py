"""The observations that could be added to a plan: each kind that has a default sigma, along each allowed sight line."""

from dataclasses import replace

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices, Sparse, all_in_row
from geoadj.equations.sigmas import rule_for, standard_deviations
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import Kind
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import Sigma
from geoadj.solving.planned import predicted_values
from geoadj.tasks.plan.sight_lines import MAX_NEIGHBOURS
from geoadj.value_classes import value_class

# These stand for the kind of all three components of a vector. No kind has a negative code.
WHOLE_GNSS_VECTOR = -1
WHOLE_VECTOR = -2


@value_class
class Candidates:
    """All that could be added to a plan, with a row for each scalar observation.

    A direction from a station that has no set needs a second one, so the two stand here as one angle.
    """

    observations: Observations
    owner: Indices  # the number of the candidate that each row belongs to: a vector has three
    design: Sparse  # the derivatives of each row by the unknowns
    variances: Floats
    as_directions: bool  # whether angles stand for new sets

    @property
    def kind_codes(self) -> Indices:
        """The kind of each candidate, by its first row."""
        _, first_rows = np.unique(self.owner, return_index=True)
        return self.observations.kind[first_rows]

    def rows_for(self, network: ReducedNetwork, number: int) -> Observations:
        """Return the observations that one candidate would add to the network."""
        chosen = self.observations.take(self.owner == number)
        is_new_set = self.as_directions and chosen.of(kinds.ANGLE).any()
        if not is_new_set:
            return chosen
        origins = chosen.origin.repeat(2)
        targets = np.array([chosen.backsight[0], chosen.target[0]])
        return Observations.along(kinds.DIRECTION, origins, targets, direction_set=np.full(2, next_set(network)))


def next_set(network: ReducedNetwork) -> int:
    """Return the number that a new set of directions gets."""
    number: int = network.observations.direction_set.max() + 1
    return number


def find_candidates(solution: Solution, lines: Indices) -> Candidates:
    """Return what could be observed along these lines, and is not planned already."""
    network = solution.network
    model = solution.model
    as_directions = _has_sigma(network, kinds.DIRECTION)

    rows = _observations_along(network, lines)
    rows = predicted_values(network, _on_known_routes(rows, network.used))
    # A repeat would share the errors of the first, so none is offered alone.
    planned = set(_identities(network.used))
    is_new = np.array([identity not in planned for identity in _identities(rows)], bool)
    rows = rows.take(is_new)

    variances = _variances(network, rows, as_directions)
    has_variance = variances > 0
    rows = rows.take(has_variance)
    _, design = model.equations.of(rows).linearise(model.state(solution.estimate.parameters), model.columns)
    return Candidates(rows, _owners(rows), design, variances[has_variance], as_directions)


def with_usual_sigmas(network: ReducedNetwork) -> ReducedNetwork:
    """Return the network with a default sigma for each kind that lacks one: the median of its observations' own.

    An azimuth gets none, as its own sigma often only orients a network, and says nothing of a gyro.
    """
    usual = {}
    for kind, rows in network.used.by_kind.items():
        if _has_sigma(network, kind) or kind.is_position or kind in kinds.AZIMUTHS:
            continue
        own = network.used.sigma[rows]
        if np.isfinite(own).any():
            name = kinds.ZENITH.name if kind in kinds.PLUMB_LINE else kind.name
            usual[name] = Sigma(float(np.nanmedian(own)))
    return replace(network, sigmas={**usual, **network.sigmas})


def _has_sigma(network: ReducedNetwork, kind: Kind) -> bool:
    """Return whether the network has a default sigma for this kind."""
    return rule_for(kind, network.sigmas) is not None


def _observations_along(network: ReducedNetwork, lines: Indices) -> Observations:
    """Return an observation, without a value, of each kind that has a default sigma along each line."""
    used = network.used
    azimuth = kinds.GEODETIC_AZIMUTH if network.grid else kinds.AZIMUTH
    parts = []
    for kind in (kinds.DISTANCE, kinds.HEIGHT_DIFFERENCE, kinds.SLOPE_DISTANCE, kinds.ZENITH, *kinds.VECTORS, azimuth):
        if _has_sigma(network, kind):
            starts, ends = _lines_for(network, kind, lines).T
            parts.append(Observations.along(kind, starts, ends))

    in_plan = _lines_for(network, kinds.DIRECTION, lines)
    if _has_sigma(network, kinds.DIRECTION):
        last_set = np.full(len(network.stations), NONE)
        np.maximum.at(last_set, used.origin, used.direction_set)
        has_set = last_set[in_plan[:, 0]] != NONE
        starts, ends = in_plan[has_set].T
        parts.append(Observations.along(kinds.DIRECTION, starts, ends, direction_set=last_set[starts]))
        parts.append(_angles(in_plan[~has_set]))
    elif _has_sigma(network, kinds.ANGLE):
        parts.append(_angles(in_plan))

    nothing = used.take(np.empty(0, int))
    return nothing.joined(*parts)


def _lines_for(network: ReducedNetwork, kind: Kind, lines: Indices) -> Indices:
    """Return the lines whose two ends have, adjusted or fixed, each coordinate that this kind depends on."""
    is_determined = network.observed | network.stations.fixed
    is_usable = all_in_row(is_determined[:, kind.axes])
    return lines[all_in_row(is_usable[lines])]


def _angles(lines: Indices) -> Observations:
    """Return the angle between every two lines from one station. The lines must be in order of their start.

    Where a station has very many lines, each is paired only with the next few.
    """
    triples = [np.empty((0, 3), int)]
    for gap in range(1, MAX_NEIGHBOURS):
        earlier = lines[:-gap]
        later = lines[gap:]
        same_start = later[:, 0] == earlier[:, 0]
        triples.append(np.column_stack([later[same_start], earlier[same_start, 1]]))
    at, foresight, backsight = np.vstack(triples).T
    return Observations.along(kinds.ANGLE, at, foresight, backsight=backsight)


def _on_known_routes(rows: Observations, planned: Observations) -> Observations:
    """Return the rows, with each that levels a planned line backwards as long as that line, however near its ends."""
    levelled = planned.take(planned.of(kinds.HEIGHT_DIFFERENCE))
    routes = zip(levelled.origin.tolist(), levelled.target.tolist(), strict=True)
    row_of_route = {route: row for row, route in enumerate(routes)}
    length = rows.length.copy()
    setup_count = rows.setup_count.copy()
    for row in np.flatnonzero(rows.of(kinds.HEIGHT_DIFFERENCE)).tolist():
        other_way = row_of_route.get((rows.target[row], rows.origin[row]))
        if other_way is not None:
            length[row] = levelled.length[other_way]
            setup_count[row] = levelled.setup_count[other_way]
    return replace(rows, length=length, setup_count=setup_count)


def _identities(rows: Observations) -> list[tuple[int, ...]]:
    """Return the kind and the stations of each row. An angle is the same either way round."""
    lower, higher = np.sort([rows.target, rows.backsight], axis=0)
    return list(map(tuple, np.column_stack([rows.kind, rows.origin, lower, higher]).tolist()))


def _variances(network: ReducedNetwork, rows: Observations, as_directions: bool) -> Floats:
    """Return the variance of each row. An angle that stands for a new set has that of two directions."""
    coordinates = network.stations.coordinates
    if not as_directions:
        return standard_deviations(network, rows, coordinates) ** 2
    is_new_set = rows.of(kinds.ANGLE)
    as_read = replace(rows, kind=np.where(is_new_set, kinds.DIRECTION.code, rows.kind))
    variances = standard_deviations(network, as_read, coordinates) ** 2
    variances[is_new_set] *= 2
    return variances


def _owners(rows: Observations) -> Indices:
    """Return a number for each row, which the components of one vector share."""
    whole_kind = rows.kind.astype(int)
    whole_kind[rows.of(*kinds.GNSS_VECTOR)] = WHOLE_GNSS_VECTOR
    whole_kind[rows.of(*kinds.VECTOR)] = WHOLE_VECTOR
    keys = np.column_stack([whole_kind, rows.origin, rows.target, rows.backsight])
    _, owners = np.unique(keys, axis=0, return_inverse=True)
    return owners.ravel()
