"""A network at some coordinates, as the catalogue of mistakes sees it: its set-ups, sights and sessions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Mask, any_in_row, groups, labels, largest, ratio
from geoadj.equations.blocks import UnknownBlock
from geoadj.equations.equations import Equations
from geoadj.mistakes.bookings import Bookings
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.numbering import numbered_setups, shot_partners

# A large network is searched where its residuals are worst. What lies elsewhere shows once that is corrected.
MAX_SUSPECT_ROWS, MAX_SUSPECT_STATIONS, MAX_SUSPECT_SIGHTS = 200, 30, 60
MAX_CUTS = 6  # times at which one mark may have moved, or one circle slipped
SEARCHED_WIDELY = 2000  # observations; with more, only residuals beyond chance are suspect
MIN_SUSPECT_ROWS = 5
MAX_SETS = 8  # of one set-up, that are each suspected alone
MIN_WRONG_NAME_W = 10.0  # a wrong name that does less than this is no more than a wrong reading


@dataclass(frozen=True)
class Setup:
    station: int
    number: int
    rows: Indices  # all of them, or those of one set of directions
    places: int  # how many like it there are


@dataclass(frozen=True)
class Sight:
    """All that one set-up read to one target."""

    origin: int
    target: int
    rows: Indices


@dataclass(frozen=True)
class Evidence:
    bookings: Bookings
    network: ReducedNetwork  # with any corrections so far; its rows are those of the book
    coordinates: Floats
    w: Floats  # NaN where nothing checks
    sigma: Floats
    misclosures: Floats  # at the coordinates

    @property
    def used(self) -> Observations:
        return self.network.observations

    @cached_property
    def checked(self) -> Mask:
        return ~np.isnan(self.w) | self.used.held

    @cached_property
    def is_gross(self) -> bool:
        return bool(np.nanmax(np.abs(self.w), initial=0) > MIN_WRONG_NAME_W)

    @cached_property
    def suspicion(self) -> Floats:
        """From 0 to 1, and NaN where nothing checks. At a start that resists a gross mistake, its misclosure tells."""
        shown = [np.abs(self.w), np.abs(ratio(self.misclosures, self.sigma, otherwise=0.0)) + 0 * self.w]
        scaled: Floats = np.fmax(*(each / (np.nanmax(each, initial=0) or 1) for each in shown))
        return scaled

    @cached_property
    def suspect_rows(self) -> Indices:
        """The worst first."""
        rows = largest(self.suspicion, MAX_SUSPECT_ROWS)
        if len(self.w) <= SEARCHED_WIDELY:
            return rows
        by_chance = np.sqrt(2 * np.log(len(self.w)))  # about the largest of so many normal deviates
        return rows.compress((np.abs(self.w[rows]) > by_chance) | (np.arange(len(rows)) < MIN_SUSPECT_ROWS))

    @cached_property
    def suspect_stations(self) -> list[int]:
        """The worst first."""
        ends = (station for row in self.suspect_rows.tolist() for station in self.used.stations_of(row))
        return list(dict.fromkeys(ends))[:MAX_SUSPECT_STATIONS]

    @cached_property
    def station_count(self) -> int:
        """Of those that a checked observation reaches."""
        ends = [stations[self.checked[rows]] for rows, stations in self.used.ends()]
        return max(int(np.count_nonzero(np.bincount(np.concatenate(ends)))), 1)

    def count(self, rows: Mask, *alike: Indices) -> int:
        """How many distinct things, by these labels, the checked ones of the marked rows belong to."""
        chosen = np.flatnonzero(rows & self.checked)
        return int(labels(*(column[chosen] for column in alike)).max(initial=0)) + 1

    def touching(self, station: int) -> Indices:
        used = self.used
        return np.flatnonzero((used.origin == station) | (used.target == station) | (used.backsight == station))

    @cached_property
    def entries(self) -> Indices:
        """A label for each row, shared by the components of one vector or position."""
        return np.cumsum(~self.used.continuations())

    def entry(self, row: int) -> Indices:
        return np.arange(*np.searchsorted(self.entries, [self.entries[row], self.entries[row] + 1]))

    @cached_property
    def setups(self) -> Indices:
        return numbered_setups(self.used)

    @cached_property
    def setup_count(self) -> int:
        return self.count(self.setups != NONE, self.setups)

    @cached_property
    def sight_count(self) -> int:
        return self.count(self.setups != NONE, self.setups, self.used.target)

    @cached_property
    def suspect_setups(self) -> list[Setup]:
        """Those at the suspect stations, the worst first."""
        rows = np.flatnonzero(np.isin(self.used.origin, self.suspect_stations) & (self.setups != NONE))
        wholes = [rows[members] for members in groups(self.setups[rows]) if self.checked[rows[members]].any()]
        wholes.sort(key=lambda rows: -np.nan_to_num(self.suspicion[rows]).max())
        return [setup for whole in wholes for setup in self.with_parts(whole)]

    def with_parts(self, rows: Indices) -> Iterator[Setup]:
        """A set-up, and each of its sets of directions: a new one is all that shows that the instrument was moved."""
        used, number = self.used, int(self.setups[rows[0]])
        station = int(used.origin[rows[0]])
        yield Setup(station, number, rows, self.setup_count)
        sets = np.unique(used.direction_set[rows[self.checked[rows] & (used.direction_set[rows] != NONE)]])
        if 1 < len(sets) <= MAX_SETS:
            shots = shot_partners(used.take(rows), self.setups[rows], kinds.DIRECTION)
            set_of_shot = np.where(shots == NONE, NONE, used.direction_set[rows[shots]])
            for own in sets.tolist():
                yield Setup(station, number, rows[set_of_shot == own], self.setup_count * len(sets))

    @cached_property
    def suspect_sights(self) -> list[Sight]:
        """The worst first."""
        rows = self.suspect_rows[self.setups[self.suspect_rows] != NONE]
        ends = ((int(self.setups[row]), end) for row in rows for end in self.used.stations_of(row)[1:])
        chosen = list(dict.fromkeys(ends))[:MAX_SUSPECT_SIGHTS]
        own = {setup: np.flatnonzero(self.setups == setup) for setup, _ in chosen}
        return [self.sight(own[setup], target) for setup, target in chosen]

    def sight(self, setup: Indices, target: int) -> Sight:
        rows = setup[(self.used.target[setup] == target) | (self.used.backsight[setup] == target)]
        return Sight(int(self.used.origin[setup[0]]), target, rows)

    def targets(self, rows: Indices) -> list[int]:
        """Of the checked ones among these, in order."""
        rows = rows[self.checked[rows]]
        ends = np.column_stack([self.used.backsight[rows], self.used.target[rows]]).ravel()
        return list(dict.fromkeys(ends[ends != NONE].tolist()))

    @cached_property
    def occasions(self) -> Indices:
        """A label for each row, shared by one set-up and by one session of vectors. Any other entry has its own."""
        used = self.used
        in_session = used.of(*kinds.VECTORS) & (used.group != NONE)
        own = np.select([self.setups != NONE, in_session], [3 * self.setups, 3 * used.group + 1], 3 * self.entries + 2)
        return np.asarray(own)

    def visits(self, station: int) -> list[Indices]:
        """The rows of each occasion on which a station was occupied or sighted, in the order of the input."""
        rows = self.touching(station)
        rows = rows[~self.used.of(*kinds.POSITIONS)[rows]]
        return sorted((rows[members] for members in groups(self.occasions[rows])), key=lambda visit: visit[0])

    def likeliest_cuts(self, parts: list[Indices], cuts: list[int], slopes: Floats) -> list[int]:
        """Of the places in a series of parts at which a step with these slopes may start: where its pull peaks."""
        if len(cuts) <= MAX_CUTS:
            return cuts
        rows, starts = np.concatenate(parts), np.cumsum([0, *map(len, parts)])
        pulls = slopes * ratio(self.misclosures[rows], self.sigma[rows] ** 2, otherwise=0.0)
        before = np.cumsum(pulls - pulls.mean(axis=1, keepdims=True), axis=1)[:, starts[cuts] - 1]
        return [cuts[place] for place in largest(np.linalg.norm(before, axis=0), MAX_CUTS)]

    def batches(self, rows: Mask) -> Iterator[tuple[str, str, Mask]]:
        """Parts of the marked rows that were measured alike: by what, its name, and which rows."""
        network, used = self.network, self.used
        columns = (
            ("instrument", list(network.instruments), used.instrument),
            ("group", network.groups, used.group),
            ("file", network.short_files, used.file),
        )
        for what, names, column in columns:
            if len(present := np.unique(column[rows])) > 1:
                for number in present[present != NONE].tolist():
                    yield what, names[number], rows & (column == number)

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.network, self.used)

    @cached_property
    def state(self) -> Floats:
        return self.equations.state(self.coordinates)

    @cached_property
    def _design(self) -> sparse.coo_array:
        """The derivatives of each row by every place of the state."""
        return self.equations.linearise(self.state, np.arange(len(self.state)))[1].tocoo()

    @cached_property
    def by_ends(self) -> Floats:
        """The derivatives of each row by east, north and height: of its origin, its target and its backsight."""
        used, design, layout = self.used, self._design, self.equations.layout
        of_coordinates = layout.is_coordinate(design.col)
        rows = design.row[of_coordinates]
        values = design.data[of_coordinates]
        stations, axes = layout.stations_and_axes(design.col[of_coordinates])
        by_ends = np.zeros((3, len(used), 3))
        for slopes, ends in zip(by_ends, (used.origin, used.target, used.backsight), strict=True):
            own = stations == ends[rows]
            slopes[rows[own], axes[own]] = values[own]
        return by_ends

    def by_station(self, station: int, rows: Indices) -> Floats:
        """A row for each of its east, north and height."""
        ends = np.array([self.used.origin[rows], self.used.target[rows], self.used.backsight[rows]])
        slopes: Floats = (self.by_ends[:, rows] * (ends == station)[:, :, None]).sum(axis=0).T
        return slopes

    def by_block(self, block: UnknownBlock) -> Floats:
        """Return the derivative of each row by the entry of a block that it depends on."""
        design = self._design
        span = self.equations.layout.span(block)
        own = (span.start <= design.col) & (design.col < span.stop)
        slopes = np.zeros(len(self.used))
        slopes[design.row[own]] = design.data[own]
        return slopes

    @cached_property
    def elevated(self) -> Mask:
        """The rows that depend on the heights of instrument and target."""
        return kinds.by_kind(self.used.kind, lambda kind: kind.elevated)

    @cached_property
    def control(self) -> Mask:
        """The coordinates that are fixed or observed, and that something depends on."""
        return self.network.stations.fixed & self.network.observed | self.network.positioned

    def has_scale(self, axis: int) -> bool:
        """Whether anything but its distances, or for UP its levelling, tells the size of the network."""
        others = (*kinds.VECTORS, kinds.ZENITH) if axis == kinds.UP else kinds.VECTORS
        return bool(self.control[:, axis].sum() > 1 or self.used.of(*others).any())

    @cached_property
    def control_stations(self) -> Indices:
        return np.flatnonzero(any_in_row(self.control))
