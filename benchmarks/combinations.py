"""Simulated networks in which features meet, from a kilometre in the plane to the whole globe.

Their observations are computed in geocentric coordinates, with none of geoadj's own geometry.
"""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyproj

SECOND, RADIUS, REFRACTION = math.pi / 648_000, 6_371_000.0, 0.13
GEOD = pyproj.Geod(ellps="WGS84")
CARTESIAN = pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84")
# The system, the longitude and latitude of the middle, and the extent in metres.
PLACES = {
    "plane": ("", 0, 0, 1e3),
    "UTM, 1 km": ("EPSG:32633", 17.5, 48, 1e3),
    "UTM, 30 km": ("EPSG:32633", 17.5, 48, 3e4),
    "not conformal, 10 km": ("+proj=sinu +ellps=WGS84 +type=crs", 20, 55, 1e4),
    "polar grid, 2 km": ("EPSG:3031", 0, -90, 2e3),
    "geographic, 1 km": ("EPSG:4326", -66.6, 45.9, 1e3),
    "antimeridian, 10 km": ("EPSG:4326", 180, -17, 1e4),
    "pole, 1 km": ("EPSG:4326", 0, 90, 1e3),
    "continent": ("EPSG:4326", 135, -25, 3e6),
    "globe": ("EPSG:4326", 30, 10, 3e7),
}
DATUMS = ("fixed", "free", "free on some", "free about one")
NAMES = "ABCDEFG"
MAX_SIGHT = 5e4  # metres; in a wider network nothing is sighted or levelled


@dataclass(frozen=True)
class Combination:
    place: str = "plane"
    datum: str = "fixed"
    estimated: bool = False
    correlated: bool = False
    held: bool = False
    extras: bool = False
    vectors: bool = False
    side_shots: bool = False
    chosen: str = ""
    seed: int = 0


@dataclass
class Measurement:
    kind: str
    start: str
    end: str
    sigma: float  # zero if it is held
    axis: int = 0

    @property
    def angular(self) -> bool:
        return self.kind in ("direction", "zenith", "azimuth")


