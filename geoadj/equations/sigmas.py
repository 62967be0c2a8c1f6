"""The standard deviation of each observation: its own, or from the rules of its instrument or of the network.

Centring is propagated into each observation, and correlates those that share their set-up.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, Sparse, diagonal, ratio
from geoadj.earth.frame import Frame
from geoadj.equations.centring import Effect, centring_effects, shared_covariance, sights_on_ground
from geoadj.estimation.covariance import Covariance
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.details import detail_points
from geoadj.network.kinds import BY_NAME, KINDS, UP, Kind
from geoadj.network.network import AnyNetwork
from geoadj.network.units import Sigma

CENTRING_RULES = ("centring", "instrument_centring", "target_centring", "vertical_centring")
HEIGHT_RULES = ("vector_height", "gnss_vector_height", "coordinate_height")
RULES = (*(name for name in BY_NAME if name != kinds.ELEVATION_ANGLE.name), *HEIGHT_RULES, *CENTRING_RULES)

# Of each of these tuples of names, the first rule that is stated applies.
INSTRUMENT_CENTRING_NAMES = ("instrument_centring", "centring")
TARGET_CENTRING_NAMES = ("target_centring", "centring")
VERTICAL_CENTRING_NAMES = ("vertical_centring",)  # for the height of the instrument, and that of the target
GNSS_HEIGHT_NAMES = ("gnss_vector_height", "vector_height")

CENTRING_NAMES = (INSTRUMENT_CENTRING_NAMES, TARGET_CENTRING_NAMES, VERTICAL_CENTRING_NAMES)

NO_RULE = Sigma(np.nan)

RuleSets = tuple[Mapping[str, Sigma], ...]  # rules by name, in the order in which they are searched


@cache
def rule_names(kind: Kind) -> tuple[str, ...]:
    """Return the names of the rules that can give a kind its sigma. The first that is stated does."""
    if kind in (*kinds.PLUMB_LINE, kinds.ELEVATION_ANGLE):
        return (kinds.ZENITH.name,)
    if kind.component in ("h", kinds.ELLIPSOIDAL_HEIGHT.component):
        return (f"{kind.name}_height", kind.name)
    if kind.plane and not kind.component:
        return (kind.name, kind.plane.name)
    return (kind.name,)


def centring_names(kind: Kind) -> Sequence[tuple[str, ...]]:
    """Return those of `CENTRING_NAMES` that a kind depends on."""
    if kind.is_position:
        return ()
    if kind.axes == kinds.SPACE:
        return CENTRING_NAMES
    if kind.axes == kinds.PLAN:
        return (INSTRUMENT_CENTRING_NAMES, TARGET_CENTRING_NAMES)
    return ()


def find_rule(names: Sequence[str], sets: RuleSets) -> tuple[Mapping[str, Sigma], str] | None:
    """Return the first set that has any of the names, and the first name that it has; or None if no set has one."""
    for rules in sets:
        for name in names:
            if name in rules:
                return rules, name
    return None


def rule_for(kind: Kind, *sets: Mapping[str, Sigma]) -> Sigma | None:
    """Return the rule that gives a kind its sigma, from the first of the sets that has one."""
    return _first_rule(rule_names(kind), sets)


def rule_sets(network: AnyNetwork) -> list[RuleSets]:
    """Return where to look for the rules of each instrument, with a last entry for observations that name none."""
    of_instruments = [(rules, network.sigmas) for rules in network.instruments.values()]
    return [*of_instruments, (network.sigmas,)]


def rule_terms(rule: Sigma) -> tuple[float, float, float, float]:
    """Return a rule as a row for `evaluate`."""
    return rule.constant, rule.ppm, rule.per_root_km, rule.per_root_setup


def evaluate(terms: Floats, length: Floats | float, setups: Floats | float) -> Floats:
    """Return the sigma that each row of the four terms of a `Sigma` gives, for a length in metres and some set-ups.

    σ² = (constant + ppm · length)² + per_root_km² · kilometres + per_root_setup² · set-ups

    It is NaN where a term that is not zero lacks what it refers to.
    """
    constant, ppm, per_root_km, per_root_setup = terms.T
    variance = (constant + np.where(ppm == 0, 0, ppm * 1e-6 * length)) ** 2
    variance += np.where(per_root_km == 0, 0, per_root_km**2 * length / 1000)
    variance += np.where(per_root_setup == 0, 0, per_root_setup**2 * setups)
    sigma: Floats = np.sqrt(variance)
    return sigma


def has_centring(network: AnyNetwork) -> bool:
    """Return whether the network or any of its instruments states a rule for centring."""
    return _states_any(network, CENTRING_RULES)


def reading_deviations(network: AnyNetwork) -> Floats:
    """Return the sigma of every observation without its centring, in metres or radians."""
    observations = network.observations
    return _own_or(_by_rule(observations, rule_sets(network)), observations)


def standard_deviations(network: AnyNetwork, observations: Observations, coordinates: Floats) -> Floats:
    """Return the sigma of each of these observations, in metres or radians.

    It is zero for what is held, and NaN where no rule applies. Centring is left out where the geometry is unknown.
    """
    frame = _frame(network, coordinates)
    sigma = _by_rule(observations, rule_sets(network))
    for rows, effect in _centring_effects(network, observations, frame, coordinates):
        sigma[rows] = np.sqrt(sigma[rows] ** 2 + (effect.changes**2).sum(axis=1))
    if frame is not None and _has_antenna_rules(network):
        for axis, kind in enumerate(kinds.GNSS_VECTOR):
            if kind in observations.by_kind:
                rows = observations.by_kind[kind]
                sigma[rows] = np.sqrt(_gnss_covariances(frame, observations.take(rows))[:, axis, axis])
    sigma = _own_or(sigma, observations)
    return np.where(observations.held, 0.0, sigma)


def stated_covariance(network: AnyNetwork, coordinates: Floats) -> Covariance:
    """Return the covariance of the used observations, as their own sigmas and the rules give it."""
    sigma = standard_deviations(network, network.used, coordinates)
    correlation: Sparse | None = None
    for part in _correlations(network, coordinates, sigma):
        correlation = part if correlation is None else correlation + part
    return Covariance(sigma, correlation)


def _correlations(network: AnyNetwork, coordinates: Floats, sigma: Floats) -> Iterator[Sparse]:
    """Yield the correlations between the used observations: as stated, within GNSS vectors, and within set-ups."""
    used = network.used
    active = np.flatnonzero(network.observations.active)
    if network.correlation is not None:
        yield network.correlation[active][:, active]

    if network.grid is not None and _has_antenna_rules(network):
        within_vectors = _gnss_correlation(network, coordinates)
        if within_vectors.nnz:
            yield within_vectors[active][:, active]

    if used.shares_setup.any():
        is_sharing = used.shares_setup & np.isnan(used.sigma) & ~used.held
        effects = list(_centring_effects(network, used, _frame(network, coordinates), coordinates, is_sharing))
        if effects:
            per_sigma = diagonal(ratio(1.0, sigma, otherwise=0.0))
            yield per_sigma @ shared_covariance(used, effects, detail_points(network)) @ per_sigma


def _frame(network: AnyNetwork, coordinates: Floats) -> Frame | None:
    return None if network.grid is None else Frame(network, coordinates)


def _first_rule(names: Sequence[str], sets: RuleSets) -> Sigma | None:
    found = find_rule(names, sets)
    if found is None:
        return None
    rules, name = found
    return rules[name]


def _states_any(network: AnyNetwork, names: Sequence[str]) -> bool:
    """Return whether the network or any of its instruments states a rule with one of these names."""
    return find_rule(names, (network.sigmas, *network.instruments.values())) is not None


def _own_or(by_rule: Floats, observations: Observations) -> Floats:
    """Return each observation's own sigma with its factor; or where it has none, that of its rule."""
    return np.where(np.isnan(observations.sigma), by_rule, observations.sigma * observations.sigma_factor)


