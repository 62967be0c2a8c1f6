"""Simulated surveys, and a dense adjustment of them. Neither shares any arithmetic with geoadj."""

import copy
import math
from dataclasses import dataclass, field, replace

import numpy as np

import geoadj

SECOND = math.pi / 648_000
ANGULAR = ("direction", "angle", "azimuth", "zenith")
AXES = {"height_difference": [2], "slope_distance": [0, 1, 2], "zenith": [0, 1, 2]}


@dataclass
class Measurement:
    kind: str
    stations: tuple
    sigma: float
    value: float = 0.0
    direction_set: int = -1
    axis: int = 0
    options: dict = field(default_factory=dict)

    @property
    def axes(self):
        return [self.axis] if self.kind in ("vector", "coordinate") else AXES.get(self.kind, [0, 1])

    def compute(self, points, orientations):
        first, last = points[self.stations[0]], points[self.stations[-1]]
        east, north, up = last - first
        sighted = up + self.options.get("ht", 0) - self.options.get("hi", 0)
        match self.kind:
            case "distance":
                return math.hypot(east, north)
            case "azimuth":
                return math.atan2(east, north)
            case "direction":
                return math.atan2(east, north) - orientations[self.direction_set]
            case "angle":
                back = points[self.stations[1]] - first
                return math.atan2(east, north) - math.atan2(back[0], back[1])
            case "height_difference":
                return up
            case "slope_distance":
                return math.hypot(east, north, sighted)
            case "zenith":
                return math.acos(sighted / math.hypot(east, north, sighted))
            case "vector":
                return (last - first)[self.axis]
        return first[self.axis]


class Survey:
    def __init__(self, points, fixed=(), seed=0, noise=1.0):
        self.truth = {name: np.array([*point, 0.0][:3], float) for name, point in points.items()}
        self.fixed, self.noise, self.random = list(fixed), noise, np.random.default_rng(seed)
        self.measurements, self.orientations, self.matrices = [], [], {}

    def add(self, kind, *stations, sigma=None, axis=0, direction_set=-1, **options):
        sigma = sigma or (2 * SECOND if kind in ANGULAR else 0.003)
        measurement = Measurement(kind, stations, sigma, 0.0, direction_set, axis, options)
        value = measurement.compute(self.truth, self.orientations) + self.noise * self.random.normal(0, sigma)
        self.measurements.append(replace(measurement, value=value % math.tau if kind in ANGULAR else value))
        return self

    def each(self, kind, lines, **options):
        """For lines written like "A-B B-C"."""
        for line in lines.split():
            for axis in range(3 if kind in ("vector", "coordinate") else 1):
                self.add(kind, *line.split("-"), axis=axis, **options)
        return self

    def directions(self, at, targets, **options):
        self.orientations.append(self.random.uniform(0, math.tau))
        for target in targets:
            self.add("direction", at, target, direction_set=len(self.orientations) - 1, **options)
        return self

    def correlate(self, rows, strength=0.5):
        mixing = self.random.normal(size=(len(rows), 2))
        shape = strength * mixing @ mixing.T + np.eye(len(rows))
        sigmas = np.array([self.measurements[row].sigma for row in rows]) / np.sqrt(shape.diagonal())
        self.matrices[tuple(rows)] = shape * np.outer(sigmas, sigmas)
        return self

    def covariance(self):
        covariance = np.diag([measurement.sigma**2 for measurement in self.measurements])
        for rows, matrix in self.matrices.items():
            covariance[np.ix_(rows, rows)] = matrix
        return covariance

    def rough(self, spread=0.05):
        return {name: point + self.random.normal(0, spread, 3) for name, point in self.truth.items()}

    def network(self, approximations=None):
        builder = geoadj.NetworkBuilder(angle_unit="deg")
        for name, point in self.truth.items():
            if name in self.fixed or name in (approximations or {}):
                builder.station(
                    name, *(point if name in self.fixed else approximations[name]), fixed=name in self.fixed
                )
        groups = {row: f"group{rows[0]}" for rows in self.matrices for row in rows}
        for row, this in enumerate(self.measurements):
            options = this.options | (
                {"group": groups[row]} if row in groups else {"sigma": this.sigma / self._unit(row)}
            )
            if options.get("fixed"):
                del options["sigma"]
            value = math.degrees(this.value) if this.kind in ANGULAR else this.value
            if this.kind == "direction":
                if row == 0 or self.measurements[row - 1].direction_set != this.direction_set:
                    readings = [m for m in self.measurements if m.direction_set == this.direction_set]
                    builder.directions(
                        this.stations[0], [(m.stations[1], math.degrees(m.value)) for m in readings], **options
                    )
            elif this.kind not in ("vector", "coordinate"):
                getattr(builder, this.kind)(*this.stations, value, **options)
            elif this.axis == 0:
                getattr(builder, this.kind)(
                    *this.stations, *(m.value for m in self.measurements[row : row + 3]), **options
                )
        for rows, matrix in self.matrices.items():
            units = [self._unit(row) for row in rows]
            builder.covariance(f"group{rows[0]}", matrix / np.outer(units, units))
        return builder.build()

    def adjust(self, approximations=None, **settings):
        return geoadj.adjust(self.network(approximations), **settings)

    def worst_error(self, result):
        """In sigmas of the coordinate."""
        return max(
            abs(getattr(station, axis) - true) / sigma
            for name, station in result.stations.items()
            for axis, true in zip("enh", self.truth[name], strict=True)
            if (sigma := getattr(station, f"sigma_{axis}"))
        )

    def _unit(self, row):
        return SECOND if self.measurements[row].kind in ANGULAR else 1.0


