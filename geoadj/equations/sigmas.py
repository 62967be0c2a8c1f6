"""The standard deviation of each observation: its own, or from the rules of its instrument or of the network.

Centring is propagated into each observation, and correlates those that share their set-up.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from functools import cache
from itertools import product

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
# For the instrument, the target and each of their heights: the first of these that is stated.
CENTRING_NAMES = (("instrument_centring", "centring"), ("target_centring", "centring"), ("vertical_centring",))
GNSS_HEIGHT_NAMES = ("gnss_vector_height", "vector_height")

RuleSets = tuple[Mapping[str, Sigma], ...]


@cache
def rule_names(kind: Kind) -> tuple[str, ...]:
    """The rules that can give a kind its sigma, of which the first that is stated does."""
    if kind in (*kinds.PLUMB_LINE, kinds.ELEVATION_ANGLE):
        return (kinds.ZENITH.name,)
    if kind.component in ("h", kinds.ELLIPSOIDAL_HEIGHT.component):
        return f"{kind.name}_height", kind.name
    return (kind.name, kind.plane.name) if kind.plane and not kind.component else (kind.name,)


def centring_names(kind: Kind) -> Sequence[tuple[str, ...]]:
    """Those of `CENTRING_NAMES` that a kind depends on."""
    if kind.is_position:
        return ()
    if kind.axes == kinds.SPACE:
        return CENTRING_NAMES
    return CENTRING_NAMES[:2] if kind.axes == kinds.PLAN else ()


def find_rule(names: Sequence[str], sets: RuleSets) -> tuple[Mapping[str, Sigma], str] | None:
    """The first set that has any of the names, and that name."""
    return next(((rules, name) for rules in sets for name in names if name in rules), None)


def rule_for(kind: Kind, *sets: Mapping[str, Sigma]) -> Sigma | None:
    return _first(rule_names(kind), sets)


def rule_sets(network: AnyNetwork) -> list[RuleSets]:
    """Where to look for each instrument, with a last entry for observations that name none."""
    return [*((rules, network.sigmas) for rules in network.instruments.values()), (network.sigmas,)]


def evaluate(terms: Floats, length: Floats | float, setups: Floats | float) -> Floats:
    """From rows of the four terms of a Sigma. NaN where a term lacks what it refers to."""
    constant, ppm, per_root_km, per_root_setup = terms.T
    variance = (constant + np.where(ppm == 0, 0, ppm * 1e-6 * length)) ** 2
    variance += np.where(per_root_km == 0, 0, per_root_km**2 * length / 1000)
    variance += np.where(per_root_setup == 0, 0, per_root_setup**2 * setups)
    sigma: Floats = np.sqrt(variance)
    return sigma


def has_centring(network: AnyNetwork) -> bool:
    return _states_any(network, CENTRING_RULES)


def reading_deviations(network: AnyNetwork) -> Floats:
    """Of all the observations, without centring."""
    observations = network.observations
    by_rule = _by_rule(observations, rule_sets(network))
    return np.where(np.isnan(observations.sigma), by_rule, observations.sigma * observations.sigma_factor)


def standard_deviations(network: AnyNetwork, observations: Observations, coordinates: Floats) -> Floats:
    """Zero for what is held, and NaN where no rule applies. Centring is left out where the geometry is unknown."""
    frame = Frame(network, coordinates) if network.grid else None
    sigma = _by_rule(observations, rule_sets(network))
    for rows, effect in _centring_effects(network, observations, frame, coordinates):
        sigma[rows] = np.sqrt(sigma[rows] ** 2 + (effect.changes**2).sum(axis=1))
    for axis, kind in enumerate(kinds.GNSS_VECTOR):
        if kind in observations.by_kind and frame and _antennas_count(network):
            rows = observations.by_kind[kind]
            sigma[rows] = np.sqrt(_gnss_covariances(frame, observations.take(rows))[:, axis, axis])
    sigma = np.where(np.isnan(observations.sigma), sigma, observations.sigma * observations.sigma_factor)
    return np.where(observations.held, 0.0, sigma)


def stated_covariance(network: AnyNetwork, coordinates: Floats) -> Covariance:
    """Of the observations that are used."""
    used, active = network.used, np.flatnonzero(network.observations.active)
    sigma = standard_deviations(network, used, coordinates)
    parts = [] if network.correlation is None else [network.correlation[active][:, active]]
    if network.grid and _antennas_count(network) and (of_vectors := _gnss_correlation(network, coordinates)).nnz:
        parts.append(of_vectors[active][:, active])
    if used.shares_setup.any():
        sharing = used.shares_setup & np.isnan(used.sigma) & ~used.held
        frame = Frame(network, coordinates) if network.grid else None
        if effects := list(_centring_effects(network, used, frame, coordinates, sharing)):
            scale = diagonal(ratio(1.0, sigma, otherwise=0.0))
            parts.append(scale @ shared_covariance(used, effects, detail_points(network)) @ scale)
    return Covariance(sigma, sum(parts[1:], parts[0]) if parts else None)


def _first(names: Sequence[str], sets: RuleSets) -> Sigma | None:
    found = find_rule(names, sets)
    return found and found[0][found[1]]


def _by_rule(observations: Observations, sets: list[RuleSets]) -> Floats:
    """Without centring. A rule for heights is scaled as a rule, and not by the factors of its observations."""
    missing, where = Sigma(np.nan), (observations.instrument, observations.kind)
    table, scaled = np.full((len(sets), len(KINDS), 4), np.nan), np.ones((len(sets), len(KINDS)), bool)
    for (number, rules), kind in product(enumerate(sets), observations.by_kind):
        rule = find_rule(rule_names(kind), rules)
        table[number, kind.code] = [*vars(rule[0][rule[1]] if rule else missing).values()]
        scaled[number, kind.code] = not rule or rule[1] not in HEIGHT_RULES
    scaled = scaled[where]
    sigma = table[:, :, 0][where] * np.where(scaled, observations.sigma_factor, 1)
    if len(rows := np.flatnonzero(np.abs(table[:, :, 1:]).sum(axis=2)[where])):
        terms = table[observations.instrument[rows], observations.kind[rows]]
        terms[:, 0] = sigma[rows]
        terms[:, 1:] *= np.where(scaled, observations.growth_factor, 1)[rows, None]
        sigma[rows] = evaluate(terms, observations.length[rows], observations.setup_count[rows])
    return np.asarray(sigma)


def _centring(sets: RuleSets) -> list[float]:
    return [(_first(names, sets) or Sigma()).constant for names in CENTRING_NAMES]


def _centring_effects(
    network: AnyNetwork,
    observations: Observations,
    frame: Frame | None,
    coordinates: Floats,
    chosen: Mask | None = None,
) -> Iterator[tuple[Indices, Effect]]:
    """With the rows that each is on. Not for GNSS vectors, whose antennas are in horizons of their own."""
    sigmas = np.array([_centring(rules) for rules in rule_sets(network)])
    for kind, rows in observations.by_kind.items() if sigmas.any() else ():
        rows = rows if chosen is None else rows[chosen[rows]]
        if len(rows) and centring_names(kind) and kind not in kinds.GNSS_VECTOR:
            part = observations.take(rows)
            for effect in centring_effects(
                network, kind, part, sights_on_ground(frame, coordinates), sigmas[part.instrument]
            ):
                yield rows, effect


def _antennas_count(network: AnyNetwork) -> bool:
    """Whether any rule can make a GNSS vector's error differ between plan and height."""
    return _states_any(network, (*GNSS_HEIGHT_NAMES, *CENTRING_RULES))