def _by_rule(observations: Observations, sets: list[RuleSets]) -> Floats:
    """Return the sigma that each observation's rule gives it, without centring; NaN where it has no rule."""
    table, is_height_rule = _rule_table(observations, sets)
    cells = (observations.instrument, observations.kind)
    # A rule for heights is scaled as a rule, and not by the factors of its observations.
    is_height = is_height_rule[cells]
    constants = table[:, :, 0]
    sigma = constants[cells] * np.where(is_height, 1, observations.sigma_factor)

    grows = (table[:, :, 1:] != 0).any(axis=2)
    rows = np.flatnonzero(grows[cells])
    if len(rows):
        terms = table[observations.instrument[rows], observations.kind[rows]]
        terms[:, 0] = sigma[rows]
        terms[:, 1:] *= np.where(is_height, 1, observations.growth_factor)[rows, None]
        sigma[rows] = evaluate(terms, observations.length[rows], observations.setup_count[rows])
    return np.asarray(sigma)


def _rule_table(observations: Observations, sets: list[RuleSets]) -> tuple[Floats, Mask]:
    """Return, by instrument and by kind, the four terms of the rule, and whether it is one of the `HEIGHT_RULES`."""
    table = np.zeros((len(sets), len(KINDS), 4))
    is_height_rule = np.zeros((len(sets), len(KINDS)), bool)
    for instrument, own_sets in enumerate(sets):
        for kind in observations.by_kind:
            found = find_rule(rule_names(kind), own_sets)
            if found is None:
                table[instrument, kind.code] = rule_terms(NO_RULE)
                continue
            rules, name = found
            table[instrument, kind.code] = rule_terms(rules[name])
            is_height_rule[instrument, kind.code] = name in HEIGHT_RULES
    return table, is_height_rule