class Dense:
    """Textbook formulas on full matrices, with numerical derivatives, started from the truth."""

    def __init__(self, survey, *, defect=0):
        self.survey = survey
        touched = {(name, axis) for m in survey.measurements for name in m.stations for axis in m.axes}
        self.unknowns = sorted((name, axis) for name, axis in touched if name not in survey.fixed)
        self.covariance = survey.covariance()
        self.weight = np.linalg.inv(self.covariance)
        parameters = np.array([survey.truth[name][axis] for name, axis in self.unknowns] + survey.orientations)
        steps = np.diag([1e-3] * len(self.unknowns) + [1e-5] * len(survey.orientations))
        for _ in range(4):
            slopes = [
                (self.misclosures(parameters + s) - self.misclosures(parameters - s)) / (2 * s.sum()) for s in steps
            ]
            self.design = np.column_stack(slopes)
            self.cofactors = self._inverse(self.design.T @ self.weight @ self.design, defect)
            parameters = parameters - self.cofactors @ self.design.T @ self.weight @ self.misclosures(parameters)
        self.parameters, self.residuals = parameters, self.misclosures(parameters)
        residual_covariance = self.covariance - self.design @ self.cofactors @ self.design.T
        self.redundancy = np.diag(residual_covariance @ self.weight)
        self.error_weights = self.weight @ residual_covariance @ self.weight
        self.sum_of_squares = self.residuals @ self.weight @ self.residuals

    @property
    def w(self):
        return -self.weight @ self.residuals / np.sqrt(self.error_weights.diagonal())

    def misclosures(self, parameters):
        points = {name: point.copy() for name, point in self.survey.truth.items()}
        for (name, axis), value in zip(self.unknowns, parameters, strict=False):
            points[name][axis] = value
        misses = [(m, m.compute(points, parameters[len(self.unknowns) :]) - m.value) for m in self.survey.measurements]
        return np.array([math.remainder(miss, math.tau) if m.kind in ANGULAR else miss for m, miss in misses])

    def _inverse(self, normal, defect):
        """For a free network, by bordering with inner constraints on the coordinates."""
        scale = 1 / np.sqrt(normal.diagonal())
        null = np.linalg.eigh(normal * np.outer(scale, scale))[1][:, :defect] * scale[:, None]
        null[len(self.unknowns) :] = 0
        null = np.linalg.qr(null)[0] * np.median(normal.diagonal())
        return np.linalg.inv(np.block([[normal, null], [null.T, np.zeros((defect, defect))]]))[
            : len(normal), : len(normal)
        ]


