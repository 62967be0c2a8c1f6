"""How far to go along a Gauss–Newton step, and which way, where the model is too curved for the whole step."""

import math

import numpy as np

from geoadj.arrays import Floats, Sparse
from geoadj.estimation.model import Linearisation, Unknowns

MAX_HALVINGS = 12
PLAIN_ITERATIONS = 3  # an ordinary adjustment has settled by then, and never pays for a search
MAX_IGNORED_CURVATURE = 0.3  # against that of the linear model; up to here, whole steps converge quickly
PROBE_TOLERANCES = 100.0  # a move of this many tolerances shows the curvature well above the rounding


class LineSearch:
    """Gauss–Newton leaves out the curvature of the equations, times their residuals.

    Across two distances in line, that term is all the stiffness there is, and whole steps swing from side to side for
    ever. It is measured along each step by central differences. Where it counts, the step stops at the true minimum,
    and the next is made conjugate to it (Polak and Ribière, preconditioned by the normal matrix), so that several such
    places converge together.
    """

    def __init__(self, unknowns: Unknowns) -> None:
        self._tolerance = unknowns.tolerance
        self._last: tuple[Floats, Floats] | None = None  # the Gauss–Newton step, and the direction that was taken

    def move(
        self, iteration: int, parameters: Floats, step: Floats, linear: Linearisation, weight: Sparse, forces: Floats
    ) -> Floats:
        """The change of the parameters. `forces` are the weighted residuals after the step, with any multipliers."""
        last, self._last = self._last, None
        share = _tolerable_share(parameters, step, linear, weight)
        if iteration <= PLAIN_ITERATIONS:
            return share * step

        def product(first: Floats, second: Floats) -> float:
            return float((linear.design @ first) @ (weight @ (linear.design @ second)))

        direction = step
        if last is not None and share == 1:
            direction = step + max(product(step, step - last[0]) / product(last[0], last[0]), 0.0) * last[1]
        if not (descent := product(step, direction)) > 0:
            return share * step
        stiffness = product(direction, direction)
        curvature = self._curvature(parameters, direction, stiffness, linear, forces)
        if not curvature > (0 if last else MAX_IGNORED_CURVATURE) * stiffness:
            return share * step
        self._last = step, direction
        return min(descent / (stiffness + curvature), share) * direction

    def _curvature(
        self, parameters: Floats, direction: Floats, stiffness: float, linear: Linearisation, forces: Floats
    ) -> float:
        """Half the second derivative of the sum of squares along the direction, less the linear model's part."""
        tolerances = float(np.abs(direction / self._tolerance).max())
        reach = min(1 / math.sqrt(stiffness), PROBE_TOLERANCES / tolerances if tolerances else math.inf)
        ahead, behind = (linear.evaluate(parameters + sign * reach * direction) for sign in (1, -1))
        return float(forces @ (ahead + behind - 2 * linear.misclosures)) / reach**2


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
