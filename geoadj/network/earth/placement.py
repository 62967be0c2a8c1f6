"""Whether the residuals show that a network is given in the wrong place on the earth.

GNSS vectors keep their direction in space, and levels and zenith angles follow the plumb line. So a network that is
given 5 m from where it lies has the two tilted against each other by 0.16", which is 30 mm over 40 km.
"""

from collections.abc import Iterator

import numpy as np

from geoadj.analysis.distributions import chi_square_critical
from geoadj.errors import Problem
from geoadj.estimation.estimate import Estimate
from geoadj.network import kinds
from geoadj.network.kinds import EAST, UP
from geoadj.network.model import NetworkModel

ALPHA = 0.001  # the shift is one of many causes that could be tried, so chance must seldom suggest it
MAX_SHIFT = 2000.0  # metres; it tilts the plumb line by 65", more than any geoid does
PROBE = 10.0  # metres of shift: the effect is still linear, and far above the rounding


def misplacement(model: NetworkModel, estimate: Estimate) -> Iterator[Problem]:
    """A warning if the sum of squares is too large, and a shift of the whole network accounts for that best."""
    network, used, squares = model.network, model.network.used, estimate.sum_of_squares
    if not network.grid or estimate.dof < 3 or not used.of(*kinds.GNSS_VECTOR).any():
        return
    if squares <= chi_square_critical(network.settings.alpha, estimate.dof):
        return
    state, frame = model.state(estimate.parameters), model.frame(estimate.parameters)
    assert frame is not None
    placed = network.observed[:, EAST]
    before, effects = model.equations.misclosures(state), []
    for heading in frame.horizons[placed.argmax(), :UP]:
        shifted = state.copy()
        moves = np.linalg.solve(frame.jacobians[placed], PROBE * heading[:, None])[:, :UP, 0]
        model.equations.coordinates(shifted)[placed, :UP] += moves
        effects.append((model.equations.misclosures(shifted) - before) / PROBE)
    # Observed positions are part of what is given, and shift with it.
    left = estimate.unexplained(np.column_stack(effects) * ~used.of(*kinds.COORDINATE)[:, None])
    strengths, axes = np.linalg.eigh(left.T @ (estimate.covariance.weight @ left))
    seen = strengths > MAX_SHIFT**-2
    pulls = (estimate.weighted_residuals @ left @ axes)[seen]
    gain, shift = float(pulls @ (pulls / strengths[seen])), float(np.linalg.norm(pulls / strengths[seen]))
    variance = max((squares - gain) / (estimate.dof - 2), 1.0)
    if gain <= variance * chi_square_critical(ALPHA, 2) or shift > MAX_SHIFT:
        return
    if gain > np.nanmax(estimate.w**2, initial=0):  # or else one blunder explains more
        yield network.problem(
            f"the absolute position matters here: the sum of squares would fall from {squares:.1f} to "
            f"{squares - gain:.1f} if the whole network lay {network.units.amount(shift)} from where its coordinates "
            "put it, as plumb lines turn with it and GNSS vectors do not. Check the given coordinates, and the slope "
            "of the geoid, which has the same effect, before changing any sigma."
        )