def scattered(count, seed, size=1000.0):
    """Named points, none too close to another."""
    random, points = np.random.default_rng(seed), []
    while len(points) < count:
        point = random.uniform(0, [size, size, size / 10])
        if all(math.dist(point[:2], other[:2]) > 0.4 * size / math.sqrt(count) for other in points):
            points.append(point)
    return {f"P{number}": point for number, point in enumerate(points)}


def nearest(points, name, count, among=None):
    others = [other for other in (points if among is None else among) if other != name]
    return sorted(others, key=lambda other: math.dist(points[name][:2], points[other][:2]))[:count]


def mesh(count, seed, fixed=2, neighbours=4):
    """Directions and distances to the nearest stations, with ties that keep it all one rigid piece."""
    points = scattered(count, seed)
    survey = Survey(points, list(points)[:fixed], seed)
    for number, name in enumerate(points):
        targets = list(
            dict.fromkeys(nearest(points, name, neighbours) + nearest(points, name, 2, list(points)[:number]))
        )
        survey.directions(name, targets)
        for target in targets[::2]:
            survey.add("distance", name, target)
    return survey


def random_solvable(seed, count=10):
    """Each new station is tied in by a method picked at random, and only stations far apart may be fixed."""
    points = scattered(count, seed)
    names, random = list(points), np.random.default_rng(seed)
    survey = Survey(points, random.choice(names, 3, replace=False).tolist(), seed)
    survey.each("distance", "P0-P1 P1-P2 P0-P2 P0-P3 P1-P3 P2-P3").add("angle", "P0", "P1", "P2")
    for number, name in list(enumerate(names))[4:]:
        a, b, c, d = random.choice(names[:number], 4, replace=False).tolist()
        match random.choice(["polar", "intersection", "arcs", "resection", "free station", "side", "angles"]):
            case "polar":
                survey.directions(a, [b, name]).add("distance", a, name)
            case "intersection":
                survey.directions(a, [b, name]).directions(b, [c, name]).directions(c, [a, name])
            case "arcs":
                survey.each("distance", f"{a}-{name} {b}-{name} {c}-{name}")
            case "resection":
                survey.directions(name, [a, b, c, d])
            case "free station":
                survey.directions(name, [a, b]).each("distance", f"{name}-{a} {name}-{b}")
            case "side":
                survey.directions(a, [b, name]).directions(name, [a, b, c])
            case "angles":
                survey.each("angle", f"{name}-{a}-{b} {name}-{b}-{c} {d}-{a}-{name}")
    return survey


def spatial(seed=3):
    """Return a survey of seven stations in space, with every simulated kind and two groups of correlated values."""
    points = scattered(7, seed)
    survey = Survey(points, ["P0"], seed)
    for name in points:
        targets = nearest(points, name, 3)
        survey.directions(name, targets)
        for target in targets[:2]:
            survey.add("slope_distance", name, target, hi=1.6, ht=1.3).add("zenith", name, target, hi=1.6, ht=1.3)
    survey.each("height_difference", "P0-P3 P3-P5").each("angle", "P1-P2-P6").add("azimuth", "P4", "P5")
    first_distance = len(survey.measurements)
    survey.each("distance", "P1-P5 P2-P6")
    first_vector = len(survey.measurements)
    survey.each("vector", "P0-P1 P0-P2 P2-P4 P3-P5 P5-P6 P1-P6")
    vector_rows = list(range(first_vector, len(survey.measurements)))
    survey.each("coordinate", "P6")
    survey.correlate([0, 1, 2, first_distance, first_distance + 1])
    return survey.correlate(vector_rows)


def with_error(survey, rows, errors):
    """Return a copy of the survey with errors, in metres or radians, added to the measurements in `rows`."""
    changed = copy.deepcopy(survey)
    for row, error in zip(np.atleast_1d(rows), np.atleast_1d(errors), strict=True):
        changed.measurements[row].value += error
    return changed
