"""A fitted model with everything that is reported of it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from geoadj.analysis.assessment import Assessment
from geoadj.analysis.causes import Diagnosis, detects_mistake, sound_diagnosis
from geoadj.analysis.hypotheses import Hypotheses
from geoadj.analysis.policy import Policy
from geoadj.analysis.response import Response, respond
from geoadj.arrays import Floats, Indices, Sparse, any_in_row, diagonal, ratio, root, selection
from geoadj.errors import InputError, Problem, listing
from geoadj.estimation import failures
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.gauss_helmert import Projection
from geoadj.estimation.gauss_markov import solve
from geoadj.models.mistakes import diagnose_fit
from geoadj.models.problem import Formulation
from geoadj.value_classes import value_class

MAX_ITERATIONS = 200  # errors in the variables make the convergence linear


@value_class
class Fit:
    formulation: Formulation
    estimate: Estimate
    policy: Policy
    chosen: Sequence[str] = ()  # parameters or points whose sensitivity is wanted on its own

    @cached_property
    def items(self) -> Indices:
        """The item of each condition."""
        return np.nonzero(self.formulation.model.wanted)[0]

    @cached_property
    def assessment(self) -> Assessment:
        formulation, count = self.formulation, len(self.items)
        kinds = formulation.rows_by_condition
        points = Hypotheses(formulation.data.names, diagonal(np.ones(count)), np.bincount(self.items), local=True)
        return Assessment(
            self.estimate, self.policy, kinds, {"point": points} if len(kinds) > 1 else {}, self._unchosen()
        )

    @cached_property
    def diagnosis(self) -> Diagnosis:
        if not detects_mistake(self.assessment):
            return sound_diagnosis(self.policy, self.estimate)
        return diagnose_fit(self.formulation, self.assessment)

    @cached_property
    def projection(self) -> Projection:
        return self.formulation.model.project(self.estimate.parameters)

    @cached_property
    def response(self) -> Response:
        dependent = np.tile(self.formulation.dependent, len(self.formulation.data.names))
        return respond(self.assessment, self.formulation.model.covariance, self.projection.slopes, dependent)

    @property
    def shared(self) -> Floats:
        return self.estimate.parameters[: self.formulation.model.shared]

    @cached_property
    def shared_cofactors(self) -> Floats:
        return self.estimate.cofactors.propagate(selection(np.arange(len(self.shared)), len(self.estimate.parameters)))

    @cached_property
    def values(self) -> Floats:
        return self.formulation.reported(self.shared)

    @cached_property
    def jacobian(self) -> Floats:
        """Of the reported parameters by the shared ones."""
        turns = np.array([parameter.unit == "deg" for parameter in self.formulation.parameters], bool)

        def unwrapped(shared: Floats) -> Floats:
            change = self.formulation.reported(shared) - self.values
            return np.where(turns, change - 360 * np.round(change / 360), change)

        return np.eye(len(self.shared)) if self.formulation.reported is np.asarray else self.slopes_of(unwrapped)

    @cached_property
    def covariance(self) -> Floats:
        covariance: Floats = (
            self.jacobian @ self.shared_cofactors @ self.jacobian.T * self.policy.sigma_scale(self.estimate) ** 2
        )
        return covariance

    @property
    def sigmas(self) -> Floats:
        return root(self.covariance.diagonal())

    @property
    def correlations(self) -> Floats:
        return ratio(self.covariance, np.outer(self.sigmas, self.sigmas))

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        """The owners' coordinates, and their sigmas."""
        count, shape = len(self.estimate.parameters), (len(self.formulation.owners), len(self.formulation.axes))
        variances = self.estimate.cofactors.local_blocks(selection(np.arange(len(self.shared), count), count), 1)
        sigmas = root(variances) * self.policy.sigma_scale(self.estimate)
        return self.estimate.parameters[len(self.shared) :].reshape(shape), sigmas.reshape(shape)

    def slopes_of(self, function: Callable[[Floats], Floats]) -> Floats:
        """By the shared parameters, along the last axis."""
        steps = np.diag(root(self.shared_cofactors.diagonal()) / 10)
        return np.stack(
            [(function(self.shared + step) - function(self.shared - step)) / (2 * step.sum()) for step in steps],
            axis=-1,
        )

    def _unchosen(self) -> Sparse | None:
        if not self.chosen:
            return None
        names, scale = (
            [parameter.name for parameter in self.formulation.parameters],
            root(self.shared_cofactors.diagonal()),
        )
        wanted = self.jacobian[np.isin(names, self.chosen)] * scale
        wanted = ratio(wanted, np.linalg.norm(wanted, axis=1, keepdims=True), otherwise=0.0)
        others = (null_space(wanted).T if len(wanted) else np.eye(len(scale))) * scale
        points = np.repeat(~np.isin(self.formulation.owners, self.chosen), self.formulation.model.own_size)
        return sparse.block_diag(
            [sparse.csr_array(others), selection(np.flatnonzero(points), len(points))], format="csr"
        )


def fit_formulation(formulation: Formulation, policy: Policy, chosen: Sequence[str] = ()) -> Fit:
    known = [*(parameter.name for parameter in formulation.parameters), *formulation.owners]
    chosen = [chosen] if isinstance(chosen, str) else chosen
    if strangers := [name for name in chosen if name not in known]:
        raise InputError([Problem(f"sensitivity: there is no parameter {strangers[0]}. Use {listing(known, 'or')}.")])
    try:
        with np.errstate(all="ignore"):  # a trial step may leave a function's domain, and is then shortened
            estimate = solve(formulation.model, formulation.start, max_iterations=MAX_ITERATIONS)
    except failures.EstimationFailure as failure:
        raise formulation.data.refusal(_explain(formulation, failure)) from None
    return Fit(formulation, estimate, policy, chosen)


def _explain(formulation: Formulation, failure: failures.EstimationFailure) -> str:
    model, data = formulation.model, formulation.data
    if isinstance(failure, failures.NotPositiveDefinite):
        items = np.unique(np.nonzero(model.wanted)[0][np.concatenate(failure.blocks)])
        return (
            f"the conditions of {listing([data.names[item] for item in items])} have no error to take up their "
            "misclosures (B C Bᵀ is singular, or not a number). Give their observations sigmas above zero."
        )
    if isinstance(failure, failures.Singular):
        return f"the data do not determine {listing(_loose(formulation, failure))}. Add rows that differ more."
    return f"no convergence. {formulation.if_diverging}"


def _loose(formulation: Formulation, failure: failures.Singular) -> list[str]:
    shared, start = formulation.model.shared, failure.parameters
    moves = np.abs(failure.motions).max(axis=1)
    loose = moves > 1e-7 * moves.max()
    # A tiny step along the null space shows which of the reported parameters it changes.
    step = 1e-4 * failure.motions[:shared, 0] * loose[:shared] / moves.max()
    changes = np.abs(formulation.reported(start[:shared] + step) - formulation.reported(start[:shared]))
    names = [named.name for named, change in zip(formulation.parameters, changes, strict=True) if change > 1e-9]
    points = any_in_row(loose[shared:].reshape(-1, len(formulation.axes)))
    return names + [name for name, free in zip(formulation.owners, points, strict=True) if free]
