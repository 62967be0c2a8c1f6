"""Every reported statistic, in random combinations of features, against a dense geocentric solution and readjusting."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.linalg import eigh

import geoadj
from benchmarks.combinations import CARTESIAN, DATUMS, GEOD, PLACES, RADIUS, Combination, Job
from tests.support.geocentric import Geocentric

combinations = st.builds(
    Combination,
    place=st.sampled_from(list(PLACES)),
    datum=st.sampled_from(DATUMS),
    **dict.fromkeys(("estimated", "correlated", "held", "extras", "vectors", "side_shots"), st.booleans()),
    chosen=st.sampled_from(["", "C", "DF", "ACDF"]),
    seed=st.integers(0, 10_000),
)
DELTA0 = stats.norm.isf(0.0005) + stats.norm.ppf(0.8)


def adjusted(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "net.txt")).write_text(text)
        return geoadj.adjust(geoadj.read(path)).to_dict()


def noncentrality(dimension, dof):
    """Of χ², or of F with this second dof, for a power of 80% at 0.1%."""

    def shortfall(size):
        if dof is None:
            return stats.ncx2.sf(stats.chi2.isf(0.001, dimension), dimension, size) - 0.8
        return stats.ncf.sf(stats.f.isf(0.001, dimension, dof), dimension, dof, size) - 0.8

    return optimize.brentq(shortfall, 1, 1e4)


class Trial:
    def __init__(self, case):
        self.case, self.job = case, (job := Job(case))
        self.values = job.observe(np.random.default_rng(case.seed), 1.7 if case.estimated else 1.0)
        self.result, self.dense = adjusted(job.text(self.values)), Geocentric(job, self.values)
        self.scale = np.sqrt(self.dense.sum_of_squares / self.dense.dof) if case.estimated else 1.0
        self.units = np.where(self.dense.angular, np.pi / 180, 1)
        # Plumb lines resist a free datum faintly, so which motions it consists of is open to about extent / radius.
        self.tolerance = 2e-4 + (3 * job.extent / RADIUS if job.crs and job.sighted and case.datum != "fixed" else 0)
        self.adjusted_names = [name for name in job.names if name not in job.fixed]

    def close(self, expected, floor=0.0):
        return pytest.approx(expected, rel=self.tolerance, abs=floor, nan_ok=True)

    def column(self, key, sized=False):
        return np.array([entry[key] for entry in self.result["observations"]], float) * (self.units if sized else 1)

    def points(self, result):
        """Geocentric, or in the plane."""
        keys = ("longitude", "latitude", "h") if self.job.crs else "enh"
        table = np.array([[station[key] for key in keys] for station in result["stations"]])
        return np.column_stack(CARTESIAN.transform(*table.T)) if self.job.crs else table

    def lengths(self, shifts, names):
        """Of shifts of the unknowns (columns), in the reported sigmas of these stations."""
        functions = self.dense.functions(names)
        covariance = functions @ self.dense.cofactors @ functions.T * self.scale**2
        values, vectors = np.linalg.eigh(covariance)
        kept = values > 1e-9 * values.max()
        return (vectors[:, kept] / np.sqrt(values[kept])).T @ functions @ shifts

    def in_own_sigmas(self, shifts, names):
        """Of shifts of the unknowns (columns): each coordinate of these stations, in its reported sigma."""
        functions = self.dense.functions(names)
        variances = np.diag(functions @ self.dense.cofactors @ functions.T) * self.scale**2
        kept = variances > 1e-9 * variances.max()
        return (functions @ shifts)[kept] / np.sqrt(variances[kept, None])

    def rest(self, squares, dimension):
        """The scale of a test of errors with these squares, and its δ₀."""
        if not self.case.estimated:
            return 1.0, DELTA0
        left = self.dense.dof - dimension
        delta0 = DELTA0 * np.sqrt(noncentrality(dimension, left) / noncentrality(dimension, None))
        return np.sqrt((self.dense.sum_of_squares - squares) / left), delta0


def check_solution(trial):
    dense, job, result = trial.dense, trial.job, trial.result
    assert (result["summary"]["dof"], result["summary"]["datum_defect"]) == (dense.dof, dense.datum.shape[1])
    assert result["summary"]["sum_of_squares"] == pytest.approx(dense.sum_of_squares, rel=1e-4)
    assert trial.points(result) == pytest.approx(dense.points(dense.parameters), abs=1e-5 + trial.tolerance / 20)
    functions = dense.functions(job.names)
    covariance = (functions @ dense.cofactors @ functions.T * trial.scale**2).reshape(len(job.names), 3, -1, 3)
    for number, station in enumerate(result["stations"]):
        own = covariance[number, :, number]
        assert [station[f"sigma_{axis}"] for axis in "enh"] == trial.close(np.sqrt(own.diagonal()), 1e-7)
        ellipse, turn = station["ellipse"], np.radians(station["ellipse"]["azimuth"])
        axes = np.array([[np.sin(turn), np.cos(turn)], [np.cos(turn), -np.sin(turn)]])
        rebuilt = axes.T @ np.diag([ellipse["major"] ** 2, ellipse["minor"] ** 2]) @ axes
        assert rebuilt == pytest.approx(own[:2, :2], abs=2 * trial.tolerance * own[:2, :2].max() + 1e-14)
        longest = np.sqrt(np.linalg.eigvalsh(own)[-1])
        assert station["ellipsoid"]["major"] == trial.close(longest, 1e-7)
    for extra, variance in zip(
        result["extra_unknowns"], dense.cofactors.diagonal()[::-1][: len(job.extras)][::-1], strict=True
    ):
        assert extra["sigma"] == trial.close(trial.scale * np.sqrt(variance))


def check_lines(trial):
    dense, job = trial.dense, trial.job
    for line in trial.result["relative"][::6]:
        ends = job.numbers([line["from"], line["to"]])

        def measures(parameters, ends=ends, line=line):
            start, end = job.in_the_file(dense.points(parameters))[ends]
            if job.geographic:
                azimuth, _, distance = GEOD.inv(*start[:2], *end[:2])
            else:
                azimuth, distance = np.degrees(np.arctan2(*(end - start)[:2])), np.hypot(*(end - start)[:2])
            return np.array([distance, (azimuth - line["azimuth"] + 180) % 360 - 180, end[2] - start[2]])

        steps = np.eye(len(dense.parameters)) * dense.step / 10
        slopes = np.column_stack([measures(dense.parameters + s) - measures(dense.parameters - s) for s in steps])
        sigmas = trial.scale * np.sqrt(np.diag(slopes @ dense.cofactors @ slopes.T)) / (dense.step / 5)
        assert line["distance"] == pytest.approx(measures(dense.parameters)[0], abs=1e-4)
        found = [line[f"sigma_{key}"] for key in ("distance", "azimuth", "height_difference")]
        assert found == pytest.approx(sigmas, rel=trial.tolerance + 1e-3)


def check_observations(trial):
    dense, job, case = trial.dense, trial.job, trial.case
    sigmas, weights = np.sqrt(job.covariance.diagonal()), dense.error_weights.diagonal()
    checked = weights > 1e-4 * dense.weight.diagonal()
    weights = np.where(checked, weights, np.nan)
    w = -dense.weight @ dense.residuals / np.sqrt(weights)
    rest, delta0 = trial.rest(w**2, 1)
    detectable = delta0 * rest / np.sqrt(weights)
    assert np.abs(trial.column("residual", True) - dense.residuals)[checked] / sigmas[checked] == pytest.approx(
        0, abs=2e-3
    )
    assert trial.column("redundancy") == pytest.approx(np.diag(dense.residual_covariance @ dense.weight), abs=2e-4)
    assert trial.column("w") == trial.close(w, 2e-3)
    assert trial.column("tau") == trial.close(w / np.sqrt(dense.sum_of_squares / dense.dof), 2e-3)
    deviations = trial.scale * np.sqrt(dense.residual_covariance.diagonal()[checked])
    assert trial.column("sigma_residual", True)[checked] == trial.close(deviations)
    assert trial.column("sigma_error", True) == trial.close(rest / np.sqrt(weights))
    assert trial.column("error", True) * np.sqrt(weights) == trial.close(w, 2e-3)
    assert trial.column("detectable_error", True) == trial.close(detectable)

    shifts = dense.response(np.diag(np.nan_to_num(detectable)))[0]
    for prefix, names in (("", trial.adjusted_names), ("chosen_", list(case.chosen))):
        if names:
            lengths = np.linalg.norm(trial.lengths(shifts, names), axis=0) * (0 * detectable + 1)
            empirical = lengths * w / np.sqrt(weights) / detectable
            for key, expected in (("sensitivity", lengths), ("empirical_sensitivity", empirical)):
                # The open part of a datum turns a share of the whole network's shift onto the chosen stations.
                allowed = 5e-3 + trial.tolerance * np.abs(trial.column(key))
                assert np.isnan(trial.column(prefix + key)).tolist() == np.isnan(expected).tolist()
                assert (np.abs(trial.column(prefix + key) - expected) < allowed)[checked].all()
    moves = np.linalg.norm((dense.functions(job.names) @ shifts).reshape(len(job.names), 3, -1), axis=1).max(axis=0)
    assert [entry["shift"] for entry in trial.result["shifts"]] == trial.close(moves[checked], 1e-6)

    count = sum(measurement.end in job.names[:7] for measurement in job.measurements)
    outliers = trial.result["tests"]["outliers"]
    student = stats.t.isf(0.025 / count, dense.dof - 1)
    by_tau = student * np.sqrt(dense.dof / (dense.dof - 1 + student**2))
    assert outliers["critical"] == pytest.approx(
        by_tau if outliers["method"] == "tau-max" else stats.norm.isf(0.025 / count)
    )


def patterns_of(trial, family, test):
    """The errors in the observations (columns) that a unit of each of a group test's parameters makes."""
    dense, job, name = trial.dense, trial.job, test["name"]
    if family == "control":
        return dense.by_control(name)
    if family == "held":
        return np.eye(len(dense.held))[:, dense.held]
    if family == "vector":
        rows = [n for n, m in enumerate(job.measurements) if m.kind == "vector" and f"{m.start} to {m.end}" == name]
        horizon = job.horizons(dense.points(dense.parameters))[job.names.index(name.split()[-1])]
        return np.eye(len(dense.held))[:, rows] @ horizon.T
    kinds = {"index_error": ["zenith"], "additive_constant": ["distance", "slope_distance"]}.get(name)
    return None if kinds is None else np.array([[m.kind in kinds] for m in job.measurements], float)