def _states_any(network: AnyNetwork, names: Sequence[str]) -> bool:
    return any(name in rules for rules in (network.sigmas, *network.instruments.values()) for name in names)


def _gnss_covariances(frame: Frame, vectors: Observations) -> Floats:
    """Geocentric, from the rules. Each end has its centring and half of the vector's variance, in its own horizon."""
    sets = rule_sets(frame.network)
    plan = _by_rule(vectors, sets) ** 2
    terms = np.array([astuple(_first(GNSS_HEIGHT_NAMES, rules) or Sigma(np.nan)) for rules in sets])[vectors.instrument]
    height = np.where(np.isnan(terms[:, 0]), plan, evaluate(terms, vectors.length, vectors.setup_count) ** 2)
    *centring, vertical = np.array([_centring(rules) for rules in sets])[vectors.instrument].T ** 2
    covariances = np.zeros((len(vectors), 3, 3))
    for end, own in zip((vectors.origin, vectors.target), centring, strict=True):
        up = np.nan_to_num(frame.horizons[end, UP])
        across, along = (plan / 2 + own)[:, None, None], (height / 2 + vertical)[:, None, None]
        covariances += across * np.eye(3) + (along - across) * up[:, :, None] * up[:, None, :]
    return covariances


def _gnss_correlation(network: AnyNetwork, coordinates: Floats) -> Sparse:
    """Between X, Y and Z of the vectors that have no sigma of their own, over all the observations."""
    observations = network.observations
    rows = observations.gnss_vectors()
    rows = rows[np.isnan(observations.sigma[rows[:, 0]])]
    covariances = _gnss_covariances(Frame(network, coordinates), observations.take(rows[:, 0]))
    sigmas, (first, second) = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2)), np.nonzero(1 - np.eye(3))
    values = np.nan_to_num(covariances[:, first, second] / (sigmas[:, first] * sigmas[:, second]))
    places = rows[:, first].ravel(), rows[:, second].ravel()
    return sparse.csr_array((values.ravel(), places), shape=(len(observations),) * 2)
