"""How far to go along a Gauss–Newton step, and which way, where the model is too curved for the whole step."""

import math
from collections.abc import Callable

import numpy as np

from geoadj.arrays import Floats, Sparse
from geoadj.estimation.model import EstimationModel, Linearisation
from geoadj.estimation.normals import Normals

MAX_HALVINGS = 12
PLAIN_ITERATIONS = 3  # an ordinary adjustment has settled by then, and never pays for a search
MAX_STEP_RATIO = 0.3  # to the step before; up to here, whole steps gain a digit in every two
PROBE_TOLERANCES = 100.0  # a move of this many tolerances shows the curvature well above the rounding
MAX_DIRECTIONS = 30  # each costs a linearisation; what they leave is taken up by the next step
UNEXPLORED = 1e-3  # of the step: when further directions would change it by less, there are enough
DAMPINGS = (0.0, *(4.0**power for power in range(-2, 10)))  # in normal matrices; the last leaves almost no step
MIN_STIFFNESS = 0.01  # in normal matrices: what is given to a direction in which the sum is flat or bends down
ROUNDING_OF_SUM = 1e-6  # relative; coordinates of millions of metres leave a nanometre in a sigma of a millimetre


class LineSearch:
    """Gauss–Newton leaves out the curvature of the equations, times their residuals.

    Across two distances in line, that term is all the stiffness there is, and whole steps swing from side to side for
    ever. Once the steps fail to shrink, Newton's step is taken instead. The term is never formed: it is measured
    in the few directions that Lanczos' method finds, with the factor of the normal matrix as preconditioner. The step
    is damped (Levenberg and Marquardt) until it lowers the sum of squares, so the iteration cannot cycle.
    """

    def __init__(self, model: EstimationModel, weight_factors: Floats | None) -> None:
        self._model, self._weight_factors = model, weight_factors
        self._slow, self._last_size = False, math.inf

    def move(
        self,
        iteration: int,
        parameters: Floats,
        step: Floats,
        linear: Linearisation,
        normals: Normals,
        multipliers: Floats,
    ) -> Floats:
        """The change of the parameters, given the Gauss–Newton step and the multipliers of held observations."""
        if iteration >= PLAIN_ITERATIONS and not self._slow:
            change = linear.design @ step
            size = math.sqrt(change @ (normals.weight @ change))
            self._slow, self._last_size = size > MAX_STEP_RATIO * self._last_size, size
        if self._slow and (newton := self._newton(parameters, step, linear, normals, multipliers)) is not None:
            return newton
        return _tolerable_share(parameters, step, linear, normals.weight) * step

    def _reach(self, direction: Floats) -> float:
        """How far to probe along a direction whose length is one standard deviation."""
        tolerances = float(np.abs(direction / self._model.unknowns.tolerance).max())
        return min(1.0, PROBE_TOLERANCES / tolerances) if tolerances else 1.0

    def _newton(
        self, parameters: Floats, step: Floats, linear: Linearisation, normals: Normals, multipliers: Floats
    ) -> Floats | None:
        """The least damped Newton step that lowers the sum of squares, or None if there is none."""
        design, weight, cofactors = linear.design, normals.weight, normals.cofactors()
        forces = weight @ (linear.misclosures + design @ step) + multipliers

        def normal(direction: Floats) -> Floats:
            product: Floats = design.T @ (weight @ (design @ direction))
            return product

        def solved(pull: Floats) -> Floats:
            return cofactors.times(pull[:, None])[:, 0]

        def curvature(direction: Floats) -> Floats:
            reach = self._reach(direction)
            ahead = self._model.linearise(parameters + reach * direction, self._weight_factors).design
            product: Floats = (ahead - design).T @ forces / reach
            return product

        def lagrangian(misclosures: Floats) -> float:
            return float(misclosures @ (weight @ misclosures + 2 * multipliers))

        # The part of the step that meets held observations and the datum is taken whole.
        free = solved(normal(step))
        required, size = step - free, math.sqrt(max(float(free @ normal(free)), 0.0))
        if not size > 0 or (explored := _lanczos(free / size, curvature, normal, solved)) is None:
            return None
        basis, curvatures = explored
        stiffness, axes = np.linalg.eigh(np.eye(len(curvatures)) + curvatures)
        stiffness = np.maximum(np.abs(stiffness), MIN_STIFFNESS)
        before = lagrangian(linear.evaluate(parameters + required))
        allowed = before + ROUNDING_OF_SUM * (abs(before) + 1)
        for damping in DAMPINGS:
            move: Floats = required + basis @ (axes @ (size * axes[0] / (stiffness + damping)))
            reached = linear.evaluate(parameters + move)
            if lagrangian(reached) <= allowed:
                return move
            # A straight step leaves a curved valley. One more solve bends it back (a second-order correction).
            bend = reached - linear.misclosures - design @ move
            move = move - solved(design.T @ (weight @ np.nan_to_num(bend)))
            if lagrangian(linear.evaluate(parameters + move)) <= allowed:
                return move
        return None


def _lanczos(
    first: Floats,
    curvature: Callable[[Floats], Floats],
    normal: Callable[[Floats], Floats],
    solved: Callable[[Floats], Floats],
) -> tuple[Floats, Floats] | None:
    """Directions V from `first` on, with Vᵀ N V = I, and the curvature term Vᵀ C V. None if that is not finite.

    The functions multiply a vector by C, by the normal matrix N, and by its inverse.
    """
    directions, products = [first], []
    while True:
        products.append(curvature(directions[-1]))
        basis = np.column_stack(directions)
        curvatures = basis.T @ np.column_stack(products)
        if not np.isfinite(curvatures).all():
            return None
        curvatures = (curvatures + curvatures.T) / 2
        following = solved(products[-1])
        for _ in range(2):  # once leaves rounding along the earlier directions
            following = following - basis @ (basis.T @ normal(following))
        size = math.sqrt(max(float(following @ normal(following)), 0.0))
        shares = np.linalg.pinv(np.eye(len(directions)) + curvatures, hermitian=True)[0]
        if len(directions) == MAX_DIRECTIONS or size * abs(shares[-1]) <= UNEXPLORED * np.linalg.norm(shares):
            return basis, curvatures
        directions.append(following / size)


def _tolerable_share(parameters: Floats, step: Floats, linear: Linearisation, weight: Sparse) -> float:
    """The largest of 1, ½, ¼… of the step that does not make the fit plainly worse."""

    def squares(misclosures: Floats) -> float:
        return float(misclosures @ (weight @ misclosures))

    # Meeting a held observation may rightly raise the sum, as far as the linear model foresees.
    allowed = max(squares(linear.misclosures), squares(linear.misclosures + linear.design @ step)) * (1 + 1e-6) + 1
    for halvings in range(MAX_HALVINGS):
        if squares(linear.evaluate(parameters + step / 2**halvings)) <= allowed:
            break
    return 0.5**halvings