def check_group_tests(trial):
    dense, case = trial.dense, trial.case
    for family, tests in trial.result["reliability"]["group_tests"].items():
        for test in tests[:3]:
            if (patterns := patterns_of(trial, family, test)) is None or test["dof"] != patterns.shape[1]:
                continue
            shifts, residuals = dense.response(patterns)
            strengths, pulls = residuals.T @ dense.weight @ residuals, residuals.T @ dense.weight @ dense.residuals
            errors, size = np.linalg.solve(strengths, pulls), len(pulls)
            rest, delta0 = trial.rest(errors @ pulls, size)
            unit = np.pi / 180 if test["name"] == "index_error" else 1
            sigmas = rest * np.sqrt(np.linalg.inv(strengths).diagonal())
            assert test["statistic"] == trial.close(errors @ pulls / rest**2 / (size if case.estimated else 1), 5e-3)
            limit = stats.f.isf(0.001, size, dense.dof - size) if case.estimated else stats.chi2.isf(0.001, size)
            assert test["critical"] == pytest.approx(limit)
            assert np.array(test["sigmas"]) * unit == pytest.approx(sigmas, rel=5 * trial.tolerance)
            assert np.array(test["errors"]) * unit / sigmas == pytest.approx(
                errors / sigmas, abs=0.01 + 5 * trial.tolerance
            )
            weakest = np.linalg.eigvalsh(strengths)[0]
            assert test["detectable"] * unit == pytest.approx(delta0 * rest / np.sqrt(weakest), rel=5 * trial.tolerance)
            for prefix, names in (("", trial.adjusted_names), ("chosen_", list(case.chosen))):
                if names:
                    lengths = trial.lengths(shifts, names)
                    worst = delta0 * rest * np.sqrt(eigh(lengths.T @ lengths, strengths, eigvals_only=True)[-1])
                    if patterns[dense.held].any():
                        each = trial.in_own_sigmas(shifts, names)
                        squares = (each @ np.linalg.inv(strengths) * each).sum(axis=1)
                        worst = max(worst, delta0 * rest * np.sqrt(squares.max()))
                    assert test[f"{prefix}sensitivity"] == pytest.approx(worst, rel=5 * trial.tolerance, abs=5e-3)


