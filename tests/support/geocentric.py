"""A dense adjustment of a simulated job in geocentric coordinates: numerical derivatives and bordered normals."""

import numpy as np
from scipy.linalg import orth

from benchmarks.combinations import REFRACTION


class Geocentric:
    """The unknowns are X, Y and Z of each station that is not fixed, then the orientations and the extras."""

    def __init__(self, job, values):
        self.job, self.values = job, values
        self.free = [number for number, name in enumerate(job.names) if name not in job.fixed]
        self.size = 3 * len(self.free)
        self.held = job.covariance.diagonal() == 0
        self.angular = np.array([m.angular for m in job.measurements])
        self.sets = np.array([[m.kind == "direction" and m.start == at for at in job.sets] for m in job.measurements])
        self.weight = np.zeros_like(job.covariance)
        self.weight[np.ix_(~self.held, ~self.held)] = np.linalg.inv(job.covariance[np.ix_(~self.held, ~self.held)])
        self.parameters = np.zeros(self.size + len(job.sets) + len(job.extras))
        self.step = job.extent * 2e-5 if job.sighted else 10.0
        steps = np.diag([self.step] * self.size + [1e-3] * len(job.sets) + [0.1] * len(job.extras))
        for _ in range(3):
            self.design = np.column_stack([self._slope(self.misclosures, step) for step in steps])
            self.datum, misses = self._inner_constraints(), self.misclosures(self.parameters)
            self.inverse = self._bordered_inverse(np.vstack([self.design[self.held], self.datum.T]))
            right = [self.design.T @ self.weight @ misses, misses[self.held], self.datum.T @ self.parameters]
            self.parameters = self.parameters - (self.inverse @ np.concatenate(right))[: len(steps)]
        self.cofactors = self.inverse[: len(steps), : len(steps)]
        self.residuals = self.misclosures(self.parameters)
        self.sum_of_squares = self.residuals @ self.weight @ self.residuals
        self.dof = len(values) - len(steps) + self.datum.shape[1]
        self.residual_covariance = job.covariance - self.design @ self.cofactors @ self.design.T
        self.error_weights = self.weight @ self.residual_covariance @ self.weight

    def points(self, parameters):
        points = self.job.given.copy()
        points[self.free] += parameters[: self.size].reshape(-1, 3)
        return points

    def misclosures(self, parameters, points=None):
        extras = dict(zip(self.job.extras, parameters[self.size + len(self.job.sets) :], strict=True))
        points = self.points(parameters) if points is None else points
        computed = self.job.computed(
            points, extras.get("additive_constant", 0), REFRACTION + extras.get("refraction", 0)
        )
        misses = computed - self.sets @ parameters[self.size :][: len(self.job.sets)] - self.values
        return np.where(self.angular, (misses + np.pi) % (2 * np.pi) - np.pi, misses)

    def _slope(self, function, step):
        """Five points, as one of the stations may be near a pole."""
        far_behind, behind, ahead, far_ahead = (function(self.parameters + k * step) for k in (-2, -1, 1, 2))
        return (8 * (ahead - behind) - (far_ahead - far_behind)) / (12 * step.sum())

    def _inner_constraints(self):
        """Those motions of a rigid body, about any fixed station, that the kinds of observation leave open."""
        job, points = self.job, self.points(self.parameters)
        if job.combination.datum == "fixed":
            return np.zeros((len(self.parameters), 0))
        pivot = points[job.numbers(job.fixed)[0]] if job.fixed else points.mean(axis=0)
        vectors = [(m.start, m.end) for m in job.measurements if m.kind == "vector" and m.end in job.names[:7]]
        axes = [] if vectors else [job.horizons(pivot[None])[0, 2]] if job.sighted else np.eye(3)
        motions = [np.cross(axis, points - pivot) / job.extent for axis in axes]
        motions += [] if job.fixed else [np.tile(axis, (len(points), 1)) for axis in np.eye(3)]
        carrying = np.array([name in job.datum_stations or not job.datum_stations for name in job.names])[:, None]
        constraints = np.zeros((len(self.parameters), len(motions)))
        for column, motion in zip(constraints.T, motions, strict=True):
            column[: self.size] = (motion * carrying)[self.free].ravel()
        return orth(constraints) if motions else constraints

    def _bordered_inverse(self, constraints):
        normal = self.design.T @ self.weight @ self.design
        scale = 1 / np.sqrt(normal.diagonal())
        scale = np.concatenate([scale, 1 / np.linalg.norm(constraints * scale, axis=1)])
        bordered = np.block([[normal, constraints.T], [constraints, np.zeros((len(constraints),) * 2)]])
        return np.linalg.inv(bordered * np.outer(scale, scale)) * np.outer(scale, scale)

    def reported_axes(self):
        """For each station, the derivatives of the east, north and height that are reported by X, Y and Z."""
        job, points = self.job, self.points(self.parameters)
        if job.geographic or not job.crs:
            return job.horizons(points)
        slopes = [(job.in_the_file(points + step) - job.in_the_file(points - step)) / 20 for step in 10 * np.eye(3)]
        return np.stack(slopes, axis=2)

    def functions(self, names):
        """The reported coordinates of these stations, by the unknowns."""
        rows, axes = np.zeros((len(names), 3, len(self.parameters))), self.reported_axes()
        for row, station in zip(rows, self.job.numbers(names), strict=True):
            if station in self.free:
                row[:, 3 * self.free.index(station) :][:, :3] = axes[station]
        return rows.reshape(3 * len(names), -1)

    def by_control(self, name):
        """The derivatives of the observations by the reported east, north and height of a fixed station."""
        station, points, columns = self.job.names.index(name), self.points(self.parameters), []
        for move in np.linalg.inv(self.reported_axes()[station]).T:
            moved = np.outer(np.arange(len(points)) == station, move) * self.step / 10
            ahead, behind = (self.misclosures(self.parameters, points + sign * moved) for sign in (1, -1))
            columns.append((ahead - behind) / (self.step / 5))
        return np.column_stack(columns)

    def response(self, errors):
        """What these errors in the observations (columns), held ones too, do to the unknowns and to the residuals."""
        right = [
            self.design.T @ self.weight @ errors,
            errors[self.held],
            np.zeros((self.datum.shape[1], errors.shape[1])),
        ]
        shifts = (self.inverse @ np.vstack(right))[: len(self.parameters)]
        return shifts, self.design @ shifts - errors
