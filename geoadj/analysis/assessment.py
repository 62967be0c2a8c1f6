"""All the tests of one estimate."""

import math
from collections.abc import Mapping
from dataclasses import field, replace
from functools import cached_property

import numpy as np

from geoadj.analysis.distributions import chi_square_critical
from geoadj.analysis.goodness_of_fit import Dependence, GoodnessOfFit, judge_fit
from geoadj.analysis.hypotheses import Hypotheses, HypothesisTest, judge_hypotheses
from geoadj.analysis.null_residuals import draw_null_residuals, of_plain_residuals
from geoadj.analysis.outliers import OutlierTest, judge_outliers, pope_deviations, standardized_residuals
from geoadj.analysis.policy import Policy
from geoadj.analysis.reliability import Reliability
from geoadj.analysis.separability import Inseparable, inseparable_sets, twins
from geoadj.analysis.variance_factor import VarianceFactorTest, judge_variance_factor
from geoadj.arrays import Floats, Indices, Sparse, largest, selection
from geoadj.estimation.estimate import Estimate
from geoadj.value_classes import value_class

ALL_EXAMINED_UP_TO, WORST_EXAMINED = 1000, 8


@value_class
class Share:
    """What some of the observations contribute to the whole."""

    count: int
    redundancy: float
    sum_of_squares: float

    @classmethod
    def of(cls, estimate: Estimate, rows: Indices) -> "Share":
        squares = estimate.residuals[rows] @ estimate.weighted_residuals[rows]
        return cls(int(estimate.covariance.used[rows].sum()), float(estimate.redundancy[rows].sum()), float(squares))

    @property
    def variance_factor(self) -> float:
        return self.sum_of_squares / self.redundancy if self.redundancy > 1e-3 else math.nan


@value_class
class Assessment:
    estimate: Estimate
    policy: Policy
    kinds: Mapping[str, Indices]  # the rows of each kind of observation
    hypotheses: Mapping[str, Hypotheses] = field(default_factory=dict)
    unchosen: Sparse | None = None  # for the sensitivity of chosen unknowns: rows that span all other changes

    @cached_property
    def variance_test(self) -> VarianceFactorTest:
        return judge_variance_factor(self.estimate.sum_of_squares, self.estimate.dof, self.policy.alpha)

    @cached_property
    def outlier_test(self) -> OutlierTest:
        return judge_outliers(self.estimate, self.policy)

    @cached_property
    def fit_test(self) -> GoodnessOfFit:
        return self._fit(np.arange(len(self.estimate.residuals)))

    @cached_property
    def fit_tests(self) -> dict[str, GoodnessOfFit]:
        if len(self.kinds) == 1:
            return dict.fromkeys(self.kinds, self.fit_test)
        return {name: self._fit(rows) for name, rows in self.kinds.items()}

    @cached_property
    def twins(self) -> Indices:
        return twins(self.estimate)

    @cached_property
    def reliability(self) -> Reliability:
        nuisance = self.estimate.model.unknowns.nuisance
        return Reliability(self.estimate, self.policy, selection(np.flatnonzero(nuisance), len(nuisance)))

    @cached_property
    def chosen_reliability(self) -> Reliability | None:
        return None if self.unchosen is None else Reliability(self.estimate, self.policy, self.unchosen)

    @cached_property
    def examined(self) -> Indices:
        """The observations that are worth a solve each: all of a small adjustment, else the worst."""
        estimate = self.estimate
        if self.policy.reliability == "all" or estimate.test_count <= ALL_EXAMINED_UP_TO:
            return np.flatnonzero(estimate.checked)
        flagged = np.where(self.outlier_test.flagged, np.abs(estimate.w), np.nan)
        return np.union1d(largest(flagged, WORST_EXAMINED), largest(self.reliability.sensitivities, WORST_EXAMINED))

    @cached_property
    def inseparable(self) -> list[Inseparable]:
        tolerance = math.sqrt(chi_square_critical(self.policy.alpha0, 2) / 2)
        return inseparable_sets(self.estimate, self.twins, self.examined, tolerance)

    @cached_property
    def hypothesis_tests(self) -> dict[str, list[HypothesisTest]]:
        return {
            name: judge_hypotheses(self.reliability, family, self.chosen_reliability)
            for name, family in self.hypotheses.items()
        }

    @cached_property
    def shares(self) -> dict[str, Share]:
        return {name: Share.of(self.estimate, rows) for name, rows in self.kinds.items()}

    @property
    def passed(self) -> bool | None:
        """Whether every test that could be made passed; None if none could."""
        made = [
            test.passed for test in (self.variance_test, self.fit_test, self.outlier_test) if test.passed is not None
        ]
        return all(made) if made else None

    @cached_property
    def suspect(self) -> int | None:
        """The observation with the largest |w|."""
        return next(iter(largest(np.abs(self.estimate.w), 1).tolist()), None)

    def release_workings(self) -> None:
        """Free the large arrays that only served to compute the tests. Any that is asked for again is made again."""
        for owner, names in ((self, ("_standardized", "_dependence")), (self.estimate, ("probes", "_latest_shifts"))):
            for name in names:
                vars(owner).pop(name, None)

    @cached_property
    def _standardized(self) -> Floats:
        standardized = standardized_residuals(self.estimate, self.policy)
        return np.full_like(standardized, np.nan) if math.isnan(self.estimate.sigma_zero) else standardized

    @cached_property
    def _dependence(self) -> Dependence:
        estimate, null = self.estimate, draw_null_residuals(self.estimate, self.twins)
        pope = self.policy.residual_deviations == "pope"
        if pope and estimate.covariance.correlated:
            null = of_plain_residuals(null, estimate)
        gains = np.where(estimate.w * estimate.w[null.leaders[null.set_of]] < 0, 1.0, -1.0)
        if pope:
            return Dependence(null, null.set_of, gains * estimate.residual_sigmas / pope_deviations(estimate), True)
        return Dependence(null, null.set_of, gains, bool(self.policy.estimated_from(estimate)))

    def _fit(self, rows: Indices) -> GoodnessOfFit:
        def dependence() -> Dependence:
            return replace(self._dependence, sets=self._dependence.sets[rows], gains=self._dependence.gains[rows])

        return judge_fit(
            self._standardized[rows],
            self.twins[rows],
            self.estimate.redundancy[rows].sum(),
            self.policy.alpha,
            scale_estimated=self.policy.variance_factor == "estimated",
            dependence=dependence,
        )