def check_by_readjusting(trial):
    """The detectable error is planted in one observation and in the held one, and the whole is adjusted again."""
    dense, job, case, result = trial.dense, trial.job, trial.case, trial.result
    row = int(np.nanargmax(trial.column("chosen_sensitivity" if case.chosen else "sensitivity")))
    plantings = [(row, trial.column("detectable_error", True)[row], result["observations"][row])]
    for test in result["reliability"]["group_tests"].get("held", []):
        plantings.append((int(dense.held.argmax()), test["detectable"], test))
    for row, size, reported in plantings:
        after = adjusted(job.text(trial.values + size * (np.arange(len(trial.values)) == row)))
        shift = np.zeros((len(dense.parameters), 1))
        shift[: dense.size, 0] = (trial.points(after) - trial.points(result))[dense.free].ravel()
        for prefix, names in (("", trial.adjusted_names), ("chosen_", list(case.chosen))):
            if names:
                length = np.linalg.norm(trial.lengths(shift, names))
                length = max(length, np.abs(trial.in_own_sigmas(shift, names)).max())
                assert reported[f"{prefix}sensitivity"] == pytest.approx(length, rel=0.01 + trial.tolerance, abs=0.02)


@settings(max_examples=60)
@given(combinations)
@example(Combination("globe", "free on some", True, True, True, True, True, True, "DF"))
@example(Combination("pole, 1 km", "free about one", True, True, True, True, False, True, "C"))
@example(Combination("plane", "free on some", False, False, True, True, False, False, "DF"))
def test_every_statistic_in_any_combination(case):
    trial = Trial(case)
    check_solution(trial)
    check_lines(trial)
    check_observations(trial)
    check_group_tests(trial)
    check_by_readjusting(trial)
