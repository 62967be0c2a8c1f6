"""The iterated Gauss–Markov estimate: Gauss–Newton steps, and damped Newton steps where those are slow."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Floats, Sparse
from geoadj.estimation.covariance import Covariance
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.failures import NotConverged, Overconstrained, Singular
from geoadj.estimation.fronts import FrontTree
from geoadj.estimation.line_search import LineSearch
from geoadj.estimation.memory import check_memory
from geoadj.estimation.model import EstimationModel, Linearisation, Unknowns
from geoadj.estimation.normals import Normals, plan
from geoadj.progress import announce

MAX_ITERATIONS = 50
HARDLY_MOVED, NEAR = 1e-6, 0.02  # in the design matrix, scaled to unit columns
MANY_FRONTS = 100
MAX_STALLED_ITERATIONS = 200  # without a better fit; whatever limit was asked for, more would not help


def solve(
    model: EstimationModel,
    start: Floats,
    *,
    weight_factors: Floats | None = None,
    tree: FrontTree | None = None,
    max_iterations: int = MAX_ITERATIONS,
    linear_only: bool = False,
) -> Estimate:
    """Adjust from `start`. A weight factor of zero leaves an observation out, and its residual is its misclosure.

    With `linear_only`, the result is that of the model linearised at `start`, however far the solution lies.
    """
    parameters, step = start, np.zeros_like(start)
    normals: Normals | None = None
    search, best_squares, best_iteration = LineSearch(model, weight_factors), np.inf, 0
    for iteration in range(1, max_iterations + 1):
        linear = model.linearise(parameters, weight_factors)
        if not (np.isfinite(linear.misclosures).all() and np.isfinite(linear.design.data).all()):
            raise NotConverged(parameters, step, iteration)
        announce(f"Iteration {iteration}")
        if tree is None:
            tree = plan(linear.design, linear.covariance, model.unknowns.node, model.unknowns.positions)
            check_memory(tree, len(linear.misclosures))
        moved = normals.distance_to(linear) if normals else np.inf
        # A large factor is dear, so the first serves for the second step too if it is near. The last is always exact.
        is_stale = iteration == 2 < max_iterations and HARDLY_MOVED <= moved < NEAR and len(tree.fronts) > MANY_FRONTS
        if normals is None or (moved >= HARDLY_MOVED and not is_stale):
            storage, normals = normals.storage if normals else None, None  # or two would be in memory at once
            normals = Normals(linear, tree, model.unknowns.alike, probe=iteration == 1, storage=storage)
        if normals.singular:
            raise Singular(parameters, normals.free_motions(), iteration)
        if len(normals.repeated_constraints):
            raise Overconstrained(normals.repeated_constraints)
        step, multipliers = normals.step(linear)
        change = linear.design @ step
        if linear_only or (not is_stale and _settled(step, model.unknowns, change, normals.weight)):
            parameters = parameters + step
            return Estimate(
                model=model,
                parameters=parameters,
                residuals=linear.misclosures + change if linear_only else linear.evaluate(parameters),
                design=normals.linear.design,
                covariance=linear.covariance,
                cofactors=normals.cofactors(),
                datum=normals.linear.datum,
                iterations=iteration,
            )
        squares = linear.misclosures @ (normals.weight @ linear.misclosures)
        if squares < best_squares * (1 - 1e-6):
            best_squares, best_iteration = squares, iteration
        elif iteration - best_iteration >= MAX_STALLED_ITERATIONS:
            raise NotConverged(parameters, step, iteration)
        parameters = parameters + search.move(iteration, parameters, step, linear, normals, multipliers)
    raise NotConverged(parameters, step, max_iterations)


def readjust(
    estimate: Estimate, weight_factors: Floats | None, start: Floats, *, linear_only: bool = False
) -> Estimate:
    """The same model with other weights, reusing the order of elimination."""
    tree = estimate.cofactors.factor.tree
    return solve(estimate.model, start, weight_factors=weight_factors, tree=tree, linear_only=linear_only)


def normals_at(estimate: Estimate, linear: Linearisation) -> Normals:
    """For steps away from an estimate that keep its datum. They reuse its order of elimination."""
    datum = linear.datum and replace(linear.datum, offset=np.zeros_like(linear.datum.offset))
    tree, alike = estimate.cofactors.factor.tree, estimate.model.unknowns.alike
    return Normals(replace(linear, datum=datum), tree, alike, probe=False)


def with_covariance(estimate: Estimate, covariance: Covariance) -> Estimate:
    """The same linearised model under another covariance matrix, which must couple no further unknowns."""
    linear = Linearisation(estimate.residuals, estimate.design, covariance, np.asarray, estimate.datum)
    normals = normals_at(estimate, linear)
    step = normals.step(normals.linear)[0]
    return replace(
        estimate,
        parameters=estimate.parameters + step,
        residuals=estimate.residuals + estimate.design @ step,
        covariance=covariance,
        cofactors=normals.cofactors(),
    )


def _settled(step: Floats, unknowns: Unknowns, change: Floats, weight: Sparse) -> bool:
    small = (np.abs(step) <= unknowns.tolerance).all()
    return bool(small and (change**2 * weight.diagonal() <= unknowns.settled_change**2).all())
