"""An explanation: a set of mistakes, with their sizes and the noise, that accounts for the residuals."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoadj.analysis.causes.mistake import Case, Mistake, Size, Sizes, Weighting
from geoadj.arrays import Floats

# An identity is what makes a cause the same one in different explanations. A mistake has its own, and so has a noise.
Identities = frozenset[Hashable]
ALL_SIGMAS = "sigmas"  # the identity of one factor on all of them


@dataclass(frozen=True, eq=False)
class Explanation:
    """Some mistakes, with or without wrong sigmas, and how well they fit.

    The sigmas can be wrong in two ways, also at once. A `weighting` adds noise to some observations, and `variance`
    scales them all.
    """

    mistakes: Mapping[Mistake, Size]
    weighting: Weighting | None
    squares: float  # the sum of squares that is left, by the weights of the `weighting`
    dof: int  # that are left
    variance: float  # the factor s² on all variances
    cost: float  # by `rule.py`: lower is likelier
    scale_gain: float  # by how much s lowered the cost; zero if the sigmas stand as stated, or are only relative
    case: Case  # in which it was fitted
    linear_solution: Callable[[], tuple[Floats, Floats]]  # gives `parameters` and `residuals`, which few ever need
    confirmed: bool = False  # by making the corrections and adjusting again

    @cached_property
    def key(self) -> Hashable:
        """What a guess and its confirmation have in common, though their sizes differ."""
        return explanation_key(self.mistakes, self.weighting)

    @cached_property
    def identities(self) -> Identities:
        """The identities of its causes: of its mistakes, and of the ways in which its sigmas are wrong."""
        identities = {mistake.identity for mistake in self.mistakes}
        if self.weighting is not None:
            identities.add(self.weighting.noise.identity)
        if self.scale_gain:
            identities.add(ALL_SIGMAS)
        return frozenset(identities)

    @property
    def sizes(self) -> Sizes:
        """The fitted parameters of each mistake."""
        return {mistake: size.values for mistake, size in self.mistakes.items()}

    @property
    def gross_sizes(self) -> Sizes:
        """The fitted parameters of each mistake that a linear model may be wrong about."""
        return {mistake: size.values for mistake, size in self.mistakes.items() if size.is_gross}

    @property
    def parameters(self) -> Floats:
        """The unknowns of its case, with the mistakes taken out."""
        parameters, _ = self._solution
        return parameters

    @property
    def residuals(self) -> Floats:
        """The residuals of its case, with the mistakes taken out."""
        _, residuals = self._solution
        return residuals

    @cached_property
    def _solution(self) -> tuple[Floats, Floats]:
        return self.linear_solution()

    @property
    def stated_squares(self) -> float:
        """The sum of squares that is left by the sigmas as they are stated, with any correlated noise added."""
        if self.weighting is None or self.weighting.noise.is_correlated:
            return self.squares
        weighted_residuals = self.case.estimate.covariance.weight @ self.residuals
        return float((self.residuals / self.weighting.factors) @ weighted_residuals)

    def gain(self, mistake: Mistake) -> float:
        """Return roughly what one of its mistakes explains, in variances of the noise. Infinity if it has no size."""
        size = self.mistakes[mistake]
        if len(size.values) == 0:
            return np.inf
        return size.squares / self.variance


def explanation_key(mistakes: Iterable[Mistake], weighting: Weighting | None) -> Hashable:
    """Return the key of the explanation by these mistakes and this weighting."""
    return frozenset(mistakes), weighting


def likeliest_first(explanations: Iterable[Explanation | None]) -> list[Explanation]:
    """Return the explanations in order of cost, leaving out None."""
    found = [explanation for explanation in explanations if explanation is not None]
    return sorted(found, key=lambda explanation: explanation.cost)
