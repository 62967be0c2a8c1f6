"""The stations that the epochs of a series have in common, with each epoch as offsets from one set of positions."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.linalg import orth

from geoadj.analysis.series.reference import FreeEpoch
from geoadj.arrays import Floats, any_in_row
from geoadj.errors import InputError, Problem
from geoadj.network.kinds import EAST, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.tasks.comparison.compatibility import ROUNDED
from geoadj.tasks.comparison.positions import Geography, PositionSet, arms_of, match
from geoadj.tasks.comparison.solved import Epoch
from geoadj.tasks.comparison.systems import check_one_system
from geoadj.value_classes import value_class

LINEARISED = 1e-4  # metres


@value_class
class Common:
    names: list[str]
    positions: Floats  # east, north and height, where each is first given; in plan perhaps only as an approximation
    axes: list[int]  # that are compared, which are those of the epochs' rows
    epochs: Sequence[FreeEpoch]

    @classmethod
    def of(cls, epochs: Sequence[Epoch], networks: Sequence[ReducedNetwork]) -> "Common":
        """A coordinate counts if two epochs have it. Raises InputError for an epoch that shares none."""
        sets = [epoch.positions for epoch in epochs]
        check_one_system(sets)
        base = _union(sets)
        known = np.zeros((len(sets), *base.values.shape), bool)
        for own, each in zip(known, sets, strict=True):
            here, there = match(base.names, each.names)
            own[here] = ~np.isnan(each.values[there])
        known &= known.sum(axis=0) > 1
        for each in compress(sets, ~any_in_row(known.reshape(len(sets), -1))):
            message = "it has no station with coordinates in common with the other epochs. Check the names."
            raise InputError([Problem(message, each.file)])
        shared, axes = any_in_row(known.max(axis=0)), np.flatnonzero(known.any(axis=(0, 1))).tolist()
        names, positions = list(compress(base.names, shared)), base.values[shared]
        free = [
            _free(replace(epoch, positions=epoch.positions.seen_from(base)), names, positions, own[shared], axes)
            for epoch, own in zip(epochs, known, strict=True)
        ]
        for epoch, own in zip(epochs, free, strict=True):
            if epoch.is_stored and _is_turned(own, positions, axes):
                message = f"it is a free network in other axes than {sets[0].file}. Compare the networks themselves."
                raise InputError([Problem(message, epoch.positions.file)])
        for network in networks[:1]:
            here, there = match(names, network.stations.name.tolist())
            lacking = np.isnan(positions[here, EAST])
            positions[here[lacking], :UP] = network.stations.coordinates[there[lacking], :UP]
        return cls(names, positions, axes, free)

    def restated(self) -> list[str]:
        """The stations that are held in several epochs, at different coordinates."""
        held = np.array(
            [each.known & (each.covariance.diagonal() == 0) & (not each.motions.size) for each in self.epochs]
        )
        values = np.array([each.values[:, 0] for each in self.epochs])
        spreads = np.where(held, values, -np.inf).max(axis=0) - np.where(held, values, np.inf).min(axis=0)
        return list(compress(self.names, any_in_row((spreads > ROUNDED).reshape(len(self.names), -1))))


def _is_turned(epoch: FreeEpoch, positions: Floats, axes: list[int]) -> bool:
    """Whether its change of datum is so large a turn that taking it as linear would show."""
    moves = np.where(epoch.known, epoch.motions @ (epoch.motions.T @ epoch.values[:, 0]), np.nan).reshape(-1, len(axes))
    return bool(np.abs(arms_of(moves)).max() ** 2 > 2 * LINEARISED * max(np.abs(arms_of(positions)).max(), 1.0))


def _union(sets: Sequence[PositionSet]) -> PositionSet:
    """Every station, with each coordinate as it is first given."""
    names = list(dict.fromkeys(name for each in sets for name in each.names))
    values, places, turns = (
        np.full((len(names), 3), np.nan),
        np.full((len(names), 2), np.nan),
        np.tile(np.eye(3), (len(names), 1, 1)),
    )
    for each in reversed(sets):
        here, there = match(names, each.names)
        values[here] = np.where(np.isnan(each.values[there]), values[here], each.values[there])
        if each.geography:
            placed = ~np.isnan(each.values[there, EAST])
            places[here[placed]], turns[here[placed]] = (
                each.geography.places[there[placed]],
                each.geography.from_grid[there[placed]],
            )
    geography = Geography(sets[0].geography.system, places, turns) if sets[0].geography else None
    return PositionSet(sets[0].file, names, values, np.zeros((len(names), 3, 3)), geography=geography)


def _free(epoch: Epoch, names: list[str], positions: Floats, known: Floats, axes: list[int]) -> FreeEpoch:
    here, there = match(names, epoch.positions.names)
    own, size = known[:, axes].ravel(), len(names) * len(axes)
    rows, taken = (here[:, None] * len(axes) + np.arange(len(axes))).ravel(), (3 * there[:, None] + axes).ravel()
    values, stretch, motions = np.zeros(size), np.zeros(size), np.zeros((size, epoch.motions.shape[1]))
    values[rows] = np.nan_to_num(epoch.positions.values[there] - positions[here])[:, axes].ravel()
    stretch[rows], motions[rows] = epoch.stretch[taken], epoch.motions[taken]
    inner, covariance = (3 * np.arange(len(there))[:, None] + axes).ravel(), np.zeros((size, size))
    covariance[np.ix_(rows, rows)] = epoch.positions.covariance(there)[np.ix_(inner, inner)]
    covariance[~own], covariance[:, ~own] = 0, 0
    motions = orth(motions * own[:, None], 1e-7) * own[:, None] if motions.size else motions
    return FreeEpoch((values * own)[:, None], own, covariance, motions, stretch * own)
