"""A set of mistakes, with their sizes and the noise, that accounts for the residuals."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoadj.analysis.causes.mistake import Case, Mistake, Size, Sizes, Weighting
from geoadj.arrays import Floats

WRONG_SIGMAS = "sigmas"  # the identity of one factor on all of them


@dataclass(frozen=True, eq=False)
class Explanation:
    mistakes: Mapping[Mistake, Size]
    weighting: Weighting | None
    squares: float  # that are left
    dof: int
    variance: float  # of the noise, in stated variances
    cost: float
    scale_gain: float  # by how much one factor on known sigmas lowered that; zero if they stand as stated
    case: Case  # in which it was fitted
    move: Callable[[], tuple[Floats, Floats]]  # gives the parameters and residuals of that case, with these mistakes
    confirmed: bool = False  # by making the corrections and adjusting again

    @cached_property
    def key(self) -> Hashable:
        return frozenset(self.mistakes), self.weighting

    @cached_property
    def identities(self) -> frozenset[Hashable]:
        found = {mistake.identity for mistake in self.mistakes}
        if self.weighting:
            found.add((WRONG_SIGMAS, self.weighting.noise.name))
        if self.scale_gain:
            found.add(WRONG_SIGMAS)
        return frozenset(found)

    @property
    def sizes(self) -> Sizes:
        return {mistake: size.values for mistake, size in self.mistakes.items()}

    def as_confirmed(self) -> "Explanation":
        return replace(self, confirmed=True)

    @cached_property
    def _moved(self) -> tuple[Floats, Floats]:
        return self.move()

    @property
    def parameters(self) -> Floats:
        return self._moved[0]

    @property
    def residuals(self) -> Floats:
        return self._moved[1]

    @property
    def stated_squares(self) -> float:
        """That are left, by the sigmas as they are stated, with any correlated noise added."""
        if self.weighting is None or self.weighting.noise.is_correlated:
            return self.squares
        return float(
            (self.residuals / self.weighting.factors) @ (self.case.estimate.covariance.weight @ self.residuals)
        )

    def gain(self, mistake: Mistake) -> float:
        """Roughly what one of its mistakes explains, in variances of the noise. One without a size explains most."""
        size = self.mistakes[mistake]
        return size.squares / self.variance if len(size.values) else np.inf
