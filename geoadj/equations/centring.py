"""What the centring and the height of instrument and target do to a sight, alone and together with others."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, Sparse, labels
from geoadj.earth.frame import Frame
from geoadj.earth.lines import chords
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import EAST, UP, Kind
from geoadj.value_classes import value_class

# The sights of a set-up form a dense block of the weight matrix, whose cost grows with the cube of its rows. So where
# it has more detail points than this, each shares the instrument's errors only among its own sights. No other station
# depends on them, and their own precision is then that of the usual weighting.
MAX_SHARING_DETAILS = 10
MAX_SHARED_ROWS = 300  # of the others; beyond 100 targets in one round, all are treated so

Sights = Callable[[Indices, Indices], Floats]  # from origins and targets to the east, north and up of each line


@value_class
class Effect:
    """Of one tripod on some observations: a row for each, with the change for one sigma east, north and up."""

    stations: Indices
    is_instrument: bool
    changes: Floats


def sights_on_ground(frame: Frame | None, coordinates: Floats) -> Sights:
    if frame is None:
        return lambda origin, target: coordinates[target] - coordinates[origin]
    return lambda origin, target: np.einsum("nij,nj->ni", frame.horizons[origin], chords(frame, origin, target))


def centring_effects(kind: Kind, observations: Observations, sights: Sights, sigmas: Floats) -> Iterator[Effect]:
    """For observations of one kind. `sigmas` has, for each: of the instrument, the target and their heights, in metres.

    Where the geometry is unknown there is no effect, except that a distance has the same in any direction.
    """
    instrument, target, vertical = sigmas.T

    def slopes(ends: Indices) -> Floats:
        sight = sights(observations.origin, ends)
        sight[:, UP] += observations.target_height - observations.instrument_height
        if (kind.plane or kind) is kinds.DISTANCE:
            sight[~(np.hypot(*sight[:, :UP].T) > 0)] = np.eye(3)[EAST]
        derivatives = np.zeros_like(sight)
        derivatives[:, kind.axes] = kind.equation(sight)[1]
        return np.nan_to_num(derivatives)

    by_ends = [(observations.target, slopes(observations.target))]
    if len(kind.roles) == 3:
        by_ends.append((observations.backsight, -slopes(observations.backsight)))
    for stations, derivatives in by_ends:
        yield Effect(stations, False, derivatives * np.column_stack([target, target, vertical]))
    by_origin = -sum(derivatives for _, derivatives in by_ends)
    yield Effect(observations.origin, True, by_origin * np.column_stack([instrument, instrument, vertical]))


def shared_covariance(observations: Observations, effects: list[tuple[Indices, Effect]], details: Mask) -> Sparse:
    """Between different observations of one set-up. Each effect comes with the rows that it is on, and `details`
    marks the stations that are detail points.

    A tripod is centred once for a set-up, and its height is measured once for each value that is booked.
    """
    rows = np.concatenate([rows for rows, _ in effects])
    stations = np.concatenate([effect.stations for _, effect in effects])
    changes = np.concatenate([effect.changes for _, effect in effects])
    is_instrument = np.concatenate([np.full(len(rows), effect.is_instrument) for rows, effect in effects])
    setups, targets = observations.setup[rows], observations.target[rows]
    firsts = np.unique(labels(setups, targets), return_index=True)[1]
    by_itself = details[targets] & (np.bincount(setups[firsts], details[targets[firsts]])[setups] > MAX_SHARING_DETAILS)
    by_itself |= np.bincount(setups, is_instrument & ~by_itself)[setups] > MAX_SHARED_ROWS
    tripods = labels(setups, stations, np.where(by_itself, targets, NONE))
    heights = np.where(is_instrument, observations.instrument_height[rows], observations.target_height[rows])
    errors = np.column_stack([3 * tripods, 3 * tripods + 1, 3 * labels(tripods, heights) + 2])
    design = sparse.csr_array(
        (changes.ravel(), (rows.repeat(3), errors.ravel())), (len(observations), errors.max() + 1)
    )
    design.eliminate_zeros()
    upper = sparse.triu(design @ design.T, k=1)
    return sparse.csr_array(upper + upper.T)