def _centring_sigmas(sets: list[RuleSets]) -> Floats:
    """Return a row for each instrument: the sigmas of its centring, of its target's and of their heights, in metres."""
    sigmas = np.zeros((len(sets), len(CENTRING_NAMES)))
    for instrument, own_sets in enumerate(sets):
        for column, names in enumerate(CENTRING_NAMES):
            rule = _first_rule(names, own_sets)
            if rule is not None:
                sigmas[instrument, column] = rule.constant
    return sigmas


def _centring_effects(
    network: AnyNetwork,
    observations: Observations,
    frame: Frame | None,
    coordinates: Floats,
    chosen: Mask | None = None,
) -> Iterator[tuple[Indices, Effect]]:
    """Yield each effect of a tripod on the observations, or on the `chosen` ones, with the rows that it is on.

    GNSS vectors are left out, as their antennas are in horizons of their own.
    """
    sigmas = _centring_sigmas(rule_sets(network))
    if not sigmas.any():
        return
    sights = sights_on_ground(frame, coordinates)
    for kind, of_kind in observations.by_kind.items():
        rows = of_kind if chosen is None else of_kind[chosen[of_kind]]
        if not len(rows) or not centring_names(kind) or kind in kinds.GNSS_VECTOR:
            continue
        part = observations.take(rows)
        for effect in centring_effects(network, kind, part, sights, sigmas[part.instrument]):
            yield rows, effect


def _has_antenna_rules(network: AnyNetwork) -> bool:
    """Return whether any rule can make a GNSS vector's error differ between plan and height."""
    return _states_any(network, (*GNSS_HEIGHT_NAMES, *CENTRING_RULES))


def _gnss_covariances(frame: Frame, vectors: Observations) -> Floats:
    """Return the covariance matrix in X, Y and Z that the rules give each vector, in square metres.

    `vectors` has one row of each. Each end has its centring and half of the vector's variance, in its own horizon.
    """
    sets = rule_sets(frame.network)
    plan_variance = _by_rule(vectors, sets) ** 2
    height_rules = [_first_rule(GNSS_HEIGHT_NAMES, own_sets) or NO_RULE for own_sets in sets]
    height_terms = np.array([rule_terms(rule) for rule in height_rules])[vectors.instrument]
    height_variance = evaluate(height_terms, vectors.length, vectors.setup_count) ** 2
    lacks_height_rule = np.isnan(height_terms[:, 0])
    height_variance = np.where(lacks_height_rule, plan_variance, height_variance)
    origin_centring, target_centring, vertical_centring = _centring_sigmas(sets)[vectors.instrument].T ** 2

    covariances = np.zeros((len(vectors), 3, 3))
    for stations, centring in ((vectors.origin, origin_centring), (vectors.target, target_centring)):
        up = np.nan_to_num(frame.horizons[stations, UP])
        across_up = (plan_variance / 2 + centring)[:, None, None]
        along_up = (height_variance / 2 + vertical_centring)[:, None, None]
        covariances += across_up * np.eye(3) + (along_up - across_up) * up[:, :, None] * up[:, None, :]
    return covariances


def _gnss_correlation(network: AnyNetwork, coordinates: Floats) -> Sparse:
    """Return the correlations between X, Y and Z of the vectors without sigmas of their own, over all observations."""
    observations = network.observations
    vectors = observations.gnss_vectors()
    vectors = vectors[np.isnan(observations.sigma[vectors[:, 0]])]
    covariances = _gnss_covariances(Frame(network, coordinates), observations.take(vectors[:, 0]))
    sigmas = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    first, second = np.nonzero(~np.eye(3, dtype=bool))  # each pair of different axes
    correlations = np.nan_to_num(covariances[:, first, second] / (sigmas[:, first] * sigmas[:, second]))
    rows = vectors[:, first].ravel()
    columns = vectors[:, second].ravel()
    return sparse.csr_array((correlations.ravel(), (rows, columns)), shape=(len(observations), len(observations)))
