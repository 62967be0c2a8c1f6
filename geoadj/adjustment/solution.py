"""An adjusted network with everything that is reported of it, each part computed when first asked for."""

import operator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from geoadj.adjustment import precision
from geoadj.adjustment.breakthrough import Breakthrough, breakthroughs
from geoadj.adjustment.gnss_vectors import LocalVectors, local_vectors
from geoadj.adjustment.ground import Ground
from geoadj.adjustment.reported_axes import ReportedAxes
from geoadj.adjustment.unused_statements import no_effect
from geoadj.analysis.assessment import Assessment
from geoadj.analysis.causes import Diagnosis, detects_mistake, sound_diagnosis
from geoadj.analysis.response import Response, respond
from geoadj.arrays import Floats, Indices, Texts, diagonal, selection
from geoadj.closures import Closure, find_closures
from geoadj.cores import in_threads
from geoadj.earth.frame import Frame
from geoadj.equations.blocks import INDEX_ERROR
from geoadj.equations.model import NetworkModel
from geoadj.equations.sigmas import standard_deviations
from geoadj.errors import Problem
from geoadj.estimation.estimate import Estimate
from geoadj.mistakes.hypotheses import network_hypotheses
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import GNSS_VECTOR
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.plan_only import HEIGHT_KINDS, offer_plan_only
from geoadj.solving.attempt import Attempt
from geoadj.value_classes import value_class

MIN_LARGE_OBSERVATIONS = 20_000


@value_class
class Unused:
    """Observations that took no part, against the adjusted coordinates. NaN where those cannot tell."""

    rows: Indices  # of the input
    observations: Observations
    sigma: Floats
    misclosures: Floats


