"""The stations and observations of a network while it is read, in forms that are quick to add to."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse
from geoadj.formats.assembly.listed_station import ListedStation
from geoadj.formats.parsing.words import parse_name
from geoadj.network import kinds
from geoadj.network.columns import NONE, USUAL, Observations, Stations, constant


class GrowingStations:
    """Stations are numbered in the order in which they are first named."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.listed: dict[int, ListedStation] = {}
        self.velocities: dict[int, Sequence[float]] = {}
        self.geoid: dict[int, Sequence[float]] = {}
        self.descriptions: dict[int, str] = {}

    def number(self, name: object) -> int:
        number = self.numbers.get(name) if isinstance(name, str) else None
        return self.numbers.setdefault(parse_name(name), len(self.numbers)) if number is None else number

    def number_lines(self, origins: Sequence[str], targets: Sequence[str]) -> tuple[Indices, Indices]:
        def looked_up(numbers: dict[str, int]) -> tuple[Indices, Indices]:
            starts = np.fromiter(map(numbers.__getitem__, origins), np.int32, len(origins))
            return starts, np.fromiter(map(numbers.__getitem__, targets), np.int32, len(targets))

        try:
            return looked_up(self.numbers)
        except KeyError:
            in_order = dict.fromkeys(chain.from_iterable(zip(origins, targets, strict=True)))
            return looked_up({name: self.number(name) for name in in_order})

    @property
    def geographic(self) -> dict[int, tuple[float, ...]]:
        return {number: station.geographic for number, station in self.listed.items() if station.geographic}

    @property
    def geocentric(self) -> dict[int, tuple[float, ...]]:
        return {number: station.geocentric for number, station in self.listed.items() if station.geocentric}

    def finished(self, observations: Observations) -> Stations:
        count = len(self.numbers)
        first_rows = np.full(count, len(observations))
        for rows, stations in observations.ends():
            np.minimum.at(first_rows, stations, rows)
        file, line = np.append(observations.file, 0)[first_rows], np.append(observations.line, 0)[first_rows]

        coordinates, geoid, velocity = np.full((3, count, 3), np.nan)
        fixed, datum = np.zeros((2, count, 3), bool)
        numbers, listed = list(self.listed), self.listed.values()
        coordinates[numbers] = np.reshape([station.coordinates for station in listed], (-1, 3))
        file[numbers], line[numbers] = [station.file for station in listed], [station.line for station in listed]
        for number, station in self.listed.items():
            if station.fixed or station.datum:
                fixed[number, list(station.fixed)] = datum[number, list(station.datum)] = True
        geoid[list(self.geoid)] = np.reshape(list(self.geoid.values()), (-1, 3))
        descriptions = np.full(count, None, object)
        descriptions[list(self.descriptions)] = list(self.descriptions.values())
        velocity[list(self.velocities)] = np.reshape(list(self.velocities.values()), (-1, 3))
        ellipsoidal, frame = np.zeros(count, bool), np.full(count, NONE, np.int32)
        ellipsoidal[numbers] = [station.ellipsoidal for station in listed]
        frame[numbers] = [
            station.frame if station.plan_frame != station.height_frame else station.plan_frame for station in listed
        ]
        return Stations(
            name=np.array(list(self.numbers), object),
            description=descriptions,
            coordinates=coordinates,
            fixed=fixed,
            datum=datum & ~fixed,
            geoid=geoid,
            ellipsoidal=ellipsoidal,
            frame=frame,
            velocity=velocity,
            file=file,
            line=line,
        )


class GrowingObservations:
    def __init__(self) -> None:
        self.kinds = array("b")
        self.values = array("d")
        self.numbers = array("i")  # origin, target, direction set, file and line of each
        self.details: dict[str, dict[int, Any]] = defaultdict(dict)  # by column and row: what differs from `USUAL`
        self.runs: list[tuple[str, range, Floats]] = []  # the same for many rows at once: column, rows and values
        self.correlations: list[tuple[Floats, Indices, Indices]] = []  # each between an earlier and a later row

    def last_target(self) -> int | None:
        return self.numbers[-4] if self.numbers else None

    def number_columns(self) -> Indices:
        return np.array(self.numbers, np.int32).reshape(-1, 5).T.copy()

    def correlate(self, rows: Indices, covariances: Floats) -> Floats:
        """Keeps the correlations of some matrices of one size, each with its rows, and returns their sigmas."""
        sigmas: Floats = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
        matrix, first, second = np.nonzero(np.triu(covariances, k=1))
        values = covariances[matrix, first, second] / (sigmas[matrix, first] * sigmas[matrix, second])
        self.correlations.append((values, rows[matrix, first].astype(np.int32), rows[matrix, second].astype(np.int32)))
        return sigmas

    def finished(self) -> Observations:
        origin, target, direction_set, file, line = self.number_columns()
        kind, value = np.array(self.kinds, np.int8), np.array(self.values)
        columns = {name: constant(default, len(kind)) for name, default in USUAL.items()}
        varying = {"length", *(name for name, _, _ in self.runs), *(name for name in USUAL if self.details[name])}
        columns |= {name: columns[name].copy() for name in varying}
        for name, rows, values in self.runs:
            columns[name][rows.start : rows.stop] = values
        for name in varying:
            columns[name][list(self.details[name])] = list(self.details[name].values())
        distances = np.isin(kind, [distance.code for distance in kinds.DISTANCES])
        columns["length"][distances] = value[distances]
        return Observations(
            kind, origin, target, value=value, direction_set=direction_set, file=file, line=line, **columns
        )

    def correlation(self) -> Sparse | None:
        if not any(len(values) for values, _, _ in self.correlations):
            return None
        values, first, second = (np.concatenate(part) for part in zip(*self.correlations, strict=True))
        upper = sparse.csr_array((values, (first, second)), shape=(len(self.kinds),) * 2)
        return sparse.csr_array(upper + upper.T)
