"""CSV, in the units of the input."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices
from geoadj.formats.parsing.table import FORMULA
from geoadj.network.axes import in_own_axes
from geoadj.network.kinds import AXIS_LETTERS, EAST, PLAN, UP
from geoadj.network.units import Units, decimal
from geoadj.report.network.subject import solution_subject
from geoadj.report.network.summary import fixed_letters


def csv_bytes(columns: Mapping[str, Iterable[str]]) -> bytes:
    return _encoded([list(columns), *zip(*columns.values(), strict=True)])


def _encoded(rows: Iterable[Sequence[str]]) -> bytes:
    """A byte-order mark is what makes a spreadsheet read accents rightly, and what a data collector may trip on."""
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def texts(names: Iterable[object]) -> list[str]:
    return ["'" * bool(FORMULA.match(text)) + text for text in (str(name or "") for name in names)]


def decimals(values: Floats, places: int) -> list[str]:
    return [decimal(value, places) if np.isfinite(value) else "" for value in values.tolist()]


def points_columns(names: Sequence[str], values: Floats, sigmas: Floats, units: Units) -> dict[str, list[str]]:
    axes = np.flatnonzero(np.isfinite(values).any(axis=0)) if len(values) else range(values.shape[1])
    return {"name": texts(names)} | {
        _heading(f"{prefix}{AXIS_LETTERS[axis]}", units): decimals(table[:, axis] / units.size(False), 5)
        for prefix, table in (("", values), ("sigma_", sigmas))
        for axis in axes
    }


def stations_csv(solution: Solution) -> bytes:
    network, positions, units = solution.network, solution.stations, solution.network.units
    if network.settings.point_format:
        return _points_without_headings(solution)
    columns = points_columns(network.stations.name.tolist(), positions.values, positions.sigmas, units)
    if network.observed[:, EAST].any():
        ellipses, size = positions.ellipses, units.size(False)
        columns |= {_heading(name, units): decimals(getattr(ellipses, name) / size, 5) for name in ("major", "minor")}
        columns[f"azimuth ({units.bearing_name})"] = decimals(ellipses.azimuth / units.size(True), 2)
        if network.axes:
            columns |= dict(
                zip(
                    ("x (m)", "y (m)"),
                    (decimals(axis, 5) for axis in in_own_axes(network.axes, positions.values).T),
                    strict=False,
                )
            )
    if frame := solution.frame:
        columns["latitude (deg)"], columns["longitude (deg)"] = (decimals(part, 10) for part in frame.geographic[::-1])
    if solution.grid_frame and not network.geographic:
        columns["combined_factor"] = decimals(solution.grid_frame.combined_factor, 8)
    if solution.ground:
        ground = solution.ground.coordinates(positions.values[:, :UP]) / units.size(False)
        columns |= {_heading(f"ground_{AXIS_LETTERS[axis]}", units): decimals(ground[:, axis], 5) for axis in PLAN}
    columns["fixed"] = [fixed_letters(fixed) for fixed in network.stations.fixed]
    if any(network.stations.description):
        columns["description"] = texts(network.stations.description)
    if (points := solution.geocentric) is not None and not network.axes and np.isfinite(points).any():
        columns |= {f"geocentric_{letter} (m)": decimals(axis, 5) for letter, axis in zip("xyz", points.T, strict=True)}
    return csv_bytes(columns)


def _points_without_headings(solution: Solution) -> bytes:
    """In the order of the setting `point_format`. A station without a position is left out."""
    network, values = solution.network, solution.stations.values / solution.network.units.size(False)
    placed = ~np.isnan(values[:, EAST])
    columns = {letter: decimals(values[placed, axis], 5) for axis, letter in enumerate("ENZ")}
    columns |= {"P": texts(network.stations.name[placed]), "D": texts(network.stations.description[placed])}
    return _encoded(zip(*(columns[letter] for letter in network.settings.point_format), strict=True))


def observations_csv(solution: Solution) -> bytes:
    used, estimate, units = solution.network.used, solution.estimate, solution.network.units
    identities, reliability = solution_subject(solution).identities().columns, solution.assessment.reliability
    sizes = np.select([used.arcs, used.angular], [used.length * units.size(True), units.size(True)], units.size(False))
    small = np.where(used.angular, units.small_size(True), units.small_size(False))
    sized = {
        "sigma": estimate.covariance.sigma,
        "residual": estimate.residuals,
        "detectable_error": reliability.detectable_errors,
    }
    plain = {
        "redundancy": estimate.redundancy,
        "w": estimate.w,
        "tau": estimate.tau,
        "sensitivity": reliability.sensitivities,
    }
    # A spreadsheet would take d-m-s for a date, so angles are in decimal degrees.
    return csv_bytes(
        {key: texts(np.asarray(column)) for key, column in identities.items() if key not in ("value", "spread")}
        | {"value": decimals(used.value / sizes, 10 if used.arcs.any() else 8)}
        | {"unit": np.where(used.angular | used.arcs, units.bearing_name, units.length).tolist()}
        | {key: decimals(values / small, 6) for key, values in sized.items()}
        | {"sigma_unit": np.where(used.angular, units.small_name(True).replace('"', "sec"), units.length).tolist()}
        | {key: decimals(values, 4) for key, values in plain.items()}
        | {"flagged": np.where(solution.assessment.outlier_test.flagged, "yes", "no").tolist()}
    )


def covariance_csv(solution: Solution, stations: Indices) -> bytes:
    network = solution.network
    known = ~np.isnan(solution.stations.values[stations]).ravel()
    labels = texts(
        np.array([f"{name} {axis}" for name in network.stations.name[stations] for axis in AXIS_LETTERS], object)[known]
    )
    matrix = solution.covariance(stations)[np.ix_(known, known)] / network.units.size(False) ** 2
    rows = ([f"{value:z.9e}" for value in row] for row in matrix.tolist())
    return csv_bytes({f"{network.units.length}^2": labels} | dict(zip(labels, rows, strict=True)))


def _heading(name: str, units: Units) -> str:
    return f"{name} ({units.length})"
