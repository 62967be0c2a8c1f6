"""Variance components of a network: by kind, by instrument or by named group, and within each by term."""

import math
from collections.abc import Iterator, Mapping, Set
from dataclasses import replace

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.analysis.variance_components import Components, Term, Weights, estimate_components
from geoadj.arrays import Floats, Indices, groups
from geoadj.earth.frame import Frame
from geoadj.equations.sigmas import (
    CENTRING_RULES,
    HEIGHT_RULES,
    RuleSets,
    evaluate,
    find_rule,
    rule_names,
    rule_sets,
    rule_terms,
    stated_covariance,
)
from geoadj.errors import listing
from geoadj.estimation.covariance import Covariance
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import KINDS
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import Sigma
from geoadj.reduction.gnss.scalars import with_scaled_sigmas
from geoadj.value_classes import value_class

SHARED_RULES = (*CENTRING_RULES, *HEIGHT_RULES)  # each is a component of its own, over whatever uses it
MIN_FACTOR = 1e-4  # of the largest; with less along one axis, the matrix of a vector could not be inverted

# The terms of one layer have no observation in common. So a second term on the same observations, which is the part of
# a rule that grows with length or the height of vectors, is in the second layer. Each shared rule has a further one.
FIRST_LAYER = 0
SECOND_LAYER = 1

Owner = str | None  # of a rule: the name of the instrument that states it, or None for the network


@value_class
class VarianceComponent:
    """Some observations, or one of the shared rules, whose sigmas are scaled together: by one factor for each term."""

    name: str
    rows: Indices  # among the used observations
    layers: Mapping[str, int]  # of each of its terms, by name
    rule: Sigma | None = None  # as stated, if it is one and the same for all the rows
    angular: bool = False
    axes: tuple[int, ...] = ()  # of vectors with their own covariances: those that it scales, in their horizon
    shared_rule: str = ""
    owners: tuple[Owner, ...] = ()  # of a shared rule
    first_term: int = 0  # its number among the terms of all the components

    @property
    def terms(self) -> dict[str, int]:
        """The number of each of its terms, by name."""
        return {name: number for number, name in enumerate(self.layers, start=self.first_term)}


@value_class
class EstimatedWeight:
    """What the residuals say of the sigmas of one component."""

    component: VarianceComponent
    redundancy: float
    factor: float  # of the mean sigma; NaN if it cannot be estimated
    sigma: float  # of that factor
    rule: Sigma | None  # to use, if it had one
    applied: float  # the factor; or where there is none, 1 or the smaller one that the data allow at most


@value_class
class EstimatedWeights:
    """The variance components of a network."""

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
        """Return a sentence for each set of tied terms; with `whole_components`, only for one that joins several."""
        sentences = []
        for terms in self.tied:
            if whole_components and not self._joins_components(terms):
                continue
            names = listing([self.term_names[term] for term in terms])
            sentences.append(
                f"sigmas of {names} cannot be separated by these data. "
                "They keep their stated proportions, and share one factor."
            )
        return sentences

    def _joins_components(self, terms: list[int]) -> bool:
        """Return whether these terms belong to more than one component, not counting the shared rules."""
        names = set()
        for weighting in self.weightings:
            component = weighting.component
            if not component.shared_rule and any(term in terms for term in component.terms.values()):
                names.add(component.name)
        return len(names) > 1


def estimate_weights(solution: Solution) -> EstimatedWeights:
    """Return the factor that the residuals give each component's sigmas, and the network with those sigmas."""
    network = solution.network
    coordinates = solution.model.coordinates(solution.estimate.parameters)
    frame = solution.frame
    components = _numbered([*_observation_components(network), *_shared_rule_components(network, coordinates)])

    def covariance(factors: Floats) -> Covariance:
        return stated_covariance(_scaled(network, components, factors, frame), coordinates)

    found = estimate_components(solution.estimate, Weights(list(_terms(components)), covariance))
    return EstimatedWeights(
        weightings=[_estimated_weight(network, component, found) for component in components],
        estimates=found,
        term_names=list(_term_names(components)),
        network=_scaled(network, components, found.factors, frame),
    )


def _numbered(components: list[VarianceComponent]) -> list[VarianceComponent]:
    """Return the components with their terms numbered one after another."""
    numbered = []
    count = 0
    for component in components:
        numbered.append(replace(component, first_term=count))
        count += len(component.layers)
    return numbered


def _terms(components: list[VarianceComponent]) -> Iterator[Term]:
    """Yield the terms of all the components, as the estimator of variances takes them."""
    for number, component in enumerate(components, start=1):
        is_centring = component.shared_rule in CENTRING_RULES
        for layer in component.layers.values():
            own_layer = SECOND_LAYER + number if component.shared_rule else layer
            yield Term(component.rows, component=number, layer=own_layer, shared=is_centring)