@value_class
class Solution:
    attempt: Attempt
    remarks: tuple[Problem, ...] = ()  # of the stages that led to it
    dropped: tuple[int, ...] = ()  # rows of the input that were left out with undetermined stations
    rejected: tuple[int, ...] = ()  # rows of the input that were left out as blunders

    @property
    def model(self) -> NetworkModel:
        return self.attempt.model

    @property
    def network(self) -> ReducedNetwork:
        return self.model.network

    @property
    def estimate(self) -> Estimate:
        return self.attempt.estimate

    @cached_property
    def assessment(self) -> Assessment:
        settings, kinds, unchosen = self.network.settings, self.network.used.by_name, None
        if settings.sensitivity_stations:
            columns = self.model.coordinate_columns[self.network.stations.marked(settings.sensitivity_stations)]
            count = len(self.estimate.parameters)
            unchosen = selection(np.setdiff1d(np.arange(count), columns), count)
        return Assessment(self.estimate, settings, kinds, network_hypotheses(self.model, self.estimate), unchosen)

    def amended(self, **changes: Any) -> "Solution":
        """Return it with other `remarks`, `dropped` or `rejected`. It keeps the diagnosis, which is dear."""
        other = replace(self, **changes)
        for name in ("assessment", "diagnosis"):
            if name in vars(self):
                vars(other)[name] = vars(self)[name]
        return other

    def remarking(self, *remarks: Problem) -> "Solution":
        """Return it with further remarks."""
        return self.amended(remarks=(*self.remarks, *remarks))

    def following(self, first: "Solution") -> "Solution":
        """Return this solution of a changed network, with the record of what the `first` one left out."""
        earlier = first.remarks if first.dropped else ()
        return self.amended(
            remarks=tuple(dict.fromkeys([*earlier, *self.remarks])),
            dropped=(*first.dropped, *self.dropped),
            rejected=first.rejected,
        )

    def with_estimate(self, estimate: Estimate) -> "Solution":
        """Return it with another estimate of the same stations, such as that without a blunder."""
        assert isinstance(estimate.model, NetworkModel)
        return replace(self, attempt=replace(self.attempt, model=estimate.model, estimate=estimate))

    def compute_ahead(self) -> None:
        """The costly parts that every report has, side by side."""
        assessment = self.assessment
        tasks = (
            lambda: (assessment.fit_tests, assessment.fit_test, assessment.inseparable, self.shifts),
            lambda: self.closures,
            lambda: assessment.hypothesis_tests,
            lambda: self.lines,
        )
        if len(self.network.used) > MIN_LARGE_OBSERVATIONS:
            in_threads(operator.call, tasks)
            assessment.release_workings()

    @cached_property
    def diagnosis(self) -> Diagnosis:
        if not detects_mistake(self.assessment):
            return sound_diagnosis(self.network.settings, self.estimate)
        from geoadj.mistakes.search import diagnose_adjusted  # a sound network is spared the import

        return diagnose_adjusted(self.attempt)

    @cached_property
    def response(self) -> Response | None:
        """Without correlations it would only repeat the redundancy numbers. Those of shared centring are too common
        to be worth its length."""
        covariance, network = self.estimate.covariance, self.network
        if not covariance.correlated or (network.correlation is None and network.used.shares_setup.any()):
            return None
        every = np.ones(len(covariance.sigma), bool)
        return respond(self.assessment, covariance, diagonal(every * 1.0), every, h=self.estimate.redundancy)

    @cached_property
    def shifts(self) -> tuple[Indices, Floats]:
        """For each examined observation: the station that its detectable error moves most, and how far."""
        stations, distances = np.full(len(self.network.used), NONE), np.full(len(self.network.used), np.nan)
        by_station = self.axes.differences(np.arange(len(self.network.stations)))
        for rows, shifts in self.estimate.shifts(self.assessment.examined):
            moves = (by_station @ shifts).reshape(-1, 3, len(rows))
            squares = np.einsum("nij,nij->nj", moves, moves)
            stations[rows], distances[rows] = squares.argmax(axis=0), np.sqrt(squares.max(axis=0))
        return np.where(distances > 0, stations, NONE), distances * self.assessment.reliability.detectable_errors

    @cached_property
    def stations(self) -> precision.Positions:
        return precision.station_positions(self.axes, self.estimate)

    @cached_property
    def breakthroughs(self) -> list[Breakthrough]:
        return breakthroughs(self.axes, self.estimate, self.stations)

    @cached_property
    def axes(self) -> ReportedAxes:
        return ReportedAxes(self.model, self.estimate.parameters)

    @property
    def frame(self) -> Frame | None:
        return self.axes.frame

    @cached_property
    def geocentric(self) -> Floats | None:
        """X, Y and Z of each station, with a `crs`; NaN for one that lacks a position or a height."""
        return self.frame.points + 0 * self.stations.values.sum(axis=1, keepdims=True) if self.frame else None

    @cached_property
    def grid_frame(self) -> Frame | None:
        """For the convergence and scale of the grid, which in a geographic system is not what was adjusted."""
        return Frame(self.network, self.axes.coordinates) if self.network.geographic else self.frame

    @cached_property
    def ground(self) -> Ground | None:
        settings = self.network.settings
        if (
            not settings.ground
            or np.isnan(origin := self.stations.values[self.network.stations.index[settings.ground], :2]).any()
        ):
            return None
        station = self.network.stations.index[settings.ground]
        factor = self.grid_frame.combined_factor[station] if self.grid_frame else settings.scale_factor
        return Ground(station, origin, float(factor))

    @cached_property
    def gnss_vectors(self) -> LocalVectors | None:
        return (
            local_vectors(self.estimate, self.frame)
            if self.frame and self.network.used.of(*GNSS_VECTOR).any()
            else None
        )

    def covariance(self, stations: Indices) -> Floats:
        """Of these stations together, three rows to each. Zero for what is not adjusted."""
        scale = self.network.settings.sigma_scale(self.estimate)
        return self.estimate.cofactors.propagate(self.axes.differences(stations)) * scale**2

    def geocentric_covariance(self, stations: Indices) -> Floats:
        """The same in X, Y and Z, for a network with a `crs`."""
        assert self.frame is not None
        derivatives = sparse.csr_array(sparse.block_diag(self.frame.jacobians[stations])) @ self.model.differences(
            stations, None
        )
        return self.estimate.cofactors.propagate(derivatives) * self.network.settings.sigma_scale(self.estimate) ** 2

    @cached_property
    def lines(self) -> precision.Lines:
        return precision.relative_lines(self.axes, self.estimate, self.stations)

    @cached_property
    def extras(self) -> list[precision.ExtraEstimate]:
        return precision.extra_estimates(self.model, self.estimate)

    @cached_property
    def closures(self) -> list[Closure]:
        return find_closures(self.network, self.stations.values)

    @cached_property
    def unused(self) -> Unused:
        rows = np.flatnonzero(~self.network.observations.active)
        observations, coordinates = self.network.observations.take(rows), self.stations.values
        if not len(rows):
            return Unused(rows, observations, np.empty(0), np.empty(0))
        equations, state = self.model.equations.of(observations), self.model.state(self.estimate.parameters)
        equations.layout.coordinates(state)[np.isnan(coordinates)] = np.nan
        # A set that is switched off as a whole has no adjusted orientation, so it gets the one that suits it.
        state = np.where(np.isnan(state), equations.state(equations.layout.coordinates(state)), state)
        return Unused(
            rows,
            observations,
            standard_deviations(self.network, observations, coordinates),
            equations.misclosures(state),
        )

    @cached_property
    def reasons_unused(self) -> Texts:
        network, unused = self.network, self.unused
        causes = [np.isin(unused.rows, rows) for rows in (self.dropped, self.rejected)]
        causes.append(np.isin(unused.observations.target, network.reduction.far_targets))
        causes.append(unused.observations.of(*HEIGHT_KINDS) & network.settings.plan_only)
        return np.select(causes, ["undetermined", "rejected", "undetermined", "plan only"], "switched off").astype(
            object
        )

    @cached_property
    def warnings(self) -> tuple[Problem, ...]:
        warnings = [*self.network.warnings, *self.remarks]
        if self.network.books:
            warnings += offer_plan_only(self.network, self.estimate.w)
        if self.network.settings.datum == "free" and not self.estimate.datum_defect:
            for setting in ("datum", "datum_stations"):
                warnings += no_effect(self.network, setting, "the control leaves no defect for a free datum to take up")
        if INDEX_ERROR.name in self.network.settings.estimate and INDEX_ERROR not in self.model.extras:
            warnings.append(self.network.problem("index_error is not estimated, as the two faces have removed it"))
        if not self.network.settings.estimated_from(self.estimate):
            warnings += no_effect(self.network, "variance_factor", "there are no residuals to estimate it from")
        if abs(self.estimate.redundancy.sum() - self.estimate.dof) > 0.01 + 1e-6 * len(self.estimate.residuals):
            message = (
                "the network is so ill-conditioned that its precisions and redundancy numbers have lost accuracy. "
                "Replace any tiny sigma with `fixed`, or strengthen the weakest part."
            )
            warnings.append(self.network.problem(message))
        return tuple(warnings)
