"""What can be added to a plan in one step, what that costs, and which does most for its cost.

Each failing criterion names linear functions f of the unknowns whose variances f Q fᵀ are too large, where Q is the
cofactor matrix. The gain of an addition is the share of each excess that it takes away, summed over those functions.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices, groups, largest
from geoadj.equations.sigmas import reading_deviations
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import Kind
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.numbering import numbered_setups
from geoadj.reduction.steps import sharing_rows
from geoadj.solving.planned import predicted_values
from geoadj.tasks.plan.candidates import Candidates, find_candidates, next_set
from geoadj.tasks.plan.design import Design
from geoadj.tasks.plan.sight_lines import are_barred
from geoadj.value_classes import value_class

MAX_STEERING_OFFENDERS = 200  # of each criterion, the worst first; each takes a solve and a dense column
MAX_SHORTLISTED = 256  # candidates whose exact gain is worked out, at a solve each
MIN_GAIN = 0.01  # of what one offender lacks; less is not worth suggesting, however cheap
UNIT_COST = 1.0  # of one observation, of a kind that has no other cost
USUAL_COSTS = {"azimuth": 10.0}  # a gyro takes about as long as ten other observations


@value_class
class Addition:
    """One step of an improvement: an observation, a vector, a new set of two directions, or another round."""

    observations: Observations
    cost: float
    round_of: int = NONE  # the set of directions that it repeats from the same set-up

    @property
    def is_round(self) -> bool:
        return self.round_of != NONE

    @property
    def identity(self) -> tuple[int, ...]:
        """Its kinds and stations, by which it is known when it is offered again."""
        rows = self.observations
        return tuple(np.concatenate([rows.kind, rows.origin, rows.target, rows.backsight]).tolist())


def extended(network: ReducedNetwork, addition: Addition) -> ReducedNetwork:
    """Return the network with the addition after its own observations, and with predicted values."""
    before = replace(network.observations, setup=numbered_setups(network.observations))
    observations = before.joined(_in_its_setup(addition, before))

    correlation = network.correlation
    if correlation is not None:
        correlation = correlation.copy()
        correlation.resize((len(observations), len(observations)))
    network = replace(network, observations=observations, correlation=correlation)

    setups = numbered_setups(observations)
    shares_setup = observations.shares_setup | sharing_rows(network, setups)
    observations = replace(observations, setup=setups, shares_setup=shares_setup)
    return replace(network, observations=predicted_values(network, observations))


def _in_its_setup(addition: Addition, before: Observations) -> Observations:
    """Return the added rows: a direction in the set-up of its set, and a round in that of the round that it repeats."""
    added = addition.observations
    direction_set = addition.round_of if addition.is_round else added.direction_set[0]
    if direction_set == NONE:
        return added
    members = np.flatnonzero(before.direction_set == direction_set)
    if not len(members):  # a new set
        return added
    first = members[0]
    return replace(added, setup=np.full(len(added), before.setup[first]), file=np.full(len(added), before.file[first]))


def best_additions(design: Design, lines: Indices) -> Iterator[Addition]:
    """Yield each addition that is worth making along these lines, in order of its gain for its cost."""
    solution = design.solution
    responses = _responses(design)
    if responses is None:
        return
    candidates = find_candidates(solution, lines)
    costs = _costs_of_candidates(solution.network, candidates)
    gains = _gains_of_candidates(solution, candidates, responses, costs)
    candidate_count = len(costs)

    rounds = list(_rounds(solution, responses))
    gains = np.append(gains, [gain for gain, _ in rounds])
    costs = np.append(costs, [addition.cost for _, addition in rounds])

    worth = np.where(gains > MIN_GAIN, gains / costs, np.nan)
    for number in largest(worth).tolist():
        if number < candidate_count:
            yield Addition(candidates.rows_for(solution.network, number), costs[number])
        else:
            _, addition = rounds[number - candidate_count]
            yield addition


def _responses(design: Design) -> Floats | None:
    """Return a column Q fᵀ for each function f whose variance is too large, over the root of the excess.

    Return None if no criterion fails that observations could help.
    """
    needs = [
        measure.needs(measure.offenders[:MAX_STEERING_OFFENDERS])
        for measure in design.measures.values()
        if measure.needs is not None and len(measure.offenders)
    ]
    if not needs:
        return None
    functions = sparse.vstack([need.functions for need in needs], format="csr")
    allowed = np.concatenate([need.max_variances for need in needs])
    responses = design.solution.estimate.cofactors.times(functions.T.toarray())
    variances = np.asarray(functions.multiply(responses.T).sum(axis=1)).ravel()
    excess = variances - allowed
    is_too_large = excess > 0
    scaled: Floats = responses[:, is_too_large] / np.sqrt(excess[is_too_large])
    return scaled


def _gains_of_candidates(solution: Solution, candidates: Candidates, responses: Floats, costs: Floats) -> Floats:
    """Return the gain of each candidate on a shortlist, and 0 for the others.

    An observation a, of variance s², lowers the variance of any f by (f Q aᵀ)² / (s² + a Q aᵀ). Leaving out a Q aᵀ,
    which costs a solve each, gives a bound to shortlist by.
    """
    numerators = (candidates.design @ responses) ** 2
    bounds = np.bincount(candidates.owner, _gains(numerators, candidates.variances))
    shortlist = largest(bounds / costs, MAX_SHORTLISTED)

    rows = np.flatnonzero(np.isin(candidates.owner, shortlist))
    predicted_variances = solution.estimate.cofactors.blocks(candidates.design[rows], 1).ravel()
    denominators = candidates.variances[rows] + predicted_variances
    return np.bincount(candidates.owner[rows], _gains(numerators[rows], denominators), len(costs))


def _gains(numerators: Floats, denominators: Floats) -> Floats:
    """Return the sum of the shares in each row. To make up more than the whole of an excess counts for nothing."""
    gains: Floats = np.minimum(numerators / denominators[:, None], 1).sum(axis=1)
    return gains


def _cost(network: ReducedNetwork, kind: Kind) -> float:
    """Return the cost of one observation. Azimuths of every kind have one cost."""
    name = kinds.AZIMUTH.name if kind in kinds.AZIMUTHS else kind.name
    costs = USUAL_COSTS | dict(network.settings.cost)
    return float(costs.get(name, UNIT_COST))


def _costs_of_candidates(network: ReducedNetwork, candidates: Candidates) -> Floats:
    """Return the cost of each candidate. An angle that stands for a new set costs two directions."""
    by_kind = np.array([_cost(network, kind) for kind in kinds.KINDS])
    if candidates.as_directions:
        by_kind[kinds.ANGLE.code] = 2 * by_kind[kinds.DIRECTION.code]
    return np.asarray(by_kind[candidates.kind_codes])


def _cost_of_round(network: ReducedNetwork, direction_count: int) -> float:
    """Return the stated cost of a round, or else that of its directions."""
    stated = dict(network.settings.cost)
    return stated.get("round", direction_count * _cost(network, kinds.DIRECTION))


def _rounds(solution: Solution, responses: Floats) -> Iterator[tuple[float, Addition]]:
    """Yield the gain and the addition of one more round at each set-up, to the targets of its first round.

    After n rounds, another takes 1 / (n + 1) off what their readings add to each variance, and nothing off what the
    centring adds.
    """
    network = solution.network
    used = network.used
    active = network.observations.active
    directions = np.flatnonzero(used.of(kinds.DIRECTION) & ~used.held)
    reading_sigmas = reading_deviations(network)[active][directions]
    # What each reading adds to the variance of each function, as a share of that function's excess.
    shares = ((solution.estimate.weighted_design[directions] @ responses) * reading_sigmas[:, None]) ** 2
    new_set = next_set(network)
    is_barred = are_barred(network, used.origin, used.target)
    setups = numbered_setups(network.observations)[active][directions]

    for members in groups(setups):
        rows = directions[members]
        sets = used.direction_set[rows]
        first_set = int(sets.min())
        again = used.take(rows[(sets == first_set) & ~is_barred[rows]])
        if len(np.unique(again.target)) < 2:  # a lone direction only finds its own orientation
            continue
        round_count = len(np.unique(sets))
        made_up = shares[members].sum(axis=0) / (round_count + 1)
        gain = float(np.minimum(made_up, 1).sum())
        yield gain, Addition(_as_new_set(again, new_set), _cost_of_round(network, len(again)), round_of=first_set)


def _as_new_set(directions: Observations, number: int) -> Observations:
    """Return the directions as the set with this number, which stands on no line of a file and in no group."""
    return replace(
        directions,
        direction_set=np.full_like(directions.direction_set, number),
        line=np.full_like(directions.line, 0),
        group=np.full_like(directions.group, NONE),
        label=np.full_like(directions.label, None),
    )