def _term_names(components: list[VarianceComponent]) -> Iterator[str]:
    """Yield what a report calls each term. A component's only term has the component's name."""
    for component in components:
        for term in component.layers:
            yield f"{component.name} {term}" if len(component.layers) > 1 else component.name


def _observation_components(network: ReducedNetwork) -> Iterator[VarianceComponent]:
    """Yield a component for each group, instrument or kind; or two, for the plan and the height of vectors."""
    sets = rule_sets(network)
    for name, rows in _members(network).items():
        members = network.used.take(rows)
        rules = _stated_rules(members, sets)
        if not rules:  # heights alone, whose rule is a component of its own
            continue
        if _has_own_vectors_in_space(members):
            height_name = f"{name} height" if name.startswith("group ") else f"{name}_height"
            yield VarianceComponent(name, rows, {"sigma": FIRST_LAYER}, axes=kinds.PLAN)
            yield VarianceComponent(height_name, rows, {"sigma": SECOND_LAYER}, axes=(kinds.UP,))
        else:
            rule = _only(rules)
            yield VarianceComponent(name, rows, _layers_of(rule), rule, angular=bool(members.angular[0]))


def _members(network: ReducedNetwork) -> dict[str, Indices]:
    """Return the rows of each component of observations, by its name. What is held belongs to none.

    An instrument has a component for each kind. What has no instrument or group goes by its kind.
    """
    used = network.used
    divided_by = network.settings.variance_components
    members = {}
    is_left = ~used.held
    if divided_by == "group":
        for rows in _split(np.flatnonzero(is_left & (used.group != NONE)), used.group):
            members[f"group {network.groups[used.group[rows[0]]]}"] = rows
        is_left &= used.group == NONE

    instruments = used.instrument if divided_by == "instrument" else np.full(len(used), NONE)
    instrument_names = list(network.instruments)
    for kind_name, parts in kinds.BY_NAME.items():
        plumb_lines = kinds.PLUMB_LINE if kinds.ZENITH in parts else ()  # which were stated as zenith angles
        for rows in _split(np.flatnonzero(is_left & used.of(*parts, *plumb_lines)), instruments):
            instrument = instruments[rows[0]]
            name = kind_name if instrument == NONE else f"{instrument_names[instrument]} {kind_name}"
            members[name] = rows
    return members


def _split(rows: Indices, column: Indices) -> list[Indices]:
    """Return the rows apart for each value that they have in the column, in order of value."""
    return [rows[part] for part in groups(column[rows])]


def _stated_rules(observations: Observations, sets: list[RuleSets]) -> Set[Sigma | None]:
    """Return the different rules that give these observations their sigmas, leaving out those for heights.

    A sigma of an observation's own counts as a rule. Where there is any, None stands for all the other rules.
    """
    if not np.isnan(observations.sigma).all():
        return {None if np.isnan(sigma) else Sigma(sigma) for sigma in np.unique(observations.sigma).tolist()}
    rules = set()
    for kind, instrument in set(zip(observations.kind.tolist(), observations.instrument.tolist(), strict=True)):
        found = find_rule(rule_names(KINDS[kind]), sets[instrument])
        if found is None:
            continue
        stated, name = found
        if name not in HEIGHT_RULES:
            rules.add(stated[name])
    return rules


def _only(rules: Set[Sigma | None]) -> Sigma | None:
    """Return the rule if there is just one, and otherwise None."""
    return next(iter(rules)) if len(rules) == 1 else None


def _layers_of(rule: Sigma | None) -> dict[str, int]:
    """Return the layer of each term by name: two for a rule with a constant and a part that grows, and else one."""
    if rule is not None and rule.constant:
        if rule.ppm:
            return {"constant": FIRST_LAYER, "ppm": SECOND_LAYER}
        if rule.per_root_km or rule.per_root_setup:
            return {"constant": FIRST_LAYER, "length term": SECOND_LAYER}
    return {"sigma": FIRST_LAYER}


def _has_own_vectors_in_space(observations: Observations) -> bool:
    """Return whether all are vectors with their own sigmas, and they reach both plan and height.

    The software that processed them errs differently in the two.
    """
    are_vectors = observations.of(*kinds.VECTORS).all()
    are_in_space = observations.reach.any(axis=0).all()
    have_own_sigmas = not np.isnan(observations.sigma).any()
    return bool(are_vectors and are_in_space and have_own_sigmas)


def _shared_rule_components(network: ReducedNetwork, coordinates: Floats) -> Iterator[VarianceComponent]:
    """Yield a component for each shared rule that any observation's sigma depends on."""
    stated = stated_covariance(network, coordinates).sigma
    for component in _stated_shared_rules(network):
        # Its observations are those whose sigmas change with it.
        doubled = stated_covariance(_scaled(network, [component], np.array([2.0])), coordinates).sigma
        rows = np.flatnonzero(doubled != stated)
        if len(rows):
            yield replace(component, rows=rows)


