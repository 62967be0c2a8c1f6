"""Point numbers that were used again for another mark, as happens when a controller's counter is set back."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, any_in_row, groups
from geoadj.equations.blocks import ORIENTATION
from geoadj.equations.equations import Equations
from geoadj.equations.plane import flattened
from geoadj.mistakes.questions.one_mark import SHOTS_APART, are_two_marks, may_be_one_mark
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import EAST, NORTH
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.numbering import numbered_setups, shot_partners
from geoadj.start import starting_coordinates
from geoadj.value_classes import value_class

TrialAdjustment = Callable[[ReducedNetwork], Floats | None]  # the adjusted coordinates, if the network fits


@value_class
class _Shots:
    """Those with a direction and a distance, to the stations that may have been numbered twice."""

    directions: Indices  # rows of the input
    lengths: Floats  # horizontal
    shot_of: Indices  # for every observation: the row of its shot's direction, or NONE


def with_reused_numbers_split(network: ReducedNetwork, adjust: TrialAdjustment) -> ReducedNetwork | None:
    """For a network that fits grossly or not at all. None unless some number is plainly two marks.

    That is: a detail point whose shots land apart, by more than one wrong reading explains, and on no other station.
    """
    shots = _shots_to_numbered_points(network)
    if not len(shots.directions):
        return None
    targets = network.observations.target[shots.directions]
    # The rest of the network says where each shot lands. If it needs some of these points as ties, keep those that fit.
    coordinates = _adjusted_without(network, targets, adjust)
    if coordinates is None:
        start = starting_coordinates(network).coordinates
        misses = np.abs(_landings(network, shots, start)[1] - _as_points(start)[targets])
        coordinates = _adjusted_without(network, targets[are_two_marks(misses)], adjust)
    if coordinates is None:
        return None
    origins, landings = _landings(network, shots, coordinates)
    split = network
    for members in groups(targets):
        station = int(targets[members[0]])
        for mark, distance in _other_marks(origins[members], landings[members], _as_points(coordinates)):
            split = _split(split, station, np.isin(shots.shot_of, shots.directions[members[mark]]), distance)
    return None if split is network else split


def _shots_to_numbered_points(network: ReducedNetwork) -> _Shots:
    observations, stations = network.observations, network.stations
    setups = numbered_setups(observations)
    shot_of = shot_partners(observations, setups, kinds.DIRECTION)
    zeniths = shot_partners(observations, setups, kinds.ZENITH)
    sines = np.where(zeniths == NONE, np.nan, np.abs(np.sin(observations.value[zeniths])))
    level = np.where(observations.of(kinds.SLOPE_DISTANCE), observations.value * sines, observations.value)
    measured = observations.of(kinds.DISTANCE, kinds.SLOPE_DISTANCE) & (shot_of != NONE) & observations.active
    lengths = np.full(len(observations), np.nan)
    lengths[shot_of[measured]] = level[measured]

    eligible = np.array([name.isdecimal() for name in stations.name.tolist()]) & ~any_in_row(stations.fixed)
    for column in (observations.origin, observations.backsight):
        eligible[column[column != NONE]] = False
    eligible[observations.target[(shot_of == NONE) | np.isnan(lengths[shot_of])]] = False
    rows = np.flatnonzero(observations.of(kinds.DIRECTION) & observations.active & eligible[observations.target])
    rows = rows[np.bincount(observations.target[rows])[observations.target[rows]] > 1]
    return _Shots(rows, lengths[rows], shot_of)


def _adjusted_without(network: ReducedNetwork, stations: Indices, adjust: TrialAdjustment) -> Floats | None:
    """The coordinates of the other stations, if they then fit."""
    rest = network.switched_off(np.isin(network.observations.target, stations))
    if not len(stations) or not len(rest.used):
        return None
    coordinates = adjust(replace(rest, settings=replace(rest.settings, drop_undetermined=False)))
    if coordinates is None:
        return None
    return np.where(rest.observed | rest.stations.fixed, coordinates, np.nan)


def _as_points(coordinates: Floats) -> Floats:
    """As complex numbers whose phase is an azimuth."""
    return coordinates[:, NORTH] + 1j * coordinates[:, EAST]


def _landings(network: ReducedNetwork, shots: _Shots, coordinates: Floats) -> tuple[Floats, Floats]:
    """Where each shot starts and lands. NaN if its set has nothing else to orient it."""
    plane = flattened(network, coordinates)
    equations, chosen = Equations(plane, plane.used), network.observations.take(shots.directions)
    azimuths = chosen.value + equations.state(coordinates)[equations.layout.places(ORIENTATION, chosen.direction_set)]
    origins = _as_points(coordinates)[chosen.origin]
    return origins, origins + shots.lengths * np.exp(1j * azimuths)


def _other_marks(origins: Floats, landings: Floats, stations: Floats) -> Iterator[tuple[list[int], float]]:
    """Of the shots to one number: those of each further mark, and how far it is from the first."""

    def one_reading_explains(shot: int, other: int) -> bool:
        own, needed = landings[shot] - origins[shot], landings[other] - origins[shot]
        return bool(min(abs(abs(own) - abs(needed)), abs(np.angle(needed / own) * own)) < SHOTS_APART / 2)

    marks: list[list[int]] = []
    for shot in np.flatnonzero(~np.isnan(landings)).tolist():
        near = next((mark for mark in marks if may_be_one_mark(abs(landings[mark[0]] - landings[shot]))), None)
        if near is None:
            marks.append([shot])
        else:
            near.append(shot)
    if any(may_be_one_mark(np.abs(stations - landings[mark[0]])).any() for mark in marks):
        return  # a sight that was booked under the wrong name
    for mark in marks[1:]:
        pairs = [(mark[0], other[0]) for other in marks if other is not mark]
        if not any(one_reading_explains(*pair) or one_reading_explains(*pair[::-1]) for pair in pairs):
            yield mark, abs(landings[mark[0]] - landings[marks[0][0]])


def _split(network: ReducedNetwork, station: int, rows: Mask, distance: float) -> ReducedNetwork:
    name = network.stations.name[station]
    network = network.with_another_mark(station, rows)
    message = (
        f"{name} is shot here {network.units.amount(distance)} from where it was before, so the number is taken as "
        f"used again, and this mark is named {network.stations.name[-1]}. If it is one mark, the shot is wrong."
    )
    return replace(network, warnings=(*network.warnings, network.problem(message, network.observations, rows.argmax())))
