"""Where each unknown stands in the state of a network. No other module knows their order."""

from typing import TypeVar

import numpy as np

from geoadj.arrays import Floats, Indices, Mask
from geoadj.equations.blocks import BLOCKS, UnknownBlock
from geoadj.equations.motions import MOTIONS
from geoadj.network.network import AnyNetwork

ByPlace = TypeVar("ByPlace", Floats, Indices)


class StateLayout:
    """A state is one vector: the east, north and height of each station, and then each block of other unknowns.

    An index into it is a *place*. It has every unknown that there could be, whether or not that is estimated.
    """

    def __init__(self, network: AnyNetwork) -> None:
        self._network = network
        self._coordinate_count = 3 * len(network.stations)
        self._spans: dict[UnknownBlock, slice] = {}
        self.size = self._coordinate_count
        for block in BLOCKS.values():
            end = self.size + block.size(network)
            self._spans[block] = slice(self.size, end)
            self.size = end

    def span(self, block: UnknownBlock) -> slice:
        """Return the places of all of a block's entries."""
        return self._spans[block]

    def places(self, block: UnknownBlock, entries: Indices) -> Indices:
        """Return the places of some of a block's entries."""
        first: int = self._spans[block].start
        return first + entries

    def coordinate_places(self, stations: Indices | int, axes: Indices | int) -> Indices:
        """Return the places of these axes of these stations, which are broadcast against each other."""
        return np.asarray(3 * stations + axes)

    def marked_places(self, coordinates: Mask) -> Indices:
        """Return the places of the coordinates that are marked, in a row of three for each station."""
        return np.flatnonzero(coordinates)

    def is_coordinate(self, places: Indices) -> Mask:
        """Return which of these places hold a coordinate."""
        return places < self._coordinate_count

    def stations_and_axes(self, places: Indices) -> tuple[Indices, Indices]:
        """Return the station and the axis of each of these places of coordinates."""
        return places // 3, places % 3

    def coordinates(self, by_place: ByPlace) -> ByPlace:
        """Return a view of the coordinates' part of an array by place, indexed by station and then by axis."""
        return by_place[: self._coordinate_count].reshape(len(self._network.stations), 3, *by_place.shape[1:])

    def initial_state(self, coordinates: Floats) -> Floats:
        """Return the state with these coordinates, and every block at its initial value."""
        state = np.empty(self.size)
        self.coordinates(state)[:] = coordinates
        for block, span in self._spans.items():
            state[span] = block.initial(self._network)
        return state

    def motions_of_blocks(self, state: Floats, radius: float) -> Floats:
        """Return how each motion of the datum (a column) changes each place. Those of the coordinates are zero."""
        changes = np.zeros((self.size, len(MOTIONS)))
        for block, span in self._spans.items():
            for motion, change in block.moved_by_datum(state[span], radius).items():
                changes[span, motion] = change
        return changes