def _stated_shared_rules(network: ReducedNetwork) -> Iterator[VarianceComponent]:
    """Yield a component without rows for each shared rule that is stated; by instrument, one for each owner of it."""
    rules = _rules_by_owner(network)
    for rule_name in SHARED_RULES:
        all_owners = tuple(owner for owner in rules if rule_name in rules[owner])
        if not all_owners:
            continue
        if network.settings.variance_components == "instrument":
            sets_of_owners: list[tuple[Owner, ...]] = [(owner,) for owner in all_owners]
        else:
            sets_of_owners = [all_owners]
        for owners in sets_of_owners:
            is_of_one_instrument = len(owners) == 1 and owners[0] is not None
            yield VarianceComponent(
                name=f"{owners[0]} {rule_name}" if is_of_one_instrument else rule_name,
                rows=np.empty(0, int),
                layers={"sigma": FIRST_LAYER},
                rule=_only({rules[owner][rule_name] for owner in owners}),
                shared_rule=rule_name,
                owners=owners,
            )


def _rules_by_owner(network: ReducedNetwork) -> dict[Owner, dict[str, Sigma]]:
    """Return a copy of the rules of the network, and then of each instrument."""
    rules: dict[Owner, dict[str, Sigma]] = {None: dict(network.sigmas)}
    for name, own in network.instruments.items():
        rules[name] = dict(own)
    return rules


def _scaled(
    network: ReducedNetwork, components: list[VarianceComponent], factors: Floats, frame: Frame | None = None
) -> ReducedNetwork:
    """Return the network with the sigmas of each of the components' terms multiplied by its factor."""
    observations = network.observations
    input_rows = np.flatnonzero(observations.active)  # of each used observation
    rules = _rules_by_owner(network)
    axis_factors = np.ones((len(observations), 3))
    sigma_factors = observations.sigma_factor.copy()
    growth_factors = observations.growth_factor.copy()
    for component in components:
        own_factors = factors[list(component.terms.values())]
        # A component with one term has the same factor for both.
        constant_factor = own_factors[0]
        growth_factor = own_factors[-1]
        rows = input_rows[component.rows]
        if component.shared_rule:
            for owner in component.owners:
                stated = rules[owner][component.shared_rule]
                rules[owner][component.shared_rule] = _times(stated, constant_factor, growth_factor)
        elif component.axes:
            axis_factors[rows[:, None], component.axes] = max(constant_factor, MIN_FACTOR * factors.max())
        else:
            sigma_factors[rows] *= constant_factor
            growth_factors[rows] *= growth_factor

    if any(component.axes for component in components):
        network = with_scaled_sigmas(network, axis_factors, frame)
    return replace(
        network,
        observations=replace(network.observations, sigma_factor=sigma_factors, growth_factor=growth_factors),
        sigmas=rules[None],
        instruments={name: rules[name] for name in network.instruments},
    )


def _times(rule: Sigma, constant_factor: float, growth_factor: float) -> Sigma:
    """Return the rule with one factor on its constant, and the other on the terms that grow."""
    constant, *growing = rule_terms(rule)
    return Sigma(constant * float(constant_factor), *(term * float(growth_factor) for term in growing))


def _estimated_weight(network: ReducedNetwork, component: VarianceComponent, found: Components) -> EstimatedWeight:
    """Return the estimates of a component's terms, summed up as one factor of its mean sigma."""
    terms = list(component.terms.values())
    factors = found.factors[terms]
    shares = _shares_of_terms(network, component)
    applied = float(shares @ factors)
    variance = shares @ np.nan_to_num(found.covariance[np.ix_(terms, terms)]) @ shares
    return EstimatedWeight(
        component,
        redundancy=float(found.redundancies[terms].sum()),
        factor=applied if found.estimated[terms].all() else math.nan,
        sigma=math.sqrt(variance) if variance > 0 else math.nan,
        rule=None if component.rule is None else _times(component.rule, factors[0], factors[-1]),
        applied=applied,
    )


def _shares_of_terms(network: ReducedNetwork, component: VarianceComponent) -> Floats:
    """Return the part that each of a component's terms has in the mean of its stated sigmas. They add up to one."""
    if component.rule is None or len(component.layers) == 1:
        return np.ones(1)
    lengths = network.used.length[component.rows]
    setups = network.used.setup_count[component.rows]
    constant_part = _times(component.rule, constant_factor=1, growth_factor=0)
    growing_part = _times(component.rule, constant_factor=0, growth_factor=1)
    means = np.array(
        [evaluate(np.array([rule_terms(part)]), lengths, setups).mean() for part in (constant_part, growing_part)]
    )
    return np.asarray(means / means.sum())
