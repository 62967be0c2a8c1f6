"""Names are not marks: two names may be one mark, and one name may be two."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from geoadj.arrays import Indices
from geoadj.assumptions import Assumption
from geoadj.errors import Problem, no_station
from geoadj.network.columns import NONE, Stations
from geoadj.network.kinds import AXIS_NAMES, EAST, UP
from geoadj.network.network import Network
from geoadj.settings import STATION_SETTINGS
from geoadj.value_classes import value_class

SAME_COORDINATE = 1e-7  # metres; what a change of unit can leave of one value


@value_class
class Alias:
    mark: str
    stated: Problem  # the place of the statement, without a message
    optional: bool = False  # so that its name need not occur


@value_class
class Split:
    """From a line of a file on, a name is another mark."""

    name: str
    new_name: str  # or empty, for one like 103@57
    file: str  # the end of its path
    first_line: int
    stated: Problem


def with_splits(network: Network, splits: Sequence[Split], problems: list[Problem]) -> Network:
    """Later lines first, so that each split of a name lasts until the next."""
    for split in sorted(splits, key=lambda split: -split.first_line):
        observations, station = network.observations, network.stations.index.get(split.name)
        files = [number for number, name in enumerate(network.files) if is_named(name, split.file)]
        rows = np.isin(observations.file, files) & (observations.line >= split.first_line)
        rows &= (np.array([observations.origin, observations.target, observations.backsight]) == station).any(axis=0)
        if station is None:
            fault = no_station(split.name, network.stations.index)
        elif len(files) != 1:
            fault = f"{'more than one' if files else 'no'} file of this network is {split.file}. Correct the path."
        elif not rows.any():
            fault = f"{split.name} is not observed from line {split.first_line} of {split.file} on. Correct the line."
        else:
            if split.new_name in network.stations.index:
                other = network.stations.index[split.new_name]
                network = replace(network, observations=observations.renamed(station, other, rows))
            else:
                network = network.with_another_mark(station, rows, split.new_name)
            both = (split.name, split.new_name or network.stations.name[-1])
            network = replace(network, warnings=_with_stations_named(network.warnings, {split.name: both}))
            continue
        problems.append(replace(split.stated, message=f"split: {fault}"))
    return network


def with_aliases(network: Network, aliases: Mapping[str, Alias], problems: list[Problem]) -> tuple[Network, Indices]:
    """With one station for each mark; and the new number of each station. A mark that is not named otherwise is a
    new name for its alias."""
    stations, marks = network.stations, {name: _final_mark(name, aliases) for name in aliases}
    for name, alias in aliases.items():
        if marks[name] is None:
            message = f"alias: {name} leads back to itself. Keep one direction."
            problems.append(replace(alias.stated, message=message))
        elif name not in stations.index and not alias.optional and all(a.mark != name for a in aliases.values()):
            problems.append(replace(alias.stated, message=f"alias: {no_station(name, stations.index)}"))
    applied = {name: mark for name, mark in marks.items() if mark is not None and name in stations.index}

    names = [applied.get(name, name) for name in stations.name.tolist()]
    keepers = {name: number for number, name in reversed(list(enumerate(names)))}
    keepers |= {mark: stations.index[mark] for mark in applied.values() if mark in stations.index}
    merged_into = np.array([keepers[name] for name in names], np.int32)
    kept, numbers = np.unique(merged_into, return_inverse=True)
    merged = replace(stations, name=np.array(names, object))
    for name in applied:
        merged, faults = _merged(merged, stations.index[name], keepers[applied[name]], network)
        problems += [replace(aliases[name].stated, message=f"alias: {name} {fault}") for fault in faults]

    renumbered = np.append(numbers, NONE).astype(np.int32)  # NONE, being −1, stays
    observations = network.observations
    origin, target, backsight = (
        renumbered[ends] for ends in (observations.origin, observations.target, observations.backsight)
    )
    for row in np.flatnonzero((origin == target) | (target == backsight) | ((origin == backsight) & (origin != NONE))):
        message = f"with the aliases, the {network.describe(observations, row)} names one mark twice. Take one out."
        problems.append(network.problem(message, observations, row))
    network = replace(
        _with_names_replaced(network, applied),
        stations=merged.take(kept),
        observations=replace(observations, origin=origin, target=target, backsight=backsight),
        placements=tuple(replace(each, station=int(numbers[each.station])) for each in network.placements),
        aliases=applied,
    )
    return network, numbers


def with_stated_names_kept(network: Network) -> Network:
    """Return the network without those `invented` names that the job has replaced, fixed, or given in an alias."""
    stations = network.stations
    unstated = (network.invented & stations.index.keys()) - set(network.aliases.values())
    invented = frozenset(name for name in unstated if not stations.fixed[stations.index[name]].any())
    return replace(network, invented=invented)


def is_named(path: str, ending: str) -> bool:
    parts = PureWindowsPath(ending).parts
    return path == ending or (bool(parts) and Path(path).parts[-len(parts) :] == parts)


def _with_stations_named(warnings: Sequence[Problem], marks: Mapping[str, Sequence[str]]) -> tuple[Problem, ...]:
    """Return the warnings with each assumption naming the marks that its names as booked stand for."""
    renamed: list[Problem] = []
    for warning in warnings:
        if isinstance(warning, Assumption):
            names = (mark for name in warning.stations for mark in marks.get(name, (name,)))
            renamed.append(replace(warning, stations=tuple(dict.fromkeys(names))))
        else:
            renamed.append(warning)
    return tuple(renamed)


def _final_mark(name: str, aliases: Mapping[str, Alias]) -> str | None:
    """None if the aliases go round in a circle."""
    for _ in range(len(aliases) + 1):
        if name not in aliases:
            return name
        name = aliases[name].mark
    return None


def _merged(stations: Stations, alias: int, mark: int, network: Network) -> tuple[Stations, list[str]]:
    """The mark keeps what it has, and takes from its alias whatever is fixed there, or that it lacks."""
    coordinates, fixed, datum = stations.coordinates.copy(), stations.fixed.copy(), stations.datum.copy()
    geoid, description, units = stations.geoid.copy(), stations.description.copy(), network.units
    differing = fixed[alias] & fixed[mark] & (np.abs(coordinates[alias] - coordinates[mark]) > SAME_COORDINATE)
    faults = [
        f"and {stations.name[mark]} are fixed at different places: {AXIS_NAMES[axis]} "
        f"{units.value(coordinates[alias, axis])} and {units.value(coordinates[mark, axis])}. Release one."
        for axis in np.flatnonzero(differing)[:1]
    ]
    taken = (fixed[alias] | np.isnan(coordinates[mark])) & ~np.isnan(coordinates[alias])
    coordinates[mark] = np.where(taken, coordinates[alias], coordinates[mark])
    ellipsoidal, frame, velocity = stations.ellipsoidal.copy(), stations.frame.copy(), stations.velocity.copy()
    ellipsoidal[mark], frame[mark] = ellipsoidal[alias if taken[UP] else mark], frame[alias if taken[EAST] else mark]
    velocity[mark] = np.where(np.isnan(velocity[mark]), velocity[alias], velocity[mark])
    geoid[mark] = np.where(np.isnan(geoid[mark]), geoid[alias], geoid[mark])
    fixed[mark] |= fixed[alias]
    datum[mark] = (datum[mark] | datum[alias]) & ~fixed[mark]
    description[mark] = description[mark] or description[alias]
    changed = replace(stations, coordinates=coordinates, fixed=fixed, datum=datum, geoid=geoid, description=description)
    return replace(changed, ellipsoidal=ellipsoidal, frame=frame, velocity=velocity), faults


def _with_names_replaced(network: Network, marks: Mapping[str, str]) -> Network:
    """In the settings, assumptions and criteria that name stations."""

    def renamed(names: object) -> object:
        return tuple(map(renamed, names)) if isinstance(names, tuple) else marks.get(str(names), names)

    criteria = dict(network.criteria)
    if boundary := criteria.get("boundary"):
        corners = tuple(marks.get(name, name) for name in boundary.value)
        criteria["boundary"] = replace(boundary, value=corners, words=corners)
    changes: dict[str, Any] = {name: renamed(getattr(network.settings, name)) for name in STATION_SETTINGS}
    return replace(
        network,
        settings=replace(network.settings, **changes),
        warnings=_with_stations_named(network.warnings, {name: (mark,) for name, mark in marks.items()}),
        criteria=criteria,
    )
