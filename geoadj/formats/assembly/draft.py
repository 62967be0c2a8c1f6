"""A network while it is being read. Its methods are all that a reader sees of it.

Values are in metres and radians. A method raises BadValue for the reader to report with its line.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.errors import InputError, Problem
from geoadj.formats.assembly.geography import faulty_geography, on_grid
from geoadj.formats.assembly.growing_columns import GrowingObservations, GrowingStations, ListedStation
from geoadj.formats.assembly.input_files import InputFiles
from geoadj.formats.assembly.names import SAME_COORDINATE, Alias, Split, with_aliases, with_splits
from geoadj.formats.assembly.slips import SLIPS
from geoadj.formats.assembly.validation import faulty_corrections, faulty_settings, fixed_without_values, missing_sigmas
from geoadj.formats.parsing.words import BadValue, parse_description
from geoadj.formats.settings import SETTINGS
from geoadj.network.criteria import Criterion
from geoadj.network.field_records import BookSummary, Correction, Placement, Point
from geoadj.network.kinds import AXIS_NAMES, KINDS, Kind
from geoadj.network.network import NONE, USUAL, Network
from geoadj.network.planned import with_lengths
from geoadj.network.settings import Settings
from geoadj.network.units import Sigma, Units

NO_AXES: frozenset[int] = frozenset()
MAX_WARNINGS_OF_A_SORT = 20

Review = Callable[[Network], Iterable[Problem]]


class Draft(InputFiles):
    """`title`, `units` and `axes` are those of the current file, and the first file's are the network's."""

    def __init__(self, name: str = "", *, encoding: str | None = None, planned: bool = False) -> None:
        super().__init__(name, encoding)
        self.planned = planned  # whether values may be absent
        self.title, self.axes, self.units = "", "", Units()
        self.outer_units: Units | None = None  # of the file that includes the current one
        self._stations, self._observations = GrowingStations(), GrowingObservations()
        self._settings: dict[str, Any] = {}
        self._criteria: dict[str, Criterion] = {}
        self._sigmas: dict[str, Sigma] = {}
        self._instruments: dict[str, dict[str, Sigma]] = {}
        self._groups: dict[str, int] = {}
        self._members: dict[int, list[int]] = defaultdict(list)  # the rows of each group
        self._set_count, self._setup_count = 0, 0
        self._setups: dict[tuple[int, str], int] = {}  # those that a file names, by file and name
        self._listed_descriptions: set[int] = set()
        self._aliases: dict[str, Alias] = {}
        self._splits: list[Split] = []
        self._corrections: list[Correction] = []
        self._placements: list[Placement] = []
        self._books: list[BookSummary] = []
        self._independent_files: set[int] = set()
        self._turned_files: set[int] = set()
        self._faulty: set[str] = set()
        self._deferred: list[tuple[int, Callable[[], None]]] = []
        self._reviews: list[Review] = [*SLIPS]

    def __len__(self) -> int:
        """The number of observations so far, which is the row of the next."""
        return len(self._observations.kinds)

    # The network as a whole

    def setting(self, name: str) -> Any:
        """As stated so far, or None."""
        return self._settings.get(name)

    def state_setting(self, name: str, value: Any, line: int = 0) -> None:
        if SETTINGS[name].shape == "pairs" and name in self._settings:
            self._settings[name] += value
        else:
            self._state(self._settings, name, value, name, line)

    def state_criterion(self, name: str, criterion: Criterion, line: int) -> None:
        self._state(self._criteria, name, criterion, f"the criterion {name}", line)

    def offer_criteria(self, criteria: Mapping[str, Criterion]) -> None:
        """Criteria that the network states itself win over these."""
        self._criteria = {**criteria, **self._criteria}

    def state_sigma(self, rule: str, sigma: Sigma, line: int = 0, instrument: str = "") -> None:
        """A default sigma of the network, or of an instrument."""
        rules = self._instruments.setdefault(instrument, {}) if instrument else self._sigmas
        self._state(
            rules, rule, sigma, f"the {rule} sigma of {instrument}" if instrument else f"the {rule} sigma", line
        )

    def share_sigma(self, rule: str, other: str) -> None:
        """A default sigma serves for another rule too, unless that has its own."""
        if rule in self._sigmas:
            self._sigmas.setdefault(other, self._sigmas[rule])

    def sigmas(self, instrument: str = "") -> dict[str, Sigma]:
        return dict(self._instruments[instrument] if instrument else self._sigmas)

    @property
    def instruments(self) -> list[str]:
        return list(self._instruments)

    def instrument(self, name: str, sigmas: Mapping[str, Sigma] | None = None) -> int:
        """Its number. A new one is defined, with any `sigmas` that a reader derives for it."""
        self._instruments.setdefault(name, dict(sigmas or {}))
        return self.instruments.index(name)

    def has_group(self, name: str) -> bool:
        return name in self._groups

    def group(self, name: str) -> int:
        return self._groups.setdefault(name, len(self._groups))

    def correct(self, correction: Correction) -> None:
        self._corrections.append(replace(correction, file=self._current))

    def add_book(self, summary: BookSummary) -> None:
        self._books.append(replace(summary, file=self._current))

    def weigh_independently(self) -> None:
        """The current file is another program's, which neither means faces nor shares the errors of a set-up."""
        self._independent_files.add(self._current)

    def take_directions_as_turned(self) -> None:
        """In the current file, a zenith angle in face two does not show that its direction has yet to be turned."""
        self._turned_files.add(self._current)

    def mark_faulty(self, what: str) -> None:
        """Something that others rely on could not be read, so its absence is not to be reported as well."""
        self._faulty.add(what)

    def when_read(self, settle: Callable[[], None]) -> None:
        """Call this once all files are read, with the current file current again."""
        self._deferred.append((self._current, settle))

    def review(self, find_warnings: Review) -> None:
        """Call this with the finished network."""
        self._reviews.append(find_warnings)

    # Stations

    def station(self, name: object) -> int:
        """Its number. A new name is a new station."""
        return self._stations.number(name)

    @property
    def station_count(self) -> int:
        return len(self._stations.numbers)

    def knows(self, name: str) -> bool:
        return name in self._stations.numbers

    def has_only_ascii(self) -> bool:
        """In the names and descriptions of the stations."""
        return all(map(str.isascii, (*self._stations.numbers, *self._stations.descriptions.values())))

    def listing(self, name: object) -> ListedStation | None:
        """Its coordinates, and which are fixed, as they are given so far."""
        listed = self._stations.listed.get(self.station(name))
        return listed and replace(listed, coordinates=list(listed.coordinates))

    def listed_names(self) -> list[str]:
        names = list(self._stations.numbers)
        return [names[number] for number in self._stations.listed]

    def list_station(
        self,
        name: object,
        coordinates: Sequence[float],
        line: int,
        fixed: frozenset[int] = NO_AXES,
        datum: frozenset[int] = NO_AXES,
    ) -> None:
        """East, north and height, with NaN for any that is not given. A station may be listed again, to add to it."""
        new = ListedStation(self._current, line, list(coordinates), fixed, datum)
        listed = self._stations.listed.setdefault(self.station(name), new)
        if listed is new:
            return
        for axis, (before, now) in enumerate(zip(listed.coordinates, coordinates, strict=True)):
            if not math.isnan(before) and axis not in fixed and listed.file in self._ancestors():
                continue  # an approximation yields to what the including file says
            if abs(now - before) > SAME_COORDINATE:
                where = f"{self._names[listed.file]}:" if listed.file != self._current else "line "
                earlier = f" on {where}{listed.line}" if line else ""
                raise BadValue(
                    f"it is given twice with different coordinates: {AXIS_NAMES[axis]} {self.units.value(now)} here, "
                    f"and {self.units.value(before)}{earlier}. Keep one, or rename one."
                )
            if not math.isnan(now):
                listed.coordinates[axis] = now
        listed.fixed |= fixed
        listed.datum |= datum

    def list_new_stations(self, names: Sequence[str], coordinates: Floats, lines: Iterable[int]) -> bool:
        """Many approximate ones at once. Returns False, and lists none, if any is listed already or twice."""
        numbers = [self.station(name) for name in names]
        if len(set(numbers)) < len(numbers) or not self._stations.listed.keys().isdisjoint(numbers):
            return False
        for number, line, row in zip(numbers, lines, coordinates.tolist(), strict=True):
            self._stations.listed[number] = ListedStation(self._current, line, row, NO_AXES, NO_AXES)
        return True

    def locate(self, name: object, longitude: float, latitude: float) -> None:
        """In degrees."""
        if self._stations.geographic.setdefault(self.station(name), (longitude, latitude)) != (longitude, latitude):
            raise BadValue("it is given twice with different positions. Keep one, or rename one.")

    def location(self, name: object) -> tuple[float, float] | None:
        """The longitude and latitude that it was given, in degrees."""
        return self._stations.geographic.get(self.station(name))

    def describe(self, name: object, description: object, *, listed: bool = False) -> None:
        """The first description counts, but one where the station is `listed` wins over one from a sight."""
        if text := parse_description(description):
            station = self.station(name)
            if station not in (self._listed_descriptions if listed else self._stations.descriptions):
                self._stations.descriptions[station] = text
            if listed:
                self._listed_descriptions.add(station)
            elif self._observations.last_target() == station:  # so that it follows the sight, if the name is split
                self.amend("description", {len(self) - 1: text})

    def describe_targets(self, sights: Iterable[tuple[int, str, str]]) -> None:
        """Many at once, each as the row of a sight, its target and a description."""
        texts = {"": ""}
        for row, name, description in sights:
            if description not in texts:
                texts[description] = parse_description(description)
            if text := texts[description]:
                self._stations.descriptions.setdefault(self.station(name), text)
                self._observations.details["description"][row] = text

    def alias(self, name: str, mark: str, line: int, *, optional: bool = False) -> None:
        """`name` is another name for `mark`, in every file. Unless it is `optional`, it must occur in one."""
        if self._aliases.setdefault(name, Alias(mark, Problem("", self.file_name, line), optional)).mark != mark:
            raise BadValue(f"{name} is an alias of {self._aliases[name].mark} already. Keep one.")

    def split(self, name: str, new_name: str, file: str, first_line: int, line: int) -> None:
        """From `first_line` of `file` on, or else of the current file, `name` is another mark."""
        self._splits.append(
            Split(name, new_name, file or self.file_name, first_line, Problem("", self.file_name, line))
        )

    def offer_placement(
        self, name: str, coordinates: Point, line: int, direction_set: int = NONE, orientation: float = math.nan
    ) -> None:
        """Where an instrument stood by its own reckoning, for use if the network has no control."""
        if self.knows(name):
            placement = Placement(self.station(name), coordinates, self._current, line, direction_set, orientation)
            self._placements.append(placement)

    def offer_base(self, name: str, line: int) -> None:
        """A listed GNSS base, to be held if the network has no control."""
        self._placements.append(Placement(self.station(name), (math.nan,) * 3, self._current, line, is_base=True))

    def state_geoid(self, name: object, height: float, xi: float, eta: float) -> None:
        self._stations.geoid[self.station(name)] = (height, xi, eta)

    def mark_ellipsoidal(self, name: object) -> None:
        """Its height is given above the ellipsoid."""
        self._stations.ellipsoidal.add(self.station(name))

    # Observations

    def new_set(self, count: int = 1) -> int:
        """The number of the first of `count` new sets of directions."""
        self._set_count += count
        return self._set_count - count

    def new_setup(self) -> int:
        """A number for the detail `setup`. Sights without one are put into set-ups by their order."""
        self._setup_count += 1
        return self._setup_count - 1

    def setup(self, name: str) -> int:
        """The number of a set-up that the current file names."""
        if (self._current, name) not in self._setups:
            self._setups[self._current, name] = self.new_setup()
        return self._setups[self._current, name]

    def observe(
        self, kind: Kind, names: Sequence[object], value: float, line: int, direction_set: int = NONE, **details: Any
    ) -> int:
        """Add one scalar, and return its row. `names` follow the kind's roles; `details` are keys of `USUAL`."""
        stations, growing, row = [self.station(name) for name in names], self._observations, len(self)
        if len(set(stations)) < len(stations):
            raise BadValue("a line cannot run from a station to itself. Correct one of the names.")
        if value < kind.limits.lowest or value > kind.limits.highest:
            raise BadValue(kind.limits.message)
        origin = stations[0] if len(stations) > 1 else NONE
        growing.kinds.append(kind.code)
        growing.values.append(value)
        growing.numbers.extend((origin, stations[-1], direction_set, self._current, line))
        if len(stations) == 3:
            growing.details["backsight"][row] = stations[1]
        for name, detail in details.items():
            growing.details[name][row] = detail
        if "group" in details:
            self._members[details["group"]].append(row)
        return row

    def observe_lines(
        self,
        codes: Indices,
        origins: Sequence[str],
        targets: Sequence[str],
        values: Floats,
        sets: Indices,
        lines: Indices,
    ) -> bool:
        """Many at once, without details. Returns False, and adds none, if any runs from a station to itself."""
        starts, ends = self._stations.number_lines(origins, targets)
        if (starts == ends).any():
            return False
        numbers = np.column_stack([starts, ends, sets, np.full(len(codes), self._current), lines])
        self._observations.kinds.frombytes(codes.astype(np.int8).tobytes())
        self._observations.values.frombytes(values.tobytes())
        self._observations.numbers.frombytes(numbers.astype(np.intc).tobytes())
        return True

    def amend(self, detail: str, by_row: Mapping[int, Any] | Iterable[tuple[int, Any]]) -> None:
        """Set one of the details of some observations."""
        self._observations.details[detail].update(by_row)

    def detail(self, detail: str, row: int) -> Any:
        return self._observations.details[detail].get(row, USUAL[detail])

    def kind_of(self, row: int) -> Kind:
        return KINDS[self._observations.kinds[row]]

    def members(self, group: str) -> list[int]:
        return list(self._members[self._groups.get(group, NONE)])

    def ends(self) -> tuple[Indices, Indices]:
        """The origin and the target of each observation so far. An observed position has the origin NONE."""
        origin, target, *_ = self._observations.number_columns()
        return origin, target

    def correlate(self, rows: Sequence[int], covariance: Floats) -> None:
        variances = covariance.diagonal()
        if (variances <= 0).any():
            raise BadValue(f"variance {(variances <= 0).argmax() + 1} of the matrix is not above zero. Correct it.")
        sigma = np.sqrt(variances)
        self.amend("sigma", zip(rows, sigma.tolist(), strict=True))
        self._observations.correlations.append((rows, np.triu(covariance / np.outer(sigma, sigma), k=1)))

    # The result

    def size(self) -> tuple[int, int]:
        """The number of observations, and of listed stations."""
        return len(self), len(self._stations.listed)

    def build(self) -> Network:
        """The network so far. Raises InputError with every problem in it. More may be added afterwards."""
        growing, current = self._observations, self._current
        stated = self._problems.copy(), growing.details["sigma"].copy(), growing.correlations.copy()
        try:
            for file, settle in self._deferred:
                self._current = file
                settle()
            network, geographic = self._with_marks(self._assembled())
            self._check(network, geographic)
        finally:
            self._problems, growing.details["sigma"], growing.correlations = stated
            self._current = current
        slips = (slip for review in self._reviews for slip in islice(review(network), MAX_WARNINGS_OF_A_SORT))
        return replace(network, warnings=(*network.warnings, *slips))

    def _assembled(self) -> Network:
        if self._settings.get("datum_stations") or any(station.datum for station in self._stations.listed.values()):
            self._settings.setdefault("datum", "free")
        observations = self._observations.finished()
        network = Network(
            stations=self._stations.finished(observations),
            observations=observations,
            criteria=dict(self._criteria),
            title=self.title,
            units=self.units,
            settings=Settings(**self._settings),
            sigmas=self.sigmas(),
            instruments={name: self.sigmas(name) for name in self._instruments},
            groups=tuple(self._groups),
            correlation=self._observations.correlation(),
            files=tuple(self._names),
            axes=self.axes,
            warnings=tuple(self._warnings),
            stated_at=self._stated_by_user(),
            corrections=tuple(self._corrections),
            placements=tuple(self._placements),
            books=tuple(self._books),
            independent_files=frozenset(self._independent_files),
            turned_files=frozenset(self._turned_files),
        )
        network = on_grid(network, self._stations.geographic, self._stations.ellipsoidal)
        if self.planned and len(self):
            network = replace(network, observations=with_lengths(network.observations, network.stations.coordinates))
        return network

    def _with_marks(self, network: Network) -> tuple[Network, set[int]]:
        """With its splits and aliases; and the stations that were given by latitude and longitude."""
        network, geographic = with_splits(network, self._splits, self._problems), set(self._stations.geographic)
        if self._aliases:
            network, numbers = with_aliases(network, self._aliases, self._problems)
            geographic = {int(numbers[station]) for station in geographic}
        return network, geographic

    def _check(self, network: Network, geographic: set[int]) -> None:
        problems, faults = [*self._problems, *faulty_corrections(network)], list(faulty_settings(network))
        if not faults and "crs" not in self._faulty:
            problems += faulty_geography(network, geographic)
        if network.grid or not geographic:
            problems += fixed_without_values(network)
        if not self._faulty:
            problems += missing_sigmas(network)
        for key, message in faults:
            file, line = self._stated_at.get(key, (0, 0))
            problems.append(Problem(message, self._names[file], line))
        if not problems and not len(network.used):
            problems.append(network.problem("there are no observations to adjust. `geoadj init` writes an example."))
        if problems:
            order = {name: number for number, name in enumerate(self._names)}
            raise InputError(
                sorted(dict.fromkeys(problems), key=lambda problem: (order.get(problem.file, len(order)), problem.line))
            )
