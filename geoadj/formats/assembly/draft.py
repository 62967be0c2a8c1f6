"""A network while it is being read: readers add to it in metres and radians, and it collects their problems."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse
from geoadj.errors import InputError, Problem
from geoadj.formats.assembly.geography import faulty_geography, on_grid
from geoadj.formats.assembly.input_files import Provenance
from geoadj.formats.assembly.slips import SLIPS
from geoadj.formats.assembly.validation import faulty_settings, fixed_without_values, missing_sigmas
from geoadj.formats.parsing.words import BadValue, parse_name
from geoadj.network import kinds
from geoadj.network.criteria import Criterion
from geoadj.network.kinds import AXIS_NAMES, KINDS, Kind
from geoadj.network.network import NONE, USUAL, Network, Observations, Stations, constant
from geoadj.network.planned import with_lengths
from geoadj.network.settings import Settings
from geoadj.network.units import Sigma, Units

SAME_COORDINATE = 1e-7
NO_AXES: frozenset[int] = frozenset()
MOST_REMARKS = 20
_CODES = {kind: code for code, kind in enumerate(KINDS)}


@dataclass(slots=True)
class ListedStation:
    file: int
    line: int
    coordinates: list[float]
    fixed: frozenset[int]
    datum: frozenset[int]


class Draft(Provenance):
    def __init__(self, file: str = "") -> None:
        super().__init__(file)
        self.geographic: dict[int, tuple[float, float]] = {}  # longitude and latitude, of stations given by those
        self.ellipsoidal: set[int] = set()  # stations whose heights were given above the ellipsoid
        self.geoid: dict[int, Sequence[float]] = {}
        self.title, self.axes, self.units = "", "", Units()
        self.settings: dict[str, Any] = {}
        self.planned = False  # whether values may be absent
        self.criteria: dict[str, Criterion] = {}
        self.sigmas: dict[str, Sigma] = {}
        self.instruments: dict[str, dict[str, Sigma]] = {}
        self.groups: dict[str, int] = {}
        self.members: dict[int, list[int]] = defaultdict(list)  # the rows of each group
        self.faulty_rules: set[str] = set()
        self.deferred: list[Callable[[], None]] = []  # what can be settled only once everything is read
        self.reviews: list[Callable[[Network], Iterable[Problem]]] = [*SLIPS]  # sources of warnings
        self.stations: dict[str, int] = {}
        self.listed: dict[int, ListedStation] = {}
        self.details: dict[str, dict[int, Any]] = defaultdict(dict)
        self.kinds = array("b")
        self._values = array("d")
        self._numbers = array("i")  # origin, target, direction set, file and line of each observation
        self._correlations: list[tuple[Sequence[int], Floats]] = []
        self._sets = 0

    def __len__(self) -> int:
        return len(self.kinds)

    def locate(self, name: object, longitude: float, latitude: float) -> None:
        if self.geographic.setdefault(self.station(name), (longitude, latitude)) != (longitude, latitude):
            raise BadValue("it is given twice with different positions. Keep one, or rename one.")

    def targets(self) -> Sequence[int]:
        return self._numbers[1::5]

    def ends(self) -> tuple[Indices, Indices]:
        """Of each line so far."""
        origin, target = np.array(self._numbers, np.int32).reshape(-1, 5).T[:2]
        return origin[origin != NONE], target[origin != NONE]

    def station(self, name: object) -> int:
        number = self.stations.get(name) if isinstance(name, str) else None
        return self.stations.setdefault(parse_name(name), len(self.stations)) if number is None else number

    def list_station(
        self,
        name: object,
        coordinates: Sequence[float],
        line: int,
        fixed: frozenset[int] = NO_AXES,
        datum: frozenset[int] = NO_AXES,
    ) -> None:
        new = ListedStation(self.file, line, list(coordinates), fixed, datum)
        if (listed := self.listed.setdefault(self.station(name), new)) is new:
            return
        for axis, (before, now) in enumerate(zip(listed.coordinates, coordinates, strict=True)):
            if not math.isnan(before) and axis not in fixed and listed.file in self.ancestors():
                continue  # an approximation yields to what the including file says
            if abs(now - before) > SAME_COORDINATE:
                where = f"{self.files[listed.file]}:" if listed.file != self.file else "line "
                earlier = f" on {where}{listed.line}" if line else ""
                raise BadValue(
                    f"it is given twice with different coordinates: {AXIS_NAMES[axis]} {self.units.value(now)} here, "
                    f"and {self.units.value(before)}{earlier}. Keep one, or rename one."
                )
            if not math.isnan(now):
                listed.coordinates[axis] = now
        listed.fixed |= fixed
        listed.datum |= datum

    def number_stations(self, origins: Sequence[str], targets: Sequence[str]) -> tuple[Indices, Indices]:
        try:
            starts, ends = (
                np.fromiter(map(self.stations.__getitem__, names), np.int32, len(names)) for names in (origins, targets)
            )
        except KeyError:
            numbers = {
                name: self.station(name)
                for name in dict.fromkeys(chain.from_iterable(zip(origins, targets, strict=True)))
            }
            starts, ends = (
                np.fromiter(map(numbers.__getitem__, names), np.int32, len(names)) for names in (origins, targets)
            )
        return starts, ends

    def new_set(self, count: int = 1) -> int:
        """The number of the first of `count` new sets."""
        self._sets += count
        return self._sets - count

    def observe_many(
        self, codes: Indices, starts: Indices, ends: Indices, values: Floats, sets: Indices, lines: Indices
    ) -> None:
        self.kinds.frombytes(codes.astype(np.int8).tobytes())
        self._values.frombytes(values.tobytes())
        numbers = np.column_stack([starts, ends, sets, np.full(len(codes), self.file), lines])
        self._numbers.frombytes(numbers.astype(np.intc).tobytes())

    def observe(
        self, kind: Kind, names: Sequence[object], value: float, line: int, direction_set: int = NONE, **details: Any
    ) -> int:
        """Add one scalar, with its stations in the order of the kind's roles. Returns its row."""
        stations = [self.station(name) for name in names]
        if len(set(stations)) < len(stations):
            raise BadValue("a line cannot run from a station to itself. Correct one of the names.")
        if kind in kinds.DISTANCES:
            if value <= 0:
                raise BadValue("a distance must be above zero. Correct it.")
        elif kind is kinds.ZENITH and (value < 0 or value > math.tau):
            raise BadValue("a zenith angle counts from 0 overhead to a full turn. Convert a vertical angle to that.")
        row = len(self.kinds)
        self.kinds.append(_CODES[kind])
        self._values.append(value)
        self._numbers.extend((stations[0] if len(stations) > 1 else NONE, stations[-1], direction_set, self.file, line))
        if kind is kinds.ANGLE:
            self.details["backsight"][row] = stations[1]
        for name, detail in details.items():
            self.details[name][row] = detail
        if "group" in details:
            self.members[details["group"]].append(row)
        return row

    def correlate(self, rows: Sequence[int], covariance: Floats) -> None:
        variances = covariance.diagonal()
        if (variances <= 0).any():
            raise BadValue(f"variance {(variances <= 0).argmax() + 1} of the matrix is not above zero. Correct it.")
        sigma = np.sqrt(variances)
        self.details["sigma"].update(zip(rows, sigma.tolist(), strict=True))
        self._correlations.append((rows, np.triu(covariance / np.outer(sigma, sigma), k=1)))

    def build(self) -> Network:
        stated = self.problems.copy(), self.details["sigma"].copy(), self._correlations.copy()
        try:
            for settle in self.deferred:
                settle()
            return self._network()
        finally:  # a builder may go on, and build again
            self.problems, self.details["sigma"], self._correlations = stated

    def _network(self) -> Network:
        if self.settings.get("datum_stations") or any(station.datum for station in self.listed.values()):
            self.settings.setdefault("datum", "free")
        observations = self._observations()
        stations = self._stations(observations)
        network = Network(
            stations=stations,
            observations=observations,
            criteria=dict(self.criteria),
            title=self.title,
            units=self.units,
            settings=Settings(**self.settings),
            sigmas=dict(self.sigmas),
            instruments={name: dict(rules) for name, rules in self.instruments.items()},
            groups=tuple(self.groups),
            correlation=self._correlation(),
            files=tuple(self.files),
            axes=self.axes,
            warnings=tuple(self.warnings),
            stated_at=self._stated_by_user(),
        )
        network = on_grid(network, self.geographic, self.ellipsoidal)
        if self.planned and len(self):
            network = replace(network, observations=with_lengths(network.observations, network.stations.coordinates))
        faults = list(faulty_settings(network))
        problems = [
            *self.problems,
            *([] if faults or "crs" in self.faulty_rules else faulty_geography(network, self.geographic)),
        ]
        problems += [] if self.geographic and not network.grid else fixed_without_values(network)
        problems += [] if self.faulty_rules else missing_sigmas(network)
        for key, message in faults:
            file, line = self.stated_at.get(key, (0, 0))
            problems.append(Problem(message, self.files[file], line))
        if not problems and not len(network.used):
            problems.append(network.problem("there are no observations to adjust. `geoadj init` writes an example."))
        if problems:
            order = {name: number for number, name in enumerate(self.files)}
            raise InputError(
                sorted(dict.fromkeys(problems), key=lambda problem: (order.get(problem.file, len(order)), problem.line))
            )
        remarks = (remark for review in self.reviews for remark in islice(review(network), MOST_REMARKS))
        return replace(network, warnings=(*network.warnings, *remarks))

    def _stated_by_user(self) -> dict[str, tuple[int, int]]:
        """Not what another program's project holds whether it is wanted or not, which has a file and no line."""
        stated = {what: (file, line) for what, (file, line) in self.stated_at.items() if line or not self.files[file]}
        return stated | dict.fromkeys(self.overridden, (0, 0))

    def _observations(self) -> Observations:
        origin, target, direction_set, file, line = np.array(self._numbers, np.int32).reshape(-1, 5).T.copy()
        kind, value = np.array(self.kinds, np.int8), np.array(self._values)
        columns = {name: constant(default, len(self)) for name, default in USUAL.items()}
        for name in (name for name in USUAL if self.details[name] or name == "length"):
            columns[name] = column = columns[name].copy()
            column[list(self.details[name])] = list(self.details[name].values())
        distances = np.isin(kind, [distance.code for distance in kinds.DISTANCES])
        columns["length"][distances] = value[distances]
        return Observations(
            kind, origin, target, value=value, direction_set=direction_set, file=file, line=line, **columns
        )

    def _stations(self, observations: Observations) -> Stations:
        count = len(self.stations)
        first = np.full(count, len(observations))
        for rows, stations in observations.ends():
            np.minimum.at(first, stations, rows)
        file, line = np.append(observations.file, 0)[first], np.append(observations.line, 0)[first]
        coordinates, fixed, datum = np.full((count, 3), np.nan), np.zeros((count, 3), bool), np.zeros((count, 3), bool)
        numbers, listed = list(self.listed), self.listed.values()
        coordinates[numbers] = np.reshape([station.coordinates for station in listed], (-1, 3))
        file[numbers], line[numbers] = [station.file for station in listed], [station.line for station in listed]
        for number, station in self.listed.items():
            if station.fixed or station.datum:
                fixed[number, list(station.fixed)] = datum[number, list(station.datum)] = True
        geoid = np.full((count, 3), np.nan)
        geoid[list(self.geoid)] = np.reshape(list(self.geoid.values()), (-1, 3))
        return Stations(np.array(list(self.stations), object), coordinates, fixed, datum & ~fixed, geoid, file, line)

    def _correlation(self) -> Sparse | None:
        entries = []
        for rows, upper in self._correlations:
            first, second = np.nonzero(upper)
            entries.append((upper[first, second], np.array(rows)[first], np.array(rows)[second]))
        if not any(len(values) for values, _, _ in entries):
            return None
        values, first, second = (np.concatenate(part) for part in zip(*entries, strict=True))
        upper = sparse.csr_array((values, (first, second)), shape=(len(self), len(self)))
        return sparse.csr_array(upper + upper.T)
