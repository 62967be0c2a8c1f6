"""A network at some coordinates, as the catalogue of mistakes sees it: its set-ups, sights and sessions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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

# These bound the effort of one round of the search, which weighs a few mistakes for each suspect. A large network is
# searched where its residuals are worst. What lies elsewhere shows once that is corrected.
MAX_SUSPECT_ROWS = 200
MAX_SUSPECT_STATIONS = 30
MAX_SUSPECT_SIGHTS = 60
MAX_CUTS = 6  # times at which one mark may have moved, or one circle slipped
MAX_SETS = 8  # of one set-up, that are each suspected alone
MAX_ROWS_SEARCHED_WIDELY = 2000  # with more observations, only residuals beyond chance are suspect
MIN_SUSPECT_ROWS = 5  # even then, so that there is somewhere to look for a mistake that spoils many rows a little

MIN_WRONG_NAME_W = 10.0  # a wrong name that does less than this is no more than a wrong reading


@dataclass(frozen=True)
class Setup:
    """What was read from one tripod, or a part of that."""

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


class MeasuredAlike(NamedTuple):
    """The rows that have one instrument, group or file, and so may share an error of calibration."""

    what: str  # "instrument", "group" or "file"
    name: str
    rows: Mask


@dataclass(frozen=True)
class Evidence:
    """Where a network misfits, how its observations belong together, and how each would answer to a mistake."""

    bookings: Bookings
    network: ReducedNetwork  # with any corrections so far; its rows are those of the bookings
    coordinates: Floats
    w: Floats  # the normalised residual of each row; NaN where nothing checks
    sigma: Floats  # of each row
    misclosures: Floats  # at the coordinates

    @property
    def used(self) -> Observations:
        """The observations, with any corrections so far."""
        return self.network.observations

    # Where it misfits

    @cached_property
    def checked(self) -> Mask:
        """The rows in which a mistake could show: those that others check, and those that are held."""
        return ~np.isnan(self.w) | self.used.held

    @cached_property
    def is_gross(self) -> bool:
        """Whether any residual is so large that a wrong name or the like is worth looking for."""
        return bool(np.nanmax(np.abs(self.w), initial=0) > MIN_WRONG_NAME_W)

    @cached_property
    def suspicion(self) -> Floats:
        """How suspect each row is, from 0 to 1; NaN where nothing checks.

        Its w counts, or its misclosure in sigmas if that stands out more, as at a start that resists a gross mistake.
        """
        misses = np.abs(ratio(self.misclosures, self.sigma, otherwise=0.0))
        misses[~np.isfinite(self.w)] = np.nan
        suspicion: Floats = np.fmax(_shares_of_largest(np.abs(self.w)), _shares_of_largest(misses))
        return suspicion

    @cached_property
    def suspect_rows(self) -> Indices:
        """The rows in which mistakes are sought, the worst first."""
        rows = largest(self.suspicion, MAX_SUSPECT_ROWS)
        if len(self.w) <= MAX_ROWS_SEARCHED_WIDELY:
            return rows
        by_chance = np.sqrt(2 * np.log(len(self.w)))  # about the largest of so many normal deviates
        is_suspect = np.abs(self.w[rows]) > by_chance
        is_suspect[:MIN_SUSPECT_ROWS] = True
        return rows.compress(is_suspect)

    @cached_property
    def suspect_stations(self) -> list[int]:
        """The stations of the suspect rows, the worst first."""
        stations = (station for row in self.suspect_rows.tolist() for station in self.used.stations_of(row))
        return list(dict.fromkeys(stations))[:MAX_SUSPECT_STATIONS]

    @cached_property
    def suspect_setups(self) -> list[Setup]:
        """The checked set-ups at the suspect stations, the worst first, and each followed by its parts."""
        is_at_suspect = np.isin(self.used.origin, self.suspect_stations)
        rows = np.flatnonzero(is_at_suspect & self._is_sighted)
        rows_by_setup = [rows[members] for members in groups(self.setups[rows])]
        checked_setups = [own for own in rows_by_setup if self.checked[own].any()]
        checked_setups.sort(key=lambda own: -np.nan_to_num(self.suspicion[own]).max())
        return [setup for own in checked_setups for setup in self.with_parts(own)]

    @cached_property
    def suspect_sights(self) -> list[Sight]:
        """The sights of the suspect rows, the worst first. An angle has two."""
        pairs = []  # of a set-up and a target
        for row in self.suspect_rows[self._is_sighted[self.suspect_rows]].tolist():
            _, *targets = self.used.stations_of(row)
            pairs += [(int(self.setups[row]), target) for target in targets]
        worst_pairs = list(dict.fromkeys(pairs))[:MAX_SUSPECT_SIGHTS]
        rows_of_setup = {setup: np.flatnonzero(self.setups == setup) for setup, _ in worst_pairs}
        return [self.sight(rows_of_setup[setup], target) for setup, target in worst_pairs]

    def likeliest_cuts(self, parts: list[Indices], cuts: list[int], slopes: Floats) -> list[int]:
        """Return the few `cuts` at which a step in a series of parts is likeliest to start.

        Each part is some rows, and a cut is the number of the first part that the step changes. `slopes` has a row for
        each parameter of the step, and a column for each row of the parts. The weighted misclosures pull on the
        parameters one way before a step and the other way after it, so their running sum peaks there.
        """
        if len(cuts) <= MAX_CUTS:
            return cuts
        rows = np.concatenate(parts)
        pulls = slopes * ratio(self.misclosures[rows], self.sigma[rows] ** 2, otherwise=0.0)
        running_sums = np.cumsum(pulls - pulls.mean(axis=1, keepdims=True), axis=1)
        starts_of_parts = np.cumsum([0, *map(len, parts)])
        sums_before_cuts = running_sums[:, starts_of_parts[cuts] - 1]
        strengths = np.linalg.norm(sums_before_cuts, axis=0)
        return [cuts[number] for number in largest(strengths, MAX_CUTS)]

    # In how many places a mistake could have been made

    def count(self, rows: Mask, *alike: Indices) -> int:
        """Return how many distinct labels the marked rows that are checked have, and at least 1.

        Each column of `alike` has a label for every row. With several, it is their combinations that count.
        """
        chosen = np.flatnonzero(rows & self.checked)
        numbers = labels(*(column[chosen] for column in alike))
        return int(numbers.max(initial=0)) + 1

    @cached_property
    def station_count(self) -> int:
        """The number of stations that a checked observation reaches, and at least 1."""
        reached = np.concatenate([stations[self.checked[rows]] for rows, stations in self.used.ends()])
        return max(int(np.count_nonzero(np.bincount(reached))), 1)

    @cached_property
    def setup_count(self) -> int:
        """The number of set-ups that are checked, and at least 1."""
        return self.count(self._is_sighted, self.setups)

    @cached_property
    def sight_count(self) -> int:
        """The number of sights that are checked, and at least 1."""
        return self.count(self._is_sighted, self.setups, self.used.target)

    # Which rows belong together

    def touching(self, station: int) -> Indices:
        """Return the rows that have this station as their origin, target or backsight."""
        used = self.used
        return np.flatnonzero((used.origin == station) | (used.target == station) | (used.backsight == station))

    @cached_property
    def entries(self) -> Indices:
        """A rising label for each row, shared by the components of one vector or position."""
        return np.cumsum(~self.used.continuations())

    def entry(self, row: int) -> Indices:
        """Return the rows of the whole vector or position that a row is a component of; or else that row alone."""
        label = self.entries[row]
        start, end = np.searchsorted(self.entries, [label, label + 1])
        return np.arange(start, end)

    @cached_property
    def setups(self) -> Indices:
        """The number of each row's set-up; NONE for what is not sighted with a total station."""
        return numbered_setups(self.used)

    @property
    def _is_sighted(self) -> Mask:
        """Which rows belong to a set-up."""
        is_sighted: Mask = self.setups != NONE
        return is_sighted

    def with_parts(self, rows: Indices) -> Iterator[Setup]:
        """Yield the set-up that has these rows; and if it has several sets of directions, the shots of each.

        A new set may be all that shows that the instrument was moved.
        """
        used = self.used
        number = int(self.setups[rows[0]])
        station = int(used.origin[rows[0]])
        yield Setup(station, number, rows, places=self.setup_count)

        checked_directions = rows[self.checked[rows] & (used.direction_set[rows] != NONE)]
        sets = np.unique(used.direction_set[checked_directions])
        if not 1 < len(sets) <= MAX_SETS:
            return
        directions = shot_partners(used.take(rows), self.setups[rows], kinds.DIRECTION)
        set_of_row = np.where(directions == NONE, NONE, used.direction_set[rows[directions]])
        for direction_set in sets.tolist():
            yield Setup(station, number, rows[set_of_row == direction_set], places=self.setup_count * len(sets))

    def sight(self, setup: Indices, target: int) -> Sight:
        """Return the sight to a target, from the rows of a set-up. It has the angles with that backsight too."""
        used = self.used
        is_to_target = (used.target[setup] == target) | (used.backsight[setup] == target)
        return Sight(int(used.origin[setup[0]]), target, setup[is_to_target])

    def targets(self, rows: Indices) -> list[int]:
        """Return the stations that the checked ones of these rows sight, each once and in the order of the input."""
        rows = rows[self.checked[rows]]
        sighted = np.column_stack([self.used.backsight[rows], self.used.target[rows]]).ravel()
        return list(dict.fromkeys(sighted[sighted != NONE].tolist()))

    @cached_property
    def occasions(self) -> Indices:
        """A label for each row, shared by one set-up and by one session of vectors. Any other entry has its own."""
        used = self.used
        is_in_session = used.of(*kinds.VECTORS) & (used.group != NONE)
        # The three sorts of label leave different remainders by 3, so that no two are confused.
        setup_labels = 3 * self.setups
        session_labels = 3 * used.group + 1
        entry_labels = 3 * self.entries + 2
        occasions: Indices = np.select([self._is_sighted, is_in_session], [setup_labels, session_labels], entry_labels)
        return occasions

    def visits(self, station: int) -> list[Indices]:
        """Return the rows of each occasion on which a station was occupied or sighted, in the order of the input."""
        rows = self.touching(station)
        is_position = self.used.of(*kinds.POSITIONS)[rows]
        rows = rows[~is_position]
        visits = [rows[members] for members in groups(self.occasions[rows])]
        return sorted(visits, key=lambda visit: visit[0])

    def batches(self, rows: Mask) -> Iterator[MeasuredAlike]:
        """Yield the marked rows of each instrument, each group and each file, unless those are all of them."""
        network = self.network
        yield from _measured_alike(rows, "instrument", list(network.instruments), self.used.instrument)
        yield from _measured_alike(rows, "group", network.groups, self.used.group)
        yield from _measured_alike(rows, "file", network.short_files, self.used.file)

    # How the rows answer to a mistake

    @cached_property
    def equations(self) -> Equations:
        """The observation equations of all rows."""
        return Equations(self.network, self.used)

    @cached_property
    def state(self) -> Floats:
        """The value of every unknown that there could be, at the coordinates."""
        return self.equations.state(self.coordinates)

    @cached_property
    def _design(self) -> sparse.coo_array:
        """The derivatives of each row by every place of the state."""
        column_of_place = np.arange(len(self.state))
        _, design = self.equations.linearise(self.state, column_of_place)
        return design.tocoo()

    @cached_property
    def by_ends(self) -> Floats:
        """The derivatives by the coordinates, indexed by end (origin, target, backsight), by row and by axis."""
        used = self.used
        design = self._design
        layout = self.equations.layout
        is_by_coordinate = layout.is_coordinate(design.col)
        rows = design.row[is_by_coordinate]
        derivatives = design.data[is_by_coordinate]
        stations, axes = layout.stations_and_axes(design.col[is_by_coordinate])

        ends = (used.origin, used.target, used.backsight)
        by_ends = np.zeros((len(ends), len(used), len(kinds.SPACE)))
        for end, stations_at_end in enumerate(ends):
            is_of_end = stations == stations_at_end[rows]
            by_ends[end, rows[is_of_end], axes[is_of_end]] = derivatives[is_of_end]
        return by_ends

    def by_station(self, station: int, rows: Indices) -> Floats:
        """Return the derivatives of these rows by a station's east, north and height, with a row for each axis."""
        used = self.used
        is_station = np.array([used.origin[rows], used.target[rows], used.backsight[rows]]) == station
        by_own_ends = self.by_ends[:, rows] * is_station[:, :, None]
        slopes: Floats = by_own_ends.sum(axis=0).T
        return slopes

    def by_block(self, block: UnknownBlock) -> Floats:
        """Return the derivative of each row by the entry of a block that it depends on."""
        design = self._design
        span = self.equations.layout.span(block)
        is_in_block = (span.start <= design.col) & (design.col < span.stop)
        slopes = np.zeros(len(self.used))
        slopes[design.row[is_in_block]] = design.data[is_in_block]
        return slopes

    @cached_property
    def elevated(self) -> Mask:
        """The rows that depend on the heights of instrument and target."""
        return kinds.by_kind(self.used.kind, lambda kind: kind.elevated)

    # What holds the network

    @cached_property
    def control(self) -> Mask:
        """The coordinates that are fixed or observed, and that something depends on."""
        network = self.network
        return (network.stations.fixed & network.observed) | network.positioned

    @cached_property
    def control_stations(self) -> Indices:
        """The stations that have any coordinate of `control`."""
        return np.flatnonzero(any_in_row(self.control))

    def has_scale(self, axis: int) -> bool:
        """Return whether anything but its distances, or for UP its levelling, tells the size of the network."""
        if self.control[:, axis].sum() > 1 or self.used.of(*kinds.VECTORS).any():
            return True
        return axis == kinds.UP and bool(self.used.of(kinds.ZENITH).any())


def _shares_of_largest(sizes: Floats) -> Floats:
    """Return sizes over the largest of them. NaN stays, and so do sizes that are all zero."""
    most = np.nanmax(sizes, initial=0)
    return sizes / most if most else sizes


def _measured_alike(rows: Mask, what: str, names: Sequence[str], column: Indices) -> Iterator[MeasuredAlike]:
    """Yield the marked rows for each of the `names` that the column points to, unless it is the same in all."""
    present = np.unique(column[rows])
    if len(present) < 2:
        return
    for number in present[present != NONE].tolist():
        yield MeasuredAlike(what, names[number], rows & (column == number))
