"""What can be added to a plan in one step, what that costs, and which does most for its cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, groups, largest
from geoadj.equations.sigmas import reading_deviations
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.numbering import numbered_setups
from geoadj.reduction.steps import sharing_rows
from geoadj.solving.planned import predicted_values
from geoadj.tasks.plan.candidates import find_candidates
from geoadj.tasks.plan.design import Design
from geoadj.tasks.plan.sight_lines import are_barred
from geoadj.value_classes import value_class

MAX_NEEDS, SHORTLIST = 200, 256
MIN_GAIN = 0.01  # of what one offender lacks
USUAL_COSTS = {"azimuth": 10.0}  # a gyro takes about as long as ten other observations; any other kind costs 1


@value_class
class Addition:
    observations: Observations
    cost: float
    round_of: int = NONE  # the set of directions that it repeats from the same set-up

    @property
    def identity(self) -> tuple[int, ...]:
        own = self.observations
        return tuple(np.concatenate([own.kind, own.origin, own.target, own.backsight]).tolist())


def extended(network: ReducedNetwork, addition: Addition) -> ReducedNetwork:
    """A direction is read in the set-up of its set, and another round in that of the round before."""
    before, added = replace(network.observations, setup=numbered_setups(network.observations)), addition.observations
    beside = addition.round_of if addition.round_of != NONE else added.direction_set[0]
    if beside != NONE and (own := before.direction_set == beside).any():
        added = replace(
            added, setup=before.setup[own][:1].repeat(len(added)), file=before.file[own][:1].repeat(len(added))
        )
    observations, correlation = before.joined(added), network.correlation
    if correlation is not None:
        correlation = correlation.copy()
        correlation.resize((len(observations), len(observations)))
    network = replace(network, observations=observations, correlation=correlation)
    sharing = observations.shares_setup | sharing_rows(network, numbered_setups(observations))
    observations = replace(observations, setup=numbered_setups(observations), shares_setup=sharing)
    return replace(network, observations=predicted_values(network, observations))


def best_additions(design: Design, lines: Indices) -> Iterator[Addition]:
    """By how much of what the failing criteria lack each makes up, for its cost. The best comes first."""
    needs = [m.needs(m.offenders[:MAX_NEEDS]) for m in design.measures.values() if m.needs and len(m.offenders)]
    if not needs:
        return
    network, functions = design.solution.network, sparse.vstack([f for f, _ in needs], format="csr")
    responses = design.solution.estimate.cofactors.times(functions.T.toarray())
    lacking = np.asarray(functions.multiply(responses.T).sum(axis=1)).ravel() - np.concatenate([v for _, v in needs])
    responses = responses[:, lacking > 0] / np.sqrt(lacking[lacking > 0])
    candidates = find_candidates(design.solution, lines)
    firsts = np.unique(candidates.owner, return_index=True)[1]
    costs = _costs(network, candidates.observations.kind[firsts], candidates.as_directions)
    # An observation a, of variance s², lowers the variance of any f by (f Q aᵀ)² / (s² + a Q aᵀ). Leaving out a Q aᵀ,
    # which costs a solve each, gives a bound to shortlist by.
    shares = (candidates.design @ responses) ** 2
    bounds = np.bincount(candidates.owner, np.minimum(shares / candidates.variances[:, None], 1).sum(axis=1))
    rows = np.flatnonzero(np.isin(candidates.owner, largest(bounds / costs, SHORTLIST)))
    totals = candidates.variances[rows] + design.solution.estimate.cofactors.blocks(candidates.design[rows], 1).ravel()
    gains = np.bincount(candidates.owner[rows], np.minimum(shares[rows] / totals[:, None], 1).sum(axis=1), len(costs))
    rounds = list(_rounds(design, responses))
    gains, costs = np.append(gains, [gain for gain, _ in rounds]), np.append(costs, [each.cost for _, each in rounds])
    for number in largest(np.where(gains > MIN_GAIN, gains / costs, np.nan)).tolist():
        is_round = number >= len(firsts)
        yield (
            rounds[number - len(firsts)][1]
            if is_round
            else Addition(candidates.rows_for(network, number), costs[number])
        )


def _cost(network: ReducedNetwork, name: str) -> float:
    return float({**USUAL_COSTS, **dict(network.settings.cost)}.get(name, 1.0))


def _costs(network: ReducedNetwork, codes: Indices, as_directions: bool) -> Floats:
    """An angle that stands for a new set costs two directions."""
    by_kind = np.array(
        [_cost(network, (kind.plane or kind).name if kind in kinds.AZIMUTHS else kind.name) for kind in kinds.KINDS]
    )
    if as_directions:
        by_kind[kinds.ANGLE.code] = 2 * by_kind[kinds.DIRECTION.code]
    return np.asarray(by_kind[codes])


def _rounds(design: Design, responses: Floats) -> Iterator[tuple[float, Addition]]:
    """One more round at each set-up, with its gain. After n, it takes 1 / (n + 1) off what their readings add to each
    variance, and nothing off what the centring adds."""
    network, estimate = design.solution.network, design.solution.estimate
    used, active = network.used, network.observations.active
    rows = np.flatnonzero(used.of(kinds.DIRECTION) & ~used.held)
    shares = ((estimate.weighted_design[rows] @ responses) * reading_deviations(network)[active][rows, None]) ** 2
    new_set, barred = network.observations.direction_set.max() + 1, are_barred(network, used.origin, used.target)
    for members in groups(numbered_setups(network.observations)[active][rows]):
        sets = used.direction_set[own := rows[members]]
        again = used.take(own[(sets == sets.min()) & ~barred[own]])
        if len(np.unique(again.target)) > 1:
            gain = float(np.minimum(shares[members].sum(axis=0) / (len(np.unique(sets)) + 1), 1).sum())
            cost = dict(network.settings.cost).get("round", len(again) * _cost(network, kinds.DIRECTION.name))
            new = {"direction_set": new_set, "line": 0, "group": NONE, "label": None}
            columns = {name: np.full(len(again), value, getattr(again, name).dtype) for name, value in new.items()}
            yield gain, Addition(replace(again, **columns), cost, int(sets.min()))
