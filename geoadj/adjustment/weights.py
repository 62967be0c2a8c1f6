"""Variance components of a network: by kind, by instrument or by named group, and within each by term."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import astuple, replace

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.analysis.variance_components import Components, Term, Weights, estimate_components
from geoadj.arrays import Floats, Indices, groups
from geoadj.earth.frame import Frame
from geoadj.equations.sigmas import (
    CENTRING_RULES,
    HEIGHT_RULES,
    evaluate,
    find_rule,
    rule_names,
    rule_sets,
    stated_covariance,
)
from geoadj.errors import listing
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import KINDS
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import Sigma
from geoadj.reduction.gnss.scalars import with_scaled_sigmas
from geoadj.value_classes import value_class

SHARED_RULES = (*CENTRING_RULES, *HEIGHT_RULES)  # each is a component of its own, over whatever uses it
CONSTANT, GROWING = 0, 1  # the layers of a rule's two terms, and of the plan and the height of vectors
MIN_FACTOR = 1e-4  # of the largest; with less along one axis, the matrix of a vector could not be inverted


@value_class
class VarianceComponent:
    """Some observations, or one of the shared rules."""

    name: str
    rows: Indices
    rule: Sigma | None  # as stated, if it is one and the same for all the rows
    angular: bool
    terms: dict[str, int]  # the number of each of its terms, by name
    shared_rule: str = ""
    axes: tuple[int, ...] = ()  # of vectors with their own covariances: those that it scales, in their horizon
    owners: tuple[str | None, ...] = ()  # of a shared rule: the instruments that state it, and None for the network


@value_class
class EstimatedWeight:
    component: VarianceComponent
    redundancy: float
    factor: float  # of the mean sigma; NaN if it cannot be estimated
    sigma: float  # of that factor
    rule: Sigma | None  # to use, if it had one
    applied: float  # the factor; or where there is none, 1 or the smaller one that the data allow at most


@value_class
class EstimatedWeights:
    weightings: list[EstimatedWeight]
    estimates: Components  # of the terms
    term_names: list[str]
    network: ReducedNetwork  # with the estimated sigmas

    @property
    def tied(self) -> list[list[int]]:
        """The terms in each set that the data cannot separate."""
        sets = groups(self.estimates.labels)
        return [terms.tolist() for terms in sets if len(terms) > 1 and self.estimates.estimated[terms[0]]]

    def inseparable(self, *, whole_components: bool = False) -> list[str]:
        """A sentence for each such set, or only for those that join the observations of several components."""
        components = [weighting.component for weighting in self.weightings]
        owners = {term: part.name for part in components if not part.shared_rule for term in part.terms.values()}
        return [
            f"sigmas of {listing([self.term_names[term] for term in terms])} cannot be separated by these data. "
            "They keep their stated proportions, and share one factor."
            for terms in self.tied
            if not whole_components or len({owners[term] for term in terms if term in owners}) > 1
        ]


def estimate_weights(solution: Solution) -> EstimatedWeights:
    network, coordinates = solution.network, solution.model.coordinates(solution.estimate.parameters)
    frame = solution.frame
    components: list[VarianceComponent] = []
    terms: list[Term] = []
    for component in (*_of_observations(network), *_of_shared_rules(network, coordinates)):
        components.append(replace(component, terms={name: len(terms) + n for n, name in enumerate(component.terms)}))
        for layer in component.terms.values():
            own_layer = GROWING + len(components) if component.shared_rule else layer
            terms.append(Term(component.rows, len(components), own_layer, component.shared_rule in CENTRING_RULES))
    weights = Weights(
        terms, lambda factors: stated_covariance(_scaled(network, components, factors, frame), coordinates)
    )
    found = estimate_components(solution.estimate, weights)
    names = [f"{part.name} {term}" if len(part.terms) > 1 else part.name for part in components for term in part.terms]
    weightings = [_weighting(network, component, found) for component in components]
    return EstimatedWeights(weightings, found, names, _scaled(network, components, found.factors, frame))


def _of_observations(network: ReducedNetwork) -> Iterator[VarianceComponent]:
    """Until they are numbered, the `terms` of these are their layers."""
    used, sets = network.used, rule_sets(network)
    for name, rows in _members(network).items():
        chosen = used.take(rows)
        cases = set(zip(chosen.kind.tolist(), chosen.instrument.tolist(), strict=True))
        if np.isnan(chosen.sigma).all():
            rules = {_rule_without_heights(KINDS[kind], sets[instrument]) for kind, instrument in cases} - {None}
        else:
            rules = {None if np.isnan(sigma) else Sigma(sigma) for sigma in np.unique(chosen.sigma).tolist()}
        if not rules:  # heights alone, whose rule is a component of its own
            continue
        rule, terms = rules.pop() if len(rules) == 1 else None, {"sigma": CONSTANT}
        if rule and rule.constant and any(astuple(rule)[1:]):
            terms = {"constant": CONSTANT, "ppm" if rule.ppm else "length term": GROWING}
        if _has_own_vectors_in_space(chosen):
            yield VarianceComponent(name, rows, None, False, {"sigma": CONSTANT}, axes=kinds.PLAN)
            vertical = f"{name} height" if name.startswith("group ") else f"{name}_height"
            yield VarianceComponent(vertical, rows, None, False, {"sigma": GROWING}, axes=(kinds.UP,))
        else:
            yield VarianceComponent(name, rows, rule, bool(chosen.angular[0]), terms)


def _has_own_vectors_in_space(chosen: Observations) -> bool:
    """Whether all are vectors with their own sigmas. AdjustedJob software errs differently in plan and in height."""
    in_space = chosen.reach.any(axis=0).all()
    return bool(chosen.of(*kinds.VECTORS).all() and in_space and not np.isnan(chosen.sigma).any())


def _rule_without_heights(kind: kinds.Kind, sets: tuple[Mapping[str, Sigma], ...]) -> Sigma | None:
    found = find_rule(rule_names(kind), sets)
    return None if found is None or found[1] in HEIGHT_RULES else found[0][found[1]]


def _members(network: ReducedNetwork) -> dict[str, Indices]:
    """An instrument has a component for each kind. What has no instrument or group goes by its kind."""
    used, by, members = network.used, network.settings.variance_components, {}
    grouped = (used.group != NONE) & (by == "group") & ~used.held
    for rows in (np.flatnonzero(grouped)[part] for part in groups(used.group[grouped])):
        members[f"group {network.groups[used.group[rows[0]]]}"] = rows
    instruments = used.instrument if by == "instrument" else np.full(len(used), NONE)
    prefixes = [*(f"{name} " for name in network.instruments), ""]
    for name, parts in kinds.BY_NAME.items():
        leaning = kinds.PLUMB_LINE if kinds.ZENITH in parts else ()
        of_kind = np.flatnonzero(used.of(*parts, *leaning) & ~grouped & ~used.held)
        for rows in (of_kind[part] for part in groups(instruments[of_kind])):
            members[prefixes[instruments[rows[0]]] + name] = rows
    return members


def _of_shared_rules(network: ReducedNetwork, coordinates: Floats) -> Iterator[VarianceComponent]:
    stated = stated_covariance(network, coordinates).sigma
    by_owner: dict[str | None, Mapping[str, Sigma]] = dict([(None, network.sigmas), *network.instruments.items()])
    for name in SHARED_RULES:
        owners = tuple(owner for owner, rules in by_owner.items() if name in rules)
        apart = network.settings.variance_components == "instrument"
        for together in [(owner,) for owner in owners] if apart else [owners] if owners else []:
            rules = {by_owner[owner][name] for owner in together}
            title = f"{together[0]} {name}" if len(together) == 1 and together[0] is not None else name
            rule = rules.pop() if len(rules) == 1 else None
            component = VarianceComponent(title, np.empty(0, int), rule, False, {"sigma": 0}, name, owners=together)
            doubled = stated_covariance(_scaled(network, [component], np.array([2.0])), coordinates).sigma
            if len(rows := np.flatnonzero(doubled != stated)):
                yield replace(component, rows=rows)


def _scaled(
    network: ReducedNetwork, components: list[VarianceComponent], factors: Floats, frame: Frame | None = None
) -> ReducedNetwork:
    observations, active = network.observations, np.flatnonzero(network.observations.active)
    constant, growth = observations.sigma_factor.copy(), observations.growth_factor.copy()
    rules: dict[str | None, dict[str, Sigma]] = {name: dict(own) for name, own in network.instruments.items()}
    rules[None] = dict(network.sigmas)
    by_axis = np.ones((len(observations), 3))
    for component in components:
        own = factors[list(component.terms.values())]
        for owner in component.owners:
            rules[owner][component.shared_rule] = _times(rules[owner][component.shared_rule], own)
        if component.axes:
            by_axis[active[component.rows, None], component.axes] = max(own[0], MIN_FACTOR * factors.max())
        elif not component.shared_rule:
            constant[active[component.rows]] *= own[0]
            growth[active[component.rows]] *= own[-1]
    if any(component.axes for component in components):
        network = with_scaled_sigmas(network, by_axis, frame)
    return replace(
        network,
        observations=replace(network.observations, sigma_factor=constant, growth_factor=growth),
        sigmas=rules[None],
        instruments={name: rules[name] for name in network.instruments},
    )


def _times(rule: Sigma, factors: Floats) -> Sigma:
    """The first factor is for its constant, and the last for the rest."""
    constant, *growing = astuple(rule)
    return Sigma(constant * float(factors[0]), *(term * float(factors[-1]) for term in growing))


def _weighting(network: ReducedNetwork, component: VarianceComponent, found: Components) -> EstimatedWeight:
    terms = list(component.terms.values())
    factors, shares = found.factors[terms], np.ones(1)
    if len(terms) > 1 and component.rule:  # each term counts by its part in the mean of the stated sigmas
        lengths, setups = (column[component.rows] for column in (network.used.length, network.used.setup_count))
        parts = (np.array([astuple(_times(component.rule, own))]) for own in np.eye(2))
        shares = np.array([evaluate(part, lengths, setups).mean() for part in parts])
        shares /= shares.sum()
    applied, estimated = float(shares @ factors), found.estimated[terms].all()
    variance = shares @ np.nan_to_num(found.covariance[np.ix_(terms, terms)]) @ shares
    return EstimatedWeight(
        component,
        redundancy=float(found.redundancies[terms].sum()),
        factor=applied if estimated else math.nan,
        sigma=math.sqrt(variance) if variance > 0 else math.nan,
        rule=component.rule and _times(component.rule, factors),
        applied=applied,
    )
