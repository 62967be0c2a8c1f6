"""The observations that could be added to a plan: each kind that has a default sigma, along each allowed sight line."""

from dataclasses import replace

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices, Sparse
from geoadj.equations.sigmas import rule_for, standard_deviations
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import Kind
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import Sigma
from geoadj.solving.planned import predicted_values
from geoadj.tasks.plan.sight_lines import NEAREST
from geoadj.value_classes import value_class


@value_class
class Candidates:
    """A direction from a station with no set needs a second one, so the two stand here as one angle."""

    observations: Observations
    owner: Indices  # the number of the candidate that each row belongs to: a vector has three
    design: Sparse
    variances: Floats
    as_directions: bool  # whether angles stand for new sets

    def rows_for(self, network: ReducedNetwork, number: int) -> Observations:
        chosen = self.observations.take(self.owner == number)
        if not (self.as_directions and chosen.of(kinds.ANGLE).any()):
            return chosen
        targets, new_set = (
            np.array([chosen.backsight[0], chosen.target[0]]),
            network.observations.direction_set.max() + 1,
        )
        return Observations.along(kinds.DIRECTION, chosen.origin.repeat(2), targets, direction_set=np.full(2, new_set))


def find_candidates(solution: Solution, lines: Indices) -> Candidates:
    network, model = solution.network, solution.model
    used, usable = network.used, network.observed | network.stations.fixed
    sets = np.full(len(network.stations), NONE)
    np.maximum.at(sets, used.origin, used.direction_set)
    by_directions = rule_for(kinds.DIRECTION, network.sigmas) is not None

    def allowed(kind: Kind) -> Indices:
        return lines[usable[lines][:, :, kind.axes].all(axis=(1, 2))]

    offered = [kinds.DISTANCE, kinds.HEIGHT_DIFFERENCE, kinds.SLOPE_DISTANCE, kinds.ZENITH, *kinds.VECTORS]
    offered.append(kinds.GEODETIC_AZIMUTH if network.grid else kinds.AZIMUTH)
    parts = [Observations.along(kind, *allowed(kind).T) for kind in offered if rule_for(kind, network.sigmas)]
    plan = allowed(kinds.DIRECTION)
    if by_directions:
        oriented, plan = plan[sets[plan[:, 0]] != NONE], plan[sets[plan[:, 0]] == NONE]
        parts.append(Observations.along(kinds.DIRECTION, *oriented.T, direction_set=sets[oriented[:, 0]]))
    if by_directions or rule_for(kinds.ANGLE, network.sigmas):
        parts.append(_angles(plan))
    rows = predicted_values(network, _on_known_routes(used.take(np.empty(0, int)).joined(*parts), used))
    planned = set(_identities(used))
    rows = rows.take(np.array([identity not in planned for identity in _identities(rows)], bool))

    coordinates, paired = network.stations.coordinates, rows.of(kinds.ANGLE) & by_directions
    single = replace(rows, kind=np.where(paired, kinds.DIRECTION.code, rows.kind))
    variances = standard_deviations(network, single, coordinates) ** 2 * (1 + paired)
    rows, variances = rows.take(variances > 0), variances[variances > 0]
    keys = np.column_stack(
        [
            np.where(rows.of(*kinds.VECTORS), -1 - rows.of(*kinds.VECTOR), rows.kind),
            rows.origin,
            rows.target,
            rows.backsight,
        ]
    )
    design = model.equations.of(rows).linearise(model.state(solution.estimate.parameters), model.columns)[1]
    return Candidates(rows, np.unique(keys, axis=0, return_inverse=True)[1].ravel(), design, variances, by_directions)


def with_usual_sigmas(network: ReducedNetwork) -> ReducedNetwork:
    """A kind that has no default sigma gets the median of its observations' own, for those that may be added.

    Not so an azimuth, whose own sigma often only orients a network, and says nothing of a gyro.
    """
    usual = {}
    for kind, rows in network.used.by_kind.items():
        own = network.used.sigma[rows]
        if (
            rule_for(kind, network.sigmas) is None
            and np.isfinite(own).any()
            and not kind.is_position
            and kind not in kinds.AZIMUTHS
        ):
            usual[kinds.ZENITH.name if kind in kinds.PLUMB_LINE else kind.name] = Sigma(float(np.nanmedian(own)))
    return replace(network, sigmas={**usual, **network.sigmas})


def _on_known_routes(rows: Observations, planned: Observations) -> Observations:
    """A line that is levelled already is as long the other way, however near its ends are."""
    levelled, length, setups = (
        planned.take(planned.of(kinds.HEIGHT_DIFFERENCE)),
        rows.length.copy(),
        rows.setup_count.copy(),
    )
    routes = {
        ends: row for row, ends in enumerate(zip(levelled.target.tolist(), levelled.origin.tolist(), strict=True))
    }
    for row in np.flatnonzero(rows.of(kinds.HEIGHT_DIFFERENCE)).tolist():
        if (back := routes.get((rows.origin[row], rows.target[row]))) is not None:
            length[row], setups[row] = levelled.length[back], levelled.setup_count[back]
    return replace(rows, length=length, setup_count=setups)


def _angles(lines: Indices) -> Observations:
    """Between every two lines from one station. The lines are in order of station."""
    triples = [np.empty((0, 3), int)]
    for gap in range(1, NEAREST):
        together = lines[gap:, 0] == lines[:-gap, 0]
        triples.append(np.column_stack([lines[gap:][together], lines[:-gap][together, 1]]))
    at, foresight, backsight = np.vstack(triples).T
    return Observations.along(kinds.ANGLE, at, foresight, backsight=backsight)


def _identities(rows: Observations) -> list[tuple[int, ...]]:
    """A repeat would share the errors of the first, so none is offered alone. An angle is the same either way."""
    ends = np.sort([rows.target, rows.backsight], axis=0)
    return list(map(tuple, np.column_stack([rows.kind, rows.origin, *ends]).tolist()))
