"""Faults of the geometry: lines without a length, and resections on their danger circle."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Mask, all_in_row
from geoadj.errors import Problem, listing
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import EAST, NORTH, PLAN, UP, by_kind
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.failures.finding import Finding
from geoadj.start.links import BundleReading, gather_links

COINCIDENT = 1e-6  # metres; the direction of a shorter line is rounding
ON_CIRCLE = 5.0  # sigmas of a reading; angles that differ by less from those on the circle may only differ by noise
NEAR_CIRCLE = 0.02  # radians; with so small a difference, errors grow some fifty times in the position
MAX_CIRCLE_TARGETS = 6  # that the angles are compared at; a few show a circle as well as all do
MAX_NAMED = 20  # lines, which fill a screen


def coincident_stations(network: ReducedNetwork, coordinates: Floats) -> Iterator[Finding]:
    """Yield a finding for each line without a length, which has no direction to differentiate along."""
    used = network.used
    rows, starts, ends = used.sights()
    # One coordinate rules out nearly all lines, at a third of the cost.
    near = np.abs(coordinates[:, EAST].take(ends) - coordinates[:, EAST].take(starts)) < COINCIDENT
    rows, starts, ends = rows[near], starts[near], ends[near]
    sights = coordinates[ends] - coordinates[starts]
    sights[:, UP] += (used.target_height - used.instrument_height)[rows]
    same_in_plan = np.hypot(*sights[:, :UP].T) < COINCIDENT
    same_in_height = np.abs(sights[:, UP]) < COINCIDENT
    is_in_plan = by_kind(used.kind[rows], lambda kind: kind.axes == PLAN)
    is_in_space = by_kind(used.kind[rows], lambda kind: kind.elevated)

    named: set[frozenset[int]] = set()
    for line in np.flatnonzero(same_in_plan & (is_in_plan | (is_in_space & same_in_height))):
        pair = frozenset((starts[line], ends[line]))
        if pair in named:
            continue
        if len(named) == MAX_NAMED:
            return
        named.add(pair)
        first, second = network.stations.names([starts[line], ends[line]])
        message = (
            f"{network.describe(used, rows[line])}: {first} and {second} coincide, so the line has no direction. "
            "Correct their coordinates, or use one name if they are one mark."
        )
        yield Finding(network.problem(message, used, rows[line]))


def danger_circles(network: ReducedNetwork, coordinates: Floats) -> tuple[list[Finding], list[Problem]]:
    """Return a finding for each resection on the circle through its targets, and a warning for each that is near it."""
    used = network.used
    is_turned = used.of(kinds.DIRECTION, kinds.ANGLE)
    resected = _resected_stations(network, is_turned)
    if not resected.any():
        return [], []
    links = gather_links(network, used.take(is_turned & resected[used.origin]), coordinates)

    findings, warnings = [], []
    for station, numbers in links.bundles_at.items():
        bundles = [links.bundles[number] for number in numbers]
        targets = sorted({reading.target for bundle in bundles for reading in bundle})
        departures = _departures_from_circle(bundles, targets, coordinates)
        if len(departures) < 2 or not max(departures) < NEAR_CIRCLE:
            continue
        name = network.stations.name[station]
        circle = f"the danger circle through {listing(network.stations.names(targets))}"
        remedy = "Add a distance, or a direction to a station off that circle."
        largest_sigma = max(reading.sigma for bundle in bundles for reading in bundle)
        if max(departures) < ON_CIRCLE * largest_sigma:
            message = f"{name} is resected on {circle}, where every point sees the same angles. {remedy}"
            findings.append(Finding(network.problem(message, network.stations, station), (station,)))
        else:
            message = f"{name} is resected near {circle}, so its position is weak. {remedy}"
            warnings.append(replace(network.problem(message, network.stations, station), topic="danger circle"))
    return findings, warnings


def _resected_stations(network: ReducedNetwork, is_turned: Mask) -> Mask:
    """Return which stations are placed in plan by nothing but the `is_turned` observations that were made at them."""
    used = network.used
    resected = all_in_row(network.adjustable[:, :UP])
    in_plan = used.reach[:, EAST]
    for stations, placing in ((used.origin, in_plan & ~is_turned), (used.target, in_plan), (used.backsight, in_plan)):
        resected[stations[placing & (stations != NONE)]] = False
    return resected


def _departures_from_circle(bundles: list[list[BundleReading]], targets: list[int], coordinates: Floats) -> list[float]:
    """Return the sines by which the observed angles differ from those at a third target.

    From anywhere on the circle through three points, two of them subtend the same angle as they do at the third.
    """
    points = dict(zip(targets, coordinates[targets, NORTH] + 1j * coordinates[targets, EAST], strict=True))
    departures = []
    for first, *others in bundles:
        for second in others:
            left, right = points[first.target], points[second.target]
            for third in targets[:MAX_CIRCLE_TARGETS]:
                apex = points[third]
                if len({left, apex, right}) == 3:
                    subtended = np.angle((right - apex) / (left - apex))
                    departures.append(abs(np.sin(second.angle - first.angle - subtended)))
    return departures