@dataclass
class Job:
    """One set of true points and of lines between them, which can be observed again and again."""

    combination: Combination
    measurements: list[Measurement] = field(default_factory=list)

    def __post_init__(self) -> None:
        case, random = self.combination, np.random.default_rng(self.combination.seed)
        self.crs, longitude, latitude, self.extent = PLACES[case.place]
        self.sighted = self.extent <= MAX_SIGHT
        # Far side shots are vectors, which would not turn with a network of distances that is free to.
        self.names = [*NAMES, *(["S1", "S2"] if case.side_shots and (self.sighted or case.vectors) else [])]
        turns = np.arange(len(self.names)) * 2.4 + random.uniform(0, 0.5, len(self.names))
        reach = self.extent / 2 * np.sqrt((np.arange(len(self.names)) + 0.3) / len(NAMES))
        heights = random.uniform(0, min(self.extent / 8, 1500), len(turns))
        self.truth = np.column_stack([reach * np.sin(turns), reach * np.cos(turns), heights])
        if self.crs:
            places = GEOD.fwd(*np.broadcast_arrays(longitude, latitude, np.degrees(turns), reach))[:2]
            self.truth = np.column_stack(CARTESIAN.transform(*places, heights))
        self.given = self.truth + random.normal(0, 0.02, self.truth.shape)
        self.fixed = {"fixed": "AEG", "free about one": "B"}.get(case.datum, "")
        self.datum_stations = "ACDF" if case.datum == "free on some" else ""
        self.given[self.numbers(self.fixed)] = self.truth[self.numbers(self.fixed)]
        self.extras = ["additive_constant", *(["refraction"] if self.sighted else [])] if case.extras else []
        self._lay_out(random)
        self.sets = list(dict.fromkeys(m.start for m in self.measurements if m.kind == "direction"))
        self.groups = self._correlate(random) if case.correlated else []

    def numbers(self, names: str | list[str]) -> list[int]:
        return [self.names.index(name) for name in names]

    def _lay_out(self, random: np.random.Generator) -> None:
        case, add = self.combination, self.measurements.append
        pairs = list(itertools.combinations(NAMES, 2))
        # Every station sights its three successors, so that no part can come loose.
        sights = [(NAMES[n], NAMES[(n + step) % len(NAMES)]) for n in range(len(NAMES)) for step in (1, 2, 3)]
        sights += [("C", name) for name in self.names[len(NAMES) :]]
        for start, end in sorted(sights):
            if self.sighted:
                add(Measurement("direction", start, end, 1.5 * SECOND))
                add(Measurement("zenith", start, end, 2 * SECOND))
            if self.sighted or end in NAMES:
                add(Measurement("slope_distance", start, end, 0.002))
        if self.sighted:
            for start, end in (pairs[number] for number in random.choice(len(pairs), 4, replace=False)):
                add(Measurement("distance", start, end, 0.003))
                add(Measurement("height_difference", start, end, 0.004))
        if case.datum == "fixed" and self.sighted and "pol" not in case.place:
            add(Measurement("azimuth", "B", "F", 3 * SECOND))
        lines = [pairs[number] for number in random.choice(len(pairs), 7, replace=False)] if case.vectors else []
        for start, end in [*lines, *(sights[3 * len(NAMES) :] if not self.sighted else [])]:
            self.measurements += [Measurement("vector", start, end, 0.005, axis) for axis in range(3)]
        if case.held:
            add(Measurement("slope_distance", "D", "A", 0.0))

    def _correlate(self, random: np.random.Generator) -> list[tuple[list[int], np.ndarray]]:
        """The components of each vector, and the slope distances from each of three stations."""
        rows = [[n, n + 1, n + 2] for n, m in enumerate(self.measurements) if m.kind == "vector" and not m.axis]
        for start in "AEG":
            rows.append([n for n, m in enumerate(self.measurements) if (m.kind, m.start) == ("slope_distance", start)])
        groups = []
        for members in rows:
            mixing = random.normal(size=(len(members), 1))
            shape = 4 * mixing @ mixing.T + np.eye(len(members))
            sigmas = np.array([self.measurements[row].sigma for row in members]) / np.sqrt(shape.diagonal())
            groups.append((members, shape * np.outer(sigmas, sigmas)))
        return groups

    @cached_property
    def covariance(self) -> np.ndarray:
        covariance = np.diag([measurement.sigma**2 for measurement in self.measurements])
        for rows, matrix in self.groups:
            covariance[np.ix_(rows, rows)] = matrix
        return covariance

    def geodetic(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack(CARTESIAN.transform(*points.T, direction="INVERSE")) if self.crs else points

    def horizons(self, points: np.ndarray) -> np.ndarray:
        if not self.crs:
            return np.tile(np.eye(3), (len(points), 1, 1))
        longitude, latitude, _ = np.radians(self.geodetic(points).T)
        up = np.column_stack(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )
        east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(up))])
        return np.stack([east, np.cross(up, east), up], axis=1)

    def computed(self, points: np.ndarray, constant: float = 0.0, refraction: float = REFRACTION) -> np.ndarray:
        """Every measurement, with directions from north. Instruments stand 1.5 m high, and targets 2 m."""
        start, end = (self.numbers([getattr(m, role) for m in self.measurements]) for role in ("start", "end"))
        places, horizons = self.geodetic(points), self.horizons(points)
        chords, rises = points[end] - points[start], places[end, 2] - places[start, 2]
        marks = np.einsum("nij,nj->ni", horizons[start], chords)
        sights = np.einsum("nij,nj->ni", horizons[start], chords + 2 * horizons[end, 2] - 1.5 * horizons[start, 2])
        level = np.sqrt((chords**2).sum(axis=1) - rises**2)
        azimuths, distances = np.arctan2(*marks.T[:2]), level
        if self.crs:
            degrees, _, distances = GEOD.inv(*places[start, :2].T, *places[end, :2].T)
            turns = np.linalg.norm(np.cross(horizons[start, 2], horizons[end, 2]), axis=1)
            azimuths, distances = np.radians(degrees), distances + np.arcsin(turns) * (places[start, 2] + rises / 2)
        bends = ((0 if self.crs else 1) - refraction) * level / (2 * RADIUS)
        by_kind = {
            "direction": np.arctan2(*marks.T[:2]),
            "zenith": np.arctan2(np.hypot(*sights.T[:2]), sights[:, 2]) + bends,
            "slope_distance": np.linalg.norm(sights, axis=1) + constant,
            "distance": distances + constant,
            "height_difference": rises,
            "azimuth": azimuths,
            "vector": chords[np.arange(len(chords)), [m.axis for m in self.measurements]],
        }
        return np.array([by_kind[m.kind][row] for row, m in enumerate(self.measurements)])

    def observe(self, random: np.random.Generator, noise: float = 1.0) -> np.ndarray:
        values, vectors = self._spread
        return self._true_values + noise * vectors @ (np.sqrt(np.maximum(values, 0)) * random.normal(size=len(values)))

    @cached_property
    def _true_values(self) -> np.ndarray:
        return self.computed(self.truth)

    @cached_property
    def _spread(self) -> tuple[np.ndarray, np.ndarray]:
        sigmas = np.sqrt(self.covariance.diagonal())
        values, vectors = np.linalg.eigh(self.covariance / np.outer(sigmas + (sigmas == 0), sigmas + (sigmas == 0)))
        return values, sigmas[:, None] * vectors

    @property
    def geographic(self) -> bool:
        return self.crs == "EPSG:4326"

    def in_the_file(self, points: np.ndarray) -> np.ndarray:
        """East, north and height; or longitude, latitude and height."""
        places = self.geodetic(points)
        if not self.crs or self.geographic:
            return places
        return np.column_stack([*self._projection.transform(*places[:, :2].T), places[:, 2]])

    @cached_property
    def _projection(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(4326, self.crs, always_xy=True)

    def text(self, values: np.ndarray, given: np.ndarray | None = None) -> str:
        case, lines = self.combination, ["units m deg"]
        lines += [f'crs "{self.crs}"', "geoid_height 0"] if self.crs else ["curvature true"]
        lines += [] if case.datum == "fixed" else ["datum free"]
        lines += ["variance_factor estimated"] if case.estimated else []
        lines += [f"estimate {' '.join(self.extras)}"] if self.extras else []
        lines += [f"sensitivity_stations {' '.join(case.chosen)}"] if case.chosen else []
        keys = ("lon", "lat", "h") if self.geographic else "enh"
        for name, point in zip(self.names, self.in_the_file(self.given if given is None else given), strict=True):
            role = "fixed" if name in self.fixed else "datum" if name in self.datum_stations else ""
            lines.append(f"station {name} {' '.join(f'{k}={x:.15f}' for k, x in zip(keys, point, strict=True))} {role}")
        group_of = {row: f"g{number}" for number, (rows, _) in enumerate(self.groups) for row in rows}
        names = {"azimuth": "geodetic_azimuth", "vector": "gnss_vector"} if self.crs else {}
        for row, m in enumerate(self.measurements):
            if m.axis:
                continue
            own = (
                values[row : row + 3]
                if m.kind == "vector"
                else [np.degrees(values[row]) % 360 if m.angular else values[row]]
            )
            sigma = f"sigma={m.sigma / (SECOND if m.angular else 1)}" if m.sigma else "fixed"
            weight = f"group={group_of[row]}" if row in group_of else sigma
            heights = "hi=1.5 ht=2" if m.kind in ("zenith", "slope_distance") else ""
            written = " ".join(f"{value:.12f}" for value in own)
            lines.append(f"{names.get(m.kind, m.kind)} {m.start} {m.end} {written} {weight} {heights}")
        for number, (_, matrix) in enumerate(self.groups):
            lines += [f"covariance g{number} {' '.join(map(repr, row[n:].tolist()))}" for n, row in enumerate(matrix)]
        return "\n".join(lines)
