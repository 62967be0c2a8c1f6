"""All that the settings ask of an adjustment: rejecting mistakes, then estimating and applying weights."""

from geoadj.adjustment.diagnosed import solve_or_diagnose
from geoadj.adjustment.rejection import Rejection, reject
from geoadj.adjustment.solution import Solution, solve_again
from geoadj.adjustment.weights import Weightings, estimate_weights
from geoadj.analysis.causes import Diagnosis
from geoadj.frozen import frozen
from geoadj.network.reduced import ReducedNetwork


@frozen
class Processing:
    solution: Solution  # the final one
    rejection: Rejection | None = None
    weights: Weightings | None = None

    @property
    def diagnosis(self) -> Diagnosis:
        """Of the input, with whatever was rejected."""
        return (
            self.rejection.before.diagnosis if self.rejection and self.rejection.mistakes else self.solution.diagnosis
        )


def process(network: ReducedNetwork) -> Processing:
    settings, weights = network.settings, None
    rejection = reject(network) if settings.reject else None
    solution = rejection.solution if rejection else solve_or_diagnose(network).solved()
    if settings.variance_components != "none" or settings.apply_variance_components:
        weights = estimate_weights(solution)
        if settings.apply_variance_components:
            solution = solve_again(solution, weights.network)
        cautions = (network.problem(f"the {text}") for text in weights.inseparable(whole_components=True))
        solution = solution.remarking(cautions)
    return Processing(solution, rejection, weights)
