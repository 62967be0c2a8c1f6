"""The vectors, positions and stations of a network that state a frame or an epoch, as one table."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, any_in_row
from geoadj.assumptions import assumed
from geoadj.errors import Problem, counted, listing
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.gnss_records import UNKNOWN_FRAME, DatedFrame
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.gnss.realisations import VAGUE_FRAMES
from geoadj.value_classes import value_class

# The sorts of item.
VECTOR = 0
POSITION = 1
STATION = 2
NOUNS = ("vector", "position", "station")


@value_class
class FramedItems:
    """All that has a frame or an epoch. A vector or a position is one item, whatever its components."""

    sorts: Indices  # VECTOR, POSITION or STATION
    rows: Indices  # its first row among the observations; of a station, its number
    starts: Indices  # the station that a vector starts from; NONE for the other sorts
    ends: Indices  # the station that a vector ends at, or that the item is of
    frames: Indices  # among the `frame_names`
    frame_names: list[str]
    epochs: Floats  # decimal years; NaN where none is stated
    matters: Mask  # false for approximate coordinates and for what is switched off, which no result depends on

    def in_frame(self, name: str) -> Mask:
        """Return which items are in the frame of this name, which is one of `frame_names`."""
        chosen: Mask = self.frames == self.frame_names.index(name)
        return chosen

    def counts(self, chosen: Mask) -> list[int]:
        """Return how many vectors, positions and stations are chosen."""
        return list(np.bincount(self.sorts[chosen], minlength=len(NOUNS)).tolist())

    def in_words(self, chosen: Mask) -> str:
        """Return what is chosen in words, such as "3 vectors and 1 station"."""
        counts = self.counts(chosen)
        return listing([counted(count, noun) for count, noun in zip(counts, NOUNS, strict=True) if count])

    def problem(self, network: ReducedNetwork, chosen: Mask, message: str) -> Problem:
        """Return a problem at the file and line of the first item that is chosen."""
        first = int(chosen.argmax())
        if self.sorts[first] == STATION:
            return network.problem(message, network.stations, self.rows[first])
        return network.problem(message, network.observations, self.rows[first])

    def places(self, network: ReducedNetwork) -> tuple[Indices, Indices]:
        """Return the file and the line of each item."""
        observations, stations = network.observations, network.stations
        rows = self.rows[self.sorts != STATION]
        numbers = self.rows[self.sorts == STATION]
        files = np.concatenate([observations.file[rows], stations.file[numbers]])
        lines = np.concatenate([observations.line[rows], stations.line[numbers]])
        return files, lines

    def assumption(
        self, network: ReducedNetwork, chosen: Mask, message: str, *, could_move: bool, topic: str = ""
    ) -> Problem:
        """Return an assumption about the frame or epoch of these items, on which any station may rest."""
        files, lines = self.places(network)
        in_file = chosen & (files == files[chosen.argmax()])
        warning = replace(self.problem(network, chosen, message), topic=topic)
        return assumed("frame", warning, could_move=could_move, lines=lines[in_file].tolist())


def framed_items(network: ReducedNetwork) -> FramedItems:
    """Return the items of a network: its vectors and positions first, and then its stations."""
    observations, stations = network.observations, network.stations
    gnss_frame = network.settings.gnss_frame

    is_from_gnss = observations.of(*kinds.IN_GEOCENTRIC_AXES) & ~observations.held
    has_frame = observations.frame != NONE
    if gnss_frame:
        has_frame |= is_from_gnss
    rows = np.flatnonzero(has_frame & ~observations.continuations())
    numbers = np.flatnonzero(stations.frame != NONE)

    dated_frames = [*network.frames, DatedFrame()]  # the last is the one that NONE picks
    stated = np.concatenate([observations.frame[rows], stations.frame[numbers]])
    names = list(dict.fromkeys(["", UNKNOWN_FRAME, gnss_frame, *(frame.name for frame in dated_frames)]))
    frames = np.array([names.index(frame.name) for frame in dated_frames])[stated]
    if gnss_frame:
        frames[_take_gnss_frame(frames, names, is_from_gnss[rows])] = names.index(gnss_frame)

    observed_sorts = np.where(observations.origin[rows] == NONE, POSITION, VECTOR)
    is_control = any_in_row(stations.fixed) | (network.settings.datum == "free")
    return FramedItems(
        sorts=np.append(observed_sorts, np.full(len(numbers), STATION)),
        rows=np.concatenate([rows, numbers]),
        starts=np.append(observations.origin[rows], np.full(len(numbers), NONE)),
        ends=np.concatenate([observations.target[rows], numbers]),
        frames=frames,
        frame_names=names,
        epochs=np.array([frame.epoch for frame in dated_frames])[stated],
        matters=np.concatenate([observations.active[rows], is_control[numbers]]),
    )


def _take_gnss_frame(frames: Indices, names: list[str], is_from_gnss: Mask) -> Mask:
    """Return which items take the setting `gnss_frame`. `is_from_gnss` has an entry for each vector and position."""
    observation_frames, station_frames = np.split(frames, [len(is_from_gnss)])
    is_vague = np.array([name in VAGUE_FRAMES for name in names])
    of_observations = is_vague[observation_frames] & is_from_gnss
    of_stations = station_frames == names.index(UNKNOWN_FRAME)  # those that are held in a file of positions
    return np.concatenate([of_observations, of_stations])
