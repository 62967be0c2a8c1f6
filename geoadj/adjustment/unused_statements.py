"""Sigmas and settings that were stated and have no effect, which is usually a sign that something else was meant."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from geoadj.arrays import Mask, any_in_row
from geoadj.equations.sigmas import GNSS_HEIGHT_NAMES, centring_names, find_rule, rule_names, rule_sets
from geoadj.errors import Problem, listing
from geoadj.network import kinds
from geoadj.network.kinds import EAST, KINDS, UP
from geoadj.network.network import AnyNetwork, Network
from geoadj.network.settings import Settings
from geoadj.network.units import Sigma

Command = Literal["adjust", "blunders", "plan", "plan --suggest", "compare", "simulate", "convert", "--closures-only"]

OWN_SIGMAS = "an observation that is fixed or has its own sigma takes no other"
NOT_NEEDED = "there is no observation of that kind or instrument"
_SUGGESTING = ("max_range", "sight_lines", "barred_lines", "cost")
_PROCESSING = ("reject", "variance_components", "apply_variance_components")
_OF_RESIDUALS = ("variance_factor", "outlier_test", "residual_deviations")
_REPORTING = ("sensitivity_stations", "relative", "reliability", "breakthrough")
_SOLVING = ("datum", "datum_stations", "estimate", "drop_undetermined", "max_iterations")
NOT_USED_BY: Mapping[Command, Collection[str]] = {
    "adjust": _SUGGESTING,
    "blunders": (*_SUGGESTING, *_PROCESSING),
    "plan": (*_SUGGESTING, *_PROCESSING, *_OF_RESIDUALS),
    "plan --suggest": (*_PROCESSING, *_OF_RESIDUALS),
    "compare": (*_SUGGESTING, *_REPORTING),
    "simulate": (*_SUGGESTING, *_REPORTING, *_OF_RESIDUALS, "confidence", "alpha0", "power"),
    "convert": (),
    "--closures-only": (*_SUGGESTING, *_PROCESSING, *_OF_RESIDUALS, *_REPORTING, *_SOLVING, "power"),
}


def with_unused_statements(network: Network, command: Command) -> Network:
    """With a warning for each, once."""
    found = [*_unused_sigmas(network, suggesting=command == "plan --suggest")]
    reasons = dict(_idle_settings(network))
    for name in NOT_USED_BY[command]:
        reasons[name] = "only `plan --suggest` uses it" if name in _SUGGESTING else f"`{command}` does not use it"
    found += [problem for name, reason in reasons.items() for problem in no_effect(network, name, reason)]
    return replace(network, warnings=(*(old for old in network.warnings if old not in found), *found))


def no_effect(network: AnyNetwork, setting: str, reason: str) -> list[Problem]:
    """A warning, if the setting was stated with other than its default value."""
    if setting not in network.stated_at or getattr(network.settings, setting) == getattr(Settings, setting):
        return []
    return [_at(network, setting, f"{setting} has no effect, as {reason}")]


def _at(network: AnyNetwork, statement: str, message: str) -> Problem:
    file, line = network.stated_at[statement]
    return Problem(message, network.files[file], line)


def _idle_settings(network: Network) -> Iterator[tuple[str, str]]:
    """Each setting that this network gives nothing to act on, with the reason."""
    observations, stations, settings = network.observations, network.stations, network.settings
    present = {kinds.ZENITH if kind is kinds.ELEVATION_ANGLE else kind for kind in observations.by_kind}
    of_plumb_lines = {kinds.ASTRONOMIC_AZIMUTH, *kinds.ASTRONOMIC_POSITION}
    if kinds.ZENITH not in present:
        yield from ((name, "there is no zenith angle") for name in ("refraction", "curvature"))
    elif settings.crs:
        yield "curvature", "with a `crs` the earth is curved already"
    if not present & {kinds.DIRECTION, kinds.ANGLE, kinds.ZENITH, kinds.SLOPE_DISTANCE, *of_plumb_lines}:
        yield "deflection", "nothing is sighted with a levelled instrument"
    elif not np.isnan(stations.geoid[:, 1:]).any():
        yield "deflection", "every station has its own"
    if not present & {kinds.DISTANCE, kinds.SLOPE_DISTANCE, kinds.ZENITH}:
        yield "scale_factor", "there is no measured distance"
    if not present & set(kinds.SIGHTED):
        yield "setup_errors", "nothing is sighted with a total station"
    if not present & {kinds.ZENITH, kinds.SLOPE_DISTANCE, kinds.HEIGHT_DIFFERENCE}:
        yield "plan_only", "there is no zenith angle, slope distance or height difference"
    placed = network.observed[:, EAST] | ~np.isnan(stations.coordinates[:, EAST])
    if not (placed & ~network.observed[:, UP] & np.isnan(stations.coordinates[:, UP])).any():
        yield "project_height", "no station lacks a height"
    if not np.isnan(stations.geoid[placed, 0]).any():
        reason = "every station has its own geoid height" if placed.any() else "no station has a position"
        yield "geoid_height", reason
        if not placed.any() or not present & {
            kinds.ZENITH,
            kinds.DIRECTION,
            kinds.ANGLE,
            *of_plumb_lines,
        }:  # or its slope counts
            yield "geoid_grid", reason
    if not present & {*kinds.GNSS_VECTOR, *kinds.GEOCENTRIC}:
        yield from ((name, "there is no GNSS vector or geocentric position") for name in ("gnss_frame", "gnss_scale"))
    if all(math.isnan(frame.epoch) for frame in network.frames):
        yield "plate", "no vector, position or station has an `epoch`"
    if settings.datum != "free":
        yield "datum_stations", "the datum is not free"
    if not any_in_row(network.adjustable[stations.marked(settings.sensitivity_stations)]).any():
        yield "sensitivity_stations", "none of them is adjusted"
    if settings.variance_components == "group" and not network.groups:
        yield "variance_components", "no observation has a `group`, so the components are by kind"
    if settings.variance_components == "instrument" and (observations.instrument < 0).all():
        yield "variance_components", "no observation has an `instrument`, so the components are by kind"


def _unused_sigmas(network: Network, *, suggesting: bool) -> Iterator[Problem]:
    """A warning for each reason. Suggestions for a plan may use any of the network's default sigmas."""
    observations, unused = network.observations, dict[str, list[str]]()
    owners: list[tuple[str, Mapping[str, Sigma]]] = [] if suggesting else [("", network.sigmas)]
    owners += [(f" of {name}", rules) for name, rules in network.instruments.items()]
    stated = [(rules, name, f"the {name} sigma{whose}") for whose, rules in owners for name in rules]
    if not (stated := [entry for entry in stated if entry[2] in network.stated_at and entry[0][entry[1]] != Sigma()]):
        return
    by_rule = np.isnan(observations.sigma) & ~observations.held
    applied, overridden = (_rules_of(network, rows) for rows in (by_rule, ~by_rule))
    for rules, name, statement in stated:
        if (id(rules), name) not in applied:
            reason = OWN_SIGMAS if (id(rules), name) in overridden else NOT_NEEDED
            unused.setdefault(reason, []).append(statement)
    for reason, statements in unused.items():
        verb = "has" if len(statements) == 1 else "have"
        yield _at(network, statements[0], f"{listing(statements)} {verb} no effect, as {reason}")


def _rules_of(network: Network, rows: Mask) -> set[tuple[int, str]]:
    """The rules that these observations would take their sigmas from: each as its set's identity, and its name."""
    sets, observations, found = rule_sets(network), network.observations, set[tuple[int, str]]()
    cases = (observations.instrument[rows] + 1) * len(KINDS) + observations.kind[rows]
    for case in np.flatnonzero(np.bincount(cases)).tolist():
        kind, own_sets = KINDS[case % len(KINDS)], sets[case // len(KINDS) - 1]
        heights = [GNSS_HEIGHT_NAMES] if kind in kinds.GNSS_VECTOR else []
        for names in (rule_names(kind), *centring_names(kind), *heights):
            if rule := find_rule(names, own_sets):
                found.add((id(rule[0]), rule[1]))
    return found
