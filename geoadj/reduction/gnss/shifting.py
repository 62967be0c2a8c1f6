"""Adding geocentric changes to observations and stations, in whatever coordinates those were given.

Each item has two changes, both in X, Y and Z: its `shifts`, from a change of frame, and its `moves`, from the passing
of time. They are kept apart because a height above the geoid is the same in every frame, so only a move changes it.
"""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, any_in_row
from geoadj.earth.frame import Frame
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations, Stations, constant
from geoadj.network.kinds import EAST, GEOCENTRIC_LETTERS, NORTH, UP, Kind, wrap
from geoadj.reduction.gnss.items import STATION, FramedItems


def shifted_observations(
    observations: Observations, items: FramedItems, shifts: Floats, moves: Floats, rough: Frame
) -> Observations:
    """Return the observations with the shifts and moves of their items in their values, and no frames of their own."""
    item_of_row = _item_of_each_row(observations, items)
    values = observations.value.copy()
    for kind, rows_of_kind in observations.by_kind.items():
        rows = rows_of_kind[item_of_row[rows_of_kind] != NONE]
        if not len(rows):
            continue
        chosen = item_of_row[rows]
        if kind.surface == "geocentric":
            axis = GEOCENTRIC_LETTERS.index(kind.component)
            values[rows] += shifts[chosen, axis] + moves[chosen, axis]
        else:
            changes = _changes_on_ground(rough, items.ends[chosen], shifts[chosen], moves[chosen])[kind]
            values[rows] += np.where(observations.arcs[rows], changes * observations.length[rows], changes)
    return replace(observations, value=values, frame=constant(np.int32(NONE), len(observations)))


def _item_of_each_row(observations: Observations, items: FramedItems) -> Indices:
    """Return the item that each observation is a component of, or NONE."""
    whole_of_row = np.cumsum(~observations.continuations()) - 1  # one number for the rows of a vector or position
    observed_items = np.flatnonzero(items.sorts != STATION)
    item_of_whole = np.full(len(observations), NONE)
    item_of_whole[whole_of_row[items.rows[observed_items]]] = observed_items
    return item_of_whole.take(whole_of_row)


def shifted_stations(stations: Stations, items: FramedItems, shifts: Floats, moves: Floats, rough: Frame) -> Stations:
    """Return the stations with the shifts and moves of their items in their coordinates."""
    is_changed = (items.sorts == STATION) & any_in_row((shifts != 0) | (moves != 0))
    if not is_changed.any():
        return stations
    numbers = items.ends[is_changed]
    changes = _changes_on_ground(rough, numbers, shifts[is_changed], moves[is_changed])
    coordinates = stations.coordinates.copy()
    coordinates[numbers] += np.column_stack([changes[kind] for kind in kinds.COORDINATE])

    # A height that was given above the ellipsoid does change with the frame, and the geoid is taken off it anew.
    geoid_after = Frame(rough.network, coordinates).geoid_heights
    geoid_before = Frame(rough.network, stations.coordinates).geoid_heights
    geoid_rise = (geoid_after - geoid_before)[numbers]
    further_rise = changes[kinds.ELLIPSOIDAL_HEIGHT] - changes[kinds.COORDINATE[UP]] - geoid_rise
    coordinates[numbers, UP] += np.where(stations.ellipsoidal[numbers], np.nan_to_num(further_rise), 0)
    return replace(stations, coordinates=coordinates)


def _changes_on_ground(rough: Frame, stations: Indices, shifts: Floats, moves: Floats) -> dict[Kind, Floats]:
    """Return what the shifts and moves of these stations add to each kind of coordinate, in metres or radians."""
    grid = rough.grid
    points = rough.points[stations]
    before = grid.from_geocentric(points)
    after = grid.from_geocentric(points + shifts + moves)
    in_plan = grid.from_geographic(*after[:, :UP].T) - grid.from_geographic(*before[:, :UP].T)
    in_longitude, in_latitude, in_height = (after - before).T
    return {
        kinds.COORDINATE[EAST]: in_plan[:, EAST],
        kinds.COORDINATE[NORTH]: in_plan[:, NORTH],
        kinds.COORDINATE[UP]: (rough.horizons[stations, UP] * moves).sum(axis=1),
        kinds.LONGITUDE: wrap(np.radians(in_longitude)),
        kinds.LATITUDE: np.radians(in_latitude),
        kinds.ELLIPSOIDAL_HEIGHT: in_height,
    }
