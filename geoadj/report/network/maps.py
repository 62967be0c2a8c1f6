"""The maps of an adjustment, a plan, a comparison, and a network that has no solution."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geoadj.adjustment.precision import Positions
from geoadj.adjustment.reported_axes import plan_part
from geoadj.adjustment.solution import Solution
from geoadj.analysis.distributions import quadratic_critical
from geoadj.arrays import Floats, Indices, Mask, any_in_row
from geoadj.network.columns import Observations
from geoadj.network.kinds import EAST, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import Units
from geoadj.report.document import Detail, Section, percent
from geoadj.report.figures import Colouring, Map, MapLines

if TYPE_CHECKING:
    from geoadj.tasks.comparison.compatibility import Agreement
    from geoadj.tasks.comparison.epochs import Epochs
    from geoadj.tasks.monitoring import Monitoring


class SightLines:
    """Each pair of stations that observations join, once."""

    def __init__(self, observations: Observations) -> None:
        self.rows, starts, ends = observations.sights()
        keys = np.minimum(starts, ends).astype(np.int64) << 32 | np.maximum(starts, ends)
        _, first, self._line = np.unique(keys, return_index=True, return_inverse=True)
        self.starts, self.ends = starts[first], ends[first]

    def most(self, values: Floats | Mask) -> Floats:
        """The largest among the observations along each; NaN if they have none."""
        largest = np.full(len(self.starts), np.nan)
        np.fmax.at(largest, self._line, np.asarray(values, float)[self.rows])
        return largest


def map_section(
    solution: Solution, detail: Detail, marked: Indices | None = None, marked_as: str = "flagged"
) -> Section:
    return Section("Map", [network_map(solution, marked, marked_as)] if detail.figures else [])


def network_map(solution: Solution, marked: Indices | None = None, marked_as: str = "flagged") -> Map:
    """`marked` are rows to stand out in place of the flagged ones."""
    network, estimate, assessment = solution.network, solution.estimate, solution.assessment
    sights, delta0 = SightLines(network.used), network.settings.delta0
    colourings = [
        Colouring("Residual in its sigmas", sights.most(np.abs(estimate.w)), (1, 2, 3)),
        Colouring(
            "Redundancy", -sights.most(np.where(estimate.checked, -estimate.redundancy, np.nan)), (0.5, 0.3, 0.1)
        ),
        Colouring("Sensitivity", sights.most(assessment.reliability.sensitivities), (delta0, 2 * delta0, 3 * delta0)),
    ]
    chosen = assessment.outlier_test.flagged if marked is None else np.isin(np.arange(len(network.used)), marked)
    lines = MapLines(sights.starts, sights.ends, colourings, sights.most(chosen) > 0, marked_as)
    positions = solution.stations.values[:, :UP] if network.observed[:, EAST].any() else _if_all_given(network)
    figure = Map(network.stations.name, positions, _roles(network), network.units, lines, boundary=_corners(network))
    return _with_regions(
        figure,
        _in_the_grid(solution),
        network.settings.alpha,
        network.settings.estimated_from(estimate),
        network.observed[:, EAST].any(),
    )


def _in_the_grid(solution: Solution) -> Positions:
    """With covariances in the axes that the map is drawn in."""
    stations, frame = solution.stations, solution.grid_frame
    if frame is None or not solution.network.geographic:
        return stations
    to_grid = np.linalg.inv(plan_part(frame.local))
    covariances = to_grid @ np.nan_to_num(stations.covariances) @ to_grid.mT
    return Positions(stations.values, np.where(np.isnan(stations.covariances), np.nan, covariances))


def plan_map(solution: Solution, suggested: Indices) -> Map:
    figure = network_map(solution, suggested, "suggested")
    return replace(figure, lines=replace(figure.lines, colourings=figure.lines.colourings[1:], marks_faults=False))


def comparison_map(found: "Agreement", epochs: "Epochs | None", network: ReducedNetwork | None, units: Units) -> Map:
    differing = epochs.moved if epochs else np.array([test.passed is False for test in found.tests])
    roles = np.where(differing, "moved" if epochs else "differs", "adjusted").astype(object)
    figure = Map(
        np.array(found.names, object), found.positions[:, :UP], roles, units, plain_as="stable" if epochs else "agrees"
    )
    return _with_arrows(figure, network, found.differences, found.level.alpha, found.level.estimated_from)


def movement_map(monitoring: "Monitoring") -> Map:
    """From the first epoch to the last."""
    common, movements = monitoring.common, monitoring.movements
    roles = np.where(movements.moved, "moved", "adjusted").astype(object)
    figure = Map(np.array(common.names, object), common.positions[:, :UP], roles, monitoring.units, plain_as="still")
    dof = monitoring.estimated_from
    return _with_arrows(figure, monitoring.network, movements.displacements, monitoring.settings.alpha, dof)


def _with_arrows(
    figure: Map, network: ReducedNetwork | None, changes: Positions, alpha: float, estimated_from: float | None
) -> Map:
    in_plan, values = bool(np.isfinite(changes.values[:, EAST]).any()), changes.values
    if network:
        numbers, sights = np.full(len(network.stations), -1), SightLines(network.used)
        shared = [row for row, name in enumerate(figure.names) if name in network.stations.index]
        numbers[[network.stations.index[figure.names[row]] for row in shared]] = shared
        ends = numbers[np.array([sights.starts, sights.ends])]
        figure = replace(figure, lines=MapLines(*ends[:, (ends >= 0).all(axis=0)]))
    arrows = values[:, :UP] if in_plan else values[:, UP:] * [0, 1]
    figure = replace(figure, arrows=arrows, arrows_as="displacements" if in_plan else "changes of height")
    return _with_regions(figure, changes, alpha, estimated_from, in_plan)


def loose_map(network: ReducedNetwork, coordinates: Floats, loose: Mask, motions: Floats | None) -> Map:
    sights, roles = SightLines(network.used), np.where(loose, "loose", _roles(network))
    positions = coordinates[:, :UP] if network.observed[:, EAST].any() else _if_all_given(network)
    figure = Map(
        network.stations.name, positions, roles, network.units, MapLines(sights.starts, sights.ends), plain_as="other"
    )
    return (
        figure
        if motions is None
        else replace(figure, arrows=motions, arrows_as="a way that it can move", to_scale=False)
    )


def _corners(network: ReducedNetwork) -> list[int]:
    names = network.criteria["boundary"].value if "boundary" in network.criteria else ()
    return [network.stations.index[name] for name in names if name in network.stations.index]


def _roles(network: ReducedNetwork) -> "np.ndarray[tuple[int], np.dtype[np.object_]]":
    shown = slice(0, UP) if network.observed[:, EAST].any() else slice(UP, None)
    return np.where(any_in_row(network.stations.fixed[:, shown]), "fixed", "adjusted").astype(object)


def _if_all_given(network: ReducedNetwork) -> Floats:
    """A levelling network is better shown whole as a diagram than in part as a map."""
    given = network.stations.coordinates[:, :UP]
    return given if np.isfinite(given[network.observed[:, UP]]).all() else given * np.nan


def _with_regions(
    figure: Map, positions: Positions, alpha: float, estimated_from: float | None, in_plan: bool | np.bool_
) -> Map:
    factor, ellipses = quadratic_critical(alpha, 2 if in_plan else 1, estimated_from) ** 0.5, positions.ellipses
    if in_plan:
        shapes, name = np.column_stack([factor * ellipses.major, factor * ellipses.minor, ellipses.azimuth]), "ellipses"
    else:
        shapes, name = positions.sigmas[:, UP:] * [factor, 0, 0], "height intervals"
    return replace(
        figure, ellipses=np.nan_to_num(shapes), in_plan=bool(in_plan), ellipses_as=f"{percent(1 - alpha)} {name}"
    )
