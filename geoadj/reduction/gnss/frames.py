"""Bringing vectors, positions and stations into the frame of the network, and to its epoch.

Each is transformed at its own epoch, and then moved along the velocities of its stations. Of a vector only the
difference between its ends remains. Covariances stay as they are, as the turns are below a microradian.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, any_in_row
from geoadj.earth.frame import Frame
from geoadj.errors import InputError, Problem, counted, listing
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations, Stations, constant
from geoadj.network.gnss_records import UNKNOWN_FRAME, DatedFrame, FrameChange, FrameReduction
from geoadj.network.grid import UnusableSystem
from geoadj.network.kinds import EAST, NORTH, UP, wrap
from geoadj.network.network import AnyNetwork
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.sphere import place_of
from geoadj.reduction.gnss import realisations
from geoadj.reduction.gnss.realisations import PUBLISHED_EPOCHS, STATIC_FRAMES, VAGUE_FRAMES, Place
from geoadj.value_classes import value_class

SAME_EPOCH = 0.01  # years, in which the fastest plate moves a millimetre
PLATE_TURN = 1e-8  # radians a year, of the fastest large plates: 0.6° in a million years
NOTICEABLE = 0.001  # metres
VECTOR, POSITION, STATION = range(3)
NOUNS = ("vector", "position", "station")


def own_frame(network: AnyNetwork) -> DatedFrame:
    """As stated; or else that of its `crs`, at the epoch of its published control or of all its dated stations."""
    settings = network.settings
    name = settings.frame or (network.grid.datum_name if network.grid else "")
    if settings.epoch is not None or name in PUBLISHED_EPOCHS:
        return DatedFrame(name, PUBLISHED_EPOCHS[name] if settings.epoch is None else settings.epoch)
    dated = [network.frames[number] for number in np.unique(network.stations.frame).tolist() if number != NONE]
    epochs = {frame.epoch for frame in dated if not math.isnan(frame.epoch)}
    return DatedFrame(name, epochs.pop() if len(epochs) == 1 else math.nan)


def is_own_frame(network: AnyNetwork, *numbers: int) -> bool:
    """Whether all these of the network's `frames` say no more than that something is in the network's."""
    own, stated = own_frame(network), [network.frames[number] for number in numbers if number != NONE]
    return all(name in ("", own.name) and not abs(epoch - own.epoch) > SAME_EPOCH for name, epoch in stated)


@value_class
class _Items:
    """All that has a frame or an epoch. A vector or a position is one item, whatever its components."""

    sorts: Indices  # VECTOR, POSITION or STATION
    rows: Indices  # its first among the observations; of a station, its number
    starts: Indices  # NONE but for a vector
    ends: Indices
    frames: Indices  # among the `names`
    names: list[str]
    epochs: Floats
    matters: Mask  # all but approximate coordinates, and what is switched off

    def count(self, chosen: Mask) -> str:
        counts = np.bincount(self.sorts[chosen], minlength=len(NOUNS)).tolist()
        return listing([counted(count, noun) for count, noun in zip(counts, NOUNS, strict=True) if count])

    def problem(self, network: ReducedNetwork, chosen: Mask, message: str) -> Problem:
        """At the first that is chosen."""
        first = int(chosen.argmax())
        at: Stations | Observations = network.stations if self.sorts[first] == STATION else network.observations
        return network.problem(message, at, self.rows[first])


def in_own_frame(network: ReducedNetwork, rough: Frame) -> tuple[ReducedNetwork, FrameReduction]:
    """`rough` has a position for every station. Raises InputError for what cannot be transformed."""
    items, own = _items(network), own_frame(network)
    longitude, latitude = place_of(np.nansum(rough.horizons[:, UP], axis=0, keepdims=True))
    place = round(float(longitude[0]), 2), round(float(latitude[0]), 2)
    shifts, epochs, changes = _transformed(network, items, own, rough, place)
    moves, unmoved = _moves(network, items, own, own.epoch - epochs, rough, place)
    warnings = [*_unnamed_frames(network, items, own), *_unmoved(network, items, own, epochs, unmoved)]
    network = replace(
        network,
        observations=_shifted_observations(network.observations, items, shifts, moves, rough),
        stations=_shifted_stations(network.stations, items, shifts, moves, rough),
        warnings=(*network.warnings, *warnings),
    )
    sizes = np.linalg.norm(moves[items.matters], axis=1)
    return network, FrameReduction(own, tuple(changes), int((sizes > 0).sum()), float(sizes.max(initial=0)))


def _items(network: ReducedNetwork) -> _Items:
    observations, stations, default = network.observations, network.stations, network.settings.gnss_frame
    geocentric = observations.of(*kinds.GNSS_VECTOR, *kinds.GEOCENTRIC) & ~observations.held
    rows = np.flatnonzero(((observations.frame != NONE) | geocentric & bool(default)) & ~observations.continuations())
    numbers = np.flatnonzero(stations.frame != NONE)
    stated = [*network.frames, DatedFrame()]  # the last is for NONE
    names = list(dict.fromkeys(["", UNKNOWN_FRAME, default, *(frame.name for frame in stated)]))
    dated = np.concatenate([observations.frame[rows], stations.frame[numbers]])
    frames = np.array([names.index(frame.name) for frame in stated])[dated]
    if default:
        unnamed = np.array([name in VAGUE_FRAMES for name in names])[frames[: len(rows)]] & geocentric[rows]
        of_solution = frames[len(rows) :] == names.index(UNKNOWN_FRAME)  # held in a file of positions
        frames[np.concatenate([unnamed, of_solution])] = names.index(default)
    is_control = any_in_row(stations.fixed) | (network.settings.datum == "free")
    return _Items(
        sorts=np.append(np.where(observations.origin[rows] == NONE, POSITION, VECTOR), np.full(len(numbers), STATION)),
        rows=np.concatenate([rows, numbers]),
        starts=np.append(observations.origin[rows], np.full(len(numbers), NONE)),
        ends=np.concatenate([observations.target[rows], numbers]),
        frames=frames,
        names=names,
        epochs=np.array([frame.epoch for frame in stated])[dated],
        matters=np.concatenate([observations.active[rows], is_control[numbers]]),
    )


def _transformed(
    network: ReducedNetwork, items: _Items, own: DatedFrame, rough: Frame, place: Place
) -> tuple[Floats, Floats, list[FrameChange]]:
    """What the change of frame adds to each item in X, Y and Z; the epoch that it is then at; and what was done."""
    shifts, epochs, changes, problems = np.zeros((len(items.rows), 3)), items.epochs.copy(), [], []
    ends = rough.points[items.ends]
    starts, is_vector = ends.copy(), items.sorts == VECTOR
    starts[is_vector] -= network.observations.value[items.rows[is_vector, None] + np.arange(3)]
    for number in np.unique(items.frames).tolist():
        name, chosen = items.names[number], items.frames == number
        if name in STATIC_FRAMES and own.name not in STATIC_FRAMES and not math.isnan(own.epoch):
            epochs[chosen] = own.epoch  # as the operation holds the motion of the plate
        if name in ("", UNKNOWN_FRAME, own.name):
            continue
        try:
            operation = realisations.operation(name, own.name, place)
        except UnusableSystem as error:
            if (needed := chosen & items.matters).any():
                problems.append(items.problem(network, needed, f"{items.count(needed)} in {name}: {error}"))
            continue
        undated = chosen & np.isnan(epochs) & operation.needs_epoch
        if (needed := undated & items.matters).any():
            message = f"the way from {name} to {own.name} changes with time. Give the `epoch`, such as 2024.37."
            problems.append(items.problem(network, needed, f"{items.count(needed)} without an epoch: {message}"))
        chosen &= ~undated
        shifts[chosen] = operation.shifts(ends[chosen], epochs[chosen])
        shifts[chosen & is_vector] -= operation.shifts(starts[chosen & is_vector], epochs[chosen & is_vector])
        largest = float(np.linalg.norm(shifts[chosen], axis=1).max(initial=0))
        vectors, positions, stations = np.bincount(items.sorts[chosen], minlength=len(NOUNS)).tolist()
        changes.append(FrameChange(name, operation.name, operation.accuracy, vectors, positions, stations, largest))
    if problems:
        raise InputError(problems)
    return shifts, epochs, changes


def _moves(
    network: ReducedNetwork, items: _Items, own: DatedFrame, years: Floats, rough: Frame, place: Place
) -> tuple[Floats, Mask]:
    """What so many `years` add to each item in X, Y and Z; and which items lack a velocity for that."""
    velocities = np.einsum("ni,nij->nj", network.stations.velocity, rough.horizons)
    plate = network.settings.plate
    if plate and not (plate == "australian" and own.name in STATIC_FRAMES):  # which define its motion themselves
        try:
            of_plate = realisations.plate_velocities(plate, own.name, rough.points, place)
        except UnusableSystem as error:
            raise InputError([network.problem(f"plate: {error}")]) from None
        velocities = np.where(np.isnan(velocities), of_plate, velocities)
    if math.isnan(own.epoch) and (could_move := ~np.isnan(items.epochs + velocities[items.ends, 0])).any():
        message = "velocities need the epoch to move to. Give the network's `epoch`, which is that of its control."
        raise InputError([items.problem(network, could_move, message)])
    if own.name in STATIC_FRAMES:
        velocities = np.nan_to_num(velocities)
    rates = velocities[items.ends] - np.where((items.starts == NONE)[:, None], 0, velocities[items.starts])
    lacking = np.isnan(rates[:, 0])
    # Where neither end of a vector has a velocity, only the turning of its plate is missed.
    both_lack = (items.sorts == VECTOR) & np.isnan(velocities[items.starts, 0]) & np.isnan(velocities[items.ends, 0])
    turn = PLATE_TURN * np.abs(years[both_lack]) * realisations.is_dynamic(own.name)
    lacking[both_lack] = turn * network.observations.length[items.rows[both_lack]] > NOTICEABLE
    return np.nan_to_num(rates * years[:, None]), lacking & items.matters


def _unnamed_frames(network: ReducedNetwork, items: _Items, own: DatedFrame) -> Iterator[Problem]:
    unnamed = (items.frames == items.names.index(UNKNOWN_FRAME)) & items.matters
    files, is_station = np.full(len(unnamed), NONE), items.sorts == STATION
    files[unnamed & ~is_station] = network.observations.file[items.rows[unnamed & ~is_station]]
    files[unnamed & is_station] = network.stations.file[items.rows[unnamed & is_station]]
    for file in np.unique(files[unnamed]).tolist() if own.name else ():
        message = (
            f"it does not tell the frame of its {items.count(files == file)}, so the network's is taken, {own.name}. "
            "Give `gnss_frame`, such as ITRF2020."
        )
        yield Problem(message, network.files[file])


def _unmoved(
    network: ReducedNetwork, items: _Items, own: DatedFrame, epochs: Floats, lacking: Mask
) -> Iterator[Problem]:
    remedy = "a `velocity` for each station, or the `plate`"
    if not math.isnan(own.epoch):
        if (unmoved := lacking & (np.abs(epochs - own.epoch) > SAME_EPOCH)).any():
            years = np.abs(epochs - own.epoch)[unmoved].max()
            message = (
                f"not moved to the network's epoch {own.epoch:.2f}, up to {years:.1f} years away: "
                f"{items.count(unmoved)}. The ground moves by up to 0.1 m a year. Give {remedy}."
            )
            yield items.problem(network, unmoved, message)
        return
    placing = items.matters & (items.sorts != VECTOR) & ~np.isnan(epochs)
    undated_control = any_in_row(network.stations.fixed) & (network.stations.frame == NONE)
    if placing.any() and (np.ptp(epochs[placing]) > SAME_EPOCH or undated_control.any()):
        span = listing(list(dict.fromkeys(f"{epoch:.2f}" for epoch in np.sort(epochs[placing])[[0, -1]])), "to")
        message = (
            f"not moved to one epoch with the other control: {items.count(placing)}, of {span}. Give the network's "
            f"`epoch`, and {remedy}."
        )
        yield items.problem(network, placing, message)


def _changes_on_ground(rough: Frame, stations: Indices, shifts: Floats, moves: Floats) -> dict[kinds.Kind, Floats]:
    """What geocentric shifts and moves of these stations add to each sort of coordinate; to angles, in radians.

    A height above the geoid is the same in every frame, so only a move changes it.
    """
    grid, points = rough.grid, rough.points[stations]
    before, after = grid.from_geocentric(points), grid.from_geocentric(points + shifts + moves)
    plan = grid.from_geographic(*after[:, :UP].T) - grid.from_geographic(*before[:, :UP].T)
    return {
        kinds.COORDINATE[EAST]: plan[:, EAST],
        kinds.COORDINATE[NORTH]: plan[:, NORTH],
        kinds.COORDINATE[UP]: (rough.horizons[stations, UP] * moves).sum(axis=1),
        kinds.LONGITUDE: wrap(np.radians(after - before)[:, EAST]),
        kinds.LATITUDE: np.radians(after - before)[:, NORTH],
        kinds.ELLIPSOIDAL_HEIGHT: (after - before)[:, UP],
    }


def _shifted_observations(
    observations: Observations, items: _Items, shifts: Floats, moves: Floats, rough: Frame
) -> Observations:
    entries = np.cumsum(~observations.continuations()) - 1
    item_of = np.full(len(observations), NONE)
    item_of[entries[items.rows[items.sorts != STATION]]] = np.flatnonzero(items.sorts != STATION)
    item_of, values = item_of[entries], observations.value.copy()
    for kind, rows in observations.by_kind.items():
        if not len(rows := rows[item_of[rows] != NONE]):
            continue
        own = item_of[rows]
        if kind.surface == "geocentric":
            values[rows] += (shifts + moves)[own, "xyz".index(kind.component)]
        else:
            changes = _changes_on_ground(rough, items.ends[own], shifts[own], moves[own])[kind]
            values[rows] += np.where(observations.arcs[rows], changes * observations.length[rows], changes)
    return replace(observations, value=values, frame=constant(np.int32(NONE), len(observations)))


def _shifted_stations(stations: Stations, items: _Items, shifts: Floats, moves: Floats, rough: Frame) -> Stations:
    chosen = (items.sorts == STATION) & any_in_row((shifts != 0) | (moves != 0))
    if not chosen.any():
        return stations
    numbers, coordinates = items.ends[chosen], stations.coordinates.copy()
    changes = _changes_on_ground(rough, numbers, shifts[chosen], moves[chosen])
    coordinates[numbers] += np.column_stack([changes[kind] for kind in kinds.COORDINATE])
    geoid_rise = (
        Frame(rough.network, coordinates).geoid_heights - Frame(rough.network, stations.coordinates).geoid_heights
    )
    above_ellipsoid = changes[kinds.ELLIPSOIDAL_HEIGHT] - changes[kinds.COORDINATE[UP]] - geoid_rise[numbers]
    coordinates[numbers, UP] += np.where(stations.ellipsoidal[numbers], np.nan_to_num(above_ellipsoid), 0)
    return replace(stations, coordinates=coordinates)
