"""Sigmas and settings that were stated and have no effect, which is usually a sign that something else was meant."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from geoadj.arrays import Mask, any_in_row
from geoadj.equations.sigmas import GNSS_HEIGHT_NAMES, centring_names, find_rule, rule_names, rule_sets
from geoadj.errors import Problem, listing
from geoadj.network import kinds
from geoadj.network.kinds import EAST, KINDS, UP, Kind
from geoadj.network.network import AnyNetwork, Network
from geoadj.network.units import Sigma
from geoadj.settings import ROWS, settings_for
from geoadj.settings.purposes import NOT_USED_BY, Command, Purpose

__all__ = ["Command", "no_effect", "with_unused_statements"]

OWN_SIGMAS = "an observation that is fixed or has its own sigma takes no other"
NOT_NEEDED = "there is no observation of that kind or instrument"
# The kinds that are measured from the plumb line, and so feel its deflection and the slope of the geoid.
FROM_PLUMB_LINE = (kinds.DIRECTION, kinds.ANGLE, kinds.ZENITH, kinds.ASTRONOMIC_AZIMUTH, *kinds.ASTRONOMIC_POSITION)

Reasons = Iterator[tuple[str, str]]  # the name of each setting that can have no effect, and why
RuleKey = tuple[int, str]  # the identity of a set of default sigmas, and the name of one of them


def with_unused_statements(network: Network, command: Command) -> Network:
    """Return the network with one warning for each statement that has no effect on it under this command."""
    found = list(_unused_sigmas(network, suggesting=command == "plan --suggest"))

    reasons = dict(_idle_settings(network))
    reasons.update(_not_used_by(command))  # where there are two reasons, the command's is given
    for setting, reason in reasons.items():
        found += no_effect(network, setting, reason)

    others = [warning for warning in network.warnings if warning not in found]
    return replace(network, warnings=(*others, *found))


def no_effect(network: AnyNetwork, setting: str, reason: str) -> list[Problem]:
    """Return a warning if the setting was stated with other than its default value, or else none."""
    if setting not in network.stated_at or getattr(network.settings, setting) == ROWS[setting].default:
        return []
    return [_warning_at(network, setting, f"{setting} has no effect, as {reason}")]


def _warning_at(network: AnyNetwork, statement: str, message: str) -> Problem:
    file, line = network.stated_at[statement]
    return Problem(message, network.files[file], line)


# Settings


def _not_used_by(command: Command) -> Reasons:
    """Yield each setting that this command has no use for, whatever the network."""
    for purpose in NOT_USED_BY[command]:
        reason = "only `plan --suggest` uses it" if purpose is Purpose.SUGGESTING else f"`{command}` does not use it"
        for setting in settings_for(purpose):
            yield setting, reason


def _idle_settings(network: Network) -> Reasons:
    """Yield each setting that this network gives nothing to act on, whatever the command."""
    present = {kinds.ZENITH if kind is kinds.ELEVATION_ANGLE else kind for kind in network.observations.by_kind}
    yield from _idle_for_sights(network, present)
    yield from _idle_for_heights(network, present)
    yield from _idle_for_frames(network, present)
    yield from _idle_for_solving(network)


def _idle_for_sights(network: Network, present: set[Kind]) -> Reasons:
    """Yield the idle settings among those that reduce the readings of a total station."""
    if kinds.ZENITH not in present:
        yield "refraction", "there is no zenith angle"
        yield "curvature", "there is no zenith angle"
    elif network.settings.crs:
        yield "curvature", "with a `crs` the earth is curved already"

    own_deflections = network.stations.geoid[:, 1:]
    if present.isdisjoint((*FROM_PLUMB_LINE, kinds.SLOPE_DISTANCE)):
        yield "deflection", "nothing is sighted with a levelled instrument"
    elif not np.isnan(own_deflections).any():
        yield "deflection", "every station has its own"

    if present.isdisjoint((kinds.DISTANCE, kinds.SLOPE_DISTANCE, kinds.ZENITH)):
        yield "scale_factor", "there is no measured distance"
    if present.isdisjoint(kinds.SIGHTED):
        yield "setup_errors", "nothing is sighted with a total station"
    if present.isdisjoint((kinds.ZENITH, kinds.SLOPE_DISTANCE, kinds.HEIGHT_DIFFERENCE)):
        yield "plan_only", "there is no zenith angle, slope distance or height difference"


def _idle_for_heights(network: Network, present: set[Kind]) -> Reasons:
    """Yield the idle settings among those that give a station the height or the geoid height that it lacks."""
    stations = network.stations
    has_position = network.observed[:, EAST] | ~np.isnan(stations.coordinates[:, EAST])
    has_height = network.observed[:, UP] | ~np.isnan(stations.coordinates[:, UP])
    if has_height[has_position].all():
        yield "project_height", "no station lacks a height"

    own_geoid_heights = stations.geoid[has_position, 0]
    if not has_position.any():
        yield "geoid_height", "no station has a position"
        yield "geoid_grid", "no station has a position"
    elif not np.isnan(own_geoid_heights).any():
        yield "geoid_height", "every station has its own geoid height"
        if present.isdisjoint(FROM_PLUMB_LINE):  # or else the slope of the grid still counts
            yield "geoid_grid", "every station has its own geoid height"


def _idle_for_frames(network: Network, present: set[Kind]) -> Reasons:
    """Yield the idle settings among those of GNSS and reference frames."""
    if present.isdisjoint(kinds.IN_GEOCENTRIC_AXES):
        yield "gnss_frame", "there is no GNSS vector or geocentric position"
        yield "gnss_scale", "there is no GNSS vector or geocentric position"
    if all(math.isnan(frame.epoch) for frame in network.frames):
        yield "plate", "no vector, position or station has an `epoch`"


def _idle_for_solving(network: Network) -> Reasons:
    """Yield the idle settings among those of the datum, the sensitivity and the weights."""
    settings = network.settings
    if settings.datum != "free":
        yield "datum_stations", "the datum is not free"

    chosen = network.stations.marked(settings.sensitivity_stations)
    if not any_in_row(network.adjustable[chosen]).any():
        yield "sensitivity_stations", "none of them is adjusted"

    if settings.variance_components == "group" and not network.groups:
        yield "variance_components", "no observation has a `group`, so the components are by kind"
    if settings.variance_components == "instrument" and (network.observations.instrument < 0).all():
        yield "variance_components", "no observation has an `instrument`, so the components are by kind"


# Default sigmas


def _unused_sigmas(network: Network, *, suggesting: bool) -> Iterator[Problem]:
    """Yield a warning for each reason why default sigmas are not used, at the first of those sigmas."""
    stated = _stated_sigmas(network, suggesting=suggesting)
    if not stated:
        return
    observations = network.observations
    takes_default = np.isnan(observations.sigma) & ~observations.held
    applied = _rules_of(network, takes_default)
    overridden = _rules_of(network, ~takes_default)

    unused: dict[str, list[str]] = {}  # the statements, by the reason
    for statement, rule in stated:
        if rule not in applied:
            reason = OWN_SIGMAS if rule in overridden else NOT_NEEDED
            unused.setdefault(reason, []).append(statement)
    for reason, statements in unused.items():
        verb = "has" if len(statements) == 1 else "have"
        yield _warning_at(network, statements[0], f"{listing(statements)} {verb} no effect, as {reason}")


def _stated_sigmas(network: Network, *, suggesting: bool) -> list[tuple[str, RuleKey]]:
    """Return the default sigmas that were stated and are not zero, each with the words for its statement."""
    by_owner: dict[str, Mapping[str, Sigma]] = {}
    if not suggesting:  # suggestions for a plan may use any of the network's own
        by_owner[""] = network.sigmas
    for instrument, rules in network.instruments.items():
        by_owner[f" of {instrument}"] = rules

    stated = []
    for of_owner, rules in by_owner.items():
        for name, sigma in rules.items():
            statement = f"the {name} sigma{of_owner}"
            if statement in network.stated_at and sigma != Sigma():
                stated.append((statement, (id(rules), name)))
    return stated


def _rules_of(network: Network, rows: Mask) -> set[RuleKey]:
    """Return the default sigmas that these observations would take, if they had none of their own."""
    observations = network.observations
    sets_by_instrument = rule_sets(network)
    # One number for each pair of an instrument and a kind, so that each pair is looked up once. No instrument is -1.
    pairs = (observations.instrument[rows] + 1) * len(KINDS) + observations.kind[rows]

    found: set[RuleKey] = set()
    for pair in np.flatnonzero(np.bincount(pairs)).tolist():
        instrument = pair // len(KINDS) - 1
        kind = KINDS[pair % len(KINDS)]
        wanted = [rule_names(kind), *centring_names(kind)]
        if kind in kinds.GNSS_VECTOR:
            wanted.append(GNSS_HEIGHT_NAMES)
        for names in wanted:
            rule = find_rule(names, sets_by_instrument[instrument])
            if rule:
                rules, name = rule
                found.add((id(rules), name))
    return found
